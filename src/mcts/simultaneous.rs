//! Regret matching, for nodes where several roles choose at once.
//!
//! Each role draws its move in proportion to how much better it would have done so far by always
//! making it. In a duel the average strategies approach an equilibrium, mixed if need be; with
//! more roles there is no such promise. (Lanctot, Lisý and Winands, "Monte Carlo Tree Search in
//! Simultaneous Move Games with Applications to Goofspiel".)

use rand::Rng;
use smallvec::{SmallVec, smallvec};

use super::score::{ScoreRange, Scoring, View};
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

/// One visit to a node: the arm that each role played, and each channel's result.
pub struct Visit<'a, F> {
    pub arms: &'a [usize],
    pub result: F,
}

/// Takes in a batch's visits to a node. They were all drawn from the same strategies, so they must
/// make a single update: one at a time, they would be judged against strategies never played.
pub fn learn<'a>(
    node: Node,
    visits: impl ExactSizeIterator<Item = Visit<'a, impl Fn(usize) -> f32>> + Clone,
    scoring: &Scoring,
) {
    let count = visits.len() as f32;
    // Later visits weigh more, since both strategies and estimates improve.
    let recency = 2.0 * count / (node.visits().get() as f32 + count);
    for role in (0..scoring.roles().len()).filter(|&role| node.arms(role).len() > 1) {
        let Some(view) = scoring.view(role) else { continue };
        let mut payoffs: SmallVec<[f32; 32]> = smallvec![0.0; node.arms(role).len()];
        for Visit { arms, result } in visits.clone() {
            if let Some(arm) = node.arms(role).nth(arms[role]) {
                arm.visits().add(1);
                let share = 2.0 / (arm.visits().get() as f32 + 1.0);
                arm.mean().approach(view.value(result(view.channel)), share);
            }
            add_payoffs(node, role, view, arms, scoring, &mut payoffs);
        }
        let expected: f32 = strategy(node.arms(role)).zip(&payoffs).map(|(p, q)| p * q).sum();
        // A floor on regret lets a move come back once deeper search has cleared it.
        let floor = -0.1 * (node.visits().get() as f32).sqrt();
        for ((arm, probability), payoff) in
            node.arms(role).zip(strategy(node.arms(role))).zip(payoffs)
        {
            arm.share().approach(probability, recency);
            arm.regret().set((arm.regret().get() + payoff - expected).max(floor));
        }
    }
    for channel in node.channels().filter(|_| count > 0.0) {
        let score = node.score(channel);
        let total: f32 = visits.clone().map(|visit| (visit.result)(channel)).sum();
        score.value().approach(total / count, recency);
        score.estimate(score.value().get());
    }
}

/// Adds what each of a role's arms would have made against the others' part of `played`.
fn add_payoffs(
    node: Node,
    role: usize,
    view: View,
    played: &[usize],
    scoring: &Scoring,
    payoffs: &mut [f32],
) {
    let line = edge_of(node, played).map(|edge| (edge, stride(node, role, scoring)));
    for (index, (arm, payoff)) in node.arms(role).zip(payoffs).enumerate() {
        let instead = line.map(|(edge, stride)| edge + index * stride - played[role] * stride);
        *payoff += match instead.filter(|&edge| node.edge(edge).visits().get() > 0) {
            Some(edge) => view.value(node.edge_score(view.channel, edge).value().get()),
            None => arm.mean().get(),
        };
    }
}

/// What is proved of a role's score if it plays this arm: whatever other players do, or on
/// average if only chance moves with it.
pub fn arm_range(node: Node, role: usize, arm: usize, view: View, scoring: &Scoring) -> ScoreRange {
    if node.edge_count() == 0 {
        return ScoreRange::UNKNOWN;
    }
    let stride = stride(node, role, scoring);
    let blocks = (arm * stride..node.edge_count()).step_by(stride * node.arms(role).len());
    let edges = blocks.flat_map(|first| first..first + stride);
    let ranges = edges.map(|edge| view.range(node.edge_score(view.channel, edge).range()));
    let has_a_say = |other| scoring.view(other).is_some() && node.arms(other).len() > 1;
    if (0..scoring.roles().len()).any(|other| other != role && has_a_say(other)) {
        ranges.reduce(ScoreRange::either).unwrap_or(ScoreRange::UNKNOWN)
    } else {
        ScoreRange::mean(ranges)
    }
}

/// Proves that each role gets at least what one of its arms guarantees.
pub fn prove(node: Node, scoring: &Scoring) {
    for role in 0..scoring.roles().len() {
        let Some(view) = scoring.view(role) else { continue };
        let arms = (0..node.arms(role).len()).map(|arm| arm_range(node, role, arm, view, scoring));
        if let Some(range) = arms.reduce(ScoreRange::best) {
            node.score(view.channel).narrow(view.range(range));
        }
    }
}
