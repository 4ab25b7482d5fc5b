//! A game as bit-sliced circuits, played in 512 lanes at once.

mod circuits;
mod compile;
mod layout;
pub(super) mod lower;
mod phase;
mod playout;
mod successors;
mod transpose;
mod turns;

pub(super) use circuits::Circuits;
pub use phase::Phase;
pub(super) use playout::Lanes;
pub use playout::{Choice, Policy};
pub use successors::Successors;
