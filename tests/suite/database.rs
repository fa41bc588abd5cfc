//! `--store`, on a database on disk.

use crate::support::*;
use sparule::oxigraph::io::RdfFormat;
use sparule::oxigraph::model::GraphNameRef;
use sparule::oxigraph::store::Store;
use std::time::Instant;

const LINE: &str = "infer rules.srl --store db --into http://example.org/out --replace";

fn open(folder: &Folder) -> Store {
    Store::open(folder.path().join("db")).unwrap()
}

fn create(folder: &Folder, trig: &str) {
    let store = open(folder);
    store.clear().unwrap();
    store
        .load_from_slice(RdfFormat::TriG, &format!("{PREFIX}{trig}"))
        .unwrap();
}

#[test]
fn only_an_existing_and_free_database_is_opened() {
    let folder = Folder::with("SYMMETRIC(:p)", "");
    folder.run(LINE).fails(7, "no Oxigraph database");
    create(&folder, ":a :p :b . :out { :old :p :older }");
    let held = open(&folder);
    folder.run(LINE).fails(7, "cannot open the database");
    drop(held);
    folder
        .run(LINE.strip_suffix(" --replace").unwrap())
        .fails(2, "--replace");
    folder.run(LINE).success();
    assert_eq!(
        canonical(triples_in(&open(&folder), &iri("out"))),
        turtle(":b :p :a .")
    );
}

#[test]
fn killed_at_any_moment_the_output_is_wholly_old_or_wholly_new() {
    const NODES: usize = 60;
    let folder = Folder::with(
        "RULE { ?x :r ?y } WHERE { ?x :p ?y } RULE { ?x :r ?z } WHERE { ?x :p ?y . ?y :r ?z }",
        "",
    );
    let data: String = (0..NODES)
        .map(|n| format!(":n{n} :p :n{} . ", n + 1))
        .collect::<String>()
        + ":out { :old :p 1, 2 }";
    create(&folder, &data);
    let start = Instant::now();
    folder.run(LINE).success();
    let whole = start.elapsed();
    let mut sizes = Vec::new();

    for twentieth in 0..24 {
        create(&folder, &data);
        let mut child = command(folder.path(), &LINE.split(' ').collect::<Vec<_>>())
            .spawn()
            .unwrap();
        std::thread::sleep(whole * twentieth / 20);
        child.kill().unwrap();
        child.wait().unwrap();
        let store = open(&folder);
        store.validate().unwrap();
        assert_eq!(
            (
                triples_in(&store, GraphNameRef::DefaultGraph).len(),
                store.named_graphs().count()
            ),
            (NODES, 1)
        );
        sizes.push(triples_in(&store, &iri("out")).len());
    }
    let complete = NODES * (NODES + 1) / 2;
    assert!(
        sizes.contains(&2) && sizes.iter().all(|size| [2, complete].contains(size)),
        "{sizes:?}"
    );
    folder.run(LINE).success();
    assert_eq!(triples_in(&open(&folder), &iri("out")).len(), complete);
}
