//! One iteration: send a batch of visits down the tree, value where they end, and back up.
//!
//! The visits travel together and part only where they choose different edges, so a node near the
//! root is read once a batch rather than once a visit. Each visit owns one slot of the simulator,
//! and the visits through a node own consecutive slots. Nodes are taken breadth first, which
//! leaves time to prefetch the next.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use smallvec::SmallVec;

use super::learned::LearnedValues;
use super::params::Params;
use super::policy::Guide;
use super::score::{ScoreRange, Scoring};
use super::select::{Pick, Selector};
use super::simultaneous::Visit;
use super::tree::{Node, NodeId, StateHash, Tree, Turn};
use super::{backup, expand, simultaneous};
use crate::game::{Action, ReasonError, SLOTS, Simulator, Transition};
use crate::support::Limits;

/// Valid games have no cycles. In a game that does, a visit ends at this depth.
const DEEPEST: u32 = 1000;

/// What all threads of a search share.
#[derive(Clone, Copy)]
pub struct Shared<'s> {
    pub tree: &'s Tree,
    pub scoring: &'s Scoring,
    pub params: &'s Params,
}

/// A node that some of the batch passed through.
struct PathNode {
    node: NodeId,
    depth: u32,
    slots: Range<usize>,
    branches: Range<usize>,
}

/// A joint move that some of a node's visits made.
struct Branch {
    /// The edge, unless this is a simultaneous node too wide to have edges.
    edge: Option<usize>,
    slots: Range<usize>,
    /// Where its arms start in `Worker::arms`, at a simultaneous node.
    arms: usize,
    is_leaf: bool,
}

/// Where a slot's state and joint move lie in the worker's lists.
#[derive(Clone, Default)]
struct Leaf {
    state: Range<usize>,
    joint_move: Option<usize>,
}

/// One thread's part of a search.
pub struct Worker {
    pub simulator: Simulator,
    pub guide: Guide,
    pub learned: Option<LearnedValues>,
    pub rng: Xoshiro256PlusPlus,
    selector: Selector,
    picks: Vec<Pick>,
    path_nodes: Vec<PathNode>,
    branches: Vec<Branch>,
    arms: Vec<usize>,
    leaves: Vec<Leaf>,
    states: Vec<u64>,
    joint_moves: Vec<Action>,
    hashes: Vec<StateHash>,
    /// Whether the batch's playouts came to an end.
    has_played: bool,
}

impl Worker {
    pub fn new(simulator: Simulator, guide: Guide, seed: u64) -> Self {
        Self {
            simulator,
            guide,
            learned: None,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            selector: Selector::default(),
            picks: Vec::new(),
            path_nodes: Vec::new(),
            branches: Vec::new(),
            arms: Vec::new(),
            leaves: Vec::new(),
            states: Vec::new(),
            joint_moves: Vec::new(),
            hashes: Vec::new(),
            has_played: false,
        }
    }

    /// Makes `visits` visits to `root`, and says whether they were played out. If not, because that
    /// was not wanted or the limits ended it, the tree still grows and finds its terminal states.
    pub fn iterate(
        &mut self,
        shared: Shared,
        root: NodeId,
        visits: usize,
        plays_out: bool,
        limits: &Limits,
    ) -> Result<bool, ReasonError> {
        self.descend(shared, root, visits);
        self.enter_leaves(shared, limits)?;
        self.evaluate_leaves(shared, limits);
        let guidance = shared.params.guidance;
        self.has_played =
            plays_out && self.guide.play_out(&mut self.simulator, visits, guidance, limits).is_ok();
        for path_node in (0..self.path_nodes.len()).rev() {
            self.back_up(shared, path_node);
        }
        Ok(self.has_played)
    }

    /// The moves that the visit in `slot` made in the tree, in a game of one role.
    pub fn path(&self, tree: &Tree, slot: usize) -> Vec<Action> {
        let path_nodes = self.path_nodes.iter().filter(|path_node| path_node.slots.contains(&slot));
        let taken = |path_node: &PathNode| {
            let branches = &self.branches[path_node.branches.clone()];
            let edge = branches.iter().find(|branch| branch.slots.contains(&slot))?.edge?;
            Some(tree.node(path_node.node).edge(edge).action())
        };
        path_nodes.filter_map(taken).collect()
    }

    fn descend(&mut self, shared: Shared, root: NodeId, visits: usize) {
        self.path_nodes.clear();
        self.branches.clear();
        self.arms.clear();
        self.states.clear();
        self.joint_moves.clear();
        self.leaves.resize(visits, Leaf::default());
        self.path_nodes.push(PathNode { node: root, depth: 0, slots: 0..visits, branches: 0..0 });
        let spread = (2.0 * self.guide.deviation()).max(shared.params.least_spread);
        let params = Params { exploration: shared.params.exploration * spread, ..*shared.params };
        let mut next = 0;
        while let Some(path_node) = self.path_nodes.get(next) {
            let (node, depth, slots) =
                (shared.tree.node(path_node.node), path_node.depth, path_node.slots.clone());
            let first = self.branches.len();
            node.visits().add(slots.len() as u32);
            self.branch(node, slots.clone(), shared.scoring, &params);
            self.path_nodes[next].branches = first..self.branches.len();
            if self.branches.len() == first {
                // Nothing is open here, which the edge that led here is about to learn.
                self.add_leaf(node, slots, None);
            }
            for branch in first..self.branches.len() {
                self.follow(shared, node, branch, depth);
            }
            next += 1;
        }
    }

    /// Shares a node's visits among its joint moves.
    fn branch(&mut self, node: Node, mut slots: Range<usize>, scoring: &Scoring, params: &Params) {
        let Turn::Of(mover) = node.turn() else {
            for slot in slots.filter(|_| !node.is_settled()) {
                let arms = self.arms.len();
                for role in 0..scoring.roles().len() {
                    self.arms.push(simultaneous::draw(node, role, scoring, &mut self.rng));
                }
                let edge = simultaneous::edge_of(node, &self.arms[arms..]);
                self.branches.push(Branch { edge, slots: slot..slot + 1, arms, is_leaf: false });
            }
            return;
        };
        self.picks.clear();
        match scoring.view(mover) {
            Some(view) => self.selector.choose(node, view, slots.len(), params, &mut self.picks),
            None => {
                let first = self.rng.random_range(0..node.edge_count());
                self.selector.spread(node, first, slots.len(), &mut self.picks);
            }
        }
        for &Pick { edge, visits } in &self.picks {
            let taken = slots.start..slots.start + visits;
            slots.start = taken.end;
            self.branches.push(Branch { edge: Some(edge), slots: taken, arms: 0, is_leaf: false });
        }
    }

    /// Sends a branch on to its child, or makes it a leaf.
    #[inline]
    fn follow(&mut self, shared: Shared, node: Node, branch: usize, depth: u32) {
        let branch = &mut self.branches[branch];
        let edge = branch.edge.map(|edge| node.edge(edge));
        edge.inspect(|edge| edge.visits().add(branch.slots.len() as u32));
        if let Some(child) = edge.and_then(|edge| edge.child()).filter(|_| depth < DEEPEST) {
            shared.tree.prefetch(child);
            let slots = branch.slots.clone();
            return self.path_nodes.push(PathNode {
                node: child,
                depth: depth + 1,
                slots,
                branches: 0..0,
            });
        }
        branch.is_leaf = true;
        let (slots, joint_move) = (branch.slots.clone(), self.joint_moves.len());
        if let (Turn::Of(mover), Some(edge)) = (node.turn(), branch.edge) {
            self.joint_moves.extend(node.joint_move(mover, edge));
        } else {
            let arms = self.arms[branch.arms..][..shared.scoring.roles().len()].iter().enumerate();
            let arms = arms.filter_map(|(role, &arm)| node.arms(role).nth(arm));
            self.joint_moves.extend(arms.map(|arm| arm.action()));
        }
        self.add_leaf(node, slots, Some(joint_move));
    }

    #[inline]
    fn add_leaf(&mut self, node: Node, slots: Range<usize>, joint_move: Option<usize>) {
        let start = self.states.len();
        self.states.extend(node.state());
        self.leaves[slots].fill(Leaf { state: start..self.states.len(), joint_move });
    }

    fn enter_leaves(&mut self, shared: Shared, limits: &Limits) -> Result<(), ReasonError> {
        let roles = shared.scoring.roles().len();
        let transition = |leaf: &Leaf| Transition {
            state: &self.states[leaf.state.clone()],
            joint_move: leaf.joint_move.map(|start| &self.joint_moves[start..][..roles]),
        };
        let transitions: SmallVec<[Transition; SLOTS]> =
            self.leaves.iter().map(transition).collect();
        self.simulator.expand(&transitions, limits)?;
        self.hashes.clear();
        for slot in 0..self.leaves.len() {
            self.hashes.push(StateHash::of(self.simulator.state(slot).iter().copied()));
            shared.tree.prefetch_state(self.hashes[slot]);
        }
        Ok(())
    }

    /// Finds the learned values that the backup will want, if the search uses any.
    fn evaluate_leaves(&mut self, shared: Shared, limits: &Limits) {
        let Self { learned: Some(learned), simulator, path_nodes, branches, hashes, .. } = self
        else {
            return;
        };
        let leaves = path_nodes.iter().flat_map(|path_node| {
            let (node, branches) =
                (shared.tree.node(path_node.node), &branches[path_node.branches.clone()]);
            let leaves = branches.iter().filter(|branch| branch.is_leaf);
            leaves.map(move |leaf| (leaf.slots.start, leaf.edge.map(|edge| node.edge(edge))))
        });
        let slots = leaves.map(|(slot, edge)| {
            let is_new = |_: &_| shared.tree.find(hashes[slot], simulator.state(slot)).is_none();
            let visits =
                edge.filter(|_| !simulator.is_terminal(slot)).map(|edge| edge.visits().get());
            let shape =
                visits.and_then(|visits| expand::due_shape(simulator, slot, visits, shared));
            (slot, shape.filter(is_new))
        });
        learned.evaluate(simulator, shared.scoring, slots, limits);
    }

    /// Updates a node's edges and then the node. The nodes below it are done.
    fn back_up(&mut self, shared: Shared, path_node: usize) {
        let PathNode { node, slots, branches, .. } = &self.path_nodes[path_node];
        let (node, slots, branches) = (shared.tree.node(*node), slots.clone(), branches.clone());
        let mut is_narrower = branches.is_empty();
        for branch in branches.clone() {
            is_narrower |= self.update_edge(shared, node, branch);
        }
        let Shared { scoring, params, .. } = shared;
        let branches = &self.branches[branches];
        let Turn::Of(mover) = node.turn() else {
            if is_narrower {
                simultaneous::prove(node, scoring);
            }
            return self.match_regrets(node, branches, shared);
        };
        let taken = branches.iter().filter_map(|branch| Some((branch.edge?, branch.slots.clone())));
        let Some(view) = scoring.view(mover) else {
            if taken.fold(is_narrower, |is_narrower, (edge, _)| {
                backup::share_with_equivalent(node, edge) | is_narrower
            }) {
                backup::prove_chance(node);
            }
            return backup::estimate_chance(node, params);
        };
        if is_narrower {
            backup::prove_choice(node, view);
        }
        backup::estimate_choice(node, view, params);
        if self.has_played && node.edge_count() >= params.rave_width {
            taken.for_each(|(edge, slots)| self.guide.credit(node.edge(edge).action(), slots));
            backup::learn_priors(node, &self.guide.move_results(scoring.roles()[mover], slots));
        }
    }

    fn match_regrets(&self, node: Node, branches: &[Branch], shared: Shared) {
        let scoring = shared.scoring;
        let visits = branches.iter().map(|branch| Visit {
            arms: &self.arms[branch.arms..][..scoring.roles().len()],
            result: move |channel: usize| match branch.edge {
                Some(edge) => node.edge_score(channel, edge).value().get(),
                None => (self.leaf_value(shared, channel, branch.slots.clone()))
                    .unwrap_or_else(|| node.score(channel).value().get()),
            },
        });
        simultaneous::learn(node, visits, scoring);
    }

    /// Takes a branch's result into its edge, and says whether more is now proved of it.
    fn update_edge(&mut self, shared: Shared, node: Node, branch: usize) -> bool {
        let Branch { edge: Some(index), slots, is_leaf, .. } = &self.branches[branch] else {
            return false;
        };
        let (index, slots, edge) = (*index, slots.clone(), node.edge(*index));
        if *is_leaf && edge.child().is_none() {
            let slot = slots.start;
            if self.simulator.is_terminal(slot) {
                return self.settle(shared.scoring, node, index, slot);
            }
            let share = slots.len() as f32 / edge.visits().get() as f32;
            for channel in node.channels() {
                let Some(sample) = self.leaf_value(shared, channel, slots.clone()) else { break };
                node.edge_score(channel, index).value().approach(sample, share);
            }
            let known = shared.tree.find(self.hashes[slot], self.simulator.state(slot));
            let visits = edge.visits().get();
            if known.is_some() {
                edge.link(known);
            } else if let Some(shape) = expand::due_shape(&self.simulator, slot, visits, shared) {
                let value = |channel| node.edge_score(channel, index).value().get();
                edge.link(expand::add(self, shared, slot, shape, value));
            }
        }
        edge.child().is_some_and(|child| backup::inherit(node, index, shared.tree.node(child)))
    }

    /// Gives an edge the goals of the terminal state in `slot`.
    fn settle(&self, scoring: &Scoring, node: Node, edge: usize, slot: usize) -> bool {
        scoring.owners().iter().enumerate().fold(false, |is_narrower, (channel, &role)| {
            let (score, goal) = (node.edge_score(channel, edge), self.simulator.goal(slot, role));
            let narrowed = score.narrow(ScoreRange::of_goal(goal));
            score.estimate(f32::from(goal) / 100.0);
            is_narrower | narrowed
        })
    }

    /// A channel's value of the leaf in these slots, unless the limits left it with none.
    #[inline]
    fn leaf_value(&self, shared: Shared, channel: usize, slots: Range<usize>) -> Option<f32> {
        let Shared { scoring, params, .. } = shared;
        let learned =
            (self.learned.as_ref()).and_then(|own| own.of_slot(slots.start, scoring, channel));
        let played = self.has_played.then(|| self.playout_value(scoring, channel, slots));
        let mix = |(learned, played): (f32, f32)| {
            played + params.leaves.learned_share() * (learned - played)
        };
        learned.zip(played).map(mix).or(learned).or(played)
    }

    #[inline]
    fn playout_value(&self, scoring: &Scoring, channel: usize, slots: Range<usize>) -> f32 {
        let (role, count) = (scoring.owners()[channel], slots.len() as f32);
        slots.map(|slot| self.simulator.mean_goal(slot, role)).sum::<f32>() / (100.0 * count)
    }
}
