#!/usr/bin/env python3
"""Rules whose plain join is quadratic or cubic, beside SQL that was tuned for DuckDB. Exits 1 if the results differ.

Each side is one process, from data.nt to N-Triples. Input plus output grows linearly with the scale.
"""

import argparse
import datetime
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random

from model import PREFIXES, Triple
from timer import SPARULE, print_table, take_turns
from workloads import SEED, scaled

XSD = "http://www.w3.org/2001/XMLSchema#"
SAME_AS = f"<{PREFIXES['owl']}sameAs>"


def name(local: str) -> str:
    """Return an IRI of the examples' namespace."""
    return f"<{PREFIXES['']}{local}>"


def literal(text: object, datatype: str) -> str:
    """Return a literal with a datatype of XML Schema."""
    return f'"{text}"^^<{XSD}{datatype}>'


def river(_: Random, scale: float) -> Iterator[Triple]:
    """Yield gauges, each of which flows into the next."""
    for gauge in range(scaled(1400, scale**0.5)):
        yield name(f"gauge{gauge}"), name("feeds"), name(f"gauge{gauge + 1}")


def circuits(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield five trees of wires."""
    for circuit in "abcde":
        for pin in range(1, scaled(450, scale**0.5)):
            yield name(f"{circuit}{rng.randrange(pin)}"), name("wired"), name(f"{circuit}{pin}")


def accounts(_: Random, scale: float) -> Iterator[Triple]:
    """Yield accounts that all have the same dummy in place of a key."""
    yield name("phone"), f"<{PREFIXES['rdf']}type>", f"<{PREFIXES['owl']}InverseFunctionalProperty>"
    for account in range(scaled(700, scale**0.5)):
        yield name(f"account{account}"), name("phone"), '"000"'
        yield name(f"account{account}"), name("login"), f'"user{account}"'


def ledger(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield invoices and payments, which come from two systems and spell their values differently."""
    size = scaled(200_000, scale)
    for number in range(size):
        invoice, payment = name(f"invoice{number}"), name(f"payment{number}")
        yield invoice, name("due"), literal(rng.randrange(size), "integer")
        yield invoice, name("payer"), f'"Firm-{rng.randrange(size)}"'
        yield payment, name("paid"), literal(f"{rng.randrange(size)}.00", "decimal")
        yield payment, name("sender"), f'"firm-{rng.randrange(size)}"'


def readings(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield what 400 meters have measured, each reading at a time of its own."""
    start = datetime.datetime(2000, 1, 1, tzinfo=datetime.UTC)
    for number, offset in enumerate(rng.sample(range(2**29), scaled(250_000, scale))):
        reading, moment = name(f"reading{number}"), start + datetime.timedelta(seconds=offset)
        yield reading, name("meter"), name(f"meter{rng.randrange(400)}")
        yield reading, name("time"), literal(f"{moment:%Y-%m-%dT%H:%M:%S}Z", "dateTime")
        yield reading, name("watts"), literal(rng.randrange(50_000), "integer")
        yield reading, name("status"), f'"ok,firmware={rng.randrange(10**6)},sealed"'


def web(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield one link from each page, with thousands of predicates."""
    pages, kinds = scaled(400_000, scale), scaled(2500, scale)
    for page in range(pages):
        yield name(f"page{page}"), name(f"link{rng.randrange(kinds)}"), name(f"page{rng.randrange(pages)}")


@dataclass(frozen=True)
class Task:
    """Rules, and a query that gives the subject, predicate and object of the same triples."""

    data: Callable[[Random, float], Iterator[Triple]]
    rules: str
    sql: str


def closure_of(edges: str, predicate: str) -> str:
    """Return the SQL of a transitive closure, by adding one edge at a time."""
    return f"""WITH RECURSIVE edge AS ({edges}),
        reach AS (FROM edge UNION SELECT reach.s, edge.o FROM reach, edge WHERE reach.o = edge.s)
        SELECT s, name('{predicate}'), o FROM reach ANTI JOIN pairs('{predicate}') USING (s, o)"""


TASKS = {
    "transitivity": Task(
        river,
        "RULE { ?up :feeds ?down } WHERE { ?middle :feeds ?down . ?up :feeds ?middle }",
        closure_of("FROM pairs('feeds')", "feeds"),
    ),
    "equivalence": Task(
        circuits,
        "RULE { ?b :wired ?a } WHERE { ?a :wired ?b }  RULE { ?a :wired ?c } WHERE { ?a :wired/:wired ?c }",
        closure_of("FROM pairs('wired') UNION ALL SELECT o, s FROM pairs('wired')", "wired"),
    ),
    "shared key": Task(
        accounts,
        "IMPORTS <builtin:owl2-rl>",
        f"""WITH same AS (SELECT one.s, other.s AS o FROM pairs('phone') one JOIN pairs('phone') other USING (o))
        SELECT s, '{SAME_AS}', o FROM same UNION ALL
        SELECT same.s, name('login'), login.o FROM same, pairs('login') login WHERE login.s = same.o AND same.s <> same.o""",
    ),
    "equal numbers": Task(
        ledger,
        "RULE { ?p :settles ?i } WHERE { ?p :paid ?sum . ?i :due ?due FILTER(?due = ?sum) }",
        "SELECT p.s, name('settles'), i.s FROM numbers('paid') p JOIN numbers('due') i USING (n)",
    ),
    "equal but for case": Task(
        ledger,
        "RULE { ?p :mayPay ?i } WHERE { ?p :sender ?s . ?i :payer ?t FILTER(UCASE(?s) = UCASE(?t)) }",
        "SELECT p.s, name('mayPay'), i.s FROM pairs('sender') p, pairs('payer') i WHERE upper(p.o) = upper(i.o)",
    ),
    "window": Task(
        ledger,
        "RULE { ?p :close ?i } WHERE { ?p :paid ?sum . ?i :due ?due FILTER(ABS(?sum - ?due) <= 1) }",
        "SELECT p.s, name('close'), i.s FROM numbers('paid') p, numbers('due') i WHERE i.n >= p.n - 1 AND i.n <= p.n + 1",
    ),
    "the least": Task(
        ledger,
        "RULE { ?i :rank :lowest } WHERE { ?i :due ?due NOT { ?other :due ?less FILTER(?less < ?due) } }",
        "SELECT s, name('rank'), name('lowest') FROM numbers('due') WHERE n = (SELECT min(n) FROM numbers('due'))",
    ),
    "the first of each": Task(
        readings,
        "RULE { ?m :first ?r } WHERE { ?r :meter ?m ; :time ?t NOT { [ :meter ?m ; :time ?u ] FILTER(?t > ?u) } }",
        """SELECT m.o, name('first'), arg_min(s, text(t.o)::TIMESTAMP)
        FROM pairs('meter') m JOIN pairs('time') t USING (s) GROUP BY m.o""",
    ),
    "sums": Task(
        readings,
        "RULE { ?m :used ?sum } WHERE { GROUP BY ?m { ?r :watts ?w ; :meter ?m } [ ?sum := SUM(?w) ] }",
        f"""SELECT o, name('used'), concat('"', sum(n), '"^^<{XSD}integer>')
        FROM pairs('meter') JOIN numbers('watts') USING (s) GROUP BY o""",
    ),
    "regular expression": Task(
        readings,
        'RULE { ?r :firmware ?f } WHERE { ?r :status ?s SET(?f := REPLACE(?s, "^.*=([0-9]+),.*$", "$1")) }',
        """SELECT s, name('firmware'), concat('"', regexp_extract(o, '=([0-9]+),', 1), '"') FROM pairs('status')""",
    ),
    "any predicate": Task(
        web,
        "RULE { ?last :twoBack ?first } WHERE GROUND { ?next ?q ?last . ?first ?p ?next }",
        "SELECT DISTINCT two.o, name('twoBack'), one.s FROM triples one, triples two WHERE one.o = two.s",
    ),
}


def write_data(task: Task, scale: float) -> None:
    """Write the input to the current folder."""
    Path("rules.srl").write_text(f"PREFIX : <{PREFIXES['']}>\n{task.rules}\n")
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
        ours = [SPARULE, "infer", "rules.srl", "data.nt", "--format", "nt"]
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
