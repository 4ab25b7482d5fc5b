//! A circuit of AND gates of any width, in which no two gates have the same inputs.
//!
//! A node's inputs are older than it, so the order of indices is an order of evaluation. Gates are
//! never split or merged: the symmetries of the formula stay symmetries of the circuit.

mod automorphisms;
mod graph;

use std::ops::Not;

use hashbrown::HashTable;
use smallvec::SmallVec;

use crate::support::Lists;
pub use automorphisms::automorphisms;
pub use graph::GraphBuilder;

/// A node of a [`Network`], or its negation. Node 0 is the constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signal(u32);

impl Signal {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    #[inline]
    pub fn of_node(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    #[inline]
    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }
}

impl Not for Signal {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        self.negated_if(true)
    }
}

pub type Signals = SmallVec<[Signal; 8]>;

/// The sorted inputs of a conjunction without those that say nothing, or `None` if it is false.
pub fn conjuncts(inputs: impl IntoIterator<Item = Signal>) -> Option<Signals> {
    let mut inputs: Signals = inputs.into_iter().filter(|&input| input != Signal::TRUE).collect();
    inputs.sort_unstable();
    inputs.dedup();
    let clash = inputs.windows(2).any(|pair| pair[0] == !pair[1]);
    (!clash && inputs.first() != Some(&Signal::FALSE)).then_some(inputs)
}

/// Spreads the bits of a word over all of it.
#[inline]
pub fn mix(word: u64) -> u64 {
    let product = u128::from(word ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// The table takes a slot from the low bits. Those stay near the newest input, so that the gates of
/// one layer share a part of the table that fits the processor's cache.
fn hash(inputs: &[Signal]) -> u64 {
    const NEARBY: u64 = (1 << 14) - 1;
    let mixed = inputs.iter().fold(0, |hash, input| mix(hash ^ u64::from(input.0)));
    let newest = inputs.last().map_or(0, |input| input.node() as u64);
    mixed & !u64::from(u32::MAX) | (newest + (mixed & NEARBY))
}

pub struct Network {
    /// Empty for the constant and for variables.
    inputs: Lists<Signal>,
    gates: HashTable<u32>,
}

impl Network {
    pub fn with_capacity(gates: usize) -> Self {
        let mut inputs = Lists::default();
        inputs.push([]);
        Self { inputs, gates: HashTable::with_capacity(gates) }
    }

    pub fn node_count(&self) -> usize {
        self.inputs.len()
    }

    #[inline]
    pub fn inputs(&self, node: usize) -> &[Signal] {
        &self.inputs[node]
    }

    pub fn variable(&mut self) -> Signal {
        Signal::of_node(self.inputs.push([]))
    }

    pub fn and(&mut self, inputs: impl IntoIterator<Item = Signal>) -> Signal {
        match conjuncts(inputs).as_deref() {
            None => Signal::FALSE,
            Some([]) => Signal::TRUE,
            Some([only]) => *only,
            Some(wanted) => {
                let Self { inputs, gates } = self;
                let entry = gates.entry(
                    hash(wanted),
                    |&node| inputs[node as usize] == *wanted,
                    |&node| hash(&inputs[node as usize]),
                );
                let node = entry.or_insert_with(|| inputs.push(wanted.iter().copied()) as u32);
                Signal::of_node(*node.get() as usize)
            }
        }
    }

    pub fn or(&mut self, inputs: impl IntoIterator<Item = Signal>) -> Signal {
        !self.and(inputs.into_iter().map(Not::not))
    }

    /// For each node, the greatest mark among the variables that it depends on, or 0.
    pub fn latest(&self, marks: impl IntoIterator<Item = (Signal, usize)>) -> Vec<usize> {
        let mut latest = vec![0; self.node_count()];
        for (variable, mark) in marks {
            latest[variable.node()] = mark;
        }
        for (node, inputs) in self.inputs.iter().enumerate() {
            latest[node] = inputs.iter().map(|i| latest[i.node()]).fold(latest[node], usize::max);
        }
        latest
    }

    /// The gates that the outputs depend on, in an order of evaluation.
    pub fn cone(&self, outputs: impl IntoIterator<Item = Signal>) -> Vec<usize> {
        let mut is_needed = vec![false; self.node_count()];
        outputs.into_iter().for_each(|output| is_needed[output.node()] = true);
        for (node, inputs) in self.inputs.iter().enumerate().rev() {
            if is_needed[node] {
                inputs.iter().for_each(|input| is_needed[input.node()] = true);
            }
        }
        (0..is_needed.len()).filter(|&n| is_needed[n] && !self.inputs[n].is_empty()).collect()
    }

    /// For each node, the number of gates that read it.
    pub fn fanouts(&self) -> Vec<usize> {
        let mut fanouts = vec![0; self.node_count()];
        for input in self.inputs.items() {
            fanouts[input.node()] += 1;
        }
        fanouts
    }
}
