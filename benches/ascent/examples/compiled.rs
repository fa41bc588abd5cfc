//! The recursive workloads as programs that Ascent compiles. Reads `data.nt` unchecked, and prints the new triples.

use ascent::ascent;
use indexmap::IndexSet;
use std::error::Error;
use std::io::{BufWriter, Write, stdout};

type Node = u32;

ascent! {
    struct Ancestors;
    relation parent(Node, Node);
    relation ancestor(Node, Node);
    ancestor(child, above) <-- parent(child, above);
    ancestor(child, top) <-- parent(child, above), ancestor(above, top);
}

ascent! {
    struct Transitive;
    relation link(Node, Node);
    link(from, to) <-- link(from, via), link(via, to);
}

ascent! {
    struct Generations;
    relation parent(Node, Node);
    relation peer(Node, Node);
    peer(one, other) <-- parent(one, above), parent(other, above);
    peer(one, other) <-- peer(left, right), parent(one, left), parent(other, right);
}

fn main() -> Result<(), Box<dyn Error>> {
    let data = std::fs::read_to_string("data.nt")?;
    let mut nodes = IndexSet::<&str, foldhash::fast::RandomState>::default();
    let mut edges = Vec::new();
    for line in data.lines() {
        let mut ends = line
            .split(' ')
            .step_by(2)
            .map(|term| nodes.insert_full(term).0 as Node);
        edges.push(ends.next().zip(ends.next()).ok_or("a line has no triple")?);
    }

    let (name, known, pairs) = match std::env::args().nth(1).as_deref() {
        Some("closure" | "chain") => {
            let mut program = Ancestors {
                parent: edges,
                ..Ancestors::default()
            };
            program.run();
            ("anc", 0, program.ancestor)
        }
        Some("nonlinear") => {
            let (known, mut program) = (
                edges.len(),
                Transitive {
                    link: edges,
                    ..Transitive::default()
                },
            );
            program.run();
            ("p", known, program.link)
        }
        Some("samegen") => {
            let mut program = Generations {
                parent: edges,
                ..Generations::default()
            };
            program.run();
            ("sg", 0, program.peer)
        }
        _ => return Err("name a workload: closure, chain, nonlinear or samegen".into()),
    };

    let (mut out, predicate) = (
        BufWriter::with_capacity(1 << 18, stdout().lock()),
        format!(" <http://example/{name}> "),
    );
    for &(subject, object) in &pairs[known..] {
        out.write_all(nodes[subject as usize].as_bytes())?;
        out.write_all(predicate.as_bytes())?;
        out.write_all(nodes[object as usize].as_bytes())?;
        out.write_all(b" .\n")?;
    }
    Ok(out.flush()?)
}
