//! Rules whose join finds each triple as often as a relation is long, and for which there is a better method.

use crate::algebra::{
    Expression, ExpressionExt, Function, GraphPattern, GraphPatternExt, NamedNodePattern, PatternExt,
    PropertyPathExpression as Path, TermPattern, TriplePattern, conjuncts,
};
use crate::rule::{ElementKind, Regime, Rule};
use hashbrown::HashSet;
use oxigraph::model::{NamedNode, Variable};

#[derive(Clone, Debug)]
pub enum Form {
    Transitivity(Transitivity),
    Replacement(Replacement),
}

/// `?x P ?z` from `?x P ?y . ?y P ?z`, for each `P` that the rest of the body allows.
#[derive(Clone, Debug)]
pub struct Transitivity {
    pub predicate: NamedNodePattern,
    /// `?y`. A path has none.
    pub middle: Option<Variable>,
    /// The rest of the body.
    pub guard: Conjunction,
    /// Whether a filter keeps `?x` and `?z` apart.
    pub is_irreflexive: bool,
}

/// A triple, with its subject or its object replaced by an equivalent.
#[derive(Clone, Debug)]
pub struct Replacement {
    pub equivalence: NamedNode,
    /// Whether the old term is the subject of the equivalence.
    pub is_forward: bool,
    pub is_subject: bool,
    /// `None` for all.
    pub predicate: Option<NamedNode>,
    pub takes_literals: bool,
    /// Whether the triples of the equivalence itself need no replacing, since symmetry and transitivity give the same.
    pub skips_equivalence: bool,
}

/// A body of triple patterns and plain tests.
#[derive(Clone, Debug, Default)]
pub struct Conjunction {
    pub patterns: Vec<TriplePattern>,
    pub tests: Vec<Expression>,
}

impl Conjunction {
    fn of(rule: &Rule) -> Option<Self> {
        let mut body = Self::default();
        for element in &rule.body {
            match &element.kind {
                ElementKind::Pattern(pattern) => body.patterns.push(pattern.clone()),
                ElementKind::Filter(test) => body.tests.extend(conjuncts(test).into_iter().cloned()),
                ElementKind::Sparql(sparql) => {
                    let mut pattern = &sparql.pattern;
                    while let GraphPattern::Filter { inner, expr } = pattern {
                        body.tests.extend(conjuncts(expr).into_iter().cloned());
                        pattern = inner;
                    }
                    for part in pattern.parts() {
                        match part {
                            GraphPattern::Bgp { patterns } => body.patterns.extend(patterns.iter().cloned()),
                            GraphPattern::Join { .. } => (),
                            _ => return None,
                        }
                    }
                }
                _ => return None,
            }
        }
        (!rule.ground && !body.tests.iter().any(|test| test.has_exists() || test.is_volatile())).then_some(body)
    }

    /// Takes out the tests that two variables differ, and says whether there were any.
    fn take_inequality(&mut self, pair: [&Variable; 2]) -> bool {
        let is_pair = |a: &Expression, b: &Expression| match (a, b) {
            (Expression::Variable(a), Expression::Variable(b)) => [a, b] == pair || [b, a] == pair,
            _ => false,
        };
        self.take_negation(|test| matches!(test, Expression::Equal(a, b) | Expression::SameTerm(a, b) if is_pair(a, b)))
    }

    fn take_no_literal(&mut self, variable: &Variable) -> bool {
        self.take_negation(|test| *test == Expression::FunctionCall(Function::IsLiteral, vec![variable.clone().into()]))
    }

    fn take_negation(&mut self, is_it: impl Fn(&Expression) -> bool) -> bool {
        self.tests.extract_if(.., |test| matches!(test, Expression::Not(inner) if is_it(inner))).count() > 0
    }
}

/// The subject and the object, if they are two variables.
fn ends(pattern: &TriplePattern) -> Option<[&Variable; 2]> {
    match (&pattern.subject, &pattern.object) {
        (TermPattern::Variable(subject), TermPattern::Variable(object)) if subject != object => Some([subject, object]),
        _ => None,
    }
}

fn only_head(rule: &Rule) -> Option<(&TriplePattern, [&Variable; 2])> {
    let [template] = rule.head.as_slice() else { return None };
    Some((&template.triple, ends(&template.triple)?))
}

impl Transitivity {
    pub fn of(rule: &Rule) -> Option<Self> {
        let (head, [x, z]) = only_head(rule)?;
        let predicate = head.predicate.clone();
        if let Some(GraphPattern::Path { subject, path: Path::OneOrMore(link), object }) =
            rule.sparql().map(|body| &body.pattern)
        {
            let is_own = matches!(&**link, Path::NamedNode(iri) if predicate == iri.clone().into());
            let closure = Self { predicate, middle: None, guard: Conjunction::default(), is_irreflexive: false };
            return (is_own && [subject, object] == [&head.subject, &head.object]).then_some(closure);
        }
        let mut guard = Conjunction::of(rule)?;
        let mut take = |is_it: &dyn Fn([&Variable; 2]) -> bool| {
            let is_link = |link: &TriplePattern| link.predicate == predicate && ends(link).is_some_and(is_it);
            Some(guard.patterns.remove(guard.patterns.iter().position(is_link)?))
        };
        let y = ends(&take(&|[from, to]| from == x && to != z)?)?[1].clone();
        take(&|pair| pair == [&y, z])?;
        let is_irreflexive = guard.take_inequality([x, z]);
        // A step from a node to itself leads to nothing new.
        _ = (guard.take_inequality([x, &y]), guard.take_inequality([&y, z]));

        let bound: Vec<_> = guard.patterns.iter().flat_map(PatternExt::variables).collect();
        let mut read = Vec::from_iter(guard.tests.iter().flat_map(ExpressionExt::variables));
        read.extend(if let NamedNodePattern::Variable(variable) = &predicate { Some(variable) } else { None });
        let is_apart = [x, &y, z].iter().all(|end| !bound.contains(end)) && read.iter().all(|own| bound.contains(own));
        is_apart.then_some(Self { predicate, middle: Some(y), guard, is_irreflexive })
    }
}

/// A predicate whose every path the rule joins up: its own, if it is transitive, or one that it extends
/// by and that another rule copies. `feeders` are the rules whose results it reads.
pub fn closed_predicate<'a>(rule: &Rule, mut feeders: impl Iterator<Item = &'a Rule>) -> Option<NamedNode> {
    let (own, links) = plain_chain(rule)?;
    let link = match links.as_slice() {
        [first, second] if *first == own => second,
        [first, second] if *second == own => first,
        _ => return None,
    };
    let copy = Some((own.clone(), vec![link.clone()]));
    let is_copied = feeders.any(|other| other.turn.stage == rule.turn.stage && plain_chain(other) == copy);
    (*link == own || is_copied).then(|| link.clone())
}

/// The predicates of the head and the body, if that is no more than a way from one end of the head to the other.
fn plain_chain(rule: &Rule) -> Option<(NamedNode, Vec<NamedNode>)> {
    let iri = |pattern: &TriplePattern| match &pattern.predicate {
        NamedNodePattern::NamedNode(iri) => Some(iri.clone()),
        NamedNodePattern::Variable(_) => None,
    };
    let (head, [start, end]) = only_head(rule)?;
    let body = Conjunction::of(rule).filter(|body| body.tests.is_empty())?;
    let (mut nodes, mut links) = (vec![start], Vec::new());
    for _ in &body.patterns {
        let goes_on = |link: &&TriplePattern| ends(link).is_some_and(|[from, _]| nodes.last() == Some(&from));
        let link = body.patterns.iter().find(goes_on)?;
        nodes.push(Some(ends(link)?[1]).filter(|node| !nodes.contains(node))?);
        links.push(iri(link)?);
    }
    (nodes.last() == Some(&end)).then_some((iri(head)?, links))
}

/// The predicates that the rules of a stage make symmetric and transitive, each with that stage and
/// whether it also relates a term to itself.
pub struct Equivalences(HashSet<(NamedNode, u32, bool)>);

impl Equivalences {
    pub fn new(rules: &[Rule]) -> Self {
        let (mut symmetric, mut transitive) = (HashSet::new(), Vec::new());
        for rule in rules.iter().filter(|rule| rule.turn.regime != Regime::RunOnce) {
            let Some((TriplePattern { predicate: NamedNodePattern::NamedNode(iri), .. }, _)) = only_head(rule) else {
                continue;
            };
            symmetric.extend(is_symmetry(rule).map(|()| (iri, rule.turn.stage)));
            let closure =
                Transitivity::of(rule).filter(|own| own.guard.patterns.is_empty() && own.guard.tests.is_empty());
            transitive.extend(closure.map(|closure| (iri.clone(), rule.turn.stage, !closure.is_irreflexive)));
        }
        Self(transitive.into_iter().filter(|(iri, stage, _)| symmetric.contains(&(iri, *stage))).collect())
    }

    /// The form of a rule that may derive its triples in any order.
    pub fn form_of(&self, rule: &Rule) -> Option<Form> {
        Transitivity::of(rule).map(Form::Transitivity).or_else(|| self.replacement(rule).map(Form::Replacement))
    }

    fn replacement(&self, rule: &Rule) -> Option<Replacement> {
        let (head, head_ends) = only_head(rule).filter(|_| !self.0.is_empty())?;
        let mut body = Conjunction::of(rule)?;
        let [first, second] = <[_; 2]>::try_from(std::mem::take(&mut body.patterns)).ok()?;
        [[&first, &second], [&second, &first]].into_iter().find_map(|[link, source]| {
            let (NamedNodePattern::NamedNode(equivalence), source_ends) = (&link.predicate, ends(source)?) else {
                return None;
            };
            let has = |is_reflexive| self.0.contains(&(equivalence.clone(), rule.turn.stage, is_reflexive));
            let side = (0..2).find(|side| head_ends[1 - side] == source_ends[1 - side])?;
            let ([old, new], linked) = ([source_ends[side], head_ends[side]], ends(link)?);
            let (is_forward, mut body) = (linked == [old, new], body.clone());
            body.take_inequality([old, new]);
            let takes_literals = !body.take_no_literal(new);
            let predicate = match &head.predicate {
                NamedNodePattern::NamedNode(iri) => Some(iri.clone()),
                NamedNodePattern::Variable(variable) if [old, new, head_ends[1 - side]].contains(&variable) => {
                    return None;
                }
                NamedNodePattern::Variable(_) => None,
            };
            let is_form =
                source.predicate == head.predicate && (is_forward || linked == [new, old]) && body.tests.is_empty();
            (is_form && (has(true) || has(false))).then(|| Replacement {
                equivalence: equivalence.clone(),
                is_forward,
                is_subject: side == 0,
                predicate,
                takes_literals,
                skips_equivalence: is_forward && has(true),
            })
        })
    }
}

fn is_symmetry(rule: &Rule) -> Option<()> {
    let ((head, [y, x]), mut body) = (only_head(rule)?, Conjunction::of(rule)?);
    _ = (body.take_inequality([x, y]), body.take_no_literal(y));
    let [pattern] = body.patterns.as_slice() else { return None };
    (pattern.predicate == head.predicate && ends(pattern)? == [x, y] && body.tests.is_empty()).then_some(())
}
