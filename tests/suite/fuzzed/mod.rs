//! The properties that are fuzzed, on the inputs in `fixtures/fuzz`: seeds, and all that once broke one.

pub mod properties;

use crate::support::cases;

#[test]
fn no_stored_input_breaks_a_property() {
    let targets = [
        ("rules", properties::rules as fn(&[u8])),
        ("rules_rdf", properties::rules_rdf),
        ("sparql", properties::sparql),
        ("ntriples", properties::ntriples),
        ("turtle", properties::turtle),
        ("patch", properties::patch),
        ("shexc", properties::shexc),
        ("shexj", properties::shexj),
        ("shape_map", properties::shape_map),
    ];
    for (name, property) in targets {
        for path in cases(&format!("fuzz/{name}")) {
            let input = std::fs::read(&path).unwrap();
            assert!(
                std::panic::catch_unwind(|| property(&input)).is_ok(),
                "{path:?}"
            );
        }
    }
}
