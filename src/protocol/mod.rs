//! The GGP protocol: its messages, the server that a manager calls, and the client that calls.
//!
//! A message passes from [`http`], which keeps the sockets within their limits, to the [`lobby`],
//! which finds its match. That match's [`session`] works out which steps are new, and asks the
//! player's runner for a move.

mod http;
mod lobby;
mod message;
mod rules;
mod session;
mod settings;
mod signals;
mod transcript;

#[cfg(test)]
pub mod tests;

pub use http::{Address, CallError, RunningServer, Server};
pub use message::{Clocks, Message, Start, Update};
pub use rules::is_keyword;
pub use settings::{Settings, check_name};
pub use signals::termination;
pub use transcript::{Transcript, Turn, View};
