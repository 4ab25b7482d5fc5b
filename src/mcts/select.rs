//! Shares a batch's visits to a node among its edges, where one role alone chooses.
//!
//! Edges are chosen by upper confidence bound, as in UCT (Kocsis and Szepesvári, "Bandit Based
//! Monte-Carlo Planning"). Settled edges get no visits, and neither do edges proved no better
//! than another.

use super::params::{Leaves, Params};
use super::score::{ScoreRange, View};
use super::tree::{Edge, Node};

/// Some of a node's visits, sent down one edge.
#[derive(Clone, Copy)]
pub struct Pick {
    pub edge: usize,
    pub visits: usize,
}

/// An open edge, as it would be if the visits handed out so far had come back.
#[derive(Clone, Copy)]
struct Candidate {
    edge: usize,
    visits: f32,
    /// The estimate is `total / weight`, the prior included.
    total: f32,
    weight: f32,
    taken: usize,
}

#[derive(Default)]
pub struct Selector {
    candidates: Vec<Candidate>,
    urgencies: Vec<f32>,
}

impl Selector {
    /// Picks by upper confidence bound, for a role that plays to win.
    #[inline]
    pub fn choose(
        &mut self,
        node: Node,
        view: View,
        visits: usize,
        params: &Params,
        picks: &mut Vec<Pick>,
    ) {
        let mut width = params.exploration * (node.visits().get() as f32 + 2.0).ln().sqrt();
        if params.leaves == Leaves::Learned {
            // No playouts show how scores spread, but a mean near either end leaves them little room.
            let mean = node.score(view.channel).value().get();
            width *= (4.0 * mean * (1.0 - mean)).max(params.least_spread.powi(2)).sqrt();
        }
        let urgency =
            |c: &Candidate| c.total / c.weight + width / (c.visits + params.head_start).sqrt();
        let candidate = |index: usize, edge: Edge, value: f32| {
            let visits = edge.visits().get() as f32;
            let prior_weight =
                (edge.prior_playouts().get() * params.prior_per_playout).min(params.most_prior);
            let total = visits * value + prior_weight * edge.prior().get();
            Candidate { edge: index, visits, total, weight: visits + prior_weight, taken: 0 }
        };
        if visits == 1 {
            let (mut best, mut most) = (None, f32::MIN);
            for_open_edges(node, view, |index, edge, value| {
                let urgency = urgency(&candidate(index, edge, value));
                if urgency > most {
                    (best, most) = (Some(index), urgency);
                }
            });
            return picks.extend(best.map(|edge| Pick { edge, visits }));
        }
        self.candidates.clear();
        for_open_edges(node, view, |index, edge, value| {
            self.candidates.push(candidate(index, edge, value));
        });
        // A visit under way counts as a slightly poor result, which spreads the batch.
        let visit = |c: &mut Candidate| {
            c.total += c.total / c.weight - params.virtual_loss;
            c.weight += 1.0;
        };
        self.hand_out(visits, urgency, visit, picks);
    }

    /// Picks the least visited outcomes of a random move, beginning with edge `first` on a tie.
    /// Outcomes are weighed by their probabilities, not their visits, so this only saves variance.
    pub fn spread(&mut self, node: Node, first: usize, visits: usize, picks: &mut Vec<Pick>) {
        self.candidates.clear();
        for edge in (first..node.edge_count()).chain(0..first) {
            if !node.is_edge_settled(edge) {
                let visits = node.edge(edge).visits().get() as f32;
                self.candidates.push(Candidate { edge, visits, total: 0.0, weight: 0.0, taken: 0 });
            }
        }
        self.hand_out(visits, |c| -c.visits, |_| (), picks);
    }

    #[inline]
    fn hand_out(
        &mut self,
        mut left: usize,
        urgency: impl Fn(&Candidate) -> f32,
        visit: impl Fn(&mut Candidate),
        picks: &mut Vec<Pick>,
    ) {
        self.urgencies.clear();
        self.urgencies.extend(self.candidates.iter().map(&urgency));
        while left > 0 && !self.candidates.is_empty() {
            let (mut best, mut most, mut second) = (0, f32::MIN, f32::MIN);
            for (index, &urgency) in self.urgencies.iter().enumerate() {
                second = second.max(urgency.min(most));
                if urgency > most {
                    (best, most) = (index, urgency);
                }
            }
            let candidate = &mut self.candidates[best];
            loop {
                visit(candidate);
                candidate.visits += 1.0;
                candidate.taken += 1;
                left -= 1;
                self.urgencies[best] = urgency(candidate);
                if left == 0 || self.urgencies[best] <= second {
                    break;
                }
            }
        }
        let taken = self.candidates.iter().filter(|c| c.taken > 0);
        picks.extend(taken.map(|c| Pick { edge: c.edge, visits: c.taken }));
    }
}

/// Calls `each` with the index, the edge and the mover's estimate of every edge that the mover
/// might still choose and that is not settled.
#[inline(always)]
pub fn for_open_edges<'t>(node: Node<'t>, view: View, mut each: impl FnMut(usize, Edge<'t>, f32)) {
    let floor = view.range(node.score(view.channel).range()).low;
    for (index, (edge, score)) in node.edges().zip(node.edge_scores(view.channel)).enumerate() {
        let range = view.range(score.range());
        let may_be_better = range.high > floor + ScoreRange::SETTLED_WIDTH;
        if may_be_better || (range.low >= floor && !node.is_edge_settled(index)) {
            each(index, edge, view.value(score.value().get()));
        }
    }
}
