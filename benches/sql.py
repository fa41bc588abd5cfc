#!/usr/bin/env python3
"""Time `infer_on_sql` beside semi-naive SQL that is written for each workload, on the same engine and table.

Both sides start from a table of triples and end with a table of the inferred ones, which must have the same rows.
`memory` instead gives the peak memory of a process that closes a large relation on DuckDB, limited to 1 GB.
"""

import argparse
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sparule
from model import PREFIXES
from timer import generated, print_table
from workloads import SEED

# At this scale, `closure` infers a little over 40 million triples.
LARGE_SCALE = 43


def iri(name: str) -> str:
    """Return the SQL for a prefixed name."""
    prefix, local = name.split(":")
    return f"'<{PREFIXES[prefix]}{local}>'"


def having(table: str, predicate: str) -> str:
    """Return the SQL for the pairs of a predicate."""
    return f"(SELECT s, o FROM {table} WHERE p = {iri(predicate)})"


@dataclass(frozen=True)
class ByHand:
    """The queries of a workload. `later` gets the newest rows, those before them, and all."""

    first: str
    later: Callable[[str, str, str], str]
    # If there is only one, the tables have just the columns `s` and `o`.
    predicate: str | None


def campus_rules(new: str, old: str, known: str) -> str:
    """The schema does not change in this workload, but for its two transitive relations."""
    schema = {name: having("triples", name) for name in ("rdfs:domain", "rdfs:range", "owl:inverseOf")}
    is_a = iri("rdf:type")
    restrictions = (
        f"(SELECT v.s AS class, v.o AS filler, r.o AS p FROM {having('triples', 'owl:someValuesFrom')} v "
        f"JOIN {having('triples', 'owl:onProperty')} r ON v.s = r.s)"
    )
    transitive = f"(SELECT s FROM triples WHERE p = {is_a} AND o = {iri('owl:TransitiveProperty')})"
    queries = [
        f"SELECT t.s, {is_a} AS p, d.o FROM {new} t JOIN {schema['rdfs:domain']} d ON t.p = d.s",
        f"SELECT t.o, {is_a}, r.o FROM {new} t JOIN {schema['rdfs:range']} r ON t.p = r.s",
        f"SELECT t.o, i.o, t.s FROM {new} t JOIN {schema['owl:inverseOf']} i ON t.p = i.s",
        f"SELECT t.o, i.s, t.s FROM {new} t JOIN {schema['owl:inverseOf']} i ON t.p = i.o",
    ]
    for left, right in [(new, known), (old, new)] if old else [(new, known)]:
        has_filler = f"JOIN {having(right, 'rdf:type')} y ON t.o = y.s AND r.filler = y.o"
        queries += [
            f"SELECT t.s, {is_a}, c.o FROM {having(left, 'rdf:type')} t JOIN {having(right, 'rdfs:subClassOf')} c ON t.o = c.s",
            f"SELECT t.s, q.o, t.o FROM {left} t JOIN {having(right, 'rdfs:subPropertyOf')} q ON t.p = q.s",
            f"SELECT a.s, a.p, b.o FROM {left} a JOIN {transitive} q ON a.p = q.s JOIN {right} b ON a.p = b.p AND a.o = b.s",
            f"SELECT t.s, {is_a}, r.class FROM {left} t JOIN {restrictions} r ON t.p = r.p {has_filler}",
        ]
        queries += [
            f"SELECT a.s, {iri(name)}, b.o FROM {having(left, name)} a JOIN {having(right, name)} b ON a.o = b.s"
            for name in ("rdfs:subClassOf", "rdfs:subPropertyOf")
        ]
    return " UNION ALL ".join(queries)


PARENTS = having("triples", ":par")
BY_HAND = {
    "closure": ByHand(
        f"SELECT s, o FROM {PARENTS} e",
        lambda new, _old, _known: f"SELECT e.s, d.o FROM {new} d JOIN {PARENTS} e ON e.o = d.s",
        ":anc",
    ),
    "samegen": ByHand(
        f"SELECT x.s, y.s AS o FROM {PARENTS} x JOIN {PARENTS} y ON x.o = y.o",
        lambda new, _old, _known: (
            f"SELECT x.s, y.s AS o FROM {new} d JOIN {PARENTS} x ON x.o = d.s JOIN {PARENTS} y ON y.o = d.o"
        ),
        ":sg",
    ),
    "campus": ByHand(campus_rules("triples", "", "triples"), campus_rules, None),
}


class Engine:
    """A DuckDB connection, or a Spark session with some executor processes."""

    def __init__(self, executors: int, folder: str) -> None:
        """Start it. Without executors, it is DuckDB."""
        self.is_spark = executors > 0
        self.inner: Any
        if self.is_spark:
            from pyspark.sql import SparkSession

            builder = SparkSession.builder.master(f"local-cluster[{executors},1,2048]")
            builder = builder.config("spark.executor.memory", "2g").config("spark.ui.showConsoleProgress", "false")
            builder = builder.config("spark.sql.warehouse.dir", folder).config("spark.sql.shuffle.partitions", "4")
            self.inner = builder.getOrCreate()
        else:
            import duckdb

            self.inner = duckdb.connect(config={"temp_directory": folder})

    def rows(self, statement: str) -> Any:
        """Run a statement."""
        return self.inner.sql(statement).collect() if self.is_spark else self.inner.execute(statement).fetchall()

    def create(self, name: str, query: str) -> None:
        """Make a table."""
        self.rows(f"CREATE TABLE {name} {'USING parquet' if self.is_spark else ''} AS {query}")

    def count(self, rows: str) -> int:
        """Count the rows of a table or of a subquery."""
        return int(self.rows(f"SELECT count(*) FROM {rows}")[0][0])


def union(tables: list[str], columns: str) -> str:
    """Return the SQL for the rows of some tables."""
    return "(" + " UNION ALL ".join(f"SELECT {columns} FROM {table}" for table in tables) + ")"


def run_by_hand(engine: Engine, queries: ByHand) -> None:
    """Make the table `expected`. Each round's rows are written once, to a table of their own."""
    columns = "s, o" if queries.predicate else "s, p, o"
    given = [] if queries.predicate else ["triples"]
    rounds: list[str] = []
    query = queries.first
    while True:
        query = f"SELECT DISTINCT {columns} FROM ({query}) found"
        if known := given + rounds:
            query = f"SELECT * FROM ({query}) found ANTI JOIN {union(known, columns)} known USING ({columns})"
        rounds.append(f"round{len(rounds)}")
        engine.create(rounds[-1], query)
        if engine.count(rounds[-1]) == 0:
            break
        query = queries.later(rounds[-1], union(known, columns), union(given + rounds, columns))
    predicate = f"{iri(queries.predicate)} AS p" if queries.predicate else "p"
    engine.create("expected", f"SELECT s, {predicate}, o FROM {union(rounds, columns)} found")
    for table in rounds:
        engine.rows(f"DROP TABLE {table}")


def seconds(work: Callable[[], object]) -> float:
    """Time one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(engine: Engine, name: str, folder: Path, runs: int) -> list[str]:
    """Return the cells for one workload."""
    sparule.load_ntriples(engine.inner, folder / "data.nt", into="triples", replace=True)
    rules = sparule.Rules(folder / "rules.srl")
    ours = []
    theirs = []
    for _ in range(runs):
        for table in ("expected", "inferred"):
            engine.rows(f"DROP TABLE IF EXISTS {table}")
        theirs.append(seconds(lambda: run_by_hand(engine, BY_HAND[name])))
        ours.append(seconds(lambda: sparule.infer_on_sql(rules, engine.inner, table="triples", into="inferred")))
    triples = engine.count("inferred")
    missing = engine.count("expected ANTI JOIN inferred USING (s, p, o)")
    if missing or triples != engine.count("expected"):
        sys.exit(f"{name}: the results differ")
    our_time = statistics.median(ours)
    their_time = statistics.median(theirs)
    return [f"{triples:,}", f"{our_time:.2f} s", f"{their_time:.2f} s", f"{our_time / their_time:.2f}"]


def comparisons(options: argparse.Namespace, scratch: str) -> Iterator[list[str]]:
    """Yield the rows of the table."""
    yield ["Workload", "Executors", "Inferred", "sparule", "By hand", "Ratio"]
    for executors in options.executors if options.what == "spark" else [0]:
        engine = Engine(executors, f"{scratch}/{executors}")
        if engine.is_spark:
            # Its first minute goes on compiling itself.
            with generated("samegen", 0.01, SEED) as folder:
                compare(engine, "samegen", folder, 1)
        for name in options.workloads:
            with generated(name, options.scale, SEED) as folder:
                yield [name, str(executors or ""), *compare(engine, name, folder, options.runs)]
        if engine.is_spark:
            engine.inner.stop()


def peak_memory(scratch: str) -> Iterator[list[str]]:
    """Yield the rows of the table. The peak includes the loading of the file."""
    engine = Engine(0, scratch)
    engine.rows("SET memory_limit = '1GB'")
    with generated("closure", LARGE_SCALE, SEED) as folder:
        sparule.load_ntriples(engine.inner, folder / "data.nt", into="triples")
        rules = folder / "rules.srl"
        taken = seconds(lambda: sparule.infer_on_sql(rules, engine.inner, table="triples", into="inferred"))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    yield ["Input", "Inferred", "Time", "Peak memory"]
    yield [f"{engine.count('triples'):,}", f"{engine.count('inferred'):,}", f"{taken:.0f} s", f"{megabytes:.0f} MB"]


def main() -> None:
    """Print the table that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["duckdb", "spark", "memory"])
    parser.add_argument("workloads", nargs="*", default=list(BY_HAND))
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--executors", type=int, nargs="+", default=[1, 2])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print_table(peak_memory(scratch) if options.what == "memory" else comparisons(options, scratch))


if __name__ == "__main__":
    main()
