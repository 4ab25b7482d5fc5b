//! Makes a circuit smaller without changing what it writes. Each pass builds a new circuit.

mod factor;
mod share;

use hashbrown::HashSet;

use super::graph::{Circuit, Kind, Signal};
use crate::support::{Interrupted, Limits};

/// Above this many operands, the seconds that a second round takes are better spent playing.
const THOROUGH_SIZE: usize = 1 << 20;

pub(super) fn optimise(mut circuit: Circuit, limits: &Limits) -> Result<Circuit, Interrupted> {
    circuit = factor::factor(circuit, limits)?;
    if circuit.size() <= THOROUGH_SIZE {
        circuit = factor::factor(circuit, limits)?;
        circuit = share::share(circuit, limits)?;
    }
    Ok(circuit)
}

/// How often each gate is used by gates that matter and by writes. Drops the loops that nothing reads.
pub(super) fn count_uses(circuit: &mut Circuit) -> Vec<u32> {
    let mut uses = vec![0u32; circuit.gate_count()];
    let mut rows_read = HashSet::new();
    let mut segments = std::mem::take(&mut circuit.segments);
    for segment in segments.iter_mut().rev() {
        if segment.repeat_while.is_some()
            && !segment.writes.iter().any(|(row, _)| rows_read.contains(row))
        {
            segment.writes.clear();
            segment.repeat_while = None;
        }
        let mut pending: Vec<Signal> = segment.writes.iter().map(|&(_, signal)| signal).collect();
        while let Some(gate) = pending.pop().map(Signal::gate) {
            uses[gate] += 1;
            match circuit.kind(gate) {
                _ if uses[gate] > 1 => {}
                Kind::Input(row) => _ = rows_read.insert(row),
                _ => pending.extend_from_slice(circuit.operands(gate)),
            }
        }
    }
    circuit.segments = segments;
    uses
}

/// A new circuit, and what the gates of an old one have become in it.
struct Rebuild {
    new: Circuit,
    image: Vec<Signal>,
}

impl Rebuild {
    fn new(old: &Circuit, gates: usize) -> Self {
        Self { new: Circuit::new(old.row_count), image: vec![Signal::TRUE; gates] }
    }

    fn map(&self, old: Signal) -> Signal {
        self.image[old.gate()].negated_if(old.is_negated())
    }

    fn copy(&mut self, gate: usize, kind: Kind, operands: &[Signal]) {
        let operands: smallvec::SmallVec<[_; 8]> = operands.iter().map(|&s| self.map(s)).collect();
        self.image[gate] = self.new.remake(kind, &operands);
    }

    fn finish(mut self, old: Circuit) -> Circuit {
        let mut segments = old.segments;
        let writes = segments.iter_mut().flat_map(|segment| &mut segment.writes);
        writes.for_each(|(_, signal)| *signal = self.map(*signal));
        self.new.segments = segments;
        self.new
    }
}
