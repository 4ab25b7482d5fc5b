//! One thread's search: its trees, and the loop of rounds.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use hashbrown::HashMap;

use super::Question;
use super::cache::{self, Cache};
use super::claims::Claims;
use super::focus::Focus;
use super::model::Model;
use super::parameters::PARAMETERS;
use super::proof::{Proof, Proofs};
use super::tree::{MAX, Node, NodeId, Tree};
use crate::support::{Interrupted, Limits};
use crate::xssat::step::{Expander, Expansion, Payoff, Step};

/// What the threads of one run have in common.
pub struct Shared<'a> {
    pub step: &'a Step,
    pub question: Question<'a>,
    pub proofs: &'a dyn Proofs,
    pub limits: &'a Limits,
    pub cache: &'a Cache,
    /// None if there is one thread.
    pub claims: Option<&'a Claims>,
    /// For each worker.
    pub tree_bytes: usize,
    /// How many entries each worker may add before the cache should grow.
    pub entries_each: u64,
    pub max_nodes: u64,
    pub nodes: AtomicU64,
    pub should_stop: AtomicBool,
}

/// A node that a round goes through.
#[derive(Clone, Copy)]
pub struct Visit {
    pub id: NodeId,
    pub depth: u32,
}

/// The lists of one round. They are kept only to spare allocations.
#[derive(Default)]
pub struct Round {
    pub number: u32,
    pub stack: Vec<Visit>,
    /// The nodes from the root to the one at hand, and their hashes.
    pub path: Vec<NodeId>,
    pub path_hashes: Vec<u32>,
    /// Each node comes before its children.
    pub visited: Vec<Visit>,
    /// The nodes to expand, and their records end to end.
    pub leaves: Vec<Visit>,
    pub records: Vec<u64>,
    pub expansion: Expansion,
    /// By edge of the expansion.
    pub hashes: Vec<u32>,
}

pub struct Worker {
    pub thread: usize,
    pub tree: Tree,
    /// The root of each question that has been begun and not answered.
    roots: HashMap<(Vec<u64>, Payoff), NodeId>,
    pub model: Model,
    pub focus: Focus,
    round_nodes: usize,
    expander: Expander,
    pub round: Round,
    /// The nodes expanded, and the free slots of the cache that it has filled.
    pub nodes: u64,
    pub entries: u64,
    pub has_met_repetition: bool,
    /// Keys and their proofs, for the caller's table.
    pub findings: Vec<(Vec<u64>, Proof)>,
}

impl Worker {
    pub fn new(step: &Arc<Step>, thread: usize) -> Self {
        Self {
            thread,
            tree: Tree::new(step.record_words()),
            roots: HashMap::new(),
            model: Model::new(step.record_words()),
            focus: Focus::new(),
            round_nodes: PARAMETERS.round_nodes,
            expander: step.expander(),
            round: Round::default(),
            nodes: 0,
            entries: 0,
            has_met_repetition: false,
            findings: Vec::new(),
        }
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        self.tree.bytes()
    }

    pub fn has_begun(&self, question: Question) -> bool {
        self.roots.contains_key(&name(question))
    }

    /// Runs rounds until it has the answer, or until the run should stop.
    pub fn run(&mut self, shared: &Shared) -> Result<Option<bool>, Interrupted> {
        let (mut root, first_entries) = (self.root(shared), self.entries);
        loop {
            shared.limits.check()?;
            // The vectors of a tree may have twice the room that they use.
            if 2 * self.tree.bytes() > shared.tree_bytes {
                self.start_afresh()?;
                root = self.root(shared);
            }
            let left = shared.max_nodes.saturating_sub(shared.nodes.load(Relaxed));
            if left == 0
                || shared.should_stop.load(Relaxed)
                || self.entries - first_entries > shared.entries_each
            {
                return Ok(None);
            }
            self.run_round(shared, root, left.min(self.round_nodes as u64) as usize)?;
            if let Some(winner) = self.tree.nodes[root as usize].winner() {
                self.roots.remove(&name(shared.question));
                self.tree.free_root(root);
                self.focus.set_strict(false);
                self.round_nodes = PARAMETERS.round_nodes;
                return Ok(Some(winner == MAX));
            }
        }
    }

    fn root(&mut self, shared: &Shared) -> NodeId {
        let (key, tree) = (shared.question.key, &mut self.tree);
        *self.roots.entry(name(shared.question)).or_insert_with(|| {
            let root = tree.allocate(1) as usize;
            let record = shared.step.record(key);
            tree.nodes[root] = Node { hash: cache::hash(key), ..Node::NEW };
            tree.records[root * record.len()..][..record.len()].copy_from_slice(&record);
            root as NodeId
        })
    }

    /// Drops the trees, whose decided nodes the cache still has. If one tree alone was too large,
    /// the next is grown depth first in smaller rounds, until it is little more than one path.
    fn start_afresh(&mut self) -> Result<(), Interrupted> {
        let is_alone = self.roots.len() == 1;
        self.tree.clear();
        self.roots.clear();
        if is_alone && self.round_nodes == 1 {
            return Err(Interrupted::Memory);
        } else if is_alone {
            self.focus.set_strict(true);
            self.round_nodes = self.round_nodes.div_ceil(2);
        }
        Ok(())
    }

    fn run_round(&mut self, shared: &Shared, root: NodeId, most: usize) -> Result<(), Interrupted> {
        self.round.number = self.round.number.wrapping_add(1);
        shared.step.specialised(
            #[inline(always)]
            |shape| self.select(shared, shape, root, most),
        );
        let Round { records, expansion, leaves, .. } = &mut self.round;
        let expanded = self.expander.expand_records(records, expansion, shared.limits);
        if expanded.is_err() {
            // Selection may have decided some nodes, which their parents must still learn of.
            leaves.clear();
        }
        self.nodes += leaves.len() as u64;
        shared.nodes.fetch_add(leaves.len() as u64, Relaxed);
        shared.step.specialised(
            #[inline(always)]
            |shape| self.update(shared, shape),
        );
        expanded
    }
}

fn name(question: Question) -> (Vec<u64>, Payoff) {
    (question.key.to_vec(), question.threshold)
}
