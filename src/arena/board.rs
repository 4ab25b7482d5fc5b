//! Finds a board in a game's fluents, from their shape alone.
//!
//! A board is a relation in which two neighbouring arguments are always coordinates: numbers,
//! single letters, or numbers with a prefix. The other arguments name what stands on the cell.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::gdl::{Expr, read_exprs};

const MAX_SIDE: usize = 32;

#[derive(Serialize)]
pub struct Board {
    #[serde(skip)]
    shape: CellRelation,
    pub columns: Vec<String>,
    /// The rows from the top down. The highest coordinate is at the top.
    pub rows: Vec<String>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct CellRelation {
    relation: String,
    arity: usize,
    /// The argument that is the column. The row follows it.
    column_at: usize,
}

/// A fluent, as something that stands on the board.
#[derive(Debug, PartialEq, Serialize)]
pub struct Piece {
    pub column: usize,
    pub row: usize,
    pub label: String,
}

impl Board {
    /// The board that explains most of these fluents, if there is one.
    pub fn find<'a>(fluents: impl IntoIterator<Item = &'a str>) -> Option<Self> {
        let mut relations: BTreeMap<(String, usize), BTreeSet<Vec<String>>> = BTreeMap::new();
        for (relation, arguments) in fluents.into_iter().filter_map(split) {
            relations.entry((relation, arguments.len())).or_default().insert(arguments);
        }
        let boards = relations.into_iter().filter_map(|((relation, arity), facts)| {
            let board = (0..arity.saturating_sub(1)).find_map(|column_at| {
                let axis_at =
                    |at: usize| axis(facts.iter().map(|fact| fact[at].as_str()).collect());
                let (columns, mut rows) = (axis_at(column_at)?, axis_at(column_at + 1)?);
                rows.reverse();
                Some(Self {
                    shape: CellRelation { relation: relation.clone(), arity, column_at },
                    columns,
                    rows,
                })
            })?;
            // A relation that says what is on a cell beats one that only points at cells.
            Some(((arity > 2, facts.len()), board))
        });
        boards.max_by_key(|(merit, _)| *merit).map(|(_, board)| board)
    }

    pub fn place(&self, fluent: &str) -> Option<Piece> {
        let (relation, mut arguments) = split(fluent)?;
        let CellRelation { arity, column_at, .. } = self.shape;
        if relation != self.shape.relation || arguments.len() != arity {
            return None;
        }
        let column = self.columns.iter().position(|name| *name == arguments[column_at])?;
        let row = self.rows.iter().position(|name| *name == arguments[column_at + 1])?;
        arguments.drain(column_at..column_at + 2);
        let label = if arguments.is_empty() { "*".to_owned() } else { arguments.join(" ") };
        Some(Piece { column, row, label })
    }
}

fn split(fluent: &str) -> Option<(String, Vec<String>)> {
    let Expr::List(items) = read_exprs(fluent).ok()?.pop()? else { return None };
    let (relation, arguments) = items.split_first()?;
    Some((relation.to_string(), arguments.iter().map(Expr::to_string).collect()))
}

/// These coordinates in order, with the gaps filled, since an empty cell may have no fluent.
fn axis(names: BTreeSet<&str>) -> Option<Vec<String>> {
    let first = *names.first()?;
    let is_letter = |name: &&str| matches!(name.as_bytes(), [b'a'..=b'z']);
    let axis: Vec<String> = if names.iter().all(is_letter) {
        // `x` and `o` are players: letters that are coordinates start from `a` or near it.
        let last = names.last()?.chars().next()?;
        let letters: Vec<_> = ('a'..=last).map(String::from).collect();
        (letters.len() <= 2 * names.len()).then_some(letters)?
    } else {
        let prefix = first.trim_end_matches(|c: char| c.is_ascii_digit());
        let numbers = names.iter().map(|name| name.strip_prefix(prefix)?.parse().ok());
        let numbers: BTreeSet<usize> = numbers.collect::<Option<_>>()?;
        let span = (*numbers.first()?).min(1)..=*numbers.last()?;
        span.take(MAX_SIDE + 1).map(|number| format!("{prefix}{number}")).collect()
    };
    (2..=MAX_SIDE).contains(&axis.len()).then_some(axis)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coordinates_are_found_wherever_they_stand() {
        let board = Board::find(["(at x a 1)", "(at o c 3)", "(aim 1 2)", "(turn x)"]).unwrap();
        assert_eq!((board.columns.join(""), board.rows.join("")), ("abc".into(), "321".into()));
        assert_eq!(board.place("(at o b 3)"), Some(Piece { column: 1, row: 0, label: "o".into() }));
        assert_eq!(board.place("(aim 1 2)"), None);
    }

    #[test]
    fn scores_and_heaps_are_no_board() {
        assert!(Board::find(["(score x 3)", "(score o 5)", "(heap 7)", "(pair 1 4000)"]).is_none());
    }
}
