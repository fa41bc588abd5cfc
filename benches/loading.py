#!/usr/bin/env python3
"""Time what should cost little more than reading N-Triples, and print a Markdown table.

formats    the input of `campus` in other syntaxes
questions  `query` and `why` about the last ten nodes of a path, whose whole closure has 200 million triples
"""

import argparse
import gzip
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timer import SPARULE, count_facts, generated, print_table, take_turns
from workloads import SEED

RUNS = 5
NODES = 20_000
PREFIX = "PREFIX : <http://example/>\n"
RECURSIONS = {"left": "?x :to ?y . ?y :next ?z", "right": "?x :next ?y . ?y :to ?z", "double": "?x :to ?y . ?y :to ?z"}


def write_trig(turtle: Path, trig: Path) -> None:
    """Put the statements of a Turtle file, which come after its prefixes, in one named graph."""
    with turtle.open() as lines, trig.open("w") as out:
        for line in lines:
            if not line.lower().startswith(("@prefix", "prefix")):
                out.write(f"<urn:graph> {{ {line}")
                break
            out.write(line)
        out.writelines(lines)
        out.write("}\n")


def formats() -> Iterator[list[str]]:
    """Read the same triples from several files. The one rule needs them all, and derives nothing."""
    yield ["File", "Size", "Time", "Beside N-Triples"]
    with generated("campus", 1, SEED) as folder:
        (folder / "none.srl").write_text("RULE { ?s ?p ?o } WHERE { ?s ?p <urn:none> , ?o }")
        (folder / "prefixes.ttl").write_text("PREFIX ub: <http://example.org/ontology/campus#>")
        convert = [SPARULE, "infer", "none.srl", "prefixes.ttl", "data.nt", "--all", "-o", "data.ttl"]
        subprocess.run(convert, cwd=folder, check=True)
        write_trig(folder / "data.ttl", folder / "data.trig")
        for plain in ("data.nt", "data.ttl"):
            with (folder / plain).open("rb") as source, gzip.open(folder / f"{plain}.gz", "wb", 6) as packed:
                shutil.copyfileobj(source, packed)
        files = ("data.nt", "data.nt.gz", "data.ttl", "data.ttl.gz", "data.trig")
        timings = take_turns({file: [SPARULE, "infer", "none.srl", file] for file in files}, folder, RUNS)
        for file, timing in timings.items():
            size, ratio = (folder / file).stat().st_size / 2**20, timing.seconds / timings["data.nt"].seconds
            yield [f"`{file}`", f"{size:.0f} MB", f"{timing.seconds:.2f} s", f"{ratio:.1f}×"]


def questions() -> Iterator[list[str]]:
    """Ask from either end, through each kind of recursion."""
    yield ["Recursion", "Loading alone", "`query`, given the subject", "given the object", "`why`"]
    with tempfile.TemporaryDirectory() as name:
        folder, near_end = Path(name), f":n{NODES - 10}"
        (folder / "path.ttl").write_text(PREFIX + "".join(f":n{n} :next :n{n + 1} .\n" for n in range(NODES)))
        for recursion, body in RECURSIONS.items():
            rules = f"RULE {{ ?x :to ?y }} WHERE {{ ?x :next ?y }} RULE {{ ?x :to ?z }} WHERE {{ {body} }}"
            (folder / "rules.srl").write_text(PREFIX + rules)
            query = [SPARULE, "query", "rules.srl", "path.ttl", "--goal"]
            commands = {
                "loading": [*query, ":n0 :next ?y"],
                "subject": [*query, f"{near_end} :to ?y"],
                "object": [*query, "?x :to :n10"],
                "why": [SPARULE, "why", "rules.srl", "path.ttl", "--triple", f"{near_end} :to :n{NODES}"],
            }
            timings = take_turns(commands, folder, RUNS)
            if {count_facts(folder / f"{end}.out") for end in ("subject", "object")} != {11}:
                sys.exit(f"{recursion}: expected a heading and ten answers")
            yield [recursion, *(f"{timing.seconds:.3f} s" for timing in timings.values())]


if __name__ == "__main__":
    tables = {table.__name__: table for table in (formats, questions)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=tables)
    print_table(tables[parser.parse_args().table]())
