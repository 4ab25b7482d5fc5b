//! `check`: validates a rule sheet and says what kind of game it is.

use std::fmt;
use std::time::{Duration, Instant};

use anyhow::bail;
use serde::Serialize;

use super::common::{Common, seconds};
use super::engine::{EngineArgs, engine_name};
use crate::game::{Engine, Evidence, Game, Kind, LoadError, ReasonError, Survey};

/// Validate a rule sheet, and say what kind of game it is and what the oracle can promise for it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ggp-oracle check tictactoe-3x3-p80")]
pub struct Args {
    /// A rule sheet's path, or a sample's name
    game: String,
    /// Seconds allowed for sampling play and for proofs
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
    description: Option<Description>,
}

#[derive(Serialize)]
struct Description {
    chance_role: Option<String>,
    has_percepts: bool,
    may_hide_information: bool,
    turn_taking: Finding,
    constant_sum: Finding,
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
struct Finding {
    /// Whether it held in every state that was looked at.
    holds: bool,
    proved: bool,
    #[serde(skip)]
    evidence: Evidence,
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
    value: OracleValue,
    /// Whether the properties that it rests on are proved.
    proved: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum OracleValue {
    Exact,
    LowerBound,
    /// The value that the game would have if nothing were hidden.
    FullInformation,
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
    let mut problems: Vec<_> = game.warnings().iter().map(ToString::to_string).collect();
    // The first two parts get only a share of the time, so that a slow prover comes to the third.
    let limits = common.limits(Some(args.seconds));
    let kind = game.kind(&engine, &limits.share(0.5));
    let mut survey = Survey::new(&engine, game.chance_role());
    let sampled = survey.sample(common.seed().unwrap_or(0), &limits.share(0.75));
    let flaws_found = survey.find_flaws(&mut problems, &limits);
    let visited = if engine.is_circuit() { survey.visit_all_states(&limits) } else { Ok(()) };
    let mut errors = [sampled, flaws_found, visited].into_iter().filter_map(Result::err);
    if let Some(error) = errors.find(|error| !matches!(error, ReasonError::Interrupted(_))) {
        return Ok(Check { roles, ..Check::invalid(vec![error.to_string()]) });
    }
    let description = Description::new(game, &engine, kind, &survey, setup_seconds);
    Ok(Check { valid: true, problems, roles, description: Some(description) })
}

impl From<Evidence> for Finding {
    fn from(evidence: Evidence) -> Self {
        let proved = matches!(evidence, Evidence::Proved | Evidence::Refuted);
        Self { holds: evidence != Evidence::Refuted, proved, evidence }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.evidence {
            Evidence::Proved => "yes (proved)",
            Evidence::Sampled => "yes (sampled, not proved)",
            Evidence::Unknown => "unknown: no random playout ended",
            Evidence::Refuted => "no (proved)",
        })
    }
}

impl Check {
    fn invalid(problems: Vec<String>) -> Self {
        Self { valid: false, problems, roles: Vec::new(), description: None }
    }
}

impl Description {
    fn new(game: &Game, engine: &Engine, kind: Kind, survey: &Survey, setup_seconds: f64) -> Self {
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
        let Finding { holds, proved, .. } = kind.minimax().into();
        let oracle = match circuit {
            None => Promise { value: OracleValue::None, proved: false },
            _ if kind.may_hide_information => {
                Promise { value: OracleValue::FullInformation, proved }
            }
            _ if holds => Promise { value: OracleValue::Exact, proved },
            _ => Promise { value: OracleValue::LowerBound, proved },
        };
        Self {
            chance_role: game.chance_role().map(|role| game.role_name(role)),
            has_percepts: game.has_percepts(),
            may_hide_information: kind.may_hide_information,
            turn_taking: kind.turn_taking.into(),
            constant_sum: kind.constant_sum.into(),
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
        let Some(description) = &self.description else { return Ok(()) };
        writeln!(f, "roles         {}", self.roles.join(", "))?;
        description.fmt(f)
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "chance        {}", self.chance_role.as_deref().unwrap_or("none"))?;
        writeln!(f, "turn-taking   {}", self.turn_taking)?;
        writeln!(f, "constant-sum  {}", self.constant_sum)?;
        match (self.has_percepts, self.may_hide_information) {
            (false, _) => {}
            (true, false) => {
                writeln!(f, "hidden        nothing: the percepts tell every move (proved)")?
            }
            (true, true) => writeln!(
                f,
                "hidden        moves may be: the percepts are not proved to tell them all"
            )?,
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
            OracleValue::Exact => "the exact value of an endgame",
            OracleValue::LowerBound => {
                "a lower bound, which overrides MCTS only when it is a sure win"
            }
            OracleValue::FullInformation => {
                return writeln!(
                    f,
                    "oracle        only the value with nothing hidden, which is not this game's"
                );
            }
            OracleValue::None => return writeln!(f, "oracle        nothing, without a circuit"),
        };
        let basis = if self.oracle.proved { "proved" } else { "sampled, not proved" };
        writeln!(f, "oracle        {promise} ({basis})")
    }
}
