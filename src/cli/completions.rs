//! `completions`.

use std::io::Write;

use clap::CommandFactory;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:
  ggp-oracle completions bash > ~/.local/share/bash-completion/completions/ggp-oracle")]
pub struct Args {
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    // The generator panics if it cannot write, as when a pipe is closed.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "ggp-oracle", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}
