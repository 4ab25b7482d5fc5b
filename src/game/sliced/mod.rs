//! A game as circuits, played in 512 lanes at once.

mod layout;
pub(super) mod lower;
mod phase;
mod playout;
mod transpose;
mod turns;

use std::sync::Arc;

use super::ground::GroundGame;
use crate::circuit::{Backend, Kernel};
use crate::support::{Interrupted, Limits};
use layout::Layout;

use phase::Compiler;
pub use phase::Phase;
pub(super) use playout::Lanes;
pub use playout::{Choice, Policy};

/// Above this many literals a game gets only its general circuit: those for its phases would take
/// several times as long to compile.
const MAX_SIZE_FOR_PHASES: usize = 1 << 20;

/// Everything compiled for one game.
pub(super) struct Circuits {
    pub ground: Arc<GroundGame>,
    pub backend: Backend,
    layout: Layout,
    /// Right in every state.
    general: Phase,
    /// Each is right, and smaller, in the states that fit its condition.
    phases: Vec<Phase>,
    /// Writes the goals alone, for less than the general `view`.
    goals: Option<Kernel>,
}

impl Circuits {
    pub fn compile(
        ground: Arc<GroundGame>,
        backend: Backend,
        limits: &Limits,
    ) -> Result<Self, Interrupted> {
        let layout = Layout::new(&ground);
        let general =
            Compiler { ground: &ground, layout: &layout, backend, limits }.phase(Vec::new())?;
        let mut circuits =
            Self { ground, backend, layout, general, phases: Vec::new(), goals: None };
        if circuits.ground.program().size() > MAX_SIZE_FOR_PHASES {
            return Ok(circuits);
        }
        let conditions = turns::find_phases(&circuits, limits)?;
        let compiler =
            Compiler { ground: &circuits.ground, layout: &circuits.layout, backend, limits };
        circuits.goals = Some(compiler.goals()?);
        for condition in conditions {
            let mut phase = compiler.phase(condition)?;
            compiler.fuse(&mut phase)?;
            circuits.phases.push(phase);
        }
        if circuits.phases.is_empty() {
            compiler.fuse(&mut circuits.general)?;
        }
        Ok(circuits)
    }

    fn row_count(&self) -> usize {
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
