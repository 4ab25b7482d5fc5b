//! The player of `examples/`, served on loopback, in a match that the library referees.

#[allow(dead_code)]
#[path = "../examples/player.rs"]
mod example;

use std::time::Duration;

use ggp_oracle::{Contestant, Game, Match, PlayerFactory};

#[test]
fn the_example_player_beats_a_random_mover_over_http() {
    let server = example::server("127.0.0.1:0").unwrap().spawn().unwrap();
    let remote = Contestant::at_url(&format!("http://{}", server.address())).unwrap();
    let game = Game::load("connect4-5x5").unwrap();
    let clock = Duration::from_secs(600);
    let players = [remote, PlayerFactory::random().into()];
    let mut total = 0;
    for seed in 0..6 {
        let result = Match::new(&game).clocks(clock, clock).seed(seed).play(&players).unwrap();
        assert_eq!(result.faults, [[], []]);
        total += u32::from(result.goals[0]);
    }
    assert!(total >= 450, "it scored {total} in six matches");
}

#[test]
fn a_match_needs_one_contestant_for_each_player() {
    let game = Game::load("pig").unwrap();
    let error = Match::new(&game).play(&[PlayerFactory::random().into()]).unwrap_err();
    assert_eq!(error.to_string(), "the game has 2 players, not 1");
}
