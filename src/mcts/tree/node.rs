//! A node: one position and its moves, in consecutive words of the pool.
//!
//! | Part | Holds |
//! |---|---|
//! | head | visits, whose turn it is, the numbers of edges and arms, the state's length |
//! | scores | for each channel, the node's score, then the estimate that it had as a leaf |
//! | edges | then, channel by channel, their scores |
//! | roles | each role's only move; at a simultaneous node, where its arms end |
//! | state | packed |
//! | arms | at a simultaneous node, role by role |
//!
//! A descent reads only the first three.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::cell::{Arm, Count, Edge, Real, Score};
use crate::game::Action;

const HEAD_WORDS: usize = 5;
const SIMULTANEOUS: u32 = u32::MAX;
/// A simultaneous node with more joint moves than this has no edges, and so no children.
const MOST_JOINT_MOVES: usize = 4096;

/// The sizes that all nodes of a tree share.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub roles: usize,
    pub channels: usize,
}

/// Who has a choice at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// No role but the one with this index has a choice. There is an edge for each of its moves.
    Of(usize),
    /// Several roles have. Joint moves are numbered with the last role's arm as the lowest digit.
    Simultaneous,
}

/// The sizes of one node.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub turn: Turn,
    pub edges: usize,
    arms: usize,
}

impl Shape {
    /// The shape of a node at which the roles have these numbers of legal moves.
    pub fn new(counts: impl Iterator<Item = usize>) -> Self {
        let (mut turn, mut edges, mut arms) = (Turn::Of(0), 1_usize, 0);
        for (role, count) in counts.enumerate() {
            if count > 1 {
                turn = if edges == 1 { Turn::Of(role) } else { Turn::Simultaneous };
            }
            edges = edges.saturating_mul(count);
            arms += count;
        }
        match turn {
            Turn::Of(_) => Self { turn, edges, arms: 0 },
            Turn::Simultaneous if edges > MOST_JOINT_MOVES => Self { turn, edges: 0, arms },
            Turn::Simultaneous => Self { turn, edges, arms },
        }
    }

    /// How many moves a node of this shape keeps statistics for.
    pub fn width(self) -> usize {
        self.edges + self.arms
    }
}

impl Layout {
    #[inline]
    fn edges_at(self) -> usize {
        HEAD_WORDS + self.channels * (Score::WORDS + 1)
    }

    #[inline]
    fn roles_at(self, edges: usize) -> usize {
        self.edges_at() + edges * (Edge::WORDS + self.channels * Score::WORDS)
    }

    #[inline]
    fn arms_at(self, edges: usize, state_words: usize) -> usize {
        self.roles_at(edges) + self.roles + 2 * state_words
    }

    pub(super) fn size(self, shape: Shape, state: &[u64]) -> usize {
        self.arms_at(shape.edges, state.len()) + shape.arms * Arm::WORDS
    }
}

#[derive(Clone, Copy)]
pub struct Node<'t> {
    /// The pool's words, from the node's first to the end.
    words: &'t [AtomicU32],
    layout: Layout,
    edges: usize,
}

impl<'t> Node<'t> {
    #[inline]
    pub(super) fn at(words: &'t [AtomicU32], layout: Layout) -> Self {
        Self { words, layout, edges: words[2].load(Relaxed) as usize }
    }

    /// Makes a node of zeroed `words`.
    pub(super) fn write<'a>(
        words: &'t [AtomicU32],
        layout: Layout,
        shape: Shape,
        state: &[u64],
        legal: impl Fn(usize) -> &'a [Action],
    ) -> Self {
        let turn = if let Turn::Of(role) = shape.turn { role as u32 } else { SIMULTANEOUS };
        words[1].store(turn, Relaxed);
        words[2].store(shape.edges as u32, Relaxed);
        words[3].store(shape.arms as u32, Relaxed);
        words[4].store(state.len() as u32, Relaxed);
        let node = Self::at(words, layout);
        for ([low, high], &word) in node.state_words().iter().zip(state) {
            low.store(word as u32, Relaxed);
            high.store((word >> 32) as u32, Relaxed);
        }
        let mut arms = 0;
        for (role, word) in node.role_words().iter().enumerate() {
            if shape.turn == Turn::Simultaneous {
                arms += legal(role).len();
                word.store(arms as u32, Relaxed);
                node.arms(role).zip(legal(role)).for_each(|(arm, &action)| arm.set_action(action));
            } else {
                word.store(legal(role)[0].index() as u32, Relaxed);
            }
        }
        if let Turn::Of(role) = shape.turn {
            node.edges().zip(legal(role)).for_each(|(edge, &action)| edge.set_action(action));
        }
        node
    }

    #[inline]
    fn part<const N: usize>(self, start: usize, count: usize) -> &'t [[AtomicU32; N]] {
        self.words[start..start + count * N].as_chunks().0
    }

    pub(super) fn all_words(self) -> &'t [AtomicU32] {
        let arms = self.words[3].load(Relaxed) as usize;
        &self.words[..self.layout.arms_at(self.edges, self.state_words().len()) + arms * Arm::WORDS]
    }

    #[inline]
    fn role_words(self) -> &'t [AtomicU32] {
        &self.words[self.layout.roles_at(self.edges)..][..self.layout.roles]
    }

    #[inline]
    fn state_words(self) -> &'t [[AtomicU32; 2]] {
        let start = self.layout.roles_at(self.edges) + self.layout.roles;
        self.part(start, self.words[4].load(Relaxed) as usize)
    }

    #[inline]
    pub fn state(self) -> impl Iterator<Item = u64> + 't {
        let join = |[low, high]: &[AtomicU32; 2]| {
            u64::from(low.load(Relaxed)) | u64::from(high.load(Relaxed)) << 32
        };
        self.state_words().iter().map(join)
    }

    #[inline]
    pub fn visits(self) -> Count<'t> {
        Count(&self.words[0])
    }

    #[inline]
    pub fn turn(self) -> Turn {
        match self.words[1].load(Relaxed) {
            SIMULTANEOUS => Turn::Simultaneous,
            role => Turn::Of(role as usize),
        }
    }

    #[inline]
    pub fn channels(self) -> std::ops::Range<usize> {
        0..self.layout.channels
    }

    #[inline]
    pub fn score(self, channel: usize) -> Score<'t> {
        Score(&self.part(HEAD_WORDS + channel * Score::WORDS, 1)[0])
    }

    /// The estimate that the position had as a leaf, from playouts or the learned value.
    #[inline]
    pub fn own_value(self, channel: usize) -> Real<'t> {
        Real(&self.words[HEAD_WORDS + self.layout.channels * Score::WORDS + channel])
    }

    pub fn is_settled(self) -> bool {
        self.channels().all(|channel| self.score(channel).range().is_settled())
    }

    #[inline]
    pub fn edge_count(self) -> usize {
        self.edges
    }

    #[inline]
    pub fn edges(self) -> impl ExactSizeIterator<Item = Edge<'t>> + Clone {
        self.part(self.layout.edges_at(), self.edges).iter().map(Edge)
    }

    #[inline]
    pub fn edge(self, edge: usize) -> Edge<'t> {
        Edge(&self.part(self.layout.edges_at(), self.edges)[edge])
    }

    #[inline]
    fn channel(self, channel: usize) -> &'t [[AtomicU32; Score::WORDS]] {
        let before = self.edges * (Edge::WORDS + channel * Score::WORDS);
        self.part(self.layout.edges_at() + before, self.edges)
    }

    #[inline]
    pub fn edge_scores(self, channel: usize) -> impl ExactSizeIterator<Item = Score<'t>> + Clone {
        self.channel(channel).iter().map(Score)
    }

    #[inline]
    pub fn edge_score(self, channel: usize, edge: usize) -> Score<'t> {
        Score(&self.channel(channel)[edge])
    }

    pub fn is_edge_settled(self, edge: usize) -> bool {
        self.channels().all(|channel| self.edge_score(channel, edge).range().is_settled())
    }

    /// The joint move along an edge, at a node where `mover` alone chooses.
    #[inline]
    pub fn joint_move(self, mover: usize, edge: usize) -> impl Iterator<Item = Action> + 't {
        let chosen = self.edge(edge).action();
        self.role_words().iter().enumerate().map(move |(role, only)| {
            if role == mover { chosen } else { Action::new(only.load(Relaxed) as usize) }
        })
    }

    /// A role's moves at a simultaneous node.
    pub fn arms(self, role: usize) -> impl ExactSizeIterator<Item = Arm<'t>> + Clone {
        let end_of = |role: usize| self.role_words()[role].load(Relaxed) as usize;
        let first = role.checked_sub(1).map_or(0, end_of);
        let start = self.layout.arms_at(self.edges, self.state_words().len()) + first * Arm::WORDS;
        self.part(start, end_of(role) - first).iter().map(Arm)
    }
}
