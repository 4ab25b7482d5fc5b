//! Rules, and the matching of their patterns against ground terms.

use smallvec::SmallVec;

use super::term::{Symbol, Term, Terms};

/// A relation: a name together with an arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(pub(super) u32);

impl RelationId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A variable, numbered within its rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The arguments of one ground atom.
pub(super) type Tuple = SmallVec<[Term; 8]>;

/// A term that may hold variables. A subterm without any is always `Ground`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    Ground(Term),
    Var(Var),
    Compound(Symbol, Box<[Pattern]>),
}

impl Pattern {
    pub fn as_ground(&self) -> Option<Term> {
        match self {
            Self::Ground(term) => Some(*term),
            _ => None,
        }
    }

    fn collect_vars(&self, vars: &mut Vec<Var>) {
        match self {
            Self::Ground(_) => {}
            Self::Var(var) => vars.push(*var),
            Self::Compound(_, args) => args.iter().for_each(|arg| arg.collect_vars(vars)),
        }
    }

    /// The term that this stands for. Every variable in it must be bound.
    pub(super) fn instantiate(&self, bindings: &[Term], terms: &Terms) -> Term {
        match self {
            Self::Ground(term) => *term,
            Self::Var(var) => bindings[var.index()],
            Self::Compound(functor, args) => {
                terms.make(*functor, &instantiate_all(args, bindings, terms))
            }
        }
    }

    /// Matches against `term`, binding what is unbound. A failed match may leave bindings behind.
    pub(super) fn bind(&self, term: Term, bindings: &mut [Term], terms: &Terms) -> bool {
        match self {
            Self::Ground(own) => *own == term,
            Self::Var(var) => {
                let value = &mut bindings[var.index()];
                if *value == Term::UNBOUND {
                    *value = term;
                }
                *value == term
            }
            Self::Compound(functor, args) => {
                let (other, values) = terms.parts(term);
                *functor == other && bind_all(args, values, bindings, terms)
            }
        }
    }

    /// Returns false only if no term matches both. It ignores that a variable may occur twice.
    fn may_unify(&self, other: &Self, terms: &Terms) -> bool {
        match (self, other) {
            (Self::Var(_), _) | (_, Self::Var(_)) => true,
            (Self::Ground(a), Self::Ground(b)) => a == b,
            (Self::Ground(term), Self::Compound(f, args))
            | (Self::Compound(f, args), Self::Ground(term)) => {
                let (g, values) = terms.parts(*term);
                let fits = |(arg, &value): (&Self, _)| arg.may_unify(&Self::Ground(value), terms);
                *f == g && args.len() == values.len() && args.iter().zip(values).all(fits)
            }
            (Self::Compound(f, xs), Self::Compound(g, ys)) => {
                f == g && all_may_unify(xs, ys, terms)
            }
        }
    }
}

fn all_may_unify(xs: &[Pattern], ys: &[Pattern], terms: &Terms) -> bool {
    xs.len() == ys.len() && xs.iter().zip(ys).all(|(x, y)| x.may_unify(y, terms))
}

fn instantiate_all(args: &[Pattern], bindings: &[Term], terms: &Terms) -> Tuple {
    args.iter().map(|arg| arg.instantiate(bindings, terms)).collect()
}

fn bind_all(args: &[Pattern], values: &[Term], bindings: &mut [Term], terms: &Terms) -> bool {
    args.len() == values.len()
        && args.iter().zip(values).all(|(arg, &value)| arg.bind(value, bindings, terms))
}

fn distinct_vars<'a>(patterns: impl IntoIterator<Item = &'a Pattern>) -> Vec<Var> {
    let mut vars = Vec::new();
    patterns.into_iter().for_each(|pattern| pattern.collect_vars(&mut vars));
    vars.sort_unstable();
    vars.dedup();
    vars
}

/// A relation applied to patterns.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub relation: RelationId,
    pub args: Box<[Pattern]>,
}

impl Atom {
    /// The variables that occur in it, sorted and without repeats.
    pub fn vars(&self) -> Vec<Var> {
        distinct_vars(&self.args)
    }

    /// Returns false only if the two atoms have no instance in common.
    pub fn may_unify(&self, other: &Self, terms: &Terms) -> bool {
        self.relation == other.relation && all_may_unify(&self.args, &other.args, terms)
    }

    pub(super) fn instantiate(&self, bindings: &[Term], terms: &Terms) -> Tuple {
        instantiate_all(&self.args, bindings, terms)
    }

    pub(super) fn bind(&self, tuple: &[Term], bindings: &mut [Term], terms: &Terms) -> bool {
        bind_all(&self.args, tuple, bindings, terms)
    }
}

/// A test that two terms are equal, or that they differ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Comparison {
    pub left: Pattern,
    pub right: Pattern,
    pub equal: bool,
}

impl Comparison {
    pub(super) fn any_holds(comparisons: &[Self], bindings: &[Term], terms: &Terms) -> bool {
        comparisons.iter().any(|Self { left, right, equal }| {
            (left.instantiate(bindings, terms) == right.instantiate(bindings, terms)) == *equal
        })
    }
}

/// One condition of a rule's body.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal {
    Positive(Atom),
    Negative(Atom),
    /// Holds if any of the comparisons does.
    AnyOf(Box<[Comparison]>),
}

impl Literal {
    pub fn atom(&self) -> Option<&Atom> {
        match self {
            Self::Positive(atom) | Self::Negative(atom) => Some(atom),
            Self::AnyOf(_) => None,
        }
    }

    /// The variables that occur in it, sorted and without repeats.
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Self::Positive(atom) | Self::Negative(atom) => atom.vars(),
            Self::AnyOf(all) => distinct_vars(all.iter().flat_map(|c| [&c.left, &c.right])),
        }
    }
}

/// `head` holds wherever all of `body` does.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
    /// The name of each [`Var`], for messages.
    pub variables: std::sync::Arc<[String]>,
    /// Where the rule was written.
    pub line: usize,
}

impl Rule {
    pub(super) fn unbound(&self) -> Vec<Term> {
        vec![Term::UNBOUND; self.variables.len()]
    }

    /// The relations that the body mentions.
    pub fn uses(&self) -> impl Iterator<Item = RelationId> + '_ {
        self.body.iter().filter_map(|literal| Some(literal.atom()?.relation))
    }
}
