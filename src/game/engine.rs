//! The means by which a game is simulated: its circuits, or the prover.

use std::any::Any;
use std::sync::Arc;

use parking_lot::Mutex;

use super::GroundError;
use super::domain::{Action, Move, Role, State};
use super::ground::{DEFAULT_MEMORY_BYTES, GroundGame};
use super::proving::{self, Actions};
use super::rules::{Game, Rules};
use super::simulator::Simulator;
use super::sliced::{Circuits, Phase};
use crate::circuit::{Backend, Isa};
use crate::support::Limits;

#[derive(Clone)]
pub(super) enum Means {
    Circuits(Arc<Circuits>),
    Prover(Arc<Actions>),
}

/// Cheap to clone. Packed states and actions mean something only to the engine that made them.
#[derive(Clone)]
pub struct Engine {
    pub(super) rules: Arc<Rules>,
    pub(super) means: Means,
    /// What higher layers have worked out from this engine: at most one value of each type.
    derived: Arc<Mutex<Vec<Arc<dyn Any + Send + Sync>>>>,
}

impl Game {
    /// The fastest circuit engine. It is kept, so only the first success costs anything.
    pub(crate) fn compile(&self, limits: &Limits) -> Result<Engine, GroundError> {
        self.engine.get_or_build(limits, || self.compile_for(Backend::fastest(), limits))
    }

    /// The engine of [`Self::compile`], if that has succeeded. Never waits.
    pub(crate) fn compiled(&self) -> Option<Engine> {
        self.engine.get()
    }

    /// A new circuit engine on this back end.
    pub(crate) fn compile_for(
        &self,
        backend: Backend,
        limits: &Limits,
    ) -> Result<Engine, GroundError> {
        let limits = &limits.clone().or_memory(DEFAULT_MEMORY_BYTES);
        let circuits = Circuits::compile(self.ground(limits)?, backend, limits)?;
        let means = Means::Circuits(Arc::new(circuits));
        Ok(Engine { rules: self.rules.clone(), means, derived: Arc::default() })
    }

    /// An engine that is ready at once, and thousands of times slower than a circuit.
    pub(crate) fn prover_engine(&self) -> Engine {
        let means = Means::Prover(Arc::default());
        Engine { rules: self.rules.clone(), means, derived: Arc::default() }
    }
}

impl Engine {
    pub(super) fn circuits(&self) -> Option<&Circuits> {
        match &self.means {
            Means::Circuits(circuits) => Some(circuits),
            Means::Prover(_) => None,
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
        let Some(ground) = self.ground() else { return proving::pack(state).collect() };
        let mut words = vec![0; ground.fluents().len().div_ceil(64)];
        ground
            .fluent_ids(state)
            .for_each(|fluent| words[fluent.index() / 64] |= 1 << (fluent.index() % 64));
        words
    }

    pub fn unpack(&self, words: &[u64]) -> State {
        let Some(ground) = self.ground() else { return proving::unpack(words) };
        let set = ground
            .fluents()
            .iter()
            .enumerate()
            .filter(|(at, _)| words[at / 64] >> (at % 64) & 1 == 1);
        State::new(set.map(|(_, info)| info.fluent))
    }

    /// None only for a move that is never legal for the role.
    pub fn action(&self, role: Role, chosen: Move) -> Option<Action> {
        match &self.means {
            Means::Circuits(circuits) => circuits.ground.action(role, chosen),
            Means::Prover(actions) => Some(actions.action(role, chosen)),
        }
    }

    pub fn move_of(&self, action: Action) -> Move {
        match &self.means {
            Means::Circuits(circuits) => circuits.ground.actions()[action.index()].chosen,
            Means::Prover(actions) => actions.move_of(action),
        }
    }

    /// Working space for one thread. The same seed gives the same playouts.
    pub fn simulator(&self, seed: u64) -> Simulator {
        Simulator::new(self, seed)
    }
}
