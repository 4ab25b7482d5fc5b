//! The search in intervals: alpha-beta at maxima and minima, Star1 at means, over a shared cache.
//!
//! Whatever the window, and even when interrupted, a search returns an interval that holds the true
//! value. Windows and move ordering decide only how narrow it is.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, Ordering};

use smallvec::SmallVec;

use super::cache::{Cache, Key};
use super::frame::{Frame, Subtree};
use super::stages::{Branch, Stage};
use crate::support::Interrupted;
use crate::support::interval::{Interval, Mean, ONE, Window};
use crate::xssat::Options;
use crate::xssat::step::Operator;

/// Rounding widens an interval by less than this for each stage below it.
const ROUNDING_PER_STAGE: i64 = 1 << 12;
/// Row operations between looks at the clock: some tens of microseconds.
const POLL_EFFORT: usize = 20_000;

/// What all threads read.
pub struct Shared {
    pub stages: Vec<Stage>,
    pub cache: Cache,
}

/// What a thread keeps from one search to the next.
pub struct Memory {
    /// A spare frame for each stage.
    frames: Vec<Option<Box<Frame>>>,
    /// For each branch, how often it was the one that mattered.
    history: Vec<u64>,
}

impl Memory {
    pub fn new(stages: &[Stage]) -> Self {
        let branches =
            stages.iter().flat_map(|stage| &stage.levels).map(|l| l.branches.len()).sum();
        Self { frames: stages.iter().map(|_| None).collect(), history: vec![0; branches] }
    }
}

/// An expanded node.
pub struct Node<'a> {
    pub depth: usize,
    pub stage: &'a Stage,
    pub frame: Box<Frame>,
}

impl Node<'_> {
    #[inline]
    pub fn value(&self, tree: Subtree) -> Interval {
        self.frame.value(self.stage, tree)
    }

    #[inline]
    fn key(&self, lane: usize) -> Key<'_> {
        Key::new(self.depth, self.frame.key(lane))
    }
}

#[derive(Clone, Copy)]
pub struct Child<'a> {
    pub branch: &'a Branch,
    pub tree: Subtree,
    pub value: Interval,
}

pub type Children<'a> = SmallVec<[Child<'a>; 16]>;

/// Why a search stopped early.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Interrupted(Interrupted),
    OutOfNodes,
}

pub struct AlphaBeta<'a> {
    shared: &'a Shared,
    memory: &'a mut Memory,
    options: &'a Options,
    /// For a helper: its number, by which it varies the order, and the flag that dismisses it.
    helper: Option<(usize, &'a AtomicBool)>,
    max_nodes: u64,
    pub nodes: u64,
    reported_nodes: u64,
    effort: usize,
    pub stop: Option<Stop>,
}

impl<'a> AlphaBeta<'a> {
    pub fn new(
        shared: &'a Shared,
        memory: &'a mut Memory,
        options: &'a Options,
        max_nodes: u64,
    ) -> Self {
        let stop = options.limits.check().err().map(Stop::Interrupted);
        let (nodes, reported_nodes, effort) = (0, 0, 0);
        Self {
            shared,
            memory,
            options,
            helper: None,
            max_nodes,
            nodes,
            reported_nodes,
            effort,
            stop,
        }
    }

    pub fn helping(mut self, number: usize, dismissed: &'a AtomicBool) -> Self {
        self.helper = Some((number, dismissed));
        self
    }

    /// Whether another node may be expanded.
    pub fn may_go_on(&mut self) -> bool {
        if self.effort >= POLL_EFFORT {
            self.effort = 0;
            self.report();
            self.stop = self.stop.or(self.options.limits.check().err().map(Stop::Interrupted));
            if self.helper.is_some_and(|(_, dismissed)| dismissed.load(Ordering::Relaxed)) {
                self.max_nodes = 0;
            }
        }
        if self.nodes >= self.max_nodes {
            self.stop.get_or_insert(Stop::OutOfNodes);
        }
        self.stop.is_none()
    }

    /// Counts work other than expansions towards the next look at the clock.
    pub fn add_effort(&mut self, effort: usize) {
        self.effort += effort;
    }

    fn report(&mut self) {
        self.options.progress.add(self.nodes - self.reported_nodes);
        self.reported_nodes = self.nodes;
    }

    /// The node at `depth` that a lane of `parent` leads to. Give it back with [`Self::release`].
    pub fn expand(&mut self, depth: usize, parent: &Frame, lane: usize) -> Node<'a> {
        let stage = &self.shared.stages[depth];
        let mut frame = self.memory.frames[depth].take().unwrap_or_default();
        frame.expand(stage, parent, lane);
        self.nodes += 1;
        self.effort += (100 + stage.signal_count()) * frame.chunk_count().max(1);
        Node { depth, stage, frame }
    }

    pub fn release(&mut self, node: Node) {
        self.memory.frames[node.depth] = Some(node.frame);
    }

    /// Reads every open lane's bounds from the cache. Must precede any search of the node.
    pub fn recall(&self, node: &mut Node) {
        node.frame.compute_keys(node.stage);
        let cache = &self.shared.cache;
        node.frame.open_lanes().for_each(|lane| cache.prefetch(&node.key(lane)));
        for lane in 0..node.frame.values.len() {
            if node.frame.is_open(lane) {
                let later = cache.get(&node.key(lane));
                node.frame.values[lane] = node.frame.after_tolls(node.stage, lane, later);
            }
        }
    }

    /// Whether more search at this depth could tell the caller anything.
    fn is_answered(&self, depth: usize, value: Interval, window: Window) -> bool {
        let rounding = ROUNDING_PER_STAGE * (self.shared.stages.len() - depth) as i64;
        window.excludes(value) || value.high - value.low <= rounding
    }

    pub fn search(&mut self, node: &mut Node<'a>, tree: Subtree, window: Window) -> Interval {
        match node.stage.levels.get(tree.level).map(|level| level.operator) {
            _ if node.frame.values.is_empty() => Interval::ZERO,
            None => self.search_lane(node, tree.first_lane, window),
            Some(Operator::Max) => self.maximum(node, tree, window),
            Some(Operator::Min) => self.minimum(node, tree, window),
            Some(Operator::Mean) => self.mean(node, tree, window),
        }
    }

    fn search_lane(&mut self, node: &mut Node<'a>, lane: usize, window: Window) -> Interval {
        let known = node.frame.values[lane];
        if !node.frame.is_open(lane) || self.is_answered(node.depth + 1, known, window) {
            return known;
        }
        let is_tolled = node.frame.tolls(node.stage, lane).next().is_some();
        let later = self.descend(node, lane, if is_tolled { Window::FULL } else { window });
        node.frame.values[lane] = known.intersect(node.frame.after_tolls(node.stage, lane, later));
        node.frame.values[lane]
    }

    /// The value of the stages after an open lane.
    pub fn descend(&mut self, parent: &Node<'a>, lane: usize, window: Window) -> Interval {
        let key = parent.key(lane);
        // A sibling or another thread may have been here since the parent was expanded.
        let known = self.shared.cache.get(&key);
        if self.is_answered(parent.depth + 1, known, window) || !self.may_go_on() {
            return known;
        }
        let start = self.nodes;
        let mut node = self.expand(parent.depth + 1, &parent.frame, lane);
        let mut value = node.value(Subtree::default());
        if !self.is_answered(node.depth, value, window) {
            self.recall(&mut node);
            value = node.value(Subtree::default());
        }
        if !self.is_answered(node.depth, value, window) {
            value = self.search(&mut node, Subtree::default(), window);
        }
        self.release(node);
        self.shared.cache.put(&key, value, self.nodes - start)
    }

    #[inline]
    pub fn children(&self, node: &Node<'a>, tree: Subtree) -> Children<'a> {
        let mut children = Children::new();
        for (branch, tree) in node.frame.children(node.stage, tree) {
            children.push(Child { branch, tree, value: node.value(tree) });
        }
        children
    }

    /// Those that have mattered most often come first. Helpers spread out over the rest.
    fn order(&self, children: &mut [Child], keep_first: bool) {
        children.sort_by_key(|child| Reverse(self.memory.history[child.branch.id]));
        if let Some((number, _)) = self.helper
            && let Some(rest) = children.get_mut(usize::from(keep_first)..).filter(|r| r.len() > 1)
        {
            rest.rotate_right(1 + (number - 1) % (rest.len() - 1));
        }
    }

    fn reward(&mut self, branch: &Branch, start: u64) {
        self.memory.history[branch.id] += u64::from(self.nodes > start);
    }

    /// The most promising children come first: those with the highest upper bound.
    fn maximum(&mut self, node: &mut Node<'a>, tree: Subtree, window: Window) -> Interval {
        let start = self.nodes;
        let mut children = self.children(node, tree);
        let mut low = children.iter().map(|child| child.value.low).max().unwrap_or(0);
        self.order(&mut children, true);
        // Whether a child is worth 1 is far cheaper to learn than its value, and spares all others.
        let scout =
            (window.beta == ONE && window != Window::CERTAINTY).then_some(Window::CERTAINTY);
        let mut best = None;
        for window in scout.into_iter().chain([window]) {
            children.sort_by_key(|child| Reverse(child.value.high));
            for child in &mut children {
                let narrowed = Window { alpha: window.alpha.max(low), ..window };
                if low < window.beta && child.value.high > narrowed.alpha {
                    child.value = self.search(node, child.tree, narrowed);
                    best = (child.value.low > narrowed.alpha).then_some(child.branch).or(best);
                    low = low.max(child.value.low);
                }
            }
        }
        best.inspect(|branch| self.reward(branch, start));
        children.iter().fold(Interval::ZERO, |value, child| value.max(child.value))
    }

    fn minimum(&mut self, node: &mut Node<'a>, tree: Subtree, window: Window) -> Interval {
        let start = self.nodes;
        let mut children = self.children(node, tree);
        let mut high = children.iter().map(|child| child.value.high).min().unwrap_or(0);
        self.order(&mut children, true);
        children.sort_by_key(|child| child.value.low);
        let mut best = None;
        for child in &mut children {
            let narrowed = Window { beta: window.beta.min(high), ..window };
            if high > window.alpha && child.value.low < narrowed.beta {
                child.value = self.search(node, child.tree, narrowed);
                best = (child.value.high < narrowed.beta).then_some(child.branch).or(best);
                high = high.min(child.value.high);
            }
        }
        best.inspect(|branch| self.reward(branch, start));
        children.iter().fold(Interval::ONE, |value, child| value.min(child.value))
    }

    fn mean(&mut self, node: &mut Node<'a>, tree: Subtree, window: Window) -> Interval {
        let start = self.nodes;
        let mut children = self.children(node, tree);
        let mut mean = Mean::new(node.stage.levels[tree.level].slack);
        children.iter().for_each(|child| mean.add(child.branch.weight, child.value));
        children.retain(|child| !child.value.is_exact());
        self.order(&mut children, false);
        for child in children {
            let weight = child.branch.weight;
            let narrowed = mean.window_for(weight, child.value, window);
            if narrowed.excludes(child.value) {
                break;
            }
            let value = self.search(node, child.tree, narrowed);
            mean.add(-weight, child.value);
            mean.add(weight, value);
            if window.excludes(mean.interval()) {
                self.reward(child.branch, start);
                break;
            }
        }
        mean.interval()
    }
}

impl Drop for AlphaBeta<'_> {
    fn drop(&mut self) {
        self.report();
    }
}
