"""Runs on a table of triples in DuckDB or Spark."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

from . import _native
from ._errors import Diagnostic, IoError, UsageError
from ._inference import RuleStatistics, reasoner_for
from ._interop import iris_of
from ._ntriples import NTriplesFile, write_rows
from ._rules import AnyRules, rules_of
from ._sources import Path, RunOptions
from ._sql_engines import engine_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A name such as `triples` or `schema.triples`, or its parts if one has a dot. No part needs quotes.
TableName: TypeAlias = str | Sequence[str]


@dataclass(frozen=True)
class Progress:
    """How far a run has come. Steps and rounds count from 1, and `inferred` is the number of triples so far."""

    step: int
    steps: int
    round: int
    inferred: int


@overload
def infer_on_sql(
    rules: AnyRules,
    engine: Any,
    *,
    table: TableName,
    into: TableName,
    replace: bool = False,
    hide: Iterable[object] = (),
    progress: Callable[[Progress], object] | None = None,
    dry_run: Literal[False] = False,
    **options: Unpack[RunOptions],
) -> list[RuleStatistics]: ...
@overload
def infer_on_sql(
    rules: AnyRules,
    engine: Any,
    *,
    table: TableName,
    into: TableName,
    replace: bool = False,
    hide: Iterable[object] = (),
    dry_run: Literal[True],
    **options: Unpack[RunOptions],
) -> str: ...
def infer_on_sql(
    rules: AnyRules,
    engine: Any,
    *,
    table: TableName,
    into: TableName,
    replace: bool = False,
    hide: Iterable[object] = (),
    progress: Callable[[Progress], object] | None = None,
    dry_run: bool = False,
    **options: Unpack[RunOptions],
) -> list[RuleStatistics] | str:
    """Run rules on a DuckDB connection or a Spark session, and return what each did. `infer` describes the other options.

    :param table: the table or view to read. It has the text columns `s`, `p` and `o`, with terms as in N-Triples.
    :param into: the table to make of the inferred triples, once all are known.
    :param replace: allow `into` to exist. What it has is then lost.
    :param progress: is called after each rule has run. An exception stops the run.
    :param dry_run: send nothing, and return the SQL of a run in which each step that repeats has two rounds.
    """
    if options.get("threads") is not None:
        raise UsageError("`threads` has no effect here: set the number in DuckDB or Spark")
    reasoner = reasoner_for(rules_of(rules)._program, options)
    tables = (_parts(table), _parts(into), replace)
    if dry_run:
        return reasoner.dry_run_on_sql(engine_of(engine), tables, iris_of(hide))
    report = None if progress is None else lambda *figures: progress(Progress(*figures))
    rows = reasoner.infer_on_sql(engine_of(engine), tables, iris_of(hide), report)
    return [RuleStatistics(*figures) for figures in rows]


def load_ntriples(engine: Any, *files: Path, into: TableName, replace: bool = False) -> None:
    """Make a table of the distinct triples of N-Triples files, plain or gzipped, with each term in canonical spelling.

    The blank nodes of several files stay apart. Spark's executors read the files themselves, so they must see them.

    :param replace: allow `into` to exist. What it has is then lost.
    """
    if not files:
        raise UsageError("there is no file to load")
    suffixes = [f"_{number}" for number in range(1, len(files) + 1)] if len(files) > 1 else [""]
    sources = [NTriplesFile(os.fspath(file), suffix) for file, suffix in zip(files, suffixes, strict=True)]
    wrapped = engine_of(engine)
    with wrapped.view_of(sources) as view:
        _native.copy_triples(wrapped, ([view], _parts(into), replace))


def write_ntriples(engine: Any, file: Path, *, table: TableName) -> int:
    """Write the triples of a table to one local file, gzipped if its name ends in `.gz`, and return their number."""
    wrapped = engine_of(engine)
    name = _native.table_name(wrapped, _parts(table))
    if not wrapped.has_table(_parts(table), name):
        raise IoError(Diagnostic("E0503", f"there is no table {name}"))
    return write_rows(wrapped.rows(f"SELECT s, p, o FROM {name}"), pathlib.Path(file))


def _parts(name: TableName) -> list[str]:
    return name.split(".") if isinstance(name, str) else list(name)
