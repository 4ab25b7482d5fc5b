//! What can be set about a server.

use std::num::NonZeroUsize;
use std::time::Duration;

use ipnet::IpNet;

use super::transcript::Transcript;
use crate::game::CHANCE_ROLE;
use crate::player::PlayerFactory;

pub struct Settings {
    /// The name that is given in answer to INFO.
    pub name: String,
    pub players: PlayerFactory,
    pub chance_role: String,
    /// Without a seed, each match gets a fresh one.
    pub seed: Option<u64>,
    /// The networks that get an answer. If there are none, all do.
    pub allowed: Vec<IpNet>,
    /// The time that is kept back from each clock, for the network.
    pub margin: Duration,
    pub max_matches: NonZeroUsize,
    /// How long a manager may be silent after its clock ends.
    pub expiry: Duration,
    /// This is given each match as it ends, on a thread that may block.
    pub on_end: Box<dyn Fn(Transcript) + Send + Sync>,
}

impl Settings {
    /// The defaults of the `serve` command.
    pub fn new(name: &str, players: PlayerFactory) -> Self {
        Self {
            name: name.to_owned(),
            players,
            chance_role: CHANCE_ROLE.to_owned(),
            seed: None,
            allowed: Vec::new(),
            margin: Duration::from_millis(500),
            max_matches: NonZeroUsize::MIN,
            expiry: Duration::from_secs(600),
            on_end: Box::new(drop),
        }
    }
}

/// A player's name is sent inside a message, so it must be one symbol.
pub fn check_name(name: &str) -> Result<String, &'static str> {
    let is_word =
        !name.is_empty() && name.bytes().all(|c| c.is_ascii_graphic() && !b"();\"".contains(&c));
    is_word.then(|| name.to_owned()).ok_or("a name is one ASCII word, without ( ) ; or \"")
}
