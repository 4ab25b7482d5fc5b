//! The log, on standard error.
//!
//! A server's lines go through a queue, so that a stalled pipe or disk loses lines, never a match.

use std::io::{self, Write};
use std::time::Duration;

use crossbeam::channel::{self, Receiver, Sender};

const QUEUED_LINES: usize = 4096;
const FLUSHING_TIME: Duration = Duration::from_secs(1);

/// Writes out the queued lines when it is dropped.
pub struct Log {
    queue: Queue,
    /// Disconnects when the writer has ended.
    ended: Receiver<()>,
}

/// An empty line ends the writer.
#[derive(Clone)]
struct Queue(Sender<Vec<u8>>);

pub fn start(is_server: bool) -> Option<Log> {
    let format = tracing_subscriber::fmt().with_target(false).log_internal_errors(false);
    if !is_server {
        let _ = format.without_time().with_writer(io::stderr).try_init();
        return None;
    }
    let (sender, lines) = channel::bounded::<Vec<u8>>(QUEUED_LINES);
    let (alive, ended) = channel::bounded(0);
    std::thread::spawn(move || {
        let _alive: Sender<()> = alive;
        for line in lines.iter().take_while(|line| !line.is_empty()) {
            let _ = io::stderr().write_all(&line);
        }
    });
    let log = Log { queue: Queue(sender), ended };
    let queue = log.queue.clone();
    let _ = format.with_writer(move || queue.clone()).try_init();
    Some(log)
}

impl Write for Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let _ = self.0.try_send(line.to_vec());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let _ = self.queue.0.try_send(Vec::new());
        let _ = self.ended.recv_timeout(FLUSHING_TIME);
    }
}
