//! Binary decision diagrams, with which to prove small facts about a layer's guards.
//!
//! Diagrams are reduced and ordered, so two are the same function exactly if they are equal.

use std::ops::Not;

use hashbrown::HashMap;

/// Results remembered at most. A proof that needs more is given up.
const MAX_RESULTS: usize = 1 << 22;

/// A node, with the lowest bit for its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bdd(u32);

impl Bdd {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }

    fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Bdd {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

/// `high` is never negated, which makes the form unique.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    variable: usize,
    low: Bdd,
    high: Bdd,
}

/// Every operation gives `None` once the diagrams have grown too large.
pub struct Diagrams {
    nodes: Vec<Node>,
    unique: HashMap<Node, Bdd>,
    conjunctions: HashMap<[Bdd; 2], Bdd>,
}

impl Default for Diagrams {
    fn default() -> Self {
        let constant = Node { variable: usize::MAX, low: Bdd::TRUE, high: Bdd::TRUE };
        Self { nodes: vec![constant], unique: HashMap::new(), conjunctions: HashMap::new() }
    }
}

impl Diagrams {
    /// The most variables to use: operations recurse once for each.
    pub const MAX_VARIABLES: usize = 2048;

    /// Forgets everything if little room is left. Until then, like proofs share their work.
    pub fn make_room(&mut self) {
        if self.conjunctions.len() > MAX_RESULTS / 2 {
            *self = Self::default();
        }
    }

    pub fn variable(&mut self, variable: usize) -> Option<Bdd> {
        (variable < Self::MAX_VARIABLES).then(|| self.node(variable, Bdd::FALSE, Bdd::TRUE))
    }

    pub fn and(&mut self, a: Bdd, b: Bdd) -> Option<Bdd> {
        let (a, b) = (a.min(b), a.max(b));
        if a == Bdd::TRUE || a == b {
            return Some(b);
        } else if a == Bdd::FALSE || a == !b {
            return Some(Bdd::FALSE);
        } else if let Some(&known) = self.conjunctions.get(&[a, b]) {
            return Some(known);
        } else if self.conjunctions.len() >= MAX_RESULTS {
            return None;
        }
        let variable = self.top(a).variable.min(self.top(b).variable);
        let [a_low, a_high] = self.cofactors(a, variable);
        let [b_low, b_high] = self.cofactors(b, variable);
        let (low, high) = (self.and(a_low, b_low)?, self.and(a_high, b_high)?);
        let result = self.node(variable, low, high);
        self.conjunctions.insert([a, b], result);
        Some(result)
    }

    pub fn or(&mut self, a: Bdd, b: Bdd) -> Option<Bdd> {
        Some(!self.and(!a, !b)?)
    }

    pub fn implies(&mut self, a: Bdd, b: Bdd) -> Option<bool> {
        Some(self.and(a, !b)? == Bdd::FALSE)
    }

    /// Adds `part` to `union`, or gives `None` if they overlap.
    pub fn add_disjoint(&mut self, union: &mut Bdd, part: Bdd) -> Option<()> {
        self.implies(part, !*union)?.then_some(())?;
        *union = self.or(*union, part)?;
        Some(())
    }

    /// For each number from 0 to all of them, whether exactly so many of `items` hold.
    pub fn counts(&mut self, items: &[Bdd]) -> Option<Vec<Bdd>> {
        let mut counts = vec![Bdd::TRUE];
        for &item in items.iter().rev() {
            counts.push(Bdd::FALSE);
            let mut fewer = Bdd::FALSE;
            for count in &mut counts {
                let (without, with) = (self.and(*count, !item)?, self.and(fewer, item)?);
                fewer = std::mem::replace(count, self.or(without, with)?);
            }
        }
        Some(counts)
    }

    fn top(&self, bdd: Bdd) -> Node {
        self.nodes[(bdd.0 >> 1) as usize]
    }

    fn cofactors(&self, bdd: Bdd, variable: usize) -> [Bdd; 2] {
        let node = self.top(bdd);
        if node.variable != variable {
            return [bdd; 2];
        }
        [node.low, node.high].map(|half| half.negated_if(bdd.is_negated()))
    }

    fn node(&mut self, variable: usize, low: Bdd, high: Bdd) -> Bdd {
        if low == high {
            return low;
        }
        let negate = high.is_negated();
        let node = Node { variable, low: low.negated_if(negate), high: high.negated_if(negate) };
        let found = self.unique.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Bdd((self.nodes.len() as u32 - 1) << 1)
        });
        found.negated_if(negate)
    }
}
