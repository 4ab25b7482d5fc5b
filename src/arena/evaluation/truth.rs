//! The true value of each move of a position.

use std::sync::Arc;

use anyhow::{Context, Result};
use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::plan::EvaluationPlan;
use crate::game::{Engine, Game, Move, Role, State};
use crate::mcts::compile_for_search;
use crate::oracle::expectiminimax::{self, Error, Request};
use crate::oracle::{Objective, Opponent, Query};
use crate::support::{Interrupted, Limits, printable};

/// Values that differ by no more than this count as equal, on a scale of 0 to 1.
const TOLERANCE: f64 = 1e-9;

/// Values the positions of one game.
pub struct Judge<'a> {
    pub game: &'a Arc<Game>,
    engine: Engine,
    plan: &'a EvaluationPlan,
    limits: &'a Limits,
}

/// Each legal move with its value, in the objective's units.
pub struct Truth {
    pub objective: Objective,
    pub values: Vec<(Move, BigRational)>,
    /// If not, each value is a lower bound that is within the tolerance of the true one.
    pub is_exact: bool,
}

impl<'a> Judge<'a> {
    pub fn new(game: &'a Arc<Game>, plan: &'a EvaluationPlan, limits: &'a Limits) -> Result<Self> {
        let name = printable(game.name());
        let engine = compile_for_search(game, limits)
            .with_context(|| format!("{name} has no circuit to solve it on"))?;
        let kind = game.kind(&engine, limits);
        if kind.may_hide_information || !kind.minimax().holds() {
            tracing::warn!(
                "moves of {name} are judged as if all others saw everything and played against us, \
                 which is not how that game is played"
            );
        }
        Ok(Self { game, engine, plan, limits })
    }

    /// None if the truth is out of reach.
    pub fn truth(&self, state: &State, role: Role, objective: Objective) -> Result<Option<Truth>> {
        let query = Query { role, objective, opponent: Opponent::Adversarial };
        let max_nodes = Some(self.plan.truth_nodes);
        let request = Request { all_moves: true, max_nodes, ..Request::default() };
        match expectiminimax::solve(self.game, &self.engine, state, query, request, self.limits) {
            Ok(solution) => Ok(Some(Truth { objective, values: solution.moves, is_exact: true })),
            Err(Error::NodeLimit | Error::Endless | Error::Interrupted(Interrupted::Memory)) => {
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }
}

impl Truth {
    pub fn are_all_equal(&self) -> bool {
        self.values.iter().all(|&(legal, _)| self.regret(legal) == Some(0.0))
    }

    /// The move's value on a scale of 0 to 1. None if it is not legal.
    pub fn value(&self, chosen: Move) -> Option<f64> {
        self.scaled(self.unscaled(chosen)?)
    }

    /// What the move gives away, on a scale of 0 to 1. A loss within the tolerance counts as none.
    pub fn regret(&self, chosen: Move) -> Option<f64> {
        let best = self.values.iter().map(|(_, value)| value).max()?;
        let regret = self.scaled(&(best - self.unscaled(chosen)?))?;
        // Each of two bounds may be off by the tolerance itself.
        let tolerance = if self.is_exact { TOLERANCE } else { 2.0 * TOLERANCE };
        Some(if regret <= tolerance { 0.0 } else { regret })
    }

    fn unscaled(&self, chosen: Move) -> Option<&BigRational> {
        self.values.iter().find(|(legal, _)| *legal == chosen).map(|(_, value)| value)
    }

    fn scaled(&self, value: &BigRational) -> Option<f64> {
        Some(value.to_f64()? / f64::from(self.objective.top()))
    }
}
