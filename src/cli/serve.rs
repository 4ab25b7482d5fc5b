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
use crate::arena::{Kind, Record, make_folder};
use crate::player::Config;
use crate::protocol::{Lobby, Server, Settings, Strategy, Transcript, termination};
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
    #[arg(long, default_value = "ggp-oracle", value_parser = one_word)]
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
    let lobby = Lobby::new(settings(&args, common)?);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let served = runtime.block_on(async {
        let stop = termination()?;
        let server = Server::bind(&args.host, args.port, args.allow, lobby).await;
        let server =
            server.with_context(|| format!("cannot listen on {}:{}", args.host, args.port))?;
        // A server has no need of a standard output.
        let _ = common.print(&Listening { url: format!("http://{}", server.address()?) });
        server.run(async { _ = stop.await }).await;
        Ok(())
    });
    // A match may be deep in a proof that nobody is waiting for.
    runtime.shutdown_background();
    served
}

fn settings(args: &Args, common: &Common) -> Result<Settings> {
    let player = args.player.as_deref().map(|player| players::read(player, common)).transpose()?;
    let (strategy, config) = match player.map(|player| player.kind) {
        None => (Strategy::Search, common.player_config(None)),
        Some(Kind::Search(config)) => (Strategy::Search, config),
        Some(Kind::Random) => (Strategy::Random, common.player_config(None)),
        Some(Kind::Human | Kind::Remote(_)) => {
            bail!(WrongUsage("only oracle, mcts, random or a configuration can be served".into()))
        }
    };
    let threads = Some(share(config.threads.unwrap_or_else(cores), args.max_matches));
    let out = args.out.clone();
    if let Some(Err(error)) = out.as_deref().map(make_folder) {
        tracing::warn!("records will be lost: {error:#}");
    }
    Ok(Settings {
        name: args.name.clone(),
        strategy,
        config: Config { threads, memory: share(config.memory, args.max_matches), ..config },
        margin: args.margin,
        max_matches: args.max_matches,
        expiry: args.expire,
        on_end: Box::new(move |transcript| out.iter().for_each(|out| keep(&transcript, out))),
    })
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

fn one_word(text: &str) -> Result<String, &'static str> {
    let is_word =
        !text.is_empty() && text.bytes().all(|c| c.is_ascii_graphic() && !b"();\"".contains(&c));
    is_word.then(|| text.to_owned()).ok_or("expected one ASCII word, without ( ) ; or \"")
}

impl std::fmt::Display for Listening {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "listening on {}", self.url)
    }
}
