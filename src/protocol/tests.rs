//! A real server on loopback, spoken to as the managers speak.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::num::NonZeroUsize;
use std::time::Duration;

use crossbeam::channel::{self, Receiver};
use tokio::sync::oneshot;

use super::{Lobby, Server, Settings, Step, Strategy, Transcript};
use crate::player::Config;

/// Only one move is legal at each step, and it names the step. So a reply shows the state.
const COUNTING: &str = "((ROLE NAN) (INIT (At 0)) (SUCC 0 1) (SUCC 1 2) (SUCC 2 3)
    (<= (LEGAL NAN (Say ?N)) (TRUE (At ?N)))
    (<= (NEXT (At ?M)) (TRUE (At ?N)) (SUCC ?N ?M))
    (<= TERMINAL (TRUE (At 3))) (GOAL NAN 100))";

/// A coin is tossed, which the player sees and must then call.
const CALLING: &str = "((role random) (role p) (init toss) (side h) (side t)
    (<= (legal random ?s) (side ?s)) (<= (legal p wait) (true toss))
    (<= (next (up ?s)) (true toss) (does random ?s)) (<= (sees p (shows ?s)) (does random ?s))
    (<= (legal p (call ?s)) (true (up ?s))) (<= (next over) (true (up ?s)))
    (<= terminal (true over)) (goal p 100) (goal random 0))";

/// The same move is legal at every step, so only a step's number tells one from another.
pub const WAITING: &str = "((role p) (init (at 0)) (succ 0 1) (succ 1 2) (succ 2 3) (succ 3 4)
    (legal p wait) (<= (next (at ?m)) (true (at ?n)) (succ ?n ?m))
    (<= terminal (true (at 4))) (goal p 100))";

pub fn settings(strategy: Strategy) -> Settings {
    Settings {
        name: "test".into(),
        strategy,
        config: Config { threads: Some(NonZeroUsize::MIN), ponder: false, ..Config::default() },
        margin: Duration::from_millis(500),
        max_matches: NonZeroUsize::MIN,
        expiry: Duration::from_secs(600),
        on_end: Box::new(drop),
    }
}

/// Stops when it is dropped.
pub struct TestServer {
    pub address: SocketAddr,
    pub ended: Receiver<Transcript>,
    _stop: oneshot::Sender<()>,
}

impl TestServer {
    pub fn start(
        strategy: Strategy,
        adjust: impl FnOnce(&mut Settings, &mut Vec<ipnet::IpNet>),
    ) -> Self {
        let (sender, ended) = channel::unbounded();
        let on_end = Box::new(move |transcript| drop(sender.send(transcript)));
        let mut settings = Settings { on_end, ..settings(strategy) };
        let mut allowed = Vec::new();
        adjust(&mut settings, &mut allowed);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let server =
            runtime.block_on(Server::bind("127.0.0.1", 0, allowed, Lobby::new(settings))).unwrap();
        let (address, (stop, stopped)) = (server.address().unwrap(), oneshot::channel());
        std::thread::spawn(move || runtime.block_on(server.run(async { drop(stopped.await) })));
        Self { address, ended, _stop: stop }
    }

    fn playing(strategy: Strategy, role: &str, rules: &str) -> Self {
        let server = Self::start(strategy, |_, _| {});
        assert_eq!(server.ask(&format!("(START m {role} {rules} 0 60)")), "ready");
        server
    }

    /// The whole response to these bytes, after which the client half-closes.
    fn exchange(&self, request: &[u8]) -> String {
        let mut socket = TcpStream::connect(self.address).unwrap();
        socket.write_all(request).unwrap();
        socket.shutdown(Shutdown::Write).unwrap();
        let mut response = String::new();
        socket.read_to_string(&mut response).unwrap();
        response
    }

    /// Counts the length in characters, as Java does.
    fn ask_with(&self, headers: &str, message: &str) -> String {
        let length = message.chars().count();
        let request =
            format!("POST / HTTP/1.0\r\n{headers}Content-length: {length}\r\n\r\n{message}");
        self.exchange(request.as_bytes()).split_once("\r\n\r\n").unwrap().1.to_owned()
    }

    fn ask(&self, message: &str) -> String {
        self.ask_with("", message)
    }

    fn next_transcript(&self) -> Transcript {
        self.ended.recv_timeout(Duration::from_secs(60)).unwrap()
    }
}

#[test]
fn a_match_is_played_in_the_spelling_received_and_handed_over() {
    let server = TestServer::playing(Strategy::Search, "nan", COUNTING);
    assert_eq!(server.ask("(INFO)"), "((name test) (status busy))");
    assert_eq!(server.ask("(PLAY m NIL)"), "(Say 0)");
    assert_eq!(server.ask("( play m (( SAY 0 ) ) )"), "(Say 1)");
    assert_eq!(server.ask("(PLAY m ((say 1)))"), "(Say 2)");
    assert_eq!(server.ask("(STOP m ((say 2)))"), "done");
    let transcript = server.next_transcript();
    assert_eq!((transcript.turns.len(), transcript.aborted), (3, false));
    assert_eq!(transcript.turns[1].views[0].as_ref().unwrap().chosen, "(say 1)");
    assert_eq!(server.ask("(ping)"), "ready");
}

#[test]
fn bad_and_repeated_messages_disturb_no_match() {
    let server = TestServer::playing(Strategy::Random, "nan", COUNTING);
    assert_eq!(server.ask("(PLAY m ((say 0)))"), "(Say 1)");
    let deep = "(".repeat(100_000);
    for bad in [
        "(PLAY m ((say 7)))",
        "(PLAY m (a b))",
        "(STOP m (a))",
        "(PLAY m",
        &deep,
        "(START m x () 9 9)",
    ] {
        assert!(server.ask(bad).starts_with("(error "), "{bad}");
    }
    assert_eq!(server.ask(&format!("(START other nan {COUNTING} 1 1)")), "busy");
    assert_eq!(server.ask("(ABORT other)"), "aborted");
    assert_eq!(server.ask("(PLAY m ((say 0)))"), "(Say 1)");
    assert_eq!(server.ask("(PLAY m ((say 1)))"), "(Say 2)");
}

#[test]
fn a_step_header_tells_a_repeat_from_the_same_move_again() {
    let server = TestServer::playing(Strategy::Random, "p", WAITING);
    for step in [1, 1, 2, 2] {
        server.ask_with(&format!("GGP-Match-Step: {step}\r\n"), "(PLAY m (wait))");
    }
    server.ask("(ABORT m)");
    assert_eq!(server.next_transcript().turns.len(), 2);
}

#[test]
fn a_repeat_that_later_steps_overtook_is_not_applied() {
    let server = TestServer::playing(Strategy::Random, "p", WAITING);
    for step in [1, 2, 1, 2] {
        let reply = server.ask_with(&format!("GGP-Match-Step: {step}\r\n"), "(PLAY m (wait))");
        assert_eq!(reply, "wait");
    }
    server.ask("(ABORT m)");
    assert_eq!(server.next_transcript().turns.len(), 2);
}

#[test]
fn a_bad_joint_move_does_not_pass_for_percepts() {
    let server = TestServer::playing(Strategy::Random, "p", CALLING);
    for bad in ["(PLAY m (h t h))", "(PLAY m (h (call h)))"] {
        assert!(server.ask(bad).starts_with("(error"), "{bad}");
    }
    assert_eq!(server.ask("(PLAY m NIL)"), "wait");
    assert_eq!(server.ask("(PLAY m (h wait))"), "(call h)");
}

#[test]
fn both_forms_of_gdl_ii_are_followed() {
    let renamed = CALLING.replace("sees", "tuvox");
    for (rules, first, second) in [
        (CALLING, "(PLAY m 0 NIL NIL)", "(PLAY m 1 WAIT ((SHOWS T)))"),
        (CALLING, "(PLAY m NIL)", "(PLAY m ((SHOWS T)))"),
        (&renamed, "(PLAY m NIL)", "(PLAY m ((SHOWS T)))"),
    ] {
        for strategy in [Strategy::Search, Strategy::Random] {
            let server = TestServer::playing(strategy, "p", rules);
            assert_eq!(server.ask(first), "wait");
            assert_eq!(server.ask(second), "(call t)");
            drop(server._stop);
            let transcript = server.ended.recv().unwrap();
            assert!(matches!(transcript.turns[0].step, Step::Observed { own_move: Some(_), .. }));
        }
    }
}

#[test]
fn a_body_is_read_whole_however_its_length_is_given() {
    let rules = COUNTING.replace("Say", "D\u{e9}j\u{e0}");
    let server = TestServer::playing(Strategy::Random, "nan", &rules);
    assert_eq!(server.ask("(PLAY m NIL)"), "(D\u{e9}j\u{e0} 0)");
    for request in [
        "POST / HTTP/1.0\n\n(INFO)\n",
        "GET /%28+INFO+%29 HTTP/1.0\r\n\r\n",
        "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n6\r\ninfo()\r\n0\r\n\r\n",
    ] {
        assert!(server.exchange(request.as_bytes()).ends_with("(status busy))"), "{request}");
    }
    let options = server.exchange(b"OPTIONS / HTTP/1.0\r\n\r\n");
    assert!(options.contains(" 200 ") && options.contains("Access-Control-Allow-Origin: *"));
}

#[test]
fn strangers_and_large_bodies_are_refused_unread() {
    let server = TestServer::start(Strategy::Random, |_, _| {});
    assert!(
        server.exchange(b"POST / HTTP/1.0\r\nContent-Length: 99999999\r\n\r\n").contains("8 MB")
    );
    let server = TestServer::start(Strategy::Random, |_, allowed| {
        allowed.push("192.0.2.0/24".parse().unwrap())
    });
    assert_eq!(server.ask("(INFO)"), "(error \"this address is not allowed\")");
}

#[test]
fn connections_beyond_the_limit_are_refused_until_one_closes() {
    let server = TestServer::start(Strategy::Random, |_, _| {});
    let idle: Vec<_> = (0..128).map(|_| TcpStream::connect(server.address).unwrap()).collect();
    assert_eq!(server.ask("(ping)"), "(error \"more than 128 connections are open\")");
    drop(idle);
    assert!((0..100_000).any(|_| server.ask("(ping)") == "ready"));
}

#[test]
fn an_abandoned_match_expires() {
    let server =
        TestServer::start(Strategy::Random, |settings, _| settings.expiry = Duration::ZERO);
    server.ask(&format!("(START m nan {COUNTING} 0 0)"));
    assert!(server.next_transcript().aborted);
    assert_eq!(server.ask("(INFO)"), "((name test) (status available))");
}

#[test]
fn a_new_message_ends_the_search_for_the_last() {
    let game = crate::game::Game::load("connect-four").unwrap();
    let rules = crate::gdl::Expr::List(game.sentences().to_vec());
    let server = TestServer::start(Strategy::Search, |_, _| {});
    let start = format!("(START m {} {rules} 7200 7200)", game.role_name(game.roles()[0]));
    std::thread::scope(|scope| {
        let preparing = scope.spawn(|| server.ask(&start));
        while server.ask("(ping)") == "ready" {}
        assert_eq!(server.ask("(ABORT m)"), "aborted");
        assert_eq!(preparing.join().unwrap(), "ready");
    });
}
