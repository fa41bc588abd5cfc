"""The tests run on the installed wheel."""

import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder):
    program = shutil.which("sparule", path=Path(sys.executable).parent)
    return lambda *words, **options: subprocess.run(
        [program, *words], check=False, capture_output=True, text=True, **options
    )


@pytest.fixture
def server():
    """Start Oxigraph's server on loopback, and yield its URL."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    program = shutil.which("oxigraph", path=Path(sys.executable).parent)
    with subprocess.Popen([program, "serve", "--bind", "{}:{}".format(*address)], stderr=subprocess.DEVNULL) as child:
        while child.poll() is None:
            with socket.socket() as client:
                if client.connect_ex(address) == 0:
                    break
            time.sleep(0.05)
        yield "http://{}:{}".format(*address)
        child.terminate()
