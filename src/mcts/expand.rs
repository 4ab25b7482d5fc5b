//! Makes a node of the position in a simulator's slot.
//!
//! Most positions are visited once, and a node costs far more than the edge that leads to it. So
//! a position gets a node only on a later visit, and a wide one later still.

use rand::Rng;

use super::batch::{Shared, Worker};
use super::params::Params;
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

/// Whether this many visits have earned a node of this shape.
pub fn is_due(shape: Shape, visits: u32) -> bool {
    shape.width() <= visits as usize * MOVES_PER_VISIT
}

/// Adds the slot's node, with `value` as each channel's estimate, unless the pool is full.
pub fn add(
    worker: &mut Worker,
    shared: Shared,
    slot: usize,
    shape: Shape,
    value: impl Fn(usize) -> f32,
) -> Option<NodeId> {
    let Worker { simulator, guide, rng, .. } = worker;
    let Shared { tree, scoring, params } = shared;
    let fill = |node: Node| {
        for channel in node.channels() {
            let value = value(channel);
            node.own_value(channel).set(value);
            node.score(channel).value().set(value);
            node.edge_scores(channel).for_each(|score| score.value().set(value));
        }
        for role in 0..scoring.roles().len() {
            let Some(view) = scoring.view(role) else { continue };
            let value = view.value(value(view.channel));
            if shape.turn == Turn::Simultaneous {
                node.arms(role).for_each(|arm| arm.mean().set(value));
            } else if shape.turn == Turn::Of(role) {
                for edge in node.edges() {
                    let noise = NOISE * (rng.random::<f32>() - 0.5);
                    let (prior, playouts) = first_prior(guide, params, edge.action(), slot, value);
                    edge.prior().set(prior + noise);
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
#[inline]
fn first_prior(
    guide: &Guide,
    params: &Params,
    action: Action,
    slot: usize,
    value: f32,
) -> (f32, f32) {
    if guide.is_ruled_out(action, slot) {
        return (value * params.ruled_out_share, params.ruled_out_playouts);
    }
    let bonus = if guide.is_capture(action, slot) { params.capture_bonus } else { 0.0 };
    (value + guide.advantage(action) + bonus, params.first_prior_playouts)
}
