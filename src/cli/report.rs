//! `report`: writes up saved runs and records.

use std::path::PathBuf;

use super::common::Common;
use crate::arena::write_report;

/// Write saved results up as one HTML page, merging shards
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle report pig-run
  ggp-oracle report from-laptop from-cluster --out merged")]
pub struct Args {
    /// The --out of a match, tournament, evaluation or server, or a folder of runs
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write report.html and the tables [default: the first DIR]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: Args, common: &Common) -> anyhow::Result<()> {
    common.print(&write_report(&args.folders, args.out.as_ref().unwrap_or(&args.folders[0]))?)
}
