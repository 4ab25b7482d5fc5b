//! The rules of a game, asked one question at a time, through the prover.

use std::fmt;
use std::sync::Arc;

use rand::Rng;
use rand::seq::IndexedRandom;

use super::domain::{Fluent, Move, Percept, Role, State};
use super::rules::Rules;
use crate::gdl::{Flaw, RulesError, goal_value};
use crate::logic::{ProofError, Prover, RelationId, Term};
use crate::support::{Interrupted, Limits};

/// Why a question about a game has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ReasonError {
    /// The rules have a flaw that shows only in play, such as recursion without end.
    #[error(transparent)]
    Rules(RulesError),
    /// The limits ended the work.
    #[error("the rules were not evaluated to the end")]
    Interrupted(#[from] Interrupted),
    /// A joint move did not have one move for each role.
    #[error("a joint move needs one move for each role, chance included")]
    WrongNumberOfMoves,
}

impl ReasonError {
    fn of(error: ProofError) -> Self {
        match error {
            ProofError::Interrupted(cause) => Self::Interrupted(cause),
            flaw => Self::Rules(Flaw::of_sheet(flaw.to_string()).into()),
        }
    }
}

/// Answers questions about the states of one game, by interpreting its rules.
///
/// Successive questions about the same state share their work. Lists come in the same order in
/// every run. A joint move has one move for each of [`Game::roles`](crate::Game::roles).
///
/// ```
/// let game = ggp_oracle::Game::load("tictactoe-3x3")?;
/// let (mut reasoner, mut state) = (game.reasoner(), game.initial_state());
/// while !reasoner.is_terminal(&state)? {
///     let mut joint_move = Vec::new();
///     for &role in game.roles() {
///         joint_move.push(reasoner.legal_moves(&state, role)?[0]);
///     }
///     state = reasoner.next_state(&state, &joint_move)?;
/// }
/// assert_eq!(reasoner.goals(&state)?, [100, 0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Reasoner {
    rules: Arc<Rules>,
    prover: Prover,
    state: Option<State>,
    joint_move: Vec<Move>,
}

impl Reasoner {
    pub(super) fn new(rules: Arc<Rules>) -> Self {
        let prover = Prover::new(rules.sheet.program.clone());
        Self { rules, prover, state: None, joint_move: Vec::new() }
    }

    /// Later questions fail once these limits are reached. There are none at first.
    pub fn set_limits(&mut self, limits: Limits) {
        self.prover.set_limits(limits);
    }

    /// Whether the rules say that the game has ended.
    pub fn is_terminal(&mut self, state: &State) -> Result<bool, ReasonError> {
        self.set_state(state);
        self.prover.holds(self.rules.sheet.keywords.terminal, &[]).map_err(ReasonError::of)
    }

    /// Whether the state is terminal or, by a flaw of the rules, leaves some role no legal move.
    pub(crate) fn is_over(&mut self, state: &State) -> Result<bool, ReasonError> {
        let mut is_over = self.is_terminal(state)?;
        for role in (0..self.rules.roles.len() as u32).map(Role) {
            is_over = is_over || self.legal_moves(state, role)?.is_empty();
        }
        Ok(is_over)
    }

    /// A uniformly random legal move for each role, unless the game is over.
    pub(crate) fn random_joint_move(
        &mut self,
        state: &State,
        rng: &mut impl Rng,
    ) -> Result<Option<Vec<Move>>, ReasonError> {
        if self.is_terminal(state)? {
            return Ok(None);
        }
        let roles = (0..self.rules.roles.len() as u32).map(Role);
        roles.map(|role| Ok(self.legal_moves(state, role)?.choose(rng).copied())).collect()
    }

    /// Whether the role may make this move, which can be far quicker than finding all that it may.
    pub fn is_legal(&mut self, state: &State, role: Role, made: Move) -> Result<bool, ReasonError> {
        self.set_state(state);
        let args = [self.rules.role_terms[role.index()], made.0];
        self.prover.holds(self.rules.sheet.keywords.legal, &args).map_err(ReasonError::of)
    }

    /// The first legal move to be proved, which can be far quicker than finding them all.
    pub(crate) fn any_legal_move(
        &mut self,
        state: &State,
        role: Role,
    ) -> Result<Option<Move>, ReasonError> {
        self.set_state(state);
        let role = self.rules.role_terms[role.index()];
        let found = self.prover.any_value(self.rules.sheet.keywords.legal, &[role]);
        Ok(found.map_err(ReasonError::of)?.map(Move))
    }

    /// The role's legal moves. Rules may give some in a terminal state too.
    pub fn legal_moves(&mut self, state: &State, role: Role) -> Result<Vec<Move>, ReasonError> {
        self.set_state(state);
        Ok(self.values(self.rules.sheet.keywords.legal, role)?.into_iter().map(Move).collect())
    }

    /// The state after a joint move, which is not checked for legality.
    pub fn next_state(&mut self, state: &State, joint_move: &[Move]) -> Result<State, ReasonError> {
        self.set_state_and_move(state, joint_move)?;
        let next =
            self.prover.values(self.rules.sheet.keywords.next, &[]).map_err(ReasonError::of)?;
        Ok(State::new(next.into_iter().map(Fluent)))
    }

    /// Each role's score: 0 if the rules give none, and the lowest if they give several.
    pub fn goals(&mut self, state: &State) -> Result<Vec<u8>, ReasonError> {
        let rules = self.rules.clone();
        let lowest = |&role| Ok(self.goal_values(state, role)?.into_iter().min().unwrap_or(0));
        rules.roles.iter().map(lowest).collect()
    }

    /// Every score that the rules give the role; sound rules give one in a terminal state.
    pub(crate) fn goal_values(
        &mut self,
        state: &State,
        role: Role,
    ) -> Result<Vec<u8>, ReasonError> {
        self.set_state(state);
        let values = self.values(self.rules.sheet.keywords.goal, role)?;
        let terms = self.rules.terms();
        Ok(values.into_iter().filter_map(|value| goal_value(value, terms)).collect())
    }

    /// What the role `sees` when the joint move is made. This is empty unless the game is in GDL-II.
    pub fn percepts(
        &mut self,
        state: &State,
        joint_move: &[Move],
        role: Role,
    ) -> Result<Vec<Percept>, ReasonError> {
        self.set_state_and_move(state, joint_move)?;
        Ok(self.values(self.rules.sheet.keywords.sees, role)?.into_iter().map(Percept).collect())
    }

    fn values(&mut self, relation: RelationId, role: Role) -> Result<Vec<Term>, ReasonError> {
        let role = self.rules.role_terms[role.index()];
        let mut values = self.prover.values(relation, &[role]).map_err(ReasonError::of)?;
        values.sort_unstable_by(|&a, &b| self.rules.terms().compare(a, b));
        Ok(values)
    }

    fn set_state(&mut self, state: &State) {
        if self.state.as_ref() != Some(state) {
            let facts = state.fluents().iter().map(|&Fluent(term)| [term]);
            self.prover.set_input(self.rules.sheet.keywords.holds, facts);
            self.state = Some(state.clone());
        }
    }

    fn set_state_and_move(
        &mut self,
        state: &State,
        joint_move: &[Move],
    ) -> Result<(), ReasonError> {
        if joint_move.len() != self.rules.roles.len() {
            return Err(ReasonError::WrongNumberOfMoves);
        }
        self.set_state(state);
        if self.joint_move != joint_move {
            let facts = self.rules.role_terms.iter().zip(joint_move).map(|(&r, &Move(m))| [r, m]);
            self.prover.set_input(self.rules.sheet.keywords.does, facts);
            self.joint_move = joint_move.to_vec();
        }
        Ok(())
    }
}

impl fmt::Debug for Reasoner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Reasoner").finish_non_exhaustive()
    }
}
