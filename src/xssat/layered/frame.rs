//! One node of the search, expanded: every way through its stage, evaluated at once.
//!
//! Lanes are numbered like digits, with the stage's first level the most significant, so the lanes
//! below any branch are neighbours.

use super::stages::{Branch, Row, Stage, Toll};
use crate::support::interval::{Interval, Mean};
use crate::xssat::step::Operator;

#[derive(Default)]
pub struct Frame {
    /// The stage's rows for the first 64 lanes, then for the next 64, and so on.
    rows: Vec<u64>,
    row_count: usize,
    /// The indices of the allowed branches, level after level.
    allowed: Vec<u32>,
    fans: Vec<Fan>,
    /// What is known of each lane's value, its tolls included.
    pub values: Vec<Interval>,
    /// For each 64 lanes, those whose value depends on later stages.
    open: Vec<u64>,
    keys: Vec<u64>,
    key_words: usize,
}

/// The allowed branches of a level.
#[derive(Clone, Copy)]
struct Fan {
    first: usize,
    count: usize,
    /// The lanes below each.
    stride: usize,
}

/// The lanes that agree on the levels before `level`.
#[derive(Clone, Copy, Default)]
pub struct Subtree {
    pub level: usize,
    pub first_lane: usize,
}

impl Frame {
    /// Stands before the first stage, whose guards are constants.
    pub fn origin() -> Self {
        Self { rows: vec![!0, 0], row_count: 2, ..Self::default() }
    }

    #[inline]
    fn chunk(&self, index: usize) -> &[u64] {
        &self.rows[index * self.row_count..][..self.row_count]
    }

    #[inline]
    fn holds(&self, row: Row, lane: usize) -> bool {
        self.chunk(lane / 64)[row.index()] >> (lane % 64) & 1 == 1
    }

    #[inline]
    fn lane_mask(&self, chunk: usize) -> u64 {
        u64::MAX >> (64 * (chunk + 1)).saturating_sub(self.values.len())
    }

    #[inline]
    pub fn chunk_count(&self) -> usize {
        self.open.len()
    }

    #[inline]
    pub fn is_open(&self, lane: usize) -> bool {
        self.open[lane / 64] >> (lane % 64) & 1 == 1
    }

    pub fn open_lanes(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&lane| self.is_open(lane))
    }

    pub fn tolls<'s>(&self, stage: &'s Stage, lane: usize) -> impl Iterator<Item = &'s Toll> {
        stage.tolls.iter().filter(move |toll| !self.holds(toll.unless, lane))
    }

    /// The lane's value, if the later stages have the value `later`.
    #[inline]
    pub fn after_tolls(&self, stage: &Stage, lane: usize, later: Interval) -> Interval {
        self.tolls(stage, lane).fold(later, |value, toll| value.times(toll.factor))
    }

    /// Set by [`Self::compute_keys`], for open lanes.
    #[inline]
    pub fn key(&self, lane: usize) -> &[u64] {
        &self.keys[lane * self.key_words..][..self.key_words]
    }

    pub fn children<'s>(
        &self,
        stage: &'s Stage,
        tree: Subtree,
    ) -> impl Iterator<Item = (&'s Branch, Subtree)> {
        let Fan { first, count, stride } = self.fans[tree.level];
        let branches = &stage.levels[tree.level].branches;
        self.allowed[first..first + count].iter().enumerate().map(move |(place, &branch)| {
            let first_lane = tree.first_lane + place * stride;
            (&branches[branch as usize], Subtree { level: tree.level + 1, first_lane })
        })
    }

    /// What the lanes' values say of a subtree's.
    #[inline]
    pub fn value(&self, stage: &Stage, tree: Subtree) -> Interval {
        match self.values.get(tree.first_lane) {
            None => Interval::ZERO,
            Some(&value) if tree.level == stage.levels.len() => value,
            Some(_) => self.combine(stage, tree),
        }
    }

    fn combine(&self, stage: &Stage, tree: Subtree) -> Interval {
        let level = &stage.levels[tree.level];
        let children = self.children(stage, tree).map(|(b, child)| (b, self.value(stage, child)));
        match level.operator {
            Operator::Max => children.fold(Interval::ZERO, |best, (_, value)| best.max(value)),
            Operator::Min => children.fold(Interval::ONE, |best, (_, value)| best.min(value)),
            Operator::Mean => {
                let mut mean = Mean::new(level.slack);
                children.for_each(|(branch, value)| mean.add(branch.weight, value));
                mean.interval()
            }
        }
    }

    /// Becomes the node that `lane` of `parent` leads to.
    pub fn expand(&mut self, stage: &Stage, parent: &Frame, lane: usize) {
        let (inherited, bit) = (parent.chunk(lane / 64), lane % 64);
        let lanes = self.find_allowed(stage, inherited, bit);
        self.row_count = 2 * stage.signal_count();
        self.rows.resize(self.rows.len().max(lanes.div_ceil(64) * self.row_count), 0);
        self.values.clear();
        self.values.resize(lanes, Interval::UNKNOWN);
        self.open.clear();
        for chunk in 0..lanes.div_ceil(64) {
            let rows = &mut self.rows[chunk * self.row_count..][..self.row_count];
            let (signals, _) = rows.as_chunks_mut::<2>();
            signals[0] = [!0, 0];
            let (carried, rest) = signals[1..].split_at_mut(stage.carried.len());
            for (signal, source) in carried.iter_mut().zip(&stage.carried) {
                let value = (inherited[source.index()] >> bit & 1).wrapping_neg();
                *signal = [value, !value];
            }
            rest[..stage.variable_count].fill([0, !0]);
            self.set_variables(stage, chunk);
            evaluate(stage, &mut self.rows[chunk * self.row_count..][..self.row_count]);
            self.classify(stage, chunk);
        }
    }

    /// Returns the number of lanes.
    fn find_allowed(&mut self, stage: &Stage, inherited: &[u64], bit: usize) -> usize {
        self.fans.clear();
        let mut end = 0;
        for level in &stage.levels {
            let first = end;
            self.allowed.resize(self.allowed.len().max(first + level.branches.len()), 0);
            for (index, branch) in (0..).zip(&level.branches) {
                // Writing always, and keeping only some, spares a branch that is hard to predict.
                self.allowed[end] = index;
                end += (inherited[branch.allowed.index()] >> bit & 1) as usize;
            }
            self.fans.push(Fan { first, count: end - first, stride: 1 });
        }
        self.fans.iter_mut().rev().fold(1, |lanes, fan| {
            fan.stride = lanes;
            lanes * fan.count
        })
    }

    fn set_variables(&mut self, stage: &Stage, chunk: usize) {
        let rows = &mut self.rows[chunk * self.row_count..][..self.row_count];
        let (start, end) = (64 * chunk, self.values.len().min(64 * chunk + 64));
        for (level, fan) in stage.levels.iter().zip(&self.fans) {
            let run = if start == 0 { 0 } else { start / fan.stride };
            let mut place = if run == 0 { 0 } else { run % fan.count };
            let (mut from, mut to) = (start, (run + 1) * fan.stride);
            while from < end {
                if let Some(row) = level.branches[self.allowed[fan.first + place] as usize].sets {
                    let lanes = u64::MAX >> (64 - (to.min(end) - from)) << (from - start);
                    rows[row.index()] |= lanes;
                    rows[row.index() ^ 1] &= !lanes;
                }
                place = if place + 1 == fan.count { 0 } else { place + 1 };
                (from, to) = (to, to + fan.stride);
            }
        }
    }

    fn classify(&mut self, stage: &Stage, chunk: usize) {
        let (rows, all) = (self.chunk(chunk), self.lane_mask(chunk));
        let (passes, settled) = (rows[stage.passes.index()], rows[stage.settled.index()]);
        let tolled = stage.tolls.iter().fold(0, |lanes, toll| lanes | !rows[toll.unless.index()]);
        self.open.push(all & passes & !settled);
        let mut special = all & (!passes | settled | tolled);
        while special != 0 {
            let bit = special.trailing_zeros() as usize;
            special &= special - 1;
            let lane = 64 * chunk + bit;
            let later = if settled >> bit & 1 == 1 { Interval::ONE } else { Interval::UNKNOWN };
            self.values[lane] = if passes >> bit & 1 == 1 {
                self.after_tolls(stage, lane, later)
            } else {
                Interval::ZERO
            };
        }
    }

    /// Gives each open lane the least of its key's images, so that symmetric nodes share one.
    pub fn compute_keys(&mut self, stage: &Stage) {
        let words = stage.key_words();
        self.key_words = words;
        let mut keys = std::mem::take(&mut self.keys);
        // Eight lanes at a time, with room for one more image at the end.
        let groups = self.values.len().div_ceil(8);
        keys.resize(keys.len().max(8 * words * (groups + 1)), 0);
        let (least, image) = keys.split_at_mut(8 * words * groups);
        for (group, least) in least.chunks_exact_mut((8 * words).max(1)).enumerate() {
            let (rows, shift) = (self.chunk(group / 8), 8 * (group % 8));
            if self.open[group / 8] >> shift & 0xff == 0 {
                continue;
            }
            transpose(rows, shift, &stage.keys[0], least);
            for key in &stage.keys[1..] {
                transpose(rows, shift, key, image);
                keep_least(least, image, words);
            }
        }
        self.keys = keys;
    }
}

fn evaluate(stage: &Stage, rows: &mut [u64]) {
    let mut output = rows.len() - 2 * stage.gates.len();
    for [a, b, c, d] in &stage.gates {
        let value = rows[a.index()] & rows[b.index()] & rows[c.index()] & rows[d.index()];
        (rows[output + 1], rows[output]) = (!value, value);
        output += 2;
    }
}

/// Writes the keys of the eight lanes from bit `shift` on, one after another. The bits of a key
/// come out shuffled, but always in the same way.
fn transpose(rows: &[u64], shift: usize, key: &[Row], keys: &mut [u64]) {
    let words = key.len().div_ceil(64);
    for (word, part) in key.chunks(64).enumerate() {
        let mut block = [0_u64; 8];
        for (bytes, eight) in block.iter_mut().zip(part.chunks(8)) {
            *bytes =
                eight.iter().fold(0, |bytes, row| bytes << 8 | rows[row.index()] >> shift & 0xff);
        }
        for (distance, mask) in [(1, u64::MAX / 3), (2, u64::MAX / 5), (4, u64::MAX / 17)] {
            for low in (0..8).filter(|low| low & distance == 0) {
                let swapped = (block[low] >> distance ^ block[low + distance]) & mask;
                block[low + distance] ^= swapped;
                block[low] ^= swapped << distance;
            }
        }
        for (lane, bits) in block.into_iter().enumerate() {
            keys[lane * words + word] = bits;
        }
    }
}

fn keep_least(least: &mut [u64], image: &[u64], words: usize) {
    if words == 1 {
        return least.iter_mut().zip(image).for_each(|(least, &image)| *least = image.min(*least));
    }
    for (least, image) in least.chunks_exact_mut(words).zip(image.chunks_exact(words)) {
        if *image < *least {
            least.copy_from_slice(image);
        }
    }
}
