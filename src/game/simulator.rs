//! Steps and plays out a batch of positions at once, on whichever engine a game has.

use std::sync::Arc;

use super::batch::{GOAL_BITS, LANES_A_SLOT, PlayoutResults, SLOTS, SlotStates, Transition};
use super::domain::{Action, Role};
use super::engine::{Engine, Evaluator};
use super::prover_batch::ProverBatch;
use super::reasoner::ReasonError;
use super::sliced::{Circuits, Lanes, Policy};
use crate::circuit::Row;
use crate::support::Limits;

enum Batch {
    Sliced(Arc<Circuits>, Box<Lanes>),
    Prover(Box<ProverBatch>),
}

/// [`Self::expand`] fills its slots with positions; they can then be read, and played out any
/// number of times. After an error, expand again before reading.
pub struct Simulator {
    batch: Batch,
    positions: SlotStates,
    outcomes: PlayoutResults,
}

impl Engine {
    /// Working space for one thread. The same seed gives the same playouts.
    pub fn simulator(&self, seed: u64) -> Simulator {
        Simulator::new(self, seed)
    }
}

impl Simulator {
    fn new(engine: &Engine, seed: u64) -> Self {
        let batch = match &engine.evaluator {
            Evaluator::Circuits(circuits) => {
                Batch::Sliced(circuits.clone(), Box::new(Lanes::new(circuits, seed)))
            }
            Evaluator::Prover(actions) => {
                Batch::Prover(Box::new(ProverBatch::new(&engine.rules, actions, seed)))
            }
        };
        let roles = engine.roles().len();
        Self { batch, positions: SlotStates::new(roles), outcomes: PlayoutResults::new(roles) }
    }

    /// How many positions this engine handles for the cost of one. Any engine takes up to
    /// [`SLOTS`].
    pub fn slots(&self) -> usize {
        if matches!(self.batch, Batch::Sliced(..)) { SLOTS } else { 1 }
    }

    /// The independent playouts that a slot gets.
    pub fn playouts_a_slot(&self) -> usize {
        if matches!(self.batch, Batch::Sliced(..)) { LANES_A_SLOT } else { 1 }
    }

    /// Puts in slot `i` the state of transition `i`, after its joint move if it has one.
    /// Only the prover checks `limits`, since a circuit takes microseconds.
    pub fn expand(
        &mut self,
        transitions: &[Transition],
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        assert!(transitions.len() <= SLOTS, "a batch has at most {SLOTS} slots");
        match &mut self.batch {
            Batch::Sliced(circuits, lanes) => {
                lanes.expand(circuits, transitions, &mut self.positions)
            }
            Batch::Prover(prover) => {
                prover.set_limits(limits);
                prover.expand(transitions, &mut self.positions)?;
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
        match &mut self.batch {
            Batch::Sliced(circuits, lanes) => {
                Ok(lanes.play_out(circuits, &mut self.outcomes, limits)?)
            }
            Batch::Prover(prover) => {
                prover.set_limits(limits);
                prover.play_out(&self.positions, &mut self.outcomes, limits)
            }
        }
    }

    /// As [`Self::play_out`], steered by a policy. The prover ignores it.
    pub fn play_out_with(
        &mut self,
        policy: &mut impl Policy,
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        match &mut self.batch {
            Batch::Sliced(circuits, lanes) => {
                Ok(lanes.play_out_with(circuits, policy, &mut self.outcomes, limits)?)
            }
            Batch::Prover(_) => self.play_out(limits),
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
