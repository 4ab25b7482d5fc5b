//! Splits a program in clingo's syntax into tokens, dropping comments.

use std::fmt;

use super::{Fault, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    Number(i64),
    /// Starts with a lower-case letter, after any underscores.
    Name(&'a str),
    /// Starts with an upper-case letter, after any underscores; or is `_` alone.
    Variable(&'a str),
    /// A string, with its quotes.
    Quoted(&'a str),
    /// `#` and a word.
    Directive(&'a str),
    Symbol(&'static str),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Token::Number(number) => write!(f, "`{number}`"),
            Token::Name(text)
            | Token::Variable(text)
            | Token::Quoted(text)
            | Token::Directive(text)
            | Token::Symbol(text) => write!(f, "`{text:.40}`"),
            Token::End => f.write_str("the end of the file"),
        }
    }
}

const MAX_TOKEN_BYTES: usize = 4096;

/// A symbol is listed before any that is its prefix, so that the longest match wins.
const SYMBOLS: [&str; 32] = [
    ":-", ":~", "..", "**", "<=", ">=", "!=", "<>", "==", ".", ",", ";", ":", "(", ")", "{", "}",
    "<", ">", "=", "+", "-", "*", "/", "\\", "|", "&", "?", "^", "~", "@", "[",
];

pub struct Lexer<'a> {
    rest: &'a str,
    place: Place,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, file: usize) -> Self {
        Self { rest: text, place: Place { file, line: 1 } }
    }

    pub fn next(&mut self) -> Result<(Token<'a>, Place), Fault> {
        let last = self.place;
        self.skip_blanks()?;
        let before = self.rest.len();
        let token = match self.rest.chars().next() {
            // An error at the end should point after the last token, not after the last comment.
            None => return Ok((Token::End, last)),
            Some('0'..='9') => self.number()?,
            Some('a'..='z' | 'A'..='Z' | '_') => self.word()?,
            Some('"') => self.quoted()?,
            Some('#') => Token::Directive(self.take(1 + word_length(&self.rest[1..]))),
            Some(other) => match SYMBOLS.iter().find(|symbol| self.rest.starts_with(**symbol)) {
                Some(symbol) => {
                    self.take(symbol.len());
                    Token::Symbol(symbol)
                }
                None => return Err(self.place.fault(format!("unexpected character {other:?}"))),
            },
        };
        if before - self.rest.len() > MAX_TOKEN_BYTES {
            return Err(self.place.fault(format!("{token} is over {MAX_TOKEN_BYTES} bytes long")));
        }
        Ok((token, self.place))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        self.place.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }

    fn skip_blanks(&mut self) -> Result<(), Fault> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if self.rest.starts_with("%*") {
                self.skip_block_comment()?;
            } else if self.rest.starts_with('%') {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            } else {
                return Ok(());
            }
        }
    }

    /// Block comments nest, as they do in clingo.
    fn skip_block_comment(&mut self) -> Result<(), Fault> {
        let bytes = self.rest.as_bytes();
        let (mut open, mut at) = (1, 2);
        while open > 0 {
            match bytes[at..] {
                [b'%', b'*', ..] => (open, at) = (open + 1, at + 2),
                [b'*', b'%', ..] => (open, at) = (open - 1, at + 2),
                [_, ..] => at += 1,
                [] => return Err(self.place.fault("this `%*` comment has no `*%`")),
            }
        }
        self.take(at);
        Ok(())
    }

    fn number(&mut self) -> Result<Token<'a>, Fault> {
        let text = self.take(word_length(self.rest));
        if matches!(self.rest.as_bytes(), [b'.', b'0'..=b'9', ..]) {
            let cause = "numbers are whole: write a probability as a numerator and a denominator";
            return Err(self.place.fault(cause));
        }
        let (digits, radix) = match text.split_at_checked(2) {
            Some(("0x", digits)) => (digits, 16),
            Some(("0o", digits)) => (digits, 8),
            Some(("0b", digits)) => (digits, 2),
            _ => (text, 10),
        };
        i64::from_str_radix(digits, radix)
            .map(Token::Number)
            .map_err(|_| self.place.fault(format!("`{text:.40}` is not a 64-bit integer")))
    }

    fn word(&mut self) -> Result<Token<'a>, Fault> {
        let text = self.take(word_length(self.rest));
        match text.trim_start_matches('_').chars().next() {
            Some('a'..='z') => Ok(Token::Name(text)),
            Some('A'..='Z') => Ok(Token::Variable(text)),
            _ if text == "_" => Ok(Token::Variable(text)),
            _ => Err(self.place.fault(format!("`{text:.40}` is neither a name nor a variable"))),
        }
    }

    fn quoted(&mut self) -> Result<Token<'a>, Fault> {
        let mut at = 1;
        loop {
            match self.rest.as_bytes()[at..] {
                [b'"', ..] => return Ok(Token::Quoted(self.take(at + 1))),
                [b'\\', b'"' | b'\\', ..] => at += 2,
                [] | [b'\n', ..] => {
                    return Err(self.place.fault("this string has no closing `\"`"));
                }
                _ => at += 1,
            }
        }
    }
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || b"_'".contains(&byte)).count()
}
