//! Compiles the game on a thread of its own, so that play can begin on the prover.

use std::sync::Arc;

use crossbeam::channel::{self, Receiver, TryRecvError};

use super::{spawn, wait_for};
use crate::game::{Engine, Game};
use crate::support::Limits;

pub struct Grounding {
    /// None once the outcome has been collected.
    pending: Option<Receiver<Engine>>,
    limits: Limits,
}

impl Grounding {
    pub fn start(game: &Arc<Game>, bytes: usize) -> Self {
        let (done, pending) = channel::bounded(1);
        let limits = Limits::none().with_memory(bytes);
        if let Some(engine) = game.compiled() {
            let _ = done.send(engine);
        } else {
            let (game, limits) = (Arc::clone(game), limits.clone());
            spawn("grounding", move || match crate::mcts::compile_for_search(&game, &limits) {
                Ok(engine) => drop(done.send(engine)),
                Err(_) if limits.check().is_err() => {}
                Err(error) => tracing::warn!("no circuit ({error}); playing on the prover"),
            });
        }
        Self { pending: Some(pending), limits }
    }

    /// The circuit engine, once only, if it is ready before `patience` runs out.
    pub fn collect(&mut self, patience: &Limits) -> Option<Engine> {
        let pending = self.pending.as_ref()?;
        let engine = wait_for(pending, patience).ok_or(()).or_else(|()| pending.try_recv());
        if !matches!(engine, Err(TryRecvError::Empty)) {
            self.pending = None;
        }
        engine.ok()
    }
}

impl Drop for Grounding {
    fn drop(&mut self) {
        self.limits.cancel();
    }
}
