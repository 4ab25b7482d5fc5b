//! The `PLAYER` arguments.

use std::num::NonZeroUsize;
use std::path::Path;

use anyhow::{Result, bail};

use super::common::{Common, WrongUsage};
use super::config::ConfigFile;
use crate::arena::{Entrant, PlayerKind};
use crate::player::Config;

pub fn read(argument: &str, common: &Common) -> Result<Entrant> {
    let kind = match argument {
        "oracle" | "mcts" => PlayerKind::Search(Config {
            oracle: argument == "oracle",
            ..common.player_config(None)
        }),
        "random" => PlayerKind::Random,
        "human" => PlayerKind::Human,
        url if url.contains("://") => PlayerKind::Remote(url.parse().map_err(WrongUsage)?),
        path if Path::new(path).exists() => {
            PlayerKind::Search(common.player_config(Some(ConfigFile::read(path.as_ref())?)))
        }
        _ => bail!(
            "{argument} is not a player: give oracle, mcts, random, human, \
             the path of a configuration file, or http://host:port"
        ),
    };
    Ok(Entrant { name: argument.to_owned(), kind })
}

/// An equal share of `total`, and at least one.
pub fn share(total: NonZeroUsize, ways: NonZeroUsize) -> NonZeroUsize {
    NonZeroUsize::new(total.get() / ways).unwrap_or(NonZeroUsize::MIN)
}

pub fn cores() -> NonZeroUsize {
    std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}
