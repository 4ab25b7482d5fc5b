//! Without chance, fills the table by asking the depth-first search whether nodes reach thresholds.
//!
//! That search chooses among a node's children far better than a fixed order would. So the root
//! itself is asked about first, and the options only for what that leaves open.

use std::sync::Arc;

use hashbrown::HashMap;

use super::index::hash;
use super::table::Table;
use super::tree::{Id, Measure, Proved, TOP_PAYOFF};
use crate::support::interval::ONE;
use crate::support::{Interrupted, Interval, Limits};
use crate::xssat::depth_first::{DepthFirst, Proof, Proofs, Question};
use crate::xssat::step::{Payoff, Step};

/// Where several questions take turns, each turn is as long as its earlier ones together, and at
/// least this many nodes.
const LEAST_TURN: u64 = 1024;

/// Whether a node is worth at least a payoff.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Threshold {
    pub id: Id,
    pub payoff: Payoff,
}

pub struct Thresholds {
    step: Arc<Step>,
    search: DepthFirst,
    threads: usize,
    /// The work that each question has had at this root.
    spent: HashMap<Threshold, u64>,
}

impl Thresholds {
    pub fn new(step: &Arc<Step>, threads: usize, bytes: usize) -> Self {
        let search = DepthFirst::new(Arc::clone(step), bytes);
        Self { step: Arc::clone(step), search, threads, spent: HashMap::new() }
    }

    pub fn has_met_cycle(&self) -> bool {
        self.search.repeats()
    }

    pub fn change_root(&mut self) {
        self.spent.clear();
    }

    /// The payoffs that a node may reach or not, in rising order, of those above `floor`.
    pub fn open(&self, table: &Table, id: Id, measure: Measure, floor: i64) -> Vec<Threshold> {
        let Interval { low, high } = table.bounds(id, Measure::Payoff).value;
        let is_open = |&payoff: &Payoff| {
            let worth = Interval::percent(payoff, payoff).low;
            worth > low.max(floor)
                && worth <= high
                && (measure == Measure::Payoff || payoff == TOP_PAYOFF)
        };
        let payoffs = self.step.payoffs().iter().copied().filter(is_open);
        payoffs.map(|payoff| Threshold { id, payoff }).collect()
    }

    /// Narrows a node's bounds to payoffs that exist, since its value is one of them.
    pub fn round_inwards(&self, table: &mut Table, id: Id) {
        let known = table.bounds(id, Measure::Payoff);
        let worths =
            self.step.payoffs().iter().map(|&payoff| Interval::percent(payoff, payoff).low);
        let mut within =
            worths.filter(|worth| (known.value.low..=known.value.high).contains(worth));
        if let Some(low) = within.next() {
            let value = Interval { low, high: within.next_back().unwrap_or(low) };
            table.narrow(id, Measure::Payoff, Proved { value, ..known });
        }
    }

    /// Gives a turn of at most `room` nodes to the question that has had the least work, and
    /// returns the work done. `preferred` are children to try first.
    pub fn take_turn(
        &mut self,
        table: &mut Table,
        questions: &[Threshold],
        preferred: &[Id],
        room: usize,
        limits: &Limits,
    ) -> (u64, Result<(), Interrupted>) {
        let spent = |question: &Threshold| self.spent.get(question).copied().unwrap_or(0);
        let Some(&asked) = questions.iter().min_by_key(|question| spent(question)) else {
            return (0, Ok(()));
        };
        let turn = if questions.len() == 1 { u64::MAX } else { spent(&asked).max(LEAST_TURN) };
        let key = table.key(asked.id).to_vec();
        let preferred: Vec<Vec<u64>> = preferred.iter().map(|&id| table.key(id).to_vec()).collect();
        let preferred: Vec<&[u64]> = preferred.iter().map(Vec::as_slice).collect();
        let question = Question { key: &key, threshold: asked.payoff, preferred: &preferred };
        let (start, most) = (self.search.nodes(), turn.min(room as u64));
        let result = self.search.reaches(question, table, self.threads, most, limits);
        let work = self.search.nodes() - start;
        *self.spent.entry(asked).or_default() += work.max(1);
        (work, result.map(drop))
    }
}

impl Proofs for Table {
    fn get(&self, key: &[u64]) -> Proof {
        let Some(id) = self.find(key) else { return Proof::UNKNOWN };
        let Proved { value, steps } = self.bounds(id, Measure::Payoff);
        // A value without chance is a whole payoff, so its bounds may be rounded inwards.
        let unit = ONE / i64::from(TOP_PAYOFF);
        let (lower, upper) = ((value.low + unit - 1) / unit, value.high / unit);
        Proof { lower: lower as Payoff, upper: upper as Payoff, steps }
    }

    fn narrow(&mut self, key: &[u64], Proof { lower, upper, steps }: Proof) {
        let id =
            if self.free_bytes() > 0 { Some(self.store(hash(key), key)) } else { self.find(key) };
        if let Some(id) = id {
            let value = Interval::percent(lower, upper.min(TOP_PAYOFF));
            Table::narrow(self, id, Measure::Payoff, Proved { value, steps });
        }
    }
}
