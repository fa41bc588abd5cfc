#!/usr/bin/env python3
"""Time an update beside pyoxigraph, and queries on many graphs beside the same triples in one. Prints Markdown tables.

Exits 1 if any two results differ.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random

from timer import SPARULE, print_table, take_turns

EX = "http://example.org/"
PREFIX = f"PREFIX : <{EX}>\n"
PREDICATES = 10
UPDATE = "DELETE { ?s :p0 ?o } INSERT { ?s :renamed ?o } WHERE { ?s :p0 ?o }"
PYOXIGRAPH = """
import pyoxigraph as ox
store = ox.Store()
store.bulk_load(path="data.nt")
store.update(open("change.ru").read())
store.dump("pyoxigraph.nt", from_graph=ox.DefaultGraph())
"""
# Each pattern is asked inside `GRAPH ?g`, and by itself.
PATTERNS = {
    "all triples": "?s ?p ?o",
    "a join of three": "?s :kind :k1 ; :about ?topic ; :value ?value",
    "a negation": "?s :value ?value FILTER NOT EXISTS { ?s :kind :k1 }",
    "a path": "?s :kind :k1 ; :about+ ?topic",
}


def lines_of(path: Path) -> tuple[int, int]:
    """Return the number of lines of a file, and a hash of them that does not depend on their order."""
    number = 0
    digest = 0
    with path.open("rb") as lines:
        for line in lines:
            number += 1
            digest += hash(line)
    return number, digest


def update_rows(folder: Path, args: argparse.Namespace) -> Iterator[list[str]]:
    """Rename one of ten predicates, from file to file."""
    random = Random(1)
    subjects = int(100_000 * args.scale)
    with (folder / "data.nt").open("w") as data:
        for subject in range(subjects):
            for predicate in range(PREDICATES):
                number = random.randrange(subjects)
                value = f'"text {number}"' if predicate % 2 else f"<{EX}s{number}>"
                data.write(f"<{EX}s{subject}> <{EX}p{predicate}> {value} .\n")
    (folder / "change.ru").write_text(PREFIX + UPDATE)
    commands = {
        "sparule": [args.sparule, "update", "change.ru", "data.nt", "-o", "sparule.nt"],
        "pyoxigraph": [sys.executable, "-c", PYOXIGRAPH],
    }
    ours, theirs = take_turns(commands, folder, args.runs).values()
    if lines_of(folder / "sparule.nt") != lines_of(folder / "pyoxigraph.nt"):
        sys.exit("the updated files differ")
    yield ["Triples", "Rewritten", "sparule", "pyoxigraph", "Speed-up"]
    yield [
        f"{subjects * PREDICATES:,}",
        f"{subjects:,}",
        str(ours),
        str(theirs),
        f"{theirs.seconds / ours.seconds:.1f}×",
    ]


def query_rows(folder: Path, args: argparse.Namespace) -> Iterator[list[str]]:
    """Count solutions in a million graphs of four triples."""
    random = Random(1)
    with (folder / "many.nq").open("w") as many, (folder / "one.nt").open("w") as one:
        for graph in range(int(1_000_000 * args.scale)):
            properties = {
                "kind": f"<{EX}k{random.randrange(10)}>",
                "about": f"<{EX}topic{random.randrange(50_000)}>",
                "author": f"<{EX}person{random.randrange(5_000)}>",
                "value": f'"{random.randrange(100_000)}"',
            }
            for name, value in properties.items():
                triple = f"<{EX}claim{graph}> <{EX}{name}> {value}"
                many.write(f"{triple} <{EX}graph{graph}> .\n")
                one.write(f"{triple} .\n")
    (folder / "none.srl").write_text("")
    yield ["Query", "A million graphs", "One graph", "Time", "Memory"]
    for name, pattern in PATTERNS.items():
        (folder / "many.rq").write_text(f"{PREFIX}SELECT (COUNT(*) AS ?n) {{ GRAPH ?g {{ {pattern} }} }}")
        (folder / "one.rq").write_text(f"{PREFIX}SELECT (COUNT(*) AS ?n) {{ {pattern} }}")
        commands = {
            "many": [args.sparule, "query", "none.srl", "many.nq", "--sparql", "many.rq"],
            "one": [args.sparule, "query", "none.srl", "one.nt", "--sparql", "one.rq"],
        }
        in_many, in_one = take_turns(commands, folder, args.runs).values()
        if lines_of(folder / "many.out") != lines_of(folder / "one.out"):
            sys.exit(f"the counts of {name} differ")
        ratios = [in_many.seconds / in_one.seconds, in_many.megabytes / in_one.megabytes]
        yield [name, str(in_many), str(in_one), *(f"{ratio:.1f}×" for ratio in ratios)]


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sparule", default=SPARULE, help="the absolute path of the command")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        print_table(update_rows(Path(name), args))
        print()
        print_table(query_rows(Path(name), args))


if __name__ == "__main__":
    main()
