//! One match as a served player follows it.
//!
//! The seat keeps the state on the plain prover, apart from the search. So it can refuse a bad
//! message before the search hears of it, and has a legal move ready whatever the search does.

use std::sync::Arc;
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result, bail, ensure};
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::lobby::Settings;
use super::message::{Start, Update, printable};
use super::reply::{Answer, Reply};
use super::rules;
use super::thinker::{Strategy, Task, Thinker};
use super::transcript::{Step, Transcript, Turn};
use crate::game::{Game, Move, Reasoner, Role, State};
use crate::gdl::Expr;
use crate::limits::Limits;
use crate::player::Budget;

pub struct Seat {
    game: Arc<Game>,
    role: Role,
    strategy: Strategy,
    reasoner: Reasoner,
    /// `None` once the manager has sent percepts in place of a joint move.
    state: Option<State>,
    transcript: Transcript,
    thinker: Thinker,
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
        let game = Arc::new(rules::read_game(start.rules)?.with_chance_role(&config.chance_role));
        let role = game.role_named(&start.role);
        let role = role.with_context(|| format!("the rules have no role {}", start.role))?;
        for warning in game.warnings() {
            tracing::warn!("{}: {}", printable(&start.id), printable(&warning.to_string()));
        }
        let mut names = vec![String::new(); game.roles().len()];
        names[role.index()].clone_from(&settings.name);
        Ok(Self {
            role,
            strategy: settings.strategy,
            reasoner: game.reasoner(),
            state: Some(game.initial_state()),
            transcript: Transcript::new(start.id, game.clone(), names, start.clocks),
            thinker: Thinker::spawn(game.clone(), role, config.clone()),
            rng: Xoshiro256PlusPlus::seed_from_u64(config.seed.unwrap_or_else(rand::random)),
            search: Limits::none(),
            last_reply: None,
            last_report: None,
            game,
        })
    }

    pub fn prepare(&mut self, until: Instant, reply: Reply) {
        match self.strategy {
            Strategy::Search => {
                let budget = self.next_budget(until);
                self.thinker.assign(Task::Prepare(budget, reply));
            }
            Strategy::Random => drop(reply.close()),
        }
    }

    /// Follows the report and has the next move chosen. An error leaves the match as it was.
    pub fn play(&mut self, report: Report, until: Instant, reply: Reply) -> Result<()> {
        self.follow(report)?;
        let any_move = self.any_move();
        let is_known_legal = any_move.is_some() && self.state.is_some();
        if let Some(chosen) = any_move {
            let account = Some(match self.strategy {
                Strategy::Search => "fallback: the search gave no move in time".to_owned(),
                Strategy::Random => "random".to_owned(),
            });
            let text = self.game.spell(chosen);
            reply.offer(Answer { text, chosen: Some(chosen), account, ..Answer::default() });
        }
        self.last_reply = Some(reply.clone());
        match self.strategy {
            Strategy::Search => {
                let budget = self.next_budget(until);
                self.thinker.assign(Task::Choose(budget, reply));
            }
            Strategy::Random if is_known_legal => drop(reply.close()),
            // Only the player knows which states fit the percepts.
            Strategy::Random => self.thinker.assign(Task::Choose(Budget::Playouts(1), reply)),
        }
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

    fn next_budget(&mut self, until: Instant) -> Budget {
        self.search.cancel();
        self.search = Limits::none().until(until);
        Budget::Time(self.search.clone())
    }

    /// A random legal move; or, where the state is hidden, for want of better, the last one made.
    fn any_move(&mut self) -> Option<Move> {
        let Some(state) = &self.state else {
            return self.transcript.turns.last().and_then(|turn| match turn.step {
                Step::Observed { own_move, .. } => own_move,
                Step::Joint(_) => None,
            });
        };
        self.reasoner.legal_moves(state, self.role).ok()?.choose(&mut self.rng).copied()
    }

    fn follow(&mut self, report: Report) -> Result<()> {
        let Some(mut step) = self.read_step(&report)? else { return Ok(()) };
        self.state = match (&step, &self.state) {
            (Step::Joint(moves), Some(state)) => Some(self.reasoner.next_state(state, moves)?),
            _ => None,
        };
        self.search.cancel();
        let sent = self.last_reply.take().map(|reply| reply.close()).unwrap_or_default();
        self.thinker.assign(Task::Follow(step.clone()));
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
            Update::List(_) if is_as_before && report.step_header.is_some() => Ok(None),
            Update::List(items) if self.state.is_none() => self.observed(None, items).map(Some),
            Update::List(items) => match self.read_joint_move(items) {
                Ok(moves) => Ok(Some(Step::Joint(moves))),
                Err(_) if is_as_before => Ok(None),
                Err(_) if steps_taken == 0 && rules::has_percepts(self.game.sentences()) => {
                    self.observed(None, items).map(Some)
                }
                Err(error) => Err(error),
            },
        }
    }

    fn observed(&self, own_move: Option<Move>, percepts: &[Expr]) -> Result<Step> {
        let percepts = percepts.iter().map(|percept| self.game.read_percept(percept));
        Ok(Step::Observed { own_move, percepts: percepts.collect::<Result<_, _>>()? })
    }

    fn read_joint_move(&mut self, items: &[Expr]) -> Result<Vec<Move>> {
        let (roles, state) = (self.game.roles(), self.state.as_ref().context("no known state")?);
        ensure!(items.len() == roles.len(), "{} moves for {} roles", items.len(), roles.len());
        let mut moves = Vec::new();
        for (&role, item) in roles.iter().zip(items) {
            let made = self.game.read_move(item)?;
            if !self.reasoner.legal_moves(state, role)?.contains(&made) {
                bail!("{item} is not legal for {}", self.game.role_name(role));
            }
            moves.push(made);
        }
        Ok(moves)
    }
}
