"""Keeps terms the same on their way through the library and back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ._interop import is_instance, to_rdflib, to_term
from ._terms import BlankNode, Term, Triple


@dataclass
class Identities:
    """What the terms of one graph are to the caller.

    A blank node that the caller gave keeps its label. One from a file or a rule has a label that holds in
    this graph only, so it is shown under a new one that is unique.
    """

    shown: dict[BlankNode, BlankNode] = field(default_factory=dict)
    meant: dict[BlankNode, BlankNode] = field(default_factory=dict)
    # rdflib tells apart terms that RDF does not, such as "a" and "a"^^xsd:string.
    originals: dict[Term, Any] = field(default_factory=dict)

    def copy(self) -> Identities:
        """Return those of a graph that is derived from this one."""
        return Identities(dict(self.shown), dict(self.meant), self.originals)

    def show_all(self, nodes: Iterable[Term]) -> None:
        """Give each of some blank nodes its label for the caller, so that all copies made later agree on it."""
        for node in nodes:
            self.outside(node)

    def adopt(self, value: object) -> Term:
        """Convert a term of the input."""
        term = to_term(value)
        if is_instance(value, "rdflib", "Node"):
            self.originals.setdefault(term, value)
        return _with_nodes(term, lambda node: self._pair(node, node))

    def outside(self, term: Term) -> Term:
        """Return a term of the graph as the caller sees it."""
        return _with_nodes(term, lambda node: self.shown.get(node) or self._pair(node, BlankNode()))

    def inside(self, value: object) -> Term:
        """Return a term of the caller as the graph has it."""
        return _with_nodes(to_term(value), lambda node: self.meant.get(node) or BlankNode())

    def to_rdflib(self, term: Term) -> Any:
        """Return a term as the caller sees it in rdflib."""
        return self.originals[term] if term in self.originals else to_rdflib(term)

    def _pair(self, inside: BlankNode, outside: BlankNode) -> BlankNode:
        outside = self.shown.setdefault(inside, outside)
        self.meant[outside] = inside
        return outside


def _with_nodes(term: Term, change: Callable[[BlankNode], BlankNode]) -> Term:
    if isinstance(term, Triple):
        return Triple(*(_with_nodes(part, change) for part in term))
    return change(term) if isinstance(term, BlankNode) else term
