//! Decides how much of each budget the oracle gets, from how it is getting on.
//!
//! The oracle works in slices that double in length. It gets another for as long as its measured
//! progress says that it will finish in time, or the cost model's odds have not been used up. Its
//! work is kept, so an attempt that fails shortens the next, and hands the search its proofs.

use std::time::Duration;

use super::cost_model::{CostModel, TreeEstimate};
use super::meter::Meter;
use crate::game::State;
use crate::oracle::Progress;

/// The search runs this far into a move's budget first, to give the oracle an order of moves.
const SEARCH_FIRST: f64 = 0.08;
/// The share of a budget in the oracle's first slice.
const FIRST_SLICE: f64 = 0.01;
/// Where many paths meet, the size of the tree says little of the cost. So on the start clock, and
/// always in a game of chance, progress is measured for at least this share of the budget.
const TRIAL_SHARE: f64 = 0.04;
/// A position that is forecast to cost this many budgets, or fewer, is granted `MOST_BY_ODDS`. One
/// that costs n times as much is granted an nth of that.
///
/// The forecast is high until an attempt has succeeded, since work carries over from turn to turn.
const REACH: f64 = 6.0;
const MOST_BY_ODDS: f64 = 0.7;
/// The most of a move's budget that the oracle gets while the search still has work to do.
const MOST_OF_A_MOVE: f64 = 0.85;
/// Where the search loses little by it, the oracle's share is this many times as large.
const GENEROSITY: f64 = 4.0;
/// Forecasts from the closing of the gap are rough, so one is followed up to this many times the
/// share that is left.
const OPTIMISM: f64 = 4.0;

/// A gap closes faster as it narrows, so each doubling of the work is taken to close at least this much.
const LEAST_CLOSING: f64 = 0.08;

/// What a budget is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    StartClock,
    Move,
    Pondering,
}

/// The oracle's work on the present budget.
#[derive(Default)]
struct Attempt {
    share: f64,
    nodes: u64,
    /// The share used and the gap left, after each slice.
    gaps: Vec<(f64, f64)>,
    latest: Option<Progress>,
}

pub struct Schedule {
    costs: CostModel,
    /// If set, the oracle works just when no sampled playout is longer than this.
    horizon: Option<u32>,
    has_chance: bool,
    occasion: Occasion,
    attempt: Attempt,
    /// What sampling says of the present position, once that has been asked.
    tree: Option<Option<TreeEstimate>>,
    /// The nodes spent on the present position, over all budgets.
    nodes_spent: u64,
}

impl Schedule {
    pub fn new(costs: CostModel, horizon: Option<u32>, has_chance: bool) -> Self {
        let (occasion, attempt) = (Occasion::StartClock, Attempt::default());
        Self { costs, horizon, has_chance, occasion, attempt, tree: None, nodes_spent: 0 }
    }

    pub fn begin(&mut self, occasion: Occasion, is_new_position: bool) {
        (self.occasion, self.attempt) = (occasion, Attempt::default());
        if is_new_position {
            (self.tree, self.nodes_spent) = (None, 0);
        }
    }

    /// The share of the budget for the oracle's next slice, if it is to have one now.
    pub fn next_slice(
        &mut self,
        state: &State,
        meter: &Meter,
        is_search_finished: bool,
    ) -> Option<f64> {
        let is_search_needed = self.occasion == Occasion::Move && !is_search_finished;
        if self.attempt.latest.is_some_and(|latest| latest.finished)
            || (is_search_needed && meter.used() < SEARCH_FIRST)
        {
            return None;
        }
        let most = if is_search_needed { MOST_OF_A_MOVE } else { 1.0 };
        let left = (most - self.attempt.share).min(1.0 - meter.used());
        let limits = meter.until(1.0).limits;
        let tree = *self.tree.get_or_insert_with(|| self.costs.estimate_tree(state, &limits));
        let is_worthwhile = match self.horizon {
            Some(horizon) => tree.is_some_and(|tree| tree.longest <= horizon),
            None => {
                let generosity = if is_search_needed { 1.0 } else { GENEROSITY };
                let granted = generosity * self.share_by_odds(tree, meter);
                let trial = if self.occasion == Occasion::StartClock { TRIAL_SHARE } else { 0.0 };
                self.attempt.share + FIRST_SLICE / 2.0 < granted.max(trial)
                    || self.attempt.will_finish_within(left, self.has_chance)
            }
        };
        (is_worthwhile && left > 0.0).then(|| self.attempt.share.clamp(FIRST_SLICE, 0.1).min(left))
    }

    /// Takes in a slice, which used this `share` of the budget and this much `time`.
    pub fn note(&mut self, progress: Progress, share: f64, time: Duration) {
        let attempt = &mut self.attempt;
        attempt.latest = Some(progress);
        attempt.share += share.max(FIRST_SLICE / 2.0);
        attempt.gaps.push((attempt.share, progress.gap));
        attempt.nodes += progress.nodes;
        self.nodes_spent += progress.nodes;
        self.costs.note_speed(progress.nodes, time);
        if let Some(Some(tree)) = self.tree {
            self.costs.note_attempt(
                tree,
                self.nodes_spent,
                progress.finished && progress.gap < 1.0,
            );
        }
    }

    /// Takes in a slice that went on waiting for the oracle to be built.
    pub fn note_wait(&mut self, share: f64) {
        self.attempt.share += share;
    }

    /// The share that is granted before any progress shows. It falls as the forecast cost rises
    /// above what the budget affords.
    fn share_by_odds(&self, tree: Option<TreeEstimate>, meter: &Meter) -> f64 {
        let budgets = tree.map_or(f64::INFINITY, |tree| {
            self.costs.nodes_needed(tree) / self.costs.nodes_within(meter)
        });
        (MOST_BY_ODDS * (REACH / budgets).min(1.0)).max(if self.has_chance {
            TRIAL_SHARE
        } else {
            0.0
        })
    }
}

impl Attempt {
    /// Whether the progress so far, carried on, ends within this further share of the budget.
    /// Without chance the gap closes all at once, and so foretells nothing.
    fn will_finish_within(&self, share: f64, is_gap_gradual: bool) -> bool {
        let Some(latest) = self.latest else { return false };
        let affordable = self.nodes as f64 / self.share * share;
        // Backing up the states that a sweep has visited takes less time than finding them did.
        let nodes_left = latest.nodes_left.or(latest.is_sweeping.then_some(0));
        if nodes_left.is_some_and(|nodes| nodes as f64 <= affordable) {
            return true;
        }
        // Each doubling of the work is taken to close as much of the gap as the last one did.
        let halfway = self.gaps.iter().rfind(|(used, _)| *used <= 0.6 * self.share);
        let closed =
            halfway.map_or(0.0, |(used, gap)| (gap - latest.gap) / (self.share / used).log2());
        let doublings = latest.gap / closed.max(LEAST_CLOSING);
        is_gap_gradual && self.share * (doublings.exp2() - 1.0) <= OPTIMISM * share
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An attempt whose slices left these gaps, after 2%, 4% and so on of a budget of a million nodes.
    fn attempt(gaps: &[f64], nodes_left: Option<u64>) -> Attempt {
        let gaps: Vec<_> =
            (1..).map(|slice| 0.01 * f64::from(1 << slice)).zip(gaps.to_vec()).collect();
        let (share, gap) = gaps[gaps.len() - 1];
        let is_sweeping = nodes_left.is_some();
        let latest = Some(Progress { nodes: 0, gap, nodes_left, is_sweeping, finished: false });
        Attempt { share, nodes: (share * 1e6) as u64, gaps, latest }
    }

    #[test]
    fn an_attempt_goes_on_only_if_its_progress_would_finish_it() {
        assert!(attempt(&[1.0, 1.0], Some(400_000)).will_finish_within(0.5, false));
        assert!(!attempt(&[1.0, 1.0], Some(600_000)).will_finish_within(0.5, false));
        assert!(attempt(&[0.9, 0.6], None).will_finish_within(0.5, true));
        assert!(!attempt(&[0.9, 0.85], None).will_finish_within(0.5, true));
        assert!(!attempt(&[0.9, 0.6], None).will_finish_within(0.5, false));
    }
}
