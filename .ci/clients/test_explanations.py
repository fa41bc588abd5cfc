"""The page of `explain`."""

import json
import os
import random
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect
from samples import FIFTEEN_RULES, HUNDRED_RULES, NETWORK, ONTOLOGY, PUPIL

FAMILY = [Path(__file__).resolve().parents[2] / "fixtures/rules/family" / name for name in ("rules.srl", "data.ttl")]
BRICK = os.environ["BRICK"]
# Links that run through a box, and pairs of links that run along one another.
FLAWS = """() => {
  const inPage = (path, length) => path.getPointAtLength(length).matrixTransform(path.getScreenCTM());
  const links = [...document.querySelectorAll(".link")].map((path) =>
    Array.from({ length: Math.floor(path.getTotalLength() / 4) }, (_, step) => inPage(path, 4 * step)));
  const boxes = [...document.querySelectorAll(".frame")].map((frame) => frame.getBoundingClientRect());
  const isInside = ({ x, y }, box) => x > box.left + 2 && x < box.right - 2 && y > box.top + 2 && y < box.bottom - 2;
  const through = links.filter((points) => points.some((point) => boxes.some((box) => isInside(point, box))));
  const isNear = (point, points) => points.some((other) => Math.hypot(point.x - other.x, point.y - other.y) < 2.2);
  const shared = links.filter((points, position) => links.slice(0, position).some((others) =>
    points.filter((point) => isNear(point, others)).length > 0.6 * Math.min(points.length, others.length)));
  return { links: links.length, through: through.length, shared: shared.length };
}"""


def test_rules_are_searched_and_copied_by_keyboard(visit):
    page = visit("explain", *FAMILY)
    page.evaluate("() => { navigator.clipboard.writeText = async (text) => { window.copied = text } }")
    expect(page.locator(".node")).to_have_count(2)
    expect(page.locator(".rule .bar").first).to_have_text("2 new")
    page.keyboard.press("/")
    page.keyboard.type("?z")
    expect(page.get_by_role("status")).to_have_text("1 of 2 rules")
    page.get_by_role("button", name="Copy").last.press("Enter")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert "CONSTRUCT {\n  ?x :ancestor ?z ." in page.evaluate("window.copied")
    page.keyboard.press("Escape")
    expect(page.locator(".rule")).to_have_count(2)
    page.locator(".node").first.press("Enter")
    expect(page.locator(".rule > summary")).to_be_focused()


def test_a_query_that_needs_the_base_graph_says_so_when_shown_and_when_copied(visit, write):
    page = visit("explain", write("a.srl", "RULE { ?s :zone 1 } WHERE { ?s a :Stop NOT GROUND { ?s :zone ?z } }"))
    page.evaluate("() => { navigator.clipboard.writeText = async (text) => { window.copied = text } }")
    expect(page.locator("pre").last).to_contain_text("must hold a copy of the input")
    page.get_by_role("button", name="Copy").last.click()
    assert "COPY DEFAULT TO <urn:sparule:base>" in page.evaluate("window.copied")


def test_each_kind_of_link_is_drawn_and_named(visit, write):
    rules = """INSERT { ?x :a 1 } WHERE { ?x :none ?y } ;
        INSERT { ?x :b ?z } WHERE { ?x :parent ?y OPTIONAL { ?x :a ?z } } ;
        INSERT { ?x :c 1 } WHERE { ?x :a 1 FILTER NOT EXISTS { ?y :a 1 } }"""
    page = visit("explain", write("a.ru", rules), FAMILY[1])
    for kind in ("positive", "optional", "negative"):
        expect(page.locator(f".link.{kind}")).to_have_count(1)
    lists = page.locator(".rule").first.locator(".names > .muted")
    expect(lists).to_have_text(["Is read by", "Is read optionally by", "Is negated by"])
    page.get_by_label("Never fired").check()
    expect(page.locator(".rule > summary code")).to_have_text(["?x :a 1", "?x :c 1"])


def flawless(sparule, rules):
    return {"links": len(json.loads(sparule("explain", rules, "--format", "json"))["edges"]), "through": 0, "shared": 0}


def test_links_keep_clear_of_boxes_and_of_one_another(visit, write, sparule):
    page = visit("explain", write("a.srl", FIFTEEN_RULES), write("a.ttl", NETWORK))
    assert page.evaluate(FLAWS) == flawless(sparule, "a.srl")
    expect(page.locator(".link title", has_text="DATA")).to_have_count(2)
    steps = [int(re.search(r"Step (\d+)", text)[1]) for text in page.locator(".rule .label").all_inner_texts()]
    assert steps == list(range(1, 17))


@pytest.mark.parametrize("seed", range(4))
def test_so_do_the_links_of_random_rules_with_cycles(visit, write, sparule, seed):
    pick = random.Random(seed).randrange
    rules = (
        f"INSERT {{ ?x :p{n} 1 }} WHERE {{ ?x :p{pick(14)} 1 FILTER NOT EXISTS {{ ?x :p{pick(14)} 1 }} }}"
        for n in range(14)
    )
    page = visit("explain", write("a.ru", " ;\n".join(rules)), width=1900)
    page.evaluate("document.querySelectorAll('main > details').forEach((details) => details.unfold())")
    assert page.evaluate(FLAWS) == flawless(sparule, "a.ru")


def test_a_shacl_rule_shows_its_order(visit, write):
    rule = "[] sh:targetClass :C ; sh:rule [ sh:order {0} ; sh:subject sh:this ; sh:predicate :p{0} ; sh:object 1 ] ."
    page = visit("explain", write("shapes.ttl", rule.format(7) + rule.format(3)))
    expect(page.locator(".rule .tag")).to_have_text(["sh:order 3", "sh:order 7"])


def test_a_rule_that_ran_too_early_never_fired(visit, write):
    rule = "[] sh:targetClass :C ; sh:rule [ {} sh:subject sh:this ; sh:predicate {} ; sh:object [ sh:path {} ] ] ."
    shapes = rule.format("sh:runOnce true ;", ":r", ":q") + rule.format("", ":q", ":p")
    page = visit("explain", write("shapes.ttl", shapes), write("a.ttl", ":a a :C ; :p 1 ."))
    expect(page.locator("main > p").first).to_contain_text("1 never fired")


def test_owl_has_the_total_of_infer_and_lists_all_dependents(visit, write, sparule):
    words = ["builtin:owl2-rl", write("a.ttl", ONTOLOGY + ":Both owl:intersectionOf (:Pet :Person) .")]
    page = visit("explain", *words)
    inferred = len(sparule("infer", *words, "--format", "nt").splitlines())
    expect(page.locator("main > p").first).to_contain_text(
        re.compile(f" {inferred} new triples .* more that no result")
    )

    page.get_by_label("Search").fill("scm-sco")
    readers = page.locator(".rule").first.locator(".names", has_text="Is read by")
    more = int(re.search(r"(\d+) more", readers.get_by_role("button").inner_text())[1])
    readers.get_by_role("button").click()
    expect(readers.get_by_role("link")).to_have_count(8 + more)
    expect(readers.get_by_role("link").nth(8)).to_be_focused()
    page.get_by_role("link", name="Show its surroundings").first.click()
    expect(page.locator(".centre")).to_contain_text("rule:scm-sco")
    page.locator(".readers .more").click()
    assert page.locator(".readers .node").count() >= 8 + more


def test_an_iri_is_found_in_any_spelling(visit, write):
    rules = """RULE { ?x a :C } WHERE { ?x :p 1 } RULE { ?x :q 1 } WHERE { ?x :pp 1 }
        PREFIX other: <http://example.org/> RULE { ?x :r 1 } WHERE { ?x other:p 1 }"""
    page = visit("explain", write("a.srl", rules))
    for words, found in [
        ("rdf:type", 1),
        ("http://www.w3.org/1999/02/22-rdf-syntax-ns#type", 1),
        ("<http://example.org/p>", 2),
        ("http://example.org/p", 3),
        ("other:q", 1),
        ("example", 0),
    ]:
        page.get_by_label("Search").fill(words)
        expect(page.get_by_role("status")).to_have_text(f"{found} of 3 rules")
        assert (page.locator(".hit").count() > 0) == (found > 0), words


def test_thousands_of_rules_make_a_small_page(visit, write):
    rules = (f"RULE {{ ?x :p{n % 40} :C{n + 1} }} WHERE {{ ?x :p{(n - 1) % 40} :C{n} }}\n" for n in range(5950))
    page = visit("explain", write("a.srl", "".join(rules)))
    assert page.locator("*").count() < 3000
    page.get_by_label("Search").fill(":C5950")
    expect(page.locator(".rule pre").first).to_contain_text(":C5949")


def test_the_rules_inside_a_table_of_brick_count_one_by_one(visit, write):
    data = write("a.ttl", ":t a <https://brickschema.org/schema/Brick#Zone_Air_Temperature_Sensor> .")
    page = visit("explain", BRICK, data)
    expect(page.locator("main > p").first).to_contain_text("5,950 rules")
    expect(page.locator(".warning", has_text="W0405")).to_contain_text("--rules-as-data")
    expect(page.locator(".rule .tag", has_text="5,918 never fired")).to_be_visible()
    for spelling in ("brick:", "https://brickschema.org/schema/Brick#"):
        page.get_by_label("Search").fill(spelling + "Zone_Air_Temperature_Sensor")
        expect(page.get_by_role("status")).to_have_text("5 of 5,950 rules")
        expect(page.locator(".folded")).to_have_count(5)
    page.get_by_label("Never fired").check()
    expect(page.get_by_role("status")).to_have_text("0 of 5,950 rules")


def test_back_returns_to_the_search_and_to_the_link_that_was_followed(visit, write):
    page = visit("explain", write("a.srl", HUNDRED_RULES), write("a.ttl", PUPIL))
    page.get_by_label("Search").fill(":Grade2")
    page.locator(".rule > summary").nth(3).click()
    followed = page.locator(".rule .names a").first
    name = followed.inner_text()
    followed.press("Enter")
    expect(page.locator(".centre a")).to_be_focused()
    expect(page.locator(".rule > summary")).to_contain_text(name)

    page.evaluate("history.back()")
    expect(page.get_by_label("Search")).to_have_value(":Grade2")
    expect(followed).to_be_focused()
    expect(followed).to_be_in_viewport()
    page.evaluate("history.forward()")
    expect(page.locator(".rule > summary")).to_contain_text(name)
    page.reload()
    expect(page.locator(".centre")).to_contain_text(name)


def test_the_toolbar_never_hides_the_focus(visit, write):
    page = visit("explain", write("a.srl", HUNDRED_RULES), write("a.ttl", PUPIL), width=700)
    page.locator(".rule > summary").nth(60).focus()
    gap = """() => document.activeElement.getBoundingClientRect().top
        - document.querySelector(".toolbar").getBoundingClientRect().bottom"""
    for _ in range(25):
        page.keyboard.press("Shift+Tab")
        assert page.evaluate(gap) >= 0
