//! Runs any player: on a thread of its own, against the clock, and safe from its failures.
//!
//! Asking returns a [`Pending`] answer that already holds a random legal move. The player improves
//! on it, and may be late, wrong or dead without that answer being so.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use crossbeam::channel::{self, Receiver, Sender};
use parking_lot::Mutex;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::decision::{Decision, Fault, Source};
use super::interface::{MoveRequest, Player, PlayerFactory, Seat};
use super::pending::Pending;
use super::threads::spawn;
use super::tracker::{Position, StateTracker};
use crate::hidden::Observation;
use crate::support::{Budget, Limits};

/// The handle on one player. Dropping it calls off all the player's work.
pub struct Runner {
    tracker: StateTracker,
    rng: Xoshiro256PlusPlus,
    commands: Sender<Command>,
    /// The answer to the latest request, which the next request or step closes.
    latest: Option<Pending>,
    /// The limits of the player's pondering, which are cancelled to get its attention.
    pondering: Arc<Mutex<Limits>>,
}

enum Command {
    Start(Budget, CloseOnDrop),
    Observe(Observation),
    Think(MoveRequest, CloseOnDrop),
    Stop,
    /// Drops the player, and then closes the answer.
    Quit(Option<CloseOnDrop>),
}

/// Closes an answer when its command is done with, even if that is by a panic or for want of a thread.
struct CloseOnDrop(Pending);

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        self.0.close();
    }
}

impl Runner {
    pub fn new(seat: Seat, factory: PlayerFactory) -> Self {
        let (commands, inbox) = channel::unbounded();
        let runner = Self {
            tracker: StateTracker::new(&seat.game, seat.role, seat.seed),
            rng: Xoshiro256PlusPlus::seed_from_u64(seat.seed),
            commands,
            latest: None,
            pondering: Arc::default(),
        };
        let pondering = Arc::clone(&runner.pondering);
        spawn("player", move || {
            Host { seat, factory, history: Vec::new(), player: None }.run(&inbox, &pondering);
        });
        runner
    }

    /// Gives the player its start clock.
    pub fn start(&mut self, budget: &Budget) -> Pending {
        let (budget, pending) = self.open(None, Instant::now(), budget);
        self.send(Command::Start(budget, CloseOnDrop(pending.clone())));
        pending
    }

    /// Passes on a step that the manager reported.
    pub fn observe(&mut self, observation: Observation) {
        let sent = self.latest.take().and_then(|latest| latest.close().decision);
        self.tracker.observe(&observation, sent.map(|sent| sent.chosen));
        self.send(Command::Observe(observation));
    }

    /// Passes on these steps if some state fits them, and says whether it did. If none does, the
    /// player is not disturbed.
    pub fn observe_if_possible(&mut self, steps: &[Observation], limits: &Limits) -> bool {
        let is_possible = self.tracker.observe_if_possible(steps, limits);
        if is_possible {
            self.interrupt();
            steps.iter().for_each(|step| self.send(Command::Observe(step.clone())));
        }
        is_possible
    }

    /// Asks for a move in the position that the steps so far have led to. It returns once that
    /// position is worked out, while the player is still thinking.
    pub fn ask(&mut self, budget: &Budget) -> Pending {
        let asked = Instant::now();
        self.interrupt();
        let position = self.tracker.position(budget);
        self.request(position, asked, budget)
    }

    /// Asks for a move in a position that the caller knows.
    pub fn ask_in(&mut self, position: Position, budget: &Budget) -> Pending {
        self.request(position, Instant::now(), budget)
    }

    /// Ends the player's match, which `is_complete` or else aborted. The answer closes when the
    /// player is gone, or when the budget ends.
    pub fn finish(mut self, is_complete: bool, budget: &Budget) -> Pending {
        let (_, pending) = self.open(None, Instant::now(), budget);
        self.latest = None;
        if is_complete {
            self.send(Command::Stop);
        }
        self.send(Command::Quit(Some(CloseOnDrop(pending.clone()))));
        pending
    }

    fn request(&mut self, position: Position, asked: Instant, budget: &Budget) -> Pending {
        let source = if position.is_forced() { Source::Forced } else { Source::Fallback };
        let fallback = position.legal.choose(&mut self.rng).map(|&any| Decision::by(any, source));
        let (budget, pending) = self.open(fallback, asked, budget);
        let done = CloseOnDrop(pending.clone());
        if !position.legal.is_empty() {
            let request = MoveRequest { position, budget, pending: pending.clone() };
            self.send(Command::Think(request, done));
        }
        pending
    }

    /// Closes the last answer and opens the next, with a budget that closing it will cancel.
    fn open(
        &mut self,
        first: Option<Decision>,
        asked: Instant,
        budget: &Budget,
    ) -> (Budget, Pending) {
        self.interrupt();
        let budget = Budget { limits: budget.limits().part(), work: budget.work() };
        let pending = Pending::new(first, asked, budget.limits().clone());
        self.latest = Some(pending.clone());
        (budget, pending)
    }

    fn interrupt(&mut self) {
        if let Some(latest) = self.latest.take() {
            latest.close();
        }
        self.pondering.lock().cancel();
    }

    fn send(&self, command: Command) {
        // If the thread is gone the command is dropped, which closes its answer.
        let _ = self.commands.send(command);
        self.pondering.lock().cancel();
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        self.interrupt();
        self.send(Command::Quit(None));
    }
}

/// The player's side of the runner, which lives on the player's thread.
struct Host {
    seat: Seat,
    factory: PlayerFactory,
    history: Vec<Observation>,
    /// It has observed all of `history`. It is made when first needed, and again after a panic.
    player: Option<Box<dyn Player>>,
}

impl Host {
    fn run(mut self, inbox: &Receiver<Command>, pondering: &Mutex<Limits>) {
        let mut may_ponder = false;
        loop {
            // Any command that is sent after this is followed by the cancelling of these limits.
            let limits = Limits::none();
            *pondering.lock() = limits.clone();
            if may_ponder && inbox.is_empty() {
                let wants_more = self.guard(|player| player.ponder(&limits)).unwrap_or(false);
                may_ponder = wants_more && limits.check().is_ok();
                continue;
            }
            match inbox.recv().unwrap_or(Command::Quit(None)) {
                Command::Start(budget, done) => {
                    let started = self.guard(|player| player.start(&budget));
                    may_ponder = started.is_some();
                    done.0.update(|answer| answer.fault = started.and_then(Result::err));
                }
                Command::Observe(observation) => {
                    self.guard(|player| player.observe(&observation));
                    self.history.push(observation);
                    may_ponder = false;
                }
                Command::Think(request, _done) => may_ponder = self.think(&request).is_some(),
                Command::Stop => drop(self.guard(|player| player.stop())),
                Command::Quit(_done) => return drop(self),
            }
        }
    }

    /// None if the player panicked, or the answer was closed before it could begin.
    fn think(&mut self, request: &MoveRequest) -> Option<()> {
        if request.pending.is_closed() {
            return None;
        }
        let fault = match self.guard(|player| player.think(request))? {
            Ok(decision) if request.legal_moves().contains(&decision.chosen) => {
                request.propose(decision);
                return Some(());
            }
            Ok(illegal) => Fault::Illegal(self.seat.game.show(illegal.chosen)),
            Err(fault) => fault,
        };
        request.pending.update(|answer| answer.fault = Some(fault));
        Some(())
    }

    /// Calls the player, which is first made and told the match so far if there is none.
    fn guard<T>(&mut self, call: impl FnOnce(&mut dyn Player) -> T) -> Option<T> {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let mut player = self.player.take().unwrap_or_else(|| {
                let mut player = self.factory.make(&self.seat);
                self.history.iter().for_each(|observation| player.observe(observation));
                player
            });
            let result = call(player.as_mut());
            self.player = Some(player);
            result
        }));
        if outcome.is_err() {
            tracing::error!("the player panicked; a new one goes on from the moves so far");
            self.seat.failures += 1;
        }
        outcome.ok()
    }
}
