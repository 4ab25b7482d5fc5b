//! Gates that tell whether whoever chooses in a state can win at once.
//!
//! They are a copy of the step for each member. In a search without chance they spare the expansion
//! of every move that ignores a threat.

use super::formula::Operator;
use super::layout::THREAT_BITS;
use super::packing::{Field, Packing};
use super::transition::Transition;
use crate::circuit::{Circuit, Signal as Wire, Tally};

/// With more gates than this in the copies, the look-ahead costs more than it saves.
const MAX_GATES: usize = 1 << 15;

/// Whether the maximum can reach a leaf of the greatest payoff in one step, and whether the minimum
/// can reach one of payoff 0. Both are false unless just one choice may have several members.
pub fn wins(
    transition: &Transition,
    circuit: &mut Circuit,
    state: &[Wire],
    allowed: &[Wire],
) -> [Wire; 2] {
    let possible = |members: &std::ops::Range<usize>| -> Vec<usize> {
        members.clone().filter(|&member| allowed[member] != Wire::FALSE).collect()
    };
    let choices = transition.choices.iter().map(|own| (own.operator, possible(&own.members)));
    let open: Vec<_> = choices.filter(|(_, members)| members.len() > 1).collect();
    let [(operator, members)] = &open[..] else { return [Wire::FALSE; 2] };
    let Transition { view_gates, next_gates, payoff_gates, .. } = transition;
    let gates = members.len() * (view_gates.len() + next_gates.len() + payoff_gates.len());
    if transition.has_chance() || gates > MAX_GATES {
        return [Wire::FALSE; 2];
    }
    let greatest = transition.payoffs.iter().map(|&(payoff, _)| payoff).max().unwrap_or(0);
    let mut valuation = transition.valuation(state);
    let mut cases = Vec::new();
    for &member in members {
        for (other, &allowed) in allowed.iter().enumerate() {
            let is_forced = allowed != Wire::FALSE && !members.contains(&other);
            valuation.choose(other, Wire::constant(other == member || is_forced));
        }
        valuation.set_state(state);
        let next = valuation.next_state(circuit);
        valuation.set_state(&next);
        valuation.view(circuit);
        let payoffs = valuation.payoffs(circuit).into_iter();
        let is_win = match operator {
            Operator::Max => {
                circuit.or(payoffs.filter(|case| case.0 == greatest).map(|case| case.1))
            }
            _ => !circuit.or(payoffs.filter(|case| case.0 > 0).map(|case| case.1)),
        };
        cases.push(circuit.and([allowed[member], valuation.get(transition.ended), is_win]));
    }
    let wins = circuit.or(cases);
    if *operator == Operator::Max { [wins, Wire::FALSE] } else { [Wire::FALSE, wins] }
}

/// For the maximum and for the minimum, the number of variables that would each win at once if
/// they alone became true, as the last cell of a line would. A variable whose group already has a
/// member does not count.
pub fn threats(
    transition: &Transition,
    packing: &Packing,
    circuit: &mut Circuit,
    state: &[Wire],
) -> [[Wire; THREAT_BITS]; 2] {
    let signals = transition.payoffs.iter().map(|&(_, signal)| signal);
    let gates = transition.network.cone(signals.chain([transition.ended]));
    if transition.has_chance() || gates.len() * state.len() > 8 * MAX_GATES {
        return [[Wire::FALSE; THREAT_BITS]; 2];
    }
    let mut is_blocked = state.to_vec();
    let pairs = packing.pairs.iter().map(|pair| &pair[..]);
    for group in packing.fields.iter().map(Field::variables).chain(pairs) {
        let any = circuit.or(group.iter().map(|&variable| state[variable]));
        group.iter().for_each(|&variable| is_blocked[variable] = any);
    }
    let mut valuation = transition.valuation(state);
    valuation.evaluate(circuit, &gates);
    let greatest = transition.payoffs.iter().map(|&(payoff, _)| payoff).max().unwrap_or(0);
    let mut threats = [Vec::new(), Vec::new()];
    for variable in (0..state.len()).filter(|&v| state[v].as_constant().is_none()) {
        let changed = valuation.with(circuit, variable, &gates);
        for (threats, best) in threats.iter_mut().zip([greatest, 0]) {
            let signals = transition.payoffs.iter().filter(|&&(payoff, _)| payoff == best);
            let signals =
                signals.map(|&(_, signal)| signal).filter(|&s| changed.get(s) != valuation.get(s));
            let pays = circuit.or(signals.map(|signal| changed.get(signal)));
            threats.push(circuit.and([pays, changed.get(transition.ended), !is_blocked[variable]]));
        }
    }
    threats.map(|mut threats| {
        threats.retain(|&threat| threat != Wire::FALSE);
        let tally = Tally::new(circuit, &threats);
        let is_large = circuit.or(tally.bits().iter().skip(THREAT_BITS).copied());
        std::array::from_fn(|at| {
            circuit.or(tally.bits().get(at).copied().into_iter().chain([is_large]))
        })
    })
}
