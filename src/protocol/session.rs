//! One served match: which steps the manager's messages tell of, and the runner that plays it.
//!
//! Each message has a connection of its own, so messages can be lost, repeated or overtaken. Their
//! numbers say which, where they have any: GDL-II numbers its turns, and Tiltyard adds a header.
//! Otherwise a joint move that is not legal shows that something is amiss.

use std::sync::Arc;
use std::time::{Instant, SystemTime};

use anyhow::{Context, Result, bail, ensure};

use super::message::{Start, Update};
use super::rules;
use super::settings::Settings;
use super::transcript::{Transcript, Turn, View};
use crate::game::{Game, Move};
use crate::gdl::Expr;
use crate::hidden::Observation;
use crate::player::{Pending, PlayerFactory, Runner, Seat, StateTracker};
use crate::support::sys::lower_priority;
use crate::support::{Budget, Limits, printable};

/// The most lost steps that are supposed, to explain a joint move that is not legal.
const MOST_INFERRED: usize = 3;
/// The most lost steps that a message's number is believed to show.
const MOST_SKIPPED: usize = 64;

/// What a PLAY or a STOP says of the step just taken.
#[derive(Clone)]
pub struct Report {
    pub update: Update,
    /// Tiltyard's count of the steps taken, as it was when the request was sent.
    pub step_header: Option<u64>,
}

/// What a report turned out to be.
#[derive(PartialEq)]
enum News {
    /// It tells of one step or more, which are now taken.
    Steps,
    /// It asks again for the move that is now due.
    Repeat,
    /// It is a late copy of an earlier message, and nobody is waiting for its answer.
    Stale,
}

/// A report that was taken as a step.
struct Accepted {
    update: Update,
    /// The steps that had been taken before it.
    steps_before: usize,
    at: Instant,
}

pub struct Session {
    seat: Seat,
    players: PlayerFactory,
    runner: Runner,
    transcript: Transcript,
    /// The answer to the latest PLAY, until the next step is reported.
    answer: Option<Pending>,
    accepted: Vec<Accepted>,
    /// The latest step header, with the steps that had then been taken.
    numbering: Option<(u64, usize)>,
    /// Whether this match's START has come again since the last step.
    may_restart: bool,
}

impl Session {
    pub fn new(start: Start, settings: &Settings) -> Result<Self> {
        let game = Arc::new(rules::read_game(start.rules, &start.role, &settings.chance_role)?);
        let role = game.role_named(&start.role);
        let role = role.with_context(|| format!("the rules have no role {}", start.role))?;
        for warning in game.warnings() {
            tracing::warn!("{}: {}", printable(&start.id), printable(&warning.to_string()));
        }
        let mut names = vec![String::new(); game.roles().len()];
        names[role.index()].clone_from(&settings.name);
        let seat = Seat::new(game.clone(), role, settings.seed.unwrap_or_else(rand::random));
        // Where matches share the machine, one's search must not delay another's answer.
        let players = match settings.max_matches.get() {
            1 => settings.players.clone(),
            _ => settings.players.clone().after(lower_priority),
        };
        Ok(Self {
            runner: Runner::new(seat.clone(), players.clone()),
            transcript: Transcript::new(start.id, game, names, start.clocks),
            answer: None,
            accepted: Vec::new(),
            numbering: None,
            may_restart: false,
            seat,
            players,
        })
    }

    pub fn game(&self) -> &Arc<Game> {
        &self.transcript.game
    }

    pub fn start(&mut self, limits: Limits) -> Pending {
        self.runner.start(&Budget::within(limits))
    }

    /// Notes that the same START has come again. It is a late copy, unless the manager has been
    /// restarted, which will show when it asks for a first move.
    pub fn note_repeated_start(&mut self) {
        self.may_restart = true;
    }

    /// Follows the report, and asks for the next move. For a stale report it gives the answer that
    /// is already due, and false: the manager waits for that one, so its search must go on.
    pub fn play(&mut self, report: &Report, limits: Limits) -> Result<(Pending, bool)> {
        let news = self.follow(report, &limits)?;
        if let Some(answer) = self.answer.as_ref().filter(|_| news == News::Stale) {
            return Ok((answer.clone(), false));
        }
        Ok((self.answer.insert(self.runner.ask(&Budget::within(limits))).clone(), true))
    }

    /// Ends the match after the step that a STOP reports, or aborts it if there is none.
    pub fn end(mut self, report: Option<&Report>, limits: &Limits) -> Transcript {
        let followed = report.map(|report| self.follow(report, limits));
        if let Some(Err(error)) = &followed {
            let (id, cause) = (printable(&self.transcript.id), printable(&format!("{error:#}")));
            tracing::warn!("{id}: the last step is unknown: {cause}");
        }
        self.transcript.aborted = !matches!(followed, Some(Ok(_)));
        self.runner.finish(!self.transcript.aborted, &Budget::within(limits.clone()));
        self.transcript
    }

    fn steps(&self) -> usize {
        self.transcript.turns.len()
    }

    /// Takes the steps that a report tells of. An error leaves the match as it was.
    fn follow(&mut self, report: &Report, limits: &Limits) -> Result<News> {
        let news = match &report.update {
            Update::Nothing | Update::Turn { number: 0, .. } => self.follow_first(report),
            Update::Turn { number, .. } if *number < self.steps() => News::Stale,
            Update::Turn { number, .. } if *number == self.steps() => News::Repeat,
            Update::Turn { number, own_move, percepts } => {
                let own_move = own_move.as_ref().map(|own| self.game().read_move(own));
                let step = self.read_percepts(own_move.transpose()?, percepts)?;
                self.take_percepts(report, number - self.steps() - 1, step)?
            }
            Update::List(items) => self.follow_list(report, items, limits)?,
        };
        if let Some(header) = report.step_header.filter(|_| news != News::Stale) {
            self.numbering = Some((header, self.steps()));
        }
        Ok(news)
    }

    fn follow_first(&mut self, report: &Report) -> News {
        if self.may_restart && self.steps() > 0 && report.step_header.is_none_or(|step| step == 0) {
            tracing::warn!("{}: the manager has begun again", printable(&self.transcript.id));
            self.rewind(0);
        }
        if self.steps() == 0 { News::Repeat } else { News::Stale }
    }

    /// Follows a joint move, or percepts in the form of 2011.
    fn follow_list(&mut self, report: &Report, items: &[Expr], limits: &Limits) -> Result<News> {
        let is_same = |accepted: &Accepted| accepted.update == report.update;
        let is_last = self.accepted.last().is_some_and(is_same);
        let is_known = self.accepted.iter().any(is_same);
        // The steps that the header says were lost, which is negative if it tells of no new step.
        let skipped = report.step_header.zip(self.numbering).map(|(header, (known, steps))| {
            i128::from(header) - i128::from(known) + steps as i128 - self.steps() as i128 - 1
        });
        match skipped {
            Some(-1) if is_last => return Ok(News::Repeat),
            Some(-1) if !is_known && self.is_last_a_retry() => {
                return self.replace_last(report, items, limits);
            }
            Some(..0) => return Ok(News::Stale),
            _ => {}
        }
        let lost = skipped.map(|skipped| usize::try_from(skipped).unwrap_or(usize::MAX));
        if self.is_told_percepts() {
            return self.take_percepts(report, lost.unwrap_or(0), self.read_percepts(None, items)?);
        }
        let moves = self.read_joint_move(items);
        if let Ok(moves) = &moves
            && self.take_joint_move(report, lost.unwrap_or(0), moves, limits)
        {
            return Ok(News::Steps);
        }
        if self.steps() == 0 && self.may_be_percepts(items) {
            return self.take_percepts(report, lost.unwrap_or(0), self.read_percepts(None, items)?);
        }
        if is_last && lost.is_none() {
            return Ok(News::Repeat);
        }
        // A late copy comes while the match goes on, but a manager waits out a PLAY that was lost.
        let clock = self.transcript.clocks.play;
        let has_waited = self.accepted.last().is_some_and(|last| last.at.elapsed() > clock);
        if is_known && (lost.is_some() || !has_waited) {
            return Ok(News::Stale);
        }
        let moves = moves?;
        if lost.is_none() && self.was_last_inferred() {
            // The message that was taken for lost may only have been overtaken.
            if let Ok(news) = self.replace_last(report, items, limits) {
                return Ok(news);
            }
        }
        // Until a joint move has fitted, a game with percepts may not be told joint moves at all.
        let is_told_moves = self.steps() > 0 || !self.game().has_percepts();
        if lost.is_none()
            && is_told_moves
            && (1..=MOST_INFERRED).any(|lost| self.take_joint_move(report, lost, &moves, limits))
        {
            return Ok(News::Steps);
        }
        bail!("{} is not a legal joint move", report.update)
    }

    /// Whether the last step's body had been sent before, as a late retry's has.
    fn is_last_a_retry(&self) -> bool {
        let Some((last, earlier)) = self.accepted.split_last() else { return false };
        !self.is_told_percepts() && earlier.iter().any(|other| other.update == last.update)
    }

    fn was_last_inferred(&self) -> bool {
        self.accepted.last().is_some_and(|last| last.steps_before + 1 < self.steps())
    }

    /// Takes a joint move in place of the last report, if it is legal there.
    fn replace_last(&mut self, report: &Report, items: &[Expr], limits: &Limits) -> Result<News> {
        let moves = self.read_joint_move(items)?;
        let steps = self.accepted.last().map_or(0, |last| last.steps_before);
        let mut trial = StateTracker::new(self.game(), self.seat.role, self.seat.seed);
        self.transcript.turns[..steps].iter().for_each(|turn| trial.observe(&turn.step, None));
        let step = Observation::JointMove(moves);
        let is_legal = trial.observe_if_possible(std::slice::from_ref(&step), limits);
        ensure!(is_legal, "{} is not a legal joint move", report.update);
        self.rewind(steps);
        self.runner.observe(step.clone());
        self.record(report, vec![step]);
        Ok(News::Steps)
    }

    /// Goes back to the position after this many steps, with a new player.
    fn rewind(&mut self, steps: usize) {
        self.transcript.turns.truncate(steps);
        self.accepted.retain(|accepted| accepted.steps_before < steps);
        (self.answer, self.numbering, self.may_restart) = (None, None, false);
        self.runner = Runner::new(self.seat.clone(), self.players.clone());
        self.transcript.turns.iter().for_each(|turn| self.runner.observe(turn.step.clone()));
    }

    /// Takes `lost` unknown steps and then a joint move, if that is possible.
    fn take_joint_move(
        &mut self,
        report: &Report,
        lost: usize,
        moves: &[Move],
        limits: &Limits,
    ) -> bool {
        let Ok(steps) = after_lost(lost, Observation::JointMove(moves.to_vec())) else {
            return false;
        };
        let is_possible = self.runner.observe_if_possible(&steps, limits);
        if is_possible {
            self.record(report, steps);
        }
        is_possible
    }

    /// Takes `lost` unknown steps and then percepts. Checking those would take too long.
    fn take_percepts(&mut self, report: &Report, lost: usize, step: Observation) -> Result<News> {
        let steps = after_lost(lost, step)?;
        steps.iter().for_each(|step| self.runner.observe(step.clone()));
        self.record(report, steps);
        Ok(News::Steps)
    }

    fn record(&mut self, report: &Report, steps: Vec<Observation>) {
        if steps.len() > 1 {
            let id = printable(&self.transcript.id);
            tracing::warn!("{id}: the manager's word of {} steps never came", steps.len() - 1);
        }
        let (update, steps_before) = (report.update.clone(), self.steps());
        self.accepted.push(Accepted { update, steps_before, at: Instant::now() });
        self.may_restart = false;
        let mut sent = self.answer.take().and_then(|answer| answer.close().decision);
        for mut step in steps {
            let sent = sent.take();
            if let Observation::Percepts { own_move, .. } = &mut step {
                *own_move = own_move.or(sent.as_ref().map(|sent| sent.chosen));
            }
            let mut views = vec![None; self.game().roles().len()];
            views[self.seat.role.index()] = sent.and_then(|sent| View::of(&sent, self.game()));
            let faults = vec![None; views.len()];
            self.transcript.turns.push(Turn { step, views, faults, ended: SystemTime::now() });
        }
    }

    fn is_told_percepts(&self) -> bool {
        self.transcript
            .turns
            .last()
            .is_some_and(|turn| matches!(turn.step, Observation::Percepts { .. }))
    }

    /// The percepts of 2011 look like a joint move, and a bad joint move must not pass for them.
    fn may_be_percepts(&self, items: &[Expr]) -> bool {
        let game = self.game();
        let may_be_seen = |item| game.read_percept(item).is_ok_and(|seen| game.may_be_seen(seen));
        game.has_percepts() && items.iter().all(may_be_seen)
    }

    fn read_percepts(&self, own_move: Option<Move>, items: &[Expr]) -> Result<Observation> {
        let percepts = items.iter().map(|percept| self.game().read_percept(percept));
        Ok(Observation::Percepts { own_move, percepts: percepts.collect::<Result<_, _>>()? })
    }

    fn read_joint_move(&self, items: &[Expr]) -> Result<Vec<Move>> {
        let roles = self.game().roles().len();
        ensure!(items.len() == roles, "{} moves for {roles} roles", items.len());
        Ok(items.iter().map(|item| self.game().read_move(item)).collect::<Result<_, _>>()?)
    }
}

fn after_lost(lost: usize, step: Observation) -> Result<Vec<Observation>> {
    ensure!(lost <= MOST_SKIPPED, "more than {MOST_SKIPPED} steps are missing before this one");
    Ok(std::iter::repeat_n(Observation::Lost, lost).chain([step]).collect())
}
