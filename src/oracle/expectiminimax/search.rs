//! Alpha-beta at the players' choices and Ballard's Star1 at chance, in exact arithmetic.
//!
//! The successors of a position form a small tree, with one level for each role. Every function
//! here returns a span that meets the need that it was given. What the table knows of all
//! successors is read before any is searched, which often settles the position by itself.

use smallvec::SmallVec;

use super::position::{Aim, Choice, Expander, Position};
use super::span::{Need, Span};
use super::table::Table;
use super::{Error, MAX_STEPS, Request};
use crate::game::{Action, Engine, Game};
use crate::oracle::Query;
use crate::support::{Limits, SOLVER_BYTES};
use crate::xssat::Fraction;

pub struct Root {
    pub value: Fraction,
    pub best: Option<Action>,
    /// Exact if all moves were asked for.
    pub moves: Vec<(Action, Fraction)>,
    pub height: u32,
    pub nodes: u64,
}

/// One of a role's moves, and the successors that the later roles can make of it.
struct Branch<'a> {
    action: Action,
    successors: &'a mut [Position],
    span: Span,
    /// How many of chance's moves lead to these same successors.
    weight: u64,
}

type Branches<'a> = SmallVec<[Branch<'a>; 8]>;

pub struct Search<'a> {
    expander: Expander<'a>,
    table: Table,
    request: Request,
    limits: &'a Limits,
    /// For each action, how much search has found it to be best.
    history: Vec<u64>,
    depth: u32,
    path_bytes: usize,
    nodes: u64,
}

impl<'a> Search<'a> {
    pub fn new(
        game: &Game,
        engine: &Engine,
        query: Query,
        request: Request,
        limits: &'a Limits,
    ) -> Self {
        Self {
            expander: Expander::new(game, engine, query, limits),
            table: Table::new(limits.memory_bytes().unwrap_or(SOLVER_BYTES) / 8 * 7),
            request,
            limits,
            history: Vec::new(),
            depth: 0,
            path_bytes: 0,
            nodes: 0,
        }
    }

    pub fn root(mut self, state: Vec<u64>) -> Result<Root, Error> {
        let position = self.expander.start(&state, self.request.horizon, &self.table)?;
        let value = position.span.low.clone();
        let mut root = Root { value, best: None, moves: Vec::new(), height: 0, nodes: 0 };
        if position.span.is_point() {
            return Ok(root);
        }
        let mut successors = self.descend(&position)?;
        let choices = self.expander.choices(&position);
        let mut branches = branches(&mut successors, &choices);
        if !self.request.all_moves {
            branches.sort_by(|a, b| b.span.low.cmp(&a.span.low));
        }
        for Branch { action, successors, .. } in branches {
            let alpha = if self.request.all_moves { Fraction::ZERO } else { root.value.clone() };
            let span = self.step(successors, &choices[1..], &Need { alpha, ..Need::EXACT })?;
            if root.best.is_none() || span.low > root.value {
                (root.best, root.value) = (Some(action), span.low.clone());
            }
            root.height = root.height.max(span.height + 1);
            root.moves.push((action, span.low));
        }
        Ok(Root { nodes: self.nodes, ..root })
    }

    /// Counts a node, goes one step deeper, and finds the successors.
    fn descend(&mut self, position: &Position) -> Result<Vec<Position>, Error> {
        self.nodes += 1;
        self.depth += 1;
        if self.request.max_nodes.is_some_and(|most| self.nodes > most) {
            return Err(Error::NodeLimit);
        } else if self.depth > MAX_STEPS {
            return Err(Error::Endless);
        }
        // The table has seven eighths of the memory, and the path the rest.
        let held = 8 * self.path_bytes;
        if self.nodes % 16 == 1 {
            self.limits.check_holding(held)?;
        }
        let steps = self.request.horizon.map(|horizon| horizon - self.depth);
        self.expander.successors(position, steps, &self.table, held)
    }

    fn position(&mut self, position: &mut Position, need: &Need) -> Result<Span, Error> {
        // A sibling's search may have come through here since the table was read.
        if !need.is_met_by(&position.span)
            && let Some(known) = self.table.get(&position.key)
        {
            position.span.tighten(known);
        }
        if !need.is_met_by(&position.span) {
            let nodes_before = self.nodes;
            let mut successors = self.descend(position)?;
            let bytes = successors.len() * position.bytes();
            self.path_bytes += bytes;
            let mut choices = self.expander.choices(position);
            choices.retain(|choice| choice.actions.len() > 1);
            let mut span = self.step(&mut successors, &choices, need)?;
            drop(choices);
            span.height += 1;
            (self.depth, self.path_bytes) = (self.depth - 1, self.path_bytes - bytes);
            position.span.tighten(&span);
            self.table.put(&position.key, position.span.clone(), self.nodes - nodes_before);
        }
        Ok(position.span.clone())
    }

    /// The rest of a step, in which these choices are still to be made.
    fn step(
        &mut self,
        successors: &mut [Position],
        choices: &[Choice],
        need: &Need,
    ) -> Result<Span, Error> {
        let Some((choice, later)) = choices.split_first() else {
            return self.position(&mut successors[0], need);
        };
        let mut branches = branches(successors, choices);
        match choice.aim {
            Aim::Mean => self.chance(&mut branches, later, need)?,
            aim => self.player(aim, &mut branches, later, need)?,
        }
        Ok(combine(choice.aim, &branches))
    }

    fn player(
        &mut self,
        aim: Aim,
        branches: &mut [Branch],
        later: &[Choice],
        need: &Need,
    ) -> Result<(), Error> {
        let mut need = need.clone();
        let mut best = None;
        branches.iter().for_each(|branch| raise(&mut need, aim, branch, &mut best));
        let history = |branch: &Branch| self.history.get(branch.action.index()).copied();
        branches.sort_by_key(|branch| std::cmp::Reverse(history(branch)));
        let nodes_before = self.nodes;
        for branch in branches {
            if need.alpha >= need.beta {
                break;
            } else if !need.is_met_by(&branch.span) {
                branch.span = self.step(branch.successors, later, &need)?;
                raise(&mut need, aim, branch, &mut best);
            }
        }
        if let Some(index) = best.map(Action::index) {
            self.history.resize(self.history.len().max(index + 1), 0);
            self.history[index] += 1 + u64::from((1 + self.nodes - nodes_before).ilog2());
        }
        Ok(())
    }

    /// Works on sums, which are the mean times the number of moves.
    fn chance(
        &mut self,
        branches: &mut [Branch],
        later: &[Choice],
        need: &Need,
    ) -> Result<(), Error> {
        branches.sort_by_key(|branch| std::cmp::Reverse(branch.weight));
        let (mut sum, moves) = weighted_sum(branches);
        let moves = Fraction::new(moves, 1);
        let need = Need { alpha: &need.alpha * &moves, beta: &need.beta * &moves };
        for branch in branches.iter_mut().filter(|branch| !branch.span.is_point()) {
            if need.is_met_by(&sum) {
                break;
            }
            let (weight, inverse) =
                (Fraction::new(branch.weight, 1), Fraction::new(1, branch.weight));
            let others_low = &sum.low - &(&branch.span.low * &weight);
            let others_high = &sum.high - &(&branch.span.high * &weight);
            let share = |bound: &Fraction, others: &Fraction| match bound > others {
                true => (&(bound - others) * &inverse).min(Fraction::ONE),
                false => Fraction::ZERO,
            };
            let own = Need {
                alpha: share(&need.alpha, &others_high),
                beta: share(&need.beta, &others_low),
            };
            branch.span = self.step(branch.successors, later, &own)?;
            sum.low = &others_low + &(&branch.span.low * &weight);
            sum.high = &others_high + &(&branch.span.high * &weight);
        }
        Ok(())
    }
}

/// Narrows the need by what the branch is sure to give the player, and notes it if it is the best.
fn raise(need: &mut Need, aim: Aim, branch: &Branch, best: &mut Option<Action>) {
    if aim == Aim::Highest && branch.span.low > need.alpha {
        (need.alpha, *best) = (branch.span.low.clone(), Some(branch.action));
    } else if aim == Aim::Lowest && branch.span.high < need.beta {
        (need.beta, *best) = (branch.span.high.clone(), Some(branch.action));
    }
}

/// The branches of the first choice, with what is known of each.
fn branches<'a>(successors: &'a mut [Position], choices: &[Choice]) -> Branches<'a> {
    let (choice, later) = (choices[0], &choices[1..]);
    let mut branches = Branches::new();
    let groups = successors.chunks_mut(successors.len() / choice.actions.len());
    for (&action, successors) in choice.actions.iter().zip(groups) {
        let span = match later.first() {
            Some(next) => combine(next.aim, &self::branches(successors, later)),
            None => successors[0].span.clone(),
        };
        // Rule sheets weight an outcome by giving chance several moves in a row that lead to it.
        let is_twin = |last: &&mut Branch| {
            (choice.aim == Aim::Mean && later.is_empty() && !span.is_point())
                && last.successors[0].key == successors[0].key
        };
        match branches.last_mut().filter(is_twin) {
            Some(twin) => twin.weight += 1,
            None => branches.push(Branch { action, successors, span, weight: 1 }),
        }
    }
    branches
}

fn combine(aim: Aim, branches: &[Branch]) -> Span {
    let spans = || branches.iter().map(|branch| &branch.span);
    let (lows, highs) = (spans().map(|span| &span.low), spans().map(|span| &span.high));
    let ends = match aim {
        Aim::Highest => lows.max().cloned().zip(highs.max().cloned()),
        Aim::Lowest => lows.min().cloned().zip(highs.min().cloned()),
        Aim::Mean => {
            let (sum, moves) = weighted_sum(branches);
            Some((&sum.low * &Fraction::new(1, moves), &sum.high * &Fraction::new(1, moves)))
        }
    };
    let (low, high) = ends.expect("a choice has a move");
    Span { low, high, height: spans().map(|span| span.height).max().unwrap_or(0) }
}

/// Also returns the sum of the weights.
fn weighted_sum(branches: &[Branch]) -> (Span, u64) {
    let mut sum = Span::point(Fraction::ZERO);
    for Branch { span, weight, .. } in branches {
        let weight = Fraction::new(*weight, 1);
        sum.low = &sum.low + &(&span.low * &weight);
        sum.high = &sum.high + &(&span.high * &weight);
    }
    (sum, branches.iter().map(|branch| branch.weight).sum())
}
