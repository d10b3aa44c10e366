//! Regular expressions, which are those of `sh:pattern`.

use std::cell::RefCell;
use std::rc::Rc;

use lsh_regex::{Pattern, PatternError, ReplaceError};
use rustc_hash::FxHashMap;

use super::{Context, Native, native};
use crate::fault::{Fault, quoted};
use crate::value::Value;

/// A program that computes its patterns can have any number of them.
const MAX_CACHED_PATTERNS: usize = 256;

pub static NATIVES: &[Native] = &[
    native("matches", 2, |cx, args| {
        let pattern = cx.module.patterns.compile(args[0].text(cx.graph)?)?;
        match pattern.is_match(args[1].text(cx.graph)?) {
            Some(is_match) => Ok(Value::Bool(is_match)),
            None => Err(too_many_steps(&pattern)),
        }
    }),
    native("replace_pattern", 3, |cx, args| {
        replace(cx, args[0].text(cx.graph)?, args[1].text(cx.graph)?, args[2].text(cx.graph)?)
    }),
];

/// The patterns that a run has used lately, by their text.
#[derive(Default)]
pub struct PatternCache(RefCell<FxHashMap<Box<str>, Rc<Pattern>>>);

impl PatternCache {
    fn compile(&self, source: &str) -> Result<Rc<Pattern>, Fault> {
        let mut compiled = self.0.borrow_mut();
        if let Some(pattern) = compiled.get(source) {
            return Ok(Rc::clone(pattern));
        }
        let pattern = Rc::new(Pattern::parse(source, "").map_err(|error| unusable(source, &error))?);
        if compiled.len() == MAX_CACHED_PATTERNS {
            compiled.clear();
        }
        compiled.insert(source.into(), Rc::clone(&pattern));
        Ok(pattern)
    }
}

fn replace(cx: &Context<'_>, source: &str, replacement: &str, text: &str) -> Result<Value, Fault> {
    let pattern = cx.module.patterns.compile(source)?;
    match pattern.replace(text, replacement) {
        Ok(replaced) => Value::string(&replaced),
        Err(ReplaceError::InvalidReplacement) => {
            let rule = "a `$` must come before a digit, and a `\\` before `$` or `\\`";
            Err(Fault::Malformed(
                format!("{} is not a valid replacement: {rule}", quoted(replacement)).into(),
            ))
        }
        Err(ReplaceError::TooManySteps) => Err(too_many_steps(&pattern)),
        Err(ReplaceError::OutOfMemory(error)) => Err(error.into()),
    }
}

fn unusable(source: &str, error: &PatternError) -> Fault {
    let message = format!("the pattern {} cannot be compiled: {error}", quoted(source)).into();
    match error {
        PatternError::Invalid(_) => Fault::Malformed(message),
        PatternError::TooLarge(_) => Fault::PatternLimit(message),
    }
}

fn too_many_steps(pattern: &Pattern) -> Fault {
    Fault::PatternLimit(
        format!("matching the pattern {} takes too many steps", quoted(pattern.source())).into(),
    )
}
