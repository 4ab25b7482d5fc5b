//! Decisive moves: playouts take a win that is on offer, and avoid handing one to another role.

use super::endings;
use super::sight::Sights;
use crate::circuit::{Kernel, Row};
use crate::game::sliced::Circuits;
use crate::game::{Choice, Engine};
use crate::limits::{Interrupted, Limits};

/// The rules are read once for each move, so larger games than this go without.
const MOST_MOVES_TIMES_LITERALS: usize = 1 << 26;

/// By phase and then by role, the kernel of a [sight](Sights::of), where that says anything.
pub struct Lookahead(Vec<Vec<Option<Kernel>>>);

impl Engine {
    /// None on the prover, or where no small pattern wins. The first call compiles it.
    #[inline]
    pub(in crate::game) fn lookahead(&self) -> Option<&Lookahead> {
        let circuits = self.circuits()?;
        circuits.lookahead.get_or_init(|| Lookahead::compile(circuits).ok().flatten()).as_ref()
    }

    /// The most instructions that looking ahead adds to a step, if playouts can look ahead.
    pub fn lookahead_operations(&self) -> Option<usize> {
        self.lookahead()?.0.iter().flatten().flatten().map(Kernel::operations).max()
    }
}

impl Lookahead {
    fn compile(circuits: &Circuits) -> Result<Option<Self>, Interrupted> {
        let (ground, phases) = (&*circuits.ground, circuits.usual_phases());
        let (program, limits) = (ground.program(), Limits::none());
        let moves: usize = phases.iter().flat_map(|phase| &phase.actions).map(Vec::len).sum();
        if program.components().iter().any(|component| component.is_loop)
            || moves.max(256) * program.size() > MOST_MOVES_TIMES_LITERALS
        {
            return Ok(None);
        }
        let endings = endings::find(ground, &limits)?;
        if endings.is_empty() {
            return Ok(None);
        }
        let sights = Sights::new(ground, phases, &endings, &limits)?;
        let kernel = |phase, role| {
            let circuit = sights.of(phase, role)?;
            circuit.map(|circuit| Kernel::compile(circuit, circuits.backend, &limits)).transpose()
        };
        let by_role = |phase| ground.roles().iter().map(|&role| kernel(phase, role)).collect();
        Ok(Some(Self(phases.iter().map(by_role).collect::<Result<_, _>>()?)))
    }

    /// Leaves the winning moves in each lane that has one; else the safe ones, if it has one.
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
