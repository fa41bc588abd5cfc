"""The answers to queries, `why` and `explain`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, cast, overload

from . import _native
from ._graph import Graph
from ._identity import Identities
from ._notebook import Page, table
from ._terms import Term, Triple

_SPARQL = re.compile(r"(\s|#.*\n)*(PREFIX|BASE|VERSION|SELECT|ASK|CONSTRUCT|DESCRIBE)(?![\w.-]*:)\b", re.IGNORECASE)


@dataclass(frozen=True)
class QuerySolution(Sequence[Term | None]):
    """One row. It is indexed by a variable's name or position, and unpacks into its values. `None` is unbound."""

    variables: Sequence[str]
    values: Sequence[Term | None]

    @property
    def _fields(self) -> Sequence[str]:
        """By this name, pandas knows a sequence for a named tuple, and takes the names of its columns from it."""
        return self.variables

    @overload
    def __getitem__(self, key: str | int) -> Term | None: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Term | None]: ...
    def __getitem__(self, key: str | int | slice) -> Term | Sequence[Term | None] | None:
        """Return the value of a variable."""
        if isinstance(key, str):
            return dict(zip(self.variables, self.values, strict=True))[key.lstrip("?$")]
        return self.values[key]

    def __iter__(self) -> Iterator[Term | None]:
        """Yield the values."""
        return iter(self.values)

    def __len__(self) -> int:
        """Return the number of variables."""
        return len(self.values)

    def __bool__(self) -> bool:
        """Be true, since a solution without variables is still a solution."""
        return True

    def __hash__(self) -> int:
        """Hash the values."""
        return hash(tuple(self.values))


class QuerySolutions(list[QuerySolution]):
    """The rows of an answer, and the names of its `variables`."""

    variables: list[str]

    def _repr_html_(self) -> str:
        return table(self.variables, self, len(self))


Answer: TypeAlias = QuerySolutions | Graph | bool


def is_sparql(query: str) -> bool:
    """Tell a SPARQL query from a rule body."""
    return bool(_SPARQL.match(query))


def answer_of(native: _native._Answer, identities: Identities) -> Answer:
    """Convert an answer."""
    if isinstance(native, bool):
        return native
    if isinstance(native, _native.Graph):
        return Graph._wrap(native, identities)
    names, rows = native
    solutions = QuerySolutions(
        QuerySolution(names, [term and identities.outside(term) for term in row]) for row in rows
    )
    solutions.variables = names
    return solutions


@dataclass(frozen=True)
class ProofStep:
    """How one triple got there. Its `source` is `input`, `data` or `rule`, and its `premises` are positions among the steps."""

    triple: Triple
    source: str
    rule: str | None
    bindings: dict[str, Term]
    premises: list[int]
    conditions: list[str]
    absent: list[str]


@dataclass(frozen=True)
class ProofFailure:
    """The first `element` at which a rule fails to give the triple, and the `bindings` that get that far."""

    rule: str
    bindings: dict[str, Term]
    element: str | None
    reason: str


class Proof(Page):
    """How a triple follows, or why it does not. It is true if the triple holds, and prints as a tree."""

    def __init__(self, native: _native.Proof, identities: Identities) -> None:
        """Not for callers: `why` makes one."""
        self._inner, self._identities = native, identities
        self.holds: bool = native.holds()

    def __bool__(self) -> bool:
        """Tell whether the triple is in the input, or was inferred."""
        return self.holds

    def __str__(self) -> str:
        """Return what the command prints."""
        return self.serialize().rstrip("\n")

    def serialize(self, format: str = "text") -> str:
        """Return the proof as `text`, `json` or `html`."""
        return self._inner.serialize(format)

    def _page(self) -> str:
        return self.serialize("html")

    def _bindings(self, pairs: list[tuple[str, Term]]) -> dict[str, Term]:
        return {name: self._identities.outside(term) for name, term in pairs}

    @cached_property
    def steps(self) -> list[ProofStep]:
        """A step for each triple of the proof. The first is for the triple itself."""
        steps = []
        for triple, source, application, premises, conditions, absent in self._inner.steps():
            rule, pairs = application or (None, [])
            shown = cast(Triple, self._identities.outside(triple))
            steps.append(ProofStep(shown, source, rule, self._bindings(pairs), premises, conditions, absent))
        return steps

    @cached_property
    def failures(self) -> list[ProofFailure]:
        """If the triple does not hold, one for each rule that might have given it."""
        failures = self._inner.failures()
        return [ProofFailure(rule, self._bindings(pairs), element, why) for (rule, pairs), element, why in failures]


class Explanation(Page):
    """What runs when and why, each rule's SPARQL, and after a run, what each rule did."""

    def __init__(self, native: _native.Explanation) -> None:
        """Not for callers: `explain` makes one."""
        self._inner = native

    def __str__(self) -> str:
        """Return what the command prints."""
        return self.serialize().rstrip("\n")

    def serialize(self, format: str = "text") -> str:
        """Return the explanation as `text`, `json`, `html`, `dot` or `mermaid`."""
        return self._inner.serialize(format)

    def _page(self) -> str:
        return self.serialize("html")

    def to_dict(self) -> dict[str, Any]:
        """Return the `steps`, `rules` and `edges`, as in the JSON."""
        return dict(json.loads(self.serialize("json")))
