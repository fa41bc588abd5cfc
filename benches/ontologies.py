#!/usr/bin/env python3
"""Hold `builtin:owl2-rl` to owlrl on seeded random ontologies. Exits 1 on a difference of no known kind.

owlrl does not know that two spellings are one value. So it gets an individual for each value, with its datatypes.
"""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from itertools import combinations
from random import Random

from owl import VIOLATES, Triple, close, differences, read
from rdflib import Literal, Node
from timer import SPARULE

PROLOGUE = """PREFIX : <http://example.org/> PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
"""
OWL_2_RL = "builtin:owl2-rl"
INDIVIDUALS, CLASSES = [":a", ":b", ":c", ":d"], [":A", ":B", ":C"]
OBJECT_PROPERTIES, DATA_PROPERTIES = [":p", ":q", ":r"], [":u", ":v"]
# Each value has its datatype and its spellings.
VALUES = {
    "seven": ("integer", ["7", '"07"^^xsd:int', "7.0"]),
    "eight": ("integer", ["8"]),
    "floating": ("double", ["7e0", "70e-1"]),
    "nan": ("double", ['"NaN"^^xsd:double']),
    "text": ("string", ['"7"', '"7"^^xsd:token']),
    "yes": ("boolean", ["true", '"1"^^xsd:boolean']),
}
LITERALS = [spelling for _, spellings in VALUES.values() for spelling in spellings]
DATATYPES = sorted({f"xsd:{datatype}" for datatype, _ in VALUES.values()})
VALUE = "urn:value:"
CHARACTERISTICS = ["Transitive", "Symmetric", "Functional", "InverseFunctional", "Asymmetric", "Irreflexive"]


def property_expression(rng: Random) -> str:
    """Pick an object property, or its inverse."""
    name = rng.choice(OBJECT_PROPERTIES)
    return f"[ owl:inverseOf {name} ]" if rng.random() < 0.4 else name


def axiom(rng: Random) -> str:
    """Pick an axiom of the profile."""
    one, other, third = (property_expression(rng) for _ in range(3))
    (first, second), data = rng.sample(CLASSES, 2), rng.choice(DATA_PROPERTIES)
    literal, datatype = rng.choice(LITERALS), rng.choice(DATATYPES)
    return rng.choice(
        [
            f"{first} rdfs:subClassOf {second}",
            f"{first} owl:disjointWith {second}",
            f"{one} rdfs:subPropertyOf {other}",
            f"{one} rdfs:{rng.choice(['domain', 'range'])} {first}",
            f"{one} a owl:{rng.choice(CHARACTERISTICS)}Property",
            f"{one} owl:propertyChainAxiom ( {other} {third} )",
            f"[ owl:onProperty {one} ; owl:someValuesFrom {first} ] rdfs:subClassOf {second}",
            f"{first} rdfs:subClassOf [ owl:onProperty {one} ; owl:allValuesFrom {second} ]",
            f"{first} owl:equivalentClass [ owl:onProperty {one} ; owl:hasValue {rng.choice(INDIVIDUALS)} ]",
            f"{first} rdfs:subClassOf [ owl:onProperty {one} ; owl:maxCardinality 1 ]",
            f"[ owl:onProperty {data} ; owl:hasValue {literal} ] rdfs:subClassOf {first}",
            f"[ owl:onProperty {data} ; owl:someValuesFrom {datatype} ] rdfs:subClassOf {first}",
            f"[ owl:onProperty {data} ; owl:someValuesFrom [ owl:oneOf ( {literal} ) ] ] rdfs:subClassOf {first}",
            f"{data} a owl:{rng.choice(['Functional', 'InverseFunctional'])}Property",
            f"{data} rdfs:range {datatype}",
            # owlrl ignores the last property of a key.
            f"{first} owl:hasKey ( {rng.choice([one, data])} {data} {data} )",
        ]
    )


def ontology(rng: Random) -> Iterator[str]:
    """Pick some axioms and some facts."""
    yield from (axiom(rng) for _ in range(rng.randint(2, 5)))
    for _ in range(rng.randint(4, 8)):
        predicates, objects = rng.choice(
            [
                (["a"], CLASSES),
                (OBJECT_PROPERTIES, INDIVIDUALS),
                (OBJECT_PROPERTIES, INDIVIDUALS),
                (DATA_PROPERTIES, LITERALS),
            ]
        )
        yield f"{rng.choice(INDIVIDUALS)} {rng.choice(predicates)} {rng.choice(objects)}"


def infer(rules: str, text: bytes) -> bytes:
    """Return the closure, as N-Triples."""
    command = [SPARULE, "infer", rules, "-", "--all", "--format", "nt"]
    return subprocess.run(command, input=text, capture_output=True, check=True).stdout


def individuals_for_values() -> tuple[dict[Node, Node], set[Triple]]:
    """Return the individual of each literal, and what is true of those individuals."""
    text = "".join(
        f"<{VALUE}{name}> :spelled {', '.join(spellings)} ; a xsd:{datatype} ."
        + "".join(f"<{VALUE}{name}> owl:differentFrom <{VALUE}{other}> ." for other in VALUES if other != name)
        for name, (datatype, spellings) in VALUES.items()
    )
    text += "".join(f"{one} owl:disjointWith {other} ." for one, other in combinations(DATATYPES, 2))
    triples = read(infer("/dev/null", (PROLOGUE + text).encode()))
    spelled = {triple for triple in triples if isinstance(triple[2], Literal)}
    return {literal: value for value, _, literal in spelled}, triples - spelled


def main() -> int:
    """Compare the two on each seed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds, failed, shared = parser.parse_args().seeds, 0, 0
    individuals, facts = individuals_for_values()
    for seed in range(seeds):
        text = "".join(f"{statement} .\n" for statement in ontology(Random(seed)))
        data = infer("/dev/null", (PROLOGUE + text).encode())
        given, ours = ({(s, p, individuals.get(o, o)) for s, p, o in read(nt)} for nt in (data, infer(OWL_2_RL, data)))
        theirs = {triple for triple in close("owlrl", given | facts)[0] - facts if not str(triple[0]).startswith(VALUE)}
        unexplained = differences("owlrl", given, ours - given, theirs - given)[1]
        if any(predicate == VIOLATES for _, predicate, _ in ours):
            # There, owlrl goes on to make different values the same.
            unexplained = [line for line in unexplained if line.endswith("inconsistency")]
        else:
            shared += sum(str(subject).startswith("http://example.org/") for subject, _, _ in ours - given)
        if unexplained:
            failed += 1
            print(f"seed {seed}\n{text}", *unexplained[:5], sep="\n")
    print(f"{seeds - failed} of {seeds} ontologies agree, with {shared} inferences about their own terms")
    return 1 if failed or shared < seeds else 0


if __name__ == "__main__":
    sys.exit(main())
