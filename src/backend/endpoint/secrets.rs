//! Blanks credentials out of what a server says, in whatever spelling it echoes them.

use percent_encoding::percent_decode_str;
use std::cmp::Reverse;
use url::Url;

/// A shorter secret is masked only as a whole word, since it is part of many others by chance.
const DISTINCTIVE: usize = 6;

/// The longest come first, so that no part of one is left by masking another inside it.
#[derive(Clone, Default)]
pub struct Secrets(Vec<String>);

impl Secrets {
    pub fn add(&mut self, secret: &str) {
        self.0.extend(
            [secret.to_owned(), decoded(secret)]
                .into_iter()
                .filter(|secret| !secret.is_empty()),
        );
        self.0.sort_by_key(|secret| Reverse(secret.len()));
    }

    /// A server may echo a token without its scheme, or one cookie of several.
    pub fn add_header(&mut self, value: &str) {
        for part in value.split([';', ',']).map(str::trim) {
            let last_word = part.rsplit(' ').next().unwrap_or(part);
            self.add(last_word);
            if let Some((_, value)) = part
                .split_once('=')
                .filter(|(_, value)| !value.trim_matches('=').is_empty())
            {
                self.add(value.trim_matches('"'));
            }
        }
    }

    pub fn add_url(&mut self, url: &Url) {
        if let Some((user, password)) = credentials(url) {
            // A token may stand in place of the user.
            self.add(if password.is_empty() {
                &user
            } else {
                &password
            });
        }
        for pair in url.query().unwrap_or_default().split('&') {
            self.add(pair.split_once('=').map_or(pair, |(_, value)| value));
        }
    }

    pub fn mask(&self, text: &str) -> String {
        let mut masked = String::new();
        let mut rest = text;
        while let Some(next) = rest.chars().next() {
            let is_in_word = masked.ends_with(char::is_alphanumeric);
            let found = self.0.iter().find_map(|secret| {
                let after = rest.get(spelled_length(secret.as_bytes(), rest.as_bytes())?..)?;
                let is_whole_word = !is_in_word && !after.starts_with(char::is_alphanumeric);
                (secret.len() >= DISTINCTIVE || is_whole_word).then_some(after)
            });
            match found {
                Some(_) => masked.push_str("***"),
                None => masked.push(next),
            }
            rest = found.unwrap_or(&rest[next.len_utf8()..]);
        }
        masked
    }
}

pub fn credentials(url: &Url) -> Option<(String, String)> {
    (!url.username().is_empty() || url.password().is_some()).then(|| {
        (
            decoded(url.username()),
            decoded(url.password().unwrap_or_default()),
        )
    })
}

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// The length of `secret` at the start of `text`, where any byte may be escaped as in a URL, JSON or HTML.
fn spelled_length(secret: &[u8], text: &[u8]) -> Option<usize> {
    let mut length = 0;
    for &byte in secret {
        let rest = &text[length..];
        length += match (byte, rest) {
            (_, [b'%', high, low, ..]) if is_hex_for(&[*high, *low], byte) => 3,
            (b'&', _) if rest.starts_with(b"&amp;") => 5,
            (b'/' | b'"' | b'\\', [b'\\', escaped, ..]) if *escaped == byte => 2,
            (b' ', [b'+', ..]) | (b'+', [b' ', ..]) => 1,
            _ if rest.first() == Some(&byte) => 1,
            _ => return None,
        };
    }
    Some(length)
}

fn is_hex_for(digits: &[u8], byte: u8) -> bool {
    str::from_utf8(digits).is_ok_and(|hex| u8::from_str_radix(hex, 16) == Ok(byte))
}
