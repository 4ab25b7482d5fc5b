//! `check`: validates a rule sheet and says what kind of game it is.

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::bail;
use serde::Serialize;

use super::common::{Common, seconds};
use super::engine::{EngineArgs, engine_name};
use crate::game::{Engine, Game, LoadError, ReasonError, Survey, Verdict};
use crate::support::Limits;

const BATCHES_SAMPLED: u64 = 16;
/// Enough for tic-tac-toe with chance, and under a second's work.
const MAX_STEPS_EXHAUSTED: usize = 500_000;

/// Validate a rule sheet, and say what kind of game it is and what the oracle can promise for it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ggp-oracle check tictactoe-3x3-p80")]
pub struct Args {
    /// A rule sheet's path, or a sample's name
    game: String,
    /// Seconds allowed for sampling play
    #[arg(long, default_value = "5", value_name = "S", value_parser = seconds)]
    seconds: Duration,
    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(Serialize)]
struct Check {
    valid: bool,
    /// The errors, if the sheet is not valid, and else the warnings.
    problems: Vec<String>,
    roles: Vec<String>,
    #[serde(flatten)]
    kind: Option<Kind>,
}

#[derive(Serialize)]
struct Kind {
    chance_role: Option<String>,
    has_percepts: bool,
    turn_taking: Verdict,
    constant_sum: Verdict,
    /// The number of reachable states, where all were visited.
    states: Option<usize>,
    /// Of the sampled playouts, if any ended.
    length: Option<Length>,
    engine: String,
    setup_seconds: f64,
    circuit: Option<CircuitSize>,
    oracle: Promise,
}

#[derive(Serialize)]
struct Length {
    playouts: usize,
    shortest: usize,
    mean: f64,
    longest: usize,
}

#[derive(Serialize)]
struct CircuitSize {
    fluents: usize,
    moves: usize,
    /// Instructions a step, in each turn phase.
    operations: Vec<usize>,
}

#[derive(Serialize)]
struct Promise {
    value: Value,
    /// Whether the properties that it rests on are proved.
    proved: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Value {
    Exact,
    LowerBound,
    /// The game is too large to ground.
    None,
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    let check = match common.load_game(&args.game) {
        Ok(game) => examine(&game, &args, common)?,
        Err(error) => match error.downcast_ref().and_then(LoadError::rules_error) {
            Some(error) => {
                Check::invalid(error.problems().iter().map(ToString::to_string).collect())
            }
            None => return Err(error),
        },
    };
    common.print(&check)?;
    if !check.valid {
        bail!("{} cannot be played: {}", args.game, check.problems[0]);
    }
    Ok(())
}

fn examine(game: &Game, args: &Args, common: &Common) -> anyhow::Result<Check> {
    let started = Instant::now();
    let engine = args.engine.build(game, common)?;
    let setup_seconds = started.elapsed().as_secs_f64();
    let roles = game.role_names();
    let mut survey = Survey::new(&engine, game.chance_role());
    let mut problems: Vec<_> = game.warnings().iter().map(ToString::to_string).collect();
    let limits = common.limits(Some(args.seconds));
    match explore(game, &engine, &mut survey, &mut problems, common.seed().unwrap_or(0), &limits) {
        Ok(()) | Err(ReasonError::Interrupted(_)) => {}
        Err(error) => return Ok(Check { roles, ..Check::invalid(vec![error.to_string()]) }),
    }
    let kind = Kind::new(game, &engine, &survey, setup_seconds);
    Ok(Check { valid: true, problems, roles, kind: Some(kind) })
}

/// Samples play, adds the flaws that show in it to `problems`, and tries to visit every state.
fn explore(
    game: &Game,
    engine: &Engine,
    survey: &mut Survey,
    problems: &mut Vec<String>,
    seed: u64,
    limits: &Limits,
) -> Result<(), ReasonError> {
    for batch in 0..BATCHES_SAMPLED {
        let first = survey.final_states.len();
        survey.sample(engine, seed.wrapping_add(batch), limits)?;
        for flaw in survey.flaws(game, engine, first, limits)? {
            if !problems.contains(&flaw) {
                problems.push(flaw);
            }
        }
    }
    if engine.is_circuit() { survey.exhaust(engine, MAX_STEPS_EXHAUSTED, limits) } else { Ok(()) }
}

impl Check {
    fn invalid(problems: Vec<String>) -> Self {
        Self { valid: false, problems, roles: Vec::new(), kind: None }
    }
}

impl Kind {
    fn new(game: &Game, engine: &Engine, survey: &Survey, setup_seconds: f64) -> Self {
        let lengths = &survey.lengths;
        let length = lengths.iter().min().zip(lengths.iter().max()).map(|(&shortest, &longest)| {
            let mean = lengths.iter().sum::<usize>() as f64 / lengths.len() as f64;
            Length { playouts: lengths.len(), shortest, mean, longest }
        });
        let circuit = engine.ground().map(|ground| CircuitSize {
            fluents: ground.fluents().len(),
            moves: ground.actions().len(),
            operations: engine.operations(),
        });
        let Verdict { holds, proved } = survey.is_minimax();
        let oracle = match circuit {
            Some(_) => {
                Promise { value: if holds { Value::Exact } else { Value::LowerBound }, proved }
            }
            None => Promise { value: Value::None, proved: false },
        };
        Self {
            chance_role: game.chance_role().map(|role| game.role_name(role)),
            has_percepts: game.has_percepts(),
            turn_taking: survey.turn_taking(),
            constant_sum: survey.constant_sum(),
            states: survey.state_count,
            length,
            engine: engine_name(engine),
            setup_seconds,
            circuit,
            oracle,
        }
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for problem in &self.problems {
            writeln!(f, "{}: {problem}", if self.valid { "warning" } else { "error" })?;
        }
        writeln!(f, "valid         {}", if self.valid { "yes" } else { "no" })?;
        let Some(kind) = &self.kind else { return Ok(()) };
        writeln!(f, "roles         {}", self.roles.join(", "))?;
        kind.fmt(f)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let basis = |proved| if proved { "proved" } else { "sampled, not proved" };
        writeln!(f, "chance        {}", self.chance_role.as_deref().unwrap_or("none"))?;
        for (name, verdict) in
            [("turn-taking ", self.turn_taking), ("constant-sum", self.constant_sum)]
        {
            writeln!(
                f,
                "{name}  {} ({})",
                if verdict.holds { "yes" } else { "no" },
                basis(verdict.proved)
            )?;
        }
        if let Some(states) = self.states {
            writeln!(f, "states        {states} (all visited)")?;
        }
        match &self.length {
            Some(Length { playouts, shortest, mean, longest }) => {
                writeln!(
                    f,
                    "length        {shortest} to {longest} steps, mean {mean:.1} (sampled: {playouts} random playouts)"
                )?;
            }
            None => writeln!(f, "length        unknown: no random playout ended")?,
        }
        writeln!(f, "engine        {}, ready in {:.2} s", self.engine, self.setup_seconds)?;
        if let Some(CircuitSize { fluents, moves, operations }) = &self.circuit {
            let (most, phases) = (operations.iter().max().unwrap_or(&0), operations.len());
            writeln!(
                f,
                "circuit       {fluents} fluents, {moves} moves, {most} instructions a step, turn phases: {phases}"
            )?;
        }
        let promise = match self.oracle.value {
            Value::Exact => "the exact value of an endgame",
            Value::LowerBound => "a lower bound, which overrides MCTS only when it is a sure win",
            Value::None => return writeln!(f, "oracle        nothing, without a circuit"),
        };
        let seen = if self.has_percepts { ", while the percepts fix the state" } else { "" };
        writeln!(f, "oracle        {promise}{seen} ({})", basis(self.oracle.proved))
    }
}
