//! Decides whether a node of a [`Step`] without chance is worth at least some payoff.
//!
//! It is proof-number search (Allis, van der Meulen and van den Herik), made to go depth first by a
//! discount on each level, so that its [`tree`] stays small, and strictly so if it needs [`focus`].
//!
//! It works in rounds. Each round [`select`]s dozens of nodes that the cheapest proof will probably
//! need, expands them in one pass of the circuit, and [`update`]s the costs above them. A [`model`]
//! that is trained on the way gives new nodes their costs, and a [`cache`] keeps the decided ones.
//!
//! Each thread is a [`worker`] with a tree of its own. They share the cache, and [`claims`].

mod cache;
mod claims;
mod focus;
mod model;
mod parameters;
mod proof;
mod select;
mod tree;
mod update;
mod worker;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::support::{Interrupted, Limits};
use crate::xssat::step::{Payoff, Step};
use cache::Cache;
use claims::Claims;
pub use proof::{Proof, Proofs};
use worker::{Shared, Worker};

/// The trees may take one of this many parts of the memory. The cache gets the rest.
const TREE_SHARE: usize = 4;
/// A question gets more threads only after this many nodes, since many need no more.
const NODES_ON_ONE_THREAD: u64 = 500;

/// Whether a node is worth at least `threshold`. A run that never ends is worth 0.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub key: &'a [u64],
    pub threshold: Payoff,
    /// Keys of the node's children that should be tried before the others, the likeliest first.
    pub preferred: &'a [&'a [u64]],
}

/// Keeps its work from one question to the next.
pub struct DepthFirst {
    step: Arc<Step>,
    cache: Cache,
    claims: Claims,
    workers: Vec<Worker>,
    tree_bytes: usize,
}

impl DepthFirst {
    /// Its memory starts small, and grows to about `bytes`.
    pub fn new(step: Arc<Step>, bytes: usize) -> Self {
        debug_assert!(!step.has_chance());
        let tree_bytes = bytes / TREE_SHARE;
        let cache = Cache::new(step.key_words(), bytes - tree_bytes);
        Self { step, cache, claims: Claims::new(), workers: Vec::new(), tree_bytes }
    }

    /// The nodes expanded so far.
    pub fn nodes(&self) -> u64 {
        self.workers.iter().map(|worker| worker.nodes).sum()
    }

    /// Whether some node has been met below itself. The search stays right, but it may be slow.
    pub fn repeats(&self) -> bool {
        self.workers.iter().any(|worker| worker.has_met_repetition)
    }

    /// The memory held.
    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.cache.bytes() + self.workers.iter().map(Worker::bytes).sum::<usize>()
    }

    /// The answer, or `None` once about `max_nodes` are spent. Asking again goes on from there, even
    /// after other questions. On one thread the work repeats exactly.
    ///
    /// Whatever the outcome, `proofs` is told what has been proved. That includes a child that
    /// decides the root in its mover's favour, unless the child is a leaf.
    pub fn reaches(
        &mut self,
        question: Question,
        proofs: &mut dyn Proofs,
        threads: usize,
        max_nodes: u64,
        limits: &Limits,
    ) -> Result<Option<bool>, Interrupted> {
        if let Some(known) = proofs.get(question.key).reaches(question.threshold) {
            return Ok(Some(known));
        }
        let (start, mut answer) = (self.nodes(), Ok(None));
        while answer == Ok(None) && self.nodes() - start < max_nodes {
            if self.workers.iter().map(|worker| worker.entries).sum::<u64>() > self.cache.room() {
                self.cache.grow(limits)?;
            }
            let (spent, left) = (self.nodes() - start, max_nodes - (self.nodes() - start));
            let has_begun =
                spent > 0 || self.workers.first().is_some_and(|w| w.has_begun(question));
            let (threads, nodes) = match threads {
                2.. if has_begun => (threads, left),
                2.. => (1, left.min(NODES_ON_ONE_THREAD)),
                _ => (1, left),
            };
            answer = self.run(question, proofs, threads, nodes, limits);
            for (key, proof) in self.workers.iter_mut().flat_map(|w| w.findings.drain(..)) {
                proofs.narrow(&key, proof);
            }
        }
        answer
    }

    /// Runs the workers until one has the answer, the nodes are spent, or the cache should grow.
    fn run(
        &mut self,
        question: Question,
        proofs: &dyn Proofs,
        threads: usize,
        max_nodes: u64,
        limits: &Limits,
    ) -> Result<Option<bool>, Interrupted> {
        while self.workers.len() < threads {
            self.workers.push(Worker::new(&self.step, self.workers.len()));
        }
        let entries: u64 = self.workers.iter().map(|worker| worker.entries).sum();
        let shared = &Shared {
            step: &self.step,
            question,
            proofs,
            limits,
            cache: &self.cache,
            claims: (threads > 1).then_some(&self.claims),
            tree_bytes: self.tree_bytes / self.workers.len(),
            entries_each: self.cache.room().saturating_sub(entries) / threads as u64,
            max_nodes,
            nodes: AtomicU64::new(0),
            should_stop: AtomicBool::new(false),
        };
        let work = |worker: &mut Worker| {
            let answer = worker.run(shared);
            shared.should_stop.store(true, Relaxed);
            answer
        };
        let (first, others) = self.workers[..threads].split_at_mut(1);
        std::thread::scope(|scope| {
            let others: Vec<_> = others.iter_mut().map(|w| scope.spawn(move || work(w))).collect();
            let mut answer = work(&mut first[0]);
            for other in others {
                let other = other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                if !matches!(answer, Ok(Some(_))) && other != Ok(None) {
                    answer = other;
                }
            }
            answer
        })
    }
}
