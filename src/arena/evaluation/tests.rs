//! Whole evaluations of a game whose truth can be worked out by hand.

use std::num::NonZeroUsize;

use serde::Serialize;
use serde_json::Value;

use super::*;
use crate::arena::{Entrant, GameEntry, PlayerKind, write_report};
use crate::oracle::Objective;
use crate::player::Config;

/// After a choice that does not matter, `bold` wins two throws in three and `shy` only one.
const WAGER: &str = "(role p) (role random) (init first) (face 1) (face 2) (face 3)
    (<= (legal p ?f) (true first) (face ?f)) (<= (next second) (true first))
    (<= (legal p bold) (true second)) (<= (legal p shy) (true second))
    (<= (next (bet ?m)) (true second) (does p ?m)) (<= betting (true (bet ?m)))
    (<= (legal p wait) betting) (<= (legal random wait) (not betting))
    (<= (legal random ?f) betting (face ?f)) (<= (next over) betting)
    (<= (next won) (true (bet shy)) (does random 1))
    (<= (next won) (true (bet bold)) (not (does random 1)))
    (<= terminal (true over)) (goal random 0)
    (<= (goal p 100) (true won)) (<= (goal p 0) (not (true won)))";

fn plan_for(game: Game, positions: usize) -> (EvaluationPlan, Vec<Arc<Game>>) {
    let games = vec![Arc::new(game)];
    let config = Config { threads: Some(NonZeroUsize::MIN), ponder: false, ..Config::default() };
    let plan = EvaluationPlan {
        games: GameEntry::list(&games).unwrap(),
        players: vec![
            Entrant { name: "oracle".into(), kind: PlayerKind::Search(config) },
            Entrant { name: "random".into(), kind: PlayerKind::Random },
        ],
        positions,
        steps: 6,
        budgets: vec![MoveBudget::Playouts(4096)],
        objective: Objective::Win,
        truth_nodes: 1_000_000,
        game_nodes: None,
        seed: 3,
        judging: Judging::OwnObjectives,
    };
    (plan, games)
}

fn without_times(summary: &impl Serialize) -> Value {
    let mut results = serde_json::to_value(summary).unwrap()["results"].take();
    for row in results.as_array_mut().unwrap() {
        row.as_object_mut().unwrap().retain(|key, _| !key.starts_with("seconds"));
    }
    results
}

#[test]
fn regret_is_what_a_move_gives_away_and_blunders_can_be_replayed() {
    let (plan, games) = plan_for(Game::parse(WAGER).unwrap(), 20);
    let trials = evaluate(&plan, &games, &JobRunner::plain(), &Limits::none()).unwrap();
    let summary = Summary::of(&plan, &trials);
    let [oracle, random] = [0, 1].map(|row| &summary.results[row].accuracy);
    assert_eq!(
        (oracle.positions, oracle.optimal_rate, oracle.mean_regret),
        (20, Some(1.0), Some(0.0))
    );
    let blunder_rate = 1.0 - random.optimal_rate.unwrap();
    assert!((random.mean_regret.unwrap() - blunder_rate / 3.0).abs() < 1e-9);
    assert_eq!(random.worst_regret, Some(1.0 / 3.0));
    assert!(summary.sampling[0].all_moves_equal > 0);
    assert_eq!(trials[&0].position.as_ref().unwrap().values["bold"], "2/3");

    let folder = tempfile::tempdir().unwrap();
    let saved = save_blunders(&plan, &trials, folder.path()).unwrap();
    assert_eq!(saved, (blunder_rate * 20.0).round() as usize);
    let file = folder.path().read_dir().unwrap().next().unwrap().unwrap().path();
    let state = games[0].play_moves(&crate::support::text::read(&file).unwrap()).unwrap();
    assert_eq!(games[0].show(state.fluents()[0]), "second");
}

#[test]
fn positions_that_are_too_hard_are_counted() {
    let (plan, games) = plan_for(Game::load("connect-four").unwrap(), 1);
    let plan = EvaluationPlan { truth_nodes: 1, game_nodes: Some(1000), ..plan };
    let trials = evaluate(&plan, &games, &JobRunner::plain(), &Limits::none()).unwrap();
    let summary = Summary::of(&plan, &trials);
    assert_eq!((summary.sampling[0].truth_unknown, summary.sampling[0].not_found), (25, 1));
    assert_eq!(summary.results[0].accuracy.optimal_rate, None);
    assert!(summary.to_string().contains("25 of the 25 positions drawn could not be judged"));
}

/// `bold` wins one throw in three and else scores 0, while `shy` is sure of 60.
#[test]
fn each_player_is_judged_by_the_objective_that_it_pursues() {
    let game = Game::parse(
        "(role p) (role random) (init start) (legal p bold) (legal p shy)
        (legal random 1) (legal random 2) (legal random 3) (<= terminal (not (true start)))
        (<= (next (score 60)) (does p shy)) (<= (next (score 100)) (does p bold) (does random 1))
        (<= (goal p ?n) (true (score ?n)))",
    );
    let (mut plan, games) = plan_for(game.unwrap(), 3);
    let config = Config { oracle: false, threads: Some(NonZeroUsize::MIN), ..Config::default() };
    plan.players[1].kind = PlayerKind::Search(config);
    let rates = |judging| {
        let plan = EvaluationPlan { judging, ..plan.clone() };
        let trials = evaluate(&plan, &games, &JobRunner::plain(), &Limits::none()).unwrap();
        assert_eq!([0, 1].map(|player| &trials[&0].answers[player].chosen), ["bold", "shy"]);
        let rows = Summary::of(&plan, &trials).results;
        [0, 1].map(|row| (rows[row].objective, rows[row].accuracy.optimal_rate.unwrap()))
    };
    assert_eq!(rates(Judging::OwnObjectives), [(Objective::Win, 1.0), (Objective::Goal, 1.0)]);
    assert_eq!(rates(Judging::OneObjective), [(Objective::Win, 1.0), (Objective::Win, 0.0)]);
}

/// With one node, expectiminimax could judge none of these positions.
#[test]
fn a_solved_game_judges_every_position_as_expectiminimax_does() {
    let (mut plan, games) = plan_for(Game::load("tictactoe-3x3-p80").unwrap(), 8);
    plan.steps = 100;
    plan.players.remove(0);
    let values = |plan: EvaluationPlan| -> Vec<_> {
        let trials = evaluate(&plan, &games, &JobRunner::plain(), &Limits::none()).unwrap();
        assert_eq!(Summary::of(&plan, &trials).unjudged, 0);
        let positions = trials.into_values().map(|trial| trial.position.unwrap());
        positions.map(|position| (position.values, position.values_are_bounds)).collect()
    };
    let from_table = values(EvaluationPlan { truth_nodes: 1, ..plan.clone() });
    assert_eq!(from_table, values(EvaluationPlan { game_nodes: Some(0), ..plan }));
}

#[test]
fn a_report_merges_shards_and_names_those_that_are_missing() {
    let (plan, games) = plan_for(Game::load("tictactoe-3x3-p80").unwrap(), 6);
    let root = tempfile::tempdir().unwrap();
    let report_after = |shard: usize| {
        let out = Some(root.path().join(shard.to_string()));
        let runner =
            JobRunner { out, shard: format!("{shard}/3").parse().ok(), ..JobRunner::plain() };
        evaluate(&plan, &games, &runner, &Limits::none()).unwrap();
        serde_json::to_value(write_report(&[root.path().into()], root.path()).unwrap()).unwrap()
    };
    assert_eq!(report_after(2)["missing_shards"], serde_json::json!(["1/3", "3/3"]));
    assert_eq!(report_after(3)["missing"], 2);
    let plain = evaluate(&plan, &games, &JobRunner::plain(), &Limits::none()).unwrap();
    assert_eq!(without_times(&report_after(1)), without_times(&Summary::of(&plan, &plain)));
}
