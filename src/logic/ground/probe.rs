//! A literal compiled for one set of bound variables: a look-up in one index.

use crate::logic::rule::{Atom, Pattern, RelationId, Tuple, Var};
use crate::logic::table::{IndexId, IndexedTuples, ShapeItem};
use crate::logic::term::{Term, Terms};

#[derive(Clone, Copy)]
enum KeyPart {
    Constant(Term),
    Bound(Var),
}

pub(super) struct Probe {
    pub relation: RelationId,
    /// None where the key is the whole tuple, which the table can find without an index.
    index: Option<IndexId>,
    key: Vec<KeyPart>,
    /// The variable at each free leaf, and whether an earlier leaf has bound it.
    free: Vec<(Var, bool)>,
}

impl Probe {
    pub fn new(atom: &Atom, is_bound: &impl Fn(Var) -> bool, tables: &mut [IndexedTuples]) -> Self {
        let mut probe =
            Self { relation: atom.relation, index: None, key: Vec::new(), free: Vec::new() };
        let mut shape = Vec::new();
        probe.describe(&atom.args, is_bound, &mut shape);
        if shape.iter().any(|&item| item != ShapeItem::Known) {
            probe.index = Some(tables[atom.relation.index()].index_for(&shape));
        }
        probe
    }

    fn describe(
        &mut self,
        args: &[Pattern],
        is_bound: &impl Fn(Var) -> bool,
        shape: &mut Vec<ShapeItem>,
    ) {
        for arg in args {
            let leaf = match *arg {
                Pattern::Ground(term) => KeyPart::Constant(term),
                Pattern::Var(var) if is_bound(var) => KeyPart::Bound(var),
                Pattern::Var(var) => {
                    shape.push(ShapeItem::Free);
                    self.free.push((var, self.free.iter().any(|&(earlier, _)| earlier == var)));
                    continue;
                }
                Pattern::Compound(functor, ref args) => {
                    shape.push(ShapeItem::Open(functor, args.len() as u32));
                    self.describe(args, is_bound, shape);
                    continue;
                }
            };
            shape.push(ShapeItem::Known);
            self.key.push(leaf);
        }
    }

    /// Must be called after the table grows and before the probe is used.
    pub fn refresh(&self, tables: &mut [IndexedTuples], terms: &Terms) {
        if let Some(index) = self.index {
            tables[self.relation.index()].refresh(index, terms);
        }
    }

    /// The number and the free leaves of each tuple that agrees with the bound variables.
    pub fn matches<'t>(
        &self,
        bindings: &[Term],
        tables: &'t [IndexedTuples],
    ) -> impl Iterator<Item = (usize, &'t [Term])> + use<'t> {
        let mut key = Tuple::from_elem(Term::UNBOUND, self.key.len());
        for (place, leaf) in key.iter_mut().zip(&self.key) {
            *place = match *leaf {
                KeyPart::Constant(term) => term,
                KeyPart::Bound(var) => bindings[var.index()],
            };
        }
        let table = &tables[self.relation.index()];
        let mut whole = self.index.is_none().then(|| table.tuples.find(&key)).flatten();
        let mut indexed = self.index.map(|index| table.index(index).matches(&key));
        std::iter::from_fn(move || match &mut indexed {
            Some(matches) => matches.next(),
            None => Some((whole.take()?, &[][..])),
        })
    }

    /// The tuple that a fully bound literal names, if the table has it.
    pub fn find(&self, bindings: &[Term], tables: &[IndexedTuples]) -> Option<usize> {
        self.matches(bindings, tables).next().map(|(number, _)| number)
    }

    /// Binds the free variables to one match; false if a repeated variable disagrees.
    pub fn bind(&self, leaves: &[Term], bindings: &mut [Term]) -> bool {
        self.free.iter().zip(leaves).all(|(&(var, repeated), &term)| {
            let old = std::mem::replace(&mut bindings[var.index()], term);
            !repeated || old == term
        })
    }
}
