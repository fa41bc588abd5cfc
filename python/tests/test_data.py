"""The kinds of data, and terms on their way there and back."""

import gzip
import io
from pathlib import Path

import pyoxigraph as ox
import pytest
import rdflib
import sparule
from rdflib import BNode, Literal, URIRef
from rdflib.compare import isomorphic
from samples import ANCESTORS, COPY, EX, FAMILY, PEOPLE, PREFIX, graph, graph_of

MINT = PREFIX + "RULE { ?x :card [] } WHERE { ?x :p ?y }"


def store_of(text):
    store = ox.Store()
    store.load(PREFIX + text, ox.RdfFormat.TRIG)
    return store


@pytest.mark.parametrize(
    "make",
    [
        lambda: "people.ttl",
        lambda: Path("people.ttl.gz"),
        lambda: PEOPLE.encode(),
        lambda: io.StringIO(PEOPLE),
        lambda: io.FileIO("people.rdf"),
        lambda: gzip.GzipFile("people.ttl.gz"),
        lambda: graph(PEOPLE),
        lambda: list(graph(PEOPLE)),
        lambda: store_of(PEOPLE),
        lambda: ox.parse(path="people.ttl"),
        lambda: sparule.Graph("people.ttl"),
        lambda: iter(sparule.Graph("people.ttl")),
    ],
)
def test_every_kind_of_data_gives_the_same(folder, make):
    Path("people.ttl").write_text(PEOPLE)
    Path("people.ttl.gz").write_bytes(gzip.compress(PEOPLE.encode()))
    graph(PEOPLE).serialize("people.rdf", format="xml")
    assert set(sparule.infer(FAMILY, make()).to_rdflib()) == ANCESTORS


def test_inputs_are_joined_and_left_unchanged():
    first, second = graph(":cy :parent :bea ."), store_of(":bea :parent :ada .")
    result = sparule.infer(FAMILY, first, second)
    assert (len(result), len(result.graph), len(first), len(second)) == (3, 5, 1, 1)
    assert (EX.cy, EX.ancestor, EX.ada) in result
    assert (EX.cy, EX.parent, EX.bea) not in result
    assert (EX.cy, EX.parent, EX.bea) in result.graph


def test_rdflib_terms_come_back_as_they_were():
    values = [
        BNode(), BNode("not a label"), BNode("anon1"), URIRef("http://example.org/a b>"), URIRef("relative"),
        Literal("typed", datatype=rdflib.XSD.string), Literal("plain"), Literal("en", lang="en-GB"), Literal(""),
        Literal("007", datatype=rdflib.XSD.integer, normalize=False), Literal('"\\\n\0😀'), Literal(1.5), Literal(False),
    ]  # fmt: skip
    found = sparule.infer(COPY, graph_of((EX.a, EX.p, value) for value in values)).to_rdflib()
    assert sorted(map(repr, found.objects())) == sorted(map(repr, values))


def test_literals_of_files_keep_their_spelling():
    found = sparule.infer(COPY, (PREFIX + ":a :p 007, 1.50 .").encode()).to_rdflib()
    assert sorted(map(str, found.objects())) == ["007", "1.50"]


def test_adding_results_joins_only_the_blank_nodes_that_were_given():
    data = graph_of([(BNode("anon1"), EX.p, EX.a), (BNode("b"), EX.p, EX.b)])
    before, file = set(data), (PREFIX + "_:b :p :c .").encode()
    results = [sparule.infer(MINT, data, file) for _ in range(2)]
    for result in [*results, results[0]]:
        data += result.to_rdflib()
    assert before < set(data)
    assert isomorphic(data, graph("[] :p :a; :card [], [] . [] :p :b; :card [], [] . [] :card [] . [] :card [] ."))


def test_runs_on_one_graph_share_its_blank_nodes_and_no_others():
    data = sparule.Graph((PREFIX + "[] :p :a .").encode())
    ((one, _, first),), ((other, _, second),) = (sparule.infer(MINT, data) for _ in range(2))
    assert one == other == next(iter(data)).subject
    assert first != second
    assert len(sparule.Graph(sparule.infer(MINT, data), sparule.infer(MINT, data))) == 2


def test_a_new_blank_node_can_be_asked_about():
    result = sparule.infer(MINT, graph("[] :p :a ."))
    (triple,) = result.to_rdflib()
    assert triple in result and result.why(triple)
    assert not result.why((triple[0], triple[1], BNode("anon1")))


def test_pyoxigraph_keeps_blank_nodes_and_rdf_12():
    store = store_of("_:a :p <<( _:a :q 'x'@ar--rtl )>> .")
    result = sparule.infer(COPY, store)
    store.extend(result.to_pyoxigraph())
    assert len(store) == 2
    assert store.query(PREFIX + "ASK { ?a :p ?t ; :copy ?t FILTER(SUBJECT(?t) = ?a && LANGDIR(OBJECT(?t)) = 'rtl') }")
    with pytest.raises(sparule.Error, match="rdflib cannot hold a triple term"):
        result.to_rdflib()


@pytest.mark.parametrize("make", [store_of, lambda text: rdflib.Dataset().parse(data=PREFIX + text, format="trig")])
def test_the_graphs_of_a_dataset_are_chosen(make):
    dataset = make(":a :p 0 . :g { :a :p 1 } :h { :a :p 2 }")
    assert [triple.object.value for triple in sparule.infer(COPY, dataset)] == ["0"]
    assert sorted(triple.object.value for triple in sparule.infer(COPY, dataset, graphs=[EX.g, EX.h])) == ["1", "2"]
    with pytest.warns(sparule.RuleWarning, match="graphs="):
        assert not sparule.infer(COPY, dataset, graphs=EX.missing)


def test_a_graph_is_searched_by_pattern():
    data = sparule.Graph(PEOPLE.encode())
    assert [str(triple.object) for triple in data.triples_for_pattern(EX.cy, None, None)] == [f"<{EX.bea}>"]
    assert len(list(data.triples_for_pattern(None, ox.NamedNode(EX.parent), None))) == 2
    assert not list(data.triples_for_pattern(Literal(1), None, None))
    assert not list(data.triples_for_pattern(None, None, EX.unknown))


def test_output_goes_to_bytes_paths_and_files(folder):
    result, file = sparule.infer(FAMILY, PEOPLE.encode()), io.BytesIO()
    result.serialize("out.rdf")
    result.serialize(file, ox.RdfFormat.N_TRIPLES)
    assert set(rdflib.Graph().parse("out.rdf")) == ANCESTORS
    assert file.getvalue() == result.serialize(format="application/n-triples")
    assert b":cy :ancestor :bea, :ada" in result.serialize()
    with pytest.raises(sparule.UsageError, match="no format"):
        result.serialize("out.rdf", "pdf")
    assert Path("out.rdf").stat().st_size > 0


@pytest.mark.parametrize(
    "bad", [(Literal(1), EX.p, EX.a), (EX.a, rdflib.Variable("p"), EX.a), (EX.a, EX.p), (EX.a, EX.p, 1), "abc"]
)
def test_what_is_no_triple_is_refused(bad):
    with pytest.raises(sparule.UsageError):
        sparule.infer(COPY, [bad])


def test_a_graph_gives_the_same_result_each_time():
    data = sparule.Graph(b"<urn:a> <urn:p> <urn:b> . <urn:b> <urn:q> <urn:c> . <urn:a> <urn:r> <urn:c> .")
    rules = "RULE { ?x <urn:p> ?y } WHERE { ?x <urn:q> ?y } RULE { ?x <urn:p> ?y } WHERE { ?x <urn:r> ?y }"
    assert [len(run(rules, data)) for run in (sparule.infer, sparule.infer, sparule.Maintainer)] == [2, 2, 2]
