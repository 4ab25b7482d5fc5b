//! A whole program: its relations, each with its facts and rules and what is known about it.

use hashbrown::HashMap;

use super::analysis;
use super::rule::{Literal, Pattern, Rule, Tuple, Var};
use super::table::TupleSet;
use super::term::{Symbol, Term, Terms};

/// A relation: a name together with an arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(pub(super) u32);

impl RelationId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// How often a relation's facts change. A change of inputs outdates their tier and all later ones.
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
    /// Relations that depend on each other share this number, and it never grows along a use.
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

/// Collects the relations and rules of a [`Program`].
#[derive(Default)]
pub struct ProgramBuilder {
    pub terms: Terms,
    relations: Vec<Relation>,
    named: HashMap<(Symbol, usize), RelationId>,
}

impl ProgramBuilder {
    pub fn relation(&mut self, name: &str, arity: usize) -> RelationId {
        let name = self.terms.add_symbol(name);
        if let Some(&relation) = self.named.get(&(name, arity)) {
            return relation;
        }
        let relation = self.helper(arity);
        self.relations[relation.index()].name = Some(name);
        self.named.insert((name, arity), relation);
        relation
    }

    /// A relation whose facts the user of the program supplies.
    pub fn input(&mut self, name: &str, arity: usize, tier: Tier) -> RelationId {
        let id = self.relation(name, arity);
        let relation = &mut self.relations[id.index()];
        (relation.is_input, relation.tier) = (true, tier);
        id
    }

    /// A new relation without a name.
    pub fn helper(&mut self, arity: usize) -> RelationId {
        self.relations.push(Relation {
            name: None,
            arity,
            rules: Vec::new(),
            facts: TupleSet::new(arity),
            is_input: false,
            tier: Tier::Static,
            is_enumerable: true,
            component: 0,
        });
        RelationId(self.relations.len() as u32 - 1)
    }

    pub fn add(&mut self, rule: Rule) {
        let relation = &mut self.relations[rule.head.relation.index()];
        match rule.head.args.iter().map(Pattern::as_ground).collect::<Option<Tuple>>() {
            Some(fact) if rule.body.is_empty() => _ = relation.facts.insert(&fact),
            _ => relation.rules.push(rule),
        }
    }

    pub fn finish(self) -> Program {
        let mut program = Program { terms: self.terms, relations: self.relations };
        analysis::analyse(&mut program);
        program
    }
}
