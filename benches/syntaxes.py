"""Writes a workload in the syntax of each engine.

rules.srl   data.nt   sparule
rules.lp    data.lp   gringo
rules.rls             Nemo (reads data.nt, writes inferred.nt)
rules.ru              one SPARQL update per rule, to repeat until nothing is new
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from model import PREFIXES, TYPE, XSD_INTEGER, Operation, Rule, Triple, Workload

# RDF syntaxes


def nt_term(term: str) -> str:
    """Write a constant as N-Triples does."""
    if term[0] in '<"':
        return term
    if term.isdigit():
        return f'"{term}"^^{XSD_INTEGER}'
    prefix, name = term.split(":")
    return f"<{PREFIXES[prefix]}{name}>"


def declarations(template: str) -> list[str]:
    """Declare every prefix with a template that takes the prefix and its IRI."""
    return [template.format(*entry) for entry in PREFIXES.items()]


def graph_pattern(patterns: Iterable[Triple]) -> str:
    """Join triple patterns with dots."""
    return " . ".join(" ".join(pattern) for pattern in patterns)


def sparql_body(source: Rule, negation: str, assignment: str) -> str:
    """Write a body, given a dialect's negation keyword and assignment template."""
    parts = [graph_pattern(source.body)]
    parts += [f"{negation} {{ {graph_pattern(g)} }}" for g in source.negations]
    parts += [assignment.format(v, " ".join(e)) for v, e in source.assignments]
    parts += [f"FILTER({' '.join(condition)})" for condition in source.filters]
    return " ".join(parts)


def data_nt(workload: Workload) -> Iterator[str]:
    """Write the input as N-Triples."""
    for s, p, o in workload.data:
        yield f"{nt_term(s)} {nt_term(p)} {nt_term(o)} ."


def rules_srl(workload: Workload) -> Iterator[str]:
    """Write the rules as SPARQL 1.2 RL."""
    yield from declarations("PREFIX {}: <{}>")
    for source in workload.rules:
        body = sparql_body(source, "NOT", "SET({0} := {1})")
        yield f"RULE {{ {' '.join(source.head)} }} WHERE {{ {body} }}"


def rules_ru(workload: Workload) -> Iterator[str]:
    """Write one pass over the rules as a SPARQL update request."""
    yield from declarations("PREFIX {}: <{}>")
    for source in workload.rules:
        body = sparql_body(source, "FILTER NOT EXISTS", "BIND({1} AS {0})")
        yield f"INSERT {{ {' '.join(source.head)} }} WHERE {{ {body} }} ;"


# Datalog syntaxes


class Relations:
    """Map triples to the narrowest Datalog relations that the rules allow.

    Each class and each predicate has its own relation, unless the rules leave that
    position variable.
    """

    def __init__(self, rules: Sequence[Rule]) -> None:
        """Choose the layout for these rules."""
        patterns = [pattern for source in rules for pattern in source.patterns()]
        self.by_predicate = all(p[0] != "?" for _, p, _ in patterns)
        self.by_class = all(o[0] != "?" for _, p, o in patterns if p == TYPE)

    def atom(self, pattern: Triple) -> tuple[str, Sequence[str]]:
        """Return the relation and the arguments that stand for a triple."""
        s, p, o = pattern
        if not self.by_predicate:
            return "t", pattern
        if self.by_class and p == TYPE:
            return "c" + o.replace(":", "_"), (s,)
        return "p" + p.replace(":", "_"), (s, o)

    def general(self, patterns: Iterable[Triple]) -> dict[str, Triple]:
        """Return the most general pattern of each relation that the patterns use."""
        found: dict[str, Triple] = {}
        for _, p, o in patterns:
            name, arguments = self.atom(("?s", p, o))
            shapes = [("?s", p, o), ("?s", p, "?o"), ("?s", "?p", "?o")]
            found[name] = shapes[len(arguments) - 1]
        return found


@dataclass(frozen=True)
class Datalog:
    """A Datalog dialect: how it writes terms and negation."""

    relations: Relations
    term: Callable[[str], str]
    negation: str

    def call(self, name: str, arguments: Iterable[str]) -> str:
        """Write an atom."""
        return f"{name}({','.join(map(self.term, arguments))})"

    def atom(self, pattern: Triple) -> str:
        """Write a triple pattern as an atom."""
        return self.call(*self.relations.atom(pattern))

    def operation(self, operation: Operation) -> str:
        """Write a comparison or an arithmetic expression."""
        left, operator, right = operation
        return f"{self.term(left)} {operator} {self.term(right)}"

    def clauses(self, rules: Sequence[Rule]) -> Iterator[str]:
        """Write rules; a negation with variables of its own gets a projection."""
        for number, source in enumerate(rules):
            body = [self.atom(pattern) for pattern in source.body]
            bound = {term for pattern in source.body for term in pattern}
            for index, group in enumerate(source.negations):
                used = {term for pattern in group for term in pattern if term[0] == "?"}
                negated = ", ".join(map(self.atom, group))
                if len(group) > 1 or not used <= bound:
                    projection = self.call(f"aux{number}_{index}", sorted(used & bound))
                    yield f"{projection} :- {negated} ."
                    negated = projection
                body.append(self.negation + negated)
            for variable, value in source.assignments:
                body.append(f"{self.term(variable)} = {self.operation(value)}")
            body += map(self.operation, source.filters)
            yield f"{self.atom(source.head)} :- {', '.join(body)} ."


def lp_term(term: str) -> str:
    """Write a term for clingo: names become symbols, other IRIs become strings."""
    if term[0] == "?":
        return term[1:].upper()
    if term[0] == "<":
        return json.dumps(term)
    if term[0] == '"' or term.isdigit():
        return term
    return term[1:] if term[0] == ":" and term[1].islower() else symbol(term)


def symbol(name: str) -> str:
    """Turn a prefixed name into an identifier that starts in lower case."""
    prefix, local = name.split(":")
    return f"{prefix or 'ex'}_{local}"


def data_lp(workload: Workload) -> Iterator[str]:
    """Write the input as clingo facts."""
    dialect = Datalog(Relations(workload.rules), lp_term, "not ")
    for fact in workload.data:
        yield dialect.atom(fact) + "."


def rules_lp(workload: Workload) -> Iterator[str]:
    """Write the rules for clingo; grounding alone computes the fixpoint."""
    dialect = Datalog(Relations(workload.rules), lp_term, "not ")
    yield from dialect.clauses(workload.rules)


def rls_term(term: str) -> str:
    """Write a term for Nemo."""
    return term if term[0] == "?" or term.isdigit() else nt_term(term)


def rules_rls(workload: Workload) -> Iterator[str]:
    """Write a Nemo program that exports the triples that are not in the input."""
    relations = Relations(workload.rules)
    dialect = Datalog(relations, rls_term, "~")
    given = relations.general(workload.data)
    used = relations.general(p for source in workload.rules for p in source.patterns())
    derived = relations.general(source.head for source in workload.rules)
    yield '@import input :- ntriples { resource = "data.nt" } .'
    # Nemo 0.10.1 panics if the only use of an import is a rule that drops a column.
    yield "@output input ."
    for name, pattern in given.items():
        if name in used:
            yield f"{dialect.atom(pattern)} :- {dialect.call('input', pattern)} ."
    yield from dialect.clauses(workload.rules)
    for name, pattern in derived.items():
        new = f", ~{dialect.call('input', pattern)}" if name in given else ""
        yield f"{dialect.call('inferred', pattern)} :- {dialect.atom(pattern)}{new} ."
    yield '@export inferred :- ntriples { resource = "inferred.nt" } .'


def write(workload: Workload, directory: Path) -> None:
    """Write every file of a workload."""
    writers = [data_nt, data_lp, rules_srl, rules_lp, rules_rls, rules_ru]
    directory.mkdir(parents=True, exist_ok=True)
    for writer in writers:
        path = directory / writer.__name__.replace("_", ".")
        with path.open("w", encoding="utf-8", newline="\n") as out:
            out.writelines(line + "\n" for line in writer(workload))
