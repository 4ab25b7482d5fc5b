//! Which bit of a node's record holds what.
//!
//! A record is the key, then the view. The key is a bit that is always set, a code for each choice
//! (0 until it is made), and the state's fields. The view follows from the key: whether the run has
//! ended, its payoff, and which members are allowed.

use std::ops::Range;

use super::packing::{Field, Packing};
use super::transition::{Transition, Value};
use crate::circuit::{Circuit, RowId, Signal as Wire, Tally};

/// The first bit of a key. An [`overflow`](super::overflow) key does not have it.
pub const PACKED: u64 = 1;

/// The low bits of the view's first word are the payoff, or 0 if the run has not ended.
pub const PAYOFF_BITS: usize = 8;
pub const ENDED: u64 = 1 << PAYOFF_BITS;
/// The state does not fit the packing, so the rest of the record means nothing.
pub const MISFIT: u64 = ENDED << 1;
/// A maximum has a child that is a leaf of the greatest payoff. This flag and the next may be left
/// clear where they would be true.
pub const MAX_WINS: u64 = MISFIT << 1;
/// A minimum has a child that is a leaf of payoff 0.
pub const MIN_WINS: u64 = MAX_WINS << 1;
/// Then come two counts of [`threats`](super::lookahead::threats), the maximum's first.
pub const THREATS_SHIFT: usize = PAYOFF_BITS + 4;
pub const THREAT_BITS: usize = 4;
const FLAG_BITS: usize = THREATS_SHIFT + 2 * THREAT_BITS;

pub struct ChoiceBits {
    /// The members that some state of this packing may allow. A code is a place here, plus one.
    pub members: Vec<usize>,
    /// In the key, within one word.
    pub code: Range<usize>,
    /// In the view, one for each of `members`.
    pub allowed: Range<usize>,
}

pub struct Layout {
    pub packing: Packing,
    pub choices: Vec<ChoiceBits>,
    /// The fields, one after another.
    pub state_bits: Range<usize>,
    pub key_words: usize,
    pub view_words: usize,
}

impl Layout {
    pub fn new(transition: &Transition, packing: Packing) -> Self {
        let width = packing.fields.iter().map(Field::width).sum();
        let mut circuit = Circuit::new(width);
        let bits: Vec<Wire> = (0..width).map(|row| circuit.input(RowId::new(row))).collect();
        let mut valuation = transition.valuation(&packing.decode(&mut circuit, &bits));
        valuation.view(&mut circuit);
        let (mut choices, mut key_bits, mut view_bits) = (Vec::new(), 1_usize, FLAG_BITS);
        for choice in &transition.choices {
            let possible = choice.members.clone().filter(|&m| valuation.allows(m) != Wire::FALSE);
            let members: Vec<usize> = possible.collect();
            let code_width = if members.len() > 1 { Tally::width(members.len()) } else { 0 };
            if key_bits % 64 + code_width > 64 {
                key_bits = key_bits.next_multiple_of(64);
            }
            let (code, allowed) =
                (key_bits..key_bits + code_width, view_bits..view_bits + members.len());
            (key_bits, view_bits) = (code.end, allowed.end);
            choices.push(ChoiceBits { members, code, allowed });
        }
        Self {
            packing,
            choices,
            state_bits: key_bits..key_bits + width,
            key_words: (key_bits + width).div_ceil(64),
            view_words: view_bits.div_ceil(64),
        }
    }

    pub fn record_words(&self) -> usize {
        self.key_words + self.view_words
    }

    /// The key of a state in which no choice has been made, if the state fits.
    pub fn key(&self, state: &[bool]) -> Option<Vec<u64>> {
        let (bits, fits) = self.packing.encode(&mut (), state);
        let mut constants = self.packing.constants.iter().zip(state);
        if !fits || constants.any(|(&constant, &holds)| constant == Some(!holds)) {
            return None;
        }
        let mut key = vec![0; self.key_words];
        key[0] = PACKED;
        for (place, bit) in self.state_bits.clone().zip(bits) {
            key[place / 64] |= u64::from(bit) << (place % 64);
        }
        Some(key)
    }

    pub fn state(&self, key: &[u64]) -> Vec<bool> {
        let bits: Vec<bool> = self.state_bits.clone().map(|place| bit(key, place)).collect();
        self.packing.decode(&mut (), &bits)
    }

    /// The member that the key has chosen for a choice, if it has.
    pub fn chosen(&self, key: &[u64], choice: usize) -> Option<usize> {
        let ChoiceBits { members, code, .. } = &self.choices[choice];
        let code = code.clone().rev().fold(0, |code, at| code << 1 | usize::from(bit(key, at)));
        code.checked_sub(1).map(|place| members[place])
    }

    pub fn is_undecided(&self, key: &[u64]) -> bool {
        (0..self.choices.len()).all(|choice| self.chosen(key, choice).is_none())
    }

    /// Notes a choice that the key has not made yet. The member must be allowed.
    pub fn choose(&self, key: &mut [u64], choice: usize, member: usize) {
        let ChoiceBits { members, code, .. } = &self.choices[choice];
        if !code.is_empty() {
            let place = members.partition_point(|&other| other < member);
            key[code.start / 64] |= (place as u64 + 1) << (code.start % 64);
        }
    }
}

#[inline(always)]
pub fn bit(words: &[u64], place: usize) -> bool {
    words[place / 64] >> (place % 64) & 1 == 1
}

impl Value for bool {
    type Context = ();

    const TRUE: Self = true;

    fn and((): &mut (), mut operands: impl Iterator<Item = Self>) -> Self {
        operands.all(|operand| operand)
    }
}

fn or<V: Value>(context: &mut V::Context, operands: impl IntoIterator<Item = V>) -> V {
    !V::and(context, operands.into_iter().map(|operand| !operand))
}

/// Whether `bits`, which spell a number up to `greatest`, spell `number`.
pub fn spells<V: Value>(context: &mut V::Context, bits: &[V], number: usize, greatest: usize) -> V {
    // A clear bit need not be tested if setting it would give too great a number.
    let test = |at: usize| match (number >> at & 1 == 1, number | 1 << at > greatest) {
        (true, _) => bits[at],
        (false, true) => V::TRUE,
        (false, false) => !bits[at],
    };
    // The tests of each half are shared by many numbers.
    let halves = [0..bits.len() / 2, bits.len() / 2..bits.len()];
    let halves = halves.map(|half| V::and(context, half.map(test)));
    V::and(context, halves.into_iter())
}

impl Packing {
    /// The bits of the fields, and whether the state fits them.
    pub fn encode<V: Value>(&self, context: &mut V::Context, state: &[V]) -> (Vec<V>, V) {
        let (mut bits, mut faults) = (Vec::new(), Vec::new());
        for field in &self.fields {
            let mut any = !V::TRUE;
            for &variable in field.variables() {
                faults.push(V::and(context, [any, state[variable]].into_iter()));
                any = or(context, [any, state[variable]]);
            }
            match field {
                Field::Group(variables) => bits.extend((0..field.width()).map(|at| {
                    let set = variables.iter().zip(1..).filter(|(_, code)| code >> at & 1 == 1);
                    or(context, set.map(|(&variable, _)| state[variable]))
                })),
                Field::Either([_, second]) => {
                    bits.push(state[*second]);
                    faults.push(!any);
                }
            }
        }
        (bits, !or(context, faults))
    }

    /// The value of each variable.
    pub fn decode<V: Value>(&self, context: &mut V::Context, mut bits: &[V]) -> Vec<V> {
        let constant = |&constant| if constant == Some(true) { V::TRUE } else { !V::TRUE };
        let mut state: Vec<V> = self.constants.iter().map(constant).collect();
        for field in &self.fields {
            let own;
            (own, bits) = bits.split_at(field.width());
            match field {
                Field::Group(variables) => {
                    for (&variable, code) in variables.iter().zip(1..) {
                        state[variable] = spells(context, own, code, variables.len());
                    }
                }
                Field::Either([first, second]) => {
                    (state[*first], state[*second]) = (!own[0], own[0])
                }
            }
        }
        state
    }

    /// Rewrites a state that fits in terms of fewer signals, so that more of what reads it folds.
    pub fn simplify(&self, state: &mut [Wire]) {
        for (wire, constant) in state.iter_mut().zip(&self.constants) {
            *wire = constant.map_or(*wire, Wire::constant);
        }
        for field in &self.fields {
            if let Field::Either([first, second]) = *field {
                state[first] = !state[second];
            }
        }
    }
}
