//! Builds a program, and works out what is known of each relation: its component, its tier and
//! whether its facts can be listed. Rule bodies are then put in an order that can be run.

use hashbrown::HashMap;

use super::graph::strong_components;
use super::program::{Program, Relation, Tier};
use super::rule::{Literal, Pattern, RelationId, Rule, Tuple};
use super::table::TupleSet;
use super::term::{Symbol, Terms};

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
        analyse(&mut program);
        program
    }
}

fn analyse(program: &mut Program) {
    let mut components = Vec::new();
    let count = program.relations.len();
    let uses = |relation: usize| {
        program.relations[relation].rules.iter().flat_map(Rule::uses).map(RelationId::index)
    };
    strong_components(count, 0..count, uses, |members| components.push(members.to_vec()));
    for (number, members) in components.iter().enumerate() {
        assign_tier(program, number, members);
        find_unenumerable(program, members);
    }
    for relation in 0..count {
        for position in 0..program.relations[relation].rules.len() {
            let body = ordered_body(program, &program.relations[relation].rules[position]);
            program.relations[relation].rules[position].body = body;
        }
    }
}

fn assign_tier(program: &mut Program, component: usize, members: &[usize]) {
    let own = members.iter().map(|&member| &program.relations[member]);
    let used = own.clone().flat_map(|relation| &relation.rules).flat_map(Rule::uses);
    let tier = own.chain(used.map(|used| &program[used])).map(|relation| relation.tier).max();
    for &member in members {
        let relation = &mut program.relations[member];
        relation.component = component;
        relation.tier = tier.unwrap_or(relation.tier);
    }
}

/// Every relation starts as enumerable, so that it can bind the variables of its own recursive
/// rules.
fn find_unenumerable(program: &mut Program, members: &[usize]) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &member in members {
            let relation = &program.relations[member];
            let leaves_head_open = |rule: &Rule| {
                let bound = program.bound_by_body(rule);
                rule.head.vars().iter().any(|var| !bound[var.index()])
            };
            if relation.is_enumerable && relation.rules.iter().any(leaves_head_open) {
                program.relations[member].is_enumerable = false;
                changed = true;
            }
        }
    }
}

/// Keeps the binding literals as written, since authors tune that order for top-down provers,
/// and puts each test right after the literal that binds the last of its variables.
fn ordered_body(program: &Program, rule: &Rule) -> Vec<Literal> {
    let mut bound_after = vec![usize::MAX; rule.variables.len()];
    program.given(rule).iter().for_each(|var| bound_after[var.index()] = 0);
    for (position, literal) in rule.body.iter().enumerate().filter(|(_, l)| program.binds(l)) {
        for var in literal.vars() {
            bound_after[var.index()] = bound_after[var.index()].min(position);
        }
    }
    let mut body: Vec<_> = rule.body.iter().enumerate().collect();
    body.sort_by_cached_key(|&(position, literal)| {
        let ready = literal.vars().iter().map(|var| bound_after[var.index()]).max().unwrap_or(0);
        match literal {
            _ if program.binds(literal) => (position, 0),
            Literal::AnyOf(_) => (ready, 1),
            // A negation may be expensive, so it stays behind the conditions written before it.
            _ => (ready.max(position), 2),
        }
    });
    body.into_iter().map(|(_, literal)| literal.clone()).collect()
}
