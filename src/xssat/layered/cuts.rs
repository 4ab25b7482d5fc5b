//! Groups layers into steps, and finds what crosses the cut between each step and the next.
//!
//! All that follows a cut depends on what precedes it only through the signals that cross. Those
//! that the others determine are left out of the cut's key, so that two ways to one position meet.

use std::ops::Range;

use hashbrown::HashMap;

use super::layers::{Layer, Layers};
use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::network::Signal;

/// A step's branches are all evaluated before any is searched, so it should not be much wider.
const MAX_USUAL_WIDTH: usize = 32;
const MAX_WIDTH: usize = 1 << 16;

/// There is always a step, though it may have no layers.
pub struct Cuts {
    /// The layers of each step. Their guards are all known when it starts.
    pub steps: Vec<Range<usize>>,
    /// For each step, how many of its branches are open together, as far as their guards show.
    pub usual_widths: Vec<usize>,
    /// For each node, the step that computes it.
    pub step_of: Vec<usize>,
    /// For each step, its variables and the gates that anything needs, oldest first.
    pub nodes: Lists<usize>,
    /// For each step, the earlier nodes that it reads or hands on.
    pub carried: Lists<usize>,
    /// For each step, the key of the cut that follows it.
    pub keys: Lists<usize>,
}

impl Cuts {
    pub fn new(layers: &Layers, limits: &Limits) -> Result<Self, Interrupted> {
        let layer_of = layers.layer_of();
        let (steps, usual_widths): (Vec<_>, _) =
            group(&layers.layers, &layer_of).into_iter().unzip();
        let step_of_layer = |layer| steps.partition_point(|step: &Range<usize>| step.end <= layer);
        let by_layer: Vec<usize> = (0..layers.layers.len()).map(step_of_layer).collect();
        let step_of: Vec<usize> =
            layer_of.iter().map(|&l| *by_layer.get(l).unwrap_or(&0)).collect();
        let spans = spans(layers, &by_layer, &step_of);
        let needed = (1..spans.len()).filter(|&node| spans[node].is_some());
        let nodes = Lists::grouped(steps.len(), needed.map(|node| (step_of[node], node)));

        let (mut carried, mut keys) = (Lists::default(), Lists::default());
        let span = |node: usize| spans[node].unwrap_or_default();
        // The nodes that the signals crossing the latest cut determine, oldest step first.
        let mut known: Vec<usize> = Vec::new();
        let mut is_known = vec![false; spans.len()];
        for step in 0..steps.len() {
            limits.check_holding(32 * carried.items().len())?;
            carried.push(known.iter().copied().filter(|&node| span(node).held_until >= step));
            known.extend(&nodes[step]);
            let mut key = Vec::new();
            known.retain(|&node| {
                let inputs = layers.network.inputs(node);
                let follows = !inputs.is_empty() && inputs.iter().all(|i| is_known[i.node()]);
                let crosses = span(node).read_until > step;
                key.extend((crosses && !follows).then_some(node));
                is_known[node] = crosses || follows;
                is_known[node]
            });
            keys.push(key);
        }
        Ok(Self { steps, usual_widths, step_of, nodes, carried, keys })
    }
}

/// Joins neighbouring layers where that spares a cut, such as a move and the roll that follows it.
/// Gives each step with its usual width.
fn group(layers: &[Layer], layer_of: &[usize]) -> Vec<(Range<usize>, usize)> {
    let mut steps = Vec::new();
    let (mut start, mut usual_width, mut width) = (0, 1, 1);
    for (at, layer) in layers.iter().enumerate() {
        // Branches with one guard are open together. Of the others, few may be.
        let mut sharing: HashMap<Signal, usize> = HashMap::new();
        layer.branches.iter().for_each(|branch| *sharing.entry(branch.allowed).or_default() += 1);
        let usual = sharing.values().copied().max().unwrap_or(1);
        let is_guarded_earlier =
            |guard: &Signal| guard.node() == 0 || layer_of[guard.node()] < start;
        let joins = sharing.keys().all(is_guarded_earlier)
            && usual_width * usual <= MAX_USUAL_WIDTH
            && width * layer.branches.len() <= MAX_WIDTH;
        if !joins && at > start {
            steps.push((start..at, usual_width));
            (start, usual_width, width) = (at, 1, 1);
        }
        usual_width *= usual;
        width *= layer.branches.len();
    }
    steps.push((start..layers.len(), usual_width));
    steps
}

/// How long a node is needed.
#[derive(Clone, Copy, Default)]
struct Span {
    /// The last step that depends on it.
    read_until: usize,
    /// The last step that must hold its value: a step reads its guards from the one before.
    held_until: usize,
}

fn spans(layers: &Layers, step_of_layer: &[usize], step_of: &[usize]) -> Vec<Option<Span>> {
    let mut spans = vec![None; step_of.len()];
    let extend = |span: &mut Option<Span>, read: usize, held: usize| {
        let span = span.get_or_insert_default();
        span.read_until = span.read_until.max(read);
        span.held_until = span.held_until.max(held);
    };
    for root in layers.roots().map(Signal::node) {
        extend(&mut spans[root], step_of[root], step_of[root]);
    }
    for (layer, &step) in layers.layers.iter().zip(step_of_layer) {
        for branch in &layer.branches {
            extend(&mut spans[branch.allowed.node()], step, step.saturating_sub(1));
        }
        layer.variables().for_each(|variable| extend(&mut spans[variable.node()], step, step));
    }
    for node in (1..spans.len()).rev() {
        if spans[node].is_some() {
            for input in layers.network.inputs(node) {
                extend(&mut spans[input.node()], step_of[node], step_of[node]);
            }
        }
    }
    spans
}
