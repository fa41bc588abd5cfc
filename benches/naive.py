#!/usr/bin/env python3
"""The loop that people write by hand: repeat rules.ru until the graph stops growing.

Runs on a pyoxigraph store, or on the graph `INPUT` of an endpoint. Prints the number of new triples.
"""

import json
import sys
import urllib.parse
import urllib.request
from collections.abc import Callable
from pathlib import Path

INPUT = "urn:bench:input"


def post(url: str, field: str, text: str) -> bytes:
    """Send one SPARQL request, past any proxy."""
    body = urllib.parse.urlencode({field: text}).encode()
    request = urllib.request.Request(url, body, {"Accept": "application/sparql-results+json, */*"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        return bytes(reply.read())


def count(url: str, graph: str) -> int:
    """Count the triples of a graph on an endpoint."""
    answer = json.loads(post(url, "query", f"SELECT (COUNT(*) AS ?n) {{ GRAPH <{graph}> {{ ?s ?p ?o }} }}"))
    return int(answer["results"]["bindings"][0]["n"]["value"])


def repeat(run_pass: Callable[[], object], size: Callable[[], int]) -> int:
    """Run passes until one adds nothing."""
    sizes = [size()]
    while len(sizes) == 1 or sizes[-1] > sizes[-2]:
        run_pass()
        sizes.append(size())
    return sizes[-1] - sizes[0]


def on_store(updates: str) -> int:
    """Load data.nt into pyoxigraph, and run the loop there."""
    import pyoxigraph

    store = pyoxigraph.Store()
    store.bulk_load(path="data.nt")
    return repeat(lambda: store.update(updates), lambda: len(store))


def one_pass(updates: str, update_url: str) -> None:
    """Send each operation of rules.ru to a server, in a request of its own."""
    lines = updates.splitlines()
    prologue = "\n".join(line for line in lines if line.startswith("PREFIX"))
    for operation in (line.rstrip(";") for line in lines if line.startswith("INSERT")):
        post(update_url, "update", f"{prologue}\nWITH <{INPUT}> {operation}")


def on_endpoint(updates: str, query_url: str, update_url: str) -> int:
    """Run the loop on a server."""
    return repeat(lambda: one_pass(updates, update_url), lambda: count(query_url, INPUT))


if __name__ == "__main__":
    rules = Path("rules.ru").read_text()
    print(on_endpoint(rules, sys.argv[1], sys.argv[2]) if sys.argv[1:] else on_store(rules))
