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

use super::sample::{self, Candidate};
use super::truth::Truth;
use super::{Allowance, EvaluationPlan};
use crate::arena::entrant::{Entrant, Kind};
use crate::arena::run::{FormatVersion, save};
use crate::game::{Game, Move};
use crate::oracle::Objective;
use crate::player::{self, Config, Decision, PlayerFactory, Runner, Seat, Source};
use crate::support::{Limits, printable};

/// A job gives up after this many matches, or this many positions that are too hard to solve.
const MAX_MATCHES: usize = 100;
const MAX_UNKNOWN: usize = 25;

#[derive(Default, Serialize, Deserialize)]
pub struct Trial {
    format_version: FormatVersion,
    /// Positions passed over because all their moves are equal.
    pub all_equal: usize,
    /// The steps remaining in each position that was passed over because its truth is unknown.
    pub unknown: Vec<usize>,
    pub position: Option<Position>,
    pub answers: Vec<Answer>,
}

#[derive(Serialize, Deserialize)]
pub struct Position {
    pub role: String,
    /// The joint moves that lead to it.
    pub moves: Vec<Vec<String>>,
    pub steps_remaining: usize,
    /// For each legal move, its exact value.
    pub values: BTreeMap<String, String>,
}

/// Regret and error are on a scale of 0 to 1, for goals too.
#[derive(Serialize, Deserialize)]
pub struct Answer {
    pub player: String,
    #[serde(flatten)]
    pub budget: Allowance,
    #[serde(rename = "move")]
    pub chosen: String,
    /// By exact comparison.
    pub optimal: bool,
    pub regret: f64,
    /// How far the player's value of its move is from the truth, where it gave one.
    pub value_error: Option<f64>,
    /// Whether the player proved its move best.
    pub solved: bool,
    pub seconds: f64,
}

/// A position, with the truth about it.
struct Problem<'a> {
    game: &'a Arc<Game>,
    candidate: Candidate,
    truth: Truth,
    /// A search estimates the expected goal, so that is what its estimate is held to.
    goal_truth: Option<Truth>,
}

impl Trial {
    pub(super) fn run(
        plan: &EvaluationPlan,
        game: &Arc<Game>,
        seed: u64,
        limits: &Limits,
    ) -> Result<Self> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut trial = Self::default();
        let Some(problem) = trial.find_problem(plan, game, &mut rng, limits)? else {
            return Ok(trial);
        };
        for &budget in &plan.budgets {
            let seed = rng.random();
            for player in &plan.players {
                trial.answers.push(problem.put_to(player, budget, seed)?);
            }
        }
        trial.position = Some(problem.position());
        Ok(trial)
    }

    fn find_problem<'a>(
        &mut self,
        plan: &EvaluationPlan,
        game: &'a Arc<Game>,
        rng: &mut impl Rng,
        limits: &Limits,
    ) -> Result<Option<Problem<'a>>> {
        for _ in 0..MAX_MATCHES {
            for candidate in sample::endgame(game, plan.steps, rng)? {
                let solve =
                    |objective| Truth::of(game, &candidate, objective, plan.truth_nodes, limits);
                match solve(plan.objective)? {
                    None => {
                        self.unknown.push(candidate.steps_remaining);
                        // The match ended early, most likely, so its other positions are as hard.
                        break;
                    }
                    Some(truth) if truth.is_flat() => self.all_equal += 1,
                    Some(truth) => {
                        let goal_truth = match plan.objective {
                            Objective::Goal => Some(truth.clone()),
                            Objective::Win => solve(Objective::Goal)?,
                        };
                        return Ok(Some(Problem { game, candidate, truth, goal_truth }));
                    }
                }
            }
            if self.unknown.len() == MAX_UNKNOWN {
                break;
            }
        }
        Ok(None)
    }
}

impl Problem<'_> {
    /// The player meets the position cold: no tree and no cache from earlier moves.
    fn put_to(&self, entrant: &Entrant, budget: Allowance, seed: u64) -> Result<Answer> {
        let Candidate { state, role, legal, .. } = &self.candidate;
        let players = match &entrant.kind {
            Kind::Search(config) => {
                let objective = self.truth.objective;
                PlayerFactory::built_in(Config { seed: None, objective, ..config.clone() })
            }
            Kind::Random => PlayerFactory::random(),
            Kind::Human | Kind::Remote(_) => bail!("{} cannot be set a position", entrant.name),
        };
        let mut runner = Runner::new(Seat::new(self.game.clone(), *role, seed), players);
        let position = player::Position::known(state.clone(), legal.clone());
        let answer = runner.ask_in(position, &budget.start()).wait();
        let decision = answer.decision.context("the position has no legal move")?;
        let regret = self.truth.regret(decision.chosen).context("the move chosen is illegal")?;
        Ok(Answer {
            player: entrant.name.clone(),
            budget,
            chosen: self.game.show(decision.chosen),
            optimal: num_traits::Zero::is_zero(&regret),
            regret: regret.to_f64().unwrap_or(0.0) / f64::from(self.truth.objective.top()),
            value_error: self.value_error(&decision),
            solved: decision.source == Some(Source::Oracle),
            seconds: decision.work.seconds,
        })
    }

    fn value_error(&self, decision: &Decision) -> Option<f64> {
        let (claimed, truth) = match &decision.claim {
            Some(claim) if decision.source == Some(Source::Oracle) => {
                (claim.lower().to_f64()?, &self.truth)
            }
            _ => (decision.expected_goal?, self.goal_truth.as_ref()?),
        };
        Some(
            (claimed - truth.value(decision.chosen)?.to_f64()?).abs()
                / f64::from(truth.objective.top()),
        )
    }

    fn position(&self) -> Position {
        let show_all = |joint: &Vec<Move>| joint.iter().map(|&made| self.game.show(made)).collect();
        let value_of =
            |&legal: &Move| Some((self.game.show(legal), self.truth.value(legal)?.to_string()));
        Position {
            role: self.game.role_name(self.candidate.role),
            moves: self.candidate.history.iter().map(show_all).collect(),
            steps_remaining: self.candidate.steps_remaining,
            values: self.candidate.legal.iter().filter_map(value_of).collect(),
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
        for Answer { player, budget, chosen, regret, .. } in blunders {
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
