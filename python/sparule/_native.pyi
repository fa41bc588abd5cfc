from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, final

from ._errors import Diagnostic
from ._sources import Path, Source
from ._terms import Term

__all__ = [
    "VERSION",
    "Endpoint",
    "Explanation",
    "Graph",
    "Inference",
    "Program",
    "Proof",
    "Reasoner",
    "RuleSet",
    "main",
    "term_text",
    "validate",
]

VERSION: str

_Table: TypeAlias = tuple[list[Term], list[int]]
_Figures: TypeAlias = list[tuple[str, int, float, int, int, int]]
_Graphs: TypeAlias = tuple[list[str], str]
_Application: TypeAlias = tuple[str, list[tuple[str, Term]]]
_Answer: TypeAlias = bool | tuple[list[str], list[list[Term | None]]] | Graph

@final
class Graph:
    def __new__(
        cls, triples: _Table, prefixes: dict[str, str], sources: list[Source], options: Mapping[str, Any]
    ) -> Graph: ...
    def __len__(self) -> int: ...
    def prefixes(self) -> dict[str, str]: ...
    def matching(self, pattern: Sequence[Term | None]) -> _Table: ...
    def serialize(self, format: str) -> bytes: ...

@final
class RuleSet:
    def __new__(
        cls,
        sources: list[tuple[Source, str | None]],
        base_iri: str | None,
        imports: dict[str, Path],
        strict: bool,
        once: bool,
    ) -> RuleSet: ...
    def __len__(self) -> int: ...
    def language(self) -> str: ...
    def as_data(self) -> RuleSet: ...
    def then(self, later: RuleSet) -> RuleSet: ...
    def serialize(self, format: str) -> str: ...
    def check(self, relaxed: bool, functions: Mapping[str, Callable[..., Term | None] | None]) -> Program: ...

@final
class Program:
    def warnings(self) -> list[Diagnostic]: ...
    def explain(self) -> Explanation: ...
    def translate(
        self, updates: bool, target: str, graphs: _Graphs | None, now: str | None
    ) -> tuple[list[tuple[bool, list[tuple[str, str, int | None]]]], str, str]: ...

@final
class Endpoint:
    def __new__(
        cls,
        url: str,
        update_url: str | None,
        target: str | None,
        auth: tuple[str, str] | None,
        token: str | None,
        headers: dict[str, str],
        ca_certificates: bytes | None,
    ) -> Endpoint: ...

@final
class Reasoner:
    def __new__(
        cls,
        program: Program,
        *,
        max_rounds: int | None = None,
        max_triples: int | None = None,
        timeout: float | None = None,
        threads: int | None = None,
        now: str | None = None,
        deny: list[str] = ...,
    ) -> Reasoner: ...
    def infer(self, graph: Graph, engine: str, hide: list[str]) -> Inference: ...
    def why(self, graph: Graph, triple: str | list[Term]) -> Proof: ...
    def query(self, graph: Graph, text: str, is_sparql: bool) -> _Answer: ...
    def infer_on_endpoint(
        self, endpoint: Endpoint, graphs: _Graphs, replace: bool, hide: list[str], verify: bool
    ) -> _Figures: ...
    def pull(self, endpoint: Endpoint, graphs: list[str]) -> Graph: ...

@final
class Inference:
    @property
    def size(self) -> int: ...
    @property
    def statistics(self) -> _Figures: ...
    def prefixes(self) -> dict[str, str]: ...
    def triples(self) -> _Table: ...
    def contains(self, terms: list[Term]) -> bool: ...
    def graph(self) -> Graph: ...
    def serialize(self, format: str) -> bytes: ...
    def why(self, triple: str | list[Term]) -> Proof: ...
    def query(self, text: str, is_sparql: bool) -> _Answer: ...
    def explain(self) -> Explanation: ...

@final
class Explanation:
    def serialize(self, format: str) -> str: ...

@final
class Proof:
    def holds(self) -> bool: ...
    def steps(self) -> list[tuple[Term, str, _Application | None, list[int], list[str], list[str]]]: ...
    def failures(self) -> list[tuple[_Application, str | None, str]]: ...
    def serialize(self, format: str) -> str: ...

def validate(
    schema: Source,
    graph: Graph,
    shape_map: str | None,
    focus: list[str],
    base_iri: str | None,
    imports: dict[str, Path],
) -> tuple[list[tuple[Term, str, bool, str | None]], str, str]: ...
def term_text(term: object) -> str: ...
def main(arguments: list[str]) -> int: ...
