#!/usr/bin/env python3
"""Exit 1 unless sparule and its peers have inferred the same triples, by their output files in a folder."""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from random import Random

from model import Triple, Workload
from syntaxes import Relations, lp_term, nt_term
from workloads import WORKLOADS

ARGUMENT = re.compile(r'"(?:[^"\\]|\\.)*"|[^,]+')
HELPER_RELATION = "aux"


def lines(path: Path) -> set[str]:
    """Return the lines of a file."""
    return set(path.read_text().splitlines())


def as_triples(facts: set[str], workload: Workload) -> Iterator[str]:
    """Turn gringo's facts back into lines of N-Triples."""
    patterns: list[Triple] = [*workload.data, *(each for rule in workload.rules for each in rule.patterns())]
    constants = {term for pattern in patterns for term in pattern if term[0] != "?"}
    by_symbol = {lp_term(term): term for term in constants}
    relations = Relations(workload.rules).general(rule.head for rule in workload.rules)
    for fact in facts:
        relation, _, arguments = fact.removesuffix(").").partition("(")
        if relation.startswith(HELPER_RELATION):
            continue
        # A computed number is in neither the data nor the rules, and is written alike in both syntaxes.
        values = (by_symbol.get(symbol, symbol) for symbol in ARGUMENT.findall(arguments))
        terms = [next(values) if term[0] == "?" else term for term in relations[relation]]
        yield " ".join(map(nt_term, terms)) + " ."


def main() -> None:
    """Compare with each peer that has run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=WORKLOADS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("peers", nargs="+", choices=["gringo", "nemo"])
    parser.add_argument("--scale", type=float, required=True)
    parser.add_argument("--seed", type=int, required=True)
    args = parser.parse_args()
    ours = lines(args.folder / "sparule.out")
    for peer in args.peers:
        if peer == "gringo":
            workload = WORKLOADS[args.workload](Random(args.seed), args.scale)
            theirs = set(as_triples(lines(args.folder / "gringo.out") - lines(args.folder / "data.lp"), workload))
        else:
            # Nemo writes each small integer as an xsd:int.
            theirs = {line.replace("#int>", "#integer>") for line in lines(args.folder / "nemo" / "inferred.nt")}
        if ours != theirs:
            only_ours = sorted(ours - theirs)[:3]
            only_theirs = sorted(theirs - ours)[:3]
            sys.exit(f"{args.workload}: only sparule inferred {only_ours}, and only {peer} {only_theirs}")


if __name__ == "__main__":
    main()
