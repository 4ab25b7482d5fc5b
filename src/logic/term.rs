//! Ground terms, interned, so that equal terms are equal numbers.
//!
//! Symbols are fixed once the rules are read. Compound terms go on being made during play, from
//! any thread; looking inside one takes no lock.

use std::cmp::Ordering;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};
use parking_lot::RwLock;

/// Subterms are shared, so 60 rules can make a term of 2^60 symbols. Printing stops here.
const MAX_PRINTED_BYTES: usize = 1 << 20;

const SHARDS: usize = 32;

/// The name of a constant, a function or a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);

/// A ground term. Its number depends on timing, so order terms with [`Terms::compare`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

impl Term {
    /// The value of a variable that has none yet.
    pub(super) const UNBOUND: Self = Self(u32::MAX);

    pub fn to_bits(self) -> u32 {
        self.0
    }

    /// The inverse of [`Self::to_bits`].
    pub fn from_bits(bits: u32) -> Self {
        Self(bits)
    }
}

struct Node {
    functor: Symbol,
    args: Box<[Term]>,
}

/// The store of symbols and terms. A constant is a function of no arguments.
#[derive(Default)]
pub struct Terms {
    names: Vec<Box<str>>,
    symbols: HashMap<String, Symbol>,
    nodes: boxcar::Vec<Node>,
    /// A table is locked while it grows. With many small tables, a grounder that makes millions of
    /// terms holds up a prover on another thread only briefly.
    ids: [RwLock<HashTable<Term>>; SHARDS],
    hasher: DefaultHashBuilder,
}

impl Terms {
    pub fn add_symbol(&mut self, name: &str) -> Symbol {
        *self.symbols.entry_ref(name).or_insert_with(|| {
            self.names.push(name.into());
            Symbol(self.names.len() as u32 - 1)
        })
    }

    pub fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied()
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.names[symbol.0 as usize]
    }

    /// The term `functor(args)`.
    pub fn make(&self, functor: Symbol, args: &[Term]) -> Term {
        let hash = self.hasher.hash_one((functor, args));
        let is_it = |&term: &Term| self.parts(term) == (functor, args);
        // The shard comes from the middle of the hash, since the tables use both of its ends.
        let ids = &self.ids[(hash >> 40) as usize % SHARDS];
        if let Some(&term) = ids.read().find(hash, is_it) {
            return term;
        }
        let add = || Term(self.nodes.push(Node { functor, args: args.into() }) as u32);
        let rehash = |&term: &Term| self.hasher.hash_one(self.parts(term));
        *ids.write().entry(hash, is_it, rehash).or_insert_with(add).get()
    }

    pub fn parts(&self, term: Term) -> (Symbol, &[Term]) {
        let node = &self.nodes[term.0 as usize];
        (node.functor, &node.args)
    }

    /// An estimate of the memory held.
    pub fn bytes(&self) -> usize {
        self.nodes.count() * 80
    }

    /// Orders terms by structure, and symbols by first appearance: the same in every run.
    pub fn compare(&self, mut left: Term, mut right: Term) -> Ordering {
        while left != right {
            let ((f, xs), (g, ys)) = (self.parts(left), self.parts(right));
            match xs.iter().zip(ys).find(|(x, y)| x != y) {
                Some((&x, &y)) if f == g && xs.len() == ys.len() => (left, right) = (x, y),
                _ => return (f, xs.len()).cmp(&(g, ys.len())),
            }
        }
        Ordering::Equal
    }

    /// Prints a term as KIF; `word` spells a symbol, and is told whether it has arguments.
    ///
    /// Play can nest terms without bound, as in a counter `(s (s 0))`, so this does not recurse.
    pub fn print(&self, term: Term, word: impl Fn(&mut String, Symbol, bool)) -> String {
        let mut text = String::new();
        let mut pending = vec![Some(term)];
        while let Some(item) = pending.pop() {
            if text.len() > MAX_PRINTED_BYTES {
                return text + " ...";
            }
            let Some(term) = item else {
                text.push(')');
                continue;
            };
            if !text.is_empty() {
                text.push(' ');
            }
            let (functor, args) = self.parts(term);
            if !args.is_empty() {
                text.push('(');
                pending.push(None);
                pending.extend(args.iter().rev().copied().map(Some));
            }
            word(&mut text, functor, !args.is_empty());
        }
        text
    }
}
