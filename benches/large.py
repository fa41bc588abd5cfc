#!/usr/bin/env python3
"""Time `sparule infer` on very large rule files, and on those that must stop at a limit."""

import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from timer import SPARULE, count_facts, measure, print_table


def data_block(triples: int) -> Iterator[str]:
    """One block of facts."""
    yield "DATA {"
    yield from (f":s{n} :p {n} ." for n in range(triples))
    yield "}"


def rule_chain(rules: int) -> Iterator[str]:
    """Rules of which each feeds the next."""
    yield "DATA { :a :p0 :b }"
    yield from (f"RULE {{ ?x :p{n + 1} ?y }} WHERE {{ ?x :p{n} ?y }}" for n in range(rules))


def long_body(patterns: int) -> Iterator[str]:
    """A recursive rule whose body is a path, over a ring."""
    yield "DATA {" + " ".join(f":n{n} :p :n{(n + 1) % 1000} ." for n in range(1000)) + "}"
    yield f"RULE {{ ?v0 :p ?v{patterns} }} WHERE {{"
    yield from (f"?v{n} :p ?v{n + 1} ." for n in range(patterns))
    yield "FILTER(?v0 = :n0 && ?v1 = :n1) }"


def endless(start: str, *steps: str) -> Iterator[str]:
    """Rules that compute new values from their own results, for ever."""
    yield f"DATA {{ :a :p {start} }}"
    yield from (f"RULE {{ :a :p ?w }} WHERE {{ :a :p ?v BIND({step} AS ?w) }}" for step in steps)


def row(title: str, lines: Iterable[str], triples: int | None) -> list[str]:
    """Time one file, which gives that many triples, or else exit 6."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (folder / "rules.srl").open("w") as rules:
            rules.write("PREFIX : <http://example.org/>\n")
            rules.writelines(f"{line}\n" for line in lines)
        command = [SPARULE, "infer", "rules.srl", "--format", "nt"]
        timing = measure("sparule", command, folder, exit_code=0 if triples else 6)
        if (found := count_facts(folder / "sparule.out")) != (triples or 0):
            sys.exit(f"{title}: {found} triples")
    return [title, "done" if triples else "exit 6", f"{timing.seconds:.2f} s", f"{timing.megabytes:.0f} MB"]


def rows() -> Iterator[list[str]]:
    """Run every case."""
    yield ["Rule file", "Outcome", "Time", "Memory"]
    for size in (200_000, 2_000_000):
        yield row(f"{size:,} triples in `DATA`", data_block(size), size)
    for size in (30_000, 300_000):
        yield row(f"{size:,} rules in a chain", rule_chain(size), size + 1)
    for size in (20, 200):
        yield row(f"a recursive body of {size} patterns", long_body(size), 1001)
    yield row("a counter without an end", endless("0", "?v + 1"), None)
    yield row("two new numbers from each", endless("1", "2 * ?v", "2 * ?v + 1"), None)
    yield row("a string that gains a letter", endless("'x'", "CONCAT(?v, 'x')"), None)
    yield row("a string that doubles", endless("'x'", "CONCAT(?v, ?v)"), None)


if __name__ == "__main__":
    print_table(rows())
