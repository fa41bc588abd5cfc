"""The pages of `why` and `validate`."""

from pathlib import Path

from playwright.sync_api import expect
from samples import LONG_IRI, ONTOLOGY, SHAPES, SPREAD, STAFF, chain

FAMILY = [Path(__file__).resolve().parents[2] / "fixtures/rules/family" / name for name in ("rules.srl", "data.ttl")]
PHONE = 390


def test_a_proof_unfolds_and_links_to_its_rules(visit):
    page = visit("why", *FAMILY, "--triple", ":cy :ancestor :ada")
    premise = page.locator(".leaf", has_text=":bea :parent :ada")
    expect(premise).to_have_count(0)
    page.locator(".proof summary", has_text=":bea :ancestor :ada").press("Enter")
    expect(premise).to_be_visible()
    link = page.get_by_role("link", name="rules.srl:3")
    link.press("Enter")
    expect(page.locator(".card > summary", has_text="rules.srl:3")).to_be_focused()
    page.evaluate("history.back()")
    expect(link).to_be_focused()
    expect(visit("why", *FAMILY, "--triple", ":ada :ancestor :cy", code=1).locator("section")).to_have_count(2)


def test_spaces_in_literals_are_kept(visit, write):
    rules = write("a.srl", "RULE { ?x :same ?a } WHERE { ?x :name ?a ; :alias ?b FILTER(?a = ?b) }")
    data = write("a.ttl", ':a :name "Ann  Lee" ; :alias "Ann Lee" . :b :name "Bo  B" ; :alias "Bo  B" .')
    page = visit("why", rules, data, "--triple", ':a :same "Ann  Lee"', code=1)
    assert '"Ann  Lee"' in page.locator("h1").inner_text()
    assert page.locator("h3 .literal").all_inner_texts() == ['"Ann  Lee"', '"Ann Lee"']
    page = visit("why", rules, data, "--triple", ':b :same "Bo  B"')
    assert set(page.locator(".proof .literal").all_inner_texts()) == {'"Bo  B"'}


def test_a_deep_proof_with_long_iris_stays_wide_and_inside_a_phone(visit, write):
    words = [write("a.srl", SPREAD), write("a.ttl", chain(100, LONG_IRI)), "--triple", f"{LONG_IRI.format(100)} a :Wet"]
    page = visit("why", *words, width=PHONE)
    page.get_by_role("button", name="Unfold all").click()
    expect(page.locator(".proof details[open]")).to_have_count(100)
    boxes = page.locator(".proof summary, .leaf").evaluate_all(
        "lines => lines.map((line) => [line.clientWidth, line.scrollWidth])"
    )
    assert all(0.75 * PHONE < width == needed for width, needed in boxes)


def test_links_lead_from_one_part_of_a_proof_to_the_next_and_back(visit, write):
    page = visit("why", write("a.srl", SPREAD), write("a.ttl", chain(12)), "--triple", ":n12 a :Wet")
    for node in range(11, 7, -1):
        page.locator(".proof summary", has_text=f":n{node} a").click()
    page.get_by_role("link", name="see part 2").click()
    expect(page.locator(".part summary").first).to_be_focused()
    expect(page.locator(".part summary").first).to_have_text(":n7 a :Wet")
    page.get_by_role("link", name="this step").click()
    expect(page.locator(".proof summary", has_text=":n8 a")).to_be_focused()


def test_unfolding_says_when_it_stops(visit, write):
    page = visit("why", write("a.srl", SPREAD), write("a.ttl", chain(700)), "--triple", ":n700 a :Wet")
    page.get_by_role("button", name="Unfold all").click()
    expect(page.get_by_role("status")).to_have_text("501 of 700 steps are unfolded.")
    page.get_by_role("button", name="Unfold 199 more").click()
    expect(page.locator(".proof details[open]")).to_have_count(700)


def test_a_step_that_many_need_is_proved_once(visit, write):
    rules = """RULE { ?y a :Wet } WHERE { ?x a :Wet , :Damp ; :drainsTo ?y }
        RULE { ?y a :Damp } WHERE { ?y a :Wet }"""
    page = visit("why", write("a.srl", rules), write("a.ttl", chain(40)), "--triple", ":n40 a :Wet")
    page.get_by_role("button", name="Unfold all").click()
    expect(page.locator(".proof details")).to_have_count(80)
    page.get_by_role("link", name="see its proof").first.click()
    expect(page.locator(".proof summary:focus")).to_contain_text("a :Wet")


def test_a_premise_far_down_a_long_list_is_reached(visit, write):
    rules = """RULE { ?x :m 1 } WHERE { ?x :p 1 }
        RULE { :all :size ?n } WHERE { GROUP { ?x :m 1 } [ ?n := COUNT(*) ] }"""
    data = write("a.ttl", "".join(f":n{n} :p 1 ." for n in range(250)))
    page = visit("why", write("a.srl", rules), data, "--triple", ":all :size 250")
    page.get_by_role("button", name="Unfold all").click()
    expect(page.locator(".proof details[open]")).to_have_count(251)


def test_under_owl_the_nearest_rule_is_first(visit, write):
    page = visit("why", "builtin:owl2-rl", write("a.ttl", ONTOLOGY), "--triple", ":tom a :Person", code=1)
    expect(page.locator("section").first).to_contain_text("fails at :tom a :Student")
    expect(page.locator("section")).to_have_count(3)
    page.locator(".more").click()
    assert page.locator("section").count() > 40


def test_a_failed_condition_is_told_in_words_under_the_warnings_of_the_run(visit, write):
    shapes = """:S sh:targetClass :Person ; sh:rule [ sh:condition :Adult ; sh:subject sh:this ; sh:predicate :votes ; sh:object true ] .
        :Adult sh:property [ sh:path :age ; sh:minInclusive 18 ] . :Pupil rdfs:subClassOf :Person ."""
    words = [write("shapes.ttl", shapes), write("a.ttl", ":ann a :Person ; :age 9 ."), "--triple", ":ann :votes true"]
    page = visit("why", *words, code=1)
    expect(page.locator("section")).to_contain_text("each value of :age must be at least 18")
    expect(page.locator(".warning")).to_contain_text("--rules-as-data")


def test_a_report_goes_by_shape_and_by_node_and_proves_inferred_values(visit, write):
    page = visit("validate", "--shapes", write("shapes.ttl", SHAPES), write("a.ttl", STAFF), "--infer", code=1)
    expect(page.locator("main > p").first).to_have_text(
        "The data does not conform: 32 violations, 1 warning for 31 targets."
    )
    nameless = page.locator(".card", has_text=":name must have at least 1 value")
    nameless.locator("summary").click()
    assert nameless.locator(".result .reason").first.inner_text() == "Everyone  needs a name"
    nameless.get_by_role("button", name="Show 10 more").click()
    expect(nameless.locator(".result")).to_have_count(30)

    page.get_by_label("Search").fill("<http://example.org/robot>")
    page.locator(".inferred > summary").click()
    expect(page.locator(".proof .leaf")).to_contain_text([":ann a :Person", ":ann :unit :lab", ":lab :head :robot"])
    page.get_by_role("link", name=":ann").click()
    expect(page.get_by_label("Grouping")).to_have_value("node")
    expect(page.locator(".card > div > .result")).to_have_count(3)
    expect(page.locator(".causes")).to_contain_text(":postcode must match")
    page.evaluate("history.back()")
    expect(page.locator(".proof")).to_be_visible()

    page.get_by_label("Search").fill("")
    page.get_by_label("Severity").select_option("Warning")
    expect(page.get_by_role("status")).to_contain_text("1 of 33 results")
    expect(page.locator(".result")).to_contain_text(":ann :age 130")


def test_a_report_without_results_says_so(visit, write):
    page = visit("validate", "--shapes", write("shapes.ttl", SHAPES), write("a.ttl", ":a a :Person ; :name 'A' ."))
    expect(page.locator("main")).to_have_text("Validation reportThe data conforms: no results for 1 target.")
