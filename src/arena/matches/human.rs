//! A person at the terminal. There is no clock, and a mistyped move is asked for again.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Result, ensure};

use super::contestant::{Choice, Contestant, Position, Seating};
use crate::arena::board::Board;
use crate::arena::table::Table;
use crate::game::{Move, State};
use crate::gdl::read_exprs;
use crate::protocol::Step;
use crate::support::{Limits, printable};

/// Grounding shows the whole board before its cells are filled, but is not worth a long wait.
const GROUNDING_TIME: Duration = Duration::from_secs(2);

pub struct Human<'a> {
    seating: Seating<'a>,
    board: Option<Board>,
    /// What has happened since the last prompt.
    news: String,
}

impl<'a> Human<'a> {
    pub fn new(seating: Seating<'a>) -> Self {
        let game = seating.game;
        let fluents: Vec<String> = match game.ground(&Limits::none().within(GROUNDING_TIME)) {
            Ok(ground) => ground.fluents().iter().map(|fluent| game.show(fluent.fluent)).collect(),
            Err(_) => {
                game.initial_state().fluents().iter().map(|&fluent| game.show(fluent)).collect()
            }
        };
        Self {
            seating,
            board: Board::find(fluents.iter().map(String::as_str)),
            news: String::new(),
        }
    }

    fn picture(&self, state: &State) -> String {
        let mut fluents: Vec<_> =
            state.fluents().iter().map(|&fluent| self.seating.game.show(fluent)).collect();
        fluents.sort();
        let mut picture = String::new();
        if let Some(board) = &self.board {
            let mut cells = vec![vec![None; board.columns.len()]; board.rows.len()];
            fluents.retain(|fluent| {
                // A second fluent about one cell stays in the list.
                let piece =
                    board.place(fluent).filter(|piece| cells[piece.row][piece.column].is_none());
                piece.map(|piece| cells[piece.row][piece.column] = Some(piece.label)).is_none()
            });
            let mut table = Table::new(1, [String::new()].iter().chain(&board.columns));
            for (name, row) in board.rows.iter().zip(cells) {
                let labels = row.into_iter().map(|label| label.unwrap_or_else(|| ".".to_owned()));
                table.push([name.clone()].into_iter().chain(labels));
            }
            picture = table.to_string();
        }
        picture
            + &fluents.iter().map(|fluent| printable(fluent)).collect::<Vec<_>>().join(" ")
            + "\n"
    }

    /// A move in full, with or without its outer parentheses, or its number in the list.
    fn read_move(&self, line: &str, legal: &[Move]) -> Option<Move> {
        let spelt = |text: &str| {
            let [term] = &read_exprs(text).ok()?[..] else { return None };
            self.seating.game.read_move(term).ok().filter(|typed| legal.contains(typed))
        };
        let numbered = || legal.get(line.parse::<usize>().ok()?.checked_sub(1)?).copied();
        spelt(line).or_else(|| spelt(&format!("({line})"))).or_else(numbered)
    }
}

impl Contestant for Human<'_> {
    fn choose(&mut self, Position { state, legal }: Position) -> Result<Choice> {
        if let [only] = legal {
            return Ok(Ok(*only).into());
        }
        // Two people who move at once take turns at the keyboard.
        let mut keyboard = io::stdin().lock();
        let Seating { game, role, hides_moves, .. } = self.seating;
        let mut prompt = std::mem::take(&mut self.news);
        if !hides_moves {
            write!(prompt, "\n{}", self.picture(state))?;
        }
        for (index, &choice) in legal.iter().enumerate() {
            writeln!(prompt, "{:>4}: {}", index + 1, printable(&game.show(choice)))?;
        }
        loop {
            write!(io::stderr(), "{prompt}Your move as {}: ", printable(&game.role_name(role)))?;
            let mut line = Vec::new();
            let length = io::BufRead::read_until(&mut keyboard, b'\n', &mut line)?;
            ensure!(length > 0, "the input ended before the match did");
            if let Some(chosen) = self.read_move(crate::support::text::decode(&line).trim(), legal)
            {
                return Ok(Ok(chosen).into());
            }
            prompt = format!("Type one of those moves, or a number from 1 to {}.\n", legal.len());
        }
    }

    fn tell(&mut self, step: Step) {
        let game = self.seating.game;
        let (heading, terms): (_, Vec<_>) = match step {
            Step::Joint(moves) => {
                ("Played", moves.into_iter().map(|made| game.show(made)).collect())
            }
            Step::Observed { percepts, .. } => {
                ("You see", percepts.into_iter().map(|seen| game.show(seen)).collect())
            }
        };
        let terms: Vec<_> = terms.iter().map(|term| printable(term)).collect();
        self.news += &format!("{heading}: {}\n", terms.join(" "));
    }

    fn stop(&mut self) {
        let _ = write!(io::stderr(), "{}", self.news);
    }
}
