//! The exact value, from only those nodes that the intervals leave in doubt.
//!
//! It follows every branch of a mean, but at a choice only the children whose intervals overlap the
//! best. Where a node depends on itself, its value is guessed to be the simplest fraction in its
//! interval. The guesses stand if they are a fixed point, and the maximiser can make play end.

use hashbrown::HashMap;

use super::table::Table;
use super::tree::{Annotated, Id, Item, Measure, Proved, Subtree};
use crate::support::interval::{Interval, ONE};
use crate::xssat::Fraction;
use crate::xssat::step::Operator;

/// Guesses are checked only among this many nodes.
const MOST_WITH_GUESSES: usize = 20_000;
/// Arithmetic on a node's fractions costs about as much as expanding this many nodes.
const ARITHMETIC_WORK: u64 = 2;

const UNSEEN: u32 = 0;
const IN_PROGRESS: u32 = u32::MAX;

/// An exact value.
#[derive(Clone)]
pub struct Value {
    pub fraction: Fraction,
    /// As [`Proved::steps`].
    pub steps: u32,
}

pub enum Status {
    /// It can go on, unless it is finished.
    Working,
    /// These nodes must be expanded, and their bounds closed, before it can go on.
    Needs(Vec<Id>),
    /// Nodes repeat, and their values are not simple fractions.
    Failed,
}

pub struct Exact {
    measure: Measure,
    /// The nodes whose values are wanted, each with whether it is in progress.
    stack: Vec<(Id, bool)>,
    /// For each node, [`UNSEEN`], [`IN_PROGRESS`], or its place in `values`, counted from 1.
    places: Vec<u32>,
    values: Vec<(Id, Value)>,
    guesses: HashMap<Id, Fraction>,
    heap_bytes: usize,
    tree: Annotated,
}

impl Exact {
    pub fn new(measure: Measure, roots: &[Id]) -> Self {
        Self {
            measure,
            stack: roots.iter().map(|&id| (id, false)).collect(),
            places: Vec::new(),
            values: Vec::new(),
            guesses: HashMap::new(),
            heap_bytes: 0,
            tree: Annotated::default(),
        }
    }

    pub fn measure(&self) -> Measure {
        self.measure
    }

    pub fn is_finished(&self) -> bool {
        self.stack.is_empty()
    }

    pub fn bytes(&self) -> usize {
        self.heap_bytes + size_of_val(&self.places[..]) + size_of_val(&self.values[..])
    }

    /// The value of a leaf, or of a node whose interval is a point or whose value has been found.
    pub fn value(&self, item: Item, proved: Proved) -> Option<Value> {
        if proved.value.is_exact() {
            return Some(Value { fraction: fraction(proved.value.low), steps: proved.steps });
        }
        let Item::Stored(id) = item else { return None };
        match *self.places.get(id.index())? {
            UNSEEN | IN_PROGRESS => None,
            place => Some(self.values[place as usize - 1].1.clone()),
        }
    }

    /// Works for about `most` nodes, and adds them to `work`.
    pub fn advance(&mut self, table: &Table, most: u64, work: &mut u64) -> Status {
        if self.places.is_empty() {
            self.places = vec![UNSEEN; table.len()];
        }
        self.places.resize(table.len(), UNSEEN);
        let (measure, end) = (self.measure, *work + most);
        let is_ready = |id| table.is_expanded(id) && !table.bounds(id, measure).is_open();
        while let Some(&(id, is_in_progress)) = self.stack.last() {
            let is_seen = self.places[id.index()] != UNSEEN;
            if !is_in_progress && (is_seen || table.bounds(id, measure).value.is_exact()) {
                self.stack.pop();
                continue;
            } else if *work >= end {
                return Status::Working;
            } else if !is_ready(id) {
                let siblings = self.stack.iter().rev().take_while(|(_, started)| !started);
                let needed = siblings
                    .map(|&(id, _)| id)
                    .filter(|&id| !is_ready(id) && !table.bounds(id, measure).value.is_exact());
                return Status::Needs(needed.collect());
            }
            *work += 1;
            if !self.visit(table, id, work) {
                return Status::Failed;
            }
        }
        if self.guesses.is_empty() || self.does_play_end(table) {
            Status::Working
        } else {
            Status::Failed
        }
    }

    /// Finds the value of the node on top of the stack, or else stacks the children that it lacks.
    /// False if a guess proves wrong, or too costly to check.
    fn visit(&mut self, table: &Table, id: Id, work: &mut u64) -> bool {
        let (measure, height) = (self.measure, self.stack.len());
        self.stack[height - 1].1 = true;
        self.places[id.index()] = IN_PROGRESS;
        let root = self.tree.evaluate(table.tree(id), measure, |id| table.bounds(id, measure));
        for_each_needed(
            &self.tree,
            &root,
            &mut |child, interval| match self.places[child.index()] {
                UNSEEN => self.stack.push((child, false)),
                IN_PROGRESS => _ = self.guesses.entry(child).or_insert_with(|| simplest(interval)),
                _ => {}
            },
        );
        if self.stack.len() > height {
            return true;
        }
        let value = self.evaluate(&root);
        let is_as_guessed = self.guesses.get(&id).is_none_or(|guess| *guess == value.fraction);
        *work += ARITHMETIC_WORK;
        self.heap_bytes += value.fraction.heap_bytes();
        self.values.push((id, value));
        self.places[id.index()] = self.values.len() as u32;
        self.stack.pop();
        is_as_guessed && (self.guesses.is_empty() || self.values.len() <= MOST_WITH_GUESSES)
    }

    /// The value of a subtree of the current tree, whose needed nodes are known or guessed.
    fn evaluate(&self, subtree: &Subtree) -> Value {
        if let Some(value) = self.value(subtree.item, subtree.proved) {
            return value;
        }
        let Item::Branch(branch) = subtree.item else {
            let Item::Stored(id) = subtree.item else { unreachable!("a leaf is exact") };
            return Value { fraction: self.guesses[&id].clone(), steps: subtree.proved.steps };
        };
        let mut total = 0;
        let values = needed(&self.tree, subtree, branch.operator).map(|child| {
            let value = self.evaluate(child);
            total += u64::from(child.weight);
            match child.weight {
                1 => value,
                weight => scaled(value, weight.into(), 1),
            }
        });
        let value = values.reduce(|a, b| {
            let steps = a.steps.max(b.steps);
            match branch.operator {
                Operator::Max if b.fraction > a.fraction => b,
                Operator::Max => a,
                Operator::Min => Value { fraction: a.fraction.min(b.fraction), steps },
                Operator::Mean => Value { fraction: &a.fraction + &b.fraction, steps },
            }
        });
        let value = value.expect("the best child is needed");
        let value = if branch.operator == Operator::Mean { scaled(value, 1, total) } else { value };
        Value { steps: value.steps.saturating_add(branch.starts_step.into()), ..value }
    }

    /// Whether, with both sides keeping to their best moves, the maximiser can lead play to nodes
    /// of known value with probability 1. Without that, a fixed point may be above the least one.
    fn does_play_end(&mut self, table: &Table) -> bool {
        let measure = self.measure;
        let mut ends = vec![false; self.values.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for place in 0..ends.len() {
                let (id, value) = &self.values[place];
                if !ends[place] {
                    let bounds = |id| table.bounds(id, measure);
                    let root = self.tree.evaluate(table.tree(*id), measure, bounds);
                    ends[place] = value.fraction.is_zero() || self.ends(&root, &ends);
                    has_changed |= ends[place];
                }
            }
        }
        !ends.contains(&false)
    }

    fn ends(&self, subtree: &Subtree, ends: &[bool]) -> bool {
        match subtree.item {
            _ if subtree.proved.value.is_exact() => true,
            Item::Stored(id) => ends[self.places[id.index()] as usize - 1],
            Item::Branch(branch) => {
                let value = self.evaluate(subtree).fraction;
                let mut played = needed(&self.tree, subtree, branch.operator).filter(|child| {
                    branch.operator == Operator::Mean || self.evaluate(child).fraction == value
                });
                match branch.operator {
                    Operator::Min => played.all(|child| self.ends(child, ends)),
                    _ => played.any(|child| self.ends(child, ends)),
                }
            }
            Item::Leaf(_) | Item::Weight(_) => true,
        }
    }
}

fn scaled(value: Value, numerator: u64, denominator: u64) -> Value {
    Value { fraction: &value.fraction * &Fraction::new(numerator, denominator), ..value }
}

/// A point of an interval, in lowest terms: the scale's many factors would slow every sum.
fn fraction(point: i64) -> Fraction {
    Fraction::in_lowest_terms(point as u64, ONE as u64)
}

/// The children whose values can matter. Narrower intervals never add to them.
fn needed<'a>(
    tree: &'a Annotated,
    parent: &'a Subtree,
    operator: Operator,
) -> impl Iterator<Item = &'a Subtree> {
    let best = parent.proved.value;
    tree.children(parent).filter(move |child| match operator {
        Operator::Max => child.proved.value.high >= best.low,
        Operator::Min => child.proved.value.low <= best.high,
        Operator::Mean => true,
    })
}

/// Visits the stored nodes whose exact values a subtree needs.
fn for_each_needed(tree: &Annotated, subtree: &Subtree, visit: &mut impl FnMut(Id, Interval)) {
    match subtree.item {
        _ if subtree.proved.value.is_exact() => {}
        Item::Stored(id) => visit(id, subtree.proved.value),
        Item::Branch(branch) => needed(tree, subtree, branch.operator)
            .for_each(|child| for_each_needed(tree, child, visit)),
        Item::Leaf(_) | Item::Weight(_) => {}
    }
}

/// The fraction with the smallest denominator in an interval, from its ends' continued fractions.
fn simplest(interval: Interval) -> Fraction {
    fn between(low: (u64, u64), high: (u64, u64)) -> (u64, u64) {
        let (whole, rest) = (low.0 / low.1, low.0 % low.1);
        if rest == 0 || whole < high.0 / high.1 {
            return (whole + u64::from(rest != 0), 1);
        }
        let (top, bottom) = between((high.1, high.0 % high.1), (low.1, rest));
        (whole * top + bottom, top)
    }
    let one = ONE as u64;
    let (top, bottom) = between((interval.low as u64, one), (interval.high as u64, one));
    Fraction::new(top, bottom)
}
