//! Random runs of a step, 64 at a time, from which its packing and its phases are guessed.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::transition::{Transition, Valuation};
use crate::support::{Interrupted, Limits, set_bits};

/// Sampling stops when this many runs have ended...
const RUNS: u32 = 256;
/// ...or after a number of steps in this range, which is smaller for a larger circuit.
const STEPS: (usize, usize) = (48, 256);
const GATE_EVALUATIONS: usize = 1 << 21;

/// One step of 64 runs. Each word has a bit for each run.
pub struct Sample {
    /// By variable.
    pub state: Vec<u64>,
    /// By member.
    pub allowed: Vec<u64>,
    /// The runs that have not ended. The others start again in the next sample.
    pub running: u64,
}

pub struct Sampler<'a> {
    transition: &'a Transition,
    valuation: Valuation<'a, u64>,
    pub random: Random,
}

impl<'a> Sampler<'a> {
    pub fn new(transition: &'a Transition) -> Self {
        Self { transition, valuation: transition.valuation(&[]), random: Random::seed_from_u64(0) }
    }

    /// Successive steps of runs from `start`.
    pub fn runs(&mut self, start: &[bool], limits: &Limits) -> Result<Vec<Sample>, Interrupted> {
        let gates = self.transition.view_gates.len() + self.transition.next_gates.len();
        let steps = (GATE_EVALUATIONS / gates.max(1)).clamp(STEPS.0, STEPS.1);
        let start: Vec<u64> = start.iter().map(|&holds| if holds { u64::MAX } else { 0 }).collect();
        let (mut samples, mut state, mut ended) = (Vec::new(), start.clone(), 0);
        while samples.len() < steps && ended < RUNS {
            limits.check()?;
            let (sample, next) = self.step(state);
            let running = sample.running;
            state = next.iter().zip(&start).map(|(n, s)| n & running | s & !running).collect();
            ended += running.count_zeros();
            samples.push(sample);
        }
        Ok(samples)
    }

    /// Makes random choices in each of 64 states, and gives the states that follow.
    pub fn step(&mut self, state: Vec<u64>) -> (Sample, Vec<u64>) {
        let Self { transition, valuation, random } = self;
        valuation.set_state(&state);
        valuation.view(&mut ());
        let running = !valuation.get(transition.ended);
        let allowed: Vec<u64> =
            (0..transition.members.len()).map(|m| valuation.allows(m) & running).collect();
        let mut chosen = vec![0; allowed.len()];
        for choice in &transition.choices {
            // Each run takes the allowed member that draws the highest number.
            let mut best = [None; 64];
            for member in choice.members.clone() {
                for run in set_bits(allowed[member]) {
                    best[run] = best[run].max(Some((random.random::<u32>(), member)));
                }
            }
            for (run, best) in best.into_iter().enumerate() {
                best.into_iter().for_each(|(_, member)| chosen[member] |= 1 << run);
            }
        }
        chosen.into_iter().enumerate().for_each(|(member, runs)| valuation.choose(member, runs));
        (Sample { state, allowed, running }, valuation.next_state(&mut ()))
    }
}
