"""Runs on a SPARQL endpoint."""

from __future__ import annotations

import pathlib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import _native
from ._graph import Graph
from ._identity import Identities
from ._inference import RuleStatistics, reasoner_for
from ._interop import iri_of, iris_of
from ._rules import AnyRules, rules_of
from ._sources import Path, RunOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Endpoint:
    """A SPARQL service, and how to reach it. Where it needs nothing but its URL, that can stand in its place."""

    def __init__(
        self,
        url: str,
        *,
        update_url: str | None = None,
        target: str | None = None,
        auth: tuple[str, str] | None = None,
        token: str | None = None,
        headers: Mapping[str, str] | None = None,
        ca_cert: Path | None = None,
    ) -> None:
        """Check the settings. Nothing is sent yet.

        :param update_url: where it takes updates, if not at `url`.
        :param target: the kind of store, as for `translate`. Without it, a few probes tell.
        :param auth: a user and a password, for basic or Digest authentication.
        :param token: for bearer authentication.
        :param headers: to send with every request.
        :param ca_cert: a PEM file of the authorities to trust, in place of Mozilla's list.
        """
        certificates = None if ca_cert is None else pathlib.Path(ca_cert).read_bytes()
        self._inner = _native.Endpoint(url, update_url, target, auth, token, dict(headers or {}), certificates)


def infer_on_endpoint(
    rules: AnyRules,
    endpoint: Endpoint | str,
    *,
    into: object,
    graphs: Iterable[object] = (),
    replace: bool = False,
    hide: Iterable[object] = (),
    verify: bool = False,
    **options: Unpack[RunOptions],
) -> list[RuleStatistics]:
    """Run rules inside a store, and return what each did. `infer` describes the other options.

    :param into: the graph that gets the inferred triples, once all are known.
    :param graphs: the graphs to read, in place of the default graph.
    :param replace: allow `into` to have triples, which are then lost.
    :param verify: also infer locally, from a copy of the input, and fill `into` only if the two agree by value.
    """
    reasoner, places = reasoner_for(rules_of(rules)._program, options), (iris_of(graphs), iri_of(into))
    rows = reasoner.infer_on_endpoint(_native_of(endpoint), places, replace, iris_of(hide), verify)
    return [RuleStatistics(*figures) for figures in rows]


def pull(
    rules: AnyRules, endpoint: Endpoint | str, *, graphs: Iterable[object] = (), timeout: float | None = None
) -> Graph:
    """Fetch the triples that the rules can read, to be given to `infer`. It needs no write access."""
    reasoner = _native.Reasoner(rules_of(rules)._program, timeout=timeout)
    return Graph._wrap(reasoner.pull(_native_of(endpoint), iris_of(graphs)), Identities())


def _native_of(endpoint: Endpoint | str) -> _native.Endpoint:
    return (endpoint if isinstance(endpoint, Endpoint) else Endpoint(endpoint))._inner
