//! Decides how the state variables are packed into a key.
//!
//! Constants are proved. Groups are only guessed from samples: every child is checked against
//! them, and one that does not fit takes the slow way of [`overflow`](super::overflow).

use std::cmp::Reverse;
use std::ops::Not;

use rand::Rng;

use super::formula::Partition;
use super::sample::{Sample, Sampler};
use super::transition::{Transition, Value};
use crate::circuit::Tally;
use crate::support::{Interrupted, Limits};

/// How many times 64 scrambled states are tried on the pairs that seem always to have a member.
const SCRAMBLES: usize = 8;

/// Variables that share some bits of the key.
#[derive(Clone, Debug)]
pub enum Field {
    /// At most one holds. The bits give its place plus one, or 0 if none does.
    Group(Vec<usize>),
    /// Exactly one of the two holds. The bit is the second.
    Either([usize; 2]),
}

impl Field {
    pub fn variables(&self) -> &[usize] {
        match self {
            Self::Group(variables) => variables,
            Self::Either(variables) => variables,
        }
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Group(variables) => Tally::width(variables.len()),
            Self::Either(_) => 1,
        }
    }
}

/// Each variable is a constant or in one field.
pub struct Packing {
    /// By variable. A step from a state that has these values keeps them.
    pub constants: Vec<Option<bool>>,
    pub fields: Vec<Field>,
    /// Pairs of which no sample had both. They save no bit, so they are not trusted with a field.
    pub pairs: Vec<[usize; 2]>,
}

impl Packing {
    /// One bit for each variable, which fits every state.
    pub fn plain(transition: &Transition) -> Self {
        let count = transition.variables.len();
        let fields = (0..count).map(|variable| Field::Group(vec![variable])).collect();
        Self { constants: vec![None; count], fields, pairs: Vec::new() }
    }

    /// A packing for the states that follow from `start`, as the samples have.
    pub fn guess(
        transition: &Transition,
        partitions: &[Partition],
        start: &[bool],
        samples: &[Sample],
        limits: &Limits,
    ) -> Result<Self, Interrupted> {
        let constants = constants(transition, start, limits)?;
        let mut candidates = Vec::new();
        for partition in partitions {
            limits.check()?;
            let varying = |group: &Vec<usize>| -> Vec<usize> {
                let places = group.iter().filter_map(|&index| transition.places[index]);
                places.filter(|&variable| constants[variable].is_none()).collect()
            };
            let groups = partition.iter().map(varying).filter(|group| group.len() > 1);
            let fields: Option<Vec<_>> = groups.map(|group| field(group, samples)).collect();
            candidates.extend(fields);
        }
        let saving = |field: &Field| field.variables().len() - field.width();
        candidates.sort_by_key(|fields| Reverse(fields.iter().map(saving).sum::<usize>()));
        let mut is_free: Vec<bool> = constants.iter().map(Option::is_none).collect();
        let mut fields = Vec::new();
        for candidate in candidates {
            if candidate.iter().flat_map(Field::variables).all(|&variable| is_free[variable]) {
                candidate.iter().flat_map(Field::variables).for_each(|&v| is_free[v] = false);
                fields.extend(candidate);
            }
        }
        fields.extend((0..is_free.len()).filter(|&v| is_free[v]).map(|v| Field::Group(vec![v])));
        let mut packing = Self { constants, fields, pairs: Vec::new() };
        packing.test_pairs(transition, samples, limits)?;
        for field in std::mem::take(&mut packing.fields) {
            if let Field::Group(group) = &field
                && let [first, second] = group[..]
            {
                packing.pairs.push([first, second]);
                packing.fields.extend([first, second].map(|variable| Field::Group(vec![variable])));
            } else {
                packing.fields.push(field);
            }
        }
        packing.fields.sort_by_key(|field| field.variables()[0]);
        Ok(packing)
    }

    /// Short runs may never empty a pair that can be emptied. So each field is given random values,
    /// and a pair stays an [`Field::Either`] only if a step from such states leaves it one member.
    fn test_pairs(
        &mut self,
        transition: &Transition,
        samples: &[Sample],
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        let mut sampler = Sampler::new(transition);
        for sample in samples.iter().cycle().take(SCRAMBLES) {
            limits.check()?;
            let mut state = sample.state.clone();
            for field in &self.fields {
                if let Field::Either([first, second]) = *field {
                    state[second] = sampler.random.random();
                    state[first] = !state[second];
                } else {
                    // Rotating the runs gives each the value that the field has in another.
                    let turn = sampler.random.random_range(0..64);
                    field.variables().iter().for_each(|&v| state[v] = state[v].rotate_left(turn));
                }
            }
            let (Sample { running, .. }, next) = sampler.step(state);
            for field in &mut self.fields {
                if let Field::Either([first, second]) = *field
                    && !(next[first] | next[second]) & running != 0
                {
                    *field = Field::Group(vec![first, second]);
                }
            }
        }
        Ok(())
    }
}

/// The field for a group, unless some sample has two of its members.
fn field(group: Vec<usize>, samples: &[Sample]) -> Option<Field> {
    let mut always_one = u64::MAX;
    for sample in samples {
        let mut seen = 0;
        for &variable in &group {
            if seen & sample.state[variable] != 0 {
                return None;
            }
            seen |= sample.state[variable];
        }
        always_one &= seen;
    }
    Some(match group[..] {
        [first, second] if always_one == u64::MAX => Field::Either([first, second]),
        _ => Field::Group(group),
    })
}

/// A value of Kleene's three-valued logic, in which a conjunction is the minimum.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ternary {
    False,
    Unknown,
    True,
}

impl Not for Ternary {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::False => Self::True,
            Self::Unknown => Self::Unknown,
            Self::True => Self::False,
        }
    }
}

impl Value for Ternary {
    type Context = ();

    const TRUE: Self = Self::True;

    fn and((): &mut (), operands: impl Iterator<Item = Self>) -> Self {
        operands.min().unwrap_or(Self::True)
    }
}

/// The variables that keep their value for ever, by ternary simulation up to a fixed point.
fn constants(
    transition: &Transition,
    start: &[bool],
    limits: &Limits,
) -> Result<Vec<Option<bool>>, Interrupted> {
    let known = |&holds: &bool| if holds { Ternary::True } else { Ternary::False };
    let mut state: Vec<Ternary> = start.iter().map(known).collect();
    let mut valuation = transition.valuation(&state);
    loop {
        limits.check()?;
        valuation.view(&mut ());
        for member in 0..transition.members.len() {
            valuation.choose(member, valuation.allows(member).min(Ternary::Unknown));
        }
        let join = |(next, &now)| if next == now { now } else { Ternary::Unknown };
        let joined: Vec<_> =
            valuation.next_state(&mut ()).into_iter().zip(&state).map(join).collect();
        if joined == state {
            let constant = |value| (value != Ternary::Unknown).then_some(value == Ternary::True);
            return Ok(state.into_iter().map(constant).collect());
        }
        state = joined;
        valuation.set_state(&state);
    }
}
