#!/usr/bin/env python3
"""Generate a seeded rule benchmark. Input plus output grows linearly with the scale."""

import argparse
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random

from model import TYPE, Triple, Workload, rule
from syntaxes import write

SEED = 12


def scaled(count: int, scale: float) -> int:
    """Scale a count, keeping it at least one."""
    return max(1, round(count * scale))


def forest(rng: Random, predicate: str, trees: int, size: int, *, window: int, cross: float) -> list[Triple]:
    """Return the shuffled child-to-parent edges of a random forest.

    A parent is one of the `window` preceding nodes of the tree. A node has a second
    parent with probability `cross`.
    """
    edges: list[Triple] = []
    for root in range(0, trees * size, size):
        for node in range(root + 1, root + size):
            first = max(root, node - window)
            parents = {rng.randrange(first, node)}
            if rng.random() < cross:
                parents.add(rng.randrange(first, node))
            edges += [(f":n{node}", predicate, f":n{p}") for p in sorted(parents)]
    rng.shuffle(edges)
    return edges


ANCESTORS = [
    rule("?x :anc ?y", "?x :par ?y"),
    rule("?x :anc ?z", "?x :par ?y . ?y :anc ?z"),
]


def closure(rng: Random, scale: float) -> Workload:
    """Linear transitive closure of a forest with cross edges."""
    data = forest(rng, ":par", scaled(100, scale), 600, window=600, cross=0.5)
    return Workload(ANCESTORS, data)


def chain(rng: Random, scale: float) -> Workload:
    """Linear transitive closure of one chain: many small rounds."""
    length = scaled(1500, math.sqrt(scale))
    return Workload(ANCESTORS, forest(rng, ":par", 1, length, window=1, cross=0))


def nonlinear(rng: Random, scale: float) -> Workload:
    """Transitivity of one predicate: each triple is derived many times."""
    data = forest(rng, ":p", scaled(100, scale), 120, window=4, cross=0.3)
    return Workload([rule("?x :p ?z", "?x :p ?y . ?y :p ?z")], data)


def samegen(rng: Random, scale: float) -> Workload:
    """Find nodes of the same generation: a recursive three-way join."""
    rules = [
        rule("?x :sg ?y", "?x :par ?p . ?y :par ?p"),
        rule("?x :sg ?y", "?x :par ?p . ?p :sg ?q . ?y :par ?q"),
    ]
    data = forest(rng, ":par", scaled(100, scale), 250, window=250, cross=0.05)
    return Workload(rules, data)


SCHEMA_RULES = [
    rule("?x a ?c", "?p rdfs:domain ?c . ?x ?p ?y"),
    rule("?y a ?c", "?p rdfs:range ?c . ?x ?p ?y"),
    rule("?x a ?d", "?c rdfs:subClassOf ?d . ?x a ?c"),
    rule("?x ?q ?y", "?p rdfs:subPropertyOf ?q . ?x ?p ?y"),
    rule("?c rdfs:subClassOf ?e", "?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?e"),
    rule(
        "?p rdfs:subPropertyOf ?r",
        "?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?r",
    ),
    rule("?y ?q ?x", "?p owl:inverseOf ?q . ?x ?p ?y"),
    rule("?y ?p ?x", "?p owl:inverseOf ?q . ?x ?q ?y"),
    rule("?x ?p ?z", "?p a owl:TransitiveProperty . ?x ?p ?y . ?y ?p ?z"),
    rule(
        "?x a ?r",
        "?r owl:someValuesFrom ?c . ?r owl:onProperty ?p . ?x ?p ?y . ?y a ?c",
    ),
]

# Schema predicate -> object -> subjects, all in the campus namespace.
CAMPUS_SCHEMA = {
    "rdfs:subClassOf": {
        "Organization": "University Department ResearchGroup",
        "Person": "Employee Student TeachingAssistant",
        "Employee": "Faculty",
        "Faculty": "Professor Lecturer",
        "Professor": "FullProfessor AssociateProfessor AssistantProfessor Chair",
        "Student": "UndergraduateStudent GraduateStudent",
        "Work": "Course Publication",
        "Course": "GraduateCourse",
        "Publication": "Article",
        "Article": "JournalArticle ConferencePaper",
    },
    "rdfs:subPropertyOf": {
        "memberOf": "worksFor",
        "worksFor": "headOf",
        "degreeFrom": "undergraduateDegreeFrom doctoralDegreeFrom",
    },
    "rdfs:domain": {
        "Person": "advisor degreeFrom emailAddress memberOf telephone",
        "Faculty": "teacherOf",
        "Organization": "subOrganizationOf",
        "Publication": "publicationAuthor publicationYear",
    },
    "rdfs:range": {
        "Person": "publicationAuthor",
        "Professor": "advisor",
        "Course": "teacherOf takesCourse teachingAssistantOf",
        "Organization": "memberOf subOrganizationOf",
        "University": "degreeFrom",
    },
    "owl:inverseOf": {"memberOf": "member", "degreeFrom": "hasAlumnus"},
    "owl:onProperty": {
        "headOf": "Chair",
        "worksFor": "Employee",
        "takesCourse": "Student",
        "teachingAssistantOf": "TeachingAssistant",
    },
    "owl:someValuesFrom": {
        "Department": "Chair",
        "Organization": "Employee",
        "Course": "Student TeachingAssistant",
    },
}
FACULTY = {
    "FullProfessor": 8,
    "AssociateProfessor": 12,
    "AssistantProfessor": 10,
    "Lecturer": 6,
}
DEPARTMENTS_PER_UNIVERSITY = 15
TEACHING_ASSISTANT_SHARE = 0.25


def university(number: int) -> str:
    """Return the IRI of a university."""
    return f"<http://www.university{number}.example>"


def department(rng: Random, number: int) -> list[Triple]:
    """Return one department with its groups, staff, courses, students and papers."""
    parent, local = divmod(number, DEPARTMENTS_PER_UNIVERSITY)
    host = f"department{local}.university{parent}.example"
    unit = f"<http://www.{host}>"
    data = [
        (unit, TYPE, "ub:Department"),
        (unit, "ub:name", f'"Department {local}"'),
        (unit, "ub:subOrganizationOf", university(parent)),
    ]

    def entities(kind: str, count: int) -> Iterator[str]:
        for index in range(count):
            iri = f"<http://www.{host}/{kind}{index}>"
            data.append((iri, TYPE, f"ub:{kind}"))
            data.append((iri, "ub:name", f'"{kind} {index}"'))
            yield iri

    def people(kind: str, count: int, relation: str) -> Iterator[str]:
        for index, iri in enumerate(entities(kind, count)):
            data.append((iri, "ub:emailAddress", f'"{kind.lower()}{index}@{host}"'))
            data.append((iri, "ub:telephone", f'"555-{rng.randrange(10_000):04}"'))
            data.append((iri, relation, unit))
            yield iri

    def link(subject: str, predicate: str, pool: list[str], most: int = 1) -> None:
        chosen = rng.sample(pool, rng.randint((most + 1) // 2, most))
        data.extend((subject, predicate, target) for target in chosen)

    universities = [university(index) for index in range(200)]
    for group in entities("ResearchGroup", 15):
        link(group, "ub:subOrganizationOf", [unit])
    faculty: list[str] = []
    for kind, count in FACULTY.items():
        for teacher in people(kind, count, "ub:worksFor"):
            link(teacher, "ub:undergraduateDegreeFrom", universities)
            link(teacher, "ub:doctoralDegreeFrom", universities)
            faculty.append(teacher)
    professors = faculty[: -FACULTY["Lecturer"]]
    data.append((professors[0], "ub:headOf", unit))
    basic = list(entities("Course", 55))
    advanced = list(entities("GraduateCourse", 50))
    data.extend((rng.choice(faculty), "ub:teacherOf", c) for c in basic + advanced)
    for student in people("UndergraduateStudent", 420, "ub:memberOf"):
        link(student, "ub:takesCourse", basic, 4)
    authors = list(faculty)
    for student in people("GraduateStudent", 125, "ub:memberOf"):
        link(student, "ub:takesCourse", advanced, 3)
        link(student, "ub:advisor", professors)
        link(student, "ub:undergraduateDegreeFrom", universities)
        if rng.random() < TEACHING_ASSISTANT_SHARE:
            link(student, "ub:teachingAssistantOf", basic)
        authors.append(student)
    for kind in ("JournalArticle", "ConferencePaper"):
        for paper in entities(kind, 140):
            data.append((paper, "ub:publicationYear", str(rng.randint(1990, 2025))))
            link(paper, "ub:publicationAuthor", authors, 4)
    return data


def campus(rng: Random, scale: float) -> Workload:
    """Generic RDFS and OWL rules over a university graph that holds its schema."""
    data = [
        (f"ub:{subject}", predicate, f"ub:{target}")
        for predicate, table in CAMPUS_SCHEMA.items()
        for target, subjects in table.items()
        for subject in subjects.split()
    ]
    data.append(("ub:subOrganizationOf", TYPE, "owl:TransitiveProperty"))
    for number in range(scaled(150, scale)):
        data += department(rng, number)
    return Workload(SCHEMA_RULES, data)


def taxonomy(rng: Random, scale: float) -> Workload:
    """Classify ten instances by a deep taxonomy written as shuffled rules."""
    rules = [
        rule(f"?x a :{branch}{level + 1}", f"?x a :N{level}")
        for level in range(scaled(10_000, scale))
        for branch in "NIJ"
    ]
    rng.shuffle(rules)
    return Workload(rules, [(f":x{index}", TYPE, ":N0") for index in range(10)])


ORDER_RULES = [
    rule("?o a :Open", "?o a :Order", unless=["?o :cancelledOn ?d"]),
    rule(
        "?o :gross ?g",
        "?o a :Open . ?o :quantity ?q . ?o :unitPrice ?p",
        assign=[("?g", "?q * ?p")],
    ),
    rule("?o :rate ?r", "?o :discount ?r"),
    rule(
        "?o :rate ?r",
        "?t :tierDiscount ?r . ?c :tier ?t . ?o :customer ?c",
        unless=["?o :discount ?d"],
    ),
    rule(
        "?o :rate 0",
        "?o a :Order",
        unless=["?o :discount ?d", "?o :customer ?c . ?c :tier ?t"],
    ),
    rule(
        "?o :netCents ?n",
        "?o :gross ?g . ?o :rate ?r",
        assign=[("?k", "100 - ?r"), ("?n", "?g * ?k")],
    ),
    rule("?o a :Large", "?o :netCents ?n", test=["?n > 500000"]),
    rule(
        "?c a :KeyAccount",
        "?o a :Large . ?o :customer ?c",
        unless=["?c :blockedOn ?d"],
    ),
    rule("?c a :Ordinary", "?c a :Customer", unless=["?c a :KeyAccount"]),
]


def defaults(rng: Random, scale: float) -> Workload:
    """Price orders with default discounts: stratified NOT, FILTER and SET."""
    data = [(f":tier{n}", ":tierDiscount", str(5 * n)) for n in (1, 2, 3)]

    def sometimes(share: float, fact: Triple) -> None:
        if rng.random() < share:
            data.append(fact)

    def date() -> str:
        return f'"2025-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"'

    customers = [f":customer{index}" for index in range(scaled(25_000, scale))]
    for index, customer in enumerate(customers):
        data.append((customer, TYPE, ":Customer"))
        data.append((customer, ":name", f'"Customer {index}"'))
        sometimes(0.4, (customer, ":tier", f":tier{rng.randint(1, 3)}"))
        sometimes(0.05, (customer, ":blockedOn", date()))
    for index in range(scaled(100_000, scale)):
        order = f":order{index}"
        data.append((order, TYPE, ":Order"))
        data.append((order, ":customer", rng.choice(customers)))
        data.append((order, ":quantity", str(rng.randint(1, 20))))
        data.append((order, ":unitPrice", str(rng.randint(1, 500))))
        sometimes(0.3, (order, ":discount", str(rng.randint(1, 30))))
        sometimes(0.08, (order, ":cancelledOn", date()))
    return Workload(ORDER_RULES, data)


def triangles(rng: Random, scale: float) -> Workload:
    """Find triangles in communities that each have a few hubs: a cyclic join."""
    size = 5_000
    edges: set[tuple[int, int]] = set()
    for first in range(0, scaled(4, scale) * size, size):
        for _ in range(10 * size):
            a, b = (first + int(size * rng.random() ** 3) for _ in range(2))
            edges.add((a, b))
    data = [(f":n{a}", ":edge", f":n{b}") for a, b in sorted(edges) if a != b]
    rng.shuffle(data)
    body = "?a :edge ?b . ?b :edge ?c . ?c :edge ?a"
    return Workload([rule("?a :inTriangleWith ?b", body)], data)


POINTS_TO_RULES = [
    rule("?v :pointsTo ?o", "?v :addressOf ?o"),
    rule("?v :pointsTo ?o", "?v :copies ?w . ?w :pointsTo ?o"),
    rule("?v :pointsTo ?o", "?v :loads ?p . ?p :pointsTo ?w . ?w :pointsTo ?o"),
    rule("?w :pointsTo ?o", "?p :stores ?v . ?p :pointsTo ?w . ?v :pointsTo ?o"),
]


def pointsto(rng: Random, scale: float) -> Workload:
    """Andersen's points-to analysis of many small programs: recursive three-way joins."""
    size = 200
    statements = {":addressOf": 70, ":copies": 120, ":loads": 45, ":stores": 45}
    data = {
        (f":v{first + rng.randrange(size)}", kind, f":v{first + rng.randrange(size)}")
        for first in range(0, scaled(200, scale) * size, size)
        for kind, count in statements.items()
        for _ in range(count)
    }
    return Workload(POINTS_TO_RULES, rng.sample(sorted(data), len(data)))


def disorder(rng: Random, scale: float) -> Workload:
    """Join in a body whose written order starts with a cross product, then goes through hubs."""
    people = scaled(20_000, scale)
    data: list[Triple] = []
    for index in range(people):
        person = f":person{index}"
        data.append((person, TYPE, ":Person"))
        data.append((person, ":livesIn", f":country{rng.randrange(5)}"))
        data += [(person, ":knows", f":person{n}") for n in rng.sample(range(people), min(8, people))]
    body = "?a a :Person . ?b a :Person . ?a :livesIn ?c . ?b :livesIn ?c . ?m :knows ?b . ?a :knows ?m"
    return Workload([rule("?a :mayKnow ?b", body)], data)


WORKLOADS: dict[str, Callable[[Random, float], Workload]] = {
    make.__name__: make
    for make in (closure, chain, nonlinear, samegen, campus, taxonomy, defaults, triangles, pointsto, disorder)
}


def main() -> None:
    """Generate the workload named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", choices=WORKLOADS)
    parser.add_argument("outdir", type=Path)
    parser.add_argument("--scale", type=float, default=1.0, help="default: 1")
    parser.add_argument("--seed", type=int, default=SEED)
    args = parser.parse_args()
    if not 0 < args.scale < math.inf:
        parser.error("--scale must be a positive number")
    workload = WORKLOADS[args.name](Random(args.seed), args.scale)
    write(workload, args.outdir)
    print(f"{args.name}: {len(workload.rules)} rules, {len(workload.data)} triples")


if __name__ == "__main__":
    main()
