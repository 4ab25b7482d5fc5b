//! Rewrites weight rules as normal rules.
//!
//! A fresh atom says "the terms from here on weigh at least this much". It follows from the next
//! term's atom for the same amount, or from this term's literal and the next atom for the rest.
//! No rule adds a `not`, so the rewriting is sound inside positive loops too.

use std::collections::BTreeMap;

use super::{Atom, Head, Program, Rule, WeightRule, Weighted};
use crate::support::{Interrupted, Limits};

/// Takes at most the number of terms times the bound in new rules, twice over.
pub fn normalise(program: &mut Program, limits: &Limits) -> Result<(), Interrupted> {
    std::mem::take(&mut program.weight_rules)
        .into_iter()
        .try_for_each(|rule| expand(rule, program, limits))
}

fn expand(rule: WeightRule, program: &mut Program, limits: &Limits) -> Result<(), Interrupted> {
    let WeightRule { head, bound, mut terms } = rule;
    if bound == 0 {
        program.add_rule(Head::Normal(head), []);
        return Ok(());
    }
    // With the heavy terms first, there are the fewest distinct amounts to name.
    terms.sort_by_key(|term| std::cmp::Reverse(term.weight));
    let mut remaining: u128 = terms.iter().map(|term| u128::from(term.weight)).sum();
    let mut wanted: BTreeMap<u64, Atom> = [(bound, head)].into();
    for Weighted { literal, weight } in terms {
        remaining -= u128::from(weight);
        for (amount, atom) in std::mem::take(&mut wanted) {
            limits.check_holding(4 * program.rules.len() * size_of::<Rule>())?;
            let options = [(None, amount), (Some(literal), amount.saturating_sub(weight))];
            for (taken, rest) in options.into_iter().filter(|o| u128::from(o.1) <= remaining) {
                let rest =
                    (rest > 0).then(|| *wanted.entry(rest).or_insert_with(|| program.new_atom()));
                program.add_rule(
                    Head::Normal(atom),
                    taken.into_iter().chain(rest.map(Atom::positive)),
                );
            }
        }
    }
    Ok(())
}
