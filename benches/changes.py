#!/usr/bin/env python3
"""Time `sparule maintain` beside a fresh `sparule infer`, or watch its memory. Prints a Markdown table.

Exits 1 if the maintained triples differ from those of a fresh run.
"""

import argparse
import re
import statistics
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random

from timer import SPARULE, generated, measure, print_table

WORKLOADS = ["closure", "nonlinear", "samegen", "campus", "defaults"]
SEED = 1
REMOVED = 5
RESTORED = 3
# A node in more triples than this is not renamed, since that would be no small change.
MOST_USES = 20


class Session:
    """A running `sparule maintain`, and the triples that its answers add up to."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        """Read the first answer."""
        self.process = process
        self.inferred: set[str] = set()
        self._take_in(self._answer())

    def apply(self, removed: list[str], added: list[str]) -> float:
        """Send a transaction, and return the time until the end of its answer."""
        rows = ["TX .", *(f"D {triple}" for triple in removed), *(f"A {triple}" for triple in added), "TC .\n"]
        start = time.perf_counter()
        print("\n".join(rows), end="", file=self.process.stdin, flush=True)
        answer = self._answer()
        seconds = time.perf_counter() - start
        self._take_in(answer)
        return seconds

    def megabytes(self, measure: str) -> float:
        """Return `VmRSS`, which is the resident memory, or its peak `VmHWM`."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(rf"{measure}:\s+(\d+)", status)[0]) / 1024

    def _answer(self) -> list[str]:
        rows: list[str] = []
        for row in self.process.stdout or ():
            if row.startswith("TC"):
                return rows[1:]
            rows.append(row)
        sys.exit("sparule maintain ended without an answer")

    def _take_in(self, rows: list[str]) -> None:
        for row in rows:
            triple = row[2:].rstrip()
            if (triple in self.inferred) == row.startswith("A"):
                sys.exit(f"this row changes nothing: {row}")
            self.inferred ^= {triple}


@contextmanager
def maintained(folder: Path) -> Iterator[Session]:
    """Start `sparule maintain` on a workload."""
    command = [SPARULE, "maintain", "rules.srl", "data.nt"]
    with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Session(process)


def shuffled_data(folder: Path, random: Random) -> deque[str]:
    """Return the triples of a workload, in a random order."""
    triples = sorted(set((folder / "data.nt").read_text().splitlines()))
    random.shuffle(triples)
    return deque(triples)


def fresh_run(folder: Path, given: deque[str], session: Session) -> float:
    """Return the time of a fresh run on some triples, and hold the session to its result."""
    (folder / "data.nt").write_text("".join(f"{triple}\n" for triple in given))
    timing = measure("fresh", [SPARULE, "infer", "rules.srl", "data.nt", "--format", "nt"], folder)
    if session.inferred != set((folder / "fresh.out").read_text().splitlines()):
        sys.exit("the maintained triples differ from those of a fresh run")
    return timing.seconds


def speed(names: list[str], scale: float, transactions: int) -> Iterator[list[str]]:
    """Yield the rows of a table. Each transaction removes some triples, and puts back a few that went earlier."""
    yield ["Workload", "First run", "A change", "A fresh run", "Speed-up"]
    ratios = []
    for name in names:
        random = Random(SEED)
        with generated(name, scale, SEED) as folder:
            given = shuffled_data(folder, random)
            gone: list[str] = []
            times = []
            start = time.perf_counter()
            with maintained(folder) as session:
                first = f"{time.perf_counter() - start:.2f} s, {session.megabytes('VmRSS'):.0f} MB"
                for _ in range(transactions):
                    added = [gone.pop(random.randrange(len(gone))) for _ in range(min(RESTORED, len(gone)))]
                    removed = [given.pop() for _ in range(min(REMOVED, len(given)))]
                    gone += removed
                    given.extendleft(added)
                    times.append(session.apply(removed, added))
            fresh = fresh_run(folder, given, session)
        change = statistics.mean(times)
        ratios.append(fresh / change)
        yield [f"`{name}`", first, f"{1000 * change:.1f} ms", f"{fresh:.2f} s", f"{ratios[-1]:.0f}×"]
    yield ["geometric mean", "", "", "", f"{statistics.geometric_mean(ratios):.0f}×"]


def memory(names: list[str], scale: float, transactions: int) -> Iterator[list[str]]:
    """Yield the rows of a table. Each transaction renames a node throughout, so the size stays and the terms do not."""
    yield ["Workload", "At first", "At the end", "Peak", "End over first", "A change", "The slowest"]
    for name in names:
        random = Random(SEED)
        with generated(name, scale, SEED) as folder:
            triples = [triple.split(" ", 2) for triple in shuffled_data(folder, random)]
            uses: dict[str, list[list[str]]] = {triple[0]: [] for triple in triples}
            for triple in triples:
                for node in {triple[0], triple[2].removesuffix(" .")} & uses.keys():
                    uses[node].append(triple)
            nodes = [node for node in uses if len(uses[node]) <= MOST_USES and "#" not in node]
            times = []
            with maintained(folder) as session:
                first = session.megabytes("VmRSS")
                for number in range(transactions):
                    position = random.randrange(len(nodes))
                    old = nodes[position]
                    new = nodes[position] = f"<http://example.org/renamed/{number}>"
                    uses[new] = uses.pop(old)
                    removed = [" ".join(triple) for triple in uses[new]]
                    for triple in uses[new]:
                        triple[:] = [term.replace(old, new) for term in triple]
                    times.append(session.apply(removed, [" ".join(triple) for triple in uses[new]]))
                last = session.megabytes("VmRSS")
                peak = session.megabytes("VmHWM")
            fresh_run(folder, deque(" ".join(triple) for triple in triples), session)
        sizes = [f"{size:.0f} MB" for size in (first, last, peak)]
        durations = [f"{1000 * statistics.mean(times):.1f} ms", f"{1000 * max(times):.0f} ms"]
        yield [f"`{name}`", *sizes, f"{last / first:.2f}", *durations]


def main() -> None:
    """Print the table that is named."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=["speed", "memory"])
    parser.add_argument("workloads", nargs="*", default=WORKLOADS)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--transactions", type=int, help="default: 200 for the speed, and 100,000 for the memory")
    args = parser.parse_args()
    if args.table == "speed":
        print_table(speed(args.workloads, args.scale, args.transactions or 200))
    else:
        print_table(memory(args.workloads, args.scale, args.transactions or 100_000))


if __name__ == "__main__":
    main()
