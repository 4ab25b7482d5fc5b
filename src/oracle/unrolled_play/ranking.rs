//! Finds the best of our moves, and proves of each other move only that it is no better.
//!
//! The moves take turns, with twice the work each round. Most of it goes to the first move that is
//! still open, since the player will play that one if the ranking is never finished. The rest finds
//! the wins and losses that are easy to prove.

use num_rational::BigRational;
use num_traits::One;

use super::table::Table;
use crate::game::Move;
use crate::support::Interrupted;
use crate::xssat::layered::Demand;
use crate::xssat::{Bounds, Options};

const FIRST_SLICE: u64 = 256;
/// The first open move gets about this many times the work of all the others together.
const FAVOUR: u64 = 4;

pub struct Ranking {
    /// Most preferred first. The bounds hold for the game, whatever the horizon.
    moves: Vec<(Move, Bounds)>,
    /// Whether every move that ties for best is wanted, or only the most preferred.
    finds_ties: bool,
    /// The value that the best move is likely to have.
    aim: Option<BigRational>,
}

impl Ranking {
    pub fn new(preferred: &[Move], finds_ties: bool) -> Self {
        let moves = preferred.iter().map(|&m| (m, Bounds::unknown())).collect();
        Self { moves, finds_ties, aim: None }
    }

    /// Has it look first for a move that is worth this much. Where values are few, that is far
    /// cheaper than a move's value, and a move to be sure of is most of what the player needs.
    pub fn aim_at(&mut self, value: BigRational) {
        self.aim = Some(value);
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

    /// What to ask next of a move, if anything. Until the most preferred move that reaches the aim
    /// is known, nothing else is asked.
    fn question(&self, index: usize) -> Option<Demand> {
        let demand = self.demand(index)?;
        let (Some(aim), Some((_, floor))) = (&self.aim, self.lead()) else { return Some(demand) };
        let mark = aim.max(floor);
        let sure = self.moves.iter().position(|(_, bounds)| bounds.lower >= *mark);
        let may_reach = |(_, bounds): &(Move, Bounds)| bounds.upper >= *mark;
        let rivals = &self.moves[..sure.unwrap_or(self.moves.len())];
        match rivals.iter().any(may_reach) {
            true => rivals.get(index).is_some_and(may_reach).then(|| Demand::Reaches(mark.clone())),
            false => Some(demand),
        }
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
            let mut favour = Some(FAVOUR * self.moves.len() as u64);
            for index in 0..self.moves.len() {
                let Some(demand) = self.question(index) else { continue };
                let share = slice * favour.take().unwrap_or(1);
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
