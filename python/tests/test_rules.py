"""Languages, stages, functions and questions."""

import io
from datetime import UTC, datetime
from pathlib import Path

import pytest
import sparule
from samples import ANCESTORS, COPY, EX, FAMILY, PEOPLE, PREFIX, graph

CONSTRUCT = PREFIX + "CONSTRUCT { ?x :copy ?y } WHERE { ?x :p ?y }"
SHACL = f"""{PREFIX} PREFIX sh: <http://www.w3.org/ns/shacl#>
:Shape a sh:NodeShape ; sh:targetSubjectsOf :p ;
    sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :copy ; sh:object [ sh:path :p ] ] .
"""
DATA = (PREFIX + ":a :p :b .").encode()


@pytest.mark.parametrize(
    ("language", "make"),
    [
        ("srl", lambda: COPY),
        ("srl", lambda: "my rules.srl"),
        ("srl", lambda: io.StringIO(COPY)),
        ("srl", lambda: sparule.Rules(CONSTRUCT).serialize("ttl")),
        ("sparql", lambda: CONSTRUCT),
        ("sparql", lambda: Path(".")),
        ("shacl", lambda: SHACL),
        ("shacl", lambda: graph(SHACL)),
    ],
)
@pytest.mark.filterwarnings("ignore:warning.W0103")
def test_every_language_is_read(folder, language, make):
    Path("my rules.srl").write_text(COPY)
    Path("copy.rq").write_text(CONSTRUCT)
    rules = sparule.Rules(make())
    assert (rules.language, len(rules)) == (language, 1)
    for engine in ("memory", "store"):
        assert set(sparule.infer(rules, DATA, engine=engine).to_rdflib()) == {(EX.a, EX.copy, EX.b)}


def test_an_error_is_that_of_the_language_that_was_meant(folder):
    with pytest.raises(sparule.ParseError) as caught:
        sparule.Rules(CONSTRUCT + "\nLIMIT ?x")
    assert caught.value.line == 3
    Path("other.srl").write_text("oops")
    with pytest.raises(sparule.ParseError, match="other.srl:1:1"):
        sparule.Rules(PREFIX + "IMPORTS <urn:other>", imports={"urn:other": "other.srl"})


def test_shapes_can_be_their_own_data():
    shapes = SHACL + ":own :p 1 ."
    assert len(sparule.infer(shapes)) == len(sparule.infer(shapes, DATA)) == 1
    assert len(sparule.infer(sparule.Rules(shapes, as_data=True), DATA)) == 2


def test_a_later_stage_reads_the_first():
    rules = sparule.Rules("builtin:rdfs").then(
        PREFIX + "RULE { ?x :silent true } WHERE { ?x a :Person NOT { ?x :mail ?m } }"
    )
    data = graph(":a a :Student . :Student <http://www.w3.org/2000/01/rdf-schema#subClassOf> :Person .")
    assert sparule.query(rules, ":a :silent true", data) is True


def test_options_reach_the_run(folder):
    Path("other.srl").write_text("RULE { <a> <at> ?now . <a> <step> 1 } WHERE { SET(?now := NOW()) }")
    rules = sparule.Rules("IMPORTS <urn:other>", imports={"urn:other": "other.srl"}, base_iri=EX)
    (triple,) = sparule.infer(rules, hide=EX.step, threads=1, now=datetime(2026, 1, 2, tzinfo=UTC))
    assert (triple.predicate.value, triple.object.value[:19]) == (str(EX.at), "2026-01-02T00:00:00")
    with pytest.raises(TypeError, match="max_tripels"):
        sparule.infer(rules, max_tripels=1)


@pytest.mark.parametrize("engine", ["memory", "store"])
def test_custom_functions_take_and_give_terms(engine):
    text = PREFIX + "RULE { ?x :copy ?z } WHERE { ?x :p ?y SET(?z := :f(?y)) }"
    answers = {"a": sparule.NamedNode("urn:a"), "b": EX.b, "c": 2, "d": True, "e": None}
    rules = sparule.Rules(text, custom_functions={EX.f: lambda term: answers[term.value]})
    with pytest.warns(sparule.RuleWarning):
        result = sparule.infer(rules, graph(":x :p 'a', 'b', 'c', 'd', 'e' ."), engine=engine)
    assert set(result.to_rdflib()) == set(graph(":x :copy <urn:a>, :b, 2, true ."))
    with pytest.raises(KeyError, match="unknown"):
        sparule.infer(rules, graph(":x :p 'unknown' ."), engine=engine)


def test_queries_give_solutions_booleans_and_triples():
    result = sparule.infer(FAMILY, PEOPLE.encode())
    for ask in (result.query, lambda text: sparule.query(FAMILY, text, PEOPLE.encode())):
        assert {row["who"].value for row in ask(":cy :ancestor ?who")} == {str(EX.bea), str(EX.ada)}
        solutions = ask("# all\nselect (COUNT(*) AS ?n) ?none { ?x :ancestor ?y } GROUP BY ?none")
        assert (solutions.variables, list(solutions[0])) == (["n", "none"], [sparule.Literal(3), None])
        assert ask("ASK { :ada :ancestor :cy }") is False
        assert set(ask("CONSTRUCT WHERE { ?x :ancestor ?y }").to_rdflib()) == ANCESTORS
    first, second = (result.query("SELECT (BNODE() AS ?b) {}")[0][0] for _ in range(2))
    assert first != second


def test_proofs_and_explanations_are_data():
    result = sparule.infer(FAMILY, PEOPLE.encode())
    proof = result.why(":cy :ancestor :ada")
    root = proof.steps[0]
    assert (root.rule, root.bindings["y"]) == ("rules:4", sparule.NamedNode(str(EX.bea)))
    assert [proof.steps[premise].source for premise in root.premises] == ["input", "rule"]
    assert str(proof) == str(sparule.why(FAMILY, (EX.cy, EX.ancestor, EX.ada), PEOPLE.encode()))
    assert [failure.element for failure in result.why(":ada :ancestor :cy").failures] == [
        ":ada :parent :cy",
        ":ada :parent ?y",
    ]
    assert [rule["run"]["inferred"] for rule in result.explain().to_dict()["rules"]] == [2, 1]
    assert [rule.inferred for rule in result.statistics] == [2, 1]
    assert sparule.explain(FAMILY).serialize("dot").startswith("digraph")


def test_the_translation_runs_on_rdflib():
    data, plan = graph(PEOPLE), sparule.translate(FAMILY, form="update")
    assert [step.repeats for step in plan.steps] == [False, True]
    for step in plan.steps:
        data.update(step.queries[0].sparql)
    assert set(data) - set(graph(PEOPLE)) == ANCESTORS
    assert "GRAPH :out" in str(sparule.translate(FAMILY, graphs=[EX.data], into=EX.out, target="rdf4j"))


def test_shapes_see_what_was_inferred():
    schema, result = PREFIX + "start = @:S :S { :ancestor IRI + }", sparule.infer(FAMILY, PEOPLE.encode())
    assert sparule.validate(schema, result.graph, shape_map="{ FOCUS :parent _ } @:S")
    report = sparule.validate(schema, result.graph, focus=[":cy", EX.ada])
    assert not report and [each.conforms for each in report.associations] == [True, False]
    assert ":ancestor" in report.associations[1].reason
    with pytest.warns(sparule.RuleWarning, match="nothing was checked"):
        sparule.validate(schema, result.graph, shape_map="{ FOCUS :unknown _ } @:S")
