//! Learning in the start clock, and the search on learned values.

use super::*;
use crate::mcts::{OpponentModel, Resources, Scoring};
use crate::support::Limits;

fn search(game: &Game, threads: usize) -> Search {
    let scoring = Scoring::new(game, game.roles()[0], OpponentModel::Adversary);
    let resources = Resources { threads, bytes: 64 << 20, seed: 1 };
    Search::new(game.compile(&Limits::none()).unwrap(), scoring, resources)
}

fn tuning<'a>(search: &'a mut Search, game: &'a Game, budget: &'a Budget) -> Tuning<'a> {
    let state = search.engine.pack(&game.initial_state());
    Tuning { search, game, state, budget, effort: Effort::default() }
}

fn network(game: &Game, playouts: u64) -> Arc<Network> {
    let mut search = search(game, 1);
    search.fix(Technique::Learning, true);
    Arc::new(tuning(&mut search, game, &Budget::of_work(playouts)).train(1.0).network.unwrap())
}

/// Each first move's expected goal, best first, after a search of this many playouts.
fn estimates(game: &Game, search: &mut Search, playouts: u64) -> Vec<(String, f64)> {
    search.set_roots([&game.initial_state()], &Limits::none());
    search.run(&Budget::of_work(playouts), &Limits::none(), search.workers.len());
    search.ranking().iter().map(|own| (game.show(own.candidate), own.expected_goal)).collect()
}

#[test]
fn proofs_owe_nothing_to_a_network_that_knows_nothing() {
    for name in ["tictactoe-3x3", "tictactoe-3x3-p80"] {
        let game = Game::load(name).unwrap();
        let (network, mut plain) = (network(&game, 1000), search(&game, 1));
        let truth = estimates(&game, &mut plain, 50_000_000)[0].1;
        for (leaves, threads) in [(Leaves::Mixed, 1), (Leaves::Learned, 1), (Leaves::Learned, 2)] {
            let mut search = search(&game, threads);
            search.set_params(search.params.with_leaves(leaves), Some(&network));
            let proved = estimates(&game, &mut search, 50_000_000)[0].1;
            assert!(plain.is_finished() && search.is_finished(), "{name} {leaves:?}");
            // Each of the two may lie anywhere in a settled range, which is up to 0.027 wide.
            assert!((proved - truth).abs() < 0.06, "{name} {leaves:?}: {proved}, not {truth}");
        }
    }
}

#[test]
fn a_network_is_used_only_where_it_helps() {
    // The two games differ only in who wins by getting through, so their networks fit each other.
    let rules = include_str!("../../../gdl-samples/breakthrough.kif");
    let reversed = rules.replace("?p 100)", "?p 1)").replace("?p 0)", "?p 100)");
    let [game, reversed] = [rules, &reversed].map(|rules| Game::parse(rules).unwrap());
    let chosen = |network: Arc<Network>| {
        let (mut search, budget) = (search(&game, 1), Budget::of_work(1_000_000));
        search.fix(Technique::Lookahead, false);
        search.fix(Technique::Captures, false);
        let (params, mut tuning) = (search.params, tuning(&mut search, &game, &budget));
        let pace = tuning.with_trials(None, FOR_MIXING, 1.0, |trials| trials.measure_pace(params));
        tuning.choose_leaves(Leaves::Playouts, &network, pace.unwrap())
    };
    let (good, bad) = (chosen(network(&game, 400_000)), chosen(network(&reversed, 100_000)));
    assert_ne!(good.0, Leaves::Playouts, "{}", good.1);
    assert_eq!(bad.0, Leaves::Playouts, "{}", bad.1);
}

#[test]
fn learning_keeps_to_its_budget_and_repeats_exactly() {
    let game = Game::load("connect4-5x5").unwrap();
    let play = || {
        let mut search = search(&game, 1);
        search.fix(Technique::Learning, true);
        let effort = search.tune(&game, &game.initial_state(), &Budget::of_work(200_000));
        assert!((100_000..=201_000).contains(&effort.playouts), "{effort:?}");
        assert!(search.params.uses(Technique::Learning));
        estimates(&game, &mut search, 10_000)
    };
    assert_eq!(play(), play());
}

#[test]
fn nothing_is_learnt_if_that_is_fixed_or_the_budget_is_short_or_the_game_is_solved() {
    let cases = [
        ("connect-four", Some(false), 2_000_000),
        ("connect-four", None, 500_000),
        ("tictactoe-3x3", None, 50_000_000),
    ];
    for (name, learns, playouts) in cases {
        let game = Game::load(name).unwrap();
        let mut search = search(&game, 1);
        search.undecided.clear();
        learns.into_iter().for_each(|is_on| search.fix(Technique::Learning, is_on));
        let before = search.params;
        let effort = search.tune(&game, &game.initial_state(), &Budget::of_work(playouts));
        assert!(effort.playouts < playouts / 40, "{name}: {effort:?}");
        assert_eq!(search.params, before);
    }
}
