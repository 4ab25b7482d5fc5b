//! Plans the instantiation of a rule's body once its head is known.
//!
//! Literals that share no unbound variable are instantiated apart, and each such part is
//! remembered by the few bound variables that it mentions. That is variable elimination on demand:
//! a frame rule costs its cells plus its moves, where a flat join costs their product.

use super::estimate::Cardinality;
use super::probe::Probe;
use super::reach::Reach;
use crate::logic::program::Program;
use crate::logic::rule::{Atom, Comparison, Literal, Rule, Var};

/// How many alternatives are tried at each of the first [`SEARCH_DEPTH`] choices. The rest are
/// greedy.
const SEARCH_WIDTH: usize = 3;
const SEARCH_DEPTH: usize = 3;

/// A literal whose variables are all bound.
pub(super) enum BoundLiteral<'a> {
    AnyOf(&'a [Comparison]),
    /// An atom of a relation that has a table.
    Tabled {
        probe: Probe,
        negated: bool,
    },
    /// An atom of a relation whose instances are made only as they are mentioned.
    Demanded {
        atom: &'a Atom,
        negated: bool,
    },
}

/// Holds where all of its tests and all of its parts do.
pub(super) struct Conjunction<'a> {
    pub tests: Vec<BoundLiteral<'a>>,
    pub parts: Vec<Part<'a>>,
}

/// Holds where `rest` does for some match of `generator`.
pub(super) struct Part<'a> {
    pub generator: Probe,
    pub rest: Conjunction<'a>,
    /// Where its results are remembered. None if no two uses of the part can have the same values.
    pub memo: Option<MemoKey>,
}

pub(super) struct MemoKey {
    pub number: usize,
    pub vars: Vec<Var>,
}

/// A plan as positions in the body, which is cheap enough to make several of.
struct Outline {
    tests: Vec<usize>,
    parts: Vec<PartOutline>,
    cost: f64,
}

struct PartOutline {
    generator: usize,
    key: Vec<Var>,
    rest: Outline,
    cost: f64,
}

pub(super) struct Planner<'a> {
    rule: &'a Rule,
    vars: Vec<Vec<Var>>,
    estimates: Vec<Option<Cardinality>>,
    /// How many values each variable takes.
    domains: Vec<f64>,
}

impl<'a> Planner<'a> {
    pub fn new(rule: &'a Rule, reach: &Reach, program: &Program) -> Self {
        let estimate = |literal: &Literal| match literal {
            Literal::Positive(atom) if reach.is_filled[atom.relation.index()] => {
                Some(Cardinality::new(atom, rule, &reach.tables[atom.relation.index()], program))
            }
            _ => None,
        };
        let estimates: Vec<_> = rule.body.iter().map(estimate).collect();
        let mut domains = vec![f64::INFINITY; rule.variables.len()];
        for &(var, values) in estimates.iter().flatten().flat_map(Cardinality::values) {
            domains[var.index()] = domains[var.index()].min(values);
        }
        domains.iter_mut().filter(|size| size.is_infinite()).for_each(|size| *size = 8.0);
        Self { rule, vars: rule.body.iter().map(Literal::vars).collect(), estimates, domains }
    }

    /// `add_memo` makes a table for keys of a given length, and returns its number.
    pub fn plan(
        &self,
        reach: &mut Reach,
        program: &Program,
        add_memo: &mut dyn FnMut(usize) -> usize,
    ) -> Conjunction<'a> {
        let head = self.rule.head.vars();
        let relation = self.rule.head.relation.index();
        let mut calls = self.assignments(&head);
        if reach.is_filled[relation] {
            calls = calls.min(reach.tables[relation].tuples.len() as f64);
        }
        let outline = self.outline((0..self.vars.len()).collect(), &head, calls, 0);
        self.compile(&outline, &head, reach, program, add_memo)
    }

    fn assignments(&self, vars: &[Var]) -> f64 {
        vars.iter().map(|var| self.domains[var.index()]).product()
    }

    fn outline(
        &self,
        literals: Vec<usize>,
        bound: &[Var],
        mut calls: f64,
        depth: usize,
    ) -> Outline {
        let is_bound = |var: Var| bound.contains(&var);
        let (tests, open): (Vec<_>, Vec<_>) =
            literals.into_iter().partition(|&at| self.vars[at].iter().all(|&var| is_bound(var)));
        if depth > 0 {
            let estimates = tests.iter().filter_map(|&at| self.estimates[at].as_ref());
            calls *= estimates.map(|estimate| estimate.fanout(is_bound)).product::<f64>();
        }
        let groups = self.connected(open, bound);
        let parts: Vec<_> =
            groups.iter().filter_map(|group| self.best_part(group, bound, calls, depth)).collect();
        Outline { cost: parts.iter().map(|part| part.cost).sum(), tests, parts }
    }

    /// Groups literals that are linked by unbound variables.
    fn connected(&self, mut open: Vec<usize>, bound: &[Var]) -> Vec<Vec<usize>> {
        let mut groups = Vec::new();
        while let Some(first) = open.pop() {
            let mut group = vec![first];
            let mut done = 0;
            while let Some(&member) = group.get(done) {
                for var in self.vars[member].iter().filter(|var| !bound.contains(var)) {
                    group.extend(open.extract_if(.., |other| self.vars[*other].contains(var)));
                }
                done += 1;
            }
            group.sort_unstable();
            groups.push(group);
        }
        groups.reverse();
        groups
    }

    /// The cheapest plan for a group. None if nothing binds its variables, which no safe rule
    /// allows.
    fn best_part(
        &self,
        group: &[usize],
        bound: &[Var],
        calls: f64,
        depth: usize,
    ) -> Option<PartOutline> {
        let mentioned = |var: &Var| group.iter().any(|&at| self.vars[at].contains(var));
        let key: Vec<Var> = bound.iter().copied().filter(mentioned).collect();
        let calls = calls.min(self.assignments(&key)).max(1.0);
        let fanout =
            |at: usize| Some(self.estimates[at].as_ref()?.fanout(|var| key.contains(&var)));
        let mut options: Vec<_> = group.iter().filter_map(|&at| Some((at, fanout(at)?))).collect();
        options.sort_by(|a, b| a.1.total_cmp(&b.1));
        options.truncate(if depth < SEARCH_DEPTH { SEARCH_WIDTH } else { 1 });
        let outlines = options.into_iter().map(|(generator, fanout)| {
            let others = group.iter().copied().filter(|&at| at != generator).collect();
            let rest =
                self.outline(others, &self.after(generator, &key), calls * fanout, depth + 1);
            PartOutline { generator, key: key.clone(), cost: calls * fanout + rest.cost, rest }
        });
        outlines.min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    fn after(&self, generator: usize, key: &[Var]) -> Vec<Var> {
        key.iter()
            .chain(self.vars[generator].iter().filter(|var| !key.contains(var)))
            .copied()
            .collect()
    }

    fn compile(
        &self,
        outline: &Outline,
        bound: &[Var],
        reach: &mut Reach,
        program: &Program,
        add_memo: &mut dyn FnMut(usize) -> usize,
    ) -> Conjunction<'a> {
        let probe = |atom: &Atom, reach: &mut Reach| {
            let probe = Probe::new(atom, &|var| bound.contains(&var), &mut reach.tables);
            probe.refresh(&mut reach.tables, &program.terms);
            probe
        };
        let mut tests = Vec::new();
        for literal in outline.tests.iter().map(|&at| &self.rule.body[at]) {
            let negated = matches!(literal, Literal::Negative(_));
            tests.push(match literal {
                Literal::AnyOf(any) => BoundLiteral::AnyOf(any),
                Literal::Positive(atom) | Literal::Negative(atom) => {
                    if reach.is_filled[atom.relation.index()] {
                        BoundLiteral::Tabled { probe: probe(atom, reach), negated }
                    } else {
                        BoundLiteral::Demanded { atom, negated }
                    }
                }
            });
        }
        // Tests that can fail at once come before those that create work.
        tests.sort_by_key(|test| match test {
            BoundLiteral::AnyOf(_) => 0,
            BoundLiteral::Tabled { probe, .. } if reach.is_exact[probe.relation.index()] => 1,
            BoundLiteral::Tabled { negated, .. } => 2 + u8::from(*negated),
            BoundLiteral::Demanded { .. } => 4,
        });
        let mut parts = Vec::new();
        for part in &outline.parts {
            let Some(atom) = self.rule.body[part.generator].atom() else { continue };
            let memo = (part.key.len() < bound.len())
                .then(|| MemoKey { number: add_memo(part.key.len()), vars: part.key.clone() });
            let inner = self.after(part.generator, &part.key);
            let rest = self.compile(&part.rest, &inner, reach, program, add_memo);
            parts.push(Part { generator: probe(atom, reach), rest, memo });
        }
        Conjunction { tests, parts }
    }
}
