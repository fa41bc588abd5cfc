"""Errors, warnings, signals, threads, endpoints and the command."""

import doctest
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sparule
from samples import ANCESTORS, ENDLESS, EX, FAMILY, PEOPLE, PREFIX

# Bounds that let `ENDLESS` go on until it is stopped.
UNBOUNDED = {"max_rounds": 10**15, "max_triples": 10**15}


@pytest.mark.parametrize(
    ("kind", "code", "text"),
    [
        (sparule.ParseError, 3, "RULE { ?x ex:p ?y } WHERE { ?x :q ?y }"),
        (sparule.IllFormedError, 4, "RULE { ?x :p ?z } WHERE { ?x :q ?y }"),
        (sparule.StratificationError, 5, "RULE { ?x :p 1 } WHERE { ?x :q ?y NOT { ?x :p 1 } }"),
    ],
)
def test_errors_are_those_of_the_command(command, kind, code, text):
    Path("bad.srl").write_text(PREFIX + text)
    with pytest.raises(kind) as caught:
        sparule.Rules("bad.srl")
    error, finished = pickle.loads(pickle.dumps(caught.value)), command("check", "bad.srl")
    assert (finished.returncode, finished.stderr.strip()) == (code, str(error).strip())
    assert isinstance(error, sparule.Error) and (error.file, error.line) == ("bad.srl", 2)
    assert f"error[{error.code}]: {error.message}" in finished.stderr


def test_a_missing_file_is_an_os_error(folder):
    for call in (lambda: sparule.Rules("missing.srl"), lambda: sparule.infer(FAMILY, "missing.ttl")):
        with pytest.raises(OSError, match="cannot read missing") as caught:
            call()
        assert pickle.loads(pickle.dumps(caught.value)).code == "E0501"


@pytest.mark.parametrize("limit", [{"max_rounds": 5}, {"max_triples": 5}, {"timeout": 0.05}])
def test_a_limit_names_its_keyword(limit):
    with pytest.raises(sparule.LimitError, match=f"`{next(iter(limit))}=`"):
        sparule.infer(ENDLESS, **UNBOUNDED | limit)


def test_warnings_point_at_the_caller():
    with pytest.warns(sparule.RuleWarning) as caught:
        assert len(sparule.infer(FAMILY, (PEOPLE + " :broken .").encode(), lenient=True)) == 3
    assert [(each.filename, each.message.code) for each in caught] == [(__file__, "W0102")]


@pytest.fixture
def ctrl_c():
    # A process that a script starts in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, inherited)


def test_ctrl_c_ends_a_run_which_lets_other_threads_go_on(ctrl_c):
    started = threading.Event()
    text = ENDLESS + "RULE { :a :has ?x } WHERE { SET(?x := :start()) } RULE { :a :n 0 } WHERE { :a :has ?x }"
    rules = sparule.Rules(text, custom_functions={EX.start: lambda: started.set() or 1})
    threading.Thread(target=lambda: started.wait() and ctrl_c()).start()
    with pytest.raises(KeyboardInterrupt):
        sparule.infer(rules, **UNBOUNDED)
    assert len(sparule.infer(FAMILY, PEOPLE.encode())) == 3


def test_ctrl_c_ends_a_read_that_waits(folder, ctrl_c):
    os.mkfifo("pipe.nt")
    writers = []
    threading.Thread(target=lambda: (writers.append(os.open("pipe.nt", os.O_WRONLY)), ctrl_c())).start()
    with pytest.raises(KeyboardInterrupt):
        sparule.Graph("pipe.nt")
    os.close(writers[0])


def size_of_closure(_):
    chain = "".join(f":n{n} :parent :n{n + 1} .\n" for n in range(300))
    return len(sparule.infer(FAMILY, (PREFIX + chain).encode()))


def test_threads_and_forks_can_run_rules():
    with ThreadPoolExecutor(3) as threads:
        assert set(threads.map(size_of_closure, range(6))) == {45150}
    with multiprocessing.get_context("fork").Pool(2) as children:
        assert children.map_async(size_of_closure, range(2)).get(60) == [45150, 45150]


def test_rules_run_on_an_endpoint(server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    upload = urllib.request.Request(f"{server}/store?graph=urn:data", PEOPLE.encode(), {"Content-Type": "text/turtle"})
    urllib.request.urlopen(upload).close()
    endpoint = sparule.Endpoint(f"{server}/query", update_url=f"{server}/update")
    figures = sparule.infer_on_endpoint(FAMILY, endpoint, graphs=["urn:data"], into="urn:out")
    assert [rule.inferred for rule in figures] == [2, 1]
    assert set(sparule.pull(FAMILY, f"{server}/query", graphs=["urn:out"]).to_rdflib()) == ANCESTORS
    with pytest.raises(sparule.UsageError, match="replace=True"):
        sparule.infer_on_endpoint(FAMILY, endpoint, graphs=["urn:data"], into="urn:out")
    verified = sparule.infer_on_endpoint(FAMILY, endpoint, graphs=["urn:data"], into="urn:checked", verify=True)
    assert [rule.inferred for rule in verified] == [2, 1]
    random = "RULE { <urn:a> <urn:id> ?id } WHERE { SET(?id := UUID()) }"
    with pytest.raises(sparule.UsageError, match="cannot be verified"):
        sparule.infer_on_endpoint(random, endpoint, into="urn:other", verify=True)


def test_the_command_is_installed(command):
    Path("rules.srl").write_text(FAMILY)
    assert ":cy :ancestor :bea, :ada" in command("infer", "rules.srl", "-", input=PEOPLE).stdout
    assert command("--version").stdout == f"sparule {sparule.__version__}\n"
    assert command("infer", "--unknown").returncode == 2


def test_the_other_libraries_are_optional():
    script = f"import sparule, sys; list(sparule.infer({FAMILY!r}, {PEOPLE.encode()!r})); print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "sparule" in modules and not modules & {"rdflib", "pyoxigraph", "typing_extensions"}


@pytest.mark.parametrize("name", ["python.md", "changes.md"])
def test_the_manual_gives_the_output_shown(folder, name):
    """Saves each block that follows "`NAME`:", and runs the sessions as one."""
    page = (Path(__file__).parents[2] / "docs" / name).read_text()
    for file, block in re.findall(r"`([^`\n]+)`:\s+```\w*\n(.*?)```", page, re.DOTALL):
        Path(file).write_text(block)
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(sessions, {}, name, None, 0)
    for results in (doctest.DocTestRunner().run(test), doctest.testmod(sparule)):
        assert results.attempted > 2 and not results.failed
