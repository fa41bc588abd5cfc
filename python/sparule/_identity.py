"""Keeps terms the same on their way through the library and back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, cast

from ._interop import is_instance, to_rdflib, to_term
from ._terms import BlankNode, Term, Triple

Nodes = dict[BlankNode, BlankNode]


@dataclass
class Identities:
    """What the terms of one graph are to the caller.

    A blank node that the caller gave keeps its label. One from a file or a rule has a label that holds in
    this graph only, so it is shown under a new one that is unique.
    """

    shown: Nodes = field(default_factory=dict)
    meant: Nodes = field(default_factory=dict)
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

    def admit(self, value: object) -> Term:
        """Convert a term that joins the input later. A blank node that was shown to the caller is that node."""
        term = to_term(value)
        if is_instance(value, "rdflib", "Node") and not isinstance(term, BlankNode):
            self.originals.setdefault(term, value)
        return _with_nodes(term, lambda node: self.meant.get(node) or self._admit_node(node))

    def restricted_to(self, nodes: Iterable[Term]) -> Identities:
        """Return those of a graph that has only some of the blank nodes."""
        shown = {node: self.outside(node) for node in nodes}
        meant = {outside: inside for inside, outside in shown.items()}
        return Identities(cast(Nodes, shown), cast(Nodes, meant), self.originals)

    def forget(self, terms: Iterable[Term]) -> None:
        """Drop what is known of some terms of the graph."""
        # Other graphs share the originals, and may still need them all.
        self.originals = dict(self.originals)
        for term in terms:
            self.originals.pop(term, None)
            if isinstance(term, BlankNode) and term in self.shown:
                del self.meant[self.shown.pop(term)]

    def outside(self, term: Term) -> Term:
        """Return a term of the graph as the caller sees it."""
        return _with_nodes(term, lambda node: self.shown.get(node) or self._pair(node, BlankNode()))

    def inside(self, value: object) -> Term:
        """Return a term of the caller as the graph has it."""
        return _with_nodes(to_term(value), lambda node: self.meant.get(node) or BlankNode())

    def to_rdflib(self, term: Term) -> Any:
        """Return a term as the caller sees it in rdflib."""
        return self.originals[term] if term in self.originals else to_rdflib(term)

    def _admit_node(self, node: BlankNode) -> BlankNode:
        """Give a new node of the caller its own label in the graph, unless a node of a file has that."""
        inside = BlankNode() if node in self.shown else node
        self._pair(inside, node)
        return inside

    def _pair(self, inside: BlankNode, outside: BlankNode) -> BlankNode:
        outside = self.shown.setdefault(inside, outside)
        self.meant[outside] = inside
        return outside


def _with_nodes(term: Term, change: Callable[[BlankNode], BlankNode]) -> Term:
    if isinstance(term, Triple):
        return Triple(*(_with_nodes(part, change) for part in term))
    return change(term) if isinstance(term, BlankNode) else term
