//! Fits the search to a game during the start clock.
//!
//! Where there is time, most of it goes on learning a value function. Changes to the search are
//! put on trial one at a time: mixing the learned values with playouts, using them alone, and
//! switching each technique of the playouts. A change is kept only if its matches bear it out.

#[cfg(test)]
mod tests;
mod trial;

use std::sync::Arc;
use std::time::Duration;

use rand::Rng;

use super::params::{Leaves, Technique};
use super::{Effort, Search};
use crate::game::{Game, State};
use crate::learn::{Network, Trained, Training};
use crate::support::Budget;
use trial::{Pace, Setup, Standard, Trials, share_of};

/// Unless learning is fixed on, it is not tried in less time than this.
const SHORTEST_TIME_TO_LEARN: Duration = Duration::from_millis(1500);
/// Nor is it tried in a game so slow that self-play would evaluate fewer positions than this.
const FEWEST_EVALUATIONS: u64 = 2_000_000;
/// Under a budget of playouts, this many evaluations count as one. They take about as long.
const EVALUATIONS_PER_PLAYOUT: u64 = 2;

// Each share is of the budget that is left when its turn comes.
/// The share for finding out whether the game is so small that the search can solve it.
const SOLVING_SHARE: f64 = 0.02;
/// The share for the one technique that is tried before learning.
const FIRST_TECHNIQUE_SHARE: f64 = 0.12;
/// The least and the most that training leaves for the trials of what it has learnt.
const TRIALS_SHARE: (f64, f64) = (0.22, 0.5);
/// Within those bounds, it leaves enough for this many matches.
const MATCHES_WANTED: f64 = 20.0;
/// The shares for those two trials.
const MIXING_TRIAL_SHARE: f64 = 0.45;
const ALONE_TRIAL_SHARE: f64 = 0.95;
/// The share for the techniques of the playouts. The rest is for searching the first move.
const TECHNIQUES_SHARE: f64 = 0.6;

/// Mixing keeps all that playouts know, and nearly always helps, so it only must not be behind.
const FOR_MIXING: Standard = Standard {
    pairs: 16,
    fewest_pairs: 1,
    lead_to_keep: -0.5,
    fewest_playouts: 512,
    fewest_matches: 14,
    random_choices: 2,
};
/// Short searches flatter the learned values, so to replace playouts they must be ahead.
const FOR_LEARNED_ALONE: Standard =
    Standard { pairs: 24, fewest_pairs: 2, lead_to_keep: 1.4, ..FOR_MIXING };
/// A technique of the playouts starts as it suits most games, and changes only for a clear lead.
const FOR_TECHNIQUES: Standard = Standard {
    pairs: 32,
    fewest_pairs: 8,
    lead_to_keep: 2.0,
    fewest_playouts: 4096,
    fewest_matches: 24,
    random_choices: 0,
};
/// Before learning there is time only to find a technique that gains a great deal.
const FOR_FIRST_TECHNIQUE: Standard = Standard {
    pairs: 10,
    fewest_pairs: 4,
    lead_to_keep: 1.6,
    fewest_matches: 10,
    ..FOR_TECHNIQUES
};

/// One call of [`Search::tune`].
struct Tuning<'a> {
    search: &'a mut Search,
    game: &'a Game,
    /// The packed state that play will start from.
    state: Vec<u64>,
    budget: &'a Budget,
    effort: Effort,
}

impl Search {
    /// Switches a technique on or off, for tuning to leave alone.
    pub fn fix(&mut self, technique: Technique, is_on: bool) {
        match technique {
            // There are no learned values to use until `tune` has trained a network.
            Technique::Learning => self.learns = Some(is_on),
            _ => self.params = self.params.with(technique, is_on),
        }
        self.undecided.retain(|&other| other != technique);
    }

    /// Prepares for play from `state`, given all that is left of the start clock. It leaves some
    /// of that unused, and may forget the tree.
    pub fn tune(&mut self, game: &Game, state: &State, budget: &Budget) -> Effort {
        if !self.engine.is_circuit() || self.puzzle.is_some() {
            return Effort::default();
        }
        let state = self.engine.pack(state);
        let mut tuning = Tuning { search: self, game, state, budget, effort: Effort::default() };
        if tuning.should_learn() {
            if tuning.search.learns.is_none() && tuning.is_solved_quickly() {
                return tuning.effort;
            }
            // The learned values have to beat the playouts at their best. Move statistics are the
            // one technique that is off at first, and yet can be worth as much as learning.
            let is_first = |technique| technique == Technique::MoveStatistics;
            tuning.try_techniques(is_first, FOR_FIRST_TECHNIQUE, FIRST_TECHNIQUE_SHARE);
            tuning.learn();
        }
        tuning.try_techniques(|_| true, FOR_TECHNIQUES, TECHNIQUES_SHARE);
        tuning.effort
    }
}

impl Tuning<'_> {
    /// This share of the budget that is left.
    fn share(&self, share: f64) -> Budget {
        share_of(&self.budget.after(self.effort.playouts), share)
    }

    fn should_learn(&self) -> bool {
        let Budget { limits, work } = self.budget;
        let has_time = limits.time_left().is_none_or(|time| time >= SHORTEST_TIME_TO_LEARN);
        let has_work = work.is_none_or(|work| work >= FEWEST_EVALUATIONS / EVALUATIONS_PER_PLAYOUT);
        let has_end = limits.deadline().is_some() || work.is_some();
        has_end && self.search.learns.unwrap_or(has_time && has_work)
    }

    fn is_solved_quickly(&mut self) -> bool {
        let budget = self.share(SOLVING_SHARE);
        self.search.set_packed_roots(std::slice::from_ref(&self.state), &budget.limits);
        self.effort += self.search.run(&budget, &budget.limits, self.search.workers.len());
        self.search.is_finished()
    }

    /// Trains a network, and sets the search to use it as far as it helps.
    fn learn(&mut self) {
        // Training takes the tree's memory, and new leaves would not compare with old ones.
        self.search.forget_tree();
        let (is_fixed, params) = (self.search.learns == Some(true), self.search.params);
        let plain = params.with_leaves(Leaves::Playouts);
        let pace = self.with_trials(None, FOR_MIXING, 1.0, |trials| trials.measure_pace(plain));
        let (least, most) = TRIALS_SHARE;
        let trained = match pace {
            Some(pace) => self.train(1.0 - (MATCHES_WANTED * pace.share).clamp(least, most)),
            None if is_fixed => self.train(1.0),
            None => Trained::default(),
        };
        let Trained { network, games, .. } = trained;
        let Some(network) = network.filter(|_| games > 0).map(Arc::new) else {
            return tracing::info!("learnt nothing, for lack of time or memory in this game");
        };
        let first = if is_fixed { Leaves::Mixed } else { Leaves::Playouts };
        let (leaves, results) =
            pace.map_or((first, String::new()), |pace| self.choose_leaves(first, &network, pace));
        self.search.set_params(params.with_leaves(leaves), Some(&network));
        let usage = match leaves {
            Leaves::Playouts => "is not used",
            Leaves::Mixed => "is mixed with playouts",
            Leaves::Learned => "replaces playouts",
        };
        tracing::info!("learnt a value function from {games} games; it {usage}{results}");
    }

    fn train(&mut self, share: f64) -> Trained {
        let Budget { limits, work } = self.share(share);
        let search = &mut *self.search;
        let trained = Training {
            seed: search.workers[0].rng.random(),
            engine: &search.engine,
            players: search.scoring.for_learning(),
            start: &self.state,
            threads: search.workers.len(),
            limits: limits.with_memory(search.bytes),
            evaluations: work.map_or(u64::MAX, |work| work.saturating_mul(EVALUATIONS_PER_PLAYOUT)),
            fewest_evaluations: if search.learns == Some(true) { 0 } else { FEWEST_EVALUATIONS },
        }
        .run();
        // On a clock nothing needs charging, and evaluations should not be reported as playouts.
        self.effort.playouts += work.map_or(0, |_| trained.evaluations / EVALUATIONS_PER_PLAYOUT);
        self.effort.nodes += trained.evaluations;
        trained
    }

    /// Finds how far the network can be trusted, and describes the trials that showed it.
    fn choose_leaves(
        &mut self,
        first: Leaves,
        network: &Arc<Network>,
        pace: Pace,
    ) -> (Leaves, String) {
        let (mut leaves, mut results) = (first, String::new());
        let changes = [
            (Leaves::Mixed, "mixing", FOR_MIXING, MIXING_TRIAL_SHARE),
            (Leaves::Learned, "dropping playouts", FOR_LEARNED_ALONE, ALONE_TRIAL_SHARE),
        ];
        for (changed, name, standard, share) in
            changes.into_iter().filter(|change| change.0 != first)
        {
            let [old, new] = [leaves, changed].map(|leaves| self.search.params.with_leaves(leaves));
            let evidence = self.with_trials(Some(network), standard, share, |trials| {
                trials.plan(1, pace);
                trials.compare(old, new)
            });
            results += &format!("; {name} {evidence}");
            if evidence.meets(standard) {
                leaves = changed;
            }
        }
        (leaves, results)
    }

    /// Tries switching each undecided technique of the playouts that is wanted.
    fn try_techniques(&mut self, is_wanted: fn(Technique) -> bool, standard: Standard, share: f64) {
        let (mut params, mut techniques) = (self.search.params, self.search.undecided.clone());
        techniques.retain(|&technique| is_wanted(technique));
        if params.leaves == Leaves::Learned || techniques.is_empty() {
            return;
        }
        let network = self.search.network.clone();
        self.with_trials(network.as_ref(), standard, share, |trials| {
            let Some(pace) = trials.measure_pace(params) else { return };
            trials.plan(techniques.len() as u32, pace);
            for technique in techniques {
                let changed = params.with(technique, !params.uses(technique));
                let evidence = trials.compare(params, changed);
                tracing::debug!("changing {technique:?} {evidence}");
                if evidence.meets(standard) {
                    params = changed;
                }
            }
        });
        self.search.params = params;
    }

    /// Lets `hold` play matches for this share of the budget, and charges what they used.
    fn with_trials<T>(
        &mut self,
        network: Option<&Arc<Network>>,
        standard: Standard,
        share: f64,
        hold: impl FnOnce(&mut Trials) -> T,
    ) -> T {
        let (budget, seed) = (self.share(share), self.search.workers[0].rng.random());
        let setup = Setup { game: self.game, search: self.search, state: &self.state, network };
        let mut trials = Trials::new(setup, standard, budget, seed);
        let result = hold(&mut trials);
        self.effort += trials.effort();
        result
    }
}
