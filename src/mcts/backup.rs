//! Works out a node's scores from those of its edges.
//!
//! Nothing is accumulated on the way up: a node is recomputed from what its edges now say. So a
//! transposition, a proof or another thread's work is taken in whole, and errors cannot build up.
//!
//! Proofs are bounds on the score (Cazenave and Saffidine, "Score Bounded Monte-Carlo Tree
//! Search"). Priors learn by RAVE (Gelly and Silver, "Combining Online and Offline Knowledge in
//! UCT").

use super::params::{Leaves, Params};
use super::policy::{MoveResults, Sample};
use super::score::{ScoreRange, View};
use super::select::for_open_edges;
use super::tree::{Node, Score};

/// Proves what can be proved at a node where the role with this view chooses.
pub fn prove_choice(node: Node, view: View) {
    let ranges = || node.edge_scores(view.channel).map(|score| view.range(score.range()));
    let Some(best) = ranges().reduce(ScoreRange::best) else { return };
    node.score(view.channel).narrow(view.range(best));
    for channel in node.channels().filter(|&channel| channel != view.channel) {
        let possible = node.edge_scores(channel).zip(ranges());
        let possible = possible.filter(|(_, own)| own.contends(best.low));
        if let Some(range) = possible.map(|(score, _)| score.range()).reduce(ScoreRange::either) {
            node.score(channel).narrow(range);
        }
    }
}

/// Proves the expected score over equally likely edges.
pub fn prove_chance(node: Node) {
    for channel in node.channels() {
        node.score(channel).narrow(ScoreRange::mean(node.edge_scores(channel).map(Score::range)));
    }
}

/// Estimates a node by the mean over its open edges, weighed by visits, unless
/// a proved move is better than that.
#[inline]
pub fn estimate_choice(node: Node, view: View, params: &Params) {
    let mean = |channel: usize, read: &dyn Fn(usize) -> f32| {
        weighted_mean(node, view, channel, params, |edge, _| read(edge))
    };
    let own = weighted_mean(node, view, view.channel, params, |_, value| view.value(value));
    node.score(view.channel).estimate(own);
    if node.channels().len() == 1 {
        return;
    }
    let proved = view.range(node.score(view.channel).range());
    let better = (node.edge_scores(view.channel))
        .position(|score| view.range(score.range()).low >= proved.low)
        .filter(|_| view.value(own) < proved.low_value());
    for channel in node.channels().filter(|&channel| channel != view.channel) {
        let read = |edge| node.edge_score(channel, edge).value().get();
        node.score(channel).estimate(better.map_or_else(|| mean(channel, &read), read));
    }
}

/// Learned values have no noise for a mean to smooth, so with them the mean is moved towards the
/// best edge, much as in Lanctot et al., "Monte Carlo Tree Search with Heuristic Evaluations using
/// Implicit Minimax Backups".
#[inline(always)]
fn weighted_mean(
    node: Node,
    view: View,
    channel: usize,
    params: &Params,
    read: impl Fn(usize, f32) -> f32,
) -> f32 {
    let mut weight = params.own_weight;
    let mut total = weight * node.own_value(channel).get();
    for_open_edges(node, view, |index, edge, value| {
        let visits = edge.visits().get() as f32;
        weight += visits;
        total += visits * read(index, value);
    });
    let mean = total / weight;
    if params.minimax_share == 0.0 {
        return mean;
    }
    let (mut most, mut best) = (f32::MIN, mean);
    for_open_edges(node, view, |index, _, value| {
        if value > most {
            (most, best) = (value, read(index, value));
        }
    });
    mean + params.minimax_share * (best - mean)
}

/// Estimates a node by the mean over equally likely edges. Those not yet tried are taken to be
/// like the rest, unless they have learned values.
pub fn estimate_chance(node: Node, params: &Params) {
    for channel in node.channels() {
        let (mut tried, mut total) = (0.0, 0.0);
        for (edge, score) in node.edges().zip(node.edge_scores(channel)) {
            if edge.visits().get() > 0 || params.leaves != Leaves::Playouts {
                tried += 1.0;
                total += score.value().get();
            }
        }
        let own = params.own_weight * node.own_value(channel).get();
        let typical = (total + own) / (tried + params.own_weight);
        let outcomes = node.edge_count() as f32;
        node.score(channel).estimate((total + (outcomes - tried) * typical) / outcomes);
    }
}

/// Copies a child's scores to an edge, and says whether more is now proved of the edge.
#[inline]
pub fn inherit(node: Node, edge: usize, child: Node) -> bool {
    node.channels().fold(false, |is_narrower, channel| {
        let (from, to) = (child.score(channel), node.edge_score(channel, edge));
        let narrowed = to.narrow(from.range());
        to.estimate(from.value().get());
        is_narrower | narrowed
    })
}

/// Brings up to date the other outcomes of a random move that lead to the same position as `edge`,
/// as loaded dice have many of. Says whether more is now proved of any.
pub fn share_with_equivalent(node: Node, edge: usize) -> bool {
    let Some(child) = node.edge(edge).child() else { return false };
    let mut is_narrower = false;
    for (other, _) in node.edges().enumerate().filter(|(_, other)| other.child() == Some(child)) {
        for channel in node.channels() {
            let (from, to) = (node.edge_score(channel, edge), node.edge_score(channel, other));
            is_narrower |= to.narrow(from.range());
            to.value().set(from.value().get());
        }
    }
    is_narrower
}

/// Credits each edge's prior with the playouts below the node in which its move was made.
pub fn learn_priors(node: Node, results: &MoveResults) {
    results.for_each(
        node.edges().map(|edge| (edge.action(), edge)),
        #[inline(always)]
        |edge, sample| {
            let Sample { playouts, total } = sample;
            let (mean, all) = (edge.prior().get(), edge.prior_playouts().get() + playouts);
            edge.prior().set(mean + (total - playouts * mean) / all);
            edge.prior_playouts().set(all);
        },
    );
}
