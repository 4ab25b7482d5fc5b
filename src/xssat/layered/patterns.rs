//! Finds the gates and exactly-one groups that a formula spells out as clauses.
//!
//! A literal of a clause that excludes each of the others, by binary clauses, is the NOR of those
//! others. If every literal does, exactly one holds. A unit is then a group of one, and an
//! equivalence a group of two. What is found replaces its clauses, so the matrix means the same.

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::{Formula, Lit};

#[derive(Default)]
pub struct Matrix {
    /// Each list is the output, then the inputs of its conjunction.
    pub gates: Lists<Lit>,
    pub groups: Lists<Lit>,
    /// How many groups, from the first, the formula declared.
    pub declared_groups: usize,
    pub clauses: Lists<Lit>,
}

/// `block_of` gives each variable's place in the prefix.
pub fn find(formula: &Formula, block_of: &[usize], limits: &Limits) -> Result<Matrix, Interrupted> {
    let mut matrix = Matrix { groups: formula.groups().clone(), ..Matrix::default() };
    matrix.declared_groups = matrix.groups.len();
    for (output, inputs) in formula.gates() {
        matrix.gates.push([output].into_iter().chain(inputs.iter().copied()));
    }
    let mut finder = Finder::new(formula, limits)?;
    for index in 0..finder.clauses.len() {
        limits.poll(index)?;
        finder.examine(index, block_of, &mut matrix);
    }
    for (clause, _) in finder.clauses.iter().zip(finder.replaced).filter(|(_, gone)| !gone) {
        matrix.clauses.push(clause.iter().copied());
    }
    Ok(matrix)
}

struct Finder {
    /// Sorted, with no literal twice, no tautology and no binary clause twice.
    clauses: Lists<Lit>,
    binaries: HashMap<[Lit; 2], usize>,
    replaced: Vec<bool>,
}

impl Finder {
    fn new(formula: &Formula, limits: &Limits) -> Result<Self, Interrupted> {
        let mut clauses = Lists::default();
        let binary_count = formula.clauses().iter().filter(|clause| clause.len() == 2).count();
        let mut binaries = HashMap::with_capacity(binary_count);
        for (index, clause) in formula.clauses().iter().enumerate() {
            limits.poll(index)?;
            let mut clause = SmallVec::<[Lit; 16]>::from_slice(clause);
            clause.sort_unstable();
            clause.dedup();
            let needless = match clause[..] {
                _ if clause.windows(2).any(|pair| pair[0] == !pair[1]) => true,
                [a, b] => binaries.try_insert([a, b], clauses.len()).is_err(),
                _ => false,
            };
            if !needless {
                clauses.push(clause);
            }
        }
        Ok(Self { replaced: vec![false; clauses.len()], clauses, binaries })
    }

    /// The clause that keeps `a` and `b` from holding together.
    fn exclusion(&self, a: Lit, b: Lit) -> Option<usize> {
        self.binaries.get(&[(!a).min(!b), (!a).max(!b)]).copied()
    }

    fn examine(&mut self, index: usize, block_of: &[usize], matrix: &mut Matrix) {
        let clause = &self.clauses[index];
        let others = |lit: Lit| clause.iter().copied().filter(move |&other| other != lit);
        let mut outputs: SmallVec<[Lit; 4]> = clause
            .iter()
            .copied()
            .filter(|&lit| others(lit).all(|other| self.exclusion(lit, other).is_some()))
            .collect();
        let Some(&innermost) = outputs.iter().max_by_key(|lit| block_of[lit.var().index()]) else {
            return;
        };
        if outputs.len() < clause.len() {
            matrix.gates.push([innermost].into_iter().chain(others(innermost).map(|lit| !lit)));
            outputs = SmallVec::from_slice(&[innermost]);
        } else if let [a, b] = *clause
            && self.exclusion(a, b) < Some(index)
        {
            // The other half of this equivalence has recorded it.
            return;
        } else {
            matrix.groups.push(clause.iter().copied());
        }
        self.replaced[index] = true;
        for output in outputs {
            for other in others(output) {
                let binary = self.exclusion(output, other).expect("found above");
                self.replaced[binary] = true;
            }
        }
    }
}
