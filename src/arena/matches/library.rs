//! A single match, as other programs run one.

use std::num::NonZeroU64;
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;

use super::contestant::{Contestant, ContestantKind};
use super::manager::{LineUp, Manager, SeatEntry};
use super::plan::MatchSettings;
use super::remote::Remotes;
use crate::arena::run::derive_seed;
use crate::game::{Game, Move};
use crate::hidden::Observation;
use crate::player::Fault;

/// The terms of a match, which this process referees. Chance is played uniformly at random.
///
/// ```
/// use ggp_oracle::{Config, Game, Match, PlayerFactory};
///
/// let game = Game::load("tictactoe-3x3")?;
/// let players = [PlayerFactory::built_in(Config::default()).into(), PlayerFactory::random().into()];
/// let result = Match::new(&game).playouts(100_000).play(&players)?;
/// assert!(result.goals[0] >= 50);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Match {
    game: Arc<Game>,
    settings: MatchSettings,
    seed: u64,
}

/// How a match went. Lists are in the order of the roles, with the chance role among them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MatchResult {
    /// Each role's score, from 0 to 100.
    pub goals: Vec<u8>,
    /// The joint move of each step.
    pub moves: Vec<Vec<Move>>,
    /// Each role's late, illegal and missing answers, in the order in which they happened.
    pub faults: Vec<Vec<Fault>>,
}

/// Why a match could not be played to its end.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct MatchError(anyhow::Error);

impl Contestant {
    /// The player that is served at `http://host:port`.
    pub fn at_url(url: &str) -> Result<Self, MatchError> {
        Ok(Self(ContestantKind::Remote(
            url.parse().map_err(|cause: String| MatchError(anyhow!(cause)))?,
        )))
    }
}

impl Match {
    /// A match with clocks of 2 s and 1 s, a second of grace, and a fresh seed.
    pub fn new(game: &Game) -> Self {
        let settings = MatchSettings {
            start_clock: 2.0,
            play_clock: 1.0,
            grace: 1.0,
            margin: 0.0,
            playouts: None,
            scramble: false,
            full_information: false,
        };
        Self { game: Arc::new(game.clone()), settings, seed: rand::random() }
    }

    /// Sets the time to prepare and the time for each move, each at most a day. Many remote players
    /// read only whole seconds.
    pub fn clocks(mut self, start: Duration, play: Duration) -> Self {
        let seconds = |clock: Duration| clock.as_secs_f64().min(24.0 * 3600.0);
        (self.settings.start_clock, self.settings.play_clock) = (seconds(start), seconds(play));
        self
    }

    /// Gives local players this many playouts a move, in place of the clocks.
    pub fn playouts(mut self, playouts: u64) -> Self {
        self.settings.playouts = NonZeroU64::new(playouts.max(1));
        self
    }

    /// Sets the seed of chance and of the players' seats.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Plays the match. The contestants take the roles other than chance, in order.
    pub fn play(&self, contestants: &[Contestant]) -> Result<MatchResult, MatchError> {
        let (game, mut unseated) = (&self.game, contestants.iter().cloned());
        let seats = game.roles().len() - usize::from(game.chance_role().is_some());
        if contestants.len() != seats {
            let given = contestants.len();
            return Err(MatchError(anyhow!("the game has {seats} players, not {given}")));
        }
        let entries = game.roles().iter().map(|&role| {
            let contestant = (Some(role) != game.chance_role()).then(|| unseated.next())??;
            let seed = derive_seed(self.seed, &[0, role.index()]);
            Some(SeatEntry { name: game.role_name(role), contestant, seed })
        });
        let line_up = LineUp {
            id: format!("oracle.{:x}", rand::random::<u64>()),
            entries: entries.collect(),
            chance_seed: derive_seed(self.seed, &[1]),
            replacement_seed: derive_seed(self.seed, &[2]),
        };
        let manager = Manager::new(game, line_up, &self.settings, &Remotes::default());
        let (transcript, goals) = manager.play(None).map_err(MatchError)?;
        let mut faults: Vec<Vec<Fault>> =
            transcript.start_faults.into_iter().map(Vec::from_iter).collect();
        let mut moves = Vec::new();
        for turn in transcript.turns {
            faults.iter_mut().zip(turn.faults).for_each(|(faults, fault)| faults.extend(fault));
            if let Observation::JointMove(joint_move) = turn.step {
                moves.push(joint_move);
            }
        }
        Ok(MatchResult { goals, moves, faults })
    }
}
