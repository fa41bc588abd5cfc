#!/usr/bin/env python3
"""Classify the Galen ontology beside Nemo, and print a Markdown table. Exits 1 if the numbers of results differ.

The folder has the normalised ontology of Nemo's examples, as CSV for Nemo's `rules.rls`, and as `data.nt.gz` for `rules.srl`.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from timer import SPARULE, count_facts, print_table, take_turns

# Nemo writes only what is exported, and as integers.
RESULTS = ("pinit", "psub", "pex", "pmain")
EXPORTS = "".join(f"@export {predicate} :- csv {{}} .\n" for predicate in RESULTS)
NEMO = f"""
from nmo_python import NemoEngine, NemoOutputManager, load_file
engine = NemoEngine(load_file("exporting.rls"))
engine.reason()
for predicate in {RESULTS}:
    engine.write_result(predicate, NemoOutputManager("nemo", overwrite=True))
"""


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sparule", default=SPARULE, help="the absolute path of the command")
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in args.folder.iterdir():
            shutil.copyfile(file, folder / file.name)
        (folder / "exporting.rls").write_text((folder / "rules.rls").read_text() + EXPORTS)
        commands = {
            "sparule": [args.sparule, "infer", "rules.srl", "data.nt.gz", "--format", "nt"],
            "Nemo": [sys.executable, "-c", NEMO],
        }
        timings = take_turns(commands, folder, args.runs)
        ours = count_facts(folder / "sparule.out")
        theirs = sum(count_facts(file) for file in (folder / "nemo").iterdir())
    if ours != theirs:
        sys.exit(f"sparule inferred {ours} triples, and Nemo {theirs}")
    rows = [["Engine", "Inferred", "Time and memory", "CPU time"]]
    rows += [[engine, f"{ours:,}", str(timing), f"{timing.cpu_seconds:.2f} s"] for engine, timing in timings.items()]
    print_table(rows)


if __name__ == "__main__":
    main()
