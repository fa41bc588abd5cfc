"""Errors and warnings."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FrameType

_DENIED: ContextVar[frozenset[str]] = ContextVar("denied", default=frozenset())


@dataclass(frozen=True)
class Diagnostic:
    """One problem: its stable code, such as `E0102`, its cause, the way out, and its place, counted from 1."""

    code: str
    message: str
    help: str | None = None
    file: str | None = None
    line: int | None = None
    column: int | None = None
    text: str = field(default="", repr=False)

    def __str__(self) -> str:
        """Return the text that the command prints."""
        return self.text or f"{'warning' if self.code.startswith('W') else 'error'}[{self.code}]: {self.message}"


class _Reported(Exception):
    def __init__(self, first: Diagnostic | str, *more: Diagnostic) -> None:
        first = Diagnostic("E0001", first) if isinstance(first, str) else first
        self.args = self.diagnostics = (first, *more)
        self.code, self.message, self.help = first.code, first.message, first.help
        self.file, self.line, self.column = first.file, first.line, first.column

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class Error(_Reported):
    """A failure. It has all its `diagnostics`, and the `code`, `message`, `help`, `file`, `line` and `column` of the first."""


class UsageError(Error, ValueError):
    """The arguments do not fit together."""


class ParseError(Error, ValueError):
    """Rules, data, a query, a schema or a shape map do not parse."""


class IllFormedError(Error, ValueError):
    """A rule is not well-formed, or a schema is invalid."""


class StratificationError(Error, ValueError):
    """The rules depend on one another in a way that has no defined result."""


class LimitError(Error):
    """A limit was reached."""


class IoError(Error, OSError):
    """A file or an endpoint failed."""


class DeniedError(Error):
    """There is a warning that `deny` names. The `diagnostics` after the first are the warnings."""


class ExpectationError(Error):
    """The answer to a query is not what `expect` says. It is in the attribute `answer`."""

    answer: object


class RuleWarning(_Reported, UserWarning):
    """Something doubtful in rules, data or a run. It has the attributes of an `Error`."""


_KINDS: dict[str, type[Error]] = {
    "Usage": UsageError,
    "Syntax": ParseError,
    "IllFormed": IllFormedError,
    "Unstratifiable": StratificationError,
    "Limit": LimitError,
    "Io": IoError,
    "Denied": DeniedError,
}

# A traceback then shows the names under which they are caught.
for _class in (Error, ExpectationError, RuleWarning, *_KINDS.values()):
    _class.__module__ = "sparule"


def error(kind: str, diagnostics: list[Diagnostic]) -> Error:
    """Make the exception for one of the library's kinds of error."""
    return _KINDS.get(kind, Error)(*diagnostics)


@contextmanager
def denying(codes: Iterable[str]) -> Iterator[None]:
    """Make these warnings errors, where they come from outside a run, as those about data do."""
    token = _DENIED.set(frozenset(code.upper() for code in codes))
    try:
        yield
    finally:
        _DENIED.reset(token)


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Issue warnings, at the line that called into this package."""
    diagnostics = list(diagnostics)
    for diagnostic in diagnostics:
        if _DENIED.get() & {diagnostic.code, "WARNINGS"}:
            raise DeniedError(Diagnostic("E0003", f"the warning {diagnostic.code} is denied"), *diagnostics)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for diagnostic in diagnostics:
        warnings.warn(RuleWarning(diagnostic), stacklevel=level)
