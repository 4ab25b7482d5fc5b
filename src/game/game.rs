//! The [`Game`]: its rules, and what is built from them once and then shared.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::cached::Cached;
use super::domain::{Move, Percept, Role, State};
use super::engine::Engine;
use super::ground::{DEFAULT_MEMORY_BYTES, GroundGame};
use super::kind::Kind;
use super::playouts::Playouts;
use super::reasoner::{ReasonError, Reasoner};
use super::rules::Rules;
use crate::circuit::Backend;
use crate::gdl::{Expr, Flaw, RulesError, read_exprs};
use crate::logic::Term;
use crate::logic::ground::GroundError;
use crate::support::Limits;

/// The role that the manager plays uniformly at random, unless another is named.
pub const CHANCE_ROLE: &str = "random";

/// Text that is no term of the game.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0} is not a term of this game")]
pub struct TermError(String);

/// A game, read from its rules. Clones share everything that has been built for it.
///
/// Its roles, states, moves and percepts mean something only to it and its clones. Ask about them
/// through a [`Reasoner`], or play many random matches at once through [`Playouts`].
#[derive(Clone)]
pub struct Game {
    rules: Arc<Rules>,
    pub(super) name: String,
    chance_role: Option<Role>,
    ground: Arc<Cached<Arc<GroundGame>>>,
    engine: Arc<Cached<Engine>>,
    /// This depends on the chance role, unlike the two above.
    kind: Arc<OnceLock<Kind>>,
}

impl Game {
    /// Reads a rule sheet, in KIF or in infix GDL.
    pub fn parse(text: &str) -> Result<Self, RulesError> {
        let game = Self {
            rules: Arc::new(Rules::parse(text)?),
            name: "game".to_owned(),
            chance_role: None,
            ground: Cached::new(),
            engine: Cached::new(),
            kind: Arc::default(),
        };
        Ok(game.with_chance_role(CHANCE_ROLE))
    }

    /// The same game with the role of this name, if it has one, as chance in place of `random`.
    pub fn with_chance_role(self, name: &str) -> Self {
        match self.role_named(name) {
            same if same == self.chance_role => self,
            chance_role => Self { chance_role, kind: Arc::default(), ..self },
        }
    }

    /// The roles, in the order of a joint move.
    pub fn roles(&self) -> &[Role] {
        &self.rules.roles
    }

    /// The role that moves uniformly at random, if there is one.
    pub fn chance_role(&self) -> Option<Role> {
        self.chance_role
    }

    /// The position in which a match starts.
    pub fn initial_state(&self) -> State {
        self.rules.initial_state.clone()
    }

    /// Answers questions about this game's states, on one thread. It is ready at once.
    pub fn reasoner(&self) -> Reasoner {
        Reasoner::new(self.rules.clone())
    }

    /// The role's legal moves. For many questions, or to set limits, keep a [`Reasoner`].
    pub fn legal_moves(&self, state: &State, role: Role) -> Result<Vec<Move>, ReasonError> {
        self.reasoner().legal_moves(state, role)
    }

    /// Prepares random playouts for one thread. The same seed gives the same playouts.
    ///
    /// The first call compiles the rules to a circuit, which later calls share. If that fails within
    /// the limits, the playouts interpret the rules instead: see [`Playouts::is_compiled`].
    pub fn playouts(&self, seed: u64, limits: &Limits) -> Playouts {
        Playouts::new(self.compile(limits).unwrap_or_else(|_| self.prover_engine()), seed)
    }
}

/// Names, as lower-case KIF.
impl Game {
    /// The role of this name, in any letter case.
    pub fn role_named(&self, name: &str) -> Option<Role> {
        let name = name.to_lowercase();
        self.roles().iter().copied().find(|&role| self.role_name(role) == name)
    }

    /// The role's name, in lower case.
    pub fn role_name(&self, role: Role) -> String {
        self.rules.role_name(role)
    }

    /// The move that a text such as `(mark 1 2)` names, in any letter case. It need not be legal.
    ///
    /// None if the text is not one term, or has a symbol that the rules lack.
    pub fn move_named(&self, name: &str) -> Option<Move> {
        let [expr] = &read_exprs(name).ok()?[..] else { return None };
        self.read_move(expr).ok()
    }

    /// The move as lower-case KIF, such as `(mark 1 2)`.
    pub fn move_name(&self, made: Move) -> String {
        self.show(made)
    }

    /// The percept as lower-case KIF.
    pub fn percept_name(&self, percept: Percept) -> String {
        self.show(percept)
    }

    /// What is true in the state, as lower-case KIF, sorted.
    pub fn fluent_names(&self, state: &State) -> Vec<String> {
        let mut names: Vec<_> = state.fluents().iter().map(|&fluent| self.show(fluent)).collect();
        names.sort();
        names
    }
}

// The rule sheet, for the rest of this crate.
impl Game {
    /// The sample's name, or the file's without its ending.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Flaws of the rule sheet that do not keep it from being played.
    pub(crate) fn warnings(&self) -> &[Flaw] {
        &self.rules.sheet.warnings
    }

    /// The rules as they were read, in KIF.
    pub(crate) fn sentences(&self) -> &[Expr] {
        &self.rules.sheet.sentences
    }

    /// Whether the rules say what roles see, as those of GDL-II do.
    pub(crate) fn has_percepts(&self) -> bool {
        self.rules.has_percepts()
    }

    /// Returns false only if no `sees` rule can give this percept.
    pub(crate) fn may_be_seen(&self, percept: Percept) -> bool {
        self.rules.may_be_seen(percept)
    }

    pub(crate) fn role_names(&self) -> Vec<String> {
        self.roles().iter().map(|&role| self.role_name(role)).collect()
    }

    /// The move that an expression names, in any letter case. It need not be legal.
    pub(crate) fn read_move(&self, expr: &Expr) -> Result<Move, TermError> {
        self.rules.read_term(expr).map(Move).ok_or_else(|| TermError(expr.quoted()))
    }

    pub(crate) fn read_percept(&self, expr: &Expr) -> Result<Percept, TermError> {
        self.rules.read_term(expr).map(Percept).ok_or_else(|| TermError(expr.quoted()))
    }

    /// A move, fluent or percept as lower-case KIF.
    pub(crate) fn show(&self, term: impl Into<Term>) -> String {
        self.spell(term).to_lowercase()
    }

    /// A move, fluent or percept in the spelling of the rule sheet.
    pub(crate) fn spell(&self, term: impl Into<Term>) -> String {
        self.rules.spell(term.into())
    }
}

// What is built from the rules.
impl Game {
    /// The game without variables. It is kept, so only the first success costs anything.
    pub(crate) fn ground(&self, limits: &Limits) -> Result<Arc<GroundGame>, GroundError> {
        self.ground.get_or_build(limits, || GroundGame::new(&self.rules, limits).map(Arc::new))
    }

    /// The fastest circuit engine. It is kept, so only the first success costs anything.
    pub(crate) fn compile(&self, limits: &Limits) -> Result<Engine, GroundError> {
        self.engine.get_or_build(limits, || self.compile_for(Backend::fastest(), limits))
    }

    /// The engine of [`Self::compile`], if that has succeeded. This never waits.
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
        Ok(Engine::compile(self.rules.clone(), self.ground(limits)?, backend, limits)?)
    }

    /// An engine that is ready at once, and thousands of times slower than a circuit.
    pub(crate) fn prover_engine(&self) -> Engine {
        Engine::prover(self.rules.clone())
    }

    /// What kind of game this is, as far as that can be found out within the limits.
    ///
    /// On a circuit this takes from milliseconds to about half a second, and a finished answer is kept.
    /// On the prover it only samples, which can take long.
    pub(crate) fn kind(&self, engine: &Engine, limits: &Limits) -> Kind {
        if let Some(&kind) = self.kind.get() {
            return kind;
        }
        match Kind::of(engine, self.chance_role, limits) {
            Ok(kind) if engine.is_circuit() => *self.kind.get_or_init(|| kind),
            Ok(kind) | Err(kind) => kind,
        }
    }
}

impl fmt::Debug for Game {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Game").field("name", &self.name).finish_non_exhaustive()
    }
}
