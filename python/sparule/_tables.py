"""Gathers triples and quads in the form that the extension takes: each distinct term once, and positions among those."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from ._errors import UsageError
from ._interop import QUAD_LENGTH, graph_term
from ._terms import Term

# Terms, and three positions among those for each triple.
Table = tuple[list[Term], list[int]]
# Triples, the distinct names of their graphs, and for each triple a position among those.
QuadTable = tuple[Table, list[Term | None], list[int]]


def add_triples(table: Table, triples: Iterable[Any], convert: Callable[[object], Term]) -> None:
    """Add the triples of one source. Each distinct term of it is converted once."""
    terms, positions = table
    known: dict[object, int] = {}
    for triple in triples:
        for value in three_terms(triple):
            positions.append(known.setdefault(value, len(terms) + len(known)))
    terms += map(convert, known)


def add_quads(table: QuadTable, statements: Iterable[Any], convert: Callable[[object], Term]) -> None:
    """Add the triples and quads of one source. A triple goes to the default graph."""
    triples, names, positions = table
    known: dict[object, int] = {}

    def without_name(statement: Any) -> list[Any]:
        *triple, name = four_terms(statement)
        positions.append(known.setdefault(name, len(names) + len(known)))
        return triple

    add_triples(triples, map(without_name, statements), convert)
    names += [None if name is None else convert(name) for name in known]


def three_terms(triple: Any) -> tuple[Any, ...]:
    terms = tuple(triple) if isinstance(triple, Iterable) and not isinstance(triple, str) else ()
    if len(terms) not in (3, 4):
        raise UsageError(f"{triple!r} is not a triple")
    return terms[:3]


def four_terms(statement: Any) -> tuple[Any, ...]:
    """Return the terms of a triple or a quad, and last the name of its graph or `None`."""
    terms = tuple(statement) if isinstance(statement, Iterable) and not isinstance(statement, str) else statement
    triple = three_terms(terms)
    return (*triple, graph_term(terms[-1]) if len(terms) == QUAD_LENGTH else None)
