//! Puts together a group that was written as a sequential counter.
//!
//! Each rung says that exactly one of `a`, `b` and `not s` holds, so that `s = a + b`. At the top,
//! a clause demands the last sum, unless some other literal holds. If that one excludes each term,
//! then it and the terms are a group, and the rungs remain only as gates.

use hashbrown::{HashMap, HashSet};

use super::patterns::Matrix;
use crate::support::Lists;
use crate::xssat::Lit;

/// A positive literal as the sum of others.
struct Rung {
    group: usize,
    terms: Vec<Lit>,
}

/// `block_of` gives each variable's place in the prefix.
pub fn join(matrix: &mut Matrix, block_of: &[usize]) {
    let mut rungs = find_rungs(matrix, block_of);
    if rungs.values().all(|rung| rung.terms.len() < 2) {
        return;
    }
    let binaries = matrix.clauses.iter().filter(|clause| clause.len() == 2);
    let exclusions: HashSet<[Lit; 2]> =
        binaries.clone().flat_map(|c| [[!c[0], !c[1]], [!c[1], !c[0]]]).collect();
    let units = matrix.groups.iter().filter(|group| group.len() == 1).map(|unit| (unit[0], None));
    let tops = binaries.flat_map(|c| [(c[0], Some(c[1])), (c[1], Some(c[0]))]).chain(units);

    let mut is_spent = vec![false; matrix.groups.len()];
    let mut joined = Lists::default();
    for (sum, other) in tops.filter(|(_, other)| other.is_none_or(Lit::is_positive)) {
        if rungs.get(&sum).is_none_or(|rung| rung.terms.len() < 2) {
            continue;
        }
        let (terms, climbed) = climb(sum, &mut rungs);
        let is_excluded =
            |&term: &Lit| other.is_none_or(|other| exclusions.contains(&[other, term]));
        if terms.iter().all(is_excluded) {
            joined.push(terms.into_iter().chain(other));
            for (sum, rung) in climbed {
                is_spent[rung.group] = true;
                matrix.gates.push([sum].into_iter().chain(rung.terms).map(|lit| !lit));
            }
        }
    }
    let groups = std::mem::take(&mut matrix.groups);
    let kept = groups.iter().zip(is_spent).filter(|(_, spent)| !spent).map(|(group, _)| group);
    for group in kept.chain(joined.iter()) {
        matrix.groups.push(group.iter().copied());
    }
}

/// The first rung is an equivalence, whose later variable is taken as the sum.
fn find_rungs(matrix: &Matrix, block_of: &[usize]) -> HashMap<Lit, Rung> {
    let place = |lit: &Lit| (block_of[lit.var().index()], lit.var());
    let mut rungs = HashMap::new();
    for (index, group) in matrix.groups.iter().enumerate().skip(matrix.declared_groups) {
        let (positive, negative): (Vec<Lit>, Vec<Lit>) =
            group.iter().partition(|l| l.is_positive());
        let (sum, terms) = match (&positive[..], &negative[..]) {
            ([inner], [outer]) if place(inner) > place(outer) => (*inner, vec![!*outer]),
            ([outer], [inner]) if place(inner) > place(outer) => (!*inner, positive),
            ([_, _], [sum]) => (!*sum, positive),
            _ => continue,
        };
        rungs.insert(sum, Rung { group: index, terms });
    }
    rungs
}

/// The terms of a sum, and the rungs that lead to them. No rung is climbed twice.
fn climb(top: Lit, rungs: &mut HashMap<Lit, Rung>) -> (Vec<Lit>, Vec<(Lit, Rung)>) {
    let (mut terms, mut climbed, mut open) = (Vec::new(), Vec::new(), vec![top]);
    while let Some(lit) = open.pop() {
        match rungs.remove(&lit) {
            Some(rung) => {
                open.extend(&rung.terms);
                climbed.push((lit, rung));
            }
            None => terms.push(lit),
        }
    }
    (terms, climbed)
}
