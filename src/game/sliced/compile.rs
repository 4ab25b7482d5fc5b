//! Compiles a ground game: first its general kernels, with which its turn phases are then found.

use std::sync::Arc;

use super::circuits::Circuits;
use super::layout::Layout;
use super::phase::Compiler;
use super::turns;
use crate::circuit::Backend;
use crate::game::ground::GroundGame;
use crate::support::{Interrupted, Limits};

/// Above this many literals a game gets only its general circuit: those for its phases would take
/// several times as long to compile.
const MAX_SIZE_FOR_PHASES: usize = 1 << 20;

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
}
