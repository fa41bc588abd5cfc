"""Validation against SHACL shapes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from . import _native
from ._errors import UsageError, warn
from ._graph import Graph
from ._identity import Identities
from ._inference import prepare
from ._notebook import Page
from ._rules import AnyRules, RuleSources, functions_of, is_graph, rules_of, source_and_format
from ._sources import Data, Options, Path
from ._terms import Literal, NamedNode, Term, Triple

if TYPE_CHECKING:
    import rdflib
    from typing_extensions import Unpack


@dataclass(frozen=True)
class ValidationResult:
    """A node that fails a constraint.

    The `path` is in SPARQL's syntax. `inferred` is the triple that gives the node its value, if rules inferred
    that, and `details` are the reasons under `sh:node`, `sh:and`, `sh:or`, `sh:xone` and `sh:not`.
    """

    focus_node: Term
    path: str | None
    value: Term | None
    severity: NamedNode
    source_shape: Term
    component: NamedNode
    source_constraint: Term | None
    messages: list[Literal]
    inferred: Triple | None
    details: list[ValidationResult]


class Report(Page):
    """The outcome of a validation. It is true if the data conforms, and prints as the command's report does."""

    def __init__(self, native: _native.Report, identities: Identities) -> None:
        """Not for callers: `Shapes.validate` makes one."""
        self._inner = native
        self._identities = identities
        self.conforms: bool = native.conforms()

    def __bool__(self) -> bool:
        """Tell whether the data conforms."""
        return self.conforms

    def __str__(self) -> str:
        """Return a few results of each constraint."""
        return self.to_text()

    def to_text(self, *, all: bool = False) -> str:
        """Return the results by shape and constraint: a few of each, or `all`."""
        return self._inner.text(all).rstrip("\n")

    def to_json(self) -> str:
        """Return what the command prints with `--format json`."""
        return self._inner.json()

    def to_html(self) -> str:
        """Return what the command prints with `--format html`. It has proofs if the validation had `proofs=True`."""
        return self._inner.html()

    def _page(self) -> str:
        return self.to_html()

    @cached_property
    def results(self) -> list[ValidationResult]:
        """All results, those included that are not grave enough to fail the data."""
        return [self._result(fields) for fields in self._inner.results()]

    @cached_property
    def graph(self) -> Graph:
        """The standard `sh:ValidationReport`."""
        return Graph._wrap(self._inner.graph(), self._identities)

    def to_rdflib(self) -> rdflib.Graph:
        """Return the standard report as a new rdflib graph, which has the very nodes of an rdflib input."""
        return self.graph.to_rdflib()

    def _result(self, fields: dict[str, Any]) -> ValidationResult:
        for name in ("focus_node", "value", "source_shape", "source_constraint", "inferred"):
            if fields[name] is not None:
                fields[name] = self._identities.outside(fields[name])
        fields["details"] = [self._result(detail) for detail in fields["details"]]
        return ValidationResult(**fields)


class Shapes:
    """SHACL shapes that have been read and turned into queries, for any number of validations."""

    def __init__(
        self,
        source: RuleSources,
        *,
        format: object = None,
        base_iri: str | None = None,
        imports: Mapping[str, Path] | None = None,
        custom_functions: Mapping[Any, Callable[..., object] | None] | None = None,
        infer: bool = False,
        rules: AnyRules | None = None,
        once: bool = False,
    ) -> None:
        """Read a text in Turtle, a file, a folder, a graph, or a list of those. `Rules` describes the other options.

        :param infer: run the shapes' own rules before each validation.
        :param rules: run these rules before each validation, and before any of the shapes' own.
        """
        parts: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
        if not parts:
            raise UsageError("the list of shapes is empty")
        parts = [Graph(part) if is_graph(part) and not isinstance(part, Graph) else part for part in parts]
        # A blank node of a caller's graph is known by its label, and one of a file is not.
        self._graphs = cast(list[Graph], parts) if all(_has_given_labels(part) for part in parts) else []

        names = [f"shapes[{number}]" for number in range(len(parts))] if len(parts) > 1 else ["shapes"]
        sources = [source_and_format(part, name, format) for part, name in zip(parts, names, strict=True)]
        earlier = None if rules is None else rules_of(rules)
        functions = functions_of(custom_functions)
        checking = (False, functions) if earlier is None else (earlier._relaxed, earlier._functions | functions)
        rule_set = None if earlier is None else earlier._set
        self._inner = _native.Shapes(sources, (base_iri, dict(imports or {}), once), checking, rule_set, infer)
        known = [] if earlier is None else earlier._program.warnings()
        warn(warning for warning in self._inner.warnings() if warning not in known)

    def validate(
        self,
        *data: Data,
        shapes_as_data: bool = False,
        fail_on: str = "info",
        proofs: bool = False,
        **options: Unpack[Options],
    ) -> Report:
        """Check data against the shapes or, given none, the shapes graph itself. `infer` describes the other options.

        :param shapes_as_data: add the shapes graph to the data, as an ontology with shapes needs.
        :param fail_on: the least severity that keeps the data from conforming: `info`, `warning` or `violation`.
        :param proofs: also find a proof of each inferred value that a result complains of, for `Report.to_html`.
        """
        reasoner, graph, identities = prepare(self._inner.program(), data, options)
        report = reasoner.validate(
            self._inner, graph, (shapes_as_data or not data, bool(self._graphs)), fail_on, proofs
        )
        return self._report(report, identities)

    def _report(self, native: _native.Report, identities: Identities) -> Report:
        """Wrap a report, with the labels that the caller gave to the blank nodes of the shapes too."""
        for shapes in self._graphs:
            identities.shown.update(shapes._identities.shown)
            identities.meant.update(shapes._identities.meant)
        return Report(native, identities)


def _has_given_labels(part: object) -> bool:
    """Tell whether all blank nodes of a source have labels that the caller gave."""
    return isinstance(part, Graph) and part._has_only_given_labels
