//! A ground SQASP program: a logic program under a quantifier prefix over some of its atoms.

use std::fmt;
use std::ops::Not;

use smallvec::SmallVec;

use crate::xssat::Quantifier;

/// A ground atom, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Atom(u32);

impl Atom {
    #[inline]
    pub fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn positive(self) -> Literal {
        Literal(self.0 << 1)
    }

    #[inline]
    pub fn negative(self) -> Literal {
        !self.positive()
    }
}

/// `a` or `not a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal(u32);

impl Literal {
    #[inline]
    pub fn atom(self) -> Atom {
        Atom(self.0 >> 1)
    }

    #[inline]
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }
}

impl Not for Literal {
    type Output = Self;

    /// Swaps `a` and `not a`. In a loop, `not not a` would differ from the `a` that this gives.
    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Head {
    /// `:- body.`
    Constraint,
    /// `a :- body.`
    Normal(Atom),
    /// `{a} :- body.`
    Choice(Atom),
    /// `1 {a; b; c} 1 :- body.`, over distinct atoms.
    ExactlyOne(Box<[Atom]>),
}

impl Head {
    /// The atoms that the rule can derive.
    pub fn atoms(&self) -> &[Atom] {
        match self {
            Head::Constraint => &[],
            Head::Normal(atom) | Head::Choice(atom) => std::slice::from_ref(atom),
            Head::ExactlyOne(atoms) => atoms,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub head: Head,
    pub body: SmallVec<[Literal; 4]>,
}

/// `head` holds if the weights of the literals that hold sum to at least `bound`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WeightRule {
    pub head: Atom,
    pub bound: u64,
    pub terms: Vec<Weighted>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weighted {
    pub literal: Literal,
    pub weight: u64,
}

/// Neighbours in the prefix that have one quantifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    pub quantifier: Quantifier,
    pub atoms: Vec<Atom>,
}

/// An atom is quantified at most once. One that is not is existential and innermost.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    pub rules: Vec<Rule>,
    pub weight_rules: Vec<WeightRule>,
    /// Outermost first.
    pub prefix: Vec<Block>,
    atom_count: usize,
    /// By atom, as far as the last that has a name.
    names: Vec<Option<Box<str>>>,
}

impl Program {
    pub fn new_atom(&mut self) -> Atom {
        self.atom_count += 1;
        Atom::from_index(self.atom_count - 1)
    }

    pub fn atom_count(&self) -> usize {
        self.atom_count
    }

    /// Names an atom, in clingo's syntax. Names serve only for printing.
    pub fn set_name(&mut self, atom: Atom, name: impl Into<Box<str>>) {
        if self.names.len() <= atom.index() {
            self.names.resize(atom.index() + 1, None);
        }
        self.names[atom.index()] = Some(name.into());
    }

    pub fn name(&self, atom: Atom) -> Option<&str> {
        self.names.get(atom.index())?.as_deref()
    }

    pub fn add_rule(&mut self, head: Head, body: impl IntoIterator<Item = Literal>) {
        self.rules.push(Rule { head, body: body.into_iter().collect() });
    }

    /// Puts `atoms` inside all that are quantified so far.
    pub fn quantify(&mut self, quantifier: Quantifier, atoms: impl IntoIterator<Item = Atom>) {
        let atoms: Vec<Atom> = atoms.into_iter().collect();
        match self.prefix.last_mut() {
            _ if atoms.is_empty() => {}
            Some(last) if last.quantifier == quantifier => last.atoms.extend(atoms),
            _ => self.prefix.push(Block { quantifier, atoms }),
        }
    }

    fn show_atom(&self, atom: Atom) -> String {
        self.name(atom).map_or_else(|| format!("_aux({})", atom.index()), str::to_owned)
    }

    fn show_literal(&self, literal: Literal) -> String {
        let sign = if literal.is_positive() { "" } else { "not " };
        format!("{sign}{}", self.show_atom(literal.atom()))
    }

    fn write_rule(&self, f: &mut fmt::Formatter, rule: &Rule) -> fmt::Result {
        let atoms: Vec<_> = rule.head.atoms().iter().map(|&atom| self.show_atom(atom)).collect();
        let body: Vec<_> = rule.body.iter().map(|&literal| self.show_literal(literal)).collect();
        let (atoms, body) = (atoms.join("; "), body.join(", "));
        let head = match rule.head {
            Head::Constraint if body.is_empty() => return writeln!(f, ":- 0 = 0."),
            Head::Constraint => return writeln!(f, ":- {body}."),
            Head::Normal(_) => atoms,
            Head::Choice(_) => format!("{{ {atoms} }}"),
            Head::ExactlyOne(_) => format!("1 {{ {atoms} }} 1"),
        };
        if body.is_empty() { writeln!(f, "{head}.") } else { writeln!(f, "{head} :- {body}.") }
    }

    fn write_weight_rule(&self, f: &mut fmt::Formatter, rule: &WeightRule) -> fmt::Result {
        let terms = rule.terms.iter().enumerate().map(|(index, term)| {
            format!("{},{index} : {}", term.weight, self.show_literal(term.literal))
        });
        let terms = terms.collect::<Vec<_>>().join("; ");
        writeln!(f, "{} :- {} <= #sum {{ {terms} }}.", self.show_atom(rule.head), rule.bound)
    }
}

/// The program in clingo's syntax, with the prefix as `_exists/2`, `_forall/2` and `_chance/4`.
impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.rules.iter().try_for_each(|rule| self.write_rule(f, rule))?;
        self.weight_rules.iter().try_for_each(|rule| self.write_weight_rule(f, rule))?;
        for (level, block) in (1..).zip(&self.prefix) {
            for atom in block.atoms.iter().map(|&atom| self.show_atom(atom)) {
                match &block.quantifier {
                    Quantifier::Exists => writeln!(f, "_exists({level},{atom}).")?,
                    Quantifier::ForAll => writeln!(f, "_forall({level},{atom}).")?,
                    Quantifier::Chance(p) => {
                        writeln!(f, "_chance({level},{},{},{atom}).", p.numer(), p.denom())?
                    }
                }
            }
        }
        Ok(())
    }
}
