//! The runs that end in an [`Inquiry`] and publish nothing: by queries alone, or after rules.

use super::backend::EndpointBackend;
use super::fault::{Fate, untrustworthy};
use super::inquiry::Inquiry;
use super::run::{Derive, EndpointRun, portability};
use super::session::Session;
use super::signs::{recognise, with_signs};
use super::spellings::may_be_respelled;
use super::workspace::Workspace;
use crate::algebra::{Function, GraphPattern, GraphPatternExt, any_triple, call};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::dialect::{Dialect, Layout, Target, empty_input, union};
use crate::graph::Graph;
use crate::rule::Rule;
use oxigraph::model::{Literal, Variable};

/// Puts its queries to a store.
type Ask<'f, T> = dyn FnMut(&mut Inquiry<'_, '_, '_>) -> Result<T> + 'f;

impl EndpointRun<'_> {
    /// Whether the store has `LANGDIR`. If not, none of its literals has a direction.
    pub fn knows_directions(&self) -> Result<bool> {
        let mut client = self.client()?;
        let mut session = Session::new(&mut client, &self.program.context.names.prefixes);
        let direction = call(Function::LangDir, [Literal::from("a").into()]);
        match session.select(
            &GraphPattern::default().extend(Variable::new_unchecked("direction"), direction),
        ) {
            Ok(_) => Ok(true),
            Err(_) if session.last_failure().is_some_and(Fate::is_rejection) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Sends no update. `None` if one of the `queries` needs a scratch graph on this store. Also returns warnings.
    pub fn ask_only<T>(
        &self,
        queries: &[Rule],
        ask: &mut Ask<'_, T>,
    ) -> Result<Option<(T, Vec<Diagnostic>)>> {
        let mut layout = Layout::new([], &self.graphs.input, None);
        if let [only] = layout.input.as_slice() {
            layout.merged.clone_from(only);
        } else if queries.iter().any(Rule::has_path) {
            return Ok(None);
        }
        // Nothing is derived, and `None` would stand for the default graph.
        layout.derived.clone_from(&layout.input[0]);

        let mut client = self.client()?;
        let mut session = Session::new(&mut client, &self.program.context.names.prefixes);
        let dialect = self.dialect_without_probes(&mut session)?;
        if dialect.capabilities.needs_stored_focus_nodes {
            return Ok(None);
        }
        let Ok(mut warnings) = portability(queries, &dialect) else {
            return Ok(None);
        };
        warnings.extend(may_be_respelled(queries));
        for graph in &layout.input {
            let first_triple = session.select(&union(&any_triple(""), [graph.clone()]).first())?;
            if first_triple.is_some_and(|solutions| solutions.is_empty()) {
                warnings.push(empty_input(graph.as_ref()));
            }
        }
        let mut workspace = Workspace {
            session: &mut session,
            layout,
            dialect,
        };
        match ask(&mut Inquiry::new(&mut workspace, false)) {
            Ok(answer) => Ok(Some((answer, warnings))),
            Err(error) => Err(warnings.into_iter().fold(error, Error::and)),
        }
    }

    /// Probes need a graph to write to. So a store that shows no sign gets the rewrites of both kinds that it may be.
    fn dialect_without_probes(&self, session: &mut Session<'_>) -> Result<Dialect> {
        let signs = session
            .select(&with_signs(GraphPattern::default()))?
            .unwrap_or_default();
        if signs.is_empty() {
            let message = "the endpoint has no solution for a query that always has one";
            return Err(untrustworthy(
                message.into(),
                "check that the URL is that of a SPARQL service",
            ));
        }
        let product = recognise(session, &signs);
        Ok(
            match self
                .target_to_switch_to(Some(product))?
                .or(self.endpoint.target)
            {
                Some(target) => Dialect::from(target),
                None => {
                    let mut dialect = Dialect::from(Target::Oxigraph);
                    dialect
                        .rewrites
                        .extend(Dialect::from(Target::Jena).rewrites);
                    dialect
                }
            },
        )
    }

    /// Adds a graph to the input and derives, in scratch graphs that are dropped afterwards. Also returns warnings.
    ///
    /// `further` has the rules that `derive` runs beside the program's, and the queries of `ask`.
    pub fn ask_after<T>(
        &self,
        additions: &Graph,
        further: &[Rule],
        derive: &mut Derive<'_>,
        ask: &mut Ask<'_, T>,
    ) -> Result<(T, Vec<Diagnostic>)> {
        let rules = [self.program.rules.as_slice(), further].concat();
        let additions = Some(additions).filter(|graph| !graph.is_empty());
        self.with_session(&mut self.client()?, |session, warnings| {
            let mut ready = self.set_up(session, &rules, additions, warnings)?;
            let counts_by_rule = self.counts_by_rule();
            let mut backend =
                EndpointBackend::new(&mut ready.workspace, &mut ready.accumulator, counts_by_rule);
            warnings.extend(derive(&mut backend)?.warnings);
            warnings.extend(ready.empty_inputs);
            ask(&mut Inquiry::new(&mut ready.workspace, true))
        })
    }
}
