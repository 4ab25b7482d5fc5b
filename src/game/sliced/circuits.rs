//! The kernels of a game: one set that is right in every state, and one for each turn phase.

use std::sync::Arc;

use super::layout::Layout;
use super::phase::Phase;
use crate::circuit::{Backend, Kernel};
use crate::game::ground::GroundGame;

/// Everything compiled for one game.
pub struct Circuits {
    pub ground: Arc<GroundGame>,
    pub backend: Backend,
    pub(super) layout: Layout,
    /// The kernels that are right in every state.
    pub(super) general: Phase,
    /// Smaller kernels, each of which is right in the states that fit its condition.
    pub(super) phases: Vec<Phase>,
    /// Writes the goals alone, which costs less than the general `view`.
    pub(super) goals: Option<Kernel>,
}

impl Circuits {
    pub(super) fn row_count(&self) -> usize {
        let phases = self.phases.iter().chain([&self.general]);
        phases.flat_map(Phase::kernels).chain(&self.goals).map(Kernel::row_count).max().unwrap_or(0)
    }

    /// The phases that uniform playouts run in.
    pub fn usual_phases(&self) -> &[Phase] {
        if self.phases.is_empty() { std::slice::from_ref(&self.general) } else { &self.phases }
    }

    /// Instructions for one step of a uniform playout, in each phase.
    pub fn operations(&self) -> Vec<usize> {
        self.usual_phases().iter().map(Phase::operations).collect()
    }

    /// For each phase, each role's number of moves that can be legal in it; None unless it is
    /// proved that play never leaves these phases.
    pub fn move_bounds(&self) -> Option<Vec<Vec<usize>>> {
        let phases = self.usual_phases();
        let initial: Vec<_> = self.ground.fluent_ids(self.ground.initial_state()).collect();
        let is_first = |phase: &Phase| {
            phase.condition.iter().all(|(fluent, value)| initial.contains(fluent) == *value)
        };
        let is_closed = phases.iter().any(is_first)
            && phases.iter().all(|phase| phases.iter().any(|next| phase.leads_to(next)));
        is_closed.then(|| {
            phases.iter().map(|phase| phase.actions.iter().map(Vec::len).collect()).collect()
        })
    }
}
