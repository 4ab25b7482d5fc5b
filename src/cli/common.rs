//! The flags that every command takes, and how results are printed.

use std::io::Write;
use std::num::NonZeroUsize;
use std::time::Duration;

use serde::Serialize;

use crate::limits::Limits;

#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Print the result as one JSON document
    #[arg(long, global = true)]
    json: bool,
    /// Seed for every random choice
    #[arg(long, global = true, value_name = "N")]
    seed: Option<u64>,
    /// Threads to work on
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Memory to stay within, in megabytes
    #[arg(long, global = true, value_name = "MB")]
    memory: Option<NonZeroUsize>,
}

impl Common {
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// The threads asked for, if any: each command has its own default.
    pub fn threads(&self) -> Option<NonZeroUsize> {
        self.threads
    }

    /// The limits for work that starts now.
    pub fn limits(&self, timeout: Option<Duration>) -> Limits {
        let mut limits = Limits::none();
        if let Some(megabytes) = self.memory {
            limits = limits.with_memory(megabytes.get().saturating_mul(1 << 20));
        }
        timeout.map_or(limits.clone(), |time| limits.within(time))
    }

    /// Prints a command's result to standard output, as JSON or as text.
    pub fn print(&self, result: &(impl Serialize + std::fmt::Display)) -> anyhow::Result<()> {
        let mut out = std::io::stdout().lock();
        if self.json {
            writeln!(out, "{}", serde_json::to_string_pretty(result)?)?;
        } else {
            writeln!(out, "{}", result.to_string().trim_end())?;
        }
        Ok(())
    }
}

/// Parses a flag's value as seconds, which may have a fraction.
pub fn seconds(text: &str) -> Result<Duration, String> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".to_owned())
}
