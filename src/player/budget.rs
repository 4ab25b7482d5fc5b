//! How long a player may think.

use std::time::Instant;

use crate::limits::Limits;

/// How long a player may think about one move, or before the first.
#[derive(Clone, Debug)]
pub enum Budget {
    /// Until the deadline of these limits, or until they are cancelled.
    Time(Limits),
    /// For this many playouts. With one thread and a seed, play repeats exactly.
    Playouts(u64),
}

impl Budget {
    /// Time until `deadline`.
    pub fn until(deadline: Instant) -> Self {
        Self::Time(Limits::none().until(deadline))
    }

    pub(super) fn limits(&self) -> Limits {
        match self {
            Self::Time(limits) => limits.clone(),
            Self::Playouts(_) => Limits::none(),
        }
    }
}
