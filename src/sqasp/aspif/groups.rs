//! Finds the rules `1 { a; b; c } 1 :- body.` again in what gringo makes of them.
//!
//! The layered engine needs these groups, and would not see them in a pair of counters. gringo
//! writes a choice under one literal `body`, and then
//!
//! ```text
//! some :- 1 { a; b; c }.   many :- 2 { a; b; c }.   one :- some, not many.   :- body, not one.
//! ```

use hashbrown::{HashMap, HashSet};

use crate::sqasp::{Atom, Head, Literal, Program, Rule, WeightRule};

#[derive(Clone, Copy)]
enum Definition<'a> {
    Normal(&'a [Literal]),
    Chosen(&'a [Literal]),
    Sum(&'a WeightRule),
    Other,
}

/// Keeps the stable models: the counters stay, and only the constraint and the choices change.
pub fn recover(program: &mut Program) {
    let definitions = Definitions::of(program);
    let mut grouped = HashSet::new();
    let mut groups = Vec::new();
    for (index, rule) in program.rules.iter().enumerate() {
        if let (Head::Constraint, &[body, check]) = (&rule.head, &rule.body[..])
            && !check.is_positive()
            && let Some(atoms) = definitions.group(body, check.atom(), &mut grouped)
        {
            groups.push((
                index,
                Rule { head: Head::ExactlyOne(atoms), body: [body].into_iter().collect() },
            ));
        }
    }
    drop(definitions);
    groups.into_iter().for_each(|(index, group)| program.rules[index] = group);
    program
        .rules
        .retain(|rule| !matches!(rule.head, Head::Choice(atom) if grouped.contains(&atom)));
}

struct Definitions<'a>(HashMap<Atom, Definition<'a>>);

impl<'a> Definitions<'a> {
    fn of(program: &'a Program) -> Self {
        let rules = program.rules.iter().filter_map(|rule| match rule.head {
            Head::Normal(atom) => Some((atom, Definition::Normal(&rule.body))),
            Head::Choice(atom) => Some((atom, Definition::Chosen(&rule.body))),
            _ => None,
        });
        let sums = program.weight_rules.iter().map(|rule| (rule.head, Definition::Sum(rule)));
        let mut sole = HashMap::new();
        for (atom, definition) in rules.chain(sums) {
            sole.entry(atom).and_modify(|first| *first = Definition::Other).or_insert(definition);
        }
        Self(sole)
    }

    fn get(&self, atom: Atom) -> Definition<'a> {
        self.0.get(&atom).copied().unwrap_or(Definition::Other)
    }

    /// The atoms that are chosen under `body` alone, if `one` says that just one of them holds.
    /// They are added to `grouped`.
    fn group(&self, body: Literal, one: Atom, grouped: &mut HashSet<Atom>) -> Option<Box<[Atom]>> {
        let members = match self.get(one) {
            Definition::Normal(&[some, many]) if some.is_positive() && !many.is_positive() => {
                let (some, many) = (self.sum(some.atom(), 1)?, self.sum(many.atom(), 2)?);
                // Each sum is read once, however many constraints name it.
                grouped.insert(some.head).then_some(())?;
                let mut terms = some.terms.iter();
                let is_plain = terms.all(|term| term.weight == 1 && term.literal.is_positive());
                (is_plain && some.terms == many.terms).then_some(())?;
                some.terms.iter().map(|term| term.literal.atom()).collect()
            }
            _ => vec![one],
        };
        let is_free = |atom: &Atom| {
            matches!(self.get(*atom), Definition::Chosen(&[own]) if own == body)
                && !grouped.contains(atom)
        };
        let distinct: HashSet<Atom> = members.iter().copied().take_while(is_free).collect();
        (distinct.len() == members.len()).then(|| {
            grouped.extend(distinct);
            members.into()
        })
    }

    /// The reader gives each weight body an atom of its own.
    fn sum(&self, atom: Atom, bound: u64) -> Option<&'a WeightRule> {
        let Definition::Normal(&[body]) = self.get(atom) else { return None };
        match self.get(body.atom()) {
            Definition::Sum(rule) if body.is_positive() && rule.bound == bound => Some(rule),
            _ => None,
        }
    }
}
