//! From XPath's syntax to that of fancy-regex.
//!
//! What XPath forbids but the stores take has its usual meaning: `\b`, `\xFF`, `(?i)`, look-arounds,
//! `[:alpha:]`, and a backslash before any punctuation.

use super::class;
use crate::limits;
use regex_syntax::hir::ClassUnicode;

/// Bytes of a translation. Each `\w` takes over ten thousand.
const LONGEST: usize = 16 << 20;

type Result<T = ()> = std::result::Result<T, String>;

pub fn check_flags(flags: &str) -> Result {
    match flags.chars().find(|&flag| !"smixq".contains(flag)) {
        Some('g') => Err("`g` is not a flag: every match counts without it".into()),
        Some(flag) => Err(format!(
            "`{flag}` is not a flag: those are `s`, `m`, `i`, `x` and `q`"
        )),
        None => Ok(()),
    }
}

pub fn translate(pattern: &str, flags: &str) -> Result<String> {
    check_flags(flags)?;
    let mut translator = Translator {
        rest: pattern,
        flags: flags.to_owned(),
        text: String::new(),
        is_closed: Vec::new(),
    };
    if flags.contains('q') {
        for c in pattern.chars() {
            translator.literal(c);
        }
    } else {
        translator.branches(0)?;
        if !translator.rest.is_empty() {
            return Err("the pattern has a `)` that closes no group".into());
        }
    }
    Ok(translator.text)
}

struct Translator<'a> {
    rest: &'a str,
    flags: String,
    text: String,
    /// For each capturing group so far, whether its end has been seen.
    is_closed: Vec<bool>,
}

enum Escape {
    Character(char),
    Class(ClassUnicode),
}

impl Translator<'_> {
    fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn take(&mut self, prefix: &str) -> bool {
        self.rest
            .strip_prefix(prefix)
            .inspect(|rest| self.rest = rest)
            .is_some()
    }

    fn take_until(&mut self, end: &str) -> Result<String> {
        let (inside, rest) = self
            .rest
            .split_once(end)
            .ok_or_else(|| format!("the pattern lacks a `{end}`"))?;
        self.rest = rest;
        Ok(inside.to_owned())
    }

    /// Under the flag `x`, white space does not count outside of classes.
    fn skip_space(&mut self) {
        if self.flags.contains('x') {
            self.rest = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        }
    }

    /// Up to the `)` of the group, or the end.
    fn branches(&mut self, depth: usize) -> Result {
        loop {
            self.skip_space();
            if depth > limits::NESTING || self.text.len() > LONGEST {
                return Err("the pattern is too large".into());
            }
            let Some(c) = self.rest.chars().next().filter(|&c| c != ')') else {
                return Ok(());
            };
            self.next();
            let is_multiline = self.flags.contains('m');
            match c {
                '|' => {
                    self.text.push('|');
                    continue;
                }
                '*' | '+' | '?' | '{' => {
                    return Err(format!("in the pattern, `{c}` has nothing to repeat"));
                }
                '^' => self.text += if is_multiline { "(?m:^)" } else { r"(?:\A)" },
                '$' => self.text += if is_multiline { "(?m:$)" } else { r"(?:\z)" },
                '.' => {
                    self.text += if self.flags.contains('s') {
                        "(?s:.)"
                    } else {
                        r"[^\n\r]"
                    }
                }
                '(' => self.group(depth)?,
                '[' => class::write(&self.class(depth)?, &mut self.text),
                '\\' => self.escaped_atom()?,
                _ => self.literal(c),
            }
            self.quantifier()?;
        }
    }

    fn quantifier(&mut self) -> Result {
        self.skip_space();
        let quantifier = match ["*", "+", "?", "{"]
            .into_iter()
            .find(|mark| self.take(mark))
        {
            None => return Ok(()),
            Some("{") => {
                let bounds = self.take_until("}")?.replace(' ', "");
                let (least, most) = bounds.split_once(',').unwrap_or((&bounds, ""));
                match (least.parse::<u32>(), most.parse::<u32>()) {
                    (Ok(least), _) if most.is_empty() => {
                        format!(
                            "{{{least}{}}}",
                            if bounds.ends_with(',') { "," } else { "" }
                        )
                    }
                    (Ok(least), Ok(most)) if least <= most => format!("{{{least},{most}}}"),
                    _ => {
                        return Err(format!(
                            "in the pattern, `{{{bounds}}}` is not a number of repetitions"
                        ));
                    }
                }
            }
            Some(mark) => mark.to_owned(),
        };
        self.text += &quantifier;
        self.skip_space();
        if self.take("?") {
            self.text.push('?');
        }
        Ok(())
    }

    fn group(&mut self, depth: usize) -> Result {
        let outer_flags = self.flags.clone();
        let mut number = None;
        if let Some(opening) = ["?:", "?=", "?!", "?<=", "?<!"]
            .into_iter()
            .find(|opening| self.take(opening))
        {
            self.text.extend(["(", opening]);
        } else if self.rest.starts_with('?')
            && !self.rest.starts_with("?<")
            && !self.rest.starts_with("?P<")
        {
            self.next();
            // `(?i)` holds to the end of the enclosing group, and `(?i:` for its own.
            if self.inline_flags()? == ')' {
                return Ok(());
            }
            self.text += "(?:";
        } else {
            if self.take("?") {
                self.take_until(">")?;
            }
            number = Some(self.is_closed.len());
            self.is_closed.push(false);
            self.text.push('(');
        }
        self.branches(depth + 1)?;
        if !self.take(")") {
            return Err("the pattern lacks a `)`".into());
        }
        if let Some(number) = number {
            self.is_closed[number] = true;
        }
        self.text.push(')');
        self.flags = outer_flags;
        Ok(())
    }

    /// Applies them, and returns the mark after them.
    fn inline_flags(&mut self) -> Result<char> {
        let mut turns_on = true;
        loop {
            match self.next() {
                Some(end @ (')' | ':')) => return Ok(end),
                Some('-') => turns_on = false,
                Some(flag @ ('s' | 'm' | 'i' | 'x')) if turns_on => self.flags.push(flag),
                Some(flag @ ('s' | 'm' | 'i' | 'x')) => self.flags.retain(|other| other != flag),
                _ => return Err("the pattern has an unknown kind of group".into()),
            }
        }
    }

    /// Under the flag `i`, a character or a range also stands for its other cases. A category does not.
    fn range(&self, first: char, last: char) -> ClassUnicode {
        let mut class = class::range(first, last);
        if self.flags.contains('i') {
            class.case_fold_simple();
        }
        class
    }

    fn literal(&mut self, c: char) {
        if self.flags.contains('i') {
            class::write(&self.range(c, c), &mut self.text);
        } else {
            self.text += &fancy_regex::escape(c.encode_utf8(&mut [0; 4]));
        }
    }

    fn escaped_atom(&mut self) -> Result {
        if let Some(assertion) = ["b", "B", "A", "z"]
            .into_iter()
            .find(|letter| self.take(letter))
        {
            self.text.extend(["\\", assertion]);
        } else if self.rest.starts_with(|c| matches!(c, '1'..='9')) {
            self.back_reference()?;
        } else {
            match self.escape()? {
                Escape::Character(c) => self.literal(c),
                Escape::Class(class) => class::write(&class, &mut self.text),
            }
        }
        Ok(())
    }

    /// It takes as many digits as still name a group. If that group took no part, it matches nothing.
    fn back_reference(&mut self) -> Result {
        let mut number = 0;
        while let Some(digit) = self.rest.chars().next().and_then(|c| c.to_digit(10))
            && (number == 0 || 10 * number + digit as usize <= self.is_closed.len())
        {
            number = 10 * number + digit as usize;
            self.next();
        }
        if self.is_closed.get(number - 1) != Some(&true) {
            return Err(format!(
                "in the pattern, `\\{number}` refers to no group before it"
            ));
        }
        let case = if self.flags.contains('i') { "i" } else { "" };
        self.text += &format!("(?{case}:(?({number})\\{number}|))");
        Ok(())
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Result<Escape> {
        let letter = self.next().ok_or("the pattern ends with a backslash")?;
        let unknown = |name: &str| format!("in the pattern, `\\{letter}{name}` means nothing");
        let mut class = match letter {
            'n' => return Ok(Escape::Character('\n')),
            'r' => return Ok(Escape::Character('\r')),
            't' => return Ok(Escape::Character('\t')),
            'f' => return Ok(Escape::Character('\u{C}')),
            'x' | 'u' | 'U' => {
                let digits = self.argument(if letter == 'x' {
                    2
                } else if letter == 'u' {
                    4
                } else {
                    8
                })?;
                let character = u32::from_str_radix(&digits, 16)
                    .ok()
                    .and_then(char::from_u32);
                return character
                    .map(Escape::Character)
                    .ok_or_else(|| unknown(&digits));
            }
            _ if !letter.is_ascii_alphanumeric() => return Ok(Escape::Character(letter)),
            'p' | 'P' => {
                let name = self.argument(1)?;
                class::of_property(&name).ok_or_else(|| unknown(&format!("{{{name}}}")))?
            }
            _ => class::of_letter(letter.to_ascii_lowercase()).ok_or_else(|| unknown(""))?,
        };
        if letter.is_ascii_uppercase() {
            class.negate();
        }
        Ok(Escape::Class(class))
    }

    /// The text in braces, or else so many characters.
    fn argument(&mut self, length: usize) -> Result<String> {
        if self.take("{") {
            self.take_until("}")
        } else {
            Ok((0..length).filter_map(|_| self.next()).collect())
        }
    }

    /// What follows a `[`, up to its `]`.
    fn class(&mut self, depth: usize) -> Result<ClassUnicode> {
        let is_negated = self.take("^");
        let mut class = ClassUnicode::empty();
        let mut is_first = true;
        let mut subtracted = ClassUnicode::empty();
        while is_first || !self.take("]") {
            if depth > limits::NESTING {
                return Err("the pattern is too large".into());
            } else if !is_first && self.take("-[") {
                subtracted.union(&self.class(depth + 1)?);
            } else if self.take("[:") {
                let name = self.take_until(":]")?;
                let named = class::parse(&format!("[[:{name}:]]"));
                class.union(
                    &named.ok_or_else(|| format!("in the pattern, `[:{name}:]` means nothing"))?,
                );
            } else {
                class.union(&self.class_part()?);
            }
            is_first = false;
        }
        if is_negated {
            class.negate();
        }
        class.difference(&subtracted);
        Ok(class)
    }

    /// A character, a range or an escape.
    fn class_part(&mut self) -> Result<ClassUnicode> {
        let first = match self.class_member()? {
            Escape::Class(class) => return Ok(class),
            Escape::Character(c) => c,
        };
        if self.rest.starts_with("-]") || self.rest.starts_with("-[") || !self.take("-") {
            return Ok(self.range(first, first));
        }
        match self.class_member()? {
            Escape::Character(last) if first <= last => Ok(self.range(first, last)),
            _ => Err(format!(
                "in the pattern, the range that starts at `{first}` has no proper end"
            )),
        }
    }

    fn class_member(&mut self) -> Result<Escape> {
        match self.next().ok_or("the pattern lacks a `]`")? {
            '\\' => self.escape(),
            '[' => Err(r"in the pattern, a `[` inside a class must be written `\[`".into()),
            c => Ok(Escape::Character(c)),
        }
    }
}
