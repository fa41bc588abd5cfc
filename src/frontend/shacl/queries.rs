//! The SPARQL queries that are the values of properties in a shapes graph.

use super::prefixes::OWL_IMPORTS;
use super::reader::{Read, Reader, invalid, this, unsupported};
use crate::algebra::{GraphPattern, GraphPatternExt, Query};
use crate::diagnostic::{Code, Diagnostic};
use crate::frontend::sparql::{self, Form, Operation, QueryBody, Reach, Surroundings, never_bound};
use crate::graph::{Id, Kind};
use crate::text::{Names, Source};
use hashbrown::HashMap;
use oxigraph::model::Variable;

impl Reader<'_> {
    /// Parses the `sh:construct`, `sh:select` or `sh:ask` of a node. Also returns the prefixes that it has there.
    pub fn query(
        &self,
        node: Id,
        name: &str,
        source: &Source,
        pre_bound: &[Variable],
    ) -> Read<(Operation, Names)> {
        let graph = self.graph;
        let file = graph.file_of(node);
        let named = graph.nodes.values(node, "prefixes").collect();
        let owners = graph.closure(named, |owner| graph.objects(owner, OWL_IMPORTS));
        let (prefixes, mut clashes) = file.prefixes.of(&graph.nodes, owners);
        let names = Names {
            base: file.base.clone(),
            prefixes,
        };
        let (operation, request) = sparql::parse_one(source, names, Surroundings { pre_bound })?;
        if graph.validation.is_some() {
            operation.refuse(
                &[Reach::ReadsGraph, Reach::ReadsOwnGraph],
                source,
                |keyword| {
                    let message = format!(
                        "a constraint cannot have `{keyword}`, but for `GRAPH $shapesGraph`"
                    );
                    Diagnostic::new(Code::NotInLanguage, message).note("shapes validate one graph")
                },
            )?;
        }

        clashes.retain(|clash| {
            request
                .declarations
                .iter()
                .all(|(declared, _)| declared != clash)
        });
        for token in sparql::tokens(&source.text) {
            let error = match token.text.split_once(':') {
                Some((prefix, _)) if clashes.iter().any(|clash| clash == prefix) => invalid(
                    format!("the prefix `{prefix}:` is declared with several namespaces"),
                ),
                _ if token.is_any(&["$shapesGraph", "$currentShape"])
                    && !pre_bound
                        .iter()
                        .any(|variable| variable.as_str() == &token.text[1..]) =>
                {
                    unsupported(&format!(
                        "`{}`, outside a constraint that is validated,",
                        token.text
                    ))
                }
                _ => continue,
            };
            return Err(error.at(source.excerpt(token.span())));
        }

        let has_form = match &operation.form {
            Form::Query(query, _) => matches!(
                (&**query, name),
                (Query::Construct { .. }, "construct")
                    | (Query::Select { .. }, "select")
                    | (Query::Ask { .. }, "ask")
            ),
            Form::Update(..) => false,
        };
        if !has_form {
            let message = format!("`sh:{name}` must be a query of that form");
            return Err(operation.error(source, Code::InvalidShacl, message));
        }
        Ok((operation, request.names))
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
        let mut pre_bound = vec![this()];
        pre_bound.extend(
            self.parameters(node)?
                .into_iter()
                .map(|parameter| parameter.variable),
        );
        let query = self.inner_query(node, name, text, &pre_bound)?;
        let (pattern, _) = self.renamed(query.pattern, given)?;
        Ok(pattern)
    }

    /// The `sh:select` or `sh:ask` of a node, with the variables that its author gave it.
    pub fn inner_query(
        &mut self,
        node: Id,
        name: &str,
        text: String,
        pre_bound: &[Variable],
    ) -> Read<QueryBody> {
        let owner = if node.kind() == Kind::Iri {
            self.graph.name(node)
        } else {
            self.rule_name.to_owned()
        };
        let source = Source::new(
            format!("{} (sh:{name} of {owner})", self.graph.file_of(node).name),
            text,
        );
        let (operation, _) = self.query(node, name, &source, pre_bound)?;
        let query = operation.into_body(&source)?;
        self.warnings
            .extend(never_bound(&source, &query, pre_bound));
        Ok(query)
    }

    /// Makes the pattern of an inner query fit to stand in another. Also returns what each variable is now called.
    pub fn renamed(
        &mut self,
        mut pattern: GraphPattern,
        given: &[(Variable, Variable)],
    ) -> Read<(GraphPattern, HashMap<Variable, Variable>)> {
        self.read_base_graph(&mut pattern)?;
        self.spend(pattern.parts().count())?;
        let mut names: HashMap<_, _> = given.iter().cloned().collect();
        pattern.for_each_variable(&mut |variable| {
            *variable = names
                .entry(variable.clone())
                .or_insert_with_key(|written| self.fresh.make(written.as_str()))
                .clone();
        });
        Ok((pattern, names))
    }
}
