//! The canonical layout. It works on the parse tree, so shorthands, names and comments stay as written.

use crate::algebra::Operator;
use crate::frontend::syntax::{Grammar, Pair, Production as P};
use pest::Parser;
use pretty::{Arena, DocAllocator, DocBuilder};

const WIDTH: usize = 100;
const INDENT: isize = 2;

type Doc<'a> = DocBuilder<'a, Arena<'a>>;

/// Lays out a text that is known to parse.
pub fn lay_out(text: &str) -> String {
    let mut output = String::new();
    let mut rest = text;
    let mut previous = None;
    loop {
        let statement = Grammar::parse(P::NextStatement, rest)
            .ok()
            .and_then(|mut pairs| pairs.next());
        let Some(statement) = statement else {
            return output + rest;
        };
        let production = statement.as_rule();
        let start = statement.as_span().start();
        between_statements(&rest[..start], previous, production, &mut output);
        if production == P::EOI {
            return output;
        }
        let arena = Arena::new();
        let mut layout = Layout {
            arena: &arena,
            text: rest,
            position: start,
        };
        _ = layout.production(statement).render_fmt(WIDTH, &mut output);
        rest = &rest[layout.position..];
        previous = Some(production);
    }
}

/// A comment between two tokens.
struct Comment<'a> {
    text: &'a str,
    /// The line breaks since the token or comment before it.
    breaks_before: usize,
}

/// The comments in a gap between tokens, and the line breaks after the last.
fn comments(gap: &str) -> (Vec<Comment<'_>>, usize) {
    let mut found = Vec::new();
    let mut breaks = 0;
    for (index, line) in gap
        .split("\r\n")
        .flat_map(|part| part.split(['\n', '\r']))
        .enumerate()
    {
        breaks += usize::from(index > 0);
        if let Some(start) = line.find('#') {
            found.push(Comment {
                text: line[start..].trim_end(),
                breaks_before: std::mem::take(&mut breaks),
            });
        }
    }
    (found, breaks)
}

/// Directives of one kind stand together, and all else is set apart by an empty line.
fn between_statements(gap: &str, previous: Option<P>, next: P, output: &mut String) {
    let (comments, breaks_after) = comments(gap);
    let mut comments = comments.into_iter().peekable();
    if let Some(previous) = previous {
        if let Some(trailing) = comments.next_if(|comment| comment.breaks_before == 0) {
            output.extend([" ", trailing.text]);
        }
        output.push('\n');
        let is_apart = match comments.peek() {
            Some(comment) if comment.breaks_before > 1 => true,
            None if next == P::EOI => false,
            _ => class(previous).is_none() || class(previous) != class(next),
        };
        if is_apart {
            output.push('\n');
        }
    }
    let has_comments = comments.peek().is_some();
    for (index, comment) in comments.enumerate() {
        output.extend([
            if index > 0 && comment.breaks_before > 1 {
                "\n"
            } else {
                ""
            },
            comment.text,
            "\n",
        ]);
    }
    if has_comments && breaks_after > 1 && next != P::EOI {
        output.push('\n');
    }
}

/// Short statements of one class may follow one another without a blank line.
fn class(production: P) -> Option<P> {
    match production {
        P::BaseDecl | P::PrefixDecl | P::VersionDecl => Some(P::PrefixDecl),
        P::ImportsDecl | P::Declaration => Some(production),
        _ => None,
    }
}

#[derive(Clone, Copy)]
enum Space {
    None,
    One,
    /// A space, or a new line if the group does not fit on one.
    Line,
    /// Nothing, or a new line if the group does not fit on one.
    TightLine,
}

struct Layout<'a> {
    arena: &'a Arena<'a>,
    text: &'a str,
    /// The end of the last token.
    position: usize,
}

impl<'a> Layout<'a> {
    fn production(&mut self, pair: Pair<'a>) -> Doc<'a> {
        let production = pair.as_rule();
        let span = pair.as_span();
        let mut parts: Vec<_> = pair.into_inner().collect();
        match production {
            P::ANON | P::NIL => {
                self.position = span.end();
                let comments = self.comments(span.as_str());
                let (open, close) = if production == P::ANON {
                    ("[", "]")
                } else {
                    ("(", ")")
                };
                let inside = comments.map_or(self.arena.nil(), |comments| {
                    comments + self.arena.hardline()
                });
                self.arena.text(open) + inside + close
            }
            _ if parts.is_empty() => {
                self.position = span.end();
                self.token(production, span.as_str())
            }
            P::Template | P::Body => {
                parts.retain(|part| part.as_rule() != P::Dot);
                self.enclosed(production, parts, Space::Line)
            }
            P::Triples | P::BlankNodePropertyList | P::AnnotationBlock => {
                let mut next = None;
                parts.reverse();
                parts.retain(|part| {
                    next.replace(part.as_rule()) == Some(P::Property)
                        || part.as_rule() != P::Semicolon
                });
                parts.reverse();
                match production {
                    P::Triples => self.sequence(production, parts).nest(INDENT).group(),
                    _ => self.enclosed(production, parts, Space::Line),
                }
            }
            P::Collection | P::Aggregates => self.enclosed(production, parts, Space::Line),
            P::Arguments | P::Bracketted => self.enclosed(production, parts, Space::TightLine),
            P::Property if parts.iter().any(|part| part.as_rule() == P::Comma) => {
                self.sequence(production, parts).nest(INDENT).group()
            }
            P::Expression | P::Conjunction => self.sequence(production, parts).group(),
            _ => self.sequence(production, parts),
        }
    }

    fn token(&self, production: P, text: &'a str) -> Doc<'a> {
        let built_in =
            || Operator::built_ins().find(|operator| operator.symbol.eq_ignore_ascii_case(text));
        match production {
            P::BuiltInName => self
                .arena
                .text(built_in().map_or(text, |operator| operator.symbol)),
            P::BooleanLiteral | P::AT_BASE | P::AT_PREFIX => self.arena.text(text.to_lowercase()),
            P::Var => self.arena.text("?") + &text[1..],
            _ if production != P::A && text.bytes().all(|byte| byte.is_ascii_alphabetic()) => {
                self.arena.text(text.to_uppercase())
            }
            _ => self.arena.text(text),
        }
    }

    /// The first and last parts are brackets, and what is between them is indented if it does not fit.
    fn enclosed(&mut self, production: P, mut parts: Vec<Pair<'a>>, padding: Space) -> Doc<'a> {
        let Some(close) = parts.pop().filter(|_| !parts.is_empty()) else {
            return self.arena.nil();
        };
        let open = self.production(parts.remove(0));
        let ends_in_triples = parts
            .last()
            .is_some_and(|last| last.as_rule() == P::Triples);
        let mut inside = self.arena.nil();
        let mut padding_after = padding;
        match parts.first() {
            Some(first) => inside = self.space(padding, first) + self.sequence(production, parts),
            None => {
                padding_after = if matches!(production, P::Template | P::Body) {
                    Space::One
                } else {
                    Space::None
                }
            }
        }
        if ends_in_triples {
            inside += self.arena.text(" .").flat_alt(self.arena.nil());
        }
        let end = match self.comments(&self.text[self.position..close.as_span().start()]) {
            Some(comments) => comments.nest(INDENT) + self.arena.hardline(),
            None => self.blank(padding_after),
        };
        (open + inside.nest(INDENT) + end + self.production(close)).group()
    }

    fn sequence(&mut self, production: P, parts: Vec<Pair<'a>>) -> Doc<'a> {
        let mut doc = self.arena.nil();
        let mut previous = None;
        for part in parts {
            if let Some(previous) = previous.replace(part.as_rule()) {
                if previous == P::Triples {
                    doc += " .";
                }
                doc += self.space(space_between(production, previous, part.as_rule()), &part);
            }
            doc += self.production(part);
        }
        doc
    }

    /// What goes before `next`. A comment ends its line, whatever else was meant to stand there.
    fn space(&self, space: Space, next: &Pair<'a>) -> Doc<'a> {
        match self.comments(&self.text[self.position..next.as_span().start()]) {
            Some(comments) => comments + self.arena.hardline(),
            None => self.blank(space),
        }
    }

    fn blank(&self, space: Space) -> Doc<'a> {
        match space {
            Space::None => self.arena.nil(),
            Space::One => self.arena.space(),
            Space::Line => self.arena.line(),
            Space::TightLine => self.arena.line_(),
        }
    }

    fn comments(&self, gap: &'a str) -> Option<Doc<'a>> {
        let each = comments(gap).0.into_iter().map(|comment| {
            // Of no width, so that a comment does not make the code before it break.
            let text = self.arena.alloc(pretty::Doc::BorrowedText(comment.text));
            let text = DocBuilder(self.arena, pretty::Doc::RenderLen(0, text).into());
            (if comment.breaks_before == 0 {
                self.arena.space()
            } else {
                self.arena.hardline()
            }) + text
        });
        each.reduce(|all, next| all + next)
    }
}

fn space_between(production: P, previous: P, next: P) -> Space {
    match (production, previous, next) {
        (P::Template | P::Body | P::Collection, ..) | (_, _, P::Or | P::And) => Space::Line,
        // Without the space, `- 1` would be one token.
        (P::Declaration, P::Comma, _) | (P::Unary, _, P::NumericLiteral) => Space::One,
        (_, P::Comma | P::Semicolon, _) => Space::Line,
        (
            P::Path
            | P::RdfLiteral
            | P::Unary
            | P::BuiltInCall
            | P::FunctionCall
            | P::IriOrFunction,
            ..,
        )
        | (_, P::OpenParen, _)
        | (_, _, P::Comma | P::OpenParen | P::CloseParen)
        | (P::Filter, _, P::Bracketted) => Space::None,
        _ => Space::One,
    }
}
