//! Rule sheets as they arrive in START: reprinted, and perhaps with every symbol renamed.

use std::collections::HashSet;

use crate::game::Game;
use crate::gdl::{Expr, RulesError};

/// The symbols that a scrambler must leave alone, besides numbers.
const KEYWORDS: [&str; 16] = [
    "<=", "and", "base", "distinct", "does", "goal", "init", "input", "legal", "next", "not", "or",
    "role", "sees", "terminal", "true",
];

pub fn is_keyword(symbol: &str) -> bool {
    KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(symbol))
}

/// Whether the rules name `sees`. It is asked before they are a [`Game`].
fn has_percepts(rules: &[Expr]) -> bool {
    rules.iter().any(|rule| is_about(split(rule).0, "sees"))
}

/// Reads the rules of a START message for the role `us`. The line in an error is the number of
/// the sentence.
pub fn read_game(mut rules: Vec<Expr>, us: &str, chance_role: &str) -> Result<Game, RulesError> {
    let was_renamed = !has_percepts(&rules) && {
        restore_sees(&mut rules);
        has_percepts(&rules)
    };
    let game = Game::parse(&rules.iter().map(Expr::to_string).collect::<Vec<_>>().join("\n"))?;
    let renamed = (was_renamed && game.role_named(chance_role).is_none())
        .then(|| renamed_chance_role(&rules, us))
        .flatten();
    Ok(game.with_chance_role(renamed.unwrap_or(chance_role)))
}

/// The scrambler that renames `sees` renames `random` too. It is the one other role whose goal
/// is a fact, and which therefore has nothing to play for.
fn renamed_chance_role<'r>(rules: &'r [Expr], us: &str) -> Option<&'r str> {
    let mut indifferent = rules.iter().filter(|rule| is_about(rule, "goal")).filter_map(|fact| {
        let (_, [Expr::Symbol(role), _]) = fact.as_application()? else { return None };
        (!role.eq_ignore_ascii_case(us)).then_some(role.as_str())
    });
    indifferent.next().filter(|_| indifferent.next().is_none())
}

/// The scrambler of 2011 renames `sees`. It can still be told by its use: it is the only
/// relation of two arguments that depends on the moves made and that no rule reads.
fn restore_sees(rules: &mut [Expr]) {
    let mut read = HashSet::new();
    let mut candidates = HashSet::new();
    for (head, body) in rules.iter().map(split) {
        let mut symbols = HashSet::new();
        body.iter().for_each(|literal| collect_symbols(literal, &mut symbols));
        if let Expr::List(items) = head
            && let [Expr::Symbol(name), _, _] = &items[..]
            && symbols.contains("does")
        {
            candidates.insert(name.to_lowercase());
        }
        read.extend(symbols);
    }
    let unread: Vec<_> = candidates.difference(&read).filter(|name| !is_keyword(name)).collect();
    let [renamed] = unread[..] else { return };
    for rule in rules {
        let head = match is_about(rule, "<=") {
            true => items_mut(rule).get_mut(1),
            false => Some(rule),
        };
        if let Some(head) = head.filter(|head| is_about(head, renamed)) {
            items_mut(head)[0] = Expr::Symbol("sees".into());
        }
    }
}

/// A sentence's head and body.
fn split(rule: &Expr) -> (&Expr, &[Expr]) {
    match rule {
        Expr::List(items) if is_about(rule, "<=") && items.len() > 1 => (&items[1], &items[2..]),
        fact => (fact, &[]),
    }
}

fn is_about(expr: &Expr, relation: &str) -> bool {
    let Expr::List(items) = expr else { return false };
    matches!(items.first(), Some(Expr::Symbol(name)) if name.eq_ignore_ascii_case(relation))
}

fn items_mut(expr: &mut Expr) -> &mut [Expr] {
    match expr {
        Expr::List(items) => items,
        Expr::Symbol(_) => &mut [],
    }
}

fn collect_symbols(expr: &Expr, symbols: &mut HashSet<String>) {
    match expr {
        Expr::Symbol(symbol) => drop(symbols.insert(symbol.to_lowercase())),
        Expr::List(items) => items.iter().for_each(|item| collect_symbols(item, symbols)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gdl::read_exprs;

    #[test]
    fn only_an_unread_relation_of_the_moves_is_taken_for_sees() {
        let restored = |text: &str| {
            let mut rules = read_exprs(text).unwrap();
            restore_sees(&mut rules);
            has_percepts(&rules)
        };
        assert!(restored("(<= (ZOG ?p ?m) (DOES ?p ?m)) (<= (ZIG ?p a) (ROLE ?p))"));
        assert!(!restored("(<= (zog ?p ?m) (does ?p ?m)) (<= (next ?m) (not (zog x ?m)))"));
    }

    #[test]
    fn chance_is_found_again_only_where_sees_was_renamed() {
        let rules = "(role KODUM) (role p) (init s) (legal KODUM a) (legal p b) (goal KODUM 0)
            (<= (ZOG p ?m) (does KODUM ?m)) (<= terminal (not (true s))) (goal p 100)";
        let chance = |text: &str| {
            let game = read_game(read_exprs(text).unwrap(), "P", "random").unwrap();
            game.chance_role().map(|role| game.role_name(role))
        };
        assert_eq!(chance(rules).as_deref(), Some("kodum"));
        assert_eq!(chance(&rules.replace("ZOG", "sees")), None);
    }
}
