//! What kind of game this is, and how that is known.
//!
//! Random playouts come first, since they refute most false properties at once. What survives is
//! proved by induction on the ground rules, or failing that by visiting every state. Each stage
//! stops after a fixed amount of work, so the answer does not depend on the machine's speed.

mod cnf;
mod induction;
mod invariants;
mod survey;
#[cfg(test)]
mod tests;

use super::domain::Role;
use super::engine::Engine;
use super::ground::GroundGame;
use super::reasoner::ReasonError;
use crate::logic::ground::GroundError;
use crate::support::{Interrupted, Limits};
use induction::Property;

pub use survey::Survey;

/// Grounding the `sees` rules is given up beyond this much memory.
const MAX_PERCEPT_BYTES: usize = 64 << 20;

/// How well a property of a game is established, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// It holds in every reachable state.
    Proved,
    /// It held throughout some complete playouts, but there is no proof.
    Sampled,
    /// No playout was completed.
    Unknown,
    /// It fails in some reachable state.
    Refuted,
}

impl Evidence {
    pub fn holds(self) -> bool {
        self <= Self::Sampled
    }

    fn is_open(self) -> bool {
        matches!(self, Self::Sampled | Self::Unknown)
    }
}

/// The properties that decide what a minimax value means. Chance does not count as a player.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    pub players: usize,
    /// At most one player has a choice in any state.
    pub turn_taking: Evidence,
    /// The players' goals have the same sum wherever the game ends.
    pub constant_sum: Evidence,
    /// The rules have `sees`, and there is no proof that each player's percepts tell it every move.
    pub may_hide_information: bool,
}

impl Kind {
    /// Whether minimax gives the true value when all can see the state: there is one player, or
    /// two take turns for a constant sum.
    pub fn minimax(&self) -> Evidence {
        match self.players {
            0 | 1 => Evidence::Proved,
            2 => self.turn_taking.max(self.constant_sum),
            _ => Evidence::Refuted,
        }
    }

    /// Finds out as much as the limits allow. An error holds what was known when the work stopped.
    pub(super) fn of(
        engine: &Engine,
        chance_role: Option<Role>,
        limits: &Limits,
    ) -> Result<Self, Self> {
        let mut survey = Survey::new(engine, chance_role);
        let mut kind = Self {
            players: survey.players().len(),
            turn_taking: Evidence::Unknown,
            constant_sum: Evidence::Unknown,
            may_hide_information: engine.rules.has_percepts(),
        };
        let result = kind.investigate(engine, &mut survey, limits);
        kind.update(&survey);
        result.map(|()| kind).map_err(|_| kind)
    }

    fn investigate(
        &mut self,
        engine: &Engine,
        survey: &mut Survey,
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        survey.sample(0, limits)?;
        self.update(survey);
        let Some(ground) = engine.ground() else { return Ok(()) };
        if self.turn_taking.is_open()
            && (phases_take_turns(engine, survey.players())
                || induction::prove(Property::TurnTaking, ground, survey, limits)?)
        {
            self.turn_taking = Evidence::Proved;
        }
        if let Some(sum) = survey.only_sum()
            && induction::prove(Property::ConstantSum(sum), ground, survey, limits)?
        {
            self.constant_sum = Evidence::Proved;
        }
        if self.turn_taking.is_open() || self.constant_sum.is_open() {
            survey.visit_all_states(limits)?;
        }
        if self.may_hide_information && induction::is_small_enough(ground) {
            self.may_hide_information = !percepts_tell_all(engine, survey, limits)?;
        }
        Ok(())
    }

    fn update(&mut self, survey: &Survey) {
        let evidence = |earlier, has_counterexample| match earlier {
            _ if has_counterexample => Evidence::Refuted,
            Evidence::Proved => Evidence::Proved,
            _ if survey.state_count.is_some() => Evidence::Proved,
            _ if survey.lengths.is_empty() => Evidence::Unknown,
            _ => Evidence::Sampled,
        };
        let turn_taking = if self.players < 2 { Evidence::Proved } else { self.turn_taking };
        self.turn_taking = evidence(turn_taking, survey.saw_simultaneous_choices);
        self.constant_sum = evidence(self.constant_sum, survey.sums.len() > 1);
    }
}

/// A proof that costs nothing, whatever the game's size: play never leaves the circuit's turn
/// phases, and in each of them at most one player has more than one possible move.
fn phases_take_turns(engine: &Engine, players: &[Role]) -> bool {
    let takes_turns =
        |moves: &Vec<usize>| players.iter().filter(|role| moves[role.index()] > 1).count() < 2;
    let phases = engine.circuits().and_then(|circuits| circuits.move_bounds());
    phases.is_some_and(|phases| phases.iter().all(takes_turns))
}

fn percepts_tell_all(
    engine: &Engine,
    survey: &Survey,
    limits: &Limits,
) -> Result<bool, Interrupted> {
    let bytes = limits.memory_bytes().map_or(MAX_PERCEPT_BYTES, |own| own.min(MAX_PERCEPT_BYTES));
    match GroundGame::with_percepts(&engine.rules, &limits.clone().with_memory(bytes)) {
        Ok(ground) => induction::prove(Property::PerceptsTellAll, &ground, survey, limits),
        Err(GroundError::Interrupted(cause)) if cause != Interrupted::Memory => Err(cause),
        Err(_) => Ok(false),
    }
}
