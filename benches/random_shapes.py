"""Hold SHACL validation to pySHACL's, on seeded random shapes and graphs."""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

import pyshacl
import rdflib
from rdflib.namespace import SH

PREFIXES = """PREFIX : <http://example.org/> PREFIX sh: <http://www.w3.org/ns/shacl#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
"""
NODES = [":a", ":b", ":c", ":d", ":e"]
LITERALS = ["1", "2", "7", "2.5", '"x"', '"xyz"', '"x"@en', '"y"@en', '"x"@de']
CLASSES = [":A", ":B", ":C"]
PREDICATES = [":p", ":q", ":r"]
SHARED_SHAPES = 3

Results = Counter[tuple[str, ...]]


def data(random: Random) -> str:
    """Return a small graph with cycles, literals and a hierarchy of classes."""
    triples = [f"{random.choice(CLASSES)} rdfs:subClassOf {random.choice(CLASSES)} ." for _ in range(2)]
    triples += [f"{random.choice(NODES)} a {random.choice(CLASSES)} ." for _ in range(5)]
    for _ in range(random.randint(5, 20)):
        triples.append(f"{random.choice(NODES)} {random.choice(PREDICATES)} {random.choice(NODES * 2 + LITERALS)} .")
    return "\n".join(triples)


def path(random: Random, depth: int = 2) -> str:
    """Return a property path of any kind."""
    if depth == 0 or random.random() < 0.6:
        return random.choice(PREDICATES)
    first = path(random, depth - 1)
    second = path(random, depth - 1)
    repeat = random.choice(["zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"])
    inverse = f"[ sh:inversePath {random.choice(PREDICATES)} ]"
    alternative = f"[ sh:alternativePath ({first} {second}) ]"
    return random.choice([f"({first} {second})", alternative, inverse, f"[ sh:{repeat} {first} ]"])


def plain_constraints(random: Random, has_path: bool) -> list[str]:
    """Return one constraint of each kind that refers to no shape."""
    constraints = [
        f"sh:class {random.choice(CLASSES)}",
        f"sh:datatype {random.choice(['xsd:integer', 'xsd:string', 'xsd:decimal'])}",
        f"sh:nodeKind {random.choice(['sh:IRI', 'sh:Literal', 'sh:BlankNodeOrLiteral'])}",
        f"sh:{random.choice(['min', 'max'])}{random.choice(['In', 'Ex'])}clusive 2",
        f"sh:{random.choice(['min', 'max'])}Length {random.randint(1, 3)}",
        'sh:pattern "[abx]$"',
        'sh:languageIn ("en")',
        f"sh:in ({' '.join(random.sample(NODES + LITERALS, 5))})",
        f"sh:hasValue {random.choice(NODES + LITERALS)}",
        f"sh:equals {random.choice(PREDICATES)}",
        f"sh:disjoint {random.choice(PREDICATES)}",
        "sh:closed true ; sh:ignoredProperties (:p :q)",
    ]
    if has_path:
        constraints += [f"sh:minCount {random.randint(1, 3)}", f"sh:maxCount {random.randint(0, 3)}"]
        constraints.append("sh:uniqueLang true")
    return constraints


def body(random: Random, depth: int, shared: int, has_path: bool) -> str:
    """Return the constraints of a shape, which may refer to the first `shared` named shapes."""

    def inner() -> str:
        if shared and random.random() < 0.4:
            return f":S{random.randrange(shared)}"
        return f"[ {body(random, depth - 1, shared, False)} ]"

    constraints = random.sample(plain_constraints(random, has_path), random.randint(0 if depth else 1, 2))
    if depth:
        kinds = ["node", "not", "and", "or", "xone", "property", "property"] + ["qualified"] * has_path
        for kind in sorted(set(random.choices(kinds, k=2))):
            if kind == "property":
                constraints.append(f"sh:property [ sh:path {path(random)} ; {body(random, depth - 1, shared, True)} ]")
            elif kind == "qualified":
                bound = f"sh:qualified{random.choice(['Min', 'Max'])}Count {random.randint(1, 3)}"
                constraints.append(f"sh:qualifiedValueShape {inner()} ; {bound}")
            elif kind in ("node", "not"):
                constraints.append(f"sh:{kind} {inner()}")
            else:
                constraints.append(f"sh:{kind} ([ sh:node {inner()} ] [ sh:node {inner()} ])")
    return " ; ".join(constraints)


def shapes(random: Random) -> str:
    """Return some named shapes, of which the later ones use the earlier ones."""
    lines = []
    for number in range(SHARED_SHAPES + 1):
        targets = [
            f"sh:targetClass {random.choice(CLASSES)}",
            f"sh:targetNode {random.choice(NODES + LITERALS)}, :absent",
            f"sh:targetSubjectsOf {random.choice(PREDICATES)}",
            f"sh:targetObjectsOf {random.choice(PREDICATES)}",
        ]
        lines.append(f":S{number} a sh:NodeShape ; {random.choice(targets)} ; {body(random, 2, number, False)} .")
    return "\n".join(lines)


def results(report: rdflib.Graph) -> Results:
    """Count the results of a report by their focus node, value and component."""
    names = (SH.focusNode, SH.value, SH.sourceConstraintComponent)
    found = report.objects(None, SH.result)
    return Counter(tuple(repr(report.value(result, name)) for name in names) for result in found)


def ours(sparule: Path, folder: Path) -> Results:
    """Validate the files of a folder with the command."""
    command = [str(sparule.resolve()), "validate", "--shapes", "shapes.ttl", "data.ttl", "--format", "nt"]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    if done.returncode > 1:
        sys.exit(done.stderr.decode())
    return results(rdflib.Graph().parse(data=done.stdout, format="nt"))


def theirs(folder: Path) -> Results:
    """Validate the files of a folder with pySHACL."""
    graphs = [rdflib.Graph().parse(folder / name) for name in ("data.ttl", "shapes.ttl")]
    _, report, _ = pyshacl.validate(graphs[0], shacl_graph=graphs[1], max_validation_depth=100)
    return results(report)


def main() -> int:
    """Print each case that differs, and fail if there is one."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sparule", type=Path, default=Path("target/release/sparule"))
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, default=100)
    arguments = parser.parse_args()
    differing = 0
    total = 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for seed in range(arguments.seed, arguments.seed + arguments.cases):
            random = Random(seed)
            texts = {"shapes.ttl": shapes(random), "data.ttl": data(random)}
            for name, text in texts.items():
                (folder / name).write_text(PREFIXES + text)
            found = ours(arguments.sparule, folder)
            wanted = theirs(folder)
            total += wanted.total()
            if found != wanted:
                differing += 1
                print(f"seed {seed}: only ours {list(found - wanted)[:3]}, only theirs {list(wanted - found)[:3]}")
                print(*texts.values(), sep="\n")
    print(f"{arguments.cases} cases, {total} results, {differing} cases differ")
    return 1 if differing or not total else 0


if __name__ == "__main__":
    sys.exit(main())
