//! The layered circuit as a labelled graph, whose automorphisms are symmetries of the formula.
//!
//! Nested conjunctions are flattened, since the way in which a rule's body was split into joins
//! need not be symmetric. Edges lead to older vertices, and only variables can be alike in both
//! label and edges, so a permutation of the variables decides the image of everything else.

use hashbrown::{HashMap, HashSet};
use num_rational::BigRational;

use super::cuts::Cuts;
use super::layers::Layers;
use super::network::Signal;
use crate::support::{Interrupted, Limits, Lists};

const MAX_EDGES: usize = 1 << 21;

#[derive(PartialEq, Eq, Hash)]
enum Label<'a> {
    Constant,
    Variable,
    Gate,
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
    Watched {
        index: usize,
    },
    Key {
        step: usize,
    },
}

#[derive(Default)]
struct Labels<'a>(HashMap<Label<'a>, usize>);

impl<'a> Labels<'a> {
    fn id(&mut self, label: Label<'a>) -> usize {
        let next = self.0.len();
        *self.0.entry(label).or_insert(next)
    }
}

#[derive(Default)]
pub struct Graph {
    pub labels: Vec<usize>,
    /// Here a signal's node is a vertex.
    pub edges: Lists<Signal>,
    /// All vertices but the gates that flattening has left unread, oldest first.
    pub live: Vec<usize>,
    pub variables: Vec<usize>,
    /// Each step's key.
    pub keys: Lists<usize>,
    /// The vertices of all keys, each once.
    pub key_vertices: Vec<usize>,
    vertices: HashMap<(usize, Vec<Signal>), usize>,
}

impl Graph {
    /// Gives `None` if the graph would be too large.
    pub fn new(layers: &Layers, cuts: &Cuts, limits: &Limits) -> Result<Option<Self>, Interrupted> {
        let (mut graph, mut labels) = (Self::default(), Labels::default());
        graph.vertices.reserve(cuts.nodes.items().len());
        graph.add(labels.id(Label::Constant), Vec::new());
        let Some(vertex_of) = graph.add_circuit(layers, cuts, &mut labels, limits)? else {
            return Ok(None);
        };
        let edge = |signal| image(&vertex_of, signal);
        for (layer, own) in layers.layers.iter().enumerate() {
            limits.check()?;
            for branch in &own.branches {
                let sets = graph.add(labels.id(Label::Sets), Vec::from_iter(branch.sets.map(edge)));
                let edges = vec![Signal::of_node(sets), edge(branch.allowed)];
                graph.add(labels.id(Label::Branch { layer, weight: &branch.weight }), edges);
            }
        }
        for &check in &layers.checks {
            graph.add(labels.id(Label::Check), vec![edge(check)]);
        }
        for (index, toll) in layers.tolls.iter().enumerate() {
            graph.add(labels.id(Label::Toll { index }), vec![edge(toll.unless)]);
        }
        for (index, &watched) in layers.watched.iter().enumerate() {
            graph.add(labels.id(Label::Watched { index }), vec![edge(watched)]);
        }
        for (step, key) in cuts.keys.iter().enumerate() {
            graph.keys.push(key.iter().map(|&node| vertex_of[node]));
            let edges = key.iter().map(|&node| Signal::of_node(vertex_of[node])).collect();
            graph.add(labels.id(Label::Key { step }), edges);
        }
        graph.key_vertices = graph.keys.items().to_vec();
        graph.key_vertices.sort_unstable();
        graph.key_vertices.dedup();
        graph.find_live(labels.id(Label::Gate));
        Ok(Some(graph))
    }

    /// Returns each node's vertex.
    fn add_circuit(
        &mut self,
        layers: &Layers,
        cuts: &Cuts,
        labels: &mut Labels,
        limits: &Limits,
    ) -> Result<Option<Vec<usize>>, Interrupted> {
        let (gate, variable) = (labels.id(Label::Gate), labels.id(Label::Variable));
        // Flattening stops at keys, or a signal that persists would gather its whole history.
        let is_key: HashSet<usize> = cuts.keys.items().iter().copied().collect();
        let mut vertex_of = vec![0; cuts.step_of.len()];
        for (turn, &node) in cuts.nodes.items().iter().enumerate() {
            limits.poll(turn)?;
            let mut edges = Vec::new();
            for &input in layers.network.inputs(node) {
                let inner = &self.edges[vertex_of[input.node()]];
                if inner.is_empty() || input.is_negated() || is_key.contains(&input.node()) {
                    edges.push(image(&vertex_of, input));
                } else {
                    edges.extend(inner);
                }
            }
            vertex_of[node] =
                if edges.is_empty() { self.add_variable(variable) } else { self.add(gate, edges) };
            if self.edges.items().len() > MAX_EDGES {
                return Ok(None);
            }
        }
        Ok(Some(vertex_of))
    }

    fn add_variable(&mut self, label: usize) -> usize {
        self.labels.push(label);
        self.variables.push(self.edges.len());
        self.edges.push([])
    }

    fn add(&mut self, label: usize, mut edges: Vec<Signal>) -> usize {
        edges.sort_unstable();
        edges.dedup();
        *self.vertices.entry((label, edges)).or_insert_with_key(|(_, edges)| {
            self.labels.push(label);
            self.edges.push(edges.iter().copied())
        })
    }

    fn find_live(&mut self, gate: usize) {
        let mut is_live: Vec<bool> = self.labels.iter().map(|&label| label != gate).collect();
        for vertex in (0..is_live.len()).rev() {
            if is_live[vertex] {
                self.edges[vertex].iter().for_each(|edge| is_live[edge.node()] = true);
            }
        }
        self.live = (0..is_live.len()).filter(|&vertex| is_live[vertex]).collect();
    }

    /// Each live vertex's image under the automorphism that maps the variables so, if there is one.
    pub fn extend(&self, variables: impl Iterator<Item = (usize, usize)>) -> Option<Vec<usize>> {
        let mut images: Vec<usize> = (0..self.labels.len()).collect();
        variables.for_each(|(from, to)| images[from] = to);
        for &vertex in self.live.iter().filter(|&&vertex| !self.edges[vertex].is_empty()) {
            let mut edges: Vec<_> = self.edges[vertex].iter().map(|&e| image(&images, e)).collect();
            edges.sort_unstable();
            images[vertex] = *self.vertices.get(&(self.labels[vertex], edges))?;
        }
        Some(images)
    }
}

fn image(images: &[usize], signal: Signal) -> Signal {
    Signal::of_node(images[signal.node()]).negated_if(signal.is_negated())
}
