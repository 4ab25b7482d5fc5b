//! The layered engine against the definition of a formula's value.

use std::num::NonZeroUsize;

use num_rational::BigRational;
use num_traits::{One, Zero};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{Demand, Question, Solver, Structure};
use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::definition::random_quantifier;
use crate::xssat::{Bounds, Formula, Lit, Options, Quantifier, Var};

/// Tries both values of every variable in prefix order, and stops only at a false clause.
fn brute_force(formula: &Formula) -> BigRational {
    fn value(
        order: &[(Quantifier, Var)],
        closing: &Lists<&[Lit]>,
        values: &mut [bool],
    ) -> BigRational {
        let holds =
            |clause: &&[Lit]| clause.iter().any(|l| values[l.var().index()] == l.is_positive());
        if !closing[order.len()].iter().all(holds) {
            return BigRational::zero();
        }
        let Some(((quantifier, var), rest)) = order.split_first() else {
            return BigRational::one();
        };
        let [with, without] = [true, false].map(|truth| {
            values[var.index()] = truth;
            value(rest, closing, values)
        });
        match quantifier {
            Quantifier::Exists => with.max(without),
            Quantifier::ForAll => with.min(without),
            Quantifier::Chance(p) => p * with + (BigRational::one() - p) * without,
        }
    }
    let blocks = formula.prefix().iter();
    let mut order: Vec<_> =
        blocks.flat_map(|b| b.vars.iter().map(|&v| (b.quantifier.clone(), v))).collect();
    order.extend(formula.unquantified().into_iter().map(|var| (Quantifier::Exists, var)));
    let after = |lit: &Lit| order.iter().rev().position(|&(_, var)| var == lit.var()).unwrap();
    let cnf = formula.cnf();
    let closing =
        cnf.iter().map(|clause| (clause.iter().map(after).min().unwrap_or(order.len()), clause));
    value(&order, &Lists::grouped(order.len() + 1, closing), &mut vec![false; order.len()])
}

/// The formula as a file would give it.
fn as_clauses(formula: &Formula, random: &mut Random) -> Formula {
    let mut plain = Formula::new(formula.var_count());
    for block in formula.prefix() {
        plain.quantify(block.quantifier.clone(), block.vars.iter().copied());
    }
    let cnf = formula.cnf();
    let mut clauses: Vec<&[Lit]> = cnf.iter().collect();
    clauses.shuffle(random);
    clauses.into_iter().for_each(|clause| plain.add_clause(clause.iter().copied()));
    plain
}

fn solver(formula: &Formula, options: &Options) -> Solver {
    Solver::new(Structure::new(formula, &[], &[], &options.limits).unwrap(), options).unwrap()
}

fn solve(formula: &Formula, options: &Options) -> Bounds {
    solver(formula, options).ask(&Question::default(), options).bounds
}

fn ratio(numerator: u64, denominator: u64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

fn pick(from: &[Lit], count: usize, random: &mut Random) -> Vec<Lit> {
    let one = |_| from.choose(random).map(|&lit| if random.random() { lit } else { !lit });
    (0..count).filter_map(one).collect()
}

/// Gates, groups and clauses over any variables, with cycles, repeats and outputs that come early.
fn tangled_formula(random: &mut Random) -> Formula {
    let count = random.random_range(1..=9);
    let mut formula = Formula::new(count);
    let lits: Vec<Lit> = (0..count).map(|index| Var::from_index(index).lit(true)).collect();
    for lit in &lits[..random.random_range(0..=count)] {
        formula.quantify(random_quantifier(random), [lit.var()]);
    }
    for _ in 0..random.random_range(0..6) {
        let some = pick(&lits, random.random_range(1..=4), random);
        match random.random_range(0..4) {
            0 => formula.add_gate(some[0], some[1..].iter().copied()),
            1 => formula.add_exactly_one(some),
            _ => formula.add_clause(some),
        }
    }
    formula
}

/// Builds a chain of groups over a few bits of state, as an encoder of games might.
struct Chain<'a> {
    formula: Formula,
    random: &'a mut Random,
    /// How often a forcing clause is spoilt, so that the proof about its selectors must fail.
    flaws: f64,
    /// How often a group is written as a sequential counter.
    counters: f64,
}

impl Chain<'_> {
    fn variable(&mut self, quantifier: Quantifier) -> Lit {
        let var = self.formula.new_var();
        self.formula.quantify(quantifier, [var]);
        var.lit(true)
    }

    fn and(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let output = self.variable(Quantifier::Exists);
        self.formula.add_gate(output, inputs);
        output
    }

    fn or<const N: usize>(&mut self, inputs: [Lit; N]) -> Lit {
        !self.and(inputs.map(|input| !input))
    }

    fn mix(&mut self, from: &[Lit]) -> Lit {
        let [a, b] = [0; 2].map(|_| {
            let inputs = pick(from, 2, self.random);
            self.and(inputs)
        });
        self.or([a, b])
    }

    fn force(&mut self, member: Lit, mut body: Vec<Lit>) {
        if self.random.random_bool(self.flaws) {
            let spoilt = body.swap_remove(self.random.random_range(0..body.len()));
            match self.random.random_range(0..3) {
                0 => return,
                1 => body.push(!spoilt),
                _ => {}
            }
        }
        self.formula.add_clause(body.into_iter().map(|lit| !lit).chain([member]));
    }

    fn group(&mut self, guards: &[Lit], ended: Lit) -> Vec<Lit> {
        let members: Vec<Lit> = guards.iter().map(|_| self.variable(Quantifier::Exists)).collect();
        members.iter().zip(guards).for_each(|(&m, &guard)| self.formula.add_clause([!m, guard]));
        if !self.random.random_bool(self.counters) {
            self.formula.add_exactly_one(members.iter().copied().chain([ended]));
            return members;
        }
        let mut sum = members[0];
        for &member in &members[1..] {
            self.formula.add_clause([!sum, !member]);
            let next = self.variable(Quantifier::Exists);
            self.formula.add_gate(!next, [!sum, !member]);
            sum = next;
        }
        members.iter().for_each(|&member| self.force(!member, vec![ended]));
        self.formula.add_clause([sum, ended]);
        members
    }

    fn adversary(&mut self, guards: &[Lit], ended: Lit) -> Vec<Lit> {
        let bits = [0; 2].map(|_| self.variable(Quantifier::ForAll));
        let members = self.group(guards, ended);
        for (number, (&member, &guard)) in members.iter().zip(guards).enumerate() {
            let code =
                (0..2).map(|bit| if number >> bit & 1 == 1 { bits[bit] } else { !bits[bit] });
            self.force(member, code.chain([guard, !ended]).collect());
        }
        members
    }

    /// Spells out each set of allowed members, which the paper's counter does not.
    fn dice(&mut self, guards: &[Lit], ended: Lit) -> Vec<Lit> {
        let third = [ratio(1, 3), ratio(3, 4), ratio(u64::MAX / 3 + 1, u64::MAX)];
        let third = third.choose(self.random).unwrap().clone();
        let [two, three] = [ratio(1, 2), third].map(|p| self.variable(Quantifier::Chance(p)));
        let members = self.group(guards, ended);
        for set in 0..1_u32 << guards.len() {
            let codes = match set.count_ones() {
                2 => vec![vec![two], vec![!two]],
                3 => vec![vec![three], vec![!three, two], vec![!three, !two]],
                _ => continue,
            };
            let is_in = |index: &usize| set >> index & 1 == 1;
            let pattern = (0..guards.len()).map(|i| if is_in(&i) { guards[i] } else { !guards[i] });
            for (index, code) in (0..guards.len()).filter(is_in).zip(codes) {
                self.force(members[index], pattern.clone().chain(code).chain([!ended]).collect());
            }
        }
        members
    }
}

fn layered_formula(random: &mut Random, steps: usize, flaws: f64) -> Formula {
    let mut chain = Chain { formula: Formula::new(0), random, flaws, counters: 0.1 };
    let always = chain.and([]);
    let (mut state, mut ended) = (vec![always, !always], !always);
    let mut tolls = Vec::new();
    for _ in 0..steps {
        let mut guards = vec![always; chain.random.random_range(2..=3)];
        for guard in &mut guards[1..] {
            *guard = if chain.random.random() { chain.mix(&state) } else { always };
        }
        let members = match chain.random.random_range(0..4) {
            0 => chain.group(&guards, ended),
            1 => chain.adversary(&guards, ended),
            _ => chain.dice(&guards, ended),
        };
        let inputs = [state, members].concat();
        state = (0..3).map(|_| chain.mix(&inputs)).collect();
        let [stop, bad] = [2, 2].map(|count| pick(&state, count, chain.random));
        let failure = bad.into_iter().map(|lit| !lit).chain([ended]).collect::<Vec<_>>();
        match chain.random.random_range(0..4) {
            0 => chain.formula.add_clause(failure),
            _ => tolls.push(failure),
        }
        let stop = chain.and(stop);
        ended = chain.or([ended, stop]);
    }
    for toll in tolls.into_iter().rev().take(3) {
        let p = ratio(chain.random.random_range(1..17), 17);
        let lucky = chain.variable(Quantifier::Chance(p));
        chain.formula.add_clause(toll.into_iter().chain([lucky]));
    }
    chain.formula
}

/// Returns the value.
fn check_both_forms(formula: &Formula, random: &mut Random, seed: u64) -> Bounds {
    let options = Options::new(Limits::none().with_memory(1 << 20));
    let expected = Bounds::exactly(brute_force(formula));
    assert_eq!(solve(formula, &options), expected, "seed {seed}");
    assert_eq!(solve(&as_clauses(formula, random), &options), expected, "seed {seed}, as clauses");
    expected
}

#[test]
fn any_formula_has_the_value_of_the_definition() {
    for seed in 0..3000 {
        let random = &mut Random::seed_from_u64(seed);
        check_both_forms(&tangled_formula(random), random, seed);
    }
}

#[test]
fn layered_formulas_have_the_value_of_the_definition() {
    let (mut recognised, mut fractions) = (0, 0);
    for seed in 0..400 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = layered_formula(random, 3, if seed % 2 == 0 { 0.0 } else { 0.1 });
        let expected = check_both_forms(&formula, random, seed);
        let structure = Structure::new(&formula, &[], &[], &Limits::none()).unwrap();
        recognised += usize::from(seed % 2 == 0 && structure.is_layered());
        fractions += usize::from(!expected.lower.is_integer());
    }
    assert!(recognised > 100 && fractions > 150, "{recognised} recognised, {fractions} fractions");
}

#[test]
fn every_pause_gives_true_bounds_and_every_demand_is_met() {
    let options = Options::new(Limits::none().with_memory(1 << 20));
    for seed in 0..100 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = layered_formula(random, 4, 0.0);
        let value = brute_force(&formula);
        let floor =
            [value.clone(), ratio(random.random_range(0..=10), 10)].choose(random).unwrap().clone();
        let demands = [Demand::UnlessBelow(floor), Demand::Exact];
        let mut solver = solver(&formula, &options);
        for demand in demands {
            let is_met = (0..100).any(|nodes| {
                let question =
                    Question { given: &[], demand: demand.clone(), max_nodes: Some(nodes) };
                let bounds = solver.ask(&question, &options).bounds;
                assert!(bounds.lower <= value && value <= bounds.upper, "seed {seed}");
                demand.is_met_by(&bounds)
            });
            assert!(is_met, "seed {seed}");
        }
    }
}

/// `steps` times, chance picks one of `width` bits to flip. Not all may end up set.
fn random_flips(width: usize, steps: usize) -> Formula {
    let random = &mut Random::seed_from_u64(0);
    let mut chain = Chain { formula: Formula::new(0), random, flaws: 0.0, counters: 0.0 };
    let never = !chain.and([]);
    let mut bits = vec![never; width];
    for _ in 0..steps {
        let chances = (2..=width as u64).map(|i| chain.variable(Quantifier::Chance(ratio(1, i))));
        let selectors: Vec<Lit> = [!never].into_iter().chain(chances.collect::<Vec<_>>()).collect();
        let members = chain.group(&vec![!never; width], never);
        for (index, (bit, member)) in bits.iter_mut().zip(members).enumerate() {
            let later = selectors[index + 1..].iter().map(|&selector| !selector);
            chain.force(member, later.chain([selectors[index]]).collect());
            let halves = [chain.and([*bit, !member]), chain.and([!*bit, member])];
            *bit = chain.or(halves);
        }
    }
    chain.formula.add_clause(bits.into_iter().map(|bit| !bit));
    chain.formula
}

/// The chance that `steps` flips leave all of `width` bits set, by counting how many are.
fn chance_of_all_set(width: usize, steps: usize) -> BigRational {
    let mut ways = vec![num_bigint::BigInt::ZERO; width + 1];
    ways[0] += 1;
    for _ in 0..steps {
        let from_fewer = |set: usize| set.checked_sub(1).map(|less| &ways[less] * (width - less));
        let from_more = |set: usize| ways.get(set + 1).map(|more| more * (set + 1));
        ways = (0..=width)
            .map(|set| from_fewer(set).into_iter().chain(from_more(set)).sum())
            .collect();
    }
    BigRational::new(ways[width].clone(), num_bigint::BigInt::from(width).pow(steps as u32))
}

fn assert_flips(width: usize, steps: usize, options: &Options) {
    let expected = BigRational::one() - chance_of_all_set(width, steps);
    assert_eq!(solve(&random_flips(width, steps), options), Bounds::exactly(expected));
}

#[test]
fn thousands_of_layers_fit_the_stack() {
    assert_flips(3, 5001, &Options::new(Limits::none()));
}

#[test]
fn a_group_and_a_key_can_be_wider_than_two_words() {
    let options = Options::new(Limits::none());
    let mut formula = random_flips(140, 2);
    // The last gate is the last bit's negation.
    formula.add_clause([Var::from_index(formula.var_count() - 1).lit(true)]);
    assert_eq!(solve(&formula, &options), Bounds::exactly(ratio(139 * 139 + 1, 140 * 140)));
}

#[test]
fn threads_and_eviction_leave_the_value_alone() {
    let nodes = |memory, threads| {
        let threads = NonZeroUsize::new(threads).unwrap();
        let options = Options { threads, ..Options::new(Limits::none().with_memory(memory)) };
        assert_flips(15, 15, &options);
        options.progress.nodes()
    };
    let (roomy, tight) = (nodes(1 << 30, 1), nodes(4_000_000, 1));
    assert!(roomy < tight, "{roomy} nodes with room, {tight} without");
    nodes(1 << 30, 3);
}

#[test]
fn a_cancelled_search_says_so() {
    let options = Options::new(Limits::none());
    let mut solver = solver(&random_flips(12, 18), &options);
    options.limits.cancel();
    let outcome = solver.ask(&Question::default(), &options);
    assert_eq!(
        (outcome.bounds, outcome.interrupted),
        (Bounds::unknown(), Some(Interrupted::Cancelled))
    );
}
