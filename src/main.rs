//! The `ggp-oracle` command.

fn main() -> std::process::ExitCode {
    ggp_oracle::run_command_line()
}
