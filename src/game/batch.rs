//! What a simulator knows of a batch of positions, in the one form that every engine fills in.

use super::domain::{Action, Role};
use crate::circuit::{LANES, Row};
use crate::support::Lists;

/// The most positions in a batch. Each has a slot, and slot `s` is byte `s` of a [`Row`].
pub const SLOTS: usize = 64;
/// The playouts that a circuit runs from each slot.
pub const LANES_A_SLOT: usize = LANES / SLOTS;

/// Rules that do not terminate must not stop a search: a playout this long is scored where it is.
pub(super) const MAX_PLAYOUT_STEPS: usize = 10_000;

/// The bits of a goal, which is at most 100.
pub const GOAL_BITS: usize = 7;

/// A packed state, and a legal joint move to make in it, if any.
#[derive(Clone, Copy)]
pub struct Transition<'a> {
    pub state: &'a [u64],
    pub joint_move: Option<&'a [Action]>,
}

/// Each role's score in each lane, in binary, least significant bit first.
pub(super) struct GoalRows(Vec<[Row; GOAL_BITS]>);

impl GoalRows {
    fn new(roles: usize) -> Self {
        Self(vec![[Row::NONE; GOAL_BITS]; roles])
    }

    #[inline(always)]
    pub fn of(&self, role: Role) -> &[Row; GOAL_BITS] {
        &self.0[role.index()]
    }

    #[inline(always)]
    pub fn of_mut(&mut self, role: Role) -> &mut [Row; GOAL_BITS] {
        &mut self.0[role.index()]
    }

    /// Gives every lane of a slot these scores, one a role.
    pub fn set_slot(&mut self, slot: usize, goals: &[u8]) {
        for (rows, goal) in self.0.iter_mut().zip(goals) {
            rows.iter_mut()
                .enumerate()
                .for_each(|(bit, row)| row.bytes_mut()[slot] = 0xff * (goal >> bit & 1));
        }
    }
}

/// The state in each slot, with its legal moves and goals.
pub(super) struct SlotStates {
    pub slots: usize,
    states: Lists<u64>,
    /// Role by role, and within a role slot by slot.
    legal: Lists<Action>,
    pub ended: Row,
    pub goals: GoalRows,
}

impl SlotStates {
    pub fn new(roles: usize) -> Self {
        Self {
            slots: 0,
            states: Lists::default(),
            legal: Lists::default(),
            ended: Row::NONE,
            goals: GoalRows::new(roles),
        }
    }

    /// Starts a batch whose states are still to be added.
    pub fn clear(&mut self, slots: usize) {
        self.slots = slots;
        self.states.truncate(0);
        self.legal.truncate(0);
        self.ended = Row::NONE;
    }

    /// Starts a batch of states of one length, and gives their words to be filled in.
    #[inline(always)]
    pub fn reset(&mut self, slots: usize, words: usize) -> &mut [u64] {
        self.clear(slots);
        self.states.reset(slots, words, 0)
    }

    pub fn push_state(&mut self, words: impl Iterator<Item = u64>) {
        self.states.push(words);
    }

    #[inline(always)]
    pub fn push_legal(&mut self, action: Action) {
        self.legal.push_item(action);
    }

    #[inline(always)]
    pub fn end_legal(&mut self) {
        self.legal.end_list();
    }

    #[inline]
    pub fn state(&self, slot: usize) -> &[u64] {
        &self.states[slot]
    }

    #[inline]
    pub fn legal(&self, slot: usize, role: Role) -> &[Action] {
        &self.legal[role.index() * self.slots + slot]
    }
}

/// How the last playouts went.
pub(super) struct PlayoutResults {
    pub goals: GoalRows,
    /// For each step of the batch, the lanes that moved in it.
    pub steps: Vec<Row>,
}

impl PlayoutResults {
    pub fn new(roles: usize) -> Self {
        Self { goals: GoalRows::new(roles), steps: Vec::new() }
    }
}
