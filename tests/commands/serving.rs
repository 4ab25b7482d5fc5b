//! `serve` as a process, with `match` as its manager.

#![cfg(unix)]

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr, Command, Stdio};

use super::Desk;

/// Is killed when it is dropped.
struct Server {
    process: Child,
    url: String,
    log: Lines<BufReader<ChildStderr>>,
}

impl Server {
    fn start(desk: &Desk, flags: &str) -> Self {
        let mut command = desk.command(&format!("serve --port 0 --threads 1 {flags}"));
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let log = BufReader::new(process.stderr.take().unwrap()).lines();
        Self { process, url: line.replace("listening on ", ""), log }
    }

    /// Reads the log up to the first line with any of these words, and gives those.
    fn next_of(&mut self, words: &[&'static str]) -> &'static str {
        let found = |line: String| words.iter().copied().find(|word| line.contains(word));
        self.log.by_ref().map(Result::unwrap).find_map(found).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn signal(process: &Child, name: &str) {
    let kill = format!("kill -s {name} {}", process.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
fn a_record_that_cannot_be_saved_costs_no_match() {
    let desk = Desk::with(&[("file", "")]);
    let mut server = Server::start(&desk, "--player random --out file/records");
    let result = desk
        .json(&format!("match tictactoe-3x3 {} random --matches 2 --play-clock 60", server.url));
    for fault in ["timeouts", "illegal_moves", "connection_errors"] {
        assert_eq!(result["players"][0][fault], 0);
    }
    signal(&server.process, "TERM");
    assert_eq!(server.next_of(&["is lost", "saved"]), "is lost");
    assert!(server.process.wait().unwrap().success());
}

#[test]
fn a_manager_that_is_signalled_aborts_its_match() {
    let desk = Desk::with(&[]);
    let mut server = Server::start(&desk, "");
    for (name, status) in [("INT", 130), ("TERM", 143)] {
        let line =
            format!("match connect-four {} random --start-clock 60 --play-clock 60", server.url);
        let mut manager = desk.command(&line).stdout(Stdio::null()).spawn().unwrap();
        server.next_of(&["playing"]);
        signal(&manager, name);
        assert_eq!(manager.wait().unwrap().code(), Some(status));
        assert_eq!(server.next_of(&["aborted", "abandoned", "over"]), "aborted");
    }
}
