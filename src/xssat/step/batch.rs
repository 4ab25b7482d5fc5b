//! Expands nodes of one layout, with a lane for each child, whichever node it belongs to.

use super::expansion::Expansion;
use super::formula::Operator;
use super::kernels::{Kernels, OpenChoice, Pass};
use super::lanes::{Lanes, Shape};
use super::layout::PACKED;
use super::transition::Transition;
use crate::support::{Interrupted, Limits, set_bits};

/// The lanes that wait for each phase's kernel.
pub struct Batcher {
    lanes: Vec<Lanes>,
    /// The key at hand, with its forced choices made.
    key: Vec<u64>,
}

/// What a batch is run on.
#[derive(Clone, Copy)]
pub struct Machine<'a> {
    pub transition: &'a Transition,
    pub kernels: &'a Kernels,
    pub limits: &'a Limits,
}

impl Machine<'_> {
    /// Runs a phase's kernel on the lanes that wait for it.
    fn run(
        self,
        lanes: &mut Lanes,
        phase: usize,
        pass: Pass,
        records: &mut [u64],
    ) -> Result<(), Interrupted> {
        let layout = &self.kernels.layout;
        let shape = Shape { key_words: layout.key_words, record_words: layout.record_words() };
        let kernel = self.kernels.kernel(self.transition, phase, pass, self.limits)?;
        let first_word = if pass == Pass::View { shape.key_words } else { 0 };
        lanes.run(kernel, self.kernels.backend.isa(), shape, first_word, records);
        Ok(())
    }
}

impl Batcher {
    pub fn new(kernels: &Kernels) -> Self {
        let lanes = kernels.phases.iter().map(|_| Lanes::new(&kernels.layout)).collect();
        Self { lanes, key: vec![0; kernels.layout.key_words] }
    }

    /// Replaces `records` by those of `keys`. A key that is not packed gets an empty view.
    pub fn records(
        &mut self,
        machine: Machine,
        keys: &[u64],
        records: &mut Vec<u64>,
    ) -> Result<(), Interrupted> {
        self.lanes.iter_mut().for_each(Lanes::clear);
        machine.kernels.specialised(
            #[inline(always)]
            |Shape { key_words, record_words }| {
                records.clear();
                records.resize(keys.len() / key_words * record_words, 0);
                for (target, key) in keys.chunks_exact(key_words).enumerate() {
                    records[target * record_words..][..key_words].copy_from_slice(key);
                    if key[0] & PACKED != 0 {
                        let phase = machine.kernels.phase(key);
                        let lanes = &mut self.lanes[phase];
                        lanes.push(key, (0, 0), target);
                        if lanes.is_full() {
                            machine.run(lanes, phase, Pass::View, records)?;
                        }
                    }
                }
                Ok(())
            },
        )?;
        self.finish(machine, Pass::View, records)
    }

    /// Replaces `into` by the children of the records, and says whether all of them fit the packing.
    /// A key that is not packed gets no edge, and counts as not fitting.
    pub fn expand(
        &mut self,
        machine: Machine,
        records: &[u64],
        into: &mut Expansion,
    ) -> Result<bool, Interrupted> {
        self.lanes.iter_mut().for_each(Lanes::clear);
        let mut all_packed = true;
        machine.kernels.specialised(
            #[inline(always)]
            |shape| {
                into.reset(shape);
                for record in records.chunks_exact(shape.record_words) {
                    let mut operator = Operator::Max;
                    if record[0] & PACKED == 0 {
                        all_packed = false;
                    } else {
                        operator = self.branch(machine, shape, record, into)?;
                    }
                    into.add_node(operator);
                }
                Ok(())
            },
        )?;
        self.finish(machine, Pass::Advance, &mut into.records)?;
        Ok(all_packed && self.lanes.iter().all(Lanes::all_fit))
    }

    fn finish(&mut self, machine: Machine, pass: Pass, to: &mut [u64]) -> Result<(), Interrupted> {
        let mut waiting = self.lanes.iter_mut().enumerate().filter(|(_, lanes)| !lanes.is_empty());
        waiting.try_for_each(|(phase, lanes)| machine.run(lanes, phase, pass, to))
    }

    /// Adds the edges of a node: one for each member of the first choice that has several. If a later
    /// choice has several too, the children are the same state with that much decided.
    #[inline(always)]
    fn branch(
        &mut self,
        machine: Machine,
        shape: Shape,
        record: &[u64],
        into: &mut Expansion,
    ) -> Result<Operator, Interrupted> {
        let phase = machine.kernels.phase(record);
        let (key, lanes) = (&mut self.key[..shape.key_words], &mut self.lanes[phase]);
        key.copy_from_slice(&record[..shape.key_words]);
        let (mut first, mut is_last) = (None, true);
        for choice in &machine.kernels.phases[phase].open_choices {
            if key[choice.code_word] & choice.code_mask != 0 {
                continue;
            }
            let (mut count, mut bit) = (0, 0);
            for &(word, mask) in &choice.allowed {
                let allowed = record[word] & mask;
                count += allowed.count_ones();
                bit =
                    if allowed == 0 { bit } else { 64 * word + allowed.trailing_zeros() as usize };
            }
            match (count, first) {
                (1, _) => key[choice.code_word] |= choice.code(bit),
                (_, None) => first = Some(choice),
                (_, Some(_)) => is_last = false,
            }
        }
        let Some(choice) = first else {
            lanes.push(key, (0, 0), into.add_edge(1));
            if lanes.is_full() {
                machine.run(lanes, phase, Pass::Advance, &mut into.records)?;
            }
            return Ok(Operator::Max);
        };
        for &(word, mask) in &choice.allowed {
            for bit in set_bits(record[word] & mask).map(|place| 64 * word + place) {
                let weight = choice.weights[bit - choice.first_bit];
                let edge = into.add_edge(weight);
                if is_last {
                    lanes.push(key, (choice.code_word, choice.code(bit)), edge);
                    if lanes.is_full() {
                        machine.run(lanes, phase, Pass::Advance, &mut into.records)?;
                    }
                } else {
                    let child = into.record_mut(edge);
                    child.copy_from_slice(record);
                    child[choice.code_word] |= choice.code(bit);
                }
            }
        }
        Ok(choice.operator)
    }
}

impl OpenChoice {
    /// The bits of the key's word that choose the member which this bit of the record allows.
    #[inline(always)]
    fn code(&self, bit: usize) -> u64 {
        ((bit - self.first_bit + 1) as u64) << self.code_shift
    }
}
