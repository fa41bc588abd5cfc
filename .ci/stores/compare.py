"""Holds a SPARQL server to the `memory` engine on random cases, and shrinks those on which they differ.

It fails if a run gives another result with exit 0, if one fails halfway, or if too many are refused.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import urllib.error
import uuid
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

import pyoxigraph as ox
from cases import KINDS, PREFIXES, Case, generate, plain
from server import Server

EXIT_REFUSED = 4
NUMERIC = {f"http://www.w3.org/2001/XMLSchema#{name}" for name in ["integer", "decimal", "float", "double"]}
# Most cases that infer nothing say little, so only one in so many is kept.
KEPT_IF_EMPTY = 4
# One run in so many gets no `--target`, and has to find its rewrites by probes.
PROBED_EVERY = 5
TIMEOUT_SECONDS = 60


class Verdict(Enum):
    RIGHT = "right"
    REFUSED = "refused"
    WRONG = "wrong"
    FAILED = "failed"


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    detail: str = ""


class NoResult(Exception):
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


def turtle(text: str) -> list[ox.Quad]:
    return list(ox.parse(PREFIXES + text, ox.RdfFormat.TURTLE))


def by_value(triples: list[ox.Quad]) -> set[str]:
    """The triples with one spelling for each number, and canonical labels for blank nodes."""
    dataset = ox.Dataset()
    for quad in triples:
        value = quad.object
        if isinstance(value, ox.Literal) and value.datatype.value in NUMERIC:
            value = ox.Literal(round(float(value.value), 9) + 0.0)
        dataset.add(ox.Quad(quad.subject, quad.predicate, value))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return {str(quad).replace("http://example/", "") for quad in dataset}


def smaller_texts(text: str) -> Iterator[str]:
    """The text without one optional part, or with an inner one in its place. The largest parts come first."""
    starts: list[int] = []
    spans = []
    for position, character in enumerate(text):
        if character == "«":
            starts.append(position)
        elif character == "»":
            spans.append((starts.pop(), position + 1))
    spans.sort(key=lambda span: span[0] - span[1])
    for start, end in spans:
        yield text[:start] + text[end:]
    for start, end in spans:
        for inner_start, inner_end in spans:
            if start < inner_start and inner_end < end:
                yield text[:start] + text[inner_start:inner_end] + text[end:]


class Comparer(ABC):
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.folder = folder

    def sparule(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        command = [self.options.sparule.resolve(), *arguments]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)

    def output_of(self, *arguments: str) -> str:
        done = self.sparule(*arguments)
        error = next((line for line in done.stderr.splitlines() if line.startswith("error")), done.stderr)
        if done.returncode == EXIT_REFUSED and "--pull" in done.stderr:
            raise NoResult(Outcome(Verdict.REFUSED, re.sub(r"\?\w+", "?v", error)))
        if done.returncode != 0:
            raise NoResult(Outcome(Verdict.FAILED, error))
        return done.stdout

    def expected(self, case: Case) -> set[str] | None:
        """`None` if the rules are not valid, or never end. It leaves the files of the case in the folder."""
        if self.options.via == "queries" and "[]" in case.rules and case.rules.count("RULE") > 1:
            # The second rule might read a blank node, which no client can name to a server.
            return None
        (self.folder / KINDS[case.kind]).write_text(PREFIXES + plain(case.rules))
        (self.folder / "data.ttl").write_text(PREFIXES + plain(case.data))
        done = self.sparule(
            "infer", KINDS[case.kind], "data.ttl", "--format=nt", "--max-rounds=12", "--max-triples=300"
        )
        return self.lines(turtle(done.stdout)) if done.returncode == 0 else None

    @abstractmethod
    def on_server(self, case: Case, flags: list[str]) -> list[ox.Quad]:
        """What the rules add there."""

    def lines(self, triples: list[ox.Quad]) -> set[str]:
        """The form in which two results must be equal."""
        return by_value(triples)

    def judge(self, case: Case, expected: set[str], has_target: bool) -> Outcome:
        flags = ["--target", self.options.target] if has_target and self.options.target else []
        try:
            found = self.lines(self.on_server(case, flags))
        except NoResult as reason:
            return reason.outcome
        except urllib.error.HTTPError as error:
            return Outcome(Verdict.FAILED, error.read().decode().partition("\n")[0])
        if found == expected:
            return Outcome(Verdict.RIGHT)
        return Outcome(Verdict.WRONG, f"missing {sorted(expected - found)[:3]}, extra {sorted(found - expected)[:3]}")

    def shrink(self, case: Case, outcome: Outcome, has_target: bool) -> tuple[Case, Outcome]:
        """Leaves out one part after another, for as long as the verdict stays."""
        smaller_rules = smaller_texts(case.rules)
        while (rules := next(smaller_rules, None)) is not None:
            if found := self.same_verdict(replace(case, rules=rules), outcome, has_target):
                case = replace(case, rules=rules)
                outcome = found
                smaller_rules = smaller_texts(rules)
        for triple in re.findall("«.*?»", case.data) if outcome.verdict == Verdict.WRONG else []:
            smaller = replace(case, data=case.data.replace(triple, ""))
            if found := self.same_verdict(smaller, outcome, has_target):
                case = smaller
                outcome = found
        return case, outcome

    def same_verdict(self, case: Case, outcome: Outcome, has_target: bool) -> Outcome | None:
        expected = self.expected(case)
        found = None if expected is None else self.judge(case, expected, has_target)
        return found if found and found.verdict == outcome.verdict else None

    def run(self, kind: str) -> bool:
        """Says whether the server passed."""
        verdicts: Counter[Verdict] = Counter()
        refusals: Counter[str] = Counter()
        seed = self.options.seed - 1
        while verdicts.total() < self.options.cases:
            seed += 1
            case = generate(kind, seed)
            expected = self.expected(case)
            if (
                expected is None
                or not any("out" in line or "<t>" in line for line in expected)
                and seed % KEPT_IF_EMPTY
            ):
                continue
            has_target = self.options.via != "run" or verdicts.total() % PROBED_EVERY > 0
            outcome = self.judge(case, expected, has_target)
            verdicts[outcome.verdict] += 1
            if outcome.verdict == Verdict.REFUSED:
                refusals[outcome.detail] += 1
            elif outcome.verdict != Verdict.RIGHT and verdicts[outcome.verdict] <= self.options.shrink:
                case, outcome = self.shrink(case, outcome, has_target)
                data = " ".join(plain(case.data).split()) if outcome.verdict == Verdict.WRONG else ""
                heading = f"{outcome.verdict.value}: {kind} seed {seed}{'' if has_target else ', without --target'}"
                rules = " ".join(plain(case.rules).split())
                print(heading, rules, data, outcome.detail, sep="\n  ", flush=True)
        print(f"{kind}:", ", ".join(f"{verdicts[verdict]} {verdict.value}" for verdict in Verdict))
        for reason, count in refusals.most_common():
            print(f"  {count} × {reason}")
        is_reliable = verdicts[Verdict.WRONG] + verdicts[Verdict.FAILED] == 0
        return is_reliable and verdicts[Verdict.REFUSED] <= self.options.most_refused * self.options.cases


class ServerComparer(Comparer):
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        super().__init__(options, folder)
        self.input = f"urn:test:{uuid.uuid4()}"
        self.output = f"{self.input}:inferred"
        self.server = Server(options.query_url, options.update_url)

    def on_server(self, case: Case, flags: list[str]) -> list[ox.Quad]:
        options = self.options
        rules = KINDS[case.kind]
        self.server.drop(self.input)
        self.server.drop(self.output)
        self.server.add(self.input, turtle(plain(case.data)))
        if options.via == "queries":
            given = set(self.server.triples(self.input))
            plan = self.output_of("translate", rules, "--json", *flags)
            return [quad for quad in self.server.run_plan(plan, self.input) if quad not in given]
        flags = [*flags, "--graph", self.input, "--into", self.output]
        if options.via == "updates":
            return self.server.run_plan(self.output_of("translate", rules, "--json", *flags), self.output)
        flags += ["--endpoint", options.query_url, "--update-endpoint", options.update_url]
        self.output_of("infer", rules, *flags, f"--timeout={TIMEOUT_SECONDS}")
        return self.server.triples(self.output)


def common_arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help="srl, sparql or shacl; by default all")
    parser.add_argument("--sparule", type=Path, default=Path("target/release/sparule"))
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, default=100, help="of each kind")
    parser.add_argument("--shrink", type=int, default=5, help="the most cases of a kind and verdict to shrink and show")
    parser.add_argument("--most-refused", type=float, default=0.1, help="as a share of the cases")
    parser.set_defaults(via="run", target=None)
    return parser


def compare(kind_of_comparer: type[Comparer], options: argparse.Namespace) -> int:
    """Returns the exit code."""
    with tempfile.TemporaryDirectory() as folder:
        comparer = kind_of_comparer(options, Path(folder))
        passed = [comparer.run(kind) for kind in options.kinds]
    return 0 if all(passed) else 1


def main() -> int:
    parser = common_arguments(__doc__)
    parser.add_argument("--query-url", required=True)
    parser.add_argument("--update-url", required=True)
    parser.add_argument("--target")
    parser.add_argument("--via", choices=["run", "updates", "queries"], default="run", help="a run, or an export")
    return compare(ServerComparer, parser.parse_args())


if __name__ == "__main__":
    sys.exit(main())
