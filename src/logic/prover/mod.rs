//! A top-down prover with tabling: every call is remembered with its answers, and facts are found
//! through indexes.
//!
//! It needs no preparation, so it plays while a game is being grounded, and plays alone where
//! grounding fails. It is also the plain engine that the fast ones are tested against.

mod call;
mod memo;
mod query;

use std::sync::Arc;

use super::program::{Program, Tier};
use super::rule::{Atom, Pattern, RelationId, Var};
use super::table::IndexedTuples;
use super::term::Term;
use crate::support::Limits;
use call::Call;
use memo::Memo;
use query::{QueryRun, Wanted};

pub use query::ProofError;

/// Static answers are kept from one set of inputs to the next until they take this much.
const MAX_KEPT_BYTES: usize = 32 << 20;

/// Answers queries about a program and the current facts of its input relations.
///
/// Every variable that a rule tests must be bound by its body or be one of [`Program::given`].
pub struct Prover {
    program: Arc<Program>,
    facts: Vec<IndexedTuples>,
    memo: Memo,
    limits: Limits,
}

impl Prover {
    pub fn new(program: Arc<Program>) -> Self {
        let facts = program.relations.iter().map(|r| IndexedTuples::new(r.facts.clone())).collect();
        Self { program, facts, memo: Memo::default(), limits: Limits::none() }
    }

    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Replaces the facts of an input relation.
    pub fn set_input<const N: usize>(
        &mut self,
        relation: RelationId,
        tuples: impl IntoIterator<Item = [Term; N]>,
    ) {
        let table = &mut self.facts[relation.index()];
        table.drop_indexes();
        table.tuples.clear();
        tuples.into_iter().for_each(|tuple| _ = table.tuples.insert(&tuple));
        self.memo.forget(self.program[relation].tier);
        if self.memo.bytes() > MAX_KEPT_BYTES {
            self.memo.forget(Tier::Static);
        }
    }

    /// Whether `relation(args...)` holds.
    pub fn holds(&mut self, relation: RelationId, args: &[Term]) -> Result<bool, ProofError> {
        let args = args.iter().map(|&term| Pattern::Ground(term)).collect();
        let goal = self.solve(&Atom { relation, args }, Wanted::All)?;
        Ok(self.memo[goal].answer_count > 0)
    }

    /// Every `x` for which `relation(given..., x)` holds.
    pub fn values(
        &mut self,
        relation: RelationId,
        given: &[Term],
    ) -> Result<Vec<Term>, ProofError> {
        self.some_values(relation, given, Wanted::All)
    }

    /// The first of the [`Self::values`] to be proved, which can cost far less than all of them.
    pub fn any_value(
        &mut self,
        relation: RelationId,
        given: &[Term],
    ) -> Result<Option<Term>, ProofError> {
        Ok(self.some_values(relation, given, Wanted::Any)?.first().copied())
    }

    fn some_values(
        &mut self,
        relation: RelationId,
        given: &[Term],
        wanted: Wanted,
    ) -> Result<Vec<Term>, ProofError> {
        let args = given.iter().map(|&term| Pattern::Ground(term)).chain([Pattern::Var(Var(0))]);
        let goal = self.solve(&Atom { relation, args: args.collect() }, wanted)?;
        let goal = &self.memo[goal];
        Ok((0..goal.answer_count).map(|number| goal.answer(number)[given.len()]).collect())
    }

    fn solve(&mut self, atom: &Atom, wanted: Wanted) -> Result<memo::SubgoalId, ProofError> {
        let query = QueryRun::new(&self.program, &mut self.facts, &mut self.memo, &self.limits);
        let result = query.run(Call::new(atom, &[Term::UNBOUND]), wanted);
        // An abandoned query leaves subgoals half done, so all of them are forgotten.
        result.inspect_err(|_| self.memo.forget(Tier::Static))
    }
}
