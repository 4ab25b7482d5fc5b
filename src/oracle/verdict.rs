//! From the rankings of our moves to the move to play.
//!
//! The objective comes first. Where it ties, as for every move of a drawn game, the exact expected
//! goal decides, and then the player's own preference. Among sure wins the quickest is best.

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::Objective;
use super::ranking::Ranking;
use crate::game::Move;
use crate::xssat::Bounds;

/// Values are probabilities: an expected goal is divided by 100.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    /// In the order of the request's `preferred`.
    pub moves: Vec<(Move, Bounds)>,
    pub value: Bounds,
    /// A move proved to have the best value. If `finished`, none of those has a better expected goal.
    pub best: Option<Move>,
    /// Moves proved worse than another, on the objective or, where that ties, on expected goal.
    pub refuted: Vec<Move>,
    /// Whether asking again would add nothing.
    pub finished: bool,
    /// Search nodes, with setting up counted as what it costs in them.
    pub work: u64,
}

/// What one request has proved so far.
pub struct Verdict {
    objective: Objective,
    pub moves: Vec<Move>,
    /// `None` where the goal ranking says it all: without chance, a win is a goal of 100.
    pub win: Option<Ranking>,
    /// Over the moves that tie for the best chance of winning, once those are known.
    pub goal: Ranking,
    /// The first move of the shortest sure win that was found.
    pub quickest: Option<Move>,
}

impl Verdict {
    pub fn new(objective: Objective, is_deterministic: bool, moves: &[Move]) -> Self {
        let win =
            (objective == Objective::Win && !is_deterministic).then(|| Ranking::new(moves, true));
        Self {
            objective,
            moves: moves.to_vec(),
            win,
            goal: Ranking::new(moves, false),
            quickest: None,
        }
    }

    fn bounds(&self, chosen: Move) -> Bounds {
        match (&self.win, self.objective) {
            _ if self.quickest == Some(chosen) => Bounds::exactly(BigRational::one()),
            (Some(win), _) => win.bounds(chosen),
            (None, Objective::Goal) => self.goal.bounds(chosen),
            (None, Objective::Win) => {
                let Bounds { lower, upper } = self.goal.bounds(chosen);
                Bounds { lower: lower.floor(), upper: upper.floor() }
            }
        }
    }

    pub fn value(&self) -> Bounds {
        let all = self.moves.iter().map(|&chosen| self.bounds(chosen));
        all.fold(Bounds::exactly(BigRational::zero()), |best, bounds| Bounds {
            lower: best.lower.max(bounds.lower),
            upper: best.upper.max(bounds.upper),
        })
    }

    pub fn answer(self, work: u64) -> Answer {
        let value = self.value();
        let rankings = self.win.iter().chain([&self.goal]);
        let refuted: Vec<Move> = rankings.flat_map(Ranking::refuted).collect();
        let has_the_value = |&chosen: &Move| self.bounds(chosen).lower == value.upper;
        let unrefuted = self.moves.iter().copied().filter(|chosen| !refuted.contains(chosen));
        let by_goal = self.goal.leader().filter(|_| self.goal.is_finished());
        let best = self.quickest.into_iter().chain(by_goal).chain(unrefuted).find(has_the_value);
        Answer {
            moves: self.moves.iter().map(|&chosen| (chosen, self.bounds(chosen))).collect(),
            finished: best.is_some()
                && (value.lower.is_one() || by_goal.is_some() || self.goal.is_alone()),
            value,
            best,
            refuted,
            work,
        }
    }
}
