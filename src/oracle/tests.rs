//! The oracle against the definition of a position's value.

use std::collections::HashMap;
use std::num::NonZeroUsize;

use num_rational::BigRational;
use num_traits::ToPrimitive;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::definition::{
    Definition, Limit, MAX_STEPS, random_game, random_query, random_repeating_game,
};
use super::{
    Answer, Findings, Objective, Opponent, Oracle, Precision, Prefix, Problem, Query, Scope, solve,
    solve_unrolled,
};
use crate::game::{Game, Move, State};
use crate::sqasp;
use crate::support::{Bounds, Budget, Interrupted, Interval, Limits};
use crate::xssat::{self, Options};

/// How far a true value may be from its float.
const FLOAT_ERROR: f64 = 1e-11;

fn limits() -> Limits {
    Limits::none().with_memory(64 << 20)
}

fn query(game: &Game, role: &str, objective: Objective, opponent: Opponent) -> Query {
    Query { role: game.role_named(role).unwrap(), objective, opponent }
}

fn solve_with(game: &Game, query: Query, precision: Precision, options: &Options) -> Findings {
    let (ground, state) = (&game.ground(&Limits::none()).unwrap(), &game.initial_state());
    let problem = Problem { game, ground, state, query, prefix: Prefix::default() };
    solve(problem, &precision, false, options)
}

fn solve_start(game: &Game, query: Query, limits: Limits) -> Findings {
    solve_with(game, query, Precision::Exact, &Options::new(limits))
}

fn float(value: &BigRational) -> f64 {
    value.to_f64().unwrap()
}

fn holds(bounds: &Bounds, value: f64) -> bool {
    float(&bounds.lower) - FLOAT_ERROR <= value && value <= float(&bounds.upper) + FLOAT_ERROR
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
        let found = match horizon {
            Some(horizon) => solve_unrolled(problem, horizon, all_moves, &options).unwrap(),
            None => solve(problem, &Precision::Exact, all_moves, &options),
        };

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
fn endless_play_scores_nothing() {
    for (stay, value) in [("(does random a)", "1"), ("(does x wait)", "0")] {
        let rules = format!(
            "(role x) (role random) (init on) (goal x 100) (legal x wait) (legal random a)
            (legal random b) (<= (next on) {stay}) (<= terminal (not (true on)))"
        );
        let game = Game::parse(&rules).unwrap();
        let query = query(&game, "x", Objective::Win, Opponent::Adversarial);
        assert_eq!(solve_start(&game, query, limits()).value.to_string(), value);
    }
}

#[test]
fn games_whose_states_repeat_have_the_limit_of_their_defined_values() {
    let (mut fractions, mut exact) = (0, 0);
    for seed in 0..200 {
        let rng = &mut Random::seed_from_u64(seed);
        let game = &random_repeating_game(rng);
        let (query, state) = (random_query(game, rng), &game.initial_state());
        let limit = Limit::new(game, query);
        let (value, moves) = (limit.value(state), limit.moves(state));
        let hundredth = query.objective.scale() / BigRational::from_integer(100.into());
        for (precision, width, regret) in [
            (Precision::Exact, 1e-12, 0.0),
            (Precision::Within(hundredth), 0.01, 0.01),
            (Precision::BestMove, 1.0, 0.0),
        ] {
            let found = solve_with(game, query, precision, &Options::new(limits()));
            assert!(found.interrupted.is_none() && holds(&found.value, value), "seed {seed}");
            assert!(float(&(&found.value.upper - &found.value.lower)) <= width, "seed {seed}");
            assert!(
                moves[&found.best_move.unwrap()] >= value - regret - FLOAT_ERROR,
                "seed {seed}"
            );
            if width < FLOAT_ERROR && value.fract() > FLOAT_ERROR {
                fractions += 1;
                exact += usize::from(found.value.exact().is_some());
            }
        }
    }
    assert!(fractions > 40 && 2 * exact > fractions, "{exact} of {fractions} fractions are exact");
}

#[test]
fn a_larger_game_has_one_value_on_any_threads_and_bounds_in_any_memory() {
    let game = Game::load("connect3-4x4-p80").unwrap();
    let query = query(&game, "x", Objective::Win, Opponent::Adversarial);
    let value: BigRational = "92697510376/152587890625".parse().unwrap();
    let options = Options { threads: NonZeroUsize::new(3).unwrap(), ..Options::new(limits()) };
    assert_eq!(solve_with(&game, query, Precision::Exact, &options).value.exact(), Some(&value));
    let cramped = solve_start(&game, query, Limits::none().with_memory(1 << 20));
    assert_eq!(cramped.interrupted, Some(Interrupted::Memory));
    assert!(cramped.value.lower <= value && value <= cramped.value.upper);
    assert_ne!(cramped.value, Bounds::unknown());
}

#[test]
fn where_no_move_can_win_it_names_one_that_does_not_lose() {
    let game = &Game::load("tictactoe-3x3").unwrap();
    let (ground, state) = (&game.ground(&limits()).unwrap(), &game.play_moves(CORNER).unwrap());
    let query = query(game, "o", Objective::Win, Opponent::Adversarial);
    let problem = Problem { game, ground, state, query, prefix: Prefix::default() };
    let found = solve(problem, &Precision::Exact, false, &Options::new(limits()));
    assert_eq!(game.show(found.best_move.unwrap()), "(mark 2 2)");
}

const CORNER: &str = "((mark 1 1) noop)";

fn oracle(game: &Game, query: Query, bytes: usize) -> Oracle {
    Oracle::new(game, query, NonZeroUsize::MIN, bytes, &Limits::none()).unwrap()
}

fn oracle_for(game: &Game, role: &str) -> Oracle {
    oracle(game, query(game, role, Objective::Win, Opponent::Adversarial), 64 << 20)
}

/// The answer once the move is decided, and the work that it took.
fn decide(oracle: &mut Oracle, state: &State, preferred: &[Move]) -> (Answer, u64) {
    let progress = oracle.work(state, preferred, Scope::Move, &Budget::within(Limits::none()));
    assert!(progress.finished && progress.gap < 1e-9, "{progress:?}");
    (oracle.answer(state).unwrap(), progress.nodes)
}

/// The true values of our moves, on the objective and on expected goal.
type Truth = [HashMap<Move, f64>; 2];

fn check(answer: &Answer, [values, goals]: &Truth, do_goals_break_ties: bool) {
    let top = values.values().copied().fold(0.0, f64::max);
    assert!(holds(&answer.value.bounds(), top));
    assert!(answer.exact.iter().all(|exact| (float(exact) - top).abs() < FLOAT_ERROR));
    assert_eq!(answer.moves.len(), values.len());
    for one in &answer.moves {
        assert!(holds(&one.value.bounds(), values[&one.chosen]));
        assert!(holds(&one.goal.bounds(), goals[&one.chosen]));
    }
    assert!(answer.best.iter().all(|best| values[best] >= top - 1e-9));
    assert!(!answer.finished || !answer.best.is_empty());
    if answer.finished && (do_goals_break_ties || top == 0.0) {
        let tied = values.keys().filter(|chosen| values[chosen] >= top - FLOAT_ERROR);
        let top = tied.map(|chosen| goals[chosen]).fold(0.0, f64::max);
        assert!(answer.best.iter().all(|best| goals[best] >= top - 1e-9));
    }
}

/// Plays at random. At most steps it has the oracle work in growing slices, and checks every answer.
fn check_match(
    game: &Game,
    query: Query,
    repeats: bool,
    mut truth: impl FnMut(&State) -> Truth,
    rng: &mut Random,
) {
    let (mut oracle, mut reasoner) = (oracle(game, query, 64 << 20), game.reasoner());
    let (engine, mut state) = (game.compile(&limits()).unwrap(), game.initial_state());
    for _ in 0..2 * MAX_STEPS {
        let Some(joint_move) = reasoner.random_joint_move(&state, rng).unwrap() else { break };
        let (truth, packed) = (truth(&state), engine.pack(&state));
        let goal = truth[1].values().copied().fold(0.0, f64::max);
        if rng.random_bool(0.3) {
            let percent = |goal: f64| (100.0 * goal).clamp(0.0, 100.0) as u8;
            let around = Interval::percent(percent(goal - 0.01), percent(goal + 0.02));
            oracle.proofs().record([(&packed[..], around)], &limits());
            let known = oracle.proofs().get([&packed[..]], &limits())[0];
            assert_eq!(known.intersect(around), known);
        }
        let mut preferred = reasoner.legal_moves(&state, query.role).unwrap();
        preferred.shuffle(rng);
        let scope = *[Scope::Move, Scope::Move, Scope::Game, Scope::Values].choose(rng).unwrap();
        let (slices, mut finished) = ([0, 3, 24, 24][rng.random_range(0..4)], false);
        for work in (0..slices).map(|doublings| (1 << doublings) / 2) {
            finished = oracle.work(&state, &preferred, scope, &Budget::of_work(work)).finished;
            let answer = oracle.answer(&state).unwrap();
            check(&answer, &truth, !repeats);
            assert!(holds(&oracle.proofs().get([&packed[..]], &limits())[0].bounds(), goal));
            if finished {
                assert!(match scope {
                    Scope::Move => answer.finished,
                    Scope::Game => answer.finished && answer.value.width() < 1e-9,
                    Scope::Values => answer.moves.iter().all(|one| one.value.width() < 2e-9),
                });
                break;
            }
        }
        assert!(finished || slices < 24);
        state = reasoner.next_state(&state, &joint_move).unwrap();
    }
}

#[test]
fn in_play_every_answer_is_true() {
    for seed in 0..200 {
        let rng = &mut Random::seed_from_u64(seed);
        let game = &random_game(rng);
        let query = random_query(game, rng);
        let mut definitions = [query, Query { objective: Objective::Goal, ..query }]
            .map(|query| Definition::new(game, query));
        let truth = |state: &State| {
            let moves = definitions.each_mut().map(|one| one.moves(state, MAX_STEPS));
            moves.map(|moves| moves.iter().map(|(&chosen, value)| (chosen, float(value))).collect())
        };
        check_match(game, query, false, truth, rng);
    }
}

#[test]
fn in_play_every_answer_is_true_where_states_repeat() {
    for seed in 0..200 {
        let rng = &mut Random::seed_from_u64(seed);
        let game = &random_repeating_game(rng);
        let query = random_query(game, rng);
        let limits =
            [query, Query { objective: Objective::Goal, ..query }].map(|q| Limit::new(game, q));
        check_match(game, query, true, |state| limits.each_ref().map(|l| l.moves(state)), rng);
    }
}

#[test]
fn a_won_game_whose_states_repeat_ends() {
    let mut won = 0;
    for seed in 0..200 {
        let rng = &mut Random::seed_from_u64(seed);
        let game = &random_repeating_game(rng);
        let query = query(game, "x", Objective::Win, Opponent::Adversarial);
        let (mut state, mut reasoner) = (game.initial_state(), game.reasoner());
        if Limit::new(game, query).value(&state) < 1.0 - FLOAT_ERROR {
            continue;
        }
        let (mut oracle, mut steps) = (oracle(game, query, 64 << 20), 0);
        while let Some(mut joint_move) = reasoner.random_joint_move(&state, rng).unwrap() {
            joint_move[query.role.index()] = decide(&mut oracle, &state, &[]).0.best[0];
            state = reasoner.next_state(&state, &joint_move).unwrap();
            steps += 1;
            assert!(steps < 2000, "seed {seed}");
        }
        assert_eq!(reasoner.goals(&state).unwrap()[query.role.index()], 100, "seed {seed}");
        won += 1;
    }
    assert!(won > 20, "only {won} games are won");
}

#[test]
fn in_a_drawn_game_it_avoids_the_moves_that_lose() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let (answer, _) = decide(&mut oracle_for(&game, "o"), &game.play_moves(CORNER).unwrap(), &[]);
    assert_eq!(answer.best, [game.move_named("(mark 2 2)").unwrap()]);
}

#[test]
fn among_equal_moves_the_preferred_one_is_proved() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let mut oracle = oracle_for(&game, "x");
    for name in ["(mark 1 2)", "(mark 2 2)", "(mark 3 3)"] {
        let preferred = game.move_named(name).unwrap();
        assert_eq!(decide(&mut oracle, &game.initial_state(), &[preferred]).0.best[0], preferred);
    }
}

#[test]
fn of_several_sure_wins_it_takes_the_quickest() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let moves = "((mark 3 1) noop)\n(noop (mark 2 1))\n((mark 3 2) noop)\n(noop (mark 1 2))";
    let (answer, _) = decide(&mut oracle_for(&game, "x"), &game.play_moves(moves).unwrap(), &[]);
    assert_eq!(answer.value, Interval::ONE);
    assert_eq!(answer.best, [game.move_named("(mark 3 3)").unwrap()]);
}

/// The state after each role has made its first legal move, `steps` times.
fn after_first_moves(game: &Game, steps: usize) -> State {
    let mut reasoner = game.reasoner();
    (0..steps).fold(game.initial_state(), |state, _| {
        let first = |&role| reasoner.legal_moves(&state, role).unwrap()[0];
        let joint_move: Vec<Move> = game.roles().iter().map(first).collect();
        reasoner.next_state(&state, &joint_move).unwrap()
    })
}

#[test]
fn once_the_game_is_solved_later_turns_only_read_the_table() {
    let game = Game::load("connect3-4x4-p80").unwrap();
    let mut oracle = oracle_for(&game, "x");
    let slice = |_| oracle.work(&game.initial_state(), &[], Scope::Game, &Budget::of_work(5_000));
    assert!((0..1000).map(slice).position(|progress| progress.finished).unwrap() > 3);
    let state = after_first_moves(&game, 4);
    assert!(oracle.work(&state, &[], Scope::Move, &Budget::of_work(0)).nodes < 100);
    let (kept, fresh) = (oracle.answer(&state), decide(&mut oracle_for(&game, "x"), &state, &[]).0);
    assert_eq!(kept.unwrap().best, fresh.best);
}

#[test]
fn a_counted_budget_repeats_exactly_and_old_entries_give_way() {
    let game = Game::load("einstein").unwrap();
    let query = query(&game, "x", Objective::Win, Opponent::Adversarial);
    let [first, second] = [(); 2].map(|()| {
        let mut oracle = oracle(&game, query, 4 << 20);
        [1, 5, 9].map(|steps| {
            let state = after_first_moves(&game, steps);
            let progress = oracle.work(&state, &[], Scope::Game, &Budget::of_work(1_000_000));
            assert!(progress.finished && progress.nodes > 10_000, "memory is filled each time");
            (progress, oracle.answer(&state))
        })
    });
    assert_eq!(first, second);
}
