use sparule::oxigraph::io::{RdfFormat, RdfParser};
use sparule::oxigraph::model::{GraphName, GraphNameRef, NamedNode, Triple};
use sparule::oxigraph::sparql::{QueryResults, SparqlEvaluator};
use sparule::oxigraph::store::Store;
use sparule::{
    DataParser, Dataset, Diagnostic, Engine, Error, Graph, Plan, Program, Reasoner, RuleParser,
    RuleSet,
};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const PREFIX: &str =
    "PREFIX : <http://example.org/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n";
/// With the W3C's vocabularies too.
pub const W3C: &str = "PREFIX : <http://example.org/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX sh: <http://www.w3.org/ns/shacl#>\n";
pub const ENGINES: [Engine; 2] = [Engine::Memory, Engine::Store];

pub type Lines = BTreeSet<String>;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The entries of a folder of fixtures, but for their snapshots.
pub fn cases(folder: &str) -> Vec<PathBuf> {
    let entries = root()
        .join("fixtures")
        .join(folder)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = entries
        .filter(|path| !path.to_string_lossy().contains(".snap"))
        .collect();
    assert!(!paths.is_empty());
    paths.sort();
    paths
}

pub fn snapshot(folder: &Path, name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

pub fn iri(name: &str) -> NamedNode {
    NamedNode::new(format!("http://example.org/{name}")).unwrap()
}

pub fn rule_set(rules: &str) -> RuleSet {
    RuleParser::new()
        .parse_str(&format!("{PREFIX}{rules}"))
        .unwrap_or_else(|e| panic!("{e}"))
}

pub fn program(rules: &str) -> Program {
    rule_set(rules).check().unwrap_or_else(|e| panic!("{e}"))
}

pub fn sparql_program(rules: &str) -> Program {
    let parser = RuleParser::new().sparql();
    parser
        .parse_str(&format!("{PREFIX}{rules}"))
        .and_then(|rules| rules.check())
        .unwrap_or_else(|e| panic!("{rules}\n{e}"))
}

pub fn shacl_rules(shapes: &str) -> RuleSet {
    let parser = RuleParser::new().with_rdf_format(RdfFormat::Turtle);
    parser
        .parse_str(&format!("{W3C}{shapes}"))
        .unwrap_or_else(|e| panic!("{shapes}\n{e}"))
}

pub fn shacl(shapes: &str) -> Program {
    shacl_rules(shapes)
        .check()
        .unwrap_or_else(|e| panic!("{shapes}\n{e}"))
}

pub fn graph(turtle: &str) -> Graph {
    let mut graph = Graph::new();
    DataParser::new()
        .load_reader(&mut graph, "data", format!("{PREFIX}{turtle}").as_bytes())
        .unwrap_or_else(|e| panic!("{e}"));
    graph
}

pub fn dataset(trig: &str) -> Dataset {
    let mut dataset = Dataset::new();
    DataParser::new()
        .load_dataset_reader(&mut dataset, "data", format!("{PREFIX}{trig}").as_bytes())
        .unwrap_or_else(|e| panic!("{e}"));
    dataset
}

/// The quads of a text, as Oxigraph reads them.
pub fn quads(text: &str, format: RdfFormat) -> Lines {
    let quads = RdfParser::from_format(format).for_slice(text);
    canonical(quads.map(|quad| quad.unwrap_or_else(|e| panic!("{e} in {text}"))))
}

pub fn trig(text: &str) -> Lines {
    quads(&format!("{W3C}{text}"), RdfFormat::TriG)
}

/// The graph of a document, and its warnings.
pub fn read(
    text: impl AsRef<[u8]>,
    parser: &DataParser,
) -> Result<(Graph, Vec<Diagnostic>), Error> {
    let mut graph = Graph::new();
    parser
        .load_reader(&mut graph, "data", text.as_ref())
        .map(|warnings| (graph, warnings))
}

pub fn parse(text: &str, format: RdfFormat) -> Vec<Triple> {
    RdfParser::from_format(format)
        .for_slice(text)
        .map(|quad| quad.unwrap_or_else(|e| panic!("{e} in {text}")).into())
        .collect()
}

pub fn turtle(text: &str) -> Lines {
    canonical(parse(&format!("{PREFIX}{text}"), RdfFormat::Turtle))
}

/// The same for graphs that differ in their blank node labels only.
///
/// Each blank node is named after its surroundings. An exact test takes exponential time on the
/// many alike nodes that rules make.
pub fn canonical(triples: impl IntoIterator<Item = impl ToString>) -> Lines {
    let lines: Lines = triples
        .into_iter()
        .map(|triple| triple.to_string())
        .collect();
    let mut names = HashMap::<&str, u64>::new();
    let renamed = |line: &str, names: &HashMap<&str, u64>| {
        let word = |word: &str| {
            if word.starts_with("_:") {
                format!("_:{:x}", names.get(word).unwrap_or(&0))
            } else {
                word.into()
            }
        };
        line.split(' ').map(word).collect::<Vec<_>>().join(" ")
    };
    for _ in 0..4 {
        let mut next = HashMap::<&str, u64>::new();
        for line in &lines {
            for (position, word) in line
                .split(' ')
                .enumerate()
                .filter(|(_, word)| word.starts_with("_:"))
            {
                let hash = BuildHasherDefault::<DefaultHasher>::new()
                    .hash_one((position, renamed(line, &names)));
                next.entry(word)
                    .and_modify(|sum| *sum = sum.wrapping_add(hash))
                    .or_insert(hash);
            }
        }
        names = next;
    }
    let mut alike = HashMap::<String, usize>::new();
    for line in lines.iter() {
        *alike.entry(renamed(line, &names)).or_default() += 1;
    }
    alike
        .into_iter()
        .map(|(line, times)| {
            if times == 1 {
                line
            } else {
                format!("{line}, {times} times")
            }
        })
        .collect()
}

pub fn store_of(triples: impl IntoIterator<Item = Triple>) -> Store {
    let store = Store::new().unwrap();
    store
        .extend(
            triples
                .into_iter()
                .map(|triple| triple.in_graph(GraphName::DefaultGraph)),
        )
        .unwrap();
    store
}

pub fn triples_in<'a>(store: &Store, graph: impl Into<GraphNameRef<'a>>) -> Vec<Triple> {
    store
        .quads_for_pattern(None, None, None, Some(graph.into()))
        .map(|quad| quad.unwrap().into())
        .collect()
}

pub fn infer(program: &Program, engine: Engine, graph: Graph) -> Lines {
    canonical(
        Reasoner::new(program)
            .with_engine(engine)
            .infer(graph)
            .unwrap_or_else(|e| panic!("{e}"))
            .inferred(),
    )
}

/// Runs the printed queries as the JSON plan says, with no delta and no help from the library.
pub fn naive_loop(plan: &Plan, input: &Graph) -> Lines {
    let helpers = plan.helpers();
    let plan: serde_json::Value = serde_json::from_str(&plan.to_json()).unwrap();
    assert_eq!(plan["helpers"].as_str(), helpers);
    let store = store_of(input.iter());
    let given: HashSet<_> = triples_in(&store, GraphNameRef::DefaultGraph)
        .into_iter()
        .collect();
    if let Some(base) = plan["base_graph"].as_str() {
        store
            .extend(
                given
                    .iter()
                    .map(|triple| triple.clone().in_graph(NamedNode::new(base).unwrap())),
            )
            .unwrap();
    }
    for step in plan["steps"].as_array().unwrap() {
        loop {
            let before = store.len().unwrap();
            let queries = step["queries"].as_array().unwrap();
            for snapshot in
                queries.chunk_by(|a, b| !a["snapshot"].is_null() && a["snapshot"] == b["snapshot"])
            {
                let mut found = Vec::new();
                for text in snapshot
                    .iter()
                    .map(|query| query["sparql"].as_str().unwrap())
                {
                    let query = SparqlEvaluator::new()
                        .parse_query(text)
                        .unwrap_or_else(|e| panic!("{e} in {text}"));
                    let QueryResults::Graph(triples) = query.on_store(&store).execute().unwrap()
                    else {
                        panic!("{text}")
                    };
                    found.extend(
                        triples.map(|triple| triple.unwrap().in_graph(GraphName::DefaultGraph)),
                    );
                }
                store.extend(found).unwrap();
            }
            if step["repeat"] == false || store.len().unwrap() == before {
                break;
            }
        }
    }
    let is_helper =
        |triple: &Triple| helpers.is_some_and(|start| triple.predicate.as_str().starts_with(start));
    canonical(
        triples_in(&store, GraphNameRef::DefaultGraph)
            .into_iter()
            .filter(|triple| !given.contains(triple) && !is_helper(triple)),
    )
}

pub fn send_updates(plan: &Plan, store: &Store) {
    for step in plan.steps() {
        loop {
            let before = store.len().unwrap();
            for query in step.queries() {
                SparqlEvaluator::new()
                    .parse_update(query.sparql())
                    .unwrap()
                    .on_store(store)
                    .execute()
                    .unwrap();
            }
            if !step.repeats() || store.len().unwrap() == before {
                break;
            }
        }
    }
}

#[derive(Debug)]
pub struct Finished {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Finished {
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.code, 0, "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn fails(&self, code: i32, message: &str) {
        assert!(
            self.code == code && self.err.contains(message),
            "wanted exit {code} and {message:?}: {self:#?}"
        );
    }
}

pub fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sparule"));
    command
        .current_dir(folder)
        .args(arguments)
        .env("NO_COLOR", "1")
        .env("no_proxy", "*");
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn finish(mut command: Command, input: &[u8]) -> Finished {
    let mut child = command.spawn().unwrap();
    _ = child.stdin.take().unwrap().write_all(input);
    wait(child)
}

pub fn wait(child: std::process::Child) -> Finished {
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Finished {
        code: output.status.code().unwrap_or(-1),
        out,
        err,
    }
}

/// A temporary folder in which to run the binary.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `rules.srl` and `data.ttl`, each under the usual prefixes.
    pub fn with(rules: &str, data: &str) -> Self {
        let folder = Self::new();
        folder
            .write("rules.srl", format!("{PREFIX}{rules}"))
            .write("data.ttl", format!("{PREFIX}{data}"));
        folder
    }

    /// With some files, each under the prefixes of the W3C's vocabularies.
    pub fn of(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        for (name, text) in files {
            folder.write(name, format!("{W3C}{text}"));
        }
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn names(&self, inside: &str) -> Vec<String> {
        let entries = self.path().join(inside).read_dir().unwrap();
        Vec::from_iter(
            entries
                .map(|entry| entry.unwrap().file_name().into_string().unwrap())
                .collect::<Lines>(),
        )
    }

    /// Runs a command line whose arguments hold no spaces.
    pub fn run(&self, line: &str) -> Finished {
        self.run_with(&line.split(' ').collect::<Vec<_>>())
    }

    pub fn run_with(&self, arguments: &[&str]) -> Finished {
        finish(command(self.path(), arguments), b"")
    }

    /// The triples that a successful command prints as Turtle.
    #[track_caller]
    pub fn triples(&self, line: &str) -> Lines {
        turtle(&self.run(line).success())
    }
}

/// Sends a signal, such as `HUP`, to a process that the test started.
#[cfg(unix)]
pub fn send_signal(child: &std::process::Child, signal: &str) {
    let status = Command::new("sh")
        .args(["-c", &format!("kill -{signal} {}", child.id())])
        .status()
        .unwrap();
    assert!(status.success());
}

/// Interrupts a process that the test started. SIGINT would not do: a shell has its background jobs ignore that.
#[cfg(unix)]
pub fn interrupt(child: std::process::Child) -> Finished {
    send_signal(&child, "TERM");
    wait(child)
}
