//! Circuits that say, of every move at once, whether it wins this turn, and whether it loses on
//! the spot or lets another role win in the next. These are the decisive and anti-decisive moves of
//! Teytaud and Teytaud, "On the Huge Benefit of Decisive Moves in Monte-Carlo Tree Search
//! Algorithms".
//!
//! A turn is one move, or two where a role moves twice running, as when it places a stone and then
//! turns the board. Each move is put into the rules as a constant, which leaves most fluents as
//! they were. Only the endings that it changes need gates, and hashing shares the rest between
//! moves. The other roles are taken to do nothing meanwhile, so this suits turn-taking games.

use std::collections::BTreeMap;

use crate::circuit::{Circuit, RowId, Signal};
use crate::game::{Action, FluentId, GroundGame, Lowering, Phase, Role};
use crate::learn::endings::Ending;
use crate::support::{Interrupted, Limits};

/// A circuit with more operands than this would slow playouts too much, and is given up.
const MOST_OPERANDS: usize = 1 << 19;

pub struct DecisiveMoves<'a> {
    ground: &'a GroundGame,
    endings: &'a [Ending],
    limits: &'a Limits,
    /// The ways to win by the second move of a turn.
    follow_ups: Vec<Threat<'a>>,
    /// The ways to win by a whole turn.
    threats: Vec<Threat<'a>>,
}

/// A circuit for the states of one phase, and its signal that the role can win.
struct Threat<'a> {
    phase: &'a Phase,
    role: Role,
    circuit: Circuit,
    can_win: Signal,
}

impl Threat<'_> {
    /// Whether `state` is in the phase, and the role can win there.
    fn stands(&self, circuit: &mut Circuit, state: &[Signal]) -> Signal {
        let condition = self.phase.condition.iter();
        let fits = circuit.and(condition.map(|&(at, value)| state[at.index()].negated_if(!value)));
        if fits == Signal::FALSE {
            return fits;
        }
        let can_win = circuit.substitute(&self.circuit, state, self.can_win);
        circuit.and([fits, can_win])
    }
}

impl<'a> DecisiveMoves<'a> {
    pub fn new(
        ground: &'a GroundGame,
        phases: &'a [Phase],
        endings: &'a [Ending],
        limits: &'a Limits,
    ) -> Result<Self, Interrupted> {
        let mut decisive = Self { ground, endings, limits, follow_ups: vec![], threats: vec![] };
        let choices = || {
            phases.iter().flat_map(|phase| phase.choosers.iter().map(move |&role| (phase, role)))
        };
        let seconds = choices().filter(|&(phase, role)| {
            let leads_here = |first: &Phase| first.choosers == [role] && first.leads_to(phase);
            !phase.condition.is_empty() && phase.choosers == [role] && phases.iter().any(leads_here)
        });
        let threat = |(phase, role)| decisive.threat(phase, role);
        decisive.follow_ups = seconds.map(threat).collect::<Result<_, _>>()?;
        let threat = |(phase, role)| decisive.threat(phase, role);
        decisive.threats = choices().map(threat).collect::<Result<_, _>>()?;
        Ok(decisive)
    }

    /// Builds the circuit for one role in one phase. Its rows are the state, then whether each of
    /// the role's actions wins, then whether each is safe. There is none if it would be too large,
    /// or would treat all actions alike.
    pub fn of(&self, phase: &Phase, role: Role) -> Result<Option<Circuit>, Interrupted> {
        let actions = &phase.actions[role.index()];
        let (mut circuit, state) = self.start(phase, 2 * actions.len());
        let mut outputs = Vec::new();
        for (at, &action) in actions.iter().enumerate() {
            let next = self.after(&mut circuit, &state, action)?;
            let wins = self.wins(&mut circuit, &state, &next, role);
            let mut dangers = vec![self.completes(&mut circuit, &state, &next, |won| won != role)];
            for threat in self.threats.iter().filter(|threat| threat.role != role) {
                dangers.push(threat.stands(&mut circuit, &next));
            }
            let is_safe = !circuit.or(dangers);
            circuit.write(RowId::new(state.len() + at), wins);
            circuit.write(RowId::new(state.len() + actions.len() + at), is_safe);
            outputs.push((wins, is_safe));
            if circuit.size() > MOST_OPERANDS {
                return Ok(None);
            }
        }
        Ok(outputs.windows(2).any(|pair| pair[0] != pair[1]).then_some(circuit))
    }

    /// A circuit with a row for each fluent and `outputs` more, and the fluents' signals.
    fn start(&self, phase: &Phase, outputs: usize) -> (Circuit, Vec<Signal>) {
        let fluents = self.ground.fluents().len();
        let mut circuit = Circuit::new(fluents + outputs);
        let mut state: Vec<_> = (0..fluents).map(|row| circuit.input(RowId::new(row))).collect();
        for &(fluent, value) in &phase.condition {
            state[fluent.index()] = Signal::constant(value);
        }
        (circuit, state)
    }

    /// Builds the test of whether the role can win in this phase, with the follow-ups known so far.
    fn threat(&self, phase: &'a Phase, role: Role) -> Result<Threat<'a>, Interrupted> {
        let (mut circuit, state) = self.start(phase, 0);
        let actions = &phase.actions[role.index()];
        let legal = actions.iter().map(|action| self.ground.actions()[action.index()].legal);
        let legal = Lowering::new(self.ground, &state, self.limits).signals(&mut circuit, legal)?;
        let mut ways = Vec::new();
        for (&action, legal) in actions.iter().zip(legal) {
            if circuit.size() <= MOST_OPERANDS {
                let next = self.after(&mut circuit, &state, action)?;
                let wins = self.wins(&mut circuit, &state, &next, role);
                ways.push(circuit.and([legal, wins]));
            }
        }
        let can_win = circuit.or(ways);
        Ok(Threat { phase, role, circuit, can_win })
    }

    /// Whether the role's move from `state` to `next` wins, or leaves it a follow-up that does.
    fn wins(&self, circuit: &mut Circuit, state: &[Signal], next: &[Signal], role: Role) -> Signal {
        let mut ways = vec![self.completes(circuit, state, next, |winner| winner == role)];
        for follow_up in self.follow_ups.iter().filter(|follow_up| follow_up.role == role) {
            ways.push(follow_up.stands(circuit, next));
        }
        circuit.or(ways)
    }

    /// The fluents after this action alone, where it is legal.
    fn after(
        &self,
        circuit: &mut Circuit,
        state: &[Signal],
        action: Action,
    ) -> Result<Vec<Signal>, Interrupted> {
        let mut lowering = Lowering::new(self.ground, state, self.limits);
        let actions = 0..self.ground.actions().len();
        lowering
            .set_moves(actions.map(|other| Signal::constant(other == action.index())).collect());
        let fluents = self.ground.fluents().iter();
        let mut next = lowering.signals(circuit, fluents.map(|fluent| fluent.next))?;
        // A fluent that had to have its new value for the move to be legal has not changed. Keeping
        // its signal, and not the constant, lets the gates that read it be shared between moves.
        for (at, (next, &before)) in next.iter_mut().zip(state).enumerate() {
            let holds = self.ground.holds(FluentId::new(at));
            let is_required = |value: bool| lowering.is_required(action, holds.negated_if(!value));
            if next.as_constant().is_some_and(is_required) {
                *next = before;
            }
        }
        Ok(next)
    }

    /// Whether going from `state`, in which the game is not over, to `next` completes an ending.
    fn completes(
        &self,
        circuit: &mut Circuit,
        state: &[Signal],
        next: &[Signal],
        counts: impl Fn(Role) -> bool,
    ) -> Signal {
        // The endings are grouped by the part that the move changes, so that the test of whether
        // the rest is in place is built only once for each changed fluent.
        let mut groups = BTreeMap::<Signal, Vec<Signal>>::new();
        for Ending { pattern, .. } in self.endings.iter().filter(|ending| counts(ending.winner)) {
            let part = |is_changed: bool| {
                let literals = pattern.iter().map(|&(fluent, value)| (fluent.index(), value));
                let literals =
                    literals.filter(move |&(at, _)| (next[at] != state[at]) == is_changed);
                literals.map(|(at, value)| next[at].negated_if(!value))
            };
            if part(true).next().is_some() {
                let changed = circuit.and(part(true));
                groups.entry(changed).or_default().push(circuit.and(part(false)));
            }
        }
        let mut ways = Vec::new();
        for (changed, rests) in groups {
            let rest = circuit.or(rests);
            ways.push(circuit.and([changed, rest]));
        }
        circuit.or(ways)
    }
}
