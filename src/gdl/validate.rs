//! Checks a sheet against GDL's restrictions.
//!
//! A flaw is an error only if it leaves play undefined. Public sheets have many that do not, such
//! as an unsafe `base` rule, and those are warnings.

use super::keywords::{Keywords, goal_value};
use super::problem::{Flaw, quote};
use crate::logic::{Literal, Pattern, Program, RelationId, Rule, Tier, strong_components};

/// No public game has more than 8 roles.
const MAX_ROLES: usize = 256;

/// Comparing rules pairwise is quadratic; above this many, play itself finds a bad negation.
const MAX_RULES_COMPARED: usize = 1024;

pub(super) struct Validation<'a> {
    program: &'a Program,
    keywords: &'a Keywords,
    /// For each relation, whether play depends on it.
    used: Vec<bool>,
    pub errors: Vec<Flaw>,
    pub warnings: Vec<Flaw>,
}

impl<'a> Validation<'a> {
    pub fn of(program: &'a Program, keywords: &'a Keywords) -> Self {
        let used = program.used_by(&keywords.outputs());
        let mut validation =
            Self { program, keywords, used, errors: Vec::new(), warnings: Vec::new() };
        validation.check_presence();
        for rule in program.rules() {
            validation.check_dependencies(rule);
            validation.check_safety(rule);
            validation.check_vocabulary(rule);
        }
        validation.check_negation();
        validation
    }

    fn name(&self, relation: RelationId) -> String {
        quote(self.program[relation].name.map_or("or", |name| self.program.terms.name(name)))
    }

    fn flaw(&mut self, rule: &Rule, cause: String) {
        if self.used[rule.head.relation.index()] {
            self.errors.push(Flaw::at(rule.line, cause));
        } else {
            self.warnings
                .push(Flaw::at(rule.line, format!("{cause}; play does not use this rule")));
        }
    }

    fn check_presence(&mut self) {
        let Keywords { role, legal, terminal, goal, .. } = *self.keywords;
        for relation in [role, legal, terminal] {
            if !self.program[relation].is_defined() {
                self.errors
                    .push(Flaw::of_sheet(format!("no rule defines {}", self.name(relation))));
            }
        }
        if self.program[role].facts().count() > MAX_ROLES {
            self.errors.push(Flaw::of_sheet(format!("there are more than {MAX_ROLES} roles")));
        }
        if self.program[goal].facts().any(|fact| goal_value(fact[1], &self.program.terms).is_none())
        {
            self.warnings.push(Flaw::of_sheet(
                "a `goal` fact that is no whole number from 0 to 100 is ignored",
            ));
        }
        if !self.program[goal].is_defined() {
            self.warnings.push(Flaw::of_sheet("no rule defines `goal`, so every role scores 0"));
        }
    }

    fn check_dependencies(&mut self, rule: &Rule) {
        let Keywords { role, init, legal, terminal, goal, .. } = *self.keywords;
        let head = rule.head.relation;
        let tier = rule.uses().map(|used| self.program[used].tier).max().unwrap_or(Tier::Static);
        let cause = if head == role {
            "a `role` must be a plain fact, without variables or conditions".to_owned()
        } else if head == init && tier > Tier::Static {
            "`init` cannot depend on `true` or `does`".to_owned()
        } else if [legal, terminal, goal].contains(&head) && tier == Tier::Fast {
            format!("{} cannot depend on `does`", self.name(head))
        } else {
            return;
        };
        self.errors.push(Flaw::at(rule.line, cause));
    }

    fn check_safety(&mut self, rule: &Rule) {
        let mut bound = self.program.bound_by_body(rule);
        let open_in_head = rule.head.vars().into_iter().find(|var| !bound[var.index()]);
        if let Some(var) = open_in_head {
            let cause = format!("nothing in the body binds {}", rule.variables[var.index()]);
            if self.keywords.outputs().contains(&rule.head.relation) {
                return self.flaw(rule, cause);
            }
            self.warnings.push(Flaw::at(rule.line, cause));
        }
        self.program.given(rule).iter().for_each(|var| bound[var.index()] = true);
        for literal in &rule.body {
            let Some(var) = literal.vars().into_iter().find(|var| !bound[var.index()]) else {
                continue;
            };
            let test = match literal {
                Literal::Positive(atom) => {
                    format!("{}, whose rules do not bind it", self.name(atom.relation))
                }
                Literal::Negative(_) => "a `not`".to_owned(),
                Literal::AnyOf(_) => "a `distinct`".to_owned(),
            };
            return self.flaw(
                rule,
                format!("{} is bound nowhere, but is used in {test}", rule.variables[var.index()]),
            );
        }
    }

    fn check_vocabulary(&mut self, rule: &Rule) {
        for relation in rule.uses().filter(|&relation| !self.program[relation].is_defined()) {
            let (name, arity) = (self.name(relation), self.program[relation].arity);
            let cause = format!(
                "no rule defines {name} with {arity} argument{}, so it never holds",
                if arity == 1 { "" } else { "s" }
            );
            self.warnings.push(Flaw::at(rule.line, cause));
        }
        if let [_, Pattern::Ground(value)] = *rule.head.args
            && rule.head.relation == self.keywords.goal
            && goal_value(value, &self.program.terms).is_none()
        {
            let cause = "a goal must be a whole number from 0 to 100; this one is ignored";
            self.warnings.push(Flaw::at(rule.line, cause));
        }
    }

    fn check_negation(&mut self) {
        let program = self.program;
        let component = |rule: &Rule| program[rule.head.relation].component;
        let mut rules: Vec<&Rule> = program.rules().collect();
        rules.sort_by_key(|rule| component(rule));
        for rules in rules.chunk_by(|a, b| component(a) == component(b)) {
            let negates_own = |literal: &Literal| matches!(literal, Literal::Negative(atom) if program[atom.relation].component == component(rules[0]));
            let literals = rules.iter().flat_map(|rule| &rule.body);
            if literals.clone().any(negates_own)
                && rules.len().max(literals.count() / 8) <= MAX_RULES_COMPARED
            {
                self.check_negation_among(rules);
            }
        }
    }

    /// A rule depends only on the heads that unify with its body, so `(goal ?r 0)` may negate
    /// `(goal ?r 100)`.
    fn check_negation_among(&mut self, rules: &[&Rule]) {
        let terms = &self.program.terms;
        let reaches = |literal: &Literal, rule: usize| {
            literal.atom().is_some_and(|atom| atom.may_unify(&rules[rule].head, terms))
        };
        let uses = |from: usize| {
            (0..rules.len())
                .filter(move |&to| rules[from].body.iter().any(|literal| reaches(literal, to)))
        };
        strong_components(rules.len(), 0..rules.len(), uses, |members| {
            let closes_cycle = |literal: &Literal| {
                matches!(literal, Literal::Negative(_))
                    && members.iter().any(|&to| reaches(literal, to))
            };
            let mut cycle = members.iter().map(|&member| rules[member]);
            // With variables or with inputs, the cycle may never close in play.
            let is_certain = self.program[rules[0].head.relation].tier == Tier::Static
                && cycle.clone().all(|rule| rule.variables.is_empty());
            match cycle.find(|rule| rule.body.iter().any(closes_cycle)) {
                Some(rule) if is_certain => {
                    self.flaw(
                        rule,
                        "a `not` in this rule depends on the rule's own conclusion".into(),
                    );
                }
                Some(rule) => {
                    let cause = "a `not` in this rule may depend on the rule's own conclusion";
                    self.warnings.push(Flaw::at(rule.line, cause));
                }
                None => {}
            }
        });
    }
}
