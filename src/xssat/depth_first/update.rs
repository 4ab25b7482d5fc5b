//! Gives the expanded nodes their children, and backs the costs up.
//!
//! A node below which some node repeats an ancestor above it is lost only on this path. Its result
//! is used in the tree, but never stored.

use super::cache;
use super::model::{exp2, log2};
use super::parameters::PARAMETERS;
use super::proof::Proof;
use super::tree::{MAX, MIN, NodeId, Side};
use super::worker::{Shared, Visit, Worker};
use crate::xssat::step::{Operator, Outlook, Shape};

/// The caller's table is asked about the nodes down to this depth, and told of them...
const SHARED_DEPTH: u32 = 2;
/// ...and it is told of those that took this much work.
const SHARED_WORK: u32 = 1 << 11;
/// Keeps the discounted cost of an open node above 0.
const LEAST_COST: f32 = 1e-20;
/// Keeps it finite.
const GREATEST_COST: f32 = 1e30;

impl Worker {
    #[inline(always)]
    pub fn update(&mut self, shared: &Shared, shape: Shape) {
        let round = &mut self.round;
        round.hashes.clear();
        for edge in 0..round.expansion.edge_count() {
            let hash = cache::hash(&round.expansion.record(edge)[..shape.key_words]);
            shared.cache.prefetch(hash, shape.key_words);
            round.hashes.push(hash);
        }
        for leaf in 0..self.round.leaves.len() {
            self.add_children(shared, shape, leaf);
        }
        while let Some(visit) = self.round.visited.pop() {
            self.back_up(shared, shape, visit);
        }
    }

    #[inline(always)]
    fn add_children(&mut self, shared: &Shared, shape: Shape, leaf: usize) {
        let Self { round, tree, model, focus, .. } = self;
        let (Visit { id, depth }, edges) = (round.leaves[leaf], round.expansion.edges(leaf));
        let (first, threshold) = (tree.allocate(edges.len()), shared.question.threshold);
        let parent = &mut tree.nodes[id as usize];
        focus.note_expansion(parent.hash);
        (parent.first_child, parent.child_count) = (first, edges.len() as u32);
        parent.is_minimum = round.expansion.operator(leaf) == Operator::Min;
        for (edge, id) in edges.zip(first as usize..) {
            let record = &round.expansion.record(edge)[..shape.record_words];
            tree.records[id * shape.record_words..][..shape.record_words].copy_from_slice(record);
            let (child, key) = (&mut tree.nodes[id], &record[..shape.key_words]);
            (child.hash, child.round) = (round.hashes[edge], round.number);
            (child.child_count, child.work, child.has_failed) = (0, 0, false);
            let (operator, children) = match shared.step.outlook(shape, record) {
                Outlook::Open { operator, children } => (operator, children),
                Outlook::Decided { payoff, steps } => {
                    child.apply(Proof { lower: payoff, upper: payoff, steps }, threshold);
                    continue;
                }
            };
            if shared.cache.get(child.hash, key).is_some_and(|proof| child.apply(proof, threshold))
                || (depth < SHARED_DEPTH && child.apply(shared.proofs.get(key), threshold))
            {
                continue;
            }
            child.is_minimum = operator == Operator::Min;
            let (mover, threats) = (child.mover(), shared.step.threats(shape, record));
            child.costs = first_costs(mover, children, model.score(mover, record), threats);
        }
    }

    #[inline(always)]
    fn back_up(&mut self, shared: &Shared, shape: Shape, visit: Visit) {
        let node = &self.tree.nodes[visit.id as usize];
        let (mover, children) = (node.mover(), &self.tree.nodes[node.children()]);
        if children.is_empty() {
            return;
        }
        let (mut cheapest, mut sum, mut work, mut has_failed) = (u64::MAX, 0.0, 1_u32, false);
        for (child, id) in children.iter().zip(node.first_child..) {
            cheapest = cheapest.min(u64::from(child.costs[mover].to_bits()) << 32 | u64::from(id));
            sum += child.costs[1 - mover];
            work = work.saturating_add(child.work);
            has_failed |= (child.work > 0) & (child.costs[1 - mover] == 0.0);
        }
        let least = f32::from_bits((cheapest >> 32) as u32);
        let has_open_best =
            || node.work > 0 && self.tree.nodes[node.best as usize].winner().is_none();
        let best =
            if self.focus.is_strict() && has_open_best() { node.best } else { cheapest as NodeId };
        let node = &mut self.tree.nodes[visit.id as usize];
        (node.best, node.work, node.has_failed) = (best, work, has_failed);
        if least == 0.0 || sum == 0.0 {
            return self.conclude(
                shared,
                shape,
                visit,
                if least == 0.0 { mover } else { 1 - mover },
            );
        }
        let growth = exp2(PARAMETERS.discount_growth * log2(work));
        let discount = (PARAMETERS.discount * growth).min(1.0);
        node.costs[mover] = discount * least + LEAST_COST;
        node.costs[1 - mover] = (discount * sum + LEAST_COST).min(GREATEST_COST);
    }

    /// Records that the node's children have decided it.
    #[inline(always)]
    fn conclude(&mut self, shared: &Shared, shape: Shape, visit: Visit, winner: Side) {
        let (id, threshold) = (visit.id as usize, shared.question.threshold);
        let node = &self.tree.nodes[id];
        let won = self.tree.nodes[node.children()].iter().filter(|own| own.costs[winner] == 0.0);
        let lengths = won.map(|child| child.length);
        let length = if winner == node.mover() { lengths.min() } else { lengths.max() };
        let length = length.unwrap_or(0).saturating_add_signed(if winner == MAX { 1 } else { -1 });
        if visit.depth < SHARED_DEPTH {
            self.share_children(shared, shape, visit.id);
        }
        self.tree.nodes[id].decide(winner, length);
        self.tree.prune(visit.id);
        let (node, record) = (&self.tree.nodes[id], self.tree.record(shape, visit.id));
        self.model.learn(node.mover(), record, winner, node.work);
        if let Some(proof) = node.proof(threshold) {
            let key = &record[..shape.key_words];
            self.entries += u64::from(shared.cache.put(node.hash, key, proof, node.work));
            if visit.depth <= SHARED_DEPTH || node.work >= SHARED_WORK {
                self.findings.push((key.to_vec(), proof));
            }
        }
    }

    /// Tells the caller of the children that were decided without a search of their own.
    fn share_children(&mut self, shared: &Shared, shape: Shape, id: NodeId) {
        for id in self.tree.nodes[id as usize].children() {
            let record = self.tree.record(shape, id as NodeId);
            let is_leaf =
                matches!(shared.step.outlook(shape, record), Outlook::Decided { steps: 0, .. });
            if let Some(proof) = self.tree.nodes[id].proof(shared.question.threshold)
                && !is_leaf
            {
                self.findings.push((record[..shape.key_words].to_vec(), proof));
            }
        }
    }
}

/// A side's cost is the size of its proof, over its chance of winning. Both proofs grow with the
/// number of children, and that of the side which must answer them all grows faster.
#[inline(always)]
fn first_costs(mover: Side, children: u32, score: f32, threats: [u32; 2]) -> [f32; 2] {
    let (made, own, children) = (PARAMETERS.made_threat, PARAMETERS.mover_threat, children as f32);
    let (one, all) = (std::f32::consts::SQRT_2 * children.sqrt(), children * children.sqrt());
    let (weights, sizes) =
        if mover == MAX { ([own, made], [one, all]) } else { ([made, own], [all, one]) };
    let threats = weights[MAX] * threats[MAX] as f32 - weights[MIN] * threats[MIN] as f32;
    let odds = exp2(score + threats);
    [sizes[MAX] * (1.0 + 1.0 / odds), sizes[MIN] * (1.0 + odds)]
}
