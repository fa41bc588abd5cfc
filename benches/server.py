"""Gets a server ready for a timed run."""

import argparse
import itertools
import shlex
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import naive

SECONDS_TO_START = 30
TRIPLES_PER_REQUEST = 1000


@contextmanager
def started(command: str, query_url: str) -> Iterator[None]:
    """Run a server, once it answers."""
    with subprocess.Popen(shlex.split(command), stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + SECONDS_TO_START
            while not answers(query_url):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit(f"`{command}` does not answer at {query_url}")
                time.sleep(0.1)
            yield
        finally:
            process.terminate()


def answers(query_url: str) -> bool:
    """Tell whether a server takes queries."""
    try:
        naive.count(query_url, naive.INPUT)
    except OSError:
        return False
    return True


@contextmanager
def loaded(args: argparse.Namespace, folder: Path) -> Iterator[None]:
    """Hold the data of a workload in the input graph, on a new server if there is a command to start one."""
    with started(args.serve, args.query_url) if args.serve else nullcontext():
        with (folder / "data.nt").open() as lines:
            while chunk := "".join(itertools.islice(lines, TRIPLES_PER_REQUEST)):
                naive.post(args.update_url, "update", f"INSERT DATA {{ GRAPH <{naive.INPUT}> {{ {chunk} }} }}")
        yield
        naive.post(args.update_url, "update", f"DROP SILENT GRAPH <{naive.INPUT}>")
