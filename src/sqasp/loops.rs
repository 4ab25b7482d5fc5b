//! Makes a program tight, so that its completion has its stable models and no others.
//!
//! The atoms of a positive loop hold only if they can be derived from outside it. So the derivation
//! is written out, in rounds of fresh atoms that start from nothing; the loop's own atoms are the
//! last round. A round visits the atoms in depth-first order and uses its own results, so only an
//! atom that is read before its turn can call for one more round. A loop without negation or
//! choice becomes a plain circuit, and each stable model extends to the new atoms in one way.

use std::iter::once;

use hashbrown::HashMap;

use super::{Atom, Head, Literal, Program, Rule};
use crate::logic::strong_components;
use crate::support::{Interrupted, Limits, Lists};

/// The atoms of one strongly connected component, and the bodies that derive each.
struct Loop {
    atoms: Vec<Atom>,
    bodies: Vec<Vec<Vec<Literal>>>,
}

/// An atom's loop, and its turn within a round.
#[derive(Clone, Copy)]
struct Seat {
    component: usize,
    turn: usize,
}

/// Leaves a tight program as it is. Weight rules must have been normalised.
pub fn unroll(program: &mut Program, limits: &Limits) -> Result<(), Interrupted> {
    let (mut loops, mut seats) = (Vec::new(), HashMap::new());
    for atoms in find_loops(program, limits)? {
        let seat = |(turn, &atom)| (atom, Seat { component: loops.len(), turn });
        seats.extend(atoms.iter().enumerate().map(seat));
        loops.push(Loop { bodies: vec![Vec::new(); atoms.len()], atoms });
    }
    if loops.is_empty() {
        return Ok(());
    }
    for rule in std::mem::take(&mut program.rules) {
        if rule.head.atoms().iter().any(|atom| seats.contains_key(atom)) {
            take_over(rule, program, &mut loops, &seats);
        } else {
            program.rules.push(rule);
        }
    }
    for (component, own) in loops.iter().enumerate() {
        let turn_of = |literal: &Literal| {
            let seat = seats.get(&literal.atom()).filter(|seat| seat.component == component);
            seat.filter(|_| literal.is_positive()).map(|seat| seat.turn)
        };
        own.write_rounds(turn_of, program, limits)?;
    }
    Ok(())
}

/// Each positive loop's atoms, with an atom after those that it reads wherever a cycle allows.
pub fn find_loops(program: &Program, limits: &Limits) -> Result<Vec<Vec<Atom>>, Interrupted> {
    let edges: usize = program.rules.iter().map(|r| r.head.atoms().len() * r.body.len()).sum();
    limits.check_holding(edges * size_of::<Atom>())?;
    let normal = program.rules.iter().flat_map(|rule| {
        rule.head.atoms().iter().flat_map(|&head| rule.body.iter().map(move |&lit| (head, lit)))
    });
    let weighted = program
        .weight_rules
        .iter()
        .flat_map(|rule| rule.terms.iter().map(|t| (rule.head, t.literal)));
    let edges = normal.chain(weighted).filter(|(_, literal)| literal.is_positive());
    let edges = edges.map(|(head, literal)| (head.index(), literal.atom()));
    let reads = Lists::grouped(program.atom_count(), edges);
    let successors = |atom: usize| reads[atom].iter().map(|atom| atom.index());
    let mut loops = Vec::new();
    strong_components(reads.len(), 0..reads.len(), successors, |atoms| {
        if atoms.len() > 1 || successors(atoms[0]).any(|read| read == atoms[0]) {
            loops.push(atoms.iter().map(|&atom| Atom::from_index(atom)).collect());
        }
    });
    Ok(loops)
}

/// Hands a rule to the loops that its head is in, as normal rules.
fn take_over(rule: Rule, program: &mut Program, loops: &mut [Loop], seats: &HashMap<Atom, Seat>) {
    for &atom in rule.head.atoms() {
        let mut body = rule.body.to_vec();
        let Some(seat) = seats.get(&atom) else {
            program.add_rule(Head::Choice(atom), body);
            continue;
        };
        if !matches!(rule.head, Head::Normal(_)) {
            // `{a} :- B` is `a :- B, not not a`.
            let declined = program.new_atom();
            program.add_rule(Head::Normal(declined), [atom.negative()]);
            body.push(declined.negative());
        }
        loops[seat.component].bodies[seat.turn].push(body);
    }
    if let Head::ExactlyOne(atoms) = &rule.head {
        // The bounds remain, on a choice of fresh atoms that must agree with these.
        let copies: Box<[Atom]> = atoms.iter().map(|_| program.new_atom()).collect();
        for (atom, copy) in atoms.iter().zip(&copies) {
            program.add_rule(Head::Constraint, [copy.positive(), atom.negative()]);
            let missed = [atom.positive(), copy.negative()];
            program.add_rule(Head::Constraint, rule.body.iter().copied().chain(missed));
        }
        program.add_rule(Head::ExactlyOne(copies), rule.body);
    }
}

impl Loop {
    /// `turn_of` gives the turn of a literal that is a positive atom of this loop.
    fn write_rounds(
        &self,
        turn_of: impl Fn(&Literal) -> Option<usize>,
        program: &mut Program,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        let mut is_read_early = vec![false; self.atoms.len()];
        for (turn, bodies) in self.bodies.iter().enumerate() {
            let read = bodies.iter().flatten().filter_map(&turn_of);
            read.filter(|&other| other > turn).for_each(|other| is_read_early[other] = true);
        }
        let extra_rounds = is_read_early.iter().filter(|&&early| early).count();
        let mut latest: Vec<Option<Atom>> = vec![None; self.atoms.len()];
        let mut bytes = program.rules.len() * size_of::<Rule>();
        for is_last in std::iter::repeat_n(false, extra_rounds).chain(once(true)) {
            for (turn, bodies) in self.bodies.iter().enumerate() {
                limits.check_holding(4 * bytes)?;
                let mut head = is_last.then_some(self.atoms[turn]);
                for body in bodies {
                    let staged = body.iter().map(|literal| match turn_of(literal) {
                        None => Some(*literal),
                        Some(other) => latest[other].filter(|_| other != turn).map(Atom::positive),
                    });
                    if let Some(staged) = staged.collect::<Option<Vec<_>>>() {
                        bytes += size_of::<Rule>() + size_of_val(&staged[..]);
                        let head = *head.get_or_insert_with(|| program.new_atom());
                        program.add_rule(Head::Normal(head), staged);
                    }
                }
                latest[turn] = head;
            }
        }
        Ok(())
    }
}
