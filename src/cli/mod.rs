//! The command line: one file a command.

mod bench;
mod check;
mod common;
mod encode;
mod replay;
mod solve;
mod sqasp;
mod xssat;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::limits::Interrupted;
use common::Common;

/// A General Game Playing player: MCTS in the midgame, exact solving in the endgame.
#[derive(Parser)]
#[command(name = "ggp-oracle", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Solve(solve::Args),
    Encode(encode::Args),
    Sqasp(sqasp::Args),
    Xssat(xssat::Args),
    Check(check::Args),
    Replay(replay::Args),
    Bench(bench::Args),
}

/// Runs the `ggp-oracle` command with this process's arguments, and returns its exit status.
pub fn run_command_line() -> ExitCode {
    let Cli { command, common } = Cli::parse();
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).init();
    let result = match command {
        Command::Solve(args) => solve::run(args, &common),
        Command::Encode(args) => encode::run(args, &common),
        Command::Sqasp(args) => sqasp::run(args, &common),
        Command::Xssat(args) => xssat::run(args, &common),
        Command::Check(args) => check::run(args, &common),
        Command::Replay(args) => replay::run(args, &common),
        Command::Bench(args) => bench::run(args, &common),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            let limited = error.chain().any(|cause| cause.is::<Interrupted>());
            ExitCode::from(if limited { 3 } else { 1 })
        }
    }
}
