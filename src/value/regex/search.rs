//! One call of `REGEX` or `REPLACE`.

use super::pattern::Pattern;
use super::replacement::Replacement;
use super::translate::check_flags;
use crate::algebra::{Expression, Function};
use crate::value::failure::{Evaluated, Failure, OrError};
use crate::value::strings::{simple, text};
use crate::value::term::Value;
use hashbrown::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Patterns from the data that stay compiled, for one call.
const REMEMBERED: usize = 1024;

type Compiled<T> = Result<T, String>;

/// By pattern and flags. `None` for one that is not valid.
type Recent = HashMap<(String, String), Option<Arc<Pattern>>>;

/// What is constant is compiled once.
pub struct Search {
    replaces: bool,
    pattern: Option<Compiled<Pattern>>,
    replacement: Option<Compiled<Replacement>>,
    flags: Compiled<()>,
    recent: Mutex<Recent>,
}

impl Search {
    pub fn new(function: &Function, arguments: &[Expression]) -> Self {
        let replaces = *function == Function::Replace;
        let constant = |position: usize| match arguments.get(position) {
            Some(Expression::Literal(literal)) => Some(literal.value()),
            Some(_) => None,
            None => Some(""),
        };
        let flags = constant(if replaces { 3 } else { 2 });
        let pattern = constant(1)
            .zip(flags)
            .map(|(pattern, flags)| Pattern::new(pattern, flags));
        let replacement = match (&pattern, constant(2)) {
            (Some(Ok(pattern)), Some(text)) if replaces => Some(replacement(pattern, text)),
            _ => None,
        };
        Self {
            replaces,
            pattern,
            replacement,
            flags: flags.map_or(Ok(()), check_flags),
            recent: Mutex::default(),
        }
    }

    /// Why every call fails, if the constants tell.
    pub fn flaw(self) -> Option<String> {
        self.flags
            .err()
            .or(self.pattern.and_then(Result::err))
            .or(self.replacement.and_then(Result::err))
    }

    pub fn apply<'a>(
        &self,
        arguments: &mut dyn Iterator<Item = Evaluated<Value<'a>>>,
    ) -> Evaluated<Value<'a>> {
        let (subject, language) = text(arguments.next().or_error()??)?;
        let mut next = || {
            arguments
                .next()
                .map_or(Ok("".into()), |argument| simple(argument?))
        };
        let source = next()?;
        let template = if self.replaces { next()? } else { "".into() };
        let flags = next()?;
        let looked_up;
        let pattern = match &self.pattern {
            Some(constant) => constant.as_ref().or_error()?,
            None => {
                looked_up = self.look_up(source.into_owned(), flags.into_owned())?;
                &looked_up
            }
        };
        let result = match &self.replacement {
            _ if !self.replaces => return Ok(pattern.is_match(&subject)?.into()),
            Some(constant) => pattern.replace(&subject, constant.as_ref().or_error()?),
            None => pattern.replace(&subject, &replacement(pattern, &template).or_error()?),
        };
        Ok(Value::String(result?.into(), language))
    }

    fn look_up(&self, source: String, flags: String) -> Evaluated<Arc<Pattern>> {
        let mut recent = self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if recent.len() == REMEMBERED {
            recent.clear();
        }
        let compile =
            |(source, flags): &(String, String)| Pattern::new(source, flags).ok().map(Arc::new);
        recent
            .entry((source, flags))
            .or_insert_with_key(compile)
            .clone()
            .ok_or(Failure::Error)
    }
}

fn replacement(pattern: &Pattern, text: &str) -> Compiled<Replacement> {
    if pattern.matches_empty {
        Err("the pattern matches the empty string, which `REPLACE` does not allow".into())
    } else if pattern.is_literal {
        Ok(Replacement::literal(text))
    } else {
        Replacement::parse(text, pattern.groups())
    }
}
