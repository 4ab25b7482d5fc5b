//! Gives stored nodes their trees, in batches, on every thread.
//!
//! Threads build the trees apart from the table, with keys in the place of stored children. One
//! thread then numbers those in order, so the table is the same for any number of threads.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::index::hash;
use super::table::Table;
use super::tree::{self, Branch, Id, Item, Measure, Proved, TOP_PAYOFF, Word};
use crate::support::{Interrupted, Limits};
use crate::xssat::step::{Child, Expander, Expansion, Operator, Step};

/// Nodes whose trees are built together: enough to fill a circuit's lanes.
const BATCH: usize = 512;
/// A thread is started only for at least this many nodes.
const LEAST_PER_THREAD: usize = 512;
/// A tree has at most this many levels.
const MAX_LEVELS: usize = 4;
/// A node is in line only if its tree has about this many paths to its level, or fewer.
const MAX_PATHS: u32 = 64;
const PREFETCH_DISTANCE: usize = 16;
/// Phases are told apart modulo this, so that a word holds a set of them.
const PHASES: usize = 64;

fn phase(step: &Step, key: &[u64]) -> usize {
    step.phase(key) % PHASES
}

/// Measures in which phases paths meet. The nodes of the others go in line.
struct Sharing {
    /// For each phase, how often a node was looked up lately, and how often it was there.
    looked_up: [u32; PHASES],
    found: [u32; PHASES],
}

impl Sharing {
    const LEAST_SAMPLE: u32 = 2048;
    /// Below this rate of hits, storing a phase saves no work.
    const RARE: f64 = 0.05;
    /// Below this rate, a node in line is expanded about three times at most.
    const AFFORDABLE: f64 = 0.7;

    /// The set of phases to put in line. Once memory is scarce, it is worth some repeated work.
    fn inlined(&mut self, table: &Table) -> u64 {
        let window = table.len().max(2 * Self::LEAST_SAMPLE as usize);
        let rates: [Option<f64>; PHASES] = std::array::from_fn(|phase| {
            if self.looked_up[phase] as usize > window {
                self.looked_up[phase] /= 2;
                self.found[phase] /= 2;
            }
            (self.looked_up[phase] >= Self::LEAST_SAMPLE)
                .then(|| f64::from(self.found[phase]) / f64::from(self.looked_up[phase]))
        });
        let highest = rates.iter().flatten().fold(0.0, |most, &rate| rate.max(most));
        let is_scarce = 7 * table.bytes() > table.free_bytes();
        let limit = if is_scarce { Self::AFFORDABLE.min(0.85 * highest) } else { 0.0 };
        let is_inlined = |&phase: &usize| rates[phase].is_some_and(|r| r < limit.max(Self::RARE));
        (0..PHASES).filter(is_inlined).fold(0, |set, phase| set | 1 << phase)
    }
}

/// The nodes at one depth of a batch's trees.
#[derive(Default)]
struct Level {
    keys: Vec<u64>,
    /// For each node, the product of its ancestors' numbers of children.
    paths: Vec<u32>,
    expansion: Expansion,
    /// For each edge, whether its child is in line, and so the next level's next node.
    is_inlined: Vec<bool>,
    /// The first node that has not been written.
    next: usize,
}

/// A stored child whose number is still to be filled in.
#[derive(Clone, Copy)]
struct Reference {
    word: u32,
    hash: u32,
    phase: u8,
}

/// Trees that are not yet in the table.
#[derive(Default)]
struct Trees {
    words: Vec<Word>,
    /// Where each tree's words end.
    ends: Vec<u32>,
    references: Vec<Reference>,
    /// The key of each reference.
    keys: Vec<u64>,
    /// How many nodes were expanded, in line or not.
    nodes: u64,
}

impl Trees {
    fn each(&self) -> impl Iterator<Item = &[Word]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.words[start as usize..end as usize])
    }

    /// Writes the first level's next node, and all that is in line below it.
    fn write(&mut self, step: &Step, levels: &mut [Level]) {
        let (level, below) = levels.split_first_mut().expect("a node in line has a level");
        let (node, expansion) = (level.next, &level.expansion);
        level.next += 1;
        let edges = needed_edges(expansion, node);
        self.words.push(Word::new(Item::Branch(Branch {
            operator: expansion.operator(node),
            children: edges.len() as u32,
            starts_step: step
                .starts_step(&level.keys[node * step.key_words()..][..step.key_words()]),
        })));
        for edge in edges {
            if expansion.weight(edge) != 1 {
                self.words.push(Word::new(Item::Weight(expansion.weight(edge))));
            }
            match expansion.child(edge) {
                Child::Leaf(payoff) => self.words.push(Word::new(Item::Leaf(payoff))),
                Child::Node(_) if level.is_inlined.get(edge) == Some(&true) => {
                    self.write(step, below);
                }
                Child::Node(key) => {
                    let (word, phase) = (self.words.len() as u32, phase(step, key) as u8);
                    self.words.push(Word::new(Item::Stored(Id(self.references.len() as u32))));
                    self.references.push(Reference { word, hash: hash(key), phase });
                    key.iter().for_each(|&word| self.keys.push(word));
                }
            }
        }
    }
}

/// All of a node's edges, unless one leads to a leaf that no other child can better.
#[inline]
fn needed_edges(expansion: &Expansion, node: usize) -> std::ops::Range<usize> {
    let edges = expansion.edges(node);
    let best = match expansion.operator(node) {
        Operator::Max => TOP_PAYOFF,
        Operator::Min => 0,
        Operator::Mean => return edges,
    };
    let is_best = |&edge: &usize| matches!(expansion.child(edge), Child::Leaf(p) if p == best);
    edges.clone().find(is_best).map_or(edges, |edge| edge..edge + 1)
}

/// One thread's working space.
struct Builder {
    expander: Expander,
    levels: [Level; MAX_LEVELS],
    trees: Trees,
}

impl Builder {
    /// Replaces its trees by those of `keys`, with the phases of the set `inlined` in line.
    fn build(
        &mut self,
        step: &Step,
        keys: &[u64],
        inlined: u64,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        let Trees { words, ends, references, keys: children, nodes } = &mut self.trees;
        words.clear();
        ends.clear();
        references.clear();
        children.clear();
        *nodes = 0;
        for batch in keys.chunks(BATCH * step.key_words()) {
            limits.check()?;
            let (first, roots) = (&mut self.levels[0], batch.len() / step.key_words());
            batch.clone_into(&mut first.keys);
            first.paths.clear();
            first.paths.resize(roots, 1);
            self.expand_levels(step, inlined, limits)?;
            for _ in 0..roots {
                self.trees.write(step, &mut self.levels);
                self.trees.ends.push(self.trees.words.len() as u32);
            }
        }
        Ok(())
    }

    fn expand_levels(
        &mut self,
        step: &Step,
        inlined: u64,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        let mut levels = &mut self.levels[..];
        while let Some((level, below)) = levels.split_first_mut() {
            self.expander.expand(&level.keys, &mut level.expansion, limits)?;
            self.trees.nodes += level.paths.len() as u64;
            level.next = 0;
            level.is_inlined.clear();
            let Some(next) = below.first_mut().filter(|_| inlined != 0) else { break };
            next.keys.clear();
            next.paths.clear();
            level.is_inlined.resize(level.expansion.edge_count(), false);
            for (node, &paths) in level.paths.iter().enumerate() {
                let edges = needed_edges(&level.expansion, node);
                let paths = paths.saturating_mul(edges.len() as u32);
                for edge in edges.filter(|_| paths <= MAX_PATHS) {
                    if let Child::Node(key) = level.expansion.child(edge)
                        && inlined >> phase(step, key) & 1 == 1
                    {
                        level.is_inlined[edge] = true;
                        key.iter().for_each(|&word| next.keys.push(word));
                        next.paths.push(paths);
                    }
                }
            }
            if next.keys.is_empty() {
                break;
            }
            levels = below;
        }
        Ok(())
    }
}

pub struct TreeMaker {
    step: Arc<Step>,
    threads: NonZeroUsize,
    /// At least one. More are made as they are needed.
    builders: Vec<Builder>,
    sharing: Sharing,
    keys: Vec<u64>,
    /// How many nodes the last trees had, on average.
    nodes_per_tree: usize,
}

impl TreeMaker {
    pub fn new(step: Arc<Step>, threads: NonZeroUsize) -> Self {
        let sharing = Sharing { looked_up: [0; PHASES], found: [0; PHASES] };
        let mut maker = Self {
            step,
            threads,
            builders: Vec::new(),
            sharing,
            keys: Vec::new(),
            nodes_per_tree: 1,
        };
        maker.add_builders(1);
        maker
    }

    fn add_builders(&mut self, count: usize) {
        while self.builders.len() < count {
            let (expander, levels) = (self.step.expander(), Default::default());
            self.builders.push(Builder { expander, levels, trees: Trees::default() });
        }
    }

    pub fn expander(&mut self) -> &mut Expander {
        &mut self.builders[0].expander
    }

    pub fn threads(&self) -> usize {
        self.threads.get()
    }

    /// How many trees take about `room` work, and are sure to fit in the table.
    pub fn trees_within(&self, table: &Table, room: usize) -> usize {
        let bytes_per_tree = table.bytes() / (table.trees() + table.len() / 32 + 1);
        room.div_ceil(self.nodes_per_tree).min(table.free_bytes() / (4 * bytes_per_tree))
    }

    /// Gives trees to distinct nodes that have none. Returns how many nodes that expanded.
    pub fn expand(
        &mut self,
        table: &mut Table,
        ids: &[Id],
        limits: &Limits,
    ) -> Result<u64, Interrupted> {
        if ids.is_empty() {
            return Ok(0);
        }
        self.keys.clear();
        ids.iter().for_each(|&id| self.keys.extend_from_slice(table.key(id)));
        let threads = (ids.len() / LEAST_PER_THREAD).clamp(1, self.threads.get());
        let share = ids.len().div_ceil(threads);
        self.add_builders(threads);
        let inlined = self.sharing.inlined(table);
        self.build(share, inlined, limits)?;
        let mut nodes = 0;
        for (builder, ids) in self.builders.iter_mut().zip(ids.chunks(share)) {
            let trees = &mut builder.trees;
            store_children(trees, table, &mut self.sharing, self.step.key_words());
            ids.iter().zip(trees.each()).for_each(|(&id, tree)| table.set_tree(id, tree));
            nodes += trees.nodes;
        }
        self.nodes_per_tree = (nodes as usize).div_ceil(ids.len());
        Ok(nodes)
    }

    /// Has each builder make the trees of its `share` of the keys.
    fn build(&mut self, share: usize, inlined: u64, limits: &Limits) -> Result<(), Interrupted> {
        let step = &*self.step;
        let mut jobs = self.builders.iter_mut().zip(self.keys.chunks(share * step.key_words()));
        let run = |(builder, keys): (&mut Builder, _)| builder.build(step, keys, inlined, limits);
        let own = jobs.next();
        std::thread::scope(|scope| {
            let others: Vec<_> = jobs.map(|job| scope.spawn(move || run(job))).collect();
            let own = own.map_or(Ok(()), run);
            let results = others
                .into_iter()
                .map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            results.fold(own, Result::and)
        })
    }

    /// Bounds on nodes that are not stored, from their stored descendants. It stores nothing.
    pub fn look_ahead(
        &mut self,
        table: &Table,
        keys: &[u64],
        limits: &Limits,
    ) -> Result<Vec<[Proved; 2]>, Interrupted> {
        let (inlined, builder) = (self.sharing.inlined(table), &mut self.builders[0]);
        builder.build(&self.step, keys, inlined, limits)?;
        let children = builder.trees.keys.chunks(self.step.key_words());
        let found: Vec<Option<Id>> = children.map(|key| table.find(key)).collect();
        let bounds = |tree: &[Word], measure| {
            let is_kept = table.measures().contains(&measure);
            tree::evaluate(tree, measure, |reference| {
                let id = found[reference.index()].filter(|_| is_kept);
                id.map_or(Proved::UNKNOWN, |id| table.bounds(id, measure))
            })
        };
        let both = |tree| [Measure::Payoff, Measure::Top].map(|measure| bounds(tree, measure));
        Ok(builder.trees.each().map(both).collect())
    }
}

/// Puts the numbers of the stored children into the trees.
fn store_children(trees: &mut Trees, table: &mut Table, sharing: &mut Sharing, key_words: usize) {
    let references = trees.references.iter().zip(trees.keys.chunks_exact(key_words));
    for (place, (reference, key)) in references.enumerate() {
        if let Some(later) = trees.references.get(place + PREFETCH_DISTANCE) {
            table.prefetch_hash(later.hash);
        }
        let (before, phase) = (table.len(), usize::from(reference.phase));
        let id = table.store(reference.hash, key);
        trees.words[reference.word as usize] = Word::new(Item::Stored(id));
        sharing.looked_up[phase] += 1;
        sharing.found[phase] += u32::from(id.index() < before);
    }
}
