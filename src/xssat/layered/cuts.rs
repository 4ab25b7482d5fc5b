//! Groups layers into stages, and finds what crosses the cut between each stage and the next.
//!
//! All that follows a cut depends on what precedes it only through the signals that cross. Those
//! that the others determine are left out of the cut's key, so that two ways to one position meet.

use std::ops::Range;

use hashbrown::HashMap;

use super::layers::{Layer, Layers};
use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::network::Signal;

/// A stage's branches are all evaluated before any is searched, so it should not be much wider.
const MAX_USUAL_WIDTH: usize = 32;
const MAX_WIDTH: usize = 1 << 16;

/// There is always a stage, though it may have no layers.
pub struct Cuts {
    /// The layers of each stage. Their guards are all known when it starts.
    pub stages: Vec<Range<usize>>,
    /// For each stage, how many of its branches are open together, as far as their guards show.
    pub usual_widths: Vec<usize>,
    /// For each node, the stage that computes it.
    pub stage_of: Vec<usize>,
    /// For each stage, its variables and the gates that anything needs, oldest first.
    pub nodes: Lists<usize>,
    /// For each stage, the earlier nodes that it reads or hands on.
    pub carried: Lists<usize>,
    /// For each stage, the key of the cut that follows it.
    pub keys: Lists<usize>,
}

impl Cuts {
    pub fn new(layers: &Layers, limits: &Limits) -> Result<Self, Interrupted> {
        let layer_of = layers.layer_of();
        let (stages, usual_widths): (Vec<_>, _) =
            group(&layers.layers, &layer_of).into_iter().unzip();
        let stage_of_layer =
            |layer| stages.partition_point(|stage: &Range<usize>| stage.end <= layer);
        let by_layer: Vec<usize> = (0..layers.layers.len()).map(stage_of_layer).collect();
        let stage_of: Vec<usize> =
            layer_of.iter().map(|&l| *by_layer.get(l).unwrap_or(&0)).collect();
        let spans = spans(layers, &by_layer, &stage_of);
        let needed = (1..spans.len()).filter(|&node| spans[node].is_some());
        let nodes = Lists::grouped(stages.len(), needed.map(|node| (stage_of[node], node)));

        let (mut carried, mut keys) = (Lists::default(), Lists::default());
        let span = |node: usize| spans[node].unwrap_or_default();
        // The nodes that the signals crossing the latest cut determine, oldest stage first.
        let mut known: Vec<usize> = Vec::new();
        let mut is_known = vec![false; spans.len()];
        for stage in 0..stages.len() {
            limits.check_holding(32 * carried.items().len())?;
            carried.push(known.iter().copied().filter(|&node| span(node).held_until >= stage));
            known.extend(&nodes[stage]);
            let mut key = Vec::new();
            known.retain(|&node| {
                let inputs = layers.network.inputs(node);
                let follows = !inputs.is_empty() && inputs.iter().all(|i| is_known[i.node()]);
                let crosses = span(node).read_until > stage;
                key.extend((crosses && !follows).then_some(node));
                is_known[node] = crosses || follows;
                is_known[node]
            });
            keys.push(key);
        }
        Ok(Self { stages, usual_widths, stage_of, nodes, carried, keys })
    }
}

/// Joins neighbouring layers where that spares a cut, such as a move and the roll that follows it.
/// Gives each stage with its usual width.
fn group(layers: &[Layer], layer_of: &[usize]) -> Vec<(Range<usize>, usize)> {
    let mut stages = Vec::new();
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
            stages.push((start..at, usual_width));
            (start, usual_width, width) = (at, 1, 1);
        }
        usual_width *= usual;
        width *= layer.branches.len();
    }
    stages.push((start..layers.len(), usual_width));
    stages
}

/// How long a node is needed.
#[derive(Clone, Copy, Default)]
struct Span {
    /// The last stage that depends on it.
    read_until: usize,
    /// The last stage that must hold its value: a stage reads its guards from the one before.
    held_until: usize,
}

fn spans(layers: &Layers, stage_of_layer: &[usize], stage_of: &[usize]) -> Vec<Option<Span>> {
    let mut spans = vec![None; stage_of.len()];
    let extend = |span: &mut Option<Span>, read: usize, held: usize| {
        let span = span.get_or_insert_default();
        span.read_until = span.read_until.max(read);
        span.held_until = span.held_until.max(held);
    };
    for root in layers.roots().map(Signal::node) {
        extend(&mut spans[root], stage_of[root], stage_of[root]);
    }
    for (layer, &stage) in layers.layers.iter().zip(stage_of_layer) {
        for branch in &layer.branches {
            extend(&mut spans[branch.allowed.node()], stage, stage.saturating_sub(1));
        }
        layer.variables().for_each(|variable| extend(&mut spans[variable.node()], stage, stage));
    }
    for node in (1..spans.len()).rev() {
        if spans[node].is_some() {
            for input in layers.network.inputs(node) {
                extend(&mut spans[input.node()], stage_of[node], stage_of[node]);
            }
        }
    }
    spans
}
