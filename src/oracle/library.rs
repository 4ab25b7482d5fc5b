//! The oracle as other programs call it.

use std::num::NonZeroUsize;
use std::time::Duration;

use num_rational::BigRational;

use super::solve::{Findings, Precision, solve, trust};
use super::{Claim, Objective, Opponent, Prefix, Problem, Query};
use crate::game::{Game, GroundError, Move, Role, State};
use crate::sqasp::{self, Source};
use crate::support::{Bounds, Interrupted, Limits};
use crate::xssat::{self, Formula, Options, sdimacs};

/// Solves games, SQASP programs and XSSAT formulas.
///
/// By default it finds the exact chance of scoring 100 against adversaries, on the calling thread,
/// in any time and up to 4 GB.
///
/// ```
/// use ggp_oracle::{Game, Objective, Solver};
///
/// let game = Game::load("tictactoe-3x3-p50")?;
/// let solver = Solver::new().objective(Objective::Goal);
/// let solution = solver.game(&game, &game.initial_state(), game.roles()[0])?;
/// assert_eq!(solution.bounds.to_string(), "6475/128");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Solver {
    objective: Objective,
    opponent: Opponent,
    precision: Precision,
    threads: NonZeroUsize,
    limits: Limits,
}

/// What a [`Solver`] has proved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Solution {
    /// For a game they are in the objective's units, and on what the role can make sure of if
    /// nothing is hidden. For a program or a formula they are on a probability.
    pub bounds: Bounds,
    /// What the bounds say of the game itself. `None` for a program or a formula.
    pub claim: Option<Claim>,
    /// `None` for a program or a formula, in a terminal position, or if the work was interrupted.
    pub best_move: Option<Move>,
    /// Why the work stopped early, if it did. The bounds hold all the same.
    pub interrupted: Option<Interrupted>,
}

/// A position's proved value for one role.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Solved {
    /// The chance of scoring 100 with best play, when the other roles play to prevent that.
    pub win_probability: BigRational,
    /// A move that keeps that chance, as lower-case KIF; `None` if the game is over.
    pub best_move: Option<String>,
}

/// Why there is no solution: the input is flawed, or the time or the memory ran out.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct SolveError(#[from] Cause);

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Ground(GroundError),
    #[error(transparent)]
    Input(Box<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    Interrupted(Interrupted),
    #[error("`{0}` is chance, which has no value")]
    Chance(String),
    #[error("states repeat, and the value is no simple fraction: it is {0}")]
    Inexact(Box<Bounds>),
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// A solver with the default settings.
    pub fn new() -> Self {
        Self {
            objective: Objective::Win,
            opponent: Opponent::Adversarial,
            precision: Precision::Exact,
            threads: NonZeroUsize::MIN,
            limits: Limits::none(),
        }
    }

    /// Sets what the role maximises in a game.
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective, ..self }
    }

    /// Sets how the other players of a game move.
    pub fn opponent(self, opponent: Opponent) -> Self {
        Self { opponent, ..self }
    }

    /// Sets when a game counts as solved. Programs and formulas are always solved exactly.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Sets how many threads share the work.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads, ..self }
    }

    /// Sets the deadline and the memory. A clone of `limits` can cancel the work.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Solves a position for one role. Play that never ends scores 0.
    pub fn game(&self, game: &Game, state: &State, role: Role) -> Result<Solution, SolveError> {
        let Findings { value, best_move, interrupted, .. } = self.find(game, state, role)?;
        let trust = trust(game, self.opponent, &value, &self.limits);
        let claim = Some(trust.claim(self.objective, &value));
        Ok(Solution { bounds: value.times(&self.objective.scale()), claim, best_move, interrupted })
    }

    /// Solves a stochastic answer set program, in clingo's syntax or as aspif.
    pub fn sqasp(&self, program: &str) -> Result<Solution, SolveError> {
        let limits = &self.options().limits;
        let source = Source { name: "the program".into(), text: program.into() };
        let program = sqasp::read(&[source], &[], limits).map_err(|e| Cause::Input(e.into()))?;
        Ok(self.formula(&sqasp::translate(program, limits).map_err(Cause::Interrupted)?))
    }

    /// Solves an XSSAT formula in sdimacs or qdimacs.
    pub fn xssat(&self, formula: &str) -> Result<Solution, SolveError> {
        Ok(self.formula(&sdimacs::read(formula).map_err(|e| Cause::Input(e.into()))?))
    }

    fn options(&self) -> Options {
        Options { threads: self.threads, ..Options::new(self.limits.clone()) }
    }

    fn find(&self, game: &Game, state: &State, role: Role) -> Result<Findings, Cause> {
        if Some(role) == game.chance_role() {
            return Err(Cause::Chance(game.role_name(role)));
        }
        let ground = game.ground(&self.limits).map_err(Cause::Ground)?;
        let query = Query { role, objective: self.objective, opponent: self.opponent };
        let problem = Problem { game, ground: &ground, state, query, prefix: Prefix::Dependency };
        Ok(solve(problem, &self.precision, false, &self.options()))
    }

    fn formula(&self, formula: &Formula) -> Solution {
        let xssat::Outcome { bounds, interrupted } = xssat::solve(formula, &self.options());
        Solution { bounds, claim: None, best_move: None, interrupted }
    }
}

impl Game {
    /// The exact chance of winning a position of this game, found on the calling thread.
    /// A [`Solver`] has more settings, and gives bounds where this fails.
    pub fn solve(
        &self,
        state: &State,
        role: Role,
        timeout: Duration,
    ) -> Result<Solved, SolveError> {
        let found = Solver::new().limits(Limits::none().within(timeout)).find(self, state, role)?;
        match (found.interrupted, found.value.exact()) {
            (Some(cause), _) => Err(Cause::Interrupted(cause).into()),
            (None, None) => Err(Cause::Inexact(found.value.into()).into()),
            (None, Some(value)) => Ok(Solved {
                win_probability: value.clone(),
                best_move: found.best_move.map(|best| self.show(best)),
            }),
        }
    }
}
