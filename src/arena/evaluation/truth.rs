//! The true value of each move of a position.
//!
//! Where the oracle can solve a whole game, it does so once and all positions share its table.
//! Otherwise expectiminimax solves each position by itself, within a count of nodes. Neither depends
//! on a clock, so the same positions are judged on every machine.

use std::num::NonZeroUsize;
use std::sync::Arc;

use anyhow::{Context, Result};
use num_rational::BigRational;
use num_traits::ToPrimitive;
use parking_lot::Mutex;

use super::plan::{EvaluationPlan, Judging};
use crate::game::{Engine, Game, Move, Role, State};
use crate::mcts::compile_for_search;
use crate::oracle::expectiminimax::{self, Error, Request};
use crate::oracle::{Objective, Opponent, Oracle, Query, Scope};
use crate::support::{Budget, Interrupted, Limits, SOLVER_BYTES, printable};

/// Values that differ by no more than this count as equal, on a scale of 0 to 1.
const TOLERANCE: f64 = 1e-9;
/// A whole game is solved in slices of this many nodes, so that one out of reach is soon given up.
const SLICE_NODES: u64 = 1 << 20;
/// The nodes that one position of a solved game may take. The table lacks only what lies behind
/// moves that are passed over for an immediate win.
const POSITION_NODES: u64 = 1 << 24;

/// Values the positions of one game.
pub struct Judge<'a> {
    pub game: &'a Arc<Game>,
    engine: Engine,
    plan: &'a EvaluationPlan,
    limits: &'a Limits,
    /// For each query that has been asked, the solved game, or None if that is out of reach.
    solutions: Mutex<Vec<(Query, Option<Oracle>)>>,
}

/// Each legal move with its value, in the objective's units.
pub struct MoveValues {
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
        Ok(Self { game, engine, plan, limits, solutions: Mutex::default() })
    }

    /// None if the truth is out of reach.
    pub fn truth(
        &self,
        state: &State,
        role: Role,
        objective: Objective,
    ) -> Result<Option<MoveValues>> {
        let query = Query { role, objective, opponent: Opponent::Adversarial };
        if self.plan.judging == Judging::OwnObjectives {
            let mut solutions = self.solutions.lock();
            // The game is about as large for every query, so one failure stands for all. That one is
            // always the same, whichever position comes first.
            let is_player = |&role: &Role| Some(role) != self.game.chance_role();
            let role = self.game.roles().iter().copied().find(is_player).unwrap_or(role);
            let first = Query { role, objective: self.plan.objective, ..query };
            if self.solution(&mut solutions, first)?.is_some()
                && let Some(oracle) = self.solution(&mut solutions, query)?
            {
                return Ok(self.look_up(oracle, state, objective));
            }
        }
        self.search(state, query)
    }

    fn solution<'s>(
        &self,
        solutions: &'s mut Vec<(Query, Option<Oracle>)>,
        query: Query,
    ) -> Result<Option<&'s mut Oracle>> {
        if solutions.iter().all(|(own, _)| *own != query) {
            solutions.push((query, self.solve_whole_game(query)?));
        }
        Ok(solutions
            .iter_mut()
            .find(|(own, _)| *own == query)
            .and_then(|(_, oracle)| oracle.as_mut()))
    }

    fn solve_whole_game(&self, query: Query) -> Result<Option<Oracle>> {
        let (name, role) =
            (printable(self.game.name()), printable(&self.game.role_name(query.role)));
        let value =
            if query.objective == Objective::Win { "chance of winning" } else { "expected goal" };
        tracing::info!("trying to solve all of {name}, for {role}'s {value}");
        let bytes = self.limits.memory_bytes().unwrap_or(SOLVER_BYTES);
        let mut oracle = Oracle::new(self.game, query, NonZeroUsize::MIN, bytes, self.limits)?;
        let (start, mut nodes_left) =
            (self.game.initial_state(), self.plan.game_nodes.unwrap_or(u64::MAX));
        while nodes_left > 0 {
            self.limits.check()?;
            let progress =
                oracle.work(&start, &[], Scope::Game, &self.budget(SLICE_NODES.min(nodes_left)));
            nodes_left = nodes_left.saturating_sub(progress.nodes.max(1));
            if progress.finished || !progress.is_sweeping {
                if progress.gap <= TOLERANCE {
                    return Ok(Some(oracle));
                }
                break;
            }
        }
        tracing::info!("{name} is too large to solve whole, so each position is solved by itself");
        Ok(None)
    }

    fn look_up(
        &self,
        oracle: &mut Oracle,
        state: &State,
        objective: Objective,
    ) -> Option<MoveValues> {
        let progress = oracle.work(state, &[], Scope::Values, &self.budget(POSITION_NODES));
        let moves = oracle.answer(state).filter(|_| progress.gap <= TOLERANCE)?.moves;
        let values =
            moves.iter().map(|own| (own.chosen, own.value.bounds().lower * objective.scale()));
        let is_exact = moves.iter().all(|own| own.value.is_exact());
        Some(MoveValues { objective, values: values.collect(), is_exact })
    }

    fn budget(&self, nodes: u64) -> Budget {
        Budget { limits: self.limits.clone(), work: Some(nodes) }
    }

    fn search(&self, state: &State, query: Query) -> Result<Option<MoveValues>> {
        let objective = query.objective;
        let max_nodes = Some(self.plan.truth_nodes);
        let request = Request { all_moves: true, max_nodes, ..Request::default() };
        match expectiminimax::solve(self.game, &self.engine, state, query, request, self.limits) {
            Ok(solution) => {
                Ok(Some(MoveValues { objective, values: solution.moves, is_exact: true }))
            }
            Err(Error::NodeLimit | Error::Endless | Error::Interrupted(Interrupted::Memory)) => {
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }
}

impl MoveValues {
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
