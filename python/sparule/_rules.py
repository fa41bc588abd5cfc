"""Rules, read and checked."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._errors import ParseError, warn
from ._graph import Graph
from ._interop import iri_of, is_instance, result_to_term
from ._prefixes import prefixes_for_queries
from ._sources import Document, Path, Source, document_of, format_name
from ._terms import Term

if TYPE_CHECKING:
    import pyoxigraph
    import rdflib

RuleSource: TypeAlias = "Document | Graph | rdflib.Graph | pyoxigraph.Store"
AnyRules: TypeAlias = "Rules | RuleSource"

# Those that a text with no name is tried in.
LANGUAGES = ("srl", "sparql", "ttl")


class Rules:
    """SRL, SHACL rules, or SPARQL `CONSTRUCT` and `INSERT`, read and checked once."""

    def __init__(
        self,
        source: RuleSource,
        *,
        format: object = None,
        base_iri: str | None = None,
        imports: Mapping[str, Path] | None = None,
        custom_functions: Mapping[Any, Callable[..., object] | None] | None = None,
        as_data: bool = False,
        strict: bool = False,
        relaxed: bool = False,
    ) -> None:
        """Read a text, a file, a folder of SPARQL files, a graph of shapes, `builtin:rdfs` or `builtin:owl2-rl`.

        A string is a path if it names a file, or has none of `{`, `(`, `<` and a line break.

        :param format: `srl`, `sparql` or an RDF format. Without it a file's name tells, and a text may be SRL, SPARQL or Turtle.
        :param base_iri: the base IRI, in place of each file's own.
        :param imports: the file to read for each imported IRI.
        :param custom_functions: functions by IRI. Each takes terms, and returns a term, a plain value, or `None` to
            drop the solution. An exception ends the run. `None` in place of a function declares one that the store has.
        :param as_data: add the triples of rules in RDF to each input, as an ontology with SHACL rules needs.
        :param strict: accept the current draft of SRL only.
        :param relaxed: let rules with `SET` be recursive.
        """
        parse = partial(_native.RuleSet, base_iri=base_iri, imports=dict(imports or {}), strict=strict)
        if (
            isinstance(source, Graph)
            or is_instance(source, "rdflib", "Graph")
            or is_instance(source, "pyoxigraph", "Store")
        ):
            self._set = parse(("shapes", _turtle_of(source)), "ttl")
        else:
            self._set = _in_any_language(parse, document_of(source, "rules"), format_name(format))
        if as_data:
            self._set = self._set.as_data()
        functions = (custom_functions or {}).items()
        self._functions = {iri_of(name): function and partial(_apply, function) for name, function in functions}
        self._relaxed = relaxed
        self._program = self._set.check(relaxed, self._functions)
        warn(self._program.warnings())

    def __len__(self) -> int:
        """Return the number of rules."""
        return len(self._set)

    def __repr__(self) -> str:
        """Name the language and the number of rules."""
        return f"<sparule.Rules: {len(self)} in {self.language.upper()}>"

    @property
    def language(self) -> str:
        """`srl`, `shacl` or `sparql`; of the first stage, if there are several."""
        return self._set.language()

    def then(self, later: AnyRules) -> Rules:
        """Return these rules with a later stage, which reads all that came before and feeds nothing back."""
        later, both = rules_of(later), copy.copy(self)
        both._set, both._functions = self._set.then(later._set), self._functions | later._functions
        both._relaxed = self._relaxed or later._relaxed
        both._program = both._set.check(both._relaxed, both._functions)
        known = self._program.warnings() + later._program.warnings()
        warn(warning for warning in both._program.warnings() if warning not in known)
        return both

    def serialize(self, format: object = "srl") -> str:
        """Return the rules as SRL, in text or in an RDF format. A warning names each that cannot be migrated."""
        return self._set.serialize(format_name(format) or "srl")

    def _program_for(self, has_data: bool) -> _native.Program:
        """Where there is no data, SHACL rules run on their own graph."""
        if has_data or self.language != "shacl":
            return self._program
        return self._set.as_data().check(self._relaxed, self._functions)


def rules_of(rules: AnyRules) -> Rules:
    """Read rules, unless they have been."""
    return rules if isinstance(rules, Rules) else Rules(rules)


def _apply(function: Callable[..., object], *arguments: Term) -> Term | None:
    result = function(*arguments)
    return None if result is None else result_to_term(result)


def _turtle_of(shapes: Any) -> bytes:
    """Declare every prefix, since the SPARQL inside SHACL rules may rely on those that no triple uses."""
    graph = shapes if isinstance(shapes, Graph) else Graph(shapes)
    prologue = "".join(f"PREFIX {name}: <{iri}> " for name, iri in prefixes_for_queries(graph).items())
    return prologue.encode() + graph.serialize(format="nt")


def _in_any_language(parse: Callable[..., _native.RuleSet], source: Source, format: str | None) -> _native.RuleSet:
    if format or isinstance(source, str):
        return parse(source, format)
    extension = os.path.splitext(source[0].removesuffix(".gz"))[1][1:].lower()
    if extension in ("rdf", "owl", "xml", "jsonld", "trig", "nq"):
        return parse(source, extension)
    errors = []
    for language in LANGUAGES:
        try:
            return parse(source, language)
        except ParseError as error:
            errors.append(error)
    # The language that was meant is the one that gets furthest, perhaps into an import or an inner query.
    raise max(errors, key=lambda error: (error.file not in (None, source[0]), error.line or 0, error.column or 0))
