//! Puts our moves in order of preference, from what the roots know.

use rand::Rng;

use super::score::{ScoreRange, View};
use super::tree::{Node, Turn};
use super::{Search, simultaneous};
use crate::game::{Action, Move};

/// An estimate is marked down by this over the root of its visits, so that a move must be well
/// tried to be chosen.
const CAUTION: f32 = 1.0;
/// A move with less than this fraction of the likeliest move's probability is taken for noise.
const LEAST_SHARE: f32 = 0.1;

/// What the search thinks of one of our moves.
#[derive(Clone, Copy, Debug)]
pub struct MoveEstimate {
    pub candidate: Move,
    /// The goal that the search expects after the move, from 0 to 100.
    pub expected_goal: f64,
}

/// What one root knows of a move.
#[derive(Clone, Copy)]
struct RootMove {
    action: Action,
    value: f32,
    /// The value marked down for doubt, which is what moves are compared by.
    merit: f32,
    /// Of two moves with equal merits, the one with the larger tie-break comes first.
    tie_break: i64,
    /// The move's probability in our strategy, if that is mixed.
    share: f32,
}

impl RootMove {
    fn new(action: Action, value: f32, visits: u32, range: ScoreRange, floor: u16) -> Self {
        let cautious = range.clamp(value - CAUTION / (visits as f32 + 0.01).sqrt());
        // Where the outcome is proved, a win that took few visits to prove is near, and a loss
        // or a draw that took many gives the other side most room to go wrong.
        let visits = i64::from(visits);
        let tie_break = if range.low == ScoreRange::TOP { -visits } else { visits };
        // A move that can do no better than a proved one must not win a tie with it, and one that
        // might do better must not lose a tie to a proved loss.
        let merit = match range {
            _ if !range.contends(floor) => cautious - 1.0,
            _ if range.low == ScoreRange::TOP => 2.0,
            _ if range.high == 0 => -1.0,
            _ => cautious,
        };
        Self { action, value: range.clamp(value), merit, tie_break, share: 0.0 }
    }
}

impl Search {
    /// Our moves, best first. Where our strategy is mixed, the first is drawn from it.
    pub fn ranking(&mut self) -> Vec<MoveEstimate> {
        let mut moves = self.pooled_moves();
        moves.sort_by(|a, b| b.merit.total_cmp(&a.merit).then(b.tie_break.cmp(&a.tie_break)));
        let mixed = draw(&moves, &mut self.workers[0].rng);
        if let Some(first) = self.next_in_line(&mut moves).or(mixed) {
            moves[..=first].rotate_right(1);
        }
        let estimate = |root_move: &RootMove| MoveEstimate {
            candidate: self.engine.move_of(root_move.action),
            expected_goal: f64::from(root_move.value) * 100.0,
        };
        moves.iter().map(estimate).collect()
    }

    /// In a puzzle, the move that is sure of most: that of the best line, unless the tree has
    /// proved better.
    fn next_in_line(&self, moves: &mut [RootMove]) -> Option<usize> {
        let (mut action, goal) = self.puzzle.as_ref()?.next_move()?;
        let root = self.tree.node(*self.roots.first()?);
        let mut sure = ScoreRange::of_goal(goal);
        for (edge, score) in root.edges().zip(root.edge_scores(0)) {
            if score.range().low > sure.low {
                (action, sure) = (edge.action(), score.range());
            }
        }
        let position = moves.iter().position(|root_move| root_move.action == action)?;
        moves[position].value = sure.low_value();
        Some(position)
    }

    /// Averages what the roots know of the moves that are legal in all of them.
    fn pooled_moves(&self) -> Vec<RootMove> {
        let mut roots = self.roots.iter().map(|&root| self.root_moves(self.tree.node(root)));
        let mut pooled = roots.next().unwrap_or_default();
        for (count, mut moves) in (2_u16..).zip(roots) {
            moves.sort_unstable_by_key(|root_move| root_move.action);
            let weight = 1.0 / f32::from(count);
            pooled.retain_mut(|mean| {
                let Ok(at) = moves.binary_search_by_key(&mean.action, |o| o.action) else {
                    return false;
                };
                mean.value += (moves[at].value - mean.value) * weight;
                mean.share += (moves[at].share - mean.share) * weight;
                // Visits and proofs say what is best in one state, which we cannot single out.
                mean.merit = mean.value;
                true
            });
        }
        pooled
    }

    fn root_moves(&self, root: Node) -> Vec<RootMove> {
        let us = self.scoring.us().index();
        let (value, range) = (root.score(0).value().get(), root.score(0).range());
        match root.turn() {
            Turn::Of(mover) if mover == us => (root.edges().zip(root.edge_scores(0)))
                .map(|(edge, score)| {
                    let (value, visits) = (score.value().get(), edge.visits().get());
                    RootMove::new(edge.action(), value, visits, score.range(), range.low)
                })
                .collect(),
            Turn::Of(mover) => (root.joint_move(mover, 0).skip(us).take(1))
                .map(|only| RootMove::new(only, value, root.visits().get(), range, 0))
                .collect(),
            Turn::Simultaneous => (root.arms(us).enumerate())
                .map(|(index, arm)| {
                    let own = simultaneous::arm_range(root, us, index, View::OURS, &self.scoring);
                    let (value, visits) = (arm.mean().get(), arm.visits().get());
                    let root_move = RootMove::new(arm.action(), value, visits, own, range.low);
                    // Once the value is proved, a move that guarantees it is as good as any mix.
                    let share = match range.is_settled() {
                        true => f32::from(own.low >= range.low),
                        false => arm.share().get(),
                    };
                    RootMove { share, ..root_move }
                })
                .collect(),
        }
    }
}

/// Draws a move by its share, unless none has any.
fn draw(moves: &[RootMove], rng: &mut impl Rng) -> Option<usize> {
    let least = LEAST_SHARE * moves.iter().map(|root_move| root_move.share).fold(0.0, f32::max);
    let weights = moves.iter().map(|o| if o.share >= least { o.share } else { 0.0 });
    Some(rng.sample(rand::distr::weighted::WeightedIndex::new(weights).ok()?))
}
