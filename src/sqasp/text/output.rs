//! Writes ground instances into a [`Program`], and spells out the bounds of choices.

use hashbrown::HashMap;

use super::HIDDEN;
use super::values::{Value, Values};
use crate::sqasp::{Atom, Head, Literal, Program, WeightRule, Weighted};

const RULE_BYTES: usize = 100;

/// An instance of an element of a choice.
pub struct Offer {
    pub atom: Atom,
    pub condition: Vec<Literal>,
}

#[derive(Default)]
pub struct Output {
    program: Program,
    atoms: HashMap<Value, Atom>,
    bytes: usize,
}

impl Output {
    pub fn into_program(self) -> Program {
        self.program
    }

    /// About how much memory the program takes.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Counts a rule of this length that is yet to be written.
    pub fn count_rule(&mut self, literals: usize) {
        self.bytes += RULE_BYTES + size_of::<Literal>() * literals;
    }

    pub fn atom(&mut self, value: Value, values: &Values) -> Atom {
        *self.atoms.entry(value).or_insert_with(|| {
            let (atom, name) = (self.program.new_atom(), values.show(value));
            self.bytes += RULE_BYTES + name.len();
            if !name.starts_with(HIDDEN) {
                self.program.set_name(atom, name);
            }
            atom
        })
    }

    pub fn rule(&mut self, head: Head, body: Vec<Literal>) {
        self.count_rule(body.len());
        self.program.add_rule(head, body);
    }

    /// `not literal`, which for `not a` is not the same as `a`: it cannot help to derive `a`.
    pub fn not(&mut self, literal: Literal) -> Literal {
        let holds = self.program.new_atom();
        self.rule(Head::Normal(holds), vec![literal]);
        holds.negative()
    }

    /// A choice among the offers, in which the number of atoms chosen must be allowed.
    pub fn choice(
        &mut self,
        mut offers: Vec<Offer>,
        allows: impl Fn(usize) -> bool,
        body: Vec<Literal>,
    ) {
        offers.sort_by_key(|offer| (offer.atom, offer.condition.len()));
        let by_atom: Vec<&[Offer]> = offers.chunk_by(|a, b| a.atom == b.atom).collect();
        let allowed: Vec<bool> = (0..=by_atom.len()).map(allows).collect();
        if allowed.iter().enumerate().all(|(count, &is_allowed)| is_allowed == (count == 1))
            && by_atom.iter().all(|offers| offers[0].condition.is_empty())
        {
            let atoms = by_atom.iter().map(|offers| offers[0].atom).collect();
            return self.rule(Head::ExactlyOne(atoms), body);
        }
        for Offer { atom, condition } in &offers {
            self.rule(Head::Choice(*atom), [&body[..], condition].concat());
        }
        if allowed.contains(&false) {
            let counted: Vec<Literal> = by_atom.iter().map(|offers| self.counted(offers)).collect();
            self.forbid_counts(&counted, &allowed, &body);
        }
    }

    /// An atom counts towards the bounds if it holds, and so does one of its conditions.
    fn counted(&mut self, offers: &[Offer]) -> Literal {
        if offers[0].condition.is_empty() {
            return offers[0].atom.positive();
        }
        let counts = self.program.new_atom();
        for Offer { atom, condition } in offers {
            self.rule(Head::Normal(counts), [&[atom.positive()], &condition[..]].concat());
        }
        counts.positive()
    }

    /// One constraint for each run of counts that are not allowed.
    fn forbid_counts(&mut self, counted: &[Literal], allowed: &[bool], body: &[Literal]) {
        let mut start = 0;
        for run in allowed.chunk_by(|a, b| a == b) {
            let end = start + run.len();
            if !run[0] {
                let mut body = body.to_vec();
                body.extend((start > 0).then(|| self.at_least(start, counted)));
                body.extend((end < allowed.len()).then(|| !self.at_least(end, counted)));
                self.rule(Head::Constraint, body);
            }
            start = end;
        }
    }

    fn at_least(&mut self, count: usize, literals: &[Literal]) -> Literal {
        self.count_rule(4 * literals.len());
        let head = self.program.new_atom();
        let terms = literals.iter().map(|&literal| Weighted { literal, weight: 1 }).collect();
        self.program.weight_rules.push(WeightRule { head, bound: count as u64, terms });
        head.positive()
    }
}
