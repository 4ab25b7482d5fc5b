//! A game's rule sheet, with its roles and initial state: what every engine of the game shares.

use std::time::Duration;

use super::domain::{Fluent, Percept, Role, State};
use crate::gdl::{Expr, Flaw, RulesError, Sheet};
use crate::logic::{Atom, Pattern, ProofError, Prover, Term, Terms, Var};
use crate::support::Limits;

// `init` needs no input, so it stays far below these limits unless its recursion has no end.
const INIT_TIME: Duration = Duration::from_secs(5);
const INIT_BYTES: usize = 256 << 20;

pub(super) struct Rules {
    pub sheet: Sheet,
    pub roles: Vec<Role>,
    pub role_terms: Vec<Term>,
    pub initial_state: State,
}

impl Rules {
    pub fn parse(text: &str) -> Result<Self, RulesError> {
        let sheet = Sheet::read(text)?;
        let role_terms: Vec<Term> =
            sheet.program[sheet.keywords.role].facts().map(|fact| fact[0]).collect();
        let mut prover = Prover::new(sheet.program.clone());
        prover.set_limits(Limits::none().within(INIT_TIME).with_memory(INIT_BYTES));
        let initial = prover.values(sheet.keywords.init, &[]).map_err(|error| {
            let cause = match error {
                ProofError::Interrupted(cause) => cause.to_string(),
                other => other.to_string(),
            };
            Flaw::of_sheet(format!("the initial state cannot be found: {cause}"))
        })?;
        Ok(Self {
            sheet,
            roles: (0..role_terms.len() as u32).map(Role).collect(),
            role_terms,
            initial_state: State::new(initial.into_iter().map(Fluent)),
        })
    }

    pub fn terms(&self) -> &Terms {
        &self.sheet.program.terms
    }

    pub fn role_name(&self, role: Role) -> String {
        self.spell(self.role_terms[role.index()]).to_lowercase()
    }

    pub fn has_percepts(&self) -> bool {
        self.sheet.program[self.sheet.keywords.sees].is_defined()
    }

    /// Returns false only if no `sees` rule can give this percept.
    pub fn may_be_seen(&self, Percept(term): Percept) -> bool {
        let (program, relation) = (&self.sheet.program, self.sheet.keywords.sees);
        let seen = Atom { relation, args: [Pattern::Var(Var(0)), Pattern::Ground(term)].into() };
        program[relation].facts().any(|fact| fact[1] == term)
            || program[relation].rules.iter().any(|rule| rule.head.may_unify(&seen, &program.terms))
    }

    /// The term that an expression names, in any letter case. None if it has a foreign symbol.
    pub fn read_term(&self, expr: &Expr) -> Option<Term> {
        let (name, args) = expr.as_application()?;
        let functor = self.terms().symbol(&name.to_lowercase())?;
        let args: Vec<_> = args.iter().map(|arg| self.read_term(arg)).collect::<Option<_>>()?;
        Some(self.terms().make(functor, &args))
    }

    /// The term in the spelling of the rule sheet.
    pub fn spell(&self, term: Term) -> String {
        self.sheet.spellings.spell(term, self.terms())
    }
}
