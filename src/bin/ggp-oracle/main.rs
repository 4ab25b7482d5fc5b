//! The `ggp-oracle` command.

mod allocator;

#[global_allocator]
static ALLOCATOR: allocator::HugePages = allocator::HugePages;

fn main() -> std::process::ExitCode {
    ggp_oracle::run_command_line()
}
