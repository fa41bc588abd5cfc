//! Puts a page together from the files beside this one.
//!
//! All that comes from users is JSON, which the scripts show as text only. The page's policy allows
//! no other script, and no request.

use super::warnings::warning_as_json;
use crate::diagnostic::Diagnostic;
use crate::text::WELL_KNOWN;
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;

/// What a page is about.
#[derive(Clone, Copy)]
pub enum Page {
    Explanation,
    Proof,
    Validation,
}

/// Every page starts with these scripts. All of a page are one module, in which each uses the names of those before it.
const SHARED_SCRIPTS: [&str; 3] = [
    include_str!("page.js"),
    include_str!("code.js"),
    include_str!("history.js"),
];

impl Page {
    fn scripts(self) -> &'static [&'static str] {
        match self {
            Self::Explanation => &[
                include_str!("rules.js"),
                include_str!("picture.js"),
                include_str!("surroundings.js"),
                include_str!("card.js"),
                include_str!("explain.js"),
            ],
            Self::Proof => &[include_str!("proof.js"), include_str!("why.js")],
            Self::Validation => &[include_str!("proof.js"), include_str!("report.js")],
        }
    }

    /// `data` is the object that the page's scripts read.
    pub fn write(self, mut data: Value, warnings: &[Diagnostic]) -> String {
        data["warnings"] = warnings.iter().map(warning_as_json).collect();
        data["wellKnownPrefixes"] = json!(BTreeMap::from_iter(WELL_KNOWN));
        let data = data.to_string().replace('<', "\\u003c");
        let scripts = [&SHARED_SCRIPTS, self.scripts()].concat();
        // A browser hashes what it has parsed, where lines end in LF.
        let script = scripts.join("\n").replace('\r', "");
        format!(
            include_str!("page.html"),
            hash = BASE64_STANDARD.encode(Sha256::digest(&script)),
            style = include_str!("page.css"),
            data = data,
            script = script
        )
    }
}
