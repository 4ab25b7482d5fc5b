//! The portable back end: a list of two-input operations on rows, interpreted.
//!
//! Operations are grouped in runs of one kind, so the interpreter branches once a run and not once
//! an operation.

use hashbrown::HashMap;

use super::cpu::Isa;
use super::netlist::{INPUTS, Op};
use super::row::{Row, RowId};
use super::schedule::{Block, Schedule, Slots};

/// Steps are regrouped only within windows this long, so that values stay in the cache.
const WINDOW: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    And,
    /// The second operand and not the first.
    AndNot,
    Or,
    Xor,
    Not,
    Zero,
    One,
}

impl Binary {
    const ALL: [Self; 7] =
        [Self::And, Self::AndNot, Self::Or, Self::Xor, Self::Not, Self::Zero, Self::One];

    /// The instruction for an operation of the binary basis, or for a copy, and its operands.
    pub fn of(op: &Op) -> (Self, Option<[u32; 2]>) {
        let [a, b, _] = INPUTS;
        match *op.inputs() {
            [x, y] if op.table == a & b => (Self::And, Some([x, y])),
            [x, y] if op.table == !a & b => (Self::AndNot, Some([x, y])),
            [x, y] if op.table == a & !b => (Self::AndNot, Some([y, x])),
            [x, y] if op.table == a | b => (Self::Or, Some([x, y])),
            [x, y] => (Self::Xor, Some([x, y])),
            [x, ..] => (if op.table == a { Self::Or } else { Self::Not }, Some([x, x])),
            [] => (if op.table == 0 { Self::Zero } else { Self::One }, None),
        }
    }
}

/// Reorders steps into runs of one kind, keeping operands before their users.
pub(super) fn group_by_kind(steps: &mut [u32], ops: &[Op]) {
    // A step's round is the first, at or after those of its operands, that runs its kind.
    let mut rounds: HashMap<u32, usize> = HashMap::new();
    let kinds = Binary::ALL.len();
    for window in steps.chunks_mut(WINDOW) {
        rounds.clear();
        for &step in &*window {
            let op = &ops[step as usize];
            let earliest =
                op.inputs().iter().filter_map(|input| rounds.get(input)).max().map_or(0, |&r| r);
            let wait = (Binary::of(op).0 as usize + kinds - earliest % kinds) % kinds;
            rounds.insert(step, earliest + wait);
        }
        window.sort_by_cached_key(|step| rounds[step]);
    }
}

struct Entry {
    output: RowId,
    operands: [RowId; 2],
}

/// The code of one block.
#[derive(Default)]
pub(super) struct Tape {
    entries: Vec<Entry>,
    runs: Vec<(Binary, usize)>,
}

impl Tape {
    pub fn new(schedule: &Schedule, block: &Block, last_uses: &[u32], slots: &mut Slots) -> Self {
        let mut tape = Self::default();
        slots.enter(block);
        for position in block.steps.clone() {
            let value = schedule.steps[position];
            let (kind, operands) = Binary::of(&schedule.ops[value as usize]);
            let rows = operands.map(|operands| operands.map(|operand| slots.place(operand)));
            let dying =
                operands.iter().flatten().filter(|&&v| last_uses[v as usize] as usize == position);
            dying.for_each(|&operand| slots.release(operand));
            let output = slots.place(value);
            tape.entries.push(Entry { output, operands: rows.unwrap_or([output; 2]) });
            match tape.runs.last_mut() {
                Some((last, length)) if *last == kind => *length += 1,
                _ => tape.runs.push((kind, 1)),
            }
        }
        tape
    }

    pub fn run(&self, isa: Isa, rows: &mut [Row]) {
        #[inline(always)]
        fn each(run: &[Entry], rows: &mut [Row], f: impl Fn(Row, Row) -> Row) {
            for &Entry { output, operands: [a, b] } in run {
                rows[output.index()] = f(rows[a.index()], rows[b.index()]);
            }
        }
        isa.run(
            #[inline(always)]
            || {
                let mut rest = &self.entries[..];
                for &(kind, length) in &self.runs {
                    let run;
                    (run, rest) = rest.split_at(length);
                    match kind {
                        Binary::And => each(run, rows, |a, b| a & b),
                        Binary::AndNot => each(run, rows, |a, b| !a & b),
                        Binary::Or => each(run, rows, |a, b| a | b),
                        Binary::Xor => each(run, rows, |a, b| a ^ b),
                        Binary::Not => each(run, rows, |a, _| !a),
                        Binary::Zero => each(run, rows, |_, _| Row::NONE),
                        Binary::One => each(run, rows, |_, _| Row::ALL),
                    }
                }
            },
        );
    }
}
