#!/usr/bin/env python3
"""Compare `builtin:owl2-rl` with another reasoner on the union of some files, triple by triple.

Prints both times and each kind of difference. Exits 1 on a difference of no known kind.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import owlrl
import pyoxigraph
import rdflib
import reasonable
from rdflib import OWL, RDF, RDFS, XSD, BNode, Literal, Node, URIRef
from timer import SPARULE

Triple = tuple[Node, Node, Node]

VIOLATES = URIRef("urn:sparule:vocabulary:violates")
OWLRL_ERRORS = "http://www.daml.org/2002/03/agents/agent-ont#"
SCHEMA = {RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range, OWL.equivalentClass, OWL.equivalentProperty}


def read(text: bytes) -> set[Triple]:
    """Parse N-Triples, keeping blank node labels so that two results can be compared."""

    def node(term: object) -> Node:
        if isinstance(term, pyoxigraph.Literal):
            is_plain = term.language or term.datatype.value == str(XSD.string)
            return Literal(term.value, term.language, None if is_plain else term.datatype.value, normalize=False)
        if isinstance(term, pyoxigraph.BlankNode):
            return BNode(term.value)
        return URIRef(str(term)[1:-1])

    quads = pyoxigraph.parse(text, pyoxigraph.RdfFormat.N_TRIPLES)
    return {(node(quad.subject), node(quad.predicate), node(quad.object)) for quad in quads}


def close(peer: str, given: set[Triple]) -> tuple[set[Triple], float]:
    """Return the peer's closure, and its time without parsing or writing."""
    graph = rdflib.Graph()
    for triple in given:
        graph.add(triple)
    if peer == "owlrl":
        start = time.perf_counter()
        owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
        return set(graph), time.perf_counter() - start
    reasoner = reasonable.PyReasoner()
    reasoner.from_graph(graph)
    start = time.perf_counter()
    closure, seconds = reasoner.reason(), time.perf_counter() - start
    plain = {o: Literal(str(o)) for _, _, o in closure if isinstance(o, Literal) and o.datatype == XSD.string}
    return {(s, p, plain.get(o, o)) for s, p, o in closure}, seconds


def only_theirs(triple: Triple, closure: set[Triple]) -> str | None:
    """Name the kind of a triple that we do not derive."""
    subject, predicate, value = triple
    if isinstance(subject, Literal) or not isinstance(predicate, URIRef):
        return "not RDF"
    if predicate == OWL.sameAs and subject == value:
        return "the same as itself"
    if OWLRL_ERRORS in f"{predicate} {value}":
        return "report of an inconsistency"
    if value == RDFS.Datatype or (predicate == OWL.disjointWith and str(subject).startswith(str(XSD))):
        return "built-in datatype"
    if (predicate, value) == (RDF.type, OWL.Thing):
        return "instance of owl:Thing"
    if predicate in SCHEMA and subject == value and (subject, RDF.type, RDF.Property) in closure:
        return "an rdf:Property as its own subproperty"
    return None


def only_ours(peer: str, triple: Triple) -> str | None:
    """Name the kind of a triple that the peer does not derive."""
    subject, predicate, value = triple
    if predicate == VIOLATES:
        return "report of an inconsistency"
    if predicate in SCHEMA and subject == value:
        return "its own subclass or subproperty"
    if peer == "reasonable" and (predicate in SCHEMA or value == OWL.AnnotationProperty):
        return "schema rule"
    return None


def differences(
    peer: str, given: set[Triple], ours: set[Triple], theirs: set[Triple]
) -> tuple[Counter[tuple[str, str]], list[str]]:
    """Count the differences by side and kind, and list those of no known kind."""
    closure = given | ours
    found = [(peer, only_theirs(triple, closure), triple) for triple in theirs - ours]
    found += [("sparule", only_ours(peer, triple), triple) for triple in ours - theirs]
    unexplained = sorted(f"  only {side}: {' '.join(map(str, triple))}" for side, kind, triple in found if not kind)
    reports = {side for side, kind, _ in found if kind == "report of an inconsistency"}
    if peer == "owlrl" and len(reports) == 1:
        unexplained.append(f"  only {reports.pop()} finds an inconsistency")
    return Counter((side, kind or "UNEXPLAINED") for side, kind, _ in found), unexplained


def main() -> int:
    """Run both reasoners, and sort their differences."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=["owlrl", "reasonable"])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--sparule", default=SPARULE)
    args = parser.parse_args()

    def sparule(*words: object) -> bytes:
        command = [args.sparule, "infer", *map(str, words), "--format", "nt"]
        return subprocess.run(command, check=True, input=b"", stdout=subprocess.PIPE).stdout

    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "data.nt")
        data.write_bytes(sparule("-", *args.files, "--all"))
        given = read(data.read_bytes())
        start = time.perf_counter()
        output = sparule("builtin:owl2-rl", data)
        our_time = time.perf_counter() - start
    ours = read(output) - given
    theirs, their_time = close(args.peer, given)
    theirs -= given
    kinds, unexplained = differences(args.peer, given, ours, theirs)
    times = f"sparule {our_time:.2f} s, {args.peer} {their_time:.2f} s"
    print(f"{args.files[0]}: {len(ours & theirs)} inferred by both; {times}")
    for (side, kind), number in sorted(kinds.items()):
        print(f"  only {side}: {number}, {kind}")
    for line in unexplained[:40]:
        print(line)
    return 1 if unexplained else 0


if __name__ == "__main__":
    sys.exit(main())
