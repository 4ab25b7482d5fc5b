//! Finds the children of nodes.

use std::sync::Arc;

use super::Step;
use super::batch::{Batcher, Machine};
use super::expansion::{Child, Expansion};
use super::kernels::Kernels;
use super::layout::{ENDED, MISFIT, PACKED};
use crate::support::{Interrupted, Limits};

/// One thread's scratch space for a [`Step`].
///
/// Its methods fail only if a kernel cannot be compiled within the limits, or if the states that do
/// not fit the packing fill the memory.
pub struct Expander {
    pub(super) step: Arc<Step>,
    batcher: Batcher,
    records: Vec<u64>,
}

impl Expander {
    /// Replaces `into` by the children of `keys`, which lie end to end. It is fastest for hundreds.
    pub fn expand(
        &mut self,
        keys: &[u64],
        into: &mut Expansion,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        let Self { step, batcher, records } = self;
        batcher.records(step.machine(&step.kernels, limits), keys, records)?;
        step.expand_records(batcher, records, into, limits)
    }

    /// As [`Self::expand`], for nodes whose records are at hand.
    pub fn expand_records(
        &mut self,
        records: &[u64],
        into: &mut Expansion,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        self.step.expand_records(&mut self.batcher, records, into, limits)
    }
}

impl Step {
    pub fn expander(self: &Arc<Self>) -> Expander {
        Expander { step: self.clone(), batcher: Batcher::new(&self.kernels), records: Vec::new() }
    }

    fn machine<'a>(&'a self, kernels: &'a Kernels, limits: &'a Limits) -> Machine<'a> {
        Machine { transition: &self.transition, kernels, limits }
    }

    fn expand_records(
        &self,
        batcher: &mut Batcher,
        records: &[u64],
        into: &mut Expansion,
        limits: &Limits,
    ) -> Result<(), Interrupted> {
        if batcher.expand(self.machine(&self.kernels, limits), records, into)? {
            return Ok(());
        }
        *into = self.redo_misfits(batcher, records, into, limits)?;
        Ok(())
    }

    /// Expands again, on wide keys, the nodes that do not fit or that have a child which does not.
    #[cold]
    fn redo_misfits(
        &self,
        batcher: &mut Batcher,
        records: &[u64],
        packed: &Expansion,
        limits: &Limits,
    ) -> Result<Expansion, Interrupted> {
        let (overflow, key_words) = (self.overflow(), self.key_words());
        limits.check_holding(overflow.bytes())?;
        let key = |node: usize| &records[node * self.record_words()..][..key_words];
        let is_misfit = |&node: &usize| {
            key(node)[0] & PACKED == 0
                || packed.edges(node).any(|edge| packed.record(edge)[key_words] & MISFIT != 0)
        };
        let misfits: Vec<usize> = (0..packed.len()).filter(is_misfit).collect();
        let widen = |&node: &usize| overflow.widen(&self.kernels.layout, key(node));
        let wide_keys: Vec<u64> = misfits.iter().flat_map(widen).collect();
        let (machine, mut wide) = (self.machine(&overflow.kernels, limits), Expansion::default());
        let (mut wide_batcher, mut wide_records) = (Batcher::new(&overflow.kernels), Vec::new());
        wide_batcher.records(machine, &wide_keys, &mut wide_records)?;
        wide_batcher.expand(machine, &wide_records, &mut wide)?;

        let children = (0..wide.edge_count()).map(|edge| wide.child(edge));
        let narrow = |child| match child {
            Child::Node(key) => overflow.narrow(&self.kernels, key),
            Child::Leaf(_) => vec![0; key_words],
        };
        let (keys, mut narrowed) = (children.flat_map(narrow).collect::<Vec<_>>(), Vec::new());
        batcher.records(self.machine(&self.kernels, limits), &keys, &mut narrowed)?;

        let mut merged = Expansion::default();
        merged.reset(packed.shape);
        for node in 0..packed.len() {
            let Ok(place) = misfits.binary_search(&node) else {
                for edge in packed.edges(node) {
                    let copy = merged.add_edge(packed.weight(edge));
                    merged.record_mut(copy).copy_from_slice(packed.record(edge));
                }
                merged.add_node(packed.operator(node));
                continue;
            };
            for edge in wide.edges(place) {
                let copy = merged.add_edge(wide.weight(edge));
                let record = merged.record_mut(copy);
                record.copy_from_slice(&narrowed[edge * record.len()..][..record.len()]);
                if let Child::Leaf(payoff) = wide.child(edge) {
                    record[key_words] = ENDED | u64::from(payoff);
                }
            }
            merged.add_node(wide.operator(place));
        }
        Ok(merged)
    }
}
