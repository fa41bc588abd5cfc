//! Reads an editor's messages. The reader of `lsp_server` gives up at the first that it cannot parse.

use lsp_server::{ErrorCode, Message};
use serde_json::Value;
use std::io::{self, BufRead, Read};
use std::sync::mpsc::{Receiver, channel};

const LENGTH_HEADER: &str = "content-length:";
/// The length of `\uD83D`.
const ESCAPE_LENGTH: usize = 6;

/// A message that cannot be understood.
pub struct Unreadable {
    /// That of the request, if it can be made out, and otherwise null.
    pub id: Value,
    pub code: ErrorCode,
    pub cause: String,
}

pub type Incoming = Result<Message, Unreadable>;

/// The messages of standard input, which a thread reads until that ends or fails.
pub fn messages() -> Receiver<io::Result<Incoming>> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(body) = read_body(&mut input).transpose() {
            let has_failed = body.is_err();
            if sender.send(body.map(|body| parse(&body))).is_err() || has_failed {
                break;
            }
        }
    });
    receiver
}

/// `None` at the end of the input. Whatever comes before a `Content-Length` is passed over, so that a message with
/// wrong headers costs only itself.
fn read_body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, value)) = line.rsplit_once(LENGTH_HEADER) {
            length = value.trim().parse().ok();
        } else if line.trim().is_empty() {
            // Without a length the body is taken as empty, which the editor is told of.
            let mut body = Vec::new();
            input.take(length.unwrap_or(0)).read_to_end(&mut body)?;
            return Ok(Some(body));
        }
    }
}

fn parse(body: &[u8]) -> Incoming {
    let text = without_lone_surrogates(&String::from_utf8_lossy(body));
    let json: Value = serde_json::from_str(&text).map_err(|cause| Unreadable {
        id: Value::Null,
        code: ErrorCode::ParseError,
        cause: format!("the message is not JSON: {cause}"),
    })?;
    let id = json["id"].clone();
    let is_reply = json.get("result").or(json.get("error")).is_some();
    match serde_json::from_value(json) {
        // Anything with an `id` passes for a response.
        Ok(message) if is_reply || !matches!(message, Message::Response(_)) => Ok(message),
        _ => Err(Unreadable {
            id,
            code: ErrorCode::InvalidRequest,
            cause: "the message is neither a request nor a notification".into(),
        }),
    }
}

/// JSON and editors allow half a surrogate pair, but a Rust string cannot hold one. The replacement character that
/// stands in for it has the same length in UTF-16, so all positions stay right.
fn without_lone_surrogates(json: &str) -> String {
    let mut mended = String::with_capacity(json.len());
    let mut rest = json;
    while let Some(backslash) = rest.find('\\') {
        mended.push_str(&rest[..backslash]);
        rest = &rest[backslash..];
        let next_escape = rest.get(ESCAPE_LENGTH..).and_then(escaped_unit);
        let length = match (escaped_unit(rest), next_escape) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => 2 * ESCAPE_LENGTH,
            (Some(0xD800..=0xDFFF), _) => {
                mended.push(char::REPLACEMENT_CHARACTER);
                rest = &rest[ESCAPE_LENGTH..];
                continue;
            }
            // The second of two backslashes starts no escape.
            _ if rest.starts_with(r"\\") => 2,
            _ => 1,
        };
        mended.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    mended + rest
}

/// The UTF-16 code unit of a `\u` escape at the start of a text.
fn escaped_unit(text: &str) -> Option<u16> {
    let digits = text.get(..ESCAPE_LENGTH)?.strip_prefix(r"\u")?;
    u16::from_str_radix(digits, 16).ok()
}
