//! From trials to rates and regrets: for each game, over all games, and by steps remaining.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::trial::{Answer, Trial};
use super::{Allowance, EvaluationPlan};
use crate::arena::statistics::{self, Estimate};
use crate::arena::table::Table;

/// Steps remaining are put in at most this many bands, so that each has positions enough.
const BANDS: usize = 8;
const ALL_GAMES: &str = "all games";

#[derive(Serialize)]
pub struct Summary {
    /// For each game, budget and player.
    pub results: Vec<Row>,
    /// For each budget and player, over the positions of all games.
    pub overall: Vec<Row>,
    /// For each player and band of steps remaining, over all games and budgets.
    pub by_steps_remaining: Vec<Band>,
    /// The first player against the second, on the same positions.
    pub gains: Vec<Gain>,
    pub sampling: Vec<Sampling>,
    pub sampling_seed: u64,
}

#[derive(Serialize)]
pub struct Row {
    pub game: String,
    pub player: String,
    #[serde(flatten)]
    pub budget: Allowance,
    #[serde(flatten)]
    pub accuracy: Accuracy,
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
    game: String,
    #[serde(flatten)]
    budget: Allowance,
    player: String,
    over: String,
    optimal_rate: Estimate,
    regret_saved: Estimate,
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

    pub fn results_table(&self) -> Table {
        let titles = [
            "game",
            "budget",
            "player",
            "positions",
            "optimal %",
            "mean regret %",
            "worst %",
            "value error %",
            "solved %",
            "ms",
        ];
        let mut table = Table::new(3, titles);
        let overall = self.overall.iter().filter(|_| self.sampling.len() > 1);
        for Row { game, player, budget, accuracy } in self.results.iter().chain(overall) {
            let scaled = |figure: Option<f64>, scale: f64| {
                figure.map_or("-".into(), |figure| format!("{:.1}", figure * scale))
            };
            table.push([
                game.clone(),
                budget.to_string(),
                player.clone(),
                accuracy.positions.to_string(),
                percent(accuracy.optimal(), 1),
                percent(accuracy.regret(), 2),
                scaled(accuracy.worst_regret, 100.0),
                scaled(accuracy.value_error, 100.0),
                scaled(accuracy.solved_rate, 100.0),
                scaled(accuracy.seconds, 1000.0),
            ]);
        }
        table
    }

    pub fn gains_table(&self) -> Option<Table> {
        let Gain { player, over, .. } = self.gains.first()?;
        let titles = [
            &format!("{player} over {over}"),
            "budget",
            "more optimal, points",
            "less regret, points",
        ];
        let mut table = Table::new(2, titles);
        for Gain { game, budget, optimal_rate, regret_saved, .. } in &self.gains {
            let figures = [percent(Some(*optimal_rate), 1), percent(Some(*regret_saved), 2)];
            table.push([game.clone(), budget.to_string()].into_iter().chain(figures));
        }
        Some(table)
    }

    pub fn sampling_table(&self) -> Table {
        let mut table = Table::new(
            1,
            ["positions drawn", "used", "all moves equal", "truth unknown", "not found"],
        );
        for game in &self.sampling {
            let counts = [game.positions, game.all_moves_equal, game.truth_unknown, game.not_found];
            table
                .push([game.game.clone()].into_iter().chain(counts.map(|count| count.to_string())));
        }
        table
    }
}

fn percent(estimate: Option<Estimate>, digits: usize) -> String {
    estimate
        .map_or("-".into(), |estimate| format!("{:.digits$}", estimate.map(|share| share * 100.0)))
}

/// A player's answers to a trial: at one budget, or at all.
fn answers<'a>(trial: &'a Trial, player: &str, budget: Option<Allowance>) -> Vec<&'a Answer> {
    let is_asked = |answer: &&Answer| {
        answer.player == player && budget.is_none_or(|budget| answer.budget == budget)
    };
    trial.answers.iter().filter(is_asked).collect()
}

fn rows(plan: &EvaluationPlan, game: &str, trials: &[&Trial]) -> Vec<Row> {
    let mut rows = Vec::new();
    for &budget in &plan.budgets {
        for player in &plan.players {
            let accuracy =
                Accuracy::of(trials.iter().map(|trial| answers(trial, &player.name, Some(budget))));
            rows.push(Row { game: game.to_owned(), player: player.name.clone(), budget, accuracy });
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
    let gain_at = |&budget: &Allowance| {
        let lead = |figure: fn(&Answer) -> f64| {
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
    fn of<'a>(by_position: impl Iterator<Item = Vec<&'a Answer>>) -> Self {
        let by_position: Vec<_> = by_position.filter(|answers| !answers.is_empty()).collect();
        let samples = |figure: fn(&Answer) -> Option<f64>| -> Vec<f64> {
            let mean_of = |answers: &Vec<&Answer>| {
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

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Seed {}; 95% intervals in brackets\n", self.sampling_seed)?;
        writeln!(f, "{}", self.results_table())?;
        self.gains_table().map_or(Ok(()), |gains| writeln!(f, "{gains}"))?;
        write!(f, "{}", self.sampling_table())
    }
}
