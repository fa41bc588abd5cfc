"""Sets of quads, and the ways into and out of them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import IO, TYPE_CHECKING, Any, NamedTuple, overload

from . import _native, _notebook
from ._errors import UsageError
from ._graph import Graph, Triples, native_options, prefixes_of
from ._identity import Identities
from ._interop import is_instance, statements_of, to_pyoxigraph
from ._sources import Data, Path, Source, source_of, write_to
from ._tables import QuadTable, add_quads, four_terms
from ._terms import Term

if TYPE_CHECKING:
    import pyoxigraph
    import rdflib


class Quad(NamedTuple):
    """A triple, and the name of its graph. That is `None` for the default graph."""

    subject: Term
    predicate: Term
    object: Term
    graph_name: Term | None = None


class Dataset(Collection[Quad]):
    """A default graph and named graphs, read once. It does not change, so it can be the input of many runs."""

    _inner: _native.Dataset
    _identities: Identities

    def __init__(self, *data: Data, format: object = None, base_iri: str | None = None, lenient: bool = False) -> None:
        """Read what a `Graph` reads, and keep each triple in its graph. Plain triples go to the default graph."""
        sources: list[Source] = []
        prefixes: dict[str, str] = {}
        table: QuadTable = (([], []), [], [])
        self._identities = Identities()
        for each in data:
            if source := source_of(each, "data"):
                sources.append(source)
                continue
            add_quads(table, statements_of(each), self._identities.adopt)
            if isinstance(each, Triples | Dataset):
                self._identities.originals.update(each._identities.originals)
            prefixes = (each._inner.prefixes() if isinstance(each, Dataset) else prefixes_of(each)) | prefixes
        options = native_options(format=format, base_iri=base_iri, lenient=lenient)
        self._inner = _native.Dataset(table, prefixes, sources, options)

    @staticmethod
    def _wrap(native: _native.Dataset, identities: Identities) -> Dataset:
        dataset = Dataset.__new__(Dataset)
        dataset._inner = native
        dataset._identities = identities
        return dataset

    def _repr_html_(self) -> str:
        return _notebook.table(Quad._fields, self, len(self))

    def _derived_identities(self) -> Identities:
        """Return those for one of several runs. They share this dataset's blank nodes, and not those that a run makes."""
        self._identities.show_all(self._inner.blank_nodes())
        return self._identities.copy()

    def _rows(self, table: QuadTable, convert: Callable[[Term], Any]) -> Iterator[tuple[Any, Any, Any, Any]]:
        (terms, positions), names, graph_positions = table
        converted = [convert(self._identities.outside(term)) for term in terms]
        graphs = [None if name is None else convert(self._identities.outside(name)) for name in names]
        parts = map(converted.__getitem__, positions)
        return zip(parts, parts, parts, map(graphs.__getitem__, graph_positions), strict=True)

    def _quads(self, table: QuadTable) -> Iterator[Quad]:
        return map(Quad._make, self._rows(table, lambda term: term))

    def __iter__(self) -> Iterator[Quad]:
        """Yield the quads."""
        return self._quads(self._inner.quads())

    def __len__(self) -> int:
        """Return the number of quads, with the triples of the default graph."""
        return len(self._inner)

    def __contains__(self, quad: Any) -> bool:
        """Test for a quad of any library, or for a triple in the default graph. Literals are compared as written."""
        *triple, name = four_terms(quad)
        inside = self._identities.inside
        return self._inner.contains([inside(term) for term in triple], None if name is None else inside(name))

    def __repr__(self) -> str:
        """Name the class and the size."""
        return f"<sparule.{type(self).__name__} of {len(self)} quads>"

    @property
    def graph_names(self) -> list[Term]:
        """The names of the named graphs that have triples."""
        return [self._identities.outside(name) for name in self._inner.graph_names()]

    def merge(self, graphs: Iterable[object] = (), imports: Mapping[str, Path] | None = None) -> Graph:
        """Return the graph that rules read: the merge of some graphs, or of all. `GRAPH` still sees each named one.

        :param graphs: the IRIs of named graphs, or `"default"`.
        :param imports: the file to read for each IRI of an `owl:imports`.
        """
        merged = self._inner.merge(native_options(graphs=graphs, imports=imports))
        return Graph._wrap(merged, self._derived_identities())

    def to_rdflib(self) -> rdflib.Dataset:
        """Return a new rdflib dataset, with the prefixes of the data. It has the very terms of an rdflib input."""
        import rdflib

        dataset = rdflib.Dataset()
        for name, namespace in self._inner.prefixes().items():
            dataset.bind(name, namespace)
        self.add_to(dataset)
        return dataset

    def to_pyoxigraph(self) -> pyoxigraph.Store:
        """Return a new pyoxigraph store. That respells some literals, which a `pyoxigraph.Dataset` would not."""
        import pyoxigraph

        store = pyoxigraph.Store()
        store.extend(pyoxigraph.Quad(*terms) for terms in self._rows(self._inner.quads(), to_pyoxigraph))
        return store

    def add_to(self, target: rdflib.Dataset | pyoxigraph.Store | pyoxigraph.Dataset) -> None:
        """Add each quad to its graph in a dataset or store of rdflib or pyoxigraph."""
        if is_instance(target, "rdflib", "ConjunctiveGraph"):
            rows = self._rows(self._inner.quads(), self._identities.to_rdflib)
            statements: Iterable[Any] = (row[:3] if row[-1] is None else row for row in rows)
        elif is_instance(target, "pyoxigraph", "Store") or is_instance(target, "pyoxigraph", "Dataset"):
            import pyoxigraph

            statements = (pyoxigraph.Quad(*terms) for terms in self._rows(self._inner.quads(), to_pyoxigraph))
        else:
            raise UsageError(f"expected a dataset or store of rdflib or pyoxigraph, not {type(target).__name__}")
        for statement in statements:
            target.add(statement)

    @overload
    def serialize(self, output: None = None, format: object = None) -> bytes: ...
    @overload
    def serialize(self, output: Path | IO[bytes], format: object = None) -> None: ...
    def serialize(self, output: Path | IO[bytes] | None = None, format: object = None) -> bytes | None:
        """Like `Graph.serialize`, but by default as TriG, which is Turtle if there are no named graphs.

        It is an error if the format cannot hold the names of the graphs.
        """
        return write_to(output, format, self._inner.serialize)


def dataset_of(data: tuple[Data, ...], **options: Any) -> Dataset:
    """Read data, unless it is a `Dataset` already."""
    return data[0] if len(data) == 1 and isinstance(data[0], Dataset) else Dataset(*data, **options)
