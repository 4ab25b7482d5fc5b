//! Makes a node of the position in a simulator's slot.
//!
//! Most positions are visited once, and a node costs far more than the edge that leads to it. So
//! a position gets a node only on a later visit, and a wide one later still.

use rand::Rng;

use super::batch::{Shared, Worker};
use super::score::Scoring;
use super::tree::{Node, NodeId, Shape, Turn};
use crate::game::Simulator;

/// A visit pays for the statistics of this many moves.
const MOVES_PER_VISIT: usize = 32;
/// Breaks ties between priors, so that the order of the rules does not.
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
                    let is_capture = guide.is_capture(edge.action(), slot);
                    let bonus = if is_capture { params.capture_bonus } else { 0.0 };
                    edge.prior().set(value + guide.advantage(edge.action()) + bonus + noise);
                    edge.prior_playouts().set(params.first_prior_playouts);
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
