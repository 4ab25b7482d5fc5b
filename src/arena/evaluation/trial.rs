//! One job of an evaluation: a position in which the move matters, and each player's answers.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use num_traits::ToPrimitive;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::plan::{EvaluationPlan, MoveBudget};
use super::sample::{self, SampledPosition};
use super::truth::{Judge, MoveValues};
use crate::arena::entrant::{Entrant, PlayerKind};
use crate::arena::run::{FormatVersion, save};
use crate::game::{Game, Move};
use crate::oracle::Objective;
use crate::player::{Config, Decision, PlayerFactory, Position, Runner, Seat, Source};
use crate::support::printable;

/// A job gives up after this many matches, or this many positions that are too hard to solve.
const MAX_MATCHES: usize = 100;
const MAX_UNKNOWN: usize = 25;
/// A claim whose bounds are this close, on a scale of 0 to 1, is taken as the player's value.
const CLOSE_BOUNDS: f64 = 1e-3;

#[derive(Default, Serialize, Deserialize)]
pub struct Trial {
    format_version: FormatVersion,
    /// Positions passed over because all their moves are equal.
    pub all_equal: usize,
    /// The steps remaining in each position that was passed over because its truth is unknown.
    pub unknown: Vec<usize>,
    pub position: Option<SavedPosition>,
    pub answers: Vec<JudgedMove>,
}

#[derive(Serialize, Deserialize)]
pub struct SavedPosition {
    pub role: String,
    /// The joint moves that lead to it.
    pub moves: Vec<Vec<String>>,
    pub steps_remaining: usize,
    /// For each legal move, its value by the plan's objective.
    pub values: BTreeMap<String, String>,
    /// Whether the values are only lower bounds, each within 1e-9 of the truth on a scale of 0 to 1.
    #[serde(default)]
    pub values_are_bounds: bool,
}

/// Regret and error are on a scale of 0 to 1, for goals too.
#[derive(Serialize, Deserialize)]
pub struct JudgedMove {
    pub player: String,
    #[serde(flatten)]
    pub budget: MoveBudget,
    #[serde(rename = "move")]
    pub chosen: String,
    /// Whether no move is better by more than 1e-9.
    pub optimal: bool,
    pub regret: f64,
    /// How far the player's value of its move is from the truth, where it gave one.
    pub value_error: Option<f64>,
    /// Whether the player proved its move best.
    pub solved: bool,
    pub seconds: f64,
}

/// A position, with the truth about it.
struct JudgedPosition<'a> {
    plan: &'a EvaluationPlan,
    game: &'a Arc<Game>,
    candidate: SampledPosition,
    /// The first is by the plan's objective. The expected goal follows, if a player is judged by it.
    truths: Vec<MoveValues>,
}

impl Trial {
    pub(super) fn run(plan: &EvaluationPlan, judge: &Judge, seed: u64) -> Result<Self> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut trial = Self::default();
        let Some((candidate, truths)) = trial.find_position(plan, judge, &mut rng)? else {
            return Ok(trial);
        };
        let position = JudgedPosition { plan, game: judge.game, candidate, truths };
        for &budget in &plan.budgets {
            let seed = rng.random();
            for player in &plan.players {
                trial.answers.push(position.ask(player, budget, seed)?);
            }
        }
        trial.position = Some(position.saved());
        Ok(trial)
    }

    /// Finds a position in which a wrong move is possible by every objective in use. Otherwise some
    /// player would be right there whatever it did.
    fn find_position(
        &mut self,
        plan: &EvaluationPlan,
        judge: &Judge,
        rng: &mut impl Rng,
    ) -> Result<Option<(SampledPosition, Vec<MoveValues>)>> {
        let other = plan
            .players
            .iter()
            .map(|player| plan.objective_of(player))
            .find(|&own| own != plan.objective);
        for _ in 0..MAX_MATCHES {
            'candidates: for candidate in sample::choices_near_end(judge.game, plan.steps, rng)? {
                let mut truths = Vec::new();
                for objective in [plan.objective].into_iter().chain(other) {
                    match judge.truth(&candidate.state, candidate.role, objective)? {
                        None => {
                            self.unknown.push(candidate.steps_remaining);
                            // The match most likely ended early, so its other positions are as hard.
                            break 'candidates;
                        }
                        Some(truth) if truth.are_all_equal() => {
                            self.all_equal += 1;
                            continue 'candidates;
                        }
                        Some(truth) => truths.push(truth),
                    }
                }
                return Ok(Some((candidate, truths)));
            }
            if self.unknown.len() == MAX_UNKNOWN {
                break;
            }
        }
        Ok(None)
    }
}

impl JudgedPosition<'_> {
    /// The player is new: it has had no start clock, and has no tree or table from earlier moves.
    fn ask(&self, entrant: &Entrant, budget: MoveBudget, seed: u64) -> Result<JudgedMove> {
        let SampledPosition { state, role, legal, .. } = &self.candidate;
        let objective = self.plan.objective_of(entrant);
        let players = match &entrant.kind {
            PlayerKind::Search(config) => {
                PlayerFactory::built_in(Config { seed: None, objective, ..config.clone() })
            }
            PlayerKind::Random => PlayerFactory::random(),
            PlayerKind::Human | PlayerKind::Remote(_) => {
                bail!("{} cannot be set a position", entrant.name)
            }
        };
        let mut runner = Runner::new(Seat::new(self.game.clone(), *role, seed), players);
        let position = Position::known(state.clone(), legal.clone());
        let answer = runner.ask_in(position, &budget.start()).wait();
        let decision = answer.decision.context("the position has no legal move")?;
        let regret = self.truth(objective).and_then(|truth| truth.regret(decision.chosen));
        let regret = regret.context("the move chosen is illegal")?;
        Ok(JudgedMove {
            player: entrant.name.clone(),
            budget,
            chosen: self.game.show(decision.chosen),
            optimal: regret == 0.0,
            regret,
            value_error: self.value_error(&decision),
            solved: decision.source == Some(Source::Oracle),
            seconds: decision.work.seconds,
        })
    }

    fn truth(&self, objective: Objective) -> Option<&MoveValues> {
        self.truths.iter().find(|truth| truth.objective == objective)
    }

    fn value_error(&self, decision: &Decision) -> Option<f64> {
        let proved = decision.claim.as_ref().and_then(|claim| {
            let top = f64::from(claim.objective().top());
            let (lower, upper) = (claim.lower().to_f64()? / top, claim.upper().to_f64()? / top);
            (upper - lower <= CLOSE_BOUNDS).then_some((claim.objective(), lower))
        });
        let estimated = decision.expected_goal.map(|goal| (Objective::Goal, goal / 100.0));
        let (objective, value) = proved.or(estimated)?;
        Some((value - self.truth(objective)?.value(decision.chosen)?).abs())
    }

    fn saved(&self) -> SavedPosition {
        let show_all = |joint: &Vec<Move>| joint.iter().map(|&made| self.game.show(made)).collect();
        let MoveValues { values, is_exact, .. } = &self.truths[0];
        SavedPosition {
            role: self.game.role_name(self.candidate.role),
            moves: self.candidate.history.iter().map(show_all).collect(),
            steps_remaining: self.candidate.steps_remaining,
            values: values
                .iter()
                .map(|(m, value)| (self.game.show(*m), value.to_string()))
                .collect(),
            values_are_bounds: !is_exact,
        }
    }
}

/// Writes a `MOVES` file for each position in which a player went wrong, and returns how many.
pub fn save_blunders(
    plan: &EvaluationPlan,
    trials: &BTreeMap<usize, Trial>,
    folder: &Path,
) -> Result<usize> {
    let mut count = 0;
    for (&job, trial) in trials {
        let blunders: Vec<_> = trial.answers.iter().filter(|answer| !answer.optimal).collect();
        let Some(position) = trial.position.as_ref().filter(|_| !blunders.is_empty()) else {
            continue;
        };
        let game = &plan.games[plan.game_of(job)].name;
        let mut text = format!("; {}, for --role {}\n", printable(game), printable(&position.role));
        for JudgedMove { player, budget, chosen, regret, .. } in blunders {
            let account = format!("{player} at {budget} played {chosen}, with regret {regret:.6}");
            writeln!(text, "; {}", printable(&account))?;
        }
        for joint_move in &position.moves {
            writeln!(text, "({})", joint_move.join(" "))?;
        }
        let stem: String = game
            .chars()
            .take(64)
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '-' })
            .collect();
        save(&folder.join(format!("{:06}-{stem}.moves", job + 1)), text.as_bytes())?;
        count += 1;
    }
    Ok(count)
}
