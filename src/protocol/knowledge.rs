//! What a seat knows of the state without asking the search: enough for one legal move.

use std::sync::Arc;

use rand::Rng;
use rand::seq::IndexedRandom;

use super::transcript::Step;
use crate::game::{Game, Move, ReasonError, Reasoner, Role, State};
use crate::player::{Belief, Sighting};
use crate::support::Limits;

pub struct Knowledge {
    game: Arc<Game>,
    role: Role,
    reasoner: Reasoner,
    /// The state after the last joint move that was told in full.
    state: State,
    /// The states that fit the percepts since then, if there were any.
    belief: Option<Belief>,
}

impl Knowledge {
    pub fn new(game: Arc<Game>, role: Role) -> Self {
        Self { reasoner: game.reasoner(), state: game.initial_state(), belief: None, game, role }
    }

    pub fn is_hidden(&self) -> bool {
        self.belief.is_some()
    }

    /// Only while the state is not hidden.
    pub fn is_legal(&mut self, role: Role, made: Move) -> Result<bool, ReasonError> {
        self.reasoner.is_legal(&self.state, role, made)
    }

    /// `sent` stands in for our move where the manager does not say what that was.
    pub fn follow(&mut self, step: &Step, sent: Option<Move>) -> Result<(), ReasonError> {
        match step {
            Step::Joint(moves) => self.state = self.reasoner.next_state(&self.state, moves)?,
            Step::Observed { own_move, percepts } => {
                let mut percepts = percepts.clone();
                percepts.sort_unstable();
                percepts.dedup();
                let (own, presumed) = (own_move.or(sent), own_move.is_none());
                self.belief
                    .get_or_insert_with(|| {
                        Belief::new(self.game.clone(), self.role, self.state.clone())
                    })
                    .observe(Sighting { own, presumed, percepts: Some(percepts) });
            }
        }
        Ok(())
    }

    /// A legal move, as soon as one can be had.
    pub fn any_move(&mut self, limits: &Limits, rng: &mut impl Rng) -> Option<Move> {
        match self.belief {
            None => self.reasoner.any_legal_move(&self.state, self.role).ok()?,
            Some(_) => self.random_move(limits, rng),
        }
    }

    /// A role sees enough to know its legal moves, so any one state that fits gives them. If
    /// none is found within `limits`, the move is a guess from an earlier step.
    pub fn random_move(&mut self, limits: &Limits, rng: &mut impl Rng) -> Option<Move> {
        let legal = match &mut self.belief {
            None => self.reasoner.legal_moves(&self.state, self.role),
            Some(belief) => {
                while belief.states().next().is_none()
                    && !belief.is_filled()
                    && limits.check().is_ok()
                {
                    belief.fill(1, limits, rng);
                }
                belief.warn_if_guessing();
                belief.legal_moves()
            }
        };
        legal.ok()?.choose(rng).copied()
    }
}
