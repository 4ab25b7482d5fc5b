//! Regret matching, for nodes where several roles choose at once.
//!
//! Each role draws its move in proportion to how much better it would have done so far by always
//! making it. In a duel the average strategies approach an equilibrium, mixed if need be; with
//! more roles there is no such promise. (Lanctot, Lisý and Winands, "Monte Carlo Tree Search in
//! Simultaneous Move Games with Applications to Goofspiel".)

use rand::Rng;

use super::score::{Range, Scoring, View};
use super::tree::{Arm, Node};

/// The least share of moves drawn uniformly, so that no estimate goes stale.
const LEAST_EXPLORATION: f32 = 0.08;

/// The probabilities with which a role now plays its arms.
fn strategy<'t>(arms: impl ExactSizeIterator<Item = Arm<'t>> + Clone) -> impl Iterator<Item = f32> {
    let uniform = 1.0 / arms.len() as f32;
    let regrets = arms.map(|arm| arm.regret().get().max(0.0));
    let total: f32 = regrets.clone().sum();
    regrets.map(move |regret| if total > 0.0 { regret / total } else { uniform })
}

/// Draws an arm for the role with this index.
pub fn draw(node: Node, role: usize, scoring: &Scoring, rng: &mut impl Rng) -> usize {
    let count = node.arms(role).len();
    if count == 1 {
        return 0;
    }
    let exploration = (count as f32 / node.visits().get() as f32).sqrt().max(LEAST_EXPLORATION);
    if scoring.view(role).is_none() || rng.random::<f32>() < exploration {
        return rng.random_range(0..count);
    }
    let mut left: f32 = rng.random();
    let drawn = strategy(node.arms(role)).position(|probability| {
        left -= probability;
        left < 0.0
    });
    drawn.unwrap_or(count - 1)
}

/// The edge of the joint move made of these arms, if the node has edges.
pub fn edge_of(node: Node, arms: &[usize]) -> Option<usize> {
    let digits = arms.iter().enumerate();
    (node.edge_count() > 0)
        .then(|| digits.fold(0, |edge, (role, &arm)| edge * node.arms(role).len() + arm))
}

/// How far apart two edges are that differ by one in this role's arm.
fn stride(node: Node, role: usize, scoring: &Scoring) -> usize {
    (role + 1..scoring.roles().len()).map(|later| node.arms(later).len()).product()
}

/// Takes in one visit, in which the roles played `arms` and each channel came to `result`.
pub fn learn(node: Node, arms: &[usize], result: impl Fn(usize) -> f32, scoring: &Scoring) {
    let visits = node.visits().get() as f32;
    // Later visits weigh more, since both strategies and estimates improve.
    let recency = 2.0 / (visits + 1.0);
    let edge = edge_of(node, arms);
    for (role, &played) in arms.iter().enumerate() {
        let Some(view) = scoring.view(role).filter(|_| node.arms(role).len() > 1) else { continue };
        if let Some(arm) = node.arms(role).nth(played) {
            arm.visits().add(1);
            let share = 2.0 / (arm.visits().get() as f32 + 1.0);
            arm.mean().approach(view.value(result(view.channel)), share);
        }
        let stride = edge.map_or(0, |_| stride(node, role, scoring));
        // What each arm would have made against the moves that the others did make.
        let payoffs = node.arms(role).enumerate().map(|(index, arm)| {
            let instead = edge.map(|edge| edge + index * stride - played * stride);
            match instead.filter(|&edge| node.edge(edge).visits().get() > 0) {
                Some(edge) => view.value(node.edge_score(view.channel, edge).value().get()),
                None => arm.mean().get(),
            }
        });
        let expected: f32 =
            strategy(node.arms(role)).zip(payoffs.clone()).map(|(p, q)| p * q).sum();
        // A floor on regret lets a move come back once deeper search has cleared it.
        let floor = -0.25 * visits.sqrt();
        for ((arm, probability), payoff) in
            node.arms(role).zip(strategy(node.arms(role))).zip(payoffs)
        {
            arm.share().approach(probability, recency);
            arm.regret().set((arm.regret().get() + payoff - expected).max(floor));
        }
    }
    for channel in node.channels() {
        let score = node.score(channel);
        score.value().approach(result(channel), recency);
        score.estimate(score.value().get());
    }
}

/// What is proved of a role's score if it plays this arm, whatever the others do.
pub fn arm_range(node: Node, role: usize, arm: usize, view: View, scoring: &Scoring) -> Range {
    if node.edge_count() == 0 {
        return Range::UNKNOWN;
    }
    let stride = stride(node, role, scoring);
    let blocks = (arm * stride..node.edge_count()).step_by(stride * node.arms(role).len());
    let edges = blocks.flat_map(|first| first..first + stride);
    let ranges = edges.map(|edge| view.range(node.edge_score(view.channel, edge).range()));
    ranges.reduce(Range::either).unwrap_or(Range::UNKNOWN)
}

/// Proves that each role gets at least what one of its arms guarantees.
pub fn prove(node: Node, scoring: &Scoring) {
    for role in 0..scoring.roles().len() {
        let Some(view) = scoring.view(role) else { continue };
        let arms = (0..node.arms(role).len()).map(|arm| arm_range(node, role, arm, view, scoring));
        if let Some(range) = arms.reduce(Range::best) {
            node.score(view.channel).narrow(view.range(range));
        }
    }
}
