use super::layout::Layout;
use crate::algebra::TriplePattern;
use crate::diagnostic::{Code, Diagnostic, Error, Result, Setting, help};
use oxigraph::model::NamedNode;

/// Which graphs of a store the rules read, and which one gets the inferred triples.
#[derive(Clone, Debug)]
#[must_use]
pub struct Graphs {
    pub(crate) input: Vec<NamedNode>,
    pub(crate) output: NamedNode,
    pub(crate) replace: bool,
}

impl Graphs {
    /// Reads the default graph, and writes to `output`, which must be empty.
    pub fn new(output: NamedNode) -> Self {
        Self {
            input: Vec::new(),
            output,
            replace: false,
        }
    }

    /// Reads this graph, and any others given likewise, in place of the default graph.
    pub fn with_input(mut self, graph: NamedNode) -> Self {
        self.input.push(graph);
        self
    }

    /// Lets a successful run replace what the output graph holds.
    pub fn replace(mut self) -> Self {
        self.replace = true;
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.input.contains(&self.output) {
            return Err(Error::usage(format!(
                "the graph {} cannot be both input and output",
                self.output
            )));
        }
        Ok(())
    }

    pub(crate) fn layout<'a>(
        &self,
        templates: impl IntoIterator<Item = &'a TriplePattern>,
    ) -> Layout {
        Layout::new(templates, &self.input, Some(self.output.clone()))
    }

    pub(crate) fn not_empty(&self) -> Error {
        let error = Diagnostic::new(
            Code::GraphNotEmpty,
            format!("the graph {} is not empty", self.output),
        );
        error
            .advise(help![
                Setting::Replace.with_verb(),
                " to replace its triples, or choose another graph"
            ])
            .into()
    }
}

/// The warning for an input graph without triples. `None` is the default graph.
pub fn empty_input(graph: Option<&NamedNode>) -> Diagnostic {
    match graph {
        Some(name) => Diagnostic::new(Code::EmptyInput, format!("the input graph {name} is empty"))
            .advise("check its name, and that you are allowed to read it"),
        None => Diagnostic::new(
            Code::EmptyInput,
            "the input is the default graph, which is empty",
        )
        .advise(help![
            "if the data is in named graphs, choose them with ",
            Setting::InputGraph
        ]),
    }
}
