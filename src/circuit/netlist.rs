//! Covers a circuit with operations that each take one instruction.
//!
//! Wide gates become chains, so that a sum of products costs one three-input operation a product
//! and holds one register. Then each operation is merged into its users if all of them can take
//! it without a fourth input.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::graph::{Circuit, Kind, Segment, Signal};
use super::optimise::count_uses;
use super::row::RowId;
use crate::support::{Interrupted, Limits};

/// What the processor can do in one instruction.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Basis {
    /// AND, AND NOT, OR and XOR: the functions of two inputs that give 0 on zeros.
    Binary,
    /// Any function of three inputs.
    Ternary,
}

/// The truth tables of the first, second and third input.
pub(super) const INPUTS: [u8; 3] = [0xaa, 0xcc, 0xf0];

/// A function of up to three earlier nodes. Bit `a + 2b + 4c` of the table is its value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Op {
    pub table: u8,
    arity: u8,
    inputs: [u32; 3],
}

impl Op {
    pub fn new(table: u8, inputs: &[u32]) -> Self {
        let mut op = Self { table, arity: inputs.len() as u8, inputs: [0; 3] };
        op.inputs_mut().copy_from_slice(inputs);
        op
    }

    pub fn inputs(&self) -> &[u32] {
        &self.inputs[..usize::from(self.arity)]
    }

    pub fn inputs_mut(&mut self) -> &mut [u32] {
        &mut self.inputs[..usize::from(self.arity)]
    }

    /// The table that results when each input is itself given by a table.
    pub fn apply(&self, input: impl Fn(u32) -> u8) -> u8 {
        let [a, b, c] = [0, 1, 2].map(|at| self.inputs().get(at).map_or(0, |&node| input(node)));
        let pick = |condition: u8, yes: u8, no: u8| (condition & yes) | (!condition & no);
        let bit = |at: u8| 0u8.wrapping_sub(self.table >> at & 1);
        let low =
            |at: u8| pick(b, pick(a, bit(at + 3), bit(at + 2)), pick(a, bit(at + 1), bit(at)));
        pick(c, low(4), low(0))
    }

    /// This operation with `inner` in place of its input `node`, if that leaves at most three.
    fn absorbing(&self, node: u32, inner: &Self) -> Option<Self> {
        let mut leaves = SmallVec::<[u32; 5]>::from_slice(inner.inputs());
        leaves.extend(
            self.inputs().iter().copied().filter(|&n| n != node && !inner.inputs().contains(&n)),
        );
        if leaves.len() > 3 {
            return None;
        }
        let leaf = |n: u32| leaves.iter().position(|&leaf| leaf == n).map_or(0, |at| INPUTS[at]);
        let table = self.apply(|n| if n == node { inner.apply(leaf) } else { leaf(n) });
        Some(Self::new(table, &leaves))
    }
}

/// Node 0 is the constant true. A signal's gate number is a node here.
pub(super) struct Netlist {
    pub ops: Vec<Op>,
    /// The nodes that read a row; their operations mean nothing.
    pub reads: HashMap<u32, RowId>,
    pub segments: Vec<Segment>,
    pub row_count: usize,
    basis: Basis,
}

impl Netlist {
    pub fn new(mut circuit: Circuit, basis: Basis, limits: &Limits) -> Result<Self, Interrupted> {
        let uses = count_uses(&mut circuit);
        let (segments, row_count) = (std::mem::take(&mut circuit.segments), circuit.row_count);
        let ops = vec![Op::new(0xff, &[])];
        let mut netlist = Self { ops, reads: HashMap::new(), segments, row_count, basis };
        let mut image = vec![Signal::TRUE; circuit.gate_count()];
        for (turn, gate) in (1..circuit.gate_count()).filter(|&gate| uses[gate] > 0).enumerate() {
            if turn % 4096 == 0 {
                limits.check_holding(circuit.bytes() + 48 * netlist.ops.len())?;
            }
            let mut operands = SmallVec::<[Signal; 8]>::from_slice(circuit.operands(gate));
            if circuit.kind(gate) == Kind::And {
                // A chain starts with a plain operand, since two products would need four inputs.
                let is_product =
                    |s: &Signal| uses[s.gate()] == 1 && circuit.operands(s.gate()).len() == 2;
                let plain = operands.iter().position(|signal| !is_product(signal)).unwrap_or(0);
                operands[..=plain].rotate_right(1);
                operands[1..].sort_by_key(|signal| !is_product(signal));
            }
            operands.iter_mut().for_each(|s| *s = image[s.gate()].negated_if(s.is_negated()));
            image[gate] = netlist.add_gate(circuit.kind(gate), &operands);
        }
        drop(circuit);
        netlist.writes_mut().for_each(|s| *s = image[s.gate()].negated_if(s.is_negated()));
        if basis == Basis::Ternary {
            // Operations with at most two users are merged first, since computing a value twice
            // costs less than storing it.
            netlist.merge(2, limits)?;
            netlist.merge(usize::MAX, limits)?;
            netlist.orient();
        }
        Ok(netlist)
    }

    fn writes_mut(&mut self) -> impl Iterator<Item = &mut Signal> {
        self.segments.iter_mut().flat_map(|segment| &mut segment.writes).map(|(_, signal)| signal)
    }

    fn add_gate(&mut self, kind: Kind, operands: &[Signal]) -> Signal {
        let [a, b, c] = INPUTS;
        let (and, xor) = (a & b, a ^ b);
        match (kind, self.basis, operands) {
            (Kind::Input(row), ..) => {
                self.reads.insert(self.ops.len() as u32, row);
                self.add(0, &[])
            }
            (Kind::Majority, Basis::Ternary, _) => self.add((a & b) | (c & (a | b)), operands),
            (Kind::Mux, Basis::Ternary, _) => self.add((a & b) | (!a & c), operands),
            (Kind::Majority, Basis::Binary, &[x, y, z]) => {
                let (both, differ) = (self.add(and, &[x, y]), self.add(xor, &[x, y]));
                let third = self.add(and, &[differ, z]);
                self.add(a | b, &[both, third])
            }
            (Kind::Mux, Basis::Binary, &[condition, yes, no]) => {
                let cases = [self.add(and, &[condition, yes]), self.add(and, &[!condition, no])];
                self.add(a | b, &cases)
            }
            _ => {
                let link = if kind == Kind::Xor { xor } else { and };
                operands[1..]
                    .iter()
                    .fold(operands[0], |so_far, &next| self.add(link, &[so_far, next]))
            }
        }
    }

    /// Adds an operation, with its operands' negations folded into the table. In the binary basis,
    /// one that would give 1 on zeros has no instruction, so its negation is stored.
    fn add(&mut self, table: u8, operands: &[Signal]) -> Signal {
        let nodes: SmallVec<[u32; 3]> =
            operands.iter().map(|signal| signal.gate() as u32).collect();
        let polarity = |at: u32| {
            INPUTS[at as usize] ^ 0u8.wrapping_sub(operands[at as usize].is_negated().into())
        };
        let table = Op::new(table, &[0, 1, 2][..nodes.len()]).apply(polarity);
        let flip = self.basis == Basis::Binary && table & 1 == 1;
        self.ops.push(Op::new(if flip { !table } else { table }, &nodes));
        Signal::of(self.ops.len() - 1).negated_if(flip)
    }

    /// Merges into its users each operation that has at most `max_users` and fits in all of them.
    fn merge(&mut self, max_users: usize, limits: &Limits) -> Result<(), Interrupted> {
        let users = Users::new(&self.ops);
        let mut is_written = vec![false; self.ops.len()];
        self.writes_mut().for_each(|signal| is_written[signal.gate()] = true);
        let mut merged = Vec::new();
        for (turn, node) in (0..self.ops.len()).filter(|&node| !is_written[node]).enumerate() {
            limits.poll(turn)?;
            let (inner, users) = (self.ops[node], users.of(node));
            if inner.inputs().is_empty() || users.len() > max_users {
                continue;
            }
            merged.clear();
            merged.extend(
                users
                    .iter()
                    .map_while(|&user| self.ops[user as usize].absorbing(node as u32, &inner)),
            );
            if merged.len() == users.len() {
                users.iter().zip(&merged).for_each(|(&user, &op)| self.ops[user as usize] = op);
                self.ops[node] = Op::new(0, &[]);
            }
        }
        Ok(())
    }

    /// Negates the operations whose negation is what gets written, which saves an instruction each.
    fn orient(&mut self) {
        let mut flips = vec![0u8; self.ops.len()];
        self.writes_mut()
            .filter(|signal| signal.is_negated())
            .for_each(|signal| flips[signal.gate()] = 0xff);
        for node in 0..self.ops.len() {
            let op = self.ops[node];
            if op.inputs().is_empty() {
                flips[node] = 0;
            }
            let input = |n: u32| {
                op.inputs().iter().position(|&i| i == n).map_or(0, |at| INPUTS[at])
                    ^ flips[n as usize]
            };
            self.ops[node].table = op.apply(input) ^ flips[node];
        }
        self.writes_mut().for_each(|signal| *signal = signal.negated_if(flips[signal.gate()] != 0));
    }
}

/// For each node, the operations that read it.
pub(super) struct Users {
    starts: Vec<u32>,
    users: Vec<u32>,
}

impl Users {
    pub fn new(ops: &[Op]) -> Self {
        let mut starts = vec![0u32; ops.len() + 1];
        ops.iter().flat_map(Op::inputs).for_each(|&input| starts[input as usize] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut users = vec![0; starts[ops.len()] as usize];
        for (user, op) in ops.iter().enumerate().rev() {
            for &input in op.inputs() {
                starts[input as usize] -= 1;
                users[starts[input as usize] as usize] = user as u32;
            }
        }
        Self { starts, users }
    }

    pub fn of(&self, node: usize) -> &[u32] {
        &self.users[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}
