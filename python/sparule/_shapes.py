"""Validation against ShEx shapes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from . import _native
from ._errors import Diagnostic, UsageError, warn
from ._inference import graph_of
from ._sources import Data, Document, ReadOptions, document_of
from ._terms import Term

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Association:
    """Whether a node conforms to a shape and, if not, the `reason`."""

    node: Term
    shape: str
    conforms: bool
    reason: str | None


@dataclass(frozen=True)
class Validation:
    """A result map. It is true if every node conforms."""

    associations: list[Association]
    _text: str = field(repr=False)
    _json: str = field(repr=False)

    def __bool__(self) -> bool:
        """Tell whether every node conforms."""
        return all(association.conforms for association in self.associations)

    def __str__(self) -> str:
        """Return what the command prints."""
        return self._text.rstrip("\n")

    def to_json(self) -> str:
        """Return the result map as JSON."""
        return self._json


def validate(
    schema: Document,
    *data: Data,
    shape_map: str | None = None,
    focus: Iterable[object] = (),
    **options: Unpack[ReadOptions],
) -> Validation:
    """Check data, such as the `graph` of an `Inference`, against a ShEx schema. `Graph` describes the other options.

    :param schema: ShExC or ShExJ, as a text, a path or a file.
    :param shape_map: which nodes to check against which shapes, such as `{ FOCUS a :Person } @:Person`.
    :param focus: in its place, nodes to check against the start shape, as terms or as texts such as `:ann`.
    """
    graph, identities = graph_of(data, options)
    given = [focus] if isinstance(focus, str) else focus
    nodes = [node if type(node) is str else str(identities.inside(node)) for node in given]
    if (shape_map is None) == (not nodes):
        raise UsageError("pass either `shape_map` or `focus`; for SHACL, call `sparule.Shapes(...).validate`")
    base, imports = options.get("base_iri"), dict(options.get("imports") or {})
    rows, text, json = _native.validate(document_of(schema, "schema"), graph, shape_map, nodes, base, imports)
    if not rows:
        warn([Diagnostic("W0403", "the shape map selects no node, so nothing was checked")])
    associations = [Association(identities.outside(node), shape, fits, why) for node, shape, fits, why in rows]
    return Validation(associations, text, json)
