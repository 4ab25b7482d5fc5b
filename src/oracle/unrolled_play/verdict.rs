//! From the rankings of our moves to the move to play.
//!
//! The objective comes first. Where it ties, as for every move of a drawn game, the exact expected
//! goal decides, and then the player's own preference. Among sure wins the quickest is best.

use num_rational::BigRational;
use num_traits::{One, ToPrimitive, Zero};

use super::ranking::Ranking;
use crate::game::Move;
use crate::oracle::Objective;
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
    /// The expected goals of the moves that may be best on the objective.
    pub goals: Vec<(Move, Bounds)>,
    /// Whether asking again would add nothing.
    pub finished: bool,
    /// Search nodes, with setting up counted as what it costs in them.
    pub work: u64,
}

impl Answer {
    /// Whether another move is sure of more expected goal than `estimate`, this one's, or of as
    /// much as this one can have. The move with the best bounds is never outdone.
    pub fn is_outdone(&self, chosen: Move, estimate: f64) -> bool {
        let Some((_, own)) = self.goals.iter().find(|(other, _)| *other == chosen) else {
            return false;
        };
        self.goals.iter().any(|(_, other)| {
            let beats_estimate = other.lower.to_f64().is_some_and(|lower| lower > estimate);
            (beats_estimate && other.lower > own.lower)
                || (other.lower >= own.upper && other != own)
        })
    }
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
            goals: self.goal.into_bounds(),
            work,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::Game;

    /// Which moves are outdone, given each one's bounds and estimate in hundredths.
    fn outdone(known: &[(i32, i32, f64)]) -> Vec<bool> {
        let game = Game::load("tictactoe-3x3").unwrap();
        let moves = game.reasoner().legal_moves(&game.initial_state(), game.roles()[0]).unwrap();
        let share = |goal: i32| BigRational::new(goal.into(), 100.into());
        let bounds =
            known.iter().map(|&(low, up, _)| Bounds { lower: share(low), upper: share(up) });
        let goals = moves.iter().copied().zip(bounds).collect();
        let answer = Answer { goals, ..Verdict::new(Objective::Win, true, &moves).answer(0) };
        moves.iter().zip(known).map(|(&m, known)| answer.is_outdone(m, known.2 / 100.0)).collect()
    }

    #[test]
    fn a_proved_draw_outdoes_a_move_that_is_estimated_lower_or_can_do_no_better() {
        let known = [(50, 100, 40.0), (0, 100, 49.9), (0, 100, 60.0), (0, 50, 60.0)];
        assert_eq!(outdone(&known), [false, true, false, true]);
        assert_eq!(outdone(&[(50, 50, 40.0), (50, 50, 60.0)]), [false, false]);
    }

    #[test]
    fn a_proved_loss_is_outdone_until_all_moves_are_proved_to_lose() {
        assert_eq!(outdone(&[(0, 0, 50.0), (0, 100, 10.0)]), [true, false]);
        assert_eq!(outdone(&[(0, 0, 50.0), (0, 0, 10.0)]), [false, false]);
    }
}
