//! What kind of game this is: whether roles take turns, and whether their scores have one sum.

use hashbrown::HashSet;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::ReasonError;
use super::batch::{MAX_PLAYOUT_STEPS, SLOTS, Transition};
use super::domain::{Action, Role};
use super::engine::Engine;
use super::rules::Game;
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

    /// Minimax gives the true value: there is one player, or two take turns for a constant sum.
    pub fn is_minimax(&self) -> Verdict {
        let (turns, sum) = (self.turn_taking(), self.constant_sum());
        match self.players.len() {
            2 if turns.holds && sum.holds => {
                Verdict { holds: true, proved: turns.proved && sum.proved }
            }
            players => Verdict { holds: players < 2, proved: true },
        }
    }

    /// What is wrong with how the sampled playouts ended, from the `first` of them on.
    pub fn flaws(
        &self,
        game: &Game,
        engine: &Engine,
        first: usize,
        limits: &Limits,
    ) -> Result<Vec<String>, ReasonError> {
        let mut reasoner = game.reasoner();
        reasoner.set_limits(limits.clone());
        let mut flaws = Vec::new();
        if self.endless > 0 {
            flaws.push(format!("random play can go on for over {MAX_PLAYOUT_STEPS} steps, where search scores it as it stands"));
        }
        for state in self.final_states[first..].iter().map(|words| engine.unpack(words)) {
            if !reasoner.is_terminal(&state)? {
                flaws.push(
                    "some role can be left without a legal move, which is taken as the end".into(),
                );
                continue;
            }
            for &role in &self.players {
                let name = game.role_name(role);
                match reasoner.goal_values(&state, role)?.len() {
                    0 => flaws
                        .push(format!("{name} has no goal in some terminal states, and scores 0")),
                    1 => {}
                    _ => flaws.push(format!(
                        "{name} has several goals in some terminal states, and scores the lowest"
                    )),
                }
            }
        }
        Ok(flaws)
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

    /// Visits every reachable state, which proves the verdicts, unless that takes over `max_steps`.
    pub fn exhaust(
        &mut self,
        engine: &Engine,
        max_steps: usize,
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        let mut simulator = engine.simulator(0);
        let mut pending =
            vec![Step { state: engine.pack(&engine.rules.initial_state), joint_move: None }];
        let (mut seen, mut steps) = (HashSet::new(), 0usize);
        while !pending.is_empty() {
            let batch = pending.split_off(pending.len().saturating_sub(SLOTS));
            expand(&mut simulator, &batch, limits)?;
            for slot in (0..batch.len()).filter(|&slot| seen.insert(simulator.state(slot).to_vec()))
            {
                self.note(&simulator, slot);
                if simulator.is_terminal(slot) {
                    continue;
                }
                let legal: Vec<_> =
                    engine.roles().iter().map(|&role| simulator.legal(slot, role)).collect();
                let count =
                    legal.iter().fold(1usize, |count, moves| count.saturating_mul(moves.len()));
                steps = steps.saturating_add(count);
                if steps > max_steps {
                    return Ok(());
                }
                let step = |number| Step {
                    state: simulator.state(slot).to_vec(),
                    joint_move: Some(nth_joint_move(&legal, number)),
                };
                pending.extend((0..count).map(step));
            }
        }
        self.state_count = Some(seen.len());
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

fn nth_joint_move(legal: &[&[Action]], mut number: usize) -> Vec<Action> {
    let take = |moves: &&[Action]| {
        let action = moves[number % moves.len()];
        number /= moves.len();
        action
    };
    legal.iter().map(take).collect()
}
