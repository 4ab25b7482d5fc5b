//! Which roles play to win, and which of the network's outputs each of them reads.

use crate::game::Role;

/// The roles that play to win. Every other role moves uniformly at random.
#[derive(Clone, Debug)]
pub struct Players {
    roles: Vec<Role>,
    /// Whether there are two, and the second is taken to gain what the first loses.
    is_duel: bool,
}

impl Players {
    /// Roles that each maximise their own goal.
    pub fn selfish(roles: Vec<Role>) -> Self {
        Self { roles, is_duel: false }
    }

    /// Two roles with opposite aims, which one output serves.
    pub fn duel(first: Role, second: Role) -> Self {
        Self { roles: vec![first, second], is_duel: true }
    }

    /// For each output of the network, the role whose goal it estimates.
    #[inline]
    pub(super) fn owners(&self) -> &[Role] {
        if self.is_duel { &self.roles[..1] } else { &self.roles }
    }

    /// What a position with these outputs is worth to a role, unless it moves at random.
    #[inline]
    pub(super) fn value(&self, outputs: &[f32], role: Role) -> Option<f32> {
        let place = self.roles.iter().position(|&player| player == role)?;
        Some(if self.is_duel && place == 1 { 1.0 - outputs[0] } else { outputs[place] })
    }

    #[inline]
    pub(super) fn contains(&self, role: Role) -> bool {
        self.roles.contains(&role)
    }
}
