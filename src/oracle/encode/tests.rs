//! The compiled step against the definition of a value, and against the reasoner.

use std::collections::HashMap;

use num_rational::BigRational;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{GameStep, Prefix, Problem};
use crate::game::{Game, State};
use crate::oracle::definition::{Definition, MAX_STEPS, random_game, random_query};
use crate::oracle::unrolled::solve_unrolled;
use crate::oracle::{Objective, Opponent, Query};
use crate::support::Limits;
use crate::xssat::Options;
use crate::xssat::step::{Child, Expander, Expansion, Operator, Position};

/// Backs values up through the whole graph, with no pruning.
struct Values {
    expander: Expander,
    known: HashMap<Vec<u64>, BigRational>,
}

impl Values {
    fn new(step: &GameStep) -> Self {
        Self { expander: step.step().expander(), known: HashMap::new() }
    }

    fn of(&mut self, child: Child) -> BigRational {
        let key = match child {
            Child::Leaf(goal) => return BigRational::new(goal.into(), 100.into()),
            Child::Node(key) => key,
        };
        if let Some(known) = self.known.get(key) {
            return known.clone();
        }
        let mut expansion = Expansion::default();
        self.expander.expand(key, &mut expansion, &Limits::none()).unwrap();
        let weight = |edge| BigRational::from_integer(expansion.weight(edge).into());
        let values = expansion.edges(0).map(|edge| self.of(expansion.child(edge)) * weight(edge));
        let value = match expansion.operator(0) {
            Operator::Max => values.max().unwrap(),
            Operator::Min => values.min().unwrap(),
            Operator::Mean => {
                values.sum::<BigRational>() / expansion.edges(0).map(weight).sum::<BigRational>()
            }
        };
        self.known.insert(key.to_vec(), value.clone());
        value
    }
}

fn compile(game: &Game, start: &State, query: Query) -> GameStep {
    let (limits, Query { role, opponent, .. }) = (&Limits::none(), query);
    GameStep::compile(game, &game.ground(limits).unwrap(), start, role, opponent, limits).unwrap()
}

fn for_x(game: &Game) -> Query {
    let role = game.role_named("x").unwrap();
    Query { role, objective: Objective::Goal, opponent: Opponent::Adversarial }
}

/// The states of a random match, from the first to the last.
fn random_match(game: &Game, definition: &mut Definition, rng: &mut Random) -> Vec<State> {
    let (mut reasoner, mut states) = (game.reasoner(), vec![game.initial_state()]);
    while let Some(state) = states.last().filter(|state| !definition.is_over(state)) {
        let pick = |&role| *definition.legal(state, role).choose(rng).unwrap();
        let joint: Vec<_> = game.roles().iter().map(pick).collect();
        states.push(reasoner.next_state(state, &joint).unwrap());
    }
    states
}

/// Checks the value of the state, and of each move in it.
fn assert_values(game: &Game, step: &GameStep, definition: &mut Definition, state: &State) {
    let (limits, mut values) = (&Limits::none(), Values::new(step));
    let (ground, steps) = (&game.ground(limits).unwrap(), 4 * MAX_STEPS);
    let position = step.position(ground, state, limits).unwrap();
    assert_eq!(values.of(position.as_child()), definition.value(state, steps));
    let moves = step.moves(ground, state, limits).unwrap();
    let found: HashMap<_, _> = moves.iter().map(|(m, to)| (*m, values.of(to.as_child()))).collect();
    if definition.is_over(state) {
        assert!(found.is_empty());
    } else {
        assert_eq!(found, definition.moves(state, steps));
    }
}

/// A step compiled for a late state does not fit the earlier ones, so this tries the overflow too.
#[test]
fn random_games_have_their_defined_values_whatever_the_start() {
    for seed in 0..200 {
        println!("seed {seed}");
        let rng = &mut Random::seed_from_u64(seed);
        let game = &random_game(rng);
        let query = Query { objective: Objective::Goal, ..random_query(game, rng) };
        let definition = &mut Definition::new(game, query);
        let states = random_match(game, definition, rng);
        let step = compile(game, states.choose(rng).unwrap(), query);
        states.iter().for_each(|state| assert_values(game, &step, definition, state));
    }
}

#[test]
fn symmetric_games_keep_the_value_of_each_move() {
    let rng = &mut Random::seed_from_u64(0);
    for (name, last_states) in [("tictactoe-3x3", 4), ("tictactoe-3x3-p80", 6), ("connect3-4x4", 2)]
    {
        let game = &Game::load(name).unwrap();
        let step = compile(game, &game.initial_state(), for_x(game));
        let definition = &mut Definition::new(game, for_x(game));
        let matches = (0..20).map(|_| random_match(game, definition, rng));
        let longest = matches.max_by_key(Vec::len).unwrap();
        for state in longest.iter().rev().take(last_states) {
            assert_values(game, &step, definition, state);
        }
    }
}

#[test]
fn tic_tac_toe_has_627_unfinished_positions_up_to_symmetry() {
    let game = &Game::load("tictactoe-3x3").unwrap();
    let (step, limits) = (compile(game, &game.initial_state(), for_x(game)), &Limits::none());
    let start = step.position(&game.ground(limits).unwrap(), &game.initial_state(), limits);
    let mut values = Values::new(&step);
    assert_eq!(values.of(start.unwrap().as_child()), BigRational::new(1.into(), 2.into()));
    assert_eq!(values.known.len(), 627);
}

/// Random play all but never gets far enough for two `on` fluents to hold together.
#[test]
fn a_wrong_guess_at_a_group_changes_no_value() {
    let counter: String = (0..15).map(|n| format!("(succ {n} {})", n + 1)).collect();
    let rules = "(role x) (role o) (init (at 0)) (side a) (side b) (side c)
        (legal x go) (<= (legal x (quit ?s)) (side ?s)) (legal o wait)
        (<= (legal o (ban ?s)) (true (at 14)) (side ?s))
        (<= (next (at ?n)) (does x go) (true (at ?m)) (succ ?m ?n))
        (<= (next over) (does x (quit ?s)))
        (<= (next (on ?s)) (does x go) (true (at 12)) (side ?s))
        (<= (next (on ?s)) (true (on ?s)) (not (does o (ban ?s))))
        (<= terminal (true over)) (<= terminal (true (at 15)))
        (<= (goal x 70) (true (on a)) (true (on b)) (true (at 15)))
        (<= (goal x 80) (true (on c)) (true (at 15)))";
    let game = &Game::parse(&(counter + rules)).unwrap();
    let (start, query) = (&game.initial_state(), for_x(game));
    let step = compile(game, start, query);
    let (bytes, mut definition) = (step.step().bytes(), Definition::new(game, query));
    assert_values(game, &step, &mut definition, start);
    assert_eq!(definition.value(start, 20), BigRational::new(7.into(), 10.into()));
    assert!(step.step().bytes() > bytes);
    assert!(!format!("{:?}", step.step()).contains("overflow_bytes: 0"), "every state fitted");
}

/// Thousands of nodes in one batch, of mixed phases, must expand as each does alone.
#[test]
fn the_samples_have_short_keys_and_expand_alike_in_any_batch() {
    for (name, key_words) in [("pig", 1), ("nannon", 1), ("2048-3x3", 1), ("einstein", 2)] {
        let (game, limits) = (&Game::load(name).unwrap(), &Limits::none());
        let (ground, step) =
            (&game.ground(limits).unwrap(), compile(game, &game.initial_state(), for_x(game)));
        assert_eq!(step.step().key_words(), key_words, "{name}");
        let (rng, mut definition) =
            (&mut Random::seed_from_u64(1), Definition::new(game, for_x(game)));
        let (mut expander, mut keys) = (step.step().expander(), Vec::new());
        let (mut alone, mut together) = (Expansion::default(), Expansion::default());
        while keys.len() < 1500 {
            let states = random_match(game, &mut definition, rng);
            let position = |state| step.position(ground, state, limits).unwrap();
            for pair in states.iter().map(position).collect::<Vec<_>>().windows(2) {
                let Position::Node(key) = &pair[0] else { panic!("{name} ended early") };
                expander.expand(key, &mut alone, limits).unwrap();
                assert!(alone.edges(0).any(|e| alone.child(e) == pair[1].as_child()), "{name}");
                keys.extend(key);
            }
        }
        expander.expand(&keys, &mut together, limits).unwrap();
        for (node, key) in keys.chunks(key_words).enumerate() {
            expander.expand(key, &mut alone, limits).unwrap();
            let edges = together.edges(node).map(|e| (together.child(e), together.weight(e)));
            assert!(edges.eq(alone.edges(0).map(|e| (alone.child(e), alone.weight(e)))), "{name}");
        }
        println!("{name}: {:?}", step.step());
    }
}

/// With so many moves the unrolled formula leaves rule 16 out. Reaching 0 is a loss, which a clause
/// on that one move expresses: it must not be taken for a guard.
#[test]
fn chance_with_many_moves_has_its_defined_value_at_a_horizon() {
    let numbers: String = (0..40).map(|n| format!("(succ {n} {})", n + 1)).collect();
    let rules = "(role x) (role random) (init (at 40)) (legal x keep) (legal x lower)
        (<= (below ?a ?b) (succ ?a ?b)) (<= (below ?a ?c) (succ ?b ?c) (below ?a ?b))
        (<= (legal random (to ?m)) (true (at ?n)) (below ?m ?n))
        (<= (next (at ?m)) (does x keep) (does random (to ?m)))
        (<= (next (at ?l)) (does x lower) (does random (to ?m)) (succ ?l ?m))
        (<= (next lost) (does random (to 0)))
        (<= terminal (true lost)) (<= terminal (true (at 2))) (<= (goal x 100) (true (at 2)))";
    let (game, limits) = (&Game::parse(&(numbers + rules)).unwrap(), Limits::none());
    let (ground, state, query) =
        (&game.ground(&limits).unwrap(), &game.initial_state(), for_x(game));
    let problem = Problem { game, ground, state, query, prefix: Prefix::default() };
    for horizon in 1..4 {
        let found = solve_unrolled(problem, horizon, false, &Options::new(limits.clone())).unwrap();
        assert_eq!(found.value.exact(), Some(&Definition::new(game, query).value(state, horizon)));
    }
}
