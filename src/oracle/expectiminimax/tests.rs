//! Holds the search to Definition 1 of the paper, evaluated by the prover with no pruning.

use std::collections::HashMap;

use num_rational::BigRational;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Error, Request, Solution, solve};
use crate::game::Game;
use crate::oracle::definition::{Definition, MAX_STEPS, random_game, random_query};
use crate::oracle::{Objective, Opponent, Query};
use crate::support::{Interrupted, Limits};

#[test]
fn random_games_have_their_defined_values() {
    let mut fractional = 0;
    for seed in 0..300 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let game = random_game(&mut rng);
        let (query, start) = (random_query(&game, &mut rng), game.initial_state());
        let mut definition = Definition::new(&game, query);
        if definition.is_over(&start) {
            continue;
        }
        let engine = if seed % 3 == 0 {
            game.prover_engine()
        } else {
            game.compile(&Limits::none()).unwrap()
        };
        let horizon = rng.random_bool(0.4).then(|| rng.random_range(1..6));
        let request = Request { horizon, all_moves: rng.random(), max_nodes: None };
        let found = solve(&game, &engine, &start, query, request, &Limits::none()).unwrap();

        let scale = if query.objective == Objective::Goal { 100 } else { 1 };
        let share = |value: BigRational| value / BigRational::from_integer(scale.into());
        let moves = definition.moves(&start, horizon.map_or(MAX_STEPS, |steps| steps as usize));
        let value = share(found.value);
        assert_eq!(Some(&value), moves.values().max(), "seed {seed}");
        assert_eq!(value, moves[&found.best_move.unwrap()], "seed {seed}");
        assert_eq!(value, definition.value(&start, found.horizon as usize), "seed {seed}");
        if request.all_moves {
            let shares = found.moves.into_iter().map(|(chosen, value)| (chosen, share(value)));
            assert_eq!(HashMap::from_iter(shares), moves, "seed {seed}");
        }
        fractional += usize::from(!value.is_integer());
    }
    assert!(fractional > 50, "only {fractional}");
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
