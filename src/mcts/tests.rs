//! The search on games small enough to know the answer to.

use std::collections::HashMap;

use super::score::ScoreRange;
use super::*;
use crate::game::{Game, Move, Reasoner};
use crate::support::Budget;

const ROOMY: Resources = Resources { threads: 1, bytes: 64 << 20, seed: 1 };

fn search(
    game: &Game,
    state: &State,
    opponent_model: OpponentModel,
    resources: Resources,
) -> Search {
    let engine = game.compile(&Limits::none()).unwrap();
    let mut search =
        Search::new(engine, Scoring::new(game, game.roles()[0], opponent_model), resources);
    search.set_roots([state], &Limits::none());
    search
}

fn playouts(playouts: u64) -> Budget {
    Budget::of_work(playouts)
}

fn searched(rules: &str, opponent_model: OpponentModel) -> (Game, Search) {
    let game = Game::parse(rules).unwrap();
    let mut search = search(&game, &game.initial_state(), opponent_model, ROOMY);
    search.run(&playouts(400_000), &Limits::none(), 1);
    (game, search)
}

fn favourite(game: &Game, search: &mut Search) -> String {
    game.show(search.ranking()[0].candidate)
}

fn root_range(search: &Search) -> ScoreRange {
    search.tree.node(search.roots[0]).score(0).range()
}

/// The first role's expected goal in a turn-taking duel, by plain recursion on the prover.
fn expectimax(
    game: &Game,
    prover: &mut Reasoner,
    state: &State,
    known: &mut HashMap<State, f64>,
) -> f64 {
    if let Some(&value) = known.get(state) {
        return value;
    }
    if prover.is_terminal(state).unwrap() {
        return f64::from(prover.goals(state).unwrap()[0]);
    }
    let legal: Vec<Vec<Move>> =
        game.roles().iter().map(|&role| prover.legal_moves(state, role).unwrap()).collect();
    let mover = legal.iter().position(|moves| moves.len() > 1).unwrap_or(0);
    let values = legal[mover].iter().map(|&chosen| {
        let mut joint_move: Vec<Move> = legal.iter().map(|moves| moves[0]).collect();
        joint_move[mover] = chosen;
        let next = prover.next_state(state, &joint_move).unwrap();
        expectimax(game, prover, &next, known)
    });
    let value = match mover {
        0 => values.fold(0.0, f64::max),
        1 => values.fold(100.0, f64::min),
        _ => values.sum::<f64>() / legal[mover].len() as f64,
    };
    known.insert(state.clone(), value);
    value
}

#[test]
fn proves_the_value_that_plain_recursion_gives() {
    let cases = [
        ("tictactoe-3x3", "((mark 1 1) noop)\n(noop (mark 2 2))"),
        ("tictactoe-3x3", "((mark 2 2) noop)\n(noop (mark 1 2))"),
        (
            "tictactoe-3x3-p80",
            "((mark 1 1) noop noop)\n(noop noop (keep 1))\n(noop (mark 2 2) noop)\n(noop noop (flip 1))",
        ),
    ];
    for (name, moves) in cases {
        let game = Game::load(name).unwrap();
        let state = game.play_moves(moves).unwrap();
        let truth = expectimax(&game, &mut game.reasoner(), &state, &mut HashMap::new());
        for (opponent_model, threads) in [
            (OpponentModel::Adversary, 1),
            (OpponentModel::Adversary, 3),
            (OpponentModel::Selfish, 1),
        ] {
            let mut search = search(&game, &state, opponent_model, Resources { threads, ..ROOMY });
            search.run(&playouts(20_000_000), &Limits::none(), threads);
            assert!(search.is_finished(), "{name} {opponent_model:?}");
            let proved = f64::from(root_range(&search).low_value()) * 100.0;
            assert!(
                (proved - truth).abs() < 0.02,
                "{name} {opponent_model:?}: {proved}, not {truth}"
            );
            assert!(
                (search.ranking()[0].expected_goal - truth).abs() < 0.02,
                "{name} {opponent_model:?}"
            );
        }
    }
}

#[test]
fn a_full_pool_is_recycled_and_the_search_goes_on() {
    let game = Game::load("connect-four").unwrap();
    // Two in a row on the floor, open at both ends: only a block saves the game.
    let moves = "((drop 1) noop)\n(noop (drop 4))\n((drop 1) noop)\n(noop (drop 5))";
    let state = game.play_moves(moves).unwrap();
    let mut search =
        search(&game, &state, OpponentModel::Adversary, Resources { bytes: 0, ..ROOMY });
    let effort = search.run(&playouts(1_000_000), &Limits::none(), 1);
    assert_eq!(effort.playouts, 1_000_000);
    assert_eq!(u64::from(search.tree.node(search.roots[0]).visits().get()), effort.nodes);
    assert!(["(drop 3)", "(drop 6)"].contains(&favourite(&game, &mut search).as_str()));
}

#[test]
fn tuning_too_short_to_tell_anything_is_given_up_at_once() {
    let game = Game::load("connect4-5x5").unwrap();
    let mut search = search(&game, &game.initial_state(), OpponentModel::Adversary, ROOMY);
    let before = search.params;
    assert!(search.tune(&game, &game.initial_state(), &playouts(100_000)).playouts < 10_000);
    assert_eq!(search.params, before);
}

#[test]
fn the_tree_is_kept_between_turns() {
    let game = Game::load("connect-four").unwrap();
    let mut search = search(&game, &game.initial_state(), OpponentModel::Adversary, ROOMY);
    search.run(&playouts(200_000), &Limits::none(), 1);
    let moves = format!("({} noop)", favourite(&game, &mut search));
    search.set_roots([&game.play_moves(&moves).unwrap()], &Limits::none());
    assert!(search.tree.node(search.roots[0]).visits().get() > 1000);
}

#[test]
fn chance_is_weighed_exactly() {
    let (game, mut search) = searched(
        "(role p) (role random) (init start) (face 1) (face 2) (face 3) (face 4) (face 5) (face 6)
         (legal p sure) (legal p gamble) (<= (legal random (roll ?f)) (face ?f))
         (<= (next (score 40)) (does p sure))
         (<= (next (score 0)) (does p gamble) (does random (roll 1)))
         (<= (next (score 100)) (does p gamble) (not (does random (roll 1))))
         (<= terminal (true (score ?s))) (<= (goal p ?s) (true (score ?s))) (goal random 0)",
        OpponentModel::Random,
    );
    assert_eq!(favourite(&game, &mut search), "gamble");
    assert!((search.ranking()[0].expected_goal - 500.0 / 6.0).abs() < 0.01);
}

#[test]
fn simultaneous_play_mixes_as_the_equilibrium_does() {
    // Matching heads pays 100 and matching tails 25, so the matcher shows heads one time in five.
    let (game, mut search) = searched(
        "(role a) (role b) (init start) (side heads) (side tails)
         (<= (legal ?r ?s) (role ?r) (side ?s)) (<= (next (shown ?r ?s)) (does ?r ?s))
         (<= terminal (not (true start))) (<= (both ?s) (true (shown a ?s)) (true (shown b ?s)))
         (<= (pays 100 0) (both heads)) (<= (pays 25 75) (both tails))
         (<= (pays 0 100) (not (both heads)) (not (both tails)))
         (<= (goal a ?x) (pays ?x ?y)) (<= (goal b ?y) (pays ?x ?y))",
        OpponentModel::Adversary,
    );
    let heads = (0..2000).filter(|_| favourite(&game, &mut search) == "heads").count();
    assert!((300..500).contains(&heads), "{heads} heads in 2000");
}

#[test]
fn each_of_three_roles_is_taken_to_serve_itself() {
    // After `trust`, b does best by what also suits a; a role out to harm a would make `hide` right.
    let (game, mut search) = searched(
        "(role a) (role b) (role c) (init (at start)) (legal c noop)
         (way start a hide safe) (way start a trust open) (way open b share fair) (way open b spoil ruin)
         (pays safe 50 50) (pays fair 90 60) (pays ruin 0 10)
         (<= (turn ?r) (true (at ?p)) (way ?p ?r ?m ?q))
         (<= (legal ?r ?m) (true (at ?p)) (way ?p ?r ?m ?q)) (<= (legal ?r noop) (role ?r) (not (turn ?r)))
         (<= (next (at ?q)) (true (at ?p)) (way ?p ?r ?m ?q) (does ?r ?m))
         (<= terminal (true (at ?p)) (pays ?p ?x ?y)) (goal c 0)
         (<= (goal a ?x) (true (at ?p)) (pays ?p ?x ?y)) (<= (goal b ?y) (true (at ?p)) (pays ?p ?x ?y))",
        OpponentModel::Selfish,
    );
    assert_eq!(favourite(&game, &mut search), "trust");
    assert_eq!(root_range(&search), ScoreRange::of_goal(90));
}

#[test]
fn a_game_that_can_repeat_a_state_is_searched_all_the_same() {
    let (game, mut search) = searched(
        "(role a) (role b) (init (at left)) (legal b noop) (legal a swing) (legal a stop)
         (<= (next (at right)) (true (at left)) (does a swing))
         (<= (next (at left)) (true (at right)) (does a swing))
         (<= (next (ended ?p)) (true (at ?p)) (does a stop)) (<= terminal (true (ended ?p)))
         (<= (goal a 70) (true (ended right))) (<= (goal a 10) (true (ended left))) (goal b 0)",
        OpponentModel::Selfish,
    );
    assert_eq!(favourite(&game, &mut search), "swing");
    assert_eq!(root_range(&search).low, ScoreRange::of_goal(70).low);
}

/// A lock of `length` steps, in which a slip at any step forfeits the best goal.
fn combination_lock(length: usize, best: u8) -> Game {
    let steps: String =
        (0..length).map(|step| format!("(code {step} {} {})", step * step % 3, step + 1)).collect();
    Game::parse(&format!(
        "(role p) (init (step 0)) (legal p 0) (legal p 1) (legal p 2) {steps}
         (<= (next (step ?n)) (true (step ?s)) (code ?s ?d ?n))
         (<= (next slipped) (true (step ?s)) (code ?s ?d ?n) (not (does p ?d)))
         (<= (next slipped) (true slipped)) (<= terminal (true (step {length})))
         (<= (goal p {best}) (not (true slipped))) (<= (goal p 5) (true slipped))
         (<= (goal p 100) (true slipped) (not terminal))"
    ))
    .unwrap()
}

/// Plays to the end by the search's ranking, without searching any more.
fn follow(game: &Game, search: &mut Search) -> u8 {
    let (mut prover, mut state) = (game.reasoner(), game.initial_state());
    while !prover.is_terminal(&state).unwrap() {
        search.set_roots([&state], &Limits::none());
        state = prover.next_state(&state, &[search.ranking()[0].candidate]).unwrap();
    }
    prover.goals(&state).unwrap()[0]
}

#[test]
fn enumeration_solves_a_puzzle_that_playouts_cannot_and_knows_it() {
    let game = combination_lock(40, 90);
    let mut search = search(&game, &game.initial_state(), OpponentModel::Random, ROOMY);
    search.enumerate(&playouts(10_000));
    assert!(search.is_finished());
    assert_eq!(follow(&game, &mut search), 90);
}

#[test]
fn the_best_playout_of_a_puzzle_is_played_to_the_end() {
    let game = combination_lock(4, 90);
    let mut search = search(&game, &game.initial_state(), OpponentModel::Random, ROOMY);
    // One batch: enough to open the lock by luck, and too few to grow the tree that deep.
    search.run(&playouts(512), &Limits::none(), 1);
    assert_eq!(root_range(&search), ScoreRange::UNKNOWN);
    assert_eq!(follow(&game, &mut search), 90);
}
