//! Folds constants, merges atoms that have the same rules, and renumbers in dependency order.

use super::limit_check::LimitCheck;
use super::propositional::{AtomId, Definitions, GroundProgram, Lit};
use crate::logic::graph::strong_components;
use crate::support::{Interrupted, Lists};

use crate::logic::term::Terms;

/// Why a program was not grounded.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum GroundError {
    #[error("`{atom}` may depend on its own negation")]
    Unstratified { atom: String },
    #[error("set-up did not finish")]
    Interrupted(#[from] Interrupted),
}

/// Unused atoms do no harm, and in a larger program dropping them costs more than it saves.
const MAX_SIZE_TIDIED: usize = 1 << 20;

pub(super) fn simplify(
    mut program: GroundProgram,
    outputs: &mut [Lit],
    terms: &Terms,
    limits: &mut LimitCheck,
) -> Result<GroundProgram, GroundError> {
    // Folding can break a loop apart, or leave atoms unused; the next pass sees that.
    loop {
        let simpler = Simplifier::run(&program, outputs, limits)?;
        let has_loops = simpler.components().iter().any(|component| component.is_loop);
        let gain = program.size() - simpler.size();
        program = simpler;
        if gain == 0
            || !has_loops && (gain < program.size() / 8 || program.size() > MAX_SIZE_TIDIED)
        {
            break;
        }
    }
    for component in program.components().iter().filter(|component| component.is_loop) {
        let mut operands = component.atoms().flat_map(|atom| program.operands(atom));
        if let Some(lit) = operands.find(|lit| lit.is_negated() && component.contains(lit.atom())) {
            let named = [lit.atom()].into_iter().chain(component.atoms());
            let term = named.into_iter().find_map(|atom| program.term(atom, terms));
            let show =
                |term| terms.print(term, |text, symbol, _| text.push_str(terms.name(symbol)));
            return Err(GroundError::Unstratified { atom: term.map(show).unwrap_or_default() });
        }
    }
    Ok(program)
}

struct Simplifier<'a> {
    old: &'a GroundProgram,
    new: GroundProgram,
    /// What each old atom has become. None if it has not been reached, or its loop is being
    /// rewritten.
    image: Vec<Option<Lit>>,
    known: Definitions,
    bodies: Lists<Lit>,
    body: Vec<Lit>,
}

impl<'a> Simplifier<'a> {
    fn run(
        old: &'a GroundProgram,
        outputs: &mut [Lit],
        limits: &mut LimitCheck,
    ) -> Result<GroundProgram, Interrupted> {
        let (known, bodies, body) = Default::default();
        let image = vec![None; old.atom_count()];
        let mut pass = Self { old, new: GroundProgram::new(), image, known, bodies, body };
        pass.image[0] = Some(Lit::TRUE);
        pass.new.input_count = old.input_count;
        for input in 1..=old.input_count {
            pass.image[input] = Some(pass.new.add_atom(old.name(AtomId::new(input))).positive());
        }
        let uses = |atom| old.operands(AtomId::new(atom)).iter().map(|lit| lit.atom().index());
        let roots = outputs.iter().map(|lit| lit.atom().index());
        let mut result = Ok(());
        strong_components(old.atom_count(), roots, uses, |members| {
            if result.is_ok() {
                result = pass.component(members, limits);
            }
        });
        result?;
        outputs.iter_mut().for_each(|output| *output = pass.map(*output).unwrap_or(Lit::FALSE));
        Ok(pass.new)
    }

    fn map(&self, lit: Lit) -> Option<Lit> {
        Some(self.image[lit.atom().index()]?.negated_if(lit.is_negated()))
    }

    fn component(&mut self, members: &[usize], limits: &mut LimitCheck) -> Result<(), Interrupted> {
        limits.tick(|| self.old.bytes() + self.new.bytes() + 32 * self.image.len())?;
        let first = self.new.atom_count();
        let operands = self.old.operands(AtomId::new(members[0]));
        let is_loop = members.len() > 1 || operands.iter().any(|l| l.atom().index() == members[0]);
        if is_loop {
            self.add_loop(members, limits)?;
        } else if members[0] > self.old.input_count {
            self.image[members[0]] = Some(self.add_plain(AtomId::new(members[0])));
        } else {
            return Ok(());
        }
        self.new.close_component(first, is_loop);
        Ok(())
    }

    /// Rewrites the atom's bodies into `self.bodies`, without those that are false or need the
    /// atom.
    fn rewrite(&mut self, atom: AtomId) {
        let itself = self.image[atom.index()];
        self.bodies.truncate(0);
        for old in self.old.rules(atom) {
            let mut body = std::mem::take(&mut self.body);
            body.clear();
            body.extend(
                old.iter().filter_map(|&lit| self.map(lit)).filter(|&lit| lit != Lit::TRUE),
            );
            body.sort_unstable();
            body.dedup();
            let is_useless = body.first() == Some(&Lit::FALSE)
                || body.windows(2).any(|pair| pair[0] == !pair[1])
                || itself.is_some_and(|lit| body.contains(&lit));
            if !is_useless {
                self.bodies.push(body.iter().copied());
            }
            self.body = body;
        }
    }

    fn add_plain(&mut self, atom: AtomId) -> Lit {
        self.rewrite(atom);
        let mut bodies: smallvec::SmallVec<[&[Lit]; 8]> = self.bodies.iter().collect();
        bodies.sort_unstable();
        bodies.dedup();
        match bodies[..] {
            [] => return Lit::FALSE,
            [[], ..] => return Lit::TRUE,
            [&[only]] => return only,
            _ => {}
        }
        self.new
            .find_or_define(&mut self.known, self.old.name(atom), bodies.iter().copied())
            .positive()
    }

    fn add_loop(&mut self, members: &[usize], limits: &mut LimitCheck) -> Result<(), Interrupted> {
        while self.decide_well_founded(members, limits)? {}
        let open: Vec<_> = members.iter().filter(|&&atom| self.image[atom].is_none()).collect();
        let added: Vec<_> =
            open.iter().map(|&&atom| self.new.add_atom(self.old.name(AtomId::new(atom)))).collect();
        open.iter()
            .zip(&added)
            .for_each(|(&&atom, added)| self.image[atom] = Some(added.positive()));
        for (&atom, added) in open.into_iter().zip(added) {
            self.rewrite(AtomId::new(atom));
            self.new.define(added, self.bodies.iter());
        }
        Ok(())
    }

    /// One round of the well-founded semantics: atoms with a true body are true, and those with no
    /// support from outside the loop are false. Returns whether any was decided.
    fn decide_well_founded(
        &mut self,
        members: &[usize],
        limits: &mut LimitCheck,
    ) -> Result<bool, Interrupted> {
        let mut supported = hashbrown::HashSet::new();
        let (mut decided, mut changed) = (false, true);
        while std::mem::take(&mut changed) {
            for &atom in members {
                limits.tick(|| 0)?;
                if self.image[atom].is_some() {
                    continue;
                }
                let mut bodies = self.old.rules(AtomId::new(atom));
                let may_hold = |&lit: &Lit| match self.map(lit) {
                    Some(image) => image != Lit::FALSE,
                    None => lit.is_negated() || supported.contains(&lit.atom().index()),
                };
                if bodies.clone().any(|body| body.iter().all(|&l| self.map(l) == Some(Lit::TRUE))) {
                    self.image[atom] = Some(Lit::TRUE);
                    (decided, changed) = (true, true);
                } else if !supported.contains(&atom) && bodies.any(|body| body.iter().all(may_hold))
                {
                    supported.insert(atom);
                    changed = true;
                }
            }
        }
        for &atom in members.iter().filter(|atom| !supported.contains(*atom)) {
            decided |= self.image[atom].is_none();
            self.image[atom].get_or_insert(Lit::FALSE);
        }
        Ok(decided)
    }
}
