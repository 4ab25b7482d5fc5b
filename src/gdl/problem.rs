//! What can be wrong with a rule sheet.

use std::fmt;

use crate::support::printable_within;

/// One flaw, and where it is.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub struct Flaw {
    line: Option<usize>,
    cause: String,
}

impl Flaw {
    pub(crate) fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    pub(crate) fn of_sheet(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.cause)
    }
}

/// The flaws that keep a rule sheet from being played. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct RulesError {
    problems: Vec<Flaw>,
}

impl RulesError {
    pub(super) fn check(mut problems: Vec<Flaw>) -> Result<(), Self> {
        problems.sort();
        problems.dedup();
        if problems.is_empty() { Ok(()) } else { Err(Self { problems }) }
    }

    pub(crate) fn problems(&self) -> &[Flaw] {
        &self.problems
    }
}

impl From<Flaw> for RulesError {
    fn from(problem: Flaw) -> Self {
        Self { problems: vec![problem] }
    }
}

impl fmt::Display for RulesError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.problems[..] {
            [] => Ok(()),
            [only] => only.fmt(f),
            [first, rest @ ..] => write!(f, "{first} (and {} more)", rest.len()),
        }
    }
}

/// Quotes a piece of the user's text in a message: short, and on one line.
pub(super) fn quote(text: impl fmt::Display) -> String {
    const MAX_CHARS: usize = 60;
    format!("`{}`", printable_within(&text.to_string(), MAX_CHARS))
}
