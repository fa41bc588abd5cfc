#!/usr/bin/env python3
"""Time `sparule infer` as a whole process, and print a Markdown table. Exits 1 if a result is wrong.

`peers` compares the triples, and the other tables compare their number.

peers     beside gringo and Nemo; gringo reads facts converted beforehand, and so parses no RDF
ascent    beside the recursive workloads as Ascent compiles them; build benches/ascent first
phases    the share of reading, inference and writing, and the memory per stored triple
scaling   from --scale to ten times that
store     `--engine store` beside a naive loop on pyoxigraph
endpoint  `--endpoint` and `--pull` beside a naive loop on the same server; it overwrites the graphs urn:bench:*
"""

import argparse
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import naive
from server import loaded
from timer import SPARULE, count_facts, generated, measure, print_table, take_turns
from workloads import SEED, WORKLOADS

STALLS_ON = {"gringo": {"disorder"}, "nemo": {"chain", "taxonomy"}}
NEMO = (
    "from nmo_python import NemoEngine, NemoOutputManager, load_file;"
    "e = NemoEngine(load_file('rules.rls')); e.reason();"
    "e.write_result('inferred', NemoOutputManager('nemo', overwrite=True))"
)
GRINGO = ["gringo", "--text", "rules.lp", "data.lp"]
ASCENT = str(Path(__file__).resolve().with_name("ascent") / "target/release/examples/compiled")
AGREEMENT = [sys.executable, str(Path(__file__).resolve().with_name("agreement.py"))]
NAIVE = [sys.executable, str(Path(naive.__file__).resolve())]

Rows = Iterator[list[str]]


def sparule(args: argparse.Namespace, *flags: str) -> list[str]:
    """Return the command that infers from file to file."""
    return [str(args.sparule.resolve()), "infer", "rules.srl", "data.nt", "--format", "nt", *flags]


def folders(args: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    """Generate each chosen workload in turn."""
    for name in args.workloads:
        with generated(name, args.scale, args.seed) as folder:
            yield name, folder


def agreed(name: str, ours: int, theirs: int) -> str:
    """Return a count on which two engines must agree."""
    if ours != theirs:
        sys.exit(f"{name}: sparule inferred {ours} triples, its peer {theirs}")
    return f"{ours:,}"


def peers(args: argparse.Namespace) -> Rows:
    """Compare with the faster of the two Datalog engines."""
    yield ["Workload", "Inferred", "sparule", "gringo", "Nemo", "Speed-up"]
    speedups = []
    for name, folder in folders(args):
        known = {"sparule": sparule(args), "gringo": GRINGO, "nemo": [sys.executable, "-c", NEMO]}
        commands = {engine: command for engine, command in known.items() if name not in STALLS_ON.get(engine, ())}
        timings = take_turns(commands, folder, args.runs)
        # Another process holds the triples, since a child's peak memory starts from that of this one.
        size = ["--scale", str(args.scale), "--seed", str(args.seed)]
        subprocess.run([*AGREEMENT, name, str(folder), *list(commands)[1:], *size], check=True)
        inferred = f"{count_facts(folder / 'sparule.out'):,}"
        seconds = [timing.seconds for timing in timings.values()]
        speedups.append(min(seconds[1:]) / seconds[0])
        cells = [str(timings.get(engine, "stalls")) for engine in known]
        yield [f"`{name}`", inferred, *cells, f"{speedups[-1]:.1f}×"]
    yield ["geometric mean", "", "", "", "", f"{statistics.geometric_mean(speedups):.1f}×"]


def ascent(args: argparse.Namespace) -> Rows:
    """Compare with compiled rules on one thread."""
    yield ["Workload", "sparule", "Ascent", "Speed-up"]
    speedups = []
    for name, folder in folders(args):
        ours, theirs = take_turns({"sparule": sparule(args), "ascent": [ASCENT, name]}, folder, args.runs).values()
        agreed(name, count_facts(folder / "sparule.out"), count_facts(folder / "ascent.out"))
        speedups.append(theirs.seconds / ours.seconds)
        yield [f"`{name}`", str(ours), str(theirs), f"{speedups[-1]:.1f}×"]
    yield ["geometric mean", "", "", f"{statistics.geometric_mean(speedups):.1f}×"]


def phases(args: argparse.Namespace) -> Rows:
    """Split the time as `--stats` reports it. Reading includes the rules."""
    yield ["Workload", "Inferred", "Time", "Reading", "Inference", "Writing", "Peak bytes per triple"]
    for name, folder in folders(args):
        runs = []
        for _ in range(args.runs):
            megabytes = measure("sparule", sparule(args, "--stats"), folder).megabytes
            summary = (folder / "sparule.err").read_text().splitlines()[-1]
            runs.append([float(seconds) for seconds in re.findall(r"in ([\d.]+) s", summary)])
        medians = [statistics.median(phase) for phase in zip(*runs, strict=True)]
        shares, inferred = [f"{each / sum(medians):.0%}" for each in medians], count_facts(folder / "sparule.out")
        size = megabytes * 2**20 / (count_facts(folder / "data.nt") + inferred)
        yield [f"`{name}`", f"{inferred:,}", f"{sum(medians):.2f} s", *shares, f"{size:.0f}"]


def scaling(args: argparse.Namespace) -> Rows:
    """Compare each workload with itself at ten times the size."""
    yield ["Workload", "At ten times the size", "Time", "Memory"]
    for name, folder in folders(args):
        with generated(name, 10 * args.scale, args.seed) as larger:
            command = sparule(args)
            on_larger = [str(larger / word) if word in ("rules.srl", "data.nt") else word for word in command]
            small, large = take_turns({"small": command, "large": on_larger}, folder, args.runs).values()
        growth = (large.seconds / small.seconds, large.megabytes / small.megabytes)
        yield [f"`{name}`", str(large), *(f"{each:.1f}×" for each in growth)]


def naive_loop(name: str, folder: Path, urls: list[str], inferred: int, patience: float) -> float:
    """Time one run of the naive loop, which is slow and changes its input. It is stopped after `patience` seconds."""
    start = time.perf_counter()
    try:
        printed = subprocess.run(NAIVE + urls, cwd=folder, check=True, stdout=subprocess.PIPE, timeout=patience).stdout
    except subprocess.TimeoutExpired:
        return patience
    agreed(name, inferred, int(printed))
    return time.perf_counter() - start


def store(args: argparse.Namespace) -> Rows:
    """Compare the store backend with the naive loop on the same kind of store."""
    yield ["Workload", "`--engine store`", "Naive loop", "Speed-up"]
    speedups = []
    for name, folder in folders(args):
        ours = measure("sparule", sparule(args, "--engine", "store"), folder).seconds
        theirs = naive_loop(name, folder, [], count_facts(folder / "sparule.out"), args.patience)
        speedups.append(theirs / ours)
        over = "over " if theirs == args.patience else ""
        yield [f"`{name}`", f"{ours:.2f} s", f"{over}{theirs:.2f} s", f"{over}{speedups[-1]:.1f}×"]
    yield ["geometric mean", "", "", f"{statistics.geometric_mean(speedups):.1f}×"]


class Trial(NamedTuple):
    """The seconds of one run of each kind on a server."""

    pull: float
    into: float
    loop: float
    is_stopped: bool


def run_trial(args: argparse.Namespace, name: str, folder: Path) -> Trial:
    """Run each kind once."""
    into = "urn:bench:inferred"
    command = [*sparule(args)[:3], "--endpoint", args.query_url, "--graph", naive.INPUT]
    writing = ["--update-endpoint", args.update_url, "--into", into]
    if args.target:
        writing += ["--target", args.target]
    with loaded(args, folder):
        pull = measure("pull", [*command, "--pull", "--format", "nt"], folder).seconds
        ours = measure("sparule", [*command, *writing], folder).seconds
        inferred = naive.count(args.query_url, into)
        agreed(name, inferred, count_facts(folder / "pull.out"))
        naive.post(args.update_url, "update", f"DROP SILENT GRAPH <{into}>")
    patience = max(args.patience, 2 * ours)
    with loaded(args, folder):
        loop = naive_loop(name, folder, [args.query_url, args.update_url], inferred, patience)
    return Trial(pull, ours, loop, is_stopped=loop == patience)


def endpoint(args: argparse.Namespace) -> Rows:
    """Compare the endpoint backend with the naive loop on the same server."""
    yield ["Workload", "`--pull`", "`--into`", "Naive loop", "Speed-up of `--pull`", "Speed-up of `--into`"]
    of_pull = []
    of_into = []
    for name, folder in folders(args):
        trials = [run_trial(args, name, folder)]
        if not trials[0].is_stopped:
            trials += [run_trial(args, name, folder) for _ in range(args.runs - 1)]
        pull = statistics.median(trial.pull for trial in trials)
        into = statistics.median(trial.into for trial in trials)
        loop = statistics.median(trial.loop for trial in trials)
        of_pull.append(loop / pull)
        of_into.append(loop / into)
        over = "over " if trials[0].is_stopped else ""
        times = [f"{pull:.1f} s", f"{into:.1f} s", f"{over}{loop:.1f} s"]
        yield [f"`{name}`", *times, f"{over}{of_pull[-1]:.0f}×", f"{over}{of_into[-1]:.1f}×"]
    means = [f"{statistics.geometric_mean(of_pull):.0f}×", f"{statistics.geometric_mean(of_into):.1f}×"]
    yield ["geometric mean", "", "", "", *means]


def main() -> None:
    """Print the table named on the command line."""
    tables = {table.__name__: table for table in (peers, ascent, phases, scaling, store, endpoint)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS))
    parser.add_argument("--sparule", type=Path, default=SPARULE)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--query-url")
    parser.add_argument("--update-url")
    parser.add_argument("--serve", metavar="COMMAND", help="starts the server anew for each side of each trial")
    parser.add_argument("--target", help="as in the server's recipe")
    parser.add_argument("--patience", type=float, default=60, help="seconds after which a naive loop is stopped")
    args = parser.parse_intermixed_args()
    args.update_url = args.update_url or args.query_url
    print_table(tables[args.table](args))


if __name__ == "__main__":
    main()
