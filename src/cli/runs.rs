//! The flags that `match`, `tournament` and `evaluate` share.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use super::common::{Common, WrongUsage, seconds};
use super::players::{self, cores, share};
use crate::arena::{
    self, Commentary, Entrant, GameEntry, JobRunner, MatchPlan, MatchSettings, Pairing, PlayerKind,
    Shard,
};
use crate::game::Game;

#[derive(clap::Args)]
#[command(next_help_heading = "Long runs")]
pub struct RunArgs {
    /// Save each result and a report in this folder; the same command resumes there
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Do only the Ith of N parts, counting from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Matches or positions to work on at once
    #[arg(long, value_name = "N", default_value = "1")]
    concurrency: NonZeroUsize,
}

#[derive(clap::Args)]
pub struct ManagerArgs {
    /// Seconds to prepare [default: twice the play clock]
    #[arg(long, value_name = "S", value_parser = seconds)]
    start_clock: Option<Duration>,
    /// Seconds for each move; whole ones if a player is a URL
    #[arg(long, value_name = "S", default_value = "1", value_parser = seconds)]
    play_clock: Duration,
    /// Give built-in players this many playouts a move, and no clock
    #[arg(long, value_name = "N")]
    playouts: Option<NonZeroU64>,
    /// Seconds after a clock ends in which an answer still counts
    #[arg(long, value_name = "S", default_value = "1", value_parser = seconds)]
    grace: Duration,
    /// Seconds that built-in players keep back from each clock, to be fair to a URL that does
    #[arg(long, value_name = "S", default_value = "0", value_parser = seconds)]
    margin: Duration,
    /// Let built-in players think on other players' time
    #[arg(long)]
    ponder: bool,
    /// Rename the symbols of the rules that are sent to URLs
    #[arg(long)]
    scramble: bool,
    /// Tell players every joint move, even where the rules have `sees`
    #[arg(long)]
    full_information: bool,
    #[command(flatten)]
    run: RunArgs,
}

impl RunArgs {
    /// The seed is fixed for a run that is saved or split, since the same command must give the
    /// same plan.
    pub fn seed(&self, common: &Common) -> u64 {
        let is_repeated = self.out.is_some() || self.shard.is_some();
        common.seed().unwrap_or_else(|| if is_repeated { 0 } else { rand::random::<u32>().into() })
    }

    /// Reads the players, and has those that are built in share this machine.
    pub fn players(
        &self,
        arguments: &[String],
        counts_playouts: bool,
        ponder: bool,
        common: &Common,
    ) -> Result<Vec<Entrant>> {
        let read = arguments.iter().map(|argument| players::read(argument, common));
        let mut players = read.collect::<Result<Vec<_>>>()?;
        let threads =
            if counts_playouts { NonZeroUsize::MIN } else { share(cores(), self.concurrency) };
        for player in &mut players {
            if let PlayerKind::Search(config) = &mut player.kind {
                config.threads.get_or_insert(threads);
                config.ponder = ponder && !counts_playouts;
                // Each player's seed comes from the run's.
                config.seed = None;
            }
        }
        arena::make_distinct(players.iter_mut().map(|player| &mut player.name));
        Ok(players)
    }

    /// Reports on all that the folder holds, which other shards may have added to.
    pub fn write_report(&self) -> Result<()> {
        if let Some(out) = &self.out {
            let report = arena::write_report(std::slice::from_ref(out), out)?;
            tracing::info!("wrote {}", report.page().display());
        }
        Ok(())
    }

    pub fn runner(&self, shows_progress: bool) -> JobRunner {
        let Self { out, shard, concurrency } = self;
        JobRunner { out: out.clone(), shard: *shard, concurrency: *concurrency, shows_progress }
    }
}

impl ManagerArgs {
    pub fn play(
        &self,
        games: &[Arc<Game>],
        players: &[String],
        pairing: Pairing,
        common: &Common,
    ) -> Result<()> {
        let players = self.run.players(players, self.playouts.is_some(), self.ponder, common)?;
        let settings = self.settings();
        let has_remote = players.iter().any(|player| matches!(player.kind, PlayerKind::Remote(_)));
        if has_remote && (settings.start_clock.fract() != 0.0 || settings.play_clock.fract() != 0.0)
        {
            bail!(WrongUsage("a player at a URL needs clocks of whole seconds".into()));
        }
        let has_human = players.iter().any(|player| matches!(player.kind, PlayerKind::Human));
        if has_human && self.run.concurrency.get() > 1 {
            bail!(WrongUsage("a human plays one match at a time: leave out --concurrency".into()));
        }
        let is_single = matches!(pairing, Pairing::Match { matches: 1, .. });
        let commentary = (is_single && !has_human && !common.is_json()).then_some(Commentary);
        let seed = self.run.seed(common);
        let plan = MatchPlan { games: GameEntry::list(games)?, players, pairing, settings, seed };
        let runner = self.run.runner(commentary.is_none() && !has_human);
        let standings = arena::play_matches(&plan, games, &runner, commentary)?;
        self.run.write_report()?;
        common.print(&standings)
    }

    fn settings(&self) -> MatchSettings {
        MatchSettings {
            start_clock: self.start_clock.unwrap_or(self.play_clock * 2).as_secs_f64(),
            play_clock: self.play_clock.as_secs_f64(),
            grace: self.grace.as_secs_f64(),
            margin: self.margin.as_secs_f64(),
            playouts: self.playouts,
            scramble: self.scramble,
            full_information: self.full_information,
        }
    }
}

pub fn load_games(arguments: &[String], common: &Common) -> Result<Vec<Arc<Game>>> {
    arguments.iter().map(|argument| common.load_game(argument).map(Arc::new)).collect()
}

/// Parses a count of matches, rounds or positions. A run lists its jobs before it starts.
pub fn count() -> clap::builder::RangedU64ValueParser<usize> {
    (1..=1_000_000).into()
}
