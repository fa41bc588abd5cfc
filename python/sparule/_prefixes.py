"""The prefixes of the SPARQL in shapes that have passed through rdflib.

A query that does not declare a prefix takes it from its file. rdflib does not keep a file's prefixes apart from
its own: if the file's `dc:` is not the one that rdflib knows, it becomes `dc1:`, or is dropped.
"""

from __future__ import annotations

import re

from ._errors import Diagnostic, warn
from ._graph import Graph
from ._terms import Literal, NamedNode

SH = "http://www.w3.org/ns/shacl#"
QUERY_PROPERTIES = ("construct", "select", "ask")

# No file gives these another meaning.
UNIVERSAL = ("rdf", "rdfs", "xsd", "owl", "sh", "xml")

# IRIs, strings and comments, in which a colon is no prefix.
NOT_CODE = re.compile(r"""<[^<>\s]*>|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|#.*""")
PREFIX_USE = re.compile(r"(?<![\w:?$-])([A-Za-z][\w-]*):")
PREFIX_DECLARATION = re.compile(r"\bPREFIX\s+([\w-]+):", re.IGNORECASE)


def prefixes_for_queries(shapes: Graph) -> dict[str, str]:
    """Return the prefixes of a shapes graph, with a warning for each whose meaning is a guess."""
    prefixes = shapes._inner.prefixes()
    if not shapes._has_rdflib_prefixes:
        return prefixes
    import rdflib

    defaults = {name: str(namespace) for name, namespace in rdflib.Graph().namespaces()}
    for name in sorted(_undeclared_prefixes(shapes)):
        if name in UNIVERSAL or name not in defaults or prefixes.get(name) != defaults[name]:
            continue
        if renamed := prefixes.get(name + "1"):
            prefixes[name] = renamed
            warn([_guess(name, renamed, f"which rdflib calls `{name}1:`")])
        elif not _uses_namespace(shapes, defaults[name]):
            warn([_guess(name, defaults[name], "which is rdflib's default and may not be the file's")])
    return prefixes


def _undeclared_prefixes(shapes: Graph) -> set[str]:
    """Return the prefixes that some query uses, and that neither it nor a `sh:prefix` declares."""
    undeclared: set[str] = set()
    for local_name in QUERY_PROPERTIES:
        for query in _texts(shapes, local_name):
            code = NOT_CODE.sub(" ", query)
            undeclared |= set(PREFIX_USE.findall(code)) - set(PREFIX_DECLARATION.findall(code))
    return undeclared - set(_texts(shapes, "prefix"))


def _texts(shapes: Graph, local_name: str) -> list[str]:
    triples = shapes.triples_for_pattern(None, NamedNode(SH + local_name), None)
    return [triple.object.value for triple in triples if isinstance(triple.object, Literal)]


def _uses_namespace(shapes: Graph, namespace: str) -> bool:
    terms, _ = shapes._table()
    return any(isinstance(term, NamedNode) and term.value.startswith(namespace) for term in terms)


def _guess(name: str, namespace: str, reason: str) -> Diagnostic:
    help = 'pass the path of the file, or parse it into `rdflib.Graph(bind_namespaces="none")`'
    message = f"a query of the shapes does not declare `{name}:`, so it is read as <{namespace}>, {reason}: {help}"
    return Diagnostic("W0105", message, help)
