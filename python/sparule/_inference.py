"""Runs on data in this process."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._answers import Answer, Explanation, Proof, answer_of, is_sparql
from ._dataset import Dataset, dataset_of
from ._errors import Diagnostic, ExpectationError, UsageError, denying
from ._graph import Graph, Triples
from ._identity import Identities
from ._interop import DEFAULT, has_own_default_graph, iri_of, iris_of
from ._rules import AnyRules, rules_of
from ._sources import Data, Options, ReadOptions, date_time
from ._tables import Table, three_terms
from ._terms import Term

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class RuleStatistics:
    """What one rule did. `errors` counts solutions lost to an expression, and `not_rdf` results that were left out."""

    rule: str
    rounds: int
    seconds: float
    inferred: int
    errors: int
    not_rdf: int


class Inference(Triples):
    """The triples that the rules inferred, and that are not in the input."""

    _inner: _native.Inference

    def __init__(self, native: _native.Inference, identities: Identities) -> None:
        """Not for callers: `infer` makes one."""
        self._inner, self._identities = native, identities

    def _table(self) -> Table:
        return self._inner.triples()

    def __len__(self) -> int:
        """Return the number of inferred triples."""
        return self._inner.size

    def __contains__(self, triple: Any) -> bool:
        """Test whether a triple of any library was inferred."""
        return self._inner.contains([self._identities.inside(term) for term in three_terms(triple)])

    @cached_property
    def graph(self) -> Graph:
        """The input together with all that was inferred."""
        return Graph._wrap(self._inner.graph(), self._identities)

    @property
    def statistics(self) -> list[RuleStatistics]:
        """The figures of each rule, in the order of the text."""
        return [RuleStatistics(*figures) for figures in self._inner.statistics]

    def to_dataset(self, into: object) -> Dataset:
        """Return the input in its own graphs, and the inferred triples in the graph `into`.

        The input keeps its named graphs if it was given as a `Dataset`.
        """
        return Dataset._wrap(self._inner.dataset(iri_of(into)), self._identities)

    def why(self, triple: str | Iterable[object]) -> Proof:
        """Explain a triple, given as terms or as a text with the prefixes of the rules and the data."""
        return Proof(self._inner.why(triple_argument(triple, self._identities)), self._identities)

    def query(self, query: str) -> Answer:
        """Answer a SPARQL query, or a rule body such as `:cy :ancestor ?who`, on the input and the inferred triples.

        The answer is a list of solutions, a boolean, or for `CONSTRUCT` and `DESCRIBE` a `Graph`.
        """
        identities = self.graph._derived_identities() if may_make_nodes(query) else self._identities
        return answer_of(self._inner.query(query, is_sparql(query)), identities)

    def explain(self) -> Explanation:
        """Describe the steps, and what each rule did."""
        return Explanation(self._inner.explain())


def infer(
    rules: AnyRules, *data: Data, engine: str = "memory", hide: Iterable[object] = (), **options: Unpack[Options]
) -> Inference:
    """Run rules on the union of some data, which is left unchanged. `Graph` lists the kinds of data, and their options.

    :param engine: `memory`, or `store` for Oxigraph's evaluator.
    :param hide: predicates whose inferred triples are left out of the result. Rules still see them.
    :param max_rounds: raise `LimitError` if a step needs more rounds.
    :param max_triples: likewise, if more triples are inferred.
    :param timeout: likewise, if the rules run for more seconds.
    :param threads: the result does not depend on their number, which is one for each core by default.
    :param now: the value of `NOW()`.
    :param deny: codes of warnings, or `"warnings"` for all. If the rules, the data or the run has one, raise `DeniedError`.
    """
    reasoner, graph, identities = prepare_rules(rules, data, options)
    return Inference(reasoner.infer(graph, engine, iris_of(hide)), identities)


def query(
    rules: AnyRules, query: str, *data: Data, expect: Literal["none", "some"] | None = None, **options: Unpack[Options]
) -> Answer:
    """Like `infer(rules, *data).query(query)`, but derive only what the query can need.

    :param expect: raise `ExpectationError` unless there is no solution (`"none"`), or at least one (`"some"`).
    """
    if expect not in (None, "none", "some"):
        raise UsageError(f"`expect` must be 'none' or 'some', not {expect!r}")
    reasoner, graph, identities = prepare_rules(rules, data, options, _native.may_read_named_graphs(query))
    answer = answer_of(reasoner.query(graph, query, is_sparql(query)), identities)
    if expect is not None and bool(answer) != (expect == "some"):
        complaint = "expected no solution, and found some" if answer else "expected a solution, and found none"
        error = ExpectationError(Diagnostic("E0004", complaint))
        error.answer = answer
        raise error
    return answer


def why(rules: AnyRules, triple: str | Iterable[object], *data: Data, **options: Unpack[Options]) -> Proof:
    """Like `infer(rules, *data).why(triple)`, but derive only what the proof can need."""
    reasoner, graph, identities = prepare_rules(rules, data, options)
    return Proof(reasoner.why(graph, triple_argument(triple, identities)), identities)


def may_make_nodes(query: str) -> bool:
    """Tell whether a query may make blank nodes. Those are its own, though another query may give them the same labels."""
    return bool(re.search("CONSTRUCT|BNODE", query, re.IGNORECASE))


def reasoner_for(program: _native.Program, options: Any) -> _native.Reasoner:
    """Make a reasoner with the `RunOptions`."""
    return _native.Reasoner(program, **options | {"now": date_time(options.get("now")), "deny": _denied(options)})


def graph_of(data: tuple[Data, ...], options: Any, keeps_names: bool = False) -> tuple[_native.Graph, Identities]:
    """Read data with the `ReadOptions`, unless it is a `Graph` already. With `keeps_names`, `GRAPH` can read it."""
    if len(data) == 1 and isinstance(data[0], Graph) and not options.get("imports") and not options.get("graphs"):
        return data[0]._inner, data[0]._derived_identities()
    if keeps_names or any(isinstance(each, Dataset) for each in data):
        graphs = iris_of(options.pop("graphs", ()))
        if not graphs and any(map(has_own_default_graph, data)):
            graphs = [DEFAULT]
        imports = options.pop("imports", None)
        graph = dataset_of(data, **options).merge(graphs, imports)
    else:
        graph = Graph(*data, **options)
    return graph._inner, graph._identities


def prepare_rules(
    rules: AnyRules, data: tuple[Data, ...], options: Any, keeps_names: bool = False
) -> tuple[_native.Reasoner, _native.Graph, Identities]:
    return prepare(rules_of(rules)._program_for(bool(data)), data, options, keeps_names)


def prepare(
    program: _native.Program, data: tuple[Data, ...], options: Any, keeps_names: bool = False
) -> tuple[_native.Reasoner, _native.Graph, Identities]:
    """Make a reasoner and read the data, each with its part of the `Options`."""
    reading = {name: options.pop(name) for name in ReadOptions.__annotations__ if name in options}
    reasoner = reasoner_for(program, options)
    with denying(_denied(options)):
        return reasoner, *graph_of(data, reading, keeps_names or program.reads_named_graphs())


def _denied(options: Any) -> list[str]:
    """Return the codes of `deny`, and keep them in the options, since an iterator can be read only once."""
    codes = options.get("deny", ())
    options["deny"] = [codes] if isinstance(codes, str) else list(codes)
    return list(options["deny"])


def triple_argument(triple: str | Iterable[object], identities: Identities) -> str | list[Term]:
    return triple if isinstance(triple, str) else [identities.inside(term) for term in three_terms(triple)]
