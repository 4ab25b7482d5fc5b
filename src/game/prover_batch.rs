//! Batches on the prover, for games that have no circuit, or none yet.
//!
//! A packed state is its fluents' numbers, and actions are numbered as they are first met. A slot
//! gets one playout, whose result fills all of its lanes.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::Mutex;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::batch::{MAX_PLAYOUT_STEPS, PlayoutResults, SlotStates, Transition};
use super::domain::{Action, Fluent, Move, Role, State};
use super::reasoner::{ReasonError, Reasoner};
use super::rules::Rules;
use crate::circuit::Row;
use crate::logic::Term;
use crate::support::Limits;

/// The actions met so far, shared by an engine's threads.
#[derive(Default)]
pub(super) struct ActionNumbers {
    numbers: Mutex<HashMap<(Role, Move), Action>>,
    moves: boxcar::Vec<Move>,
}

impl ActionNumbers {
    pub fn action(&self, role: Role, chosen: Move) -> Action {
        *self
            .numbers
            .lock()
            .entry((role, chosen))
            .or_insert_with(|| Action::new(self.moves.push(chosen)))
    }

    pub fn move_of(&self, action: Action) -> Move {
        self.moves[action.index()]
    }
}

pub(super) fn pack(state: &State) -> impl Iterator<Item = u64> {
    state.fluents().iter().map(|&Fluent(term)| term.to_bits().into())
}

pub(super) fn unpack(words: &[u64]) -> State {
    State::new(words.iter().map(|&word| Fluent(Term::from_bits(word as u32))))
}

pub(super) struct ProverBatch {
    rules: Arc<Rules>,
    actions: Arc<ActionNumbers>,
    reasoner: Reasoner,
    rng: Xoshiro256PlusPlus,
}

impl ProverBatch {
    pub fn new(rules: &Arc<Rules>, actions: &Arc<ActionNumbers>, seed: u64) -> Self {
        let (reasoner, rng) =
            (Reasoner::new(rules.clone()), Xoshiro256PlusPlus::seed_from_u64(seed));
        Self { rules: rules.clone(), actions: actions.clone(), reasoner, rng }
    }

    pub fn set_limits(&mut self, limits: &Limits) {
        self.reasoner.set_limits(limits.clone());
    }

    fn legal_moves(&mut self, state: &State) -> Result<Vec<Vec<Move>>, ReasonError> {
        self.rules.roles.iter().map(|&role| self.reasoner.legal_moves(state, role)).collect()
    }

    pub fn expand(
        &mut self,
        transitions: &[Transition],
        positions: &mut SlotStates,
    ) -> Result<(), ReasonError> {
        positions.clear(transitions.len());
        let mut legal = Vec::new();
        for (slot, transition) in transitions.iter().enumerate() {
            let mut state = unpack(transition.state);
            if let Some(actions) = transition.joint_move {
                let joint_move: Vec<_> =
                    actions.iter().map(|&action| self.actions.move_of(action)).collect();
                state = self.reasoner.next_state(&state, &joint_move)?;
            }
            positions.push_state(pack(&state));
            legal.push(self.legal_moves(&state)?);
            let has_ended =
                self.reasoner.is_terminal(&state)? || legal[slot].iter().any(Vec::is_empty);
            positions.ended.bytes_mut()[slot] = 0xff * u8::from(has_ended);
            positions.goals.set_slot(slot, &self.reasoner.goals(&state)?);
        }
        for &role in &self.rules.roles {
            for moves in legal.iter().map(|by_role| &by_role[role.index()]) {
                moves
                    .iter()
                    .for_each(|&chosen| positions.push_legal(self.actions.action(role, chosen)));
                positions.end_legal();
            }
        }
        Ok(())
    }

    pub fn play_out(
        &mut self,
        positions: &SlotStates,
        outcomes: &mut PlayoutResults,
        limits: &Limits,
    ) -> Result<(), ReasonError> {
        outcomes.steps.clear();
        for slot in 0..positions.slots {
            let mut state = unpack(positions.state(slot));
            for step in 0..MAX_PLAYOUT_STEPS {
                limits.check()?;
                let Some(joint_move) = self.reasoner.random_joint_move(&state, &mut self.rng)?
                else {
                    break;
                };
                state = self.reasoner.next_state(&state, &joint_move)?;
                outcomes.steps.resize(outcomes.steps.len().max(step + 1), Row::NONE);
                outcomes.steps[step].bytes_mut()[slot] = 0xff;
            }
            outcomes.goals.set_slot(slot, &self.reasoner.goals(&state)?);
        }
        Ok(())
    }
}
