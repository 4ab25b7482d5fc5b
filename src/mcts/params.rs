//! Every tunable number of the search. Scores run from 0 to 1, and a visit is one slot of a batch.

use super::policy::{Guidance, Heuristics};
use crate::game::Engine;

/// The temperature of the move statistics, in a game that they suit.
const TEMPERATURE: f32 = 0.03;
/// Looking ahead is used from the start unless it takes more than this many times the
/// instructions of a plain step.
const MOST_LOOKAHEAD_COST: usize = 16;

/// RAVE pays where moves are too many to try each often, and misleads in most narrower games.
const WIDE: usize = 40;

/// What helps in some games and hurts in others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Technique {
    Rave,
    MoveStatistics,
    Lookahead,
    Captures,
    /// A value function, learnt in the start clock.
    Learning,
}

/// Where the values of the tree's leaves come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaves {
    Playouts,
    /// A weighted mean of the playouts' value and the learned one.
    Mixed,
    Learned,
}

impl Leaves {
    /// The weight of the learned value.
    #[inline]
    pub fn learned_share(self) -> f32 {
        match self {
            Self::Playouts => 0.0,
            Self::Mixed => 0.4,
            Self::Learned => 1.0,
        }
    }
}

impl Technique {
    /// The techniques of the playouts that suit this engine. Those that are off at first come
    /// first, since trying them can gain most.
    pub fn available(engine: &Engine) -> Vec<Self> {
        let heuristics = Heuristics::of(engine);
        let lookahead = heuristics.lookahead_operations().map(|_| Self::Lookahead);
        let captures = heuristics.has_captures().then_some(Self::Captures);
        [Self::Rave, Self::MoveStatistics].into_iter().chain(lookahead).chain(captures).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Params {
    pub leaves: Leaves,
    /// The constant of the upper confidence bound, for a game that is won or lost at even odds.
    /// It shrinks with the spread of the playouts' scores, or of a node's if there are none.
    pub exploration: f32,
    /// The least fraction of it that is left when playouts all score alike.
    pub least_spread: f32,
    /// The visits that every edge is taken to have had when its bound is worked out.
    pub head_start: f32,
    /// How far below an edge's estimate a visit under way is counted.
    pub virtual_loss: f32,
    /// The visits that an edge needs before its position gets a node.
    pub visits_to_expand: u32,
    /// The weight, in visits, of the estimate that a node had as a leaf.
    pub own_weight: f32,
    /// How far a node's estimate is moved from the mean of its edges towards the best of them.
    pub minimax_share: f32,
    /// At a node with at least this many edges, their priors learn from the playouts below (RAVE).
    pub rave_width: usize,
    /// The weight of the prior, in visits, for each playout that it rests on.
    pub prior_per_playout: f32,
    /// The prior's greatest weight, in visits.
    pub most_prior: f32,
    /// The playouts that a new edge's first prior is held to rest on.
    pub first_prior_playouts: f32,
    /// What a capture adds to a new edge's prior, where playouts favour captures.
    pub capture_bonus: f32,
    /// The fraction of its prior that is left to a move that looking ahead rules out.
    pub ruled_out_share: f32,
    /// The playouts that such a prior is held to rest on.
    pub ruled_out_playouts: f32,
    /// How playouts choose their moves.
    pub guidance: Guidance,
}

/// The settings for uniform playouts.
const PLAIN: Params = Params {
    leaves: Leaves::Playouts,
    exploration: 0.2,
    least_spread: 0.2,
    head_start: 0.5,
    virtual_loss: 0.2,
    visits_to_expand: 2,
    own_weight: 2.0,
    minimax_share: 0.0,
    rave_width: WIDE,
    prior_per_playout: 0.1,
    most_prior: 20.0,
    first_prior_playouts: 8.0,
    capture_bonus: 0.3,
    ruled_out_share: 0.3,
    ruled_out_playouts: 50.0,
    guidance: Guidance { temperature: None, looks_ahead: false, captures: false },
};

impl Params {
    pub fn uses(&self, technique: Technique) -> bool {
        match technique {
            Technique::Rave => self.rave_width < WIDE,
            Technique::MoveStatistics => self.guidance.temperature.is_some(),
            Technique::Lookahead => self.guidance.looks_ahead,
            Technique::Captures => self.guidance.captures,
            Technique::Learning => self.leaves != Leaves::Playouts,
        }
    }

    pub fn with(mut self, technique: Technique, is_on: bool) -> Self {
        match technique {
            Technique::Rave => self.rave_width = if is_on { 2 } else { usize::MAX },
            Technique::MoveStatistics => self.guidance.temperature = is_on.then_some(TEMPERATURE),
            Technique::Lookahead => self.guidance.looks_ahead = is_on,
            Technique::Captures => self.guidance.captures = is_on,
            Technique::Learning if is_on => return self.with_leaves(Leaves::Mixed),
            Technique::Learning => return self.with_leaves(Leaves::Playouts),
        }
        self
    }

    /// The same techniques, with the numbers that suit these leaves.
    pub fn with_leaves(self, leaves: Leaves) -> Self {
        let plain = Self { leaves, rave_width: self.rave_width, guidance: self.guidance, ..PLAIN };
        match leaves {
            Leaves::Playouts => plain,
            Leaves::Mixed => {
                Self { exploration: 0.15, minimax_share: 0.15, first_prior_playouts: 20.0, ..plain }
            }
            // A learned value is the same at every visit, so only a deeper look can add to it.
            Leaves::Learned => Self {
                exploration: 0.1,
                head_start: 1.0,
                virtual_loss: 0.1,
                visits_to_expand: 1,
                own_weight: 1.0,
                minimax_share: 0.3,
                first_prior_playouts: 5.0,
                ..plain
            },
        }
    }

    /// The settings for a game about which nothing has been learnt.
    pub fn new(engine: &Engine) -> Self {
        let step = engine.operations().into_iter().max().unwrap_or(0);
        let is_cheap = |operations| operations <= MOST_LOOKAHEAD_COST * step;
        let heuristics = Heuristics::of(engine);
        let looks_ahead = heuristics.lookahead_operations().is_some_and(is_cheap);
        let captures = heuristics.has_captures();
        Self { guidance: Guidance { looks_ahead, captures, ..PLAIN.guidance }, ..PLAIN }
    }
}
