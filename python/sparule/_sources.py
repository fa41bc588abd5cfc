"""What can be read, and the options for reading and running."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import IO, Any, TypeAlias, TypedDict

Path: TypeAlias = str | os.PathLike[str]
# A path, or a name for messages with the contents.
Source: TypeAlias = str | tuple[str, bytes]
# A file, its contents, or an rdflib `Graph`, a pyoxigraph `Store` or any other iterable of triples or quads.
Data: TypeAlias = Path | bytes | IO[bytes] | IO[str] | Iterable[Any]
Document: TypeAlias = Path | bytes | IO[bytes] | IO[str]


class ReadOptions(TypedDict, total=False):
    """The options of `Graph`."""

    format: object
    base_iri: str | None
    lenient: bool
    graphs: Iterable[object]
    imports: Mapping[str, Path] | None


class RunOptions(TypedDict, total=False):
    """The options of a run, as described at `infer`."""

    max_rounds: int | None
    max_triples: int | None
    timeout: float | None
    threads: int | None
    now: str | datetime | None
    deny: str | Iterable[str]


class Options(ReadOptions, RunOptions, total=False):
    """The options of a call that reads data and runs rules."""


def source_of(value: Any, name: str) -> Source | None:
    """Return a path, bytes or a file object as a source, and `None` for anything else."""
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, bytes | bytearray | memoryview):
        return name, bytes(value)
    if not hasattr(value, "read"):
        return None
    contents, own_name = value.read(), getattr(value, "name", None)
    return own_name if own_name and isinstance(own_name, str) else name, (
        contents.encode() if isinstance(contents, str) else contents
    )


def document_of(value: Any, name: str) -> Source:
    """Likewise for rules or a schema, where a string may be the text itself."""
    if isinstance(value, str) and re.search(r"^\s*($|#)|[\n{(<]", value) and not os.path.exists(value):
        return name, value.encode()
    if (source := source_of(value, name)) is None:
        raise TypeError(f"expected the {name} as a text, a path or a file, not {type(value).__name__}")
    return source


def format_name(format: object) -> str | None:
    """Return the name of a format that may be a `pyoxigraph.RdfFormat`."""
    return None if format is None else str(getattr(format, "file_extension", format)).lower()


def write_to(output: Path | IO[bytes] | None, format: object, serialize: Callable[[str | None], bytes]) -> bytes | None:
    """Write a text to a path or a binary file, or else return it. Without a format, the extension of a path tells."""
    if isinstance(output, str | os.PathLike):
        text = serialize(format_name(format or os.path.splitext(output)[1][1:] or None))
        with open(output, "wb") as file:
            file.write(text)
        return None
    text = serialize(format_name(format))
    if output is None:
        return text
    output.write(text)
    return None


def date_time(now: str | datetime | None) -> str | None:
    """Return the lexical form of an `xsd:dateTime`."""
    return now.isoformat() if isinstance(now, datetime) else now
