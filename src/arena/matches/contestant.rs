//! Who can take a seat in a local match, and how the manager asks each kind for its moves.

use std::time::{Duration, Instant};

use super::human::Human;
use super::plan::MatchSettings;
use super::remote::{Remote, Remotes};
use crate::hidden::Observation;
use crate::player::{Answer, Fault, Pending, PlayerFactory, Position, Runner, Seat};
use crate::protocol::Address;
use crate::support::{Budget, Limits};

/// A player that has been told to finish gets this long beyond its time limit to be gone.
const LEAVING_TIME: Duration = Duration::from_secs(2);

/// Someone who can take a seat in a [`Match`](crate::Match).
#[derive(Clone)]
pub struct Contestant(pub(super) ContestantKind);

#[derive(Clone)]
pub(super) enum ContestantKind {
    /// A player that is held to the clock, and is told no more than a served one would be.
    Local(PlayerFactory),
    Random,
    Human,
    Remote(Address),
}

impl From<PlayerFactory> for Contestant {
    fn from(players: PlayerFactory) -> Self {
        Self(ContestantKind::Local(players))
    }
}

/// What all the seats of one match share.
pub struct MatchContext<'a> {
    pub id: &'a str,
    pub settings: &'a MatchSettings,
    /// Whether players are told their percepts in place of joint moves.
    pub hides_moves: bool,
    pub remotes: &'a Remotes,
}

/// A contestant in its seat.
pub struct Seated {
    runner: Runner,
    settings: MatchSettings,
    /// Whether the runner keeps the clock. A remote player's connection keeps its own, and a human
    /// and a random mover have none.
    is_timed: bool,
    /// Whether it must work out its position from its percepts.
    is_told_percepts: bool,
}

impl Seated {
    pub fn new(Contestant(kind): &Contestant, seat: Seat, context: &MatchContext) -> Self {
        let hides_moves = context.hides_moves;
        let players = match kind {
            ContestantKind::Local(players) => players.clone(),
            ContestantKind::Random => PlayerFactory::random(),
            ContestantKind::Human => PlayerFactory::new(move |seat| Human::new(seat, hides_moves)),
            ContestantKind::Remote(address) => {
                let MatchContext { id, settings, remotes, .. } = *context;
                Remote::factory(address, id, settings, hides_moves, remotes)
            }
        };
        let is_timed = matches!(kind, ContestantKind::Local(_));
        let (runner, settings) = (Runner::new(seat, players), context.settings.clone());
        Self { runner, settings, is_timed, is_told_percepts: is_timed && hides_moves }
    }

    pub fn start(&mut self) -> Answer {
        self.on_clock(self.settings.clocks().start, Runner::start)
    }

    /// Asks for a move. The true position is passed on only if the player may know it.
    pub fn ask(&mut self, truth: Position) -> Answer {
        let is_told_percepts = self.is_told_percepts;
        self.on_clock(self.settings.clocks().play, |runner, budget| match is_told_percepts {
            true => runner.ask(budget),
            false => runner.ask_in(truth, budget),
        })
    }

    pub fn observe(&mut self, observation: Observation) {
        self.runner.observe(observation);
    }

    /// A player that was still tidying up would take time from the next match, so wait for this.
    pub fn finish(self, is_complete: bool) -> Pending {
        let clocks = self.settings.clocks();
        let time_limit = self.settings.time_limit(clocks.start.max(clocks.play)) + LEAVING_TIME;
        self.runner.finish(is_complete, &Budget::within(Limits::none().within(time_limit)))
    }

    fn on_clock(
        &mut self,
        clock: Duration,
        ask: impl FnOnce(&mut Runner, &Budget) -> Pending,
    ) -> Answer {
        let asked = Instant::now();
        let budget = match self.settings.playouts {
            _ if !self.is_timed => Budget::within(Limits::none()),
            Some(playouts) => Budget::of_work(playouts.get()),
            None => Budget::until(asked + clock.saturating_sub(self.settings.margin())),
        };
        let answer = ask(&mut self.runner, &budget).wait();
        if budget.limits().deadline().is_some() && asked.elapsed() > self.settings.time_limit(clock)
        {
            return Answer { decision: None, fault: Some(Fault::Timeout) };
        }
        answer
    }
}
