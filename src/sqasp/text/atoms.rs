//! The atoms that may be true, in the order in which grounding found them, with indexes for joins.

use hashbrown::HashMap;

use super::plan::Shape;
use super::syntax::Term;
use super::values::{Arguments, Form, Name, Value, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Predicate {
    name: Name,
    arity: usize,
}

impl Predicate {
    pub fn of(atom: &Term, values: &Values) -> Self {
        match *atom {
            Term::Function(name, ref arguments) => Self { name, arity: arguments.len() },
            Term::Value(value) => Self::of_value(value, values),
            _ => unreachable!("an atom is a function"),
        }
    }

    pub fn of_value(atom: Value, values: &Values) -> Self {
        match *values.form(atom) {
            Form::Function(name, ref arguments) => Self { name, arity: arguments.len() },
            _ => unreachable!("an atom is a function"),
        }
    }

    pub fn name(self) -> Name {
        self.name
    }
}

/// An atom's position in the order of discovery.
pub type Rank = usize;

pub struct Found {
    pub atom: Value,
    /// True in every stable model.
    pub is_fact: bool,
}

#[derive(Default)]
pub struct Atoms {
    found: Vec<Found>,
    ranks: HashMap<Value, Rank>,
    by_predicate: HashMap<Predicate, Vec<Rank>>,
    indexes: HashMap<Shape, Index>,
    indexed: usize,
}

#[derive(Default)]
struct Index {
    /// How many of the predicate's atoms it has seen.
    seen: usize,
    by_known_parts: HashMap<Arguments, Vec<Rank>>,
}

impl Atoms {
    pub fn found(&self) -> &[Found] {
        &self.found
    }

    /// Entries in all tables, as a measure of memory.
    pub fn entries(&self) -> usize {
        self.found.len() + self.indexed
    }

    pub fn rank(&self, atom: Value) -> Option<Rank> {
        self.ranks.get(&atom).copied()
    }

    pub fn is_fact(&self, atom: Value) -> bool {
        self.rank(atom).is_some_and(|rank| self.found[rank].is_fact)
    }

    pub fn add(&mut self, atom: Value, is_fact: bool, values: &Values) {
        let rank = *self.ranks.entry(atom).or_insert_with(|| {
            let siblings = self.by_predicate.entry(Predicate::of_value(atom, values));
            siblings.or_default().push(self.found.len());
            self.found.push(Found { atom, is_fact });
            self.found.len() - 1
        });
        self.found[rank].is_fact |= is_fact;
    }

    /// The atoms of this shape whose known parts are `known`, by rising rank.
    pub fn matching(&mut self, shape: &Shape, known: &Arguments, values: &Values) -> Vec<Rank> {
        let Shape::Function(name, parts) = shape else {
            return self.rank(known[0]).into_iter().collect();
        };
        let Some(all) = self.by_predicate.get(&Predicate { name: *name, arity: parts.len() })
        else {
            return Vec::new();
        };
        if !self.indexes.contains_key(shape) {
            self.indexes.insert(shape.clone(), Index::default());
        }
        let index = self.indexes.get_mut(shape).expect("just made");
        for &rank in &all[index.seen..] {
            let mut key = Arguments::new();
            if collect_known(shape, self.found[rank].atom, values, &mut key) {
                index.by_known_parts.entry(key).or_default().push(rank);
                self.indexed += 1;
            }
        }
        index.seen = all.len();
        index.by_known_parts.get(known).cloned().unwrap_or_default()
    }
}

/// False if the value does not have the shape.
fn collect_known(shape: &Shape, value: Value, values: &Values, known: &mut Arguments) -> bool {
    match (shape, values.form(value)) {
        (Shape::Open, _) => true,
        (Shape::Known, _) => {
            known.push(value);
            true
        }
        (Shape::Function(name, parts), Form::Function(f, arguments)) => {
            (name, parts.len()) == (f, arguments.len())
                && parts.iter().zip(arguments).all(|(s, &v)| collect_known(s, v, values, known))
        }
        _ => false,
    }
}
