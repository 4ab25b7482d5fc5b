//! When to ask the oracle, for how long, and how far to believe it.
//!
//! The oracle gets a share of each budget by the odds that it will finish: none while that is
//! hopeless, a sliver while it is doubtful, most of it once it is likely. It keeps its cache, so
//! an attempt that fails shortens the next.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use num_traits::{One, Zero};

use super::forecast::{Forecast, Outlook};
use super::meter::{Meter, PLAYOUTS_PER_ORACLE_NODE};
use super::mind::Position;
use super::{Config, Decision, Source};
use crate::game::{Engine, Game, Move, Role, State};
use crate::mcts::MoveEstimate;
use crate::oracle::unrolled_play::{Answer, Oracle, Request};
use crate::oracle::{Objective, Query};

/// The search runs this far into a budget first, to give the oracle an order to try moves in.
const FIRST_ASKED_AT: f64 = 0.08;
/// If the search has changed its mind by this point, a finished oracle is asked about that.
const LAST_ASKED_AT: f64 = 0.85;

/// On one thread, the most of a move's budget that the oracle gets.
const MOST_OF_A_MOVE: f64 = 0.7;
/// The forecast, in budgets, under which the oracle gets all that it may.
const WITHIN_REACH: f64 = 2.0;
/// Without chance, it is sure of a good move long before it finishes.
const WITHIN_REACH_WITHOUT_CHANCE: f64 = 8.0;

/// When the oracle's value is the true one, rather than a bound that assumes the worst.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    Always,
    SureWins,
}

/// Leave to ask the oracle once.
pub struct Attempt {
    quota: crate::support::Budget,
    /// The search's, which is not empty.
    ranking: Vec<MoveEstimate>,
}

/// What is known of the current state.
struct Case {
    state: State,
    outlook: Option<Outlook>,
    answer: Option<Answer>,
    /// The move that the search preferred when the oracle was last asked.
    favourite: Option<Move>,
    work: u64,
}

pub struct Handoff {
    /// None once it has panicked.
    oracle: Option<Oracle>,
    objective: Objective,
    trust: Trust,
    horizon: Option<u32>,
    has_chance: bool,
    bytes: usize,
    forecast: Forecast,
    /// None while the state is hidden.
    case: Option<Case>,
    /// Whether a move depends on the current budget, as none does on the start clock or in pondering.
    is_move_due: bool,
    /// On the current budget.
    attempts: u32,
}

impl Handoff {
    pub fn new(
        game: &Arc<Game>,
        role: Role,
        engine: &Engine,
        config: &Config,
        trust: Trust,
        bytes: usize,
    ) -> Self {
        let query = Query { role, objective: config.objective, opponent: config.opponent };
        Self {
            oracle: Some(Oracle::new(Arc::clone(game), query)),
            objective: config.objective,
            trust,
            horizon: config.horizon.map(u32::from),
            has_chance: game.chance_role().is_some(),
            bytes,
            forecast: Forecast::new(engine, game.chance_role()),
            case: None,
            is_move_due: false,
            attempts: 0,
        }
    }

    /// Starts on a new budget, keeping the last answer if the state is the same.
    pub fn begin(&mut self, position: Position) {
        let state = position.certain;
        (self.attempts, self.is_move_due) = (0, position.is_move_due);
        if self.case.as_ref().map(|case| &case.state) != state {
            let fresh =
                |state| Case { state, outlook: None, answer: None, favourite: None, work: 0 };
            self.case = state.cloned().map(fresh);
        }
    }

    /// An attempt, if one is due. `spare` says that the search would lose little by it, having
    /// other threads or nothing left to do; `ranking` gives the search's preferences.
    pub fn plan(
        &mut self,
        meter: &Meter,
        is_search_finished: bool,
        threads: usize,
        ranking: impl FnOnce() -> Vec<MoveEstimate>,
    ) -> Option<Attempt> {
        let is_finished = self.answer().is_some_and(|answer| answer.finished);
        let (due_at, most_attempts) =
            if is_finished { (LAST_ASKED_AT, 2) } else { (FIRST_ASKED_AT, 1) };
        let is_due = is_search_finished || meter.used() >= due_at;
        if !is_due || self.attempts >= most_attempts || self.has_decided() || self.oracle.is_none()
        {
            return None;
        }
        self.attempts = if is_finished { 2 } else { 1 };
        let share = if is_finished { 1.0 } else { self.share(meter, is_search_finished, threads)? };
        let ranking = ranking();
        let is_new_favourite = Some(ranking.first()?.candidate) != self.case.as_ref()?.favourite;
        (!is_finished || is_new_favourite).then(|| Attempt { quota: meter.next(share), ranking })
    }

    /// The share of the budget that an attempt deserves, if any.
    fn share(&mut self, meter: &Meter, is_search_finished: bool, threads: usize) -> Option<f64> {
        let case = self.case.as_mut()?;
        if case.outlook.is_none() {
            case.outlook = self.forecast.outlook(&case.state, &meter.until(1.0).limits);
        }
        let outlook = case.outlook?;
        let is_search_needed = self.is_move_due && !is_search_finished && threads == 1;
        let most = if is_search_needed { MOST_OF_A_MOVE } else { 1.0 };
        if let Some(horizon) = self.horizon {
            return (outlook.longest <= horizon).then_some(most);
        }
        let affordable = match meter.time() {
            Some(time) => self.forecast.nodes_within(time),
            None => (meter.until(1.0).work.unwrap_or(u64::MAX) / PLAYOUTS_PER_ORACLE_NODE) as f64,
        };
        let clocks = (self.forecast.nodes_needed(outlook) - case.work as f64) / affordable;
        let within_reach = if self.has_chance { WITHIN_REACH } else { WITHIN_REACH_WITHOUT_CHANCE };
        let share: f64 = match clocks {
            _ if clocks < within_reach => 1.0,
            ..20.0 => 0.2,
            ..500.0 => 0.04,
            _ => return None,
        };
        // The search loses only one thread of several, little while no move is due, and nothing
        // once it is finished.
        let boldness = match (is_search_finished, self.is_move_due) {
            (true, _) => 10,
            (false, false) => 5,
            (false, true) => 1,
        };
        let share = (share * (boldness * threads) as f64).min(most);
        (share * affordable >= 1.5 * self.forecast.set_up(outlook)).then_some(share)
    }

    /// Asks the oracle, and gives the nodes that it spent.
    pub fn ask(&mut self, Attempt { quota, ranking }: Attempt, position: Position) -> u64 {
        let (Some(oracle), Some(case)) = (&mut self.oracle, &mut self.case) else { return 0 };
        let Some(outlook) = case.outlook else { return 0 };
        let preferred: Vec<Move> = ranking.iter().map(|appraisal| appraisal.candidate).collect();
        let request = Request {
            state: &case.state,
            history: position.history,
            preferred: &preferred,
            expected_goal: ranking[0].expected_goal,
            horizon: outlook.longest,
            max_work: (quota.work.unwrap_or(u64::MAX) < u64::MAX)
                .then_some(quota.work.unwrap_or(u64::MAX) / PLAYOUTS_PER_ORACLE_NODE),
        };
        let (started, limits) = (std::time::Instant::now(), quota.limits.with_memory(self.bytes));
        let Ok(answer) = catch_unwind(AssertUnwindSafe(|| oracle.ask(&request, &limits))) else {
            tracing::error!("the oracle panicked; the search plays on alone");
            self.oracle = None;
            return 0;
        };
        let work = answer.work;
        case.work += work;
        self.forecast.note_speed(work, started.elapsed());
        let was_finished = case.answer.as_ref().is_some_and(|old| old.finished);
        if !was_finished {
            let is_solved = answer.finished || answer.value.lower.is_one();
            self.forecast.note_attempt(outlook, case.work, is_solved);
        }
        self.forecast.note_formula(oracle.is_set_up());
        // A second opinion that was cut short must not displace a finished one.
        if answer.finished || !was_finished {
            case.favourite = preferred.first().copied();
            case.answer = Some(answer);
        }
        work
    }

    /// The last answer, if it can be relied on.
    fn answer(&self) -> Option<&Answer> {
        let answer = self.case.as_ref()?.answer.as_ref()?;
        (self.trust == Trust::Always || answer.value.lower.is_one()).then_some(answer)
    }

    /// Whether the search has nothing to add. It has while equal moves are likely, since it
    /// prefers the one that leaves the opponent most room for error.
    pub fn has_decided(&self) -> bool {
        self.answer().is_some_and(|answer| {
            let is_ties_rare = self.has_chance && !answer.value.lower.is_zero();
            answer.best.is_some()
                && (answer.value.lower.is_one() || answer.finished && is_ties_rare)
        })
    }

    /// The move to play, given the search's ranking, if the oracle has anything to say.
    pub fn verdict(&self, ranking: &[MoveEstimate]) -> Option<Decision> {
        let answer = self.answer()?;
        let is_settled = answer.finished || answer.value.lower.is_one();
        let mut standing = ranking.iter().filter(|one| {
            !answer.refuted.contains(&one.candidate)
                && (is_settled || !answer.is_outdone(one.candidate, one.expected_goal / 100.0))
        });
        let (Some(best), Some(value)) = (answer.best, answer.value.exact()) else {
            return Some(super::handoff::searched(*standing.next()?));
        };
        let attains = |candidate: Move| {
            answer.moves.iter().any(|(other, bounds)| *other == candidate && bounds.lower >= *value)
        };
        // Until ties are broken by expected goal, the search's estimate of that goal breaks them.
        let chosen =
            standing.find(|one| one.candidate == best || !is_settled && attains(one.candidate))?;
        let trust = crate::oracle::Trust { is_value: true, assumes: Vec::new() };
        let claim = Some(trust.claim(self.objective, &answer.value));
        // That no move can win says nothing about which to play.
        let source = if is_settled || !value.is_zero() { Source::Oracle } else { Source::Mcts };
        Some(Decision { source: Some(source), claim, ..super::handoff::searched(*chosen) })
    }
}

pub fn searched(estimate: MoveEstimate) -> Decision {
    Decision {
        expected_goal: Some(estimate.expected_goal),
        ..Decision::by(estimate.candidate, Source::Mcts)
    }
}
