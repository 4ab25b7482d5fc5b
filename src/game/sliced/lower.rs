//! Builds the gates for atoms of a ground game.
//!
//! A role makes exactly one move, so an OR over most of its moves is the NOT of an OR over the
//! rest. Frame rules ("any move that does not touch this cell") are of that kind, so ORs of moves
//! are kept as sets until a gate needs them.

use std::rc::Rc;

use hashbrown::HashMap;

use crate::circuit::{Circuit, Signal};
use crate::game::domain::Action;
use crate::game::ground::{AtomKind, GroundGame};
use crate::limits::{Interrupted, Limits};
use crate::logic::ground::{AtomId, Component, Lit};

/// Entries that all sets together may have. Past it, ORs of moves become gates at once.
const MAX_SET_ENTRIES: usize = 1 << 26;

/// An atom that holds if one of `moves` is made, or `otherwise` holds.
#[derive(Clone)]
struct MoveSet {
    moves: Rc<[Action]>,
    otherwise: Signal,
}

pub struct Lowering<'a> {
    ground: &'a GroundGame,
    limits: &'a Limits,
    signals: Vec<Option<Signal>>,
    sets: HashMap<AtomId, MoveSet>,
    set_entries: usize,
    does: Vec<Signal>,
    /// For each role, the actions whose signal is not false.
    possible: Vec<Vec<Action>>,
    /// Scratch space by action, all false between uses.
    marks: Vec<bool>,
}

impl<'a> Lowering<'a> {
    /// `state` has a signal for each fluent.
    pub fn new(ground: &'a GroundGame, state: &[Signal], limits: &'a Limits) -> Self {
        let mut signals = vec![None; ground.program().atom_count()];
        let inputs = [Signal::TRUE].iter().chain(state);
        signals.iter_mut().zip(inputs).for_each(|(place, &signal)| *place = Some(signal));
        let (sets, does, possible, marks) = Default::default();
        Self { ground, limits, signals, sets, set_entries: 0, does, possible, marks }
    }

    /// Gives a signal for each action, before any `next` is asked for. In the lanes that matter,
    /// exactly one of each role's must be set.
    pub fn set_moves(&mut self, does: Vec<Signal>) {
        let possible = |&role| {
            let actions = self.ground.action_range(role);
            actions.filter(|&action| does[action] != Signal::FALSE).map(Action::new).collect()
        };
        self.possible = self.ground.roles().iter().map(possible).collect();
        let first = 1 + self.ground.fluents().len();
        self.signals[first..]
            .iter_mut()
            .zip(&does)
            .for_each(|(place, &signal)| *place = Some(signal));
        (self.marks, self.does) = (vec![false; does.len()], does);
    }

    /// The signals of these literals. Each call reads the whole program, so ask for many at once.
    pub fn signals(
        &mut self,
        circuit: &mut Circuit,
        lits: impl Iterator<Item = Lit> + Clone,
    ) -> Result<Vec<Signal>, Interrupted> {
        let needed = self.needed(lits.clone());
        let mut work = 0;
        for component in self.ground.program().components() {
            let atoms = component.atoms().filter(|atom| needed[atom.index()]);
            if component.is_loop {
                self.add_loop(circuit, component, atoms.collect());
                self.limits.check()?;
                continue;
            }
            for atom in atoms {
                self.add_plain(circuit, atom);
                work += self.ground.program().operands(atom).len();
                if work > 1 << 13 {
                    self.limits.check_holding(self.ground.program().bytes() + circuit.bytes())?;
                    work = 0;
                }
            }
        }
        Ok(lits.map(|lit| self.signal(circuit, lit)).collect())
    }

    /// The atoms that `lits` depend on and that have no gates yet.
    fn needed(&self, lits: impl Iterator<Item = Lit>) -> Vec<bool> {
        let program = self.ground.program();
        let mut needed = vec![false; program.atom_count()];
        let need = |needed: &mut [bool], lit: Lit| {
            let atom = lit.atom();
            if !needed[atom.index()]
                && self.signals[atom.index()].is_none()
                && !self.sets.contains_key(&atom)
            {
                needed[atom.index()] = true;
            }
        };
        lits.for_each(|lit| need(&mut needed, lit));
        for component in program.components().iter().rev() {
            if component.is_loop && component.atoms().any(|atom| needed[atom.index()]) {
                component.atoms().for_each(|atom| needed[atom.index()] = true);
            }
            for atom in component.atoms().rev() {
                if needed[atom.index()] {
                    program.operands(atom).iter().for_each(|&lit| need(&mut needed, lit));
                }
            }
        }
        needed
    }

    fn signal(&mut self, circuit: &mut Circuit, lit: Lit) -> Signal {
        let atom = lit.atom();
        let signal = self.signals[atom.index()].unwrap_or_else(|| {
            let set = self.sets.get(&atom);
            set.map_or(Signal::FALSE, |set| self.any_of(circuit, set))
        });
        self.signals[atom.index()] = Some(signal);
        signal.negated_if(lit.is_negated())
    }

    fn any_of(&self, circuit: &mut Circuit, set: &MoveSet) -> Signal {
        let role = |action: &Action| self.ground.actions()[action.index()].role;
        let mut terms = vec![set.otherwise];
        for own in set.moves.chunk_by(|a, b| role(a) == role(b)) {
            let possible = &self.possible[role(&own[0]).index()];
            let does = |action: &Action| self.does[action.index()];
            if 2 * own.len() > possible.len() {
                let mut own = own.iter().peekable();
                let others = possible.iter().filter(|action| own.next_if_eq(action).is_none());
                terms.push(!circuit.or(others.map(does)));
            } else {
                terms.extend(own.iter().map(does));
            }
        }
        circuit.or(terms)
    }

    fn product(&mut self, circuit: &mut Circuit, body: &[Lit]) -> Signal {
        let signals: smallvec::SmallVec<[_; 8]> =
            body.iter().map(|&lit| self.signal(circuit, lit)).collect();
        circuit.and(signals)
    }

    fn add_plain(&mut self, circuit: &mut Circuit, atom: AtomId) {
        let (mut moves, mut terms) = (Vec::new(), smallvec::SmallVec::<[Signal; 8]>::new());
        for body in self.ground.program().rules(atom) {
            let term = self.gather_moves(body, &mut moves);
            terms.push(term.unwrap_or_else(|| self.product(circuit, body)));
        }
        let otherwise = circuit.or(terms);
        moves.iter().for_each(|action| self.marks[action.index()] = false);
        if moves.is_empty() || otherwise == Signal::TRUE {
            self.signals[atom.index()] = Some(otherwise);
        } else {
            moves.sort();
            self.set_entries += moves.len();
            self.sets.insert(atom, MoveSet { moves: moves.into(), otherwise });
        }
    }

    /// If the body is just a move or a set of them, adds those and returns what else makes it hold.
    fn gather_moves(&mut self, body: &[Lit], moves: &mut Vec<Action>) -> Option<Signal> {
        if self.does.is_empty() || self.set_entries > MAX_SET_ENTRIES {
            return None;
        }
        let is_true = |lit: &Lit| {
            self.signals[lit.atom().index()] == Some(Signal::constant(!lit.is_negated()))
        };
        let mut open = body.iter().filter(|lit| !is_true(lit));
        let lit = open.next().filter(|lit| !lit.is_negated() && open.next().is_none())?;
        let mut add = |action: Action| {
            if !std::mem::replace(&mut self.marks[action.index()], true) {
                moves.push(action);
            }
        };
        if let AtomKind::Does(action) = self.ground.kind(lit.atom()) {
            if self.does[action.index()] != Signal::FALSE {
                add(action);
            }
            return Some(Signal::FALSE);
        }
        let set = self.sets.get(&lit.atom())?;
        set.moves.iter().copied().for_each(add);
        Some(set.otherwise)
    }

    /// One sweep in order, with a row for each atom that is read before it is computed.
    fn add_loop(&mut self, circuit: &mut Circuit, component: &Component, atoms: Vec<AtomId>) {
        let program = self.ground.program();
        let mut rows = Vec::new();
        for &atom in &atoms {
            for read in program.operands(atom).iter().map(|lit| lit.atom()) {
                if component.contains(read) && self.signals[read.index()].is_none() {
                    let row = circuit.fresh_row();
                    self.signals[read.index()] = Some(circuit.input(row));
                    rows.push((row, read));
                }
            }
            let terms: Vec<_> =
                program.rules(atom).map(|body| self.product(circuit, body)).collect();
            self.signals[atom.index()] = Some(circuit.or(terms));
        }
        if !rows.is_empty() {
            let equations =
                rows.into_iter().map(|(row, atom)| (row, self.signal(circuit, atom.positive())));
            let equations = equations.collect();
            circuit.least_fixpoint(equations);
        }
    }
}
