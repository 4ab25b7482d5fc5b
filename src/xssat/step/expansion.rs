//! The children of a batch of nodes.

use std::ops::Range;

use super::formula::{Operator, Payoff};
use super::lanes::Shape;
use super::layout::ENDED;

/// Where an edge leads: to the end of a run, or to a node with this key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Child<'a> {
    Leaf(Payoff),
    Node(&'a [u64]),
}

impl<'a> Child<'a> {
    #[inline(always)]
    pub(super) fn of_record(record: &'a [u64], key_words: usize) -> Self {
        let (key, view) = record.split_at(key_words);
        if view[0] & ENDED == 0 { Self::Node(key) } else { Self::Leaf(view[0] as Payoff) }
    }
}

/// A [`Child`] that owns its key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Position {
    Leaf(Payoff),
    Node(Box<[u64]>),
}

impl Position {
    #[cfg(test)]
    pub fn as_child(&self) -> Child<'_> {
        match self {
            Self::Leaf(payoff) => Child::Leaf(*payoff),
            Self::Node(key) => Child::Node(key),
        }
    }
}

impl From<Child<'_>> for Position {
    fn from(child: Child) -> Self {
        match child {
            Child::Leaf(payoff) => Self::Leaf(payoff),
            Child::Node(key) => Self::Node(key.into()),
        }
    }
}

#[derive(Clone, Copy)]
struct Node {
    operator: Operator,
    edges: (u32, u32),
}

/// Nodes are numbered in the order of their keys, and edges in the order of their nodes. Every node
/// has an edge.
#[derive(Default)]
pub struct Expansion {
    pub(super) shape: Shape,
    nodes: Vec<Node>,
    weights: Vec<u32>,
    /// Starts with one record for each edge. It does not shrink, so that it need not be cleared.
    pub(super) records: Vec<u64>,
}

impl Expansion {
    /// The number of nodes.
    #[inline]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn operator(&self, node: usize) -> Operator {
        self.nodes[node].operator
    }

    #[inline]
    pub fn edges(&self, node: usize) -> Range<usize> {
        let (start, end) = self.nodes[node].edges;
        start as usize..end as usize
    }

    #[inline]
    pub fn edge_count(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    pub fn child(&self, edge: usize) -> Child<'_> {
        Child::of_record(self.record(edge), self.shape.key_words)
    }

    /// An outcome's probability is its weight over the sum of its node's weights.
    #[inline]
    pub fn weight(&self, edge: usize) -> u32 {
        self.weights[edge]
    }

    /// The child's key and view, which spare [`expand_records`](super::Expander::expand_records) a pass.
    #[inline]
    pub fn record(&self, edge: usize) -> &[u64] {
        &self.records[edge * self.shape.record_words..][..self.shape.record_words]
    }

    pub(super) fn reset(&mut self, shape: Shape) {
        self.shape = shape;
        self.nodes.clear();
        self.weights.clear();
    }

    /// Adds an edge whose record is yet to be written, and returns its number.
    #[inline(always)]
    pub(super) fn add_edge(&mut self, weight: u32) -> usize {
        self.weights.push(weight);
        let words = self.weights.len() * self.shape.record_words;
        if self.records.len() < words {
            self.records.resize(2 * words, 0);
        }
        self.weights.len() - 1
    }

    #[inline(always)]
    pub(super) fn record_mut(&mut self, edge: usize) -> &mut [u64] {
        &mut self.records[edge * self.shape.record_words..][..self.shape.record_words]
    }

    /// Adds a node with the edges added since the last.
    #[inline(always)]
    pub(super) fn add_node(&mut self, operator: Operator) {
        let start = self.nodes.last().map_or(0, |node| node.edges.1);
        self.nodes.push(Node { operator, edges: (start, self.weights.len() as u32) });
    }
}
