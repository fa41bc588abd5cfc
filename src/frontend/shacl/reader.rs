//! The shapes graph, and the state of reading one rule from it.

use super::files::ShapesFile;
use super::helpers::{Tables, Validation};
use super::model::Shape;
use super::prefixes::Declarations;
use crate::algebra::{Expression, FreshVariables, GroundTerm};
use crate::diagnostic::{Code, Diagnostic};
use crate::frontend::nodes::{Nodes, SH};
use crate::frontend::sparql;
use crate::graph::{Graph, Id, Kind};
use crate::limits;
use crate::rule::{Document, Origin};
use crate::text::{Names, TermWriter};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{Literal, NamedNode, NamedNodeRef, Variable};
use oxiri::Iri;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

pub type Read<T> = Result<T, Diagnostic>;

pub struct ShapesGraph<'a> {
    pub nodes: Nodes<'a>,
    files: Vec<File<'a>>,
    /// The position of the file that says most about each subject, if there are several files.
    homes: HashMap<Id, usize>,
    pub strict: bool,
    pub classes: HashSet<Id>,
    /// The functions that it defines.
    pub functions: HashMap<NamedNode, Id>,
    /// Its own constraint components, each with the predicates of its mandatory parameters.
    pub components: Vec<(Id, Vec<Id>)>,
    /// The instances of `sh:SPARQLRuleTemplate`.
    pub templates: Vec<Id>,
    /// The functions that a node expression defines.
    pub expression_functions: Vec<Id>,
    /// The shapes that have been read.
    pub shapes: RefCell<HashMap<Id, Rc<Shape>>>,
    /// `None` while it is read for its rules.
    pub validation: Option<Validation>,
}

/// One file of the graph.
pub struct File<'a> {
    pub name: &'a str,
    pub base: Option<Iri<String>>,
    pub prefixes: Declarations,
}

impl File<'_> {
    /// The origin of a rule that has no query. `text` describes it, and `part` is how messages call it.
    pub fn origin(&self, part: &str, text: String) -> Origin {
        let document = Document::in_graph(self.name, part, text, self.prefixes.shared.clone());
        Origin::whole(document, self.base.clone())
    }
}

pub fn unsupported(what: &str) -> Diagnostic {
    Diagnostic::new(Code::UnsupportedShacl, format!("{what} is not supported"))
}

pub fn invalid(message: impl AsRef<str>) -> Diagnostic {
    Diagnostic::new(Code::InvalidShacl, message)
}

pub fn this() -> Variable {
    Variable::new_unchecked("this")
}

impl<'a> ShapesGraph<'a> {
    pub fn new(graph: &'a Graph, files: &'a [ShapesFile], strict: bool) -> Self {
        let nodes = Nodes::new(graph);
        let files: Vec<_> = files
            .iter()
            .map(|file| File {
                name: &file.source.name,
                base: file.names.base.clone(),
                prefixes: Declarations::new(&nodes, &file.names.prefixes),
            })
            .collect();
        let mut shapes = Self {
            expression_functions: nodes.having(&["bodyExpression"]),
            homes: homes(graph, &files),
            nodes,
            files,
            strict,
            templates: Vec::new(),
            classes: Default::default(),
            functions: Default::default(),
            components: Default::default(),
            shapes: RefCell::default(),
            validation: None,
        };
        let metaclasses = [
            rdfs::CLASS.as_str(),
            "http://www.w3.org/2002/07/owl#Class",
            &format!("{SH}ShapeClass"),
        ];
        shapes.classes = metaclasses
            .into_iter()
            .flat_map(|class| shapes.instances(class))
            .collect();
        let functions = ["SPARQLFunction", "JSFunction"]
            .into_iter()
            .flat_map(|class| shapes.instances(&format!("{SH}{class}")));
        shapes.functions = functions
            .filter_map(|node| Some((shapes.nodes.term(node).try_into().ok()?, node)))
            .collect();
        let is_custom = |&component: &Id| !shapes.text_of(component)[1..].starts_with(SH);
        shapes.components = shapes
            .instances(&format!("{SH}ConstraintComponent"))
            .into_iter()
            .filter(is_custom)
            .map(|component| (component, shapes.mandatory_parameters(component)))
            .collect();
        shapes.templates = shapes.instances(&format!("{SH}SPARQLRuleTemplate"));
        shapes
    }

    pub fn first_file(&self) -> &File<'a> {
        &self.files[0]
    }

    /// The base and the prefixes that the graph brings to a rule set.
    pub fn names(&self) -> Names {
        let mut names = self.nodes.graph.names.clone();
        let declared = self.first_file().prefixes.fallback.clone();
        names.prefixes = declared.into_iter().chain(names.prefixes).collect();
        names
    }

    /// Sets the helper predicates of this graph apart from those of another stage.
    pub fn set_name(&self) -> &str {
        self.first_file().name
    }

    pub fn file_of(&self, node: Id) -> &File<'a> {
        &self.files[self.homes.get(&node).copied().unwrap_or(0)]
    }

    /// The paths of the parameters without which a constraint component does not apply.
    fn mandatory_parameters(&self, component: Id) -> Vec<Id> {
        let mut paths = Vec::new();
        for parameter in self.nodes.values(component, "parameter") {
            if !self.nodes.flag(parameter, "optional").unwrap_or(false) {
                paths.extend(self.nodes.values(parameter, "path"));
            }
        }
        paths
    }

    /// A term in N-Triples.
    pub fn text_of(&self, node: Id) -> &'a str {
        self.nodes.graph.terms.text(node)
    }

    pub fn objects(&self, node: Id, predicate: NamedNodeRef<'_>) -> Vec<Id> {
        let predicate = self.nodes.graph.terms.find(predicate);
        self.nodes
            .properties(node)
            .iter()
            .filter(|&&(candidate, _)| Some(candidate) == predicate)
            .map(|&(_, object)| object)
            .collect()
    }

    pub fn subjects(&self, predicate: NamedNodeRef<'_>, object: Id) -> Vec<Id> {
        let Graph { terms, triples, .. } = self.nodes.graph;
        let matches = terms
            .find(predicate)
            .into_iter()
            .flat_map(|predicate| triples.matching([None, Some(predicate), Some(object)]));
        matches.map(|[subject, ..]| subject).collect()
    }

    /// The nodes that have a value for a property of SHACL.
    pub fn owners(&self, name: &str, value: Id) -> Vec<Id> {
        self.subjects(NamedNodeRef::new_unchecked(&format!("{SH}{name}")), value)
    }

    pub fn reifiers(&self, triple: [Id; 3]) -> Vec<Id> {
        let term = self.nodes.graph.terms.find_triple(triple);
        term.map_or_else(Vec::new, |term| self.subjects(rdf::REIFIES, term))
    }

    pub fn is_any_deactivated(&self, nodes: &[Id]) -> Read<bool> {
        nodes.iter().try_fold(false, |found, &node| {
            Ok(found || self.nodes.flag(node, "deactivated")?)
        })
    }

    /// `start`, and all that can be reached from it.
    pub fn closure(&self, start: Vec<Id>, next: impl Fn(Id) -> Vec<Id>) -> Vec<Id> {
        let mut seen = HashSet::<Id>::from_iter(start.iter().copied());
        let mut found = start;
        let mut done = 0;
        while let Some(&node) = found.get(done) {
            found.extend(next(node).into_iter().filter(|&other| seen.insert(other)));
            done += 1;
        }
        found
    }

    /// The instances of a class and of its subclasses.
    pub fn instances(&self, class: &str) -> Vec<Id> {
        let class = self
            .nodes
            .graph
            .terms
            .find(NamedNodeRef::new_unchecked(class));
        let classes = self.closure(Vec::from_iter(class), |class| {
            self.subjects(rdfs::SUB_CLASS_OF, class)
        });
        classes
            .into_iter()
            .flat_map(|class| self.subjects(rdf::TYPE, class))
            .collect()
    }

    /// The classes of a node, and their superclasses.
    pub fn types(&self, node: Id) -> Vec<Id> {
        self.closure(self.objects(node, rdf::TYPE), |class| {
            self.objects(class, rdfs::SUB_CLASS_OF)
        })
    }

    /// The name of a term in the SHACL namespace.
    pub fn shacl_name(&self, node: Id) -> Option<&'a str> {
        self.text_of(node)
            .strip_prefix('<')?
            .strip_prefix(SH)?
            .strip_suffix('>')
    }

    pub fn is_list(&self, node: Id) -> bool {
        self.nodes.graph.terms.find(rdf::NIL) == Some(node)
            || !self.objects(node, rdf::FIRST).is_empty()
    }

    /// The members of a list, which is the value of the property `name`.
    pub fn list(&self, node: Id, name: &str) -> Read<Vec<Id>> {
        Ok(self
            .nodes
            .list(node)
            .map_err(|flaw| flaw.after(&format!("the `sh:{name}` list")))?)
    }

    /// Its IRI or, for a blank node, the property that tells most about it.
    pub fn name(&self, node: Id) -> String {
        const HINTS: [&str; 5] = [
            "targetClass",
            "targetNode",
            "targetSubjectsOf",
            "targetObjectsOf",
            "path",
        ];
        let terms = TermWriter::new(&self.file_of(node).prefixes.fallback);
        let hint = HINTS
            .into_iter()
            .chain(self.nodes.names(node))
            .find_map(|name| Some((name, self.nodes.values(node, name).next()?)));
        match hint.filter(|_| node.kind() == Kind::BlankNode) {
            Some((name, value)) if value.kind() == Kind::BlankNode => format!("[ sh:{name} ... ]"),
            Some((name, value)) => format!("[ sh:{name} {} ]", terms.term(&self.nodes.term(value))),
            None => terms.term(&self.nodes.term(node)),
        }
    }

    /// The shape that a blank one is written inside, on any level. It is the node itself if that is in no other.
    pub fn outermost(&self, mut node: Id) -> Id {
        let mut seen = HashSet::new();
        while node.kind() == Kind::BlankNode
            && seen.insert(node)
            && let Some([owner, ..]) = self
                .nodes
                .graph
                .triples
                .matching([None, None, Some(node)])
                .next()
        {
            node = owner;
        }
        node
    }

    /// Its name, after that of the shape that it is written inside.
    pub fn full_name(&self, node: Id) -> String {
        match self.outermost(node) {
            outer if outer == node => self.name(node),
            outer => format!("{}, {}", self.name(outer), self.name(node)),
        }
    }

    /// Says that a problem is at a node, which messages call `name`.
    pub fn locate(&self, error: Diagnostic, node: Id, name: &str) -> Diagnostic {
        error.prefixed(&format!("{} ({name})", self.file_of(node).name))
    }

    pub fn iri(&self, node: Id, name: &str) -> Read<NamedNode> {
        self.nodes.term(node).try_into().map_err(|_| {
            invalid(format!(
                "`sh:{name}` must be an IRI, not {}",
                self.nodes.show(node)
            ))
        })
    }

    pub fn literal(&self, node: Id, name: &str) -> Read<Literal> {
        self.nodes.term(node).try_into().map_err(|_| {
            invalid(format!(
                "`sh:{name}` must be a literal, not {}",
                self.nodes.show(node)
            ))
        })
    }

    /// A query cannot name a blank node.
    pub fn constant(&self, node: Id, name: &str) -> Read<GroundTerm> {
        GroundTerm::try_from(self.nodes.term(node))
            .map_err(|()| unsupported(&format!("a blank node in `sh:{name}`")))
    }

    pub fn natural(&self, node: Id, name: &str) -> Read<usize> {
        let text = self.literal(node, name)?;
        text.value().parse().map_err(|_| {
            invalid(format!(
                "`sh:{name}` must be a whole number, not {}",
                self.nodes.show(node)
            ))
        })
    }

    /// The value of a property by which things are sorted, or 0.
    pub fn order(&self, node: Id, name: &str) -> Read<f64> {
        let Some(text) = self.nodes.text(node, name)? else {
            return Ok(0.0);
        };
        text.parse()
            .ok()
            .filter(|number: &f64| !number.is_nan())
            .ok_or_else(|| invalid(format!("`sh:{name}` must be a number")))
    }
}

/// A node belongs to the file that has its query or, if it has none, to the first that has a triple about it.
fn homes(graph: &Graph, files: &[File<'_>]) -> HashMap<Id, usize> {
    let mut homes = HashMap::new();
    if files.len() == 1 {
        return homes;
    }
    let positions: HashMap<_, _> = files.iter().map(|file| file.name).zip(0..).collect();
    let queries = ["construct", "select", "ask", "sparqlExpr"]
        .map(|name| graph.terms.find_text(&format!("<{SH}{name}>")));
    let predicates = graph
        .triples
        .relations()
        .iter()
        .map(|relation| relation.predicate);
    for predicate in queries.into_iter().flatten().chain(predicates) {
        for (file, [subject, _]) in graph.rows_by_file(predicate) {
            if let Some(&position) = file.and_then(|file| positions.get(file)) {
                homes.entry(subject).or_insert(position);
            }
        }
    }
    homes
}

pub struct Reader<'a> {
    pub graph: &'a ShapesGraph<'a>,
    /// That of the rule.
    pub file: &'a File<'a>,
    /// How messages call the rule.
    pub rule_name: &'a str,
    pub fresh: FreshVariables,
    /// Whether the rule was left out because none of its shapes has a target.
    pub lacks_targets: bool,
    /// The predicates that a path follows in the base graph.
    pub copied_links: BTreeSet<NamedNode>,
    pub warnings: Vec<Diagnostic>,
    /// A reference to one of these shapes reads its table.
    pub tables: Rc<Tables>,
    /// Whether the tables are asked about values only, so that `?this` is tested in place.
    pub tests_focus_in_place: bool,
    /// While a `sh:condition` is read, the tests of `?this` that it has led to, each with its meaning in words.
    pub meanings: Option<Vec<(Expression, String)>>,
    /// The shapes, paths, expressions and functions that we are inside of.
    inside: Vec<Id>,
    /// Nodes that may still be visited. Shared nodes could otherwise unfold exponentially.
    budget: usize,
}

impl<'a> Reader<'a> {
    pub fn new(graph: &'a ShapesGraph<'a>, rule: Id, rule_name: &'a str) -> Self {
        let fresh = FreshVariables::new([&this()]);
        Self {
            graph,
            file: graph.file_of(rule),
            copied_links: BTreeSet::new(),
            warnings: Vec::new(),
            rule_name,
            fresh,
            lacks_targets: false,
            tables: Rc::default(),
            tests_focus_in_place: false,
            meanings: None,
            inside: Vec::new(),
            budget: limits::QUERY_PARTS,
        }
    }

    /// Reads a node that must not be part of itself. `kind` tells what it is.
    pub fn within<T>(
        &mut self,
        node: Id,
        kind: &str,
        read: impl FnOnce(&mut Self) -> Read<T>,
    ) -> Read<T> {
        if self.inside.contains(&node) {
            return Err(unsupported(&format!(
                "the recursive {kind} {}",
                self.graph.name(node)
            )));
        } else if self.inside.len() >= limits::NESTING {
            return Err(limits::too_deep());
        }
        self.spend(1)?;
        self.inside.push(node);
        let result = read(self);
        self.inside.pop();
        result
    }

    /// For another query.
    pub fn renew_budget(&mut self) {
        self.budget = limits::QUERY_PARTS;
    }

    pub fn spend(&mut self, parts: usize) -> Read<()> {
        self.budget = self
            .budget
            .checked_sub(parts)
            .ok_or_else(|| sparql::too_large(&format!("{} patterns", limits::QUERY_PARTS)))?;
        Ok(())
    }
}
