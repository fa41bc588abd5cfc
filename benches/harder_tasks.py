"""Rules in SRL, SPARQL and SHACL that each need one of the planner's mechanisms to be less than quadratic."""

from collections.abc import Iterator
from random import Random

from model import PREFIXES, Triple
from tasks import XSD, Task, ledger, literal, name, readings
from workloads import scaled

TYPE = f"<{PREFIXES['rdf']}type>"
SUBCLASS = f"<{PREFIXES['rdfs']}subClassOf>"
BANDS = 2000
BAND_WIDTH = 25


def plant(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield devices of 4,000 kinds in a deep hierarchy, each of which feeds two others."""
    kinds, devices = 4000, scaled(150_000, scale)
    for kind in range(1, kinds):
        yield name(f"Kind{kind}"), SUBCLASS, name(f"Kind{(kind - 1) // 2}")
    for device in range(devices):
        yield name(f"device{device}"), TYPE, name(f"Kind{rng.randrange(kinds)}")
        for other in rng.sample(range(devices), 2):
            yield name(f"device{device}"), name("feeds"), name(f"device{other}")


def library(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield papers in 12 fields, with three authors each, of whom a few are very busy."""
    papers = scaled(60_000, scale)
    for paper in range(papers):
        yield name(f"paper{paper}"), name("field"), name(f"field{rng.randrange(12)}")
        for author in sorted({int((papers / 4) ** rng.random()) for _ in range(3)}):
            yield name(f"author{author}"), name("wrote"), name(f"paper{paper}")


def diary(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield one entry for each day, in no order."""
    days = scaled(70_000, scale)
    yield name("entry0"), name("kind"), name("Weekly")
    for day in rng.sample(range(days), days):
        yield name(f"entry{day}"), name("day"), literal(day, "integer")


def packages(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield packages that each use a few of those just before them."""
    for package in range(scaled(40_000, scale)):
        yield name(f"package{package}"), name("risk"), literal(rng.randrange(10**6), "integer")
        if package % 5000 == 2500:
            yield name(f"package{package}"), TYPE, name("Withdrawn")
        for used in rng.sample(range(max(0, package - 100), package), min(package, 2)):
            yield name(f"package{package}"), name("uses"), name(f"package{used}")


def shifts(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield shifts of at most 500 minutes, and as many jobs of at most 100."""
    count = scaled(80_000, scale)
    for number in range(count):
        for kind, longest in (("shift", 500), ("job", 100)):
            start = rng.randrange(200 * count)
            yield name(f"{kind}{number}"), name(f"{kind}Start"), literal(start, "integer")
            yield name(f"{kind}{number}"), name(f"{kind}End"), literal(start + rng.randrange(longest), "integer")


def hosts(rng: Random, scale: float) -> Iterator[Triple]:
    """Yield firms with a domain each, and twenty times as many hosts."""
    firms = scaled(5000, scale)
    for firm in range(firms):
        yield name(f"firm{firm}"), name("domain"), f'"firm{firm}.example"'
    for host in range(20 * firms):
        yield name(f"host{host}"), name("address"), f'"host{host}.firm{rng.randrange(2 * firms)}.example"'


def shacl_rule(target: str, mark: str, path: str, kind: str) -> str:
    """Return a shape that marks each target node for which some value of a path is of a class."""
    return f""":Shape {target} ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :mark ; sh:object {mark} ;
        sh:condition [ sh:property [ sh:path {path} ; sh:qualifiedMinCount 1 ; sh:qualifiedValueShape [ sh:class {kind} ] ] ] ] ."""


def integer(expression: str) -> str:
    """Return the SQL that makes a literal of a number."""
    return f"""concat('"', {expression}, '"^^<{XSD}integer>')"""


def spans(kind: str) -> str:
    """Return the SQL of a table of shifts or jobs."""
    return f"(SELECT s, a.n AS low, b.n AS high FROM numbers('{kind}Start') a JOIN numbers('{kind}End') b USING (s))"


TASKS = {
    "a class of many kinds": Task(
        plant,
        shacl_rule("sh:targetSubjectsOf :feeds", ":Supplier", ":feeds", ":Kind3"),
        f"""WITH RECURSIVE kind(s) AS (SELECT name('Kind3') UNION
            SELECT t.s FROM triples t JOIN kind ON t.o = kind.s WHERE p = '{SUBCLASS}')
        SELECT DISTINCT s, name('mark'), name('Supplier') FROM pairs('feeds')
        WHERE o IN (SELECT s FROM triples WHERE p = '{TYPE}' AND o IN (FROM kind))""",
        "rules.ttl",
    ),
    "fields of co-authors": Task(
        library,
        "CONSTRUCT { ?author :near ?field } WHERE { ?author :wrote/^:wrote/:wrote/:field ?field }",
        """WITH works AS (SELECT DISTINCT w.s, f.o FROM pairs('wrote') w JOIN pairs('field') f ON w.o = f.s),
            touches AS (SELECT DISTINCT w.o AS paper, works.o FROM pairs('wrote') w JOIN works USING (s))
        SELECT DISTINCT w.s, name('near'), touches.o FROM pairs('wrote') w JOIN touches ON w.o = paper""",
        "rules.rq",
    ),
    "2,000 bands": Task(
        readings,
        "\n".join(
            f"RULE {{ ?r :band :band{band} }} WHERE {{ ?r :watts ?w "
            f"FILTER(?w >= {band * BAND_WIDTH}) FILTER(!(?w >= {(band + 1) * BAND_WIDTH})) }}"
            for band in range(BANDS)
        ),
        f"SELECT s, name('band'), name(concat('band', n // {BAND_WIDTH})) FROM numbers('watts')",
    ),
    "every seventh day": Task(
        diary,
        "CONSTRUCT { ?next :kind :Weekly } WHERE { ?next :day ?later . [] :kind :Weekly ; :day ?day FILTER(?later - ?day = 7) }",
        "SELECT s, name('kind'), name('Weekly') FROM numbers('day') WHERE n % 7 = 0 AND n > 0",
        "rules.rq",
    ),
    "a condition on a path": Task(
        packages,
        shacl_rule("sh:targetSubjectsOf :risk", ":Unsafe", "[ sh:oneOrMorePath :uses ]", ":Withdrawn"),
        f"""WITH RECURSIVE unsafe(s) AS (
            SELECT s FROM pairs('uses') WHERE o IN (SELECT s FROM triples WHERE p = '{TYPE}')
            UNION SELECT u.s FROM pairs('uses') u JOIN unsafe ON u.o = unsafe.s)
        SELECT s, name('mark'), name('Unsafe') FROM unsafe""",
        "rules.ttl",
    ),
    "the greatest below": Task(
        packages,
        "CONSTRUCT { ?p :worst ?most } WHERE { SELECT ?p (MAX(?risk) AS ?most) { ?p :uses*/:risk ?risk } GROUP BY ?p }",
        f"""WITH RECURSIVE uses AS MATERIALIZED (FROM pairs('uses')), worst(s, n) USING KEY (s) AS (FROM numbers('risk') UNION ALL
            SELECT uses.s, max(worst.n) FROM worst JOIN uses ON uses.o = worst.s JOIN recurring.worst old ON old.s = uses.s
            WHERE worst.n > old.n GROUP BY uses.s)
        SELECT s, name('worst'), {integer("n")} FROM worst""",
        "rules.rq",
    ),
    "running totals": Task(
        readings,
        """RULE { ?r :soFar ?sum } WHERE {
            GROUP BY ?r { ?earlier :time ?u ; :meter ?m ; :watts ?w . ?r :meter ?m ; :time ?t FILTER(?t >= ?u) } [ ?sum := SUM(?w) ] }""",
        f"""SELECT s, name('soFar'), {integer("sum(n) OVER (PARTITION BY m.o ORDER BY text(t.o)::TIMESTAMP)")}
        FROM pairs('meter') m JOIN pairs('time') t USING (s) JOIN numbers('watts') USING (s)""",
    ),
    "one span in another": Task(
        shifts,
        """:Shape sh:targetSubjectsOf :jobStart ; sh:rule [ a sh:SPARQLRule ; sh:construct '''CONSTRUCT { $this :within ?shift }
            WHERE { $this :jobStart ?from ; :jobEnd ?to . ?shift :shiftStart ?start ; :shiftEnd ?end
            FILTER(!(?from < ?start || ?to > ?end)) }''' ] .""",
        f"""SELECT job.s, name('within'), shift.s FROM {spans("job")} job
        JOIN (SELECT *, unnest(range(low // 500, high // 500 + 1)) AS bucket FROM {spans("shift")}) shift ON bucket = job.low // 500
        WHERE job.low >= shift.low AND job.high <= shift.high""",
        "rules.ttl",
    ),
    "a listed difference": Task(
        ledger,
        "CONSTRUCT { ?p :covers ?i } WHERE { ?p :paid ?sum . ?i :due ?due FILTER(?sum - ?due IN (0, 5)) }",
        """SELECT p.s, name('covers'), i.s FROM (SELECT s, n - unnest([0, 5]) AS n FROM numbers('paid')) p
        JOIN numbers('due') i USING (n)""",
        "rules.rq",
    ),
    "ends of names": Task(
        hosts,
        'RULE { ?h :owner ?f } WHERE { ?f :domain ?d . ?h :address ?a FILTER(STRENDS(?a, CONCAT(".", ?d))) }',
        """SELECT h.s, name('owner'), f.s FROM (SELECT s, reverse(text(o)) AS back FROM pairs('address')) h
        JOIN (SELECT s, reverse(concat('.', text(o))) AS back FROM pairs('domain')) f ON h.back >= f.back AND h.back < f.back || '~'""",
    ),
}
