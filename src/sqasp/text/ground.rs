//! Instantiates schemas, one stratum after another, over the atoms that may be true.
//!
//! Within a recursion, each new atom wakes only the rules that can use it, so a long chain of
//! ground rules costs no more than its length. Facts leave the bodies as they are found.

use hashbrown::HashMap;

use super::atoms::{Atoms, Predicate};
use super::bindings::Bindings;
use super::join::{Join, Visible};
use super::output::{Offer, Output};
use super::plan::{Bound, Step, plan};
use super::schema::{Candidate, Conclusion, Conjunction, Schema};
use super::strata::Strata;
use super::syntax::{Guard, Sign, Term};
use super::values::{Value, Values};
use super::{Fault, Place};
use crate::sqasp::prefix::{Declarations, is_quantifier};
use crate::sqasp::{Head, Literal, Program};
use crate::support::Limits;

/// About what an interned value, or an atom's entry in a table, takes.
const ENTRY_BYTES: usize = 150;

pub struct Grounder<'g> {
    pub values: &'g mut Values,
    pub atoms: Atoms,
    /// Where the rule that is being instantiated was written, for error messages.
    pub place: Place,
    strata: &'g Strata<'g>,
    stratum: usize,
    output: Output,
    /// The atoms of `_exists`, `_forall` and `_chance`, each with a rule that it comes from.
    quantifiers: Vec<(Value, Place)>,
    limits: &'g Limits,
    steps: usize,
}

/// A schema, planned for an atom that matches one of its positive patterns.
struct Trigger<'g> {
    schema: &'g Schema,
    position: usize,
    steps: Vec<Step<'g>>,
}

pub fn ground(schemas: &[Schema], values: &mut Values, limits: &Limits) -> Result<Program, Fault> {
    let strata = Strata::new(schemas, values);
    let (atoms, output, quantifiers) = Default::default();
    let (place, strata) = (Place { file: 0, line: 1 }, &strata);
    let mut grounder = Grounder {
        values,
        atoms,
        place,
        strata,
        stratum: 0,
        output,
        quantifiers,
        limits,
        steps: 0,
    };
    // An unsafe rule is an error even if it never applies.
    schemas.iter().try_for_each(|schema| grounder.check_safety(schema))?;
    for (stratum, schemas) in strata.schemas.iter().enumerate() {
        grounder.stratum = stratum;
        grounder.saturate(schemas)?;
    }
    grounder.finish()
}

impl<'g> Grounder<'g> {
    pub fn poll(&mut self) -> Result<(), Fault> {
        self.steps += 1;
        if !self.steps.is_multiple_of(256) {
            return Ok(());
        }
        let bytes = ENTRY_BYTES * (self.values.len() + self.atoms.entries()) + self.output.bytes();
        self.limits.check_holding(bytes).map_err(|reason| self.place.interrupted(reason))
    }

    /// Plans `body`, and checks that this binds the variables of `needed` too.
    fn plan<'a, 'n>(
        &self,
        schema: &Schema,
        (body, given): (&'a Conjunction, Option<usize>),
        bound: &mut Bound,
        needed: impl IntoIterator<Item = &'n Term>,
    ) -> Result<Vec<Step<'a>>, Fault> {
        let steps = plan(body, given, bound, self.values).and_then(|steps| {
            needed.into_iter().find_map(|term| bound.missing(term)).map_or(Ok(steps), Err)
        });
        steps.map_err(|variable| {
            let name = self.values.text(schema.variables[variable.0]);
            let remedy = "no positive atom of the body, and no `=`, gives it a value";
            schema.place.fault(format!("the variable `{name}` is unsafe: {remedy}"))
        })
    }

    /// The plan for the whole body, and what it binds.
    fn plan_body<'a>(&self, schema: &'a Schema) -> Result<(Vec<Step<'a>>, Bound), Fault> {
        let mut bound = Bound::none(schema.variables.len());
        let guards = match &schema.conclusion {
            Conclusion::Choose { guards, .. } => &guards[..],
            _ => &[],
        };
        let needed = schema.conclusion.atoms().iter().chain(guards.iter().map(|g| &g.bound));
        Ok((self.plan(schema, (&schema.body, None), &mut bound, needed)?, bound))
    }

    fn check_safety(&mut self, schema: &Schema) -> Result<(), Fault> {
        self.place = schema.place;
        self.poll()?;
        self.plan_body(schema).map(drop)
    }

    fn saturate(&mut self, schemas: &[&'g Schema]) -> Result<(), Fault> {
        let first = self.atoms.found().len();
        let mut triggers: HashMap<Predicate, Vec<Trigger<'g>>> = HashMap::new();
        let mut waiting: HashMap<Value, Vec<usize>> = HashMap::new();
        let mut missing = vec![0; schemas.len()];
        for (index, schema) in schemas.iter().enumerate() {
            for &atom in &schema.body.ground {
                if self.atoms.rank(atom).is_none_or(|rank| rank >= first) {
                    waiting.entry(atom).or_default().push(index);
                    missing[index] += 1;
                }
            }
            if missing[index] == 0 {
                self.start(schema, first, &mut triggers)?;
            }
        }
        let mut rank = first;
        while let Some(atom) = self.atoms.found().get(rank).map(|found| found.atom) {
            rank += 1;
            let predicate = Predicate::of_value(atom, self.values);
            for trigger in triggers.get(&predicate).into_iter().flatten() {
                self.fire(trigger, atom, rank)?;
            }
            for index in waiting.remove(&atom).unwrap_or_default() {
                missing[index] -= 1;
                if missing[index] == 0 {
                    self.start(schemas[index], rank, &mut triggers)?;
                }
            }
        }
        Ok(())
    }

    /// Instantiates a schema over the atoms ranked `below`, and has it woken by later ones.
    fn start(
        &mut self,
        schema: &'g Schema,
        below: usize,
        triggers: &mut HashMap<Predicate, Vec<Trigger<'g>>>,
    ) -> Result<(), Fault> {
        self.place = schema.place;
        for (position, pattern) in schema.body.positive.iter().enumerate() {
            let predicate = Predicate::of(pattern, self.values);
            if !self.strata.is_finished(predicate, self.stratum) {
                let mut bound = Bound::none(schema.variables.len());
                bound.add(pattern);
                let steps = self.plan(schema, (&schema.body, Some(position)), &mut bound, None)?;
                triggers.entry(predicate).or_default().push(Trigger { schema, position, steps });
                self.poll()?;
            }
        }
        let (steps, bound) = self.plan_body(schema)?;
        let mut plans = Vec::new();
        if let Conclusion::Choose { candidates, .. } = &schema.conclusion {
            for Candidate { atom, condition } in candidates {
                plans.push(self.plan(schema, (condition, None), &mut bound.clone(), [atom])?);
            }
        }
        let bindings = &mut Bindings::new(schema.variables.len());
        let visible = Visible { below, newest_from: 0 };
        let mut join = Join { body: &schema.body, visible, bindings, matched: Vec::new() };
        self.join(&mut join, &steps, &mut |this, join| this.conclude(schema, &plans, join))
    }

    fn fire(&mut self, trigger: &Trigger, atom: Value, below: usize) -> Result<(), Fault> {
        let &Trigger { schema, position, ref steps } = trigger;
        self.place = schema.place;
        let bindings = &mut Bindings::new(schema.variables.len());
        let visible = Visible { below, newest_from: position };
        let mut join = Join { body: &schema.body, visible, bindings, matched: vec![atom] };
        let given = (&schema.body.positive[position], atom);
        self.join_with(&mut join, given, steps, &mut |this, join| this.conclude(schema, &[], join))
    }

    /// Acts on one instance of a schema's head. For a choice, `plans` has a plan for each element.
    fn conclude(
        &mut self,
        schema: &Schema,
        plans: &[Vec<Step>],
        join: &mut Join,
    ) -> Result<(), Fault> {
        let Some(body) = self.instance(join)? else { return Ok(()) };
        match &schema.conclusion {
            Conclusion::Forbid => self.output.rule(Head::Constraint, body),
            Conclusion::Choose { candidates, guards } => {
                return self.choose(candidates.iter().zip(plans), guards, body, join.bindings);
            }
            Conclusion::Allow(atoms) => {
                for atom in atoms {
                    if let Some(atom) = self.evaluate(atom, join.bindings)? {
                        self.discover(atom, false);
                    }
                }
            }
            Conclusion::Derive(atom) => {
                if let Some(atom) = self.evaluate(atom, join.bindings)?
                    && !self.atoms.is_fact(atom)
                {
                    self.discover(atom, body.is_empty());
                    let head = Head::Normal(self.output.atom(atom, self.values));
                    self.output.rule(head, body);
                }
            }
        }
        Ok(())
    }

    fn discover(&mut self, atom: Value, is_fact: bool) {
        let predicate = self.values.text(Predicate::of_value(atom, self.values).name());
        if is_quantifier(predicate) && self.atoms.rank(atom).is_none() {
            self.quantifiers.push((atom, self.place));
        }
        self.atoms.add(atom, is_fact, self.values);
    }

    /// The literals of the body's instance that are still open. `None` if it cannot hold.
    fn instance(&mut self, join: &Join) -> Result<Option<Vec<Literal>>, Fault> {
        let mut literals = Vec::new();
        for &atom in join.body.ground.iter().chain(&join.matched) {
            match self.atoms.rank(atom) {
                None => return Ok(None),
                Some(rank) if self.atoms.found()[rank].is_fact => {}
                Some(_) => literals.push(self.output.atom(atom, self.values).positive()),
            }
        }
        for (sign, atom) in &join.body.negative {
            self.poll()?;
            let Some(atom) = self.evaluate(atom, join.bindings)? else { return Ok(None) };
            let is_fact = self.atoms.is_fact(atom);
            let predicate = Predicate::of_value(atom, self.values);
            let is_false =
                self.atoms.rank(atom).is_none() && self.strata.is_finished(predicate, self.stratum);
            if !is_fact && !is_false {
                let literal = self.output.atom(atom, self.values).negative();
                literals.push(if *sign == Sign::Not { literal } else { self.output.not(literal) });
            } else if is_fact == (*sign == Sign::Not) {
                return Ok(None);
            }
        }
        Ok(Some(literals))
    }

    fn choose<'a>(
        &mut self,
        candidates: impl Iterator<Item = (&'a Candidate, &'a Vec<Step<'a>>)>,
        guards: &[Guard],
        body: Vec<Literal>,
        bindings: &mut Bindings,
    ) -> Result<(), Fault> {
        let mut bounds = Vec::new();
        for guard in guards {
            let Some(bound) = self.evaluate(&guard.bound, bindings)? else { return Ok(()) };
            // Every symbol is greater than every number.
            bounds.push((guard.relation, self.values.as_number(bound).unwrap_or(i64::MAX)));
        }
        let mut offers = Vec::new();
        for (Candidate { atom, condition }, steps) in candidates {
            let mut join =
                Join { body: condition, visible: Visible::ALL, bindings, matched: vec![] };
            self.join(&mut join, steps, &mut |this, join| {
                if let Some(condition) = this.instance(join)?
                    && let Some(atom) = this.evaluate(atom, join.bindings)?
                {
                    this.output.count_rule(body.len() + condition.len());
                    offers.push(Offer { atom: this.output.atom(atom, this.values), condition });
                }
                Ok(())
            })?;
        }
        let allows =
            |count: usize| bounds.iter().all(|(r, bound)| r.holds((count as i64).cmp(bound)));
        self.output.choice(offers, allows, body);
        Ok(())
    }

    fn finish(mut self) -> Result<Program, Fault> {
        let mut declarations = Declarations::default();
        for (fact, place) in std::mem::take(&mut self.quantifiers) {
            self.place = place;
            self.poll()?;
            let text = self.values.show(fact);
            self.output.count_rule(text.len() / 4);
            let is_fact = self.atoms.is_fact(fact);
            place.blame(declarations.declare(&text, is_fact, |_| {
                let atom = self.values.last_argument(fact).expect("a quantifier has arguments");
                self.output.atom(atom, self.values)
            }))?;
        }
        let mut program = self.output.into_program();
        declarations.apply(&mut program);
        Ok(program)
    }
}
