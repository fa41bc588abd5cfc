#!/usr/bin/env python3
"""Time `sparule validate` on people who know each other, beside pyrudof where that finishes."""

import sys
import tempfile
from pathlib import Path
from random import Random

from timer import SPARULE, print_table, take_turns

PROLOGUE = "PREFIX : <http://example.org/>\nPREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"
SCHEMAS = {"recursive": "@:Person", "flat": "IRI"}
RUDOF = """
from pyrudof import Rudof, RudofConfig
rudof = Rudof(RudofConfig())
rudof.read_shex(open('schema.shex').read())
rudof.read_data(open('data.ttl').read())
rudof.read_shapemap(open('map.smap').read())
assert rudof.validate_shex().conforms
"""


def row(schema: str, people: int) -> list[str]:
    """Time one size. Each person knows the next and two at random, so all are in one cycle, and all conform."""
    rng = Random(people)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "schema.shex").write_text(f"{PROLOGUE}:Person {{ :name xsd:string ; :knows {SCHEMAS[schema]} * }}")
        (folder / "map.smap").write_text("{ FOCUS :name _ }@:Person")
        with (folder / "data.ttl").open("w") as data:
            data.write(PROLOGUE)
            for person in range(people):
                known = ", ".join(f":p{other}" for other in [(person + 1) % people, *rng.sample(range(people), 2)])
                data.write(f':p{person} :name "Person {person}" ; :knows {known} .\n')
        commands = {"sparule": [SPARULE, "validate", "--schema", "schema.shex", "data.ttl", "--map-file", "map.smap"]}
        if schema == "flat":
            commands["pyrudof"] = [sys.executable, "-c", RUDOF]
        timings = take_turns(commands, folder, 3)
        if f"{people} nodes checked" not in (folder / "sparule.err").read_text().replace(",", ""):
            sys.exit("sparule did not check every person")
    cells = [f"{each.seconds:.2f} s, {each.megabytes:.0f} MB" for each in timings.values()]
    return [schema, f"{people:,}", *cells, "not run"][:4]


if __name__ == "__main__":
    sizes = [("flat", 10_000), ("recursive", 100_000), ("recursive", 1_000_000)]
    print_table([["Schema", "People", "sparule", "pyrudof"], *(row(*size) for size in sizes)])
