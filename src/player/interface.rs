//! What a player is given, and what it must do.

use std::sync::Arc;

use super::decision::{Decision, Fault};
use super::pending::Pending;
use super::tracker::Position;
use crate::game::{Game, Move, Role, State};
use crate::hidden::Observation;
use crate::support::{Budget, Limits};

/// Plays one role through one match. Only [`Self::think`] has to be written.
///
/// A player has a thread of its own, and cannot spoil the match. If it is late, panics or gives an
/// illegal move, a legal move is sent for it on time. After a panic its [`PlayerFactory`] makes a
/// new player, which observes the match so far and has no start clock.
pub trait Player {
    /// Uses the start clock.
    fn start(&mut self, _budget: &Budget) -> Result<(), Fault> {
        Ok(())
    }

    /// Takes note of a step. The states that follow from it come with the next request for a move.
    fn observe(&mut self, _observation: &Observation) {}

    /// Chooses a move, before the request's budget is spent.
    fn think(&mut self, request: &MoveRequest) -> Result<Decision, Fault>;

    /// Thinks while no move is wanted, until the limits are cancelled. Returns whether it should be
    /// called again.
    fn ponder(&mut self, _limits: &Limits) -> bool {
        false
    }

    /// The match has reached its end. A player whose match is aborted is only dropped.
    fn stop(&mut self) {}
}

/// A player's place in a match.
#[derive(Clone)]
pub struct Seat {
    pub(crate) game: Arc<Game>,
    pub(crate) role: Role,
    pub(crate) seed: u64,
    /// How many players have panicked in this seat.
    pub(super) failures: u32,
}

impl Seat {
    pub(crate) fn new(game: Arc<Game>, role: Role, seed: u64) -> Self {
        Self { game, role, seed, failures: 0 }
    }

    /// The game that is played.
    pub fn game(&self) -> &Game {
        &self.game
    }

    /// The role to play.
    pub fn role(&self) -> Role {
        self.role
    }

    /// A seed for the player's random choices, which repeats when the match's seed does.
    pub fn seed(&self) -> u64 {
        self.seed
    }
}

/// Makes a new player for each match.
#[derive(Clone)]
pub struct PlayerFactory(Arc<Make>);

type Make = dyn Fn(&Seat) -> Box<dyn Player> + Send + Sync;

impl PlayerFactory {
    /// A factory that calls `make`, on the thread that the player will run on.
    pub fn new<P: Player + 'static>(make: impl Fn(&Seat) -> P + Send + Sync + 'static) -> Self {
        Self(Arc::new(move |seat| Box::new(make(seat))))
    }

    /// The same players, each made after `prepare` has been called on its thread.
    pub(crate) fn after(self, prepare: fn()) -> Self {
        Self(Arc::new(move |seat| {
            prepare();
            self.make(seat)
        }))
    }

    pub(super) fn make(&self, seat: &Seat) -> Box<dyn Player> {
        self.0(seat)
    }
}

/// A request for one move.
pub struct MoveRequest {
    pub(super) position: Position,
    pub(super) budget: Budget,
    pub(super) pending: Pending,
}

impl MoveRequest {
    /// The state of the match, unless part of it is hidden.
    pub fn state(&self) -> Option<&State> {
        self.position.certain_state()
    }

    /// A sample of the states that fit all that the role has been told. It is empty if none was
    /// found in time.
    pub fn possible_states(&self) -> &[State] {
        &self.position.states
    }

    /// The moves to choose from. There is at least one.
    pub fn legal_moves(&self) -> &[Move] {
        &self.position.legal
    }

    /// What may be spent on the move. Work is counted in playouts.
    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    /// Names the move to send if the budget ends before [`Player::think`] does. An illegal move is
    /// ignored.
    pub fn propose(&self, decision: Decision) {
        if self.legal_moves().contains(&decision.chosen) {
            self.pending.update(|answer| answer.decision = Some(decision));
        }
    }

    /// The last move proposed, or else a random legal one.
    pub fn proposed(&self) -> Decision {
        self.pending.so_far().decision.expect("a request starts with a legal move")
    }
}
