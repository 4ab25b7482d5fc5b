//! The circuits of a step under one layout, compiled for each phase when it is first met.
//!
//! Both kernels read keys from the first rows. `view` writes their views. `advance` takes keys in
//! which every choice is made, and writes the records of the states that follow, in their least
//! symmetric image. A payoff is computed in a second stage, which runs only if some lane has ended.

use std::sync::OnceLock;

use super::formula::Operator;
use super::lanes::Shape;
use super::layout::{self, Layout, PAYOFF_BITS, THREAT_BITS};
use super::lookahead;
use super::phases::Condition;
use super::symmetry::Symmetry;
use super::transition::{Transition, Valuation};
use crate::circuit::{Backend, Circuit, Kernel, RowId, Signal as Wire};
use crate::support::{Interrupted, Limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    View,
    Advance,
}

/// A choice of which a phase may allow several members.
pub struct OpenChoice {
    pub operator: Operator,
    /// The word of the key that holds its code, the code's mask there, and its lowest bit.
    pub code_word: usize,
    pub code_mask: u64,
    pub code_shift: usize,
    /// Words of the record, and its members' bits in each.
    pub allowed: Vec<(usize, u64)>,
    /// The bit of the record that allows the member of code 1.
    pub first_bit: usize,
    /// By code, less one.
    pub weights: Vec<u32>,
}

pub struct Phase {
    condition: Condition,
    /// The condition, as words of the key with a mask and a value for each.
    tests: Vec<(usize, u64, u64)>,
    /// By choice, the members that it may allow.
    possible: Vec<Vec<usize>>,
    pub open_choices: Vec<OpenChoice>,
    kernels: [OnceLock<Kernel>; 2],
}

pub struct Kernels {
    pub layout: Layout,
    pub symmetries: Vec<Symmetry>,
    /// The last has no condition.
    pub phases: Vec<Phase>,
    pub backend: Backend,
}

impl Kernels {
    pub fn new(
        transition: &Transition,
        layout: Layout,
        symmetries: Vec<Symmetry>,
        conditions: Vec<Condition>,
    ) -> Self {
        let conditions = conditions.into_iter().chain([Condition::new()]);
        let phases = conditions.map(|own| Phase::new(transition, &layout, own)).collect();
        Self { layout, symmetries, phases, backend: Backend::fastest() }
    }

    #[inline(always)]
    pub fn phase(&self, key: &[u64]) -> usize {
        let fits =
            |phase: &Phase| phase.tests.iter().all(|&(at, mask, bits)| key[at] & mask == bits);
        self.phases.iter().position(fits).unwrap_or(self.phases.len() - 1)
    }

    /// Runs `work` with the widest instructions, and with the shape as a constant if it is common.
    #[inline(always)]
    pub fn specialised<R>(&self, mut work: impl FnMut(Shape) -> R) -> R {
        let layout = &self.layout;
        self.backend.isa().run(
            #[inline(always)]
            || match (layout.key_words, layout.record_words()) {
                (1, 2) => work(Shape { key_words: 1, record_words: 2 }),
                (2, 3) => work(Shape { key_words: 2, record_words: 3 }),
                (key_words, record_words) => work(Shape { key_words, record_words }),
            },
        )
    }

    pub fn kernel(
        &self,
        transition: &Transition,
        phase: usize,
        pass: Pass,
        limits: &Limits,
    ) -> Result<&Kernel, Interrupted> {
        let phase = &self.phases[phase];
        let slot = &phase.kernels[pass as usize];
        if let Some(kernel) = slot.get() {
            return Ok(kernel);
        }
        let mut builder = Builder::new(transition, &self.layout, &phase.condition);
        if pass == Pass::Advance {
            builder.advance(&phase.possible, &self.symmetries);
        } else {
            let view = builder.view(Wire::TRUE);
            builder.write_view(view);
        }
        let kernel = Kernel::compile(builder.circuit, self.backend, limits)?;
        Ok(slot.get_or_init(|| kernel))
    }

    /// The least key among a state's symmetric images, as `advance` would give it.
    pub fn least_key(&self, state: &[bool]) -> Option<Vec<u64>> {
        let images = self.symmetries.iter().filter_map(|own| self.layout.key(&own.image(state)));
        images.chain(self.layout.key(state)).min_by(|a, b| a.iter().rev().cmp(b.iter().rev()))
    }

    /// The number of logic instructions in the kernels compiled so far.
    pub fn operations(&self) -> usize {
        let kernels = self.phases.iter().flat_map(|phase| &phase.kernels);
        kernels.filter_map(OnceLock::get).map(Kernel::operations).sum()
    }
}

impl Phase {
    fn new(transition: &Transition, layout: &Layout, condition: Condition) -> Self {
        let Builder { mut circuit, mut valuation, .. } =
            Builder::new(transition, layout, &condition);
        valuation.view(&mut circuit);
        let (mut possible, mut open_choices) = (Vec::new(), Vec::new());
        for (choice, bits) in transition.choices.iter().zip(&layout.choices) {
            let own = bits.members.iter().copied().filter(|&m| valuation.allows(m) != Wire::FALSE);
            let own: Vec<usize> = own.collect();
            if own.len() > 1 {
                let first_bit = 64 * layout.key_words + bits.allowed.start;
                let allowed = (first_bit..first_bit + bits.members.len()).map(|at| (at, true));
                open_choices.push(OpenChoice {
                    operator: choice.operator,
                    code_word: bits.code.start / 64,
                    code_mask: ((1 << bits.code.len()) - 1) << (bits.code.start % 64),
                    code_shift: bits.code.start % 64,
                    allowed: by_word(allowed).into_iter().map(|(at, mask, _)| (at, mask)).collect(),
                    first_bit,
                    weights: bits.members.iter().map(|&m| transition.members[m].weight).collect(),
                });
            }
            possible.push(own);
        }
        let tests = by_word(condition.iter().copied());
        Self { condition, tests, possible, open_choices, kernels: Default::default() }
    }
}

/// Groups values of bits, which come in rising order, as each word's index, mask and value.
fn by_word(bits: impl Iterator<Item = (usize, bool)>) -> Vec<(usize, u64, u64)> {
    let mut words: Vec<(usize, u64, u64)> = Vec::new();
    for (place, value) in bits {
        let (own_mask, own_bit) = (1 << (place % 64), u64::from(value) << (place % 64));
        match words.last_mut() {
            Some((word, mask, bits)) if *word == place / 64 => {
                (*mask, *bits) = (*mask | own_mask, *bits | own_bit);
            }
            _ => words.push((place / 64, own_mask, own_bit)),
        }
    }
    words
}

/// The wires of a view, but for the payoff.
struct View {
    ended: Wire,
    fits: Wire,
    /// Whether the maximum, and whether the minimum, can win at once.
    wins: [Wire; 2],
    threats: [[Wire; THREAT_BITS]; 2],
    /// By member.
    allowed: Vec<Wire>,
}

struct Builder<'a> {
    transition: &'a Transition,
    layout: &'a Layout,
    circuit: Circuit,
    key: Vec<Wire>,
    valuation: Valuation<'a, Wire>,
}

impl<'a> Builder<'a> {
    fn new(transition: &'a Transition, layout: &'a Layout, condition: &Condition) -> Self {
        let mut circuit = Circuit::new(64 * (layout.key_words + layout.record_words()));
        let mut key: Vec<Wire> =
            (0..layout.state_bits.end).map(|row| circuit.input(RowId::new(row))).collect();
        condition.iter().for_each(|&(place, value)| key[place] = Wire::constant(value));
        let state = layout.packing.decode(&mut circuit, &key[layout.state_bits.clone()]);
        Self { transition, layout, circuit, key, valuation: transition.valuation(&state) }
    }

    fn advance(&mut self, possible: &[Vec<usize>], symmetries: &[Symmetry]) {
        let Self { layout, circuit, key, valuation, .. } = self;
        (0..self.transition.members.len()).for_each(|m| valuation.choose(m, Wire::FALSE));
        for (bits, possible) in layout.choices.iter().zip(possible) {
            for &member in possible {
                let code = 1 + bits.members.partition_point(|&other| other < member);
                let chosen = match possible.len() {
                    1 => Wire::TRUE,
                    _ => layout::spells(circuit, &key[bits.code.clone()], code, bits.members.len()),
                };
                valuation.choose(member, chosen);
            }
        }
        let mut state = valuation.next_state(circuit);
        let (_, fits) = layout.packing.encode(circuit, &state);
        layout.packing.simplify(&mut state);
        valuation.set_state(&state);
        let mut view = self.view(fits);
        view.wins = lookahead::wins(self.transition, &mut self.circuit, &state, &view.allowed);
        view.threats =
            lookahead::threats(self.transition, &self.layout.packing, &mut self.circuit, &state);
        let bits = self.fold(&state, &mut view.allowed, symmetries);
        let mut key = vec![Wire::FALSE; self.layout.state_bits.start];
        key[0] = Wire::TRUE;
        key.extend(bits);
        self.write(self.layout.key_words * 64, self.layout.key_words * 64, key);
        self.write_view(view);
    }

    /// The fields of the state's least image. `allowed` becomes that of the same image.
    fn fold(&mut self, state: &[Wire], allowed: &mut [Wire], symmetries: &[Symmetry]) -> Vec<Wire> {
        let (circuit, packing) = (&mut self.circuit, &self.layout.packing);
        let (mut least, original) = (packing.encode(circuit, state).0, allowed.to_vec());
        for symmetry in symmetries {
            let (image, _) = packing.encode(circuit, &symmetry.image(state));
            let mut is_less = Wire::FALSE;
            for (&new, &old) in image.iter().zip(&least) {
                is_less = circuit.majority([!new, old, is_less]);
            }
            for (old, new) in least.iter_mut().zip(image) {
                *old = circuit.mux(is_less, new, *old);
            }
            for (old, &source) in allowed.iter_mut().zip(&symmetry.members) {
                *old = circuit.mux(is_less, original[source], *old);
            }
        }
        least
    }

    fn view(&mut self, fits: Wire) -> View {
        self.valuation.view(&mut self.circuit);
        let allowed = (0..self.transition.members.len()).map(|m| self.valuation.allows(m));
        let ended = self.valuation.get(self.transition.ended);
        View {
            ended,
            fits,
            wins: [Wire::FALSE; 2],
            threats: [[Wire::FALSE; THREAT_BITS]; 2],
            allowed: allowed.collect(),
        }
    }

    fn write_view(&mut self, view: View) {
        let layout = self.layout;
        let start = 2 * 64 * layout.key_words;
        let members = layout.choices.iter().flat_map(|choice| &choice.members);
        let bits = [view.ended, !view.fits]
            .into_iter()
            .chain(view.wins)
            .chain(view.threats.concat())
            .chain(members.map(|&m| view.allowed[m]));
        self.write(start + PAYOFF_BITS, 64 * layout.view_words - PAYOFF_BITS, bits.collect());
        self.circuit.next_stage();
        let payoff = self.payoff(view.ended);
        self.write(start, PAYOFF_BITS, payoff);
    }

    fn payoff(&mut self, ended: Wire) -> Vec<Wire> {
        let cases = self.valuation.payoffs(&mut self.circuit);
        let bit = |at| {
            let set = cases.iter().filter(|(payoff, _)| payoff >> at & 1 == 1);
            let any = self.circuit.or(set.map(|&(_, case)| case));
            self.circuit.and([ended, any])
        };
        (0..PAYOFF_BITS).map(bit).collect()
    }

    /// Writes `count` rows from `start` on: the wires, then zeros.
    fn write(&mut self, start: usize, count: usize, mut wires: Vec<Wire>) {
        wires.resize(count, Wire::FALSE);
        for (row, wire) in (start..).zip(wires) {
            self.circuit.write(RowId::new(row), wire);
        }
    }
}
