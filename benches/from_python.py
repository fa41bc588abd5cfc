#!/usr/bin/env python3
"""Time the Python package from an rdflib graph to an rdflib graph that also has the inferred triples, beside its peers.

Each reads the rules anew, and adds to a copy of the graph that is made beforehand. Exits 1 if a peer is faster.
"""

import argparse
import gc
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import owlrl
import rdflib
import reasonable
import shifty
import sparule
from timer import print_table

Closure = Callable[[rdflib.Graph], object]
# A peer that takes longer is run only once.
PATIENCE = 20


def by_reasonable(graph: rdflib.Graph) -> None:
    """Add what reasonable infers. It returns the input too, which need not be added again."""
    reasoner = reasonable.PyReasoner()
    reasoner.from_graph(graph)
    graph += (triple for triple in reasoner.reason() if triple not in graph)


def owl_by_sparule(graph: rdflib.Graph) -> None:
    """Add what OWL 2 RL infers."""
    graph += sparule.infer("builtin:owl2-rl", graph).to_rdflib()


def shacl_by_sparule(graph: rdflib.Graph) -> None:
    """Add what the graph's own SHACL rules infer."""
    graph += sparule.infer(graph, graph).to_rdflib()


TASKS: dict[str, dict[str, Closure]] = {
    "OWL 2 RL": {
        "sparule": owl_by_sparule,
        "reasonable": by_reasonable,
        "owlrl": lambda graph: owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph),
    },
    "SHACL rules": {"sparule": shacl_by_sparule, "shifty": lambda graph: shifty.infer(graph, in_place=True)},
}


def measure(closure: Closure, given: rdflib.Graph) -> tuple[float, int]:
    """Return the time of one run, and the number of triples that it added."""
    graph = rdflib.Graph(namespace_manager=given.namespace_manager)
    graph += given
    gc.collect()
    start = time.perf_counter()
    closure(graph)
    return time.perf_counter() - start, len(graph) - len(given)


def rows(given: rdflib.Graph, runs: int) -> Iterator[list[str]]:
    """Run the tools of each task in turn."""
    yield ["Rules", "Tool", "Added", "Time", "Beside sparule"]
    for task, tools in TASKS.items():
        results = {name: [measure(closure, given)] for name, closure in tools.items()}
        for name in [name for name in tools if results[name][0][0] < PATIENCE] * (runs - 1):
            results[name].append(measure(tools[name], given))
        times = {name: statistics.median(seconds for seconds, _ in own) for name, own in results.items()}
        for name, seconds in times.items():
            yield [task, name, f"{results[name][0][1]:,}", f"{seconds:.2f} s", f"{seconds / times['sparule']:.1f}×"]
        if min(times.values()) < times["sparule"]:
            sys.exit(1)


def main() -> None:
    """Print the table for the union of some files."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    warnings.simplefilter("ignore", sparule.RuleWarning)
    given = rdflib.Graph()
    for file in args.files:
        given.parse(file)
    # shifty would fetch them.
    given.remove((None, rdflib.OWL.imports, None))
    print_table(rows(given, args.runs))


if __name__ == "__main__":
    main()
