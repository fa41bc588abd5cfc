"""Rules from several sources, one pass, and the gates for a build."""

from pathlib import Path

import pytest
import sparule
from samples import COPY, EX, PREFIX, graph

SH = PREFIX + "PREFIX sh: <http://www.w3.org/ns/shacl#> "
SHAPE = SH + ":Shape sh:targetSubjectsOf :copy ; sh:rule :Back ."
RULE = SH + ":Back a sh:SPARQLRule ; sh:construct 'CONSTRUCT { ?y :back $this } { $this :copy ?y }' ."
QUERY = PREFIX + "CONSTRUCT { ?x :last ?y } WHERE { ?x :back ?y }"
DATA = (PREFIX + ":a :p :b .").encode()
ALL = {(EX.a, EX.copy, EX.b), (EX.b, EX.back, EX.a), (EX.b, EX.last, EX.a)}


def test_a_list_is_one_set_of_rules(folder):
    Path("rule.ttl").write_text(RULE)
    for sources in ([COPY, SHAPE, RULE, QUERY], (QUERY, Path("rule.ttl"), graph(SHAPE), COPY)):
        assert set(sparule.infer(sources, DATA).to_rdflib()) == ALL


def test_a_folder_may_have_any_rule_files(folder):
    for name, text in {"a.srl": COPY, "b.ttl": SHAPE, "c.ttl": RULE, "d.rq": QUERY}.items():
        Path(name).write_text(text)
    assert set(sparule.infer(folder, DATA).to_rdflib()) == ALL


def test_an_error_names_its_place_in_the_list():
    with pytest.raises(sparule.ParseError) as raised:
        sparule.Rules([COPY, PREFIX + "CONSTRUCT { ?x :q ?y } WHERE { ?x ex:p ?y }"])
    assert (raised.value.file, raised.value.code) == ("rules[1]", "E0102")
    with pytest.raises(sparule.UsageError):
        sparule.Rules([])


@pytest.mark.filterwarnings("ignore:warning.W0302")
def test_one_pass_ends_what_would_go_on_for_ever():
    growing = PREFIX + "CONSTRUCT { ?y :p [] } WHERE { ?x :p ?y }"
    with pytest.raises(sparule.LimitError, match="once=True"):
        sparule.infer(growing, DATA)
    assert len(sparule.infer(sparule.Rules(growing, once=True), DATA)) == 1


@pytest.mark.parametrize(
    ("rules", "data", "code"),
    [
        (PREFIX + "CONSTRUCT { ?x :q ?typo } WHERE { ?x :p ?y }", DATA, "W0204"),
        (PREFIX + "CONSTRUCT { ?x :q ?y } WHERE { ?x :p ?y FILTER(?y > 1) }", DATA, "W0404"),
        (COPY, DATA + b"\n:a :p .", "W0102"),
    ],
)
@pytest.mark.filterwarnings("ignore::sparule.RuleWarning")
def test_a_denied_warning_is_an_error(rules, data, code):
    for deny in (code, [code], iter(["W0406", code]), "warnings"):
        with pytest.raises(sparule.DeniedError) as raised:
            sparule.infer(rules, data, lenient=True, deny=deny)
        assert code in [diagnostic.code for diagnostic in raised.value.diagnostics]
    assert len(sparule.infer(rules, data, lenient=True, deny="W0406").graph) >= 1
    with pytest.raises(sparule.UsageError):
        sparule.infer(rules, data, deny="W9999")


def test_an_expectation_that_fails_has_the_answer():
    assert len(sparule.query(COPY, "?x :copy ?y", DATA, expect="some")) == 1
    assert not sparule.query(COPY, "ASK { :b :copy ?y }", DATA, expect="none")
    with pytest.raises(sparule.ExpectationError) as raised:
        sparule.query(COPY, "?x :copy ?y", DATA, expect="none")
    assert [row["x"].value for row in raised.value.answer] == [str(EX.a)]
    with pytest.raises(sparule.ExpectationError):
        sparule.query(COPY, "?x :copy :a", DATA, expect="some")
