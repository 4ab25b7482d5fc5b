//! One thread's rows, and the loops that run a game's kernels on them.
//!
//! A lane whose game has ended is frozen, and goals are read once, when all have ended. Lanes may
//! be in different phases: each phase in turn steps the lanes that fit it, so they fall into step.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::circuits::Circuits;
use super::layout::{ACTIVE, MOVING};
use super::transpose;
use crate::circuit::{RankDrawer, Row};
use crate::game::batch::{GoalRows, MAX_PLAYOUT_STEPS, PlayoutResults, SlotStates, Transition};
use crate::game::domain::{Action, Role};
use crate::support::{Interrupted, Limits};

/// The limits are checked after this many instructions, which take about a tenth of a millisecond.
const OPERATIONS_A_CHECK: usize = 1 << 17;

/// What one role chooses among at a step.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    /// The index among the game's turn phases, or their number where a lane fits none of them.
    pub phase: usize,
    pub role: Role,
    /// The actions that may be legal in this phase.
    pub actions: &'a [Action],
}

/// Steers playouts. Its methods run under the widest instruction set, if they are inlined.
///
/// They are called at each step for each role that may have a choice, with one row for each of
/// `actions`. Lanes outside `moving` hold anything.
pub trait Policy {
    /// May clear legal moves, but must leave one in each moving lane. `state` is by fluent.
    fn narrow(&mut self, choice: Choice, legal: &mut [Row], state: &[Row], moving: Row);

    /// Sees the moves drawn, uniformly among those left. Lanes that did not move are zero.
    fn played(&mut self, role: Role, actions: &[Action], does: &[Row]);
}

/// The policy that rules out no move.
struct Uniform;

impl Policy for Uniform {
    fn narrow(&mut self, _: Choice, _: &mut [Row], _: &[Row], _: Row) {}

    fn played(&mut self, _: Role, _: &[Action], _: &[Row]) {}
}

pub struct Lanes {
    rows: Vec<Row>,
    /// The state rows that playouts start from, and the lanes that hold a position.
    start: Vec<Row>,
    filled: Row,
    drawer: RankDrawer,
    words: Vec<u64>,
    operations_a_step: usize,
    operations_unchecked: usize,
}

impl Lanes {
    /// Every lane starts in the initial state.
    pub fn new(circuits: &Circuits, seed: u64) -> Self {
        let ground = &circuits.ground;
        let mut start = vec![Row::NONE; ground.fluents().len()];
        ground
            .fluent_ids(ground.initial_state())
            .for_each(|fluent| start[fluent.index()] = Row::ALL);
        let mut rows = vec![Row::NONE; circuits.row_count()];
        rows[circuits.layout.state()].copy_from_slice(&start);
        Self {
            rows,
            start,
            filled: Row::ALL,
            drawer: RankDrawer::new(&mut Xoshiro256PlusPlus::seed_from_u64(seed)),
            words: Vec::new(),
            operations_a_step: circuits.operations().into_iter().max().unwrap_or(0) + 100,
            operations_unchecked: 0,
        }
    }

    pub(super) fn state(&self, circuits: &Circuits) -> &[Row] {
        &self.rows[circuits.layout.state()]
    }

    pub fn expand(
        &mut self,
        circuits: &Circuits,
        transitions: &[Transition],
        positions: &mut SlotStates,
    ) {
        circuits.backend.isa().run(
            #[inline(always)]
            || {
                self.load(circuits, transitions);
                self.describe(circuits, transitions.len(), positions);
            },
        );
    }

    #[inline(always)]
    fn load(&mut self, Circuits { layout, general, .. }: &Circuits, transitions: &[Transition]) {
        let rows = &mut self.rows[..];
        transpose::spread(
            transitions.iter().map(|transition| transition.state),
            &mut rows[layout.state()],
        );
        if transitions.iter().any(|transition| transition.joint_move.is_some()) {
            rows[MOVING.index()] = Row::NONE;
            rows[layout.all_does()].fill(Row::NONE);
            for (slot, transition) in transitions.iter().enumerate() {
                for action in transition.joint_move.unwrap_or_default() {
                    rows[MOVING.index()].bytes_mut()[slot] = 0xff;
                    rows[layout.all_does().start + action.index()].bytes_mut()[slot] = 0xff;
                }
            }
            general.advance.run(0, rows);
        }
        self.start.copy_from_slice(&rows[layout.state()]);
        self.filled = Row::NONE;
        self.filled.bytes_mut()[..transitions.len()].fill(0xff);
    }

    #[inline(always)]
    fn describe(&mut self, circuits: &Circuits, slots: usize, positions: &mut SlotStates) {
        let Circuits { layout, general, ground, .. } = circuits;
        let rows = &mut self.rows[..];
        transpose::gather(&self.start, positions.reset(slots, self.start.len().div_ceil(64)));
        rows[ACTIVE.index()] = self.filled;
        general.view.run(0, rows);
        positions.ended = self.filled & !rows[MOVING.index()];
        for (&role, actions) in ground.roles().iter().zip(&general.actions) {
            let stride = actions.len().div_ceil(64);
            self.words.resize(slots * stride, 0);
            transpose::gather(&rows[layout.legal(role, actions.len())], &mut self.words);
            let first = actions.first().map_or(0, |action| action.index());
            for slot in 0..slots {
                for (at, mut word) in
                    self.words[slot * stride..][..stride].iter().copied().enumerate()
                {
                    while word != 0 {
                        positions.push_legal(Action::new(
                            first + 64 * at + word.trailing_zeros() as usize,
                        ));
                        word &= word - 1;
                    }
                }
                positions.end_legal();
            }
        }
        general.view.run(1, rows);
        self.read_goals(circuits, &mut positions.goals);
    }

    #[inline(always)]
    fn read_goals(&self, circuits: &Circuits, goals: &mut GoalRows) {
        for &role in circuits.ground.roles() {
            goals.of_mut(role).copy_from_slice(&self.rows[circuits.layout.goal(role)]);
        }
    }

    pub fn play_out(
        &mut self,
        circuits: &Circuits,
        outcomes: &mut PlayoutResults,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        circuits.backend.isa().run(
            #[inline(always)]
            || self.play(circuits, None::<&mut Uniform>, outcomes, limits),
        )
    }

    pub fn play_out_with(
        &mut self,
        circuits: &Circuits,
        policy: &mut impl Policy,
        outcomes: &mut PlayoutResults,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        circuits.backend.isa().run(
            #[inline(always)]
            || self.play(circuits, Some(policy), outcomes, limits),
        )
    }

    /// One uniform step of the lanes in `live`; returns those that moved.
    pub(super) fn general_step(&mut self, circuits: &Circuits, live: Row) -> Row {
        self.step(circuits, circuits.phases.len(), live, &mut None::<&mut Uniform>)
    }

    #[inline(always)]
    fn play(
        &mut self,
        circuits: &Circuits,
        mut policy: Option<&mut impl Policy>,
        outcomes: &mut PlayoutResults,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        let state = circuits.layout.state();
        self.rows[state.clone()].iter_mut().zip(&self.start).for_each(|(row, &start)| *row = start);
        outcomes.steps.clear();
        let (mut live, mut turn) = (self.filled, 0);
        while live.any() && outcomes.steps.len() < MAX_PLAYOUT_STEPS {
            let (phase, active) = next_phase(circuits, &self.rows[state.clone()], live, &mut turn);
            let moving = self.step(circuits, phase, active, &mut policy);
            live = (live & !active) | moving;
            outcomes.steps.push(moving);
            self.operations_unchecked += self.operations_a_step;
            if self.operations_unchecked > OPERATIONS_A_CHECK {
                self.operations_unchecked = 0;
                limits.check()?;
            }
        }
        match &circuits.goals {
            Some(goals) => goals.run(0, &mut self.rows),
            None => (0..2).for_each(|stage| circuits.general.view.run(stage, &mut self.rows)),
        }
        self.read_goals(circuits, &mut outcomes.goals);
        Ok(())
    }

    #[inline(always)]
    fn step(
        &mut self,
        circuits: &Circuits,
        index: usize,
        active: Row,
        policy: &mut Option<&mut impl Policy>,
    ) -> Row {
        let (layout, rows) = (&circuits.layout, &mut self.rows[..]);
        let phase = circuits.phases.get(index).unwrap_or(&circuits.general);
        let fused = phase.fused.as_ref().filter(|_| policy.is_none());
        rows[ACTIVE.index()] = active;
        fused.unwrap_or(&phase.view).run(0, rows);
        let moving = rows[MOVING.index()];
        if !moving.any() {
            return moving;
        }
        let choices =
            || phase.choosers.iter().map(|&role| (role, &phase.actions[role.index()][..]));
        if let Some(policy) = policy {
            for (role, actions) in choices() {
                let legal = layout.legal(role, actions.len());
                let (before, rest) = rows.split_at_mut(legal.start);
                policy.narrow(
                    Choice { phase: index, role, actions },
                    &mut rest[..legal.len()],
                    &before[layout.state()],
                    moving,
                );
            }
        }
        if fused.is_none() {
            phase.choose.run(0, rows);
        }
        for (role, actions) in choices() {
            let (count, rank) =
                (layout.count(role, actions.len()), layout.rank(role, actions.len()));
            let (before, rest) = rows.split_at_mut(rank.start);
            self.drawer.draw(
                circuits.backend.isa(),
                &before[count],
                &moving,
                &mut rest[..rank.len()],
            );
        }
        fused.unwrap_or(&phase.choose).run(1, rows);
        if let Some(policy) = policy {
            for (role, actions) in choices() {
                policy.played(role, actions, &rows[layout.does(role, actions.len())]);
            }
        }
        if fused.is_none() {
            phase.advance.run(0, rows);
        }
        moving
    }
}

/// The next phase from `turn` on that some live lane fits, and those lanes.
#[inline(always)]
fn next_phase(circuits: &Circuits, state: &[Row], live: Row, turn: &mut usize) -> (usize, Row) {
    for _ in 0..circuits.phases.len() {
        let (index, phase) = (*turn, &circuits.phases[*turn]);
        *turn = if *turn + 1 == circuits.phases.len() { 0 } else { *turn + 1 };
        let mut fitting = live;
        for &(fluent, value) in &phase.condition {
            fitting &= state[fluent.index()] ^ Row::splat(u64::from(value).wrapping_sub(1));
        }
        if fitting.any() {
            return (index, fitting);
        }
    }
    (circuits.phases.len(), live)
}
