//! Turns transitions into descriptions of the positions that they lead to.

use std::sync::Arc;

use super::threats::Threats;
use crate::circuit::Row;
use crate::game::{Engine, Successors};

/// A position's *description* is its packed state, then words with a bit for each legal action,
/// and then words with a bit for each signal of the game's [`Threats`].
pub struct Describer {
    pub successors: Successors,
    threats: Arc<Threats>,
    signals: Vec<Row>,
    scratch: Vec<Row>,
}

impl Describer {
    /// The prover has none.
    pub fn new(engine: &Engine, threats: &Arc<Threats>) -> Option<Self> {
        Some(Self {
            successors: engine.successors()?,
            threats: Arc::clone(threats),
            signals: vec![Row::NONE; threats.signal_count()],
            scratch: Vec::new(),
        })
    }

    /// The length of a description.
    pub fn words(&self) -> usize {
        let parts = [self.successors.state(), self.successors.legal(), &self.signals];
        parts.iter().map(|rows| rows.len().div_ceil(64)).sum()
    }

    /// Makes the transitions that are waiting, and appends the description of each result.
    pub fn describe(&mut self, descriptions: &mut Vec<u64>) {
        let (start, words, lanes) = (descriptions.len(), self.words(), self.successors.run());
        let Self { successors, threats, signals, scratch } = self;
        successors.isa().run(
            #[inline(always)]
            || threats.signal(successors.state(), signals, scratch),
        );
        descriptions.resize(start + lanes * words, 0);
        let parts = [successors.state(), successors.legal(), signals];
        for (word, rows) in parts.iter().flat_map(|rows| rows.chunks(64)).enumerate() {
            successors.pack(rows, descriptions[start + word..].iter_mut().step_by(words));
        }
    }
}
