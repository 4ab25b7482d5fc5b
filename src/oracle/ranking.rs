//! Finds the best of our moves, and proves of each other move only that it is no better.
//!
//! The moves take turns, with twice the work each round. One that is easy to refute is then refuted
//! early, which helps the player even if the hard ones are never finished.

use num_rational::BigRational;
use num_traits::One;

use super::table::Table;
use crate::game::Move;
use crate::limits::Interrupted;
use crate::xssat::layered::Demand;
use crate::xssat::{Bounds, Options};

const FIRST_SLICE: u64 = 256;

pub struct Ranking {
    /// Most preferred first. The bounds hold for the game, whatever the horizon.
    moves: Vec<(Move, Bounds)>,
    /// Whether every move that ties for best is wanted, or only the most preferred.
    finds_ties: bool,
}

impl Ranking {
    pub fn new(preferred: &[Move], finds_ties: bool) -> Self {
        Self { moves: preferred.iter().map(|&m| (m, Bounds::unknown())).collect(), finds_ties }
    }

    pub fn bounds(&self, chosen: Move) -> Bounds {
        let found = self.moves.iter().find(|(candidate, _)| *candidate == chosen);
        found.map_or_else(Bounds::unknown, |(_, bounds)| bounds.clone())
    }

    pub fn into_bounds(self) -> Vec<(Move, Bounds)> {
        self.moves
    }

    /// The most preferred of the moves with the greatest lower bound, and that bound.
    fn lead(&self) -> Option<(usize, &BigRational)> {
        let lowers = self.moves.iter().map(|(_, bounds)| &bounds.lower).enumerate();
        lowers.rev().max_by_key(|&(_, lower)| lower)
    }

    /// Whether there is only one move to rank.
    pub fn is_alone(&self) -> bool {
        self.moves.len() == 1
    }

    pub fn leader(&self) -> Option<Move> {
        self.lead().map(|(index, _)| self.moves[index].0)
    }

    pub fn refuted(&self) -> Vec<Move> {
        let floor = self.lead().map(|(_, floor)| floor);
        self.moves
            .iter()
            .filter(|(_, b)| Some(&b.upper) < floor)
            .map(|&(chosen, _)| chosen)
            .collect()
    }

    pub fn unrefuted(&self) -> Vec<Move> {
        let refuted = self.refuted();
        self.moves.iter().map(|&(chosen, _)| chosen).filter(|m| !refuted.contains(m)).collect()
    }

    /// What is still to be shown of a move.
    fn demand(&self, index: usize) -> Option<Demand> {
        let (leader, floor) = self.lead().filter(|(_, floor)| !floor.is_one())?;
        let demand = match self.finds_ties || index <= leader {
            true => Demand::UnlessBelow(floor.clone()),
            false => Demand::UnlessAtMost(floor.clone()),
        };
        (!demand.is_met_by(&self.moves[index].1)).then_some(demand)
    }

    /// A sure win finishes it at once.
    pub fn is_finished(&self) -> bool {
        (0..self.moves.len()).all(|index| self.demand(index).is_none())
    }

    /// Searches until it is finished, `work` is spent, or the table's horizon proves too short.
    pub fn improve(
        &mut self,
        table: &mut Table,
        work: u64,
        options: &Options,
    ) -> Result<(), Interrupted> {
        let end = options.progress.nodes().saturating_add(work);
        // The first round only reads the cache.
        let mut slice = 0;
        loop {
            for index in 0..self.moves.len() {
                let Some(demand) = self.demand(index) else { continue };
                // The favourite's value narrows the window of all the others.
                let share = if index == 0 { slice * self.moves.len() as u64 } else { slice };
                let left = end.saturating_sub(options.progress.nodes());
                let (chosen, known) = &mut self.moves[index];
                let outcome = table.ask(Some(*chosen), demand, Some(share.min(left)), options);
                known.raise(outcome.bounds.lower);
                if table.is_horizon_enough() {
                    known.cap(outcome.bounds.upper);
                }
                outcome.interrupted.map_or(Ok(()), Err)?;
            }
            if self.is_finished() || options.progress.nodes() >= end || !table.is_horizon_enough() {
                return Ok(());
            }
            slice = (2 * slice).clamp(FIRST_SLICE, u32::MAX.into());
        }
    }
}
