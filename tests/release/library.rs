//! Every public item of the release, with its signature and its traits. Most of this file is checked
//! by the compiler.

use std::error::Error;
use std::fmt::Debug;
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use ggp_oracle::{Game, LoadError, MovesError, Role, RulesError, SolveError, Solved, State};
use num_rational::BigRational;

type Solve = fn(&Game, &State, Role, Duration) -> Result<Solved, SolveError>;

const _: fn(&str) -> Result<Game, RulesError> = Game::parse;
const _: fn(&str) -> Result<Game, LoadError> = Game::load;
const _: fn(Game, &str) -> Game = Game::with_chance_role;
const _: fn(&Game) -> &[Role] = Game::roles;
const _: fn(&Game) -> Option<Role> = Game::chance_role;
const _: fn(&Game, &str) -> Option<Role> = Game::role_named;
const _: fn(&Game, Role) -> String = Game::role_name;
const _: fn(&Game) -> State = Game::initial_state;
const _: fn(&Game, &str) -> Result<State, MovesError> = Game::play_moves;
const _: Solve = Game::solve;
const _: fn(Role) -> usize = Role::index;
#[cfg(feature = "cli")]
const _: fn() -> std::process::ExitCode = ggp_oracle::run_command_line;

const _: () = {
    const fn shared<T: Clone + Send + Sync + Unpin + 'static>() {}
    const fn value<T: Clone + Debug + Eq + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    const fn hashed<T: Hash>() {}
    const fn ordered<T: Copy + Ord>() {}
    const fn error<T: Error + Send + Sync + Unpin + 'static>() {}

    shared::<Game>();
    value::<Role>();
    value::<State>();
    value::<Solved>();
    value::<RulesError>();
    hashed::<Role>();
    hashed::<State>();
    ordered::<Role>();
    error::<RulesError>();
    error::<LoadError>();
    error::<MovesError>();
    error::<SolveError>();
};

#[test]
fn a_position_is_solved_as_before() {
    let game = Game::load("tictactoe-3x3-p50").unwrap();
    let x = game.role_named("X").unwrap();
    let solved = game.solve(&game.initial_state(), x, Duration::from_secs(600)).unwrap();
    let Solved { win_probability, best_move, .. } = solved;
    let (value, best_move): (BigRational, Option<String>) = (win_probability, best_move);
    assert_eq!(value.to_string(), "243/512");
    assert!(best_move.unwrap().starts_with("(mark "));
}

#[test]
fn a_game_that_is_over_has_no_best_move_and_a_lack_of_time_is_an_error() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let moves = "((mark 1 1) noop) (noop (mark 2 1)) ((mark 1 2) noop) (noop (mark 2 2))
        ((mark 1 3) noop)";
    let (state, x) = (game.play_moves(moves).unwrap(), game.roles()[0]);
    let solved = game.solve(&state, x, Duration::MAX).unwrap();
    assert_eq!((solved.win_probability.to_string(), solved.best_move), ("1".into(), None));

    let game = Game::load("connect-four").unwrap();
    assert!(game.solve(&game.initial_state(), game.roles()[0], Duration::ZERO).is_err());
}
