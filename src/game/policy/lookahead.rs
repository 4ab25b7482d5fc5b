//! Decisive moves: a circuit that says, of every move at once, whether it wins on the spot, and
//! whether it loses on the spot or lets another role win with the next.
//!
//! Each move is put into the rules as a constant, which leaves most fluents as they were. Only the
//! endings that it changes need gates, and hashing shares the rest between moves. The other roles
//! are taken to do nothing meanwhile, so this suits turn-taking games.

use std::collections::BTreeMap;
use std::ops::Range;

use super::endings::{self, Ending};
use crate::circuit::{Backend, Circuit, Kernel, Row, RowId, Signal};
use crate::game::sliced::lower::Lowering;
use crate::game::{Action, Engine, GroundGame, Role};
use crate::limits::{Interrupted, Limits};

/// The rules are read once for each move, so larger games than this go without.
const MOST_MOVES_TIMES_LITERALS: usize = 1 << 26;
/// Gives up on a circuit with more operands than this, which would slow playouts too much.
const MOST_OPERANDS: usize = 1 << 19;

/// For each role that has any, a kernel on these rows: the state; whether each of the role's
/// actions wins; whether each is safe.
pub struct Lookahead(Vec<Option<Sight>>);

struct Sight {
    kernel: Kernel,
    actions: Range<usize>,
}

impl Engine {
    /// None on the prover, or where no small pattern wins. The first call compiles it.
    #[inline]
    pub(in crate::game) fn lookahead(&self) -> Option<&Lookahead> {
        let circuits = self.circuits()?;
        let compile = || Lookahead::compile(&circuits.ground, circuits.backend).ok().flatten();
        circuits.lookahead.get_or_init(compile).as_ref()
    }

    /// The most instructions that looking ahead adds to a step, if playouts can look ahead.
    pub fn lookahead_operations(&self) -> Option<usize> {
        self.lookahead()?.0.iter().flatten().map(|sight| sight.kernel.operations()).max()
    }
}

impl Lookahead {
    fn compile(ground: &GroundGame, backend: Backend) -> Result<Option<Self>, Interrupted> {
        let (program, limits) = (ground.program(), Limits::none());
        if program.components().iter().any(|component| component.is_loop)
            || ground.actions().len().max(256) * program.size() > MOST_MOVES_TIMES_LITERALS
        {
            return Ok(None);
        }
        let endings = endings::find(ground, &limits)?;
        if endings.is_empty() {
            return Ok(None);
        }
        let builder = Builder { ground, endings: &endings, limits: &limits };
        let mut sights = Vec::new();
        for &role in ground.roles() {
            let circuit = builder.sight(role)?;
            let kernel = circuit.map(|circuit| Kernel::compile(circuit, backend, &limits));
            let actions = ground.action_range(role);
            sights.push(kernel.transpose()?.map(|kernel| Sight { kernel, actions }));
        }
        Ok(Some(Self(sights)))
    }

    /// Leaves the winning moves in each lane that has one; else the safe ones, if it has one.
    #[inline(always)]
    pub fn narrow(
        &self,
        role: Role,
        actions: &[Action],
        legal: &mut [Row],
        state: &[Row],
        rows: &mut Vec<Row>,
    ) {
        let Some(Sight { kernel, actions: all }) = &self.0[role.index()] else { return };
        if rows.len() < kernel.row_count() {
            rows.resize(kernel.row_count(), Row::NONE);
        }
        rows[..state.len()].copy_from_slice(state);
        kernel.run(0, rows);
        let (wins, is_safe) = rows[state.len()..].split_at(all.len());
        let (mut can_win, mut can_be_safe) = (Row::NONE, Row::NONE);
        for (action, &legal) in actions.iter().zip(&*legal) {
            can_win |= legal & wins[action.index() - all.start];
            can_be_safe |= legal & is_safe[action.index() - all.start];
        }
        for (action, legal) in actions.iter().zip(legal) {
            let at = action.index() - all.start;
            *legal &= can_win.select(wins[at], is_safe[at] | !can_be_safe);
        }
    }
}

struct Builder<'a> {
    ground: &'a GroundGame,
    endings: &'a [Ending],
    limits: &'a Limits,
}

impl Builder<'_> {
    /// A circuit with a row for each fluent and `outputs` more, and the fluents' signals.
    fn start(&self, outputs: usize) -> (Circuit, Vec<Signal>) {
        let fluents = self.ground.fluents().len();
        let mut circuit = Circuit::new(fluents + outputs);
        let state = (0..fluents).map(|row| circuit.input(RowId::new(row))).collect();
        (circuit, state)
    }

    /// None if it is too large, or says nothing.
    fn sight(&self, role: Role) -> Result<Option<Circuit>, Interrupted> {
        let (threats, is_threatened) = self.threats(role)?;
        let actions = self.ground.action_range(role);
        let (mut circuit, state) = self.start(2 * actions.len());
        let mut outputs = Vec::new();
        for (at, action) in actions.clone().enumerate() {
            let next = self.after(&mut circuit, &state, action)?;
            let wins = self.completes(&mut circuit, &state, &next, |winner| winner == role);
            let loses = self.completes(&mut circuit, &state, &next, |winner| winner != role);
            let exposes = circuit.graft(&threats, &next, is_threatened);
            let is_safe = circuit.and([!loses, !exposes]);
            circuit.write(RowId::new(state.len() + at), wins);
            circuit.write(RowId::new(state.len() + actions.len() + at), is_safe);
            outputs.push((wins, is_safe));
            if circuit.size() > MOST_OPERANDS {
                return Ok(None);
            }
        }
        Ok(outputs.windows(2).any(|pair| pair[0] != pair[1]).then_some(circuit))
    }

    /// A circuit, and its signal that some role other than `victim` has a winning move.
    fn threats(&self, victim: Role) -> Result<(Circuit, Signal), Interrupted> {
        let (mut circuit, state) = self.start(0);
        let actions = self.ground.actions();
        let legal = Lowering::new(self.ground, &state, self.limits)
            .signals(&mut circuit, actions.iter().map(|action| action.legal))?;
        let mut threats = Vec::new();
        for (action, info) in actions.iter().enumerate() {
            if info.role != victim && circuit.size() <= MOST_OPERANDS {
                let next = self.after(&mut circuit, &state, action)?;
                let wins =
                    self.completes(&mut circuit, &state, &next, |winner| winner == info.role);
                threats.push(circuit.and([legal[action], wins]));
            }
        }
        let any = circuit.or(threats);
        Ok((circuit, any))
    }

    /// The fluents after this action alone.
    fn after(
        &self,
        circuit: &mut Circuit,
        state: &[Signal],
        action: usize,
    ) -> Result<Vec<Signal>, Interrupted> {
        let mut lowering = Lowering::new(self.ground, state, self.limits);
        let does = (0..self.ground.actions().len()).map(|other| Signal::constant(other == action));
        lowering.set_moves(does.collect());
        lowering.signals(circuit, self.ground.fluents().iter().map(|fluent| fluent.next))
    }

    /// Whether going from `state`, in which the game is not over, to `next` completes an ending.
    fn completes(
        &self,
        circuit: &mut Circuit,
        state: &[Signal],
        next: &[Signal],
        counts: impl Fn(Role) -> bool,
    ) -> Signal {
        // Grouped by what the move changes, so that "the rest is in place" is built once a fluent.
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
