//! An evaluation's summary as text: its tables, and the caveats that go with them.

use std::fmt;

use super::summary::{Gain, PlayerAccuracy, Summary};
use crate::arena::statistics::Estimate;
use crate::arena::table::TextTable;
use crate::oracle::Objective;

impl Summary {
    /// Says how many positions could not be judged.
    pub fn coverage(&self) -> String {
        let judged: usize =
            self.sampling.iter().map(|game| game.positions + game.all_moves_equal).sum();
        let (unjudged, drawn) = (self.unjudged, self.unjudged + judged);
        match unjudged {
            0 => format!("All {drawn} positions drawn could be judged."),
            _ => format!(
                "{unjudged} of the {drawn} positions drawn could not be judged and are left out, \
                 so the figures lean towards easier positions."
            ),
        }
    }

    /// A caveat, if the players are not all judged by one objective.
    pub fn objectives_note(&self) -> Option<&'static str> {
        self.overall.iter().any(|row| row.objective != self.overall[0].objective).then_some(
            "Each player is judged by the objective that it pursues, and these differ. With \
             --objective goal, all pursue the same one.",
        )
    }

    pub fn results_table(&self) -> TextTable {
        let titles = [
            "game",
            "budget",
            "player",
            "judged by",
            "positions",
            "optimal %",
            "mean regret %",
            "worst %",
            "value error %",
            "solved %",
            "ms",
        ];
        let mut table = TextTable::new(4, titles);
        let overall = self.overall.iter().filter(|_| self.sampling.len() > 1);
        for PlayerAccuracy { game, player, budget, accuracy, objective } in
            self.results.iter().chain(overall)
        {
            let scaled = |figure: Option<f64>, scale: f64| {
                figure.map_or("-".into(), |figure| format!("{:.1}", figure * scale))
            };
            table.push([
                game.clone(),
                budget.to_string(),
                player.clone(),
                if *objective == Objective::Win { "win" } else { "goal" }.to_owned(),
                accuracy.positions.to_string(),
                percent(accuracy.optimal(), 1),
                percent(accuracy.regret(), 2),
                scaled(accuracy.worst_regret, 100.0),
                scaled(accuracy.value_error, 100.0),
                scaled(accuracy.solved_rate, 100.0),
                scaled(accuracy.seconds, 1000.0),
            ]);
        }
        table
    }

    pub fn gains_table(&self) -> Option<TextTable> {
        let Gain { player, over, .. } = self.gains.first()?;
        let titles = [
            &format!("{player} over {over}"),
            "budget",
            "more optimal, points",
            "less regret, points",
        ];
        let mut table = TextTable::new(2, titles);
        for Gain { game, budget, optimal_rate, regret_saved, .. } in &self.gains {
            let figures = [percent(Some(*optimal_rate), 1), percent(Some(*regret_saved), 2)];
            table.push([game.clone(), budget.to_string()].into_iter().chain(figures));
        }
        Some(table)
    }

    pub fn sampling_table(&self) -> TextTable {
        let mut table = TextTable::new(
            1,
            ["positions drawn", "used", "all moves equal", "not judged", "not found"],
        );
        for game in &self.sampling {
            let counts = [game.positions, game.all_moves_equal, game.truth_unknown, game.not_found];
            table
                .push([game.game.clone()].into_iter().chain(counts.map(|count| count.to_string())));
        }
        table
    }
}

fn percent(estimate: Option<Estimate>, digits: usize) -> String {
    estimate
        .map_or("-".into(), |estimate| format!("{:.digits$}", estimate.map(|share| share * 100.0)))
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Seed {}; 95% intervals in brackets", self.sampling_seed)?;
        self.objectives_note().map_or(Ok(()), |note| writeln!(f, "{note}"))?;
        writeln!(f, "{}\n", self.coverage())?;
        writeln!(f, "{}", self.results_table())?;
        self.gains_table().map_or(Ok(()), |gains| writeln!(f, "{gains}"))?;
        write!(f, "{}", self.sampling_table())
    }
}
