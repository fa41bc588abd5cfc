//! The language server.

mod document;
mod requests;

use super::failure::{Failure, Outcome};
use super::rules::Dialect;
use clap::Args;
use document::Document;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::io;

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
        let parser = self.dialect.parser()?;
        let checker = self.dialect.checker();
        let (connection, threads) = Connection::stdio();
        let server = Server {
            connection,
            parser,
            checker,
            documents: BTreeMap::new(),
            unpublished: BTreeSet::new(),
        };
        let failed = || Failure::io("talk to the editor");
        let was_shut_down = server.serve().map_err(failed())?;
        threads.join().map_err(failed())?;
        if was_shut_down {
            Ok(())
        } else {
            Err(Failure::No)
        }
    }
}

struct Server {
    connection: Connection,
    parser: sparule::RuleParser,
    checker: sparule::Checker,
    /// The open ones, by URI.
    documents: BTreeMap<String, Document>,
    /// The files whose diagnostics the editor has yet to get.
    unpublished: BTreeSet<String>,
}

impl Server {
    /// Says whether the editor asked for a shutdown before it left.
    fn serve(mut self) -> io::Result<bool> {
        let (id, _) = self
            .connection
            .initialize_start()
            .map_err(io::Error::other)?;
        let about = json!({ "name": "sparule", "version": env!("CARGO_PKG_VERSION") });
        self.send(Response::new_ok(
            id,
            json!({ "capabilities": requests::capabilities(), "serverInfo": about }),
        ))?;
        let mut is_shut_down = false;
        while let Some(message) = self.next_message()? {
            match message {
                Message::Request(request) if request.method == "shutdown" => {
                    is_shut_down = true;
                    self.send(Response::new_ok(request.id, ()))?;
                }
                Message::Request(request) => self.send(self.answer(request))?,
                Message::Notification(notification) if notification.method == "exit" => break,
                Message::Notification(notification) => {
                    self.take_note(&notification);
                }
                Message::Response(_) => (),
            }
        }
        Ok(is_shut_down)
    }

    /// Diagnostics wait until no message does, so that a burst of keystrokes is checked once.
    fn next_message(&mut self) -> io::Result<Option<Message>> {
        while !self.unpublished.is_empty() {
            if let Ok(message) = self.connection.receiver.try_recv() {
                return Ok(Some(message));
            }
            let uri = self.unpublished.pop_first().unwrap_or_default();
            let document = self.documents.get(&uri);
            let diagnostics = document
                .map(|open| self.view(open).diagnostics())
                .unwrap_or_default();
            let parameters = json!({ "uri": uri, "version": document.and_then(|open| open.version), "diagnostics": diagnostics });
            self.send(Notification::new(
                "textDocument/publishDiagnostics".into(),
                parameters,
            ))?;
        }
        Ok(self.connection.receiver.recv().ok())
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
        }
    }

    fn send(&self, message: impl Into<Message>) -> io::Result<()> {
        self.connection
            .sender
            .send(message.into())
            .map_err(io::Error::other)
    }
}
