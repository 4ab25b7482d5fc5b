//! Finds the heads that one rule derives from the tables, with its uncertain tests left out.
//!
//! Only heads are wanted, not their derivations. So once a variable is no longer needed,
//! assignments that differ only in it are merged; and once the head is known, one way to
//! satisfy the rest is enough.

use std::ops::Range;

use super::estimate::Cardinality;
use super::limit_check::LimitCheck;
use super::probe::Probe;
use crate::logic::program::Program;
use crate::logic::rule::{Atom, Comparison, Literal, Rule, Tuple, Var};
use crate::logic::table::{IndexedTuples, TupleSet};
use crate::logic::term::Term;
use crate::support::Interrupted;

/// A variable, and the only values of it that are wanted.
pub(super) type Restriction<'a> = (Var, &'a hashbrown::HashSet<Term>);

enum Filter<'a> {
    Within(Restriction<'a>),
    Present(Probe),
    Absent(Probe),
    AnyOf(&'a [Comparison]),
}

/// One level of the nested loops: the tests that its variables allow, and the next look-up.
#[derive(Default)]
struct JoinLevel<'a> {
    tests: Vec<Filter<'a>>,
    /// If some variable is not needed from here on, the others. Assignments equal in these are
    /// merged.
    merge_on: Option<Vec<Var>>,
    completes_head: bool,
    next: Option<Probe>,
}

/// A rule's literals in a good order, starting from the new tuples of one of them, if any.
pub(super) struct Join<'a> {
    rule: &'a Rule,
    seed: Option<&'a Atom>,
    levels: Vec<JoinLevel<'a>>,
}

impl<'a> Join<'a> {
    /// `literals` pairs each literal that takes part with an estimate, if it can bind variables.
    pub fn new(
        rule: &'a Rule,
        literals: &[(&'a Literal, Option<Cardinality>)],
        restrictions: &[Restriction<'a>],
        seed: Option<usize>,
        tables: &mut [IndexedTuples],
    ) -> Self {
        let mut rest: Vec<_> =
            literals.iter().map(|(l, estimate)| (*l, l.vars(), estimate)).collect();
        let mut bound = vec![false; rule.variables.len()];
        let seed = seed.and_then(|position| rest.remove(position).0.atom());
        let (head, mut live) = (rule.head.vars(), Vec::new());
        let mut just_bound = seed.map_or(Vec::new(), Atom::vars);
        let (mut levels, mut restrictions, mut head_known) =
            (Vec::new(), restrictions.to_vec(), false);
        loop {
            live.extend(just_bound.iter().filter(|var| !bound[var.index()]));
            just_bound.iter().for_each(|var| bound[var.index()] = true);
            let is_bound = |var: Var| bound[var.index()];
            let mut level = JoinLevel::default();
            level
                .tests
                .extend(restrictions.extract_if(.., |(var, _)| is_bound(*var)).map(Filter::Within));
            for (literal, ..) in
                rest.extract_if(.., |(_, vars, _)| vars.iter().all(|&v| is_bound(v)))
            {
                level.tests.push(match literal {
                    Literal::Positive(atom) => Filter::Present(Probe::new(atom, &is_bound, tables)),
                    Literal::Negative(atom) => Filter::Absent(Probe::new(atom, &is_bound, tables)),
                    Literal::AnyOf(any) => Filter::AnyOf(any),
                });
            }
            level.completes_head = !head_known && head.iter().all(|&var| is_bound(var));
            head_known |= level.completes_head;
            let fanouts = rest.iter().enumerate().filter_map(|(position, (_, _, estimate))| {
                Some((position, estimate.as_ref()?.fanout(is_bound)))
            });
            let cheapest = fanouts.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(position, _)| position);
            let before = live.len();
            live.retain(|var| {
                head.contains(var) || rest.iter().any(|(_, vars, _)| vars.contains(var))
            });
            let Some((literal, vars, _)) = cheapest.map(|position| rest.remove(position)) else {
                levels.push(level);
                return Self { rule, seed, levels };
            };
            level.merge_on = (live.len() < before).then(|| live.clone());
            level.next = literal.atom().map(|atom| Probe::new(atom, &is_bound, tables));
            levels.push(level);
            just_bound = vars;
        }
    }

    /// The heads, not yet in their table, that follow from the seed's tuples numbered `fresh`.
    pub fn run(
        &self,
        fresh: Range<usize>,
        tables: &mut [IndexedTuples],
        program: &Program,
        limits: &mut LimitCheck,
    ) -> Result<TupleSet, Interrupted> {
        for level in &self.levels {
            let tested = level.tests.iter().filter_map(|test| match test {
                Filter::Present(probe) | Filter::Absent(probe) => Some(probe),
                Filter::Within(_) | Filter::AnyOf(_) => None,
            });
            tested.chain(&level.next).for_each(|probe| probe.refresh(tables, &program.terms));
        }
        let set_for =
            |level: &JoinLevel| TupleSet::new(level.merge_on.as_ref().map_or(0, Vec::len));
        let mut run = JoinRun {
            join: self,
            tables,
            program,
            limits,
            bindings: self.rule.unbound(),
            seen: self.levels.iter().map(set_for).collect(),
            found: TupleSet::new(self.rule.head.args.len()),
        };
        let Some(seed) = self.seed else {
            run.level(0)?;
            return Ok(run.found);
        };
        for number in fresh {
            run.bindings.fill(Term::UNBOUND);
            let tuple = run.tables[seed.relation.index()].tuples.get(number);
            if seed.bind(tuple, &mut run.bindings, &program.terms) {
                run.level(0)?;
            }
        }
        Ok(run.found)
    }
}

struct JoinRun<'r> {
    join: &'r Join<'r>,
    tables: &'r [IndexedTuples],
    program: &'r Program,
    limits: &'r mut LimitCheck,
    bindings: Vec<Term>,
    seen: Vec<TupleSet>,
    found: TupleSet,
}

impl JoinRun<'_> {
    /// Returns true when the body holds and a level above is waiting to record the head.
    fn level(&mut self, depth: usize) -> Result<bool, Interrupted> {
        let (level, terms) = (&self.join.levels[depth], &self.program.terms);
        let (seen, found) = (&self.seen, &self.found);
        self.limits.tick(|| found.bytes() + seen.iter().map(TupleSet::bytes).sum::<usize>())?;
        let passes = |test: &Filter| match test {
            Filter::Within((var, values)) => values.contains(&self.bindings[var.index()]),
            Filter::Present(probe) => probe.find(&self.bindings, self.tables).is_some(),
            Filter::Absent(probe) => probe.find(&self.bindings, self.tables).is_none(),
            Filter::AnyOf(any) => Comparison::any_holds(any, &self.bindings, terms),
        };
        if !level.tests.iter().all(passes) {
            return Ok(false);
        }
        if let Some(vars) = &level.merge_on {
            let key: Tuple = vars.iter().map(|var| self.bindings[var.index()]).collect();
            if !self.seen[depth].insert(&key).1 {
                return Ok(false);
            }
        }
        if !level.completes_head {
            return self.descend(depth);
        }
        let head = &self.join.rule.head;
        let tuple = head.instantiate(&self.bindings, terms);
        let is_new = self.tables[head.relation.index()].tuples.find(&tuple).is_none();
        if is_new
            && (level.next.is_none() || self.found.find(&tuple).is_none() && self.descend(depth)?)
        {
            self.found.insert(&tuple);
        }
        Ok(false)
    }

    fn descend(&mut self, depth: usize) -> Result<bool, Interrupted> {
        let Some(probe) = &self.join.levels[depth].next else { return Ok(true) };
        for (_, leaves) in probe.matches(&self.bindings, self.tables) {
            if probe.bind(leaves, &mut self.bindings) && self.level(depth + 1)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
