//! The engine for any formula: DPLL in prefix order, with components, learning and a cache.
//!
//! A node costs a pass over its component, so on the long, narrow formulas of unrolled games the
//! layered engine is far quicker. Threads all search the whole formula, in different orders, and
//! help one another through the cache.

mod cache;
mod components;
mod decision;
mod exact_bounds;
mod order;
mod problem;
mod sat;
mod search;
#[cfg(test)]
mod tests;
mod work;

use std::sync::Arc;

use super::{Bounds, Formula, Options, Outcome};
use crate::support::Interrupted;
use cache::Cache;
use exact_bounds::ExactBounds;
use problem::Problem;
use search::Search;
use work::WorkCounter;

/// What the threads share.
struct Shared {
    problem: Problem,
    cache: Cache,
    /// Its limits are cancelled once one thread has the value.
    options: Options,
}

/// The formula's value or, if the limits end the search, the bounds proved so far.
pub fn solve(formula: &Formula, options: &Options) -> Outcome {
    let shared = match prepare(formula, options) {
        Ok(shared) => Arc::new(shared),
        Err(reason) => return Outcome { bounds: Bounds::unknown(), interrupted: Some(reason) },
    };
    // The threads are not joined: freeing a large cache takes longer than a caller will wait.
    let (sender, results) = crossbeam::channel::unbounded();
    for worker in 0..options.threads.get() {
        let (shared, sender) = (Arc::clone(&shared), sender.clone());
        // A thread that cannot start is missed only if none can.
        _ = std::thread::Builder::new().spawn(move || {
            let mut search = Search::new(&shared, worker);
            let result = search.run(&mut WorkCounter::new(&shared.options));
            if result.is_ok() {
                shared.options.limits.cancel();
            }
            // Nobody listens if another thread has finished first.
            _ = sender.send((search.proved(), result.err()));
            // The caller may be waiting for this very core.
            std::thread::yield_now();
        });
    }
    drop((sender, shared));
    let (mut proved, mut interrupted) = (ExactBounds::UNKNOWN, Some(Interrupted::Memory));
    for (interval, reason) in results {
        proved = proved.intersect(&interval);
        interrupted = reason;
        if proved.is_exact() {
            return Outcome { bounds: proved.to_bounds(), interrupted: None };
        }
    }
    assert!(interrupted.is_some(), "a search that ends by itself is exact");
    Outcome { bounds: proved.to_bounds(), interrupted }
}

fn prepare(formula: &Formula, options: &Options) -> Result<Shared, Interrupted> {
    let problem = Problem::new(formula, &options.limits)?;
    let fixed = problem.working_bytes() * options.threads.get();
    options.limits.check_holding(fixed)?;
    // A quarter is left for learned clauses and for tables that are being rebuilt.
    let cache = Cache::new(options.memory_bytes().saturating_sub(fixed) / 4 * 3);
    Ok(Shared {
        problem,
        cache,
        options: Options { limits: options.limits.part(), ..options.clone() },
    })
}
