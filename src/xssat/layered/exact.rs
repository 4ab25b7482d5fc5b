//! The second pass: the exact value, from only those nodes that the intervals leave in doubt.
//!
//! It follows every branch of a mean, but at a maximum or minimum only those whose intervals
//! overlap the best. It relies on nothing but that intervals hold their values.

use hashbrown::HashMap;

use super::frame::Subtree;
use super::search::{AlphaBeta, Child, Node};
use crate::support::interval::{Interval, ONE, Window};
use crate::xssat::Fraction;
use crate::xssat::step::Operator;

/// What a table spends on an entry, beside the key and the digits.
const ENTRY_BYTES: usize = 112;
/// An operation on fractions, in row operations.
const ARITHMETIC_EFFORT: usize = 500;

/// The exact values found so far, for each stage by the key that follows it.
pub struct Values {
    tables: Vec<Table>,
    bytes: usize,
    max_bytes: usize,
}

#[derive(Default)]
struct Table {
    values: HashMap<Box<[u64]>, Fraction>,
    bytes: usize,
}

impl Values {
    pub fn new(stages: usize, max_bytes: usize) -> Self {
        Self { tables: (0..stages).map(|_| Table::default()).collect(), bytes: 0, max_bytes }
    }

    fn insert(&mut self, stage: usize, key: &[u64], value: Fraction) {
        if self.bytes > self.max_bytes {
            self.evict();
        }
        let bytes = ENTRY_BYTES + size_of_val(key) + value.heap_bytes();
        self.bytes += bytes;
        self.tables[stage].bytes += bytes;
        self.tables[stage].values.insert(key.into(), value);
    }

    /// Empties the largest table. Those of the stages around it keep the loss from compounding.
    fn evict(&mut self) {
        if let Some(largest) = self.tables.iter_mut().max_by_key(|table| table.bytes) {
            self.bytes -= std::mem::take(largest).bytes;
        }
    }
}

/// Its methods give `None` once the search has stopped.
pub struct Exact<'s, 'a> {
    pub search: &'s mut AlphaBeta<'a>,
    pub values: &'s mut Values,
}

impl<'a> Exact<'_, 'a> {
    pub fn value(&mut self, node: &mut Node<'a>, tree: Subtree) -> Option<Fraction> {
        let interval = self.search.search(node, tree, Window::FULL);
        if interval.is_exact() {
            return Some(Fraction::new(interval.low as u64, ONE as u64));
        }
        self.search.add_effort(ARITHMETIC_EFFORT);
        self.search.may_go_on().then_some(())?;
        match node.stage.levels.get(tree.level).map(|level| level.operator) {
            None => self.lane(node, tree.first_lane),
            Some(Operator::Mean) => self.mean(node, tree),
            Some(operator) => self.extreme(node, tree, operator == Operator::Max),
        }
    }

    fn lane(&mut self, node: &Node<'a>, lane: usize) -> Option<Fraction> {
        let later = if node.frame.is_open(lane) { self.later(node, lane)? } else { Fraction::ONE };
        let tolls = node.frame.tolls(node.stage, lane);
        Some(tolls.fold(later, |value, toll| &value * &toll.exact_factor))
    }

    fn later(&mut self, parent: &Node<'a>, lane: usize) -> Option<Fraction> {
        let key = parent.frame.key(lane);
        if let Some(known) = self.values.tables[parent.depth].values.get(key) {
            return Some(known.clone());
        }
        let mut node = self.search.expand(parent.depth + 1, &parent.frame, lane);
        self.search.recall(&mut node);
        let value = self.value(&mut node, Subtree::default());
        self.search.release(node);
        self.values.insert(parent.depth, key, value.clone()?);
        value
    }

    fn mean(&mut self, node: &mut Node<'a>, tree: Subtree) -> Option<Fraction> {
        let (mut sum, mut weight) = (Fraction::ZERO, 0);
        let is_rounded = node.stage.levels[tree.level].slack > 0;
        for Child { branch, tree, .. } in self.search.children(node, tree) {
            let own = match is_rounded {
                true => branch.exact_weight.clone(),
                false => Fraction::new(branch.weight as u64, 1),
            };
            sum = &sum + &(&own * &self.value(node, tree)?);
            weight += if is_rounded { 0 } else { branch.weight as u64 };
        }
        // Weights that had to be rounded are probabilities, and sum to 1 already.
        Some(if is_rounded { sum } else { &sum * &Fraction::new(1, weight) })
    }

    fn extreme(&mut self, node: &mut Node<'a>, tree: Subtree, is_max: bool) -> Option<Fraction> {
        let mut children = self.search.children(node, tree);
        children.sort_by_key(|child| if is_max { -child.value.low } else { child.value.high });
        let Interval { low, high } = children[0].value;
        let window =
            if is_max { Window { alpha: low, beta: ONE } } else { Window { alpha: 0, beta: high } };
        let mut best = self.value(node, children[0].tree)?;
        for child in &children[1..] {
            let value = self.search.search(node, child.tree, window);
            if is_max && value.high > low {
                best = best.max(self.value(node, child.tree)?);
            } else if !is_max && value.low < high {
                best = best.min(self.value(node, child.tree)?);
            }
        }
        Some(best)
    }
}
