//! Splits what is left of a formula into parts that share no variable. Their values multiply.
//!
//! A component is a range of one array of clauses and one of variables. Splitting rearranges a
//! range in place, so a search of any depth holds each clause once.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::cache::Key;
use super::problem::{Kind, Problem};
use super::sat::Sat;
use super::work::WorkCounter;
use crate::support::Interrupted;
use crate::xssat::Var;

#[derive(Clone, Default)]
pub struct Component {
    pub key: Key,
    clauses: Range<usize>,
    vars: Range<usize>,
}

/// Stands for the part of a satisfied clause, or of a variable that is in no open one.
const NOWHERE: u32 = u32::MAX;

#[derive(Default)]
struct Part {
    component: Component,
    /// Whether it has any but existential variables.
    is_contested: bool,
}

#[derive(Default)]
pub struct Components {
    clauses: Vec<u32>,
    vars: Vec<Var>,
    /// A random key for each literal, the same in every thread.
    literal_keys: Vec<Key>,
    /// A union-find forest over the variables.
    parents: Vec<u32>,
    part_of_root: Vec<u32>,
    parts: Vec<Part>,
    /// For each clause of the range, one of its variables and then its part.
    labels: Vec<u32>,
    clause_keys: Vec<Key>,
    spare_clauses: Vec<u32>,
    spare_vars: Vec<Var>,
}

impl Components {
    /// Also returns the whole formula, as a component that is yet to be split.
    pub fn new(problem: &Problem) -> (Self, Component) {
        let (clauses, vars) = (0..problem.clauses.len(), 0..problem.var_count());
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let components = Self {
            clauses: clauses.clone().map(|index| index as u32).collect(),
            vars: vars.clone().map(Var::from_index).collect(),
            literal_keys: (0..2 * vars.len()).map(|_| Key(rng.random())).collect(),
            parents: vec![0; vars.len()],
            part_of_root: vec![0; vars.len()],
            ..Self::default()
        };
        (components, Component { key: Key::default(), clauses, vars })
    }

    pub fn clauses(&self, component: &Component) -> &[u32] {
        &self.clauses[component.clauses.clone()]
    }

    pub fn vars(&self, component: &Component) -> &[Var] {
        &self.vars[component.vars.clone()]
    }

    /// The parts of `whole` under the present assignment, largest first. Parts with existentials
    /// only are left out: they have a model, and so the value 1.
    pub fn split(
        &mut self,
        whole: &Component,
        problem: &Problem,
        sat: &Sat,
        counter: &mut WorkCounter,
    ) -> Result<Vec<Component>, Interrupted> {
        self.connect(whole, problem, sat, counter)?;
        self.gather_clauses(whole);
        counter.spend(whole.clauses.len())?;
        self.gather_vars(whole, problem);
        let contested = self.parts.drain(..).filter(|part| part.is_contested);
        let mut parts: Vec<_> = contested.map(|part| part.component).collect();
        parts.sort_by_key(|part| std::cmp::Reverse(part.clauses.len()));
        Ok(parts)
    }

    fn connect(
        &mut self,
        whole: &Component,
        problem: &Problem,
        sat: &Sat,
        counter: &mut WorkCounter,
    ) -> Result<(), Interrupted> {
        for var in &self.vars[whole.vars.clone()] {
            self.parents[var.index()] = var.index() as u32;
            self.part_of_root[var.index()] = NOWHERE;
        }
        self.labels.clear();
        self.clause_keys.clear();
        for &clause in &self.clauses[whole.clauses.clone()] {
            let lits = &problem.clauses[clause as usize];
            counter.spend(lits.len())?;
            let mut first = NOWHERE;
            if !lits.iter().any(|&lit| sat.holds(lit)) {
                let mut key = Key::default();
                for &lit in lits.iter().filter(|&&lit| !sat.holds(!lit)) {
                    key = sum(key, self.literal_keys[lit.index()]);
                    let parent = self.parents[lit.var().index()];
                    if parent == first {
                        continue;
                    }
                    let root = find(&mut self.parents, lit.var().index() as u32);
                    // The lower root wins, which keeps the trees shallow.
                    if first != NOWHERE {
                        self.parents[first.max(root) as usize] = first.min(root);
                    }
                    first = first.min(root);
                }
                self.clause_keys.push(scramble(key));
            }
            self.labels.push(first);
        }
        Ok(())
    }

    fn gather_clauses(&mut self, whole: &Component) {
        let open = self.labels.iter_mut().filter(|label| **label != NOWHERE);
        for (label, &key) in open.zip(&self.clause_keys) {
            let part = &mut self.part_of_root[find(&mut self.parents, *label) as usize];
            if *part == NOWHERE {
                *part = self.parts.len() as u32;
                self.parts.push(Part::default());
            }
            *label = *part;
            let component = &mut self.parts[*part as usize].component;
            component.key = sum(component.key, key);
        }
        let range = whole.clauses.clone();
        let items = (&mut self.clauses[..], &mut self.spare_clauses);
        distribute(items, range, &self.labels, &mut self.parts, |part| &mut part.clauses);
    }

    fn gather_vars(&mut self, whole: &Component, problem: &Problem) {
        self.labels.clear();
        for &var in &self.vars[whole.vars.clone()] {
            let label = self.part_of_root[find(&mut self.parents, var.index() as u32) as usize];
            self.labels.push(label);
            if let Some(part) = self.parts.get_mut(label as usize) {
                part.is_contested |= problem.kind(var) != Kind::Exists;
            }
        }
        let items = (&mut self.vars[..], &mut self.spare_vars);
        distribute(items, whole.vars.clone(), &self.labels, &mut self.parts, |part| &mut part.vars);
    }
}

/// Sorts a range of items by their labels, and gives each part its range of them.
fn distribute<T: Copy>(
    (items, spare): (&mut [T], &mut Vec<T>),
    range: Range<usize>,
    labels: &[u32],
    parts: &mut [Part],
    range_of: impl Fn(&mut Component) -> &mut Range<usize>,
) {
    for &label in labels.iter().filter(|&&label| label != NOWHERE) {
        range_of(&mut parts[label as usize].component).end += 1;
    }
    let mut rest = range.start;
    for part in parts.iter_mut().map(|part| range_of(&mut part.component)) {
        let count = part.end;
        *part = rest..rest;
        rest += count;
    }
    items[range].clone_into(spare);
    for (&item, &label) in spare.iter().zip(labels) {
        let next = match parts.get_mut(label as usize) {
            Some(part) => &mut range_of(&mut part.component).end,
            None => &mut rest,
        };
        items[*next] = item;
        *next += 1;
    }
}

fn find(parents: &mut [u32], mut var: u32) -> u32 {
    while parents[var as usize] != var {
        parents[var as usize] = parents[parents[var as usize] as usize];
        var = parents[var as usize];
    }
    var
}

/// Sums do not depend on the order of literals or of clauses.
fn sum(a: Key, b: Key) -> Key {
    Key([a.0[0].wrapping_add(b.0[0]), a.0[1].wrapping_add(b.0[1])])
}

/// A bijection that is far from linear, so that moving a literal between clauses changes the key.
fn scramble(key: Key) -> Key {
    Key(key.0.map(|mut word| {
        for _ in 0..2 {
            word = (word ^ word >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
        }
        word ^ word >> 32
    }))
}
