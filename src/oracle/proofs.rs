//! The oracle's table as a tree search sees it: proved bounds on our expected goal, by state.

use crate::support::{Interval, Limits, set_bits};
use crate::xssat::repeat::Solver;
use crate::xssat::step::Position;

/// States are as a circuit engine packs them. Bounds are on our expected goal over 100, against the
/// opponent of the oracle's query.
pub struct Proofs<'a>(pub(super) &'a mut Solver);

impl Proofs<'_> {
    /// What is proved of each state. If the limits end the work, that is nothing.
    pub fn get<'s>(
        &mut self,
        states: impl IntoIterator<Item = &'s [u64]>,
        limits: &Limits,
    ) -> Vec<Interval> {
        let states: Vec<&[u64]> = states.into_iter().collect();
        let found =
            self.positions(&states, limits).and_then(|all| self.0.look_up(&all, limits).ok());
        found.unwrap_or_else(|| vec![Interval::UNKNOWN; states.len()])
    }

    /// Takes in bounds that have been proved elsewhere, as far as the limits and the memory allow.
    pub fn record<'s>(
        &mut self,
        proved: impl IntoIterator<Item = (&'s [u64], Interval)>,
        limits: &Limits,
    ) {
        let (states, bounds): (Vec<&[u64]>, Vec<Interval>) = proved.into_iter().unzip();
        for (position, bounds) in self.positions(&states, limits).iter().flatten().zip(bounds) {
            self.0.record(position, bounds);
        }
    }

    fn positions(&mut self, states: &[&[u64]], limits: &Limits) -> Option<Vec<Position>> {
        self.0.expander().positions(states.iter().map(|words| true_fluents(words)), limits).ok()
    }
}

/// The numbers of the fluents that hold in a packed state.
fn true_fluents(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(at, &word)| set_bits(word).map(move |bit| 64 * at + bit))
}
