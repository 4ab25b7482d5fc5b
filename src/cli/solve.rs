//! `solve`: the exact value of a position.

use std::fmt;
use std::time::Instant;

use serde::{Serialize, Serializer};

use super::common::Common;
use super::position::{Position, PositionArgs};
use super::solving::{Value, with_progress};
use crate::oracle::{self, Solution, expectiminimax};
use crate::support::Limits;
use crate::xssat::Bounds;

/// Find the exact value of a position, and the best move
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle solve tictactoe-3x3-p80 --role x --all-moves
  ggp-oracle solve connect4-4x4 --role o --opponent random --objective goal
  ggp-oracle solve rules.kif --role white --moves match.moves --timeout 60 --json")]
pub struct Args {
    #[command(flatten)]
    position: PositionArgs,
    /// Play that has not ended after this many steps counts as 0 [default: find and prove one]
    #[arg(long, value_name = "N")]
    horizon: Option<u32>,
    /// How to solve
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Give the value of each legal move too
    #[arg(long)]
    all_moves: bool,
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
    best_move: Option<String>,
    horizon: usize,
    method: Method,
    seconds: f64,
    nodes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    moves: Option<Moves>,
}

struct Moves(Vec<(String, Value)>);

impl Serialize for Moves {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value.exact())))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "value: {}", self.value)?;
        self.best_move.iter().try_for_each(|best| writeln!(f, "best move: {best}"))?;
        writeln!(f, "horizon: {}\nseconds: {:.3}", self.horizon, self.seconds)?;
        let moves = self.moves.as_ref().map_or(&[][..], |moves| &moves.0);
        let width = moves.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        moves.iter().try_for_each(|(name, value)| writeln!(f, "  {name:width$}  {value}"))
    }
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    let started = Instant::now();
    let limits = common.limits(args.position.timeout);
    let position = args.position.load(common)?;
    let solution = match args.method {
        Method::Xssat => by_xssat(&args, &position, common, &limits)?,
        Method::Expectiminimax => by_expectiminimax(&args, &position, &limits)?,
    };
    let scale = position.query.objective.scale();
    let value = |b: Bounds| Value::new(Bounds { lower: b.lower * &scale, upper: b.upper * &scale });
    let moves =
        solution.moves.into_iter().map(|(m, bounds)| (position.game.show(m), value(bounds)));
    common.print(&Report {
        value: value(solution.value),
        best_move: solution.best_move.map(|best| position.game.show(best)),
        horizon: solution.horizon,
        method: args.method,
        seconds: started.elapsed().as_secs_f64(),
        nodes: solution.nodes,
        moves: args.all_moves.then(|| Moves(moves.collect())),
    })?;
    solution.interrupted.map_or(Ok(()), |cause| Err(cause.into()))
}

fn by_xssat(
    args: &Args,
    position: &Position,
    common: &Common,
    limits: &Limits,
) -> anyhow::Result<Solution> {
    let horizon = args.horizon.map(|steps| steps as usize);
    with_progress(common, limits, |options| {
        let ground = position.game.ground(limits)?;
        Ok(oracle::solve(position.problem(&ground), horizon, args.all_moves, options)?)
    })
}

fn by_expectiminimax(
    args: &Args,
    position: &Position,
    limits: &Limits,
) -> anyhow::Result<Solution> {
    let Position { game, state, query, .. } = position;
    let request = expectiminimax::Request {
        horizon: args.horizon,
        all_moves: args.all_moves,
        max_nodes: None,
    };
    let engine = game.compile(limits).unwrap_or_else(|_| game.prover_engine());
    let found = expectiminimax::solve(game, &engine, state, *query, request, limits)?;
    let bounds = |value| Bounds::exactly(value / query.objective.scale());
    Ok(Solution {
        value: bounds(found.value),
        best_move: found.best_move,
        moves: found.moves.into_iter().map(|(chosen, value)| (chosen, bounds(value))).collect(),
        horizon: found.horizon as usize,
        nodes: found.nodes,
        interrupted: None,
    })
}
