//! The oracle's part in a match: it is built when first wanted, works when the schedule says, and
//! exchanges proofs with the search.

use std::sync::Arc;
use std::time::Instant;

use super::background::Background;
use super::choose::Proved;
use super::config::Config;
use super::cost_model::CostModel;
use super::interface::Seat;
use super::meter::Meter;
use super::schedule::{Occasion, Schedule};
use crate::game::{Engine, Move, State};
use crate::mcts::Search;
use crate::oracle::{Answer, Oracle, Query, Scope, Trust};
use crate::support::Budget;

pub struct Endgame {
    seat: Seat,
    config: Config,
    bytes: usize,
    pub trust: Trust,
    schedule: Schedule,
    /// The encoding of the game's step, from when the oracle is first wanted.
    building: Option<Background<Oracle>>,
    oracle: Option<Oracle>,
    /// None while the state is hidden.
    state: Option<State>,
    scope: Scope,
    /// What is proved of `state`.
    answer: Option<Answer>,
    /// Whether the oracle has worked since the search last did.
    has_news: bool,
}

impl Endgame {
    pub fn new(seat: &Seat, config: &Config, engine: &Engine, trust: Trust, bytes: usize) -> Self {
        let chance = seat.game.chance_role();
        let costs = CostModel::new(engine, chance);
        Self {
            schedule: Schedule::new(costs, config.horizon.map(u32::from), chance.is_some()),
            seat: seat.clone(),
            config: config.clone(),
            bytes,
            trust,
            building: None,
            oracle: None,
            state: None,
            scope: Scope::Move,
            answer: None,
            has_news: false,
        }
    }

    /// Starts on a new budget, with whatever the oracle has already proved of the state.
    pub fn begin(&mut self, state: Option<&State>, occasion: Occasion) {
        self.schedule.begin(occasion, self.state.as_ref() != state);
        self.scope = if occasion == Occasion::Move { Scope::Move } else { Scope::Game };
        self.state = state.cloned();
        self.answer = self.oracle.as_mut().zip(state).and_then(|(oracle, state)| {
            oracle.work(state, &[], self.scope, &Budget::of_work(0));
            oracle.answer(state)
        });
    }

    pub fn proved(&self) -> Option<Proved<'_>> {
        let (objective, trust) = (self.config.objective, &self.trust);
        self.answer.as_ref().map(|answer| Proved { answer, objective, trust })
    }

    /// Whether the value of the game is known from here on, so that the search needs no preparing.
    pub fn has_solved_the_game(&self) -> bool {
        self.trust.is_value
            && self.answer.as_ref().is_some_and(|answer| answer.value.width() < 1e-6)
    }

    /// Gives the oracle a slice of the budget if one is due, and says whether one was.
    pub fn work(&mut self, search: &mut Search, meter: &mut Meter) -> bool {
        let is_finished =
            self.scope == Scope::Move && self.answer.as_ref().is_some_and(|a| a.finished);
        let Some(state) = self.state.clone().filter(|_| !is_finished) else { return false };
        let Some(share) = self.schedule.next_slice(&state, meter, search.is_finished()) else {
            return false;
        };
        let (used, budget, scope) = (meter.used(), meter.next(share), self.scope);
        let had_news = self.has_news;
        let Some(oracle) = self.oracle(&budget) else {
            self.schedule.note_wait(share);
            return true;
        };
        let preferred: Vec<Move> = search.ranking().iter().map(|one| one.candidate).collect();
        let started = Instant::now();
        if !had_news {
            search.give_proofs(&mut oracle.proofs(), budget.limits());
        }
        let progress = oracle.work(&state, &preferred, scope, &budget);
        self.answer = oracle.answer(&state);
        self.has_news = true;
        meter.work.oracle_nodes += progress.nodes;
        self.schedule.note(progress, meter.used() - used, started.elapsed());
        true
    }

    /// Lets the search stop looking at what the oracle has settled. Once the best moves are known
    /// it is told nothing, so that its estimates show which of them is hardest to answer.
    pub fn inform(&mut self, search: &mut Search, meter: &Meter) {
        let has_news = std::mem::take(&mut self.has_news);
        let is_open = self.answer.as_ref().is_some_and(|answer| answer.best.is_empty());
        if let Some(oracle) = self.oracle.as_mut().filter(|_| has_news && is_open) {
            search.take_proofs(
                &mut oracle.proofs(),
                self.trust.is_value,
                meter.until(1.0).limits(),
            );
        }
    }

    /// The oracle, if it is ready within the budget.
    fn oracle(&mut self, budget: &Budget) -> Option<&mut Oracle> {
        if self.oracle.is_none() {
            let Config { objective, opponent, .. } = self.config;
            let query = Query { role: self.seat.role, objective, opponent };
            let (game, threads, bytes) =
                (Arc::clone(&self.seat.game), self.config.thread_count(), self.bytes);
            let build = move |limits: &_| Oracle::new(&game, query, threads, bytes, limits);
            let building =
                self.building.get_or_insert_with(|| Background::start("oracle", bytes, build));
            self.oracle = building.collect(budget.limits());
        }
        self.oracle.as_mut()
    }
}
