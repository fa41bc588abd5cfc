#!/usr/bin/env python3
"""Hold `builtin:owl2-rl` to owlrl on seeded random ontologies. Exits 1 on a difference of no known kind."""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from random import Random

from owl import Triple, close, differences, read
from timer import SPARULE

PROLOGUE = """PREFIX : <http://example.org/> PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
"""
INDIVIDUALS, CLASSES = [":a", ":b", ":c", ":d"], [":A", ":B", ":C"]
OBJECT_PROPERTIES, DATA_PROPERTIES = [":p", ":q", ":r"], [":u", ":v"]
# owlrl compares literals as Python does, to which 7, 7e0 and 1, true are alike. So those are kept apart here.
LITERALS = ["7", '"7"^^xsd:int', '"07"^^xsd:integer', "8", '"x"', "true", '"1"^^xsd:boolean']
DATATYPES = ["xsd:integer", "xsd:string", "xsd:boolean"]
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
            f"{data} a owl:InverseFunctionalProperty",
        ]
    )


def ontology(rng: Random) -> Iterator[str]:
    """Pick some axioms and some facts."""
    yield from (axiom(rng) for _ in range(rng.randint(2, 5)))
    for _ in range(rng.randint(4, 8)):
        predicates, objects = rng.choice(
            [(["a"], CLASSES), (OBJECT_PROPERTIES, INDIVIDUALS), (OBJECT_PROPERTIES, INDIVIDUALS), (DATA_PROPERTIES, LITERALS)]
        )
        yield f"{rng.choice(INDIVIDUALS)} {rng.choice(predicates)} {rng.choice(objects)}"


def infer(rules: str, text: bytes) -> bytes:
    """Return the closure, as N-Triples."""
    command = [SPARULE, "infer", rules, "-", "--all", "--format", "nt"]
    return subprocess.run(command, input=text, capture_output=True, check=True).stdout


def main() -> int:
    """Compare the two on each seed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds, failed, shared = parser.parse_args().seeds, 0, 0
    for seed in range(seeds):
        text = "".join(f"{statement} .\n" for statement in ontology(Random(seed)))
        data = infer("/dev/null", (PROLOGUE + text).encode())
        given: set[Triple] = read(data)
        ours, theirs = read(infer("builtin:owl2-rl", data)) - given, close("owlrl", given)[0] - given
        shared += sum(str(subject).startswith("http://example.org/") for subject, _, _ in ours & theirs)
        if unexplained := differences("owlrl", given, ours, theirs)[1]:
            failed += 1
            print(f"seed {seed}\n{text}", *unexplained[:5], sep="\n")
    print(f"{seeds - failed} of {seeds} ontologies agree, with {shared} inferences about their own terms")
    return 1 if failed or shared < seeds else 0


if __name__ == "__main__":
    sys.exit(main())
