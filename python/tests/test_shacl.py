"""Validation against SHACL shapes."""

import json
from pathlib import Path

import pytest
import rdflib
import sparule
from rdflib.namespace import SH
from samples import EX, PREFIX, graph

HEAD = PREFIX + "PREFIX sh: <http://www.w3.org/ns/shacl#> "
SHAPES = (
    HEAD
    + """
:Person sh:targetSubjectsOf :age ;
    sh:property [ sh:path :age ; sh:maxInclusive 120 ; sh:severity sh:Warning ; sh:message "{?value} ans"@fr ] ,
                [ sh:path :home ; sh:node :Home ] ;
    sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :home ; sh:object [ sh:path :house ] ] .
:Home sh:property [ sh:path :street ; sh:minCount 1 ] .
"""
)


def test_shapes_are_read_once_and_give_results_as_objects():
    shapes = sparule.Shapes(SHAPES)
    assert shapes.validate(graph(PREFIX + ":a :age 3 ."))
    data = graph(PREFIX + ":a :age 130 ; :home :hut .")
    report = shapes.validate(data)
    age, home = report.results
    assert not report
    assert (age.focus_node.value, age.path, age.value.value) == (str(EX.a), f"<{EX.age}>", "130")
    assert (age.severity.value, age.messages) == (str(SH.Warning), [sparule.Literal("130 ans", language="fr")])
    assert [detail.component.value for detail in home.details] == [str(SH.MinCountConstraintComponent)]
    assert len(json.loads(report.to_json())["results"]) == 2
    assert str(report).endswith("1 violation, 1 warning for 1 target.")
    assert len(data) == 2


def test_the_least_severity_that_fails_can_be_chosen():
    shapes = sparule.Shapes(SHAPES)
    data = (PREFIX + ":a :age 130 .").encode()
    assert [shapes.validate(data, fail_on=level).conforms for level in ("info", "violation")] == [False, True]
    with pytest.raises(sparule.UsageError):
        shapes.validate(data, fail_on="fatal")


def test_the_report_has_the_very_blank_nodes_of_rdflib():
    shapes = graph(SHAPES)
    data = graph(PREFIX + "[] :age 130 .")
    report = sparule.Shapes(shapes).validate(data).to_rdflib()
    result = next(report.objects(None, SH.result))
    assert report.value(result, SH.focusNode) == data.value(None, EX.age, rdflib.Literal(130))
    assert report.value(result, SH.sourceShape) == shapes.value(None, SH.path, EX.age)


def test_one_graph_may_be_both_the_shapes_and_the_data(folder):
    text = HEAD + ":S sh:targetNode _:x ; sh:property [ sh:path :p ; sh:maxCount 0 ] . _:x :p 1 ."
    both = graph(text)
    Path("both.ttl").write_text(text)
    for source, data in [(both, [both]), (both, []), ("both.ttl", ["both.ttl"]), ("both.ttl", [])]:
        assert len(sparule.Shapes(source).validate(*data).results) == 1
    assert sparule.Shapes(text).validate(text.encode())


def test_rules_run_first_and_a_result_tells_what_they_inferred():
    data = (PREFIX + ":a :age 3 ; :hut :h .").encode()
    rule = PREFIX + "RULE { ?x :house ?y } WHERE { ?x :hut ?y }"
    assert sparule.Shapes(SHAPES, rules=rule).validate(data)
    (result,) = sparule.Shapes(SHAPES, rules=rule, infer=True).validate(data).results
    assert [term.value for term in result.inferred] == [str(EX.a), str(EX.home), str(EX.h)]


def test_an_ill_formed_shape_is_named():
    with pytest.raises(sparule.IllFormedError, match=":S"):
        sparule.Shapes(HEAD + ":S sh:targetNode :a ; sh:minLength 'x' .")
