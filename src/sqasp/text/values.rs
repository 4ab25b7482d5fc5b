//! Ground terms, interned: two are equal exactly when their `Value`s are.
//!
//! A value has at most [`MAX_SIZE`] symbols, so that comparing and printing one can recurse.

use std::cmp::Ordering;
use std::fmt::Write;
use std::hash::Hash;

use hashbrown::HashMap;
use smallvec::SmallVec;

pub const MAX_SIZE: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value(u32);

pub type Arguments = SmallVec<[Value; 4]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Form {
    Number(i64),
    Quoted(Name),
    /// A constant has no arguments, and a tuple has the empty name.
    Function(Name, Arguments),
}

#[derive(Default)]
pub struct Values {
    names: Interner<Box<str>>,
    forms: Interner<Form>,
    sizes: Vec<usize>,
}

impl Values {
    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    pub fn name(&mut self, text: &str) -> Name {
        Name(self.names.intern(text.into()))
    }

    pub fn text(&self, name: Name) -> &str {
        &self.names.items[name.0 as usize]
    }

    pub fn number(&mut self, number: i64) -> Value {
        self.intern(Form::Number(number), 1)
    }

    pub fn quoted(&mut self, text: &str) -> Value {
        let name = self.name(text);
        self.intern(Form::Quoted(name), 1)
    }

    /// `None` if the term would be larger than [`MAX_SIZE`].
    pub fn function(&mut self, name: Name, arguments: Arguments) -> Option<Value> {
        let size = 1 + arguments.iter().map(|value| self.sizes[value.0 as usize]).sum::<usize>();
        (size <= MAX_SIZE).then(|| self.intern(Form::Function(name, arguments), size))
    }

    fn intern(&mut self, form: Form, size: usize) -> Value {
        let index = self.forms.intern(form);
        self.sizes.resize(self.forms.items.len(), size);
        Value(index)
    }

    pub fn form(&self, value: Value) -> &Form {
        &self.forms.items[value.0 as usize]
    }

    pub fn as_number(&self, value: Value) -> Option<i64> {
        match *self.form(value) {
            Form::Number(number) => Some(number),
            _ => None,
        }
    }

    pub fn last_argument(&self, value: Value) -> Option<Value> {
        match self.form(value) {
            Form::Function(_, arguments) => arguments.last().copied(),
            _ => None,
        }
    }

    /// clingo's order: numbers, constants, strings, then functions by arity, name and arguments.
    pub fn compare(&self, a: Value, b: Value) -> Ordering {
        let class = |form: &Form| match form {
            Form::Number(_) => 0,
            Form::Function(_, arguments) if arguments.is_empty() => 1,
            Form::Quoted(_) => 2,
            Form::Function(_, arguments) => 2 + arguments.len(),
        };
        let unquoted = |name| self.text(name).strip_suffix('"');
        let (a, b) = (self.form(a), self.form(b));
        class(a).cmp(&class(b)).then_with(|| match (a, b) {
            (Form::Number(a), Form::Number(b)) => a.cmp(b),
            (&Form::Quoted(a), &Form::Quoted(b)) => unquoted(a).cmp(&unquoted(b)),
            (Form::Function(f, left), Form::Function(g, right)) => {
                let difference = left.iter().zip(right).find(|(a, b)| a != b);
                let by_name = self.text(*f).cmp(self.text(*g));
                by_name.then_with(|| difference.map_or(by_name, |(&a, &b)| self.compare(a, b)))
            }
            _ => unreachable!("a class holds one form"),
        })
    }

    /// The value as clingo prints it.
    pub fn show(&self, value: Value) -> String {
        let mut text = String::new();
        self.write(value, &mut text);
        text
    }

    fn write(&self, value: Value, out: &mut String) {
        match self.form(value) {
            Form::Number(number) => write!(out, "{number}").expect("a string takes any text"),
            Form::Quoted(text) => out.push_str(self.text(*text)),
            Form::Function(name, arguments) => {
                let is_tuple = self.text(*name).is_empty();
                out.push_str(self.text(*name));
                if is_tuple || !arguments.is_empty() {
                    out.push('(');
                    for (index, &argument) in arguments.iter().enumerate() {
                        out.push_str(if index > 0 { "," } else { "" });
                        self.write(argument, out);
                    }
                    out.push_str(if is_tuple && arguments.len() == 1 { ",)" } else { ")" });
                }
            }
        }
    }
}

struct Interner<T> {
    items: Vec<T>,
    indices: HashMap<T, u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { items: Vec::new(), indices: HashMap::new() }
    }
}

impl<T: Clone + Eq + Hash> Interner<T> {
    fn intern(&mut self, item: T) -> u32 {
        *self.indices.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() as u32 - 1
        })
    }
}
