//! Makes one transition in each of the 512 lanes, for callers that have many and want no playouts.
//!
//! A [`Simulator`](crate::game::Simulator) gives a position eight lanes, one for each playout, so
//! it passes through the circuit eight times as often for the same positions.

use std::sync::Arc;

use super::circuits::Circuits;
use super::layout::{ACTIVE, MOVING};
use crate::circuit::{Isa, LANES, Row, Span, first_lanes, transpose, word_of_lane};
use crate::game::batch::Transition;
use crate::game::domain::Role;
use crate::game::engine::{Engine, Evaluator};

/// One word of every lane, or 64 bits of every lane: [`transpose`] turns each form into the other.
type Block = [Row; 64];

/// Takes up to [`LANES`] transitions, and finds the positions that they lead to.
pub struct Successors {
    circuits: Arc<Circuits>,
    rows: Vec<Row>,
    /// The states that were pushed, with a block for each word.
    states: Vec<Block>,
    lanes: usize,
    /// The part of each row that the last run used.
    span: Span,
}

impl Engine {
    /// Working space for one thread. The prover has none.
    pub fn successors(&self) -> Option<Successors> {
        let Evaluator::Circuits(circuits) = &self.evaluator else { return None };
        Some(Successors {
            rows: vec![Row::NONE; circuits.row_count()],
            states: vec![[Row::NONE; 64]; circuits.layout.state().len().div_ceil(64)],
            lanes: 0,
            span: Span::Whole,
            circuits: circuits.clone(),
        })
    }
}

impl Successors {
    /// The instruction set that the circuit runs on.
    pub fn isa(&self) -> Isa {
        self.circuits.backend.isa()
    }

    /// How many transitions are waiting for [`Self::run`].
    pub fn waiting(&self) -> usize {
        self.lanes
    }

    /// Forgets the transitions that are waiting.
    pub fn clear(&mut self) {
        self.lanes = 0;
    }

    /// Puts a transition in the next lane, of which there must be one.
    #[inline]
    pub fn push(&mut self, Transition { state, joint_move }: Transition) {
        assert!(self.lanes < LANES, "a pass has at most {LANES} lanes");
        let does = self.circuits.layout.all_does();
        if self.lanes == 0 {
            self.rows[does.clone()].fill(Row::NONE);
            self.rows[MOVING.index()] = Row::NONE;
        }
        let (bit, place) = place_of(self.lanes);
        self.lanes += 1;
        for (block, &word) in self.states.iter_mut().zip(state) {
            block[bit].0[place] = word;
        }
        self.rows[MOVING.index()].0[place] |= u64::from(joint_move.is_some()) << bit;
        for action in joint_move.unwrap_or_default() {
            self.rows[does.start + action.index()].0[place] |= 1 << bit;
        }
    }

    /// Makes the waiting transitions, and says how many there were.
    pub fn run(&mut self) -> usize {
        let lanes = std::mem::take(&mut self.lanes);
        self.span = Span::of(lanes);
        let Circuits { layout, general, backend, .. } = &*self.circuits;
        let rows = &mut self.rows[..];
        for (block, rows) in self.states.iter_mut().zip(rows[layout.state()].chunks_mut(64)) {
            transpose(backend.isa(), block, self.span);
            rows.copy_from_slice(&block[..rows.len()]);
        }
        rows[ACTIVE.index()] = first_lanes(lanes);
        general.advance.run_on(0, rows, self.span);
        general.view.run_on(0, rows, self.span);
        if (first_lanes(lanes) & !rows[MOVING.index()]).any() {
            general.view.run_on(1, rows, self.span);
        }
        lanes
    }

    /// The positions that the last run reached, as a row for each fluent.
    pub fn state(&self) -> &[Row] {
        &self.rows[self.circuits.layout.state()]
    }

    /// The moves that are legal there, as a row for each action.
    pub fn legal(&self) -> &[Row] {
        let Circuits { layout, ground, .. } = &*self.circuits;
        &self.rows[layout.legal(ground.roles()[0], ground.actions().len())]
    }

    /// Packs up to 64 such rows into a word for each of the last run's lanes.
    #[inline]
    pub fn pack<'w>(&self, rows: &[Row], words: impl Iterator<Item = &'w mut u64>) {
        let mut block: Block = std::array::from_fn(|row| *rows.get(row).unwrap_or(&Row::NONE));
        transpose(self.isa(), &mut block, self.span);
        for (lane, word) in words.enumerate() {
            let (row, place) = place_of(lane);
            *word = block[row].0[place];
        }
    }

    /// Whether the game is over in a lane of the last run.
    #[inline]
    pub fn is_terminal(&self, lane: usize) -> bool {
        bit(&self.rows[MOVING.index()], lane) == 0
    }

    /// The role's score in such a lane, which must be terminal.
    #[inline]
    pub fn goal(&self, lane: usize, role: Role) -> u8 {
        let rows = &self.rows[self.circuits.layout.goal(role)];
        rows.iter().rev().fold(0, |goal, row| 2 * goal + bit(row, lane))
    }
}

/// The row of a block, and the word of that row, that hold a lane's word. After a transposition
/// they are the bit and the word of every row that belong to the lane.
#[inline(always)]
fn place_of(lane: usize) -> (usize, usize) {
    const WORDS: usize = LANES / 64;
    (word_of_lane(lane) / WORDS % 64, word_of_lane(lane) % WORDS)
}

#[inline(always)]
fn bit(row: &Row, lane: usize) -> u8 {
    let (bit, place) = place_of(lane);
    (row.0[place] >> bit & 1) as u8
}
