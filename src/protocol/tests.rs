//! A real server on loopback, spoken to as the managers speak.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::num::NonZeroUsize;
use std::time::Duration;

use crossbeam::channel::{self, Receiver};

use super::{RunningServer, Server, Settings, Transcript};
use crate::hidden::Observation;
use crate::player::{Config, Decision, Fault, MoveRequest, Player, PlayerFactory};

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
const WAITING: &str = "((role p) (init (at 0)) (succ 0 1) (succ 1 2) (succ 2 3) (succ 3 4)
    (legal p wait) (<= (next (at ?m)) (true (at ?n)) (succ ?n ?m))
    (<= terminal (true (at 4))) (goal p 100))";

fn search() -> PlayerFactory {
    let threads = Some(NonZeroUsize::MIN);
    PlayerFactory::built_in(Config { threads, ponder: false, ..Config::default() })
}

/// Stops when it is dropped.
pub struct TestServer {
    pub address: SocketAddr,
    pub ended: Receiver<Transcript>,
    running: RunningServer,
}

impl TestServer {
    pub fn start(players: PlayerFactory, adjust: impl FnOnce(&mut Settings)) -> Self {
        let (sender, ended) = channel::unbounded();
        let on_end = Box::new(move |transcript| drop(sender.send(transcript)));
        let mut settings = Settings { on_end, ..Settings::new("test", players) };
        adjust(&mut settings);
        let running = Server::with_settings("127.0.0.1:0", settings).unwrap().spawn().unwrap();
        Self { address: running.address(), ended, running }
    }

    fn playing(players: PlayerFactory, role: &str, rules: &str) -> Self {
        let server = Self::start(players, |_| {});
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

    fn ask_at(&self, step: usize, message: &str) -> String {
        self.ask_with(&format!("GGP-Match-Step: {step}\r\n"), message)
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
    let server = TestServer::playing(search(), "nan", COUNTING);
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
    let server = TestServer::playing(PlayerFactory::random(), "nan", COUNTING);
    assert_eq!(server.ask("(PLAY m ((say 0)))"), "(Say 1)");
    let deep = "(".repeat(100_000);
    for bad in ["(PLAY m ((say 7)))", "(PLAY m (a b))", "(PLAY m", &deep, "(START m x () 9 9)"] {
        assert!(server.ask(bad).starts_with("(error "), "{bad}");
    }
    assert_eq!(server.ask(&format!("(START other nan {COUNTING} 1 1)")), "busy");
    assert_eq!(server.ask("(ABORT other)"), "aborted");
    assert_eq!(server.ask("(PLAY m ((say 0)))"), "(Say 1)");
    assert_eq!(server.ask("(PLAY m ((say 1)))"), "(Say 2)");
}

#[test]
fn a_step_header_tells_a_repeat_from_the_same_move_again() {
    let server = TestServer::playing(PlayerFactory::random(), "p", WAITING);
    for step in [1, 1, 2, 2] {
        server.ask_with(&format!("GGP-Match-Step: {step}\r\n"), "(PLAY m (wait))");
    }
    server.ask("(ABORT m)");
    assert_eq!(server.next_transcript().turns.len(), 2);
}

#[test]
fn a_repeat_that_later_steps_overtook_is_not_applied() {
    let server = TestServer::playing(PlayerFactory::random(), "p", WAITING);
    for step in [1, 2, 1, 2] {
        let reply = server.ask_with(&format!("GGP-Match-Step: {step}\r\n"), "(PLAY m (wait))");
        assert_eq!(reply, "wait");
    }
    server.ask("(ABORT m)");
    assert_eq!(server.next_transcript().turns.len(), 2);
}

#[test]
fn a_bad_joint_move_does_not_pass_for_percepts() {
    let server = TestServer::playing(PlayerFactory::random(), "p", CALLING);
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
        for players in [search(), PlayerFactory::random()] {
            let server = TestServer::playing(players, "p", rules);
            assert_eq!(server.ask(first), "wait");
            assert_eq!(server.ask(second), "(call t)");
            drop(server.running);
            let transcript = server.ended.recv().unwrap();
            assert!(matches!(
                transcript.turns[0].step,
                Observation::Percepts { own_move: Some(_), .. }
            ));
        }
    }
}

#[test]
fn a_body_is_read_whole_however_its_length_is_given() {
    let rules = COUNTING.replace("Say", "D\u{e9}j\u{e0}");
    let server = TestServer::playing(PlayerFactory::random(), "nan", &rules);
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
    let server = TestServer::start(PlayerFactory::random(), |_| {});
    assert!(
        server.exchange(b"POST / HTTP/1.0\r\nContent-Length: 99999999\r\n\r\n").contains("8 MB")
    );
    let server = TestServer::start(PlayerFactory::random(), |settings| {
        settings.allowed.push("192.0.2.0/24".parse().unwrap())
    });
    assert_eq!(server.ask("(INFO)"), "(error \"this address is not allowed\")");
}

#[test]
fn connections_beyond_the_limit_are_refused_until_one_closes() {
    let server = TestServer::start(PlayerFactory::random(), |_| {});
    let idle: Vec<_> = (0..128).map(|_| TcpStream::connect(server.address).unwrap()).collect();
    assert_eq!(server.ask("(ping)"), "(error \"more than 128 connections are open\")");
    drop(idle);
    assert!((0..100_000).any(|_| server.ask("(ping)") == "ready"));
}

#[test]
fn an_abandoned_match_expires() {
    let server =
        TestServer::start(PlayerFactory::random(), |settings| settings.expiry = Duration::ZERO);
    server.ask(&format!("(START m nan {COUNTING} 0 0)"));
    assert!(server.next_transcript().aborted);
    assert_eq!(server.ask("(INFO)"), "((name test) (status available))");
}

#[test]
fn a_new_message_ends_the_search_for_the_last() {
    let game = crate::game::Game::load("connect-four").unwrap();
    let rules = crate::gdl::Expr::List(game.sentences().to_vec());
    let server = TestServer::start(search(), |_| {});
    let start = format!("(START m {} {rules} 7200 7200)", game.role_name(game.roles()[0]));
    std::thread::scope(|scope| {
        let preparing = scope.spawn(|| server.ask(&start));
        while server.ask("(ping)") == "ready" {}
        assert_eq!(server.ask("(ABORT m)"), "aborted");
        assert_eq!(preparing.join().unwrap(), "ready");
    });
}

/// Two roles take turns to add 1 or 2. The one legal move of the other names the sum.
const ADDING: &str = "((role a) (role b) (init (sum 0)) (init (turn a)) (other a b) (other b a)
    (succ 0 1) (succ 1 2) (succ 2 3) (succ 3 4) (succ 4 5) (succ 5 6) (succ 6 7) (succ 7 8) (succ 8 9)
    (<= (legal ?r (add 1)) (true (turn ?r))) (<= (legal ?r (add 2)) (true (turn ?r)))
    (<= (legal ?r (at ?n)) (true (turn ?o)) (other ?o ?r) (true (sum ?n)))
    (<= (next (turn ?r)) (true (turn ?o)) (other ?o ?r))
    (<= (next (sum ?m)) (true (sum ?n)) (does ?r (add 1)) (succ ?n ?m))
    (<= (next (sum ?k)) (true (sum ?n)) (does ?r (add 2)) (succ ?n ?m) (succ ?m ?k))
    (<= terminal (true (sum 8))) (<= terminal (true (sum 9))) (goal a 50) (goal b 50))";

/// Any word may be said, and the state is the last one, which the other role must echo.
const ECHOING: &str = "((role a) (role b) (init (said x)) (legal a x) (legal a y) (legal a z)
    (<= (legal b (echo ?w)) (true (said ?w)))
    (<= (next (said ?w)) (does a ?w)) (<= terminal (true over)) (goal a 50) (goal b 50))";

#[test]
fn any_stop_frees_the_place() {
    for stop in ["(STOP m ((say 7)))", "(STOP m (a b))", "(STOP m noop)", "(STOP m)"] {
        let server = TestServer::playing(PlayerFactory::random(), "nan", COUNTING);
        assert_eq!(server.ask(stop), "done");
        assert_eq!(server.ask("(ping)"), "ready");
        assert!(server.next_transcript().aborted, "{stop}");
    }
}

#[test]
fn a_lost_play_is_made_up_for_with_or_without_numbers() {
    for is_numbered in [false, true] {
        let server = TestServer::playing(search(), "b", ADDING);
        let ask = |step, message| match is_numbered {
            true => server.ask_at(step, message),
            false => server.ask(message),
        };
        assert_eq!(ask(0, "(PLAY m NIL)"), "(at 0)");
        // The second role's move in step 1 was made at a sum of 2, so the first had added 2.
        assert_eq!(ask(2, "(PLAY m ((at 2) (add 1)))"), "(at 3)");
        server.ask("(ABORT m)");
        let steps = server.next_transcript().turns;
        assert_eq!((steps.len(), &steps[0].step), (2, &Observation::Lost));
    }
}

#[test]
fn a_lost_turn_of_gdl_ii_is_made_up_for() {
    let server = TestServer::playing(PlayerFactory::random(), "nan", COUNTING);
    assert_eq!(server.ask("(PLAY m 2 (say 1) NIL)"), "(Say 2)");
    assert!(server.ask("(PLAY m 999999999999 (say 1) NIL)").contains("steps are missing"));
}

#[test]
fn a_play_that_was_taken_for_lost_may_still_come() {
    let server = TestServer::playing(PlayerFactory::random(), "nan", COUNTING);
    assert_eq!(server.ask("(PLAY m ((say 1)))"), "(Say 2)");
    assert_eq!(server.ask("(PLAY m ((say 0)))"), "(Say 1)");
    assert_eq!(server.ask("(PLAY m ((say 1)))"), "(Say 2)");
}

#[test]
fn a_late_retry_under_the_present_number_is_no_step_whichever_comes_first() {
    let (retry, present) = ("(PLAY m (x (echo x)))", "(PLAY m (y (echo x)))");
    for order in [[retry, present], [present, retry]] {
        let server = TestServer::playing(PlayerFactory::random(), "b", ECHOING);
        server.ask_at(1, retry);
        server.ask_at(2, order[0]);
        assert_eq!(server.ask_at(2, order[1]), "(echo y)");
        assert_eq!(server.ask_at(3, "(PLAY m (z (echo y)))"), "(echo z)");
        server.ask("(ABORT m)");
        assert_eq!(server.next_transcript().turns.len(), 3);
    }
}

#[test]
fn a_second_start_changes_nothing_unless_a_first_move_is_asked_for() {
    let server = TestServer::playing(PlayerFactory::random(), "nan", COUNTING);
    let start = format!("(START m nan {COUNTING} 0 60 extra)");
    assert_eq!(server.ask("(PLAY m ((say 0)))"), "(Say 1)");
    assert_eq!(server.ask(&start), "ready");
    assert_eq!(server.ask("(PLAY m ((say 1)))"), "(Say 2)");
    assert_eq!(server.ask("(PLAY m NIL)"), "(Say 2)");
    assert_eq!(server.ask(&start), "ready");
    assert_eq!(server.ask("(PLAY m NIL)"), "(Say 0)");
}

/// Hands each request's budget to the test, and thinks until that is spent.
struct Waiter(channel::Sender<crate::support::Budget>);

impl Player for Waiter {
    fn think(&mut self, request: &MoveRequest) -> Result<Decision, Fault> {
        self.0.send(request.budget().clone()).unwrap();
        while !request.budget().is_spent(0) {
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(request.proposed())
    }
}

#[test]
fn a_stale_message_leaves_the_search_running_and_abort_ends_it() {
    let (sender, budgets) = channel::unbounded();
    let players = PlayerFactory::new(move |_| Waiter(sender.clone()));
    let server = TestServer::playing(players, "p", WAITING);
    let budget = std::thread::scope(|scope| {
        scope.spawn(|| server.ask("(PLAY m 2 wait NIL)"));
        let budget = budgets.recv().unwrap();
        for stale in ["(PLAY m NIL)", "(PLAY m 1 wait NIL)"] {
            assert_eq!(server.ask(stale), "wait");
            assert!(!budget.is_spent(0), "{stale}");
        }
        server.ask("(ABORT m)");
        budget
    });
    assert!(budget.is_spent(0));
}

#[test]
fn a_get_may_be_as_long_as_a_post() {
    let server = TestServer::start(PlayerFactory::random(), |_| {});
    let get = |padding: usize| format!("GET /%28ping{}%29 HTTP/1.0\r\n\r\n", "+".repeat(padding));
    assert!(server.exchange(get(200_000).as_bytes()).ends_with("ready"));
    assert!(server.exchange(get(9 << 20).as_bytes()).contains("8 MB"));
}

#[test]
fn a_pause_does_not_end_a_body_that_is_shorter_than_its_count_of_characters() {
    let server = TestServer::start(PlayerFactory::random(), |_| {});
    let mut socket = TcpStream::connect(server.address).unwrap();
    socket
        .write_all("POST / HTTP/1.0\r\nContent-Length: 9\r\n\r\n(ping \u{5de6}\u{811a}".as_bytes())
        .unwrap();
    std::thread::sleep(Duration::from_millis(400));
    socket.write_all(b")").unwrap();
    let mut response = String::new();
    socket.read_to_string(&mut response).unwrap();
    assert!(response.ends_with("ready"), "{response}");
}
