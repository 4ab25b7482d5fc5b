//! Monte Carlo tree search on batches of leaves, valued by playouts, by a learned function or both.
//!
//! It suits any number of roles, turn-taking or simultaneous, with or without chance. It takes
//! every role to see the whole state: given several states that might be the true one, it
//! searches each and averages, so it neither hides information nor seeks it. Its proofs steer the
//! search and the choice of move, but are rounded, and are never reported as exact values.

mod backup;
mod batch;
mod exchange;
mod expand;
mod learned;
mod params;
mod policy;
mod puzzle;
mod ranking;
mod score;
mod select;
mod simultaneous;
#[cfg(test)]
mod tests;
mod tree;
mod tuning;
mod workers;

use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use batch::{Shared, Worker};
use learned::LearnedValues;
pub use params::Technique;
use params::{Leaves, Params};
use policy::Guide;
pub use policy::compile_for_search;
use puzzle::Puzzle;
pub use ranking::MoveEstimate;
pub use score::{OpponentModel, Scoring};
use tree::{Layout, NodeId, StateHash, Tree};
use workers::{Usage, Workers};

use crate::game::{Engine, State, Transition};
use crate::learn::Network;
use crate::support::{Budget, Limits};

/// A batch cut off sooner than this says more about the machine's load than about the game.
const SLOW_BATCH: Duration = Duration::from_millis(300);

/// What a search may use for as long as it lives.
#[derive(Clone, Copy, Debug)]
pub struct Resources {
    pub threads: usize,
    pub bytes: usize,
    pub seed: u64,
}

/// What a stretch of search did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub playouts: u64,
    /// The number of positions that were reached and evaluated.
    pub nodes: u64,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, more: Self) {
        self.playouts += more.playouts;
        self.nodes += more.nodes;
    }
}

/// A search for one role, which keeps what it has learnt from one position to the next.
pub struct Search {
    engine: Engine,
    scoring: Scoring,
    params: Params,
    /// The techniques that tuning may switch.
    undecided: Vec<Technique>,
    /// Whether a value function is learnt and used, if that is not left to tuning.
    learns: Option<bool>,
    /// The value function, if the leaves use one.
    network: Option<Arc<Network>>,
    tree: Tree,
    /// The memory that the tree may use, or training while the tree is empty.
    bytes: usize,
    /// There is a root for each state that might be the true one.
    roots: Vec<NodeId>,
    workers: Vec<Worker>,
    /// The best line so far, which is kept only in a game of one role.
    puzzle: Option<Puzzle>,
    /// How long a batch of playouts ran without ending. On a clock not much longer than that,
    /// the search does without playouts.
    slow_batch: Duration,
}

impl Search {
    pub fn new(engine: Engine, scoring: Scoring, resources: Resources) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(resources.seed);
        let is_puzzle = scoring.roles().len() == 1;
        let bytes = if is_puzzle { resources.bytes / 2 } else { resources.bytes };
        let worker = |_| {
            let guide = Guide::new(&engine, scoring.players(), is_puzzle, rng.random());
            Worker::new(engine.simulator(rng.random()), guide, rng.random())
        };
        Self {
            workers: (0..resources.threads.max(1)).map(worker).collect(),
            puzzle: is_puzzle.then(|| Puzzle::new(&engine, scoring.us(), bytes)),
            tree: Tree::new(layout(&scoring), bytes),
            bytes,
            learns: None,
            network: None,
            roots: Vec::new(),
            slow_batch: Duration::ZERO,
            params: Params::new(&engine),
            undecided: Technique::available(&engine),
            engine,
            scoring,
        }
    }

    /// Changes the settings. The network is kept only if their leaves use it.
    fn set_params(&mut self, params: Params, network: Option<&Arc<Network>>) {
        self.params = params;
        self.network = network.filter(|_| params.uses(Technique::Learning)).cloned();
        for worker in &mut self.workers {
            worker.learned =
                self.network.as_ref().and_then(|network| LearnedValues::new(&self.engine, network));
        }
    }

    fn forget_tree(&mut self) {
        self.roots.clear();
        self.tree = Tree::new(layout(&self.scoring), self.bytes);
    }

    /// Searches these states from now on, leaving out any from which play cannot go on.
    pub fn set_roots<'a>(&mut self, states: impl IntoIterator<Item = &'a State>, limits: &Limits) {
        let states: Vec<Vec<u64>> = states.into_iter().map(|s| self.engine.pack(s)).collect();
        self.set_packed_roots(&states, limits);
    }

    fn set_packed_roots(&mut self, states: &[Vec<u64>], limits: &Limits) {
        let mut roots = Vec::new();
        for state in states {
            let mut root = self.find_or_add(state, limits);
            if root.is_none() && self.tree.is_full() {
                self.tree.recycle(&mut roots, limits);
                root = self.find_or_add(state, limits);
            }
            roots.extend(root);
        }
        self.roots = roots;
        if let Some(puzzle) = &mut self.puzzle {
            puzzle.move_to(states.first().filter(|_| states.len() == 1));
        }
    }

    fn find_or_add(&mut self, state: &[u64], limits: &Limits) -> Option<NodeId> {
        if let Some(known) = self.tree.find(StateHash::of(state.iter().copied()), state) {
            return Some(known);
        }
        let worker = &mut self.workers[0];
        worker.simulator.expand(&[Transition { state, joint_move: None }], limits).ok()?;
        if worker.simulator.is_terminal(0) {
            return None;
        }
        let shape = expand::shape(&worker.simulator, 0, &self.scoring);
        let shared = Shared { tree: &self.tree, scoring: &self.scoring, params: &self.params };
        if let Some(learned) = &mut worker.learned {
            let slots = [(0, Some(shape))].into_iter();
            learned.evaluate(&worker.simulator, &self.scoring, slots, limits);
        }
        let value = |channel| worker.learned.as_ref()?.of_slot(0, &self.scoring, channel);
        let values: Vec<_> = (0..self.scoring.owners().len()).map(value).collect();
        expand::add(worker, shared, 0, shape, |channel| values[channel].unwrap_or(0.5))
    }

    /// Whether more search could change nothing.
    pub fn is_finished(&self) -> bool {
        self.puzzle.as_ref().is_some_and(Puzzle::is_solved)
            || self.roots.iter().all(|&root| self.tree.node(root).is_settled())
    }

    /// Searches on at most `threads` threads, until the budget is used or the search is finished.
    /// A batch can be slow, so one that is under way is given up only when `cutoff` says so.
    pub fn run(&mut self, budget: &Budget, cutoff: &Limits, threads: usize) -> Effort {
        let started = Instant::now();
        let plays_out = self.params.leaves != Leaves::Learned
            && cutoff.deadline().is_none_or(|end| started + 2 * self.slow_batch < end);
        let usage =
            Usage::new(budget, cutoff, plays_out, self.workers[0].simulator.playouts_a_slot());
        while usage.visits_left() > 0 && !self.is_finished() {
            if self.tree.is_full() {
                self.tree.recycle(&mut self.roots, cutoff);
            }
            let shared = Shared { tree: &self.tree, scoring: &self.scoring, params: &self.params };
            let workers =
                Workers { shared, roots: &self.roots, puzzle: self.puzzle.as_ref(), usage: &usage };
            let threads = threads.clamp(1, self.workers.len());
            workers.run(&mut self.workers[..threads]);
        }
        let effort = usage.effort();
        if effort.playouts > 0 {
            self.slow_batch = Duration::ZERO;
        } else if plays_out && effort.nodes > 0 && started.elapsed() > SLOW_BATCH {
            self.slow_batch = started.elapsed();
        }
        effort
    }

    /// In a game of one role, looks for the best line by trying all or the most promising states.
    pub fn enumerate(&mut self, budget: &Budget) -> Effort {
        match &mut self.puzzle {
            Some(puzzle) if self.engine.is_circuit() => {
                puzzle.enumerate(&mut self.workers[0].simulator, budget)
            }
            _ => Effort::default(),
        }
    }
}

fn layout(scoring: &Scoring) -> Layout {
    Layout { roles: scoring.roles().len(), channels: scoring.owners().len() }
}
