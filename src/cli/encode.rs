//! `encode`: a position's SQASP program, or its XSSAT formula.

use std::io::{BufWriter, Write};

use super::common::{Common, WrongUsage};
use super::position::PositionArgs;
use super::solve::Method;
use crate::support::SOLVER_BYTES;
use crate::xssat::sdimacs::Probabilities;

/// Print the SQASP program or the XSSAT formula of a position
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle encode tictactoe-3x3-p80 --role x --horizon 18 --to sqasp > game.lp
  ggp-oracle encode connect3-4x4 --role o --opponent random --horizon 16 --to sdimacs")]
pub struct Args {
    #[command(flatten)]
    position: PositionArgs,
    /// Play that has not ended after this many steps counts as 0
    #[arg(long, value_name = "N")]
    horizon: u32,
    /// What to print
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// In sdimacs, write 1/3 as a fraction, which is exact but which SharpSSAT cannot read
    #[arg(long)]
    fractions: bool,
    // These two change no encoding. They are taken so that any flags of `solve` can be passed on.
    #[arg(long = "method", value_enum, hide = true)]
    _method: Option<Method>,
    #[arg(long = "all-moves", hide = true)]
    _all_moves: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A ground program in clingo's syntax
    Sqasp,
    /// A formula, with comments that name its variables
    Sdimacs,
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    if common.is_json() {
        return Err(WrongUsage("a program or a formula has no JSON form".into()).into());
    }
    let limits = common.limits(args.position.timeout).or_memory(SOLVER_BYTES);
    let position = args.position.load(common)?;
    let ground = position.game.ground(&limits)?;
    let program = position.problem(&ground).program(args.horizon as usize, &limits)?;
    match args.to {
        Format::Sqasp => {
            let mut out = BufWriter::new(std::io::stdout().lock());
            write!(out, "{program}")?;
            Ok(out.flush()?)
        }
        Format::Sdimacs if args.fractions => {
            super::sqasp::print(program, Probabilities::Exact, &limits)
        }
        Format::Sdimacs => super::sqasp::print(program, Probabilities::Decimal, &limits),
    }
}
