//! Steps and plays out a batch of positions at once, on whichever engine a game has.

use std::sync::Arc;

use super::ReasonError;
use super::batch::{GOAL_BITS, LANES_A_SLOT, Outcomes, Positions, SLOTS, Transition};
use super::domain::{Action, Role};
use super::engine::{Engine, Means};
use super::proving::Proving;
use super::sliced::{Circuits, Lanes, Policy};
use crate::circuit::Row;
use crate::support::Limits;

enum Worker {
    Sliced(Arc<Circuits>, Box<Lanes>),
    Proving(Box<Proving>),
}

/// [`Self::expand`] fills its slots with positions; they can then be read, and played out any
/// number of times. After an error, expand again before reading.
pub struct Simulator {
    worker: Worker,
    positions: Positions,
    outcomes: Outcomes,
}

impl Simulator {
    pub(super) fn new(engine: &Engine, seed: u64) -> Self {
        let worker = match &engine.means {
            Means::Circuits(circuits) => {
                Worker::Sliced(circuits.clone(), Box::new(Lanes::new(circuits, seed)))
            }
            Means::Prover(actions) => {
                Worker::Proving(Box::new(Proving::new(&engine.rules, actions, seed)))
            }
        };
        let roles = engine.roles().len();
        Self { worker, positions: Positions::new(roles), outcomes: Outcomes::new(roles) }
    }

    /// How many positions cost no more than one. Any engine takes up to [`SLOTS`].
    pub fn slots(&self) -> usize {
        if matches!(self.worker, Worker::Sliced(..)) { SLOTS } else { 1 }
    }

    /// The independent playouts that a slot gets.
    pub fn playouts_a_slot(&self) -> usize {
        if matches!(self.worker, Worker::Sliced(..)) { LANES_A_SLOT } else { 1 }
    }

    /// Puts in slot `i` the state of transition `i`, after its joint move if it has one.
    /// A circuit takes too short a time to look at `limits`.
    pub fn expand(
        &mut self,
        transitions: &[Transition],
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        assert!(transitions.len() <= SLOTS, "a batch has at most {SLOTS} slots");
        match &mut self.worker {
            Worker::Sliced(circuits, lanes) => {
                lanes.expand(circuits, transitions, &mut self.positions)
            }
            Worker::Proving(proving) => {
                proving.set_limits(limits);
                proving.expand(transitions, &mut self.positions)?;
            }
        }
        Ok(())
    }

    /// The packed state.
    #[inline]
    pub fn state(&self, slot: usize) -> &[u64] {
        self.positions.state(slot)
    }

    /// Whether the state is terminal or, by a flaw of the rules, leaves some role no legal move.
    #[inline]
    pub fn is_terminal(&self, slot: usize) -> bool {
        self.positions.ended.bytes()[slot] != 0
    }

    /// In the order of [`Reasoner::legal_moves`](super::Reasoner::legal_moves).
    #[inline]
    pub fn legal(&self, slot: usize, role: Role) -> &[Action] {
        self.positions.legal(slot, role)
    }

    /// The role's score in the state, whether it is terminal or not.
    #[inline]
    pub fn goal(&self, slot: usize, role: Role) -> u8 {
        self.positions
            .goals
            .of(role)
            .iter()
            .rev()
            .fold(0, |goal, row| 2 * goal + (row.bytes()[slot] & 1))
    }

    /// Plays uniformly at random from every slot to the end of the game.
    pub fn play_out(&mut self, limits: &Limits) -> Result<(), ReasonError> {
        match &mut self.worker {
            Worker::Sliced(circuits, lanes) => {
                Ok(lanes.play_out(circuits, &mut self.outcomes, limits)?)
            }
            Worker::Proving(proving) => {
                proving.set_limits(limits);
                proving.play_out(&self.positions, &mut self.outcomes, limits)
            }
        }
    }

    /// As [`Self::play_out`], steered by a policy. The prover ignores it.
    pub fn play_out_with(
        &mut self,
        policy: &mut impl Policy,
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        match &mut self.worker {
            Worker::Sliced(circuits, lanes) => {
                Ok(lanes.play_out_with(circuits, policy, &mut self.outcomes, limits)?)
            }
            Worker::Proving(_) => self.play_out(limits),
        }
    }

    /// The role's score at the end of each lane's playout, in binary, least significant bit first.
    #[inline(always)]
    pub fn final_goals(&self, role: Role) -> &[Row; GOAL_BITS] {
        self.outcomes.goals.of(role)
    }

    /// The lanes that moved, step by step. A lane can wait a step for others to reach its phase.
    #[inline(always)]
    pub fn steps(&self) -> &[Row] {
        &self.outcomes.steps
    }

    /// The role's mean score, from 0 to 100, over the slot's playouts.
    #[inline]
    pub fn mean_goal(&self, slot: usize, role: Role) -> f32 {
        let bits = self.final_goals(role).iter().enumerate();
        bits.map(|(bit, row)| row.bytes()[slot].count_ones() << bit).sum::<u32>() as f32
            / LANES_A_SLOT as f32
    }
}
