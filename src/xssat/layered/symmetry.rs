//! Finds symmetries of the layered circuit, so that the cache can merge symmetric nodes.
//!
//! A symmetry permutes the variables within each layer so that gates, guards, weights, checks and
//! keys map onto their like. Colour refinement proposes candidates, and each is then verified gate
//! by gate. Any set of verified symmetries is sound to use: finding too few only costs time.

use hashbrown::{HashMap, HashSet};

use super::cache::mix;
use super::cuts::Cuts;
use super::graph::Graph;
use super::layers::Layers;
use crate::support::{Interrupted, Limits};

/// Each image of a key costs time at every node.
const MAX_SYMMETRIES: usize = 15;
const MAX_REFINEMENTS: usize = 100;

/// For each step, the place in its key that each place maps to.
pub type Symmetry = Vec<Vec<usize>>;

/// Symmetries other than the identity.
pub fn find(layers: &Layers, cuts: &Cuts, limits: &Limits) -> Result<Vec<Symmetry>, Interrupted> {
    let Some(graph) = Graph::new(layers, cuts, limits)? else { return Ok(Vec::new()) };
    let colours = graph.labels.iter().map(|&label| mix(label as u64)).collect();
    let (path, found) = (Vec::new(), Vec::new());
    let mut finder = Finder { graph, limits, path, found, refinements: 0 };
    let first = finder.refine(colours)?;
    finder.follow_first_path(first.clone())?;
    finder.explore(0, &first)?;
    Ok(finder.found)
}

type Colours = Vec<u64>;

/// A colouring on the first path, and the colour that is split next, unless it is the last.
struct Stage {
    colours: Colours,
    split: Option<u64>,
}

/// Singles out one vertex after another until all key signals have colours of their own. Another
/// path that arrives at the same colours gives a candidate.
struct Finder<'a> {
    graph: Graph,
    limits: &'a Limits,
    path: Vec<Stage>,
    found: Vec<Symmetry>,
    refinements: usize,
}

impl Finder<'_> {
    /// Lets each vertex take on the colours of its inputs and readers, until no class splits.
    fn refine(&mut self, mut colours: Colours) -> Result<Colours, Interrupted> {
        self.refinements += 1;
        let graph = &self.graph;
        let mut classes = 0;
        loop {
            self.limits.check()?;
            for &vertex in &graph.live {
                let inputs = graph.edges[vertex].iter();
                let inputs =
                    inputs.map(|edge| mix(colours[edge.node()] ^ u64::from(edge.is_negated())));
                colours[vertex] = mix(inputs.fold(colours[vertex], u64::wrapping_add));
            }
            let mut readers = vec![0_u64; colours.len()];
            for &vertex in graph.live.iter().rev() {
                colours[vertex] = mix(colours[vertex] ^ readers[vertex]);
                for edge in &graph.edges[vertex] {
                    let seen = mix(!colours[vertex] ^ u64::from(edge.is_negated()));
                    readers[edge.node()] = readers[edge.node()].wrapping_add(seen);
                }
            }
            let distinct: HashSet<u64> = graph.key_vertices.iter().map(|&v| colours[v]).collect();
            if distinct.len() <= classes {
                return Ok(colours);
            }
            classes = distinct.len();
        }
    }

    fn single_out(&mut self, colours: &Colours, vertex: usize) -> Result<Colours, Interrupted> {
        let mut colours = colours.clone();
        colours[vertex] = mix(colours[vertex]);
        self.refine(colours)
    }

    fn follow_first_path(&mut self, mut colours: Colours) -> Result<(), Interrupted> {
        loop {
            let mut sizes: HashMap<u64, usize> = HashMap::new();
            self.graph
                .key_vertices
                .iter()
                .for_each(|&v| *sizes.entry(colours[v]).or_default() += 1);
            let shared = self.graph.key_vertices.iter().copied().find(|&v| sizes[&colours[v]] > 1);
            let Some(vertex) = shared.filter(|_| self.refinements < MAX_REFINEMENTS / 4) else {
                self.path.push(Stage { colours, split: None });
                return Ok(());
            };
            let next = self.single_out(&colours, vertex)?;
            self.path.push(Stage { split: Some(colours[vertex]), colours });
            colours = next;
        }
    }

    fn explore(&mut self, depth: usize, colours: &Colours) -> Result<(), Interrupted> {
        let Some(split) = self.path[depth].split else {
            let first = &self.path[depth].colours;
            if first != colours
                && let Some(symmetry) = self.verify(first, colours)
            {
                let moves = |places: &Vec<usize>| !places.is_sorted();
                if symmetry.iter().any(moves) && !self.found.contains(&symmetry) {
                    self.found.push(symmetry);
                }
            }
            return self.limits.check();
        };
        let class = self.graph.key_vertices.iter().copied().filter(|&v| colours[v] == split);
        for vertex in class.collect::<Vec<_>>() {
            if self.found.len() < MAX_SYMMETRIES && self.refinements < MAX_REFINEMENTS {
                let next = self.single_out(colours, vertex)?;
                self.explore(depth + 1, &next)?;
            }
        }
        Ok(())
    }

    /// The symmetry, if there is one, that takes each variable to one of its colour in `to`.
    fn verify(&self, from: &Colours, to: &Colours) -> Option<Symmetry> {
        let by_colour = |colours: &Colours| {
            let mut variables = self.graph.variables.clone();
            variables.sort_by_key(|&variable| colours[variable]);
            variables
        };
        let images = self.graph.extend(by_colour(from).into_iter().zip(by_colour(to)))?;
        let places = |key: &[usize]| -> Option<Vec<usize>> {
            let place_of: HashMap<usize, usize> = key.iter().copied().zip(0..).collect();
            key.iter().map(|&vertex| place_of.get(&images[vertex]).copied()).collect()
        };
        self.graph.keys.iter().map(places).collect()
    }
}
