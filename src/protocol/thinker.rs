//! The thread that waits for one match's player, so that reading messages never has to.
//!
//! A player that panics is replaced by a new one, which is told the match so far.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crossbeam::channel::{self, Sender};

use super::reply::{Answer, Reply};
use super::transcript::{Step, View};
use crate::game::{Game, Role};
use crate::player::{Budget, Config, Player};
use crate::support::sys::lower_priority;

/// How a server chooses its moves.
#[derive(Clone, Copy)]
pub enum Strategy {
    Search,
    Random,
}

pub enum Task {
    Prepare(Budget, Reply),
    Follow(Step),
    Choose(Budget, Reply),
}

/// Tasks are done in order. The thread and its player end when this is dropped.
pub struct Thinker(Sender<Task>);

impl Thinker {
    /// Where matches share the machine, one's search `gives_way` to reading the others' messages.
    pub fn spawn(game: Arc<Game>, role: Role, config: Config, gives_way: bool) -> Self {
        let (sender, tasks) = channel::unbounded();
        let mut work = Work { game, role, config, history: Vec::new(), player: None };
        let spawned = std::thread::Builder::new().name("thinker".into()).spawn(move || {
            if gives_way {
                lower_priority();
            }
            tasks.into_iter().for_each(|task| work.attempt(task));
        });
        if let Err(error) = spawned {
            tracing::error!("no thread to search on, so moves will be random: {error}");
        }
        Self(sender)
    }

    /// Without a thread the task is dropped, and its reply goes out as it stands.
    pub fn assign(&self, task: Task) {
        let _ = self.0.send(task);
    }
}

struct Work {
    game: Arc<Game>,
    role: Role,
    config: Config,
    history: Vec<Step>,
    /// Has been told all of `history`.
    player: Option<Player>,
}

impl Work {
    fn attempt(&mut self, task: Task) {
        if catch_unwind(AssertUnwindSafe(|| self.perform(&task))).is_err() {
            tracing::error!("the player failed, and starts again from the moves so far");
            self.player = None;
        }
        match task {
            Task::Follow(step) => self.history.push(step),
            Task::Prepare(_, reply) | Task::Choose(_, reply) => drop(reply.close()),
        }
    }

    fn perform(&mut self, task: &Task) {
        let player = self.player.get_or_insert_with(|| {
            let mut player = Player::new(self.game.clone(), self.role, &self.config);
            self.history.iter().for_each(|step| step.tell(&mut player));
            player
        });
        match task {
            Task::Prepare(budget, _) => player.prepare(budget.clone()),
            Task::Follow(step) => step.tell(player),
            Task::Choose(budget, reply) => {
                let Ok(decision) = player.choose(budget.clone()) else { return };
                reply.settle(Answer {
                    text: self.game.spell(decision.chosen),
                    is_error: false,
                    chosen: Some(decision.chosen),
                    view: Some(View::of(&decision, &self.game)),
                    account: Some(decision.to_string()),
                });
            }
        }
    }
}

impl Step {
    pub fn tell(&self, player: &mut Player) {
        match self {
            Self::Joint(moves) => player.advance(moves),
            Self::Observed { own_move, percepts } => player.observe(*own_move, percepts.clone()),
        }
    }
}
