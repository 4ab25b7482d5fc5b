//! A circuit as a labelled graph, whose automorphisms are symmetries of the circuit.
//!
//! Nested conjunctions are flattened, since the way in which a rule's body was split into joins
//! need not be symmetric. Edges lead to older vertices, and only variables can be alike in both
//! label and edges, so a permutation of the variables decides the image of everything else.

use std::hash::Hash;

use hashbrown::HashMap;

use super::{Network, Signal};
use crate::support::Lists;
use crate::support::{Interrupted, Limits};

const MAX_EDGES: usize = 1 << 21;

/// The labels of the circuit's own vertices. The caller's labels are numbered after them.
const CONSTANT: usize = 0;
const VARIABLE: usize = 1;
const GATE: usize = 2;

#[derive(Default)]
pub struct Graph {
    pub(super) labels: Vec<usize>,
    /// Here a signal's node is a vertex.
    pub(super) edges: Lists<Signal>,
    /// All vertices but the gates that flattening has left unread, oldest first.
    pub(super) live: Vec<usize>,
    pub(super) variables: Vec<usize>,
    vertices: HashMap<(usize, Vec<Signal>), usize>,
}

/// A circuit's graph, to which the caller adds vertices for all else that a symmetry must keep.
pub struct GraphBuilder<Label> {
    graph: Graph,
    labels: HashMap<Label, usize>,
    /// By node of the network.
    vertex_of: Vec<usize>,
}

impl<Label: Hash + Eq> GraphBuilder<Label> {
    /// Takes `nodes`, which come after their inputs. Flattening stops at a node that `is_kept`.
    /// Gives `None` if the graph would be too large.
    pub fn new(
        network: &Network,
        nodes: impl Iterator<Item = usize>,
        is_kept: impl Fn(usize) -> bool,
        limits: &Limits,
    ) -> Result<Option<Self>, Interrupted> {
        let (mut graph, mut vertex_of) = (Graph::default(), vec![0; network.node_count()]);
        graph.vertices.reserve(nodes.size_hint().0);
        graph.add(CONSTANT, Vec::new());
        for (turn, node) in nodes.enumerate() {
            limits.poll(turn)?;
            let mut edges = Vec::new();
            for &input in network.inputs(node) {
                let inner = &graph.edges[vertex_of[input.node()]];
                if inner.is_empty() || input.is_negated() || is_kept(input.node()) {
                    edges.push(image(&vertex_of, input));
                } else {
                    edges.extend(inner);
                }
            }
            vertex_of[node] =
                if edges.is_empty() { graph.add_variable() } else { graph.add(GATE, edges) };
            if graph.edges.items().len() > MAX_EDGES {
                return Ok(None);
            }
        }
        Ok(Some(Self { graph, labels: HashMap::new(), vertex_of }))
    }

    /// The edge to a signal of the network.
    pub fn edge(&self, signal: Signal) -> Signal {
        image(&self.vertex_of, signal)
    }

    /// Adds a vertex, and returns the edge to it.
    pub fn add(&mut self, label: Label, edges: Vec<Signal>) -> Signal {
        let next = GATE + 1 + self.labels.len();
        let label = *self.labels.entry(label).or_insert(next);
        Signal::of_node(self.graph.add(label, edges))
    }

    pub fn finish(self) -> Graph {
        let mut graph = self.graph;
        let mut is_live: Vec<bool> = graph.labels.iter().map(|&label| label != GATE).collect();
        for vertex in (0..is_live.len()).rev() {
            if is_live[vertex] {
                graph.edges[vertex].iter().for_each(|edge| is_live[edge.node()] = true);
            }
        }
        graph.live = (0..is_live.len()).filter(|&vertex| is_live[vertex]).collect();
        graph
    }
}

impl Graph {
    fn add_variable(&mut self) -> usize {
        self.labels.push(VARIABLE);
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

    /// Each live vertex's image under the automorphism that maps the variables so, if there is one.
    pub(super) fn extend(
        &self,
        variables: impl Iterator<Item = (usize, usize)>,
    ) -> Option<Vec<usize>> {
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
