//! Tells whose pieces a game's fluents are, by how they come and go in uniform playouts.

use crate::circuit::Row;
use crate::game::{Action, Choice, GroundGame, Policy, Role};

/// How often a fluent came and went on one role's turns.
#[derive(Clone, Copy, Default)]
struct Changes {
    came: u32,
    went: u32,
}

/// Watches one batch, and puts each change of the state down to the roles that had a choice.
pub struct PieceOwnership {
    state: Vec<Row>,
    /// For each role, the lanes in which it has made a choice whose result is not yet seen.
    has_chosen: Vec<Row>,
    /// For each role, the changes of each fluent on its turns.
    changes: Vec<Vec<Changes>>,
}

impl PieceOwnership {
    pub fn new(ground: &GroundGame) -> Self {
        let (roles, fluents) = (ground.roles().len(), ground.fluents().len());
        Self {
            state: vec![Row::NONE; fluents],
            has_chosen: vec![Row::NONE; roles],
            changes: vec![vec![Changes::default(); fluents]; roles],
        }
    }

    /// The fluents that this role never brings about, and that another role either brings about
    /// or removes far more often, by moving them.
    pub fn enemy_pieces(&self, role: Role) -> Vec<usize> {
        let is_enemy = |&fluent: &usize| {
            let own = self.changes[role.index()][fluent];
            let mut all = self.changes.iter().map(|changes| changes[fluent]);
            own.came == 0 && all.any(|other| other.came > 0 || other.went > 2 * own.went.max(1))
        };
        (0..self.state.len()).filter(is_enemy).collect()
    }
}

impl Policy for PieceOwnership {
    fn narrow(
        &mut self,
        Choice { role, .. }: Choice,
        legal: &mut [Row],
        state: &[Row],
        moving: Row,
    ) {
        let mut changed = Row::NONE;
        for (fluent, (before, &now)) in self.state.iter_mut().zip(state).enumerate() {
            let (came, went) = (now & !*before, *before & !now);
            for (changes, &lanes) in self.changes.iter_mut().zip(&self.has_chosen) {
                changes[fluent].came += (came & lanes).count();
                changes[fluent].went += (went & lanes).count();
            }
            changed |= came | went;
            *before = now;
        }
        self.has_chosen.iter_mut().for_each(|lanes| *lanes &= !changed);
        let (mut has_one, mut has_two) = (Row::NONE, Row::NONE);
        for &legal in &*legal {
            has_two |= has_one & legal;
            has_one |= legal;
        }
        self.has_chosen[role.index()] |= has_two & moving;
    }

    fn played(&mut self, _: Role, _: &[Action], _: &[Row]) {}
}
