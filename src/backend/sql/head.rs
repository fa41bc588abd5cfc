//! Makes the triples of a template for each solution.

use super::compiler::Compiler;
use super::expressions::triple_term;
use super::relation::Relation;
use super::syntax::{UNBOUND, values};
use crate::algebra::{NamedNodePattern, PatternExt, TermPattern, TriplePattern};
use crate::eval::Operand;
use crate::text::canonical;
use hashbrown::HashMap;
use oxigraph::model::{BlankNode, TermRef, Variable};

/// The SQL for the terms of a template.
struct Terms<'t> {
    variables: HashMap<&'t Variable, String>,
    /// An expression that differs from one solution to the next.
    seed: String,
    /// The number of each blank node.
    labels: HashMap<&'t BlankNode, usize>,
}

impl Compiler<'_, '_> {
    /// The query for the results, RDF or not, as `s`, `p` and `o`. Each variable has its value in its operand.
    pub fn instantiate<'t>(
        &mut self,
        template: &'t [TriplePattern],
        variables: impl Iterator<Item = (&'t Variable, Operand)>,
        mut relation: Relation,
    ) -> String {
        let dialect = self.connection.dialect();
        let mut terms = Terms {
            variables: variables
                .map(|(variable, operand)| (variable, self.operand(operand)))
                .collect(),
            seed: dialect.text(&self.connection.unique_name()),
            labels: HashMap::new(),
        };
        let has_blank_nodes = template.iter().any(PatternExt::has_blank_node);
        if has_blank_nodes && !relation.is_unit() {
            (relation, terms.seed) = self.seeded(relation);
        }
        let triples = Vec::from_iter(template.iter().map(|triple| self.parts(triple, &mut terms)));

        let triples = match triples.as_slice() {
            [[s, p, o]] => format!(
                "SELECT {s} AS s, {p} AS p, {o} AS o FROM ({}) AS t",
                relation.sql
            ),
            _ if relation.is_unit() => values(
                triples.into_iter().map(Vec::from),
                &["s", "p", "o"].map(String::from),
            ),
            _ => each_template(&triples, &relation),
        };
        // A template with an unbound variable is skipped by definition.
        format!(
            "SELECT s, p, o FROM ({triples}) AS t WHERE s <> {UNBOUND} AND p <> {UNBOUND} AND o <> {UNBOUND}"
        )
    }

    fn parts<'t>(&self, triple: &'t TriplePattern, terms: &mut Terms<'t>) -> [String; 3] {
        [
            self.term(&triple.subject, terms),
            self.predicate(triple, terms),
            self.term(&triple.object, terms),
        ]
    }

    fn predicate(&self, triple: &TriplePattern, terms: &Terms<'_>) -> String {
        match &triple.predicate {
            NamedNodePattern::NamedNode(iri) => self.constant(iri.into()),
            NamedNodePattern::Variable(variable) => terms.value_of(variable),
        }
    }

    fn term<'t>(&self, term: &'t TermPattern, terms: &mut Terms<'t>) -> String {
        match term {
            TermPattern::NamedNode(iri) => self.constant(iri.into()),
            TermPattern::Literal(literal) => self.constant(literal.into()),
            TermPattern::Variable(variable) => terms.value_of(variable),
            TermPattern::BlankNode(label) => {
                let next = terms.labels.len();
                let number = *terms.labels.entry(label).or_insert(next);
                format!("concat('_:b', {}, '_{number}')", terms.seed)
            }
            TermPattern::Triple(outermost) => {
                let mut triple = outermost;
                let mut levels = Vec::new();
                loop {
                    levels.push([
                        self.term(&triple.subject, terms),
                        self.predicate(triple, terms),
                    ]);
                    match &triple.object {
                        TermPattern::Triple(inner) => triple = inner,
                        object => return triple_term(&levels, &self.term(object, terms)),
                    }
                }
            }
        }
    }

    fn constant(&self, term: TermRef<'_>) -> String {
        self.connection.dialect().text(&canonical::term(term))
    }
}

impl Terms<'_> {
    fn value_of(&self, variable: &Variable) -> String {
        let value = self.variables.get(variable);
        value.cloned().unwrap_or_else(|| UNBOUND.into())
    }
}

/// Pairs each solution with the number of each triple, so that the relation is computed once.
fn each_template(triples: &[[String; 3]], relation: &Relation) -> String {
    let [s, p, o] = [0, 1, 2].map(|position| {
        let cases = triples.iter().enumerate();
        let cases =
            cases.map(|(number, triple)| format!(" WHEN {number} THEN {}", triple[position]));
        format!("CASE template{} END", String::from_iter(cases))
    });
    let numbers = (0..triples.len()).map(|number| vec![number.to_string()]);
    format!(
        "SELECT {s} AS s, {p} AS p, {o} AS o FROM ({}) AS l CROSS JOIN ({}) AS r",
        relation.sql,
        values(numbers, &["template".into()])
    )
}
