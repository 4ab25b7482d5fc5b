//! `xssat`: the exact value of a formula.

use std::fmt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Context;
use serde::Serialize;

use super::common::{Common, seconds};
use super::solving::{Value, with_progress};
use crate::support::{Limits, text};
use crate::xssat::{self, Formula, sdimacs};

/// Find the exact value of an XSSAT formula
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle xssat formula.sdimacs.gz --timeout 60
  ggp-oracle encode tictactoe-3x3-p80 --role x --horizon 18 --to sdimacs --fractions | ggp-oracle xssat -")]
pub struct Args {
    /// A formula in sdimacs or qdimacs, compressed with gzip or not; `-` is standard input
    file: PathBuf,
    /// Give up after this many seconds, and print the bounds proved
    #[arg(long, value_name = "S", value_parser = seconds)]
    timeout: Option<Duration>,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    value: Value,
    seconds: f64,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "value: {}\nseconds: {:.3}", self.value, self.seconds)
    }
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    let started = Instant::now();
    let limits = common.limits(args.timeout);
    let path = if args.file.as_os_str() == "-" { "/dev/stdin".into() } else { args.file };
    let formula = sdimacs::read(&text::read(&path)?).with_context(|| path.display().to_string())?;
    solve_and_print(&formula, common, &limits, started)
}

/// Prints what was proved even if the limits end the search, and then fails.
pub fn solve_and_print(
    formula: &Formula,
    common: &Common,
    limits: &Limits,
    started: Instant,
) -> anyhow::Result<()> {
    let outcome = with_progress(common, limits, 1, |options| xssat::solve(formula, options));
    let seconds = started.elapsed().as_secs_f64();
    common.print(&Report { value: Value::new(outcome.bounds, false), seconds })?;
    outcome.interrupted.map_or(Ok(()), |cause| Err(cause.into()))
}
