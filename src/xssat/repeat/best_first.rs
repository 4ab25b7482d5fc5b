//! Narrows some nodes' bounds by expanding the nodes that their gaps most depend on.
//!
//! This is bounded real-time dynamic programming (McMahan, Likhachev and Gordon 2005) for two
//! players, in batches, so that a circuit's lanes are filled. A pass shares out a number of
//! expansions from the roots down. A choice hands its share to the child that the chooser can hope
//! most of, and a mean splits it by each child's probability times its gap. The nodes that are
//! reached unexpanded are expanded together, and the pass is backed up in reverse.

use super::expand::TreeMaker;
use super::table::Table;
use super::tree::{Annotated, Id, Item, Measure, Subtree};
use crate::support::{Interrupted, Limits};
use crate::xssat::step::Operator;

/// A pass that found nothing to expand is repeated with this many times the shares.
const GROWTH: f32 = 4.0;
const MAX_SCALE: f32 = 1e9;

#[derive(Clone, Copy)]
struct Visit {
    id: Id,
    share: f32,
}

/// What a pass did.
pub struct Pass {
    pub work: u64,
    /// The expanded nodes that it went through, and the nodes that it expanded.
    pub passed: usize,
    pub expanded: usize,
    /// Whether it can find nothing to expand or narrow, as in an end component.
    pub is_stuck: bool,
    /// Whether it is stuck again, although it followed every open child.
    pub is_exhausted: bool,
}

pub struct BestFirst {
    /// In the order of their depth. A node's mark in the table is its place here, if it has one.
    visits: Vec<Visit>,
    /// The children of the current node that get a share.
    chosen: Vec<Visit>,
    unexpanded: Vec<Id>,
    tree: Annotated,
    /// The shares to hand out for each expansion wanted. Paths meet, so it takes more than one.
    scale: f32,
    /// In `0..1`, for rounding shares. It follows the golden ratio's sequence, which is even.
    offset: f32,
    /// Whether the last descent went everywhere that it could, and found nothing to do.
    is_idle: bool,
    /// Whether the last pass was stuck. The most hopeful children may lead only round in a circle,
    /// so the next pass follows the others too.
    was_stuck: bool,
}

impl BestFirst {
    pub fn new() -> Self {
        Self {
            visits: Vec::new(),
            chosen: Vec::new(),
            unexpanded: Vec::new(),
            tree: Annotated::default(),
            scale: 1.0,
            offset: 0.5,
            is_idle: false,
            was_stuck: false,
        }
    }

    /// Forgets what the passes at an earlier root have shown.
    pub fn change_root(&mut self) {
        (self.scale, self.was_stuck) = (1.0, false);
    }

    /// The first half of a pass: finds about `wanted` nodes to expand, going through at most `most`.
    /// The weights of `roots` sum to 1.
    pub fn descend(
        &mut self,
        table: &mut Table,
        measure: Measure,
        roots: &[(Id, f32)],
        wanted: usize,
        most: usize,
    ) {
        self.visits.clear();
        self.unexpanded.clear();
        for &(id, weight) in roots.iter().filter(|(_, weight)| *weight > 0.0) {
            let share = (weight * wanted as f32 * self.scale).max(1.0);
            self.add(table, measure, Visit { id, share }, 0);
        }
        let (mut done, mut has_narrowed) = (0, false);
        while done < self.visits.len() && done < most && self.unexpanded.len() < 2 * wanted {
            table.prefetch_ahead(measure, |ahead| Some(self.visits.get(done + ahead)?.id));
            has_narrowed |= self.visit(table, measure, done);
            done += 1;
        }
        let (found, was_cut_short) = (self.unexpanded.len(), done < self.visits.len());
        self.is_idle = found == 0 && !has_narrowed && !was_cut_short && self.scale >= MAX_SCALE;
        let growth = if was_cut_short { 0.5 } else { (wanted as f32 / found as f32).min(GROWTH) };
        self.scale = (self.scale * growth).clamp(1.0 / wanted as f32, MAX_SCALE);
        self.visits.truncate(done);
    }

    /// The second half: expands the nodes that were found, and backs up all that were visited.
    pub fn expand(
        &mut self,
        table: &mut Table,
        maker: &mut TreeMaker,
        measure: Measure,
        limits: &Limits,
    ) -> Result<Pass, Interrupted> {
        let (expanded, passed) = (self.unexpanded.len(), self.visits.len() - self.unexpanded.len());
        let work = maker.expand(table, &self.unexpanded, limits)? + passed as u64;
        let mut is_stuck = self.is_idle;
        for (place, &Visit { id, .. }) in self.visits.iter().enumerate().rev() {
            table.prefetch_ahead(measure, |ahead| Some(self.visits[place.checked_sub(ahead)?].id));
            is_stuck &= table.bounds(id, measure) == table.back_up(id, measure);
        }
        let is_exhausted = std::mem::replace(&mut self.was_stuck, is_stuck) && is_stuck;
        self.was_stuck &= !is_exhausted;
        Ok(Pass { work, passed, expanded, is_stuck, is_exhausted })
    }

    /// Lists a node to visit. If it is listed at `next` or later, it gets the share there.
    #[inline]
    fn add(&mut self, table: &mut Table, measure: Measure, visit: Visit, next: usize) {
        let mark = table.mark(visit.id, measure);
        match self.visits.get_mut(*mark as usize).filter(|listed| listed.id == visit.id) {
            Some(listed) if *mark as usize >= next => listed.share += visit.share,
            Some(_) => {}
            None => {
                *mark = self.visits.len() as u32;
                self.visits.push(visit);
            }
        }
    }

    /// Hands a listed node's share on. True if its children's bounds narrowed its own.
    #[inline]
    fn visit(&mut self, table: &mut Table, measure: Measure, place: usize) -> bool {
        let Visit { id, share } = self.visits[place];
        if !table.is_expanded(id) {
            self.unexpanded.push(id);
            return false;
        }
        let root = self.tree.evaluate(table.tree(id), measure, |id| table.bounds(id, measure));
        let (before, now) = (table.bounds(id, measure), table.narrow(id, measure, root.proved));
        if now.is_open() {
            self.offset = (self.offset + 0.618_034).fract();
            let (tree, chosen) = (&self.tree, &mut self.chosen);
            Sharer { tree, is_wide: self.was_stuck, chosen }.share_out(&root, share, self.offset);
            while let Some(child) = self.chosen.pop() {
                self.add(table, measure, child, place + 1);
            }
        }
        now != before
    }
}

/// Hands a share down one tree.
struct Sharer<'a> {
    tree: &'a Annotated,
    /// Whether a choice shares among all its open children, rather than the most hopeful.
    is_wide: bool,
    chosen: &'a mut Vec<Visit>,
}

impl Sharer<'_> {
    /// Lists the stored nodes below `subtree` that get a part of its share.
    fn share_out(&mut self, subtree: &Subtree, share: f32, offset: f32) {
        let operator = match subtree.item {
            Item::Stored(id) => return self.chosen.push(Visit { id, share }),
            Item::Branch(branch) => branch.operator,
            Item::Leaf(_) | Item::Weight(_) => return,
        };
        let (tree, is_wide) = (self.tree, self.is_wide);
        let open = tree.children(subtree).filter(|child| child.proved.is_open());
        let hope = |child: &Subtree| match (operator, child.proved.value) {
            (Operator::Max, value) if !is_wide => (value.high, value.low),
            (Operator::Min, value) if !is_wide => (-value.low, -value.high),
            _ => (0, 0),
        };
        let best = open.clone().map(hope).max();
        let weight = |child: &Subtree| child.weight as f32 * child.proved.value.gap() as f32;
        let chosen = open.filter(|&child| Some(hope(child)) == best);
        let unit = share / chosen.clone().map(weight).sum::<f32>();
        // Parts below one are pooled, and a whole one goes to the child that fills the pool.
        let mut pool = offset;
        for child in chosen {
            let part = unit * weight(child);
            pool += if part < 1.0 { part } else { 0.0 };
            if part >= 1.0 || is_wide {
                self.share_out(child, part, offset);
            } else if pool >= 1.0 {
                pool -= 1.0;
                self.share_out(child, 1.0, (offset + pool).fract());
            }
        }
    }
}
