//! Holds both readers and the translation to the definition of stable models.

mod aspif;
mod text;
mod translation;

use num_rational::BigRational;

use super::{Head, Literal, Program, Source, read, translate};
use crate::support::Limits;
use crate::xssat::{Options, general};

/// Each set of atoms that is the least model of its own reduct, and breaks no constraint.
fn stable_models(program: &Program) -> Vec<u64> {
    assert!(program.atom_count() <= 18, "too many atoms to try every set");
    let has = |set: u64, literal: &Literal| set >> literal.atom().index() & 1 == 1;
    let is_stable = |&model: &u64| {
        let holds =
            |derived, l: &Literal| if l.is_positive() { has(derived, l) } else { !has(model, l) };
        let (mut derived, mut before) = (0, None);
        while before.replace(derived) != Some(derived) {
            for rule in &program.rules {
                if rule.body.iter().all(|literal| holds(derived, literal)) {
                    let atoms: u64 = rule.head.atoms().iter().map(|atom| 1 << atom.index()).sum();
                    derived |= match rule.head {
                        Head::Constraint => return false,
                        Head::ExactlyOne(_) if (atoms & model).count_ones() != 1 => return false,
                        Head::Normal(_) => atoms,
                        Head::Choice(_) | Head::ExactlyOne(_) => atoms & model,
                    };
                }
            }
            for rule in &program.weight_rules {
                let terms = rule.terms.iter().filter(|term| holds(derived, &term.literal));
                let reaches = terms.map(|term| term.weight).sum::<u64>() >= rule.bound;
                derived |= u64::from(reaches) << rule.head.index();
            }
        }
        derived == model
    };
    (0..1 << program.atom_count()).filter(is_stable).collect()
}

fn parsed(text: &str) -> Result<Program, String> {
    let source = Source { name: "f".into(), text: text.into() };
    read(&[source], &[], &Limits::none().with_memory(8 << 20)).map_err(|error| error.to_string())
}

/// The named atoms of each stable model, sorted, as in `a b | c`.
fn answers(text: &str) -> String {
    let program = parsed(text).unwrap();
    let answer = |model: u64| {
        let atoms = (0..program.atom_count()).filter(|index| model >> index & 1 == 1);
        let mut names: Vec<_> =
            atoms.filter_map(|index| program.name(super::Atom::from_index(index))).collect();
        names.sort_unstable();
        if names.is_empty() { "{}".to_owned() } else { names.join(" ") }
    };
    let mut answers: Vec<_> = stable_models(&program).into_iter().map(answer).collect();
    answers.sort_unstable();
    answers.join(" | ")
}

fn value(program: Program) -> BigRational {
    let formula = translate(program, &Limits::none()).unwrap();
    general::solve(&formula, &Options::new(Limits::none())).bounds.exact().unwrap().clone()
}

fn assert_errors(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let error = parsed(text).expect_err(text);
        assert!(error.starts_with(&format!("f: {expected}")), "{text:.80}: {error}");
    }
}
