//! Uniform random playouts from a state, in batches, and sums of how they went.

use std::fmt;
use std::ops::AddAssign;

use super::batch::{LANES_A_SLOT, Transition};
use super::domain::{Role, State};
use super::engine::Engine;
use super::reasoner::ReasonError;
use super::simulator::Simulator;
use crate::circuit::Row;
use crate::support::Limits;

/// Plays random matches to their end, hundreds at a time. [`Game::playouts`](super::Game::playouts)
/// makes one.
///
/// Every role picks uniformly among its legal moves. A playout that has not ended after 10,000
/// steps is scored where it stands.
pub struct Playouts {
    engine: Engine,
    simulator: Simulator,
}

/// Sums over one or more playouts.
#[derive(Clone, Debug, PartialEq)]
pub struct PlayoutTotals {
    count: u64,
    steps: u64,
    /// The sum of each role's goals.
    goals: Vec<u64>,
}

impl Playouts {
    pub(crate) fn new(engine: Engine, seed: u64) -> Self {
        Self { simulator: engine.simulator(seed), engine }
    }

    /// Whether the rules run as a circuit. If not, playouts are thousands of times slower.
    pub fn is_compiled(&self) -> bool {
        self.engine.is_circuit()
    }

    /// Plays whole batches from the state, until there are at least `count` playouts.
    ///
    /// If the limits end the work sooner, this gives the batches that were finished, and fails only
    /// if there are none. So `u64::MAX` with a deadline plays as many as there is time for.
    pub fn run(
        &mut self,
        state: &State,
        count: u64,
        limits: &Limits,
    ) -> Result<PlayoutTotals, ReasonError> {
        let Self { engine, simulator } = self;
        let state = engine.pack(state);
        let start = Transition { state: &state, joint_move: None };
        simulator.expand(&vec![start; simulator.slots()], limits)?;
        let mut totals = PlayoutTotals { count: 0, steps: 0, goals: vec![0; engine.roles().len()] };
        let isa = engine.isa();
        while totals.count < count.max(1) {
            match simulator.play_out(limits) {
                Ok(()) => isa.run(
                    #[inline(always)]
                    || totals.add_batch(engine.roles(), simulator),
                ),
                Err(ReasonError::Interrupted(_)) if totals.count > 0 => break,
                Err(error) => return Err(error),
            }
        }
        // The prover writes the result of its one playout to every lane of the slot.
        let lanes_a_playout = (LANES_A_SLOT / simulator.playouts_a_slot()) as u64;
        totals.goals.iter_mut().chain([&mut totals.steps]).for_each(|sum| *sum /= lanes_a_playout);
        Ok(totals)
    }
}

impl fmt::Debug for Playouts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Playouts").field("is_compiled", &self.is_compiled()).finish_non_exhaustive()
    }
}

impl PlayoutTotals {
    /// How many playouts were played.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The mean number of joint moves in a playout.
    pub fn mean_length(&self) -> f64 {
        self.steps as f64 / self.count as f64
    }

    /// The role's mean goal at the end, from 0 to 100.
    pub fn mean_goal(&self, role: Role) -> f64 {
        self.goals[role.index()] as f64 / self.count as f64
    }

    /// The loops are plain ones, so that they are inlined and use the caller's instruction set.
    #[inline(always)]
    fn add_batch(&mut self, roles: &[Role], simulator: &Simulator) {
        self.count += (simulator.slots() * simulator.playouts_a_slot()) as u64;
        let mut steps = 0;
        for row in simulator.steps() {
            steps += row.count();
        }
        self.steps += u64::from(steps);
        for (&role, total) in roles.iter().zip(&mut self.goals) {
            let mut sum = 0;
            for (bit, &row) in simulator.final_goals(role).iter().enumerate() {
                sum += Row::count(row) << bit;
            }
            *total += u64::from(sum);
        }
    }
}

/// Pools the playouts of one game, such as those of several threads.
impl AddAssign for PlayoutTotals {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.steps += other.steps;
        self.goals.iter_mut().zip(other.goals).for_each(|(own, other)| *own += other);
    }
}
