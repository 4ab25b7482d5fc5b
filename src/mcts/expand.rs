//! Makes a node of the position in a simulator's slot.
//!
//! Most positions are visited once, and a node costs far more than the edge that leads to it. So
//! a position gets a node only on a later visit, and a wide one later still. With learned values
//! alone a later visit would add nothing, so there every leaf gets its node at once.

use rand::Rng;

use super::batch::{Shared, Worker};
use super::params::{Leaves, Params};
use super::policy::Guide;
use super::score::Scoring;
use super::tree::{Node, NodeId, Shape, Turn};
use crate::game::{Action, Simulator};

/// A position gets its node once it has had a visit for every this many of its moves.
const MOVES_PER_VISIT: usize = 32;
/// Noise of this size breaks ties between priors, so that the order of the rules does not.
const NOISE: f32 = 0.01;

/// The shape of the node for a slot that is not terminal.
pub fn shape(simulator: &Simulator, slot: usize, scoring: &Scoring) -> Shape {
    Shape::new(scoring.roles().iter().map(|&role| simulator.legal(slot, role).len()))
}

/// The shape of the slot's node, if this many visits have earned it one.
#[inline]
pub fn due_shape(simulator: &Simulator, slot: usize, visits: u32, shared: Shared) -> Option<Shape> {
    let Shared { scoring, params, .. } = shared;
    let shape = (visits >= params.visits_to_expand).then(|| shape(simulator, slot, scoring))?;
    let is_free = params.leaves == Leaves::Learned && shape.turn != Turn::Simultaneous;
    (is_free || shape.width() <= visits as usize * MOVES_PER_VISIT).then_some(shape)
}

/// Adds the slot's node, with `value` as each channel's estimate, unless the pool is full.
pub fn add(
    worker: &mut Worker,
    shared: Shared,
    slot: usize,
    shape: Shape,
    value: impl Fn(usize) -> f32,
) -> Option<NodeId> {
    let Worker { simulator, guide, learned, rng, .. } = worker;
    let Shared { tree, scoring, params } = shared;
    let fill = |node: Node| {
        for channel in node.channels() {
            let value = value(channel);
            node.own_value(channel).set(value);
            node.score(channel).value().set(value);
            node.edge_scores(channel).for_each(|score| score.value().set(value));
        }
        let is_learned = (learned.as_ref())
            .is_some_and(|learned| learned.estimate_edges(node, slot, scoring, params));
        for role in 0..scoring.roles().len() {
            let Some(view) = scoring.view(role) else { continue };
            let value = view.value(value(view.channel));
            if shape.turn == Turn::Simultaneous {
                node.arms(role).for_each(|arm| arm.mean().set(value));
            } else if shape.turn == Turn::Of(role) {
                for (edge, score) in node.edges().zip(node.edge_scores(view.channel)) {
                    let noise = NOISE * (rng.random::<f32>() - 0.5);
                    let learned = is_learned.then(|| view.value(score.value().get()));
                    let (prior, playouts) =
                        first_prior(guide, params, edge.action(), slot, value, learned);
                    edge.prior().set(if is_learned { prior } else { prior + noise });
                    edge.prior_playouts().set(playouts);
                }
            }
        }
    };
    tree.add(
        shape,
        simulator.state(slot),
        |role| simulator.legal(slot, scoring.roles()[role]),
        fill,
    )
}

/// What a move is first taken to be worth in a position of this `value`, and on how many playouts.
/// A `learned` value of the move knows more than the move statistics or a capture can tell.
#[inline]
fn first_prior(
    guide: &Guide,
    params: &Params,
    action: Action,
    slot: usize,
    value: f32,
    learned: Option<f32>,
) -> (f32, f32) {
    if guide.is_ruled_out(action, slot) {
        return (value * params.ruled_out_share, params.ruled_out_playouts);
    }
    let bonus = if guide.is_capture(action, slot) { params.capture_bonus } else { 0.0 };
    (learned.unwrap_or(value + guide.advantage(action) + bonus), params.first_prior_playouts)
}
