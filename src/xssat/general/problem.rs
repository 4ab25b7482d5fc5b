//! The formula in the form that the search reads: plain clauses, and a quantifier for each variable.

use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::{Formula, Fraction, Lit, Quantifier, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Exists,
    ForAll,
    Chance,
}

#[derive(Clone, Copy)]
struct Place {
    kind: Kind,
    /// Variables of one level can be taken in any order.
    level: u32,
    block: u32,
}

pub struct Problem {
    /// None repeats a variable.
    pub clauses: Lists<Lit>,
    places: Vec<Place>,
    /// For each block of the prefix, the probabilities of false and of true.
    odds: Vec<[Fraction; 2]>,
}

impl Problem {
    pub fn new(formula: &Formula, limits: &Limits) -> Result<Self, Interrupted> {
        limits.check_holding(2 * formula.cnf_bytes())?;
        let innermost = Place { kind: Kind::Exists, level: u32::MAX, block: 0 };
        let places = vec![innermost; formula.var_count()];
        let mut problem = Self { clauses: Lists::default(), places, odds: Vec::new() };
        problem.read_prefix(formula, limits)?;
        let mut lits = Vec::new();
        for (index, clause) in formula.cnf().iter().enumerate() {
            limits.poll(index)?;
            clause.clone_into(&mut lits);
            problem.add_clause(&mut lits);
        }
        Ok(problem)
    }

    fn read_prefix(&mut self, formula: &Formula, limits: &Limits) -> Result<(), Interrupted> {
        let mut place = Place { kind: Kind::Exists, level: 0, block: 0 };
        for block in formula.prefix() {
            limits.poll(self.odds.len())?;
            let (kind, chance) = match &block.quantifier {
                Quantifier::Exists => (Kind::Exists, Fraction::ONE),
                Quantifier::ForAll => (Kind::ForAll, Fraction::ONE),
                Quantifier::Chance(probability) => (Kind::Chance, probability.into()),
            };
            let level = place.level + u32::from(kind != place.kind);
            place = Place { kind, level, block: self.odds.len() as u32 };
            for var in &block.vars {
                self.places[var.index()] = place;
                if kind == Kind::Chance && (chance.is_zero() || chance.is_one()) {
                    self.clauses.push([var.lit(chance.is_one())]);
                }
            }
            self.odds.push([&Fraction::ONE - &chance, chance]);
        }
        Ok(())
    }

    /// A universal that comes after all the rest of its clause would be set to falsify it, so it
    /// is left out.
    fn add_clause(&mut self, lits: &mut Vec<Lit>) {
        lits.sort_unstable();
        lits.dedup();
        if lits.windows(2).any(|pair| pair[0] == !pair[1]) {
            return;
        }
        let is_universal = |lit: &Lit| self.kind(lit.var()) == Kind::ForAll;
        let last = lits.iter().filter(|lit| !is_universal(lit)).map(|l| self.level(l.var())).max();
        lits.retain(|lit| Some(self.level(lit.var())) <= last);
        self.clauses.push(lits.iter().copied());
    }

    pub fn var_count(&self) -> usize {
        self.places.len()
    }

    #[inline]
    pub fn kind(&self, var: Var) -> Kind {
        self.places[var.index()].kind
    }

    #[inline]
    pub fn level(&self, var: Var) -> u32 {
        self.places[var.index()].level
    }

    /// The probability of a literal of a chance variable.
    pub fn probability(&self, lit: Lit) -> &Fraction {
        &self.odds[self.places[lit.var().index()].block as usize][usize::from(lit.is_positive())]
    }

    /// About the memory that one thread needs before it learns anything.
    pub fn working_bytes(&self) -> usize {
        12 * self.clauses.items().len() + 80 * self.clauses.len() + 200 * self.var_count()
    }
}
