//! What the server tells of a document, in the protocol's words.

use super::document::Document;
use super::hover::Markup;
use crate::cli::advice::with_flags;
use serde_json::{Value, json};
use sparule::outline::{CompletionKind, Outline};
use sparule::{Checker, Diagnostic, Location, RuleParser};
use std::collections::HashMap;

/// The editor asks again as more is typed.
const MOST_COMPLETIONS: usize = 200;

// The protocol's numbers.
const WHOLE_TEXT_SYNC: u8 = 1;
const ERROR: u8 = 1;
const WARNING: u8 = 2;
const FUNCTION_SYMBOL: u8 = 12;

fn item_kind(kind: CompletionKind) -> u8 {
    match kind {
        CompletionKind::Function => 3,
        CompletionKind::Variable => 6,
        CompletionKind::Prefix => 9,
        CompletionKind::Keyword => 14,
        _ => 21,
    }
}

pub fn capabilities() -> Value {
    json!({
        "textDocumentSync": { "openClose": true, "change": WHOLE_TEXT_SYNC, "save": true },
        "codeActionProvider": true,
        "completionProvider": { "triggerCharacters": [":", "?"] },
        "definitionProvider": true,
        "documentFormattingProvider": true,
        "documentSymbolProvider": true,
        "hoverProvider": true,
        "referencesProvider": true,
    })
}

/// Gives `None` if the parameters do not fit.
type Handler = fn(&View<'_>, &Value) -> Option<Value>;

pub fn handler(method: &str) -> Option<Handler> {
    Some(match method.strip_prefix("textDocument/")? {
        "codeAction" => |view, parameters| view.fixes(&parameters["range"]),
        "completion" => |view, parameters| Some(view.completions(view.cursor(parameters)?)),
        "definition" => |view, parameters| {
            Some(
                view.places(&view.outline().derivers(view.cursor(parameters)?))
                    .into(),
            )
        },
        "documentSymbol" => |view, _| Some(view.symbols()),
        "formatting" => |view, _| Some(view.formatting().into()),
        "hover" => |view, parameters| Some(view.hover(view.cursor(parameters)?).into()),
        "references" => |view, parameters| view.references(parameters),
        _ => return None,
    })
}

pub struct View<'a> {
    pub document: &'a Document,
    pub parser: &'a RuleParser,
    pub checker: &'a Checker,
    pub markup: Markup,
}

impl View<'_> {
    fn outline(&self) -> &Outline {
        self.document
            .outline
            .get_or_init(|| self.read_by(self.parser))
    }

    fn read_by(&self, parser: &RuleParser) -> Outline {
        Outline::new(
            parser,
            self.checker,
            &self.document.path,
            &self.document.text,
        )
    }

    fn cursor(&self, parameters: &Value) -> Option<(usize, usize)> {
        self.document.position_from(&parameters["position"])
    }

    pub fn diagnostics(&self) -> Vec<Value> {
        self.outline()
            .diagnostics()
            .iter()
            .map(|diagnostic| self.diagnostic(&with_flags(diagnostic)))
            .collect()
    }

    /// One in another file is shown at the top of this one.
    fn diagnostic(&self, diagnostic: &Diagnostic) -> Value {
        let mut lines = vec![diagnostic.message().to_owned()];
        let mut range = self.document.between((1, 1), (1, usize::MAX));
        match diagnostic
            .labels()
            .map(|(place, _)| place)
            .find(|place| self.document.holds(place))
        {
            Some(place) => range = self.document.range(place),
            None => lines.extend(diagnostic.location().map(|place| format!("in {place}"))),
        }
        lines.extend(
            diagnostic
                .notes()
                .iter()
                .map(|note| format!("note: {note}")),
        );
        lines.extend(diagnostic.help().map(|help| format!("help: {help}")));
        let related = diagnostic.labels().filter(|(_, label)| !label.is_empty()).filter_map(|(place, label)| {
            Some(json!({ "location": self.places(std::slice::from_ref(place)).pop()?, "message": label }))
        });
        json!({
            "range": range,
            "severity": if diagnostic.is_error() { ERROR } else { WARNING },
            "code": diagnostic.code(),
            "source": "sparule",
            "message": lines.join("\n"),
            "relatedInformation": Vec::from_iter(related),
        })
    }

    /// An older spelling has its fix even where it is no error.
    fn fixes(&self, range: &Value) -> Option<Value> {
        let first = self.document.position_from(&range["start"])?;
        let last = self.document.position_from(&range["end"])?;
        let strict = self.read_by(&self.parser.clone().strict());
        let mut actions = Vec::new();
        for diagnostic in self
            .outline()
            .diagnostics()
            .iter()
            .chain(strict.diagnostics())
        {
            let (Some(place), Some(fix)) = (diagnostic.location(), diagnostic.fix()) else {
                continue;
            };
            let edit = json!({ "range": self.document.range(&fix.location), "newText": fix.text });
            let action = json!({ "title": fix.title, "kind": "quickfix", "edit": { "changes": { &self.document.uri: [edit] } } });
            if self.document.holds(place)
                && (first.0..=last.0).contains(&place.line())
                && !actions.contains(&action)
            {
                actions.push(action);
            }
        }
        Some(actions.into())
    }

    fn completions(&self, cursor: (usize, usize)) -> Value {
        let completions = self.outline().completions(cursor);
        let items = completions.iter().take(MOST_COMPLETIONS).map(|completion| {
            let edit = json!({ "range": self.document.range(&completion.location), "newText": completion.text });
            json!({ "label": completion.text, "kind": item_kind(completion.kind), "textEdit": edit })
        });
        json!({ "isIncomplete": true, "items": Vec::from_iter(items) })
    }

    /// The heads that can derive a triple count as its declarations.
    fn references(&self, parameters: &Value) -> Option<Value> {
        let cursor = self.cursor(parameters)?;
        let mut locations = Vec::new();
        if parameters["context"]["includeDeclaration"] == true {
            locations = self.outline().derivers(cursor);
        }
        locations.extend(self.outline().readers(cursor));
        Some(self.places(&locations).into())
    }

    fn places(&self, locations: &[Location]) -> Vec<Value> {
        let mut imported = HashMap::new();
        let mut places = Vec::new();
        for location in locations {
            let document = if self.document.holds(location) {
                Some(self.document)
            } else {
                let file = location.file();
                imported
                    .entry(file.to_owned())
                    .or_insert_with(|| Document::on_disk(file.as_ref()))
                    .as_ref()
            };
            if let Some(document) = document {
                places.push(json!({ "uri": document.uri, "range": document.range(location) }));
            }
        }
        places
    }

    fn symbols(&self) -> Value {
        let symbols = self.outline().symbols().into_iter().map(|symbol| {
            let location =
                json!({ "uri": self.document.uri, "range": self.document.range(&symbol.location) });
            json!({ "name": symbol.name, "kind": FUNCTION_SYMBOL, "location": location })
        });
        symbols.collect()
    }

    /// A text that is not SRL, or has a syntax error, is left alone.
    fn formatting(&self) -> Option<Vec<Value>> {
        let extension = self
            .document
            .path
            .extension()
            .unwrap_or_default()
            .to_string_lossy();
        let text = self
            .parser
            .format(self.document.text.as_bytes())
            .ok()
            .filter(|_| !crate::cli::fmt::is_rdf(&extension))?;
        let edit = json!({ "range": self.document.whole(), "newText": text });
        Some(Vec::from_iter((text != self.document.text).then_some(edit)))
    }

    fn hover(&self, cursor: (usize, usize)) -> Option<Value> {
        let translations = self.outline().translations(cursor);
        let range = self.document.range(&translations.first()?.location);
        Some(json!({ "contents": self.markup.contents(&translations), "range": range }))
    }
}
