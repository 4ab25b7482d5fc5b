//! Whose scores the tree keeps, and how each role reads them.
//!
//! A score is a goal scaled to 0..=1. The tree keeps one *channel* of scores for each role that
//! plays to win. In a duel one channel serves both, since the opponent reads ours upside down.

use crate::game::{Game, Role};
use crate::learn::Players;

/// What the search assumes about the other roles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpponentModel {
    /// One opponent, whose gain is our loss.
    Adversary,
    /// Each role maximises its own goal.
    Selfish,
    /// Every other role moves uniformly at random.
    Random,
}

/// How one role reads the tree's scores.
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub channel: usize,
    flipped: bool,
}

impl View {
    /// The searching role's own view.
    pub const OURS: Self = Self { channel: 0, flipped: false };

    #[inline]
    pub fn value(self, value: f32) -> f32 {
        if self.flipped { 1.0 - value } else { value }
    }

    #[inline]
    pub fn range(self, range: ScoreRange) -> ScoreRange {
        if self.flipped {
            ScoreRange { low: ScoreRange::TOP - range.high, high: ScoreRange::TOP - range.low }
        } else {
            range
        }
    }
}

/// The channels of one search.
#[derive(Clone, Debug)]
pub struct Scoring {
    opponent_model: OpponentModel,
    roles: Vec<Role>,
    /// The role whose goal each channel holds, the searching role first.
    owners: Vec<Role>,
    /// The view of each role, or none for a role that moves at random.
    views: Vec<Option<View>>,
}

impl Scoring {
    pub fn new(game: &Game, us: Role, opponent_model: OpponentModel) -> Self {
        let mut owners = vec![us];
        let mut view_of = |role: Role| match opponent_model {
            _ if role == us => Some(View::OURS),
            _ if Some(role) == game.chance_role() => None,
            OpponentModel::Random => None,
            OpponentModel::Adversary => Some(View { channel: 0, flipped: true }),
            OpponentModel::Selfish => {
                owners.push(role);
                Some(View { channel: owners.len() - 1, flipped: false })
            }
        };
        let views = game.roles().iter().map(|&role| view_of(role)).collect();
        Self { opponent_model, roles: game.roles().to_vec(), owners, views }
    }

    pub fn opponent_model(&self) -> OpponentModel {
        self.opponent_model
    }

    pub fn us(&self) -> Role {
        self.owners[0]
    }

    pub fn roles(&self) -> &[Role] {
        &self.roles
    }

    /// The roles that play to win, the searching role first.
    pub fn players(&self) -> Vec<Role> {
        let others = self.roles.iter().filter(|role| self.views[role.index()].is_some());
        [self.us()].into_iter().chain(others.copied().filter(|&role| role != self.us())).collect()
    }

    /// The same roles and aims, for self-play.
    pub fn for_learning(&self) -> Players {
        match (self.opponent_model, &self.players()[..]) {
            (OpponentModel::Adversary, &[us, them]) => Players::duel(us, them),
            _ => Players::selfish(self.owners.clone()),
        }
    }

    /// For each channel, the role whose goal it holds.
    pub fn owners(&self) -> &[Role] {
        &self.owners
    }

    /// The view of the role with this index, unless it moves at random.
    #[inline]
    pub fn view(&self, role: usize) -> Option<View> {
        self.views[role]
    }
}

/// Proved bounds on a score. It is an [`Interval`](crate::support::Interval) cut down to 16 bits an
/// end, so that both fit one atomic word of a node. Every operation rounds outwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScoreRange {
    pub low: u16,
    pub high: u16,
}

impl ScoreRange {
    /// A goal of 100. It is divisible by the usual numbers of outcomes.
    pub const TOP: u16 = 60_000;
    /// Rounding widens a range by up to 1 at each random move, so its ends may never meet. A range
    /// this narrow, about 0.03 points, is not searched further.
    pub const SETTLED_WIDTH: u16 = 16;
    pub const UNKNOWN: Self = Self { low: 0, high: Self::TOP };

    pub fn of_goal(goal: u8) -> Self {
        let point = u16::from(goal) * (Self::TOP / 100);
        Self { low: point, high: point }
    }

    #[inline]
    pub fn is_settled(self) -> bool {
        self.high <= self.low + Self::SETTLED_WIDTH
    }

    /// The range that follows if both ranges hold.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        let low = self.low.max(other.low);
        Self { low, high: self.high.min(other.high).max(low) }
    }

    /// The range of the better of two choices.
    #[inline]
    pub fn best(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }

    /// The range of a score that is one of the two.
    pub fn either(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The range of the expected score over equally likely outcomes, of which there must be some.
    pub fn mean(outcomes: impl Iterator<Item = Self>) -> Self {
        let (mut low, mut high, mut count) = (0_u64, 0_u64, 0);
        for outcome in outcomes {
            low += u64::from(outcome.low);
            high += u64::from(outcome.high);
            count += 1;
        }
        Self { low: (low / count) as u16, high: high.div_ceil(count) as u16 }
    }

    /// Whether a role that is sure of `floor` elsewhere might still choose this.
    #[inline]
    pub fn contends(self, floor: u16) -> bool {
        self.high > floor || self.low >= floor
    }

    #[inline]
    pub fn low_value(self) -> f32 {
        f32::from(self.low) * (1.0 / f32::from(Self::TOP))
    }

    #[inline]
    pub fn clamp(self, value: f32) -> f32 {
        value.min(f32::from(self.high) * (1.0 / f32::from(Self::TOP))).max(self.low_value())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_that_must_be_rounded_still_contains_the_true_one() {
        let one_win_in_seven =
            (0..7).map(|throw| ScoreRange::of_goal(if throw == 0 { 100 } else { 0 }));
        let mean = ScoreRange::mean(one_win_in_seven);
        assert_eq!((mean.low, mean.high), (8571, 8572));
        assert!(mean.is_settled());
    }
}
