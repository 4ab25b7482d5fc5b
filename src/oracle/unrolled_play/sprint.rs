//! Looks for a quick sure win, at one short horizon after another.
//!
//! A value of 1 at any horizon is the true value, and the shorter the horizon the cheaper its proof:
//! a search at the full horizon may wander down long wins first.

use num_rational::BigRational;
use num_traits::One;

use super::table::{Table, Unfinished};
use crate::oracle::encode::Problem;
use crate::support::Interrupted;
use crate::xssat::Options;
use crate::xssat::layered::Demand;

/// Its cache's share of the memory is one in this many.
const MEMORY_DIVISOR: usize = 8;

/// What a sprint leaves of this much memory.
pub fn memory_left(bytes: usize) -> usize {
    bytes - bytes / MEMORY_DIVISOR
}

#[derive(Default)]
pub struct Sprint {
    /// No horizon below this gives a sure win, as far as they were tried.
    horizon: usize,
    table: Option<Table>,
}

impl Sprint {
    /// Goes on for about `work` nodes, at horizons below `limit`. Gives the table that shows a win.
    pub fn run(
        &mut self,
        problem: Problem,
        limit: usize,
        work: u64,
        options: &Options,
    ) -> Result<Option<Table>, Interrupted> {
        let options = &options.with_memory(options.memory_bytes() / MEMORY_DIVISOR);
        let end = options.progress.nodes().saturating_add(work);
        let left = || end.saturating_sub(options.progress.nodes());
        while left() > 0 {
            let mut table = match self.table.take() {
                Some(table) => table,
                None => {
                    self.horizon += 1 + self.horizon / 4;
                    if self.horizon >= limit {
                        break;
                    }
                    match Table::new(problem, self.horizon, Unfinished::Lost, options) {
                        Err(Interrupted::Memory) => break,
                        table => table?,
                    }
                }
            };
            let outcome =
                table.ask(None, Demand::UnlessBelow(BigRational::one()), Some(left()), options);
            if outcome.bounds.lower.is_one() {
                return Ok(Some(table));
            } else if outcome.bounds.upper.is_one() {
                self.table = Some(table);
                return outcome.interrupted.map_or(Ok(None), Err);
            } else if table.is_horizon_enough() {
                // No longer horizon would do better.
                self.horizon = limit;
            }
        }
        Ok(None)
    }
}
