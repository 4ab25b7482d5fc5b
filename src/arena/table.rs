//! A table of text, for a terminal or a page. Cells are escaped for both.

use std::fmt;

use maud::{Markup, Render, html};

use crate::support::printable;

pub struct TextTable {
    header: Vec<String>,
    /// How many columns at the start hold names. These are aligned left, and the rest right.
    name_columns: usize,
    rows: Vec<Vec<String>>,
}

impl TextTable {
    pub fn new(name_columns: usize, header: impl IntoIterator<Item = impl ToString>) -> Self {
        let header = header.into_iter().map(|title| title.to_string()).collect();
        Self { header, name_columns, rows: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = String>) {
        self.rows.push(row.into_iter().collect());
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<Vec<String>> = (std::iter::once(&self.header).chain(&self.rows))
            .map(|row| row.iter().map(|cell| printable(cell)).collect())
            .collect();
        let widths: Vec<usize> = (0..self.header.len())
            .map(|column| lines.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
            .collect();
        for row in &lines {
            let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
                if column < self.name_columns {
                    format!("{cell:<width$}")
                } else {
                    format!("{cell:>width$}")
                }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

impl Render for TextTable {
    fn render(&self) -> Markup {
        html! {
            div.scroll { table {
                thead { tr { @for (column, title) in self.header.iter().enumerate() {
                    th.name[column < self.name_columns] { (title) }
                } } }
                tbody { @for row in &self.rows { tr { @for (column, cell) in row.iter().enumerate() {
                    td.name[column < self.name_columns] { (cell) }
                } } } }
            } }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text_everywhere() {
        let mut table = TextTable::new(1, ["player", "elo"]);
        table.push(["=1+1,<b>\n".to_owned(), "-5".to_owned()]);
        assert_eq!(table.to_string(), "player      elo\n=1+1,<b>\\n   -5\n");
        assert!(table.render().into_string().contains("=1+1,&lt;b&gt;"));
    }
}
