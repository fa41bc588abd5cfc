//! The start of a Turtle or TriG file, for as long as it is plain Turtle or TriG 1.1, which most files are to their end.
//!
//! One thread parses a block while another unzips the next and stores the last. Oxigraph's parser takes over at the
//! first statement that is anything else, and so reports all errors. `docs/performance.md` has the gain.

mod statements;
mod terms;

use super::options::ReadOptions;
use super::sink::Sink;
use super::tally::Tally;
use super::tracker::Start;
use crate::diagnostic::Result;
use crate::graph::{DEFAULT_GRAPH, Id, LOOKAHEAD, in_graph};
use crate::limits;
use crate::text::read_error;
use statements::Block;
use std::io::Read;
pub use terms::Prologue;
use terms::{Number, Token};

/// Bytes parsed at a time; few enough for their terms to stay in cache.
const BLOCK: usize = 1 << 18;
/// A statement that does not end within so many bytes is left to Oxigraph, which knows the limit on a term.
const LONGEST_STATEMENT: usize = limits::TERM_BYTES / 4;

/// Returns the bytes that were read but not parsed, and where they start.
pub fn load(
    options: &ReadOptions,
    name: &str,
    reader: &mut dyn Read,
    prologue: &mut Prologue,
    sink: &mut Sink<'_>,
    tally: &mut Tally,
) -> Result<(Vec<u8>, Start)> {
    let mut read = |buffer: &mut Vec<u8>, bytes: usize| {
        buffer.reserve(bytes);
        reader
            .take(bytes as u64)
            .read_to_end(buffer)
            .map_err(|cause| read_error(name, cause))
    };
    let mut bytes = Vec::new();
    let mut ahead = Vec::new();
    let mut start = Start::default();
    let mut parsed = Block::default();
    let mut ready = Block::default();
    let hasher = sink.graph.terms.hasher();
    let mut is_last = read(&mut bytes, BLOCK)? < BLOCK;
    let mut store = |block: &Block, sink: &mut Sink<'_>| store(block, options, sink, tally);
    sink.has_anonymous_nodes = false;
    loop {
        let mut length = 0;
        let wanted = BLOCK.max(bytes.len() - BLOCK.min(bytes.len()));
        let mut parse = || {
            length = parsed.parse(&bytes, is_last, prologue, &hasher);
            start.pass(&bytes[..length]);
        };
        let was_last = is_last;
        let next_is_last = if was_last {
            parse();
            store(&ready, sink).map(|()| true)
        } else {
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| parse());
                store(&ready, sink)?;
                Ok(read(&mut ahead, wanted)? < wanted)
            })
        };
        is_last = next_is_last?;
        std::mem::swap(&mut parsed, &mut ready);
        bytes.drain(..length);
        let is_stuck = was_last || bytes.len() > LONGEST_STATEMENT / 2;
        bytes.append(&mut ahead);
        if is_stuck {
            store(&ready, sink)?;
            sink.has_anonymous_nodes = true;
            return Ok((bytes, start));
        }
    }
}

fn store(
    block: &Block,
    options: &ReadOptions,
    sink: &mut Sink<'_>,
    tally: &mut Tally,
) -> Result<()> {
    let terms = &block.terms;
    let is_wanted = |predicate: Number| match &terms.tokens[predicate as usize] {
        Token::Named(range, _) => {
            options.wants(&terms.text.as_bytes()[range.start + 1..range.end - 1])
        }
        _ => true,
    };
    let mut kept = Vec::with_capacity(block.triples.len());
    let mut is_needed = vec![false; terms.tokens.len()];
    for (position, &([subject, predicate, object], _)) in block.triples.iter().enumerate() {
        let graph = block.graph_of(position);
        let is_in_graph = options.keeps(graph.map(|name| terms.text_of(name).as_bytes()));
        let is_kept = is_in_graph && is_wanted(predicate);
        kept.push(is_kept);
        is_needed[predicate as usize] |= is_in_graph;
        is_needed[subject as usize] |= is_kept;
        is_needed[object as usize] |= is_kept;
        if let Some(name) = graph.filter(|_| is_in_graph) {
            is_needed[name as usize] |= options.keeps_graph_names;
            tally.has_named_graphs = true;
        }
        tally.read += usize::from(is_in_graph);
    }
    let named = terms
        .tokens
        .iter()
        .enumerate()
        .filter_map(|(number, token)| match token {
            Token::Named(range, hash) if is_needed[number] => {
                Some((number, &terms.text[range.clone()], *hash))
            }
            _ => None,
        });
    let dictionary = &mut sink.graph.terms;
    let mut ids = vec![Id::NONE; terms.tokens.len()];
    for chunk in Vec::from_iter(named).chunks(LOOKAHEAD) {
        dictionary.warm(chunk.iter().map(|&(.., hash)| hash));
        for &(number, text, hash) in chunk.iter() {
            ids[number] = dictionary.insert_hashed(text, hash);
        }
    }
    // Blank nodes are numbered in the order of the triples.
    let mut id = |number: u32| {
        let id = &mut ids[number as usize];
        if *id == Id::NONE {
            *id = match &terms.tokens[number as usize] {
                Token::Labelled(range) => sink.blank_node(&terms.text[range.clone()]),
                Token::Anonymous => sink.graph.terms.mint(),
                Token::Named(..) => Id::NONE,
            };
        }
        *id
    };
    let mut quads = Vec::with_capacity(kept.len());
    for (position, (&(triple, _), is_kept)) in block.triples.iter().zip(kept).enumerate() {
        let name = block
            .graph_of(position)
            .filter(|_| options.keeps_graph_names);
        let quad = in_graph(name.map_or(DEFAULT_GRAPH, &mut id))(triple.map(&mut id));
        if is_kept {
            quads.push(quad);
        }
    }
    sink.add_quads(quads)
}
