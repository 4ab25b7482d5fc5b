//! Compares two settings of the search by quick matches, in pairs that swap seats.
//!
//! On a clock both sides get equal time, so a change pays for what it slows down. The searches are
//! far shorter than real ones, which is why the exploration constant, whose best value depends on
//! the length, is not chosen this way.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::game::{Action, Game, Role, Transition};
use crate::learn::Network;
use crate::mcts::params::Params;
use crate::mcts::{Effort, Resources, Scoring, Search};
use crate::support::{Budget, Limits};

/// A lead of this many standard errors, either way, ends a trial early.
const CLEAR_LEAD: f64 = 2.0;
const TREE_BYTES: usize = 16 << 20;

/// How a kind of change is tried, and what it must show. Leads are in standard errors.
#[derive(Clone, Copy)]
pub struct Standard {
    /// The pairs of matches that are planned for.
    pub pairs: u32,
    /// Fewer pairs than this decide nothing.
    pub fewest_pairs: u32,
    /// The change is kept if it ends with at least this lead.
    pub lead_to_keep: f64,
    /// A search is never shorter than this many playouts take.
    pub fewest_playouts: u64,
    /// Unless the budget has room for this many matches, none is played.
    pub fewest_matches: u32,
    /// This many first choices are made at random, so that the matches differ.
    pub random_choices: u32,
}

/// The differences that a change made to our goal, one for each pair of matches.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    pairs: u32,
    sum: f64,
    squares: f64,
}

impl Evidence {
    fn add(&mut self, gain: f64) {
        self.pairs += 1;
        self.sum += gain;
        self.squares += gain * gain;
    }

    /// The mean gain in standard errors, supposing that the change makes no difference.
    fn lead(&self) -> f64 {
        self.sum / self.squares.sqrt().max(f64::MIN_POSITIVE)
    }

    fn is_final(&self, standard: Standard) -> bool {
        self.pairs >= standard.pairs
            || (self.pairs >= standard.fewest_pairs && self.lead().abs() >= CLEAR_LEAD)
    }

    /// Whether the change is to be kept. Matches that it never affected are no reason to.
    pub fn meets(&self, standard: Standard) -> bool {
        self.pairs >= standard.fewest_pairs
            && self.squares > 0.0
            && self.lead() >= standard.lead_to_keep
    }
}

impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.pairs {
            0 => write!(f, "was not tried"),
            pairs => write!(f, "gained {:+.0} in {pairs} pairs", self.sum / f64::from(pairs)),
        }
    }
}

/// What the matches of a trial have in common.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub game: &'a Game,
    /// The search that is being tuned.
    pub search: &'a Search,
    /// The packed state that they start from.
    pub state: &'a [u64],
    pub network: Option<&'a Arc<Network>>,
}

/// Matches from one position, under one budget.
pub struct Trials<'a> {
    setup: Setup<'a>,
    standard: Standard,
    budget: Budget,
    rng: Xoshiro256PlusPlus,
    /// Without a plan, every search is the shortest.
    plan: Option<Plan>,
    effort: Effort,
}

/// What a match with the shortest searches costs.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The searches in a match. A plan raises this if it finds that matches are longer.
    searches: u32,
    search_time: Duration,
    /// The fraction of the budget that it took.
    pub share: f64,
}

/// What each match may use.
#[derive(Clone, Copy)]
struct Plan {
    time: Option<Duration>,
    playouts: u64,
    pace: Pace,
}

/// How one match went for us.
struct Played {
    goal: u8,
    searches: u32,
}

impl<'a> Trials<'a> {
    pub fn new(setup: Setup<'a>, standard: Standard, budget: Budget, seed: u64) -> Self {
        let (rng, effort) = (Xoshiro256PlusPlus::seed_from_u64(seed), Effort::default());
        Self { setup, standard, budget, rng, plan: None, effort }
    }

    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// Plays one match with the shortest searches, unless that would take too much of the budget.
    pub fn measure_pace(&mut self, params: Params) -> Option<Pace> {
        let (whole, started) = (self.budget.clone(), Instant::now());
        let time = whole.limits.time_left();
        self.budget = share_of(&whole, 1.0 / f64::from(self.standard.fewest_matches));
        let played = self.play(params, params, 0);
        let of_time = time.map_or(0.0, |time| started.elapsed().div_duration_f64(time));
        let of_work = whole.work.map_or(0.0, |work| self.effort.playouts as f64 / work as f64);
        self.budget = whole;
        let searches = played?.searches.max(1);
        Some(Pace {
            searches,
            search_time: started.elapsed() / searches,
            share: of_time.max(of_work),
        })
    }

    /// Divides the budget among the moves of this many trials. In a slow game the shortest
    /// searches take more than that, and the budget ends before the plan does.
    pub fn plan(&mut self, trials: u32, pace: Pace) {
        let matches = 2 * trials * self.standard.pairs;
        let time = self.budget.limits.time_left().map(|time| time / matches);
        let playouts = self.budget.work.unwrap_or(u64::MAX) / u64::from(matches);
        self.plan = Some(Plan { time, playouts, pace });
    }

    /// Plays pairs of matches until the result is clear, or the plan or the budget is used up.
    pub fn compare(&mut self, old: Params, new: Params) -> Evidence {
        let mut evidence = Evidence::default();
        while !evidence.is_final(self.standard) {
            // Both matches of a pair have the same luck.
            let seed = self.rng.random();
            let Some(with) = self.play(new, old, seed) else { break };
            let Some(without) = self.play(old, new, seed) else { break };
            evidence.add(f64::from(with.goal) - f64::from(without.goal));
            if let Some(Plan { pace, .. }) = &mut self.plan {
                pace.searches = pace.searches.max((with.searches + without.searches) / 2);
            }
        }
        evidence
    }

    /// Plays one match, unless the budget ends first.
    fn play(&mut self, ours: Params, theirs: Params, seed: u64) -> Option<Played> {
        let Search { engine, scoring, .. } = self.setup.search;
        let (mut luck, players) = (Xoshiro256PlusPlus::seed_from_u64(seed), scoring.players());
        let mut searches: Vec<Search> = (players.iter())
            .map(|&role| self.search_for(role, if role == scoring.us() { ours } else { theirs }))
            .collect();
        let (mut referee, mut state) = (engine.simulator(seed), self.setup.state.to_vec());
        let (mut joint_move, mut choices) = (None::<Vec<Action>>, 0_u32);
        loop {
            if self.budget.is_spent(self.effort.playouts) {
                return None;
            }
            let step = Transition { state: &state, joint_move: joint_move.as_deref() };
            referee.expand(&[step], &Limits::none()).ok()?;
            if referee.is_terminal(0) {
                let searches = choices.saturating_sub(self.standard.random_choices);
                return Some(Played { goal: referee.goal(0, scoring.us()), searches });
            }
            state = referee.state(0).to_vec();
            let choose = |&role: &Role| {
                let legal = referee.legal(0, role);
                let player = players.iter().position(|&player| player == role && legal.len() > 1);
                choices += u32::from(player.is_some());
                match player.filter(|_| choices > self.standard.random_choices) {
                    Some(player) => self.think(&mut searches[player], &state),
                    None => legal.choose(&mut luck).copied(),
                }
            };
            joint_move = Some(scoring.roles().iter().map(choose).collect::<Option<_>>()?);
        }
    }

    fn search_for(&mut self, role: Role, params: Params) -> Search {
        let resources = Resources { threads: 1, bytes: TREE_BYTES, seed: self.rng.random() };
        let scoring =
            Scoring::new(self.setup.game, role, self.setup.search.scoring.opponent_model());
        let mut search = Search::new(self.setup.search.engine.clone(), scoring, resources);
        search.set_params(params, self.setup.network);
        search
    }

    fn think(&mut self, search: &mut Search, state: &[u64]) -> Option<Action> {
        let cutoff = &self.budget.limits;
        search.set_packed_roots(&[state.to_vec()], cutoff);
        let mut budget =
            Budget { limits: cutoff.clone(), work: Some(self.standard.fewest_playouts) };
        if let Some(Plan { time, playouts, pace }) = self.plan {
            budget.work = budget.work.max(Some(playouts / u64::from(pace.searches)));
            if let Some(time) = time {
                budget.limits = budget.limits.within((time / pace.searches).max(pace.search_time));
            }
        }
        self.effort += search.run(&budget, cutoff, 1);
        let best = search.ranking().first()?.candidate;
        search.engine.action(search.scoring.us(), best)
    }
}

/// This share of a budget's work, and of the time that it has left.
pub fn share_of(Budget { limits, work }: &Budget, share: f64) -> Budget {
    Budget { limits: limits.share(share), work: work.map(|work| (work as f64 * share) as u64) }
}
