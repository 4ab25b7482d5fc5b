//! Makes room by copying the most visited nodes below the roots to a fresh pool.
//!
//! An edge keeps its visits, estimate and proved range when its child is dropped, so all that is
//! lost is the detail of the least visited lines. The new pool may grow to several times what was
//! kept, which bounds the copying by a fraction of the search that filled it.
//!
//! Copying a large pool can outlast a clock. The best nodes come first, so it can stop at any point.

use std::sync::atomic::Ordering::Relaxed;

use super::{FIRST_WORDS, Index, Node, NodeId, Pages, StateHash, Tree, WORDS_PER_ENTRY};
use crate::support::Limits;

/// The new pool may grow to this many times what was kept.
const GROWTH: usize = 5;
/// The clock is read after this many words, so that many are kept however late it is.
const STRIDE: usize = 1 << 20;
/// This mark replaces a copied node's visits, and the word after it then says where the copy is.
const MOVED: u32 = u32::MAX;

/// An edge of a copied node whose child is still in the old pool.
struct Pending {
    parent: NodeId,
    edge: u32,
    child: NodeId,
}

struct Copier<'t> {
    old: &'t Tree,
    pool: Pages,
    used: usize,
    /// The pending edges, grouped by the number of binary digits in their visits.
    pending: [Vec<Pending>; 33],
}

impl Tree {
    /// Frees most of the pool, and renames `roots` to match. It keeps less if `cutoff` comes.
    pub fn recycle(&mut self, roots: &mut [NodeId], cutoff: &Limits) {
        let mut is_late = lateness(cutoff);
        let pool = Pages::reserve(self.pool.words().len());
        let most = pool.words().len();
        let pending = std::array::from_fn(|_| Vec::new());
        let mut copier = Copier { old: self, pool, used: 1, pending };
        for root in roots {
            *root = copier.copy(*root);
        }
        while let Some(next) = copier.pending.iter_mut().rev().find_map(Vec::pop) {
            if copier.used >= most / GROWTH || is_late(copier.used) {
                break;
            }
            let child = copier.copy(next.child);
            copier.node(next.parent).edge(next.edge as usize).link(Some(child));
        }
        let Copier { pool, used, .. } = copier;
        self.pool = pool;
        self.used = used.into();
        self.capacity = (used * GROWTH).max(FIRST_WORDS).min(most);
        self.rebuild_index(cutoff);
    }

    /// Indexes nodes until `cutoff` comes. One that is left out is still reached by its edges.
    fn rebuild_index(&mut self, cutoff: &Limits) {
        self.index = Index::new(self.capacity / WORDS_PER_ENTRY);
        let (mut start, mut is_late) = (1, lateness(cutoff));
        while start < self.used.load(Relaxed) && !is_late(start) {
            let id = NodeId::new(start as u32).expect("word 0 is not used");
            self.index.insert(StateHash::of(self.node(id).state()), id);
            start += self.node(id).all_words().len();
        }
    }
}

/// Says, given the words handled so far, whether it is time to stop.
fn lateness(cutoff: &Limits) -> impl FnMut(usize) -> bool {
    let mut next_look = STRIDE;
    move |words| {
        let is_due = words >= next_look;
        if is_due {
            next_look = words + STRIDE;
        }
        is_due && cutoff.check().is_err()
    }
}

impl Copier<'_> {
    fn node(&self, id: NodeId) -> Node<'_> {
        Node::at(&self.pool.words()[id.word() as usize..], self.old.layout)
    }

    /// Copies a node unless that is done, leaving its children pending.
    fn copy(&mut self, id: NodeId) -> NodeId {
        let old = self.old.node(id);
        let words = old.all_words();
        if words[0].load(Relaxed) != MOVED {
            let start = self.used;
            self.used += words.len();
            for (to, from) in self.pool.words()[start..self.used].iter().zip(words) {
                to.store(from.load(Relaxed), Relaxed);
            }
            let parent = NodeId::new(start as u32).expect("word 0 is not used");
            for (index, edge) in old.edges().enumerate() {
                if let Some(child) = edge.child() {
                    self.node(parent).edge(index).link(None);
                    let digits = u32::BITS - edge.visits().get().leading_zeros();
                    self.pending[digits as usize].push(Pending {
                        parent,
                        edge: index as u32,
                        child,
                    });
                }
            }
            words[0].store(MOVED, Relaxed);
            words[1].store(parent.word(), Relaxed);
        }
        NodeId::new(words[1].load(Relaxed)).expect("a moved node names its copy")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::Action;
    use crate::mcts::tree::{Layout, Shape};

    /// The nodes that first edges lead through.
    fn chain(tree: &Tree, root: NodeId) -> Vec<NodeId> {
        std::iter::successors(Some(root), |&id| tree.node(id).edge(0).child()).collect()
    }

    #[test]
    fn recycling_that_is_cut_off_keeps_the_top_of_the_tree() {
        let mut tree = Tree::new(Layout { roles: 1, channels: 1 }, 256 << 20);
        let actions: Vec<_> = (0..100).map(Action::new).collect();
        let shape = Shape::new([actions.len()].into_iter());
        let add =
            |tree: &Tree, depth: usize| tree.add(shape, &[depth as u64], |_| &actions, |_| ());
        let (mut roots, mut length) = ([add(&tree, 0).unwrap()], 1);
        for _ in 0..2 {
            let mut last = *chain(&tree, roots[0]).last().unwrap();
            while let Some(next) = add(&tree, length) {
                tree.node(last).edge(0).link(Some(next));
                (last, length) = (next, length + 1);
            }
            tree.recycle(&mut roots, &Limits::none());
            assert_eq!(chain(&tree, roots[0]).len(), length);
        }

        let cutoff = Limits::none();
        cutoff.cancel();
        tree.recycle(&mut roots, &cutoff);
        let kept = chain(&tree, roots[0]);
        assert!((length / 8..length / 2).contains(&kept.len()), "{} of {length}", kept.len());
        assert_eq!(tree.find(StateHash::of([100]), &[100]), Some(kept[100]));
        assert!(!tree.is_full());
    }
}
