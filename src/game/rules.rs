//! A game as its rule sheet gives it.

use std::sync::Arc;
use std::time::Duration;

use super::GroundError;
use super::cached::Cached;
use super::domain::{Fluent, Move, Percept, Role, State};
use super::engine::Engine;
use super::ground::GroundGame;
use super::reasoner::Reasoner;
use crate::gdl::{Expr, Problem, RulesError, Sheet};
use crate::logic::{Atom, Pattern, ProofError, Prover, Term, Var};
use crate::support::Limits;

/// The role that the manager plays uniformly at random, unless another is named.
pub const CHANCE_ROLE: &str = "random";

/// `init` needs no input, so it takes milliseconds unless its recursion has no end.
const INIT_LIMIT: Duration = Duration::from_secs(5);

/// Text that is no term of the game.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0} is not a term of this game")]
pub struct TermError(String);

/// A game, read from its rules. Clones share everything that has been built for it.
///
/// Its roles and states mean something only to it and its clones.
#[derive(Clone)]
pub struct Game {
    pub(super) rules: Arc<Rules>,
    pub(super) name: String,
    chance_role: Option<Role>,
    ground: Arc<Cached<Arc<GroundGame>>>,
    pub(super) engine: Arc<Cached<Engine>>,
}

/// What every engine of a game shares.
pub(super) struct Rules {
    pub sheet: Sheet,
    pub roles: Vec<Role>,
    pub role_terms: Vec<Term>,
    pub initial_state: State,
}

impl Game {
    /// Reads a rule sheet, in KIF or in infix GDL.
    pub fn parse(text: &str) -> Result<Self, RulesError> {
        let sheet = Sheet::read(text)?;
        let role_terms: Vec<Term> =
            sheet.program[sheet.keywords.role].facts().map(|fact| fact[0]).collect();
        let mut prover = Prover::new(sheet.program.clone());
        prover.set_limits(Limits::none().within(INIT_LIMIT).with_memory(256 << 20));
        let initial = prover.values(sheet.keywords.init, &[]).map_err(|error| {
            let cause = match error {
                ProofError::Interrupted(cause) => cause.to_string(),
                other => other.to_string(),
            };
            Problem::of_sheet(format!("the initial state cannot be found: {cause}"))
        })?;
        let rules = Rules {
            sheet,
            roles: (0..role_terms.len() as u32).map(Role).collect(),
            role_terms,
            initial_state: State::new(initial.into_iter().map(Fluent)),
        };
        let game = Self {
            rules: Arc::new(rules),
            name: "game".to_owned(),
            chance_role: None,
            ground: Cached::new(),
            engine: Cached::new(),
        };
        Ok(game.with_chance_role(CHANCE_ROLE))
    }

    /// The same game with the role of this name, if it has one, as chance in place of `random`.
    pub fn with_chance_role(self, name: &str) -> Self {
        Self { chance_role: self.role_named(name), ..self }
    }

    /// The sample's name, or the file's without its ending.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Flaws of the rule sheet that do not keep it from being played.
    pub(crate) fn warnings(&self) -> &[Problem] {
        &self.rules.sheet.warnings
    }

    /// The rules as read, in KIF.
    pub(crate) fn sentences(&self) -> &[Expr] {
        &self.rules.sheet.sentences
    }

    /// Whether the rules say what roles see, as those of GDL-II do.
    pub(crate) fn has_percepts(&self) -> bool {
        let sheet = &self.rules.sheet;
        sheet.program[sheet.keywords.sees].is_defined()
    }

    /// The roles, in the order of a joint move.
    pub fn roles(&self) -> &[Role] {
        &self.rules.roles
    }

    /// The role that moves uniformly at random, if there is one.
    pub fn chance_role(&self) -> Option<Role> {
        self.chance_role
    }

    /// The role of this name, in any letter case.
    pub fn role_named(&self, name: &str) -> Option<Role> {
        let name = name.to_lowercase();
        self.roles().iter().copied().find(|&role| self.role_name(role) == name)
    }

    /// The role's name, in lower case.
    pub fn role_name(&self, role: Role) -> String {
        self.show(self.role_term(role))
    }

    pub(crate) fn role_names(&self) -> Vec<String> {
        self.roles().iter().map(|&role| self.role_name(role)).collect()
    }

    pub(crate) fn role_term(&self, role: Role) -> Term {
        self.rules.role_terms[role.index()]
    }

    /// The position in which a match starts.
    pub fn initial_state(&self) -> State {
        self.rules.initial_state.clone()
    }

    /// The move that an expression names, in any letter case. It need not be legal.
    pub(crate) fn read_move(&self, expr: &Expr) -> Result<Move, TermError> {
        self.read_term(expr).map(Move).ok_or_else(|| TermError(expr.quoted()))
    }

    pub(crate) fn read_percept(&self, expr: &Expr) -> Result<Percept, TermError> {
        self.read_term(expr).map(Percept).ok_or_else(|| TermError(expr.quoted()))
    }

    /// False only if no `sees` rule can give this percept.
    pub(crate) fn may_be_seen(&self, Percept(term): Percept) -> bool {
        let (program, relation) = (&self.rules.sheet.program, self.rules.sheet.keywords.sees);
        let seen = Atom { relation, args: [Pattern::Var(Var(0)), Pattern::Ground(term)].into() };
        program[relation].facts().any(|fact| fact[1] == term)
            || program[relation].rules.iter().any(|rule| rule.head.may_unify(&seen, &program.terms))
    }

    fn read_term(&self, expr: &Expr) -> Option<Term> {
        let terms = &self.rules.sheet.program.terms;
        let (name, args) = expr.as_application()?;
        let functor = terms.symbol(&name.to_lowercase())?;
        let args: Vec<_> = args.iter().map(|arg| self.read_term(arg)).collect::<Option<_>>()?;
        Some(terms.make(functor, &args))
    }

    /// A move, fluent or percept as lower-case KIF.
    pub(crate) fn show(&self, term: impl Into<Term>) -> String {
        self.spell(term).to_lowercase()
    }

    /// A move, fluent or percept in the spelling of the rule sheet.
    pub(crate) fn spell(&self, term: impl Into<Term>) -> String {
        let sheet = &self.rules.sheet;
        sheet.spellings.spell(term.into(), &sheet.program.terms)
    }

    /// A prover for one thread.
    pub(crate) fn reasoner(&self) -> Reasoner {
        Reasoner::new(self.rules.clone())
    }

    /// The game without variables. It is kept, so only the first success costs anything.
    pub(crate) fn ground(&self, limits: &Limits) -> Result<Arc<GroundGame>, GroundError> {
        self.ground.get_or_build(limits, || GroundGame::new(&self.rules, limits).map(Arc::new))
    }
}
