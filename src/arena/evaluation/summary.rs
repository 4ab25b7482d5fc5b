//! From trials to rates and regrets: for each game, over all games, and by steps remaining.

use std::collections::BTreeMap;

use serde::Serialize;

use super::plan::{EvaluationPlan, MoveBudget};
use super::trial::{JudgedMove, Trial};
use crate::arena::statistics::{self, Estimate};
use crate::oracle::Objective;

/// Steps remaining are put in at most this many bands, so that each has positions enough.
const BANDS: usize = 8;
const ALL_GAMES: &str = "all games";

#[derive(Serialize)]
pub struct Summary {
    /// For each game, budget and player.
    pub results: Vec<PlayerAccuracy>,
    /// For each budget and player, over the positions of all games.
    pub overall: Vec<PlayerAccuracy>,
    /// For each player and band of steps remaining, over all games and budgets.
    pub by_steps_remaining: Vec<Band>,
    /// The first player against the second, on the same positions.
    pub gains: Vec<Gain>,
    pub sampling: Vec<Sampling>,
    pub sampling_seed: u64,
    /// The positions of all games that were left out because their truth was out of reach.
    pub unjudged: usize,
}

#[derive(Serialize)]
pub struct PlayerAccuracy {
    pub game: String,
    pub player: String,
    #[serde(flatten)]
    pub budget: MoveBudget,
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// What the player's moves are judged by.
    pub objective: Objective,
}

#[derive(Serialize)]
pub struct Band {
    pub player: String,
    pub from: usize,
    pub to: usize,
    #[serde(flatten)]
    pub accuracy: Accuracy,
}

/// Figures are null where there is nothing to take them from.
#[derive(Serialize)]
pub struct Accuracy {
    pub positions: usize,
    pub optimal_rate: Option<f64>,
    pub optimal_rate_interval: Option<[f64; 2]>,
    pub mean_regret: Option<f64>,
    pub mean_regret_interval: Option<[f64; 2]>,
    pub worst_regret: Option<f64>,
    pub value_error: Option<f64>,
    pub value_error_interval: Option<[f64; 2]>,
    pub solved_rate: Option<f64>,
    pub solved_rate_interval: Option<[f64; 2]>,
    pub seconds: Option<f64>,
    pub seconds_interval: Option<[f64; 2]>,
}

#[derive(Serialize)]
pub struct Gain {
    pub game: String,
    #[serde(flatten)]
    pub budget: MoveBudget,
    pub player: String,
    pub over: String,
    pub optimal_rate: Estimate,
    pub regret_saved: Estimate,
}

/// What became of the positions that were drawn from one game.
#[derive(Serialize)]
pub struct Sampling {
    pub game: String,
    pub positions: usize,
    pub all_moves_equal: usize,
    pub truth_unknown: usize,
    pub truth_unknown_by_steps_remaining: BTreeMap<usize, usize>,
    /// Jobs that gave up before they found a position.
    pub not_found: usize,
}

impl Summary {
    pub fn of(plan: &EvaluationPlan, trials: &BTreeMap<usize, Trial>) -> Self {
        let all: Vec<&Trial> = trials.values().collect();
        let mut summary = Self {
            results: Vec::new(),
            overall: rows(plan, ALL_GAMES, &all),
            by_steps_remaining: bands(plan, &all),
            gains: Vec::new(),
            sampling: Vec::new(),
            sampling_seed: plan.seed,
            unjudged: all.iter().map(|trial| trial.unknown.len()).sum(),
        };
        for (index, game) in plan.games.iter().enumerate() {
            let own = trials.iter().filter(|&(&job, _)| plan.game_of(job) == index);
            let own: Vec<&Trial> = own.map(|(_, trial)| trial).collect();
            summary.results.extend(rows(plan, &game.name, &own));
            summary.gains.extend(gains(plan, &game.name, &own));
            summary.sampling.push(Sampling::of(&game.name, &own));
        }
        if plan.games.len() > 1 {
            summary.gains.extend(gains(plan, ALL_GAMES, &all));
        }
        summary
    }
}

/// A player's answers to a trial: at one budget, or at all.
fn answers<'a>(trial: &'a Trial, player: &str, budget: Option<MoveBudget>) -> Vec<&'a JudgedMove> {
    let is_asked = |answer: &&JudgedMove| {
        answer.player == player && budget.is_none_or(|budget| answer.budget == budget)
    };
    trial.answers.iter().filter(is_asked).collect()
}

fn rows(plan: &EvaluationPlan, game: &str, trials: &[&Trial]) -> Vec<PlayerAccuracy> {
    let mut rows = Vec::new();
    for &budget in &plan.budgets {
        for player in &plan.players {
            let accuracy =
                Accuracy::of(trials.iter().map(|trial| answers(trial, &player.name, Some(budget))));
            rows.push(PlayerAccuracy {
                game: game.to_owned(),
                player: player.name.clone(),
                budget,
                accuracy,
                objective: plan.objective_of(player),
            });
        }
    }
    rows
}

fn bands(plan: &EvaluationPlan, trials: &[&Trial]) -> Vec<Band> {
    let steps =
        |trial: &Trial| trial.position.as_ref().map_or(0, |position| position.steps_remaining);
    let longest = trials.iter().map(|trial| steps(trial)).max().unwrap_or(0);
    let width = longest.div_ceil(BANDS).max(1);
    let mut bands = Vec::new();
    for player in &plan.players {
        for from in (1..=longest).step_by(width) {
            let to = from + width - 1;
            let within = trials.iter().filter(|trial| (from..=to).contains(&steps(trial)));
            let accuracy = Accuracy::of(within.map(|trial| answers(trial, &player.name, None)));
            if accuracy.positions > 0 {
                bands.push(Band { player: player.name.clone(), from, to, accuracy });
            }
        }
    }
    bands
}

fn gains(plan: &EvaluationPlan, game: &str, trials: &[&Trial]) -> Vec<Gain> {
    let [first, second, ..] = &plan.players[..] else { return Vec::new() };
    let gain_at = |&budget: &MoveBudget| {
        let lead = |figure: fn(&JudgedMove) -> f64| {
            let of = |trial: &Trial, player: &str| {
                Some(figure(answers(trial, player, Some(budget)).first()?))
            };
            let leads = trials
                .iter()
                .filter_map(|trial| Some(of(trial, &first.name)? - of(trial, &second.name)?));
            Estimate::normal(&leads.collect::<Vec<_>>())
        };
        Some(Gain {
            game: game.to_owned(),
            budget,
            player: first.name.clone(),
            over: second.name.clone(),
            optimal_rate: lead(|answer| answer.optimal.into())?,
            regret_saved: lead(|answer| 1.0 - answer.regret)?,
        })
    };
    plan.budgets.iter().filter_map(gain_at).collect()
}

impl Accuracy {
    /// Answers to one position are not independent, so their mean is one sample.
    fn of<'a>(by_position: impl Iterator<Item = Vec<&'a JudgedMove>>) -> Self {
        let by_position: Vec<_> = by_position.filter(|answers| !answers.is_empty()).collect();
        let samples = |figure: fn(&JudgedMove) -> Option<f64>| -> Vec<f64> {
            let mean_of = |answers: &Vec<&JudgedMove>| {
                statistics::mean(
                    &answers.iter().filter_map(|answer| figure(answer)).collect::<Vec<_>>(),
                )
            };
            by_position.iter().filter_map(mean_of).collect()
        };
        let optimal = Estimate::of_shares(&samples(|answer| Some(answer.optimal.into())));
        let regret = Estimate::of_amounts(&samples(|answer| Some(answer.regret)));
        let error = Estimate::of_amounts(&samples(|answer| answer.value_error));
        let solved = Estimate::of_shares(&samples(|answer| Some(answer.solved.into())));
        let seconds = Estimate::of_amounts(&samples(|answer| Some(answer.seconds)));
        let mean = |estimate: Option<Estimate>| estimate.map(|estimate| estimate.mean);
        Self {
            positions: by_position.len(),
            optimal_rate: mean(optimal),
            optimal_rate_interval: optimal.map(Estimate::interval),
            mean_regret: mean(regret),
            mean_regret_interval: regret.map(Estimate::interval),
            worst_regret: by_position.iter().flatten().map(|answer| answer.regret).reduce(f64::max),
            value_error: mean(error),
            value_error_interval: error.map(Estimate::interval),
            solved_rate: mean(solved),
            solved_rate_interval: solved.map(Estimate::interval),
            seconds: mean(seconds),
            seconds_interval: seconds.map(Estimate::interval),
        }
    }

    pub fn optimal(&self) -> Option<Estimate> {
        Estimate::from_parts(self.optimal_rate, self.optimal_rate_interval)
    }

    pub fn regret(&self) -> Option<Estimate> {
        Estimate::from_parts(self.mean_regret, self.mean_regret_interval)
    }
}

impl Sampling {
    fn of(game: &str, trials: &[&Trial]) -> Self {
        let mut unknown = BTreeMap::new();
        for &steps in trials.iter().flat_map(|trial| &trial.unknown) {
            *unknown.entry(steps).or_default() += 1;
        }
        let positions = trials.iter().filter(|trial| trial.position.is_some()).count();
        Self {
            game: game.to_owned(),
            positions,
            all_moves_equal: trials.iter().map(|trial| trial.all_equal).sum(),
            truth_unknown: unknown.values().sum(),
            truth_unknown_by_steps_remaining: unknown,
            not_found: trials.len() - positions,
        }
    }
}
