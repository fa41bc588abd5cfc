"""Holds DuckDB to the `memory` engine on Brick and a building, with each built-in set and with Brick's own rules."""

import re
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import duckdb
import sparule


def unlabelled(ntriples: str) -> Counter[str]:
    return Counter(re.sub(r"_:\S+", "_:", line) for line in ntriples.split("\n"))


def main(brick: Path, building: Path) -> int:
    warnings.simplefilter("ignore", sparule.RuleWarning)
    runs = [
        (sparule.Rules("builtin:rdfs"), [brick, building]),
        (sparule.Rules("builtin:owl2-rl"), [brick, building]),
        (sparule.Rules(brick, as_data=True), [building]),
    ]
    are_equal = []
    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as connection:
        data = Path(folder, "data.nt")
        result = Path(folder, "result.nt")
        for rules, files in runs:
            sparule.Graph(*files).serialize(data)
            sparule.load_ntriples(connection, data, into="triples", replace=True)
            sparule.infer_on_sql(rules, connection, table="triples", into="inferred", replace=True)
            triples = sparule.write_ntriples(connection, result, table="inferred")
            expected = sparule.infer(rules, data).serialize(format="nt").decode()
            are_equal.append(unlabelled(result.read_text()) == unlabelled(expected))
            print(f"{triples:,} triples, {'as' if are_equal[-1] else 'NOT as'} in memory", flush=True)
    return 0 if all(are_equal) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
