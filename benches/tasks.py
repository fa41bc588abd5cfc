"""Everyday rules in SRL, each with a generator of its data and with SQL that gives the same triples."""

import datetime
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

from model import PREFIXES, Triple
from workloads import scaled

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
    file: str = "rules.srl"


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
