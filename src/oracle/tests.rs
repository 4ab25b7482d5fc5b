//! The oracle against the definition of a position's value.

use std::collections::HashMap;
use std::sync::Arc;

use num_rational::BigRational;
use num_traits::One;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::definition::{Definition, MAX_STEPS, random_game, random_query};
use super::{
    Answer, Objective, Opponent, Oracle, Prefix, Problem, Query, Request, Solution, solve,
};
use crate::game::{Game, Move, State};
use crate::sqasp;
use crate::support::{Interrupted, Limits};
use crate::xssat::{self, Bounds, Options};

fn limits() -> Limits {
    Limits::none().with_memory(64 << 20)
}

fn query(game: &Game, role: &str, objective: Objective, opponent: Opponent) -> Query {
    Query { role: game.role_named(role).unwrap(), objective, opponent }
}

fn solve_start(game: &Game, query: Query, limits: Limits) -> Solution {
    let (ground, state) = (&game.ground(&Limits::none()).unwrap(), &game.initial_state());
    let problem = Problem { game, ground, state, query, prefix: Prefix::default() };
    solve(problem, None, false, &Options::new(limits)).unwrap()
}

#[test]
fn random_games_have_their_defined_values() {
    let mut fractions = 0;
    for seed in 0..300 {
        let rng = &mut Random::seed_from_u64(seed);
        let game = &random_game(rng);
        let (query, state) = (random_query(game, rng), &game.initial_state());
        let prefix = if rng.random() { Prefix::Baseline } else { Prefix::Dependency };
        let problem =
            Problem { game, ground: &game.ground(&limits()).unwrap(), state, query, prefix };
        let horizon = rng.random_bool(0.4).then(|| rng.random_range(0..MAX_STEPS));
        let (all_moves, steps) = (rng.random(), horizon.unwrap_or(MAX_STEPS));
        let options = Options::new(limits());
        let found = solve(problem, horizon, all_moves, &options).unwrap();

        let mut definition = Definition::new(game, query);
        let value = definition.value(state, steps);
        assert_eq!(found.value.exact(), Some(&value), "seed {seed}");
        assert_eq!(definition.value(state, found.horizon), value, "seed {seed}");
        if !definition.is_over(state) {
            let moves = definition.moves(state, steps);
            assert_eq!(moves[&found.best_move.unwrap()], value, "seed {seed}");
            assert_eq!(found.moves.len(), if all_moves { moves.len() } else { 0 });
            assert!(found.moves.iter().all(|(m, b)| b.exact() == Some(&moves[m])), "seed {seed}");
        }
        // The program that `encode` prints, on the engine that knows nothing of layers.
        let formula =
            sqasp::translate(problem.program(steps, &limits()).unwrap(), &limits()).unwrap();
        assert_eq!(
            xssat::general::solve(&formula, &options).bounds.exact(),
            Some(&value),
            "seed {seed}"
        );
        fractions += usize::from(!value.is_integer());
    }
    assert!(fractions > 80, "only {fractions} values are fractions");
}

#[test]
fn figure_1_of_the_paper() {
    let game = Game::parse(
        "role(x). role(o). role(random). init(step(0)).
         base(step(0)). base(win).  input(x,le). input(x,ri).
         input(o,noop). input(random,a). input(random,b). input(random,c).
         legal(R,A):- input(R,A).
         next(win):- does(x,le), does(random, a).
         next(win):- does(x,le), does(random, b).
         next(win):- does(x,ri), does(random, c).
         terminal:- not true(step(0)).  goal(x,100):- true(win).",
    )
    .unwrap();
    let found =
        solve_start(&game, query(&game, "x", Objective::Win, Opponent::Adversarial), limits());
    let best = game.show(found.best_move.unwrap());
    assert_eq!((found.value.to_string().as_str(), best.as_str(), found.horizon), ("2/3", "le", 1));
}

#[test]
fn the_paper_s_small_games_have_their_values() {
    for (name, opponent, objective, value) in [
        ("tictactoe-3x3", Opponent::Random, Objective::Win, "887/945"),
        ("tictactoe-3x3-p80", Opponent::Adversarial, Objective::Win, "717621/1953125"),
        ("connect3-4x4", Opponent::Random, Objective::Goal, "12083/12288"),
        ("nim-30", Opponent::Adversarial, Objective::Win, "72056056875176585/144115188075855872"),
    ] {
        let game = Game::load(name).unwrap();
        let found = solve_start(&game, query(&game, "o", objective, opponent), limits());
        assert_eq!(found.value.to_string(), value, "{name}");
    }
}

#[test]
fn symmetry_is_found_and_spares_work() {
    let rules = include_str!("../../gdl-samples/tictactoe-3x3-p80.kif");
    // No play reaches this state, but the circuit is no longer symmetric.
    let lopsided = format!(
        "{rules} (<= terminal (true (cell 1 2 x)) (true (cell 1 2 o)) (true (cell 1 1 x)))"
    );
    let [plain, lopsided] = [rules, &lopsided].map(|rules| {
        let game = Game::parse(rules).unwrap();
        solve_start(&game, query(&game, "x", Objective::Win, Opponent::Adversarial), limits())
    });
    assert_eq!(plain.value, lopsided.value);
    assert!(plain.nodes < lopsided.nodes, "{} and {} nodes", plain.nodes, lopsided.nodes);
}

#[test]
fn endless_play_gives_bounds_that_close_in() {
    let rules = "(role x) (role random) (init on) (goal x 100) (legal x wait) (legal random a)
        (legal random b) (<= (next on) (does random a)) (<= terminal (not (true on)))";
    let game = Game::parse(rules).unwrap();
    let query = query(&game, "x", Objective::Win, Opponent::Adversarial);
    let found = solve_start(&game, query, Limits::none().with_memory(1 << 20));
    assert_eq!(found.interrupted, Some(Interrupted::Memory));
    assert!(found.value.lower > BigRational::new(999.into(), 1000.into()));
    assert!(found.value.exact().is_none());
}

/// Holds an answer to the true values of the moves, on the objective and on expected goal.
fn check(answer: &Answer, values: &HashMap<Move, BigRational>, goals: &HashMap<Move, BigRational>) {
    let holds = |bounds: &Bounds, value| bounds.lower <= value && value <= bounds.upper;
    let rank = |chosen: &Move| (&values[chosen], &goals[chosen]);
    let top = values.keys().map(rank).max().unwrap();
    assert!(holds(&answer.value, top.0.clone()));
    assert!(answer.moves.iter().all(|(chosen, bounds)| holds(bounds, values[chosen].clone())));
    assert!(answer.goals.iter().all(|(chosen, bounds)| holds(bounds, goals[chosen].clone())));
    assert!(answer.refuted.iter().all(|chosen| rank(chosen) < top));
    assert!(answer.best.iter().all(|best| values[best] == *top.0));
    if answer.finished {
        assert_eq!((answer.value.exact(), rank(&answer.best.unwrap())), (Some(top.0), top));
    }
}

/// Plays at random, and at most steps asks the oracle with more and more work until it finishes.
fn check_match(game: &Arc<Game>, query: Query, steps: usize, rng: &mut Random) {
    let mut oracle = Oracle::new(game.clone(), query);
    let mut by_value = Definition::new(game, query);
    let mut by_goal = Definition::new(game, Query { objective: Objective::Goal, ..query });
    let (mut state, mut history) = (game.initial_state(), Vec::new());
    while !by_value.is_over(&state) {
        let left = steps - history.len();
        let (values, goals) = (by_value.moves(&state, left), by_goal.moves(&state, left));
        let mut preferred = by_value.legal(&state, query.role);
        preferred.shuffle(rng);
        let told = if rng.random_bool(0.9) { &history[..] } else { &[] };
        let horizon = rng.random_range(0..=left as u32);
        let (tries, mut finished) = ([0, 3, 20, 20][rng.random_range(0..4)], false);
        for max_work in (0..tries).map(|doublings| Some(4 << doublings)) {
            let request = Request {
                state: &state,
                history: told,
                preferred: &preferred,
                expected_goal: rng.random_range(0.0..100.0),
                horizon,
                max_work,
            };
            let answer = oracle.ask(&request, &limits());
            check(&answer, &values, &goals);
            finished = answer.finished;
            if finished {
                break;
            }
        }
        assert!(finished || tries < 20);
        let random_move = |&role| *by_value.legal(&state, role).choose(rng).unwrap();
        history.push(game.roles().iter().map(random_move).collect());
        state = game.reasoner().next_state(&state, history.last().unwrap()).unwrap();
    }
}

#[test]
fn in_play_every_answer_is_true() {
    for seed in 0..300 {
        let rng = &mut Random::seed_from_u64(seed);
        let game = Arc::new(random_game(rng));
        check_match(&game, random_query(&game, rng), MAX_STEPS, rng);
    }
}

fn ask(
    oracle: &mut Oracle,
    game: &Game,
    role: &str,
    state: &State,
    history: &[Vec<Move>],
) -> Answer {
    let preferred = game.reasoner().legal_moves(state, game.role_named(role).unwrap()).unwrap();
    let request = Request {
        state,
        history,
        preferred: &preferred,
        expected_goal: 50.0,
        horizon: 18,
        max_work: None,
    };
    oracle.ask(&request, &limits())
}

fn oracle_for(game: &Arc<Game>, role: &str) -> Oracle {
    Oracle::new(game.clone(), query(game, role, Objective::Win, Opponent::Adversarial))
}

#[test]
fn in_a_drawn_game_it_avoids_the_moves_that_lose() {
    let game = Arc::new(Game::load("tictactoe-3x3").unwrap());
    let state = game.play_moves("((mark 1 1) noop)").unwrap();
    let answer = ask(&mut oracle_for(&game, "o"), &game, "o", &state, &[]);
    assert_eq!(
        (answer.value.to_string(), game.show(answer.best.unwrap())),
        ("0".into(), "(mark 2 2)".into())
    );
}

#[test]
fn it_secures_the_expected_goal_before_it_looks_for_more() {
    let game = Arc::new(Game::load("connect4-4x4").unwrap());
    let (state, x) = (game.initial_state(), game.role_named("x").unwrap());
    let preferred = game.reasoner().legal_moves(&state, x).unwrap();
    let request = Request {
        state: &state,
        history: &[],
        preferred: &preferred,
        expected_goal: 45.0,
        horizon: 16,
        max_work: Some(500),
    };
    let mut oracle = oracle_for(&game, "x");
    let mut answers = (0..1000).map(|_| oracle.ask(&request, &limits()));
    let is_secure = |answer: &Answer| answer.goals[0].1.lower.to_string() == "1/2";
    let secured = answers.find(is_secure).unwrap();
    // Whether the favourite wins, or any other move does, is still open.
    assert!(secured.goals.iter().all(|(_, bounds)| bounds.upper.is_one()), "{secured:?}");
    let finished = answers.find(|answer| answer.finished).unwrap();
    assert_eq!(finished.best, Some(preferred[0]));
}

#[test]
fn of_several_sure_wins_it_takes_the_quickest() {
    let game = Arc::new(Game::load("tictactoe-3x3").unwrap());
    let moves = "((mark 3 1) noop)\n(noop (mark 2 1))\n((mark 3 2) noop)\n(noop (mark 1 2))";
    let answer =
        ask(&mut oracle_for(&game, "x"), &game, "x", &game.play_moves(moves).unwrap(), &[]);
    assert!(answer.value.lower.is_one());
    assert_eq!(game.show(answer.best.unwrap()), "(mark 3 3)");
}

#[test]
fn the_next_turn_reuses_the_work() {
    let game = Arc::new(Game::load("tictactoe-3x3-p80").unwrap());
    let mut oracle = oracle_for(&game, "x");
    let (mut state, mut history, mut reasoner) =
        (game.initial_state(), Vec::new(), game.reasoner());
    assert_eq!(ask(&mut oracle, &game, "x", &state, &[]).value.to_string(), "164832/390625");
    for _ in 0..4 {
        let first = |&role| reasoner.legal_moves(&state, role).unwrap()[0];
        history.push(game.roles().iter().map(first).collect::<Vec<_>>());
        state = reasoner.next_state(&state, history.last().unwrap()).unwrap();
    }
    let kept = ask(&mut oracle, &game, "x", &state, &history);
    let fresh = ask(&mut oracle_for(&game, "x"), &game, "x", &state, &[]);
    assert_eq!((kept.best, &kept.value), (fresh.best, &fresh.value));
    assert!(2 * kept.work < fresh.work, "{} against {}", kept.work, fresh.work);
}
