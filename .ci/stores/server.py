"""Talks to a SPARQL server, and runs the plans of `translate --json` on it as their notes say."""

import json
import urllib.parse
import urllib.request
from collections.abc import Callable
from itertools import groupby
from typing import Any

import pyoxigraph as ox

TRIPLES = "application/n-triples, text/plain;q=0.9, */*;q=0.1"
# A plan that is still growing after so many rounds is left as it is, and so differs from what was expected.
MOST_ROUNDS = 20
Json = dict[str, Any]


class Server:
    def __init__(self, query_url: str, update_url: str) -> None:
        self.query_url = query_url
        self.update_url = update_url
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def post(self, url: str, field: str, text: str) -> str:
        form = urllib.parse.urlencode({field: text}).encode()
        with self.opener.open(urllib.request.Request(url, form, {"Accept": TRIPLES})) as response:
            return str(response.read().decode())

    def update(self, text: str) -> None:
        self.post(self.update_url, "update", text)

    def construct(self, query: str) -> list[ox.Quad]:
        answer = self.post(self.query_url, "query", query)
        return list(ox.parse(answer, ox.RdfFormat.TURTLE, rename_blank_nodes=True))

    def triples(self, graph: str) -> list[ox.Quad]:
        return self.construct(f"CONSTRUCT {{ ?s ?p ?o }} WHERE {{ GRAPH <{graph}> {{ ?s ?p ?o }} }}")

    def add(self, graph: str, triples: list[ox.Quad]) -> None:
        if triples:
            template = "".join(f"{quad.triple} .\n" for quad in triples)
            # Virtuoso takes no blank node in `INSERT DATA`.
            self.update(f"INSERT {{ GRAPH <{graph}> {{ {template} }} }} WHERE {{ BIND(1 AS ?one) }}")

    def drop(self, graph: str) -> None:
        self.update(f"DROP SILENT GRAPH <{graph}>")

    def run_plan(self, text: str, graph: str) -> list[ox.Quad]:
        """Returns what `graph` then holds. That is the `into` of updates, or stands for the default graph of queries."""
        plan = json.loads(text)
        if plan["form"] == "update":
            self.run_steps(plan, graph, self.send_updates)
            return self.triples(graph)
        dataset = f"FROM <{graph}>"
        if base := plan["base_graph"]:
            self.drop(base)
            self.add(base, self.triples(graph))
            dataset += f" FROM NAMED <{base}>"
        self.run_steps(plan, graph, lambda queries: self.send_queries(queries, dataset, graph))
        helpers = plan.get("helpers", ())
        return [quad for quad in self.triples(graph) if not quad.predicate.value.startswith(helpers)]

    def run_steps(self, plan: Json, graph: str, send: Callable[[list[Json]], None]) -> None:
        for step in plan["steps"]:
            if not step["repeat"]:
                send(step["queries"])
                continue
            for _ in range(MOST_ROUNDS):
                before = len(self.triples(graph))
                send(step["queries"])
                if len(self.triples(graph)) == before:
                    break

    def send_updates(self, queries: list[Json]) -> None:
        for query in queries:
            self.update(query["sparql"])

    def send_queries(self, queries: list[Json], dataset: str, graph: str) -> None:
        """Blank nodes come back as new ones, so this is wrong for a rule that reads one."""
        for _, snapshot in groupby(queries, lambda query: query.get("snapshot") or object()):
            found = []
            for query in snapshot:
                found += self.construct(query["sparql"].replace("WHERE {", f"{dataset} WHERE {{", 1))
            self.add(graph, found)
