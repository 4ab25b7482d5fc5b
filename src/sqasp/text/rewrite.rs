//! Rewrites statements as schemas, which the grounder can instantiate.
//!
//! An interval becomes a variable and a test, so `p(1..3).` reads `p(X) :- X = 1..3.` Inside a
//! choice, the test joins the element's condition. Arithmetic leaves a positive atom likewise.

use hashbrown::HashMap;

use super::bindings::Bindings;
use super::parser::MAX_NESTING;
use super::pools::{Budget, Expansion};
use super::schema::{Candidate, Conclusion, Conjunction, Schema, Test};
use super::syntax::{
    Binary, Constant, Element, Guard, Head, Literal, Relation, Sign, Statement, Term, Variable,
};
use super::values::{Name, Value, Values};
use super::{Fault, HIDDEN, Place};

/// Planning a body is cubic in its literals with variables, and joining recurses over them.
const MAX_JOINS: usize = 100;
const MAX_VARIABLES: usize = 1000;

pub struct Rewriter<'a> {
    values: &'a mut Values,
    constants: HashMap<Name, Value>,
    budget: Budget,
    schemas: Vec<Schema>,
    /// The variables of the statement that is being rewritten.
    variables: Vec<Name>,
    place: Place,
}

impl<'a> Rewriter<'a> {
    pub fn new(values: &'a mut Values) -> Self {
        let (constants, schemas, variables) = Default::default();
        let place = Place { file: 0, line: 1 };
        Self { values, constants, budget: Budget::new(), schemas, variables, place }
    }

    pub fn into_schemas(self) -> Vec<Schema> {
        self.schemas
    }

    /// Evaluates the definitions, which may use one another in any order.
    pub fn define(&mut self, written: &[Constant], overrides: &[Constant]) -> Result<(), Fault> {
        let mut definitions = HashMap::new();
        for constant in written {
            if definitions.insert(constant.name, constant).is_some() {
                let name = self.values.text(constant.name);
                return Err(constant
                    .place
                    .fault(format!("the constant `{name}` is defined twice")));
            }
        }
        definitions.extend(overrides.iter().map(|constant| (constant.name, constant)));
        for constant in written.iter().chain(overrides) {
            self.place = constant.place;
            self.resolve(&Term::Function(constant.name, Vec::new()), &definitions, 0)?;
        }
        Ok(())
    }

    fn resolve(
        &mut self,
        term: &Term,
        definitions: &HashMap<Name, &Constant>,
        depth: usize,
    ) -> Result<(), Fault> {
        if depth > 2 * MAX_NESTING {
            return Err(self.place.fault("constants are defined in a circle, or too deeply"));
        } else if let Term::Variable(_) | Term::Pool(_) | Term::Binary(Binary::Interval, _) = term {
            return Err(self.place.fault("a constant cannot hold a variable, pool or interval"));
        } else if let Term::Function(name, parts) = term
            && parts.is_empty()
            && !self.constants.contains_key(name)
            && let Some(constant) = definitions.get(name)
        {
            self.resolve(&constant.term, definitions, depth + 1)?;
            let Term::Value(value) = self.term(constant.term.clone(), &mut Vec::new())? else {
                return Err(constant.place.fault("this constant's arithmetic has no result"));
            };
            self.constants.insert(*name, value);
        }
        term.parts().iter().try_for_each(|part| self.resolve(part, definitions, depth + 1))
    }

    pub fn statement(&mut self, statement: Statement) -> Result<(), Fault> {
        let Statement { head, body, variables, place } = statement;
        (self.place, self.variables) = (place, variables);
        let written = self.variables.len();
        if written > MAX_VARIABLES {
            return Err(place.fault(format!("a rule has more than {MAX_VARIABLES} variables")));
        }
        let leading = match &head {
            Head::Atom(atom) => vec![atom.clone()],
            Head::Choice { guards, .. } => guards.iter().map(|g| g.bound.clone()).collect(),
            Head::Empty => Vec::new(),
        };
        let copies = place.blame(self.budget.expand_rule(&leading, &body))?;
        for (index, Expansion { mut leading, literals }) in copies.into_iter().enumerate() {
            self.variables.truncate(written);
            let mut body = self.conjunction(literals)?;
            let conclusion = match &head {
                Head::Empty => Conclusion::Forbid,
                Head::Atom(_) => Conclusion::Derive(self.atom(leading.remove(0), &mut body.tests)?),
                Head::Choice { elements, guards } => {
                    let mut guards = guards.clone();
                    for (guard, bound) in guards.iter_mut().zip(leading) {
                        guard.bound = self.term(bound, &mut body.tests)?;
                    }
                    if index > 0 {
                        place.blame(self.budget.spend(elements.iter().map(Element::size).sum()))?;
                    }
                    self.choice(elements, guards, &body)?
                }
            };
            self.add(conclusion, body)?;
        }
        Ok(())
    }

    fn add(&mut self, conclusion: Conclusion, body: Conjunction) -> Result<(), Fault> {
        if body.positive.len() + body.tests.len() > MAX_JOINS {
            let cause = "comparisons, intervals and positive atoms with variables";
            return Err(self.place.fault(format!("a rule has more than {MAX_JOINS} {cause}")));
        }
        let variables = self.variables.clone();
        self.schemas.push(Schema { conclusion, body, variables, place: self.place });
        Ok(())
    }

    fn choice(
        &mut self,
        elements: &[Element],
        guards: Vec<Guard>,
        body: &Conjunction,
    ) -> Result<Conclusion, Fault> {
        let (mut candidates, mut unconditional) = (Vec::new(), Vec::new());
        let global = self.variables.len();
        let mut most = global;
        for Element { atom, condition } in elements {
            let copies = self.budget.expand_rule(std::slice::from_ref(atom), condition);
            for Expansion { mut leading, literals } in self.place.blame(copies)? {
                self.variables.truncate(global);
                let mut condition = self.conjunction(literals)?;
                let atom = self.atom(leading.remove(0), &mut condition.tests)?;
                if condition.size() == 0 {
                    unconditional.push(atom.clone());
                } else {
                    self.place.blame(self.budget.spend(body.size()))?;
                    self.add(Conclusion::Allow(vec![atom.clone()]), body.clone().and(&condition))?;
                }
                most = most.max(self.variables.len());
                candidates.push(Candidate { atom, condition });
            }
        }
        self.variables.resize(most, self.values.name("_"));
        self.add(Conclusion::Allow(unconditional), body.clone())?;
        Ok(Conclusion::Choose { candidates, guards })
    }

    fn conjunction(&mut self, literals: Vec<Literal>) -> Result<Conjunction, Fault> {
        let mut body = Conjunction::default();
        for literal in literals {
            match literal {
                Literal::Comparison(relation, [left, right]) => {
                    let sides =
                        [self.term(left, &mut body.tests)?, self.term(right, &mut body.tests)?];
                    body.tests.push(Test::Comparison(relation, sides));
                }
                Literal::Atom(Sign::Plain, atom) => match self.atom(atom, &mut body.tests)? {
                    Term::Value(atom) => body.ground.push(atom),
                    mut pattern => {
                        self.move_arithmetic(&mut pattern, &mut body.tests);
                        body.positive.push(pattern);
                    }
                },
                Literal::Atom(sign, atom) => {
                    let atom = if self.is_anonymous(&atom) { self.project(atom)? } else { atom };
                    let atom = self.atom(atom, &mut body.tests)?;
                    body.negative.push((sign, atom));
                }
            }
        }
        Ok(body)
    }

    fn is_anonymous(&self, term: &Term) -> bool {
        term.find_variable(&mut |variable| self.values.text(self.variables[variable.0]) == "_")
            .is_some()
    }

    /// `not p(X,_)` means that no `p(X,Y)` holds. It becomes `not q(X)`, with `q(X) :- p(X,_).`
    fn project(&mut self, mut atom: Term) -> Result<Term, Fault> {
        let (outer, mut kept) = (self.variables.len(), Vec::new());
        self.lift_named_parts(&mut atom, &mut kept);
        let name = self.values.name(&format!("{HIDDEN}{}", self.schemas.len()));
        let parameters = (outer..self.variables.len()).map(|index| Term::Variable(Variable(index)));
        let head = Term::Function(name, parameters.collect());
        let body = self.conjunction(vec![Literal::Atom(Sign::Plain, atom)])?;
        self.add(Conclusion::Derive(head), body)?;
        self.variables.truncate(outer);
        Ok(Term::Function(name, kept))
    }

    fn lift_named_parts(&mut self, term: &mut Term, lifted: &mut Vec<Term>) {
        if !self.is_anonymous(term) {
            lifted.push(std::mem::replace(term, self.fresh()));
        } else if let Term::Function(_, parts) = term {
            parts.iter_mut().for_each(|part| self.lift_named_parts(part, lifted));
        }
    }

    fn move_arithmetic(&mut self, term: &mut Term, tests: &mut Vec<Test>) {
        if let Term::Unary(..) | Term::Binary(..) = term {
            let variable = self.fresh();
            let arithmetic = std::mem::replace(term, variable.clone());
            tests.push(Test::Comparison(Relation::Equal, [variable, arithmetic]));
        }
        term.parts_mut().iter_mut().for_each(|part| self.move_arithmetic(part, tests));
    }

    fn fresh(&mut self) -> Term {
        self.variables.push(self.values.name("_"));
        Term::Variable(Variable(self.variables.len() - 1))
    }

    fn term(&mut self, term: Term, tests: &mut Vec<Test>) -> Result<Term, Fault> {
        match &term {
            Term::Function(name, parts)
                if parts.is_empty() && self.constants.contains_key(name) =>
            {
                Ok(Term::Value(self.constants[name]))
            }
            _ => self.atom(term, tests),
        }
    }

    /// As [`Self::term`], but a predicate's name is never a constant's.
    fn atom(&mut self, mut term: Term, tests: &mut Vec<Test>) -> Result<Term, Fault> {
        for part in term.parts_mut() {
            *part = self.term(std::mem::replace(part, Term::Pool(Vec::new())), tests)?;
        }
        match term {
            Term::Variable(_) => Ok(term),
            Term::Binary(Binary::Interval, ends) => {
                let variable = self.fresh();
                tests.push(Test::Within(variable.clone(), *ends));
                Ok(variable)
            }
            _ if term.parts().iter().all(|part| matches!(part, Term::Value(_))) => {
                let value = self.place.blame(Bindings::new(0).evaluate(&term, self.values))?;
                Ok(value.map_or(term, Term::Value))
            }
            _ => Ok(term),
        }
    }
}
