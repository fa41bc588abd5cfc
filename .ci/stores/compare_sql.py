"""Holds DuckDB or Spark to the `memory` engine on random cases, term for term. It needs the installed package."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import pyoxigraph as ox
import sparule
from cases import KINDS, Case, plain
from compare import TIMEOUT_SECONDS, Comparer, NoResult, Outcome, Verdict, common_arguments, compare, turtle


class SqlComparer(Comparer):
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        super().__init__(options, folder)
        self.engine: Any
        if options.spark:
            from pyspark.sql import SparkSession

            builder = SparkSession.builder.master(options.spark).config("spark.sql.shuffle.partitions", "2")
            self.engine = builder.config("spark.sql.warehouse.dir", str(folder / "warehouse")).getOrCreate()
        else:
            import duckdb

            self.engine = duckdb.connect()

    def lines(self, triples: list[ox.Quad]) -> set[str]:
        dataset = ox.Dataset(triples)
        dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
        return {str(quad).replace("http://example/", "") for quad in dataset}

    def on_server(self, case: Case, flags: list[str]) -> list[ox.Quad]:
        data = self.folder / "data.nt"
        result = self.folder / "result.nt"
        ox.serialize(turtle(plain(case.data)), data, ox.RdfFormat.N_TRIPLES)
        sparule.load_ntriples(self.engine, data, into="triples", replace=True)
        rules = self.folder / KINDS[case.kind]
        try:
            sparule.infer_on_sql(rules, self.engine, table="triples", into="new", replace=True, timeout=TIMEOUT_SECONDS)
        except sparule.IllFormedError as error:
            raise NoResult(Outcome(Verdict.REFUSED, str(error).partition("\n")[0])) from error
        except sparule.Error as error:
            raise NoResult(Outcome(Verdict.FAILED, str(error))) from error
        sparule.write_ntriples(self.engine, result, table="new")
        return list(ox.parse(path=result))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sparule.RuleWarning)
    parser = common_arguments(__doc__)
    parser.add_argument("--spark", metavar="MASTER", help="in place of DuckDB")
    sys.exit(compare(SqlComparer, parser.parse_args()))
