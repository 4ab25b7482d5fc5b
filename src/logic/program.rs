//! A whole program: its relations, each with its facts and rules and what is known about it.

use super::rule::{Literal, RelationId, Rule, Var};
use super::table::TupleSet;
use super::term::{Symbol, Term, Terms};

/// How often a relation's facts change. New inputs outdate the answers of their tier and of later
/// ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    /// Depends on no input.
    Static,
    /// Depends on inputs that hold for many queries.
    Slow,
    /// Depends on inputs that change more often.
    Fast,
}

pub struct Relation {
    /// None for a helper that stands for part of a rule.
    pub name: Option<Symbol>,
    pub arity: usize,
    pub rules: Vec<Rule>,
    pub(super) facts: TupleSet,
    pub is_input: bool,
    pub tier: Tier,
    /// Whether its facts can be listed. If a rule leaves a head variable unbound they cannot, and
    /// the relation can only be tested on given arguments.
    pub is_enumerable: bool,
    /// The strongly connected component of the relation. Its rules use only relations whose number
    /// is the same or lower.
    pub component: usize,
}

impl Relation {
    /// The facts that stand in the program, in the order written.
    pub fn facts(&self) -> impl Iterator<Item = &[Term]> {
        self.facts.iter()
    }

    pub fn is_defined(&self) -> bool {
        self.is_input || !self.rules.is_empty() || !self.facts.is_empty()
    }
}

/// Rules that are ready to be proved or grounded.
pub struct Program {
    pub terms: Terms,
    pub(super) relations: Vec<Relation>,
}

impl Program {
    pub fn relations(&self) -> impl Iterator<Item = RelationId> + use<> {
        (0..self.relations.len() as u32).map(RelationId)
    }

    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.relations.iter().flat_map(|relation| &relation.rules)
    }

    /// Whether this literal gives its variables values, rather than needing them.
    pub fn binds(&self, literal: &Literal) -> bool {
        matches!(literal, Literal::Positive(atom) if self[atom.relation].is_enumerable)
    }

    /// For each variable of `rule`, whether its body gives it a value.
    pub fn bound_by_body(&self, rule: &Rule) -> Vec<bool> {
        let mut bound = vec![false; rule.variables.len()];
        let binders = rule.body.iter().filter(|literal| self.binds(literal));
        binders.flat_map(Literal::vars).for_each(|var| bound[var.index()] = true);
        bound
    }

    /// The variables whose values come with every query that reaches `rule`.
    pub fn given(&self, rule: &Rule) -> Vec<Var> {
        if self[rule.head.relation].is_enumerable { Vec::new() } else { rule.head.vars() }
    }

    /// For each relation, whether `roots` depend on it.
    pub fn used_by(&self, roots: &[RelationId]) -> Vec<bool> {
        let mut used = vec![false; self.relations.len()];
        let mut pending = roots.to_vec();
        while let Some(relation) = pending.pop() {
            if !std::mem::replace(&mut used[relation.index()], true) {
                pending.extend(self[relation].rules.iter().flat_map(Rule::uses));
            }
        }
        used
    }
}

impl std::ops::Index<RelationId> for Program {
    type Output = Relation;

    fn index(&self, relation: RelationId) -> &Relation {
        &self.relations[relation.index()]
    }
}
