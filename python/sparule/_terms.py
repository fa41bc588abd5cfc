"""RDF terms, with the names and attributes of pyoxigraph's. `str` gives N-Triples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TypeAlias
from uuid import uuid4

from . import _native
from ._errors import UsageError

XSD = "http://www.w3.org/2001/XMLSchema#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


class _Printed:
    __slots__ = ()

    def __str__(self) -> str:
        return _native.term_text(self)


@dataclass(frozen=True, slots=True)
class NamedNode(_Printed):
    """An IRI."""

    value: str


@dataclass(frozen=True, slots=True)
class BlankNode(_Printed):
    """A blank node. Without a label, it is a new one."""

    value: str = field(default_factory=lambda: uuid4().hex)


@dataclass(frozen=True, slots=True, init=False)
class Literal(_Printed):
    """A literal. A number or a boolean brings its datatype, and `value` is always the lexical form."""

    value: str
    datatype: NamedNode
    language: str | None
    direction: str | None

    def __init__(
        self,
        value: str | float | Decimal,
        *,
        datatype: NamedNode | None = None,
        language: str | None = None,
        direction: str | None = None,
    ) -> None:
        """Make a literal. `direction` is `ltr` or `rtl`, and needs a `language`."""
        text, implied = _spelled(value)
        if direction not in ((None, "ltr", "rtl") if language else (None,)):
            raise UsageError("a direction must be `ltr` or `rtl`, and needs a language")
        if language:
            implied = RDF + ("dirLangString" if direction else "langString")
            if datatype and datatype.value != implied:
                raise UsageError("a literal cannot have both a language and a datatype")
        object.__setattr__(self, "value", text)
        object.__setattr__(self, "datatype", NamedNode(datatype.value if datatype else implied))
        object.__setattr__(self, "language", language.lower() if language else None)
        object.__setattr__(self, "direction", direction)


@dataclass(frozen=True, slots=True)
class Triple(_Printed):
    """A triple, which unpacks into its terms. As an object, it is a triple term."""

    subject: Term
    predicate: Term
    object: Term

    def __iter__(self) -> Iterator[Term]:
        """Yield the subject, the predicate and the object."""
        return iter((self.subject, self.predicate, self.object))


Term: TypeAlias = NamedNode | BlankNode | Literal | Triple


def literal(value: str, datatype: str, language: str | None, direction: str | None) -> Literal:
    """Make a literal from plain strings."""
    return Literal(value, datatype=NamedNode(datatype), language=language, direction=direction)


def _spelled(value: object) -> tuple[str, str]:
    """Return the lexical form and the datatype of a Python value."""
    match value:
        case str():
            return str(value), XSD + "string"
        case bool():
            return str(value).lower(), XSD + "boolean"
        case int():
            return str(int(value)), XSD + "integer"
        case float():
            return "NaN" if math.isnan(value) else repr(float(value)).replace("inf", "INF"), XSD + "double"
        case Decimal() if value.is_finite():
            return f"{value:f}", XSD + "decimal"
    raise TypeError(f"{value!r} is not an RDF term")
