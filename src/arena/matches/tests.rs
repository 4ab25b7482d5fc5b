//! Whole runs of small games.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::Arc;

use serde_json::Value;

use super::*;
use crate::arena::{Entrant, GameEntry, JobRunner, PlayerKind, Record};
use crate::game::Game;
use crate::player::{Config, PlayerFactory};
use crate::protocol::tests::TestServer;

const SETTINGS: MatchSettings = MatchSettings {
    start_clock: 60.0,
    play_clock: 60.0,
    grace: 0.0,
    margin: 0.0,
    playouts: NonZeroU64::new(300),
    scramble: false,
    full_information: false,
};

struct Contest {
    games: Vec<Arc<Game>>,
    plan: MatchPlan,
}

impl Contest {
    fn new(games: &[&str], kinds: Vec<PlayerKind>, pairing: Pairing) -> Self {
        let games: Vec<_> = games.iter().map(|name| Arc::new(Game::load(name).unwrap())).collect();
        let players =
            kinds.into_iter().zip('a'..).map(|(kind, name)| Entrant { name: name.into(), kind });
        let (entries, players) = (GameEntry::list(&games).unwrap(), players.collect());
        Self {
            plan: MatchPlan { games: entries, players, pairing, settings: SETTINGS, seed: 7 },
            games,
        }
    }

    fn of_two(first: PlayerKind, second: PlayerKind, matches: usize) -> Self {
        Self::new(
            &["tictactoe-3x3-p80"],
            vec![first, second],
            Pairing::Match { matches, sprt: None },
        )
    }

    fn play(&self, runner: &JobRunner) -> Standings {
        play_matches(&self.plan, &self.games, runner, None).unwrap()
    }

    fn json(&self, runner: &JobRunner) -> Value {
        serde_json::to_value(self.play(runner)).unwrap()
    }
}

fn search() -> PlayerKind {
    PlayerKind::Search(Config {
        threads: Some(NonZeroUsize::MIN),
        ponder: false,
        ..Config::default()
    })
}

#[test]
fn a_pair_swaps_seats_and_shares_its_luck() {
    let standings =
        Contest::of_two(PlayerKind::Random, PlayerKind::Random, 4).play(&JobRunner::plain());
    let throws = |index: usize| -> Vec<_> {
        standings.matches[index].moves[..6].iter().map(|joint| &joint[2]).collect()
    };
    assert_eq!(standings.matches[0].seats, ["a", "b", "chance"]);
    assert_eq!(standings.matches[1].seats, ["b", "a", "chance"]);
    assert_eq!(throws(0), throws(1));
    assert_ne!(throws(0), throws(2));
}

#[test]
fn shards_and_a_resumed_run_equal_the_plain_one() {
    let contest = Contest::of_two(search(), PlayerKind::Random, 8);
    let folder = tempfile::tempdir().unwrap();
    let saving = JobRunner {
        out: Some(folder.path().into()),
        concurrency: 2.try_into().unwrap(),
        ..JobRunner::plain()
    };
    for (shard, matches) in [("3/3", 2), ("1/3", 4)] {
        let part = contest.play(&JobRunner { shard: shard.parse().ok(), ..saving.clone() });
        assert_eq!(part.matches.len(), matches);
    }
    std::fs::write(folder.path().join("matches/000001.json"), "{\"matchId\":").unwrap();
    assert_eq!(contest.json(&saving), contest.json(&JobRunner::plain()));

    let other = MatchPlan { seed: 8, ..contest.plan.clone() };
    let refusal = play_matches(&other, &contest.games, &saving, None).err().unwrap();
    assert!(format!("{refusal:#}").contains("seed is 7 there, and 8 here"));
}

#[test]
fn the_test_stops_at_the_same_match_however_many_run_at_once() {
    let pairing = Pairing::Match { matches: 2000, sprt: "0,300".parse().ok() };
    let contest =
        Contest::new(&["tictactoe-3x3"], vec![PlayerKind::Random, PlayerKind::Random], pairing);
    let alone = contest.json(&JobRunner::plain());
    assert_eq!(alone["sprt"]["accepted"], "H0");
    assert_eq!(
        alone,
        contest.json(&JobRunner { concurrency: 4.try_into().unwrap(), ..JobRunner::plain() })
    );
}

#[test]
fn a_round_robin_gives_each_two_players_each_seat_of_each_game() {
    let games = ["tictactoe-3x3", "nim-30"];
    let standings =
        Contest::new(&games, vec![PlayerKind::Random; 3], Pairing::RoundRobin { rounds: 2 })
            .play(&JobRunner::plain());
    assert_eq!(standings.matches.len(), 2 * 2 * 3 * 2);
    for (index, player) in standings.players.iter().enumerate() {
        assert_eq!(player.wins + player.draws + player.losses, 16);
        assert_eq!(standings.cross_table[index][index], None);
    }
    assert_eq!(standings.cross_table[0][2].unwrap() + standings.cross_table[2][0].unwrap(), 1.0);
}

#[test]
fn a_served_player_follows_scrambled_rules_in_both_seats() {
    let server = TestServer::start(PlayerFactory::random(), |settings| {
        settings.max_matches = 2.try_into().unwrap();
    });
    let remote = PlayerKind::Remote(format!("http://{}", server.address).parse().unwrap());
    let mut contest = Contest::of_two(remote.clone(), remote, 2);
    contest.plan.settings.scramble = true;
    for player in contest.play(&JobRunner::plain()).players {
        assert_eq!((player.timeouts, player.illegal_moves, player.connection_errors), (0, 0, 0));
    }
    let seen = server.ended.recv().unwrap();
    assert!(!seen.aborted && seen.game.role_named("x").is_none());
}

/// A player that gives one response to everything, or none.
fn stubborn(response: Option<&'static str>) -> PlayerKind {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut socket in listener.incoming().flatten() {
            let _ = socket.read(&mut [0; 16]);
            if let Some(response) = response {
                let _ = socket.write_all(response.as_bytes());
                let _ = socket.shutdown(std::net::Shutdown::Write);
            }
            let _ = std::io::copy(&mut socket, &mut std::io::sink());
        }
    });
    PlayerKind::Remote(url.parse().unwrap())
}

#[test]
fn illegal_and_late_moves_are_replaced_and_counted() {
    let cheat = stubborn(Some("HTTP/1.0 200 OK\n\n(mark 9 9)"));
    let standings = Contest::of_two(cheat, PlayerKind::Random, 1).play(&JobRunner::plain());
    assert_eq!(standings.players[0].illegal_moves, standings.matches[0].moves.len());

    let mut contest = Contest::of_two(stubborn(None), PlayerKind::Random, 1);
    (contest.plan.settings.start_clock, contest.plan.settings.play_clock) = (0.01, 0.01);
    let standings = contest.play(&JobRunner::plain());
    assert_eq!(standings.players[0].timeouts, 1 + standings.matches[0].moves.len());
    assert_eq!(standings.players[1].timeouts, 0);
}

#[test]
fn match_ids_differ_between_runs_of_one_seed_and_stay_when_a_run_is_resumed() {
    let contest = Contest::of_two(PlayerKind::Random, PlayerKind::Random, 1);
    let id_in = |folder: &tempfile::TempDir| {
        contest.play(&JobRunner { out: Some(folder.path().into()), ..JobRunner::plain() });
        let saved = folder.path().join("matches/000001.json");
        let record: Record = serde_json::from_slice(&std::fs::read(&saved).unwrap()).unwrap();
        std::fs::remove_file(saved).unwrap();
        record.match_id
    };
    let [first, second] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    assert_ne!(id_in(&first), id_in(&second));
    assert_eq!(id_in(&first), id_in(&first));
}
