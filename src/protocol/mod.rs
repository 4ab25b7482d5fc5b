//! The GGP protocol: its messages, the server that a manager calls, and the client that calls.
//!
//! A message passes from `http` (sockets and their limits) through `lobby` (which match?) to
//! `seat` (what happened?), which has `thinker` choose the move and `reply` keep the clock.

mod http;
mod knowledge;
mod lobby;
mod message;
mod reply;
mod rules;
mod seat;
mod signals;
mod thinker;
mod transcript;

#[cfg(test)]
pub mod tests;

pub use http::{Address, CallError, Server};
pub use lobby::{Lobby, Settings};
pub use message::{Clocks, Message, Start, Update};
pub use rules::is_keyword;
pub use signals::termination;
pub use thinker::Strategy;
pub use transcript::{Fault, Step, Transcript, Turn, View};
