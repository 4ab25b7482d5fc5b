//! Which row holds what. All kernels of a game work on one slice of rows, laid out alike.

use std::ops::Range;

use crate::circuit::{Circuit, RowId, Signal, Tally};
use crate::game::batch::GOAL_BITS;
use crate::game::domain::Role;
use crate::game::ground::GroundGame;

/// The lanes that are to take a step if they can.
pub(super) const ACTIVE: RowId = RowId::new(0);
/// The active lanes whose game has not ended. A step changes no other lane.
pub(super) const MOVING: RowId = RowId::new(1);

struct RoleRows {
    count: Range<usize>,
    rank: Range<usize>,
    goal: Range<usize>,
    actions: Range<usize>,
}

pub(super) struct Layout {
    roles: Vec<RoleRows>,
    state: Range<usize>,
    legal: Range<usize>,
    does: Range<usize>,
}

impl Layout {
    pub fn new(ground: &GroundGame) -> Self {
        let mut end = MOVING.index() + 1;
        let mut take = |rows: usize| {
            end += rows;
            end - rows..end
        };
        let role_rows = |&role: &Role| {
            let actions = ground.action_range(role);
            let width = Tally::width(actions.len());
            RoleRows { count: take(width), rank: take(width), goal: take(GOAL_BITS), actions }
        };
        let roles = ground.roles().iter().map(role_rows).collect();
        let actions = ground.actions().len();
        Self {
            roles,
            state: take(ground.fluents().len()),
            legal: take(actions),
            does: take(actions),
        }
    }

    pub fn row_count(&self) -> usize {
        self.does.end
    }

    /// The rows of the state, one for each fluent.
    pub fn state(&self) -> Range<usize> {
        self.state.clone()
    }

    /// The rows that hold the role's number of legal moves in binary, which is at most `actions`.
    #[inline]
    pub fn count(&self, role: Role, actions: usize) -> Range<usize> {
        first(&self.roles[role.index()].count, Tally::width(actions))
    }

    /// The rows that hold the rank drawn among the role's legal moves, in binary.
    #[inline]
    pub fn rank(&self, role: Role, actions: usize) -> Range<usize> {
        first(&self.roles[role.index()].rank, Tally::width(actions))
    }

    #[inline]
    pub fn goal(&self, role: Role) -> Range<usize> {
        self.roles[role.index()].goal.clone()
    }

    /// The rows that say which of the role's actions are legal. The general phase has one for every
    /// action, and any other phase uses only the first `actions` of them.
    pub fn legal(&self, role: Role, actions: usize) -> Range<usize> {
        self.of_role(&self.legal, role, actions)
    }

    /// The rows that say which action is made, laid out as in [`Self::legal`].
    pub fn does(&self, role: Role, actions: usize) -> Range<usize> {
        self.of_role(&self.does, role, actions)
    }

    pub fn all_does(&self) -> Range<usize> {
        self.does.clone()
    }

    fn of_role(&self, rows: &Range<usize>, role: Role, actions: usize) -> Range<usize> {
        let start = rows.start + self.roles[role.index()].actions.start;
        start..start + actions
    }
}

#[inline]
fn first(rows: &Range<usize>, count: usize) -> Range<usize> {
    rows.start..rows.start + count
}

pub(super) fn inputs(circuit: &mut Circuit, rows: Range<usize>) -> Vec<Signal> {
    rows.map(|row| circuit.input(RowId::new(row))).collect()
}

pub(super) fn write(
    circuit: &mut Circuit,
    rows: Range<usize>,
    signals: impl IntoIterator<Item = Signal>,
) {
    rows.zip(signals).for_each(|(row, signal)| circuit.write(RowId::new(row), signal));
}
