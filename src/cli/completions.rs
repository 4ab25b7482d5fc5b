//! `completions`.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:
  ggp-oracle completions bash > ~/.local/share/bash-completion/completions/ggp-oracle")]
pub struct Args {
    shell: Shell,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    Ok(std::io::stdout().write_all(script(args.shell)?.as_bytes())?)
}

fn script(shell: Shell) -> anyhow::Result<String> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut super::Cli::command(), "ggp-oracle", &mut script);
    // For Bash, clap_complete 4.6 takes the hyphen in our name for a subcommand in the labels of
    // its cases, but not in the value that it matches them with. No flag would be completed.
    Ok(String::from_utf8(script)?.replace("ggp__subcmd__oracle", "ggp__oracle"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn bash_has_a_case_for_every_command() {
        let script = super::script(super::Shell::Bash).unwrap();
        let commands = script.lines().filter_map(|line| line.trim().strip_prefix("cmd=\"ggp"));
        let labels: Vec<_> =
            commands.map(|rest| format!(" ggp{}", rest.replace('"', ")"))).collect();
        assert!(labels.len() > 10 && labels.iter().all(|label| script.contains(label)));
    }
}
