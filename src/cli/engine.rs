//! The `--engine` flag of the commands that run a game's rules.

use std::str::FromStr;
use std::time::Duration;

use anyhow::Context;

use super::common::{Common, seconds};
use crate::circuit::Backend;
use crate::game::{Engine, Game};

#[derive(Clone, Copy)]
enum EngineChoice {
    Auto,
    Prover,
    Circuit(Backend),
}

impl FromStr for EngineChoice {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "auto" => Ok(Self::Auto),
            "prover" => Ok(Self::Prover),
            "circuit" => Ok(Self::Circuit(Backend::fastest())),
            _ => name
                .parse()
                .map(Self::Circuit)
                .map_err(|have| format!("besides auto, prover and circuit, {have}")),
        }
    }
}

#[derive(clap::Args)]
pub struct EngineArgs {
    /// auto (the circuit if it can be built, else the prover), prover, circuit, native, tape, or one
    /// back end: native-avx512, native-avx2, tape-avx512, tape-avx2, tape-portable
    #[arg(long, default_value = "auto", value_name = "ENGINE")]
    engine: EngineChoice,
    /// Seconds allowed for building the circuit
    #[arg(long, default_value = "20", value_name = "S", value_parser = seconds)]
    setup_timeout: Duration,
}

impl EngineArgs {
    pub fn build(&self, game: &Game, common: &Common) -> anyhow::Result<Engine> {
        let limits = common.limits(Some(self.setup_timeout));
        match self.engine {
            EngineChoice::Prover => Ok(game.prover_engine()),
            EngineChoice::Circuit(backend) => {
                game.compile_for(backend, &limits).context("there is no circuit")
            }
            EngineChoice::Auto => Ok(game.compile(&limits).unwrap_or_else(|error| {
                tracing::warn!("using the prover: {:#}", anyhow::Error::new(error));
                game.prover_engine()
            })),
        }
    }
}

/// The name by which `--engine` asks for this one.
pub fn engine_name(engine: &Engine) -> String {
    engine.backend().map_or("prover".to_owned(), |backend| backend.to_string())
}
