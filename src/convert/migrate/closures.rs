//! SRL has no `+` or `*` in paths, so each repeated path gets a helper predicate, and rules that derive it.

use crate::algebra::{
    Expression, NamedNodePattern, PatternExt, PropertyPathExpression as Path, TriplePattern, not,
};
use crate::frontend::{Element, ElementKind, SrlBody, SrlRule};
use crate::rule::{HELPER, Origin, Rule};
use oxigraph::model::{NamedNode, Variable};

#[derive(Clone, Default)]
pub struct Closures(Vec<Closure>);

#[derive(Clone)]
struct Closure {
    path: Path,
    predicate: NamedNode,
    /// The bodies that give one step from `?from` to `?to`.
    steps: Vec<Vec<ElementKind>>,
}

pub fn ends() -> [Variable; 2] {
    ["from", "to"].map(Variable::new_unchecked)
}

impl Closures {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The predicate for one or more steps along a path.
    pub fn find(&self, path: &Path) -> Option<NamedNode> {
        self.0
            .iter()
            .find(|closure| closure.path == *path)
            .map(|closure| closure.predicate.clone())
    }

    pub fn add(&mut self, path: &Path, steps: Vec<Vec<ElementKind>>) -> NamedNode {
        let name = match path {
            Path::NamedNode(iri) => iri
                .as_str()
                .rsplit(|c: char| !c.is_ascii_alphanumeric())
                .next()
                .unwrap_or_default(),
            _ => "path",
        };
        let predicate = NamedNode::new_unchecked(format!("{HELPER}{name}-{}", self.0.len() + 1));
        self.0.push(Closure {
            path: path.clone(),
            predicate: predicate.clone(),
            steps,
        });
        predicate
    }

    pub fn rules(&self, origin: &Origin) -> Vec<SrlRule> {
        let [from, to] = ends();
        let start = Variable::new_unchecked("start");
        let mut rules = Vec::new();
        for Closure {
            predicate, steps, ..
        } in &self.0
        {
            let link = |from: &Variable, to: &Variable| TriplePattern {
                subject: from.clone().into(),
                predicate: predicate.clone().into(),
                object: to.clone().into(),
            };
            for step in steps {
                let longer = [
                    vec![ElementKind::Pattern(link(&start, &from))],
                    step.clone(),
                ]
                .concat();
                for (triple, body) in [
                    (link(&from, &to), step.clone()),
                    (link(&start, &to), longer),
                ] {
                    let elements = body
                        .into_iter()
                        .map(|kind| Element {
                            kind,
                            span: origin.span,
                        })
                        .collect();
                    let mut rule = Rule::new(
                        vec![triple],
                        SrlBody {
                            elements,
                            ground: false,
                        },
                        origin.clone(),
                    );
                    self.hide_from(&mut rule);
                    rules.push(rule);
                }
            }
        }
        rules
    }

    /// Keeps the patterns with a variable predicate from matching helper triples.
    pub fn hide_from(&self, rule: &mut SrlRule) {
        if !self.is_empty() {
            self.hide_in(&mut rule.body.elements);
        }
    }

    fn hide_in(&self, body: &mut Vec<Element>) {
        let mut filters = Vec::new();
        for Element { kind, span } in body.iter_mut() {
            match kind {
                ElementKind::Pattern(pattern)
                    if let NamedNodePattern::Variable(variable) = &pattern.predicate
                        && pattern.is_possible() =>
                {
                    let helpers = self
                        .0
                        .iter()
                        .map(|closure| closure.predicate.clone().into())
                        .collect();
                    let test = not(Expression::In(Box::new(variable.clone().into()), helpers));
                    filters.push(Element {
                        kind: ElementKind::Filter(test),
                        span: *span,
                    });
                }
                ElementKind::Negation { body, .. } => self.hide_in(body),
                _ => (),
            }
        }
        body.append(&mut filters);
    }
}
