//! Decisive moves: playouts take a win that is on offer, and avoid handing one to another role.

use super::decisive_moves::DecisiveMoves;
use crate::circuit::{Kernel, Row};
use crate::game::{Choice, Engine};
use crate::learn::endings;
use crate::support::{Interrupted, Limits};

/// The rules are read once for each move, so larger games than this go without.
const MOST_MOVES_TIMES_LITERALS: usize = 1 << 26;

/// For each phase and each role, the kernel that finds the [decisive moves](DecisiveMoves::of),
/// if there can be any.
pub struct Lookahead(Vec<Vec<Option<Kernel>>>);

impl Lookahead {
    /// Compiles the kernels. There are none on the prover, or where no small pattern wins.
    pub fn compile(engine: &Engine, limits: &Limits) -> Result<Option<Self>, Interrupted> {
        let Some((ground, backend)) = engine.ground().zip(engine.backend()) else {
            return Ok(None);
        };
        let (program, phases) = (ground.program(), engine.phases());
        let moves: usize = phases.iter().flat_map(|phase| &phase.actions).map(Vec::len).sum();
        if program.components().iter().any(|component| component.is_loop)
            || moves.max(256) * program.size() > MOST_MOVES_TIMES_LITERALS
        {
            return Ok(None);
        }
        let endings = endings::find(ground, limits)?;
        if endings.is_empty() {
            return Ok(None);
        }
        let decisive = DecisiveMoves::new(ground, phases, &endings, limits)?;
        let kernel = |phase, role| {
            let circuit = decisive.of(phase, role)?;
            circuit.map(|circuit| Kernel::compile(circuit, backend, limits)).transpose()
        };
        let by_role = |phase| ground.roles().iter().map(|&role| kernel(phase, role)).collect();
        Ok(Some(Self(phases.iter().map(by_role).collect::<Result<_, _>>()?)))
    }

    /// The most instructions that looking ahead adds to a step, if it has a circuit in any phase.
    pub fn operations(&self) -> Option<usize> {
        self.0.iter().flatten().flatten().map(Kernel::operations).max()
    }

    /// Leaves only the winning moves in a lane that has one, and otherwise only the safe moves in a
    /// lane that has one of those.
    #[inline(always)]
    pub fn narrow(&self, choice: Choice, legal: &mut [Row], state: &[Row], rows: &mut Vec<Row>) {
        let kernel = self.0.get(choice.phase).and_then(|roles| roles[choice.role.index()].as_ref());
        let Some(kernel) = kernel else { return };
        if rows.len() < kernel.row_count() {
            rows.resize(kernel.row_count(), Row::NONE);
        }
        rows[..state.len()].copy_from_slice(state);
        kernel.run(0, rows);
        let (wins, is_safe) = rows[state.len()..].split_at(legal.len());
        let (mut can_win, mut can_be_safe) = (Row::NONE, Row::NONE);
        for ((&legal, &wins), &is_safe) in legal.iter().zip(wins).zip(is_safe) {
            can_win |= legal & wins;
            can_be_safe |= legal & is_safe;
        }
        for ((legal, &wins), &is_safe) in legal.iter_mut().zip(wins).zip(is_safe) {
            *legal &= can_win.select(wins, is_safe | !can_be_safe);
        }
    }
}
