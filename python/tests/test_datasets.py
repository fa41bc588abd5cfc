import pyoxigraph
import pytest
import rdflib
import sparule

PREFIX = "PREFIX : <http://example.org/> "
TRIG = PREFIX + ":g :author :ann . :g { :a :size 1.50 } _:h { :a :size 2 ; :part [] }"
CLAIMS = PREFIX + "CONSTRUCT { ?s :claimedBy ?who } WHERE { ?g :author ?who GRAPH ?g { ?s ?p ?o } }"
RENAME = (
    PREFIX
    + "DELETE { GRAPH ?g { ?s :size ?v } } INSERT { GRAPH ?g { ?s :width ?v } } WHERE { GRAPH ?g { ?s :size ?v } }"
)


def node(name):
    return sparule.NamedNode("http://example.org/" + name)


def in_rdflib():
    dataset = rdflib.Dataset()
    dataset.parse(data=TRIG, format="trig")
    return dataset


def in_store():
    store = pyoxigraph.Store()
    store.load(TRIG, pyoxigraph.RdfFormat.TRIG)
    return store


def in_pyoxigraph():
    return pyoxigraph.Dataset(pyoxigraph.parse(TRIG, pyoxigraph.RdfFormat.TRIG))


SOURCES = [TRIG.encode, in_rdflib, in_store, in_pyoxigraph, lambda: sparule.Dataset(TRIG.encode())]


@pytest.mark.parametrize("source", SOURCES)
def test_each_triple_stays_in_its_graph(source):
    dataset = sparule.Dataset(source())
    assert len(dataset) == 4
    assert (node("g"), node("author"), node("ann")) in dataset
    assert (node("g"), node("author"), node("ann"), node("g")) not in dataset
    assert sorted(type(name).__name__ for name in dataset.graph_names) == ["BlankNode", "NamedNode"]
    assert all(quad in dataset for quad in dataset)
    assert [len(dataset.merge(graphs)) for graphs in ([], "default", [node("g"), "default"])] == [4, 1, 2]


@pytest.mark.parametrize("source", SOURCES)
def test_rules_and_queries_read_graphs(source):
    assert list(sparule.infer(CLAIMS, source())) == [sparule.Triple(node("a"), node("claimedBy"), node("ann"))]
    assert len(sparule.query("", "SELECT * { GRAPH ?g { ?s ?p ?o } }", source())) == 3
    assert len(sparule.query("", "SELECT * { ?s ?p ?o }", source(), graphs="default")) == 1


def test_a_graph_without_names_is_not_taken_for_one_without_graphs():
    with pytest.raises(sparule.UsageError, match=r"sparule\.Dataset"):
        sparule.infer(CLAIMS, sparule.Graph(TRIG.encode()))
    with pytest.warns(sparule.RuleWarning, match="the input has none"):
        assert not sparule.infer("", in_store()).query("ASK { GRAPH ?g { } }")


def test_an_update_leaves_its_input_and_the_spelling_of_literals():
    before = sparule.Dataset(TRIG.encode())
    after = sparule.update(RENAME, before)
    assert b":width 1.50" in after.serialize()
    assert b":size 1.50" in before.serialize()
    assert [quad.predicate for quad in after.removed + after.added] == [node("size")] * 2 + [node("width")] * 2
    assert set(after) == set(before) - set(after.removed) | set(after.added)
    assert [(done.operation, done.added, done.removed) for done in after.statistics] == [("DELETE (update:1)", 2, 2)]
    assert len(sparule.update("CLEAR NAMED", after)) == 1


def test_datasets_come_back_with_their_names_and_blank_nodes():
    original = in_rdflib()
    untouched = sparule.update(PREFIX + "DELETE WHERE { ?s :none ?o }", original).to_rdflib()
    assert set(untouched.quads()) == set(original.quads())
    assert len(set(untouched.quads())) == 4

    store = in_store()
    updated = sparule.update(RENAME, store).to_pyoxigraph()
    store.update(RENAME)
    assert set(updated) == set(store)


def test_rdflib_reads_a_patch():
    before = rdflib.Dataset().parse(data=PREFIX + ":g { :a :size 1 }", format="trig")
    dataset = rdflib.Dataset(store=before.store)
    after = sparule.update(RENAME, dataset)
    dataset.parse(data=after.to_patch(), format="patch")
    assert set(sparule.Dataset(dataset)) == set(after)


def test_inferred_triples_go_to_a_graph_of_their_own():
    before = sparule.Dataset(TRIG.encode())
    inference = sparule.infer(PREFIX + "RULE { ?s a :Sized } WHERE { ?s :size ?v }", before)
    added = set(inference.to_dataset(node("new"))) - set(before)
    assert [(quad.object, quad.graph_name) for quad in added] == [(node("Sized"), node("new"))]
    with pytest.raises(sparule.UsageError, match="not empty"):
        inference.to_dataset(node("g"))


def test_failures(tmp_path):
    with pytest.raises(sparule.IoError, match="there is no graph") as raised:
        sparule.update("CLEAR DEFAULT ;\nDROP GRAPH <urn:none>", TRIG.encode())
    assert raised.value.line == 2
    with pytest.raises(sparule.IoError, match="name of a graph"):
        sparule.Dataset(TRIG.encode()).serialize(tmp_path / "out.ttl")
    assert not (tmp_path / "out.ttl").exists()
    with pytest.raises(sparule.IoError, match="imports="):
        sparule.update("LOAD <https://example.org/more>")
    (tmp_path / "more.ttl").write_text("<a> <b> 1 .")
    loaded = sparule.update(
        "LOAD <https://example.org/more>", imports={"https://example.org/more": tmp_path / "more.ttl"}
    )
    assert [quad.subject.value for quad in loaded] == ["https://example.org/a"]
