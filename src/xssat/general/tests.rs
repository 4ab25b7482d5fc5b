//! Holds the engine to the definition of XSSAT.

use std::num::NonZeroUsize;
use std::time::Duration;

use num_rational::BigRational;
use num_traits::One;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::solve;
use crate::support::{Interrupted, Limits};
use crate::xssat::definition::{random_quantifier, value_by_definition};
use crate::xssat::{Bounds, Formula, Lit, Options, Quantifier, Var};

fn ratio(numerator: u64, denominator: u64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

/// Clauses mostly join neighbours, so that the formula falls into parts.
fn random_formula(rng: &mut impl Rng, most_vars: usize) -> Formula {
    let count = rng.random_range(1..=most_vars);
    let mut formula = Formula::new(count);
    let mut vars: Vec<Var> = (0..count).map(Var::from_index).collect();
    vars.shuffle(rng);
    for &var in &vars[..rng.random_range(count / 2..=count)] {
        formula.quantify(random_quantifier(rng), [var]);
    }
    let (reach, shortest) = (rng.random_range(3..=count + 2), rng.random_range(2..=4));
    for _ in 0..rng.random_range(0..=count * (shortest - 1)) {
        let (start, length) = (rng.random_range(0..count), shortest + rng.random_range(0..2));
        let mut lit =
            |_| Var::from_index((start + rng.random_range(0..reach)) % count).lit(rng.random());
        formula.add_clause((0..length).map(&mut lit));
    }
    formula
}

fn defined_value(formula: &Formula) -> BigRational {
    let cnf = formula.cnf();
    let holds = |bits: u64, lit: &Lit| (bits >> lit.var().index() & 1 == 1) == lit.is_positive();
    let is_model = |&bits: &u64| cnf.iter().all(|clause| clause.iter().any(|l| holds(bits, l)));
    let models: Vec<u64> = (0..1 << formula.var_count()).filter(is_model).collect();
    let prefix = formula
        .prefix()
        .iter()
        .flat_map(|block| block.vars.iter().map(|var| (block.quantifier.clone(), var.index())));
    value_by_definition(&prefix.collect::<Vec<_>>(), &models)
}

fn on_threads(threads: usize, limits: Limits) -> Options {
    Options { threads: NonZeroUsize::new(threads).unwrap(), ..Options::new(limits) }
}

#[test]
fn random_formulas_have_their_defined_values() {
    let mut fractional = 0;
    for seed in 0..1500 {
        let formula = random_formula(&mut Xoshiro256PlusPlus::seed_from_u64(seed), 12);
        let value = defined_value(&formula);
        fractional += usize::from(!value.is_integer());
        let outcome = solve(&formula, &on_threads(1 + usize::from(seed % 4 == 0), Limits::none()));
        assert_eq!(outcome.bounds, Bounds::exactly(value), "seed {seed}");
    }
    assert!(fractional > 300, "only {fractional} formulas were neither won nor lost");
}

/// `pigeons` are to sit in holes, each of which chance opens with probability 1/2.
fn pigeonhole(pigeons: usize, holes: usize) -> Formula {
    let mut formula = Formula::default();
    let open: Vec<Var> = (0..holes).map(|_| formula.new_var()).collect();
    formula.quantify(Quantifier::Chance(ratio(1, 2)), open.clone());
    let seats: Vec<Vec<Var>> =
        (0..pigeons).map(|_| (0..holes).map(|_| formula.new_var()).collect()).collect();
    for (pigeon, own) in seats.iter().enumerate() {
        formula.add_clause(own.iter().map(|seat| seat.lit(true)));
        for (hole, seat) in own.iter().enumerate() {
            formula.add_clause([seat.lit(false), open[hole].lit(true)]);
            for other in &seats[..pigeon] {
                formula.add_clause([seat.lit(false), other[hole].lit(false)]);
            }
        }
    }
    formula
}

#[test]
fn learning_forgetting_and_eviction_keep_the_value() {
    // Showing that 7 holes are too few takes enough conflicts to forget some clauses.
    for (threads, bytes) in [(1, 1 << 30), (2, 200_000)] {
        let options = on_threads(threads, Limits::none().with_memory(bytes));
        assert_eq!(solve(&pigeonhole(8, 8), &options).bounds, Bounds::exactly(ratio(1, 256)));
        assert!(options.progress.nodes() > 0);
    }
}

#[test]
fn an_interrupted_search_reports_sound_bounds() {
    let limits = Limits::none().within(Duration::from_millis(50));
    let outcome = solve(&pigeonhole(16, 31), &on_threads(2, limits));
    assert_eq!(outcome.interrupted, Some(Interrupted::Timeout));
    assert!(outcome.bounds.lower <= ratio(1, 2) && ratio(1, 2) <= outcome.bounds.upper);
}

#[test]
fn a_formula_too_large_for_the_memory_is_refused() {
    let outcome = solve(&pigeonhole(8, 10), &Options::new(Limits::none().with_memory(1000)));
    assert_eq!(
        (outcome.bounds, outcome.interrupted),
        (Bounds::unknown(), Some(Interrupted::Memory))
    );
}

#[test]
fn thousands_of_layers_need_no_deep_stack() {
    // Some coin must show heads, and each is followed by an existential that copies it.
    let (mut formula, mut copies, mut all_tails) = (Formula::default(), vec![], BigRational::one());
    for _ in 0..1500 {
        let (coin, copy) = (formula.new_var(), formula.new_var());
        formula.quantify(Quantifier::Chance(ratio(1, 2)), [coin]);
        formula.quantify(Quantifier::Exists, [copy]);
        formula.add_gate(copy.lit(true), [coin.lit(true)]);
        copies.push(copy.lit(true));
        all_tails *= ratio(1, 2);
    }
    formula.add_clause(copies);
    let outcome = solve(&formula, &Options::new(Limits::none()));
    assert_eq!(outcome.bounds, Bounds::exactly(BigRational::one() - all_tails));
}
