//! Compiles the game on a thread of its own, so that play can begin on the prover.

use std::sync::Arc;

use crossbeam::channel::{self, Receiver, RecvTimeoutError};

use super::threads::{POLL, spawn};
use crate::game::{Engine, Game};
use crate::mcts::compile_for_search;
use crate::support::Limits;

/// Dropping this calls the work off.
pub struct Grounding {
    /// None once the outcome has been collected.
    outcome: Option<Receiver<Engine>>,
    limits: Limits,
}

impl Grounding {
    pub fn start(game: &Arc<Game>, bytes: usize) -> Self {
        let (done, outcome) = channel::bounded(1);
        let limits = Limits::none().with_memory(bytes);
        let (game, own_limits) = (Arc::clone(game), limits.clone());
        spawn("grounding", move || match compile_for_search(&game, &own_limits) {
            Ok(engine) => drop(done.send(engine)),
            Err(_) if own_limits.check().is_err() => {}
            Err(error) => tracing::warn!("no circuit ({error}); playing on the prover"),
        });
        Self { outcome: Some(outcome), limits }
    }

    /// Gives the circuit engine, once only, if it is ready before `patience` ends.
    pub fn collect(&mut self, patience: &Limits) -> Option<Engine> {
        loop {
            let wait = patience.time_left().map_or(POLL, |left| left.min(POLL));
            match self.outcome.as_ref()?.recv_timeout(wait) {
                Err(RecvTimeoutError::Timeout) => patience.check().ok()?,
                outcome => {
                    self.outcome = None;
                    return outcome.ok();
                }
            }
        }
    }
}

impl Drop for Grounding {
    fn drop(&mut self) {
        self.limits.cancel();
    }
}
