//! The language server.

mod document;
mod hover;
mod requests;
mod transport;

use super::failure::{Failure, Outcome};
use super::rules::Dialect;
use clap::Args;
use document::Document;
use hover::Markup;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::sync::mpsc::Receiver;
use transport::{Incoming, Unreadable};

/// Serve an editor, by the Language Server Protocol on standard input and output
#[derive(Args)]
#[command(after_help = "Examples:
  sparule lsp
  sparule lsp --strict")]
pub struct Lsp {
    /// Some editors pass this, and it is the only way that there is
    #[arg(long, hide = true)]
    stdio: bool,
    #[command(flatten)]
    dialect: Dialect,
}

impl Lsp {
    pub fn run(self) -> Outcome {
        let server = Server {
            parser: self.dialect.parser()?,
            checker: self.dialect.checker(),
            messages: transport::messages(),
            phase: Phase::Starting,
            markup: Markup::Markdown,
            documents: BTreeMap::new(),
            unpublished: BTreeSet::new(),
        };
        match server.serve().map_err(Failure::io("talk to the editor"))? {
            Phase::ShutDown => Ok(()),
            Phase::Starting | Phase::Serving => Err(Failure::No),
        }
    }
}

struct Server {
    messages: Receiver<io::Result<Incoming>>,
    phase: Phase,
    /// How the editor wants a hover.
    markup: Markup,
    parser: sparule::RuleParser,
    checker: sparule::Checker,
    /// The open ones, by URI.
    documents: BTreeMap<String, Document>,
    /// The files whose diagnostics the editor has yet to get.
    unpublished: BTreeSet<String>,
}

/// The requests `initialize` and `shutdown` each start the next.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

impl Server {
    /// Returns the phase in which the editor left.
    fn serve(mut self) -> io::Result<Phase> {
        while let Some(message) = self.next_message()? {
            match message {
                Ok(Message::Request(request)) => send(self.respond(request))?,
                Ok(Message::Notification(notification)) if notification.method == "exit" => break,
                Ok(Message::Notification(notification)) if self.phase == Phase::Serving => {
                    self.take_note(&notification);
                }
                Ok(Message::Notification(_) | Message::Response(_)) => {}
                Err(unreadable) => complain(unreadable)?,
            }
        }
        Ok(self.phase)
    }

    /// Diagnostics wait until no message does, so that a burst of keystrokes is checked once.
    fn next_message(&mut self) -> io::Result<Option<Incoming>> {
        while !self.unpublished.is_empty() {
            if let Ok(message) = self.messages.try_recv() {
                return message.map(Some);
            }
            let uri = self.unpublished.pop_first().unwrap_or_default();
            let document = self.documents.get(&uri);
            let diagnostics = document.map(|open| self.view(open).diagnostics());
            let parameters = json!({
                "uri": uri,
                "version": document.and_then(|open| open.version),
                "diagnostics": diagnostics.unwrap_or_default(),
            });
            send(Notification::new(
                "textDocument/publishDiagnostics".into(),
                parameters,
            ))?;
        }
        self.messages.recv().ok().transpose()
    }

    fn respond(&mut self, request: Request) -> Response {
        let (code, refusal) = match (self.phase, request.method.as_str()) {
            (Phase::Starting, "initialize") => return self.initialize(request),
            (Phase::Starting, _) => (ErrorCode::ServerNotInitialized, "send `initialize` first"),
            (Phase::Serving, "initialize") => (
                ErrorCode::InvalidRequest,
                "the server is initialized already",
            ),
            (Phase::Serving, "shutdown") => {
                self.phase = Phase::ShutDown;
                self.unpublished.clear();
                return Response::new_ok(request.id, ());
            }
            (Phase::Serving, _) => return self.answer(request),
            (Phase::ShutDown, _) => (ErrorCode::InvalidRequest, "the server is shut down"),
        };
        Response::new_err(request.id, code as i32, refusal.into())
    }

    fn initialize(&mut self, request: Request) -> Response {
        self.phase = Phase::Serving;
        self.markup = Markup::preferred_by(&request.params["capabilities"]);
        let result = json!({
            "capabilities": requests::capabilities(),
            "serverInfo": { "name": "sparule", "version": env!("CARGO_PKG_VERSION") },
        });
        Response::new_ok(request.id, result)
    }

    fn take_note(&mut self, Notification { method, params }: &Notification) -> Option<()> {
        let uri = params["textDocument"]["uri"].as_str()?;
        let version = params["textDocument"]["version"].as_i64();
        let mut open = |text: &Value| {
            Some(
                self.documents
                    .insert(uri.into(), Document::new(uri, version, text.as_str()?)),
            )
        };
        match method.strip_prefix("textDocument/")? {
            "didOpen" => {
                open(&params["textDocument"]["text"])?;
            }
            "didChange" => {
                open(&params["contentChanges"].as_array()?.last()?["text"])?;
            }
            "didClose" => {
                self.documents.remove(uri);
            }
            // Any other may import it.
            "didSave" => {
                for document in self.documents.values_mut() {
                    document.outline.take();
                }
                self.unpublished.extend(self.documents.keys().cloned());
            }
            _ => return None,
        }
        self.unpublished.insert(uri.into());
        Some(())
    }

    fn answer(&self, Request { id, method, params }: Request) -> Response {
        let Some(handler) = requests::handler(&method) else {
            return Response::new_err(
                id,
                ErrorCode::MethodNotFound as i32,
                format!("there is no method {method}"),
            );
        };
        let document = params["textDocument"]["uri"]
            .as_str()
            .and_then(|uri| self.documents.get(uri));
        match document.and_then(|document| handler(&self.view(document), &params)) {
            Some(result) => Response::new_ok(id, result),
            None => Response::new_err(
                id,
                ErrorCode::InvalidParams as i32,
                "expected a place in an open document".into(),
            ),
        }
    }

    fn view<'a>(&'a self, document: &'a Document) -> requests::View<'a> {
        requests::View {
            document,
            parser: &self.parser,
            checker: &self.checker,
            markup: self.markup,
        }
    }
}

fn send(message: impl Into<Message>) -> io::Result<()> {
    message.into().write(&mut io::stdout().lock())
}

/// A `Response` cannot have the null `id` that JSON-RPC asks for here.
fn complain(Unreadable { id, code, cause }: Unreadable) -> io::Result<()> {
    let error = json!({ "code": code as i32, "message": cause });
    let body = json!({ "jsonrpc": "2.0", "id": id, "error": error }).to_string();
    let mut output = io::stdout().lock();
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}
