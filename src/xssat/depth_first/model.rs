//! Learns, from the nodes that a search decides, which side is likely to win a node.
//!
//! It is logistic regression with a weight for each value of each byte of the record, as in Buro's
//! pattern evaluation and Lucas's n-tuple networks. The record holds the state and the allowed
//! members, so the model does the work of a history heuristic too.

use super::parameters::PARAMETERS;
use super::tree::{MAX, Side};

/// Of a longer record, only the last words are read.
const MAX_WORDS: usize = 8;

pub struct Model {
    /// For each side that may be the mover, a table for each byte.
    weights: [Vec<[f32; 256]>; 2],
}

impl Model {
    pub fn new(record_words: usize) -> Self {
        Self { weights: [(); 2].map(|()| vec![[0.0; 256]; 8 * record_words.min(MAX_WORDS)]) }
    }

    /// The logarithm, to base 2, of the odds that the maximum wins.
    #[inline(always)]
    pub fn score(&self, mover: Side, record: &[u64]) -> f32 {
        let bytes = bytes(record);
        let (weights, mut sums) = (&self.weights[mover][..bytes.len()], [0.0; 4]);
        for at in 0..bytes.len() {
            sums[at % 4] += weights[at][usize::from(bytes[at])];
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// Takes a step of gradient descent on a node that took this much work to decide.
    #[inline(always)]
    pub fn learn(&mut self, mover: Side, record: &[u64], winner: Side, work: u32) {
        let error = f32::from(winner == MAX) - 1.0 / (1.0 + exp2(-self.score(mover, record)));
        let weight = 1.0 + PARAMETERS.weight_of_work * log2(work);
        let change = PARAMETERS.learning_rate * weight * error;
        let bytes = bytes(record);
        let weights = &mut self.weights[mover][..bytes.len()];
        for at in 0..bytes.len() {
            weights[at][usize::from(bytes[at])] += change;
        }
    }
}

#[inline(always)]
fn bytes(record: &[u64]) -> &[u8] {
    bytemuck::cast_slice(&record[record.len().saturating_sub(MAX_WORDS)..])
}

/// About 2 to the power `x`, by Schraudolph's method: `x` is written into a float's exponent.
#[inline(always)]
pub fn exp2(x: f32) -> f32 {
    const LIMIT: f32 = 20.0;
    f32::from_bits(((x.clamp(-LIMIT, LIMIT) + 127.0) * (1 << 23) as f32) as i32 as u32)
}

/// About the logarithm of `x` to base 2, by the same method.
#[inline(always)]
pub fn log2(x: u32) -> f32 {
    (x as f32).to_bits() as i32 as f32 / (1 << 23) as f32 - 127.0
}
