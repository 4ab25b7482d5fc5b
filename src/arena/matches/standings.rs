//! From the records of a run to scores, Elo, the cross table and the result of the SPRT.
//!
//! Against each opponent in a match, a player scores 1 for the higher goal and a half for an
//! equal one. Intervals count each group of matches as one sample.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use super::plan::{Fixture, MatchPlan};
use crate::arena::entrant::GameEntry;
use crate::arena::record::Record;
use crate::arena::statistics::{self, Estimate, SprtResult};
use crate::arena::table::TextTable;
use crate::player::Source;
use crate::protocol::View;

/// Collects a run's records, in any order, until the standings are asked for.
pub struct Scoreboard<'a> {
    plan: &'a MatchPlan,
    fixtures: Vec<Fixture>,
    outcomes: BTreeMap<usize, MatchSummary>,
    /// The first player's score in each group that the test has read. It reads in the plan's
    /// order, so that it ends at the same match however the run was split up.
    tested: Vec<f64>,
}

#[derive(Serialize)]
pub struct Standings {
    pub players: Vec<Standing>,
    /// The score of the row's player against the column's.
    pub cross_table: Vec<Vec<Option<f64>>>,
    pub games: Vec<GameStanding>,
    pub sprt: Option<SprtResult>,
    pub seed: u64,
    pub matches: Vec<MatchSummary>,
}

/// Figures are null where there is nothing to take them from, and Elo also where it is infinite.
#[derive(Serialize)]
pub struct Standing {
    pub name: String,
    pub mean_goal: Option<f64>,
    pub mean_goal_interval: Option<[f64; 2]>,
    pub score: Option<f64>,
    pub score_interval: Option<[f64; 2]>,
    pub elo: Option<f64>,
    pub elo_interval: Option<[f64; 2]>,
    pub wins: usize,
    pub draws: usize,
    pub losses: usize,
    pub timeouts: usize,
    pub illegal_moves: usize,
    pub connection_errors: usize,
}

#[derive(Serialize)]
pub struct GameStanding {
    pub name: String,
    /// Each player's mean goal in this game.
    pub mean_goals: Vec<Option<f64>>,
}

/// One match. Each inner list has an entry for each role, the chance role included.
#[derive(Serialize)]
pub struct MatchSummary {
    pub number: usize,
    pub game: String,
    pub seats: Vec<String>,
    pub moves: Vec<Vec<String>>,
    pub goals: Vec<u8>,
    /// The step, from 1, of the role's first move by the oracle.
    pub oracle_from: Vec<Option<usize>>,
    #[serde(skip)]
    errors: Vec<Vec<String>>,
}

/// One player's results, by their group of matches.
#[derive(Default)]
struct Samples(BTreeMap<usize, Vec<f64>>);

/// A player in one seat of one match.
struct Appearance<'a> {
    fixture: &'a Fixture,
    outcome: &'a MatchSummary,
    role: usize,
}

impl<'a> Scoreboard<'a> {
    pub fn new(plan: &'a MatchPlan) -> Self {
        Self { plan, fixtures: plan.fixtures(), outcomes: BTreeMap::new(), tested: Vec::new() }
    }

    pub fn add(&mut self, job: usize, record: &Record) {
        let fixture = &self.fixtures[job];
        if record.goal_values.len() != fixture.seats.len() {
            return tracing::warn!("match {} has no goal for some role, and is left out", job + 1);
        }
        self.outcomes
            .insert(job, MatchSummary::of(fixture, &self.plan.games[fixture.game].name, record));
        let size = self.plan.players.len();
        while self.plan.sprt().is_some() && !self.is_decided() {
            let group = self.tested.len() * size..(self.tested.len() + 1) * size;
            if self.outcomes.range(group.clone()).count() < size {
                break;
            }
            let scores =
                self.appearances(0, group).flat_map(|seat| seat.scores().collect::<Vec<_>>());
            let scores: Vec<_> = scores.map(|(_, score)| score).collect();
            self.tested.push(statistics::mean(&scores).unwrap_or(0.5));
        }
    }

    pub fn is_decided(&self) -> bool {
        self.sprt_result().is_some_and(|sprt_result| sprt_result.accepted.is_some())
    }

    pub fn standings(mut self) -> Standings {
        if self.is_decided() {
            self.outcomes.split_off(&(self.tested.len() * self.plan.players.len()));
        }
        let players = || 0..self.plan.players.len();
        let in_game = |(game, entry): (usize, &GameEntry)| GameStanding {
            name: entry.name.clone(),
            mean_goals: players().map(|player| self.mean_goal(player, game)).collect(),
        };
        Standings {
            players: players().map(|player| self.standing(player)).collect(),
            cross_table: players()
                .map(|player| players().map(|other| self.score_against(player, other)).collect())
                .collect(),
            games: self.plan.games.iter().enumerate().map(in_game).collect(),
            sprt: self.sprt_result(),
            seed: self.plan.seed,
            matches: self.outcomes.into_values().collect(),
        }
    }

    fn sprt_result(&self) -> Option<SprtResult> {
        self.plan.sprt().map(|test| test.result_of(&self.tested))
    }

    fn appearances(
        &self,
        player: usize,
        jobs: impl std::ops::RangeBounds<usize>,
    ) -> impl Iterator<Item = Appearance<'_>> {
        self.outcomes.range(jobs).flat_map(move |(&job, outcome)| {
            let fixture = &self.fixtures[job];
            let roles =
                (0..fixture.seats.len()).filter(move |&role| fixture.seats[role] == Some(player));
            roles.map(move |role| Appearance { fixture, outcome, role })
        })
    }

    fn mean_goal(&self, player: usize, game: usize) -> Option<f64> {
        let seats = self.appearances(player, ..).filter(|seat| seat.fixture.game == game);
        statistics::mean(&seats.map(|seat| seat.goal()).collect::<Vec<_>>())
    }

    fn score_against(&self, player: usize, opponent: usize) -> Option<f64> {
        let mut scores = Vec::new();
        for seat in self.appearances(player, ..) {
            scores.extend(
                seat.scores().filter(|&(other, _)| other == opponent).map(|(_, score)| score),
            );
        }
        statistics::mean(&scores)
    }

    fn standing(&self, player: usize) -> Standing {
        let (mut goals, mut scores, mut errors) =
            (Samples::default(), Samples::default(), Vec::new());
        for seat in self.appearances(player, ..) {
            goals.add(seat.fixture, [seat.goal()]);
            scores.add(seat.fixture, seat.scores().map(|(_, score)| score));
            errors.extend(seat.outcome.errors.iter().filter_map(|codes| codes.get(seat.role)));
        }
        let (goal, score) = (goals.estimate(100.0), scores.estimate(1.0));
        let elo = score.map(|score| score.map(statistics::elo));
        let count_scores = |value: f64| scores.all().filter(|&score| score == value).count();
        let count_errors =
            |code: &str| errors.iter().filter(|error| error.starts_with(code)).count();
        Standing {
            name: self.plan.players[player].name.clone(),
            mean_goal: goal.map(|goal| goal.mean),
            mean_goal_interval: goal.map(Estimate::interval),
            score: score.map(|score| score.mean),
            score_interval: score.map(Estimate::interval),
            elo: elo.map(|elo| elo.mean),
            elo_interval: elo.map(Estimate::interval),
            wins: count_scores(1.0),
            draws: count_scores(0.5),
            losses: count_scores(0.0),
            timeouts: count_errors("TO"),
            illegal_moves: count_errors("IL"),
            connection_errors: count_errors("CE"),
        }
    }
}

impl MatchSummary {
    fn of(fixture: &Fixture, game: &str, record: &Record) -> Self {
        let oracle_from = |role: usize| {
            let is_oracle = |views: &Vec<Option<View>>| matches!(views.get(role), Some(Some(view)) if view.source == Source::Oracle);
            record.views.iter().position(is_oracle).map(|step| step + 1)
        };
        let lower_case =
            |joint: &Vec<String>| joint.iter().map(|made| made.to_lowercase()).collect();
        Self {
            number: fixture.index + 1,
            game: game.to_owned(),
            seats: record.player_names_from_host.clone(),
            moves: record.moves.iter().map(lower_case).collect(),
            goals: record.goal_values.clone(),
            oracle_from: (0..fixture.seats.len()).map(oracle_from).collect(),
            errors: record.errors.clone(),
        }
    }
}

impl Appearance<'_> {
    fn goal(&self) -> f64 {
        self.outcome.goals[self.role].into()
    }

    /// Each opponent, with the score against it.
    fn scores(&self) -> impl Iterator<Item = (usize, f64)> {
        let (seats, own_goal) = (&self.fixture.seats, self.outcome.goals[self.role]);
        seats.iter().zip(&self.outcome.goals).filter_map(move |(&seat, goal)| {
            let opponent = seat.filter(|_| seat != seats[self.role])?;
            Some((opponent, f64::from(own_goal.cmp(goal) as i8 + 1) / 2.0))
        })
    }
}

impl Samples {
    fn add(&mut self, fixture: &Fixture, results: impl IntoIterator<Item = f64>) {
        self.0.entry(fixture.group).or_default().extend(results);
    }

    fn all(&self) -> impl Iterator<Item = f64> {
        self.0.values().flatten().copied()
    }

    fn estimate(&self, top: f64) -> Option<Estimate> {
        let shares: Vec<_> =
            self.0.values().filter_map(|group| Some(statistics::mean(group)? / top)).collect();
        let mean = statistics::mean(&self.all().collect::<Vec<_>>())?;
        Some(Estimate::of_shares(&shares)?.map(|share| share * top).around(mean))
    }
}

impl Standings {
    pub fn players_table(&self) -> TextTable {
        let titles = [
            "player",
            "mean goal",
            "score %",
            "Elo",
            "won-drawn-lost",
            "late",
            "illegal",
            "unreached",
        ];
        let mut table = TextTable::new(1, titles);
        for player in &self.players {
            let show =
                |mean: Option<f64>, interval: Option<[f64; 2]>, scale: f64, digits: usize| {
                    let estimate = Estimate::from_parts(mean, interval);
                    estimate.map_or("-".into(), |estimate| {
                        format!("{:.digits$}", estimate.map(|x| x * scale))
                    })
                };
            table.push([
                player.name.clone(),
                show(player.mean_goal, player.mean_goal_interval, 1.0, 1),
                show(player.score, player.score_interval, 100.0, 1),
                show(player.elo, player.elo_interval, 1.0, 0),
                format!("{}-{}-{}", player.wins, player.draws, player.losses),
                player.timeouts.to_string(),
                player.illegal_moves.to_string(),
                player.connection_errors.to_string(),
            ]);
        }
        table
    }

    pub fn cross_table(&self) -> TextTable {
        let rows = self.players.iter().zip(&self.cross_table);
        self.by_player("score % against", rows.map(|(player, row)| (&player.name, row)), 100.0)
    }

    pub fn games_table(&self) -> TextTable {
        self.by_player(
            "mean goal in",
            self.games.iter().map(|game| (&game.name, &game.mean_goals)),
            1.0,
        )
    }

    fn by_player<'a>(
        &self,
        title: &str,
        rows: impl Iterator<Item = (&'a String, &'a Vec<Option<f64>>)>,
        scale: f64,
    ) -> TextTable {
        let names = self.players.iter().map(|player| player.name.as_str());
        let mut table = TextTable::new(1, [title].into_iter().chain(names));
        for (name, figures) in rows {
            let show =
                |figure: &Option<f64>| figure.map_or("-".into(), |x| format!("{:.1}", x * scale));
            table.push([name.clone()].into_iter().chain(figures.iter().map(show)));
        }
        table
    }
}

impl fmt::Display for Standings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [MatchSummary { seats, goals, .. }] = &self.matches[..] {
            let is_player = |seat: &String| self.players.iter().any(|player| player.name == *seat);
            let mut table = TextTable::new(1, ["player", "goal"]);
            for (seat, goal) in seats.iter().zip(goals).filter(|(seat, _)| is_player(seat)) {
                table.push([seat.clone(), goal.to_string()]);
            }
            return write!(f, "\n{table}");
        }
        writeln!(
            f,
            "{} matches, seed {}; 95% intervals in brackets\n",
            self.matches.len(),
            self.seed
        )?;
        write!(f, "{}", self.players_table())?;
        if self.players.len() > 2 || self.games.len() > 1 {
            write!(f, "\n{}\n{}", self.cross_table(), self.games_table())?;
        }
        self.sprt.map_or(Ok(()), |sprt_result| write!(f, "\n{sprt_result}"))
    }
}
