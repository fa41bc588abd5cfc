"""Holds `validate --endpoint` on one server, or the export of `translate --shapes`, to `validate` on files.

The SHACL test suite has a JSON object on each line, with the texts `shapes` and `data`, a `name`, a `base` and the `report`.
Two reports agree if they have the same results, apart from reasons, messages and the labels of blank nodes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import urllib.error
import uuid
from collections import Counter
from enum import Enum
from pathlib import Path

import pyoxigraph as ox
from server import Server

SH = "http://www.w3.org/ns/shacl#"
COMPARED = [ox.NamedNode(SH + name) for name in ("focusNode", "sourceConstraintComponent", "resultSeverity", "value")]
HAS_REPORT = (0, 1)
# The error for what a store cannot run.
RUN_REFUSALS = ("E0206",)
# An export is also refused if no query can express the shapes.
EXPORT_REFUSALS = (*RUN_REFUSALS, "E0205")
# The warnings that a store may run a query differently, or respell a literal.
DOUBTS = ("W0501", "W0504")
Run = subprocess.CompletedProcess[str]


class Verdict(Enum):
    RIGHT = "right"
    # The report is right for the triples that the store gives back, which are not those that it was sent.
    STORED_OTHERWISE = "right for the data as stored"
    # An export reports a property shape inside another as a whole, in place of its results.
    NESTED = "right but for the results of a nested property shape"
    WARNED = "different, with a warning about the store"
    NOT_STORED = "not taken by the store"
    REFUSED = "refused"
    FAILED = "failed with an error"
    WRONG = "wrong"


def brief(term: object) -> str:
    """A store may respell a literal in an answer, so of a literal that is no text only its presence counts."""
    if isinstance(term, ox.Literal) and not term.datatype.value.endswith(("#string", "String")):
        return "a value"
    return str(term) if isinstance(term, ox.NamedNode | ox.Literal) else "a node"


def described(graph: ox.Dataset, result: object) -> tuple[str, ...]:
    assert isinstance(result, ox.BlankNode)
    about = {quad.predicate: brief(quad.object) for quad in graph.quads_for_subject(result)}
    return tuple(about.get(predicate, "") for predicate in COMPARED)


def results(run: Run) -> Counter[tuple[str, ...]]:
    report = ox.Dataset(ox.parse(run.stdout, ox.RdfFormat.N_TRIPLES))
    links = report.quads_for_predicate(ox.NamedNode(SH + "result"))
    return Counter(described(report, link.object) for link in links)


def failure(run: Run, refusals: tuple[str, ...]) -> tuple[Verdict, str]:
    error = next((line for line in run.stderr.splitlines() if line.startswith("error")), run.stderr)
    return Verdict.REFUSED if any(code in error for code in refusals) else Verdict.FAILED, error[:200]


def difference(run: Run, missing: object, extra: object) -> tuple[Verdict, str]:
    is_warned = any(code in run.stderr for code in DOUBTS)
    return Verdict.WARNED if is_warned else Verdict.WRONG, f"missing {missing}, extra {extra}"


def agree(first: Run, second: Run) -> bool:
    return first.returncode == second.returncode and results(first) == results(second)


class Comparer:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.folder = folder
        self.server = Server(options.query_url, options.update_url)

    def sparule(self, name: str, base: str, *arguments: str) -> Run:
        command = [self.options.sparule.resolve(), name, "--shapes", "shapes.ttl", "--base", base, *arguments]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)

    def validate(self, base: str, *arguments: str) -> Run:
        return self.sparule("validate", base, "--format", "nt", *arguments)

    def compare(self, case: dict[str, str]) -> tuple[Verdict, str]:
        (self.folder / "shapes.ttl").write_text(case["shapes"])
        (self.folder / "data.ttl").write_text(case["data"])
        graph = f"urn:test:{uuid.uuid4()}"
        try:
            self.server.add(graph, list(ox.parse(case["data"], ox.RdfFormat.TURTLE, base_iri=case["base"])))
        except urllib.error.HTTPError:
            return Verdict.NOT_STORED, ""
        try:
            judge = self.judge_export if self.options.export else self.judge_run
            return judge(case["base"], graph)
        finally:
            self.server.drop(graph)

    def judge_export(self, base: str, graph: str) -> tuple[Verdict, str]:
        """The queries must find the results of the data as stored. They may find one more or less often."""
        output = f"{graph}:results"
        flags = ["--json", "--target", self.options.export, "--graph", graph, "--into", output]
        export = self.sparule("translate", base, *flags)
        if export.returncode != 0:
            return failure(export, EXPORT_REFUSALS)
        try:
            written = ox.Dataset(self.server.run_plan(export.stdout, output))
        except urllib.error.HTTPError as error:
            return Verdict.FAILED, error.read().decode()[:200]
        finally:
            self.server.drop(output)
        found = {described(written, quad.subject) for quad in written.quads_for_predicate(COMPARED[0])}
        expected = set(results(self.validate(base, "--endpoint", self.options.query_url, "--graph", graph, "--pull")))
        if found == expected:
            return Verdict.RIGHT, ""
        missing = expected - found
        extra = found - expected
        if missing and {component for _, component, _, _ in extra} == {f"<{SH}PropertyConstraintComponent>"}:
            return Verdict.NESTED, ""
        return difference(export, missing, extra)

    def judge_run(self, base: str, graph: str) -> tuple[Verdict, str]:
        place = ["--endpoint", self.options.query_url, "--graph", graph]
        remote = self.validate(base, *place, "--update-endpoint", self.options.update_url)
        if remote.returncode not in HAS_REPORT:
            return failure(remote, RUN_REFUSALS)
        local = self.validate(base, "data.ttl")
        if agree(remote, local):
            return Verdict.RIGHT, ""
        if agree(remote, self.validate(base, *place, "--pull")):
            warning = "with a warning" if "warning" in remote.stderr else "without a warning"
            change = "the same verdict" if remote.returncode == local.returncode else "another verdict"
            return Verdict.STORED_OTHERWISE, f"{change}, {warning}"
        return difference(remote, results(local) - results(remote), results(remote) - results(local))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--sparule", type=Path, default=Path("target/release/sparule"))
    parser.add_argument("--query-url", required=True)
    parser.add_argument("--update-url", required=True)
    parser.add_argument("--export", metavar="TARGET", help="run the updates that are exported for this target")
    parser.add_argument("--only", default="", help="the cases whose name has this text")
    options = parser.parse_args()

    tally: Counter[Verdict] = Counter()
    with tempfile.TemporaryDirectory() as folder, options.suite.open(encoding="utf-8") as lines:
        comparer = Comparer(options, Path(folder))
        for case in map(json.loads, lines):
            # Ill-formed shapes are refused before any request.
            if case["report"] == "failure" or options.only not in case["name"]:
                continue
            verdict, detail = comparer.compare(case)
            tally[verdict] += 1
            if verdict != Verdict.RIGHT:
                print(f"{case['name']}: {verdict.value} {detail}")
    print(", ".join(f"{tally[verdict]} {verdict.value}" for verdict in Verdict))
    return 1 if tally[Verdict.WRONG] or not tally[Verdict.RIGHT] else 0


if __name__ == "__main__":
    sys.exit(main())
