//! SQASP programs with variables, in clingo's syntax: parsed, rewritten into schemas, and ground.

mod atoms;
mod bindings;
mod ground;
mod join;
mod lexer;
mod output;
mod parser;
mod plan;
mod pools;
mod rewrite;
mod schema;
mod strata;
mod syntax;
mod values;

use std::fmt::Display;

use super::Program;
use super::source::{Error, Source};
use crate::support::{Interrupted, Limits};
use parser::Parser;
use rewrite::Rewriter;
use syntax::Syntax;
use values::Values;

/// Starts the names of the predicates that rewriting adds. No name in a program can.
const HIDDEN: char = '#';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Place {
    file: usize,
    line: usize,
}

/// An [`Error`] to which the name of its file has not been added yet.
struct Fault {
    place: Place,
    cause: Cause,
}

enum Cause {
    Invalid(String),
    Interrupted(Interrupted),
}

impl Place {
    fn fault(self, cause: impl Display) -> Fault {
        Fault { place: self, cause: Cause::Invalid(cause.to_string()) }
    }

    fn blame<T>(self, result: Result<T, impl Display>) -> Result<T, Fault> {
        result.map_err(|cause| self.fault(cause))
    }

    fn unsupported(self, construct: impl Display) -> Fault {
        let remedy = "ground the program with `gringo --output=intermediate`, and give us that";
        self.fault(format!("{construct} is not supported here: {remedy}"))
    }

    fn interrupted(self, reason: Interrupted) -> Fault {
        Fault { place: self, cause: Cause::Interrupted(reason) }
    }
}

/// Grounds the sources as one program. `constants`, each `name=term`, override its `#const`s.
pub fn read(sources: &[Source], constants: &[Source], limits: &Limits) -> Result<Program, Error> {
    read_all(sources, constants, limits).map_err(|Fault { place: Place { file, line }, cause }| {
        let file = sources.iter().chain(constants).nth(file).map(|source| source.name.clone());
        let file = file.unwrap_or_default();
        match cause {
            Cause::Invalid(cause) => Error::Invalid { file, line, cause },
            Cause::Interrupted(source) => Error::Interrupted { file, line, source },
        }
    })
}

fn read_all(sources: &[Source], constants: &[Source], limits: &Limits) -> Result<Program, Fault> {
    let (mut values, mut syntax, mut overrides) =
        (Values::default(), Syntax::default(), Vec::new());
    let mut tokens = 0;
    for (file, source) in sources.iter().enumerate() {
        let mut parser = Parser::new(&source.text, file, &mut values, limits)?;
        // The syntax of all files is held at once.
        parser.tokens = tokens;
        while parser.statement(&mut syntax)? {}
        tokens = parser.tokens;
    }
    for (file, source) in (sources.len()..).zip(constants) {
        overrides.push(Parser::new(&source.text, file, &mut values, limits)?.definition()?);
    }
    let mut rewriter = Rewriter::new(&mut values);
    rewriter.define(&syntax.constants, &overrides)?;
    for statement in syntax.statements {
        limits.check().map_err(|reason| statement.place.interrupted(reason))?;
        rewriter.statement(statement)?;
    }
    ground::ground(&rewriter.into_schemas(), &mut values, limits)
}
