//! Finds a game by the path of its rule sheet, or by the name of a sample.

use std::path::Path;

use super::game::Game;
use crate::gdl::RulesError;
use crate::support::text::{self, ReadError};

/// The largest public rule sheet is under 1 MB.
const MAX_SHEET_BYTES: u64 = 16 << 20;

const SAMPLES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/samples.rs"));

/// The names of the rule sheets built in from `gdl-samples/`.
pub fn sample_names() -> impl Iterator<Item = &'static str> {
    SAMPLES.iter().map(|&(name, _)| name)
}

/// Why a game could not be loaded.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct LoadError(#[from] Cause);

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error("{0:?} is neither a file nor a sample; the samples are {names}", names = sample_names().collect::<Vec<_>>().join(", "))]
    Unknown(String),
    #[error(transparent)]
    Unreadable(ReadError),
    #[error("{game}: {error}")]
    Invalid { game: String, error: RulesError },
}

impl LoadError {
    /// What is wrong with the rules, if they could be read at all.
    pub(crate) fn rules_error(&self) -> Option<&RulesError> {
        match &self.0 {
            Cause::Invalid { error, .. } => Some(error),
            _ => None,
        }
    }
}

impl Game {
    /// Reads the rule sheet at this path or, if there is no such file, the sample of this name.
    pub fn load(path_or_sample: &str) -> Result<Self, LoadError> {
        let path = Path::new(path_or_sample);
        let sample = SAMPLES.iter().find(|&&(name, _)| name == path_or_sample);
        let text = match sample {
            Some(&(_, text)) if !path.is_file() => text.to_owned(),
            None if !path.exists()
                && path.extension().is_none()
                && path.components().count() < 2 =>
            {
                return Err(Cause::Unknown(path_or_sample.to_owned()).into());
            }
            _ => text::read_at_most(path, MAX_SHEET_BYTES).map_err(Cause::Unreadable)?,
        };
        let invalid = |error| Cause::Invalid { game: path_or_sample.to_owned(), error };
        let mut game = Self::parse(&text).map_err(invalid)?;
        game.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(game)
    }
}
