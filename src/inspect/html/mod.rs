//! Puts a page together from the files beside this one.
//!
//! All that comes from users is JSON, which the scripts show as text only. The page's policy allows
//! no other script, and no request.

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use serde::Serialize;
use sha2::{Digest, Sha256};

pub const EXPLANATION: &str = concat!(
    include_str!("page.js"),
    include_str!("picture.js"),
    include_str!("explain.js")
);
pub const PROOF: &str = concat!(include_str!("page.js"), include_str!("why.js"));

pub fn page(script: &str, data: &impl Serialize) -> String {
    // A browser hashes what it has parsed, where lines end in LF.
    let script = script.replace('\r', "");
    let data = serde_json::to_string(data)
        .unwrap_or_default()
        .replace('<', "\\u003c");
    let hash = BASE64_STANDARD.encode(Sha256::digest(&script));
    let style = include_str!("page.css");
    format!(
        include_str!("page.html"),
        hash = hash,
        style = style,
        data = data,
        script = script
    )
}
