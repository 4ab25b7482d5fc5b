//! The thread behind a player: follows the match, and thinks when asked or when idle.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crossbeam::channel::Receiver;
use parking_lot::Mutex;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::belief::{Belief, Sighting};
use super::{Budget, Config, Decision, NoMove, Posts, Source};
use crate::game::{Game, Move, Role, State};
use crate::limits::Limits;

pub enum Command {
    Prepare(Budget, Posts),
    Choose(Budget, Posts),
    Advance(Vec<Move>),
    Observe(Sighting),
    StartFrom(State),
    Quit,
}

pub struct Thinker {
    game: Arc<Game>,
    role: Role,
    config: Config,
    rng: Xoshiro256PlusPlus,
    belief: Belief,
    /// The joint moves since the last step that was not told in full.
    history: Vec<Vec<Move>>,
}

impl Thinker {
    pub fn new(game: Arc<Game>, role: Role, config: Config) -> Self {
        Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(config.seed.unwrap_or_else(rand::random)),
            belief: Belief::new(Arc::clone(&game), role, game.initial_state()),
            history: Vec::new(),
            game,
            role,
            config,
        }
    }

    pub fn serve(mut self, inbox: &Receiver<Command>, pondering: &Mutex<Limits>) {
        let mut is_curious = false;
        loop {
            // A command sent after this is followed by the cancelling of these limits.
            let limits = Limits::none();
            *pondering.lock() = limits.clone();
            let command = match inbox.is_empty() && is_curious {
                true => None,
                false => Some(inbox.recv().unwrap_or(Command::Quit)),
            };
            if matches!(command, Some(Command::Quit)) {
                return;
            }
            let work = AssertUnwindSafe(|| match command {
                Some(command) => {
                    self.obey(command);
                    self.config.ponder
                }
                None => false,
            });
            is_curious = catch_unwind(work).unwrap_or_else(|_| {
                tracing::error!("the search panicked; it starts afresh on the next move");
                false
            });
        }
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Prepare(..) => {}
            Command::Choose(budget, posts) => {
                self.belief.fill(1_000_000, &budget.limits(), &mut self.rng);
                self.post_any_move(&posts);
            }
            Command::Advance(joint_move) => {
                if let Err(error) = self.belief.advance(&joint_move) {
                    tracing::error!("cannot follow the match: {error}");
                }
                self.history.push(joint_move);
            }
            Command::Observe(sighting) => {
                self.belief.observe(sighting);
                self.history.clear();
            }
            Command::StartFrom(state) => {
                self.belief = Belief::new(Arc::clone(&self.game), self.role, state);
                self.history.clear();
            }
            Command::Quit => {}
        }
    }

    /// Posts one of the legal moves, and gives them all.
    fn post_any_move(&mut self, posts: &Posts) -> Vec<Move> {
        let legal = self.belief.legal_moves().unwrap_or_else(|error| {
            tracing::error!("cannot find the legal moves: {error}");
            Vec::new()
        });
        let is_forced = legal.len() == 1 && self.belief.states().next().is_some();
        let source = if is_forced { Source::Forced } else { Source::Fallback };
        let any = legal.choose(&mut self.rng).ok_or(NoMove::NoneLegal);
        posts.post(any.map(|&chosen| Decision::unsearched(chosen, source)));
        legal
    }
}
