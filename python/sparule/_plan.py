"""The SPARQL that rules become."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from ._answers import Explanation
from ._errors import UsageError
from ._interop import iri_of, iris_of
from ._rules import AnyRules, rules_of
from ._sources import date_time


@dataclass(frozen=True)
class PlanQuery:
    """The SPARQL of a rule. Neighbours with one `snapshot` number must not see one another's results."""

    rule: str
    sparql: str
    snapshot: int | None


@dataclass(frozen=True)
class PlanStep:
    """Queries that run once or, if the step `repeats`, until they add nothing."""

    repeats: bool
    queries: list[PlanQuery]


@dataclass(frozen=True)
class Plan:
    """The queries of some rules, in running order."""

    steps: list[PlanStep]
    _text: str = field(repr=False)
    _json: str = field(repr=False)

    def __str__(self) -> str:
        """Return what the command prints."""
        return self._text.rstrip("\n")

    def to_json(self) -> str:
        """Return the plan in the versioned format of `translate --json`."""
        return self._json


def translate(
    rules: AnyRules,
    *,
    form: str | None = None,
    target: str = "standard",
    graphs: Iterable[object] = (),
    into: object = None,
    now: str | datetime | None = None,
) -> Plan:
    """Turn each rule into SPARQL.

    :param form: `construct`, or `update`, which is the default with `into`.
    :param target: the kind of store: `standard`, `oxigraph`, `jena`, `virtuoso`, `rdf4j` or `blazegraph`.
    :param graphs: the graphs that updates read, in place of the default graph.
    :param into: the graph that updates write to, so that the input stays as it is.
    :param now: the value to put in place of `NOW()`.
    """
    if form not in (None, "update") and (form != "construct" or into is not None):
        raise UsageError("`form` must be `update` or, without `into`, `construct`")
    if graphs and into is None:
        raise UsageError("`graphs` needs `into`")
    places = None if into is None else (iris_of(graphs), iri_of(into))
    steps, text, json = rules_of(rules)._program.translate(form == "update", target, places, date_time(now))
    return Plan([PlanStep(repeats, [PlanQuery(*query) for query in queries]) for repeats, queries in steps], text, json)


def explain(rules: AnyRules) -> Explanation:
    """Describe the steps, why each runs once or repeats, and how the rules depend on one another."""
    return Explanation(rules_of(rules)._program.explain())
