"""Sets of triples, and the ways into and out of them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import IO, TYPE_CHECKING, Any, TypeVar, overload

from . import _native, _notebook
from ._errors import UsageError
from ._identity import Identities
from ._interop import iris_of, is_instance, to_pyoxigraph, triples_of
from ._sources import Data, Path, Source, format_name, source_of, write_to
from ._tables import Table, add_triples, three_terms
from ._terms import Term, Triple

if TYPE_CHECKING:
    import pyoxigraph
    import rdflib

T = TypeVar("T")


class Triples(Collection[Triple]):
    """What a `Graph`, an `Inference` and a `Maintainer` have in common."""

    _inner: _native.Graph | _native.Inference | _native.Maintainer
    _identities: Identities

    @abstractmethod
    def _table(self) -> Table: ...

    def _rows(self, table: Table, convert: Callable[[Term], T]) -> Iterator[tuple[T, T, T]]:
        converted = [convert(self._identities.outside(term)) for term in table[0]]
        terms = map(converted.__getitem__, table[1])
        return zip(terms, terms, terms, strict=True)

    def _triples(self, table: Table) -> Iterator[Triple]:
        return (Triple(*terms) for terms in self._rows(table, lambda term: term))

    def __iter__(self) -> Iterator[Triple]:
        """Yield the triples."""
        return self._triples(self._table())

    def __repr__(self) -> str:
        """Name the class and the size."""
        return f"<sparule.{type(self).__name__} of {len(self)} triples>"

    def _repr_html_(self) -> str:
        return _notebook.table(("subject", "predicate", "object"), self, len(self))

    def to_rdflib(self) -> rdflib.Graph:
        """Return a new rdflib graph, with the prefixes of the rules and the data.

        It has the very terms of an rdflib input, and all other blank nodes are new, so it can be added to that input.
        """
        import rdflib

        graph = rdflib.Graph()
        for name, namespace in self._inner.prefixes().items():
            graph.bind(name, namespace)
        add = graph.store.add
        for triple in self._rows(self._table(), self._identities.to_rdflib):
            add(triple, graph)
        return graph

    def add_to(self, target: rdflib.Graph | pyoxigraph.Store | pyoxigraph.Dataset) -> None:
        """Add the triples to an rdflib graph, or to the default graph of a dataset or store of either library."""
        if is_instance(target, "rdflib", "Graph"):
            statements: Iterable[Any] = self._rows(self._table(), self._identities.to_rdflib)
        elif is_instance(target, "pyoxigraph", "Store") or is_instance(target, "pyoxigraph", "Dataset"):
            import pyoxigraph

            statements = (pyoxigraph.Quad(*terms) for terms in self._rows(self._table(), to_pyoxigraph))
        else:
            raise UsageError(f"expected a graph, dataset or store of rdflib or pyoxigraph, not {type(target).__name__}")
        for statement in statements:
            target.add(statement)

    def to_pyoxigraph(self) -> pyoxigraph.Store:
        """Return a new pyoxigraph store, with the triples in its default graph, as for `store.extend`."""
        import pyoxigraph

        store = pyoxigraph.Store()
        store.extend(pyoxigraph.Quad(*terms) for terms in self._rows(self._table(), to_pyoxigraph))
        return store

    @overload
    def serialize(self, output: None = None, format: object = None) -> bytes: ...
    @overload
    def serialize(self, output: Path | IO[bytes], format: object = None) -> None: ...
    def serialize(self, output: Path | IO[bytes] | None = None, format: object = None) -> bytes | None:
        """Write the triples to a path or a binary file, or else return them.

        `format` is `ttl`, `nt`, `nq`, `trig`, `n3`, `rdf`, `jsonld`, a media type or a `pyoxigraph.RdfFormat`.
        Without it, the extension of a path tells, and otherwise it is Turtle.
        """
        return write_to(output, format, lambda name: self._inner.serialize(name or "ttl"))


class Graph(Triples):
    """The union of some data, read once. It does not change, so it can be the input of many runs."""

    _inner: _native.Graph
    # Some of its prefixes may then be rdflib's own, which no file declared.
    _has_rdflib_prefixes = False
    # Whether it has no blank node of a file or of a rule, whose label would hold in this graph only.
    _has_only_given_labels = False

    def __init__(
        self,
        *data: Data,
        format: object = None,
        base_iri: str | None = None,
        lenient: bool = False,
        graphs: Iterable[object] = (),
        imports: Mapping[str, Path] | None = None,
    ) -> None:
        """Read paths, bytes, file objects, rdflib graphs, pyoxigraph stores, or any iterables of triples or quads.

        Files may be gzipped, and their blank nodes stay apart. Those of the other inputs keep their identity.

        :param format: that of the files, as for `serialize`. Without it a name tells, and otherwise it is Turtle or TriG.
        :param base_iri: the base IRI, in place of each file's own.
        :param lenient: accept doubtful IRIs and language tags, and skip statements that do not parse.
        :param graphs: the named graphs to read, or `"default"`. Without it, the graphs of a file or of quads are merged, and the default
            graph of a pyoxigraph store or an rdflib dataset is read.
        :param imports: the file to read for each IRI of an `owl:imports`.
        """
        names = iris_of(graphs)
        sources: list[Source] = []
        table: Table = ([], [])
        prefixes: dict[str, str] = {}
        self._identities = Identities()
        for each in data:
            if source := source_of(each, "data"):
                sources.append(source)
                continue
            add_triples(table, triples_of(each, names), self._identities.adopt)
            if isinstance(each, Triples):
                self._identities.originals.update(each._identities.originals)
            prefixes = prefixes_of(each) | prefixes
            if is_instance(each, "rdflib", "Graph") or isinstance(each, Graph) and each._has_rdflib_prefixes:
                self._has_rdflib_prefixes = True
        options = native_options(format=format, base_iri=base_iri, lenient=lenient, graphs=names, imports=imports)
        self._inner = _native.Graph(table, prefixes, sources, options)
        self._has_only_given_labels = not sources and not imports
        self._is_all_shown = self._has_only_given_labels

    @classmethod
    def _wrap(cls, native: _native.Graph, identities: Identities) -> Graph:
        graph = cls.__new__(cls)
        graph._inner, graph._identities, graph._is_all_shown = native, identities, False
        return graph

    def _derived_identities(self) -> Identities:
        """Return those for one of several runs. They share this graph's blank nodes, and not those that rules make."""
        if not self._is_all_shown:
            self._identities.show_all(self._inner.blank_nodes())
            self._is_all_shown = True
        return self._identities.copy()

    def _table(self) -> Table:
        return self._inner.matching([None] * 3)

    def __len__(self) -> int:
        """Return the number of triples."""
        return len(self._inner)

    def __contains__(self, triple: Any) -> bool:
        """Test for a triple of any library, with literals compared as they are written."""
        return bool(self._inner.matching([self._identities.inside(term) for term in three_terms(triple)])[1])

    def triples_for_pattern(self, subject: object, predicate: object, object: object) -> Iterator[Triple]:
        """Yield the triples that have these terms. `None` matches any."""
        pattern = [None if term is None else self._identities.inside(term) for term in (subject, predicate, object)]
        return self._triples(self._inner.matching(pattern))


def native_options(
    format: object = None,
    base_iri: str | None = None,
    lenient: bool = False,
    graphs: Iterable[object] = (),
    imports: Mapping[str, Path] | None = None,
) -> dict[str, Any]:
    """Return the `ReadOptions` as the extension takes them."""
    options = {"format": format_name(format), "base_iri": base_iri, "lenient": lenient}
    return options | {"graphs": iris_of(graphs), "imports": dict(imports or {})}


def prefixes_of(source: Any) -> dict[str, str]:
    if isinstance(source, Triples):
        return source._inner.prefixes()
    if is_instance(source, "rdflib", "Graph"):
        return {name: str(namespace) for name, namespace in source.namespaces()}
    return {}
