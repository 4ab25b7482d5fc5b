//! Typed views of the words that a node is made of.
//!
//! Threads share them with relaxed loads and stores and no locks. Two threads may therefore lose
//! each other's update to a statistic, which costs a sample; a proved range can only come out
//! looser than it might be, never wrong.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::NodeId;
use crate::game::Action;
use crate::mcts::score::ScoreRange;

/// A word that holds a count.
#[derive(Clone, Copy)]
pub struct Count<'t>(pub(super) &'t AtomicU32);

impl Count<'_> {
    /// A count stops here, which leaves the larger values free to serve as marks.
    const MOST: u32 = 1 << 31;

    #[inline]
    pub fn get(self) -> u32 {
        self.0.load(Relaxed)
    }

    #[inline]
    pub fn add(self, more: u32) {
        self.0.store((self.get() + more).min(Self::MOST), Relaxed);
    }
}

/// A word that holds a float.
#[derive(Clone, Copy)]
pub struct Real<'t>(pub(super) &'t AtomicU32);

impl Real<'_> {
    #[inline]
    pub fn get(self) -> f32 {
        f32::from_bits(self.0.load(Relaxed))
    }

    #[inline]
    pub fn set(self, value: f32) {
        self.0.store(value.to_bits(), Relaxed);
    }

    /// Moves a running mean by `share` of the way to `sample`.
    #[inline]
    pub fn approach(self, sample: f32, share: f32) {
        self.set(self.get() + (sample - self.get()) * share.min(1.0));
    }
}

/// One channel's estimate and proved range, for a node or an edge.
#[derive(Clone, Copy)]
pub struct Score<'t>(pub(super) &'t [AtomicU32; Score::WORDS]);

impl<'t> Score<'t> {
    pub(super) const WORDS: usize = 2;

    #[inline]
    pub fn value(self) -> Real<'t> {
        Real(&self.0[0])
    }

    #[inline]
    pub fn range(self) -> ScoreRange {
        // The upper end is kept as its distance from the top, so that zero means "unknown".
        let word = self.0[1].load(Relaxed);
        ScoreRange { low: word as u16, high: ScoreRange::TOP - (word >> 16) as u16 }
    }

    /// Adds to what is proved, and says whether the range became narrower.
    #[inline]
    pub fn narrow(self, proved: ScoreRange) -> bool {
        let old = self.range();
        let new = old.meet(proved);
        if new != old {
            self.0[1]
                .store(u32::from(new.low) | u32::from(ScoreRange::TOP - new.high) << 16, Relaxed);
        }
        new != old
    }

    /// Sets the estimate, within what is proved.
    #[inline]
    pub fn estimate(self, value: f32) {
        self.value().set(self.range().clamp(value));
    }
}

/// One joint move from a node. Its scores lie apart, channel by channel.
#[derive(Clone, Copy)]
pub struct Edge<'t>(pub(super) &'t [AtomicU32; Edge::WORDS]);

impl<'t> Edge<'t> {
    pub(super) const WORDS: usize = 5;

    /// The move of the role whose turn it is.
    #[inline]
    pub fn action(self) -> Action {
        Action::new(self.0[0].load(Relaxed) as usize)
    }

    pub(super) fn set_action(self, action: Action) {
        self.0[0].store(action.index() as u32, Relaxed);
    }

    #[inline]
    pub fn child(self) -> Option<NodeId> {
        NodeId::new(self.0[1].load(Acquire))
    }

    #[inline]
    pub fn link(self, child: Option<NodeId>) {
        self.0[1].store(child.map_or(0, NodeId::word), Release);
    }

    #[inline]
    pub fn visits(self) -> Count<'t> {
        Count(&self.0[2])
    }

    /// What the move is worth to the mover, by other evidence than its own visits. With RAVE, it
    /// takes in the playouts in which the move was made at any later time.
    #[inline]
    pub fn prior(self) -> Real<'t> {
        Real(&self.0[3])
    }

    /// How many playouts the prior rests on.
    #[inline]
    pub fn prior_playouts(self) -> Real<'t> {
        Real(&self.0[4])
    }
}

/// One role's move at a node where several roles choose at once.
#[derive(Clone, Copy)]
pub struct Arm<'t>(pub(super) &'t [AtomicU32; Arm::WORDS]);

impl<'t> Arm<'t> {
    pub(super) const WORDS: usize = 5;

    pub fn action(self) -> Action {
        Action::new(self.0[0].load(Relaxed) as usize)
    }

    pub(super) fn set_action(self, action: Action) {
        self.0[0].store(action.index() as u32, Relaxed);
    }

    pub fn visits(self) -> Count<'t> {
        Count(&self.0[1])
    }

    /// The role's mean score when it made this move.
    pub fn mean(self) -> Real<'t> {
        Real(&self.0[2])
    }

    pub fn regret(self) -> Real<'t> {
        Real(&self.0[3])
    }

    /// The move's probability in the role's average strategy.
    pub fn share(self) -> Real<'t> {
        Real(&self.0[4])
    }
}
