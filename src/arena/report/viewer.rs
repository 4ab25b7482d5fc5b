//! The data of the match viewer, which `viewer.js` draws.
//!
//! Matches of one game share a list of its fluents, and a state is a list of indexes in it.

use std::collections::HashMap;

use serde::Serialize;

use crate::arena::board::{Board, Piece};
use crate::arena::record::{Record, SavedObservation};
use crate::gdl::{Expr, read_exprs};
use crate::protocol::View;

/// More matches than this would make the page larger than a few megabytes.
const MAX_MATCHES: usize = 200;

#[derive(Default)]
pub struct Viewer {
    games: Vec<ShownGame>,
    matches: Vec<ShownMatch>,
    /// How many matches there were, shown or not.
    pub total: usize,
}

/// Served matches have no name for their game, so a game is also known by how it starts.
struct ShownGame {
    name: String,
    roles: Vec<String>,
    initial_state: Option<String>,
    list: Vec<String>,
    indexes: HashMap<String, usize>,
}

#[derive(Serialize)]
struct ShownMatch {
    title: String,
    game: usize,
    roles: Vec<String>,
    chance_role: Option<usize>,
    players: Vec<String>,
    goals: Vec<u8>,
    states: Vec<Vec<usize>>,
    moves: Vec<Vec<String>>,
    observations: Vec<SavedObservation>,
    errors: Vec<Vec<String>>,
    views: Vec<Vec<Option<ShownView>>>,
}

#[derive(Serialize)]
struct ShownView {
    #[serde(flatten)]
    view: View,
    in_words: String,
    /// Whether the value is exact, and rests on nothing that is unproved.
    is_proved: bool,
}

#[derive(Serialize)]
struct Drawing<'a> {
    fluents: &'a [String],
    board: Option<Board>,
    /// For each fluent, the piece that it puts on the board, if any.
    pieces: Vec<Option<Piece>>,
}

impl Viewer {
    pub fn add(&mut self, title: &str, record: &Record) {
        self.total += 1;
        if self.matches.len() == MAX_MATCHES {
            return;
        }
        let game = self.game_of(record);
        let lower_case = |joint: &Vec<String>| joint.iter().map(|made| tidy(made)).collect();
        let shown = |view: &View| ShownView {
            in_words: view.value(),
            is_proved: view.exact.is_some()
                && view.claim.iter().all(|claim| claim.assumes().is_empty()),
            view: view.clone(),
        };
        let shown_views =
            |views: &Vec<Option<View>>| views.iter().map(|view| view.as_ref().map(shown)).collect();
        self.matches.push(ShownMatch {
            title: title.to_owned(),
            game,
            roles: record.roles.clone(),
            chance_role: record.chance_role,
            players: record.player_names_from_host.clone(),
            goals: record.goal_values.clone(),
            states: record.states.iter().map(|state| self.games[game].indexes_of(state)).collect(),
            moves: record.moves.iter().map(lower_case).collect(),
            observations: record.observations.clone(),
            errors: record.errors.clone(),
            views: record.views.iter().map(shown_views).collect(),
        });
    }

    pub fn shown(&self) -> usize {
        self.matches.len()
    }

    /// JSON that can stand inside a script element, since it has no `<` to close that with.
    pub fn to_json(&self) -> serde_json::Result<String> {
        let games: Vec<_> = self.games.iter().map(ShownGame::drawing).collect();
        let json =
            serde_json::to_string(&serde_json::json!({ "games": games, "matches": self.matches }))?;
        Ok(json.replace('<', "\\u003c"))
    }

    fn game_of(&mut self, record: &Record) -> usize {
        let initial_state = record.states.first().cloned();
        let is_same = |game: &ShownGame| {
            game.name == record.game_name
                && game.roles == record.roles
                && game.initial_state == initial_state
        };
        self.games.iter().position(is_same).unwrap_or_else(|| {
            let (name, roles) = (record.game_name.clone(), record.roles.clone());
            self.games.push(ShownGame {
                name,
                roles,
                initial_state,
                list: Vec::new(),
                indexes: HashMap::new(),
            });
            self.games.len() - 1
        })
    }
}

impl ShownGame {
    fn indexes_of(&mut self, state: &str) -> Vec<usize> {
        let Some(Expr::List(fluents)) = read_exprs(state).ok().and_then(|mut all| all.pop()) else {
            return Vec::new();
        };
        let mut index_of = |fluent: &Expr| {
            *self.indexes.entry(fluent.to_string().to_lowercase()).or_insert_with_key(|text| {
                self.list.push(text.clone());
                self.list.len() - 1
            })
        };
        fluents.iter().map(&mut index_of).collect()
    }

    fn drawing(&self) -> Drawing<'_> {
        let board = Board::find(self.list.iter().map(String::as_str));
        let pieces = self.list.iter().map(|fluent| board.as_ref()?.place(fluent)).collect();
        Drawing { fluents: &self.list, board, pieces }
    }
}

/// A term as we print it. ggp-base's own records have more spaces.
fn tidy(term: &str) -> String {
    term.replace("( ", "(").replace(" )", ")").to_lowercase()
}
