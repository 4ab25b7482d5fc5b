//! Rules in the form that the grounder instantiates: no pools, no intervals, no `#const` names,
//! and no arithmetic inside a positive atom.

use super::Place;
use super::syntax::{Guard, Relation, Sign, Term};
use super::values::{Name, Value};

#[derive(Clone)]
pub enum Test {
    Comparison(Relation, [Term; 2]),
    /// A variable that stands for an interval with these ends.
    Within(Term, [Term; 2]),
}

impl Test {
    /// The terms that the user wrote.
    pub fn operands(&self) -> &[Term; 2] {
        let (Test::Comparison(_, operands) | Test::Within(_, operands)) = self;
        operands
    }
}

#[derive(Clone, Default)]
pub struct Conjunction {
    /// The positive atoms that have no variables. A ground rule needs no plan, however long.
    pub ground: Vec<Value>,
    pub positive: Vec<Term>,
    pub negative: Vec<(Sign, Term)>,
    pub tests: Vec<Test>,
}

impl Conjunction {
    /// The number of symbols in it.
    pub fn size(&self) -> usize {
        let negative = self.negative.iter().map(|(_, atom)| atom);
        let terms =
            self.tests.iter().flat_map(Test::operands).chain(&self.positive).chain(negative);
        self.ground.len() + terms.map(Term::size).sum::<usize>()
    }

    pub fn and(mut self, other: &Self) -> Self {
        self.ground.extend_from_slice(&other.ground);
        self.positive.extend_from_slice(&other.positive);
        self.negative.extend_from_slice(&other.negative);
        self.tests.extend_from_slice(&other.tests);
        self
    }
}

pub struct Candidate {
    pub atom: Term,
    pub condition: Conjunction,
}

pub enum Conclusion {
    Derive(Term),
    /// Notes that these atoms may be true. The matching `Choose` writes the rule, once all are known.
    Allow(Vec<Term>),
    Choose {
        candidates: Vec<Candidate>,
        guards: Vec<Guard>,
    },
    Forbid,
}

impl Conclusion {
    /// The atoms that other rules must wait for.
    pub fn atoms(&self) -> &[Term] {
        match self {
            Conclusion::Derive(atom) => std::slice::from_ref(atom),
            Conclusion::Allow(atoms) => atoms,
            Conclusion::Choose { .. } | Conclusion::Forbid => &[],
        }
    }
}

pub struct Schema {
    pub conclusion: Conclusion,
    pub body: Conjunction,
    /// Those that the rewriting made come last, and are called `_`.
    pub variables: Vec<Name>,
    pub place: Place,
}
