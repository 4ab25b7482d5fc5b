//! The circuit as a graph. Gates are hashed and constants folded as they are made, and a gate
//! comes after its operands.

use std::ops::Not;

use hashbrown::{DefaultHashBuilder, HashTable};
use smallvec::SmallVec;

use super::row::RowId;
use crate::logic::ShortHash;

/// A gate's output, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signal(u32);

impl Signal {
    /// Gate 0, the AND of nothing.
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub(super) fn of(gate: usize) -> Self {
        Self((gate as u32) << 1)
    }

    pub(super) fn gate(self) -> usize {
        self.0 as usize >> 1
    }

    /// A dense number for tables by signal.
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    pub fn constant(value: bool) -> Self {
        Self::FALSE.negated_if(value)
    }

    pub fn as_constant(self) -> Option<bool> {
        (self.gate() == 0).then_some(self == Self::TRUE)
    }
}

impl Not for Signal {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Input(RowId),
    /// Of any number of operands.
    And,
    /// Of two or three.
    Xor,
    Majority,
    /// The second operand where the first is set, else the third.
    Mux,
}

#[derive(Clone, Copy)]
struct Gate {
    kind: Kind,
    operands_end: u32,
}

/// Writes that happen together: all of them see the rows as they were before any.
#[derive(Clone, Default)]
pub(super) struct Segment {
    pub stage: usize,
    pub writes: Vec<(RowId, Signal)>,
    /// If set, the rows start at zero and the segment repeats until this one of them is zero.
    pub repeat_while: Option<RowId>,
}

/// Signals computed from rows, and written back to rows, in stages that the caller runs in turn.
///
/// An input is the row as it stands when a stage first needs it, and a row is written at most
/// once. Between stages the caller may read any row, and set those that no stage has touched.
#[derive(Clone)]
pub struct Circuit {
    gates: Vec<Gate>,
    operands: Vec<Signal>,
    known: HashTable<(u32, ShortHash)>,
    hasher: DefaultHashBuilder,
    pub(super) segments: Vec<Segment>,
    pub(super) row_count: usize,
}

impl Circuit {
    /// The first `row_count` rows are the caller's; a kernel keeps its own values after them.
    pub fn new(row_count: usize) -> Self {
        Self {
            gates: vec![Gate { kind: Kind::And, operands_end: 0 }],
            operands: Vec::new(),
            known: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            segments: vec![Segment::default()],
            row_count,
        }
    }

    pub fn input(&mut self, row: RowId) -> Signal {
        self.add(Kind::Input(row), &[])
    }

    pub fn and(&mut self, operands: impl IntoIterator<Item = Signal>) -> Signal {
        let mut all: SmallVec<[Signal; 8]> =
            operands.into_iter().filter(|&s| s != Signal::TRUE).collect();
        all.sort_unstable();
        all.dedup();
        match all[..] {
            [] => Signal::TRUE,
            [only] => only,
            [Signal::FALSE, ..] => Signal::FALSE,
            _ if all.windows(2).any(|pair| pair[0] == !pair[1]) => Signal::FALSE,
            _ => self.add(Kind::And, &all),
        }
    }

    pub fn or(&mut self, operands: impl IntoIterator<Item = Signal>) -> Signal {
        !self.and(operands.into_iter().map(Not::not))
    }

    /// The parity of three signals; pass [`Signal::FALSE`] for that of two.
    pub fn xor(&mut self, operands: [Signal; 3]) -> Signal {
        let mut odd = false;
        let mut gates = SmallVec::<[Signal; 3]>::new();
        for signal in operands {
            odd ^= signal.as_constant().unwrap_or(signal.is_negated());
            match gates.iter().position(|other| other.gate() == signal.gate()) {
                Some(same) => _ = gates.remove(same),
                None if signal.gate() == 0 => {}
                None => gates.push(Signal::of(signal.gate())),
            }
        }
        gates.sort_unstable();
        let even = match gates[..] {
            [] => Signal::FALSE,
            [only] => only,
            _ => self.add(Kind::Xor, &gates),
        };
        even.negated_if(odd)
    }

    pub fn majority(&mut self, mut operands: [Signal; 3]) -> Signal {
        operands.sort_unstable();
        match operands {
            [a, b, c] | [c, a, b] if a.gate() == b.gate() => {
                if a == b {
                    a
                } else {
                    c
                }
            }
            [Signal::TRUE, b, c] => self.or([b, c]),
            [Signal::FALSE, b, c] => self.and([b, c]),
            _ => self.add(Kind::Majority, &operands),
        }
    }

    /// `yes` where `condition` is set, and `no` elsewhere.
    pub fn mux(&mut self, condition: Signal, yes: Signal, no: Signal) -> Signal {
        let [c, y, n] = [condition, yes, no].map(Signal::gate);
        if yes == no {
            yes
        } else if [c, y, n].contains(&0) || c == y || c == n || y == n {
            let cases = [self.and([condition, yes]), self.and([!condition, no])];
            self.or(cases)
        } else {
            self.add(Kind::Mux, &[condition, yes, no])
        }
    }

    /// Writes a signal to a row in the current stage.
    pub fn write(&mut self, row: RowId, signal: Signal) {
        let last = self.segments.len() - 1;
        self.segments[last].writes.push((row, signal));
    }

    pub fn next_stage(&mut self) {
        self.segments.push(Segment { stage: self.stage() + 1, ..Segment::default() });
    }

    pub(super) fn stage(&self) -> usize {
        self.segments[self.segments.len() - 1].stage
    }

    /// A new row, to hold one of the unknowns that [`Self::least_fixpoint`] solves for.
    pub fn fresh_row(&mut self) -> RowId {
        self.row_count += 1;
        RowId::new(self.row_count - 1)
    }

    /// Solves equations that are monotone in their rows, in the current stage. After this, the
    /// rows' inputs, and all signals made from them, have their values at the least solution.
    pub fn least_fixpoint(&mut self, mut equations: Vec<(RowId, Signal)>) {
        let mut gains = Vec::new();
        for &(row, signal) in &equations {
            let before = self.input(row);
            gains.push(self.and([signal, !before]));
        }
        let (changed, stage) = (self.fresh_row(), self.stage());
        equations.push((changed, self.or(gains)));
        self.segments.push(Segment { stage, writes: equations, repeat_while: Some(changed) });
        self.segments.push(Segment { stage, ..Segment::default() });
    }

    pub(super) fn gate_count(&self) -> usize {
        self.gates.len()
    }

    /// The number of operands of all gates, used or not.
    pub fn size(&self) -> usize {
        self.operands.len()
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        self.gates.len() * size_of::<Gate>() + self.known.allocation_size() + 4 * self.size()
    }

    pub(super) fn kind(&self, gate: usize) -> Kind {
        self.gates[gate].kind
    }

    pub(super) fn operands(&self, gate: usize) -> &[Signal] {
        let start = gate.checked_sub(1).map_or(0, |previous| self.gates[previous].operands_end);
        &self.operands[start as usize..self.gates[gate].operands_end as usize]
    }

    /// The gate of this kind on operands that may have become constant or equal.
    pub(super) fn remake(&mut self, kind: Kind, operands: &[Signal]) -> Signal {
        let three = || [0, 1, 2].map(|at| operands.get(at).copied().unwrap_or(Signal::FALSE));
        match kind {
            Kind::Input(row) => self.input(row),
            Kind::And => self.and(operands.iter().copied()),
            Kind::Xor => self.xor(three()),
            Kind::Majority => self.majority(three()),
            Kind::Mux => self.mux(operands[0], operands[1], operands[2]),
        }
    }

    fn add(&mut self, kind: Kind, operands: &[Signal]) -> Signal {
        let hash = ShortHash::of(&self.hasher, (kind, operands));
        let is_it = |&(gate, own): &(u32, ShortHash)| {
            own == hash
                && self.kind(gate as usize) == kind
                && self.operands(gate as usize) == operands
        };
        if let Some(&(gate, _)) = self.known.find(hash.spread(), is_it) {
            return Signal::of(gate as usize);
        }
        let gate = self.gates.len();
        self.operands.extend_from_slice(operands);
        self.gates.push(Gate { kind, operands_end: self.operands.len() as u32 });
        self.known.insert_unique(hash.spread(), (gate as u32, hash), |(_, hash)| hash.spread());
        Signal::of(gate)
    }
}
