//! Which row holds what. All kernels of a game work on one slice of rows, laid out alike.

use std::ops::Range;

use crate::circuit::{Circuit, RowId, Signal, Tally};
use crate::game::batch::GOAL_BITS;
use crate::game::domain::Role;
use crate::game::ground::GroundGame;

/// The lanes that are to take a step if they can.
pub(super) const ACTIVE: RowId = RowId::new(0);
/// Those of them whose game has not ended. A step changes no other lane.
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

    /// By fluent.
    pub fn state(&self) -> Range<usize> {
        self.state.clone()
    }

    /// A count of up to `actions` legal moves, in binary.
    #[inline]
    pub fn count(&self, role: Role, actions: usize) -> Range<usize> {
        first(&self.roles[role.index()].count, Tally::width(actions))
    }

    /// The rank drawn among them.
    #[inline]
    pub fn rank(&self, role: Role, actions: usize) -> Range<usize> {
        first(&self.roles[role.index()].rank, Tally::width(actions))
    }

    #[inline]
    pub fn goal(&self, role: Role) -> Range<usize> {
        self.roles[role.index()].goal.clone()
    }

    /// By action in the general phase. Any other phase packs its `actions` at the role's start.
    pub fn legal(&self, role: Role, actions: usize) -> Range<usize> {
        self.of_role(&self.legal, role, actions)
    }

    /// As [`Self::legal`].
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
