//! S-expressions: the syntax of KIF rule sheets, of moves and of the protocol's messages.
//!
//! The `sexp` crate builds the tree, behind a guard. Left alone it would turn `01` into `1` and
//! `nan` into a float, take `"` for the start of a string, and recurse without bound. The guard
//! drops comments, limits the depth, marks each symbol so that it stays one, and notes lines.

use std::fmt;

use sexp::{Atom, Sexp};

use super::problem::{Flaw, quote};

/// Real rule sheets nest under 20 deep. Everything that walks an [`Expr`] relies on this bound.
pub(super) const MAX_DEPTH: usize = 256;

const SYMBOL_MARK: char = '_';

/// A symbol, spelled as it was written, or a list.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Symbol(String),
    List(Vec<Expr>),
}

impl Expr {
    pub fn as_symbol(&self) -> Option<&str> {
        match self {
            Self::Symbol(name) => Some(name),
            Self::List(_) => None,
        }
    }

    pub fn as_list(&self) -> Option<&[Expr]> {
        match self {
            Self::Symbol(_) => None,
            Self::List(items) => Some(items),
        }
    }

    /// The name and arguments of `(name args...)` or of a bare `name`.
    pub fn as_application(&self) -> Option<(&str, &[Expr])> {
        match self {
            Self::Symbol(name) => Some((name, &[])),
            Self::List(items) => Some((items.first()?.as_symbol()?, &items[1..])),
        }
    }

    /// The name and arguments of what this sentence concludes.
    pub(super) fn head(&self) -> Option<(&str, &[Expr])> {
        match self.as_application()? {
            ("<=", parts) => parts.first()?.as_application(),
            fact => Some(fact),
        }
    }

    /// The expression in backquotes, cut short and escaped, for an error message.
    pub fn quoted(&self) -> String {
        quote(self)
    }

    fn from_sexp(sexp: Sexp) -> Self {
        match sexp {
            Sexp::List(items) => Self::List(items.into_iter().map(Self::from_sexp).collect()),
            Sexp::Atom(Atom::S(marked)) => {
                Self::Symbol(marked[SYMBOL_MARK.len_utf8()..].to_owned())
            }
            Sexp::Atom(number) => Self::Symbol(number.to_string()),
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Symbol(name) => f.write_str(name),
            Self::List(items) => {
                f.write_str("(")?;
                for (position, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if position == 0 { "" } else { " " })?;
                }
                f.write_str(")")
            }
        }
    }
}

/// An expression and the line on which it starts.
#[derive(Clone, Debug)]
pub struct Sentence {
    pub expr: Expr,
    pub line: usize,
}

/// Reads any number of expressions.
pub fn read_exprs(text: &str) -> Result<Vec<Expr>, Flaw> {
    Guarded::scan(text)?.parse()
}

/// Reads any number of expressions, each with its line.
pub fn read_sentences(text: &str) -> Result<Vec<Sentence>, Flaw> {
    let guarded = Guarded::scan(text)?;
    Ok(with_lines(guarded.parse()?, &guarded.lines[0]))
}

/// Reads the sentences of a sheet, which may have one pair of parentheses around them all.
pub(super) fn read_kif(text: &str) -> Result<Vec<Sentence>, Flaw> {
    let guarded = Guarded::scan(text)?;
    let mut exprs = guarded.parse()?;
    match &mut exprs[..] {
        [Expr::List(inner)] if inner.iter().take(1).all(|first| first.as_list().is_some()) => {
            Ok(with_lines(std::mem::take(inner), &guarded.lines[1]))
        }
        _ => Ok(with_lines(exprs, &guarded.lines[0])),
    }
}

fn with_lines(exprs: Vec<Expr>, lines: &[usize]) -> Vec<Sentence> {
    exprs.into_iter().zip(lines).map(|(expr, &line)| Sentence { expr, line }).collect()
}

/// Text that has been rewritten so that `sexp` reads it without changing any symbol.
struct Guarded {
    text: String,
    /// The lines on which the expressions at depth 0, and those at depth 1, start.
    lines: [Vec<usize>; 2],
}

impl Guarded {
    fn scan(source: &str) -> Result<Self, Flaw> {
        let mut guarded = Self { text: String::from("("), lines: Default::default() };
        let mut open = Vec::new();
        for (line, code) in (1..).zip(crate::support::text::normalise(source).split('\n')) {
            let mut in_symbol = false;
            for c in code.chars().take_while(|&c| c != ';') {
                let is_symbol = !(c.is_whitespace() || c == '(' || c == ')');
                if is_symbol && c.is_control() {
                    return Err(Flaw::at(line, format!("unexpected character {}", quote(c))));
                }
                if (c == '(' || is_symbol && !in_symbol)
                    && let Some(lines) = guarded.lines.get_mut(open.len())
                {
                    lines.push(line);
                }
                match c {
                    '(' if open.len() == MAX_DEPTH => {
                        return Err(Flaw::at(line, format!("nested more than {MAX_DEPTH} deep")));
                    }
                    '(' => open.push(line),
                    ')' => {
                        _ = open.pop().ok_or_else(|| Flaw::at(line, "this `)` closes nothing"))?
                    }
                    _ if is_symbol && !in_symbol => guarded.text.push(SYMBOL_MARK),
                    _ => {}
                }
                if in_symbol && !is_symbol {
                    guarded.text.push(' ');
                }
                if !c.is_whitespace() {
                    guarded.text.push(c);
                }
                in_symbol = is_symbol;
            }
            guarded.text.push(' ');
        }
        guarded.text.push(')');
        match open.first() {
            Some(&line) => Err(Flaw::at(line, "this `(` is never closed")),
            None => Ok(guarded),
        }
    }

    fn parse(&self) -> Result<Vec<Expr>, Flaw> {
        match sexp::parse(&self.text).map(Expr::from_sexp) {
            Ok(Expr::List(exprs)) => Ok(exprs),
            Ok(symbol) => Ok(vec![symbol]),
            Err(error) => Err(Flaw::of_sheet(error.message)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn number_like_symbols_stay_as_written() {
        let text = "(01 +1 -0 1e5 1.50 inf NAN 123456789012345678901234567890 \"a _b caf\u{e9})";
        assert_eq!(read_exprs(text).unwrap()[0].to_string(), text);
    }

    #[test]
    fn errors_name_the_line() {
        let error = |text: &str| read_exprs(text).unwrap_err().to_string();
        assert_eq!(error("(a)\r; (\r(b))"), "line 3: this `)` closes nothing");
        assert_eq!(error("(a)\n(b (c\n(d)"), "line 2: this `(` is never closed");
        assert_eq!(error("\n(a \0)"), "line 2: unexpected character `\\u{0}`");
        assert_eq!(error(&"(".repeat(100_000)), "line 1: nested more than 256 deep");
    }

    #[test]
    fn a_wrapped_sheet_keeps_its_lines() {
        let sentences = read_kif("(\n(role x)\n\nopen(init p))").unwrap();
        let found: Vec<_> = sentences.iter().map(|s| (s.expr.to_string(), s.line)).collect();
        assert_eq!(found, [("(role x)".into(), 2), ("open".into(), 4), ("(init p)".into(), 4)]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn what_is_read_prints_back(text in "[()() ;\r\na1\"_\\\\.\u{a0}\u{e9}]{0,24}") {
            if let Ok(exprs) = read_exprs(&text) {
                let printed = Expr::List(exprs.clone()).to_string();
                prop_assert_eq!(read_exprs(&printed).unwrap(), [Expr::List(exprs)]);
            }
        }
    }
}
