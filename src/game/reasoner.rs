//! The rules of a game, asked one question at a time, through the prover.

use std::sync::Arc;

use rand::Rng;
use rand::seq::IndexedRandom;

use super::ReasonError;
use super::domain::{Fluent, Move, Percept, Role, State};
use super::rules::Rules;
use crate::gdl::goal_value;
use crate::logic::{Prover, RelationId, Term};
use crate::support::Limits;

/// Questions about the same state share their work. Lists come in the same order in every run.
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

    /// Later questions fail once these limits are reached.
    pub fn set_limits(&mut self, limits: Limits) {
        self.prover.set_limits(limits);
    }

    pub fn is_terminal(&mut self, state: &State) -> Result<bool, ReasonError> {
        self.enter(state);
        self.prover.holds(self.rules.sheet.keywords.terminal, &[])
    }

    /// Whether the state is terminal or, by a flaw of the rules, leaves some role no legal move.
    pub fn is_over(&mut self, state: &State) -> Result<bool, ReasonError> {
        let mut is_over = self.is_terminal(state)?;
        for role in (0..self.rules.roles.len() as u32).map(Role) {
            is_over = is_over || self.legal_moves(state, role)?.is_empty();
        }
        Ok(is_over)
    }

    /// A uniformly random legal move for each role, unless the game is over.
    pub fn random_joint_move(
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

    pub fn is_legal(&mut self, state: &State, role: Role, made: Move) -> Result<bool, ReasonError> {
        self.enter(state);
        let args = [self.rules.role_terms[role.index()], made.0];
        self.prover.holds(self.rules.sheet.keywords.legal, &args)
    }

    /// The first legal move to be proved, which can be far quicker than finding them all.
    pub fn any_legal_move(
        &mut self,
        state: &State,
        role: Role,
    ) -> Result<Option<Move>, ReasonError> {
        self.enter(state);
        let role = self.rules.role_terms[role.index()];
        Ok(self.prover.any_value(self.rules.sheet.keywords.legal, &[role])?.map(Move))
    }

    pub fn legal_moves(&mut self, state: &State, role: Role) -> Result<Vec<Move>, ReasonError> {
        self.enter(state);
        Ok(self.values(self.rules.sheet.keywords.legal, role)?.into_iter().map(Move).collect())
    }

    /// The state after a joint move, which is not checked for legality.
    pub fn next_state(&mut self, state: &State, joint_move: &[Move]) -> Result<State, ReasonError> {
        self.enter_move(state, joint_move);
        let next = self.prover.values(self.rules.sheet.keywords.next, &[])?;
        Ok(State::new(next.into_iter().map(Fluent)))
    }

    /// Each role's score: 0 if the rules give none, and the lowest if they give several.
    pub fn goals(&mut self, state: &State) -> Result<Vec<u8>, ReasonError> {
        let rules = self.rules.clone();
        let lowest = |&role| Ok(self.goal_values(state, role)?.into_iter().min().unwrap_or(0));
        rules.roles.iter().map(lowest).collect()
    }

    /// Every score that the rules give the role; sound rules give one in a terminal state.
    pub fn goal_values(&mut self, state: &State, role: Role) -> Result<Vec<u8>, ReasonError> {
        self.enter(state);
        let values = self.values(self.rules.sheet.keywords.goal, role)?;
        let terms = &self.rules.sheet.program.terms;
        Ok(values.into_iter().filter_map(|value| goal_value(value, terms)).collect())
    }

    /// What the role `sees` when the joint move is made.
    pub fn percepts(
        &mut self,
        state: &State,
        joint_move: &[Move],
        role: Role,
    ) -> Result<Vec<Percept>, ReasonError> {
        self.enter_move(state, joint_move);
        Ok(self.values(self.rules.sheet.keywords.sees, role)?.into_iter().map(Percept).collect())
    }

    fn values(&mut self, relation: RelationId, role: Role) -> Result<Vec<Term>, ReasonError> {
        let mut values = self.prover.values(relation, &[self.rules.role_terms[role.index()]])?;
        values.sort_unstable_by(|&a, &b| self.rules.sheet.program.terms.compare(a, b));
        Ok(values)
    }

    fn enter(&mut self, state: &State) {
        if self.state.as_ref() != Some(state) {
            let facts = state.fluents().iter().map(|&Fluent(term)| [term]);
            self.prover.set_input(self.rules.sheet.keywords.holds, facts);
            self.state = Some(state.clone());
        }
    }

    fn enter_move(&mut self, state: &State, joint_move: &[Move]) {
        self.enter(state);
        if self.joint_move != joint_move {
            let facts = self.rules.role_terms.iter().zip(joint_move).map(|(&r, &Move(m))| [r, m]);
            self.prover.set_input(self.rules.sheet.keywords.does, facts);
            self.joint_move = joint_move.to_vec();
        }
    }
}
