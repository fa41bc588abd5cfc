//! The shapes graph, and the state of reading one rule from it.

use super::prefixes::{Declarations, OWL_IMPORTS};
use crate::algebra::{FreshVariables, GraphPattern, GraphPatternExt, GroundTerm, Query};
use crate::diagnostic::{Code, Diagnostic};
use crate::frontend::nodes::{Nodes, SH};
use crate::frontend::sparql::{self, Operation};
use crate::graph::{Graph, Id, Kind};
use crate::limits;
use crate::text::{Names, Source, TermWriter};
use hashbrown::{HashMap, HashSet};
use oxigraph::model::vocab::{rdf, rdfs};
use oxigraph::model::{Literal, NamedNode, NamedNodeRef, Term, Variable};
use oxiri::Iri;

pub type Read<T> = Result<T, Diagnostic>;

pub struct ShapesGraph<'a> {
    pub nodes: Nodes<'a>,
    pub file: &'a str,
    pub base: Option<Iri<String>>,
    pub strict: bool,
    pub prefixes: Declarations,
    pub classes: HashSet<Id>,
    /// The functions that it defines.
    pub functions: HashMap<NamedNode, Id>,
    /// Its own constraint components, each with the predicates of its mandatory parameters.
    pub components: Vec<(Id, Vec<Id>)>,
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
    pub fn new(graph: &'a Graph, file: &'a str, base: Option<Iri<String>>, strict: bool) -> Self {
        let nodes = Nodes::new(graph);
        let prefixes = Declarations::new(&nodes);
        let mut shapes = Self {
            nodes,
            file,
            base,
            strict,
            prefixes,
            classes: Default::default(),
            functions: Default::default(),
            components: Default::default(),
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
        shapes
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

    pub fn name(&self, node: Id) -> String {
        let terms = TermWriter::new(&self.prefixes.fallback);
        let hints = [
            "targetClass",
            "targetNode",
            "targetSubjectsOf",
            "targetObjectsOf",
            "path",
        ];
        let hint = || {
            hints
                .into_iter()
                .find_map(|name| Some((name, self.nodes.values(node, name).next()?)))
        };
        match (node.kind() == Kind::BlankNode).then(hint).flatten() {
            Some((name, value)) => format!("[ sh:{name} {} ]", terms.term(&self.nodes.term(value))),
            None => terms.term(&self.nodes.term(node)),
        }
    }

    pub fn locate(&self, error: Diagnostic, rule: &str) -> Diagnostic {
        error.prefixed(&format!("{} ({rule})", self.file))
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
        match self.nodes.term(node) {
            Term::NamedNode(iri) => Ok(iri.into()),
            Term::Literal(literal) => Ok(literal.into()),
            _ => Err(unsupported(&format!(
                "a blank node or a triple term in `sh:{name}`"
            ))),
        }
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

pub struct Reader<'a> {
    pub graph: &'a ShapesGraph<'a>,
    /// How messages call the rule.
    pub rule_name: &'a str,
    pub fresh: FreshVariables,
    /// Whether the rule was left out because none of its shapes has a target.
    pub lacks_targets: bool,
    /// The shapes, paths, expressions and functions that we are inside of.
    inside: Vec<Id>,
    /// Nodes that may still be visited. Shared nodes could otherwise unfold exponentially.
    budget: usize,
}

impl<'a> Reader<'a> {
    pub fn new(graph: &'a ShapesGraph<'a>, rule_name: &'a str) -> Self {
        let fresh = FreshVariables::new([&this()]);
        Self {
            graph,
            rule_name,
            fresh,
            lacks_targets: false,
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

    pub fn spend(&mut self, parts: usize) -> Read<()> {
        self.budget = self
            .budget
            .checked_sub(parts)
            .ok_or_else(|| sparql::too_large(&format!("{} patterns", limits::QUERY_PARTS)))?;
        Ok(())
    }

    /// Calls `read` with the text of a query that belongs to `node`, and the prefixes that it has there.
    pub fn with_operation<T>(
        &self,
        node: Id,
        source: &Source,
        read: impl FnOnce(Operation<'_>) -> Read<T>,
    ) -> Read<(T, Names)> {
        let tokens = sparql::tokens(&source.text);
        let named = self.graph.nodes.values(node, "prefixes").collect();
        let owners = self
            .graph
            .closure(named, |owner| self.graph.objects(owner, OWL_IMPORTS));
        let (prefixes, mut clashes) = self.graph.prefixes.of(&self.graph.nodes, owners);
        let mut names = Names {
            base: self.graph.base.clone(),
            prefixes,
        };
        let tokens = sparql::prologue(source, &tokens, &mut names, |name, _| {
            clashes.retain(|clash| clash != name);
        })?;
        for token in tokens {
            let error = match token.text.split_once(':') {
                Some((prefix, _)) if clashes.iter().any(|clash| clash == prefix) => invalid(
                    format!("the prefix `{prefix}:` is declared with several namespaces"),
                ),
                _ if token.is_any(&["$shapesGraph", "$currentShape"]) => {
                    unsupported(&format!("`{}`", token.text))
                }
                _ => continue,
            };
            return Err(error.at(source.excerpt(token.span())));
        }
        Ok((
            read(Operation {
                source,
                tokens,
                names: &names,
            })?,
            names,
        ))
    }

    /// The pattern of the `sh:select` or `sh:ask` of a node, with `given` in place of some variables, and new
    /// ones in place of all others.
    pub fn embedded(
        &mut self,
        node: Id,
        name: &str,
        text: String,
        given: &[(Variable, Variable)],
    ) -> Read<GraphPattern> {
        let owner = if node.kind() == Kind::Iri {
            self.graph.name(node)
        } else {
            self.rule_name.to_owned()
        };
        let source = Source::new(format!("{} (sh:{name} of {owner})", self.graph.file), text);
        let (mut pattern, _) = self.with_operation(node, &source, |operation| {
            operation.in_default_graph()?;
            let mut pattern = match (operation.query()?, name) {
                (Query::Select { pattern, .. }, "select") => pattern,
                (Query::Ask { pattern, .. }, "ask") => sparql::bare(pattern),
                _ => {
                    return Err(operation.error(
                        Code::InvalidShacl,
                        &format!("`sh:{name}` must be a query of that form"),
                    ));
                }
            };
            sparql::name_variables(&mut pattern, operation.tokens);
            Ok(pattern)
        })?;
        self.spend(pattern.parts().count())?;
        let mut names: HashMap<_, _> = given.iter().cloned().collect();
        pattern.for_each_variable(&mut |variable| {
            *variable = names
                .entry(variable.clone())
                .or_insert_with_key(|written| self.fresh.make(written.as_str()))
                .clone();
        });
        Ok(pattern)
    }
}
