//! The latest positions of self-play and their targets, to be learnt from in random order.
//!
//! The positions of one game are much alike, so learning them in turn would make the weights
//! swing. And where moves are many, finding a position costs more than learning it several times.

use rand::Rng;

use super::network::Network;
use super::settings::REPLAY_POSITIONS;
use super::weights::Weights;

pub struct Replay {
    words: usize,
    outputs: usize,
    capacity: usize,
    descriptions: Vec<u64>,
    targets: Vec<f32>,
    /// How many positions were ever added. The oldest makes room for the newest.
    added: usize,
}

impl Replay {
    /// Keeps fewer positions than usual if they would take more than `bytes`.
    pub fn new(network: &Network, bytes: usize) -> Self {
        let (words, outputs) = (network.inputs.words(), network.outputs());
        let each = words * size_of::<u64>() + outputs * size_of::<f32>();
        let capacity = REPLAY_POSITIONS.min(bytes / each).max(1);
        let (descriptions, targets) = (vec![0; capacity * words], vec![0.0; capacity * outputs]);
        Self { words, outputs, capacity, descriptions, targets, added: 0 }
    }

    pub fn added(&self) -> usize {
        self.added
    }

    pub fn add(&mut self, description: &[u64], targets: &[f32]) {
        let place = self.added % self.capacity;
        self.descriptions[place * self.words..][..self.words].copy_from_slice(description);
        self.targets[place * self.outputs..][..self.outputs].copy_from_slice(targets);
        self.added += 1;
    }

    /// Updates a network's weights on this many positions, drawn at random.
    #[inline(always)]
    pub fn teach(
        &self,
        network: &Network,
        weights: &mut Weights,
        updates: usize,
        rate: f32,
        rng: &mut impl Rng,
    ) {
        let held = self.added.min(self.capacity);
        for _ in 0..updates.min(held) {
            let place = rng.random_range(0..held);
            let description = &self.descriptions[place * self.words..][..self.words];
            let targets = &self.targets[place * self.outputs..][..self.outputs];
            weights.learn(network, description, targets, rate);
        }
    }
}
