"""Seeded random rules and data, of three kinds: SRL programs, SPARQL bodies and SHACL conditions.

Each part that a case can do without stands between « and », which is all that shrinking needs to know.
The cases keep clear of what SPARQL leaves to the store: the order of a number and a text, and a `LIMIT` with ties.
"""

import random
from dataclasses import dataclass

PREFIXES = """PREFIX : <http://example/>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX sh: <http://www.w3.org/ns/shacl#>
PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
"""
NODES = [":a", ":b", ":c", ":d"]
NUMBERS = ["0", "1", "2", "3", "2.5"]
TEXTS = ["'x'", "'ab'", "'x'@en"]
CLASSES = [":A", ":B", ":C"]
# `:n` has only numbers. `:q` also gets triples from a rule, so that a store must read it from two graphs.
LINKS = [":p", ":q", ":r"]
VARIABLES = ["?w", "?x", "?y", "?z"]
KINDS = {"srl": "rules.srl", "sparql": "rules.ru", "shacl": "rules.ttl"}


@dataclass(frozen=True)
class Case:
    kind: str
    rules: str
    data: str


def optional(text: str) -> str:
    return f"«{text}»"


def plain(text: str) -> str:
    """A text without the marks of its optional parts."""
    return text.replace("«", "").replace("»", "")


class Writer(random.Random):
    """What the three kinds share."""

    made = 0

    def chance(self, share: float) -> bool:
        return self.random() < share

    def new_variable(self) -> str:
        self.made += 1
        return f"?m{self.made}"

    def value(self) -> str:
        return self.choice(self.choice([NODES, NODES, NODES, NODES, NUMBERS, NUMBERS, TEXTS]))

    def data(self) -> str:
        triples = [
            f"{self.choice(NODES)} {self.choice([*LINKS, ':s'])} {self.value()}" for _ in range(self.randint(9, 20))
        ]
        triples += [f"{self.choice(NODES)} :n {self.choice(NUMBERS)}" for _ in range(self.randint(2, 6))]
        triples += [f"{self.choice(NODES)} a {self.choice(CLASSES)}" for _ in range(self.randint(2, 5))]
        triples += [":B rdfs:subClassOf :A", ":C rdfs:subClassOf :B"][: self.randint(0, 2)]
        return " ".join(optional(f"{triple} .") for triple in dict.fromkeys(triples))

    def comparison(self, variables: list[str]) -> str:
        first = self.choice(variables)
        second = self.choice(variables) if self.chance(0.6) else self.value()
        return self.choice(
            [
                f"{first} {self.choice(['=', '!=', '!='])} {second}",
                f"{first} {self.choice(['<', '>', '<=', '>='])} {second}",
                f"{first} {self.choice(['<', '>='])} {self.choice(NUMBERS)}",
                f"{self.choice(['', '!'])}sameTerm({first}, {second})",
                f"{self.choice(['', '!'])}{self.choice(['isIRI', 'isLiteral', 'isNumeric'])}({first})",
                f"{first} {self.choice(['IN', 'NOT IN'])} ({self.value()}, {self.value()})",
            ]
        )

    def computation(self, variables: list[str]) -> str:
        first = self.choice(variables)
        return self.choice(
            [
                f"{first} {self.choice('+-*')} {self.choice(variables + NUMBERS[:4])}",
                f"IF({self.comparison(variables)}, {first}, {self.value()})",
                f"COALESCE({first} + 1, {self.value()})",
                f"STRLEN({first})",
                self.choice([first, self.value(), f"ABS({first})"]),
            ]
        )


class SrlWriter(Writer):
    def term(self, bound: list[str], constant: str) -> str:
        if self.chance(0.7 if len(bound) < 2 else 0.3):
            bound.append(self.new_variable())
            return bound[-1]
        return self.choice(bound) if bound and self.chance(0.85) else constant

    def pattern(self, bound: list[str]) -> str:
        subject = self.choice(bound) if bound and self.chance(0.6) else self.term(bound, self.choice(NODES))
        predicate = self.term(bound, ":p") if self.chance(0.04) else self.choice([*LINKS, ":n", ":s", ":t"])
        return f"{subject} {predicate} {self.term(bound, self.value())} ."

    def group(self, bound: list[str]) -> str:
        keys = [variable for variable in bound if self.chance(0.4)]
        inner = list(keys)
        body = self.body(inner, ["pattern", "filter"])
        number = self.new_variable()
        aggregate = self.choice(["COUNT(*)", "COUNT(DISTINCT $)", "SUM($)", "SUM(#)", "MIN(#)", "MAX(#)"])
        if "#" in aggregate:
            body += f" {self.choice(inner or NODES)} :n {number} ."
        aggregate = aggregate.replace("#", number).replace("$", self.choice(inner or [number]))
        bound.append(self.new_variable())
        return f"GROUP {'BY' if keys else ''} {' '.join(keys)} {{ {body} }} [ {bound[-1]} := {aggregate} ]"

    def element(self, kind: str, bound: list[str]) -> str:
        if kind == "pattern" or not bound:
            return self.pattern(bound)
        if kind == "filter":
            return f"FILTER({self.comparison(bound)})"
        if kind == "not":
            return f"NOT {'GROUND' if self.chance(0.2) else ''} {{ {self.body(list(bound), ['pattern', 'filter'])} }}"
        if kind == "set":
            value = self.computation(bound)
            bound.append(self.new_variable())
            return f"SET({bound[-1]} := {value})"
        return self.group(bound)

    def body(self, bound: list[str], kinds: list[str]) -> str:
        chosen = ["pattern", *self.choices(kinds, k=self.randint(0, min(3, len(kinds) - 1)))]
        return " ".join(optional(self.element(kind, bound)) for kind in chosen)

    def rule(self) -> str:
        bound: list[str] = []
        body = self.body(bound, ["pattern", "pattern", "filter", "not", "set", "group"])
        head = []
        for _ in range(self.choice([1, 1, 1, 2])):
            subject = "[]" if self.chance(0.06) else self.choice(bound[:2] or NODES)
            head.append(
                optional(
                    f"{subject} {self.choice([':q', ':t', ':t', ':out', ':out'])} {self.choice(bound[-3:] or NODES)} ."
                )
            )
        return f"RULE {{ {' '.join(head)} }} WHERE {{ {body} }}\n"

    def expression_rule(self) -> str:
        """One expression on many pairs of terms. In other rules, few of its operands' types ever meet."""
        pair = ["?x", "?y"]
        element = self.choice(
            [
                f"FILTER({self.comparison(pair)}) SET(?z := ?y)",
                f"FILTER(!({self.comparison(pair)})) SET(?z := ?y)",
                f"SET(?z := {self.computation(pair)})",
                f"SET(?z := {self.computation(pair)}) NOT {{ ?a {self.choice(LINKS)} ?z }}",
            ]
        )
        return f"RULE {{ [] :out ?x ; :t ?z }} WHERE {{ ?a :p ?x . ?b :r ?y . {element} }}\n"

    def rules(self) -> str:
        if self.chance(0.15):
            return self.expression_rule()
        return "".join(optional(self.rule()) for _ in range(self.randint(1, 3)))


class SparqlWriter(Writer):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.variables = list(VARIABLES)

    def assigned(self) -> str:
        self.variables.append(self.new_variable())
        return self.variables[-1]

    def path(self, depth: int) -> str:
        link = self.choice(LINKS)
        if depth == 0:
            return self.choice([link, link, link, link, f"^{link}", f"!{link}" if self.chance(0.3) else link])
        first = self.path(self.randrange(depth))
        second = self.path(0)
        return self.choice(
            [
                f"({first}/{second})",
                f"({second}/{first})",
                f"({first}|{second})",
                *(f"({first}){mark}" for mark in "*+?"),
            ]
        )

    def triple(self) -> str:
        subject, other = self.sample(self.variables if self.chance(0.3) else VARIABLES[1:], 2)
        if self.chance(0.08):
            subject = self.choice(NODES)
        if self.chance(0.12):
            other = self.choice([self.value(), subject])
        predicate = self.choice([*LINKS, *LINKS, ":n"])
        if self.chance(0.17):
            predicate = self.path(2)
        return f"{subject} {predicate} {other} ."

    def test(self, depth: int) -> str:
        kind = self.randrange(10 if depth > 0 else 5)
        if kind == 0:
            return f"{self.choice(['', '!'])}BOUND({self.choice(self.variables)})"
        if kind < 5:
            return self.comparison(self.variables)
        if kind == 5:
            return f"{self.choice(['', '!'])}({self.test(depth - 1)} {self.choice(['&&', '||'])} {self.test(depth)})"
        return f"{self.choice(['', 'NOT '])}EXISTS {self.group(depth - 1)}"

    def subquery(self, depth: int) -> str:
        body = self.group(depth)
        key, other = self.sample(VARIABLES[1:], 2)
        kind = self.randrange(8)
        if kind < 2:
            return f"SELECT {optional('DISTINCT')} {key} {optional(other)} {body}"
        if kind == 2:
            return f"SELECT {key} {other} {{ {key} :n {other} {optional(body)} }} ORDER BY DESC({other}) {key} LIMIT {self.randint(1, 3)}"
        aggregate = self.choice(
            ["COUNT(*)", "COUNT($)", "COUNT(DISTINCT $)", "SUM($)", "SUM(#)", "MIN(#)", "MAX(#)", "AVG(#)"]
        )
        if "#" in aggregate:
            body = f"{{ {optional(body)} {self.choice([key, other])} :n ?number }}"
        column = f"({aggregate.replace('$', other).replace('#', '?number')} AS {self.assigned()})"
        if kind == 3:
            return f"SELECT {column} {body}"
        having = optional("HAVING(COUNT(*) > 1)") if self.chance(0.25) else ""
        return f"SELECT {key} {column} {body} GROUP BY {key} {having}"

    def element(self, depth: int) -> str:
        kind = self.randrange(18 if depth > 0 else 8)
        if kind < 3:
            return self.triple()
        if kind < 6 or kind == 8:
            return f"FILTER({self.test(depth)})"
        if kind == 6:
            return f"BIND({self.computation(self.variables)} AS {self.assigned()})"
        if kind == 7:
            rows = (
                optional(f"({self.choice([*NODES, 'UNDEF'])} {self.choice([*NODES, '1', 'UNDEF'])})") for _ in range(3)
            )
            return f"VALUES ({' '.join(self.sample(VARIABLES, 2))}) {{ {' '.join(rows)} }}"
        if kind < 12:
            return f"OPTIONAL {self.group(depth - 1)}"
        if kind < 14:
            return f"MINUS {self.group(depth - 1)}"
        if kind == 14:
            return f"{self.group(depth - 1)} {optional(f'UNION {self.group(depth - 1)}')}"
        if kind == 15:
            return f"FILTER {self.choice(['', 'NOT '])}EXISTS {self.group(depth - 1)}"
        return f"{{ {self.subquery(depth - 1)} }}"

    def group(self, depth: int) -> str:
        elements = [self.triple()] if self.chance(0.92) else []
        elements += [self.element(depth) for _ in range(self.randint(min(depth, 1), 2 if depth > 0 else 1))]
        return f"{{ {' '.join(map(optional, elements))} }}"

    def rules(self) -> str:
        body = self.group(self.choice([1, 1, 2]))
        written = [variable for variable in reversed(self.variables) if variable in body] or VARIABLES
        subject = "[]" if self.chance(0.08) else self.choice(written[-3:])
        if subject == "[]" and self.chance(0.5):
            subject = "?new"
            body = f"{body.removesuffix('}')} BIND(BNODE() AS ?new) }}"
        head = f"{subject} :out {self.choice(written[:3])} ."
        if self.chance(0.3):
            head = optional(head) + optional(f" {self.choice(written)} :more {self.choice(written)} .")
        return optional("INSERT { ?x :q ?y } WHERE { ?x :s ?y } ;\n") + f"INSERT {{ {head} }} WHERE {body}\n"


class ShaclWriter(SparqlWriter):
    def shacl_path(self, depth: int) -> str:
        if depth == 0 or self.chance(0.55):
            return self.choice([*LINKS, *LINKS, ":n"])
        first = self.shacl_path(depth - 1)
        second = self.choice(LINKS)
        wrapped = (f"[ sh:{name}Path {first} ]" for name in ["inverse", "zeroOrMore", "oneOrMore", "zeroOrOne"])
        return self.choice([f"({first} {second})", f"[ sh:alternativePath ({first} {second}) ]", *wrapped])

    def value_constraint(self, depth: int) -> str:
        if depth > 0 and self.chance(0.45):
            name = self.choice(["node", "not", "and", "or", "xone"])
            if name in ("node", "not"):
                return f"sh:{name} {self.shape(depth - 1)}"
            return f"sh:{name} ({optional(self.shape(depth - 1))} {optional(self.shape(depth - 1))})"
        return self.choice(
            [
                f"sh:class {self.choice(CLASSES)}",
                f"sh:datatype xsd:{self.choice(['integer', 'string', 'decimal'])}",
                f"sh:nodeKind sh:{self.choice(['IRI', 'Literal', 'BlankNodeOrIRI'])}",
                f"sh:{self.choice(['min', 'max'])}{self.choice(['In', 'Ex'])}clusive {self.choice(NUMBERS)}",
                f"sh:in ({self.value()} {self.value()} {self.value()})",
                f"sh:hasValue {self.value()}",
                self.choice(["sh:minLength 2", "sh:maxLength 1", "sh:pattern '[ab]$'", "sh:languageIn ('en')"]),
            ]
        )

    def property_constraint(self, depth: int) -> str:
        kind = self.randrange(9)
        if kind < 3:
            return f"sh:{self.choice(['min', 'max'])}Count {self.randint(0, 3)}"
        if kind == 3:
            return f"sh:{self.choice(['equals', 'disjoint', 'lessThan', 'lessThanOrEquals'])} {self.choice([*LINKS, ':n'])}"
        if kind == 4:
            count = f"sh:qualified{self.choice(['Min', 'Max'])}Count {self.randint(1, 2)}"
            return f"sh:qualifiedValueShape {self.shape(max(depth - 1, 0))} ; {count}"
        return "sh:uniqueLang true" if self.chance(0.04) else self.value_constraint(depth)

    def shape(self, depth: int) -> str:
        if self.chance(0.3 if depth > 0 else 0.6):
            return f"[ {optional(self.value_constraint(depth))} ]"
        constraints = " ".join(optional(f"; {self.property_constraint(depth)}") for _ in range(self.choice([1, 1, 2])))
        return f"[ sh:property [ sh:path {self.shacl_path(2)} {constraints} ] ]"

    def target(self) -> str:
        link = self.choice(LINKS)
        nodes = f"sh:targetNode {', '.join(self.sample([*NODES, ':absent'], self.randint(1, 3)))}"
        return self.choice(
            [
                f"sh:targetClass {self.choice(CLASSES[:2])}",
                f"sh:targetSubjectsOf {link}",
                f"sh:targetObjectsOf {link}",
                nodes,
            ]
        )

    def rules(self) -> str:
        if self.chance(0.25):
            body = self.group(self.randint(0, 1)).replace("?x", "$this")
            rule = (
                f'a sh:SPARQLRule ; sh:construct "CONSTRUCT {{ $this :out {self.choice(["?y", "?z"])} }} WHERE {body}"'
            )
        else:
            value = ":yes" if self.chance(0.7) else f"[ sh:path {self.shacl_path(1)} ]"
            rule = f"a sh:TripleRule ; sh:subject sh:this ; sh:predicate :out ; sh:object {value}"
        condition = optional(f"; sh:condition {self.shape(self.choice([1, 1, 2]))}")
        first = ":F sh:targetSubjectsOf :s ; sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :q ;"
        first += " sh:object [ sh:path :s ] ; sh:order -1 ] .\n"
        targets = " ".join(optional(f"{self.target()} ;") for _ in range(self.choice([1, 1, 2])))
        return optional(first) + f":S {targets} sh:rule [ {rule} {condition} ] .\n"


def generate(kind: str, seed: int) -> Case:
    writer = SrlWriter(seed) if kind == "srl" else SparqlWriter(seed) if kind == "sparql" else ShaclWriter(seed)
    return Case(kind, writer.rules(), writer.data())
