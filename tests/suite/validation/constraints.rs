//! What each kind of target and constraint finds, and which shapes are refused.

use super::{finds, report};
use crate::shacl::gives;
use crate::support::*;

#[test]
fn each_core_constraint_reports_its_values() {
    let data = ":a :p 1, 5, 'x', :b ; :q 1, 3 . :b a :Sub ; :r 0 . :Sub rdfs:subClassOf :C .";
    for (constraint, expected) in [
        ("sh:class :C", "a Class 1, a Class 5, a Class x"),
        ("sh:datatype (xsd:integer xsd:string)", "a Datatype b"),
        ("sh:nodeKind sh:Literal", "a NodeKind b"),
        ("sh:minCount 5 ; sh:maxCount 3", "a MaxCount, a MinCount"),
        ("sh:minCount 4 ; sh:maxCount 4", ""),
        (
            "sh:maxExclusive 5",
            "a MaxExclusive 5, a MaxExclusive b, a MaxExclusive x",
        ),
        (
            "sh:maxLength 1 ; sh:pattern '[0-9X]' ; sh:flags 'i'",
            "a MaxLength b",
        ),
        ("sh:in (1 5 :b) ; sh:hasValue 2", "a HasValue, a In x"),
        (
            "sh:equals :q",
            "a Equals 3, a Equals 5, a Equals b, a Equals x",
        ),
        (
            "sh:subsetOf [ sh:alternativePath (:p :q) ] ; sh:disjoint :q",
            "a Disjoint 1",
        ),
        (
            "sh:lessThanOrEquals :q ; sh:in (1 5 'x' :b)",
            "a LessThanOrEquals 5, a LessThanOrEquals 5, a LessThanOrEquals b, a LessThanOrEquals b, a LessThanOrEquals x, a LessThanOrEquals x",
        ),
        (
            "sh:closed true ; sh:ignoredProperties (rdf:type)",
            "a Closed 0",
        ),
        (
            "sh:xone ([ sh:nodeKind sh:Literal ] [ sh:minInclusive 2 ])",
            "a Xone 5, a Xone b",
        ),
        (
            "sh:qualifiedValueShape [ sh:datatype xsd:integer ] ; sh:qualifiedMinCount 3",
            "a QualifiedMinCount",
        ),
        (
            "sh:someValue [ sh:class :C ] ; sh:not [ sh:class :C ]",
            "a Not b",
        ),
        (
            "sh:property [ sh:path :r ; sh:minInclusive 1 ]",
            "b MinInclusive 0",
        ),
        (
            "sh:minCount 9 {| sh:deactivated true |} ; sh:maxCount 0",
            "a MaxCount",
        ),
    ] {
        finds(
            &format!(":S sh:targetNode :a ; sh:property [ sh:path :p ; {constraint} ] ."),
            data,
            expected,
        );
    }
}

#[test]
fn a_constraint_on_lists_fails_for_what_is_no_list() {
    let data = ":a :p :two, :same, :loop, :forked, rdf:nil .
        :two rdf:first 1 ; rdf:rest ('x') . :same rdf:first 1 ; rdf:rest (2 1) .
        :loop rdf:first 1 ; rdf:rest :loop . :forked rdf:first 1, 2 ; rdf:rest () .";
    for (constraint, component, failing) in [
        (
            "sh:memberShape [ sh:datatype xsd:integer ]",
            "MemberShape",
            "forked loop two",
        ),
        ("sh:minListLength 3", "MinListLength", "forked loop nil two"),
        ("sh:maxListLength 2", "MaxListLength", "forked loop same"),
        ("sh:uniqueMembers true", "UniqueMembers", "forked loop same"),
    ] {
        let expected = Vec::from_iter(
            failing
                .split(' ')
                .map(|list| format!("a {component} {list}")),
        );
        finds(
            &format!(":S sh:targetNode :a ; sh:path :p ; {constraint} ."),
            data,
            &expected.join(", "),
        );
    }
}

#[test]
fn a_key_must_differ_between_targets() {
    let data = ":a a :C ; :k 1 ; :l 1 . :b a :C ; :k 1 ; :l 1 . :c a :C ; :k 1 . :d :k 1 . :e a :C . :f a :C .";
    finds(
        ":S sh:targetClass :C ; sh:uniqueValuesFor (:k :l) .",
        data,
        "a UniqueValuesFor, b UniqueValuesFor",
    );
}

#[test]
fn a_target_need_not_be_in_the_data_and_no_query_sees_our_lists() {
    finds(
        ":S sh:targetNode :far ; sh:path [ sh:zeroOrMorePath :p ] ; sh:class :C .",
        "",
        "far Class far",
    );
    for body in ["?s ?p $this", "?s !:p $this"] {
        finds(
            &format!(
                ":S sh:targetNode :far ; sh:sparql [ sh:select 'SELECT $this {{ {body} }}' ] ."
            ),
            "",
            "",
        );
    }
    finds(
        ":S sh:targetWhere [ sh:nodeKind sh:IRI ] ; sh:class :C . :T sh:targetNode :far ; sh:minLength 1 .",
        ":a :p 1 .",
        "a Class a",
    );
    finds(
        ":S a sh:NodeShape ; sh:class :C .",
        ":a sh:shape :S .",
        "a Class a",
    );
}

const COMPONENT: &str = ":Bound a sh:ConstraintComponent ;
    sh:parameter [ sh:path :above ], [ sh:path :margin ; sh:optional true ] ;
    sh:validator [ sh:ask 'ASK { FILTER($value > $above + COALESCE($margin, 0)) }' ; sh:message '{$value} is not above {$above}' ] .";

#[test]
fn a_component_of_ones_own_serves_validation_and_conditions() {
    let shapes = format!(
        "{COMPONENT} :S sh:targetNode :a ; sh:property [ sh:path :p ; :above 2 ], [ sh:path :q ; :above 2 ; :margin 5 ] ."
    );
    let data = ":a :p 2, 3 ; :q 7, 8 .";
    finds(&shapes, data, "a Bound 2, a Bound 7");
    assert_eq!(
        report(&shapes, data).results()[0].messages()[0].value(),
        "2 is not above 2"
    );

    let rule = "[ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :is ; sh:object :High ; sh:condition [ sh:path :p ; :above 2 ] ]";
    gives(
        &format!("{COMPONENT} :S sh:targetSubjectsOf :p ; sh:rule {rule} ."),
        ":a :p 3 . :b :p 2, 3 .",
        ":a :is :High .",
    );
}

#[test]
fn a_query_can_read_the_shapes_graph_and_its_blank_nodes() {
    let shapes = ":Avoid a sh:ConstraintComponent ; sh:parameter [ sh:path :avoid ] ;
        sh:propertyValidator [ sh:select \"\"\"SELECT $this ?value {
            $this $PATH ?value GRAPH $shapesGraph { $avoid rdf:rest*/rdf:first ?value . $currentShape ?link $avoid } }\"\"\" ] .
        :S sh:targetNode :a ; sh:property [ sh:path (:p :q) ; :avoid (1 2) ], [ sh:path :r ; :avoid (3) ] .";
    finds(
        shapes,
        ":a :p [ :q 2, 3 ] ; :r 2, 3 .",
        "a Avoid 2, a Avoid 3",
    );
}

#[test]
fn each_solution_of_a_query_is_a_result() {
    let shapes = ":S sh:targetNode :a ; sh:sparql [ sh:select 'SELECT $this { $this :p ?any }' ] .";
    finds(shapes, ":a :p 1, 2 .", "a SPARQL a, a SPARQL a");
    finds(
        &shapes.replace("SELECT", "SELECT DISTINCT"),
        ":a :p 1, 2 .",
        "a SPARQL a",
    );
    let counting = ":S sh:targetNode :a, :b ; sh:sparql [ sh:select 'SELECT $this (COUNT(?x) AS ?value) { OPTIONAL { $this :p ?x } } GROUP BY $this' ] .";
    finds(counting, ":a :p 1, 2 .", "a SPARQL 2, b SPARQL 0");
}

#[test]
fn a_file_that_is_both_shapes_and_data_has_the_same_blank_nodes_in_both() {
    let text = ":S sh:targetNode _:x ; sh:property [ sh:path :p ; sh:in (_:y) ; sh:minCount 1 ] . _:x :p _:y, _:z .";
    let folder = Folder::of(&[
        ("both.ttl", text),
        ("copy.ttl", text),
        ("first.ttl", "[] :q _:x ."),
    ]);
    for data in [
        "",
        " both.ttl",
        " first.ttl ./both.ttl",
        " both.ttl --shapes-as-data",
    ] {
        let result = folder.run(&format!("validate --shapes both.ttl{data}"));
        assert!(
            result.out.contains(":p _:z\n") && result.out.contains(" 1 violation "),
            "{result:?}"
        );
    }
    assert!(
        folder
            .run("validate --shapes both.ttl copy.ttl")
            .out
            .contains("must have at least 1 value")
    );
}

#[test]
fn an_ill_formed_shape_is_refused_by_name() {
    for (constraint, cause) in [
        (
            "sh:property [ sh:path :p ; sh:minCount 'one' ]",
            "whole number",
        ),
        (
            "sh:property [ sh:path :p ; sh:maxCount 1, 2 ]",
            "more than one value",
        ),
        ("sh:property [ sh:minCount 1 ]", "no `sh:path`"),
        ("sh:minCount 1", "no `sh:path`"),
        ("sh:pattern '('", "not valid"),
        ("sh:nodeKind :Thing", "no node kind"),
        ("sh:in :notAList", "list"),
        ("sh:node 'text'", "cannot be a shape"),
        ("sh:js [ ]", "JavaScript"),
        (
            "sh:sparql [ sh:select 'SELECT $this { $this :p ?x MINUS { ?x :q ?y } }' ]",
            "`MINUS`",
        ),
        (
            "sh:sparql [ sh:select 'SELECT $this { FILTER(:unknown($this)) }' ]",
            "not known",
        ),
    ] {
        let folder = Folder::of(&[
            (
                "shapes.ttl",
                &format!(":Odd sh:targetNode :a ; {constraint} ."),
            ),
            ("data.ttl", ""),
        ]);
        let result = folder.run("validate --shapes shapes.ttl data.ttl");
        result.fails(4, cause);
        result.fails(4, ":Odd");
    }
}

#[test]
fn what_is_not_checked_gets_a_warning() {
    for (shapes, warning) in [
        (
            ":S sh:targetNode :a ; sh:minLength 1 ; sh:minlength 99 .",
            "`sh:minlength`",
        ),
        (
            ":S sh:targetNode :a ; sh:node :Elsewhere .",
            "`:Elsewhere` is not defined",
        ),
        (
            ":S sh:targetClass :Typo ; sh:class :C .",
            "nothing was checked",
        ),
        (
            ":S sh:targetNode :a ; sh:minLength 1 . :C a rdfs:Class ; sh:property [ sh:path :p ; sh:maxCount 0 ] .",
            "no target can start",
        ),
        (
            ":S sh:targetNode :a ; sh:minLength 1 . :C rdfs:subClassOf :D .",
            "--shapes-as-data",
        ),
    ] {
        let folder = Folder::of(&[("shapes.ttl", shapes), ("data.ttl", ":a a :C ; :p 1 .")]);
        folder
            .run("validate --shapes shapes.ttl data.ttl")
            .fails(0, warning);
        folder
            .run("validate --shapes shapes.ttl data.ttl --deny warnings")
            .fails(1, warning);
    }
}

#[test]
fn a_file_of_the_wrong_kind_is_told_so() {
    let folder = Folder::of(&[
        ("shapes.ttl", ":S sh:targetNode :a ; sh:class :C ."),
        ("data.ttl", ":a :p 1 ."),
    ]);
    folder.write("people.shex", "<urn:S> { <urn:p> . }");
    folder
        .run("validate --schema shapes.ttl data.ttl")
        .fails(3, "--shapes");
    folder
        .run("validate --shapes people.shex data.ttl")
        .fails(3, "--schema");
    folder
        .run("validate --shapes data.ttl shapes.ttl")
        .fails(4, "has no shape");
}
