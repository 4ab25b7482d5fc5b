//! Programs with variables, as they are written.

use std::cmp::Ordering;

use super::Place;
use super::values::{Name, Value};

/// A variable, by its position in [`Statement::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variable(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Minus,
    Complement,
    Absolute,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    /// `1..3` stands for each of 1, 2 and 3. Rewriting removes it.
    Interval,
    Xor,
    Or,
    And,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

#[derive(Clone, Debug)]
pub enum Term {
    Value(Value),
    Variable(Variable),
    Function(Name, Vec<Term>),
    Unary(Unary, Box<Term>),
    Binary(Binary, Box<[Term; 2]>),
    /// `(a;b)` stands for each of `a` and `b`. Rewriting removes it.
    Pool(Vec<Term>),
}

impl Term {
    pub fn parts(&self) -> &[Term] {
        match self {
            Term::Value(_) | Term::Variable(_) => &[],
            Term::Function(_, parts) | Term::Pool(parts) => parts,
            Term::Unary(_, part) => std::slice::from_ref(part),
            Term::Binary(_, parts) => &parts[..],
        }
    }

    pub fn parts_mut(&mut self) -> &mut [Term] {
        match self {
            Term::Value(_) | Term::Variable(_) => &mut [],
            Term::Function(_, parts) | Term::Pool(parts) => parts,
            Term::Unary(_, part) => std::slice::from_mut(part),
            Term::Binary(_, parts) => &mut parts[..],
        }
    }

    /// The same function or operator, applied to other terms.
    pub fn with_parts(&self, mut parts: Vec<Term>) -> Term {
        match *self {
            Term::Value(_) | Term::Variable(_) => self.clone(),
            Term::Function(name, _) => Term::Function(name, parts),
            Term::Unary(operator, _) => Term::Unary(operator, Box::new(parts.remove(0))),
            Term::Binary(operator, _) => {
                Term::Binary(operator, parts.try_into().expect("two parts"))
            }
            Term::Pool(_) => Term::Pool(parts),
        }
    }

    pub fn height(&self) -> usize {
        1 + self.parts().iter().map(Term::height).max().unwrap_or(0)
    }

    pub fn size(&self) -> usize {
        1 + self.parts().iter().map(Term::size).sum::<usize>()
    }

    /// The first variable, from the left, that passes the test.
    pub fn find_variable(&self, test: &mut impl FnMut(Variable) -> bool) -> Option<Variable> {
        match *self {
            Term::Variable(variable) => test(variable).then_some(variable),
            _ => self.parts().iter().find_map(|part| part.find_variable(test)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Relation {
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
        }
    }

    /// The relation with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
            Self::Equal | Self::Unequal => self,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plain,
    Not,
    NotNot,
}

/// An atom is a [`Term::Function`], or a pool of them.
#[derive(Clone, Debug)]
pub enum Literal {
    Atom(Sign, Term),
    Comparison(Relation, [Term; 2]),
}

impl Literal {
    pub fn terms(&self) -> &[Term] {
        match self {
            Literal::Atom(_, atom) => std::slice::from_ref(atom),
            Literal::Comparison(_, sides) => sides,
        }
    }
}

/// `atom : condition`, between the braces of a choice.
#[derive(Clone, Debug)]
pub struct Element {
    pub atom: Term,
    pub condition: Vec<Literal>,
}

impl Element {
    pub fn size(&self) -> usize {
        let terms = self.condition.iter().flat_map(Literal::terms);
        terms.chain([&self.atom]).map(Term::size).sum()
    }
}

/// The number of atoms chosen must stand in this relation to the bound.
#[derive(Clone, Debug)]
pub struct Guard {
    pub relation: Relation,
    pub bound: Term,
}

#[derive(Clone, Debug)]
pub enum Head {
    Atom(Term),
    Choice { elements: Vec<Element>, guards: Vec<Guard> },
    Empty,
}

pub struct Statement {
    pub head: Head,
    pub body: Vec<Literal>,
    /// Each `_` is a variable of its own.
    pub variables: Vec<Name>,
    pub place: Place,
}

/// `#const name = term.`
pub struct Constant {
    pub name: Name,
    pub term: Term,
    pub place: Place,
}

#[derive(Default)]
pub struct Syntax {
    pub statements: Vec<Statement>,
    pub constants: Vec<Constant>,
}
