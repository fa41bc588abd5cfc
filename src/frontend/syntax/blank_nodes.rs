//! The blank nodes of one scope of a document.

use hashbrown::HashMap;
use oxigraph::model::BlankNode;

/// Gives every blank node a number, so that written labels and generated ones cannot clash.
#[derive(Default)]
pub struct BlankNodes {
    labelled: HashMap<String, BlankNode>,
    count: usize,
    /// Set where a label names a node of the data.
    pub keep_labels: bool,
}

impl BlankNodes {
    pub fn new_scope(&mut self) {
        self.labelled.clear();
    }

    pub fn fresh(&mut self) -> BlankNode {
        self.count += 1;
        BlankNode::new_unchecked(format!("b{}", self.count))
    }

    pub fn labelled(&mut self, label: &str) -> BlankNode {
        if self.keep_labels {
            return BlankNode::new_unchecked(&label[2..]);
        }
        if let Some(node) = self.labelled.get(label) {
            return node.clone();
        }
        let node = self.fresh();
        self.labelled.insert(label.to_owned(), node.clone());
        node
    }
}
