//! What every layer needs: limits on work, proved bounds, flat lists, text and system calls.

mod bits;
mod bounds;
mod budget;
pub mod interval;
mod limits;
mod lists;
mod memory;
mod printable;
pub mod sys;
pub mod text;

pub use bits::set_bits;
pub use bounds::Bounds;
pub use budget::Budget;
pub use interval::Interval;
pub use limits::{Interrupted, Limits, SOLVER_BYTES};
pub use lists::Lists;
pub use memory::usable_memory;
pub use printable::{printable, printable_within};
