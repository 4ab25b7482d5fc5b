//! The value function: one layer of rectified hidden units, and a logistic output for each player.
//!
//! It is evaluated as in NNUE (Nasu, "Efficiently Updatable Neural-Network-based Evaluation
//! Functions for Computer Shogi"). Positions that are valued together mostly differ in a few
//! inputs, so the hidden sums of each are found from those of the one before. The weights are
//! 16-bit integers, which keeps those sums exact and halves the cache that they need.

use std::sync::Arc;

use super::inputs::Inputs;
use super::players::Players;
use super::units::{FixedUnits, Units};
use crate::support::set_bits;

/// Estimates each player's final goal, on a scale of 0 to 1, from a position's description.
#[derive(Clone, Debug)]
pub struct Network {
    pub(super) inputs: Arc<Inputs>,
    pub(super) players: Players,
    /// For each input, the weights into the hidden units. Then come their biases, and then the
    /// weights out of them, for each kind of turn and each output.
    pub(super) rows: Vec<FixedUnits>,
}

impl Network {
    /// A network with no weights yet.
    pub(super) fn new(inputs: Inputs, players: Players) -> Self {
        Self { inputs: Arc::new(inputs), players, rows: Vec::new() }
    }

    /// Takes over these weights, rounded.
    #[inline(always)]
    pub(super) fn set_weights(&mut self, rows: &[Units]) {
        self.rows.resize(rows.len(), FixedUnits::ZERO);
        for (own, row) in self.rows.iter_mut().zip(rows) {
            *own = FixedUnits::round(row);
        }
    }

    #[inline(always)]
    pub(super) fn outputs(&self) -> usize {
        self.players.owners().len()
    }

    #[inline(always)]
    pub(super) fn bias_row(&self) -> usize {
        self.inputs.frequencies.len()
    }

    #[inline(always)]
    pub(super) fn first_output_row(&self, description: &[u64]) -> usize {
        self.bias_row() + 1 + self.inputs.turn_kind(description) * self.outputs()
    }

    /// Writes the outputs of each described position in turn.
    #[inline(always)]
    pub(super) fn evaluate(&self, descriptions: &[u64], values: &mut [f32]) {
        let (mut sums, mut last) = (self.rows[self.bias_row()], &self.inputs.usual[..]);
        let descriptions = descriptions.chunks_exact(self.inputs.words());
        for (description, values) in descriptions.zip(values.chunks_exact_mut(self.outputs())) {
            let words = last.iter().zip(description).zip(&self.inputs.usual);
            for (((before, now), usual), rows) in words.zip(self.rows.as_chunks::<64>().0) {
                for bit in set_bits(before ^ now) {
                    let sign = 2 * ((now ^ usual) >> bit & 1) as i16 - 1;
                    sums.add_scaled(sign, &rows[bit % 64]);
                }
            }
            last = description;
            let rows = &self.rows[self.first_output_row(description)..];
            for (value, row) in values.iter_mut().zip(rows) {
                *value = sums.rectified_dot(row);
            }
        }
        for value in values {
            *value = logistic(*value);
        }
    }
}

/// The logistic function, to within 0.001. It takes `exp(-x)` as `(1 - x/256)^256`, which unlike a
/// call of the maths library can be vectorised, and gives the same bits on every machine.
#[inline(always)]
pub fn logistic(x: f32) -> f32 {
    // The bounds keep errors from shrinking to subnormal floats, on which processors are slow.
    let base = 1.0 - x.clamp(-20.0, 20.0) / 256.0;
    1.0 / (1.0 + (0..8).fold(base, |power, _| power * power))
}
