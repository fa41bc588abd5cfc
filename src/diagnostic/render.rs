//! Draws a diagnostic in the manner of rustc.

use super::code::Code;
use super::excerpt::Excerpt;
use super::fix::Replaced;
use super::help::Help;
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

/// All that a diagnostic says.
#[derive(Clone, Debug)]
pub struct Parts {
    pub code: Code,
    pub message: String,
    /// The first is the place of the problem; the others give context.
    pub labels: Vec<(Excerpt, String)>,
    pub notes: Vec<String>,
    /// The text of `help_parts`, in the spelling that was last asked for.
    pub help: Option<String>,
    pub help_parts: Help,
    pub fix: Option<(Replaced, String)>,
    /// Whether it says only that a sound file holds something else than rules, such as data or a query.
    pub finds_no_rules: bool,
}

pub fn render(diagnostic: &Parts, renderer: &Renderer) -> String {
    let level = if diagnostic.code.kind().is_some() {
        Level::ERROR
    } else {
        Level::WARNING
    };
    let mut group = Group::with_title(
        level
            .primary_title(&diagnostic.message)
            .id(diagnostic.code.id()),
    );
    let mut kind = AnnotationKind::Primary;
    // Labels on one line share a snippet.
    let lines = diagnostic.labels.chunk_by(|(a, _), (b, _)| {
        (a.location.file(), a.location.line(), &a.text)
            == (b.location.file(), b.location.line(), &b.text)
    });
    for labels in lines {
        let place = &labels[0].0;
        let location = &place.location;
        let mut snippet = Snippet::source(&place.text).line_start(location.line());
        if place.starts_line {
            snippet = snippet.path(location.file());
        } else {
            let origin = Origin::path(location.file()).line(location.line());
            group = group.element(origin.char_column(location.column()));
        }
        for (place, text) in labels {
            let label = Some(text.as_str()).filter(|text| !text.is_empty());
            snippet = snippet.annotation(kind.span(place.underline.clone()).label(label));
            kind = AnnotationKind::Context;
        }
        if place.starts_line || !place.text.is_empty() {
            group = group.element(snippet);
        }
    }
    let notes = diagnostic
        .notes
        .iter()
        .map(|note| Level::NOTE.message(note));
    let help = diagnostic.help.iter().map(|help| Level::HELP.message(help));
    renderer.render(&[group.elements(notes.chain(help))])
}
