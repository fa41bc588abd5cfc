"""What a run needs of DuckDB and of Spark. The library writes all SQL, and these classes carry it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from typing import Any
from uuid import uuid4

from . import _native
from ._errors import Diagnostic, IoError, ParseError, UsageError
from ._ntriples import COLUMNS, NTriplesFile, batch_of

ROWS_PER_BATCH = 50_000


class Engine(ABC):
    """The methods that the library's trait `SqlEngine` calls, and those that move files in and out."""

    is_spark: bool

    @abstractmethod
    def execute(self, statement: str) -> list[list[str]]: ...
    @abstractmethod
    def has_table(self, parts: list[str], quoted: str) -> bool: ...
    @abstractmethod
    def define(self, name: str, description: str) -> None: ...
    @abstractmethod
    def undefine(self, name: str) -> None: ...
    @abstractmethod
    def interrupt(self) -> None: ...

    @abstractmethod
    def view_of(self, files: list[NTriplesFile]) -> AbstractContextManager[str]:
        """Offer the triples of some files under a name, to be read once."""

    @abstractmethod
    def rows(self, statement: str) -> Iterator[Any]:
        """Yield the rows of a query, without holding all at once."""


def engine_of(connection: Any) -> Engine:
    """Wrap a DuckDB connection or a Spark session."""
    kinds = {kind.__name__ for kind in type(connection).__mro__}
    if "DuckDBPyConnection" in kinds:
        return DuckDb(connection)
    if "SparkSession" in kinds:
        return Spark(connection)
    raise UsageError(f"expected a DuckDB connection or a Spark session, not {type(connection).__name__}")


def unique_name() -> str:
    """Return a name that needs no quotes."""
    return f"sparule_{uuid4().hex}"


@lru_cache(maxsize=1024)
def _compiled(description: str) -> _native.SqlFunction:
    return _native.SqlFunction(description)


def _on_arrays(description: str) -> Callable[[Any], Any]:
    """Return a function on Arrow arrays. It holds only a text, so Spark can send it to its executors."""

    def call(arguments):  # type: ignore[no-untyped-def]  # Spark would take a meaning from annotations.
        import pyarrow

        return pyarrow.array(_compiled(description).call(arguments.to_pylist()), pyarrow.string())

    return call


class DuckDb(Engine):
    """A DuckDB connection."""

    is_spark = False

    def __init__(self, connection: Any) -> None:
        self._connection = connection

    def execute(self, statement: str) -> list[list[str]]:
        return [[str(cell) for cell in row] for row in self._connection.execute(statement).fetchall()]

    def has_table(self, parts: list[str], quoted: str) -> bool:
        # To try the name and fail would abort the caller's transaction.
        *places, name = (part.lower() for part in parts)
        tables = self._connection.execute(
            "SELECT lower(table_catalog), lower(table_schema), table_catalog IN (current_database(), 'temp'), "
            "table_schema = current_schema() FROM information_schema.tables WHERE lower(table_name) = ?",
            [name],
        )
        for catalog, schema, is_in_current_catalog, is_in_current_schema in tables.fetchall():
            spellings = [
                (True, [catalog, schema]),
                (is_in_current_catalog, [schema]),
                (schema == "main", [catalog]),
                (is_in_current_catalog and (is_in_current_schema or catalog == "temp"), []),
            ]
            if (True, places) in spellings:
                return True
        return False

    def define(self, name: str, description: str) -> None:
        self._connection.create_function(name, _on_arrays(description), ["VARCHAR"], "VARCHAR", type="arrow")

    def undefine(self, name: str) -> None:
        self._connection.remove_function(name)

    def interrupt(self) -> None:
        self._connection.interrupt()

    @contextmanager
    def view_of(self, files: list[NTriplesFile]) -> Iterator[str]:
        import pyarrow

        # DuckDB would hand back only the text of an exception.
        raised: list[Exception] = []

        def batches() -> Iterator[Any]:
            try:
                for file in files:
                    yield from file.batches(ROWS_PER_BATCH)
            except Exception as exception:
                raised.append(exception)
                raise

        schema = pyarrow.schema([(column, pyarrow.string()) for column in COLUMNS])
        name = unique_name()
        self._connection.register(name, pyarrow.RecordBatchReader.from_batches(schema, batches()))
        try:
            yield name
        except Exception:
            if raised:
                raise raised[0] from None
            raise
        finally:
            self._connection.unregister(name)

    def rows(self, statement: str) -> Iterator[Any]:
        result = self._connection.execute(statement)
        while batch := result.fetchmany(ROWS_PER_BATCH):
            yield from batch


class Spark(Engine):
    """A Spark session, classic or Connect."""

    is_spark = True

    def __init__(self, session: Any) -> None:
        self._session = session
        # It marks our jobs, so that an interruption leaves the session's others alone.
        self._tag = unique_name()
        if ".connect." in type(session).__module__:
            self._add_tag = session.addTag
            self._remove_tag = session.removeTag
            self._cancel = session.interruptTag
        else:
            # The tags of a classic session are known only to the thread that added them.
            self._add_tag = session.sparkContext.addJobTag
            self._remove_tag = session.sparkContext.removeJobTag
            self._cancel = session.sparkContext.cancelJobsWithTag

    def execute(self, statement: str) -> list[list[str]]:
        self._add_tag(self._tag)
        try:
            return [[str(cell) for cell in row] for row in self._session.sql(statement).collect()]
        finally:
            self._remove_tag(self._tag)

    def has_table(self, parts: list[str], quoted: str) -> bool:
        return bool(self._session.catalog.tableExists(quoted))

    def define(self, name: str, description: str) -> None:
        from pyspark.sql.functions import arrow_udf  # type: ignore[attr-defined]  # Its stubs lack it.

        self._session.udf.register(name, arrow_udf(_on_arrays(description), "string"))

    def undefine(self, name: str) -> None:
        self._session.sql(f"DROP TEMPORARY FUNCTION IF EXISTS {name}").collect()

    def interrupt(self) -> None:
        self._cancel(self._tag)

    @contextmanager
    def view_of(self, files: list[NTriplesFile]) -> Iterator[str]:
        triples, *others = (self._triples_of(file) for file in files)
        for other in others:
            triples = triples.union(other)
        name = unique_name()
        triples.createTempView(name)
        try:
            yield name
        finally:
            self._session.catalog.dropTempView(name)

    def _triples_of(self, file: NTriplesFile) -> Any:
        """The executors read the file, in parts whose line numbers they do not know."""

        def parse(batches: Iterator[Any]) -> Iterator[Any]:
            for batch in batches:
                try:
                    lines = [line.decode() for line in batch.column(0).to_pylist()]
                except UnicodeDecodeError as cause:
                    raise ParseError(Diagnostic("E0108", f"{file.path} is not UTF-8")) from cause
                yield batch_of(file, lines, None)

        from pyspark.errors import AnalysisException

        try:
            text = self._session.read.text(file.path)
            # Spark passes over a file whose name starts with `_` or `.`.
            if not text.inputFiles():
                raise IoError(Diagnostic("E0501", f"Spark finds nothing to read at {file.path}"))
        except AnalysisException as cause:
            raise IoError(Diagnostic("E0501", f"cannot read {file.path}: {cause}")) from cause
        schema = ", ".join(f"{column} string" for column in COLUMNS)
        return text.selectExpr("CAST(value AS BINARY)").mapInArrow(parse, schema)

    def rows(self, statement: str) -> Iterator[Any]:
        yield from self._session.sql(statement).toLocalIterator()
