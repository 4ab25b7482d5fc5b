//! Orders the parts of a body so that each runs once the variables that it needs are bound.
//!
//! A rule is safe exactly when such an order exists and binds every variable.

use super::bindings::Linear;
use super::schema::{Conjunction, Test};
use super::syntax::{Relation, Term, Variable};
use super::values::{Name, Values};

/// The parts of an atom that are known when it is looked up. Atoms are indexed by these.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Shape {
    Known,
    Open,
    Function(Name, Vec<Shape>),
}

pub enum Step<'a> {
    /// Try each atom that fits the pattern at this position among the positive atoms.
    Match {
        position: usize,
        shape: Shape,
    },
    Compare(Relation, &'a [Term; 2]),
    Assign {
        pattern: &'a Term,
        value: &'a Term,
    },
    /// Try each number from the first term to the second.
    Enumerate(&'a Term, &'a [Term; 2]),
    CheckRange(&'a Term, &'a [Term; 2]),
}

/// Which variables have a value, at some point of a plan.
#[derive(Clone)]
pub struct Bound(Vec<bool>);

impl Bound {
    pub fn none(variables: usize) -> Self {
        Self(vec![false; variables])
    }

    pub fn add(&mut self, pattern: &Term) {
        pattern.find_variable(&mut |variable| {
            self.0[variable.0] = true;
            false
        });
    }

    pub fn missing(&self, term: &Term) -> Option<Variable> {
        term.find_variable(&mut |variable| !self.0[variable.0])
    }

    fn covers(&self, terms: &[Term]) -> bool {
        terms.iter().all(|term| self.missing(term).is_none())
    }

    /// Whether a value for the term determines its unbound variables.
    fn can_solve(&self, term: &Term, values: &Values) -> bool {
        match term {
            Term::Variable(_) => true,
            Term::Function(_, parts) => parts.iter().all(|part| self.can_solve(part, values)),
            _ => match Linear::of(term, values) {
                Some(linear) => self.can_solve(linear.unknown, values),
                None => self.missing(term).is_none(),
            },
        }
    }

    fn shape(&self, pattern: &Term) -> Shape {
        match pattern {
            _ if self.missing(pattern).is_none() => Shape::Known,
            Term::Function(name, parts) => {
                Shape::Function(*name, parts.iter().map(|part| self.shape(part)).collect())
            }
            _ => Shape::Open,
        }
    }

    /// Lower is better: checks first, then joins, and cross products last.
    fn cost(&self, pattern: &Term) -> (bool, usize) {
        let (mut joined, mut open) = (false, 0);
        pattern.find_variable(&mut |variable| {
            joined |= self.0[variable.0];
            open += usize::from(!self.0[variable.0]);
            false
        });
        (open > 0 && !joined, open)
    }

    /// The test as a step with at most one outcome, if it can run yet.
    fn filter<'a>(&mut self, test: &'a Test, values: &Values) -> Option<Step<'a>> {
        match test {
            Test::Comparison(relation, sides) if self.covers(sides) => {
                Some(Step::Compare(*relation, sides))
            }
            Test::Comparison(Relation::Equal, [a, b]) => {
                let (pattern, value) = if self.missing(b).is_none() { (a, b) } else { (b, a) };
                (self.missing(value).is_none() && self.can_solve(pattern, values)).then(|| {
                    self.add(pattern);
                    Step::Assign { pattern, value }
                })
            }
            Test::Within(variable, ends) if self.covers(ends) => {
                self.missing(variable).is_none().then_some(Step::CheckRange(variable, ends))
            }
            _ => None,
        }
    }

    fn enumeration<'a>(&mut self, test: &'a Test) -> Option<Step<'a>> {
        let Test::Within(variable, ends) = test else { return None };
        self.covers(ends).then(|| {
            self.add(variable);
            Step::Enumerate(variable, ends)
        })
    }
}

/// Plans the body, less the positive atom `given`, and adds what it binds to `bound`.
/// The error is an unsafe variable.
pub fn plan<'a>(
    body: &'a Conjunction,
    given: Option<usize>,
    bound: &mut Bound,
    values: &Values,
) -> Result<Vec<Step<'a>>, Variable> {
    let mut atoms: Vec<_> = (0..body.positive.len()).filter(|&at| Some(at) != given).collect();
    let mut tests: Vec<_> = body.tests.iter().collect();
    let mut steps = Vec::new();
    loop {
        let step = take_first(&mut tests, |test| bound.filter(test, values))
            .or_else(|| {
                let best = (0..atoms.len()).min_by_key(|&at| bound.cost(&body.positive[atoms[at]]));
                let position = atoms.remove(best?);
                let shape = bound.shape(&body.positive[position]);
                bound.add(&body.positive[position]);
                Some(Step::Match { position, shape })
            })
            .or_else(|| take_first(&mut tests, |test| bound.enumeration(test)));
        let Some(step) = step else { break };
        steps.push(step);
    }
    let rest = tests.iter().flat_map(|test| test.operands());
    let mut negative = body.negative.iter().map(|(_, atom)| atom);
    // Variables that the rewriting made have the highest numbers, and mean nothing to the user.
    let in_tests = rest.filter_map(|term| bound.missing(term)).min_by_key(|v| v.0);
    in_tests.or_else(|| negative.find_map(|atom| bound.missing(atom))).map_or(Ok(steps), Err)
}

fn take_first<'a>(
    tests: &mut Vec<&'a Test>,
    mut step_of: impl FnMut(&'a Test) -> Option<Step<'a>>,
) -> Option<Step<'a>> {
    let (at, step) = tests.iter().enumerate().find_map(|(at, test)| Some((at, step_of(test)?)))?;
    tests.remove(at);
    Some(step)
}
