//! Looks at the states of a game: those of some random playouts, or all that can be reached.

use hashbrown::HashSet;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::game::batch::{MAX_PLAYOUT_STEPS, SLOTS, Transition};
use crate::game::domain::{Action, Role};
use crate::game::engine::Engine;
use crate::game::reasoner::{ReasonError, Reasoner};
use crate::game::simulator::Simulator;
use crate::support::Limits;

const MAX_BATCHES: usize = 16;
/// A large circuit gets fewer batches: together, their steps cost about this many instructions.
const SAMPLING_OPERATIONS: usize = 400_000;
/// Visiting all states is given up after this many steps, which is enough for tic-tac-toe with chance.
const MAX_STEPS_VISITED: usize = 500_000;
/// On a large circuit it is given up sooner: its steps cost at most this many instructions.
const VISITING_OPERATIONS: usize = 2_000_000_000;
/// If this many playouts all end in different states, there are far too many states to visit.
const MANY_FINAL_STATES: usize = 512;
const MAX_STEPS_KEPT: usize = 4096;

/// A packed state.
pub(super) type Words = Vec<u64>;

/// What has been seen of a game. The chance role counts neither as a mover nor as a scorer.
pub struct Survey<'a> {
    engine: &'a Engine,
    players: Vec<Role>,
    pub(super) saw_simultaneous_choices: bool,
    /// The sums of the players' goals, wherever the game ended.
    pub(super) sums: HashSet<u32>,
    /// The states before and after the first steps that were sampled.
    pub(super) steps: Vec<[Words; 2]>,
    /// The number of reachable states, if all were visited.
    pub state_count: Option<usize>,
    /// The lengths of the random playouts that ended.
    pub lengths: Vec<usize>,
    final_states: Vec<Words>,
    saw_endless_playout: bool,
}

/// A [`Transition`] that is waiting for a slot.
#[derive(Clone)]
struct QueuedTransition {
    state: Words,
    joint_move: Option<Vec<Action>>,
}

impl<'a> Survey<'a> {
    pub fn new(engine: &'a Engine, chance_role: Option<Role>) -> Self {
        let players = engine.roles().iter().copied().filter(|&role| Some(role) != chance_role);
        Self {
            engine,
            players: players.collect(),
            saw_simultaneous_choices: false,
            sums: HashSet::new(),
            steps: Vec::new(),
            state_count: None,
            lengths: Vec::new(),
            final_states: Vec::new(),
            saw_endless_playout: false,
        }
    }

    pub(super) fn players(&self) -> &[Role] {
        &self.players
    }

    pub(super) fn initial_state(&self) -> Words {
        self.engine.pack(&self.engine.rules.initial_state)
    }

    /// The sum of the players' goals, if exactly one has been seen.
    pub(super) fn only_sum(&self) -> Option<u32> {
        self.sums.iter().copied().next().filter(|_| self.sums.len() == 1)
    }

    /// Follows some batches of random playouts. What was seen before an error is kept.
    pub fn sample(&mut self, seed: u64, limits: &Limits) -> Result<(), ReasonError> {
        let mut simulator = self.engine.simulator(seed);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        for _ in 0..(SAMPLING_OPERATIONS / self.operations()).clamp(1, MAX_BATCHES) {
            self.sample_batch(&mut simulator, &mut rng, limits)?;
            if self.saw_endless_playout {
                break;
            }
        }
        Ok(())
    }

    fn sample_batch(
        &mut self,
        simulator: &mut Simulator,
        rng: &mut Xoshiro256PlusPlus,
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        let start = QueuedTransition { state: self.initial_state(), joint_move: None };
        let mut batch = vec![start; simulator.slots()];
        for length in 0..MAX_PLAYOUT_STEPS {
            expand(simulator, &batch, limits)?;
            for (slot, before) in std::mem::take(&mut batch).into_iter().enumerate() {
                self.note(simulator, slot);
                let state = simulator.state(slot).to_vec();
                if self.steps.len() < MAX_STEPS_KEPT {
                    self.steps.push([before.state, state.clone()]);
                }
                if simulator.is_terminal(slot) {
                    self.lengths.push(length);
                    self.final_states.push(state);
                } else {
                    let draw = |&role| simulator.legal(slot, role).choose(rng).copied();
                    let joint_move = self.engine.roles().iter().map(draw).collect();
                    batch.push(QueuedTransition { state, joint_move });
                }
            }
            if batch.is_empty() {
                return Ok(());
            }
        }
        self.saw_endless_playout = true;
        Ok(())
    }

    /// Visits every reachable state and sets `state_count`, unless there are too many.
    pub fn visit_all_states(&mut self, limits: &Limits) -> Result<(), ReasonError> {
        let ends = self.final_states.iter().collect::<HashSet<_>>().len();
        if ends == self.final_states.len() && ends >= MANY_FINAL_STATES {
            return Ok(());
        }
        let mut steps_left = MAX_STEPS_VISITED.min(VISITING_OPERATIONS / self.operations());
        let (mut simulator, roles) = (self.engine.simulator(0), self.engine.roles());
        let mut pending = vec![QueuedTransition { state: self.initial_state(), joint_move: None }];
        let mut seen = HashSet::<Words>::new();
        while !pending.is_empty() {
            let batch = pending.split_off(pending.len().saturating_sub(SLOTS));
            expand(&mut simulator, &batch, limits)?;
            for slot in 0..batch.len() {
                let state = simulator.state(slot);
                if seen.contains(state) {
                    continue;
                }
                seen.insert(state.to_vec());
                self.note(&simulator, slot);
                if simulator.is_terminal(slot) {
                    continue;
                }
                let legal: Vec<_> = roles.iter().map(|&role| simulator.legal(slot, role)).collect();
                let count = legal.iter().map(|moves| moves.len()).fold(1, usize::saturating_mul);
                let Some(left) = steps_left.checked_sub(count) else { return Ok(()) };
                steps_left = left;
                pending.extend((0..count).map(|number| QueuedTransition {
                    state: state.to_vec(),
                    joint_move: Some(nth_joint_move(&legal, number)),
                }));
            }
        }
        self.state_count = Some(seen.len());
        Ok(())
    }

    /// Adds to `flaws` what is wrong with how the sampled playouts ended, once each.
    pub fn find_flaws(&self, flaws: &mut Vec<String>, limits: &Limits) -> Result<(), ReasonError> {
        let mut reasoner = Reasoner::new(self.engine.rules.clone());
        reasoner.set_limits(limits.clone());
        let mut add = |flaw: String| {
            if !flaws.contains(&flaw) {
                flaws.push(flaw);
            }
        };
        if self.saw_endless_playout {
            add(format!(
                "random play can go on for over {MAX_PLAYOUT_STEPS} steps, where search scores it as it stands"
            ));
        }
        for state in self.final_states.iter().map(|words| self.engine.unpack(words)) {
            limits.check()?;
            if !reasoner.is_terminal(&state)? {
                add("some role can be left without a legal move, which is taken as the end".into());
                continue;
            }
            for &role in &self.players {
                let flaw = match reasoner.goal_values(&state, role)?.len() {
                    0 => "has no goal in some terminal states, and scores 0",
                    1 => continue,
                    _ => "has several goals in some terminal states, and scores the lowest",
                };
                add(format!("{} {flaw}", self.engine.rules.role_name(role)));
            }
        }
        Ok(())
    }

    /// The instructions that a step takes on a circuit, or 1 on the prover.
    fn operations(&self) -> usize {
        self.engine.operations().into_iter().fold(1, usize::max)
    }

    fn note(&mut self, simulator: &Simulator, slot: usize) {
        if simulator.is_terminal(slot) {
            let goals = self.players.iter().map(|&role| u32::from(simulator.goal(slot, role)));
            self.sums.insert(goals.sum());
        } else {
            let choosers = self.players.iter().filter(|&&r| simulator.legal(slot, r).len() > 1);
            self.saw_simultaneous_choices |= choosers.count() > 1;
        }
    }
}

fn expand(
    simulator: &mut Simulator,
    batch: &[QueuedTransition],
    limits: &Limits,
) -> Result<(), ReasonError> {
    limits.check()?;
    let transitions = batch
        .iter()
        .map(|own| Transition { state: &own.state, joint_move: own.joint_move.as_deref() });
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
