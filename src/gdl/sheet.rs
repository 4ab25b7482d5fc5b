//! A rule sheet that has been read and found playable.

use std::sync::Arc;

use super::expr::{Expr, Sentence, read_kif};
use super::infix::read_infix;
use super::lower::Lowering;
use super::problem::{Problem, RulesError};
use super::spelling::Spellings;
use super::validate::Validation;
use crate::logic::{Program, ProgramBuilder, RelationId, Term, Terms, Tier};

/// The relations that GDL gives a meaning. `base` and `input` are too often wrong to be used.
#[derive(Clone, Copy)]
pub struct Keywords {
    pub role: RelationId,
    pub init: RelationId,
    /// `true`.
    pub holds: RelationId,
    pub does: RelationId,
    pub next: RelationId,
    pub legal: RelationId,
    pub terminal: RelationId,
    pub goal: RelationId,
    pub sees: RelationId,
}

impl Keywords {
    fn declare(builder: &mut ProgramBuilder) -> Self {
        Self {
            role: builder.relation("role", 1),
            init: builder.relation("init", 1),
            holds: builder.input("true", 1, Tier::Slow),
            does: builder.input("does", 2, Tier::Fast),
            next: builder.relation("next", 1),
            legal: builder.relation("legal", 2),
            terminal: builder.relation("terminal", 0),
            goal: builder.relation("goal", 2),
            sees: builder.relation("sees", 2),
        }
    }

    /// The relations that play asks about.
    pub(super) fn outputs(&self) -> [RelationId; 6] {
        [self.init, self.next, self.legal, self.terminal, self.goal, self.sees]
    }
}

/// The score that a term names, if it is a whole number from 0 to 100.
pub fn goal_value(term: Term, terms: &Terms) -> Option<u8> {
    let (symbol, args) = terms.parts(term);
    terms.name(symbol).parse().ok().filter(|&value| value <= 100 && args.is_empty())
}

pub struct Sheet {
    pub program: Arc<Program>,
    pub keywords: Keywords,
    /// As read, in KIF.
    pub sentences: Vec<Expr>,
    pub spellings: Spellings,
    pub warnings: Vec<Problem>,
}

impl Sheet {
    pub fn read(text: &str) -> Result<Self, RulesError> {
        let text = crate::support::text::normalise(text);
        Self::from_sentences(if is_kif(&text) { read_kif(&text)? } else { read_infix(&text)? })
    }

    fn from_sentences(sentences: Vec<Sentence>) -> Result<Self, RulesError> {
        let mut builder = ProgramBuilder::default();
        let keywords = Keywords::declare(&mut builder);
        let mut lowering = Lowering::new(&mut builder, &sentences);
        RulesError::check(sentences.iter().filter_map(|s| lowering.add(s).err()).collect())?;
        let mut warnings = lowering.warnings;
        let program = builder.finish();
        let validation = Validation::of(&program, &keywords);
        warnings.extend(validation.warnings);
        RulesError::check(validation.errors)?;
        warnings.sort();
        warnings.dedup();
        let sentences: Vec<_> = sentences.into_iter().map(|sentence| sentence.expr).collect();
        let spellings = Spellings::new(&sentences, &program.terms);
        Ok(Self { program: Arc::new(program), keywords, sentences, spellings, warnings })
    }
}

/// An infix sheet never starts with `(` or `;`, and never puts `role` after a `(` and before a space.
fn is_kif(text: &str) -> bool {
    let mut code = text.lines().filter_map(|line| line.split('%').next()).map(str::trim_start);
    let declares_role = |line: &str| {
        line.split('(').skip(1).any(|rest| {
            let mut words = rest.split_whitespace();
            words.next().is_some_and(|word| word.eq_ignore_ascii_case("role"))
                && words.next().is_some_and(|word| word.starts_with(char::is_alphanumeric))
        })
    };
    code.clone().find(|line| !line.is_empty()).is_none_or(|first| first.starts_with(['(', ';']))
        || code.any(declares_role)
}
