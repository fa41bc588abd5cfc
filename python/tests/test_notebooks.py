"""What a notebook shows, and what pandas makes of an answer."""

import copy
import dataclasses
import pickle
from html.parser import HTMLParser

import pandas
import sparule
from IPython.core.formatters import DisplayFormatter
from samples import COPY, EX, FAMILY, PEOPLE, PREFIX

SHAPES = """PREFIX sh: <http://www.w3.org/ns/shacl#>
:S sh:targetSubjectsOf :parent ; sh:property [ sh:path :ancestor ; sh:maxCount 1 ] ."""


class Shown(HTMLParser):
    """The tags and the texts of what IPython displays for a value."""

    def __init__(self, value):
        super().__init__()
        self.tags = []
        self.texts = []
        bundle, _ = DisplayFormatter().format(value)
        self.plain = bundle["text/plain"]
        self.feed(bundle["text/html"])

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def test_a_row_is_a_dataclass_of_variables_and_values():
    row = sparule.query(FAMILY, ":cy :ancestor ?who", PEOPLE.encode())[0]
    assert dataclasses.asdict(row) == {"variables": ["who"], "values": [{"value": row["who"].value}]}
    assert dataclasses.replace(row, variables=["other"])["other"] == row["who"]


def test_a_data_frame_has_the_names_of_the_variables():
    query = "SELECT ?class ?_n ?values { ?class :parent ?_n OPTIONAL { ?_n :parent ?values } } ORDER BY ?class"
    frame = pandas.DataFrame(sparule.query(FAMILY, query, PEOPLE.encode()))
    assert list(frame.columns) == ["class", "_n", "values"]
    assert list(frame["class"]) == [sparule.NamedNode(str(EX.bea)), sparule.NamedNode(str(EX.cy))]
    assert list(frame["values"].isna()) == [True, False]
    assert pandas.DataFrame(sparule.query(FAMILY, ":cy :ancestor ?who", PEOPLE.encode())).shape == (2, 1)


def test_a_solution_is_a_value():
    [row] = sparule.query(FAMILY, ":cy :parent ?who", PEOPLE.encode())
    assert row == sparule.QuerySolution(["who"], [sparule.NamedNode(str(EX.bea))])
    assert row == copy.deepcopy(row) == pickle.loads(pickle.dumps(row))
    assert row != sparule.QuerySolution(["other"], row.values)
    assert sparule.QuerySolution([], [])


def test_solutions_and_triples_are_tables_of_text():
    data = PREFIX + "".join(f':s{n} :p "<b>{n}  </b>" .' for n in range(60))
    inference = sparule.infer(COPY, data.encode())
    for value in (inference, inference.query("?x :copy ?y"), inference.to_dataset(EX.new), inference.graph):
        shown = Shown(value)
        assert {tag for tag, _ in shown.tags} == {"table", "caption", "tr", "th", "td"}
        assert shown.texts[0] == f"The first 50 of {len(value)} rows"
        assert any(text.endswith('  </b>"') for text in shown.texts)


def test_proofs_explanations_and_reports_are_their_pages():
    inference = sparule.infer(FAMILY, PEOPLE.encode())
    proof = inference.why(":cy :ancestor :ada")
    explanation = inference.explain()
    report = sparule.Shapes(PREFIX + SHAPES, rules=FAMILY).validate(PEOPLE.encode(), proofs=True)
    pages = [proof.serialize("html"), explanation.serialize("html"), report.to_html()]
    for value, page in zip([proof, explanation, report], pages, strict=True):
        shown = Shown(value)
        frame = dict(shown.tags)["iframe"]
        assert (frame["srcdoc"], frame["sandbox"], shown.plain) == (page, "allow-scripts", str(value))
    assert '"proof":0' in report.to_html()
