//! Sums over the scores of a batch of playouts, on the bit-sliced rows as they stand.

use std::ops::Range;

use rand::Rng;

use crate::circuit::{Isa, Row};
use crate::game::{Action, GOAL_BITS};

type Goals = [Row; GOAL_BITS];

#[inline(always)]
pub fn lanes_of(slots: Range<usize>) -> Row {
    let mut lanes = Row::NONE;
    lanes.bytes_mut()[slots].fill(0xff);
    lanes
}

/// Each lane's score rounded at random to 0, 1/2 or 1, which keeps its expectation and makes a
/// sum two population counts.
#[derive(Clone, Copy)]
pub struct Rewards {
    half: Row,
    whole: Row,
}

impl Default for Rewards {
    fn default() -> Self {
        Self { half: Row::NONE, whole: Row::NONE }
    }
}

/// A number of playouts, and the sum of their scores on a scale of 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub playouts: f32,
    pub total: f32,
}

impl Rewards {
    #[inline(always)]
    pub fn round(goals: &Goals, rng: &mut impl Rng) -> Self {
        let threshold = rng.random_range(0..50);
        Self { half: above(goals, threshold), whole: above(goals, 50 + threshold) }
    }

    #[inline(always)]
    pub fn of(&self, lanes: Row) -> Sample {
        let halves = (lanes & self.half).count() + (lanes & self.whole).count();
        Sample { playouts: lanes.count() as f32, total: halves as f32 / 2.0 }
    }
}

#[inline(always)]
fn above(goals: &Goals, threshold: u8) -> Row {
    let mut above = Row::NONE;
    for (bit, &row) in goals.iter().enumerate() {
        above = if threshold >> bit & 1 == 1 { above & row } else { above | row };
    }
    above
}

/// The variance of the scores in these lanes, on a scale of 0 to 1.
#[inline(always)]
pub fn variance(goals: &Goals, lanes: Row) -> f32 {
    let (mut sum, mut squares) = (0, 0);
    for (bit, &row) in goals.iter().enumerate() {
        let count = (row & lanes).count();
        sum += count << bit;
        squares += count << (2 * bit);
        for (lower, &other) in goals[..bit].iter().enumerate() {
            squares += (row & other & lanes).count() << (bit + lower + 1);
        }
    }
    let count = lanes.count() as f32;
    let mean = sum as f32 / count;
    (squares as f32 / count - mean * mean).max(0.0) / 10_000.0
}

/// The highest score in these lanes, and the lanes that have it.
pub fn highest(goals: &Goals, lanes: Row) -> (u8, Row) {
    goals.iter().rev().fold((0, lanes), |(goal, lanes), &row| match (lanes & row).any() {
        true => (2 * goal + 1, lanes & row),
        false => (2 * goal, lanes),
    })
}

/// How moves did in the playouts of some consecutive slots.
pub struct MoveResults<'a> {
    played: &'a [Row],
    rewards: Rewards,
    lanes: Row,
    /// The words of a row that hold any of the lanes. Deep in the tree there is usually only one.
    words: Range<usize>,
    isa: Isa,
}

impl<'a> MoveResults<'a> {
    #[inline]
    pub(super) fn new(played: &'a [Row], rewards: Rewards, slots: Range<usize>, isa: Isa) -> Self {
        let words = slots.start / 8..slots.end.div_ceil(8);
        Self { played, rewards, lanes: lanes_of(slots), words, isa }
    }

    /// Calls `each` with every item, and the playouts in which its action was made.
    #[inline]
    pub fn for_each<T>(&self, items: impl Iterator<Item = (Action, T)>, each: impl Fn(T, Sample)) {
        self.isa.run(
            #[inline(always)]
            || {
                for (action, item) in items {
                    let Some(played) = self.played.get(action.index()) else { continue };
                    let (mut playouts, mut halves) = (0, 0);
                    for word in self.words.clone() {
                        let lanes = played.0[word] & self.lanes.0[word];
                        playouts += lanes.count_ones();
                        halves += (lanes & self.rewards.half.0[word]).count_ones()
                            + (lanes & self.rewards.whole.0[word]).count_ones();
                    }
                    each(item, Sample { playouts: playouts as f32, total: halves as f32 / 2.0 });
                }
            },
        );
    }
}
