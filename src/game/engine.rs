//! What evaluates the rules during search: the circuits of a game, or the prover.

use std::any::Any;
use std::sync::Arc;

use parking_lot::Mutex;

use super::domain::{Action, Move, Role, State};
use super::ground::GroundGame;
use super::prover_batch::{self, ActionNumbers};
use super::rules::Rules;
use super::sliced::{Circuits, Phase};
use crate::circuit::{Backend, Isa};
use crate::support::{Interrupted, Limits};

#[derive(Clone)]
pub(super) enum Evaluator {
    Circuits(Arc<Circuits>),
    Prover(Arc<ActionNumbers>),
}

/// An engine is cheap to clone. Packed states and actions mean something only to the one that made
/// them.
#[derive(Clone)]
pub struct Engine {
    pub(super) rules: Arc<Rules>,
    pub(super) evaluator: Evaluator,
    /// What higher layers have worked out from this engine: at most one value of each type.
    derived: Arc<Mutex<Vec<Arc<dyn Any + Send + Sync>>>>,
}

impl Engine {
    pub(super) fn compile(
        rules: Arc<Rules>,
        ground: Arc<GroundGame>,
        backend: Backend,
        limits: &Limits,
    ) -> Result<Self, Interrupted> {
        let circuits = Arc::new(Circuits::compile(ground, backend, limits)?);
        Ok(Self { rules, evaluator: Evaluator::Circuits(circuits), derived: Arc::default() })
    }

    pub(super) fn prover(rules: Arc<Rules>) -> Self {
        Self { rules, evaluator: Evaluator::Prover(Arc::default()), derived: Arc::default() }
    }

    pub(super) fn circuits(&self) -> Option<&Circuits> {
        match &self.evaluator {
            Evaluator::Circuits(circuits) => Some(circuits),
            Evaluator::Prover(_) => None,
        }
    }

    /// A value that depends on this engine alone. It is made once and shared by all clones, so that
    /// matches of one game do not each pay for it.
    pub fn derived<T: Any + Send + Sync, E>(
        &self,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let kept = self.derived.lock().iter().find_map(|kept| Arc::clone(kept).downcast().ok());
        if let Some(kept) = kept {
            return Ok(kept);
        }
        let made = Arc::new(make()?);
        self.derived.lock().push(made.clone());
        Ok(made)
    }

    /// The turn phases that playouts run in; none on the prover.
    pub fn phases(&self) -> &[Phase] {
        self.circuits().map_or(&[], Circuits::usual_phases)
    }

    pub fn is_circuit(&self) -> bool {
        self.circuits().is_some()
    }

    /// The back end of a circuit engine.
    pub fn backend(&self) -> Option<Backend> {
        Some(self.circuits()?.backend)
    }

    /// The instruction set for work on this engine's rows.
    pub fn isa(&self) -> Isa {
        self.backend().map_or_else(Isa::widest, |backend| backend.isa())
    }

    /// The ground game of a circuit engine. Its actions are the engine's.
    pub fn ground(&self) -> Option<&Arc<GroundGame>> {
        Some(&self.circuits()?.ground)
    }

    /// The instructions that one playout step takes, in each turn phase; none on the prover.
    pub fn operations(&self) -> Vec<usize> {
        self.circuits().map(Circuits::operations).unwrap_or_default()
    }

    pub fn roles(&self) -> &[Role] {
        &self.rules.roles
    }

    /// Equal states pack alike. A circuit uses one bit a fluent, so its states have one length.
    pub fn pack(&self, state: &State) -> Vec<u64> {
        let Some(ground) = self.ground() else { return prover_batch::pack(state).collect() };
        let mut words = vec![0; ground.fluents().len().div_ceil(64)];
        ground
            .fluent_ids(state)
            .for_each(|fluent| words[fluent.index() / 64] |= 1 << (fluent.index() % 64));
        words
    }

    pub fn unpack(&self, words: &[u64]) -> State {
        let Some(ground) = self.ground() else { return prover_batch::unpack(words) };
        let set = ground
            .fluents()
            .iter()
            .enumerate()
            .filter(|(at, _)| words[at / 64] >> (at % 64) & 1 == 1);
        State::new(set.map(|(_, info)| info.fluent))
    }

    /// The number of a role's move. None only if the move is never legal for the role.
    pub fn action(&self, role: Role, chosen: Move) -> Option<Action> {
        match &self.evaluator {
            Evaluator::Circuits(circuits) => circuits.ground.action(role, chosen),
            Evaluator::Prover(actions) => Some(actions.action(role, chosen)),
        }
    }

    pub fn move_of(&self, action: Action) -> Move {
        match &self.evaluator {
            Evaluator::Circuits(circuits) => circuits.ground.actions()[action.index()].chosen,
            Evaluator::Prover(actions) => actions.move_of(action),
        }
    }
}
