//! Backs up every open, expanded node below some roots, children first, where nodes may repeat.
//!
//! Tarjan's algorithm (1972) gives the strongly connected components in that order. One without a
//! cycle needs one backup. In the others both bounds are iterated, as in interval iteration (Haddad
//! and Monmege 2014).
//!
//! Endless play is worth 0, so the value is the least fixed point, and lower bounds rise to it.
//! Upper bounds need not fall to it: in an end component, where the maximiser can stay for ever,
//! they only confirm one another (Kelmendi, Krämer, Křetínský and Weininger 2018). So a trial upper
//! bound is iterated upwards from the lower one, rounding up. Once no backup raises it, it is above
//! the least fixed point, by Park induction, as in optimistic value iteration (Hartmanns and
//! Kaminski 2020). That needs no search for the end components.

use super::table::Table;
use super::tree::{self, Id, Proved, stored_children};
use crate::support::Interval;
use crate::support::sys::prefetch;

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

/// A node whose children are being visited.
struct Frame {
    id: Id,
    /// The next word of its tree.
    at: u32,
    /// The lowest place on the stack that it reaches by at least one edge, or [`DONE`].
    lowest: u32,
}

/// The iteration over the component on top of the stack.
struct Iteration {
    /// Where the component starts on the stack.
    start: usize,
    /// Its place among the table's measures.
    measure: usize,
    /// How many members this round has still to back up. It goes down the stack.
    left: usize,
    has_risen: bool,
    /// Each member's trial upper bound, once the lower bounds have converged.
    trial: Vec<i64>,
}

pub struct Backup {
    roots: Vec<Id>,
    frames: Vec<Frame>,
    stack: Vec<Id>,
    /// For each node, [`UNSEEN`], [`DONE`], or its place on the stack, counted from 1.
    places: Vec<u32>,
    iteration: Option<Iteration>,
    entered: usize,
}

impl Backup {
    pub fn new(table: &Table, roots: &[Id]) -> Self {
        Self {
            roots: roots.to_vec(),
            frames: Vec::new(),
            stack: Vec::new(),
            places: vec![UNSEEN; table.len()],
            iteration: None,
            entered: 0,
        }
    }

    pub fn is_finished(&self) -> bool {
        self.roots.is_empty() && self.stack.is_empty()
    }

    /// An estimate, which takes no account of how often a cycle must be gone round.
    pub fn work_left(&self) -> u64 {
        (self.places.len().saturating_sub(self.entered) + self.stack.len()) as u64
    }

    /// Takes at most `most` steps, each of about a node, and gives their number.
    pub fn advance(&mut self, table: &mut Table, most: usize) -> u64 {
        self.places.resize(table.len(), UNSEEN);
        let mut work = 0;
        while work < most && !self.is_finished() {
            work += match self.iteration.take() {
                Some(iteration) => self.iterate(table, iteration, most - work),
                None => self.traverse(table),
            };
        }
        work as u64
    }

    /// Enters the current node's next unseen child, or else leaves the node.
    #[inline]
    fn traverse(&mut self, table: &mut Table) -> usize {
        let Some(frame) = self.frames.last_mut() else {
            if let Some(root) = self.roots.pop().filter(|id| self.places[id.index()] == UNSEEN) {
                self.enter(table, root);
            }
            return 1;
        };
        for word in &table.tree(frame.id)[frame.at as usize..] {
            frame.at += 1;
            let Some(child) = word.stored() else { continue };
            match self.places[child.index()] {
                UNSEEN => {
                    self.enter(table, child);
                    return 1;
                }
                place => frame.lowest = frame.lowest.min(place),
            }
        }
        self.leave(table);
        0
    }

    #[inline]
    fn enter(&mut self, table: &Table, id: Id) {
        self.entered += 1;
        if table.is_expanded(id) && table.is_open(id) {
            for child in stored_children(table.tree(id)) {
                prefetch(self.places.as_ptr().wrapping_add(child.index()));
                table.prefetch_node(child);
            }
            self.stack.push(id);
            self.places[id.index()] = self.stack.len() as u32;
            self.frames.push(Frame { id, at: 0, lowest: DONE });
        } else {
            self.places[id.index()] = DONE;
        }
    }

    #[inline]
    fn leave(&mut self, table: &mut Table) {
        let Some(Frame { id, lowest, .. }) = self.frames.pop() else { return };
        let place = self.places[id.index()];
        if lowest > place {
            for measure in 0..table.measures().len() {
                table.back_up(id, table.measures()[measure]);
            }
            self.pop_component(place as usize - 1);
        } else if lowest == place {
            table.has_cycles = true;
            self.iteration = Some(self.new_iteration(place as usize - 1, 0));
        } else if let Some(parent) = self.frames.last_mut() {
            parent.lowest = parent.lowest.min(lowest);
        }
    }

    #[inline]
    fn pop_component(&mut self, start: usize) {
        self.stack.drain(start..).for_each(|id| self.places[id.index()] = DONE);
    }

    fn new_iteration(&self, start: usize, measure: usize) -> Iteration {
        let left = self.stack.len() - start;
        Iteration { start, measure, left, has_risen: false, trial: Vec::new() }
    }

    /// Backs up at most `most` members, and gives their number.
    fn iterate(&mut self, table: &mut Table, mut iteration: Iteration, most: usize) -> usize {
        let (measure, count) = (table.measures()[iteration.measure], iteration.left.min(most));
        for member in (iteration.left - count..iteration.left).rev() {
            let id = self.stack[iteration.start + member];
            let known = table.bounds(id, measure);
            if iteration.trial.is_empty() {
                let now = table.back_up(id, measure);
                iteration.has_risen |= (now.value.low, now.steps) != (known.value.low, known.steps);
                continue;
            }
            let with_trial = |child: Id| {
                let place = self.places[child.index()] as usize;
                let member = place.wrapping_sub(iteration.start + 1);
                let proved = table.bounds(child, measure);
                let high = iteration.trial.get(member).copied().unwrap_or(proved.value.high);
                Proved { value: Interval { low: 0, high }, ..proved }
            };
            let high = tree::evaluate(table.tree(id), measure, with_trial).value.high;
            let (high, trial) = (high.min(known.value.high), &mut iteration.trial[member]);
            iteration.has_risen |= high > *trial;
            *trial = high.max(*trial);
        }
        iteration.left -= count;
        self.iteration =
            if iteration.left > 0 { Some(iteration) } else { self.next_round(table, iteration) };
        count
    }

    /// What follows a round over the whole component, if anything does.
    fn next_round(&mut self, table: &mut Table, iteration: Iteration) -> Option<Iteration> {
        let Iteration { start, measure: place, has_risen, trial, .. } = iteration;
        let (members, measure) = (&self.stack[start..], table.measures()[place]);
        if has_risen {
            return Some(Iteration { trial, ..self.new_iteration(start, place) });
        }
        if trial.is_empty() && members.iter().any(|&id| table.bounds(id, measure).is_open()) {
            let trial = members.iter().map(|&id| table.bounds(id, measure).value.low).collect();
            return Some(Iteration { trial, ..self.new_iteration(start, place) });
        }
        for (&id, high) in members.iter().zip(trial) {
            table.narrow(id, measure, Proved { value: Interval { low: 0, high }, steps: 0 });
        }
        if place + 1 < table.measures().len() {
            return Some(self.new_iteration(start, place + 1));
        }
        self.pop_component(start);
        None
    }
}
