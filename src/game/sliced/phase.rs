//! The kernels that take one step, compiled for the states that fit a condition.
//!
//! A step is: see who may move and how, count the moves, draw a rank (which the caller does), pick
//! that move, and compute the next state. The separate kernels pass `legal` and `does` through
//! rows, where a caller can read or change them. The fused kernel keeps them in registers.

use super::layout::{self, ACTIVE, Layout, MOVING};
use super::lower::Lowering;
use crate::circuit::{Backend, Circuit, Kernel, Signal, Tally};
use crate::game::batch::GOAL_BITS;
use crate::game::domain::{Action, FluentId, Role};
use crate::game::ground::GroundGame;
use crate::support::{Interrupted, Limits};

/// Fluents and the values that they must have.
pub type Condition = Vec<(FluentId, bool)>;

pub struct Phase {
    pub condition: Condition,
    /// For each role, the actions that may be legal. With no condition, that is all of them.
    pub actions: Vec<Vec<Action>>,
    /// The roles that have more than one such action.
    pub choosers: Vec<Role>,
    /// Stage 0 writes `MOVING` and `legal`. With no condition, stage 1 writes the goals, which
    /// often depend on all of `legal`.
    pub view: Kernel,
    /// Stage 0 counts `legal`; stage 1 writes `does` by rank.
    pub choose: Kernel,
    /// Updates the state from `does`.
    pub advance: Kernel,
    /// Stage 0 writes `MOVING` and the counts; stage 1 updates the state by rank.
    pub fused: Option<Kernel>,
    /// The fluents whose next value is the same after every step in this phase.
    certain_next: Condition,
}

impl Phase {
    pub fn kernels(&self) -> impl Iterator<Item = &Kernel> {
        [&self.view, &self.choose, &self.advance].into_iter().chain(&self.fused)
    }

    pub fn operations(&self) -> usize {
        self.fused
            .as_ref()
            .map_or_else(|| self.kernels().map(Kernel::operations).sum(), Kernel::operations)
    }

    /// Whether every step in this phase ends in a state that fits the other.
    pub fn leads_to(&self, other: &Self) -> bool {
        other.condition.iter().all(|&(fluent, value)| self.next_value(fluent) == Some(value))
    }

    fn next_value(&self, fluent: FluentId) -> Option<bool> {
        self.certain_next.iter().find(|&&(own, _)| own == fluent).map(|&(_, value)| value)
    }
}

pub(super) struct Compiler<'a> {
    pub ground: &'a GroundGame,
    pub layout: &'a Layout,
    pub backend: Backend,
    pub limits: &'a Limits,
}

/// A circuit under construction, over the state rows.
struct PartialCircuit<'a> {
    circuit: Circuit,
    lowering: Lowering<'a>,
}

impl<'a> Compiler<'a> {
    fn begin(&self, condition: &Condition) -> PartialCircuit<'a> {
        let mut circuit = Circuit::new(self.layout.row_count());
        let mut state = layout::inputs(&mut circuit, self.layout.state());
        condition
            .iter()
            .for_each(|&(fluent, value)| state[fluent.index()] = Signal::constant(value));
        PartialCircuit { circuit, lowering: Lowering::new(self.ground, &state, self.limits) }
    }

    fn kernel(&self, circuit: Circuit) -> Result<Kernel, Interrupted> {
        Kernel::compile(circuit, self.backend, self.limits)
    }

    fn by_role<'r, T>(
        &self,
        lists: &'r [T],
    ) -> impl Iterator<Item = (Role, &'r T)> + use<'a, 'r, T> {
        self.ground.roles().iter().copied().zip(lists)
    }

    pub fn phase(&self, condition: Condition) -> Result<Phase, Interrupted> {
        let mut step = self.begin(&condition);
        let (terminal, legal) = self.terminal_and_legal(&mut step)?;
        let may_be_legal = |&action: &usize| condition.is_empty() || legal[action] != Signal::FALSE;
        let of_role =
            |&role| self.ground.action_range(role).filter(may_be_legal).map(Action::new).collect();
        let actions: Vec<Vec<Action>> = self.ground.roles().iter().map(of_role).collect();
        let mut able = Vec::new();
        for (role, own) in self.by_role(&actions) {
            let signals = own.iter().map(|action| legal[action.index()]);
            layout::write(&mut step.circuit, self.layout.legal(role, own.len()), signals.clone());
            able.push(step.circuit.or(signals));
        }
        write_moving(&mut step.circuit, terminal, able);
        if condition.is_empty() {
            step.circuit.next_stage();
            self.write_goals(&mut step)?;
        }
        let view = self.kernel(step.circuit)?;

        let mut step = self.begin(&condition);
        let does = self.moves(&actions, |role, count| {
            layout::inputs(&mut step.circuit, self.layout.does(role, count))
        });
        let moving = step.circuit.input(MOVING);
        let certain_next = self.write_next(&mut step, does, moving)?;
        let advance = self.kernel(step.circuit)?;

        let choosers =
            self.by_role(&actions).filter(|(_, own)| own.len() > 1).map(|(role, _)| role);
        let choosers: Vec<_> = choosers.collect();
        let choose = self.kernel(self.choice(&actions, &choosers))?;
        Ok(Phase { condition, actions, choosers, view, choose, advance, fused: None, certain_next })
    }

    fn choice(&self, actions: &[Vec<Action>], choosers: &[Role]) -> Circuit {
        let mut circuit = Circuit::new(self.layout.row_count());
        let mut tallies = Vec::new();
        for &role in choosers {
            let legal =
                layout::inputs(&mut circuit, self.layout.legal(role, actions[role.index()].len()));
            tallies.push(self.tally(&mut circuit, role, &legal));
        }
        circuit.next_stage();
        let moving = circuit.input(MOVING);
        for (&role, tally) in choosers.iter().zip(tallies) {
            let count = actions[role.index()].len();
            let rank = layout::inputs(&mut circuit, self.layout.rank(role, count));
            let picked = tally.pick(&mut circuit, &rank, moving);
            layout::write(&mut circuit, self.layout.does(role, count), picked);
        }
        circuit
    }

    pub fn fuse(&self, phase: &mut Phase) -> Result<(), Interrupted> {
        let mut step = self.begin(&phase.condition);
        let (terminal, legal) = self.terminal_and_legal(&mut step)?;
        let mut tallies = Vec::new();
        for (role, own) in self.by_role(&phase.actions) {
            let signals: Vec<_> = own.iter().map(|action| legal[action.index()]).collect();
            tallies.push(self.tally(&mut step.circuit, role, &signals));
        }
        let able =
            tallies.iter().map(|tally| step.circuit.or(tally.bits().iter().copied())).collect();
        let moving = write_moving(&mut step.circuit, terminal, able);
        step.circuit.next_stage();
        let does = self.moves(&phase.actions, |role, count| {
            let rank = layout::inputs(&mut step.circuit, self.layout.rank(role, count));
            tallies[role.index()].pick(&mut step.circuit, &rank, Signal::TRUE)
        });
        self.write_next(&mut step, does, moving)?;
        phase.fused = Some(self.kernel(step.circuit)?);
        Ok(())
    }

    pub fn goals(&self) -> Result<Kernel, Interrupted> {
        let mut step = self.begin(&Vec::new());
        self.write_goals(&mut step)?;
        self.kernel(step.circuit)
    }

    /// Writes each role's score in binary.
    fn write_goals(
        &self,
        PartialCircuit { circuit, lowering }: &mut PartialCircuit,
    ) -> Result<(), Interrupted> {
        let goals = self.ground.roles().iter().flat_map(|&role| self.ground.goals(role));
        let mut holds = lowering.signals(circuit, goals.map(|goal| goal.holds))?.into_iter();
        for &role in self.ground.roles() {
            let (mut lower_holds, mut scores) = (Signal::FALSE, Vec::new());
            for (goal, holds) in self.ground.goals(role).iter().zip(holds.by_ref()) {
                scores.push((goal.value, circuit.and([holds, !lower_holds])));
                lower_holds = circuit.or([lower_holds, holds]);
            }
            let bit =
                |at| scores.iter().filter(move |(value, _)| value >> at & 1 == 1).map(|&(_, s)| s);
            let bits: Vec<_> = (0..GOAL_BITS).map(|at| circuit.or(bit(at))).collect();
            layout::write(circuit, self.layout.goal(role), bits);
        }
        Ok(())
    }

    fn terminal_and_legal(
        &self,
        step: &mut PartialCircuit,
    ) -> Result<(Signal, Vec<Signal>), Interrupted> {
        let legal = self.ground.actions().iter().map(|action| action.legal);
        let mut signals =
            step.lowering.signals(&mut step.circuit, legal.chain([self.ground.terminal()]))?;
        Ok((signals.pop().unwrap_or(Signal::TRUE), signals))
    }

    fn tally(&self, circuit: &mut Circuit, role: Role, legal: &[Signal]) -> Tally {
        let tally = Tally::new(circuit, legal);
        if legal.len() > 1 {
            layout::write(
                circuit,
                self.layout.count(role, legal.len()),
                tally.bits().iter().copied(),
            );
        }
        tally
    }

    /// A signal for every action. For a role with a choice, `chosen` gives them from its number of
    /// actions.
    fn moves(
        &self,
        actions: &[Vec<Action>],
        mut chosen: impl FnMut(Role, usize) -> Vec<Signal>,
    ) -> Vec<Signal> {
        let mut does = vec![Signal::FALSE; self.ground.actions().len()];
        for (role, own) in self.by_role(actions) {
            let signals = if own.len() > 1 { chosen(role, own.len()) } else { vec![Signal::TRUE] };
            own.iter().zip(signals).for_each(|(action, signal)| does[action.index()] = signal);
        }
        does
    }

    /// Returns the fluents whose next value is constant.
    fn write_next(
        &self,
        step: &mut PartialCircuit,
        does: Vec<Signal>,
        moving: Signal,
    ) -> Result<Condition, Interrupted> {
        let PartialCircuit { circuit, lowering } = step;
        lowering.set_moves(does);
        let next =
            lowering.signals(circuit, self.ground.fluents().iter().map(|fluent| fluent.next))?;
        // A lane that stands still may be in another phase, so it keeps its row, not the constant.
        let old = layout::inputs(circuit, self.layout.state());
        let new: Vec<_> =
            next.iter().zip(old).map(|(&next, old)| circuit.mux(moving, next, old)).collect();
        layout::write(circuit, self.layout.state(), new);
        Ok(next
            .iter()
            .enumerate()
            .filter_map(|(at, s)| Some((FluentId::new(at), s.as_constant()?)))
            .collect())
    }
}

/// A state in which some role has no legal move ends the game too.
fn write_moving(circuit: &mut Circuit, terminal: Signal, able_to_move: Vec<Signal>) -> Signal {
    let active = circuit.input(ACTIVE);
    let moving = circuit.and(able_to_move.into_iter().chain([active, !terminal]));
    circuit.write(MOVING, moving);
    moving
}
