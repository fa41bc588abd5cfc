//! Holds our parser to spargebra's: we accept what it accepts, and Oxigraph finds the same with either algebra.

use super::{Surroundings, parse};
use crate::algebra::Query;
use crate::diagnostic::Report;
use crate::frontend::sparql::Form;
use crate::text::{Names, Source};
use oxigraph::io::RdfFormat;
use oxigraph::model::Term;
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;
use spargebra::SparqlParser;

const PROLOGUE: &str = "BASE <http://example.org/> PREFIX : <http://example.org/>\n";

const DATA: &str = "
    :a :p :b, :c ; :q 1, 2, 2.5 ; :r 'x', 'y'@en, true ; :list (1 :b) .
    :b :p :c ; :q 3 ; :r 'x' . :c :p :a ; :q 1 .
    :a :p :b ~ :claim {| :q 7 |} . :c :r <<( :a :p :b )>> .
    :g { :a :p :d . :d :q 4 }";

/// Their tokens have spaces between them, so that they can be changed one by one.
const QUERIES: &str = r#"
    SELECT * { ?s :p ?o , :c ; :q ?n ; . ?o a ?t }
    SELECT DISTINCT ?s { ?s :p [ :q ?n ; :p [] ] . _:x :p ?s . _:x :q 1 }
    SELECT ?s ?n WHERE { ?s :list ( ?n :b ) . ?s :q 2.5 ; :r "y"@en , true }
    SELECT * { ?s :p / ^ :p | ! ( :q | ^ :p ) ?o }
    SELECT * { :a ( :p / :p ) + ?o . ?o :p * / :q ? ?n }
    SELECT * { ?s :p ?o OPTIONAL { ?o :q ?n FILTER ( ?n > 1 ) } OPTIONAL { ?o :r ?t } }
    SELECT * { ?s :q ?n OPTIONAL { { ?s :p ?o FILTER ( ?n > 1 ) } ?o :q [] } }
    SELECT * { FILTER ( ?n < 3 ) ?s :q ?n { ?s :p :b } UNION { ?s :r ?t } MINUS { ?s :q 3 } }
    SELECT * { ?s :q ?n BIND ( ?n * 2 + 1 AS ?m ) ?s :p ?o BIND ( - ?m AS ?k ) }
    SELECT * { ?s :q ?n FILTER NOT EXISTS { ?s :p ?o FILTER EXISTS { ?o :q ?n } } }
    SELECT * { ?s :q ?n FILTER ( ?n IN ( 1 , 3 ) || ! BOUND ( ?x ) && ?n NOT IN ( 2 ) ) }
    SELECT * { ?s :r ?t FILTER REGEX ( STR ( ?t ) , "X" , "i" ) FILTER isLiteral ( ?t ) }
    SELECT ?s ( IF ( ?n >= 2 , COALESCE ( ?x , ?n ) , IRI ( "z" ) ) AS ?v ) { ?s :q ?n }
    SELECT * { VALUES ( ?s ?n ) { ( :a UNDEF ) ( UNDEF 3 ) } ?s :q ?n } VALUES ?s { :a :b }
    SELECT ?s ( SUM ( ?n ) AS ?t ) ( COUNT ( * ) AS ?c ) { ?s :q ?n } GROUP BY ?s HAVING( MAX ( ?n ) > 1 )
    SELECT ?k ( COUNT ( DISTINCT ?o ) AS ?c ) { ?s :p ?o } GROUP BY ( STR ( ?s ) AS ?k )
    SELECT ( AVG ( ?n ) + MIN ( ?n ) AS ?v ) { ?s :q ?n }
    SELECT ?n { ?s :q ?n } ORDER BY DESC ( ?n ) ?s LIMIT 2 OFFSET 1
    SELECT * { ?s :p ?o { SELECT ?s ( MAX ( ?n ) AS ?o2 ) { ?s :q ?n ; :p ?o } GROUP BY ?s } }
    SELECT * { ?s :p ?o LATERAL { SELECT ?o ?n { ?o :q ?n } ORDER BY ?n LIMIT 1 } }
    SELECT * { ?s :p ?o ~ ?c {| :q ?n |} . << ?s :p ?o >> :q 7 }
    SELECT * { ?x :r <<( ?s :p ?o )>> BIND ( <<( ?o :p ?s )>> AS ?t ) }
    SELECT * { GRAPH ?g { ?s :p ?o } GRAPH <g> { ?o :q ?n } }
    ASK { :a :q +1 , 2 FILTER ( 1 -1 = 0e0 ) }
    CONSTRUCT { ?s :z [ :y ?n ] , ( ?n ) } WHERE { ?s :q ?n } ORDER BY ?n ?s LIMIT 3
    CONSTRUCT WHERE { ?s :p ?o . ?o :q ?n }
    DESCRIBE ?s :c { ?s :q 3 }"#;

const UPDATES: &str = "
    INSERT DATA { :a :p [] . GRAPH :g { :a :q 1 } } ; DELETE DATA { :a :p :b }
    WITH :g DELETE { ?s :p ?o } INSERT { ?o :p ?s } USING :g USING NAMED :h WHERE { ?s :p ?o }
    DELETE WHERE { ?s :p ?o GRAPH ?g { ?o :q ?n } } ; INSERT { ?s :y 1 } WHERE { }
    LOAD SILENT <f> INTO GRAPH :g ; CLEAR ALL ; DROP SILENT NAMED ; CREATE GRAPH :g ;
    ADD DEFAULT TO :g ; MOVE SILENT GRAPH :g TO DEFAULT ; COPY :g TO GRAPH :h";

/// What may take the place of any token.
const REPLACEMENTS: [&str; 10] = ["?s", "?x", ":p", "1", "[]", ".", ";", "*", "()", "{ }"];

/// A text itself, and all that differ from it by one token.
fn neighbours(text: &str) -> Vec<String> {
    let tokens: Vec<_> = text.split_whitespace().collect();
    let mut texts = vec![tokens.join(" ")];
    for (position, token) in tokens.iter().enumerate() {
        let twice = format!("{token} {token}");
        for replacement in ["", &twice].into_iter().chain(REPLACEMENTS) {
            let mut changed = tokens.clone();
            changed[position] = replacement;
            texts.push(changed.join(" "));
        }
    }
    texts
}

fn our_forms(text: &str) -> Result<Vec<Form>, String> {
    let source = Source::new("text", format!("{PROLOGUE}{text}"));
    let mut report = Report::default();
    let request = parse(
        &source,
        Names::default(),
        Surroundings::default(),
        &mut report,
    );
    report.finish().map_err(|error| error.to_string())?;
    Ok(request
        .operations
        .into_iter()
        .map(|operation| operation.form)
        .collect())
}

/// Sorted, and without the labels of blank nodes.
fn answer(query: Query, store: &Store) -> Vec<String> {
    let show = |term: &Term| {
        if term.is_blank_node() {
            "[]".into()
        } else {
            term.to_string()
        }
    };
    let mut lines = Vec::new();
    // A changed token may call a function that nobody has.
    let Ok(results) = SparqlEvaluator::new()
        .for_query(query)
        .on_store(store)
        .execute()
    else {
        return vec!["failure".into()];
    };
    match results {
        QueryResults::Boolean(holds) => lines.push(holds.to_string()),
        QueryResults::Graph(triples) => {
            for triple in triples.map(Result::unwrap) {
                lines.push(format!(
                    "{} {} {}",
                    show(&triple.subject.into()),
                    triple.predicate,
                    show(&triple.object)
                ));
            }
        }
        QueryResults::Solutions(solutions) => {
            for solution in solutions.map(Result::unwrap) {
                let mut values: Vec<_> = solution
                    .iter()
                    .map(|(name, term)| format!("{name}={}", show(term)))
                    .collect();
                values.sort();
                lines.push(values.join(" "));
            }
        }
    }
    lines.sort();
    lines
}

#[test]
fn queries_mean_what_they_do_to_spargebra() {
    let store = Store::new().unwrap();
    store
        .load_from_slice(RdfFormat::TriG, &format!("{PROLOGUE}{DATA}"))
        .unwrap();
    let mut compared = 0;
    let mut differences = Vec::new();
    for text in QUERIES.trim().lines().flat_map(neighbours) {
        let Ok(theirs) = SparqlParser::new().parse_query(&format!("{PROLOGUE}{text}")) else {
            continue;
        };
        compared += 1;
        match our_forms(&text).map(|mut forms| forms.pop()) {
            Ok(Some(Form::Query(ours, _)))
                if answer((*ours).clone(), &store) == answer(theirs, &store) => {}
            Ok(_) => differences.push(format!("{text}\n  has another answer")),
            Err(error) => differences.push(format!("{text}\n  {}", error.lines().next().unwrap())),
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    assert!(compared > 1000, "{compared}");
}

#[test]
fn updates_that_spargebra_accepts_are_accepted() {
    let mut texts = Vec::from_iter(UPDATES.trim().lines().flat_map(neighbours));
    texts.retain(|text| {
        SparqlParser::new()
            .parse_update(&format!("{PROLOGUE}{text}"))
            .is_ok()
    });
    assert!(texts.len() > 50, "{}", texts.len());
    texts.retain(|text| our_forms(text).is_err());
    assert!(texts.is_empty(), "{}", texts.join("\n"));
}
