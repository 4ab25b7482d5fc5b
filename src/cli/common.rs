//! The flags that every command takes, and how results are printed.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;

use super::config::ConfigFile;
use crate::game::{CHANCE_ROLE, Game};
use crate::player::Config;
use crate::support::{Limits, printable};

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
    /// The role that is played uniformly at random [default: random]
    #[arg(long, global = true, value_name = "ROLE")]
    chance_role: Option<String>,
    /// Settings in TOML, which flags override
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[arg(skip)]
    file: ConfigFile,
}

/// Arguments that clap accepts, but that do not go together.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WrongUsage(pub String);

impl Common {
    pub(super) fn with_file(self, file: ConfigFile) -> Self {
        Self { file, ..self }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    pub fn seed(&self) -> Option<u64> {
        self.seed.or(self.file.player.seed)
    }

    /// The threads asked for, if any: each command has its own default.
    pub fn threads(&self) -> Option<NonZeroUsize> {
        self.threads.or(self.file.player.threads)
    }

    /// The limits for work that starts now.
    pub fn limits(&self, timeout: Option<Duration>) -> Limits {
        let mut limits = Limits::none();
        if let Some(megabytes) = self.memory.or(self.file.memory()) {
            limits = limits.with_memory(megabytes.get().saturating_mul(1 << 20));
        }
        timeout.map_or(limits.clone(), |time| limits.within(time))
    }

    /// A player's settings, from `file` or else from `--config`, under the flags.
    pub fn player_config(&self, file: Option<ConfigFile>) -> Config {
        let config = file.map_or_else(|| self.file.player.clone(), |file| file.player);
        Config {
            seed: self.seed.or(config.seed),
            threads: self.threads.or(config.threads),
            memory: self.memory.unwrap_or(config.memory),
            chance_role: self.chance_role.clone().unwrap_or(config.chance_role),
            ..config
        }
    }

    /// A `GAME` argument, with its chance role.
    pub fn load_game(&self, path_or_sample: &str) -> anyhow::Result<Game> {
        let chance_role = self.player_config(None).chance_role;
        let game = Game::load(path_or_sample)?.with_chance_role(&chance_role);
        if game.chance_role().is_none() && !chance_role.eq_ignore_ascii_case(CHANCE_ROLE) {
            let (game, role) = (printable(game.name()), printable(&chance_role));
            tracing::warn!("{game} has no role {role}, so none of its roles is chance");
        }
        Ok(game)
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
    // A century, so that adding it to the time of day cannot overflow.
    const LONGEST: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .map(|time| time.min(LONGEST))
        .ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".to_owned())
}
