//! Random ground programs, with loops, choices and weights, keep their values when translated.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{parsed, stable_models, value};
use crate::sqasp::{Atom, Head, Program, WeightRule, Weighted, loops};
use crate::support::Limits;
use crate::xssat::definition::{random_quantifier, value_by_definition};

fn random_program(rng: &mut impl Rng) -> Program {
    let mut program = Program::default();
    let mut atoms: Vec<Atom> = (0..rng.random_range(2..=8)).map(|_| program.new_atom()).collect();
    let free = rng.random_range(0..=atoms.len() / 2);
    atoms[..free].iter().for_each(|&atom| program.add_rule(Head::Choice(atom), []));
    for _ in 0..rng.random_range(1..=2 * atoms.len()) {
        let (head, kind) = (*atoms[free..].choose(rng).unwrap(), rng.random_range(0..20));
        let mut body = Vec::new();
        for _ in 0..rng.random_range(1..=2) + 2 * usize::from(kind < 4) {
            let atom = atoms.choose(rng).unwrap();
            body.push(if rng.random_bool(0.8) { atom.positive() } else { atom.negative() });
        }
        match kind {
            0 => program.add_rule(Head::Constraint, body),
            1..4 => {
                let weigh = |literal| Weighted { literal, weight: rng.random_range(0..4) };
                let terms = body.into_iter().map(weigh).collect();
                program.weight_rules.push(WeightRule {
                    head,
                    bound: rng.random_range(0..6),
                    terms,
                });
            }
            4..6 => {
                let count = rng.random_range(1..4);
                program.add_rule(
                    Head::ExactlyOne(atoms.choose_multiple(rng, count).copied().collect()),
                    body,
                );
            }
            6..9 => program.add_rule(Head::Choice(head), body),
            _ => program.add_rule(Head::Normal(head), body),
        }
    }
    atoms.shuffle(rng);
    for &atom in &atoms[..rng.random_range(1..=atoms.len())] {
        program.quantify(random_quantifier(rng), [atom]);
    }
    program
}

#[test]
fn random_programs_have_their_defined_values() {
    let mut fractional_with_loops = 0;
    for seed in 0..2000 {
        let program = random_program(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let prefix = program.prefix.iter().flat_map(|block| {
            block.atoms.iter().map(|atom| (block.quantifier.clone(), atom.index()))
        });
        let expected = value_by_definition(&prefix.collect::<Vec<_>>(), &stable_models(&program));
        let has_loop = !loops::find_loops(&program, &Limits::none()).unwrap().is_empty();
        fractional_with_loops += usize::from(has_loop && !expected.is_integer());
        assert_eq!(value(program.clone()), expected, "seed {seed}:\n{program}");
    }
    assert!(fractional_with_loops > 500, "only {fractional_with_loops}");
}

#[test]
fn reachability_over_unreliable_links() {
    // Two terminals joined by a bridge network whose five links each work half of the time.
    let bridge = "
        link(s,a; s,b; a,b; a,t; b,t).
        { up(X,Y) } :- link(X,Y).   _chance(1,1,2,up(X,Y)) :- link(X,Y).
        reach(s).   reach(Y) :- reach(X), up(X,Y).   reach(X) :- reach(Y), up(X,Y).
        :- not reach(t).";
    assert_eq!(value(parsed(bridge).unwrap()).to_string(), "1/2");
}

#[test]
fn a_ring_takes_two_rounds_however_long() {
    let ring = "{ p(0) }. p((X+1)\\1000) :- p(X).";
    let mut program = parsed(ring).unwrap();
    loops::unroll(&mut program, &Limits::none()).unwrap();
    assert!(program.rules.len() <= 2010, "{} rules", program.rules.len());
    assert!(loops::find_loops(&program, &Limits::none()).unwrap().is_empty());
}
