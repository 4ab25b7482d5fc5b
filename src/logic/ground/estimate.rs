//! Estimates of join sizes, from a sample of each table. They steer plans and never affect results.

use crate::logic::program::Program;
use crate::logic::rule::{Atom, Rule, Var};
use crate::logic::table::IndexedTuples;
use crate::logic::term::Term;

const TUPLES_SAMPLED: usize = 2048;

/// About how many tuples one positive literal matches.
pub(super) struct Cardinality {
    rows: f64,
    /// How many values each of its variables takes.
    values: Vec<(Var, f64)>,
}

impl Cardinality {
    pub fn new(atom: &Atom, rule: &Rule, table: &IndexedTuples, program: &Program) -> Self {
        let vars = atom.vars();
        let size = table.tuples.len();
        let taken = if vars.is_empty() { 0 } else { size.min(TUPLES_SAMPLED) };
        let mut columns = vec![Vec::new(); vars.len()];
        let mut bindings = rule.unbound();
        for draw in 0..taken {
            // Tuples arrive in regular patterns, which an even stride could fall in step with.
            let number = if taken == size { draw } else { draw.wrapping_mul(2_654_435_761) % size };
            vars.iter().for_each(|var| bindings[var.index()] = Term::UNBOUND);
            if atom.bind(table.tuples.get(number), &mut bindings, &program.terms) {
                columns
                    .iter_mut()
                    .zip(&vars)
                    .for_each(|(seen, var)| seen.push(bindings[var.index()]));
            }
        }
        let matched = columns.first().map_or(0, Vec::len).max(1) as f64;
        let rows = matched * (size as f64 / taken.max(1) as f64).max(1.0);
        let distinct = columns.into_iter().map(|mut seen| {
            seen.sort_unstable();
            seen.dedup();
            let count = seen.len().max(1) as f64;
            if count > matched / 2.0 { count * rows / matched } else { count }
        });
        Self {
            rows: if vars.is_empty() { 1.0 } else { rows },
            values: vars.into_iter().zip(distinct).collect(),
        }
    }

    /// The matches expected for one assignment of the variables that `is_bound` accepts.
    pub fn fanout(&self, is_bound: impl Fn(Var) -> bool) -> f64 {
        let keys: f64 =
            self.values.iter().filter(|(var, _)| is_bound(*var)).map(|(_, n)| n).product();
        if self.values.iter().all(|(var, _)| is_bound(*var)) {
            (self.rows / keys).min(1.0)
        } else {
            // Arguments are correlated: a key that the rest of the rule produces tends to be found.
            (self.rows / keys).max(1.0)
        }
    }

    pub fn values(&self) -> &[(Var, f64)] {
        &self.values
    }
}
