//! Builds the quantifier prefix from the facts `_exists(L,A)`, `_forall(L,A)` and
//! `_chance(L,P,Q,A)`, as clingo prints them. Lower levels `L` are further out.

use std::collections::BTreeMap;
use std::mem::discriminant;

use hashbrown::HashMap;
use num_rational::BigRational;

use super::{Atom, Program};
use crate::xssat::Quantifier;

pub fn is_quantifier(predicate: &str) -> bool {
    matches!(predicate, "_exists" | "_forall" | "_chance")
}

#[derive(Default)]
pub struct Declarations {
    levels: BTreeMap<i64, Vec<Declaration>>,
    /// For each quantified atom, the fact that says so.
    facts: HashMap<String, String>,
}

struct Declaration {
    quantifier: Quantifier,
    atom: Atom,
}

impl Declarations {
    /// Takes an atom of one of the three predicates. `atom_named` finds the atom that it is about.
    pub fn declare(
        &mut self,
        fact: &str,
        is_certain: bool,
        atom_named: impl FnOnce(&str) -> Atom,
    ) -> Result<(), String> {
        let shown = format!("{fact:.200}");
        let (level, quantifier, name) =
            parse(fact).map_err(|cause| format!("`{shown}` {cause}"))?;
        if !is_certain {
            return Err(format!("`{shown}` is not a fact: the prefix cannot depend on a choice"));
        }
        match self.facts.insert(name.into(), fact.into()) {
            Some(first) if first == fact => return Ok(()),
            Some(first) => {
                return Err(format!(
                    "`{name:.200}` is quantified twice: `{first:.200}`, `{shown}`"
                ));
            }
            None => {}
        }
        let level = self.levels.entry(level).or_default();
        if level.first().is_some_and(|d| discriminant(&d.quantifier) != discriminant(&quantifier)) {
            return Err(format!("`{shown}` shares its level with another kind of quantifier"));
        }
        level.push(Declaration { quantifier, atom: atom_named(name) });
        Ok(())
    }

    pub fn apply(self, program: &mut Program) {
        for Declaration { quantifier, atom } in self.levels.into_values().flatten() {
            program.quantify(quantifier, [atom]);
        }
    }
}

fn parse(fact: &str) -> Result<(i64, Quantifier, &str), &'static str> {
    const MALFORMED: &str = "is not `_exists(L,A)`, `_forall(L,A)` or `_chance(L,P,Q,A)`, \
                             with whole numbers L, P and Q and an atom A";
    let call = fact.strip_suffix(')').and_then(|fact| fact.split_once('('));
    let (predicate, mut rest) = call.ok_or(MALFORMED)?;
    let mut number = || -> Result<i64, &'static str> {
        let first;
        (first, rest) = rest.split_once(',').ok_or(MALFORMED)?;
        first.parse().map_err(|_| MALFORMED)
    };
    let level = number()?;
    let quantifier = match predicate {
        "_exists" => Quantifier::Exists,
        "_forall" => Quantifier::ForAll,
        _ => match (number()?, number()?) {
            (p @ 0.., q @ 1..) if p <= q => {
                Quantifier::Chance(BigRational::new(p.into(), q.into()))
            }
            _ => return Err("has a probability outside 0..1"),
        },
    };
    if is_one_atom(rest) { Ok((level, quantifier, rest)) } else { Err(MALFORMED) }
}

/// Whether the text is one atom, and not a number, a tuple or several arguments.
fn is_one_atom(text: &str) -> bool {
    let (mut depth, mut is_quoted, mut bytes) = (0i64, false, text.bytes());
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_quoted = !is_quoted,
            b'\\' => _ = bytes.next(),
            _ if is_quoted => {}
            b'(' => depth += 1,
            b')' => depth -= 1,
            b',' if depth == 0 => return false,
            _ => {}
        }
    }
    text.trim_start_matches(['-', '_']).starts_with(|first: char| first.is_ascii_lowercase())
}
