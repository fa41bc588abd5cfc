//! N-Triples and N-Quads, in blocks. One thread reads them, any others parse them, and one stores them in order.
//!
//! Most lines of a dump are canonical, so a line is only cut at its spaces. Any other goes to Oxigraph's
//! parser, which also reports all errors. `docs/performance.md` has the gain.

mod canonical;
mod parse;

use super::blocks::Blocks;
use super::options::ReadOptions;
use super::sink::Sink;
use super::tally::Tally;
use super::tracker::{explain, unclosed};
use crate::diagnostic::{Excerpt, Result};
use crate::graph::{DEFAULT_GRAPH, Id, LOOKAHEAD, in_graph};
use crate::limits::too_deep;
pub use canonical::is_canonical;
use oxigraph::io::RdfParser;
use parse::{Block, Problem};
use std::io::Read;

const BLOCKS_AT_ONCE: usize = 8;

pub fn load(
    options: &ReadOptions,
    parser: &RdfParser,
    name: &str,
    reader: impl Read,
    sink: &mut Sink<'_>,
    tally: &mut Tally,
) -> Result<()> {
    let mut source = Blocks::new(name, reader);
    let hasher = &sink.graph.terms.hasher();
    let [mut filling, mut parsed] =
        [(); 2].map(|()| Vec::from_iter((0..BLOCKS_AT_ONCE).map(|_| Block::default())));
    let mut store = Store {
        name,
        sink,
        tally,
        lenient: options.lenient,
        lines: 0,
    };
    let mut ready = 0;
    let mut outcome = Ok(());
    while outcome.is_ok() {
        let mut filled = 0;
        let mut stored = Ok(());
        outcome = rayon::in_place_scope(|scope| {
            if ready > 0 {
                scope.spawn(|_| {
                    stored = parsed[..ready]
                        .iter()
                        .try_for_each(|block| store.block(block));
                });
            }
            for block in &mut filling {
                if !source.fill(&mut block.bytes)? {
                    break;
                }
                filled += 1;
                // A small file is not worth waking a thread for.
                if source.is_done() {
                    block.parse(options, parser, hasher);
                } else {
                    scope.spawn(move |_| block.parse(options, parser, hasher));
                }
            }
            Ok(())
        });
        stored?;
        std::mem::swap(&mut filling, &mut parsed);
        ready = filled;
        if filled < BLOCKS_AT_ONCE {
            break;
        }
    }
    for block in parsed[..ready].iter() {
        store.block(block)?;
    }
    outcome
}

struct Store<'a, 's> {
    name: &'a str,
    sink: &'a mut Sink<'s>,
    tally: &'a mut Tally,
    lenient: bool,
    /// The number of lines in the blocks so far.
    lines: usize,
}

impl Store<'_, '_> {
    fn block(&mut self, block: &Block) -> Result<()> {
        let Self {
            name, sink, tally, ..
        } = self;
        for (line, problem) in &block.problems {
            let line = self.lines + line + 1;
            match problem {
                Problem::TooDeep => {
                    return Err(too_deep().at(Excerpt::unquoted(name, line, 1)).into());
                }
                Problem::Unclosed(text, at) => {
                    tally.failed(self.lenient, || unclosed(name, line, text, *at))?;
                }
                Problem::Syntax(text, error) => tally.failed(self.lenient, || {
                    let at = error
                        .location()
                        .map_or(0..0, |at| at.start.offset as usize..at.end.offset as usize);
                    explain(name, line, text, at, error)
                })?,
            }
        }
        let mut ids = Vec::with_capacity(block.tokens.len());
        for chunk in block.tokens.chunks(LOOKAHEAD) {
            sink.graph.terms.warm(chunk.iter().map(|token| token.hash));
            ids.extend(chunk.iter().map(|token| {
                let bytes = &block.bytes[token.range.clone()];
                let text = || str::from_utf8(bytes).unwrap_or_default();
                match bytes {
                    _ if !token.is_canonical => Id::NONE,
                    [b'_', ..] => sink.blank_node(text()),
                    _ => {
                        let terms = &mut sink.graph.terms;
                        terms
                            .find_hashed(bytes, token.hash)
                            .unwrap_or_else(|| terms.insert_new(text(), token.hash))
                    }
                }
            }));
        }
        let id = |number: u32| ids[number as usize];
        let triples = block.triples.iter().map(|triple| triple.map(id));
        if sink.keeps_graph_names {
            let graphs = block
                .graphs
                .iter()
                .map(|name| name.map_or(DEFAULT_GRAPH, id));
            sink.add_quads(
                triples
                    .zip(graphs)
                    .map(|(triple, graph)| in_graph(graph)(triple)),
            )?;
        } else {
            sink.add(&Vec::from_iter(triples))?;
        }
        let mut others = Vec::new();
        for (line, quad) in &block.others {
            let place = || Excerpt::unquoted(name, self.lines + line + 1, 1);
            others.push(
                sink.quad(quad.as_ref())
                    .map_err(|error| error.at(place()))?,
            );
        }
        tally.read += block.triples.len() + others.len() + block.unwanted;
        tally.has_named_graphs |= block.has_named_graphs;
        self.lines += block.lines;
        sink.add_quads(others)
    }
}
