//! Forecasts what the oracle would need to solve a position.
//!
//! The size of the remaining game tree is estimated from random walks (Knuth, "Estimating the
//! Efficiency of Backtrack Programs"). Pruning and transpositions leave the solver a power of that
//! size, times a factor that depends on the game and is learnt from the attempts made.

use std::collections::HashSet;
use std::time::Duration;

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::meter::Meter;
use crate::game::{Action, Engine, Role, SLOTS, Simulator, State, Transition};
use crate::support::Limits;

const WALKS: usize = 32;
/// The solver's nodes grow as this power of the tree's size.
const POWER: f64 = 0.42;
/// The logarithm of the factor, before any attempt.
const FIRST_LOG_FACTOR: f64 = 2.0;
/// The solver's nodes a second, before any attempt.
const FIRST_SPEED: f64 = 1e6;
/// A walk is given up at this many steps.
const LONGEST_WALK: u32 = 1000;

/// What random walks say of the rest of the game.
#[derive(Clone, Copy, Debug)]
pub struct TreeEstimate {
    /// The logarithm of the number of ways to play it.
    log_size: f64,
    /// The steps of the longest walk.
    pub longest: u32,
}

struct Walk {
    state: Vec<u64>,
    joint_move: Option<Vec<Action>>,
    /// Chance's moves in `state`, which are not yet counted in `log_size`.
    chance_moves: Vec<Action>,
    log_size: f64,
}

pub struct CostModel {
    engine: Engine,
    chance_role: Option<Role>,
    simulator: Simulator,
    rng: Xoshiro256PlusPlus,
    log_factor: f64,
    /// The nodes and the time of all attempts, with an imagined short one at the first speed.
    nodes: f64,
    seconds: f64,
}

impl CostModel {
    pub fn new(engine: &Engine, chance_role: Option<Role>) -> Self {
        const IMAGINED_SECONDS: f64 = 0.01;
        Self {
            engine: engine.clone(),
            chance_role,
            simulator: engine.simulator(0),
            rng: Xoshiro256PlusPlus::seed_from_u64(0),
            log_factor: FIRST_LOG_FACTOR,
            nodes: FIRST_SPEED * IMAGINED_SECONDS,
            seconds: IMAGINED_SECONDS,
        }
    }

    /// None if a walk is too long, or the limits end first.
    pub fn estimate_tree(&mut self, state: &State, limits: &Limits) -> Option<TreeEstimate> {
        let start = || Walk {
            state: self.engine.pack(state),
            joint_move: None,
            chance_moves: Vec::new(),
            log_size: 0.0,
        };
        let mut walks: Vec<Walk> = std::iter::repeat_with(start).take(WALKS).collect();
        let mut size = 0.0;
        for longest in 0..LONGEST_WALK {
            limits.check().ok()?;
            let transitions: Vec<Transition> = (walks.iter())
                .map(|walk| Transition {
                    state: &walk.state,
                    joint_move: walk.joint_move.as_deref(),
                })
                .collect();
            self.simulator.expand(&transitions, limits).ok()?;
            let mut slots = 0..;
            walks.retain_mut(|walk| {
                let goes_on = slots.next().is_some_and(|slot| self.step(walk, slot));
                size += if goes_on { 0.0 } else { walk.log_size.exp() };
                goes_on
            });
            if walks.is_empty() {
                return Some(TreeEstimate { log_size: (size / WALKS as f64).ln(), longest });
            }
            let widest = walks.iter().max_by_key(|walk| walk.chance_moves.len());
            let outcomes = widest.and_then(|walk| self.distinct_outcomes(walk, limits));
            for walk in &mut walks {
                let count = walk.chance_moves.len().clamp(1, outcomes.unwrap_or(usize::MAX));
                walk.log_size += (count as f64).ln();
            }
        }
        None
    }

    /// Takes a walk to the state in `slot` and draws its next joint move, if it has one.
    fn step(&mut self, walk: &mut Walk, slot: usize) -> bool {
        if self.simulator.is_terminal(slot) {
            return false;
        }
        walk.state.copy_from_slice(self.simulator.state(slot));
        let joint_move = walk.joint_move.get_or_insert_default();
        joint_move.clear();
        for &role in self.engine.roles() {
            let legal = self.simulator.legal(slot, role);
            joint_move.extend(legal.choose(&mut self.rng));
            if Some(role) == self.chance_role {
                legal.clone_into(&mut walk.chance_moves);
            } else {
                walk.log_size += (legal.len() as f64).ln();
            }
        }
        true
    }

    /// The number of states that chance's moves lead to, if some of them lead to the same one. A
    /// probability of 37/100 is written as 100 moves, but gives the solver only two to search.
    fn distinct_outcomes(&mut self, walk: &Walk, limits: &Limits) -> Option<usize> {
        let chance = self.chance_role.filter(|_| walk.chance_moves.len() > 2)?;
        let with_move = |&thrown: &Action| {
            let mut joint_move = walk.joint_move.clone()?;
            joint_move[chance.index()] = thrown;
            Some(joint_move)
        };
        let chance_moves = walk.chance_moves.choose_multiple(&mut self.rng, SLOTS);
        let joint_moves: Vec<Vec<Action>> = chance_moves.filter_map(with_move).collect();
        let transitions: Vec<Transition> = (joint_moves.iter())
            .map(|joint_move| Transition { state: &walk.state, joint_move: Some(joint_move) })
            .collect();
        self.simulator.expand(&transitions, limits).ok()?;
        let states: HashSet<&[u64]> =
            (0..transitions.len()).map(|slot| self.simulator.state(slot)).collect();
        (states.len() < transitions.len()).then_some(states.len())
    }

    pub fn nodes_needed(&self, tree: TreeEstimate) -> f64 {
        (self.log_factor + POWER * tree.log_size).exp()
    }

    /// The nodes that a whole budget affords.
    pub fn nodes_within(&self, meter: &Meter) -> f64 {
        match meter.time() {
            Some(time) => self.nodes / self.seconds * time.as_secs_f64(),
            None => meter.until(1.0).work().unwrap_or(0) as f64,
        }
    }

    pub fn note_speed(&mut self, nodes: u64, time: Duration) {
        self.nodes += nodes as f64;
        self.seconds += time.as_secs_f64();
    }

    /// Learns from the `nodes` spent on a position, which solved it or did not.
    pub fn note_attempt(&mut self, tree: TreeEstimate, nodes: u64, is_solved: bool) {
        let spent = (nodes.max(1) as f64).ln() - POWER * tree.log_size;
        // A failure shows only that more was needed.
        self.log_factor = if is_solved { spent } else { self.log_factor.max(spent + 1.0) };
    }
}
