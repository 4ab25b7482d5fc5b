//! A program being written, which folds away whatever is already known, as a grounder would.
//!
//! A fact or an atom with no rule never enters the program: it is [`Truth::TRUE`] or
//! [`Truth::FALSE`], and the rules that mention it are simplified as they are added. Late in a
//! game that is most of the board.

use std::ops::Not;

use smallvec::SmallVec;

use super::Prefix;
use crate::sqasp::{Atom, Block, Head, Literal, Program, Rule};
use crate::support::{Interrupted, Limits};
use crate::xssat::Quantifier;

/// What a rule costs by the time that the solver has its own forms of it.
const BYTES_PER_RULE: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    Known(bool),
    Open(Literal),
}

impl Truth {
    pub const TRUE: Self = Self::Known(true);
    pub const FALSE: Self = Self::Known(false);
}

impl From<Atom> for Truth {
    fn from(atom: Atom) -> Self {
        Self::Open(atom.positive())
    }
}

impl Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Known(value) => Self::Known(!value),
            Self::Open(literal) => Self::Open(!literal),
        }
    }
}

type Body = SmallVec<[Literal; 4]>;

/// The open literals of a body, or `None` if it cannot hold.
fn fold(body: impl IntoIterator<Item = Truth>) -> Option<Body> {
    let mut open = Body::new();
    for truth in body {
        match truth {
            Truth::Known(false) => return None,
            Truth::Known(true) => {}
            Truth::Open(literal) => open.push(literal),
        }
    }
    Some(open)
}

/// An atom's name is asked for only if the program is to be printed.
pub trait Name: FnOnce() -> Option<String> {}

impl<F: FnOnce() -> Option<String>> Name for F {}

pub struct Draft<'a> {
    program: Program,
    is_named: bool,
    limits: &'a Limits,
    polls: usize,
    /// The choice atoms, in the order of time.
    blocks: Vec<Block>,
    /// For each atom, the block of the last choice that it depends on.
    block_of: Vec<usize>,
    derived: Vec<Atom>,
}

impl<'a> Draft<'a> {
    pub fn new(is_named: bool, limits: &'a Limits) -> Self {
        let blocks = vec![Block { quantifier: Quantifier::Exists, atoms: Vec::new() }];
        let (block_of, derived) = (Vec::new(), Vec::new());
        Self { program: Program::default(), is_named, limits, polls: 0, blocks, block_of, derived }
    }

    /// Whether the program is to be printed.
    pub fn is_named(&self) -> bool {
        self.is_named
    }

    /// Checks the limits now and then.
    pub fn poll(&mut self) -> Result<(), Interrupted> {
        self.polls += 1;
        if !self.polls.is_multiple_of(256) {
            return Ok(());
        }
        let items = self.program.rules.len().max(self.program.atom_count());
        self.limits.check_holding(BYTES_PER_RULE * items)
    }

    fn atom(&mut self, block: usize, name: impl Name) -> Atom {
        let atom = self.program.new_atom();
        self.block_of.push(block);
        if self.is_named
            && let Some(name) = name()
        {
            self.program.set_name(atom, name);
        }
        atom
    }

    /// An atom that [`Self::derive`] will give its rules.
    pub fn derived(&mut self, name: impl Name) -> Atom {
        let atom = self.atom(0, name);
        self.derived.push(atom);
        atom
    }

    /// A choice atom, quantified inside all earlier ones.
    pub fn chosen(&mut self, quantifier: Quantifier, name: impl Name) -> Atom {
        if self.blocks.last().is_none_or(|last| last.quantifier != quantifier) {
            self.blocks.push(Block { quantifier, atoms: Vec::new() });
        }
        let block = self.blocks.len() - 1;
        let atom = self.atom(block, name);
        self.blocks[block].atoms.push(atom);
        atom
    }

    /// Adds the rule, unless its body cannot hold.
    pub fn rule(&mut self, head: Head, body: impl IntoIterator<Item = Truth>) {
        self.program.rules.extend(fold(body).map(|body| Rule { head, body }));
    }

    pub fn forbid(&mut self, body: impl IntoIterator<Item = Truth>) {
        self.rule(Head::Constraint, body);
    }

    pub fn derive(&mut self, head: Atom, body: impl IntoIterator<Item = Truth>) {
        if let Some(body) = fold(body) {
            self.add_normal(head, body);
        }
    }

    fn add_normal(&mut self, head: Atom, body: Body) {
        let blocks = body.iter().map(|literal| self.block_of[literal.atom().index()]);
        self.block_of[head.index()] = blocks.fold(self.block_of[head.index()], usize::max);
        self.program.rules.push(Rule { head: Head::Normal(head), body });
    }

    /// Notes that the atoms may depend on one another, and so on all that any of them does.
    pub fn join(&mut self, atoms: &[Atom]) {
        let last = atoms.iter().map(|atom| self.block_of[atom.index()]).max().unwrap_or(0);
        atoms.iter().for_each(|atom| self.block_of[atom.index()] = last);
    }

    /// A new atom that holds if one of the bodies does, unless that is known.
    pub fn define<B: IntoIterator<Item = Truth>>(
        &mut self,
        name: impl Name,
        bodies: impl IntoIterator<Item = B>,
    ) -> Truth {
        let mut open: SmallVec<[Body; 4]> = SmallVec::new();
        for body in bodies.into_iter().filter_map(fold) {
            if body.is_empty() {
                return Truth::TRUE;
            }
            open.push(body);
        }
        if open.is_empty() {
            return Truth::FALSE;
        }
        let head = self.derived(name);
        open.into_iter().for_each(|body| self.add_normal(head, body));
        head.into()
    }

    /// Definitions 3 and 4: the atoms that are not choices go innermost, or as early as they can.
    pub fn finish(mut self, prefix: Prefix) -> Program {
        if prefix == Prefix::Dependency {
            for atom in self.derived.drain(..) {
                self.blocks[self.block_of[atom.index()]].atoms.push(atom);
            }
        }
        for block in self.blocks {
            self.program.quantify(block.quantifier, block.atoms);
        }
        self.program.quantify(Quantifier::Exists, self.derived);
        self.program
    }
}
