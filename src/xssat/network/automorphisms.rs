//! Finds automorphisms of a circuit's graph, by individualisation and refinement, as in McKay and
//! Piperno's "Practical graph isomorphism, II".
//!
//! Colour refinement proposes candidates, and each is then verified gate by gate. Any set of
//! verified symmetries is sound to use: finding too few only costs time.

use hashbrown::{HashMap, HashSet};

use super::graph::Graph;
use super::mix;
use crate::support::{Interrupted, Limits};

/// Each image of a key costs time at every node.
const MAX_SYMMETRIES: usize = 15;
const MAX_REFINEMENTS: usize = 100;

/// Automorphisms, as the image of each vertex. Each moves `key_vertices` in a way of its own.
pub fn automorphisms(
    graph: &Graph,
    key_vertices: &[usize],
    limits: &Limits,
) -> Result<Vec<Vec<usize>>, Interrupted> {
    let colours = graph.labels.iter().map(|&label| mix(label as u64)).collect();
    let (path, found) = (Vec::new(), Vec::new());
    let mut finder = Finder { graph, key_vertices, limits, path, found, refinements: 0 };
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
    graph: &'a Graph,
    key_vertices: &'a [usize],
    limits: &'a Limits,
    path: Vec<Stage>,
    found: Vec<Vec<usize>>,
    refinements: usize,
}

impl Finder<'_> {
    /// Lets each vertex take on the colours of its inputs and readers, until no class splits.
    fn refine(&mut self, mut colours: Colours) -> Result<Colours, Interrupted> {
        self.refinements += 1;
        let graph = self.graph;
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
            let distinct: HashSet<u64> = self.key_vertices.iter().map(|&v| colours[v]).collect();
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
            self.key_vertices.iter().for_each(|&v| *sizes.entry(colours[v]).or_default() += 1);
            let shared = self.key_vertices.iter().copied().find(|&v| sizes[&colours[v]] > 1);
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
                && let Some(images) = self.verify(first, colours)
            {
                let differs = |other: &Vec<usize>| {
                    self.key_vertices.iter().any(|&vertex| images[vertex] != other[vertex])
                };
                let moves_a_key = self.key_vertices.iter().any(|&vertex| images[vertex] != vertex);
                if moves_a_key && self.found.iter().all(differs) {
                    self.found.push(images);
                }
            }
            return self.limits.check();
        };
        let class = self.key_vertices.iter().copied().filter(|&v| colours[v] == split);
        for vertex in class.collect::<Vec<_>>() {
            if self.found.len() < MAX_SYMMETRIES && self.refinements < MAX_REFINEMENTS {
                let next = self.single_out(colours, vertex)?;
                self.explore(depth + 1, &next)?;
            }
        }
        Ok(())
    }

    /// The symmetry, if there is one, that takes each variable to one of its colour in `to`.
    fn verify(&self, from: &Colours, to: &Colours) -> Option<Vec<usize>> {
        let by_colour = |colours: &Colours| {
            let mut variables = self.graph.variables.clone();
            variables.sort_by_key(|&variable| colours[variable]);
            variables
        };
        self.graph.extend(by_colour(from).into_iter().zip(by_colour(to)))
    }
}
