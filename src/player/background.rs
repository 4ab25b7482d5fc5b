//! Builds something slow on a thread of its own, so that play goes on meanwhile and the work can
//! span several clocks.

use std::fmt::Display;

use crossbeam::channel::{self, Receiver, RecvTimeoutError};

use super::threads::{POLL, spawn};
use crate::support::Limits;

/// Dropping this calls the work off.
pub struct Background<T> {
    /// None once the outcome has been collected.
    outcome: Option<Receiver<T>>,
    limits: Limits,
}

impl<T: Send + 'static> Background<T> {
    /// Starts building the thing of this `name`, within `bytes`. A failure is logged.
    pub fn start<E: Display>(
        name: &'static str,
        bytes: usize,
        build: impl FnOnce(&Limits) -> Result<T, E> + Send + 'static,
    ) -> Self {
        let (done, outcome) = channel::bounded(1);
        let limits = Limits::none().with_memory(bytes);
        let own_limits = limits.clone();
        spawn(name, move || match build(&own_limits) {
            Ok(built) => drop(done.send(built)),
            Err(_) if own_limits.check().is_err() => {}
            Err(error) => tracing::warn!("playing with no {name}: {error}"),
        });
        Self { outcome: Some(outcome), limits }
    }

    /// Gives what was built, once only, if it is ready before `patience` ends.
    pub fn collect(&mut self, patience: &Limits) -> Option<T> {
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

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.limits.cancel();
    }
}
