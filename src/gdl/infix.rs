//! Reads infix GDL into the sentences that its KIF form would give.
//!
//! Both dialects are taken: `p(X) :- q(X), not r(X).` as in logic programming, and Stanford's
//! `p(X) :- q(X) & ~r(X)`, which has no full stops.

use super::expr::{Expr, MAX_DEPTH, Sentence};
use super::problem::{Flaw, quote};

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Word(&'a str),
    Sign(&'static str),
    End,
}

/// The first sign that matches is taken, so `==` must come before `=`.
const SIGNS: [&str; 15] =
    [":-", "<=", "!=", "\\=", "\\+", "==", "=", "(", ")", ",", "&", "|", ";", "~", "."];

fn tokens(text: &str) -> Result<Vec<(Token<'_>, usize)>, Flaw> {
    let mut tokens = Vec::new();
    for (line, code) in (1..).zip(text.split('\n')) {
        let mut rest = code.split('%').next().unwrap_or_default().trim_start();
        while let Some(first) = rest.chars().next() {
            let word = rest
                .find(|c: char| !c.is_alphanumeric() && !"_-".contains(c))
                .unwrap_or(rest.len());
            let (token, length) = match SIGNS.into_iter().find(|sign| rest.starts_with(sign)) {
                Some(sign) => (Token::Sign(sign), sign.len()),
                None if word > 0 => (Token::Word(&rest[..word]), word),
                None => {
                    return Err(Flaw::at(line, format!("unexpected character {}", quote(first))));
                }
            };
            tokens.push((token, line));
            rest = rest[length..].trim_start();
        }
    }
    tokens.push((Token::End, tokens.last().map_or(1, |&(_, line)| line)));
    Ok(tokens)
}

pub(super) fn read_infix(text: &str) -> Result<Vec<Sentence>, Flaw> {
    let tokens = tokens(text)?;
    let is_and =
        |&(token, _): &_| matches!(token, Token::Word(word) if word.eq_ignore_ascii_case("and"));
    let mut parser = Parser { names_and: tokens.iter().any(is_and), tokens, position: 0, depth: 0 };
    let mut sentences = Vec::new();
    while let (Token::Word(_) | Token::Sign(_), line) = parser.peek() {
        sentences.push(Sentence { expr: parser.sentence()?, line });
    }
    Ok(sentences)
}

fn apply(name: &str, args: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::List([Expr::Symbol(name.to_owned())].into_iter().chain(args).collect())
}

fn join(connective: &str, mut parts: Vec<Expr>) -> Expr {
    if parts.len() == 1 { parts.swap_remove(0) } else { apply(connective, parts) }
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, usize)>,
    position: usize,
    depth: usize,
    /// Whether the sheet has an `and` of its own, so that the word cannot join conditions.
    names_and: bool,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> (Token<'a>, usize) {
        self.tokens[self.position]
    }

    fn take(&mut self, any: &[&str]) -> bool {
        let found = matches!(self.peek().0, Token::Sign(s) | Token::Word(s) if any.contains(&s));
        self.position += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> Flaw {
        let (token, line) = self.peek();
        let found = match token {
            Token::Word(text) | Token::Sign(text) => quote(text),
            Token::End => "the end of the file".to_owned(),
        };
        Flaw::at(line, format!("expected {what}, found {found}"))
    }

    fn close(&mut self) -> Result<(), Flaw> {
        if self.take(&[")"]) { Ok(()) } else { Err(self.expected("`,` or `)`")) }
    }

    fn list<T>(
        &mut self,
        separators: &[&str],
        item: fn(&mut Self) -> Result<T, Flaw>,
    ) -> Result<Vec<T>, Flaw> {
        // One level of nesting in infix can become two in KIF, so the limit is halved.
        self.depth += 1;
        if self.depth > MAX_DEPTH / 2 {
            return Err(Flaw::at(
                self.peek().1,
                format!("nested more than {} deep", MAX_DEPTH / 2),
            ));
        }
        let mut items = vec![item(self)?];
        while self.take(separators) {
            items.push(item(self)?);
        }
        self.depth -= 1;
        Ok(items)
    }

    fn sentence(&mut self) -> Result<Expr, Flaw> {
        let mut sentence = self.term()?;
        if self.take(&[":-", "<="]) {
            let mut alternatives = self.alternatives()?;
            let body = match alternatives.len() {
                1 => alternatives.swap_remove(0),
                _ => vec![self.any_of(alternatives)],
            };
            sentence = apply("<=", [sentence].into_iter().chain(body));
        }
        self.take(&["."]);
        Ok(sentence)
    }

    /// Reads conjunctions, of which one must hold.
    fn alternatives(&mut self) -> Result<Vec<Vec<Expr>>, Flaw> {
        self.list(&["|", ";"], |parser| parser.list(&[",", "&"], Self::literal))
    }

    fn any_of(&self, alternatives: Vec<Vec<Expr>>) -> Expr {
        let not = |part| apply("not", [part]);
        let all_of = |parts: Vec<Expr>| match self.names_and && parts.len() > 1 {
            true => not(apply("or", parts.into_iter().map(not))),
            false => join("and", parts),
        };
        join("or", alternatives.into_iter().map(all_of).collect())
    }

    fn literal(&mut self) -> Result<Expr, Flaw> {
        if self.take(&["not", "~", "\\+"]) {
            return Ok(apply("not", self.list(&[], Self::literal)?));
        }
        if self.take(&["("]) {
            let inner = self.alternatives()?;
            return self.close().map(|()| self.any_of(inner));
        }
        let left = self.term()?;
        if self.take(&["!=", "\\="]) {
            Ok(apply("distinct", [left, self.term()?]))
        } else if self.take(&["=", "=="]) {
            Ok(apply("not", [apply("distinct", [left, self.term()?])]))
        } else {
            Ok(left)
        }
    }

    fn term(&mut self) -> Result<Expr, Flaw> {
        let (Token::Word(name), _) = self.peek() else { return Err(self.expected("a name")) };
        self.position += 1;
        if name == "_" {
            // No written variable has a `.` in its name.
            return Ok(Expr::Symbol(format!("?_.{}", self.position)));
        }
        if !self.take(&["("]) {
            let is_variable = name.starts_with(|c: char| c.is_uppercase() || c == '_');
            return Ok(Expr::Symbol(if is_variable { variable(name) } else { name.to_owned() }));
        }
        if self.take(&[")"]) {
            return Ok(Expr::Symbol(name.to_owned()));
        }
        let args = self.list(&[","], Self::term)?;
        self.close().map(|()| apply(name, args))
    }
}

/// KIF ignores case, so `Xa` and `XA` are kept apart by marking the later capitals.
fn variable(name: &str) -> String {
    let marked = name.chars().enumerate().flat_map(|(position, c)| {
        (position > 0 && c.is_uppercase()).then_some('^').into_iter().chain([c])
    });
    ['?'].into_iter().chain(marked).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kif(text: &str) -> String {
        match read_infix(text) {
            Ok(all) => all.iter().map(|s| s.expr.to_string()).collect::<Vec<_>>().join(" "),
            Err(problem) => problem.to_string(),
        }
    }

    #[test]
    fn both_dialects_give_the_same_sentences() {
        let expected = "(role x) (<= (p ?X) (q (f ?X 1)) (not (r ?X)) (distinct ?X a)) done";
        assert_eq!(kif("role(x). % one\np(X):- q(f(X,1)), not r(X), X != a. done."), expected);
        assert_eq!(kif("role(x)\np(X) :-\n q(f(X,1)) & ~r(X) & distinct(X,a)\ndone"), expected);
    }

    #[test]
    fn or_binds_less_tightly_than_and() {
        assert_eq!(kif("p :- a & b | c"), "(<= p (or (and a b) c))");
        assert_eq!(kif("p :- a, (b ; c)."), "(<= p a (or b c))");
    }

    #[test]
    fn a_relation_named_and_is_no_connective() {
        assert_eq!(kif("p :- and(1,0,0)."), "(<= p (and 1 0 0))");
        assert_eq!(kif("p :- a, and(1) | c"), "(<= p (or (not (or (not a) (not (and 1)))) c))");
    }

    #[test]
    fn variables_stay_apart() {
        assert_eq!(kif("p(Xa,XA,_,_)"), "(p ?Xa ?X^A ?_.7 ?_.9)");
    }

    #[test]
    fn errors_name_the_line() {
        assert_eq!(kif("p.\nq(a b)."), "line 2: expected `,` or `)`, found `b`");
        assert_eq!(kif("p :-\n"), "line 1: expected a name, found the end of the file");
        assert_eq!(
            kif(&format!("p :- {}q", "~".repeat(99_999))),
            "line 1: nested more than 128 deep"
        );
    }
}
