//! SHACL rules, as the Advanced Features Note and SHACL 1.2 define them. Each becomes one `CONSTRUCT`.

mod all_rules;
mod attached;
mod base_graph;
mod derived;
mod entailment;
mod expressions;
mod files;
mod fold;
mod functions;
mod helpers;
mod model;
mod order;
mod overlay;
mod paths;
mod prebind;
mod prefixes;
mod queries;
mod reader;
mod rule;
mod shapes;
mod sparql_rule;
mod targets;
mod temporary;
mod validation;

use super::input::ParseOptions;
use super::parsed::ParsedRule;
use super::srl::SrlRule;
use crate::diagnostic::{Report, Result};
use crate::rule::Shapes;
use crate::text::Names;
use all_rules::rules_of;
pub use files::{ShapesFiles, is_srl};
pub use fold::{Folded, fold_constant_rules};
pub use helpers::{any_nodes, constant_triple, copy_in_shapes_graph, listing_triple, lists};
use reader::ShapesGraph;
pub use reader::this;
pub use shapes::{Check, Inner, ShapeChecks};
use std::sync::Arc;
pub use validation::{ShapeSet, read_for_validation, unless_shex};

/// What a shapes graph brings to a rule set.
pub struct ShaclRules {
    pub rules: Vec<ParsedRule>,
    /// That of the built-in sets of `sh:entailment`.
    pub data: Option<SrlRule>,
    pub names: Names,
    pub shapes: Shapes,
}

pub fn has_rules(files: &ShapesFiles) -> bool {
    attached::has_rules(&ShapesGraph::new(&files.graph, &files.files, false))
}

/// Fails if the graph has no rules. Any other problem goes to the report.
pub fn read(files: ShapesFiles, options: &ParseOptions, report: &mut Report) -> Result<ShaclRules> {
    let graph = ShapesGraph::new(&files.graph, &files.files, options.strict);
    if !attached::has_rules(&graph) {
        return Err(files.without_rules().into());
    }
    let (rules, data) = rules_of(&graph, None, options, report);
    let names = graph.names();
    let name = graph.first_file().name.to_owned();
    drop(graph);
    let shapes = Shapes {
        name,
        graph: Arc::new(files.graph),
        has_shacl_rules: true,
        is_data: false,
    };
    Ok(ShaclRules {
        rules,
        data,
        names,
        shapes,
    })
}
