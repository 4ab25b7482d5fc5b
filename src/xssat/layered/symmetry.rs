//! Finds symmetries of the layered circuit, so that the cache can merge symmetric nodes.
//!
//! A symmetry permutes the variables within each layer so that gates, guards, weights, checks and
//! keys map onto their like.

use hashbrown::{HashMap, HashSet};
use num_rational::BigRational;

use super::cuts::Cuts;
use super::layers::Layers;
use crate::support::Lists;
use crate::support::{Interrupted, Limits};
use crate::xssat::network::{GraphBuilder, Signal, automorphisms};

/// For each stage, the place in its key that each place maps to.
pub type Symmetry = Vec<Vec<usize>>;

#[derive(PartialEq, Eq, Hash)]
enum Label<'a> {
    /// A branch's link to its variable, which tells that edge from the one to its guard.
    Sets,
    Branch {
        layer: usize,
        weight: &'a BigRational,
    },
    Check,
    Toll {
        index: usize,
    },
    Key {
        stage: usize,
    },
}

/// Symmetries other than the identity.
pub fn find(layers: &Layers, cuts: &Cuts, limits: &Limits) -> Result<Vec<Symmetry>, Interrupted> {
    // Flattening stops at keys, or a signal that persists would gather its whole history.
    let key_nodes: HashSet<usize> = cuts.keys.items().iter().copied().collect();
    let (nodes, is_key) = (cuts.nodes.items().iter().copied(), |node| key_nodes.contains(&node));
    let Some(mut graph) = GraphBuilder::new(&layers.network, nodes, is_key, limits)? else {
        return Ok(Vec::new());
    };
    for (layer, own) in layers.layers.iter().enumerate() {
        limits.check()?;
        for branch in &own.branches {
            let sets = graph.add(Label::Sets, Vec::from_iter(branch.sets.map(|s| graph.edge(s))));
            let edges = vec![sets, graph.edge(branch.allowed)];
            graph.add(Label::Branch { layer, weight: &branch.weight }, edges);
        }
    }
    for &check in &layers.checks {
        graph.add(Label::Check, vec![graph.edge(check)]);
    }
    for (index, toll) in layers.tolls.iter().enumerate() {
        graph.add(Label::Toll { index }, vec![graph.edge(toll.unless)]);
    }
    let mut keys = Lists::default();
    for (stage, key) in cuts.keys.iter().enumerate() {
        let edges: Vec<_> = key.iter().map(|&node| graph.edge(Signal::of_node(node))).collect();
        keys.push(edges.iter().map(|edge| edge.node()));
        graph.add(Label::Key { stage }, edges);
    }
    let mut key_vertices = keys.items().to_vec();
    key_vertices.sort_unstable();
    key_vertices.dedup();
    let symmetry = |images: &Vec<usize>| {
        let places = |key: &[usize]| -> Option<Vec<usize>> {
            let place_of: HashMap<usize, usize> = key.iter().copied().zip(0..).collect();
            key.iter().map(|&vertex| place_of.get(&images[vertex]).copied()).collect()
        };
        keys.iter().map(places).collect()
    };
    Ok(automorphisms(&graph.finish(), &key_vertices, limits)?.iter().filter_map(symmetry).collect())
}
