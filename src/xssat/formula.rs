//! An XSSAT formula: a quantifier prefix over a matrix in conjunctive normal form.
//!
//! Gates and exactly-one groups are only shorthand for clauses. A producer that knows them saves
//! the solver the work of finding them again, and [`Formula::cnf`] spells them out.

use std::ops::Not;

use num_rational::BigRational;

use crate::support::Lists;

/// A variable, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(u32);

impl Var {
    #[inline]
    pub fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The literal that holds when the variable has this value.
    #[inline]
    pub fn lit(self, value: bool) -> Lit {
        Lit(self.0 << 1 | u32::from(!value))
    }
}

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    #[inline]
    pub fn var(self) -> Var {
        Var(self.0 >> 1)
    }

    #[inline]
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// A dense index, below twice the number of variables.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Lit {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Exists,
    ForAll,
    /// True with this probability, which lies in 0..=1.
    Chance(BigRational),
}

/// Neighbours in the prefix that have one quantifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    pub quantifier: Quantifier,
    pub vars: Vec<Var>,
}

/// A variable is quantified at most once. One that is not is existential and innermost.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Formula {
    var_count: usize,
    prefix: Vec<Block>,
    clauses: Lists<Lit>,
    /// Each list is the output, then the inputs.
    gates: Lists<Lit>,
    groups: Lists<Lit>,
}

impl Formula {
    /// A formula over this many variables, with no prefix and no clauses yet.
    pub fn new(var_count: usize) -> Self {
        Self { var_count, ..Self::default() }
    }

    pub fn new_var(&mut self) -> Var {
        self.var_count += 1;
        Var::from_index(self.var_count - 1)
    }

    /// Puts `vars` inside all that are quantified so far.
    pub fn quantify(&mut self, quantifier: Quantifier, vars: impl IntoIterator<Item = Var>) {
        let vars: Vec<Var> = vars.into_iter().collect();
        match self.prefix.last_mut() {
            _ if vars.is_empty() => {}
            Some(last) if last.quantifier == quantifier => last.vars.extend(vars),
            _ => self.prefix.push(Block { quantifier, vars }),
        }
    }

    pub fn add_clause(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.clauses.push(lits);
    }

    /// Requires `output` to equal the conjunction of `inputs`.
    pub fn add_gate(&mut self, output: Lit, inputs: impl IntoIterator<Item = Lit>) {
        self.gates.push([output].into_iter().chain(inputs));
    }

    /// Requires exactly one of `lits` to hold. A literal given twice counts twice.
    pub fn add_exactly_one(&mut self, lits: impl IntoIterator<Item = Lit>) {
        self.groups.push(lits);
    }

    pub fn var_count(&self) -> usize {
        self.var_count
    }

    /// The blocks, outermost first. None is empty.
    pub fn prefix(&self) -> &[Block] {
        &self.prefix
    }

    /// The existential variables that the prefix leaves out.
    pub fn unquantified(&self) -> Vec<Var> {
        let mut quantified = vec![false; self.var_count];
        for var in self.prefix.iter().flat_map(|block| &block.vars) {
            quantified[var.index()] = true;
        }
        (0..self.var_count).filter(|&index| !quantified[index]).map(Var::from_index).collect()
    }

    /// The memory that the matrix holds.
    pub fn bytes(&self) -> usize {
        self.clauses.bytes() + self.gates.bytes() + self.groups.bytes()
    }

    /// About the memory that [`Self::cnf`] takes, which is quadratic in the size of a group.
    pub fn cnf_bytes(&self) -> usize {
        const PAIR_BYTES: usize = 12;
        let pairs: usize = self.groups.iter().map(|group| group.len().pow(2) / 2).sum();
        self.bytes() + PAIR_BYTES * (pairs + self.gates.items().len())
    }

    /// The whole matrix as clauses. They may repeat a literal, or hold both signs of one.
    pub fn cnf(&self) -> Lists<Lit> {
        let mut cnf = self.clauses.clone();
        for (output, inputs) in self.gates() {
            cnf.push([output].into_iter().chain(inputs.iter().map(|&input| !input)));
            for &input in inputs {
                cnf.push([!output, input]);
            }
        }
        for group in self.groups.iter() {
            cnf.push(group.iter().copied());
            for (index, &first) in group.iter().enumerate() {
                for &second in &group[index + 1..] {
                    cnf.push([!first, !second]);
                }
            }
        }
        cnf
    }

    /// The clauses that were given as such.
    pub(super) fn clauses(&self) -> &Lists<Lit> {
        &self.clauses
    }

    pub(super) fn gates(&self) -> impl Iterator<Item = (Lit, &[Lit])> {
        self.gates.iter().map(|gate| (gate[0], &gate[1..]))
    }

    pub(super) fn groups(&self) -> &Lists<Lit> {
        &self.groups
    }
}
