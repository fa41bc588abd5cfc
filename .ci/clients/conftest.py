"""Every test of a page runs in Debian's Chromium and in its Firefox."""

import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from samples import PREFIXES

ROOT = Path(__file__).resolve().parents[2]
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
DESKTOP = 1280


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as started:
        yield started


@pytest.fixture(scope="session", params=["chromium", "firefox"])
def browser(request, playwright):
    if request.param == "chromium":
        launched = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
    else:
        launched = playwright.firefox.launch(channel="moz-firefox", executable_path=shutil.which("firefox-esr"))
    yield launched
    launched.close()


@pytest.fixture
def write(tmp_path):
    """Write a file with the usual prefixes, and return its name."""

    def write_file(name, text):
        (tmp_path / name).write_text(PREFIXES + text)
        return name

    return write_file


@pytest.fixture
def sparule(tmp_path):
    def run(*words, code=0):
        finished = subprocess.run(
            [ROOT / "target/release/sparule", *words], capture_output=True, check=False, cwd=tmp_path, text=True
        )
        assert finished.returncode == code, finished.stderr
        return finished.stdout

    return run


@pytest.fixture
def visit(browser, sparule, tmp_path):
    """Open the page that a command writes, after `change` has had its text. It may make no request, and log no error."""
    problems = []
    pages = []

    def open_page(*words, code=0, width=DESKTOP, change=lambda text: text, **options):
        file = tmp_path / f"page{len(pages)}.html"
        file.write_text(change(sparule(*words, "--format", "html", code=code)))
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        pages.append(page)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda request: request.url.startswith(file.as_uri()) or problems.append(request.url))
        page.goto(file.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not problems
