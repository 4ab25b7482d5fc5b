//! Starts the threads that reason about a game.

use std::time::Duration;

/// A thread that waits for another looks this often at whether its own work was cancelled.
pub const POLL: Duration = Duration::from_millis(5);
/// The prover recurses as deeply as the rules do.
const STACK_BYTES: usize = 64 << 20;

/// If the system has no thread to give, the work is dropped, which whoever waits for it sees.
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) {
    let builder = std::thread::Builder::new().name(name.to_owned()).stack_size(STACK_BYTES);
    if let Err(error) = builder.spawn(work) {
        tracing::error!("cannot start the {name} thread: {error}");
    }
}
