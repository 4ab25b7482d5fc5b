//! `solve`: the value of a position, and its best move.

use std::fmt;
use std::time::Instant;

use num_bigint::BigInt;
use num_rational::BigRational;
use serde::{Serialize, Serializer};

use super::common::Common;
use super::position::{Position, PositionArgs};
use super::solving::{Value, with_progress};
use crate::oracle::{self, Assumption, Claim, Findings, Precision, Trust, expectiminimax};
use crate::support::{Bounds, Limits};

/// Find the exact value of a position, and the best move
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle solve tictactoe-3x3-p80 --role x --all-moves
  ggp-oracle solve connect4-4x4 --role o --opponent random --objective goal
  ggp-oracle solve pig --role x --within 1e-6
  ggp-oracle solve rules.kif --role white --moves match.moves --best-move --timeout 60 --json")]
pub struct Args {
    #[command(flatten)]
    position: PositionArgs,
    /// Solve the unrolled formula, in which play that has not ended after this many steps counts as 0
    #[arg(long, value_name = "N")]
    horizon: Option<u32>,
    /// How to solve
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Give the value of each legal move too
    #[arg(long)]
    all_moves: bool,
    /// Stop once the bounds on the value are at most this far apart, in the objective's units
    #[arg(long, value_name = "E", value_parser = tolerance)]
    within: Option<BigRational>,
    /// Stop once one move is proved best, whatever the bounds on the value
    #[arg(long, conflicts_with_all = ["within", "all_moves"])]
    best_move: bool,
}

impl Args {
    fn precision(&self) -> Precision {
        match &self.within {
            Some(most) => Precision::Within(most.clone()),
            None if self.best_move => Precision::BestMove,
            None => Precision::Exact,
        }
    }
}

/// Parses a number or a fraction, without rounding it up.
fn tolerance(text: &str) -> Result<BigRational, &'static str> {
    let below = |float: f64| if float > 0.0 { float.next_down() } else { float };
    let decimal = || BigRational::from_float(below(text.parse().ok()?));
    let tolerance = text.parse().ok().or_else(decimal);
    tolerance
        .filter(|tolerance: &BigRational| *tolerance.numer() >= BigInt::ZERO)
        .ok_or("expected a number that is not negative, such as 1e-6 or 1/1000")
}

#[derive(Clone, Copy, Default, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// By way of an SQASP program and its XSSAT formula
    #[default]
    Xssat,
    /// By forward search on the game's circuit, as a cross-check
    Expectiminimax,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    value: Value,
    /// What the value says of the game itself.
    claim: Claim,
    #[serde(skip)]
    trust: Trust,
    best_move: Option<String>,
    horizon: usize,
    method: Method,
    seconds: f64,
    nodes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    moves: Option<Moves<Option<String>>>,
    /// With `--within`, the moves' values are seldom exact.
    #[serde(skip_serializing_if = "Option::is_none")]
    move_bounds: Option<Moves<Value>>,
    #[serde(skip)]
    move_values: Vec<(String, Value)>,
}

struct Moves<T>(Vec<(String, T)>);

impl<T: Serialize> Serialize for Moves<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let is_hidden = self.claim.assumes().contains(&Assumption::FullInformation);
        let is_value = self.trust.is_value || self.claim.lower() == self.claim.upper();
        let (name, best) = match (is_hidden, is_value) {
            (false, true) => ("value", "best move"),
            (false, false) => ("guaranteed", "safest move"),
            (true, true) => ("if nothing were hidden", "best move then"),
            (true, false) => ("guaranteed if nothing were hidden", "safest move then"),
        };
        writeln!(f, "{name}: {}", self.value)?;
        if !is_value {
            writeln!(f, "  (if the others see our move, and play only to lower our score)")?;
        }
        for assumption in self.claim.assumes() {
            if *assumption != Assumption::FullInformation {
                writeln!(f, "  (if {assumption})")?;
            }
        }
        self.best_move.iter().try_for_each(|name| writeln!(f, "{best}: {name}"))?;
        writeln!(f, "horizon: {}\nseconds: {:.3}", self.horizon, self.seconds)?;
        let width = self.move_values.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        self.move_values
            .iter()
            .try_for_each(|(name, value)| writeln!(f, "  {name:width$}  {value}"))
    }
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    let started = Instant::now();
    let limits = common.limits(args.position.timeout);
    let position = args.position.load(common)?;
    let (game, objective) = (&position.game, position.query.objective);
    let found = match args.method {
        Method::Xssat => by_xssat(&args, &position, common, &limits)?,
        Method::Expectiminimax => by_expectiminimax(&args, &position, &limits)?,
    };
    let trust = oracle::trust(game, position.query.opponent, &found.value, &limits);
    let shows_bounds = args.precision() != Precision::Exact;
    let value = |bounds: &Bounds| Value::new(bounds.times(&objective.scale()), shows_bounds);
    let move_values: Vec<_> = found.moves.iter().map(|(m, b)| (game.show(*m), value(b))).collect();
    let exact = move_values.iter().map(|(name, value)| (name.clone(), value.exact()));
    // Play that is cut off at a horizon may be worth more without it.
    let upper = if args.horizon.is_some() { Bounds::unknown() } else { found.value.clone() }.upper;
    common.print(&Report {
        value: value(&found.value),
        claim: trust.claim(objective, &Bounds { lower: found.value.lower, upper }),
        trust,
        best_move: found.best_move.map(|best| game.show(best)),
        horizon: found.horizon,
        method: args.method,
        seconds: started.elapsed().as_secs_f64(),
        nodes: found.nodes,
        moves: args.all_moves.then(|| Moves(exact.collect())),
        move_bounds: (args.all_moves && shows_bounds).then(|| Moves(move_values.clone())),
        move_values,
    })?;
    found.interrupted.map_or(Ok(()), |cause| Err(cause.into()))
}

fn by_xssat(
    args: &Args,
    position: &Position,
    common: &Common,
    limits: &Limits,
) -> anyhow::Result<Findings> {
    with_progress(common, limits, position.query.objective.top(), |options| {
        let ground = position.game.ground(limits)?;
        let problem = position.problem(&ground);
        Ok(match args.horizon {
            Some(steps) => {
                oracle::solve_unrolled(problem, steps as usize, args.all_moves, options)?
            }
            None => oracle::solve(problem, &args.precision(), args.all_moves, options),
        })
    })
}

fn by_expectiminimax(
    args: &Args,
    position: &Position,
    limits: &Limits,
) -> anyhow::Result<Findings> {
    let Position { game, state, query, .. } = position;
    let request = expectiminimax::Request {
        horizon: args.horizon,
        all_moves: args.all_moves,
        max_nodes: None,
    };
    let engine = game.compile(limits).unwrap_or_else(|_| game.prover_engine());
    let found = expectiminimax::solve(game, &engine, state, *query, request, limits)?;
    let bounds = |value| Bounds::exactly(value / query.objective.scale());
    Ok(Findings {
        value: bounds(found.value),
        best_move: found.best_move,
        moves: found.moves.into_iter().map(|(chosen, value)| (chosen, bounds(value))).collect(),
        horizon: found.horizon as usize,
        nodes: found.nodes,
        interrupted: None,
    })
}
