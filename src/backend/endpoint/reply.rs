//! A server's response, which may tell of a failure even with status 200.

use super::fault::{Fate, Fault};
use super::request::Request;
use super::secrets::Secrets;
use serde::Deserialize;
use std::borrow::Cow;
use std::io::Read;
use ureq::Body;
use ureq::http::{HeaderMap, Response, StatusCode};

/// Our queries ask for a few numbers, but an error may quote a long request before its cause.
const MAX_REPLY: u64 = 16 << 20;
/// An error that is appended to a body is looked for in so many bytes at its end.
const LONGEST_APPENDED_ERROR: usize = 4096;

pub struct Reply {
    pub status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

/// How Neptune writes an error.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct AppendedError {
    code: String,
    detailed_message: String,
}

impl Reply {
    /// Reads the body of a response to its end.
    pub fn read(response: Response<Body>, request: Request) -> Result<Self, Fault> {
        let most_bytes = if request == Request::Download {
            u64::MAX
        } else {
            MAX_REPLY
        };
        let (parts, content) = response.into_parts();
        let mut body = Vec::new();
        if let Err(cause) = content
            .into_reader()
            .take(most_bytes)
            .read_to_end(&mut body)
        {
            let message = format!("HTTP {}, but the answer is cut off: {cause}", parts.status);
            return Err(Fault::new(Fate::Unknown, message));
        }
        Ok(Self {
            status: parts.status,
            headers: parts.headers,
            body,
        })
    }

    fn header(&self, name: &str) -> Option<Cow<'_, str>> {
        let value = self.headers.get(name)?;
        Some(String::from_utf8_lossy(value.as_bytes()))
    }

    pub fn is_from_virtuoso(&self) -> bool {
        self.header("Server")
            .is_some_and(|name| name.starts_with("Virtuoso"))
    }

    /// The body, unless the reply tells of a failure. `text` is what was sent.
    pub fn into_body(
        self,
        request: Request,
        text: &str,
        secrets: &Secrets,
    ) -> Result<Vec<u8>, Fault> {
        if !self.status.is_success() {
            let body = String::from_utf8_lossy(&self.body);
            return Err(Fault::of_reply(
                self.status,
                &self.headers,
                &body,
                text,
                secrets,
            ));
        }
        if let Some(AppendedError {
            code,
            detailed_message,
        }) = self.appended_error()
        {
            let cause = secrets.mask(&format!("{code}: {detailed_message}"));
            return Err(Fault::after_success(self.status, &cause));
        }
        self.check_completeness(request, secrets)?;
        Ok(self.body)
    }

    /// Neptune sends its status before it has finished, and ends the body with any later error.
    fn appended_error(&self) -> Option<AppendedError> {
        let end = &self.body[self.body.len().saturating_sub(LONGEST_APPENDED_ERROR)..];
        // The object must reach to the very end, so a literal that looks like one is not taken for it.
        memchr::memchr_iter(b'{', end).find_map(|start| serde_json::from_slice(&end[start..]).ok())
    }

    /// Virtuoso reports a timeout, a deadlock or a cut result in its headers.
    fn check_completeness(&self, request: Request, secrets: &Secrets) -> Result<(), Fault> {
        // A download may be cut, since it is checked against a count, and can then be made in pages.
        let warning_headers: &[_] = if request == Request::Download {
            &["X-SQL-State"]
        } else {
            &["X-SQL-State", "X-SPARQL-MaxRows"]
        };
        for name in warning_headers {
            let Some(value) = self.header(name) else {
                continue;
            };
            let status = self.status;
            let detail = secrets.mask(&self.header("X-SQL-Message").unwrap_or_default());
            let message =
                format!("HTTP {status}, but the answer is partial ({name}: {value}) {detail}");
            if detail.contains("deadlock") {
                return Err(Fault::new(Fate::Failed, message));
            }
            return Err(Fault::lasting(
                message,
                "raise the server's limits on time and rows",
            ));
        }
        Ok(())
    }
}
