//! Holds the search to Definition 1 of the paper, evaluated by the prover with no pruning.

use std::collections::HashMap;
use std::fmt::Write;

use num_rational::BigRational;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Error, Request, Solution, solve};
use crate::game::{Game, Move, Reasoner, State};
use crate::limits::{Interrupted, Limits};
use crate::oracle::{Objective, Opponent, Query};

/// A random acyclic graph of states, in which three roles may all have a choice at once.
fn random_game(rng: &mut impl Rng) -> Game {
    let mut rules = String::from(
        "(role o) (role random) (role x) (init (at 0))
         (<= (legal ?r ?m) (true (at ?s)) (offer ?s ?r ?m))
         (<= (next (at ?t)) (true (at ?s)) (does x ?a) (does o ?b) (does random ?c) (arc ?s ?a ?b ?c ?t))
         (<= terminal (true (at ?s)) (score ?s ?g))
         (<= (goal x ?g) (true (at ?s)) (score ?s ?g))",
    );
    let states = rng.random_range(8..24);
    for state in 0..states {
        if state == states - 1 || (state > 0 && rng.random_bool(0.35)) {
            let score = [0, 0, 30, 50, 100, 100][rng.random_range(0..6)];
            write!(rules, "(score {state} {score})").unwrap();
            continue;
        }
        let [x, o, random] = [(); 3].map(|()| [1, 1, 2, 3][rng.random_range(0..4)]);
        for (role, count) in [("x", x), ("o", o), ("random", random)] {
            (0..count).for_each(|m| write!(rules, "(offer {state} {role} {m})").unwrap());
        }
        for joint in 0..x * o * random {
            let (a, b, c) = (joint % x, joint / x % o, joint / x / o);
            let target = rng.random_range(state + 1..states.min(state + 6));
            write!(rules, "(arc {state} {a} {b} {c} {target})").unwrap();
        }
    }
    Game::parse(&rules).unwrap()
}

struct Definition<'a> {
    game: &'a Game,
    reasoner: Reasoner,
    query: Query,
    known: HashMap<(State, u32), BigRational>,
}

fn mean(values: &[BigRational]) -> BigRational {
    values.iter().sum::<BigRational>() / BigRational::from_integer(values.len().into())
}

impl Definition<'_> {
    fn value(&mut self, state: &State, steps: u32) -> BigRational {
        if self.reasoner.is_terminal(state).unwrap() {
            let goal = self.reasoner.goals(state).unwrap()[self.query.role.index()];
            let counted = if self.query.objective == Objective::Win { goal / 100 } else { goal };
            return BigRational::from_integer(counted.into());
        } else if steps > 0 && !self.known.contains_key(&(state.clone(), steps)) {
            let best = self.moves(state, steps).into_values().max().unwrap();
            self.known.insert((state.clone(), steps), best);
        }
        self.known.get(&(state.clone(), steps)).cloned().unwrap_or_default()
    }

    fn moves(&mut self, state: &State, steps: u32) -> HashMap<Move, BigRational> {
        let [o, random, x] = [0, 1, 2]
            .map(|role| self.reasoner.legal_moves(state, self.game.roles()[role]).unwrap());
        let mut values = HashMap::new();
        for ours in x {
            let mut replies = Vec::new();
            for &theirs in &o {
                let outcomes = random.iter().map(|&chance| {
                    let next = self.reasoner.next_state(state, &[theirs, chance, ours]).unwrap();
                    self.value(&next, steps - 1)
                });
                replies.push(mean(&outcomes.collect::<Vec<_>>()));
            }
            let is_random = self.query.opponent == Opponent::Random;
            values.insert(
                ours,
                if is_random { mean(&replies) } else { replies.into_iter().min().unwrap() },
            );
        }
        values
    }
}

#[test]
fn random_games_have_their_defined_values() {
    let mut fractional = 0;
    for seed in 0..300 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let game = random_game(&mut rng);
        let engine = if seed % 3 == 0 {
            game.prover_engine()
        } else {
            game.compile(&Limits::none()).unwrap()
        };
        let objective = if rng.random() { Objective::Win } else { Objective::Goal };
        let opponent = if rng.random_bool(0.7) { Opponent::Adversarial } else { Opponent::Random };
        let query = Query { role: game.roles()[2], objective, opponent };
        let horizon = rng.random_bool(0.4).then(|| rng.random_range(1..6));
        let request = Request { horizon, all_moves: rng.random(), max_nodes: None };
        let start = game.initial_state();
        let found = solve(&game, &engine, &start, query, request, &Limits::none()).unwrap();

        let mut definition =
            Definition { game: &game, reasoner: game.reasoner(), query, known: HashMap::new() };
        let moves = definition.moves(&start, horizon.unwrap_or(24));
        assert_eq!(Some(&found.value), moves.values().max(), "seed {seed}");
        assert_eq!(found.value, moves[&found.best_move.unwrap()], "seed {seed}");
        assert_eq!(found.value, definition.value(&start, found.horizon), "seed {seed}");
        if request.all_moves {
            assert_eq!(HashMap::from_iter(found.moves), moves, "seed {seed}");
        }
        fractional += usize::from(!found.value.is_integer());
    }
    assert!(fractional > 80, "only {fractional}");
}

fn solve_for_x(game: &Game, request: Request, limits: &Limits) -> Result<Solution, Error> {
    let role = game.role_named("x").unwrap();
    let query = Query { role, objective: Objective::Win, opponent: Opponent::Adversarial };
    let engine = game.compile(&Limits::none()).unwrap();
    solve(game, &engine, &game.initial_state(), query, request, limits)
}

#[test]
fn eviction_costs_work_but_keeps_the_value() {
    let game = Game::load("tictactoe-3x3-p80").unwrap();
    let [roomy, cramped] = [1 << 30, 1 << 20].map(|bytes| {
        solve_for_x(&game, Request::default(), &Limits::none().with_memory(bytes)).unwrap()
    });
    assert_eq!([roomy.value.to_string(), cramped.value.to_string()], ["164832/390625"; 2]);
    assert!(cramped.nodes > roomy.nodes);
}

#[test]
fn limits_end_the_search() {
    let game = Game::load("connect-four").unwrap();
    let counted = Request { max_nodes: Some(1000), ..Request::default() };
    assert!(matches!(solve_for_x(&game, counted, &Limits::none()), Err(Error::NodeLimit)));
    let cancelled = Limits::none();
    cancelled.cancel();
    let outcome = solve_for_x(&game, Request::default(), &cancelled);
    assert!(matches!(outcome, Err(Error::Interrupted(Interrupted::Cancelled))));
}

#[test]
fn endless_play_needs_a_horizon() {
    let rules = "(role x) (role o) (role random) (init on) (coin a) (coin b) (goal x 100)
        (<= (legal ?r ?m) (role ?r) (coin ?m)) (<= (next on) (does random a)) (<= terminal (not (true on)))";
    let game = Game::parse(rules).unwrap();
    assert!(matches!(solve_for_x(&game, Request::default(), &Limits::none()), Err(Error::Endless)));
    let bounded = Request { horizon: Some(3), ..Request::default() };
    assert_eq!(solve_for_x(&game, bounded, &Limits::none()).unwrap().value.to_string(), "7/8");
}
