//! Boolean circuits, evaluated for 512 lanes at once: one bit a lane, one [`Row`] a signal.
//!
//! A [`Circuit`] is built, then compiled to a [`Kernel`]: it is optimised (`optimise`), covered
//! with operations of two or three inputs (`netlist`), put in order (`schedule`), and turned into
//! a tape to interpret (`tape`) or into machine code (`native`).

mod cpu;
mod draw;
mod graph;
mod kernel;
mod native;
mod netlist;
mod optimise;
mod row;
mod schedule;
mod select;
mod substitute;
mod tape;
#[cfg(test)]
mod tests;
mod transpose;

pub use cpu::Isa;
pub use draw::RankDrawer;
pub use graph::{Circuit, Signal};
pub use kernel::{Backend, Kernel};
pub use row::{LANES, Row, RowId, Span};
pub use select::Tally;
pub use transpose::{first_lanes, transpose, word_of_lane};
