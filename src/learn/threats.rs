//! Marks the fluents that would complete one of a game's endings, or bring it within one fluent.
//!
//! A small network is slow to learn every line of a line game from the cells alone. So where the
//! rules show such [endings](super::endings), it is told which lines are still open and nearly full.

use hashbrown::HashMap;

use super::endings::{self, Ending};
use crate::circuit::Row;
use crate::game::{GroundGame, Role};
use crate::logic::Term;
use crate::support::{Interrupted, Limits};

/// A shorter ending is no harder to learn than its fluents.
const FEWEST_FLUENTS: usize = 3;

/// One ending, as the fluents that it needs.
#[derive(Debug)]
struct Line {
    /// Indices into [`Threats::cells`].
    cells: Vec<usize>,
    /// The fluents that must not hold.
    absent: Vec<usize>,
}

/// A fluent that some ending needs.
#[derive(Debug)]
struct Cell {
    fluent: usize,
    /// The fluents that are taken to keep it from ever holding: the same cell in another colour.
    blockers: Vec<usize>,
}

/// The endings of one game. For each of their cells there are two signals: whether an open line
/// lacks only that cell, and whether one lacks that and one more.
#[derive(Debug, Default)]
pub struct Threats {
    cells: Vec<Cell>,
    lines: Vec<Line>,
}

impl Threats {
    pub fn find(ground: &GroundGame, limits: &Limits) -> Result<Self, Interrupted> {
        let (mut threats, mut winners) = (Self::default(), Vec::new());
        let mut cell_of = HashMap::new();
        for Ending { pattern, winner } in endings::find(ground, limits)? {
            let fluents =
                |value| pattern.iter().filter(move |own| own.1 == value).map(|own| own.0.index());
            if fluents(true).count() < FEWEST_FLUENTS {
                continue;
            }
            let cell = |fluent| {
                *cell_of.entry((fluent, winner)).or_insert_with(|| {
                    threats.cells.push(Cell { fluent, blockers: Vec::new() });
                    winners.push(winner);
                    winners.len() - 1
                })
            };
            let cells = fluents(true).map(cell).collect();
            threats.lines.push(Line { cells, absent: fluents(false).collect() });
        }
        threats
            .find_blockers(ground, &winners, |fluent, role| cell_of.contains_key(&(fluent, role)));
        Ok(threats)
    }

    /// A cell is blocked by a fluent that differs from it in one argument, and serves only other
    /// roles. That is a guess from the spelling, and a wrong one only makes a signal less useful.
    fn find_blockers(
        &mut self,
        ground: &GroundGame,
        winners: &[Role],
        serves: impl Fn(usize, Role) -> bool,
    ) {
        let with_one_gap = |fluent: usize| {
            let (functor, arguments) =
                ground.terms().parts(Term::from(ground.fluents()[fluent].fluent));
            (0..arguments.len()).map(move |gap| (functor, &arguments[..gap], &arguments[gap + 1..]))
        };
        let mut alike = HashMap::<_, Vec<usize>>::new();
        for &Cell { fluent, .. } in &self.cells {
            with_one_gap(fluent).for_each(|key| alike.entry(key).or_default().push(fluent));
        }
        for (cell, &winner) in self.cells.iter_mut().zip(winners) {
            let others = with_one_gap(cell.fluent).flat_map(|key| &alike[&key]).copied();
            cell.blockers = others.filter(|&other| !serves(other, winner)).collect();
        }
    }

    pub fn signal_count(&self) -> usize {
        2 * self.cells.len()
    }

    /// Works out the signals from a row for each fluent. `blocked` is working space.
    #[inline(always)]
    pub fn signal(&self, state: &[Row], signals: &mut [Row], blocked: &mut Vec<Row>) {
        blocked.clear();
        for cell in &self.cells {
            blocked.push(cell.blockers.iter().fold(Row::NONE, |any, &other| any | state[other]));
        }
        signals.fill(Row::NONE);
        let (last, last_but_one) = signals.split_at_mut(self.cells.len());
        for line in &self.lines {
            let mut is_closed =
                line.absent.iter().fold(Row::NONE, |any, &other| any | state[other]);
            let (mut lacks_one, mut lacks_two) = (Row::NONE, Row::NONE);
            for &cell in &line.cells {
                let is_missing = !state[self.cells[cell].fluent];
                is_closed |= blocked[cell] | (lacks_two & is_missing);
                lacks_two |= lacks_one & is_missing;
                lacks_one |= is_missing;
            }
            for &cell in &line.cells {
                last[cell] |= !(is_closed | lacks_two);
                last_but_one[cell] |= !is_closed & lacks_two;
            }
        }
        for ((cell, last), last_but_one) in self.cells.iter().zip(last).zip(last_but_one) {
            *last &= !state[cell.fluent];
            *last_but_one &= !state[cell.fluent];
        }
    }
}
