//! Gates that count the signals which are set, and pick the one of a given rank.
//!
//! The count is a tree of adders, in which each node adds two halves and, as its carry, the signal
//! between them. Picking goes down the same tree, subtracting the low half's count from the rank.

use super::graph::{Circuit, Signal};

/// The number of set signals in a list, with the partial sums that picking needs.
pub struct Tally {
    /// Least significant first.
    bits: Vec<Signal>,
    split: Option<Box<Split>>,
}

struct Split {
    low: Tally,
    middle: Signal,
    high: Tally,
}

fn bit(number: &[Signal], at: usize) -> Signal {
    number.get(at).copied().unwrap_or(Signal::FALSE)
}

impl Tally {
    /// How many bits a count of up to `signals` takes.
    pub fn width(signals: usize) -> usize {
        (usize::BITS - signals.leading_zeros()) as usize
    }

    pub fn new(circuit: &mut Circuit, signals: &[Signal]) -> Self {
        if signals.len() < 2 {
            return Self { bits: signals.to_vec(), split: None };
        }
        // A half of 2^k - 1 signals wastes no adder.
        let width = Self::width(signals.len());
        let (low, rest) = signals.split_at((1 << (width - 1)) - 1);
        let (low, middle, high) =
            (Self::new(circuit, low), rest[0], Self::new(circuit, &rest[1..]));
        let (mut bits, mut carry) = (Vec::new(), middle);
        for at in 0..width {
            let column = [bit(&low.bits, at), bit(&high.bits, at), carry];
            bits.push(circuit.xor(column));
            carry = circuit.majority(column);
        }
        Self { bits, split: Some(Box::new(Split { low, middle, high })) }
    }

    pub fn bits(&self) -> &[Signal] {
        &self.bits
    }

    /// For each signal, whether it is the set one of this rank, in the lanes of `enable`. There
    /// the rank must be below the count.
    pub fn pick(&self, circuit: &mut Circuit, rank: &[Signal], enable: Signal) -> Vec<Signal> {
        let mut picked = Vec::new();
        self.pick_into(circuit, rank, enable, &mut picked);
        picked
    }

    fn pick_into(
        &self,
        circuit: &mut Circuit,
        rank: &[Signal],
        enable: Signal,
        picked: &mut Vec<Signal>,
    ) {
        let Some(Split { low, middle, high }) = self.split.as_deref() else {
            return picked.extend(self.bits.iter().map(|_| enable));
        };
        let (mut in_low, mut before_high, mut rest) = (Signal::FALSE, *middle, Vec::new());
        for at in 0..self.bits.len() {
            let (own, lower) = (bit(rank, at), bit(&low.bits, at));
            rest.push(circuit.xor([own, lower, before_high]));
            in_low = circuit.majority([!own, lower, in_low]);
            before_high = circuit.majority([!own, lower, before_high]);
        }
        if high.bits.is_empty() {
            before_high = Signal::TRUE;
        }
        let to_low = circuit.and([enable, in_low]);
        low.pick_into(circuit, rank, to_low, picked);
        picked.push(circuit.and([enable, !in_low, before_high]));
        let to_high = circuit.and([enable, !before_high]);
        high.pick_into(circuit, &rest, to_high, picked);
    }
}
