"""Rules, read and checked."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._errors import IllFormedError, ParseError, UsageError, warn
from ._graph import Graph
from ._interop import iri_of, is_instance, result_to_term
from ._prefixes import prefixes_for_queries
from ._sources import Document, Path, Source, document_of, format_name
from ._terms import Term

if TYPE_CHECKING:
    import pyoxigraph
    import rdflib

RuleSource: TypeAlias = "Document | Graph | rdflib.Graph | pyoxigraph.Store"
RuleSources: TypeAlias = "RuleSource | Sequence[RuleSource]"
AnyRules: TypeAlias = "Rules | RuleSources"

# Those that a text with no name is tried in.
LANGUAGES = ("srl", "sparql", "ttl")
OTHER_RDF_FORMATS = ("rdf", "owl", "xml", "jsonld", "trig", "nq")
# The code of the error for a graph without rules.
NO_RULES = "E0110"


class Rules:
    """SRL, SHACL rules, or SPARQL `CONSTRUCT` and `INSERT`, read and checked once."""

    def __init__(
        self,
        source: RuleSources,
        *,
        format: object = None,
        base_iri: str | None = None,
        imports: Mapping[str, Path] | None = None,
        custom_functions: Mapping[Any, Callable[..., object] | None] | None = None,
        as_data: bool = False,
        strict: bool = False,
        relaxed: bool = False,
        once: bool = False,
    ) -> None:
        """Read a text, a file, a folder, a graph of shapes, `builtin:rdfs` or `builtin:owl2-rl`.

        A list of these is one set of rules, in any languages, whose shapes form one shapes graph.
        A string is a path if it names a file, or has none of `{`, `(`, `<` and a line break.

        :param format: `srl`, `sparql` or an RDF format. Without it a file's name tells, and a text may be SRL, SPARQL or Turtle.
        :param base_iri: the base IRI, in place of each file's own.
        :param imports: the file to read for each imported IRI.
        :param custom_functions: functions by IRI. Each takes terms, and returns a term, a plain value, or `None` to
            drop the solution. An exception ends the run. `None` in place of a function declares one that the store has.
        :param as_data: add the triples of rules in RDF to each input, as an ontology with SHACL rules needs.
        :param strict: accept the current draft of SRL only.
        :param relaxed: let rules with `SET` be recursive.
        :param once: make one pass over SHACL rules and SPARQL files, in their order, as TopBraid and ROBOT do.
        """
        parse = partial(_native.RuleSet, base_iri=base_iri, imports=dict(imports or {}), strict=strict, once=once)
        if isinstance(source, list | tuple):
            if not source:
                raise UsageError("the list of rules is empty")
            parts = [source_and_format(part, f"rules[{number}]", format) for number, part in enumerate(source)]
            self._set = parse([(part, told or _language_of(parse, part)) for part, told in parts])
        else:
            part, told = source_and_format(source, "rules", format)
            self._set = parse([(part, told)]) if told or isinstance(part, str) else _in_any_language(parse, part)
        if as_data:
            self._set = self._set.as_data()
        self._functions = functions_of(custom_functions)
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


def functions_of(given: Mapping[Any, Callable[..., object] | None] | None) -> dict[str, Callable[..., Any] | None]:
    """Make a caller's functions fit for the library."""
    return {iri_of(name): function and partial(_apply, function) for name, function in (given or {}).items()}


def is_graph(source: object) -> bool:
    """Tell a graph of any library from a document."""
    return (
        isinstance(source, Graph)
        or is_instance(source, "rdflib", "Graph")
        or is_instance(source, "pyoxigraph", "Store")
    )


def _apply(function: Callable[..., object], *arguments: Term) -> Term | None:
    result = function(*arguments)
    return None if result is None else result_to_term(result)


def _turtle_of(shapes: Any) -> bytes:
    """Declare every prefix, since the SPARQL inside SHACL rules may rely on those that no triple uses."""
    graph = shapes if isinstance(shapes, Graph) else Graph(shapes)
    prologue = "".join(f"PREFIX {name}: <{iri}> " for name, iri in prefixes_for_queries(graph).items())
    return prologue.encode() + graph.serialize(format="nt")


def source_and_format(rules: Any, name: str, format: object) -> tuple[Source, str | None]:
    """Return what to read, and its format if the caller or the name of a file object tells that."""
    if is_graph(rules):
        return (name.replace("rules", "shapes"), _turtle_of(rules)), "ttl"
    source = document_of(rules, name)
    if format or isinstance(source, str):
        return source, format_name(format)
    extension = os.path.splitext(source[0].removesuffix(".gz"))[1][1:].lower()
    return source, extension if extension in OTHER_RDF_FORMATS else None


def _in_any_language(parse: Callable[..., _native.RuleSet], text: tuple[str, bytes]) -> _native.RuleSet:
    errors = []
    for language in LANGUAGES:
        try:
            return parse([(text, language)])
        except ParseError as error:
            errors.append(error)
    raise _likeliest(errors, text[0])


def _language_of(parse: Callable[..., _native.RuleSet], source: Source) -> str | None:
    """Find the language of one of several texts. By itself, it may lack its rules or what they refer to."""
    if isinstance(source, str):
        return None
    errors = []
    for language in LANGUAGES:
        try:
            parse([(source, language)])
        except ParseError as error:
            # An error in an inner query may be a prefix that another source declares.
            if error.code != NO_RULES and error.file in (None, source[0]):
                errors.append(error)
                continue
        except IllFormedError:
            pass
        return language
    raise _likeliest(errors, source[0])


def _likeliest(errors: list[ParseError], name: str) -> ParseError:
    """Take the language that gets furthest, perhaps into an import or an inner query, for the one that was meant."""
    return max(errors, key=lambda error: (error.file not in (None, name), error.line or 0, error.column or 0))
