"""Keeps inferences current as the data changes."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from threading import RLock
from typing import IO, TYPE_CHECKING

from . import _native
from ._answers import Answer, Proof, answer_of, is_sparql
from ._dataset import Dataset
from ._graph import Graph, Triples
from ._identity import Identities
from ._inference import may_make_nodes, prepare_rules, reasoner_for, triple_argument
from ._interop import iris_of, statements_of
from ._rules import AnyRules
from ._shacl import Report, Shapes
from ._sources import Data, Options, Path, RunOptions, source_of
from ._tables import QuadTable, Table, add_quads, three_terms
from ._terms import BlankNode

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The labels and the rdflib terms that are remembered are looked through whenever they have grown by half, and by so many.
REMEMBERED_TERMS = 1000


@dataclass(frozen=True)
class Rerun:
    """A rule for whose sake some rules are run afresh, instead of following a change, and the reason."""

    rule: str
    reason: str


class Consequences:
    """How an update has changed what the rules infer. A triple of the data does not count as inferred."""

    def __init__(self, native: _native.Consequences, identities: Identities) -> None:
        """Not for callers: `Maintainer.update` makes one."""
        self._inner = native
        #: The triples that are inferred now, and were not before.
        self.added: Graph = _graph(native.added(), identities)
        #: The triples that were inferred, and are no longer.
        self.removed: Graph = _graph(native.removed(), identities)
        #: The rules for whose sake the update took a fresh run. Most updates take none.
        self.reruns: list[Rerun] = [Rerun(*fields) for fields in native.reruns()]

    def __bool__(self) -> bool:
        """Tell whether anything was added or removed."""
        return bool(self.added or self.removed)

    def __repr__(self) -> str:
        """Name the class and the sizes."""
        return f"<sparule.Consequences: {len(self.added)} added, {len(self.removed)} removed>"

    def to_patch(self) -> bytes:
        """Return the removed and the added triples as one transaction of RDF Patch."""
        return self._inner.patch()


class Maintainer(Triples):
    """Holds rules and data, and keeps what they infer current. Like an `Inference`, it is the set of inferred triples.

    Threads may share it. Their calls take turns.
    """

    _inner: _native.Maintainer

    def __init__(self, rules: AnyRules, *data: Data, hide: Iterable[object] = (), **options: Unpack[Options]) -> None:
        """Run the rules on a copy of some data. The options are those of `infer`, and a limit holds for each call by itself."""
        self._is_lenient = options.get("lenient", False)
        self._lock = RLock()
        # A change may take a triple out of one graph and leave it in another, so the graphs keep their names.
        reasoner, graph, identities = prepare_rules(rules, data, options, keeps_names=True)
        self._inner = reasoner.maintain(graph, iris_of(hide))
        self._identities = Identities(identities.shown, identities.meant, dict(identities.originals))
        # The caller must not get one of these by giving a node the same label.
        self._identities.show_all(self._inner.blank_nodes())
        self._remembered = self._count_remembered()

    def update(self, *, add: Data = (), remove: Data = ()) -> Consequences:
        """Remove some triples or quads from the data, and then add others. Each is any one input that a `Dataset` reads.

        If this raises an error or is interrupted, the data and the inferred triples are as they were.
        """
        with self._lock:
            self._forget_unused()
            return self._apply(_native.Transaction(self._quads(remove), self._quads(add)))

    def apply_patch(self, patch: Path | bytes | IO[bytes]) -> Consequences:
        """Make the changes of an RDF Patch, as one update. Its blank nodes are known by their labels in the data."""
        source = source_of(patch, "patch")
        if source is None:
            raise TypeError(f"expected the patch as bytes, a path or a file, not {type(patch).__name__}")
        transaction = _native.Transaction.of_patch(source, self._is_lenient)
        with self._lock:
            self._forget_unused()
            for node in transaction.blank_nodes():
                if isinstance(node, BlankNode) and node not in self._identities.shown:
                    self._identities.admit(node)
            return self._apply(transaction)

    @property
    def graph(self) -> Graph:
        """A copy of the data, together with all that is inferred now."""
        with self._lock:
            return Graph._wrap(self._inner.graph(), self._copy_identities())

    @property
    def forced_reruns(self) -> list[Rerun]:
        """The rules that cannot follow a change. They are run afresh, with those around them, whenever one touches those."""
        return [Rerun(*fields) for fields in self._inner.forced_reruns]

    def query(self, query: str) -> Answer:
        """Like `Inference.query`, on the data and the inferred triples as they are now."""
        with self._lock:
            identities = self._copy_identities() if may_make_nodes(query) else self._identities
            return answer_of(self._inner.query(query, is_sparql(query)), identities)

    def why(self, triple: str | Iterable[object]) -> Proof:
        """Like `Inference.why`. It derives again what the triple can depend on, so it takes longer than an update."""
        with self._lock:
            return Proof(self._inner.why(triple_argument(triple, self._identities)), self._copy_identities())

    def validate(
        self,
        shapes: Shapes,
        *,
        shapes_as_data: bool = False,
        fail_on: str = "info",
        proofs: bool = False,
        **options: Unpack[RunOptions],
    ) -> Report:
        """Like `Shapes.validate`, on the data and the inferred triples as they are now."""
        reasoner = reasoner_for(shapes._inner.program(), options)
        embedding = (shapes_as_data, bool(shapes._graphs))
        with self._lock:
            identities = self._copy_identities()
            return shapes._report(reasoner.validate(shapes._inner, self._inner, embedding, fail_on, proofs), identities)

    def __len__(self) -> int:
        """Return the number of inferred triples."""
        return len(self._inner)

    def __contains__(self, triple: object) -> bool:
        """Test whether a triple of any library is inferred."""
        return self._inner.contains([self._identities.inside(term) for term in three_terms(triple)])

    def _table(self) -> Table:
        return self._inner.triples()

    def _apply(self, transaction: _native.Transaction) -> Consequences:
        return Consequences(self._inner.apply(transaction), self._identities)

    def _quads(self, data: Data) -> QuadTable:
        is_file = isinstance(data, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(data, "read")
        statements = Dataset(data, lenient=self._is_lenient) if is_file else statements_of(data)
        table: QuadTable = (([], []), [], [])
        add_quads(table, statements, self._identities.admit)
        return table

    def _copy_identities(self) -> Identities:
        """Return those for a result that outlives later updates, or has blank nodes of its own."""
        return self._identities.restricted_to(self._inner.blank_nodes())

    def _count_remembered(self) -> int:
        return len(self._identities.shown) + len(self._identities.originals)

    def _forget_unused(self) -> None:
        if self._count_remembered() > self._remembered * 3 // 2 + REMEMBERED_TERMS:
            self._identities.forget(self._inner.forgotten([*self._identities.shown, *self._identities.originals]))
            self._remembered = self._count_remembered()


def _graph(native: _native.Graph, identities: Identities) -> Graph:
    return Graph._wrap(native, identities.restricted_to(native.blank_nodes()))
