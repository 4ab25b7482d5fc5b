//! The command line: one file a command, and a few for what commands share.

mod bench;
mod check;
mod common;
mod completions;
mod config;
mod encode;
mod engine;
mod evaluate;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod log;
mod r#match;
mod players;
mod position;
mod replay;
mod report;
mod runs;
mod serve;
mod solve;
mod solving;
mod sqasp;
mod tournament;
mod xssat;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::support::Interrupted;
use common::{Common, WrongUsage};

/// A General Game Playing player: MCTS in the midgame, exact solving in the endgame.
#[derive(Parser)]
#[command(
    name = "ggp-oracle",
    version,
    after_help = "Example:
  ggp-oracle match tictactoe-3x3-p80 oracle mcts

Exit status: 0 done, 1 bad input or a failure, 2 wrong usage, 3 out of time or memory."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Serve(serve::Args),
    Match(r#match::Args),
    Tournament(tournament::Args),
    Evaluate(evaluate::Args),
    Report(report::Args),
    Solve(solve::Args),
    Encode(encode::Args),
    Sqasp(sqasp::Args),
    Xssat(xssat::Args),
    Check(check::Args),
    Replay(replay::Args),
    Bench(bench::Args),
    Completions(completions::Args),
}

/// Runs the `ggp-oracle` command with this process's arguments, and returns its exit status.
pub fn run_command_line() -> ExitCode {
    let Err(error) = run() else { return ExitCode::SUCCESS };
    let is_closed_pipe = |cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe;
    if error.chain().any(|cause| cause.downcast_ref().is_some_and(is_closed_pipe)) {
        // The reader, such as `head`, has all that it wants.
        return ExitCode::SUCCESS;
    }
    let _ = writeln!(io::stderr(), "error: {error:#}");
    let is_limited = error.chain().any(|cause| cause.is::<Interrupted>());
    ExitCode::from(match error.is::<WrongUsage>() {
        true => 2,
        false if is_limited => 3,
        false => 1,
    })
}

fn run() -> anyhow::Result<()> {
    let (arguments, file) = config::complete_arguments(std::env::args_os().collect())?;
    let Cli { command, common } = Cli::parse_from(arguments);
    let common = common.with_file(file);
    let _log = log::start(matches!(command, Command::Serve(_)));
    match command {
        Command::Serve(args) => serve::run(args, &common),
        Command::Match(args) => r#match::run(args, &common),
        Command::Tournament(args) => tournament::run(args, &common),
        Command::Evaluate(args) => evaluate::run(args, &common),
        Command::Report(args) => report::run(args, &common),
        Command::Solve(args) => solve::run(args, &common),
        Command::Encode(args) => encode::run(args, &common),
        Command::Sqasp(args) => sqasp::run(args, &common),
        Command::Xssat(args) => xssat::run(args, &common),
        Command::Check(args) => check::run(args, &common),
        Command::Replay(args) => replay::run(args, &common),
        Command::Bench(args) => bench::run(args, &common),
        Command::Completions(args) => completions::run(args),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    #[test]
    fn every_command_s_help_has_an_example() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands_mut() {
            let (help, name) = (command.render_long_help().to_string(), command.get_name());
            assert!(help.contains(&format!("ggp-oracle {name} ")), "{name}");
        }
    }
}
