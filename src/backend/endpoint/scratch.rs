//! The scratch graphs of a run.

use oxigraph::model::NamedNode;

/// The start of the name of every scratch graph.
pub const SCRATCH: &str = "urn:sparule:scratch:";

/// Names scratch graphs, and remembers which are still to be dropped.
pub struct ScratchGraphs {
    run: String,
    names_made: usize,
    /// The graphs that may hold triples, oldest first.
    live: Vec<NamedNode>,
    /// The live graphs that the next request drops.
    discarded: Vec<NamedNode>,
}

impl ScratchGraphs {
    pub fn new(run: String) -> Self {
        Self {
            run,
            names_made: 0,
            live: Vec::new(),
            discarded: Vec::new(),
        }
    }

    pub fn log_name(&self) -> NamedNode {
        NamedNode::new_unchecked(format!("{SCRATCH}{}:log", self.run))
    }

    /// No name is used twice, so a request that the server carries out late cannot undo a later one.
    pub fn new_name(&mut self, purpose: &str) -> NamedNode {
        self.names_made += 1;
        NamedNode::new_unchecked(format!(
            "{SCRATCH}{}:{purpose}-{}",
            self.run, self.names_made
        ))
    }

    /// Notes that an update is about to write to a graph, which need not be a scratch graph.
    pub fn note_written(&mut self, graph: &NamedNode) {
        if graph.as_str().starts_with(SCRATCH) && !self.live.contains(graph) {
            self.live.push(graph.clone());
        }
    }

    /// Has the next request drop a graph, if anything was sent to it. A `DROP` cannot test its
    /// sequence number, so no update that reads the graph may be unconfirmed.
    pub fn discard(&mut self, graph: NamedNode) {
        if self.live.contains(&graph) {
            self.discarded.push(graph);
        }
    }

    pub fn take_discarded(&mut self) -> Vec<NamedNode> {
        std::mem::take(&mut self.discarded)
    }

    pub fn note_dropped(&mut self, graph: &NamedNode) {
        self.live.retain(|live| live != graph);
    }

    pub fn live(&self) -> &[NamedNode] {
        &self.live
    }
}

pub fn drop_of(graph: &NamedNode) -> String {
    format!("DROP SILENT GRAPH {graph}")
}
