//! Gates that count the signals which are set, and pick the one of a given rank.
//!
//! The count is a tree of adders, in which each node adds two halves and, as its carry, the signal
//! between them. Picking goes down the same tree, subtracting the low half's count from the rank.
//!
//! In a long list it stops at blocks. The chosen block's signals are brought together, at one
//! operation each, and picked from once. The sums within blocks then need not be kept.

use super::graph::{Circuit, Signal};

/// Picking by blocks takes fewer gates in lists of about this many signals or more.
const MIN_LEN_FOR_BLOCKS: usize = 60;

/// The number of set signals in a list, with the partial sums that picking needs.
pub struct Tally {
    signals: Vec<Signal>,
    sum: Sum,
}

struct Sum {
    len: usize,
    /// Least significant first.
    bits: Vec<Signal>,
    halves: Option<Box<[Sum; 2]>>,
}

/// A subtree that picking has reached, with the rank within it and the lanes that went there.
struct Reached {
    start: usize,
    len: usize,
    rank: Vec<Signal>,
    enable: Signal,
}

fn bit(number: &[Signal], at: usize) -> Signal {
    number.get(at).copied().unwrap_or(Signal::FALSE)
}

impl Sum {
    fn new(circuit: &mut Circuit, signals: &[Signal]) -> Self {
        let len = signals.len();
        if len < 2 {
            return Self { len, bits: signals.to_vec(), halves: None };
        }
        // A half of 2^k - 1 signals wastes no adder.
        let (low, rest) = signals.split_at((1 << (Tally::width(len) - 1)) - 1);
        let [low, high] = [low, &rest[1..]].map(|half| Self::new(circuit, half));
        let (mut bits, mut carry) = (Vec::new(), rest[0]);
        for at in 0..Tally::width(len) {
            let column = [bit(&low.bits, at), bit(&high.bits, at), carry];
            bits.push(circuit.xor(column));
            carry = circuit.majority(column);
        }
        Self { len, bits, halves: Some(Box::new([low, high])) }
    }
}

impl Tally {
    /// How many bits a count of up to `signals` takes.
    pub fn width(signals: usize) -> usize {
        (usize::BITS - signals.leading_zeros()) as usize
    }

    pub fn new(circuit: &mut Circuit, signals: &[Signal]) -> Self {
        Self { signals: signals.to_vec(), sum: Sum::new(circuit, signals) }
    }

    pub fn bits(&self) -> &[Signal] {
        &self.sum.bits
    }

    /// For each signal, whether it is the set one of this rank, in the lanes of `enable`. There
    /// the rank must be below the count.
    pub fn pick(&self, circuit: &mut Circuit, rank: &[Signal], enable: Signal) -> Vec<Signal> {
        let len = self.signals.len();
        // Both the tree above the blocks and the pick within one grow with their size.
        let block_len =
            if len < MIN_LEN_FOR_BLOCKS { 1 } else { (1 << (Self::width(len) / 2 + 1)) - 1 };
        let mut descent = Descent {
            circuit,
            signals: &self.signals,
            block_len,
            picked: vec![Signal::FALSE; len],
            blocks: Vec::new(),
        };
        descent.descend(&self.sum, 0, rank, enable);
        let Descent { mut picked, blocks, .. } = descent;
        let mut chosen = |of: &dyn Fn(&Reached) -> Signal| {
            let cases: Vec<_> =
                blocks.iter().map(|block| circuit.and([block.enable, of(block)])).collect();
            circuit.or(cases)
        };
        let within = if block_len == 1 {
            vec![Signal::TRUE]
        } else {
            let signal = |block: &Reached, at| bit(&self.signals[block.start..][..block.len], at);
            let signals: Vec<_> =
                (0..block_len).map(|at| chosen(&|block| signal(block, at))).collect();
            let rank: Vec<_> = (0..Self::width(block_len))
                .map(|at| chosen(&|block| bit(&block.rank, at)))
                .collect();
            Self::new(circuit, &signals).pick(circuit, &rank, Signal::TRUE)
        };
        for block in blocks {
            for (picked, &within) in picked[block.start..][..block.len].iter_mut().zip(&within) {
                *picked = circuit.and([block.enable, within]);
            }
        }
        picked
    }
}

/// Takes a rank down to the blocks, and picks among the signals between them on the way.
struct Descent<'a> {
    circuit: &'a mut Circuit,
    signals: &'a [Signal],
    block_len: usize,
    picked: Vec<Signal>,
    blocks: Vec<Reached>,
}

impl Descent<'_> {
    fn descend(&mut self, sum: &Sum, start: usize, rank: &[Signal], enable: Signal) {
        let Some([low, high]) = sum.halves.as_deref().filter(|_| sum.len > self.block_len) else {
            let rank = (0..sum.bits.len()).map(|at| bit(rank, at)).collect();
            return self.blocks.push(Reached { start, len: sum.len, rank, enable });
        };
        let middle = start + low.len;
        let (mut in_low, mut before_high, mut rest) =
            (Signal::FALSE, self.signals[middle], Vec::new());
        for at in 0..sum.bits.len() {
            let (own, lower) = (bit(rank, at), bit(&low.bits, at));
            rest.push(self.circuit.xor([own, lower, before_high]));
            in_low = self.circuit.majority([!own, lower, in_low]);
            before_high = self.circuit.majority([!own, lower, before_high]);
        }
        if high.len == 0 {
            before_high = Signal::TRUE;
        }
        let to_low = self.circuit.and([enable, in_low]);
        self.descend(low, start, rank, to_low);
        self.picked[middle] = self.circuit.and([enable, !in_low, before_high]);
        let to_high = self.circuit.and([enable, !before_high]);
        self.descend(high, middle + 1, &rest, to_high);
    }
}
