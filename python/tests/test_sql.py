"""Rules on DuckDB. With `SPARULE_TEST_SPARK` set to a master, or to `connect`, the tests run on Spark instead."""

import gzip
import os
import signal
import threading
import warnings
from pathlib import Path

import duckdb
import pyoxigraph as ox
import pytest
import sparule
from samples import ENDLESS, EX, FAMILY, PEOPLE, PREFIX

SPARK = os.environ.get("SPARULE_TEST_SPARK")
FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
HEAD = PREFIX + "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"
on_duckdb_only = pytest.mark.skipif(bool(SPARK), reason="this needs DuckDB, or is too slow on Spark")


class Database:
    def __init__(self, engine, folder):
        self.engine = engine
        self.folder = folder

    def rows(self, statement):
        rows = self.engine.sql(statement).collect() if SPARK else self.engine.execute(statement).fetchall()
        return [tuple(row) for row in rows]

    def tables(self):
        return sorted(row[1] if SPARK else row[0] for row in self.rows("SHOW TABLES"))

    def load(self, turtle, into="triples"):
        file = self.folder / "data.nt"
        ox.serialize(ox.parse(HEAD + turtle, ox.RdfFormat.TURTLE, base_iri=str(EX)), file)
        sparule.load_ntriples(self.engine, file, into=into, replace=True)

    def fill(self, rows):
        """Make the input of rows, as they are."""
        if SPARK:
            self.engine.createDataFrame(rows, "s string, p string, o string").write.saveAsTable("triples")
        else:
            self.engine.execute("CREATE TABLE triples (s TEXT, p TEXT, o TEXT)")
            self.engine.executemany("INSERT INTO triples VALUES (?, ?, ?)", rows)

    def infer(self, rules, **options):
        return sparule.infer_on_sql(rules, self.engine, **{"table": "triples", "into": "inferred"} | options)

    def result(self, table="inferred"):
        file = self.folder / "result.nt"
        written = sparule.write_ntriples(self.engine, file, table=table)
        triples = canonical(file.read_bytes())
        assert written == len(triples)
        return triples

    def agrees(self, rules, turtle, **options):
        """Return the result, after holding it and its warnings to those of the memory engine."""
        self.load(turtle)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sparule.RuleWarning)
            rules = rules if isinstance(rules, sparule.Rules) else sparule.Rules(rules)
            caught.clear()
            expected = sparule.infer(rules, self.folder / "data.nt", **options)
            in_memory = codes(caught)
            self.infer(rules, replace=True, **options)
            assert codes(caught) - {"W0403"} == in_memory - {"W0409", "W0410"}
        result = self.result()
        assert result == canonical(expected.serialize(format="nt"))
        assert self.tables() == ["inferred", "triples"]
        return result


def codes(caught):
    found = {str(each.message)[8:13] for each in caught if each.category is sparule.RuleWarning}
    caught.clear()
    return found


def canonical(ntriples):
    dataset = ox.Dataset(ox.parse(ntriples, ox.RdfFormat.N_TRIPLES))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return {str(quad) for quad in dataset}


def sparql(text):
    return sparule.Rules(HEAD + text, format="ru")


def chain(length):
    return "".join(f":n{n} :parent :n{n + 1} ." for n in range(length))


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
    builder = builder.config("spark.sql.shuffle.partitions", "2").config("spark.ui.enabled", "false")
    if SPARK == "connect":
        builder = builder.config("spark.connect.grpc.binding.address", "127.0.0.1").remote("local[2]")
    else:
        builder = builder.master(SPARK)
    session = builder.getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def database(request, tmp_path):
    database = Database(request.getfixturevalue("spark") if SPARK else duckdb.connect(), tmp_path)
    yield database
    for table in database.tables() if SPARK else []:
        database.rows(f"DROP TABLE `{table}`")


@on_duckdb_only
@pytest.mark.parametrize("case", sorted(FIXTURES.glob("rules/*/rules.srl")), ids=lambda path: path.parent.name)
def test_each_fixture_gives_what_memory_gives(database, case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rules = sparule.Rules(case)
    database.agrees(rules, case.with_name("data.ttl").read_text(), now="2026-01-01T00:00:00Z")


@on_duckdb_only
@pytest.mark.parametrize("data", sorted(FIXTURES.glob("owl/*/data.ttl")), ids=lambda path: path.parent.name)
def test_owl_gives_what_memory_gives(database, data):
    assert database.agrees("builtin:owl2-rl", data.read_text())


VALUES = """:a :v 1, 01, 1.0, 2.5, 1e1, "x", "x"@en, "it's \\\\ ${a} \\t\\n", :b, [], "2020-01-01"^^xsd:date .
:b :v 10, 9, -3 ; :link :c . :c :v "z" ; :link :a . :d :link :d ; :says <<( :a :v <<( :b :v "two words" )>> )>> ."""
QUERIES = {
    "equality": "INSERT { ?s :same ?y } WHERE { ?s :v ?x , ?y FILTER(?x = ?y && !sameTerm(?x, ?y)) }",
    "inequality": "INSERT { ?s :other ?x } WHERE { ?s :v ?x . :b :v ?y FILTER(?x != ?y) }",
    "functions": 'INSERT { ?s :t ?t , ?i } WHERE { ?s :v ?x BIND(CONCAT(STR(?x), "\'\\\\$") AS ?t) BIND(IRI(STR(01)) AS ?i) }',
    "aggregates": """INSERT { ?s :sum ?sum ; :least ?min ; :most ?max ; :n ?n ; :mean ?avg } WHERE {
        SELECT ?s (SUM(?x) AS ?sum) (MIN(?x) AS ?min) (MAX(?x) AS ?max) (COUNT(DISTINCT ?x) AS ?n) (AVG(?x) AS ?avg)
        { ?s :v ?x } GROUP BY ?s }""",
    "empty group": """INSERT { :all :n ?n ; :sum ?sum ; :least ?min ; :text ?text } WHERE {
        SELECT (COUNT(*) AS ?n) (SUM(?x) AS ?sum) (MIN(?x) AS ?min) (GROUP_CONCAT(?x) AS ?text) { :none :v ?x } }""",
    "concatenation": """INSERT { ?s :length ?n } WHERE {
        SELECT ?s (STRLEN(GROUP_CONCAT(?x; SEPARATOR="\\t\\n")) AS ?n) { ?s :v ?x } GROUP BY ?s }""",
    "top": "INSERT { :b :top ?x } WHERE { SELECT DISTINCT ?x { :b :v ?x } ORDER BY DESC(?x) OFFSET 1 LIMIT 1 }",
    "top of each": "INSERT { ?s :low ?x } WHERE { ?s :link ?o LATERAL { SELECT ?s ?x { ?s :v ?x } ORDER BY ?x LIMIT 2 } }",
    "any two": "INSERT { :a :n ?n } WHERE { SELECT (COUNT(*) AS ?n) { SELECT * { ?s :v ?x } LIMIT 2 } }",
    "paths": """INSERT { ?s :reaches ?o } WHERE { ?s (:link/:link?)+ ?o } ;
        INSERT { :c :from ?s } WHERE { ?s :link* :c } ; INSERT { :far :self ?o } WHERE { :far :link* ?o }""",
    "triple terms": """INSERT { ?s :inner ?o ; :again <<( ?s :v <<( ?s ?p ?o )>> )>> ; :bad <<( ?o ?p 1 )>> }
        WHERE { ?s :says <<( :a :v <<( :b ?p ?o )>> )>> }""",
    "blank nodes": """INSERT { ?s :note [ :on ?s ] ; :tag ?one , ?same , ?other } WHERE {
        { ?s :link ?o } UNION { ?s :link ?o } BIND(BNODE("k") AS ?one) BIND(BNODE("k") AS ?same) BIND(BNODE() AS ?other) }""",
    "optional": """INSERT { ?s :best ?y ; :linked ?e } WHERE { ?s :v ?x OPTIONAL { ?s :v ?y FILTER(?y > ?x) }
        BIND(EXISTS { ?s :link ?o FILTER(?x != 9) } AS ?e) MINUS { ?s :link :a } }""",
}


@pytest.mark.parametrize("name", QUERIES)
def test_queries_give_what_memory_gives(database, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rules = sparule.Rules(HEAD + QUERIES[name], format="ru", base_iri=str(EX))
    assert database.agrees(rules, VALUES)


def test_random_values_differ_between_solutions_but_not_between_uses(database):
    database.load(chain(30))
    rules = """INSERT { ?s :id ?id ; :copy ?id ; :r ?r } WHERE {
        ?s :parent ?o BIND(STRUUID() AS ?id) BIND(RAND() AS ?r) FILTER(?r >= 0 && ?r < 1) }"""
    database.infer(sparql(rules))
    counts = database.rows("SELECT count(*), count(DISTINCT o), count(DISTINCT concat(s, o)) FROM inferred")
    assert counts == [(90, 60, 60)]


@pytest.mark.parametrize("rules", [FAMILY, PREFIX + "TRANSITIVE(:parent)"])
def test_a_long_chain_takes_few_rounds(database, rules):
    database.load(chain(300))
    statistics = database.infer(rules)
    assert sum(rule.inferred for rule in statistics) == (300 * 301 // 2 if rules == FAMILY else 299 * 300 // 2)
    assert max(rule.rounds for rule in statistics) <= (12 if SPARK else 36)


@on_duckdb_only
def test_many_rounds_and_steps_give_what_memory_gives(database):
    counting = PREFIX + "RULE { ?y :depth ?m } WHERE { ?x :depth ?n ; :parent ?y BIND(?n + 1 AS ?m) }"
    assert len(database.agrees(counting, chain(70) + ":n0 :depth 0 .")) == 70
    assert len(database.agrees(sparql("INSERT { :n0 :sees ?y } WHERE { :n0 :parent+ ?y }"), chain(70))) == 70
    steps = "".join(f"RULE {{ ?x :p{n + 1} 1 }} WHERE {{ ?x :p{n} 1 NOT {{ ?x :no{n} 1 }} }}" for n in range(90))
    assert len(database.agrees(PREFIX + steps, ":a :p0 1 . :b :p0 1 ; :no50 1 .")) == 140


def test_hidden_predicates_and_helpers_stay_out_of_the_result(database):
    rules = PREFIX + "RULE { ?x :h ?y } WHERE { ?x :parent ?y } RULE { ?y :child ?x } WHERE { ?x :h ?y }"
    assert len(database.agrees(rules, chain(2), hide=[EX.h])) == 2


def test_hidden_costs_need_only_their_best_values(database):
    rules = """RULE { ?y :cost ?d } WHERE { ?x :cost ?c ; :road ?y BIND(?c + 1 AS ?d) }
        RULE { ?x :best ?least } WHERE { GROUP BY ?x { ?x :cost ?c } [ ?least := MIN(?c) ] }"""
    assert len(database.agrees(PREFIX + rules, ":a :cost 0 ; :road :b . :b :road :a .", hide=[EX.cost])) == 2


def test_rules_bring_their_own_graph_as_input(database):
    shapes = """PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
        :Pupil rdfs:subClassOf :Person .
        :S sh:targetClass :Person ; sh:rule [ sh:subject sh:this ; sh:predicate :human ; sh:object true ] ."""
    rules = sparule.Rules(PREFIX + shapes, format="ttl", as_data=True)
    assert len(database.agrees(rules, ":a a :Pupil .")) == 1


def test_other_spellings_and_repeated_rows_give_the_right_result(database):
    string = "^^<http://www.w3.org/2001/XMLSchema#string>"
    rows = [
        ("<urn:a>", "<urn:p>", '"x"'),
        ("<urn:a>", "<urn:p>", '"x"'),
        (r"<urn:\u0061>", "<urn:p>", r'"\u0078"' + string),
        ("<urn:a>", r"<urn:\u0070>", '"a\tb"@EN'),
        ("<urn:a>", "<urn:p>", r'"a\tb"@en'),
        ("<urn:a>", "<urn:p>", " <<(<urn:s> <urn:p>  _:b )>> "),
        ("never read", "<urn:unused>", None),
    ]
    database.fill(rows)
    database.infer("RULE { ?s <urn:n> ?n } WHERE { GROUP BY ?s { ?s <urn:p> ?o } [ ?n := COUNT(*) ] }")
    assert database.rows("SELECT s, substr(o, 1, 3) FROM inferred") == [("<urn:a>", '"3"')]
    assert sorted(database.rows("SELECT * FROM triples"), key=str) == sorted(rows, key=str)


def test_a_doubtful_iri_is_an_iri_to_expressions_too(database):
    database.fill([("<urn:a>", "<urn:p>", "<http://example.org/100%#a#b>")])
    database.infer("RULE { ?s <urn:q> ?t } WHERE { ?s <urn:p> ?o SET(?t := STR(?o)) }")
    assert database.rows("SELECT o FROM inferred") == [('"http://example.org/100%#a#b"',)]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        (("urn:a", "<urn:p>", '"x"'), "`s` of the input has `urn:a`"),
        (('"x"', "<urn:p>", '"x"'), "not an IRI or a blank node"),
        (("<urn:a>", "urn:p", '"x"'), "`p` of the input has `urn:p`"),
        (("<urn:a>", None, '"x"'), "`p` of the input has no value"),
        (("<urn:a>", "<urn:p>", None), "`o` of the input has no value"),
        (("<urn:a>", "<urn:p>", "5"), "`o` of the input has `5`"),
        (("<urn:a>", "<urn:p>", "<urn:b> . #"), "not a term"),
        (("<urn:a>", "<urn:p>", "<urn:b>\n"), "not a term"),
    ],
)
def test_a_row_that_is_no_triple_is_named(database, row, complaint):
    database.fill([("<urn:a>", "<urn:p>", "<urn:b>"), row])
    with pytest.raises(sparule.ParseError, match=complaint):
        database.infer("RULE { ?s <urn:q> ?o } WHERE { ?s <urn:p> ?o }")
    assert database.tables() == ["triples"]


def test_a_collation_never_merges_terms(database):
    database.load(":a :parent :b , :B .")
    if SPARK:
        database.rows("CREATE TABLE loose USING parquet AS SELECT s, p, o COLLATE UTF8_LCASE AS o FROM triples")
        database.infer(FAMILY, table="loose")
        assert len(database.result()) == 2
    else:
        database.rows("CREATE TABLE loose AS SELECT s, p, o COLLATE NOCASE AS o FROM triples")
        with pytest.raises(sparule.UsageError, match="collation"):
            database.infer(FAMILY, table="loose")


@on_duckdb_only
def test_names_are_data(database):
    source = ('it\'s "a"; DROP TABLE x; --.b',)
    database.rows('CREATE SCHEMA "my schema"')
    database.load(PEOPLE, into=source)
    database.infer(FAMILY, table=source, into='my schema.re"sult')
    assert len(database.result('my schema.re"sult')) == 3


@on_duckdb_only
def test_an_output_is_known_by_any_of_its_names(database):
    database.load(PEOPLE)
    database.infer(FAMILY)
    for into in ("INFERRED", "main.inferred", "memory.inferred", "memory.main.inferred"):
        with pytest.raises(sparule.UsageError, match="exists already"):
            database.infer(FAMILY, into=into)
    database.rows("CREATE TEMPORARY TABLE hiding AS SELECT 1")
    with pytest.raises(sparule.UsageError, match="would hide"):
        database.infer(FAMILY, into="hiding", replace=True)


def test_a_name_cannot_end_its_quotes(database):
    database.load(PEOPLE)
    for name in ("triples` --", 'triples" --', "${system:user.dir}", ""):
        with pytest.raises((sparule.IoError, sparule.UsageError)):
            database.infer(FAMILY, table=name)
    assert database.tables() == ["triples"]


def test_nothing_is_replaced_unless_that_is_asked_for_and_the_run_succeeds(database):
    database.load(PEOPLE)
    database.infer(FAMILY)
    before = database.result()
    with pytest.raises(sparule.UsageError, match="exists already"):
        database.infer(FAMILY)
    for into in ("triples", "TRIPLES", "default.triples", "main.triples"):
        with pytest.raises(sparule.UsageError, match="may be the input"):
            database.infer(FAMILY, into=into, replace=True)
    literal_subject = PREFIX + "RULE { ?n :of ?x } WHERE { ?x :parent ?y SET(?n := 1) }"
    for error, rules, options in [
        (sparule.LimitError, ENDLESS, {"max_rounds": 2}),
        (sparule.LimitError, FAMILY, {"max_triples": 2}),
        (sparule.DeniedError, literal_subject, {"deny": "W0401"}),
        (ZeroDivisionError, FAMILY, {"progress": lambda _: 1 / 0}),
    ]:
        with pytest.raises(error):
            database.infer(rules, replace=True, **options)
        assert (database.tables(), database.result()) == (["inferred", "triples"], before)
    database.infer(PREFIX + "RULE { ?x :none 1 } WHERE { ?x :never ?y }", replace=True)
    assert (database.tables(), database.result()) == (["inferred", "triples"], set())


def test_a_limit_inside_a_function_is_a_limit(database):
    database.load(':a :text "' + "x" * 5000 + '" .')
    with pytest.raises(sparule.LimitError, match="16 MiB"):
        database.infer(sparql("INSERT { ?s :big ?b } WHERE { ?s :text ?t BIND(REPLACE(?t, 'x', ?t) AS ?b) }"))


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ("INSERT { ?s :q ?o } WHERE { GRAPH ?g { ?s :p ?o } }", "named graphs"),
        (
            "INSERT { :a :q ?t } WHERE { SELECT (GROUP_CONCAT(?o) AS ?t) { SELECT ?o { ?s :p ?o } ORDER BY ?o } }",
            "ORDER",
        ),
        ("INSERT { ?s :q ?t } WHERE { ?s :p ?o BIND(:f(?o) AS ?t) }", "custom function"),
    ],
)
def test_what_cannot_run_is_refused_before_the_input_is_looked_at(database, rules, reason):
    rules = sparule.Rules(HEAD + rules, format="ru", custom_functions={EX.f: str})
    with pytest.raises(sparule.IllFormedError, match=reason):
        database.infer(rules, table="absent")


@pytest.mark.parametrize("by_signal", [False, True])
def test_a_long_statement_is_stopped_and_leaves_nothing(database, by_signal):
    database.load(chain(30_000))
    rules = """RULE { ?a :copy ?b } WHERE { ?a :parent ?b }
        RULE { :a :n 1 } WHERE { ?a :copy ?b . ?c :copy ?d FILTER(STR(?a) = CONCAT(STR(?c), STR(?d))) }"""
    patience = 6 if SPARK else 0.5
    if by_signal:
        threading.Timer(patience, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt if by_signal else sparule.LimitError):
        database.infer(PREFIX + rules, timeout=None if by_signal else patience)
    assert database.tables() == ["triples"]


@on_duckdb_only
def test_the_connection_is_left_as_it_was(database):
    state = """SELECT current_setting('disabled_optimizers'),
        (SELECT count(*) FROM duckdb_functions() WHERE function_name LIKE 'sparule%')"""
    database.load(VALUES)
    database.rows("SET disabled_optimizers = 'top_n'")
    database.rows("BEGIN")
    database.infer(sparql("INSERT { ?s :t ?t } WHERE { ?s :link ?o BIND(STR(?o) AS ?t) }"))
    database.rows("ROLLBACK")
    assert (database.rows(state), database.tables()) == ([("top_n", 0)], ["triples"])


def test_progress_is_reported(database):
    database.load(PEOPLE)
    seen = []
    database.infer(FAMILY, progress=seen.append)
    assert (seen[0], seen[-1].step, seen[-1].inferred) == (sparule.Progress(1, 2, 1, 2), 2, 3)


def test_a_dry_run_sends_nothing_and_gives_sql_that_runs(database):
    rules = FAMILY + "RULE { ?x a :Root } WHERE { ?y :ancestor ?x NOT { ?x :parent ?z } }"
    sql = database.infer(rules, dry_run=True)
    assert (database.tables(), sql) == ([], database.infer(rules, dry_run=True))
    database.load(PEOPLE)
    for statement in sql.split(";\n\n")[:-1]:
        if "sparule_dry_1(" in statement:
            # The check of spellings calls a function, which only a real run defines.
            continue
        database.rows(statement)
    assert database.result() == canonical(sparule.infer(rules, PEOPLE.encode()).serialize(format="nt"))


def test_files_are_loaded_canonically_and_written_back(database, tmp_path):
    first = (
        '\ufeff<urn:\\u0061> <urn:p> "x"@EN .\r\n# a comment\r\n\r\n<urn:a> <urn:p> "x"@en .\r\n_:b <urn:p> "\u2028" .'
    )
    (tmp_path / "first.nt").write_bytes(first.encode())
    (tmp_path / "second.nt.gz").write_bytes(gzip.compress(b"_:b <urn:p> <<( _:b <urn:p> _:b )>> .\n"))
    sparule.load_ntriples(database.engine, tmp_path / "first.nt", tmp_path / "second.nt.gz", into="triples")
    assert sparule.write_ntriples(database.engine, tmp_path / "out.nt.gz", table="triples") == 3
    assert sorted(gzip.decompress((tmp_path / "out.nt.gz").read_bytes()).decode().split("\n")) == [
        "",
        '<urn:a> <urn:p> "x"@en .',
        '_:b_1 <urn:p> "\u2028" .',
        "_:b_2 <urn:p> <<( _:b_2 <urn:p> _:b_2 )>> .",
    ]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"<urn:a> <urn:p> 1 .\n", "in the line" if SPARK else "bad.nt:60001"),
        (b'<urn:a> <urn:p> "\xff" .\n', "UTF-8"),
    ],
)
def test_a_bad_file_makes_no_table(database, tmp_path, content, complaint):
    (tmp_path / "bad.nt").write_bytes(b"<urn:a> <urn:p> <urn:b> .\n" * 60_000 + content)
    with pytest.raises(sparule.ParseError, match=complaint):
        sparule.load_ntriples(database.engine, tmp_path / "bad.nt", into="triples")
    with pytest.raises(sparule.IoError):
        sparule.load_ntriples(database.engine, tmp_path / "absent.nt", into="triples")
    assert database.tables() == []


def descendants(pid):
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in task.read_text().split() if task.exists() else []:
            yield int(child)
            yield from descendants(child)


@pytest.mark.skipif(not (SPARK or "").startswith("local-cluster"), reason="this needs executor processes")
def test_a_run_outlives_an_executor(database):
    rules = FAMILY + "RULE { [] :from ?x ; :to ?y } WHERE { ?x :ancestor ?y }"
    database.load(chain(6))
    commands = {pid: Path(f"/proc/{pid}/cmdline").read_text() for pid in descendants(os.getpid())}
    executors = [pid for pid, command in commands.items() if "CoarseGrainedExecutorBackend" in command]
    assert len(executors) == 2

    def kill_one_soon(progress):
        if progress.round == 2 and len(executors) == 2:
            threading.Timer(0.3, os.kill, [executors.pop(), signal.SIGKILL]).start()

    database.infer(rules, progress=kill_one_soon)
    assert len(executors) == 1
    assert database.result() == canonical(sparule.infer(rules, (PREFIX + chain(6)).encode()).serialize(format="nt"))
