//! Beam search: goes breadth first, and keeps of each step's distinct states only those nearest
//! the target.
//!
//! States are told apart by a 64-bit hash. Duplicates are merged within a step, which is where
//! they lie in GDL, since a game that could repeat a state has to count its steps in order to end.

use smallvec::SmallVec;

use super::target::Target;
use crate::game::{Action, Role, SLOTS, Simulator, Transition};
use crate::mcts::tree::StateHash;
use crate::support::Budget;

pub const NARROWEST: usize = 64;
pub const WIDENING: usize = 4;
/// The search stops at this depth, since some games need not end.
pub const DEEPEST: usize = 10_000;

pub enum End {
    /// Every line was tried.
    Exhausted,
    /// The search came to an end, but dropped states on the way or stopped at the best goal.
    TooNarrow,
    /// The budget or the memory ran out.
    Interrupted,
}

pub struct Outcome {
    pub end: End,
    /// The best line to the end of the game, which is empty if none was found.
    pub best_line: Vec<Action>,
    pub nodes: u64,
}

/// A move from a state of the step before.
#[derive(Clone, Copy)]
struct Link {
    parent: u32,
    action: Action,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    distance: u32,
    hash: u64,
}

/// The states of one step and the moves from them.
#[derive(Default)]
struct Frontier {
    states: Vec<u64>,
    moves: Vec<Link>,
}

pub struct Beam<'a> {
    role: Role,
    target: &'a Target,
    width: usize,
    bytes: usize,
    budget: &'a Budget,
    /// For each step, the move that reached each state that was kept.
    trail: Vec<Vec<Link>>,
    best: Option<(u8, Vec<Action>)>,
    has_dropped: bool,
    nodes: u64,
}

impl<'a> Beam<'a> {
    pub fn new(
        role: Role,
        target: &'a Target,
        width: usize,
        bytes: usize,
        budget: &'a Budget,
    ) -> Self {
        let trail = Vec::new();
        Self { role, target, width, bytes, budget, trail, best: None, has_dropped: false, nodes: 0 }
    }

    pub fn search(mut self, simulator: &mut Simulator, state: &[u64]) -> Outcome {
        let end = match self.sweep(simulator, state) {
            None => End::Interrupted,
            Some(()) if self.has_dropped => End::TooNarrow,
            Some(()) => End::Exhausted,
        };
        Outcome {
            end,
            best_line: self.best.map_or(Vec::new(), |(_, line)| line),
            nodes: self.nodes,
        }
    }

    fn sweep(&mut self, simulator: &mut Simulator, state: &[u64]) -> Option<()> {
        let mut frontier = Frontier::default();
        simulator.expand(&[Transition { state, joint_move: None }], &self.budget.limits).ok()?;
        self.admit(&mut frontier, simulator, 0, 0);
        while !frontier.moves.is_empty() {
            if self.best.as_ref().is_some_and(|&(goal, _)| goal >= self.target.goal) {
                self.has_dropped = true;
                break;
            }
            let kept = self.best_children(simulator, &frontier, state.len())?;
            let mut next = Frontier::default();
            let fixed = self.trail.iter().map(|step| size_of_val(&step[..])).sum::<usize>()
                + frontier.bytes()
                + 3 * self.width * size_of::<(Rank, Link)>();
            for (chunk, links) in kept.chunks(simulator.slots()).enumerate() {
                self.enter(simulator, &frontier, links, state.len())?;
                for slot in 0..links.len() {
                    self.admit(&mut next, simulator, slot, chunk * simulator.slots() + slot);
                }
                if fixed + next.bytes() > self.bytes || self.trail.len() > DEEPEST {
                    return None;
                }
            }
            self.trail.push(kept);
            frontier = next;
        }
        Some(())
    }

    fn admit(&self, frontier: &mut Frontier, simulator: &Simulator, slot: usize, index: usize) {
        frontier.states.extend(simulator.state(slot));
        let link = |&action: &Action| Link { parent: index as u32, action };
        frontier.moves.extend(simulator.legal(slot, self.role).iter().map(link));
    }

    /// Puts the states that `links` lead to in the simulator, unless the budget is used up.
    fn enter(
        &mut self,
        simulator: &mut Simulator,
        frontier: &Frontier,
        links: &[Link],
        words: usize,
    ) -> Option<()> {
        if self.budget.is_spent(self.nodes) {
            return None;
        }
        self.nodes += links.len() as u64;
        let transitions: SmallVec<[Transition; SLOTS]> = (links.iter())
            .map(|link| Transition {
                state: &frontier.states[link.parent as usize * words..][..words],
                joint_move: Some(std::slice::from_ref(&link.action)),
            })
            .collect();
        simulator.expand(&transitions, &self.budget.limits).ok()
    }

    /// Tries every move of the frontier, and gives those that lead to the states worth keeping.
    fn best_children(
        &mut self,
        simulator: &mut Simulator,
        frontier: &Frontier,
        words: usize,
    ) -> Option<Vec<Link>> {
        let mut children = Vec::new();
        let mut worst = Rank { distance: u32::MAX, hash: u64::MAX };
        for links in frontier.moves.chunks(simulator.slots()) {
            self.enter(simulator, frontier, links, words)?;
            for (slot, &link) in links.iter().enumerate() {
                if simulator.is_terminal(slot) {
                    self.note_end(link, simulator.goal(slot, self.role));
                    continue;
                }
                let state = simulator.state(slot);
                // Hashing the width in makes each search break ties in a way of its own.
                let hash = StateHash::of(state.iter().copied().chain([self.width as u64])).bits();
                let rank = Rank { distance: self.target.distance(state), hash };
                if rank < worst {
                    children.push((rank, link));
                }
            }
            if children.len() >= 2 * self.width {
                worst = self.narrow(&mut children).unwrap_or(worst);
            }
        }
        self.narrow(&mut children);
        Some(children.into_iter().map(|(_, link)| link).collect())
    }

    /// Keeps the best distinct children. If any was dropped, gives the rank of the last one kept.
    fn narrow(&mut self, children: &mut Vec<(Rank, Link)>) -> Option<Rank> {
        children.sort_unstable_by_key(|&(rank, _)| rank);
        children.dedup_by_key(|&mut (rank, _)| rank);
        let dropped = children.len() > self.width;
        self.has_dropped |= dropped;
        children.truncate(self.width);
        children.last().map(|&(rank, _)| rank).filter(|_| dropped)
    }

    fn note_end(&mut self, mut link: Link, goal: u8) {
        if self.best.as_ref().is_none_or(|&(best, _)| goal > best) {
            let mut line = vec![link.action];
            for step in self.trail.iter().rev() {
                link = step[link.parent as usize];
                line.push(link.action);
            }
            line.reverse();
            self.best = Some((goal, line));
        }
    }
}

impl Frontier {
    fn bytes(&self) -> usize {
        size_of_val(&self.states[..]) + size_of_val(&self.moves[..])
    }
}
