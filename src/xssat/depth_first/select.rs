//! Chooses the nodes that a round expands.
//!
//! Where the mover seems to win, only its cheapest child matters. Where it seems to lose, or its
//! first try has failed, all children will probably be needed. They are searched side by side, the
//! most promising first, as in Feldmann's Young Brothers Wait. The round takes the first unexpanded
//! nodes of that walk.

use super::tree::{MIN, Node, NodeId};
use super::worker::{Shared, Visit, Worker};
use crate::xssat::step::Shape;

/// A node is claimed once it has taken this much work.
const WORK_OF_CLAIM: u32 = 200;
/// With several threads, the nodes in progress are looked up again in one of this many rounds.
const LOOK_UP_PERIOD: u32 = 8;

impl Worker {
    #[inline(always)]
    pub fn select(&mut self, shared: &Shared, shape: Shape, root: NodeId, most: usize) {
        let round = &mut self.round;
        round.visited.clear();
        round.leaves.clear();
        round.records.clear();
        round.stack.clear();
        round.stack.push(Visit { id: root, depth: 0 });
        while self.round.leaves.len() < most
            && let Some(visit) = self.round.stack.pop()
        {
            if self.look_up(shared, shape, visit) {
                continue;
            }
            let (round, node) = (&mut self.round, &self.tree.nodes[visit.id as usize]);
            round.path.truncate(visit.depth as usize);
            round.path_hashes.truncate(visit.depth as usize);
            if node.child_count > 0 {
                round.visited.push(visit);
                round.path.push(visit.id);
                round.path_hashes.push(node.hash);
                self.push_children(shared, shape, visit);
            } else if !self.is_repetition(shape, visit) {
                let record = self.tree.record(shape, visit.id);
                self.round.visited.push(visit);
                self.round.leaves.push(visit);
                record.iter().for_each(|&word| self.round.records.push(word));
            }
        }
    }

    /// Decides a node that has been proved elsewhere since it was last visited. The root is always
    /// expanded, so that the caller learns which child decides it.
    #[inline(always)]
    fn look_up(&mut self, shared: &Shared, shape: Shape, Visit { id, depth }: Visit) -> bool {
        let (node, number) = (&mut self.tree.nodes[id as usize], self.round.number);
        let is_fresh = std::mem::replace(&mut node.round, number).wrapping_add(1) == number;
        let is_due = shared.claims.is_some() && number.is_multiple_of(LOOK_UP_PERIOD);
        if depth == 0 || (is_fresh && !is_due) {
            return false;
        }
        let key = &self.tree.records[id as usize * shape.record_words..][..shape.key_words];
        let proof = shared.cache.get(node.hash, key);
        let is_decided = proof.is_some_and(|proof| node.apply(proof, shared.question.threshold));
        if is_decided {
            self.tree.prune(id);
        }
        is_decided
    }

    /// Decides a node that is its own ancestor: the minimum wins it, by going round for ever.
    #[inline(always)]
    fn is_repetition(&mut self, shape: Shape, Visit { id, depth }: Visit) -> bool {
        let hash = self.tree.nodes[id as usize].hash;
        if !self.round.path_hashes.iter().fold(false, |any, &own| any | (own == hash)) {
            return false;
        }
        let key = |id: NodeId| &self.tree.record(shape, id)[..shape.key_words];
        let Some(above) = self.round.path.iter().position(|&other| key(other) == key(id)) else {
            return false;
        };
        self.tree.nodes[id as usize].decide(MIN, depth - above as u32);
        self.has_met_repetition = true;
        true
    }

    /// Puts on the stack the children that are worth searching, the most urgent last.
    #[inline(always)]
    fn push_children(&mut self, shared: &Shared, shape: Shape, Visit { id, depth }: Visit) {
        let (nodes, depth) = (&self.tree.nodes, depth + 1);
        let (node, stack) = (&nodes[id as usize], &mut self.round.stack);
        let (mover, first) = (node.mover(), stack.len());
        let kept = self.focus.is_strict().then_some(node.best);
        let claims = shared.claims.filter(|claims| {
            if node.work >= WORK_OF_CLAIM {
                claims.claim(node.hash, self.thread);
            }
            claims.owner(node.hash).is_some()
        });
        if !node.has_failed && node.costs[mover] <= node.costs[1 - mover] {
            let best = if depth == 1 && kept.is_none() {
                self.preferred_child(shared, shape, id)
            } else {
                node.best
            };
            self.round.stack.push(Visit { id: best, depth });
            return;
        }
        let rank = |id: NodeId| {
            let child: &Node = &nodes[id as usize];
            let owner = claims.and_then(|claims| claims.owner(child.hash));
            // The bits of positive floats are in the order of their values.
            let is_taken = owner.is_some_and(|owner| owner != self.thread);
            let cost = if kept == Some(id) { 0 } else { child.costs[mover].to_bits() };
            u32::from(is_taken) << 31 | cost
        };
        for id in node.children().map(|id| id as NodeId) {
            if nodes[id as usize].costs[1 - mover] > 0.0 {
                let (own, mut at) = (rank(id), stack.len());
                stack.push(Visit { id, depth });
                while at > first && rank(stack[at - 1].id) <= own {
                    stack.swap(at - 1, at);
                    at -= 1;
                }
            }
        }
    }

    /// The root's cheapest child, where one that the caller prefers counts as cheaper than it is.
    fn preferred_child(&self, shared: &Shared, shape: Shape, root: NodeId) -> NodeId {
        let (root, preferred) = (&self.tree.nodes[root as usize], shared.question.preferred);
        let cost = |id: NodeId| {
            let key = &self.tree.record(shape, id)[..shape.key_words];
            let place = preferred.iter().position(|&own| own == key).unwrap_or(preferred.len());
            self.tree.nodes[id as usize].costs[root.mover()] * ((place + 1) as f32).powi(2)
        };
        let children = root.children().map(|id| id as NodeId);
        children.min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(root.best)
    }
}
