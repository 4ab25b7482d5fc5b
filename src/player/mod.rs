//! A player for one role of one match: clocks, the hand-off from MCTS to the oracle, settings.
//!
//! A [`Player`] is only a handle. All reasoning happens on a thread of its own, which posts its
//! best move so far as it goes; so whatever befalls that thread, the handle answers on time.

mod belief;
mod budget;
mod config;
mod decision;
mod forecast;
mod grounding;
mod handoff;
mod mind;
#[cfg(test)]
mod tests;
mod thinker;

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use parking_lot::Mutex;

pub use belief::{Belief, Sighting};
pub use budget::Budget;
pub use config::Config;
pub use decision::{Decision, Exact, NoMove, Source, Work};
use thinker::{Command, Thinker};

use crate::game::{Game, Move, Percept, Role, State};
use crate::support::Limits;

/// How soon a cancelled wait ends.
const POLL: Duration = Duration::from_millis(5);

/// Plays one role through one match.
pub struct Player {
    commands: Sender<Command>,
    /// The limits of the thinker's pondering, cancelled to get its attention.
    pondering: Arc<Mutex<Limits>>,
    /// The move that we last gave, for managers that do not say what we played.
    last_chosen: Option<Move>,
}

impl Player {
    /// A player in the initial state. It starts compiling the game unless that is done, so
    /// matches that share a [`Game`] start at once.
    pub fn new(game: Arc<Game>, role: Role, config: &Config) -> Self {
        let (commands, inbox) = channel::unbounded();
        let pondering = Arc::new(Mutex::new(Limits::none()));
        let (config, shared) = (config.clone(), Arc::clone(&pondering));
        spawn("player", move || Thinker::new(game, role, config).serve(&inbox, &shared));
        Self { commands, pondering, last_chosen: None }
    }

    /// Uses the start clock: waits for the circuit, fits the search to the game, and searches.
    pub fn prepare(&mut self, budget: Budget) {
        self.ask(budget, Command::Prepare);
    }

    /// Chooses a move in the current state, by the budget's deadline whatever happens.
    pub fn choose(&mut self, budget: Budget) -> Result<Decision, NoMove> {
        let started = Instant::now();
        let mut decision = self.ask(budget, Command::Choose).unwrap_or(Err(NoMove::TooSlow))?;
        decision.work.seconds = started.elapsed().as_secs_f64();
        self.last_chosen = Some(decision.chosen);
        Ok(decision)
    }

    /// Moves on by a joint move, in role order.
    pub fn advance(&mut self, joint_move: &[Move]) {
        self.send(Command::Advance(joint_move.to_vec()));
    }

    /// Moves on by a step of GDL-II. Without `own`, our move is presumed to be the one chosen.
    pub fn observe(&mut self, own: Option<Move>, mut percepts: Vec<Percept>) {
        percepts.sort_unstable();
        percepts.dedup();
        let presumed = own.is_none();
        let own = own.or(self.last_chosen.take());
        self.send(Command::Observe(Sighting { own, presumed, percepts: Some(percepts) }));
    }

    /// Goes on from any state.
    pub fn start_from(&mut self, state: State) {
        self.send(Command::StartFrom(state));
    }

    fn send(&self, command: Command) {
        // Should the thread be gone, the dropped command ends the wait for its answer.
        let _ = self.commands.send(command);
        self.pondering.lock().cancel();
    }

    /// Waits until the thinker is done or the budget is, and gives the last thing posted.
    fn ask(&self, budget: Budget, command: fn(Budget, Posts) -> Command) -> Option<Post> {
        let (latest, (done, finished)) = (Arc::default(), channel::bounded(0));
        let limits = budget.limits();
        self.send(command(budget, Posts { latest: Arc::clone(&latest), _done: done }));
        wait_for(&finished, &limits);
        latest.lock().take()
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.send(Command::Quit);
    }
}

type Post = Result<Decision, NoMove>;

/// Where the thinker leaves its best move so far. Dropping this says that it is final.
struct Posts {
    latest: Arc<Mutex<Option<Post>>>,
    _done: Sender<()>,
}

impl Posts {
    fn post(&self, post: Post) {
        *self.latest.lock() = Some(post);
    }
}

/// The next message, unless the sender goes or the limits end first.
fn wait_for<T>(receiver: &Receiver<T>, limits: &Limits) -> Option<T> {
    while limits.check().is_ok() {
        let soon = Instant::now() + POLL;
        match receiver.recv_deadline(limits.deadline().map_or(soon, |end| end.min(soon))) {
            Err(RecvTimeoutError::Timeout) => {}
            received => return received.ok(),
        }
    }
    receiver.try_recv().ok()
}

/// Starts a thread with room for the prover's recursion. If the system has none to give, the
/// work is dropped, which whoever waits for it sees.
fn spawn(name: &str, work: impl FnOnce() + Send + 'static) {
    let builder = std::thread::Builder::new().name(name.to_owned()).stack_size(64 << 20);
    if let Err(error) = builder.spawn(work) {
        tracing::error!("cannot start the {name} thread: {error}");
    }
}
