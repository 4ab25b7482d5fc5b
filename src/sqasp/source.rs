//! Reads a program from its files, whether they hold text with variables or gringo's aspif.

use super::{Program, aspif, text};
use crate::support::{Interrupted, Limits};

/// A text, and what errors call it.
pub struct Source {
    pub name: String,
    pub text: String,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{file}: line {line}: {cause}")]
    Invalid { file: String, line: usize, cause: String },
    #[error("{file}: line {line}: stopped at this rule")]
    Interrupted { file: String, line: usize, source: Interrupted },
    #[error("{0}: aspif is already ground, and cannot be joined with other files or constants")]
    NotAlone(String),
    #[error("{0} is empty")]
    Empty(String),
}

/// Reads the sources as one program. `constants`, each `name=term`, override its `#const`s.
///
/// Grounding need not end, as with `p(X+1) :- p(X).`, so the limits should cap memory.
pub fn read(sources: &[Source], constants: &[Source], limits: &Limits) -> Result<Program, Error> {
    // The empty program has the value 1, but far more often a command before a pipe has failed.
    if let Some(empty) = sources.iter().find(|source| source.text.trim().is_empty()) {
        return Err(Error::Empty(empty.name.clone()));
    }
    match sources.iter().find(|source| aspif::is_aspif(&source.text)) {
        None => text::read(sources, constants, limits),
        Some(ground) if sources.len() + constants.len() == 1 => aspif::read(ground, limits),
        Some(ground) => Err(Error::NotAlone(ground.name.clone())),
    }
}
