//! Merges the branches of a mean that nothing later can tell apart.
//!
//! A biased coin is often written as a fair die with several like faces. Two members are equivalent if
//! setting either gives the same circuit for all that is read beyond their layer.

use hashbrown::HashMap;

use super::layers::{Branch, Layers};
use crate::support::{Interrupted, Limits, Lists};
use crate::xssat::network::{Network, Signal};
use crate::xssat::step::Operator;

pub fn merge(layers: &mut Layers, limits: &Limits) -> Result<(), Interrupted> {
    for layer in &mut layers.layers {
        drop_impossible(&mut layer.branches);
    }
    if layers.layers.iter().all(|layer| layer.operator != Operator::Mean) {
        return Ok(());
    }
    let mut finder = Finder::new(layers);
    let mut merged_into = HashMap::new();
    for (at, layer) in
        layers.layers.iter_mut().enumerate().filter(|(_, l)| l.operator == Operator::Mean)
    {
        let mut kept: Vec<Branch> = Vec::new();
        let mut index_of: HashMap<(Signal, Vec<Signal>), usize> = HashMap::new();
        let mut branch_counts: HashMap<Signal, usize> = HashMap::new();
        let mut guard_counts: HashMap<Signal, usize> = HashMap::new();
        for branch in &layer.branches {
            *guard_counts.entry(branch.allowed).or_default() += 1;
            branch.sets.inspect(|&member| *branch_counts.entry(member).or_default() += 1);
        }
        for branch in std::mem::take(&mut layer.branches) {
            if let Some(member) = branch.sets
                && (branch_counts[&member] == 1 && guard_counts[&branch.allowed] > 1)
                && !finder.is_read_beyond[member.node()]
            {
                limits.check()?;
                let effect = finder.effect(&mut layers.network, at, member);
                let index = *index_of.entry((branch.allowed, effect)).or_insert(kept.len());
                if let Some(equivalent) = kept.get_mut(index) {
                    equivalent.weight += branch.weight;
                    merged_into
                        .extend(equivalent.sets.map(|equivalent| (member.node(), equivalent)));
                    continue;
                }
            }
            kept.push(branch);
        }
        layer.branches = kept;
    }
    if merged_into.is_empty() { Ok(()) } else { remove(layers, &merged_into, limits) }
}

/// Drops the branches that are never allowed, but for any that is its member's last.
fn drop_impossible(branches: &mut Vec<Branch>) {
    let possible = branches.iter().filter(|branch| branch.allowed != Signal::FALSE);
    let members: hashbrown::HashSet<_> = possible.map(|branch| branch.sets).collect();
    branches.retain(|branch| branch.allowed != Signal::FALSE || !members.contains(&branch.sets));
}

struct Finder {
    layer_of: Vec<usize>,
    nodes: Lists<usize>,
    is_read_beyond: Vec<bool>,
    values: Vec<Signal>,
}

impl Finder {
    fn new(layers: &Layers) -> Self {
        let layer_of = layers.layer_of();
        let count = layer_of.len();
        let mut is_read_beyond = vec![false; count];
        let guards = layers.layers.iter().flat_map(|layer| &layer.branches).map(|b| b.allowed);
        layers.roots().chain(guards).for_each(|signal| is_read_beyond[signal.node()] = true);
        for node in 0..count {
            for input in layers.network.inputs(node) {
                is_read_beyond[input.node()] |= layer_of[input.node()] < layer_of[node];
            }
        }
        let nodes = Lists::grouped(layers.layers.len(), (1..count).map(|n| (layer_of[n], n)));
        Self { layer_of, nodes, is_read_beyond, values: vec![Signal::TRUE; count] }
    }

    /// What is read beyond the layer, in terms of earlier layers, if `member` is the one set.
    fn effect(&mut self, network: &mut Network, layer: usize, member: Signal) -> Vec<Signal> {
        for &node in &self.nodes[layer] {
            let inputs = network.inputs(node).iter().map(|&input| {
                let is_own = self.layer_of[input.node()] == layer;
                if is_own {
                    self.values[input.node()].negated_if(input.is_negated())
                } else {
                    input
                }
            });
            let inputs: Vec<Signal> = inputs.collect();
            self.values[node] = match inputs[..] {
                [] => Signal::TRUE.negated_if(node != member.node()),
                _ => network.and(inputs),
            };
        }
        let read = self.nodes[layer].iter().filter(|&&node| self.is_read_beyond[node]);
        read.map(|&node| self.values[node]).collect()
    }
}

/// Rebuilds the network with the merged members false.
fn remove(
    layers: &mut Layers,
    merged_into: &HashMap<usize, Signal>,
    limits: &Limits,
) -> Result<(), Interrupted> {
    let old = &layers.network;
    let mut network = Network::with_capacity(old.node_count());
    let mut images = vec![Signal::TRUE; old.node_count()];
    let image = |images: &[Signal], s: Signal| images[s.node()].negated_if(s.is_negated());
    for node in 1..old.node_count() {
        limits.poll(node)?;
        images[node] = match old.inputs(node) {
            [] if merged_into.contains_key(&node) => Signal::FALSE,
            [] => network.variable(),
            inputs => network.and(inputs.iter().map(|&input| image(&images, input))),
        };
    }
    layers.network = network;
    for signal in &mut layers.signals {
        if let Some(equivalent) = merged_into.get(&signal.node()) {
            *signal = equivalent.negated_if(signal.is_negated());
        }
    }
    let in_layers = layers.layers.iter_mut().flat_map(|layer| {
        let branches = layer.branches.iter_mut();
        branches.flat_map(|b| b.sets.iter_mut().chain([&mut b.allowed])).chain(&mut layer.idle)
    });
    let tolls = layers.tolls.iter_mut().map(|toll| &mut toll.unless);
    let others = layers.checks.iter_mut().chain(&mut layers.signals);
    for signal in in_layers.chain(tolls).chain(others) {
        *signal = image(&images, *signal);
    }
    Ok(())
}
