//! The final choice of a move, from the search's estimates and the oracle's proofs.

use super::decision::{Decision, Source};
use crate::game::Move;
use crate::mcts::MoveEstimate;
use crate::oracle::{Answer, MoveBounds, Objective, Trust};
use crate::support::{Bounds, Interval};

/// What the oracle has proved of a position, and how far that holds in this game.
#[derive(Clone, Copy)]
pub struct Proved<'a> {
    pub answer: &'a Answer,
    pub objective: Objective,
    pub trust: &'a Trust,
}

/// Takes the search's favourite among the moves that the proofs leave standing. The `ranking` is
/// best first. There is no decision if neither the search nor the oracle has anything to say.
pub fn choose(ranking: &[MoveEstimate], proved: Option<Proved>) -> Option<Decision> {
    let by_search = |estimate: &MoveEstimate| Decision {
        expected_goal: Some(estimate.expected_goal),
        ..Decision::by(estimate.candidate, Source::Mcts)
    };
    let Some(proved) = proved.filter(Proved::applies) else {
        return ranking.first().map(by_search);
    };
    let standing = proved.standing();
    let is_fit = |estimate: &&MoveEstimate| {
        let own = standing.iter().find(|one| one.chosen == estimate.candidate);
        own.is_some_and(|own| proved.is_final() || !is_outdone(own, estimate, &standing))
    };
    let decision = match ranking.iter().find(is_fit) {
        Some(favourite) => by_search(favourite),
        None => Decision::by(standing.iter().max_by_key(|one| one.goal.low)?.chosen, Source::Mcts),
    };
    Some(proved.with_claim(decision))
}

impl Proved<'_> {
    /// Where the oracle's value is only what we can guarantee, it overrides the search only to win.
    fn applies(&self) -> bool {
        self.trust.is_value || self.answer.value == Interval::ONE
    }

    /// Whether the best moves are known, and no more can be learnt of how they differ.
    fn is_final(&self) -> bool {
        self.answer.finished && !self.answer.best.is_empty()
    }

    /// Whether the search has nothing to add. Among moves that only draw or lose it has, since it
    /// prefers the one that leaves the opponent most room for error.
    pub fn is_decisive(&self) -> bool {
        let Answer { best, value, .. } = self.answer;
        // A value that is no whole goal comes of chance, and equal moves are then mostly mirror images.
        let (low, high) = value.scaled(100);
        self.applies() && self.is_final() && (best.len() == 1 || low == 100 || low != high)
    }

    /// The moves that are proved best, if any are. Otherwise those that may be.
    fn standing(&self) -> Vec<&MoveBounds> {
        let Answer { moves, best, value, .. } = self.answer;
        let stands = |one: &&MoveBounds| match best.is_empty() {
            true => one.value.high >= value.low,
            false => best.contains(&one.chosen),
        };
        moves.iter().filter(stands).collect()
    }

    fn with_claim(&self, decision: Decision) -> Decision {
        let Some(own) = self.bounds_of(decision.chosen) else { return decision };
        // That no move can win says nothing yet about which to play.
        let source =
            if self.is_final() || own.value.high > 0 { Source::Oracle } else { Source::Mcts };
        // A move that is best only to within the oracle's tolerance may not have the exact value.
        let has_the_value =
            |other: &MoveBounds| other.chosen == own.chosen || other.value.high <= own.value.low;
        let bounds = match &self.answer.exact {
            Some(exact) if self.answer.moves.iter().all(has_the_value) => {
                Bounds::exactly(exact.clone())
            }
            _ => own.value.bounds(),
        };
        let claim = Some(self.trust.claim(self.objective, &bounds));
        Decision { source: Some(source), claim, ..decision }
    }

    /// The bounds of a move, if it is proved best.
    fn bounds_of(&self, chosen: Move) -> Option<&MoveBounds> {
        let is_best = self.answer.best.contains(&chosen);
        self.answer.moves.iter().find(|one| is_best && one.chosen == chosen)
    }
}

/// Whether another move is sure of more goal than the search expects of this one, or of as much as
/// this one can have. The move with the best bounds is never outdone.
fn is_outdone(own: &MoveBounds, estimate: &MoveEstimate, rivals: &[&MoveBounds]) -> bool {
    rivals.iter().any(|rival| {
        let beats_estimate = rival.goal.lower() * 100.0 > estimate.expected_goal;
        (beats_estimate && rival.goal.low > own.goal.low)
            || (rival.goal.low >= own.goal.high && rival.goal != own.goal)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::Game;

    /// The index and source of the move chosen. Each move has bounds on its goal and an estimate,
    /// and they are in the search's order.
    fn chosen(known: &[(u8, u8, f64)], best: &[usize], is_value: bool) -> (usize, Source) {
        let game = Game::load("tictactoe-3x3").unwrap();
        let legal = game.legal_moves(&game.initial_state(), game.roles()[0]).unwrap();
        let (mut moves, mut ranking) = (Vec::new(), Vec::new());
        for (&chosen, &(low, high, expected_goal)) in legal.iter().zip(known) {
            let goal = Interval::percent(low, high);
            moves.push(MoveBounds { chosen, value: goal, goal });
            ranking.push(MoveEstimate { candidate: chosen, expected_goal });
        }
        let value = moves.iter().map(|one| one.value).reduce(Interval::max).unwrap();
        let best: Vec<Move> = best.iter().map(|&index| legal[index]).collect();
        let answer = Answer { moves, value, finished: !best.is_empty(), best, exact: None };
        let trust = &Trust { is_value, assumes: Vec::new() };
        let proved = Proved { answer: &answer, objective: Objective::Goal, trust };
        let decision = choose(&ranking, Some(proved)).unwrap();
        (legal.iter().position(|&one| one == decision.chosen).unwrap(), decision.source.unwrap())
    }

    #[test]
    fn a_proved_draw_outdoes_a_move_that_is_estimated_lower_or_can_do_no_better() {
        assert_eq!(chosen(&[(0, 100, 49.9), (50, 100, 40.0)], &[], true), (1, Source::Mcts));
        assert_eq!(chosen(&[(0, 50, 60.0), (50, 100, 40.0)], &[], true), (1, Source::Mcts));
        assert_eq!(chosen(&[(0, 100, 60.0), (50, 100, 40.0)], &[], true), (0, Source::Mcts));
        assert_eq!(chosen(&[(0, 0, 50.0), (0, 100, 10.0)], &[], true), (1, Source::Mcts));
    }

    #[test]
    fn the_search_chooses_among_the_moves_that_are_proved_best() {
        let known = [(0, 0, 70.0), (50, 50, 45.0), (50, 50, 40.0)];
        assert_eq!(chosen(&known, &[2, 1], true), (1, Source::Oracle));
    }

    #[test]
    fn a_guarantee_overrides_the_search_only_if_it_is_a_win() {
        assert_eq!(chosen(&[(0, 0, 70.0), (90, 90, 40.0)], &[1], false), (0, Source::Mcts));
        assert_eq!(chosen(&[(0, 0, 70.0), (100, 100, 40.0)], &[1], false), (1, Source::Oracle));
    }
}
