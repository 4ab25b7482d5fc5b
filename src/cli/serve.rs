//! `serve`.

use std::net::IpAddr;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use ipnet::IpNet;
use serde::Serialize;

use super::common::{Common, WrongUsage, seconds};
use super::players::{self, cores, share};
use crate::arena::{PlayerKind, Record, make_folder};
use crate::player::{Config, PlayerFactory};
use crate::protocol::{Server, Settings, Transcript, check_name, termination};
use crate::support::sys::keep_little_freed_memory;

/// Be a player for a game manager
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle serve
  ggp-oracle serve --host 0.0.0.0 --allow 192.0.2.0/24 --margin 1.5 --out records")]
pub struct Args {
    /// The address to listen on; 0.0.0.0 lets other machines in
    #[arg(long, default_value = "127.0.0.1")]
    host: String,
    /// The port to listen on; 0 takes any that is free
    #[arg(long, default_value_t = 9147)]
    port: u16,
    /// oracle, mcts, random, or a configuration file [default: as --config says, or oracle]
    #[arg(long)]
    player: Option<String>,
    /// The name to give managers
    #[arg(long, default_value = "ggp-oracle", value_parser = check_name)]
    name: String,
    /// Answer only these addresses or networks
    #[arg(long, value_name = "CIDR,...", value_delimiter = ',', value_parser = network)]
    allow: Vec<IpNet>,
    /// Seconds kept back from each clock, and never more than half of it
    #[arg(long, value_name = "S", default_value = "0.5", value_parser = seconds)]
    margin: Duration,
    /// Matches to play at once, which share the threads and the memory
    #[arg(long, value_name = "N", default_value = "1")]
    max_matches: NonZeroUsize,
    /// End a match whose manager is silent for this many seconds beyond the clock
    #[arg(long, value_name = "S", default_value = "600", value_parser = seconds)]
    expire: Duration,
    /// Save each match's record in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Listening {
    url: String,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    keep_little_freed_memory();
    let server = Server::with_settings((args.host.as_str(), args.port), settings(&args, common)?)
        .with_context(|| format!("cannot listen on {}:{}", args.host, args.port))?;
    let listening = Listening { url: format!("http://{}", server.address()) };
    // The signals are caught before the URL is printed, so whoever reads it can stop the server.
    Ok(server.run_until(|| termination().inspect(|_| drop(common.print(&listening))))?)
}

fn settings(args: &Args, common: &Common) -> Result<Settings> {
    let player = args.player.as_deref().map(|player| players::read(player, common)).transpose()?;
    let config = common.player_config(None);
    let (players, config) = match player
        .map_or(PlayerKind::Search(config.clone()), |player| player.kind)
    {
        PlayerKind::Search(config) => (built_in(config.clone(), args.max_matches), config),
        PlayerKind::Random => (PlayerFactory::random(), config),
        PlayerKind::Human | PlayerKind::Remote(_) => {
            bail!(WrongUsage("only oracle, mcts, random or a configuration can be served".into()))
        }
    };
    let out = args.out.clone();
    if let Some(Err(error)) = out.as_deref().map(make_folder) {
        tracing::warn!("records will be lost: {error:#}");
    }
    Ok(Settings {
        name: args.name.clone(),
        players,
        chance_role: config.chance_role,
        seed: config.seed,
        allowed: args.allow.clone(),
        margin: args.margin,
        max_matches: args.max_matches,
        expiry: args.expire,
        on_end: Box::new(move |transcript| out.iter().for_each(|out| keep(&transcript, out))),
    })
}

/// Players that each take an equal share of the threads and the memory.
fn built_in(config: Config, matches: NonZeroUsize) -> PlayerFactory {
    let threads = Some(share(config.threads.unwrap_or_else(cores), matches));
    let config = Config { threads, memory: share(config.memory, matches), ..config };
    PlayerFactory::built_in(config.one_of(matches.get()))
}

fn keep(transcript: &Transcript, folder: &Path) {
    match Record::of(transcript).and_then(|record| record.save_in(folder)) {
        Ok(path) => tracing::info!("saved {}", path.display()),
        Err(error) => tracing::warn!("the record of a match is lost: {error:#}"),
    }
}

fn network(text: &str) -> Result<IpNet, &'static str> {
    let single = || text.parse::<IpAddr>().map(IpNet::from);
    text.parse()
        .or_else(|_| single())
        .map_err(|_| "expected an address, or a network such as 192.0.2.0/24")
}

impl std::fmt::Display for Listening {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "listening on {}", self.url)
    }
}
