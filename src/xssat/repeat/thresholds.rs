//! Without chance, fills the table by asking the depth-first search whether nodes reach thresholds.
//!
//! That search chooses among a node's children far better than a fixed order would. So the root
//! itself is asked about first, and the options only for what that leaves open.

use std::sync::Arc;

use hashbrown::HashMap;

use super::index::hash;
use super::table::Table;
use super::target::{self, Need, Target};
use super::tree::{Id, Item, Measure, Proved, TOP_PAYOFF};
use crate::support::interval::ONE;
use crate::support::{Interrupted, Interval, Limits};
use crate::xssat::depth_first::{DepthFirst, Proof, Proofs, Question};
use crate::xssat::step::{Payoff, Step};

/// Where several questions take turns, each turn is as long as its earlier ones together, and at
/// least this many nodes.
const LEAST_TURN: u64 = 1024;

/// Whether a node is worth at least a payoff.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Threshold {
    id: Id,
    payoff: Payoff,
}

/// The root, and those of its options that a question is about.
#[derive(Clone, Copy)]
pub struct Root<'a> {
    pub node: Item,
    pub options: &'a [Item],
    /// Whether those are all its options.
    pub is_whole: bool,
}

/// One stretch of the search.
pub struct Turn {
    threshold: Threshold,
    /// The children to try first.
    preferred: Vec<Id>,
    nodes: u64,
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
    fn open(&self, table: &Table, id: Id, measure: Measure, floor: i64) -> Vec<Threshold> {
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
    fn round_inwards(&self, table: &mut Table, id: Id) {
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

    /// Has the root and its options take in one another's bounds.
    pub fn reconcile(&self, table: &mut Table, root: Item, options: &[Item]) {
        let (Item::Stored(root), measure) = (root, Measure::Payoff) else { return };
        self.round_inwards(table, root);
        let cap = Interval { low: 0, high: table.bounds(root, measure).value.high };
        for id in options.iter().filter_map(|item| item.stored()) {
            table.narrow(id, measure, Proved { value: cap, steps: 0 });
            self.round_inwards(table, id);
        }
        let each = options.iter().map(|&item| table.bounds_of(item, measure));
        if let Some(best) = each.reduce(Proved::max) {
            table.narrow(root, measure, Proved { steps: best.steps.saturating_add(1), ..best });
        }
    }

    /// Of the thresholds that these needs leave open, the one that has had the least work.
    pub fn plan(
        &self,
        table: &Table,
        root: Root,
        question: target::Question,
        needs: &[Need],
    ) -> Option<Turn> {
        let middle = |open: Vec<Threshold>| open.get(open.len() / 2).copied();
        let low = |item| table.bounds_of(item, Measure::Payoff).value.low;
        let is_of_root =
            root.is_whole && matches!(question.target, Target::Value(_) | Target::Best(_));
        // The root may be known to reach a payoff, and not by which option.
        let promised = if is_of_root { low(root.node) } else { 0 };
        let is_explained = root.options.iter().any(|&item| low(item) >= promised);
        let (mut candidates, mut preferred) = (Vec::new(), Vec::new());
        if let Some(id) = root.node.stored().filter(|_| is_of_root && is_explained) {
            let open = self.open(table, id, question.measure, 0);
            if question.is_for_play {
                candidates.extend(open.first());
                let children = root.options.iter().filter(|&&item| item != root.node);
                preferred.extend(children.filter_map(|item| item.stored()));
            }
            candidates.extend(middle(open));
            candidates.dedup();
        }
        if candidates.is_empty() {
            candidates.extend(needs.iter().filter_map(|need| {
                let id = root.options[need.option].stored()?;
                middle(self.open(table, id, question.measure, need.floor.max(promised - 1)))
            }));
        }
        let spent = |threshold: &Threshold| self.spent.get(threshold).copied().unwrap_or(0);
        let threshold = candidates.iter().copied().min_by_key(spent)?;
        let nodes =
            if candidates.len() == 1 { u64::MAX } else { spent(&threshold).max(LEAST_TURN) };
        Some(Turn { threshold, preferred, nodes })
    }

    /// Searches for at most `room` nodes, and gives the work done.
    pub fn run(
        &mut self,
        table: &mut Table,
        turn: &Turn,
        room: usize,
        limits: &Limits,
    ) -> (u64, Result<(), Interrupted>) {
        let key_of = |&id: &Id| table.key(id).to_vec();
        let (key, preferred) = (key_of(&turn.threshold.id), turn.preferred.iter().map(key_of));
        let preferred: Vec<Vec<u64>> = preferred.collect();
        let preferred: Vec<&[u64]> = preferred.iter().map(Vec::as_slice).collect();
        let question =
            Question { key: &key, threshold: turn.threshold.payoff, preferred: &preferred };
        let (start, most) = (self.search.nodes(), turn.nodes.min(room as u64));
        let result = self.search.reaches(question, table, self.threads, most, limits);
        let work = self.search.nodes() - start;
        *self.spent.entry(turn.threshold).or_default() += work.max(1);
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
