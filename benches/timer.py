"""Times whole processes on generated workloads."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

SPARULE = str(Path(__file__).resolve().parent.parent / "target/release/sparule")


@dataclass(frozen=True)
class Timing:
    """The median wall time and CPU time, and the highest peak memory of several runs."""

    seconds: float
    megabytes: float
    cpu_seconds: float

    def __str__(self) -> str:
        """Return the cell of a table."""
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


@contextmanager
def generated(name: str, scale: float, seed: int) -> Iterator[Path]:
    """Write a workload to a temporary folder. Another process does it, so that this one stays small."""
    with tempfile.TemporaryDirectory() as folder:
        generator = Path(__file__).with_name("workloads.py")
        size = ["--scale", str(scale), "--seed", str(seed)]
        subprocess.run([sys.executable, generator, name, folder, *size], check=True, stdout=subprocess.DEVNULL)
        yield Path(folder)


def measure(engine: str, command: Sequence[str], folder: Path, exit_code: int = 0) -> Timing:
    """Run a command once, with its output in ENGINE.out and ENGINE.err."""
    with (folder / f"{engine}.out").open("wb") as out, (folder / f"{engine}.err").open("wb") as err:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=out, stderr=err)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
    if os.waitstatus_to_exitcode(status) != exit_code:
        sys.exit(f"{engine} failed: {(folder / f'{engine}.err').read_text()[-500:]}")
    return Timing(seconds, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)


def take_turns(commands: Mapping[str, Sequence[str]], folder: Path, runs: int) -> dict[str, Timing]:
    """Run the engines in turn, so that a noisy moment hits them alike."""
    rounds = [{engine: measure(engine, command, folder) for engine, command in commands.items()} for _ in range(runs)]
    return {
        engine: Timing(
            statistics.median(each[engine].seconds for each in rounds),
            max(each[engine].megabytes for each in rounds),
            statistics.median(each[engine].cpu_seconds for each in rounds),
        )
        for engine in commands
    }


def print_table(rows: Iterable[list[str]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    for number, row in enumerate(rows):
        print("|", " | ".join(row), "|", flush=True)
        if number == 0:
            print("|---" + "|--:" * (len(row) - 1) + "|")


def count_facts(path: Path) -> int:
    """Count the lines of a file."""
    with path.open("rb") as lines:
        return sum(1 for _ in lines)
