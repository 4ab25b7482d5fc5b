//! The nodes whose search has begun and not ended, with their children.

use super::proof::Proof;
use crate::xssat::step::{Payoff, Shape};

/// An index into [`Node::costs`].
pub type Side = usize;
/// It tries to prove that the threshold is reached.
pub const MAX: Side = 0;
pub const MIN: Side = 1;

pub type NodeId = u32;

#[derive(Clone, Copy)]
pub struct Node {
    /// For each side, an estimate of the work that it takes to prove that the side wins: the proof
    /// and disproof numbers. Once the node is decided, the winner's is 0 and the loser's infinite.
    pub costs: [f32; 2],
    /// The children lie together. There are none before the node is expanded, or once it is decided.
    pub first_child: NodeId,
    pub child_count: u32,
    /// The child to search first: as a rule, the cheapest for the mover.
    pub best: NodeId,
    pub hash: u32,
    /// The expansions below it so far.
    pub work: u32,
    /// The last round in which it was visited or looked up.
    pub round: u32,
    /// In a win of [`MAX`], the steps of the proof's longest line. In a win of [`MIN`], how many
    /// levels above it lies the highest node whose repetition the proof relies on.
    pub length: u32,
    pub is_minimum: bool,
    /// Whether the search of some child has ended in a loss for the mover.
    pub has_failed: bool,
}

impl Node {
    pub const NEW: Self = Self {
        costs: [1.0; 2],
        first_child: 0,
        child_count: 0,
        best: 0,
        hash: 0,
        work: 0,
        round: 0,
        length: 0,
        is_minimum: false,
        has_failed: false,
    };

    #[inline(always)]
    pub fn winner(&self) -> Option<Side> {
        (self.costs[MAX].min(self.costs[MIN]) == 0.0).then(|| Side::from(self.costs[MIN] == 0.0))
    }

    #[inline(always)]
    pub fn decide(&mut self, winner: Side, length: u32) {
        self.costs = if winner == MAX { [0.0, f32::INFINITY] } else { [f32::INFINITY, 0.0] };
        self.length = length;
    }

    /// Decides the node if the proof does, and says whether it did.
    #[inline(always)]
    pub fn apply(&mut self, proof: Proof, threshold: Payoff) -> bool {
        match proof.reaches(threshold) {
            Some(true) => self.decide(MAX, proof.steps),
            Some(false) => self.decide(MIN, 0),
            None => return false,
        }
        true
    }

    /// What a decided node proves, if that holds on every path to it.
    #[inline(always)]
    pub fn proof(&self, threshold: Payoff) -> Option<Proof> {
        match self.winner()? {
            MAX => Some(Proof { lower: threshold, steps: self.length, ..Proof::UNKNOWN }),
            _ => (self.length == 0).then(|| Proof { upper: threshold - 1, ..Proof::UNKNOWN }),
        }
    }

    #[inline(always)]
    pub fn mover(&self) -> Side {
        Side::from(self.is_minimum)
    }

    #[inline(always)]
    pub fn children(&self) -> std::ops::Range<usize> {
        self.first_child as usize..(self.first_child + self.child_count) as usize
    }
}

/// Blocks of nodes, each node with its record. A freed block is used again for one of its size.
pub struct Tree {
    pub nodes: Vec<Node>,
    pub records: Vec<u64>,
    record_words: usize,
    /// By size.
    free_blocks: Vec<Vec<NodeId>>,
    pending: Vec<(NodeId, u32)>,
}

impl Tree {
    pub fn new(record_words: usize) -> Self {
        let (free_blocks, pending) = (Vec::new(), Vec::new());
        Self { nodes: Vec::new(), records: Vec::new(), record_words, free_blocks, pending }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.records[..])
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.records.clear();
        self.free_blocks.clear();
    }

    #[inline(always)]
    pub fn record(&self, shape: Shape, id: NodeId) -> &[u64] {
        &self.records[id as usize * shape.record_words..][..shape.record_words]
    }

    /// Frees a node that has no parent and no children.
    pub fn free_root(&mut self, root: NodeId) {
        self.free_blocks[1].push(root);
    }

    /// The first of `count` nodes, whose contents are yet to be written.
    #[inline(always)]
    pub fn allocate(&mut self, count: usize) -> NodeId {
        self.free_blocks.get_mut(count).and_then(Vec::pop).unwrap_or_else(|| self.append(count))
    }

    fn append(&mut self, count: usize) -> NodeId {
        let first = self.nodes.len();
        self.nodes.resize(first + count, Node::NEW);
        self.records.resize((first + count) * self.record_words, 0);
        self.free_blocks.resize(self.free_blocks.len().max(count + 1), Vec::new());
        first as NodeId
    }

    /// Frees all that is below a node.
    #[inline(always)]
    pub fn prune(&mut self, node: NodeId) {
        let node = &mut self.nodes[node as usize];
        let mut next = Some((node.first_child, std::mem::take(&mut node.child_count)));
        while let Some((first, count @ 1..)) = next {
            self.free_blocks[count as usize].push(first);
            for child in &self.nodes[first as usize..][..count as usize] {
                if child.child_count > 0 {
                    self.pending.push((child.first_child, child.child_count));
                }
            }
            next = self.pending.pop();
        }
    }
}
