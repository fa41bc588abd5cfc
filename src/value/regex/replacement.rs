//! The replacement string of `fn:replace`.

use crate::value::failure::Limit;
use crate::value::strings::append;

pub struct Replacement(Vec<Part>);

enum Part {
    Text(String),
    Group(usize),
}

impl Replacement {
    pub fn literal(text: &str) -> Self {
        Self(vec![Part::Text(text.to_owned())])
    }

    /// `$` takes as many digits as still name one of the pattern's `groups`, and at least one.
    pub fn parse(text: &str, groups: usize) -> Result<Self, String> {
        let mut parts = Vec::new();
        let mut plain = String::new();
        let mut chars = text.chars().peekable();
        while let Some(c) = chars.next() {
            match c {
                '\\' => plain.push(
                    chars
                        .next_if(|c| matches!(c, '\\' | '$'))
                        .ok_or(r"in a replacement, `\` must be followed by `\` or `$`")?,
                ),
                '$' => {
                    let digit = |c: &char| c.to_digit(10).map(|digit| digit as usize);
                    let first = chars.next().as_ref().and_then(digit);
                    let mut number = first.ok_or(
                        r"in a replacement, `$` must be followed by a digit; `\$` is a dollar sign",
                    )?;
                    while let Some(longer) = chars
                        .peek()
                        .and_then(digit)
                        .map(|digit| 10 * number + digit)
                        && longer <= groups
                    {
                        number = longer;
                        chars.next();
                    }
                    parts.extend([Part::Text(std::mem::take(&mut plain)), Part::Group(number)]);
                }
                _ => plain.push(c),
            }
        }
        parts.push(Part::Text(plain));
        Ok(Self(parts))
    }

    pub fn expand<'t>(
        &self,
        result: &mut String,
        group: impl Fn(usize) -> &'t str,
    ) -> Result<(), Limit> {
        self.0.iter().try_for_each(|part| match part {
            Part::Text(text) => append(result, text),
            Part::Group(number) => append(result, group(*number)),
        })
    }
}
