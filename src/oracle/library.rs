//! The oracle as other programs call it.

use std::time::Duration;

use num_rational::BigRational;

use super::{Objective, Opponent, Prefix, Problem, Query, solve};
use crate::game::{Game, GroundError, ReasonError, Role, State};
use crate::support::{Interrupted, Limits};
use crate::xssat::Options;

/// A position's proved value for one role.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Solved {
    /// The chance of scoring 100 with best play, when the other roles play to prevent that.
    pub win_probability: BigRational,
    /// A move that keeps that chance, as lower-case KIF; `None` if the game is over.
    pub best_move: Option<String>,
}

/// Why a position was not solved: the time or the memory ran out, or the rules are flawed.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct SolveError(#[from] Cause);

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Ground(GroundError),
    #[error(transparent)]
    Reason(ReasonError),
    #[error(transparent)]
    Interrupted(Interrupted),
}

impl Game {
    /// Solves a position of this game through SQASP and XSSAT, on the calling thread.
    pub fn solve(
        &self,
        state: &State,
        role: Role,
        timeout: Duration,
    ) -> Result<Solved, SolveError> {
        let limits = Limits::none().within(timeout);
        let ground = self.ground(&limits).map_err(Cause::Ground)?;
        let query = Query { role, objective: Objective::Win, opponent: Opponent::Adversarial };
        let problem =
            Problem { game: self, ground: &ground, state, query, prefix: Prefix::Dependency };
        let solution = solve(problem, None, false, &Options::new(limits)).map_err(Cause::Reason)?;
        match solution.interrupted {
            Some(cause) => Err(Cause::Interrupted(cause).into()),
            None => Ok(Solved {
                win_probability: solution.value.lower,
                best_move: solution.best_move.map(|best| self.show(best)),
            }),
        }
    }
}
