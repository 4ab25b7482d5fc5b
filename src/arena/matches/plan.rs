//! Who plays which match, in which seat.
//!
//! Matches come in groups: one line-up plays one game once in each rotation of its seats, with
//! the same chance outcomes each time. Within a group, luck and the first move then cancel out.

use std::num::NonZeroU64;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::arena::entrant::{Entrant, GameEntry};
use crate::arena::run::Plan;
use crate::arena::statistics::Sprt;
use crate::protocol::Clocks;

#[derive(Clone, Serialize, Deserialize)]
pub struct MatchPlan {
    pub games: Vec<GameEntry>,
    pub players: Vec<Entrant>,
    pub pairing: Pairing,
    #[serde(rename = "rules")]
    pub settings: MatchSettings,
    pub seed: u64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Pairing {
    /// All the players sit at one game, each in a seat of its own.
    Match { matches: usize, sprt: Option<Sprt> },
    /// Each round, each two players meet at each game and take its seats in turn.
    RoundRobin { rounds: usize },
}

/// How the manager runs each match. Times are in seconds.
#[derive(Clone, Serialize, Deserialize)]
pub struct MatchSettings {
    pub start_clock: f64,
    pub play_clock: f64,
    /// How long after the end of a clock an answer still counts.
    pub grace: f64,
    /// What built-in players keep back from each clock.
    pub margin: f64,
    /// A budget for each move of a built-in player, in place of the clocks.
    pub playouts: Option<NonZeroU64>,
    pub scramble: bool,
    /// Send joint moves even where the rules have `sees`.
    pub full_information: bool,
}

/// One match of a plan.
pub struct Fixture {
    /// The match's place in the run, from 0.
    pub index: usize,
    pub group: usize,
    pub round: usize,
    pub game: usize,
    /// For each role, its player; none for the chance role.
    pub seats: Vec<Option<usize>>,
}

impl Plan for MatchPlan {
    const KIND: &str = "matches";
    const JOBS: &str = "matches";

    fn groups(&self) -> Vec<usize> {
        self.fixtures().iter().map(|fixture| fixture.group).collect()
    }
}

impl MatchPlan {
    pub fn describe(&self) -> String {
        let games: Vec<_> = self.games.iter().map(|game| game.name.as_str()).collect();
        let budget = match self.settings {
            MatchSettings { playouts: Some(playouts), .. } => format!("{playouts} playouts a move"),
            MatchSettings { start_clock, play_clock, .. } => {
                format!("clocks of {start_clock} s and {play_clock} s")
            }
        };
        format!("Matches of {}, with {budget}. Seed {}.", games.join(", "), self.seed)
    }

    pub fn sprt(&self) -> Option<Sprt> {
        match self.pairing {
            Pairing::Match { sprt, .. } => sprt,
            Pairing::RoundRobin { .. } => None,
        }
    }

    /// The matches, round by round, so that a run which is cut short is still balanced.
    pub fn fixtures(&self) -> Vec<Fixture> {
        let (rounds, limit) = match self.pairing {
            Pairing::Match { matches, .. } => {
                (matches.div_ceil(self.players.len().max(1)), matches)
            }
            Pairing::RoundRobin { rounds } => (rounds, usize::MAX),
        };
        let (mut fixtures, mut group) = (Vec::new(), 0);
        for round in 0..rounds {
            for (game, entry) in self.games.iter().enumerate() {
                for mut line_up in self.line_ups(entry) {
                    for _ in 0..line_up.len() {
                        let mut next = line_up.iter().copied().cycle();
                        let seat =
                            |role| if entry.chance_role == Some(role) { None } else { next.next() };
                        let seats = (0..entry.roles.len()).map(seat).collect();
                        fixtures.push(Fixture { index: fixtures.len(), group, round, game, seats });
                        line_up.rotate_right(1);
                    }
                    group += 1;
                }
            }
        }
        fixtures.truncate(limit);
        fixtures
    }

    fn line_ups(&self, game: &GameEntry) -> Vec<Vec<usize>> {
        let players = 0..self.players.len();
        match self.pairing {
            Pairing::Match { .. } => vec![players.collect()],
            Pairing::RoundRobin { .. } if game.seats() == 1 => {
                players.map(|one| vec![one]).collect()
            }
            Pairing::RoundRobin { .. } => players
                .flat_map(|second| (0..second).map(move |first| vec![first, second]))
                .collect(),
        }
    }
}

impl MatchSettings {
    pub fn clocks(&self) -> Clocks {
        let [start, play] = [self.start_clock, self.play_clock].map(Duration::from_secs_f64);
        Clocks { start, play }
    }

    pub fn margin(&self) -> Duration {
        Duration::from_secs_f64(self.margin)
    }

    /// How long the manager waits for an answer on this clock.
    pub fn time_limit(&self, clock: Duration) -> Duration {
        clock + Duration::from_secs_f64(self.grace)
    }
}
