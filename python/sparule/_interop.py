"""To and from rdflib and pyoxigraph. Neither is imported until it is needed."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any

from ._errors import Diagnostic, UsageError, warn
from ._terms import XSD, BlankNode, Literal, NamedNode, Term, Triple, literal

QUAD_LENGTH = 4
# What stands for the default graph among the names of graphs.
DEFAULT = "default"
RDFLIB_DEFAULT_GRAPH = "urn:x-rdflib:default"


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of a library, which no value can have unless that library was imported."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def to_term(value: Any) -> Term:
    """Convert a term of any of the three libraries."""
    if isinstance(value, NamedNode | BlankNode | Literal):
        return value
    if is_instance(value, "rdflib", "URIRef"):
        return NamedNode(str(value))
    if is_instance(value, "rdflib", "BNode"):
        return BlankNode(str(value))
    if is_instance(value, "rdflib", "Literal"):
        return Literal(str(value), datatype=value.datatype and NamedNode(str(value.datatype)), language=value.language)
    if is_instance(value, "pyoxigraph", "NamedNode"):
        return NamedNode(value.value)
    if is_instance(value, "pyoxigraph", "BlankNode"):
        return BlankNode(value.value)
    if is_instance(value, "pyoxigraph", "Literal"):
        return literal(value.value, value.datatype.value, value.language, value.direction and value.direction.value)
    if isinstance(value, Triple) or is_instance(value, "pyoxigraph", "Triple"):
        return Triple(*map(to_term, value))
    raise UsageError(f"{value!r} is not an RDF term")


def result_to_term(value: Any) -> Term:
    """Likewise for the result of a function, where a plain string, number or boolean is a literal."""
    is_plain = isinstance(value, str | int | float | Decimal) and not is_instance(value, "rdflib", "Node")
    return Literal(value) if is_plain else to_term(value)


def iri_of(value: object) -> str:
    """Return an IRI that is given as a string, or as a term of any of the libraries."""
    if isinstance(value, str):
        return str(value)
    if isinstance(term := to_term(value), NamedNode):
        return term.value
    raise UsageError(f"{term} is not an IRI")


def iris_of(values: object) -> list[str]:
    """Likewise for several, or for one in their place."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return [iri_of(value) for value in values]
    return [iri_of(values)]


def triples_of(source: Any, graphs: Sequence[str]) -> Iterable[Any]:
    """Return the triples or quads of the chosen graphs. If none is chosen, a store gives its default graph."""
    if is_instance(source, "pyoxigraph", "Store"):
        library = sys.modules["pyoxigraph"]
        names = [library.DefaultGraph() if name == DEFAULT else library.NamedNode(name) for name in graphs or [DEFAULT]]
        found = chain.from_iterable(source.quads_for_pattern(None, None, None, name) for name in names)
    elif is_instance(source, "rdflib", "ConjunctiveGraph"):
        iri = sys.modules["rdflib"].URIRef
        names = [_default_of(source) if name == DEFAULT else iri(name) for name in graphs]
        parts = [source.get_context(name) for name in names] or [source]
        found = chain.from_iterable(part.triples((None, None, None)) for part in parts)
    elif graphs:
        return _in_graphs(source, graphs)
    else:
        return chain(source)
    return _warning_if_none(found, source)


def _in_graphs(source: Iterable[Any], graphs: Sequence[str]) -> Iterator[Any]:
    """Yield the quads of some graphs. Plain triples are in no graph that could be left out, so they all stay."""
    has_triples = False
    quads_kept = 0
    quads_left_out = 0
    for statement in source:
        terms = tuple(statement) if isinstance(statement, Iterable) else ()
        if len(terms) != QUAD_LENGTH:
            has_triples = True
            yield terms or statement
        elif _graph_name(terms[-1]) in graphs:
            quads_kept += 1
            yield terms
        else:
            quads_left_out += 1
    if has_triples:
        help = "pass the dataset or its quads"
        warn([Diagnostic("W0403", f"`graphs=` cannot choose among plain triples, so all are read: {help}", help)])
    if quads_left_out and not quads_kept:
        warn([Diagnostic("W0403", "the quads have no triples in the graphs that `graphs=` names")])


def _graph_name(graph: Any) -> str | None:
    """Return what `graphs=` calls a quad's graph. One that is named by a blank node cannot be chosen."""
    name = graph_term(graph)
    if name is None:
        return DEFAULT
    term = to_term(name)
    return term.value if isinstance(term, NamedNode) else None


def graph_term(graph: Any) -> Any:
    """Return the term that names a quad's graph in any of the libraries, or `None` for the default graph."""
    if is_instance(graph, "rdflib", "Graph"):
        graph = graph.identifier
    if is_instance(graph, "rdflib", "URIRef") and str(graph) == RDFLIB_DEFAULT_GRAPH:
        return None
    if isinstance(graph, str) and not is_instance(graph, "rdflib", "Node"):
        return NamedNode(graph)
    return None if is_instance(graph, "pyoxigraph", "DefaultGraph") else graph


def has_own_default_graph(source: object) -> bool:
    """Tell whether rules read only the default graph of a source, unless they are told otherwise."""
    if is_instance(source, "rdflib", "ConjunctiveGraph"):
        return not getattr(source, "default_union", False)
    return is_instance(source, "pyoxigraph", "Store")


def statements_of(source: Any) -> Iterable[Any]:
    """Return all the triples or quads of a source, in whatever graph."""
    if not is_instance(source, "rdflib", "ConjunctiveGraph"):
        return chain(source)
    default = _default_of(source)
    return (
        (*triple, None if graph.identifier == default else graph.identifier)
        for triple, graphs in source.store.triples((None, None, None), None)
        for graph in graphs
    )


def _default_of(dataset: Any) -> Any:
    """Return the identifier of the default graph of an rdflib dataset, whose attribute depends on the version."""
    return (dataset.default_graph if hasattr(dataset, "default_graph") else dataset.default_context).identifier


def _warning_if_none(found: Iterator[Any], dataset: Any) -> Iterator[Any]:
    if first := next(found, None):
        return chain([first], found)
    if next(iter(dataset), None):
        help = "name its graphs with `graphs=`"
        warn([Diagnostic("W0403", f"the dataset has no triples in the graphs that are read: {help}", help)])
    return found


def to_rdflib(term: Term) -> Any:
    """Convert a term, and keep the spelling of a literal."""
    import rdflib

    match term:
        case NamedNode():
            return rdflib.URIRef(term.value)
        case BlankNode():
            return rdflib.BNode(term.value)
        case Literal(direction=None):
            is_plain = term.language or term.datatype.value == XSD + "string"
            return rdflib.Literal(term.value, term.language, None if is_plain else term.datatype.value, normalize=False)
    what = "a triple term" if isinstance(term, Triple) else "a base direction"
    raise UsageError(Diagnostic("E0505", f"rdflib cannot hold {what}: {term}"))


def to_pyoxigraph(term: Term) -> Any:
    """Convert a term."""
    import pyoxigraph

    match term:
        case NamedNode():
            return pyoxigraph.NamedNode(term.value)
        case BlankNode():
            return pyoxigraph.BlankNode(term.value)
        case Literal(language=None):
            return pyoxigraph.Literal(term.value, datatype=pyoxigraph.NamedNode(term.datatype.value))
        case Literal():
            direction = pyoxigraph.BaseDirection(term.direction) if term.direction else None
            return pyoxigraph.Literal(term.value, language=term.language, direction=direction)
    return pyoxigraph.Triple(*map(to_pyoxigraph, term))
