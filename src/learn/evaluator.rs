//! Values batches of positions: the circuit finds them, and the network judges those that go on.

use super::describer::Describer;
use super::network::Network;
use crate::circuit::LANES;
use crate::game::{Engine, Role, Transition};
use crate::support::{Interrupted, Limits};

/// One thread's working space. Transitions are pushed, numbered from zero; after
/// [`Self::finish`], the positions that they lead to can be read until the next [`Self::clear`].
pub struct Evaluator {
    describer: Describer,
    words: usize,
    descriptions: Vec<u64>,
    /// For each position, the network's outputs, or the goals in their place if the game is over.
    outputs: Vec<f32>,
    /// For each position, where its goals start in `goals`, if the game is over.
    endings: Vec<Option<u32>>,
    /// Each role's goal, for each terminal position.
    goals: Vec<u8>,
    roles: Vec<Role>,
}

impl Evaluator {
    /// The prover has none.
    pub fn new(engine: &Engine, network: &Network) -> Option<Self> {
        let describer = Describer::new(engine, &network.inputs.threats)?;
        Some(Self {
            words: describer.words(),
            describer,
            descriptions: Vec::new(),
            outputs: Vec::new(),
            endings: Vec::new(),
            goals: Vec::new(),
            roles: engine.roles().to_vec(),
        })
    }

    pub fn clear(&mut self) {
        self.describer.successors.clear();
        self.descriptions.clear();
        self.outputs.clear();
        self.endings.clear();
        self.goals.clear();
    }

    /// The number that the next transition will get.
    #[inline]
    pub fn pushed(&self) -> usize {
        self.endings.len() + self.describer.successors.waiting()
    }

    /// The limits are looked at once for each pass of the circuit.
    #[inline]
    pub fn push(
        &mut self,
        network: &Network,
        transition: Transition,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        if self.describer.successors.waiting() == LANES {
            limits.check()?;
            self.finish(network);
        }
        self.describer.successors.push(transition);
        Ok(())
    }

    /// Values the transitions that are still waiting.
    pub fn finish(&mut self, network: &Network) {
        let (first, lanes, width) =
            (self.endings.len(), self.describer.successors.waiting(), network.outputs());
        if lanes == 0 {
            return;
        }
        self.describer.describe(&mut self.descriptions);
        self.outputs.resize((first + lanes) * width, 0.0);
        let outputs = &mut self.outputs[first * width..];
        self.describer.successors.isa().run(
            #[inline(always)]
            || network.evaluate(&self.descriptions[first * self.words..], outputs),
        );
        self.endings.resize(first + lanes, None);
        for lane in (0..lanes).filter(|&lane| self.describer.successors.is_terminal(lane)) {
            let start = self.goals.len();
            self.endings[first + lane] = Some(start as u32);
            self.goals
                .extend(self.roles.iter().map(|&role| self.describer.successors.goal(lane, role)));
            for (output, role) in outputs[lane * width..].iter_mut().zip(network.players.owners()) {
                *output = f32::from(self.goals[start + role.index()]) / 100.0;
            }
        }
    }

    /// What a position is worth to a role, from 0 to 1. A role that moves at random gets 0.
    #[inline]
    pub fn value(&self, network: &Network, position: usize, role: Role) -> f32 {
        network.players.value(self.outputs(network, position), role).unwrap_or(0.0)
    }

    /// Each role's goal, if the game is over in the position.
    #[inline]
    pub fn goals(&self, position: usize) -> Option<&[u8]> {
        Some(&self.goals[self.endings[position]? as usize..][..self.roles.len()])
    }

    #[inline]
    pub(super) fn outputs(&self, network: &Network, position: usize) -> &[f32] {
        &self.outputs[position * network.outputs()..][..network.outputs()]
    }

    #[inline]
    pub(super) fn description(&self, position: usize) -> &[u64] {
        &self.descriptions[position * self.words..][..self.words]
    }
}
