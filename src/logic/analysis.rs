//! Works out each relation's component, tier and enumerability, and orders rule bodies.

use super::graph::strong_components;
use super::program::{Program, RelationId};
use super::rule::{Literal, Rule};

pub(super) fn analyse(program: &mut Program) {
    let mut components = Vec::new();
    let count = program.relations.len();
    let uses = |relation: usize| {
        program.relations[relation].rules.iter().flat_map(Rule::uses).map(RelationId::index)
    };
    strong_components(count, 0..count, uses, |members| components.push(members.to_vec()));
    for (number, members) in components.iter().enumerate() {
        assign_tier(program, number, members);
        find_unenumerable(program, members);
    }
    for relation in 0..count {
        for position in 0..program.relations[relation].rules.len() {
            let body = ordered_body(program, &program.relations[relation].rules[position]);
            program.relations[relation].rules[position].body = body;
        }
    }
}

fn assign_tier(program: &mut Program, component: usize, members: &[usize]) {
    let own = members.iter().map(|&member| &program.relations[member]);
    let used = own.clone().flat_map(|relation| &relation.rules).flat_map(Rule::uses);
    let tier = own.chain(used.map(|used| &program[used])).map(|relation| relation.tier).max();
    for &member in members {
        let relation = &mut program.relations[member];
        relation.component = component;
        relation.tier = tier.unwrap_or(relation.tier);
    }
}

/// The greatest fixpoint, so that a relation can bind the variables of its own recursive rules.
fn find_unenumerable(program: &mut Program, members: &[usize]) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &member in members {
            let relation = &program.relations[member];
            let leaves_head_open = |rule: &Rule| {
                let bound = program.bound_by_body(rule);
                rule.head.vars().iter().any(|var| !bound[var.index()])
            };
            if relation.is_enumerable && relation.rules.iter().any(leaves_head_open) {
                program.relations[member].is_enumerable = false;
                changed = true;
            }
        }
    }
}

/// Keeps the binding literals as written, since authors tune that order for top-down provers,
/// and puts each test right after the literal that binds the last of its variables.
fn ordered_body(program: &Program, rule: &Rule) -> Vec<Literal> {
    let mut bound_after = vec![usize::MAX; rule.variables.len()];
    program.given(rule).iter().for_each(|var| bound_after[var.index()] = 0);
    for (position, literal) in rule.body.iter().enumerate().filter(|(_, l)| program.binds(l)) {
        for var in literal.vars() {
            bound_after[var.index()] = bound_after[var.index()].min(position);
        }
    }
    let mut body: Vec<_> = rule.body.iter().enumerate().collect();
    body.sort_by_cached_key(|&(position, literal)| {
        let ready = literal.vars().iter().map(|var| bound_after[var.index()]).max().unwrap_or(0);
        match literal {
            _ if program.binds(literal) => (position, 0),
            Literal::AnyOf(_) => (ready, 1),
            // A negation may be dear, so it never overtakes the guards written before it.
            _ => (ready.max(position), 2),
        }
    });
    body.into_iter().map(|(_, literal)| literal.clone()).collect()
}
