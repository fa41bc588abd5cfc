"""Holds `validate --endpoint` on one server to `validate` on files, for each case of a SHACL test suite.

The suite has a JSON object on each line, with the texts `shapes` and `data`, a `name`, a `base` and the `report`.
Two reports agree if they have the same results, apart from reasons, messages and the labels of blank nodes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import urllib.error
import urllib.parse
import urllib.request
import uuid
from collections import Counter
from enum import Enum
from pathlib import Path

import pyoxigraph as ox

SH = "http://www.w3.org/ns/shacl#"
COMPARED = [ox.NamedNode(SH + name) for name in ("focusNode", "sourceConstraintComponent", "resultSeverity", "value")]
HAS_REPORT = (0, 1)
REFUSAL = "E0206"
# The warnings that a store may run a query differently, or respell a literal.
DOUBTS = ("W0501", "W0504")
Run = subprocess.CompletedProcess[str]


class Verdict(Enum):
    RIGHT = "right"
    # The report is right for the triples that the store gives back, which are not those that it was sent.
    STORED_OTHERWISE = "right for the data as stored"
    WARNED = "different, with a warning about the store"
    NOT_STORED = "not taken by the store"
    REFUSED = "refused"
    FAILED = "failed with an error"
    WRONG = "wrong"


def results(run: Run) -> Counter[tuple[str, ...]]:
    """A store may respell a literal in an answer, so of a literal that is no text only its presence counts."""
    report = ox.Dataset(ox.parse(run.stdout, ox.RdfFormat.N_TRIPLES))

    def brief(term: object) -> str:
        if isinstance(term, ox.Literal) and not term.datatype.value.endswith(("#string", "String")):
            return "a value"
        return str(term) if isinstance(term, ox.NamedNode | ox.Literal) else "a node"

    found: Counter[tuple[str, ...]] = Counter()
    for link in report.quads_for_predicate(ox.NamedNode(SH + "result")):
        assert isinstance(link.object, ox.BlankNode)
        about = {quad.predicate: brief(quad.object) for quad in report.quads_for_subject(link.object)}
        found[tuple(about.get(predicate, "") for predicate in COMPARED)] += 1
    return found


def agree(first: Run, second: Run) -> bool:
    return first.returncode == second.returncode and results(first) == results(second)


class Comparer:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.folder = folder
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def update(self, text: str) -> None:
        form = urllib.parse.urlencode({"update": text}).encode()
        self.opener.open(urllib.request.Request(self.options.update_url, form)).close()

    def validate(self, base: str, *arguments: str) -> Run:
        command = [self.options.sparule.resolve(), "validate", "--shapes", "shapes.ttl", "--format", "nt"]
        command += ["--base", base, *arguments]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)

    def compare(self, case: dict[str, str]) -> tuple[Verdict, str]:
        (self.folder / "shapes.ttl").write_text(case["shapes"])
        (self.folder / "data.ttl").write_text(case["data"])
        graph = f"urn:test:{uuid.uuid4()}"
        triples = ox.parse(case["data"], ox.RdfFormat.TURTLE, base_iri=case["base"])
        body = "".join(f"{quad.triple} .\n" for quad in triples)
        try:
            # Virtuoso takes no blank node in `INSERT DATA`.
            self.update(f"INSERT {{ GRAPH <{graph}> {{ {body} }} }} WHERE {{ BIND(1 AS ?one) }}")
        except urllib.error.HTTPError:
            return Verdict.NOT_STORED, ""
        try:
            return self.judge(case["base"], ["--endpoint", self.options.query_url, "--graph", graph])
        finally:
            self.update(f"DROP SILENT GRAPH <{graph}>")

    def judge(self, base: str, place: list[str]) -> tuple[Verdict, str]:
        remote = self.validate(base, *place, "--update-endpoint", self.options.update_url)
        if remote.returncode not in HAS_REPORT:
            error = next((line for line in remote.stderr.splitlines() if line.startswith("error")), remote.stderr)
            return Verdict.REFUSED if REFUSAL in error else Verdict.FAILED, error[:200]
        local = self.validate(base, "data.ttl")
        if agree(remote, local):
            return Verdict.RIGHT, ""
        if agree(remote, self.validate(base, *place, "--pull")):
            warning = "with a warning" if "warning" in remote.stderr else "without a warning"
            change = "the same verdict" if remote.returncode == local.returncode else "another verdict"
            return Verdict.STORED_OTHERWISE, f"{change}, {warning}"
        difference = f"missing {results(local) - results(remote)}, extra {results(remote) - results(local)}"
        is_warned = any(code in remote.stderr for code in DOUBTS)
        return Verdict.WARNED if is_warned else Verdict.WRONG, difference


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--sparule", type=Path, default=Path("target/release/sparule"))
    parser.add_argument("--query-url", required=True)
    parser.add_argument("--update-url", required=True)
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
