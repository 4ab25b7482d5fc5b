//! Finds the atoms that can ever hold, by Datalog's semi-naive bottom-up evaluation.
//!
//! A relation is *exact* if it is static and its negations are on earlier exact relations: its
//! table is then its meaning. Any other table is a superset, found by ignoring the negations that
//! cannot be decided yet.

use super::estimate::Cardinality;
use super::join::{Join, Restriction};
use super::limit_check::LimitCheck;
use crate::logic::graph::strong_components;
use crate::logic::program::{Program, Tier};
use crate::logic::rule::{Literal, RelationId, Rule};
use crate::logic::table::IndexedTuples;
use crate::support::Interrupted;

/// A literal with this many variables may count as wide: see [`Reach::is_wide_test`].
const WIDE: usize = 6;

/// A table for each relation that was asked for or needed.
pub(super) struct Reach {
    pub tables: Vec<IndexedTuples>,
    pub is_filled: Vec<bool>,
    pub is_exact: Vec<bool>,
}

fn exact_relations(program: &Program) -> Vec<bool> {
    let mut order: Vec<_> = program.relations().collect();
    order.sort_by_key(|&relation| program[relation].component);
    let mut exact = vec![true; order.len()];
    for members in order.chunk_by(|&a, &b| program[a].component == program[b].component) {
        let is_exact = members.iter().map(|&member| &program[member]).all(|relation| {
            let is_decided = |literal: &Literal| match literal {
                Literal::Negative(atom)
                    if program[atom.relation].component == relation.component =>
                {
                    false
                }
                _ => literal.atom().is_none_or(|atom| exact[atom.relation.index()]),
            };
            relation.tier == Tier::Static
                && relation.is_enumerable
                && relation.rules.iter().flat_map(|rule| &rule.body).all(is_decided)
        });
        members.iter().for_each(|member| exact[member.index()] = is_exact);
    }
    exact
}

impl Reach {
    pub fn new(program: &Program) -> Self {
        let tables =
            program.relations.iter().map(|r| IndexedTuples::new(r.facts.clone())).collect();
        Self {
            tables,
            is_filled: vec![false; program.relations.len()],
            is_exact: exact_relations(program),
        }
    }

    /// Fills the tables of `wanted`. `demand` gives the only values that are needed of a rule's head
    /// variables, and `feeds` are rules that say what the inputs can hold.
    pub fn fill<'a>(
        &mut self,
        program: &Program,
        feeds: &[Rule],
        wanted: impl Iterator<Item = RelationId>,
        demand: impl Fn(&Rule) -> Vec<Restriction<'a>>,
        limits: &mut LimitCheck,
    ) -> Result<(), Interrupted> {
        let rules_of = |relation: usize| {
            let fed = feeds.iter().filter(move |rule| rule.head.relation.index() == relation);
            program.relations[relation].rules.iter().chain(fed)
        };
        let uses = |relation| {
            let literals = rules_of(relation).flat_map(|rule| self.decidable(rule, program));
            literals.filter_map(|literal| Some(literal.atom()?.relation.index()))
        };
        let mut components = Vec::new();
        let roots = wanted.map(RelationId::index);
        strong_components(self.tables.len(), roots, uses, |members| {
            components.push(members.to_vec())
        });
        components.retain(|members| !self.is_filled[members[0]]);
        for members in components {
            let rules = members.iter().flat_map(|&member| rules_of(member));
            let evaluators =
                rules.map(|rule| RuleEvaluator::new(rule, demand(rule), self, program)).collect();
            self.saturate(evaluators, program, limits)?;
            members.iter().for_each(|&member| self.is_filled[member] = true);
        }
        self.tables.iter_mut().for_each(IndexedTuples::drop_indexes);
        Ok(())
    }

    /// The literals of `rule` that tables can decide, or at least refute.
    fn decidable<'a>(&self, rule: &'a Rule, program: &Program) -> Vec<&'a Literal> {
        let keep = |literal: &&Literal| match literal {
            Literal::Positive(_) => {
                program.binds(literal) && !self.is_wide_test(literal, rule, program)
            }
            Literal::Negative(atom) => self.is_exact[atom.relation.index()],
            Literal::AnyOf(_) => true,
        };
        rule.body.iter().filter(keep).collect()
    }

    /// Whether a literal binds nothing and has many more variables than the head. Such a literal
    /// rules out few heads and has a large table, which is better filled later, on demand.
    fn is_wide_test(&self, literal: &Literal, rule: &Rule, program: &Program) -> bool {
        let Some(relation) = literal.atom().map(|atom| atom.relation) else { return false };
        let is_certain = |other: &&Literal| {
            program.binds(other)
                && other.atom().is_some_and(|a| {
                    program[a.relation].is_input || self.is_exact[a.relation.index()]
                })
        };
        let is_bound =
            |var: &_| rule.body.iter().filter(is_certain).any(|other| other.vars().contains(var));
        program[relation].arity >= WIDE
            && !is_certain(&literal)
            && literal.vars().len() >= WIDE.max(2 * rule.head.vars().len())
            && literal.vars().iter().all(is_bound)
    }

    /// Checks the limits. The tables' sizes are added up again only after enough work to pay for
    /// that.
    pub fn check_memory(
        &self,
        program: &Program,
        limits: &mut LimitCheck,
    ) -> Result<(), Interrupted> {
        if limits.ticks_since_count >= self.tables.len() {
            limits.ticks_since_count = 0;
            limits.held =
                self.tables.iter().map(IndexedTuples::bytes).sum::<usize>() + program.terms.bytes();
        }
        limits.check(0)
    }

    fn saturate(
        &mut self,
        mut evaluators: Vec<RuleEvaluator>,
        program: &Program,
        limits: &mut LimitCheck,
    ) -> Result<(), Interrupted> {
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for evaluator in &mut evaluators {
                grew |= evaluator.run(&mut self.tables, program, limits)?;
                self.check_memory(program, limits)?;
            }
        }
        Ok(())
    }
}

/// Applies one rule to whatever is new since its last turn.
struct RuleEvaluator<'a> {
    rule: &'a Rule,
    restrictions: Vec<Restriction<'a>>,
    literals: Vec<(&'a Literal, Option<Cardinality>)>,
    /// For each literal, the size of its table at the last turn, and the join that starts from it.
    seen: Vec<usize>,
    joins: Vec<Option<Join<'a>>>,
    /// Sizes of the tables when the estimates were made; None until the rule has first run.
    planned_for: Option<Vec<usize>>,
}

impl<'a> RuleEvaluator<'a> {
    fn new(
        rule: &'a Rule,
        restrictions: Vec<Restriction<'a>>,
        reach: &Reach,
        program: &Program,
    ) -> Self {
        let literals = reach.decidable(rule, program).into_iter().map(|l| (l, None)).collect();
        Self {
            rule,
            restrictions,
            literals,
            seen: Vec::new(),
            joins: Vec::new(),
            planned_for: None,
        }
    }

    /// Returns whether it added any tuple.
    fn run(
        &mut self,
        tables: &mut [IndexedTuples],
        program: &Program,
        limits: &mut LimitCheck,
    ) -> Result<bool, Interrupted> {
        let size = |(literal, _): &(&Literal, _)| match literal {
            Literal::Positive(atom) => tables[atom.relation.index()].tuples.len(),
            _ => 1,
        };
        let sizes: Vec<usize> = self.literals.iter().map(size).collect();
        let is_first = self.planned_for.is_none();
        if sizes.contains(&0) || !is_first && sizes == self.seen {
            return Ok(false);
        }
        let outgrown = |old: &Vec<usize>| old.iter().zip(&sizes).any(|(&old, &new)| new > 2 * old);
        if self.planned_for.as_ref().is_none_or(outgrown) {
            self.estimate(tables, program);
            self.planned_for = Some(sizes.clone());
        }
        let mut found = Vec::new();
        let fresh = |position: usize| self.seen[position]..sizes[position];
        // One join for each literal that has grown would repeat too much work in a long body.
        if is_first || (0..sizes.len()).filter(|&position| !fresh(position).is_empty()).count() > 16
        {
            let join = Join::new(self.rule, &self.literals, &self.restrictions, None, tables);
            found.push(join.run(0..0, tables, program, limits)?);
        } else {
            for position in (0..sizes.len()).filter(|&position| !fresh(position).is_empty()) {
                let plan = || {
                    Join::new(self.rule, &self.literals, &self.restrictions, Some(position), tables)
                };
                let join = self.joins[position].get_or_insert_with(plan);
                found.push(join.run(fresh(position), tables, program, limits)?);
            }
        }
        self.seen = sizes;
        let tuples = &mut tables[self.rule.head.relation.index()].tuples;
        let before = tuples.len();
        found.into_iter().for_each(|set| tuples.absorb(set));
        Ok(tuples.len() > before)
    }

    fn estimate(&mut self, tables: &[IndexedTuples], program: &Program) {
        for (literal, estimate) in &mut self.literals {
            if let Literal::Positive(atom) = literal {
                let table = &tables[atom.relation.index()];
                *estimate = Some(Cardinality::new(atom, self.rule, table, program));
            }
        }
        self.joins = self.literals.iter().map(|_| None).collect();
    }
}
