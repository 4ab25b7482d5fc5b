//! `evaluate`: holds the moves that players choose to their true values.

use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};

use super::common::{Common, WrongUsage, seconds};
use super::runs::{RunArgs, count, load_games};
use crate::arena::{self, EvaluationPlan, GameEntry, Judging, MoveBudget, PlayerKind, Summary};
use crate::oracle::Objective;

/// Measure how often the oracle and pure MCTS choose a best move
#[derive(clap::Args)]
#[command(after_help = "Examples:
  ggp-oracle evaluate tictactoe-3x3-p80 connect4-4x4-p80 --budget 0.01,0.1 --out accuracy
  ggp-oracle evaluate pig nannon --steps 1000 --objective goal")]
pub struct Args {
    /// Rule sheets' paths, or names of built-in samples
    #[arg(required = true, value_name = "GAME")]
    games: Vec<String>,
    /// Positions of each game
    #[arg(long, value_name = "N", default_value = "100", value_parser = count())]
    positions: usize,
    /// Take positions from the last so many steps of a match
    #[arg(long, value_name = "N", default_value = "16", value_parser = count())]
    steps: usize,
    /// Seconds for the move
    #[arg(long, value_name = "S,...", default_value = "0.01,0.1", value_delimiter = ',', value_parser = seconds)]
    budget: Vec<Duration>,
    /// Playouts for the move, in place of --budget
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    playouts: Vec<NonZeroU64>,
    /// Each is oracle, mcts, random or a configuration file
    #[arg(long, value_name = "PLAYER,...", value_delimiter = ',', default_value = "oracle,mcts")]
    players: Vec<String>,
    /// What the oracle maximises and is judged by; for mcts it is always goal [default: win]
    #[arg(long)]
    objective: Option<Objective>,
    /// Give up solving a whole game after this many nodes [default: when it is too large for --memory]
    #[arg(long, value_name = "N")]
    game_nodes: Option<u64>,
    /// In a game that is not solved whole, leave a position unjudged after this many nodes of expectiminimax
    #[arg(long, value_name = "N", default_value = "100000")]
    truth_nodes: NonZeroU64,
    /// Save each position in which a player went wrong in this folder, as a MOVES file
    #[arg(long, value_name = "DIR")]
    blunders: Option<PathBuf>,
    #[command(flatten)]
    run: RunArgs,
}

pub fn run(args: Args, common: &Common) -> Result<()> {
    let games = load_games(&args.games, common)?;
    let players = args.run.players(&args.players, !args.playouts.is_empty(), false, common)?;
    if players.iter().any(|player| matches!(player.kind, PlayerKind::Human | PlayerKind::Remote(_)))
    {
        bail!(WrongUsage("only built-in players can be set a position".into()));
    }
    let runner = args.run.runner(true);
    let saved = runner.saved_plan::<EvaluationPlan>()?;
    let plan = EvaluationPlan {
        games: GameEntry::list(&games)?,
        players,
        positions: args.positions,
        steps: args.steps,
        budgets: args.budgets(),
        objective: args.objective.unwrap_or(common.player_config(None).objective),
        truth_nodes: args.truth_nodes.get(),
        game_nodes: args.game_nodes,
        seed: args.run.seed(common),
        judging: saved.map_or(Judging::OwnObjectives, |saved| saved.judging),
    };
    args.blunders.as_deref().map(arena::make_folder).transpose()?;
    let limits = common.limits(None).with_memory(common.player_config(None).bytes());
    let trials = arena::evaluate(&plan, &games, &runner, &limits)?;
    if let Some(folder) = &args.blunders {
        let count = arena::save_blunders(&plan, &trials, folder)?;
        tracing::info!("saved {count} positions with blunders in {}", folder.display());
    }
    args.run.write_report()?;
    common.print(&Summary::of(&plan, &trials))
}

impl Args {
    /// Each once, in the order given.
    fn budgets(&self) -> Vec<MoveBudget> {
        let given: Vec<_> = match &self.playouts[..] {
            [] => self.budget.iter().map(|time| MoveBudget::Seconds(time.as_secs_f64())).collect(),
            counts => counts.iter().map(|count| MoveBudget::Playouts(count.get())).collect(),
        };
        let is_first = |&(index, budget): &(usize, &MoveBudget)| !given[..index].contains(budget);
        given.iter().enumerate().filter(is_first).map(|(_, &budget)| budget).collect()
    }
}
