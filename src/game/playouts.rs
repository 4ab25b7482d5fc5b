//! Plays uniform random playouts from the initial state for a while, and adds up how they went.

use std::time::{Duration, Instant};

use super::ReasonError;
use super::batch::{LANES_A_SLOT, Transition};
use super::engine::Engine;
use super::simulator::Simulator;
use crate::circuit::Row;
use crate::support::Limits;

/// A batch of a small game takes little longer than reading the clock.
const BETWEEN_READINGS: Duration = Duration::from_micros(200);

/// Sums over a number of playouts.
pub struct PlayoutTotals {
    pub playouts: u64,
    pub steps: f64,
    /// By role.
    pub goals: Vec<f64>,
}

impl PlayoutTotals {
    /// Plays whole batches until `time` has passed: at least one.
    pub fn measure(engine: &Engine, seed: u64, time: Duration) -> Result<Self, ReasonError> {
        let (started, limits) = (Instant::now(), Limits::none());
        let (mut simulator, state) =
            (engine.simulator(seed), engine.pack(&engine.rules.initial_state));
        simulator.expand(
            &vec![Transition { state: &state, joint_move: None }; simulator.slots()],
            &limits,
        )?;
        let mut totals = Self { playouts: 0, steps: 0.0, goals: vec![0.0; engine.roles().len()] };
        let isa = engine.isa();
        let mut batches = 1;
        loop {
            let before = started.elapsed();
            for _ in 0..batches {
                simulator.play_out(&limits)?;
                isa.run(
                    #[inline(always)]
                    || totals.add(engine, &simulator),
                );
            }
            match started.elapsed() {
                now if now >= time => return Ok(totals),
                now if now - before < BETWEEN_READINGS => batches *= 2,
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, engine: &Engine, simulator: &Simulator) {
        let playouts_a_lane = simulator.playouts_a_slot() as f64 / LANES_A_SLOT as f64;
        self.playouts += (simulator.slots() * simulator.playouts_a_slot()) as u64;
        let mut steps = 0;
        for row in simulator.steps() {
            steps += row.count();
        }
        self.steps += f64::from(steps) * playouts_a_lane;
        for (&role, total) in engine.roles().iter().zip(&mut self.goals) {
            let mut sum = 0;
            for (bit, &row) in simulator.final_goals(role).iter().enumerate() {
                sum += Row::count(row) << bit;
            }
            *total += f64::from(sum) * playouts_a_lane;
        }
    }
}
