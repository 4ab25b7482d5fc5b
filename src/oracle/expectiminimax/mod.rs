//! Exact values by forward search: expectiminimax with a transposition table.
//!
//! This is the cross-check for the XSSAT solver, so the two share nothing but their fractions.
//! It follows Definition 1 of the paper. In each step our role maximises, then the other players
//! minimise or move at random, then chance moves. A state in which a role has no legal move
//! counts as terminal, as it does in play.

mod position;
mod search;
mod span;
mod table;
#[cfg(test)]
mod tests;

use num_rational::BigRational;

use super::Query;
use crate::game::{Engine, Game, Move, ReasonError, State};
use crate::support::{Interrupted, Limits, SOLVER_BYTES};
use crate::xssat::Fraction;
use search::Search;

/// A line of play this long is taken to be endless. The search recurses once for each step.
const MAX_STEPS: u32 = 10_000;
/// The stack that a step takes for each role, and twice more for itself.
const FRAME_BYTES: usize = 2 << 10;

/// How far to search.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    /// Play that has not ended after this many steps is worth 0. With none, all play is followed
    /// to its end.
    pub horizon: Option<u32>,
    /// Value each move, and not just the best.
    pub all_moves: bool,
    /// Give up after this many positions. Unlike a deadline, this repeats exactly.
    pub max_nodes: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct Solution {
    /// A probability, or a goal value from 0 to 100.
    pub value: BigRational,
    /// `None` if there is no step to take.
    pub best_move: Option<Move>,
    /// Empty unless all moves were asked for.
    pub moves: Vec<(Move, BigRational)>,
    /// As given, or else one that is proved: no longer horizon changes these values.
    pub horizon: u32,
    pub nodes: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the search did not finish")]
    Interrupted(#[from] Interrupted),
    #[error("the search did not finish within its budget of positions")]
    NodeLimit,
    #[error("play can go on for more than {MAX_STEPS} steps: give a shorter horizon")]
    Endless,
    #[error("in the rules")]
    Reason(#[from] ReasonError),
}

pub fn solve(
    game: &Game,
    engine: &Engine,
    state: &State,
    query: Query,
    request: Request,
    limits: &Limits,
) -> Result<Solution, Error> {
    let limits = &limits.clone().or_memory(SOLVER_BYTES);
    let search = || Search::new(game, engine, query, request, limits).root(engine.pack(state));
    let root = std::thread::scope(|scope| {
        let step_bytes = (game.roles().len().min(64) + 2) * FRAME_BYTES;
        let thread = std::thread::Builder::new().stack_size(MAX_STEPS as usize * step_bytes);
        let running = thread.spawn_scoped(scope, search).map_err(|_| Interrupted::Memory)?;
        running.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;
    let scale = query.objective.scale();
    let scaled = |value: &Fraction| value.to_rational() * &scale;
    let moves = root.moves.iter().map(|(action, value)| (engine.move_of(*action), scaled(value)));
    Ok(Solution {
        value: scaled(&root.value),
        best_move: root.best.map(|action| engine.move_of(action)),
        moves: if request.all_moves { moves.collect() } else { Vec::new() },
        horizon: request.horizon.unwrap_or(root.height),
        nodes: root.nodes,
    })
}
