//! A game's terms in clingo's syntax.

use crate::game::Game;
use crate::gdl::{Expr, read_exprs};
use crate::logic::Term;

/// Different terms stay different: a symbol that clingo would misread becomes a string.
pub fn term(game: &Game, term: impl Into<Term>) -> String {
    let text = game.show(term);
    match read_exprs(&text).as_deref() {
        Ok([expr]) => expression(expr),
        _ => quoted(&text),
    }
}

fn expression(expr: &Expr) -> String {
    let joined = |items: &[Expr]| items.iter().map(expression).collect::<Vec<_>>().join(",");
    match expr {
        Expr::Symbol(name) => symbol(name),
        Expr::List(items) => match &items[..] {
            [Expr::Symbol(name), args @ ..] if is_identifier(name) && !args.is_empty() => {
                format!("{name}({})", joined(args))
            }
            // No identifier of a game comes out with a leading underscore.
            _ => format!("_term({})", joined(items)),
        },
    }
}

pub fn symbol(name: &str) -> String {
    let is_number = name.parse::<i32>().is_ok_and(|n| n >= 0 && n.to_string() == name);
    if is_number || is_identifier(name) { name.to_owned() } else { quoted(name) }
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && name != "not"
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_symbols_become_strings() {
        let exprs = read_exprs("(cell 1 01 a-b not (+ x 99999999999))").unwrap();
        assert_eq!(expression(&exprs[0]), r#"cell(1,"01","a-b","not",_term("+",x,"99999999999"))"#);
    }
}
