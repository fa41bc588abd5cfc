"""Rules and triples, independent of any engine's syntax.

Terms are strings: `?variable`, `prefix:name`, `<iri>`, `"string"` or the digits of an integer.
"""

from collections.abc import Sequence
from dataclasses import dataclass

Triple = tuple[str, str, str]
Operation = tuple[str, str, str]  # left operand, operator, right operand

TYPE = "rdf:type"
XSD_INTEGER = "<http://www.w3.org/2001/XMLSchema#integer>"
PREFIXES = {
    "": "http://example/",
    "ub": "http://example.org/ontology/campus#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
}


@dataclass(frozen=True)
class Rule:
    """A rule; its body is read as patterns, negations, assignments, then filters."""

    head: Triple
    body: Sequence[Triple]
    negations: Sequence[Sequence[Triple]]
    assignments: Sequence[tuple[str, Operation]]
    filters: Sequence[Operation]

    def patterns(self) -> list[Triple]:
        """Return every triple pattern of the rule, the head included."""
        negated = [pattern for group in self.negations for pattern in group]
        return [self.head, *self.body, *negated]


@dataclass(frozen=True)
class Workload:
    """Rules, with lower strata first, and distinct input triples."""

    rules: Sequence[Rule]
    data: Sequence[Triple]


def triple(text: str) -> Triple:
    """Split three space-separated terms; `a` stands for rdf:type."""
    first, second, third = text.split()
    return first, TYPE if second == "a" else second, third


def triples(text: str) -> list[Triple]:
    """Split dot-separated triple patterns."""
    return [triple(part) for part in text.split(" . ")]


def rule(
    head: str,
    body: str,
    *,
    unless: Sequence[str] = (),
    assign: Sequence[tuple[str, str]] = (),
    test: Sequence[str] = (),
) -> Rule:
    """Build a rule from the short notation that the workloads use."""
    return Rule(
        triple(head),
        triples(body),
        [triples(group) for group in unless],
        [(variable, triple(value)) for variable, value in assign],
        [triple(condition) for condition in test],
    )
