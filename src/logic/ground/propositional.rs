//! A program without variables.

use std::ops::{Not, Range};

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::logic::short_hash::ShortHash;
use crate::logic::term::{Symbol, Term, Terms};
use crate::support::Lists;

/// An atom of a [`GroundProgram`], numbered densely from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AtomId(u32);

impl AtomId {
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn positive(self) -> Lit {
        Lit(self.0 << 1)
    }
}

/// An atom or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    /// Atom 0, which has one rule with an empty body.
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn atom(self) -> AtomId {
        AtomId(self.0 >> 1)
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

/// Finds an atom by its bodies, so that equal definitions share one atom.
#[derive(Default)]
pub(super) struct Definitions {
    atoms: HashTable<(AtomId, ShortHash)>,
    hasher: DefaultHashBuilder,
}

#[derive(Clone, Default)]
struct AtomInfo {
    bodies: Range<u32>,
    functor: Option<Symbol>,
    args: Range<u32>,
}

/// Atoms that depend on each other, or a run of atoms that each depend only on earlier ones.
#[derive(Clone, Debug)]
pub struct Component {
    range: Range<usize>,
    /// The atoms of a loop take their least fixpoint. None of them negates another.
    pub is_loop: bool,
}

impl Component {
    pub fn atoms(
        &self,
    ) -> impl DoubleEndedIterator<Item = AtomId> + ExactSizeIterator + Clone + use<> {
        self.range.clone().map(AtomId::new)
    }

    pub fn contains(&self, atom: AtomId) -> bool {
        self.range.contains(&atom.index())
    }
}

/// A stratified propositional program. Atom 0 is true, the inputs come next and have no rules, and
/// any other atom holds if one of its bodies does. No body mentions atom 0.
#[derive(Clone)]
pub struct GroundProgram {
    atoms: Vec<AtomInfo>,
    bodies: Lists<Lit>,
    args: Vec<Term>,
    pub(super) input_count: usize,
    components: Vec<Component>,
}

impl GroundProgram {
    pub(super) fn new() -> Self {
        let mut bodies = Lists::default();
        bodies.push([]);
        let atoms = vec![AtomInfo { bodies: 0..1, ..AtomInfo::default() }];
        Self { atoms, bodies, args: Vec::new(), input_count: 0, components: Vec::new() }
    }

    pub fn atom_count(&self) -> usize {
        self.atoms.len()
    }

    /// The number of literals in all bodies.
    pub fn size(&self) -> usize {
        self.bodies.items().len()
    }

    pub fn rules(&self, atom: AtomId) -> impl ExactSizeIterator<Item = &[Lit]> + Clone {
        self.bodies.range(self.body_range(atom))
    }

    /// The literals of all of the atom's bodies.
    pub fn operands(&self, atom: AtomId) -> &[Lit] {
        self.bodies.items_of(self.body_range(atom))
    }

    fn body_range(&self, atom: AtomId) -> Range<usize> {
        let bodies = &self.atoms[atom.index()].bodies;
        bodies.start as usize..bodies.end as usize
    }

    /// The derived atoms, each component after those that it depends on. Atoms are numbered in this
    /// order.
    pub fn components(&self) -> &[Component] {
        &self.components
    }

    /// The atom as a term, or None if it stands for part of a rule's body.
    pub fn term(&self, atom: AtomId, terms: &Terms) -> Option<Term> {
        let (functor, args) = self.name(atom);
        Some(terms.make(functor?, args))
    }

    pub(super) fn name(&self, atom: AtomId) -> (Option<Symbol>, &[Term]) {
        let AtomInfo { functor, args, .. } = &self.atoms[atom.index()];
        (*functor, &self.args[args.start as usize..args.end as usize])
    }

    pub(super) fn add_atom(&mut self, (functor, args): (Option<Symbol>, &[Term])) -> AtomId {
        let start = self.args.len() as u32;
        self.args.extend_from_slice(args);
        self.atoms.push(AtomInfo { bodies: 0..0, functor, args: start..self.args.len() as u32 });
        AtomId::new(self.atoms.len() - 1)
    }

    pub(super) fn define<'b>(&mut self, atom: AtomId, bodies: impl Iterator<Item = &'b [Lit]>) {
        let start = self.bodies.len() as u32;
        bodies.for_each(|body| _ = self.bodies.push(body.iter().copied()));
        self.atoms[atom.index()].bodies = start..self.bodies.len() as u32;
    }

    /// An atom with exactly these bodies: one that `known` has, or else a new one of this name.
    pub(super) fn find_or_define<'b>(
        &mut self,
        known: &mut Definitions,
        name: (Option<Symbol>, &[Term]),
        bodies: impl Iterator<Item = &'b [Lit]> + Clone,
    ) -> AtomId {
        let hash = ShortHash::of_all(&known.hasher, bodies.clone());
        let is_same =
            |&(atom, own): &(AtomId, ShortHash)| own == hash && self.rules(atom).eq(bodies.clone());
        if let Some(&(atom, _)) = known.atoms.find(hash.spread(), is_same) {
            return atom;
        }
        let atom = self.add_atom(name);
        self.define(atom, bodies);
        known.atoms.insert_unique(hash.spread(), (atom, hash), |(_, hash)| hash.spread());
        atom
    }

    /// Makes a component of the atoms from `first` on.
    pub(super) fn close_component(&mut self, first: usize, is_loop: bool) {
        let end = self.atoms.len();
        match self.components.last_mut() {
            Some(last) if !last.is_loop && !is_loop => last.range.end = end,
            _ if first == end => {}
            _ => self.components.push(Component { range: first..end, is_loop }),
        }
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        let args = self.args.capacity() * size_of::<Term>();
        args + self.bodies.bytes() + self.atoms.capacity() * size_of::<AtomInfo>()
    }
}
