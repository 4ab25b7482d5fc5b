//! Decides what to do with a component: settle literals that need no branch, or pick one to try.

use std::cmp::Reverse;

use super::problem::{Kind, Problem};
use super::sat::Sat;
use super::work::WorkCounter;
use crate::support::Interrupted;
use crate::xssat::{Lit, Var};

pub enum Decision {
    /// The universals can falsify a clause by themselves.
    Lost,
    /// Assuming these, each once, keeps the value.
    Settle(Vec<Lit>),
    /// Try this literal, and then its negation.
    Branch(Lit),
}

#[derive(Default)]
pub struct Decider {
    /// For each literal, its open clauses in the component.
    occurrences: Vec<u32>,
}

impl Decider {
    pub fn decide(
        &mut self,
        clauses: &[u32],
        vars: &[Var],
        problem: &Problem,
        sat: &mut Sat,
        counter: &mut WorkCounter,
    ) -> Result<Decision, Interrupted> {
        self.occurrences.resize(2 * problem.var_count(), 0);
        for lit in vars.iter().flat_map(|var| [var.lit(true), var.lit(false)]) {
            self.occurrences[lit.index()] = 0;
        }
        let mut settled = Vec::new();
        for &clause in clauses {
            let lits = &problem.clauses[clause as usize];
            counter.spend(lits.len())?;
            let (mut ours, mut one_of_ours, mut first_universal) = (0, lits[0], u32::MAX);
            for &lit in lits {
                if sat.holds(!lit) {
                    continue;
                }
                self.occurrences[lit.index()] += 1;
                match problem.kind(lit.var()) {
                    Kind::ForAll => first_universal = first_universal.min(problem.level(lit.var())),
                    Kind::Exists | Kind::Chance => (ours, one_of_ours) = (ours + 1, lit),
                }
            }
            let var = one_of_ours.var();
            if ours == 0 {
                return Ok(Decision::Lost);
            } else if ours == 1
                && problem.kind(var) == Kind::Exists
                && problem.level(var) < first_universal
            {
                // If it were false, the universals that move after it would falsify the clause.
                settled.push(one_of_ours);
            }
        }
        self.settle_pure(vars, problem, sat, &mut settled);
        if settled.is_empty() {
            return Ok(Decision::Branch(self.branch(vars, problem, sat)));
        }
        settled.sort_unstable();
        settled.dedup();
        Ok(Decision::Settle(settled))
    }

    /// A variable that occurs with one sign has a best value for each side.
    fn settle_pure(&self, vars: &[Var], problem: &Problem, sat: &mut Sat, settled: &mut Vec<Lit>) {
        for &var in vars {
            let lit = self.commoner(var);
            match problem.kind(var) {
                _ if self.occurrences[(!lit).index()] > 0 => {}
                Kind::Exists => {
                    sat.adopt_pure(lit);
                    settled.push(lit);
                }
                Kind::ForAll => settled.push(!lit),
                Kind::Chance => {}
            }
        }
    }

    fn commoner(&self, var: Var) -> Lit {
        var.lit(self.count(var.lit(true)) >= self.count(var.lit(false)))
    }

    fn count(&self, lit: Lit) -> u32 {
        self.occurrences[lit.index()]
    }

    /// The choice depends on the component alone, so that its children recur in the cache.
    fn branch(&self, vars: &[Var], problem: &Problem, sat: &Sat) -> Lit {
        let uses = |var: Var| self.count(var.lit(true)) + self.count(var.lit(false));
        let best = vars.iter().min_by_key(|&&var| (problem.level(var), Reverse(uses(var)), var));
        let var = *best.expect("a component has variables");
        match problem.kind(var) {
            Kind::Exists => sat.modelled(var),
            Kind::ForAll => !self.commoner(var),
            Kind::Chance => {
                var.lit(problem.probability(var.lit(true)) > problem.probability(var.lit(false)))
            }
        }
    }
}
