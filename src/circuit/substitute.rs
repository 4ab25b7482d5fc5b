//! Composes circuits, by copying one into another with its inputs replaced.

use super::graph::{Circuit, Kind, Signal};

impl Circuit {
    /// The signal here that `output` of `other` would be, if its row `i` held `inputs[i]`.
    /// `other` must have no fixpoint.
    pub fn substitute(&mut self, other: &Circuit, inputs: &[Signal], output: Signal) -> Signal {
        let mut copies = vec![Signal::TRUE; output.gate() + 1];
        let copy_of = |copies: &[Signal], signal: Signal| {
            copies[signal.gate()].negated_if(signal.is_negated())
        };
        let mut is_needed = vec![false; copies.len()];
        is_needed[output.gate()] = true;
        for gate in (1..copies.len()).rev() {
            if is_needed[gate] {
                other.operands(gate).iter().for_each(|signal| is_needed[signal.gate()] = true);
            }
        }
        let mut operands = Vec::new();
        for gate in (1..copies.len()).filter(|&gate| is_needed[gate]) {
            operands.clear();
            operands.extend(other.operands(gate).iter().map(|&signal| copy_of(&copies, signal)));
            copies[gate] = match other.kind(gate) {
                Kind::Input(row) => inputs[row.index()],
                kind => self.remake(kind, &operands),
            };
        }
        copy_of(&copies, output)
    }
}
