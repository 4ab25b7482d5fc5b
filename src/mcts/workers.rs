//! Runs the search's threads until its budget is used or the pool has to be recycled.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rand::Rng;

use super::Effort;
use super::batch::{Shared, Worker};
use super::puzzle::Puzzle;
use super::tree::NodeId;
use crate::support::{Budget, Limits};

/// A thread's stack must have room for the prover's recursion.
const STACK_BYTES: usize = 64 << 20;

/// What the threads have used of a budget.
pub struct Usage<'q> {
    budget: &'q Budget,
    /// These limits end even a batch that is under way.
    cutoff: &'q Limits,
    plays_out: bool,
    playouts_a_visit: u64,
    visits: AtomicU64,
    /// Under a deadline, the visits that ended without playouts.
    unplayed: AtomicU64,
}

impl<'q> Usage<'q> {
    pub fn new(
        budget: &'q Budget,
        cutoff: &'q Limits,
        plays_out: bool,
        playouts_a_visit: usize,
    ) -> Self {
        let (visits, unplayed) = Default::default();
        Self {
            budget,
            cutoff,
            plays_out,
            playouts_a_visit: playouts_a_visit as u64,
            visits,
            unplayed,
        }
    }

    pub fn visits_left(&self) -> u64 {
        let all = self.budget.work.unwrap_or(u64::MAX).div_ceil(self.playouts_a_visit);
        self.budget.limits.check().map_or(0, |()| all.saturating_sub(self.visits.load(Relaxed)))
    }

    fn charge(&self, visits: u64, has_played: bool) {
        self.visits.fetch_add(visits, Relaxed);
        // A budget with no deadline must still run out, so there every visit counts as played out.
        if !has_played && self.cutoff.deadline().is_some() {
            self.unplayed.fetch_add(visits, Relaxed);
        }
    }

    pub fn effort(&self) -> Effort {
        let nodes = self.visits.load(Relaxed);
        Effort { nodes, playouts: (nodes - self.unplayed.load(Relaxed)) * self.playouts_a_visit }
    }
}

pub struct Workers<'s> {
    pub shared: Shared<'s>,
    pub roots: &'s [NodeId],
    pub puzzle: Option<&'s Puzzle>,
    pub usage: &'s Usage<'s>,
}

impl Workers<'_> {
    /// The first worker runs on this thread, and each other on one of its own.
    pub fn run(&self, workers: &mut [Worker]) {
        let Some((own, others)) = workers.split_first_mut() else { return };
        crossbeam::scope(|scope| {
            for worker in others {
                // A thread that the system refuses only slows the search.
                let _ = scope.builder().stack_size(STACK_BYTES).spawn(|_| self.work(worker));
            }
            self.work(own);
        })
        .expect("a search thread panicked");
    }

    fn work(&self, worker: &mut Worker) {
        let (tree, usage) = (self.shared.tree, self.usage);
        let first = worker.rng.random_range(0..self.roots.len());
        let mut roots = self.roots.iter().copied().cycle().skip(first);
        loop {
            let visits = usage.visits_left().min(worker.simulator.slots() as u64) as usize;
            let open =
                roots.by_ref().take(self.roots.len()).find(|&id| !tree.node(id).is_settled());
            let Some(root) = open.filter(|_| visits > 0) else { return };
            let has_played = worker
                .iterate(self.shared, root, visits, usage.plays_out, usage.cutoff)
                .unwrap_or(false);
            usage.charge(visits as u64, has_played);
            let is_solved = has_played
                && self.puzzle.is_some_and(|puzzle| puzzle.keep_best_line(worker, tree, visits));
            if is_solved || tree.is_full() {
                return;
            }
        }
    }
}
