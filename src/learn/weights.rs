//! A network's weights in floating point, and the gradient descent that trains them.

use rand::Rng;

use super::network::{Network, logistic};
use super::settings::{FIRST_BIAS, FIRST_OUTPUT_WEIGHT, FIRST_SUM, OUTPUT_RATE, rate_boost};
use super::units::Units;
use crate::support::set_bits;

/// The weights of a [`Network`], fine enough to take the small steps of learning.
#[derive(Clone)]
pub struct Weights {
    /// They are laid out as the network's are.
    pub rows: Vec<Units>,
    /// For each input and then for the biases, its share of the learning rate. The shares of the
    /// inputs that are on add up to about one, so that one rate suits games of every size.
    rate_shares: Vec<f32>,
}

impl Weights {
    pub fn random(network: &Network, rng: &mut impl Rng) -> Self {
        let inputs = &network.inputs;
        let mut draw = |most: f32| Units(std::array::from_fn(|_| rng.random_range(-most..most)));
        let frequencies = || inputs.frequencies.iter().copied().chain([1.0]);
        let most = FIRST_SUM / frequencies().sum::<f32>().sqrt();
        let mut rows: Vec<Units> = inputs.frequencies.iter().map(|_| draw(most)).collect();
        rows.push(Units::ZERO.map(|_| FIRST_BIAS));
        // The kinds of turn start alike, so that what one teaches the hidden units serves the rest.
        let outputs: Vec<_> = (0..network.outputs()).map(|_| draw(FIRST_OUTPUT_WEIGHT)).collect();
        (0..inputs.turn_kinds()).for_each(|_| rows.extend(&outputs));
        let total: f32 = frequencies().map(|frequency| frequency * rate_boost(frequency)).sum();
        let rate_shares = frequencies().map(|frequency| rate_boost(frequency) / total).collect();
        Self { rows, rate_shares }
    }

    /// Takes one step of gradient descent on the cross-entropy between outputs and targets. The
    /// network only says which row is which.
    #[inline(always)]
    pub fn learn(&mut self, network: &Network, description: &[u64], targets: &[f32], rate: f32) {
        let words =
            || description.iter().zip(&network.inputs.usual).map(|(a, b)| a ^ b).enumerate();
        let biases = network.bias_row();
        let mut sums = self.rows[biases];
        for (word, bits) in words() {
            for bit in set_bits(bits) {
                sums.add_scaled(1.0, &self.rows[64 * word + bit]);
            }
        }
        let (hidden, mut step) = (sums.map(|sum| if sum > 0.0 { sum } else { 0.0 }), Units::ZERO);
        let output_rows = &mut self.rows[network.first_output_row(description)..];
        for (row, target) in output_rows.iter_mut().zip(targets) {
            let error = rate * (target - logistic(hidden.dot(row)));
            step.add_scaled(error, row);
            row.add_scaled(error * OUTPUT_RATE, &hidden);
        }
        let step = step.zip(&sums, |step, sum| if sum > 0.0 { step } else { 0.0 });
        self.rows[biases].add_scaled(self.rate_shares[biases], &step);
        for (word, bits) in words() {
            for bit in set_bits(bits) {
                self.rows[64 * word + bit].add_scaled(self.rate_shares[64 * word + bit], &step);
            }
        }
    }
}
