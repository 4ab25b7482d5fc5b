//! `serve` as a process, with `match` as its manager.

#![cfg(unix)]

use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command, Stdio};

use super::Desk;

/// Two steps, after each of which the role sees its move.
const ECHO: &str = "(role p) (init a) (legal p x) (legal p y) (<= (next b) (true a))
    (<= (next c) (true b)) (<= (sees p (did ?m)) (does p ?m)) (<= terminal (true c)) (goal p 100)";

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

    /// Posts a message and waits for its reply.
    fn tell(&self, message: &str) {
        let address = self.url.trim_start_matches("http://").trim_end_matches('/');
        let mut stream = TcpStream::connect(address).unwrap();
        let head = format!("POST / HTTP/1.0\r\nContent-Length: {}\r\n\r\n", message.len());
        stream.write_all((head + message).as_bytes()).unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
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

#[test]
fn percepts_that_fit_no_state_are_warned_of() {
    for player in ["random", "oracle"] {
        let desk = Desk::with(&[]);
        let mut server = Server::start(&desk, &format!("--player {player}"));
        server.tell(&format!("(START m p ({ECHO}) 1 60)"));
        server.tell("(PLAY m 0 NIL NIL)");
        server.tell("(PLAY m 1 x ((did y)))");
        server.tell("(ABORT m)");
        assert_eq!(server.next_of(&["no state fits", "aborted"]), "no state fits");
    }
}

#[test]
fn the_last_percepts_of_a_match_are_not_warned_of() {
    let desk = Desk::with(&[("echo.kif", ECHO)]);
    let ran = desk.run("match echo.kif oracle --matches 20 --ponder --play-clock 60");
    assert!(ran.status == 0 && !ran.err.contains("no state fits"), "{}", ran.err);
}
