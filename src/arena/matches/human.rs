//! A person at the terminal. There is no clock, and a mistyped move is asked for again.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::arena::board::Board;
use crate::arena::table::TextTable;
use crate::game::{Game, Move, Role, State};
use crate::hidden::Observation;
use crate::player::{Decision, Fault, MoveRequest, Player, Seat};
use crate::support::{Limits, printable, text};

/// Grounding shows the whole board before its cells are filled, but is not worth a long wait.
const GROUNDING_TIME: Duration = Duration::from_secs(2);

pub struct Human {
    game: Game,
    role: Role,
    /// Whether the state must not be shown.
    hides_moves: bool,
    board: Option<Board>,
    /// What has happened since the last prompt.
    news: String,
}

impl Human {
    pub fn new(seat: &Seat, hides_moves: bool) -> Self {
        let game = seat.game();
        let fluents: Vec<String> = match game.ground(&Limits::none().within(GROUNDING_TIME)) {
            Ok(ground) => ground.fluents().iter().map(|fluent| game.show(fluent.fluent)).collect(),
            Err(_) => game.fluent_names(&game.initial_state()),
        };
        Self {
            game: game.clone(),
            role: seat.role(),
            hides_moves,
            board: Board::find(fluents.iter().map(String::as_str)),
            news: String::new(),
        }
    }

    fn ask(&mut self, request: &MoveRequest) -> Result<Move> {
        // Two people who move at once take turns at the keyboard.
        let mut keyboard = io::stdin().lock();
        let (legal, role) = (request.legal_moves(), printable(&self.game.role_name(self.role)));
        let mut prompt = std::mem::take(&mut self.news);
        if let Some(state) = request.state().filter(|_| !self.hides_moves) {
            write!(prompt, "\n{}", self.picture(state))?;
        }
        for (index, &choice) in legal.iter().enumerate() {
            writeln!(prompt, "{:>4}: {}", index + 1, printable(&self.game.show(choice)))?;
        }
        loop {
            write!(io::stderr(), "{prompt}Your move as {role}: ")?;
            let mut line = Vec::new();
            let length = io::BufRead::read_until(&mut keyboard, b'\n', &mut line)?;
            ensure!(length > 0, "the input ended before the match did");
            if let Some(chosen) = self.read_move(text::decode(&line).trim(), legal) {
                return Ok(chosen);
            }
            prompt = format!("Type one of those moves, or a number from 1 to {}.\n", legal.len());
        }
    }

    fn picture(&self, state: &State) -> String {
        let mut fluents = self.game.fluent_names(state);
        let mut picture = String::new();
        if let Some(board) = &self.board {
            let mut cells = vec![vec![None; board.columns.len()]; board.rows.len()];
            fluents.retain(|fluent| {
                // A second fluent about one cell stays in the list.
                let piece =
                    board.place(fluent).filter(|piece| cells[piece.row][piece.column].is_none());
                piece.map(|piece| cells[piece.row][piece.column] = Some(piece.label)).is_none()
            });
            let mut table = TextTable::new(1, [String::new()].iter().chain(&board.columns));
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
        let spelt = |text: &str| self.game.move_named(text).filter(|typed| legal.contains(typed));
        let numbered = || legal.get(line.parse::<usize>().ok()?.checked_sub(1)?).copied();
        spelt(line).or_else(|| spelt(&format!("({line})"))).or_else(numbered)
    }
}

impl Player for Human {
    fn think(&mut self, request: &MoveRequest) -> Result<Decision, Fault> {
        match request.legal_moves() {
            [only] => Ok((*only).into()),
            _ => self
                .ask(request)
                .map(Decision::from)
                .map_err(|error| Fault::Quit(error.to_string())),
        }
    }

    fn observe(&mut self, observation: &Observation) {
        let game = &self.game;
        let (heading, terms): (_, Vec<_>) = match observation {
            Observation::JointMove(moves) => {
                ("Played", moves.iter().map(|&made| game.show(made)).collect())
            }
            Observation::Percepts { percepts, .. } => {
                ("You see", percepts.iter().map(|&seen| game.show(seen)).collect())
            }
            Observation::Lost => return,
        };
        let terms: Vec<_> = terms.iter().map(|term| printable(term)).collect();
        self.news += &format!("{heading}: {}\n", terms.join(" "));
    }

    fn stop(&mut self) {
        let _ = write!(io::stderr(), "{}", self.news);
    }
}
