//! Expands every node that can be reached, breadth-first, and gives up early if they will not fit.

use super::expand::TreeMaker;
use super::table::Table;
use super::tree::{Id, stored_children};
use crate::support::{Interrupted, Limits};

/// Widths are compared over this many levels, since they rise and fall with the phases of a turn.
const SMOOTHED_LEVELS: usize = 3;

pub struct Enumeration {
    /// The nodes at the current depth, of which the first `done` have been visited.
    level: Vec<Id>,
    done: usize,
    next_level: Vec<Id>,
    /// The number of nodes at each depth so far.
    widths: Vec<usize>,
    /// A bit for each node that has been met.
    seen: Vec<u64>,
    /// Whether it goes on below nodes whose values are known.
    includes_closed: bool,
    visited: u64,
    expanded: u64,
    work: u64,
}

impl Enumeration {
    pub fn new(table: &Table, roots: &[Id], includes_closed: bool) -> Self {
        let mut enumeration = Self {
            level: Vec::new(),
            done: 0,
            next_level: Vec::new(),
            widths: Vec::new(),
            seen: vec![0; table.len().div_ceil(64)],
            includes_closed,
            visited: 0,
            expanded: 0,
            work: 0,
        };
        roots.iter().for_each(|&root| enumeration.meet(table, root));
        enumeration.start_level();
        enumeration
    }

    pub fn is_finished(&self) -> bool {
        self.level.is_empty()
    }

    /// Whether most of the nodes that it visited were new, so that starting again costs less than
    /// what was gained.
    pub fn has_paid_for_restart(&self) -> bool {
        2 * self.expanded >= self.visited
    }

    /// The nodes of this level that are still to be visited.
    pub fn next_nodes(&self) -> &[Id] {
        &self.level[self.done..]
    }

    /// Visits at most `most` nodes of one level, and gives the work done.
    pub fn advance(
        &mut self,
        table: &mut Table,
        maker: &mut TreeMaker,
        most: usize,
        limits: &Limits,
    ) -> Result<u64, Interrupted> {
        let batch = self.done..self.level.len().min(self.done + most);
        let ids = self.level[batch.clone()].iter().copied();
        let new: Vec<Id> = ids.filter(|&id| !table.is_expanded(id)).collect();
        let work = maker.expand(table, &new, limits)? + (batch.len() - new.len()) as u64;
        self.seen.resize(table.len().div_ceil(64), 0);
        for place in batch.clone() {
            stored_children(table.tree(self.level[place])).for_each(|id| self.meet(table, id));
        }
        self.visited += batch.len() as u64;
        self.expanded += new.len() as u64;
        self.work += work;
        self.done = batch.end;
        if self.done == self.level.len() {
            self.start_level();
        }
        Ok(work)
    }

    #[inline]
    fn meet(&mut self, table: &Table, id: Id) {
        let (word, bit) = (&mut self.seen[id.index() / 64], 1 << (id.index() % 64));
        if *word & bit == 0 {
            *word |= bit;
            if self.includes_closed || table.is_open(id) {
                self.next_level.push(id);
            }
        }
    }

    fn start_level(&mut self) {
        std::mem::swap(&mut self.level, &mut self.next_level);
        self.next_level.clear();
        self.done = 0;
        self.widths.push(self.level.len());
    }

    /// The width of the levels now, and how many times that is of their width at half the depth.
    fn width_and_growth(&self) -> (f64, f64) {
        let width_before = |depth: usize| {
            let levels = &self.widths[depth.saturating_sub(SMOOTHED_LEVELS)..depth];
            levels.iter().copied().max().unwrap_or(0).max(1) as f64
        };
        let width = width_before(self.widths.len());
        (width, width / width_before(self.widths.len().div_ceil(2)))
    }

    /// A low estimate of the nodes still to visit: the levels grow as much again, and then end.
    fn nodes_left(&self) -> f64 {
        let (width, growth) = self.width_and_growth();
        2.0 * width * growth
    }

    /// An estimate of the work still to do. The faster the levels grow, the less of it is behind.
    /// It errs low, since to give up on a sweep that would have finished is the worse mistake.
    pub fn work_left(&self) -> u64 {
        let by_nodes = self.nodes_left() / self.visited.max(1) as f64;
        (self.work as f64 * by_nodes.max((self.width_and_growth().1 / 4.0).min(2.0))) as u64
    }

    /// Whether the rest may fit in the table.
    pub fn is_in_reach(&self, table: &Table) -> bool {
        // The fixed costs of a nearly empty table are not those of its nodes.
        let bytes_per_node = table.bytes() as f64 / table.len().max(1024) as f64;
        self.nodes_left() * bytes_per_node < table.free_bytes() as f64
    }
}
