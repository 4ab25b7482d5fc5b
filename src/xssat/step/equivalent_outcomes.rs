//! Merges the members of a mean that are allowed together and always lead to the same state.
//!
//! Rules write a probability of 9/10 as nine moves of ten. One child of weight 9 does for them.

use hashbrown::HashMap;

use super::formula::Operator;
use super::transition::Transition;
use crate::circuit::{Circuit, RowId, Signal as Wire};
use crate::support::{Interrupted, Limits};

/// Each member that is tried costs a copy of the circuit. This many gates are copied at most.
const MAX_GATES: usize = 1 << 20;

pub fn merge(transition: &mut Transition, limits: &Limits) -> Result<(), Interrupted> {
    let mut weights: Vec<u32> = transition.members.iter().map(|member| member.weight).collect();
    let mut tries = MAX_GATES / transition.next_gates.len().max(1);
    let (variables, members) = (transition.variables.len(), &transition.members);
    for choice in transition.choices.iter().filter(|choice| choice.operator == Operator::Mean) {
        // Gates are hashed, so equal wires are equal functions of the state and the other choices.
        let mut circuit = Circuit::new(variables + members.len());
        let inputs: Vec<Wire> =
            (0..variables + members.len()).map(|row| circuit.input(RowId::new(row))).collect();
        let mut valuation = transition.valuation(&inputs[..variables]);
        (0..members.len()).for_each(|member| valuation.choose(member, inputs[variables + member]));
        let mut guard_uses: HashMap<_, usize> = HashMap::new();
        for member in choice.members.clone() {
            *guard_uses.entry(members[member].guard).or_default() += 1;
        }
        let mut first_with_effect = HashMap::new();
        let shares_guard = |&member: &usize| guard_uses[&members[member].guard] > 1;
        for member in choice.members.clone().filter(shares_guard).take(tries) {
            limits.check()?;
            tries -= 1;
            for other in choice.members.clone() {
                valuation.choose(other, Wire::constant(other == member));
            }
            let effect = (members[member].guard, valuation.next_state(&mut circuit));
            let first = *first_with_effect.entry(effect).or_insert(member);
            weights[member] -= 1;
            weights[first] += 1;
        }
    }
    transition.members.iter_mut().zip(weights).for_each(|(member, weight)| member.weight = weight);
    Ok(())
}
