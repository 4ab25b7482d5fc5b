//! Who and what takes part in a run, in the form in which its plan is saved.

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::game::Game;
use crate::player::Config;
use crate::protocol::Address;

/// A `PLAYER` of the command line.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entrant {
    pub name: String,
    pub kind: PlayerKind,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PlayerKind {
    Search(Config),
    Random,
    Human,
    Remote(Address),
}

/// A `GAME` of the command line.
#[derive(Clone, Serialize, Deserialize)]
pub struct GameEntry {
    pub name: String,
    /// CRC-32 of the rules without their comments and layout, so that an edit is noticed.
    pub checksum: u32,
    pub roles: Vec<String>,
    pub chance_role: Option<usize>,
}

impl GameEntry {
    /// Describes these games, telling apart those of one name.
    pub fn list(games: &[Arc<Game>]) -> Result<Vec<Self>> {
        let mut entries: Vec<_> = games.iter().map(|game| Self::of(game)).collect();
        for entry in &entries {
            ensure!(entry.seats() > 0, "{} has no role for a player", entry.name);
        }
        make_distinct(entries.iter_mut().map(|entry| &mut entry.name));
        Ok(entries)
    }

    fn of(game: &Game) -> Self {
        let mut checksum = flate2::Crc::new();
        game.sentences().iter().for_each(|rule| checksum.update(rule.to_string().as_bytes()));
        Self {
            name: game.name().to_owned(),
            checksum: checksum.sum(),
            roles: game.role_names(),
            chance_role: game.chance_role().map(|role| role.index()),
        }
    }

    /// How many roles need a player.
    pub fn seats(&self) -> usize {
        self.roles.len() - usize::from(self.chance_role.is_some())
    }
}

/// Adds a number to each name that repeats an earlier one: `mcts`, `mcts#2`.
pub fn make_distinct<'a>(names: impl IntoIterator<Item = &'a mut String>) {
    let mut taken = std::collections::HashSet::new();
    for name in names {
        let (stem, mut number) = (name.clone(), 1);
        while !taken.insert(name.clone()) {
            number += 1;
            *name = format!("{stem}#{number}");
        }
    }
}
