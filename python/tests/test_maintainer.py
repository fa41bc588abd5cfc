"""Keeping inferences current."""

import signal
import threading

import pytest
import rdflib
import sparule
from sparule import BlankNode, Literal, NamedNode, Triple

EX = "http://example.org/"
PREFIX = f"PREFIX : <{EX}>\n"
RULES = PREFIX + "RULE { ?x :above ?y } WHERE { ?x :up ?y } TRANSITIVE(:above)"
A, B, C, G, UP, ABOVE = (NamedNode(EX + name) for name in ("a", "b", "c", "g", "up", "above"))


def test_an_update_returns_what_came_and_what_went():
    maintainer = sparule.Maintainer(RULES, [(A, UP, B)])
    consequences = maintainer.update(add=[(B, UP, C)])
    assert set(consequences.added) == {Triple(B, ABOVE, C), Triple(A, ABOVE, C)} and not consequences.removed
    assert len(maintainer) == 3 and (A, ABOVE, C) in maintainer and (A, UP, B) not in maintainer
    snapshot = maintainer.graph

    consequences = maintainer.update(remove=f"{PREFIX} :a :up :b .".encode())
    assert consequences.to_patch() == f"TX .\nD {A} {ABOVE} {B} .\nD {A} {ABOVE} {C} .\nTC .\n".encode()
    assert (len(snapshot), len(maintainer.graph), consequences.reruns) == (5, 2, [])
    assert not maintainer.update(remove=[(B, UP, C)], add=[(B, UP, C)])
    assert maintainer.serialize(format="nt") == f"{B} {ABOVE} {C} .\n".encode()


def test_it_answers_on_the_current_state():
    shapes = sparule.Shapes(
        PREFIX
        + "PREFIX sh: <http://www.w3.org/ns/shacl#> [] sh:targetNode :a ; sh:property [ sh:path :above ; sh:maxCount 1 ] ."
    )
    maintainer = sparule.Maintainer(RULES, [(A, UP, B)])
    assert maintainer.validate(shapes) and not maintainer.why(":a :above :c").holds
    maintainer.update(add=[(B, UP, C)])
    assert {row["y"] for row in maintainer.query(":a :above ?y")} == {B, C}
    assert maintainer.why((A, ABOVE, C)).holds
    assert [result.focus_node for result in maintainer.validate(shapes).results] == [A]


def test_blank_nodes_keep_their_identity():
    rules = PREFIX + "RULE { [] :about ?x } WHERE { ?x :up ?y }"
    maintainer = sparule.Maintainer(rules, f"{PREFIX} _:label :up :a .".encode())
    (of_file,) = maintainer
    mine = BlankNode("label")
    (made,) = maintainer.update(add=[(mine, UP, A)]).added
    assert made.object == mine != of_file.object and made in maintainer and made in maintainer.graph
    assert list(maintainer.update(remove=[(of_file.object, UP, A)]).removed) == [of_file]
    assert list(maintainer.update(remove=[(mine, UP, A)]).removed) == [made]

    (patched,) = maintainer.apply_patch(f"A _:x {UP} {A} .".encode()).added
    assert list(maintainer.update(remove=[(BlankNode("x"), UP, A)]).removed) == [patched]


def test_an_rdflib_graph_can_follow_it():
    graph = rdflib.Graph().parse(data=PREFIX + "[] :up :a .")
    maintainer = sparule.Maintainer(RULES, graph)
    inferred = maintainer.to_rdflib()
    text = rdflib.Literal("top", datatype=rdflib.XSD.string)
    more = [(rdflib.URIRef(A.value), rdflib.URIRef(UP.value), text)]
    inferred += maintainer.update(add=more).added.to_rdflib()
    assert (next(graph.subjects()), rdflib.URIRef(ABOVE.value), text) in inferred
    inferred -= maintainer.update(remove=[*graph, *more]).removed.to_rdflib()
    assert len(inferred) == 0


def test_it_reads_the_patches_of_rdflib_and_rdflib_reads_its_answers(command, folder):
    before = rdflib.Dataset().parse(data=PREFIX + ":a :up :b . :g { :b :up :c . :a :up :b }", format="trig")
    after = rdflib.Dataset().parse(data=PREFIX + ":g { :a :up :b . :b :up [ :up 'é\\n'@fr ] }", format="trig")
    patches = [before.serialize(format="patch", operation="add")]
    patches.append(before.serialize(format="patch", target=after, header_id="uuid:2", header_prev="uuid:1"))
    (folder / "rules.srl").write_text(RULES)
    answers = command("maintain", "rules.srl", input="".join(patches), encoding="utf-8")
    assert answers.returncode == 0, answers.stderr

    expected = set(sparule.infer(RULES, list(after.quads())).to_rdflib())
    assert len(expected) == 6
    assert set(rdflib.Dataset().parse(data=answers.stdout, format="patch").triples((None, None, None))) == expected
    maintainer = sparule.Maintainer(RULES)
    for patch in patches:
        maintainer.apply_patch(patch.encode())
    assert set(maintainer.to_rdflib()) == expected


def test_a_triple_stays_while_one_graph_has_it():
    maintainer = sparule.Maintainer(RULES, f"{PREFIX} :a :up :b . :g {{ :a :up :b }}".encode())
    assert not maintainer.update(remove=[(A, UP, B, G)])
    assert len(maintainer.update(remove=[(A, UP, B)]).removed) == 1


def test_an_update_that_fails_changes_nothing():
    def check(value):
        if value == C:
            raise KeyError("refused")
        if value == G:
            signal.raise_signal(signal.SIGINT)
            threading.Event().wait(0.2)
        return True

    text = RULES + " RULE { ?x a :Checked } WHERE { ?x :above ?y FILTER(:check(?y)) }"
    maintainer = sparule.Maintainer(
        sparule.Rules(text, custom_functions={EX + "check": check}), [(A, UP, B)], max_triples=8
    )
    before = set(maintainer.graph)
    for failure, added in [
        (KeyError, [(B, UP, C)]),
        (KeyboardInterrupt, [(B, UP, G)]),
        (sparule.LimitError, [(B, UP, Literal(number)) for number in range(9)]),
        (sparule.UsageError, [(Literal(1), UP, B)]),
    ]:
        with pytest.raises(failure):
            maintainer.update(remove=[(A, UP, B)], add=added)
        assert set(maintainer.graph) == before
    with pytest.raises(sparule.ParseError) as raised:
        maintainer.apply_patch(f"D {A} {UP} {B} .\nA {A} .\n".encode())
    assert raised.value.line == 2 and set(maintainer.graph) == before


def test_it_forgets_the_labels_of_nodes_that_are_gone():
    maintainer = sparule.Maintainer(PREFIX + "RULE { [] :about ?x } WHERE { ?x :up ?y }", [(A, UP, B)])
    first = list(maintainer)
    last = []
    for _ in range(100):
        nodes = [(BlankNode(), UP, A) for _ in range(100)]
        maintainer.update(remove=last, add=nodes)
        last = nodes
    maintainer.update(remove=last)
    assert list(maintainer) == first and len(maintainer._identities.shown) < 6000
