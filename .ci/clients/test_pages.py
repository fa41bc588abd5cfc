"""The pages of `explain` and `why`, in headless Chromium."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
FAMILY = [ROOT / "fixtures/rules/family" / name for name in ("rules.srl", "data.ttl")]
PREFIX = "PREFIX : <http://example.org/>\n"
HOSTILE = "</script><script>window.ran=1</script><img src=x onerror=window.ran=1><!--<script>{data}"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)


@pytest.fixture
def visit(browser, tmp_path):
    """Open the page that a command writes. It may make no request, and log no error."""
    problems = []

    def open_page(*words, code=0, **options):
        command = [ROOT / "target/release/sparule", *words, "--format", "html"]
        finished = subprocess.run(command, capture_output=True, check=False, cwd=tmp_path)
        assert finished.returncode == code, finished.stderr
        (tmp_path / "page.html").write_bytes(finished.stdout)
        page = browser.new_page(offline=True, **options)
        page.on("pageerror", problems.append)
        page.on("console", problems.append)
        page.on("request", lambda request: request.is_navigation_request() or problems.append(request.url))
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    assert not problems


def test_rules_are_searched_and_copied_by_keyboard(visit):
    page = visit("explain", *FAMILY, permissions=["clipboard-read", "clipboard-write"])
    expect(page.locator(".node")).to_have_count(2)
    expect(page.locator(".rule .bar").first).to_have_text("2 new")
    page.keyboard.press("/")
    page.keyboard.type("?z")
    expect(page.get_by_role("status")).to_have_text("1 of 2 rules")
    page.get_by_role("button", name="Copy").last.press("Enter")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert "CONSTRUCT {\n  ?x :ancestor ?z ." in page.evaluate("navigator.clipboard.readText()")
    page.keyboard.press("Escape")
    expect(page.locator(".rule")).to_have_count(2)
    page.locator(".node").first.press("Enter")
    expect(page.locator(".rule > summary")).to_be_focused()


def test_negation_and_idle_rules_are_marked(visit, tmp_path):
    rules = "RULE { ?x :a 1 } WHERE { ?x :none ?y } RULE { ?x :b 1 } WHERE { ?x :parent ?y NOT { ?x :a 1 } }"
    (tmp_path / "a.srl").write_text(PREFIX + rules)
    page = visit("explain", "a.srl", FAMILY[1])
    expect(page.locator(".link.negative")).to_have_count(1)
    page.get_by_label("Never fired").check()
    expect(page.locator(".rule > summary")).to_contain_text("?x :a 1")


def test_thousands_of_rules_are_folded(visit, tmp_path):
    rules = (f"RULE {{ ?x :p{n % 40} :C{n + 1} }} WHERE {{ ?x :p{(n - 1) % 40} :C{n} }}\n" for n in range(5950))
    (tmp_path / "a.srl").write_text(PREFIX + "".join(rules))
    page = visit("explain", "a.srl")
    assert page.locator("*").count() < 3000
    page.get_by_label("Search").fill(":C5950")
    expect(page.locator(".rule pre").first).to_contain_text(":C5949")


def test_a_rule_inside_a_table_of_brick_is_found(visit):
    page = visit("explain", os.environ["BRICK"])
    expect(page.locator("main > p").first).to_contain_text("5,950 rules")
    page.get_by_label("Search").fill("brick:Zone_Air_Temperature_Sensor")
    page.locator(".hit").first.scroll_into_view_if_needed()


def test_a_proof_unfolds_and_links_to_its_rules(visit):
    page = visit("why", *FAMILY, "--triple", ":cy :ancestor :ada")
    premise = page.locator(".leaf", has_text=":bea :parent :ada")
    expect(premise).to_have_count(0)
    page.locator(".proof summary", has_text=":bea :ancestor :ada").press("Enter")
    expect(premise).to_be_visible()
    page.get_by_role("link", name="rules.srl:3").press("Enter")
    expect(page.locator(".card > summary", has_text="rules.srl:3")).to_be_focused()
    expect(visit("why", *FAMILY, "--triple", ":ada :ancestor :cy", code=1).locator("section")).to_have_count(2)


def test_both_colour_schemes_are_followed(visit):
    pages = [visit("explain", FAMILY[0], color_scheme=scheme) for scheme in ("light", "dark")]
    light, dark = (page.evaluate("getComputedStyle(document.body).backgroundColor") for page in pages)
    assert light == "rgb(255, 255, 255)" != dark


# Without the page's policy too, which would hide a fault.
@pytest.mark.parametrize("bypass_csp", [False, True])
def test_hostile_text_stays_text(visit, tmp_path, bypass_csp):
    name = "<img src=x onerror=window.ran=1>.srl"
    rule = f"RULE {{ :a :q '{HOSTILE}' }} WHERE {{ :a :p ?v # {HOSTILE}\n FILTER(?v = '{HOSTILE}') }}"
    (tmp_path / name).write_text(PREFIX + rule)
    (tmp_path / "data.ttl").write_text(f"{PREFIX} :a :p '{HOSTILE}' .")
    for words in (["explain"], ["why", "--triple", f":a :q '{HOSTILE}'"]):
        page = visit(*words, name, "data.ttl", bypass_csp=bypass_csp)
        expect(page.locator("pre").first).to_have_text(rule)
        expect(page.locator("main")).to_contain_text(name)
        assert (page.evaluate("window.ran"), page.locator("img").count(), page.locator("script").count()) == (
            None,
            0,
            2,
        )
