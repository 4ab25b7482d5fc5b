//! What the manager asks of whoever plays a role, and the two kinds that run in this process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::plan::Rules;
use crate::game::{Game, Move, Role, State};
use crate::player::{Budget, Config, Player};
use crate::protocol::{Fault, Step, View};

/// Plays one role for one match.
pub trait Contestant: Send {
    fn start(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    /// An error ends the run, where a fault costs only the move.
    fn choose(&mut self, position: Position) -> Result<Choice>;

    /// Passes on what this role may know of the step just taken.
    fn tell(&mut self, _: Step) {}

    fn stop(&mut self) {}

    fn takes_time(&self) -> bool {
        true
    }
}

/// A contestant's place at a match.
pub struct Seating<'a> {
    pub game: &'a Arc<Game>,
    pub role: Role,
    pub rules: &'a Rules,
    pub hides_moves: bool,
    pub seed: u64,
}

/// The truth, for contestants that do not follow the game themselves.
pub struct Position<'a> {
    pub state: &'a State,
    pub legal: &'a [Move],
}

pub struct Choice {
    pub chosen: Result<Move, Fault>,
    pub view: Option<View>,
}

impl From<Result<Move, Fault>> for Choice {
    fn from(chosen: Result<Move, Fault>) -> Self {
        Self { chosen, view: None }
    }
}

/// The `random` player, and chance.
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }
}

impl Contestant for Random {
    /// Draws one word for each real choice, so that with one seed the nth throw of a die is the
    /// same in two matches whatever else differs. The bias is below 2^-50.
    fn choose(&mut self, Position { legal, .. }: Position) -> Result<Choice> {
        let word = if legal.len() > 1 { self.0.next_u64() } else { 0 };
        Ok(Ok(legal[((u128::from(word) * legal.len() as u128) >> 64) as usize]).into())
    }

    fn takes_time(&self) -> bool {
        false
    }
}

/// `oracle`, `mcts` or a configuration file.
pub struct BuiltIn<'a> {
    seating: Seating<'a>,
    player: Player,
}

impl<'a> BuiltIn<'a> {
    pub fn new(seating: Seating<'a>, config: &Config) -> Self {
        let config = Config { seed: Some(seating.seed), ..config.clone() };
        Self { player: Player::new(seating.game.clone(), seating.role, &config), seating }
    }

    fn on_clock<T>(
        &mut self,
        clock: Duration,
        think: impl FnOnce(&mut Player, Budget) -> T,
    ) -> Result<T, Fault> {
        let rules = self.seating.rules;
        if let Some(playouts) = rules.playouts {
            return Ok(think(&mut self.player, Budget::Playouts(playouts.get())));
        }
        let asked = Instant::now();
        let time = clock.saturating_sub(Duration::from_secs_f64(rules.margin));
        let answer = think(&mut self.player, Budget::until(asked + time));
        if asked.elapsed() > rules.patience(clock) { Err(Fault::Timeout) } else { Ok(answer) }
    }
}

impl Contestant for BuiltIn<'_> {
    fn start(&mut self) -> Result<(), Fault> {
        self.on_clock(self.seating.rules.clocks().start, Player::prepare)
    }

    fn choose(&mut self, _: Position) -> Result<Choice> {
        let answer = self.on_clock(self.seating.rules.clocks().play, Player::choose);
        let decision = answer.and_then(|decision| decision.map_err(|_| Fault::Timeout));
        let view = decision.as_ref().ok().map(|decision| View::of(decision, self.seating.game));
        Ok(Choice { chosen: decision.map(|decision| decision.chosen), view })
    }

    fn tell(&mut self, step: Step) {
        step.tell(&mut self.player);
    }
}
