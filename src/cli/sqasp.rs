//! `sqasp`: the value of a stochastic answer set program, or its translation to XSSAT.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Context;

use super::common::{Common, WrongUsage, seconds};
use super::xssat::solve_and_print;
use crate::sqasp::{self, Atom, Program, Source};
use crate::support::{Limits, SOLVER_BYTES, text};

use crate::xssat::sdimacs::{self, Probabilities};

/// Find the exact value of a stochastic answer set program
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle sqasp network.lp --const size=4
  ggp-oracle sqasp network.lp --to sdimacs > network.sdimacs
  gringo --output=intermediate network.lp | ggp-oracle sqasp -")]
pub struct Args {
    /// A program in clingo's syntax, or one file of aspif; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Set a constant, overriding its `#const`
    #[arg(short = 'c', long = "const", value_name = "NAME=TERM")]
    constants: Vec<String>,
    /// Print the translation instead of solving it
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    /// In the translation, write 1/3 as a fraction, which SharpSSAT cannot read
    #[arg(long, requires = "to")]
    fractions: bool,
    /// Give up after this many seconds, and print the bounds proved
    #[arg(long, value_name = "S", value_parser = seconds)]
    timeout: Option<Duration>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Sdimacs,
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    if args.to.is_some() && common.is_json() {
        return Err(WrongUsage("--to prints a formula, which has no JSON form".into()).into());
    }
    let started = Instant::now();
    let limits = common.limits(args.timeout).or_memory(SOLVER_BYTES);
    let program = {
        let sources = args.files.iter().map(|path| load(path)).collect::<Result<Vec<_>, _>>()?;
        let constant = |text| Source { name: format!("--const {text}"), text };
        sqasp::read(&sources, &Vec::from_iter(args.constants.into_iter().map(constant)), &limits)?
    };
    match args.to {
        Some(Format::Sdimacs) if args.fractions => print(program, Probabilities::Exact, &limits),
        Some(Format::Sdimacs) => print(program, Probabilities::Decimal, &limits),
        None => solve_and_print(&translate(program, &limits)?, common, &limits, started),
    }
}

fn load(path: &Path) -> Result<Source, text::ReadError> {
    Ok(match path.to_str() {
        Some("-") => {
            Source { name: "standard input".into(), text: text::read("/dev/stdin".as_ref())? }
        }
        _ => Source { name: path.display().to_string(), text: text::read(path)? },
    })
}

fn translate(program: Program, limits: &Limits) -> anyhow::Result<crate::xssat::Formula> {
    sqasp::translate(program, limits).context("while translating the program")
}

/// Comments give the variable of each named atom.
pub fn print(program: Program, style: Probabilities, limits: &Limits) -> anyhow::Result<()> {
    let atoms = (0..program.atom_count()).map(Atom::from_index);
    let comment =
        |atom: Atom| Some(format!("c {} {}\n", atom.var().index() + 1, program.name(atom)?));
    let comments: String = atoms.filter_map(comment).collect();
    let formula = translate(program, limits)?;
    limits.check_holding(formula.cnf_bytes()).context("while spelling out the clauses")?;
    let mut out = BufWriter::new(std::io::stdout().lock());
    out.write_all(comments.as_bytes())?;
    Ok(sdimacs::write(&formula, style, out)?)
}
