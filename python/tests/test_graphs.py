"""Named graphs, datasets, and the prefixes that rdflib brings."""

import warnings

import pyoxigraph as ox
import pytest
import rdflib
import sparule
from samples import COPY, EX, PREFIX, graph

TRIG = PREFIX + ":a :p 0 . :approved { :b :p 1 } :draft { :c :p 2 }"
TERMS = "http://purl.org/dc/terms/"


def quads():
    return list(ox.parse(TRIG, ox.RdfFormat.TRIG))


def dataset():
    result = rdflib.Dataset()
    result.parse(data=TRIG, format="trig")
    return result


def subjects(triples):
    return sorted(triple.subject.value.removeprefix(EX) for triple in triples)


def shapes(declarations, query, **options):
    text = f"""{PREFIX} PREFIX sh: <http://www.w3.org/ns/shacl#> {declarations}
        :S sh:targetNode :a ; sh:rule [ a sh:SPARQLRule ; sh:construct "{query}" ] ."""
    return rdflib.Graph(**options).parse(data=text, format="ttl")


@pytest.fixture(autouse=True)
def warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("error", sparule.RuleWarning)
        yield


@pytest.mark.parametrize(
    "make",
    [quads, lambda: iter(quads()), lambda: ox.Dataset(quads()), dataset, lambda: list(dataset().quads())],
)
def test_graphs_chooses_among_any_quads(make):
    assert subjects(sparule.infer(COPY, make(), graphs=[EX.approved])) == ["b"]
    assert subjects(sparule.infer(COPY, make(), graphs=[EX.approved, EX.draft])) == ["b", "c"]
    with pytest.warns(sparule.RuleWarning, match="no triples"):
        assert subjects(sparule.infer(COPY, make(), graphs=[EX.absent])) == []


@pytest.mark.parametrize("make", [lambda: graph(":a :p 0 ."), lambda: sparule.Graph(graph(":a :p 0 ."))])
def test_graphs_is_not_ignored_in_silence_for_plain_triples(make):
    with pytest.warns(sparule.RuleWarning, match="plain triples"):
        assert subjects(sparule.infer(COPY, make(), graphs=[EX.approved])) == ["a"]


def test_a_result_is_added_to_the_default_graph_of_any_target():
    result = sparule.infer(COPY, quads(), graphs=[EX.approved])
    triple = (EX.b, EX.copy, rdflib.Literal(1))
    for target in [rdflib.Graph(), dataset()]:
        before = len(target)
        result.add_to(target)
        assert triple in target
        assert len(target) == before + 1
    for target in [ox.Store(), ox.Dataset()]:
        result.add_to(target)
        assert list(target) == [ox.Quad(ox.NamedNode(EX.b), ox.NamedNode(EX.copy), ox.Literal(1))]
    with pytest.raises(sparule.UsageError, match="not list"):
        result.add_to([])


def test_a_prefix_that_rdflib_renamed_means_what_the_file_said():
    with pytest.warns(sparule.RuleWarning, match="dc1"):
        result = sparule.infer(shapes(f"PREFIX dc: <{TERMS}>", "CONSTRUCT { $this dc:title 1 } {}"), [])
    assert [triple.predicate.value for triple in result] == [TERMS + "title"]


def test_a_prefix_that_rdflib_may_have_dropped_is_named():
    declarations = f"PREFIX dc: <{TERMS}> PREFIX terms: <{TERMS}>"
    with pytest.warns(sparule.RuleWarning, match="`dc:`"):
        sparule.Rules(sparule.Graph(shapes(declarations, "CONSTRUCT { $this dc:title 1 } {}")))


@pytest.mark.parametrize(
    ("declarations", "query", "options"),
    [
        (f"PREFIX dc: <{TERMS}>", "CONSTRUCT { $this dc:title 1 } {}", {"bind_namespaces": "none"}),
        (f"PREFIX dc: <{TERMS}>", f"PREFIX dc: <{TERMS}> CONSTRUCT {{ $this dc:title 'foaf:x' }} {{}}", {}),
        (f"PREFIX dcterms: <{TERMS}> :S dcterms:title 1 .", "CONSTRUCT { $this dcterms:title 1 } {}", {}),
    ],
)
def test_a_prefix_whose_meaning_is_certain_gets_no_warning(declarations, query, options):
    result = sparule.infer(shapes(declarations, query, **options), [])
    assert [triple.predicate.value for triple in result] == [TERMS + "title"]
