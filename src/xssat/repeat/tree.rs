//! What follows a stored node, as far as the next stored nodes and the leaves.
//!
//! Only nodes where paths meet are worth a key and an entry in the table. Those between them are
//! written in line, so each stored node has a small tree. It is a list of words in prefix order.

use crate::support::interval::{Interval, Mean, ONE};
use crate::xssat::step::{Operator, Payoff};

/// The payoff of a leaf that is worth 1.
pub const TOP_PAYOFF: Payoff = 100;

/// The number of a stored node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Id(pub u32);

impl Id {
    /// A word has room for the numbers below this.
    pub const LIMIT: usize = 1 << 31;

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What is maximised and minimised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The expected payoff, as a share of the top one.
    Payoff,
    /// The probability of the top payoff.
    Top,
}

impl Measure {
    #[inline]
    pub fn of_leaf(self, payoff: Payoff) -> Proved {
        let payoff = if self == Self::Top && payoff < TOP_PAYOFF { 0 } else { payoff };
        Proved { value: Interval::percent(payoff, payoff), steps: 0 }
    }
}

/// Bounds on a node's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Proved {
    pub value: Interval,
    /// Play that is cut off after this many steps is still worth the lower bound. Among equal moves,
    /// the one with the fewest makes progress, where another may go round in a circle.
    pub steps: u32,
}

impl Proved {
    pub const UNKNOWN: Self = Self { value: Interval::UNKNOWN, steps: 0 };
    /// Stands for the length of a proof that was found elsewhere.
    pub const UNKNOWN_STEPS: u32 = u32::MAX;
    /// Rounding alone leaves an interval far narrower than this, which is about 2e-14.
    pub const ROUNDING: i64 = ONE >> 46;

    /// Whether more is unknown than rounding accounts for.
    #[inline]
    pub fn is_open(self) -> bool {
        self.value.gap() > Self::ROUNDING
    }

    /// What two proofs about one node say together.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self { value: self.value.intersect(other.value), steps: self.max(other).steps }
    }

    #[inline]
    pub fn max(self, other: Self) -> Self {
        let is_other = (other.value.low, self.steps) > (self.value.low, other.steps);
        let steps = if is_other { other.steps } else { self.steps };
        Self { value: self.value.max(other.value), steps }
    }

    #[inline]
    fn min(self, other: Self) -> Self {
        Self { value: self.value.min(other.value), steps: self.steps.max(other.steps) }
    }
}

/// A node in a tree, whose children follow it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Branch {
    pub operator: Operator,
    pub children: u32,
    /// False in the middle of a step that has several choices.
    pub starts_step: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Stored(Id),
    Leaf(Payoff),
    /// The weight of the child that follows, where it is not 1.
    Weight(u32),
    Branch(Branch),
}

impl Item {
    pub fn stored(self) -> Option<Id> {
        Word::new(self).stored()
    }
}

/// An [`Item`] in 32 bits: a stored node's number, or else a tag in the top four bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Word(pub u32);

impl Word {
    const TAG_SHIFT: u32 = 28;
    const STARTS_STEP: u32 = 1 << 27;

    #[inline]
    pub fn new(item: Item) -> Self {
        let (tag, rest) = match item {
            Item::Stored(id) => return Self(id.0),
            Item::Leaf(payoff) => (8, payoff.into()),
            Item::Weight(weight) => (9, weight),
            Item::Branch(Branch { operator, children, starts_step }) => {
                let tag = match operator {
                    Operator::Max => 10,
                    Operator::Min => 11,
                    Operator::Mean => 12,
                };
                (tag, children | if starts_step { Self::STARTS_STEP } else { 0 })
            }
        };
        debug_assert!(rest >> Self::TAG_SHIFT == 0, "weights and children count a step's choices");
        Self(tag << Self::TAG_SHIFT | rest)
    }

    #[inline]
    pub fn stored(self) -> Option<Id> {
        ((self.0 as usize) < Id::LIMIT).then_some(Id(self.0))
    }

    #[inline]
    pub fn item(self) -> Item {
        let rest = self.0 & ((1 << Self::TAG_SHIFT) - 1);
        let operator = match self.0 >> Self::TAG_SHIFT {
            ..8 => return Item::Stored(Id(self.0)),
            8 => return Item::Leaf(rest as Payoff),
            9 => return Item::Weight(rest),
            10 => Operator::Max,
            11 => Operator::Min,
            _ => Operator::Mean,
        };
        let starts_step = rest & Self::STARTS_STEP != 0;
        Item::Branch(Branch { operator, children: rest & !Self::STARTS_STEP, starts_step })
    }
}

/// The stored nodes at a tree's edge.
#[inline]
pub fn stored_children(tree: &[Word]) -> impl Iterator<Item = Id> {
    tree.iter().filter_map(|word| word.stored())
}

/// A tree's bounds, given those of the stored nodes.
#[inline]
pub fn evaluate(tree: &[Word], measure: Measure, stored: impl Fn(Id) -> Proved) -> Proved {
    Evaluation { tree, at: 0, measure, stored, note: |_, _| () }.next().proved
}

/// A subtree and its bounds.
#[derive(Clone, Copy)]
pub struct Subtree {
    pub item: Item,
    pub weight: u32,
    pub proved: Proved,
    /// Where its words start and end, with its weight if that is written.
    start: u32,
    end: u32,
}

/// A tree with the bounds of each of its subtrees.
#[derive(Default)]
pub struct Annotated {
    /// Each subtree is at the place where its words start.
    subtrees: Vec<Subtree>,
}

impl Annotated {
    /// Takes on another tree, and gives its root.
    #[inline]
    pub fn evaluate(
        &mut self,
        tree: &[Word],
        measure: Measure,
        stored: impl Fn(Id) -> Proved,
    ) -> Subtree {
        if self.subtrees.len() < tree.len() {
            let (item, proved) = (Item::Leaf(0), Proved::UNKNOWN);
            self.subtrees.resize(tree.len(), Subtree { item, weight: 0, proved, start: 0, end: 0 });
        }
        let note = |start: usize, subtree| self.subtrees[start] = subtree;
        Evaluation { tree, at: 0, measure, stored, note }.next()
    }

    #[inline]
    pub fn children(&self, parent: &Subtree) -> impl Iterator<Item = &Subtree> + Clone {
        let (mut at, end) = (parent.start + 1 + u32::from(parent.weight != 1), parent.end);
        std::iter::from_fn(move || {
            let child = self.subtrees.get(at as usize).filter(|_| at < end)?;
            at = child.end;
            Some(child)
        })
    }
}

struct Evaluation<'a, S, N> {
    tree: &'a [Word],
    at: usize,
    measure: Measure,
    stored: S,
    note: N,
}

impl<S: Fn(Id) -> Proved, N: FnMut(usize, Subtree)> Evaluation<'_, S, N> {
    /// Evaluates the subtree that starts at the current word.
    #[inline(always)]
    fn next(&mut self) -> Subtree {
        let (start, mut weight) = (self.at, 1);
        let (item, proved) = loop {
            let item = self.tree[self.at].item();
            self.at += 1;
            match item {
                Item::Stored(id) => break (item, (self.stored)(id)),
                Item::Leaf(payoff) => break (item, self.measure.of_leaf(payoff)),
                Item::Branch(branch) => break (item, self.branch(branch)),
                Item::Weight(written) => weight = written,
            }
        };
        let subtree = Subtree { item, weight, proved, start: start as u32, end: self.at as u32 };
        (self.note)(start, subtree);
        subtree
    }

    fn branch(&mut self, branch: Branch) -> Proved {
        let first = self.next();
        let rest = 1..branch.children;
        let proved = match branch.operator {
            _ if rest.is_empty() => first.proved,
            Operator::Max => rest.fold(first.proved, |best, _| best.max(self.next().proved)),
            Operator::Min => rest.fold(first.proved, |best, _| best.min(self.next().proved)),
            Operator::Mean => {
                let (mut mean, mut steps) = (Mean::new(0), first.proved.steps);
                mean.add(first.weight.into(), first.proved.value);
                for _ in rest {
                    let child = self.next();
                    mean.add(child.weight.into(), child.proved.value);
                    steps = steps.max(child.proved.steps);
                }
                Proved { value: mean.interval(), steps }
            }
        };
        Proved { steps: proved.steps.saturating_add(branch.starts_step.into()), ..proved }
    }
}
