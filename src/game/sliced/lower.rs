//! Builds the gates for atoms of a ground game.
//!
//! A role makes exactly one move, so an OR over most of its moves is the NOT of an OR over the
//! rest. Frame rules ("any move that does not touch this cell") are of that kind, so ORs of moves
//! are kept as sets until a gate needs them. And the move made is legal, so a rule that mentions
//! it need not test again what its legality requires.

use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::circuit::{Circuit, Signal};
use crate::game::domain::Action;
use crate::game::ground::{AtomKind, GroundGame};
use crate::logic::ground::{AtomId, Component, GroundProgram, Lit};
use crate::support::{Interrupted, Limits};

/// The most entries that all sets together may have. Beyond that, ORs of moves become gates at
/// once.
const MAX_SET_ENTRIES: usize = 1 << 26;

/// Bounds on the search for conditions that a move's legality implies.
const MAX_MOVES_COMPARED: usize = 16;
const IMPLICATION_STEPS: usize = 24;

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
    /// exactly one of each role's must be set, and be legal.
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
        let signals: SmallVec<[_; 8]> = body.iter().map(|&lit| self.signal(circuit, lit)).collect();
        circuit.and(signals)
    }

    fn add_plain(&mut self, circuit: &mut Circuit, atom: AtomId) {
        let (mut terms, mut guarded) = (SmallVec::<[Signal; 8]>::new(), Vec::new());
        for body in self.ground.program().rules(atom) {
            match self.split(circuit, body) {
                Some(split) => guarded.push(split),
                None => terms.push(self.product(circuit, body)),
            }
        }
        // Rules for different kinds of move often share their other conditions.
        guarded.sort_by_key(|&(guard, _)| guard);
        let mut unguarded = None;
        for group in guarded.chunk_by(|a, b| a.0 == b.0).filter(|group| group[0].0 != Signal::FALSE)
        {
            let set = self.union(circuit, group.iter().map(|&(_, moves)| moves));
            if group[0].0 == Signal::TRUE {
                terms.push(set.otherwise);
                unguarded = Some(set.moves).filter(|moves| !moves.is_empty());
            } else {
                let any = self.any_of(circuit, &set);
                terms.push(circuit.and([group[0].0, any]));
            }
        }
        let otherwise = circuit.or(terms);
        match unguarded {
            Some(moves) if otherwise != Signal::TRUE => {
                self.set_entries += moves.len();
                self.sets.insert(atom, MoveSet { moves, otherwise });
            }
            _ => self.signals[atom.index()] = Some(otherwise),
        }
    }

    /// The moves that an atom stands for, if it is a move or a set of them.
    fn moves_of(&self, atom: AtomId) -> Option<(&[Action], Signal)> {
        match self.ground.kind(atom) {
            AtomKind::Does(action) => {
                let possible = &self.possible[self.ground.actions()[action.index()].role.index()];
                let found =
                    possible.binary_search(&action).map_or(&[][..], |at| &possible[at..=at]);
                Some((found, Signal::FALSE))
            }
            _ => self.sets.get(&atom).map(|set| (&set.moves[..], set.otherwise)),
        }
    }

    /// A body that needs a move or one of a set, as the signal of its other conditions and that atom.
    fn split(&mut self, circuit: &mut Circuit, body: &[Lit]) -> Option<(Signal, AtomId)> {
        if self.does.is_empty() || self.set_entries > MAX_SET_ENTRIES {
            return None;
        }
        let positive = body.iter().filter(|lit| !lit.is_negated());
        let sets = positive.filter_map(|&lit| Some((lit, self.moves_of(lit.atom())?)));
        let (chosen, (moves, otherwise)) = sets.max_by_key(|(_, (moves, _))| moves.len())?;
        let mut others: SmallVec<[Lit; 8]> =
            body.iter().copied().filter(|&lit| lit != chosen).collect();
        if otherwise == Signal::FALSE && moves.len() <= MAX_MOVES_COMPARED {
            let is_given = |lit: Lit| moves.iter().all(|&action| self.is_required(action, lit));
            if others.iter().any(|&lit| is_given(!lit)) {
                return Some((Signal::FALSE, chosen.atom()));
            }
            others.retain(|lit| !is_given(*lit));
        }
        Some((self.product(circuit, &others), chosen.atom()))
    }

    /// Whether a short search shows that the action is legal only where `lit` holds.
    pub fn is_required(&self, action: Action, lit: Lit) -> bool {
        let legal = self.ground.actions()[action.index()].legal;
        implies(self.ground.program(), legal, lit, &mut { IMPLICATION_STEPS })
    }

    fn union(&mut self, circuit: &mut Circuit, atoms: impl Iterator<Item = AtomId>) -> MoveSet {
        let mut marks = std::mem::take(&mut self.marks);
        let (mut moves, mut otherwise) = (Vec::new(), SmallVec::<[Signal; 8]>::new());
        for (own, other) in atoms.filter_map(|atom| self.moves_of(atom)) {
            moves.extend(
                own.iter().filter(|action| !std::mem::replace(&mut marks[action.index()], true)),
            );
            otherwise.push(other);
        }
        moves.iter().for_each(|action: &Action| marks[action.index()] = false);
        self.marks = marks;
        moves.sort();
        MoveSet { moves: moves.into(), otherwise: circuit.or(otherwise) }
    }

    /// Builds one pass over a loop, to be repeated until nothing changes. An atom that is read
    /// before it is computed gets a row.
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

/// Whether each way to derive `premise` plainly needs `lit`. Gives up, with false, after `steps`.
fn implies(program: &GroundProgram, premise: Lit, lit: Lit, steps: &mut usize) -> bool {
    // An atom's operands come before it, except in loops, and there it is sound to give up.
    if premise == lit || premise.is_negated() || premise.atom() <= lit.atom() || *steps == 0 {
        return premise == lit;
    }
    *steps -= 1;
    let mut bodies = program.rules(premise.atom());
    bodies.len() > 0
        && bodies.all(|body| {
            body.contains(&lit) || body.iter().any(|&own| implies(program, own, lit, steps))
        })
}
