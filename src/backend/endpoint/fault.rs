//! What a failed attempt tells: its cause, and whether the server ran the request.

use super::secrets::Secrets;
use crate::diagnostic::{Code, Diagnostic, Error, Help, Setting, help};
use std::io::ErrorKind;
use std::time::{Duration, SystemTime};
use ureq::http::{HeaderMap, StatusCode};

/// Characters that a message keeps from each end of a long text.
const SHOWN: usize = 220;
/// Stores answer a timeout with 500, 503 or 429, like other faults, so only their words tell.
const TIMEOUT_WORDS: [&str; 8] = [
    "timeout",
    "timed out",
    "time out",
    "too long",
    "time limit",
    "execution time",
    "timelimitexceeded",
    "deadline exceeded",
];
/// Virtuoso's code for a request that passes its limit on rows.
const TOO_MANY_ROWS: &str = "D1CTX";
const RAISE_TIME_LIMIT: &str = "raise the time limit of the server, or of its gateway";

/// What became of a request that failed.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Fate {
    /// The server turned the request away, and may take it later.
    NotRun,
    /// The server turned the request away, and would do so again.
    Refused,
    /// The server stopped, since the request passes more rows than it allows.
    TooManyRows,
    /// The server failed while it had the request.
    Failed,
    /// The answer did not arrive. The server may have run the request, or still be running it.
    Unknown,
    /// The server gave up on the request, and would do so again.
    TimedOut,
    /// A gateway gave up on it, and the server may still be running it.
    GatewayTimedOut,
    /// Another attempt cannot help.
    Lasting,
}

impl Fate {
    /// Whether the server itself said that the request failed, and so is done with it.
    pub fn is_rejection(self) -> bool {
        !matches!(self, Self::NotRun | Self::Unknown | Self::GatewayTimedOut)
    }
}

/// One failed attempt at a request.
pub struct Fault {
    pub fate: Fate,
    pub message: String,
    pub help: Option<Help>,
    /// The least pause before another attempt.
    pub retry_after: Duration,
}

impl Fault {
    pub fn new(fate: Fate, message: String) -> Self {
        Self {
            fate,
            message,
            help: None,
            retry_after: Duration::ZERO,
        }
    }

    pub fn lasting(message: String, help: impl Into<Help>) -> Self {
        Self {
            help: Some(help.into()),
            ..Self::new(Fate::Lasting, message)
        }
    }

    pub fn refused(message: String, help: impl Into<Help>) -> Self {
        Self {
            fate: Fate::Refused,
            ..Self::lasting(message, help)
        }
    }

    /// A failure that the server reported after it had sent a status of success.
    pub fn after_success(status: StatusCode, cause: &str) -> Self {
        let message = format!("HTTP {status}, but then: {}", both_ends(cause));
        if !tells_of_timeout(cause) {
            return Self::new(Fate::Failed, message);
        }
        Self {
            fate: Fate::TimedOut,
            ..Self::lasting(message, RAISE_TIME_LIMIT)
        }
    }

    /// `request` is the text that was sent, which many servers quote.
    pub fn of_reply(
        status: StatusCode,
        headers: &HeaderMap,
        body: &str,
        request: &str,
        secrets: &Secrets,
    ) -> Self {
        let text = secrets.mask(&cause(body, request));
        let fate = match status.as_u16() {
            504 | 524 => Fate::GatewayTimedOut,
            429 | 500 | 503 if tells_of_timeout(&text) => Fate::TimedOut,
            500 if text.contains(TOO_MANY_ROWS) => Fate::TooManyRows,
            408 | 429 | 503 => Fate::NotRun,
            500 => Fate::Failed,
            502 => Fate::Unknown,
            400..500 | 501 => Fate::Refused,
            _ => Fate::Lasting,
        };
        let help = match (fate, status.as_u16()) {
            (Fate::TimedOut | Fate::GatewayTimedOut, _) => Some(RAISE_TIME_LIMIT.into()),
            (Fate::TooManyRows, _) => {
                Some("raise `ResultSetMaxRows` in the section `[SPARQL]` of virtuoso.ini".into())
            }
            (_, 401 | 403) => Some(help![
                "pass credentials with ",
                Setting::BasicAuth,
                ", ",
                Setting::BearerToken,
                " or ",
                Setting::Header,
                "; they must allow updates"
            ]),
            (_, 400 | 404 | 405 | 415) => Some(help![
                "if the store takes updates at another URL, pass that with ",
                Setting::UpdateUrl
            ]),
            _ => None,
        };
        let retry_after = headers
            .get("Retry-After")
            .and_then(|value| pause(value.to_str().ok()?))
            .unwrap_or_default();
        Self {
            fate,
            message: format!("HTTP {status}: {}", both_ends(&text)),
            help,
            retry_after,
        }
    }

    pub fn of_transport(cause: &ureq::Error, secrets: &Secrets) -> Self {
        let message = secrets.mask(&match cause {
            ureq::Error::Io(inner) => inner.to_string(),
            _ => cause.to_string(),
        });
        if message.contains("certificate") {
            let help = help![
                "if a private authority signed the server's certificate, pass its own with ",
                Setting::CaCertificates
            ];
            return Self::refused(message, help);
        }
        let fate = match cause {
            ureq::Error::Io(inner) if inner.kind() == ErrorKind::ConnectionRefused => Fate::NotRun,
            ureq::Error::ConnectionFailed | ureq::Error::Timeout(ureq::Timeout::Connect) => {
                Fate::NotRun
            }
            ureq::Error::Io(_) | ureq::Error::Protocol(_) => Fate::Unknown,
            ureq::Error::Timeout(_) => Fate::GatewayTimedOut,
            _ => Fate::Lasting,
        };
        Self::new(fate, message)
    }
}

fn tells_of_timeout(text: &str) -> bool {
    let text = text.to_lowercase();
    TIMEOUT_WORDS.iter().any(|words| text.contains(words))
}

/// An error page on one line, without its markup, its stack frames and its quote of the request.
fn cause(body: &str, request: &str) -> String {
    let mut text = body.replace(request.trim(), "…");
    if text.trim_start().starts_with('<') && text.to_lowercase().contains("<html") {
        text = without_markup(&text);
    }
    // Virtuoso quotes the request last, in its own layout.
    let text = text.split("SPARQL query:").next().unwrap_or_default();
    let lines = text.lines().filter(|line| !is_stack_frame(line));
    let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
    words.join(" ")
}

/// Whether a line belongs to a stack trace, as Java prints those.
fn is_stack_frame(line: &str) -> bool {
    let text = line.trim_start();
    line.starts_with([' ', '\t']) && (text.starts_with("at ") || text.starts_with("... "))
}

fn without_markup(html: &str) -> String {
    let mut texts = Vec::new();
    for (tag, text) in html.split('<').filter_map(|part| part.split_once('>')) {
        let tag = tag.to_lowercase();
        if !tag.starts_with("style") && !tag.starts_with("script") {
            texts.push(text);
        }
    }
    texts.join(" ")
}

/// Some servers put the cause first, and others last.
fn both_ends(text: &str) -> String {
    if text.len() <= 2 * SHOWN {
        return text.to_owned();
    }
    let head = &text[..text.floor_char_boundary(SHOWN)];
    let root_cause = text.rfind("Caused by").filter(|&at| at >= SHOWN);
    let tail = &text[text.floor_char_boundary(root_cause.unwrap_or(text.len() - SHOWN))..];
    format!("{head} … {}", &tail[..tail.floor_char_boundary(SHOWN)])
}

/// The value of `Retry-After`: seconds, or a date.
fn pause(value: &str) -> Option<Duration> {
    if let Ok(seconds) = value.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    let date = httpdate::parse_http_date(value).ok()?;
    date.duration_since(SystemTime::now()).ok()
}

/// The error of an endpoint whose answers cannot be right.
pub fn untrustworthy(message: String, help: impl Into<Help>) -> Error {
    Diagnostic::new(Code::Endpoint, message).advise(help).into()
}
