//! Who can take a seat in a local match, and how the manager asks each kind for its moves.

use std::time::{Duration, Instant};

use super::human::Human;
use super::plan::Rules;
use super::remote::{Remote, Remotes};
use crate::hidden::Observation;
use crate::player::{Answer, Fault, Pending, PlayerFactory, Position, Runner, Seat};
use crate::protocol::Address;
use crate::support::{Budget, Limits};

/// A player that has been told to finish gets this long beyond its patience to be gone.
const LEAVING_TIME: Duration = Duration::from_secs(2);

/// Someone who can take a seat in a [`Match`](super::Match).
#[derive(Clone)]
pub struct Contestant(pub(super) Origin);

#[derive(Clone)]
pub(super) enum Origin {
    /// A player that is held to the clock, and is told no more than a served one would be.
    Local(PlayerFactory),
    Random,
    Human,
    Remote(Address),
}

impl From<PlayerFactory> for Contestant {
    fn from(players: PlayerFactory) -> Self {
        Self(Origin::Local(players))
    }
}

/// What all the seats of one match share.
pub struct Conditions<'a> {
    pub id: &'a str,
    pub rules: &'a Rules,
    /// Whether players are told their percepts in place of joint moves.
    pub hides_moves: bool,
    pub remotes: &'a Remotes,
}

/// A contestant in its seat.
pub struct Seated {
    runner: Runner,
    rules: Rules,
    /// Whether the runner keeps the clock. A remote player's connection keeps its own, and a human
    /// and a random mover have none.
    is_timed: bool,
    /// Whether it must work out its position from its percepts.
    is_told_percepts: bool,
}

impl Seated {
    pub fn new(Contestant(origin): &Contestant, seat: Seat, conditions: &Conditions) -> Self {
        let hides_moves = conditions.hides_moves;
        let players = match origin {
            Origin::Local(players) => players.clone(),
            Origin::Random => PlayerFactory::random(),
            Origin::Human => PlayerFactory::new(move |seat| Human::new(seat, hides_moves)),
            Origin::Remote(address) => {
                let Conditions { id, rules, remotes, .. } = *conditions;
                Remote::factory(address, id, rules, hides_moves, remotes)
            }
        };
        let is_timed = matches!(origin, Origin::Local(_));
        let (runner, rules) = (Runner::new(seat, players), conditions.rules.clone());
        Self { runner, rules, is_timed, is_told_percepts: is_timed && hides_moves }
    }

    pub fn start(&mut self) -> Answer {
        self.on_clock(self.rules.clocks().start, Runner::start)
    }

    /// Asks for a move. The true position is passed on only if the player may know it.
    pub fn ask(&mut self, truth: Position) -> Answer {
        let is_told_percepts = self.is_told_percepts;
        self.on_clock(self.rules.clocks().play, |runner, budget| match is_told_percepts {
            true => runner.ask(budget),
            false => runner.ask_in(truth, budget),
        })
    }

    pub fn observe(&mut self, observation: Observation) {
        self.runner.observe(observation);
    }

    /// A player that was still tidying up would take time from the next match, so wait for this.
    pub fn finish(self, is_complete: bool) -> Pending {
        let clocks = self.rules.clocks();
        let patience = self.rules.patience(clocks.start.max(clocks.play)) + LEAVING_TIME;
        self.runner.finish(is_complete, &Budget::within(Limits::none().within(patience)))
    }

    fn on_clock(
        &mut self,
        clock: Duration,
        ask: impl FnOnce(&mut Runner, &Budget) -> Pending,
    ) -> Answer {
        let asked = Instant::now();
        let budget = match self.rules.playouts {
            _ if !self.is_timed => Budget::within(Limits::none()),
            Some(playouts) => Budget::of_work(playouts.get()),
            None => Budget::until(asked + clock.saturating_sub(self.rules.margin())),
        };
        let answer = ask(&mut self.runner, &budget).wait();
        if budget.limits().deadline().is_some() && asked.elapsed() > self.rules.patience(clock) {
            return Answer { decision: None, fault: Some(Fault::Timeout) };
        }
        answer
    }
}
