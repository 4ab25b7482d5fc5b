//! From states to nodes, by interpreting the circuit: too slow for a search, but nothing is compiled.
//!
//! A state is given as the indices of the formula's state variables that hold.

use super::Step;
use super::expander::Expander;
use super::expansion::{Expansion, Position};
use super::layout::PACKED;
use super::transition::Valuation;
use crate::support::{Interrupted, Limits};

impl Expander {
    pub fn position(
        &mut self,
        state: impl IntoIterator<Item = usize>,
        limits: &Limits,
    ) -> Result<Position, Interrupted> {
        Ok(self.positions([state].into_iter(), limits)?.remove(0))
    }

    /// As [`Self::position`], for less than it takes one at a time.
    pub fn positions(
        &mut self,
        states: impl Iterator<Item = impl IntoIterator<Item = usize>>,
        limits: &Limits,
    ) -> Result<Vec<Position>, Interrupted> {
        let (step, transition) = (&self.step, &self.step.transition);
        let states: Vec<Vec<bool>> = states.map(|state| transition.state(state)).collect();
        let mut positions = Vec::with_capacity(states.len());
        for states in states.chunks(64) {
            limits.check()?;
            let word = |at: usize| states.iter().rev().fold(0, |w, s| w << 1 | u64::from(s[at]));
            let words: Vec<u64> = (0..transition.variables.len()).map(word).collect();
            let mut valuation = transition.valuation(&words);
            valuation.view(&mut ());
            let (ended, payoffs) = (valuation.get(transition.ended), valuation.payoffs(&mut ()));
            for (lane, state) in states.iter().enumerate() {
                positions.push(if ended >> lane & 1 == 1 {
                    let paid = payoffs.iter().find(|(_, lanes)| lanes >> lane & 1 == 1);
                    Position::Leaf(paid.map_or(0, |&(payoff, _)| payoff))
                } else {
                    let key = step.kernels.least_key(state);
                    Position::Node(key.unwrap_or_else(|| step.overflow_key(state)).into())
                });
            }
        }
        Ok(positions)
    }

    /// Each allowed member of the first choice, with where it leads; none if the run has ended. A
    /// member that is the only one leads to the state's own node.
    pub fn options(
        &mut self,
        state: impl IntoIterator<Item = usize>,
        limits: &Limits,
    ) -> Result<Vec<(usize, Position)>, Interrupted> {
        let (step, holding) = (self.step.clone(), Vec::from_iter(state));
        let state = step.transition.state(holding.iter().copied());
        let valuation = step.viewed(&state);
        let Some(choice) = step.transition.choices.first() else { return Ok(Vec::new()) };
        let members: Vec<usize> = choice.members.clone().filter(|&m| valuation.allows(m)).collect();
        if valuation.get(step.transition.ended) {
            return Ok(Vec::new());
        } else if let [only] = members[..] {
            return Ok(vec![(only, self.position(holding, limits)?)]);
        }
        // The key must not be that of a symmetric image, whose members are others.
        let key = step.kernels.layout.key(&state).unwrap_or_else(|| step.overflow_key(&state));
        let mut expansion = Expansion::default();
        self.expand_records(&step.record(&key), &mut expansion, limits)?;
        let children = expansion.edges(0).map(|edge| expansion.child(edge).into());
        Ok(members.into_iter().zip(children).collect())
    }
}

impl Step {
    /// A node's record, for [`Expander::expand_records`].
    pub fn record(&self, key: &[u64]) -> Vec<u64> {
        let layout = &self.kernels.layout;
        let mut record = key.to_vec();
        record.resize(layout.record_words(), 0);
        if key[0] & PACKED != 0 {
            let valuation = self.viewed(&layout.state(key));
            for choice in &layout.choices {
                for (&member, place) in choice.members.iter().zip(choice.allowed.clone()) {
                    let bit = u64::from(valuation.allows(member)) << (place % 64);
                    record[layout.key_words + place / 64] |= bit;
                }
            }
        }
        record
    }

    fn viewed(&self, state: &[bool]) -> Valuation<'_, bool> {
        let mut valuation = self.transition.valuation(state);
        valuation.view(&mut ());
        valuation
    }

    fn overflow_key(&self, state: &[bool]) -> Vec<u64> {
        self.overflow().narrow(&self.kernels, &self.overflow().wide_key(state))
    }
}
