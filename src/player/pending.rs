//! An answer that improves until it is due.
//!
//! The player's thread writes its best move so far, and whoever waits takes what is there when the
//! budget ends. So no answer waits for a thread that has stalled.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::{Condvar, Mutex};

use super::decision::{Decision, Fault};
use super::threads::POLL;
use crate::support::Limits;

/// What came of asking a player.
#[derive(Clone, Debug, Default)]
pub struct Answer {
    /// A legal move, even if the player failed. None if no move was asked for, or none is known.
    pub decision: Option<Decision>,
    pub fault: Option<Fault>,
}

/// Clones share one answer. Once it is closed it no longer changes, so all who read it agree on
/// what was sent.
#[derive(Clone)]
pub struct Pending(Arc<Shared>);

struct Shared {
    draft: Mutex<Draft>,
    closed: Condvar,
    asked: Instant,
    /// The limits of the work on this answer, which closing it cancels.
    limits: Limits,
}

struct Draft {
    answer: Answer,
    is_closed: bool,
}

impl Pending {
    pub(super) fn new(decision: Option<Decision>, asked: Instant, limits: Limits) -> Self {
        let draft = Draft { answer: Answer { decision, fault: None }, is_closed: false };
        Self(Arc::new(Shared { draft: Mutex::new(draft), closed: Condvar::new(), asked, limits }))
    }

    /// Waits until the player is done or the limits end, and gives the answer as it then stands.
    pub fn wait(&self) -> Answer {
        let Shared { draft, closed, limits, .. } = &*self.0;
        let mut draft = draft.lock();
        while !draft.is_closed && limits.check().is_ok() {
            closed.wait_for(&mut draft, limits.time_left().map_or(POLL, |left| left.min(POLL)));
        }
        drop(draft);
        self.close()
    }

    /// Calls the work off, and gives the answer as it stands.
    pub fn close(&self) -> Answer {
        let mut draft = self.0.draft.lock();
        if !std::mem::replace(&mut draft.is_closed, true) {
            if let Some(decision) = &mut draft.answer.decision {
                decision.work.seconds = self.0.asked.elapsed().as_secs_f64();
            }
            self.0.limits.cancel();
            self.0.closed.notify_all();
        }
        draft.answer.clone()
    }

    /// The answer as it stands. The work goes on.
    pub fn so_far(&self) -> Answer {
        self.0.draft.lock().answer.clone()
    }

    pub fn is_closed(&self) -> bool {
        self.0.draft.lock().is_closed
    }

    pub(super) fn update(&self, change: impl FnOnce(&mut Answer)) {
        let mut draft = self.0.draft.lock();
        if !draft.is_closed {
            change(&mut draft.answer);
        }
    }
}
