//! A rule sheet that has been read and found playable.

use std::sync::Arc;

use super::expr::{Expr, Sentence, read_kif};
use super::infix::read_infix;
use super::keywords::Keywords;
use super::lower::RuleBuilder;
use super::problem::{Flaw, RulesError};
use super::spelling::Spellings;
use super::validate::Validation;
use crate::logic::{Program, ProgramBuilder};

pub struct Sheet {
    pub program: Arc<Program>,
    pub keywords: Keywords,
    /// The sentences as they were read, in KIF.
    pub sentences: Vec<Expr>,
    pub spellings: Spellings,
    pub warnings: Vec<Flaw>,
}

impl Sheet {
    pub fn read(text: &str) -> Result<Self, RulesError> {
        let text = crate::support::text::normalise(text);
        Self::from_sentences(if is_kif(&text) { read_kif(&text)? } else { read_infix(&text)? })
    }

    fn from_sentences(sentences: Vec<Sentence>) -> Result<Self, RulesError> {
        let mut builder = ProgramBuilder::default();
        let keywords = Keywords::declare(&mut builder);
        let mut rules = RuleBuilder::new(&mut builder, &sentences);
        RulesError::check(sentences.iter().filter_map(|s| rules.add(s).err()).collect())?;
        let mut warnings = rules.warnings;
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
