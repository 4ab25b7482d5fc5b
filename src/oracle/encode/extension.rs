//! The temporal extension: a copy of the ground game's rules for each time step.
//!
//! Only the current step's atoms are kept. The game's own relations are written `holds(A,t)`, so
//! they cannot collide with `ended`, `count` and the encoding's other helpers.

use super::draft::{Draft, Truth};
use super::names;
use crate::game::{Action, AtomKind, FluentId, Game, GroundGame, Role};
use crate::logic::ground::{AtomId, Component, Lit};
use crate::support::Interrupted;

/// When in a step an atom can be evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    BeforeMoves,
    AfterMoves,
}

pub struct Extension<'a> {
    game: &'a Game,
    ground: &'a GroundGame,
    /// `None` for an atom that only the other roles' goals need.
    phases: Vec<Option<Phase>>,
    truths: Vec<Truth>,
}

impl<'a> Extension<'a> {
    /// No fluent holds at first.
    pub fn new(game: &'a Game, ground: &'a GroundGame, role: Role) -> Self {
        let mut truths = vec![Truth::FALSE; ground.program().atom_count()];
        truths[Lit::TRUE.atom().index()] = Truth::TRUE;
        Self { game, ground, phases: phases(ground, role), truths }
    }

    pub fn set_fluent(&mut self, fluent: FluentId, truth: Truth) {
        self.truths[self.ground.holds(fluent).atom().index()] = truth;
    }

    pub fn truth(&self, lit: Lit) -> Truth {
        let truth = self.truths[lit.atom().index()];
        if lit.is_negated() { !truth } else { truth }
    }

    pub fn set_does(&mut self, action: usize, truth: Truth) {
        self.truths[self.ground.does(Action::new(action)).atom().index()] = truth;
    }

    /// `next(F)` at time `t` is `true(F)` at `t + 1`.
    pub fn advance(&mut self, draft: &mut Draft, t: usize) {
        let next = self.ground.fluents().iter().map(|info| {
            let name = || Some(format!("true({},{})", names::term(self.game, info.fluent), t + 1));
            draft.define(name, [[self.truth(info.next)]])
        });
        let next: Vec<Truth> = next.collect();
        for (at, truth) in next.into_iter().enumerate() {
            self.set_fluent(FluentId::new(at), truth);
        }
    }

    /// Adds the rules of one phase at time `t`.
    pub fn copy(&mut self, draft: &mut Draft, phase: Phase, t: usize) -> Result<(), Interrupted> {
        let program = self.ground.program();
        for component in program.components() {
            if component.is_loop {
                if component.atoms().any(|atom| self.phases[atom.index()] == Some(phase)) {
                    self.copy_loop(draft, component, t)?;
                }
                continue;
            }
            for atom in component.atoms() {
                if self.phases[atom.index()] == Some(phase) {
                    draft.poll()?;
                    let bodies =
                        program.rules(atom).map(|body| body.iter().map(|&l| self.truth(l)));
                    self.truths[atom.index()] = draft.define(|| self.name(atom, t), bodies);
                }
            }
        }
        Ok(())
    }

    /// The atoms of a positive loop stay open if they follow when all open inputs are favourable,
    /// but not when none is.
    fn copy_loop(
        &mut self,
        draft: &mut Draft,
        group: &Component,
        t: usize,
    ) -> Result<(), Interrupted> {
        let possible = self.fixpoint(draft, group, |truth| truth != Truth::FALSE)?;
        let certain = self.fixpoint(draft, group, |truth| truth == Truth::TRUE)?;
        let mut open = Vec::new();
        for (place, atom) in group.atoms().enumerate() {
            self.truths[atom.index()] = if possible[place] == certain[place] {
                Truth::Known(certain[place])
            } else {
                let head = draft.derived(|| self.name(atom, t));
                open.push((atom, head));
                head.into()
            };
        }
        for &(atom, head) in &open {
            for body in self.ground.program().rules(atom) {
                draft.derive(head, body.iter().map(|&lit| self.truth(lit)));
            }
        }
        draft.join(&open.iter().map(|&(_, head)| head).collect::<Vec<_>>());
        Ok(())
    }

    /// For each atom of the loop, whether it follows from the outside literals that `holds` accepts.
    fn fixpoint(
        &self,
        draft: &mut Draft,
        group: &Component,
        holds: impl Fn(Truth) -> bool,
    ) -> Result<Vec<bool>, Interrupted> {
        let first = group.atoms().next().map_or(0, AtomId::index);
        let mut follows = vec![false; group.atoms().len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (place, atom) in group.atoms().enumerate() {
                draft.poll()?;
                let is_met = |&lit: &Lit| match group.contains(lit.atom()) {
                    true => follows[lit.atom().index() - first],
                    false => holds(self.truth(lit)),
                };
                if !follows[place]
                    && self.ground.program().rules(atom).any(|b| b.iter().all(is_met))
                {
                    (follows[place], changed) = (true, true);
                }
            }
        }
        Ok(follows)
    }

    fn name(&self, atom: AtomId, t: usize) -> Option<String> {
        Some(format!("holds({},{t})", names::term(self.game, self.ground.term(atom)?)))
    }
}

/// The atoms of a loop share one phase.
fn phases(ground: &GroundGame, role: Role) -> Vec<Option<Phase>> {
    let program = ground.program();
    let atoms = (0..program.atom_count()).map(AtomId::new);
    let mut is_late: Vec<bool> =
        atoms.map(|a| matches!(ground.kind(a), AtomKind::Does(_))).collect();
    let units = || {
        program.components().iter().flat_map(|component| {
            let atoms: Vec<AtomId> = component.atoms().collect();
            let size = if component.is_loop { atoms.len() } else { 1 };
            (0..atoms.len()).step_by(size).map(move |i| atoms[i].index()..atoms[i].index() + size)
        })
    };
    let operands = |unit: std::ops::Range<usize>| {
        unit.flat_map(|atom| program.operands(AtomId::new(atom))).map(|lit| lit.atom().index())
    };
    for unit in units() {
        let late = operands(unit.clone()).any(|operand| is_late[operand]);
        is_late[unit].fill(late);
    }
    let mut is_needed = vec![false; is_late.len()];
    let roots = (ground.fluents().iter().map(|fluent| fluent.next))
        .chain(ground.actions().iter().map(|action| action.legal))
        .chain(ground.goals(role).iter().map(|goal| goal.holds))
        .chain([ground.terminal()]);
    roots.for_each(|root| is_needed[root.atom().index()] = true);
    for unit in units().rev() {
        if is_needed[unit.clone()].contains(&true) {
            operands(unit).for_each(|operand| is_needed[operand] = true);
        }
    }
    let phase = |late| if late { Phase::AfterMoves } else { Phase::BeforeMoves };
    is_needed.into_iter().zip(is_late).map(|(needed, late)| needed.then(|| phase(late))).collect()
}
