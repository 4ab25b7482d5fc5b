//! Gives values registers, in one pass. When none is free, the value whose next use is furthest
//! goes (Belady's rule), and it is stored only if memory does not have it yet.

use smallvec::SmallVec;

use super::assembler::{Assembler, Operand, Register, Vectors};
use crate::circuit::netlist::{INPUTS, Op};
use crate::circuit::schedule::{Schedule, Slots};
use crate::circuit::tape::Binary;
use crate::support::{Interrupted, Limits};

/// The next use of a value that this block does not read again.
const NEVER: u32 = u32::MAX;

struct Allocator<'a> {
    assembler: &'a mut Assembler,
    slots: Slots,
    last_uses: Vec<u32>,
    /// For each value, the position of the next step of this block that reads it.
    next_uses: Vec<u32>,
    /// What each register holds, and the next use of that; NEVER for one that is free.
    held: Vec<Option<u32>>,
    needed_at: Vec<u32>,
    register_of: Vec<Option<Register>>,
    position: u32,
}

pub(super) fn allocate(
    schedule: &Schedule,
    assembler: &mut Assembler,
    limits: &Limits,
) -> Result<(), Interrupted> {
    let (values, registers) = (schedule.ops.len(), assembler.register_count());
    let mut allocator = Allocator {
        assembler,
        slots: Slots::new(schedule),
        last_uses: schedule.last_uses(),
        next_uses: vec![NEVER; values],
        held: vec![None; registers],
        needed_at: vec![NEVER; registers],
        register_of: vec![None; values],
        position: 0,
    };
    for block in &schedule.blocks {
        // Going backwards gives each operand its following use, and leaves each value its first.
        let mut following = Vec::with_capacity(block.steps.len());
        for position in block.steps.clone().rev() {
            let mut uses = [NEVER; 3];
            for (after, &input) in
                uses.iter_mut().zip(schedule.ops[schedule.steps[position] as usize].inputs())
            {
                *after =
                    std::mem::replace(&mut allocator.next_uses[input as usize], position as u32);
            }
            following.push(uses);
        }
        allocator.slots.enter(block);
        allocator.assembler.begin();
        for (position, uses) in block.steps.clone().zip(following.into_iter().rev()) {
            if position % 8192 == 0 {
                limits.check_holding(2 * allocator.assembler.bytes() + 64 * values)?;
            }
            allocator.position = position as u32;
            let value = schedule.steps[position];
            allocator.step(value, &schedule.ops[value as usize], uses);
        }
        allocator.assembler.end();
    }
    Ok(())
}

impl Allocator<'_> {
    fn step(&mut self, value: u32, op: &Op, following: [u32; 3]) {
        for (&input, next) in op.inputs().iter().zip(following) {
            self.next_uses[input as usize] = next;
        }
        let output = match self.assembler.vectors() {
            Vectors::Avx2 => self.binary(op),
            Vectors::Avx512 => self.ternary(op),
        };
        for &input in op.inputs() {
            self.after_use(input);
        }
        self.assign(output, value);
        if let Some(home) = self.slots.places[value as usize] {
            self.assembler.store(home, output);
        }
        self.after_use(value);
    }

    fn after_use(&mut self, value: u32) {
        let next = self.next_uses[value as usize];
        match self.register_of[value as usize] {
            Some(register) if next == NEVER => self.evict(register),
            Some(Register(number)) => self.needed_at[usize::from(number)] = next,
            None => {}
        }
        if self.last_uses[value as usize] <= self.position {
            self.slots.release(value);
        }
    }

    fn assign(&mut self, register: Register, value: u32) {
        self.held[usize::from(register.0)] = Some(value);
        // An operand of this step must not be evicted for another.
        self.needed_at[usize::from(register.0)] = self.position;
        self.register_of[value as usize] = Some(register);
    }

    fn evict(&mut self, register: Register) {
        self.needed_at[usize::from(register.0)] = NEVER;
        let Some(value) = self.held[usize::from(register.0)].take() else { return };
        self.register_of[value as usize] = None;
        if self.last_uses[value as usize] > self.position
            && self.slots.places[value as usize].is_none()
        {
            self.assembler.store(self.slots.place(value), register);
        }
    }

    /// The register whose value is needed last, and when that is.
    fn victim(&self) -> (Register, u32) {
        let furthest = self.needed_at.iter().copied().max().unwrap_or(NEVER);
        let number = self.needed_at.iter().position(|&at| at == furthest).unwrap_or(0);
        (Register(number as u8), furthest)
    }

    fn load(&mut self, value: u32) -> Register {
        self.register_of[value as usize].unwrap_or_else(|| {
            let (register, _) = self.victim();
            self.evict(register);
            self.assembler.copy(register, Operand::Row(self.slots.place(value)));
            self.assign(register, value);
            register
        })
    }

    /// The value as a last operand: read from memory, unless it is needed soon enough to keep.
    fn operand(&mut self, value: u32) -> Operand {
        if self.register_of[value as usize].is_none()
            && self.next_uses[value as usize] >= self.victim().1
        {
            return Operand::Row(self.slots.place(value));
        }
        Operand::Register(self.load(value))
    }

    /// A register for the result: that of one of `inputs` if none other is needed later.
    fn output(&mut self, inputs: &[u32]) -> Register {
        let (other, needed_at) = self.victim();
        let own = inputs
            .iter()
            .filter_map(|&v| Some((self.next_uses[v as usize], self.register_of[v as usize]?)));
        let own = own.max_by_key(|&(next, _)| next).filter(|&(next, _)| next >= needed_at);
        let register = own.map_or(other, |(_, register)| register);
        self.evict(register);
        register
    }

    /// The inputs that are in registers come first. The last is the one best left in memory.
    fn by_residence(&self, inputs: &[u32]) -> SmallVec<[u32; 3]> {
        let mut inputs = SmallVec::from_slice(inputs);
        inputs.sort_by_key(|&v: &u32| {
            (self.register_of[v as usize].is_none(), self.next_uses[v as usize])
        });
        inputs
    }

    fn binary(&mut self, op: &Op) -> Register {
        let (kind, operands) = Binary::of(op);
        let Some(mut operands) = operands else {
            let output = self.output(&[]);
            self.assembler.binary(kind, output, output, Operand::Register(output));
            return output;
        };
        if kind != Binary::AndNot {
            let ordered = self.by_residence(&operands);
            operands.copy_from_slice(&ordered);
        }
        let (a, b) = (self.load(operands[0]), self.operand(operands[1]));
        let output = self.output(&operands);
        self.assembler.binary(kind, output, a, b);
        output
    }

    /// `vpternlog` overwrites its first operand, and only its last can be in memory.
    fn ternary(&mut self, op: &Op) -> Register {
        let inputs = self.by_residence(op.inputs());
        let mut places: SmallVec<[(u32, Operand); 3]> = SmallVec::new();
        for (at, &value) in inputs.iter().enumerate() {
            let is_last = at + 1 == inputs.len();
            places.push((
                value,
                if is_last { self.operand(value) } else { Operand::Register(self.load(value)) },
            ));
        }
        let output = self.output(&inputs);
        let in_place = places
            .iter()
            .position(|&(_, place)| matches!(place, Operand::Register(r) if r == output));
        let first = in_place.or((places.len() == 3).then_some(0)).map(|at| places.remove(at));
        if let (None, Some((_, place))) = (in_place, first) {
            self.assembler.copy(output, place);
        }
        let (third, second) = (places.pop(), places.pop());
        let slots = [third, second, first].map(|place| place.map(|(value, _)| value));
        let table = op
            .apply(|value| slots.iter().position(|&s| s == Some(value)).map_or(0, |at| INPUTS[at]));
        let b = match second {
            Some((_, Operand::Register(register))) => register,
            _ => output,
        };
        self.assembler.ternary(
            table,
            output,
            b,
            third.map_or(Operand::Register(output), |(_, place)| place),
        );
        output
    }
}
