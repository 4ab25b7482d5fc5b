//! A call: a relation with some of its arguments, or parts of them, known.

use smallvec::SmallVec;

use crate::logic::rule::{Atom, Pattern, RelationId, Tuple};
use crate::logic::table::{ShapeItem, split};
use crate::logic::term::{Term, Terms};

/// A call does not record that two free places hold the same variable. The caller checks that.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Call {
    pub relation: RelationId,
    pub shape: SmallVec<[ShapeItem; 6]>,
    pub known: Tuple,
}

impl Call {
    pub fn new(atom: &Atom, bindings: &[Term]) -> Self {
        let mut call =
            Self { relation: atom.relation, shape: SmallVec::new(), known: Tuple::new() };
        call.extend(&atom.args, bindings);
        call
    }

    fn extend(&mut self, args: &[Pattern], bindings: &[Term]) {
        for arg in args {
            let term = match arg {
                Pattern::Ground(term) => *term,
                Pattern::Var(var) => bindings[var.index()],
                Pattern::Compound(functor, args) => {
                    self.shape.push(ShapeItem::Open(*functor, args.len() as u32));
                    self.extend(args, bindings);
                    continue;
                }
            };
            if term == Term::UNBOUND {
                self.shape.push(ShapeItem::Free);
            } else {
                self.shape.push(ShapeItem::Known);
                self.known.push(term);
            }
        }
    }

    pub fn is_ground(&self) -> bool {
        !self.shape.contains(&ShapeItem::Free)
    }

    /// Whether `tuple` answers this call.
    pub fn accepts(&self, tuple: &[Term], terms: &Terms) -> bool {
        let (mut known, mut agrees) = (self.known.iter(), true);
        let mut leaf =
            |item, term| agrees &= item != ShapeItem::Known || known.next() == Some(&term);
        split(&mut self.shape.iter(), tuple, terms, &mut leaf) && agrees
    }

    /// Passes what is known on to the variables of `head`; false if the rule cannot answer.
    pub fn bind_head(&self, head: &Atom, bindings: &mut [Term], terms: &Terms) -> bool {
        let mut reader =
            ArgumentReader { shape: self.shape.iter(), known: self.known.iter(), terms };
        head.args.iter().all(|arg| reader.bind(arg, bindings))
    }
}

/// Walks a call's arguments in prefix order.
struct ArgumentReader<'a> {
    shape: std::slice::Iter<'a, ShapeItem>,
    known: std::slice::Iter<'a, Term>,
    terms: &'a Terms,
}

impl ArgumentReader<'_> {
    fn bind(&mut self, pattern: &Pattern, bindings: &mut [Term]) -> bool {
        match (self.shape.as_slice().first(), pattern) {
            (Some(&ShapeItem::Open(functor, arity)), Pattern::Compound(own, args)) => {
                self.shape.next();
                functor == *own
                    && arity as usize == args.len()
                    && args.iter().all(|arg| self.bind(arg, bindings))
            }
            (Some(&ShapeItem::Open(functor, arity)), Pattern::Ground(term)) => {
                self.shape.next();
                let (own, args) = self.terms.parts(*term);
                functor == own
                    && arity as usize == args.len()
                    && args.iter().all(|&arg| self.bind(&Pattern::Ground(arg), bindings))
            }
            _ => self.take().is_none_or(|term| pattern.bind(term, bindings, self.terms)),
        }
    }

    /// Consumes one argument, and gives its term if all of it is known.
    fn take(&mut self) -> Option<Term> {
        match *self.shape.next()? {
            ShapeItem::Known => self.known.next().copied(),
            ShapeItem::Free => None,
            ShapeItem::Open(functor, arity) => {
                let args: SmallVec<[_; 8]> = (0..arity).map(|_| self.take()).collect();
                let args: Tuple = args.into_iter().collect::<Option<_>>()?;
                Some(self.terms.make(functor, &args))
            }
        }
    }
}
