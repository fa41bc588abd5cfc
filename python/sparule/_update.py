"""SPARQL Update."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

from . import _native
from ._dataset import Dataset, Quad, dataset_of
from ._errors import denying
from ._graph import native_options
from ._identity import Identities
from ._sources import Data, Document, Path, date_time, document_of

# An update that starts so may have no brace or bracket, by which a text is told from a path.
BARE_KEYWORDS = ("CLEAR ", "DROP ", "ADD ", "COPY ", "MOVE ")


@dataclass(frozen=True)
class OperationStatistics:
    """What one operation of an update did. It is known by its first keyword and its place."""

    operation: str
    added: int
    removed: int
    seconds: float


class UpdatedDataset(Dataset):
    """The data after an update, and how that differs from the data before it."""

    def __init__(self, native: _native.Dataset, changes: _native.Changes, identities: Identities) -> None:
        """Not for callers: `update` makes one."""
        self._inner = native
        self._changes = changes
        self._identities = identities

    @property
    def added(self) -> list[Quad]:
        """The quads that were not there before."""
        return list(self._quads(self._changes.added()))

    @property
    def removed(self) -> list[Quad]:
        """The quads that were there, and are no longer."""
        return list(self._quads(self._changes.removed()))

    @property
    def statistics(self) -> list[OperationStatistics]:
        """The figures of each operation, in their order."""
        return [OperationStatistics(*figures) for figures in self._changes.statistics]

    def to_patch(self) -> bytes:
        """Return the removed and the added quads as one transaction of RDF Patch."""
        return self._changes.patch()


def update(
    updates: Document,
    *data: Data,
    format: object = None,
    base_iri: str | None = None,
    lenient: bool = False,
    imports: Mapping[str, Path] | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    now: str | datetime | None = None,
    deny: str | Iterable[str] = (),
) -> UpdatedDataset:
    """Run SPARQL Update on a copy of some data, which is read as a `Dataset`, and return that copy.

    `updates` is a text, a file, or a folder of files, which run in the order of their names.
    `imports` gives the file that `LOAD` reads for an IRI. The other options are those of `infer`.
    """
    if isinstance(updates, str) and updates.upper().startswith(BARE_KEYWORDS):
        updates = updates.encode()
    source = document_of(updates, "update")
    codes = [deny] if isinstance(deny, str) else list(deny)
    with denying(codes):
        dataset = dataset_of(data, format=format, base_iri=base_iri, lenient=lenient)
    reading = native_options(base_iri=base_iri, lenient=lenient, imports=imports)
    running = {"timeout": timeout, "threads": threads, "now": date_time(now), "deny": codes}
    return UpdatedDataset(*dataset._inner.update(source, reading, running), dataset._derived_identities())
