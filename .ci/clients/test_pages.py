"""What holds for every page."""

import html
import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect
from samples import FIFTEEN_RULES, HUNDRED_RULES, LONG_IRI, NETWORK, ONTOLOGY, PUPIL, SHAPES, SPREAD, STAFF, chain

HOSTILE = "</script><script>window.ran=1</script><img src=x onerror=window.ran=1><!--<script>{data}"
AXE = Path(os.environ["AXE"]).read_text()
FILES = {
    "15.srl": FIFTEEN_RULES,
    "network.ttl": NETWORK,
    "100.srl": HUNDRED_RULES,
    "pupil.ttl": PUPIL,
    "ontology.ttl": ONTOLOGY,
    "spread.srl": SPREAD,
    "chain.ttl": chain(12, LONG_IRI),
    "shapes.ttl": SHAPES,
    "staff.ttl": STAFF,
}
# Each with its exit code.
COMMANDS = {
    "15 rules": (0, "explain", "15.srl", "network.ttl"),
    "100 rules": (0, "explain", "100.srl", "pupil.ttl"),
    "OWL": (0, "explain", "builtin:owl2-rl", "ontology.ttl"),
    "Brick": (0, "explain", os.environ["BRICK"], "pupil.ttl"),
    "proof": (0, "why", "spread.srl", "chain.ttl", "--triple", f"{LONG_IRI.format(12)} a :Wet"),
    "absence": (1, "why", "builtin:owl2-rl", "ontology.ttl", "--triple", ":tom a :Person"),
    "report": (1, "validate", "--shapes", "shapes.ttl", "staff.ttl", "--infer"),
}
# Twice, for what the first round brings to light.
UNFOLD_SOME = """() => { for (const round of [1, 2])
    [...document.querySelectorAll("details:not([open])")].slice(0, 4).forEach((details) => details.unfold()) }"""


def without_policy(text):
    changed = re.sub('<meta http-equiv="Content-Security-Policy".*', "", text)
    assert changed != text
    return changed


def in_dark_colours(text):
    """Not every browser can be told to prefer them."""
    changed = text.replace("(prefers-color-scheme: dark)", "all").replace("light dark", "dark")
    assert changed != text
    return changed


@pytest.mark.parametrize(("width", "colours"), [(1280, str), (390, in_dark_colours)])
@pytest.mark.parametrize("name", COMMANDS)
def test_a_page_is_accessible_and_fits_its_window(visit, write, name, width, colours):
    for file, text in FILES.items():
        write(file, text)
    code, *words = COMMANDS[name]
    page = visit(*words, code=code, width=width, change=lambda text: colours(without_policy(text)))
    page.evaluate(UNFOLD_SOME)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.add_script_tag(content=AXE)
    outcome = page.evaluate("""async () => {
        const { passes, violations } = await axe.run({ resultTypes: ["violations"] });
        return { passes: passes.length, violations: violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`) };
    }""")
    assert outcome["violations"] == []
    assert outcome["passes"] > 10


def test_both_colour_schemes_are_followed(browser, visit, write):
    if browser.browser_type.name == "firefox":
        pytest.skip("Firefox cannot be told to prefer a scheme")
    pages = [visit("explain", write("a.srl", SPREAD), color_scheme=scheme) for scheme in ("light", "dark")]
    light, dark = (page.evaluate("getComputedStyle(document.body).backgroundColor") for page in pages)
    assert light == "rgb(255, 255, 255)" != dark


def test_a_page_works_in_the_frame_of_a_notebook(visit, write):
    def framed(text):
        return f'<!doctype html><meta charset="utf-8"><iframe sandbox="allow-scripts" width="900" height="600" srcdoc="{html.escape(text)}"></iframe>'

    frame = visit("explain", write("a.srl", HUNDRED_RULES), change=framed).frame_locator("iframe")
    frame.get_by_label("Search").fill(":Grade100")
    expect(frame.get_by_role("status")).to_have_text("1 of 100 rules")
    frame.locator(".names a").first.click()
    expect(frame.locator(".centre")).to_contain_text(":Grade33")


@pytest.mark.parametrize(
    "fragment", ["rule=999", "rule=length&order=constructor&idle=1", "search=%", "by=x&severity=__proto__"]
)
def test_any_address_shows_a_page(visit, write, fragment):
    validation = ["validate", "--shapes", write("shapes.ttl", SHAPES), write("a.ttl", STAFF)]
    for page in (visit("explain", write("a.srl", HUNDRED_RULES)), visit(*validation, code=1)):
        page.evaluate("fragment => { location.hash = fragment }", fragment)
        page.reload()
        expect(page.get_by_label("Search")).to_be_visible()


# Without the page's policy too, which would hide a fault.
@pytest.mark.parametrize("change", [str, without_policy])
def test_hostile_text_stays_text(visit, write, change):
    name = "<img src=x onerror=window.ran=1>.srl"
    rule = f"RULE {{ :a :q '{HOSTILE}' }} WHERE {{ :a :p ?v # {HOSTILE}\n FILTER(?v = '{HOSTILE}') }}"
    data = write("data.ttl", f":a :p '{HOSTILE}' .")
    shapes = f":S sh:targetNode :a ; sh:property [ sh:path :q ; sh:in ('{HOSTILE}!') ; sh:message '{HOSTILE}' ] ."
    for code, *words in (
        (0, "explain", write(name, rule)),
        (0, "why", name, "--triple", f":a :q '{HOSTILE}'"),
        (1, "validate", "--shapes", write("shapes.ttl", shapes), "--rules", name),
    ):
        page = visit(*words, data, code=code, change=change)
        page.evaluate(UNFOLD_SOME)
        expect(page.locator(".pair pre").first).to_have_text(rule)
        expect(page.locator("main")).to_contain_text(name)
        assert page.evaluate("window.ran") is None
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
