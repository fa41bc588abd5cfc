//! `sh:tempTriple`: a triple whose reifier has it is seen by all rules of the graph, and is in no result.
//!
//! Which triples those are is known only at the end. So all triples with a predicate that may be temporary
//! are [overlaid](super::overlay), and a last stage copies those that stay.

use super::order::RunOrder;
use super::overlay::{Overlay, private_predicate};
use super::reader::{Read, ShapesGraph, unsupported};
use crate::algebra::{
    Expression, Function, GraphPattern, GraphPatternExt, PatternExt, TermPattern, TriplePattern,
    View, any_triple, triple,
};
use crate::frontend::parsed::{ParsedBody, ParsedRule};
use crate::rule::{PRIVATE, Rule};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{Literal, NamedNode, NamedNodeRef, Variable};
use std::collections::BTreeSet;

const TEMP_TRIPLE: NamedNodeRef<'static> =
    NamedNodeRef::new_unchecked("http://www.w3.org/ns/shacl#tempTriple");

/// Changes nothing unless a rule marks triples as temporary.
pub fn keep_out_of_result(
    graph: &ShapesGraph<'_>,
    rules: &mut Vec<(RunOrder, ParsedRule)>,
    has_entailment: bool,
) -> Read<()> {
    let marks = |rule: &ParsedRule| {
        rule.templates()
            .any(|triple| has_predicate(triple, TEMP_TRIPLE))
    };
    let Some((_, marking)) = rules.iter().find(|(_, rule)| marks(rule)) else {
        return Ok(());
    };
    if has_entailment {
        return Err(
            unsupported("`sh:tempTriple` together with `sh:entailment`").at(marking.heading())
        );
    }
    let predicates = affected_predicates(rules).ok_or_else(|| {
        unsupported("a temporary triple whose predicate is not known before the run, beside a head with a variable predicate,")
            .at(marking.heading())
            .advise("name the predicate in the template: `$this :p ?value {| sh:tempTriple true |}`")
    })?;

    let helper =
        |predicate: &NamedNode| private_predicate(&["temporary", graph.set_name()], predicate);
    let overlay = Overlay(
        predicates
            .iter()
            .map(|predicate| (predicate.clone(), helper(predicate)))
            .collect(),
    );
    for (_, rule) in rules.iter_mut() {
        overlay.show_to(rule);
        overlay.catch_results_of(rule);
    }
    for predicate in predicates {
        rules.push((RunOrder::LAST, copying_rule(graph, &overlay, predicate)));
    }
    Ok(())
}

/// The predicates of all triples that may have to go: the reified ones, and those about reifiers.
/// `None` if there is no telling.
fn affected_predicates(rules: &[(RunOrder, ParsedRule)]) -> Option<BTreeSet<NamedNode>> {
    let mut predicates = BTreeSet::from([TEMP_TRIPLE.into_owned(), rdf::REIFIES.into_owned()]);
    let mut are_all_known = true;
    for (_, rule) in rules {
        let atoms = rule.atoms();
        let triples = rule
            .templates()
            .chain(atoms.iter().map(|atom| &atom.triple));
        let reifiers: Vec<_> = triples
            .filter(|triple| {
                has_predicate(triple, rdf::REIFIES) || has_predicate(triple, TEMP_TRIPLE)
            })
            .map(|triple| &triple.subject)
            .collect();
        for template in rule.templates() {
            let mut affected = Vec::new();
            if has_predicate(template, rdf::REIFIES) {
                affected.push(reified_predicate(rule, &template.object));
            }
            if reifiers.contains(&&template.subject) {
                affected.push(template.predicate_iri());
            }
            are_all_known &= affected.iter().all(Option::is_some);
            predicates.extend(affected.into_iter().flatten().cloned());
        }
    }
    if !are_all_known {
        for template in rules.iter().flat_map(|(_, rule)| rule.templates()) {
            predicates.insert(template.predicate_iri()?.clone());
        }
    }
    predicates.retain(|predicate| !predicate.as_str().starts_with(PRIVATE));
    Some(predicates)
}

/// The predicate of a triple term in a head, if the rule names it.
fn reified_predicate<'r>(rule: &'r ParsedRule, term: &'r TermPattern) -> Option<&'r NamedNode> {
    let (TermPattern::Variable(reified), ParsedBody::Sparql { pattern, .. }) = (term, &rule.body)
    else {
        return match term {
            TermPattern::Triple(triple) => triple.predicate_iri(),
            _ => None,
        };
    };
    let mut values = pattern.parts().filter_map(|part| match part {
        GraphPattern::Extend {
            variable,
            expression,
            ..
        } if variable == reified => Some(expression),
        _ => None,
    });
    match (values.next()?, values.next()) {
        (Expression::FunctionCall(Function::Triple, parts), None)
            if let Expression::NamedNode(iri) = &parts[1] =>
        {
            Some(iri)
        }
        _ => None,
    }
}

/// Gives a predicate the triples of its helper that are not temporary, nor about a reifier of one that is.
fn copying_rule(graph: &ShapesGraph<'_>, overlay: &Overlay, predicate: NamedNode) -> ParsedRule {
    let helper = |predicate: NamedNodeRef<'_>| overlay.0[&predicate.into_owned()].clone();
    let reifier = Variable::new_unchecked("reifier");
    let marked = |reified: TermPattern| {
        let reifies = triple(reifier.clone(), helper(rdf::REIFIES), reified);
        reifies.join(triple(
            reifier.clone(),
            helper(TEMP_TRIPLE),
            Literal::from(true),
        ))
    };
    let origin = graph.first_file().origin(
        &format!("the lasting triples of {predicate}"),
        format!("The inferred triples with {predicate} that are not temporary"),
    );
    let held = TriplePattern {
        predicate: helper(predicate.as_ref()).into(),
        ..any_triple("")
    };
    let head = TriplePattern {
        predicate: predicate.into(),
        ..any_triple("")
    };
    let reified = Variable::new_unchecked("reified");
    let about_reifier = triple(head.subject.clone(), helper(rdf::REIFIES), reified.clone())
        .join(marked(reified.into()));
    let body = View::All
        .read(vec![held])
        .filter_not_exists(marked(head.clone().into()))
        .filter_not_exists(about_reifier);
    Rule::new(vec![head], ParsedBody::from_pattern(body), origin)
}

fn has_predicate(triple: &TriplePattern, predicate: NamedNodeRef<'_>) -> bool {
    triple.predicate_iri().is_some_and(|iri| *iri == predicate)
}
