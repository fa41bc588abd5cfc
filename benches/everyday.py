#!/usr/bin/env python3
"""Rules whose plain join is quadratic or cubic, beside SQL that was tuned for DuckDB. Exits 1 if the results differ.

Each side is one process, from data.nt to N-Triples. Input plus output grows linearly with the scale.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random

import harder_tasks
import tasks
from model import PREFIXES
from tasks import Task
from timer import SPARULE, print_table, take_turns
from workloads import SEED

TASKS = tasks.TASKS | harder_tasks.TASKS
NAMESPACES = {"": PREFIXES[""], "rdfs": PREFIXES["rdfs"], "sh": "http://www.w3.org/ns/shacl#"}


def write_data(task: Task, scale: float) -> None:
    """Write the input to the current folder."""
    prologue = "".join(f"PREFIX {prefix}: <{namespace}>\n" for prefix, namespace in NAMESPACES.items())
    Path(task.file).write_text(f"{prologue}{task.rules}\n")
    with Path("data.nt").open("w") as data:
        data.writelines(" ".join(triple) + " .\n" for triple in task.data(Random(SEED), scale))


def duckdb_script(task: Task) -> str:
    """Return a program that reads the file as a table, with no check of its syntax, and prints the query's rows."""
    statements = f"""
        SET enable_progress_bar = false;
        CREATE TABLE triples AS
            SELECT s, p, o FROM read_csv('data.nt', sep = ' ', quote = '', names = ['s', 'p', 'o'], header = false);
        CREATE MACRO name(local) AS concat('<{PREFIXES[""]}', local, '>');
        CREATE MACRO text(term) AS split_part(term, '"', 2);
        CREATE MACRO pairs(local) AS TABLE SELECT s, o FROM triples WHERE p = name(local);
        CREATE MACRO numbers(local) AS TABLE SELECT s, text(o)::DECIMAL::INTEGER AS n FROM pairs(local);
        COPY (SELECT *, '.' FROM ({task.sql})) TO 'rows.nt' (HEADER false, SEP ' ', QUOTE '', FORMAT csv);"""
    return f"import duckdb; duckdb.sql({statements!r})"


def rows(args: argparse.Namespace) -> Iterator[list[str]]:
    """Time each task. Other processes write and compare the files, so that this one stays small."""
    yield ["Rule", "Inferred", "sparule", "DuckDB", "Speed-up"]
    speedups = []
    for title in args.tasks:
        ours = [args.sparule, "infer", TASKS[title].file, "data.nt", "--format", "nt"]
        commands = {"sparule": ours, "duckdb": [sys.executable, "-c", duckdb_script(TASKS[title])]}
        with tempfile.TemporaryDirectory() as folder:
            generate = [sys.executable, str(Path(__file__).resolve()), title, "--scale", str(args.scale), "--write"]
            subprocess.run(generate, cwd=folder, check=True)
            timings = take_turns(commands, Path(folder), args.runs)
            # OWL 2 RL also says things of its own vocabulary.
            compare = f"cmp <(grep '^<{PREFIXES['']}' sparule.out | sort) <(sort rows.nt) && wc -l <rows.nt"
            same = subprocess.run(["bash", "-c", compare], cwd=folder, check=False, stdout=subprocess.PIPE)
        if same.returncode:
            sys.exit(f"{title}: the results differ")
        speedups.append(timings["duckdb"].seconds / timings["sparule"].seconds)
        yield [title, f"{int(same.stdout):,}", *map(str, timings.values()), f"{speedups[-1]:.1f}×"]
    yield ["geometric mean", "", "", "", f"{statistics.geometric_mean(speedups):.1f}×"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS))
    parser.add_argument("--sparule", default=SPARULE, help="the absolute path of the command")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--write", action="store_true", help="only write the files of one task, to this folder")
    args = parser.parse_args()
    if args.write:
        write_data(TASKS[args.tasks[0]], args.scale)
    else:
        print_table(rows(args))


if __name__ == "__main__":
    main()
