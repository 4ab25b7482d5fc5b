//! What kind of game this is: whether roles take turns, and whether their scores have one sum.

use hashbrown::HashSet;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::batch::{MAX_PLAYOUT_STEPS, Transition};
use super::domain::{Action, Role};
use super::engine::Engine;
use super::reasoner::ReasonError;
use super::simulator::Simulator;
use crate::support::Limits;

/// Whether a property holds of a game, and how that is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Verdict {
    pub holds: bool,
    /// If not, it only held in every state that was looked at.
    pub proved: bool,
}

/// What has been seen of a game. The chance role counts neither as a mover nor as a scorer.
#[derive(Clone, Debug)]
pub struct Survey {
    players: Vec<Role>,
    saw_simultaneous: bool,
    circuit_takes_turns: bool,
    sums: HashSet<u32>,
    /// The number of reachable states, if all were visited.
    pub state_count: Option<usize>,
    /// The lengths of the random playouts that ended.
    pub lengths: Vec<usize>,
    /// The last state of each, packed.
    pub final_states: Vec<Vec<u64>>,
    /// Playouts that were given up as endless.
    pub endless: usize,
}

impl Survey {
    pub fn new(engine: &Engine, chance_role: Option<Role>) -> Self {
        let players: Vec<_> =
            engine.roles().iter().copied().filter(|&role| Some(role) != chance_role).collect();
        let bounds = engine.circuits().and_then(|circuits| circuits.move_bounds());
        let takes_turns =
            |moves: &Vec<usize>| players.iter().filter(|role| moves[role.index()] > 1).count() < 2;
        Self {
            circuit_takes_turns: bounds.is_some_and(|phases| phases.iter().all(takes_turns)),
            players,
            saw_simultaneous: false,
            sums: HashSet::new(),
            state_count: None,
            lengths: Vec::new(),
            final_states: Vec::new(),
            endless: 0,
        }
    }

    /// At most one player has a choice in any state.
    pub fn turn_taking(&self) -> Verdict {
        let is_shown =
            self.state_count.is_some() || self.circuit_takes_turns || self.players.len() < 2;
        Verdict { holds: !self.saw_simultaneous, proved: self.saw_simultaneous || is_shown }
    }

    /// The players' scores have the same sum in every terminal state.
    pub fn constant_sum(&self) -> Verdict {
        Verdict {
            holds: self.sums.len() < 2,
            proved: self.sums.len() > 1 || self.state_count.is_some(),
        }
    }

    fn note(&mut self, simulator: &Simulator, slot: usize) {
        if simulator.is_terminal(slot) {
            self.sums.insert(
                self.players.iter().map(|&role| u32::from(simulator.goal(slot, role))).sum(),
            );
        } else {
            let moves = self.players.iter().map(|&role| simulator.legal(slot, role).len());
            self.saw_simultaneous |= moves.filter(|&count| count > 1).count() > 1;
        }
    }

    /// Follows one batch of random playouts. What was seen before an error is kept.
    pub fn sample(
        &mut self,
        engine: &Engine,
        seed: u64,
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        let (mut simulator, mut rng) =
            (engine.simulator(seed), Xoshiro256PlusPlus::seed_from_u64(seed));
        let start = Step { state: engine.pack(&engine.rules.initial_state), joint_move: None };
        let mut steps = vec![start; simulator.slots()];
        for length in 0..MAX_PLAYOUT_STEPS {
            expand(&mut simulator, &steps, limits)?;
            let slots = std::mem::take(&mut steps).len();
            for slot in 0..slots {
                self.note(&simulator, slot);
                let state = simulator.state(slot).to_vec();
                if simulator.is_terminal(slot) {
                    self.lengths.push(length);
                    self.final_states.push(state);
                } else {
                    let draw = |&role| simulator.legal(slot, role).choose(&mut rng).copied();
                    steps.push(Step {
                        state,
                        joint_move: engine.roles().iter().map(draw).collect(),
                    });
                }
            }
            if steps.is_empty() {
                break;
            }
        }
        self.endless += steps.len();
        Ok(())
    }
}

#[derive(Clone)]
struct Step {
    state: Vec<u64>,
    joint_move: Option<Vec<Action>>,
}

fn expand(simulator: &mut Simulator, steps: &[Step], limits: &Limits) -> Result<(), ReasonError> {
    limits.check()?;
    let transitions = steps
        .iter()
        .map(|step| Transition { state: &step.state, joint_move: step.joint_move.as_deref() });
    simulator.expand(&transitions.collect::<Vec<_>>(), limits)
}
