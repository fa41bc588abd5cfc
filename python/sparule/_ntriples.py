"""Files of N-Triples, a batch of lines at a time."""

from __future__ import annotations

import gzip
import os
import pathlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any
from uuid import uuid4

from . import _native
from ._errors import Diagnostic, IoError, ParseError

COLUMNS = ["s", "p", "o"]
GZIP_START = b"\x1f\x8b"


@dataclass(frozen=True)
class NTriplesFile:
    """A file to read. Its blank node labels get the `label_suffix`, which keeps them from those of other files."""

    path: str
    label_suffix: str

    def batches(self, size: int) -> Iterator[Any]:
        """Yield its triples as Arrow batches."""
        first_line = 1
        try:
            with self._open() as file:
                while lines := list(islice(file, size)):
                    yield batch_of(self, lines, first_line)
                    first_line += len(lines)
        except UnicodeDecodeError as cause:
            raise ParseError(Diagnostic("E0108", f"{self.path} is not UTF-8, after line {first_line - 1}")) from cause
        except (OSError, EOFError) as cause:
            raise IoError(Diagnostic("E0501", f"cannot read {self.path}: {cause}")) from cause

    def _open(self) -> IO[str]:
        with open(self.path, "rb") as file:
            is_gzipped = file.read(len(GZIP_START)) == GZIP_START
        return gzip.open(self.path, "rt", encoding="utf-8") if is_gzipped else open(self.path, encoding="utf-8")


def batch_of(file: NTriplesFile, lines: list[str], first_line: int | None) -> Any:
    """Return the triples of some lines as an Arrow batch, in canonical spelling."""
    import pyarrow

    columns = _native.split_ntriples(lines, file.label_suffix, file.path, first_line)
    return pyarrow.record_batch([pyarrow.array(column, pyarrow.string()) for column in columns], COLUMNS)


def write_rows(rows: Iterable[Any], path: pathlib.Path) -> int:
    """Write rows of three terms to a file, which appears whole or not at all. Return their number."""
    partial = path.with_name(f".{path.name}.{uuid4().hex}")
    opener: Any = gzip.open if path.suffix == ".gz" else open
    written = 0
    try:
        with opener(partial, "xt", encoding="utf-8", newline="\n") as file:
            for row in rows:
                if None in row:
                    raise ParseError(Diagnostic("E0109", f"a row of the table lacks a term: {tuple(row)}"))
                file.write(" ".join(row) + " .\n")
                written += 1
        os.replace(partial, path)
    except OSError as cause:
        raise IoError(Diagnostic("E0501", f"cannot write {path}: {cause}")) from cause
    finally:
        partial.unlink(missing_ok=True)
    return written
