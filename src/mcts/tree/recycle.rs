//! Makes room by copying the most visited nodes below the roots to a fresh pool.
//!
//! An edge keeps its visits, estimate and proved range when its child is dropped, so all that is
//! lost is the detail of the least visited lines. The new pool may grow to several times what was
//! kept, which bounds the copying by a fraction of the search that filled it.

use std::sync::atomic::Ordering::Relaxed;

use super::{FIRST_WORDS, Index, Node, NodeId, Pages, StateHash, Tree, WORDS_PER_ENTRY};

const GROWTH: usize = 5;
/// Takes the place of a copied node's visits; the word after it then says where the copy is.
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
    /// By the number of binary digits in the edge's visits.
    pending: [Vec<Pending>; 33],
}

impl Tree {
    /// Frees most of the pool, and renames `roots` to match.
    pub fn recycle(&mut self, roots: &mut [NodeId]) {
        let pool = Pages::reserve(self.pool.words().len());
        let most = pool.words().len();
        let pending = std::array::from_fn(|_| Vec::new());
        let mut copier = Copier { old: self, pool, used: 1, pending };
        for root in roots {
            *root = copier.copy(*root);
        }
        while let Some(next) = copier.pending.iter_mut().rev().find_map(Vec::pop) {
            if copier.used >= most / GROWTH {
                break;
            }
            let child = copier.copy(next.child);
            copier.node(next.parent).edge(next.edge as usize).link(Some(child));
        }
        let Copier { pool, used, .. } = copier;
        self.pool = pool;
        self.used = used.into();
        self.capacity = (used * GROWTH).max(FIRST_WORDS).min(most);
        self.rebuild_index();
    }

    fn rebuild_index(&mut self) {
        self.index = Index::new(self.capacity / WORDS_PER_ENTRY);
        let mut start = 1;
        while start < self.used.load(Relaxed) {
            let id = NodeId::new(start as u32).expect("word 0 is not used");
            self.index.insert(StateHash::of(self.node(id).state()), id);
            start += self.node(id).all_words().len();
        }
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
