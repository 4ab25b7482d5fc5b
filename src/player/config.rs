//! What a user may set about a player. `config/default.toml` explains each key.

use std::num::{NonZeroU32, NonZeroUsize};

use serde::{Deserialize, Serialize};

use crate::game::CHANCE_ROLE;
use crate::mcts::Technique;
use crate::oracle::{Objective, Opponent};
use crate::support::usable_memory;

/// The built-in player's settings, which are the top-level keys of a configuration file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    /// Threads to think on; one for each core if not given.
    pub threads: Option<NonZeroUsize>,
    /// Megabytes for the search tree, the oracle and grounding together.
    pub memory: NonZeroUsize,
    /// Seed for every random choice; a fresh one for each match if not given.
    pub seed: Option<u64>,
    /// The role that the manager plays uniformly at random.
    pub chance_role: String,
    /// Whether to think between being asked for moves.
    pub ponder: bool,
    /// Whether the oracle takes over in the endgame.
    pub oracle: bool,
    /// What the oracle maximises.
    pub objective: Objective,
    /// How the other roles are taken to play.
    pub opponent: Opponent,
    /// Start the oracle when this many steps remain, rather than by its measured cost.
    pub horizon: Option<NonZeroU32>,
    /// Whether playouts look one turn ahead; chosen for each game if not given.
    pub lookahead: Option<bool>,
    /// Whether playouts favour captures; chosen for each game if not given.
    pub captures: Option<bool>,
    /// Whether playouts favour moves that have done well; chosen for each game if not given.
    pub move_statistics: Option<bool>,
    /// Whether a move's first estimates come from RAVE; chosen for each game if not given.
    pub rave: Option<bool>,
    /// Whether the search uses a value function that is learnt in the start clock; off if not given.
    pub learn: Option<bool>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            threads: None,
            memory: NonZeroUsize::new(2048).expect("not zero"),
            seed: None,
            chance_role: CHANCE_ROLE.to_owned(),
            ponder: true,
            oracle: true,
            objective: Objective::default(),
            opponent: Opponent::default(),
            horizon: None,
            lookahead: None,
            captures: None,
            move_statistics: None,
            rave: None,
            learn: None,
        }
    }
}

impl Config {
    /// The cap on memory.
    pub(crate) fn bytes(&self) -> usize {
        self.memory.get().saturating_mul(1 << 20).min(usable_memory())
    }

    /// These settings, for one of `players` that must together stay within what the system allows.
    pub(crate) fn one_of(self, players: usize) -> Self {
        let share = NonZeroUsize::new((usable_memory() >> 20) / players.max(1));
        Self { memory: self.memory.min(share.unwrap_or(NonZeroUsize::MIN)), ..self }
    }

    /// The techniques that are set, each with whether it is on.
    pub(super) fn techniques(&self) -> impl Iterator<Item = (Technique, bool)> {
        let all = [
            (Technique::Lookahead, self.lookahead),
            (Technique::MoveStatistics, self.move_statistics),
            (Technique::Captures, self.captures),
            (Technique::Rave, self.rave),
            // The trials have not yet been shown to keep learning out of every game that it harms.
            (Technique::Learning, self.learn.or(Some(false))),
        ];
        all.into_iter().filter_map(|(technique, is_on)| Some((technique, is_on?)))
    }

    pub(super) fn thread_count(&self) -> NonZeroUsize {
        self.threads
            .or_else(|| std::thread::available_parallelism().ok())
            .unwrap_or(NonZeroUsize::MIN)
    }
}
