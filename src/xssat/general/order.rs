//! Chooses the SAT solver's decisions: the variable that was most in recent conflicts (VSIDS),
//! among those of one component.

use std::collections::BinaryHeap;

use crate::xssat::Var;

const GROWTH: f64 = 1.05;
const RESCALE_AT: f64 = 1e100;

#[derive(Clone, Copy)]
struct Standing {
    activity: f64,
    /// The last scope that held the variable.
    scope: u64,
    /// Whether the heap has it at its present activity.
    is_queued: bool,
}

#[derive(Default)]
pub struct Order {
    standings: Vec<Standing>,
    /// Non-negative floats order as their bits do. Outdated entries stay, and do no harm.
    heap: BinaryHeap<(u64, Var)>,
    increment: f64,
    scope: u64,
}

impl Order {
    /// `activities` lie in 0..1 and decide until the first conflicts do.
    pub fn new(activities: impl Iterator<Item = f64>) -> Self {
        let standing = |activity| Standing { activity, scope: 0, is_queued: false };
        let standings = activities.map(standing).collect();
        Self { standings, heap: BinaryHeap::new(), increment: 1.0, scope: 1 }
    }

    /// From now on only these variables are offered.
    pub fn restrict(&mut self, vars: impl Iterator<Item = Var>) {
        self.scope += 1;
        let mut entries = std::mem::take(&mut self.heap).into_vec();
        entries.clear();
        for var in vars {
            let standing = &mut self.standings[var.index()];
            (standing.scope, standing.is_queued) = (self.scope, true);
            entries.push((standing.activity.to_bits(), var));
        }
        self.heap = entries.into();
    }

    pub fn pop(&mut self) -> Option<Var> {
        let (_, var) = self.heap.pop()?;
        self.standings[var.index()].is_queued = false;
        Some(var)
    }

    /// Offers a variable again, now that it has no value.
    pub fn release(&mut self, var: Var) {
        let standing = &mut self.standings[var.index()];
        if standing.scope == self.scope && !standing.is_queued {
            standing.is_queued = true;
            self.heap.push((standing.activity.to_bits(), var));
        }
    }

    /// The variable must have a value: its new activity counts once it is released.
    pub fn bump(&mut self, var: Var) {
        let standing = &mut self.standings[var.index()];
        standing.activity += self.increment;
        standing.is_queued = false;
    }

    pub fn decay(&mut self) {
        self.increment *= GROWTH;
        if self.increment > RESCALE_AT {
            self.increment /= RESCALE_AT;
            self.standings.iter_mut().for_each(|standing| standing.activity /= RESCALE_AT);
        }
    }
}
