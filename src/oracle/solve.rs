//! The exact value of a position through XSSAT, at a horizon that is given, or found and proved.
//!
//! With unfinished play counted as lost the value is a lower bound, and counted as won an upper
//! bound. They are equal if the search never meets unfinished play, so one search is usually enough.

use num_traits::One;
use rand::SeedableRng;

use rand_xoshiro::Xoshiro256PlusPlus;

use super::encode::Problem;
use super::sprint::{self, Sprint};
use super::table::{Table, Unfinished};
use crate::game::{Move, ReasonError};
use crate::support::{Interrupted, Limits};
use crate::xssat::layered::Demand;
use crate::xssat::{Bounds, Options};

const FIRST_SLICE: u64 = 1 << 14;
/// The search for a quick win gets one node for each so many of the main search's.
const SPRINT_DIVISOR: u64 = 8;
const SAMPLED_PLAYOUTS: usize = 4;
const MAX_SAMPLED_STEPS: usize = 1000;

/// What is proved of a position. Values are probabilities: an expected goal is divided by 100.
pub struct Solution {
    pub value: Bounds,
    /// `None` in a terminal position, or if the work was interrupted.
    pub best_move: Option<Move>,
    /// Each legal move's value, if they were asked for.
    pub moves: Vec<(Move, Bounds)>,
    pub horizon: usize,
    /// Nodes searched, with each rule encoded counted as one.
    pub nodes: u64,
    pub interrupted: Option<Interrupted>,
}

/// With a `horizon`, play that has not ended by then counts as 0.
pub fn solve(
    problem: Problem,
    horizon: Option<usize>,
    all_moves: bool,
    options: &Options,
) -> Result<Solution, ReasonError> {
    let mut reasoner = problem.game.reasoner();

    reasoner.set_limits(options.limits.clone());
    let legal = if reasoner.is_over(problem.state)? {
        Vec::new()
    } else {
        reasoner.legal_moves(problem.state, problem.query.role)?
    };
    let moves =
        legal.iter().filter(|_| all_moves).map(|&chosen| (chosen, Bounds::unknown())).collect();
    let first_horizon = horizon.unwrap_or_else(|| guess_horizon(problem, &options.limits));
    let (value, best_move, interrupted) = (Bounds::unknown(), None, None);
    let solution =
        Solution { value, best_move, moves, horizon: first_horizon, nodes: 0, interrupted };
    let mut work = Work { problem, options, legal, is_horizon_given: horizon.is_some(), solution };
    work.solution.interrupted = work.run().err();
    Ok(Solution { nodes: options.progress.nodes(), ..work.solution })
}

/// Twice the longest of a few random playouts, and some more. Too long a horizon costs only its
/// encoding, but too short a one costs the whole search.
fn guess_horizon(problem: Problem, limits: &Limits) -> usize {
    let mut reasoner = problem.game.reasoner();
    reasoner.set_limits(limits.clone());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut step = |state: &_| {
        let joint_move = reasoner.random_joint_move(state, &mut rng).ok()??;
        reasoner.next_state(state, &joint_move).ok()
    };
    let mut length = |_| {
        std::iter::successors(Some(problem.state.clone()), &mut step)
            .take(MAX_SAMPLED_STEPS)
            .count()
    };
    2 * (0..SAMPLED_PLAYOUTS).map(&mut length).max().unwrap_or(0) + 24
}

struct Work<'a> {
    problem: Problem<'a>,
    options: &'a Options,
    legal: Vec<Move>,
    is_horizon_given: bool,
    solution: Solution,
}

impl Work<'_> {
    fn run(&mut self) -> Result<(), Interrupted> {
        let mut sprint = Sprint::default();
        loop {
            let mut table = self.table(Unfinished::Lost)?;
            self.evaluate_position(&mut table, &mut sprint)?;
            let lower = self.evaluate_moves(&mut table, Unfinished::Lost)?;
            let best_move = table.best_move(&self.legal, &lower.lower, self.options)?;
            let needed = table.horizon_needed();
            drop(table);
            if !self.is_exact() {
                self.evaluate_moves(&mut self.table(Unfinished::Won)?, Unfinished::Won)?;
            }
            if self.is_exact() {
                self.solution.best_move = best_move;
                if !self.is_horizon_given {
                    self.solution.horizon = needed;
                }
                return Ok(());
            }
            self.solution.horizon *= 2;
        }
    }

    fn is_exact(&self) -> bool {
        let moves = self.solution.moves.iter().map(|(_, bounds)| bounds);
        moves.chain([&self.solution.value]).all(|bounds| bounds.exact().is_some())
    }

    fn table(&self, unfinished: Unfinished) -> Result<Table, Interrupted> {
        let options = self.options.with_memory(sprint::memory_left(self.options.memory_bytes()));
        Table::new(self.problem, self.solution.horizon, unfinished, &options)
    }

    /// Searches in slices, with a sprint between them. A sprint's win takes the table's place.
    fn evaluate_position(
        &mut self,
        table: &mut Table,
        sprint: &mut Sprint,
    ) -> Result<(), Interrupted> {
        let mut slice = FIRST_SLICE;
        // A sprint says nothing of the slower moves.
        while self.solution.moves.is_empty() {
            let outcome = table.ask(None, Demand::Exact, Some(slice), self.options);
            let is_worth_a_sprint = outcome.bounds.upper.is_one() || !table.is_horizon_enough();
            if outcome.bounds.exact().is_some()
                || outcome.interrupted.is_some()
                || !is_worth_a_sprint
            {
                break;
            }
            self.learn(None, outcome.bounds, table, Unfinished::Lost);
            let (limit, work) = (table.steps_left(), slice / SPRINT_DIVISOR);
            if let Some(win) = sprint.run(self.problem, limit, work, self.options)? {
                *table = win;
            }
            slice = slice.saturating_mul(2);
        }
        Ok(())
    }

    /// Finds the table's exact values, and returns the position's.
    fn evaluate_moves(
        &mut self,
        table: &mut Table,
        unfinished: Unfinished,
    ) -> Result<Bounds, Interrupted> {
        let mut evaluate = |work: &mut Self, index: Option<usize>| {
            let chosen = index.map(|index| work.solution.moves[index].0);
            let outcome = table.ask(chosen, Demand::Exact, None, work.options);
            work.learn(index, outcome.bounds.clone(), table, unfinished);
            outcome.interrupted.map_or(Ok(outcome.bounds), Err)
        };
        let value = evaluate(self, None)?;
        for index in 0..self.solution.moves.len() {
            evaluate(self, Some(index))?;
        }
        Ok(value)
    }

    /// Keeps those of a table's bounds, on the position or on one move, that answer the question.
    fn learn(
        &mut self,
        index: Option<usize>,
        found: Bounds,
        table: &Table,
        unfinished: Unfinished,
    ) {
        let known =
            index.map_or(&mut self.solution.value, |index| &mut self.solution.moves[index].1);
        // A sprint's table has a shorter horizon than the given one, but its upper bound is 1.
        let are_both_valid = self.is_horizon_given || table.is_horizon_enough();
        if are_both_valid || unfinished == Unfinished::Lost {
            known.raise(found.lower);
        }
        if are_both_valid || unfinished == Unfinished::Won {
            known.cap(found.upper);
        }
    }
}
