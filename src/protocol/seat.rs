//! One match as a served player follows it.
//!
//! The seat keeps the state on the plain prover, apart from the search. So it can refuse a bad
//! message before the search hears of it, and has a legal move ready whatever the search does.

use std::sync::Arc;
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result, bail, ensure};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::knowledge::Knowledge;
use super::lobby::Settings;
use super::message::{Start, Update};
use super::reply::{Answer, Reply};
use super::rules;
use super::thinker::{Strategy, Task, Thinker};
use super::transcript::{Step, Transcript, Turn};
use crate::game::{Game, Move, Role};
use crate::gdl::Expr;
use crate::player::Budget;
use crate::support::{Limits, printable};

pub struct Seat {
    game: Arc<Game>,
    role: Role,
    knowledge: Knowledge,
    transcript: Transcript,
    /// The `random` player has none.
    thinker: Option<Thinker>,
    rng: Xoshiro256PlusPlus,
    /// The limits of the latest search, by which it is called off.
    search: Limits,
    last_reply: Option<Reply>,
    last_report: Option<Report>,
}

/// A manager's word on the last step.
#[derive(Clone, PartialEq)]
pub struct Report {
    pub update: Update,
    /// Tiltyard numbers its requests in a header.
    pub step_header: Option<u64>,
}

impl Seat {
    pub fn take(start: Start, settings: &Settings) -> Result<Self> {
        let config = &settings.config;
        let game = Arc::new(rules::read_game(start.rules, &start.role, &config.chance_role)?);
        let role = game.role_named(&start.role);
        let role = role.with_context(|| format!("the rules have no role {}", start.role))?;
        for warning in game.warnings() {
            tracing::warn!("{}: {}", printable(&start.id), printable(&warning.to_string()));
        }
        let mut names = vec![String::new(); game.roles().len()];
        names[role.index()].clone_from(&settings.name);
        Ok(Self {
            role,
            knowledge: Knowledge::new(game.clone(), role),
            transcript: Transcript::new(start.id, game.clone(), names, start.clocks),
            thinker: matches!(settings.strategy, Strategy::Search).then(|| {
                Thinker::spawn(game.clone(), role, config.clone(), settings.max_matches.get() > 1)
            }),
            rng: Xoshiro256PlusPlus::seed_from_u64(config.seed.unwrap_or_else(rand::random)),
            search: Limits::none(),
            last_reply: None,
            last_report: None,
            game,
        })
    }

    pub fn prepare(&mut self, until: Instant, reply: Reply) {
        self.search_or_send(until, reply, Task::Prepare);
    }

    /// Follows the report and has the next move chosen. An error leaves the match as it was.
    pub fn play(&mut self, report: Report, until: Instant, reply: Reply) -> Result<()> {
        if let Some(latest) = self.last_reply.as_ref().filter(|_| self.is_overtaken(&report)) {
            // The manager now waits for the latest reply, whose search must not be cut short.
            let account = Some("in reply to an earlier step's PLAY".to_owned());
            reply.settle(Answer { account, ..latest.so_far() });
            return Ok(());
        }
        self.follow(report)?;
        let time = until.saturating_duration_since(Instant::now());
        let (chosen, account) = match self.thinker {
            Some(_) => (
                self.knowledge.any_move(&Limits::none().within(time / 4), &mut self.rng),
                "fallback: the search gave no move in time",
            ),
            None => {
                (self.knowledge.random_move(&Limits::none().within(time), &mut self.rng), "random")
            }
        };
        if let Some(chosen) = chosen {
            let (text, account) = (self.game.spell(chosen), Some(account.to_owned()));
            reply.offer(Answer { text, chosen: Some(chosen), account, ..Answer::default() });
        }
        self.last_reply = Some(reply.clone());
        self.search_or_send(until, reply, Task::Choose);
        Ok(())
    }

    /// Ends the match after the step reported, or aborts it if there is none.
    pub fn leave(mut self, report: Option<Report>) -> Transcript {
        self.search.cancel();
        self.transcript.aborted = report.is_none_or(|report| self.follow(report).is_err());
        self.transcript
    }

    /// Checks a report without acting on it.
    pub fn check(&mut self, report: &Report) -> Result<()> {
        self.read_step(report).map(drop)
    }

    /// A new search ends the last, whose reply then goes out as it stands.
    fn search_or_send(&mut self, until: Instant, reply: Reply, task: fn(Budget, Reply) -> Task) {
        self.search.cancel();
        self.search = Limits::none().until(until);
        match &self.thinker {
            Some(thinker) => thinker.assign(task(Budget::Time(self.search.clone()), reply)),
            None => drop(reply.close()),
        }
    }

    fn follow(&mut self, report: Report) -> Result<()> {
        let Some(mut step) = self.read_step(&report)? else { return Ok(()) };
        let sent = self.last_reply.take().map(|reply| reply.close()).unwrap_or_default();
        self.knowledge.follow(&step, sent.chosen)?;
        self.search.cancel();
        if let Some(thinker) = &self.thinker {
            thinker.assign(Task::Follow(step.clone()));
        }
        if let Step::Observed { own_move, .. } = &mut step {
            *own_move = own_move.or(sent.chosen);
        }
        let mut views = vec![None; self.game.roles().len()];
        views[self.role.index()] = sent.view;
        let faults = vec![None; views.len()];
        self.transcript.turns.push(Turn { step, views, faults, ended: SystemTime::now() });
        self.last_report = Some(report);
        Ok(())
    }

    /// Whether a later step has been reported. Each message has a connection of its own, so a copy
    /// can arrive after its successor.
    fn is_overtaken(&self, report: &Report) -> bool {
        let steps_taken = self.transcript.turns.len();
        match report.update {
            Update::Nothing => steps_taken > 0,
            Update::Turn { number, .. } => number < steps_taken,
            Update::List(_) => {
                let latest = self.last_report.as_ref().and_then(|latest| latest.step_header);
                report.step_header.zip(latest).is_some_and(|(step, latest)| step < latest)
            }
        }
    }

    /// The step that a report tells of, or `None` if it tells nothing new.
    fn read_step(&mut self, report: &Report) -> Result<Option<Step>> {
        let steps_taken = self.transcript.turns.len();
        let is_as_before = self.last_report.as_ref() == Some(report);
        match &report.update {
            Update::Nothing => Ok(None),
            Update::Turn { number, .. } if *number <= steps_taken => Ok(None),
            Update::Turn { number, own_move, percepts } => {
                ensure!(*number == steps_taken + 1, "turn {number} cannot follow {steps_taken}");
                let own_move = own_move.as_ref().map(|own| self.game.read_move(own)).transpose()?;
                self.observed(own_move, percepts).map(Some)
            }
            Update::List(_) if self.is_overtaken(report) => Ok(None),
            Update::List(_) if is_as_before && report.step_header.is_some() => Ok(None),
            Update::List(items) if self.knowledge.is_hidden() => {
                self.observed(None, items).map(Some)
            }
            Update::List(items) => match self.read_joint_move(items) {
                Ok(moves) => Ok(Some(Step::Joint(moves))),
                Err(_) if is_as_before => Ok(None),
                Err(_) if steps_taken == 0 && self.may_be_percepts(items) => {
                    self.observed(None, items).map(Some)
                }
                Err(error) => Err(error),
            },
        }
    }

    /// The percepts of 2011 look like a joint move, and a bad joint move must not pass for them.
    fn may_be_percepts(&self, items: &[Expr]) -> bool {
        let may_be_seen =
            |item| self.game.read_percept(item).is_ok_and(|p| self.game.may_be_seen(p));
        self.game.has_percepts() && items.iter().all(may_be_seen)
    }

    fn observed(&self, own_move: Option<Move>, percepts: &[Expr]) -> Result<Step> {
        let percepts = percepts.iter().map(|percept| self.game.read_percept(percept));
        Ok(Step::Observed { own_move, percepts: percepts.collect::<Result<_, _>>()? })
    }

    fn read_joint_move(&mut self, items: &[Expr]) -> Result<Vec<Move>> {
        let roles = self.game.roles();
        ensure!(items.len() == roles.len(), "{} moves for {} roles", items.len(), roles.len());
        let mut moves = Vec::new();
        for (&role, item) in roles.iter().zip(items) {
            let made = self.game.read_move(item)?;
            if !self.knowledge.is_legal(role, made)? {
                bail!("{item} is not legal for {}", self.game.role_name(role));
            }
            moves.push(made);
        }
        Ok(moves)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::super::message::Message;
    use super::super::tests::{WAITING, settings};
    use super::*;

    fn play(seat: &mut Seat, step_header: Option<u64>, update: &str) {
        let Ok(Message::Play { update, .. }) = Message::parse(&format!("(PLAY m {update})")) else {
            panic!("{update} is no update");
        };
        let (until, reply) = (Instant::now() + Duration::from_secs(600), Answer::error("none"));
        let reply = Reply::new(reply);
        seat.play(Report { update, step_header }, until, reply.clone()).unwrap();
        assert_eq!(reply.close().text, "wait");
    }

    #[test]
    fn an_overtaken_message_leaves_the_search_running() {
        for [first, second, overtaken] in [
            [(Some(1), "(wait)"), (Some(2), "(wait)"), (Some(1), "(wait)")],
            [(None, "1 wait NIL"), (None, "2 wait NIL"), (None, "1 wait NIL")],
            [(None, "NIL"), (None, "(wait)"), (None, "NIL")],
        ] {
            let Ok(Message::Start(start)) = Message::parse(&format!("(START m p {WAITING} 0 9)"))
            else {
                panic!("the START is not read");
            };
            let mut seat = Seat::take(start, &settings(Strategy::Random)).unwrap();
            play(&mut seat, first.0, first.1);
            play(&mut seat, second.0, second.1);
            let (search, steps) = (seat.search.clone(), seat.transcript.turns.len());
            play(&mut seat, overtaken.0, overtaken.1);
            assert!(search.check().is_ok(), "{overtaken:?}");
            assert_eq!(seat.transcript.turns.len(), steps);
        }
    }
}
