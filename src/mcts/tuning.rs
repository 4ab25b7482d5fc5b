//! Fits the search to a game, by quick matches between its settings during the start clock.
//!
//! Each technique in turn is switched the other way, and the change is kept only if it clearly
//! wins. On a clock both sides get equal time, so a technique pays for what it slows down. The
//! trial searches are far shorter than real ones, which is why the exploration constant, whose
//! best value depends on the length, is not chosen this way.

use std::time::{Duration, Instant};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::params::{Params, Technique};
use super::{Effort, OpponentModel, Resources, Scoring, Search};
use crate::game::{Action, Engine, Game, Role, State, Transition};
use crate::support::{Budget, Limits};

/// Pairs of matches planned for each technique.
const PAIRS: u32 = 32;
/// A lead of this many standard errors ends a trial, once a quarter of its pairs are played.
const CLEAR_LEAD: f64 = 2.0;
/// With room for fewer matches than this, no trial could end clearly.
const FEWEST_MATCHES: u32 = 24;
/// A shorter search than this would say nothing of a real one.
const FEWEST_PLAYOUTS: u64 = 4096;
const TREE_BYTES: usize = 16 << 20;

/// A game to try settings on.
struct Tuning<'a> {
    game: &'a Game,
    engine: &'a Engine,
    us: Role,
    opponent_model: OpponentModel,
    rng: Xoshiro256PlusPlus,
    budget: Budget,
    /// What each move may use.
    time: Option<Duration>,
    playouts: u64,
    effort: Effort,
}

/// How one match went for us.
struct Played {
    goal: u8,
    searches: u32,
}

/// The differences that a change made to our goal, one for each pair of matches.
#[derive(Default)]
struct Evidence {
    pairs: f64,
    sum: f64,
    squares: f64,
}

impl Evidence {
    fn add(&mut self, gain: f64) {
        self.pairs += 1.0;
        self.sum += gain;
        self.squares += gain * gain;
    }

    /// The mean gain in standard errors, supposing that the change makes no difference.
    fn lead(&self) -> f64 {
        self.sum / self.squares.sqrt().max(f64::MIN_POSITIVE)
    }

    fn is_clear(&self) -> bool {
        self.pairs >= f64::from(PAIRS / 4) && self.lead().abs() >= CLEAR_LEAD
    }
}

impl Search {
    /// Switches a technique on or off, for tuning to leave alone.
    pub fn fix(&mut self, technique: Technique, is_on: bool) {
        self.params = self.params.with(technique, is_on);
        self.undecided.retain(|&other| other != technique);
    }

    /// Chooses the techniques for play from `state`, if the budget allows matches enough.
    pub fn tune(&mut self, game: &Game, state: &State, budget: &Budget) -> Effort {
        let mut tuning = Tuning {
            game,
            engine: &self.engine,
            us: self.scoring.us(),
            opponent_model: self.scoring.opponent_model(),
            rng: Xoshiro256PlusPlus::seed_from_u64(self.workers[0].rng.random()),
            budget: budget.clone(),
            time: None,
            playouts: 0,
            effort: Effort::default(),
        };
        if self.engine.is_circuit() && self.puzzle.is_none() && !self.undecided.is_empty() {
            let state = self.engine.pack(state);
            tuning.improve(&mut self.params, &self.undecided, &state);
        }
        tuning.effort
    }
}

impl Tuning<'_> {
    fn improve(
        &mut self,
        params: &mut Params,
        techniques: &[Technique],
        state: &[u64],
    ) -> Option<()> {
        self.share_out(techniques.len() as u32, *params, state)?;
        for &technique in techniques {
            let changed = params.with(technique, !params.uses(technique));
            let mut evidence = Evidence::default();
            while evidence.pairs < f64::from(PAIRS) && !evidence.is_clear() {
                // Both matches of a pair have the same luck.
                let seed = self.rng.random();
                let with = self.play(state, changed, *params, seed)?.goal;
                let without = self.play(state, *params, changed, seed)?.goal;
                evidence.add(f64::from(with) - f64::from(without));
            }
            if evidence.lead() >= CLEAR_LEAD {
                *params = changed;
            }
            tracing::debug!("changing {technique:?} leads by {:.1} errors", evidence.lead());
        }
        Some(())
    }

    /// Sets what a move may use, from the searches that one match takes. In a slow game the budget
    /// then ends before the later techniques are tried. None if it would not do even for the first.
    fn share_out(&mut self, trials: u32, params: Params, state: &[u64]) -> Option<()> {
        let (whole, started) = (self.budget.clone(), Instant::now());
        let time = whole.limits.deadline().map(|end| end.saturating_duration_since(started));
        let limits = whole.limits.clone();
        let limits = time.map_or(limits.clone(), |time| limits.within(time / FEWEST_MATCHES));
        self.budget =
            Budget { limits, work: whole.work.map(|work| work / u64::from(FEWEST_MATCHES)) };
        self.playouts = FEWEST_PLAYOUTS;
        let searches = self.play(state, params, params, 0)?.searches.max(1);
        let (shortest, planned) = (started.elapsed() / searches, 2 * trials * PAIRS * searches);
        self.time = time.map(|time| (time / planned).max(shortest));
        self.playouts = (whole.work.unwrap_or(u64::MAX) / u64::from(planned)).max(FEWEST_PLAYOUTS);
        self.budget = whole;
        Some(())
    }

    /// Plays one match. None once the budget is used.
    fn play(&mut self, state: &[u64], ours: Params, theirs: Params, seed: u64) -> Option<Played> {
        let mut luck = Xoshiro256PlusPlus::seed_from_u64(seed);
        let players = Scoring::new(self.game, self.us, self.opponent_model).players();
        let mut searches: Vec<Search> = (players.iter())
            .map(|&role| {
                let resources =
                    Resources { threads: 1, bytes: TREE_BYTES, seed: self.rng.random() };
                let scoring = Scoring::new(self.game, role, self.opponent_model);
                let params = if role == self.us { ours } else { theirs };
                Search { params, ..Search::new(self.engine.clone(), scoring, resources) }
            })
            .collect();
        let (mut referee, mut state, mut count) = (self.engine.simulator(seed), state.to_vec(), 0);
        let (roles, mut joint_move) = (self.game.roles(), None::<Vec<Action>>);
        loop {
            if self.budget.is_spent(self.effort.playouts) {
                return None;
            }
            let step = Transition { state: &state, joint_move: joint_move.as_deref() };
            referee.expand(&[step], &Limits::none()).ok()?;
            if referee.is_terminal(0) {
                return Some(Played { goal: referee.goal(0, self.us), searches: count });
            }
            state = referee.state(0).to_vec();
            let choose = |&role: &Role| {
                let legal = referee.legal(0, role);
                match players.iter().position(|&player| player == role) {
                    Some(player) if legal.len() > 1 => {
                        count += 1;
                        self.think(&mut searches[player], &state)
                    }
                    _ => legal.choose(&mut luck).copied(),
                }
            };
            joint_move = Some(roles.iter().map(choose).collect::<Option<_>>()?);
        }
    }

    fn think(&mut self, search: &mut Search, state: &[u64]) -> Option<Action> {
        search.set_packed_roots(&[state.to_vec()], &self.budget.limits);
        let cutoff = &self.budget.limits;
        let limits = self.time.map_or(cutoff.clone(), |time| cutoff.clone().within(time));
        self.effort += search.run(&Budget { limits, work: Some(self.playouts) }, cutoff, 1);
        self.engine.action(search.scoring.us(), search.ranking().first()?.candidate)
    }
}
