//! Whole players, through the handle that a server uses.

use std::num::{NonZeroU32, NonZeroUsize};
use std::sync::Arc;
use std::time::Duration;

use num_traits::ToPrimitive;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::game::{Game, Move, Role, State};
use crate::gdl::read_exprs;
use crate::hidden::Observation;
use crate::oracle::{Objective, Opponent};
use crate::support::{Budget, Limits};

fn config(seed: u64) -> Config {
    Config { threads: NonZeroUsize::new(1), seed: Some(seed), ..Config::default() }
}

fn built_in(game: &Arc<Game>, role: Role, config: &Config) -> Runner {
    Runner::new(Seat::new(Arc::clone(game), role, 1), PlayerFactory::built_in(config.clone()))
}

fn decide(runner: &mut Runner, playouts: u64) -> Decision {
    runner.ask(&Budget::of_work(playouts)).wait().decision.unwrap()
}

fn exact(decision: &Decision) -> Option<String> {
    Some(decision.claim.as_ref()?.exact()?.to_string())
}

/// Plays `role` against random movers, and gives each state in which it chose, with its decision.
fn play(game: &Arc<Game>, role: Role, config: &Config, playouts: u64) -> Vec<(State, Decision)> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(config.seed.unwrap());
    let mut runner = built_in(game, role, config);
    let (mut prover, mut state, mut turns) = (game.reasoner(), game.initial_state(), Vec::new());
    runner.start(&Budget::of_work(playouts)).wait();
    while !prover.is_terminal(&state).unwrap() {
        let mut decision = decide(&mut runner, playouts);
        assert!(prover.legal_moves(&state, role).unwrap().contains(&decision.chosen));
        let any = |&role| *prover.legal_moves(&state, role).unwrap().choose(&mut rng).unwrap();
        let mut joint_move: Vec<Move> = game.roles().iter().map(any).collect();
        joint_move[role.index()] = decision.chosen;
        let next = prover.next_state(&state, &joint_move).unwrap();
        runner.observe(Observation::JointMove(joint_move));
        decision.work.seconds = 0.0;
        turns.push((std::mem::replace(&mut state, next), decision));
    }
    turns
}

fn first_decision(rules: &str, config: &Config, playouts: u64) -> (String, Decision) {
    let game = Arc::new(Game::parse(rules).unwrap());
    let decision = decide(&mut built_in(&game, game.roles()[0], config), playouts);
    (game.show(decision.chosen), decision)
}

#[test]
fn the_default_file_holds_the_defaults() {
    let settings = |text| {
        let mut table: toml::Table = toml::from_str(text).unwrap();
        table.remove("serve");
        table.try_into::<Config>().unwrap()
    };
    assert_eq!(settings(include_str!("../../config/default.toml")), Config::default());
    assert_eq!(settings(include_str!("../../config/tournament.toml")).objective, Objective::Goal);
}

#[test]
fn a_match_repeats_exactly_on_a_budget_of_playouts() {
    let game = Arc::new(Game::load("connect4-4x4-p80").unwrap());
    let played = |seed| play(&game, game.roles()[0], &config(seed), 40_000);
    let turns = played(1);
    assert!(turns.iter().any(|(_, decision)| decision.source == Some(Source::Mcts)));
    assert!(turns.iter().any(|(_, decision)| decision.source == Some(Source::Oracle)));
    assert_eq!(turns, played(1));
    assert_ne!(turns, played(2));
}

/// Does what the count of steps that it has observed tells it to.
struct Unreliable {
    steps: usize,
    illegal: Move,
}

impl Player for Unreliable {
    fn observe(&mut self, _: &Observation) {
        self.steps += 1;
    }

    fn think(&mut self, request: &MoveRequest) -> Result<Decision, Fault> {
        match self.steps {
            0 => panic!("this player fails on purpose"),
            1 => Ok(self.illegal.into()),
            2 => Ok(request.legal_moves()[0].into()),
            _ => loop {
                std::thread::park();
            },
        }
    }
}

#[test]
fn a_player_that_panics_cheats_or_stalls_still_has_a_legal_move_sent() {
    let rules = "(role p) (init s) (legal p a) (legal p b) (<= (next s) (true s)) (goal p 0)
        (<= terminal (not (true s)))";
    let game = Arc::new(Game::parse(rules).unwrap());
    let illegal = game.read_move(&read_exprs("s").unwrap()[0]).unwrap();
    let players = PlayerFactory::new(move |_| Unreliable { steps: 0, illegal });
    let mut runner = Runner::new(Seat::new(Arc::clone(&game), game.roles()[0], 1), players);
    let mut step = |budget: Budget| {
        let Answer { decision, fault } = runner.ask(&budget).wait();
        let Decision { chosen, source, .. } = decision.unwrap();
        assert!(["a", "b"].contains(&game.show(chosen).as_str()));
        runner.observe(Observation::JointMove(vec![chosen]));
        (source, fault)
    };
    let fallback = Some(Source::Fallback);
    assert_eq!(step(Budget::of_work(1)), (fallback, None));
    assert_eq!(step(Budget::of_work(1)), (fallback, Some(Fault::Illegal("s".into()))));
    assert_eq!(step(Budget::of_work(1)), (None, None));
    let clock = Limits::none().within(Duration::from_millis(20));
    assert_eq!(step(Budget::within(clock)), (fallback, None));
}

#[test]
fn a_percept_that_takes_for_ever_to_prove_still_leaves_a_move_of_this_step() {
    // Thirteen pigeons do not fit in twelve holes, but the prover has to try every way.
    let holes: String = (0..12).map(|hole| format!("(init (hole {hole}))")).collect();
    let pigeon = |pigeon| {
        let apart: String =
            (0..pigeon).map(|other| format!("(distinct ?{other} ?{pigeon})")).collect();
        format!("(true (hole ?{pigeon})) {apart}")
    };
    let rules = format!(
        "(role p) {holes} (<= (legal p first) (not (true later))) (<= (legal p second) (true later))
        (<= (next later) (does p first)) (<= (next over) (true later)) (<= terminal (true over))
        (goal p 100) (<= (sees p housed) {})",
        (0..13).map(pigeon).collect::<String>()
    );
    let game = Arc::new(Game::parse(&rules).unwrap());
    let mut runner =
        Runner::new(Seat::new(game.clone(), game.roles()[0], 1), PlayerFactory::random());
    runner.observe(Observation::Percepts { own_move: None, percepts: Vec::new() });
    let answer =
        runner.ask(&Budget::within(Limits::none().within(Duration::from_millis(50)))).wait();
    assert_eq!(game.show(answer.decision.unwrap().chosen), "second");
}

#[test]
fn a_technique_that_is_set_changes_the_search() {
    let game = Arc::new(Game::load("breakthrough").unwrap());
    let estimate = |config: Config| {
        let mut player = built_in(&game, game.roles()[0], &config);
        decide(&mut player, 20_000).expected_goal
    };
    let usual = estimate(config(1));
    assert_eq!(estimate(Config { captures: Some(true), ..config(1) }), usual);
    assert_ne!(estimate(Config { captures: Some(false), ..config(1) }), usual);
    assert_ne!(estimate(Config { lookahead: Some(false), ..config(1) }), usual);
    assert_ne!(estimate(Config { move_statistics: Some(true), ..config(1) }), usual);
    assert_ne!(estimate(Config { rave: Some(true), ..config(1) }), usual);
}

/// Stochastic tic-tac-toe, solved without its rule sheet. A board has 0 for empty, 1 for x, 2 for o.
struct TicTacToe {
    keep: f64,
    us: u8,
    known: std::collections::HashMap<[u8; 9], f64>,
}

impl TicTacToe {
    fn mover(board: [u8; 9]) -> u8 {
        1 + board.iter().filter(|&&cell| cell != 0).count() as u8 % 2
    }

    fn after(&mut self, mut board: [u8; 9], cell: usize) -> f64 {
        let (mover, keep) = (Self::mover(board), self.keep);
        let outcomes = [(mover, keep), (3 - mover, 1.0 - keep)].map(|(colour, probability)| {
            board[cell] = colour;
            probability * self.value(board)
        });
        outcomes.iter().sum()
    }

    fn value(&mut self, board: [u8; 9]) -> f64 {
        let lines = [(0, 1), (3, 1), (6, 1), (0, 3), (1, 3), (2, 3), (0, 4), (2, 2)];
        for (at, step) in lines {
            if board[at] != 0 && board[at] == board[at + step] && board[at] == board[at + 2 * step]
            {
                return f64::from(board[at] == self.us);
            }
        }
        if !self.known.contains_key(&board) {
            let pick = if Self::mover(board) == self.us { f64::max } else { f64::min };
            let moves = (0..9).filter(|&cell| board[cell] == 0).map(|cell| self.after(board, cell));
            let value = moves.reduce(pick).unwrap_or(0.0);
            self.known.insert(board, value);
        }
        self.known[&board]
    }
}

/// The index on a board of the column and row that a term names first.
fn cell_of(term: &str) -> usize {
    let digits: Vec<usize> =
        term.chars().filter_map(|c| c.to_digit(10)).map(|d| d as usize).collect();
    3 * (digits[1] - 1) + digits[0] - 1
}

#[test]
fn every_move_of_stochastic_tic_tac_toe_has_the_best_winning_probability() {
    let sample = include_str!("../../gdl-samples/tictactoe-3x3-p80.kif");
    let faces = sample.lines().find(|line| line.starts_with("(face ")).unwrap();
    for (seed, (kept, all)) in [(1, 3), (1, 2), (4, 5), (0, 1), (13, 20)].into_iter().enumerate() {
        let face = |n| format!("(face ({} {n}))", if n < kept { "keep" } else { "flip" });
        let rules = sample.replace(faces, &(0..all).map(face).collect::<String>());
        let game = Arc::new(Game::parse(&rules).unwrap());
        let (us, keep) = (seed % 2, f64::from(kept) / f64::from(all));
        let mut truth = TicTacToe { keep, us: us as u8 + 1, known: Default::default() };
        let turns = play(&game, game.roles()[us], &config(seed as u64), 4_000_000);
        for (state, decision) in turns.iter().filter(|(_, d)| d.source != Some(Source::Forced)) {
            let mut board = [0; 9];
            for fluent in state.fluents().iter().map(|&fluent| game.show(fluent)) {
                if fluent.starts_with("(cell") {
                    board[cell_of(&fluent)] = if fluent.ends_with("x)") { 1 } else { 2 };
                }
            }
            let (best, chosen) = (truth.value(board), cell_of(&game.show(decision.chosen)));
            assert!((truth.after(board, chosen) - best).abs() < 1e-12, "p = {keep}, {board:?}");
            let claim = decision.claim.as_ref().unwrap();
            for bound in [claim.lower(), claim.upper()] {
                assert!((bound.to_f64().unwrap() - best).abs() < 1e-9, "p = {keep}, {board:?}");
            }
        }
    }
}

#[test]
fn a_game_that_is_solved_in_the_start_clock_needs_no_search() {
    let game = Arc::new(Game::load("nannon").unwrap());
    let turns = play(&game, game.roles()[0], &config(1), 4_000_000);
    let choices =
        turns.iter().map(|(_, made)| made).filter(|made| made.source != Some(Source::Forced));
    let choices: Vec<_> = choices.map(|made| (made.source, made.work.playouts)).collect();
    assert!(!choices.is_empty() && choices.iter().all(|&one| one == (Some(Source::Oracle), 0)));
}

#[test]
fn a_game_in_which_players_may_move_at_once_has_no_exact_value_however_rarely_they_do() {
    // Only after 12 steps of `on` do both have a choice, which one playout in 4,096 reaches.
    let steps: String = (0..13).map(|step| format!("(succ {step} {})", step + 1)).collect();
    let rules = format!(
        "(role a) (role b) (init (at 0)) {steps} (legal a on) (legal a off) (legal b on)
        (<= (legal b off) (true (at 12))) (<= (next (at ?m)) (true (at ?n)) (succ ?n ?m) (does a on))
        (<= (next quit) (does a off) (not (true (at 12)))) (<= (next shown) (true (at 12)))
        (<= (next same) (true (at 12)) (does a ?m) (does b ?m))
        (<= terminal (true quit)) (<= terminal (true shown))
        (<= (goal a 30) (true quit)) (<= (goal b 70) (true quit))
        (<= (goal a 100) (true same)) (<= (goal b 0) (true same))
        (<= (goal a 0) (true shown) (not (true same))) (<= (goal b 100) (true shown) (not (true same)))"
    );
    let config = Config { objective: Objective::Goal, ..config(1) };
    let (_, decision) = first_decision(&rules, &config, 200_000);
    assert_eq!((decision.source, decision.claim), (Some(Source::Mcts), None));
}

/// A sure 60, or a gamble that scores 100 one time in three.
const BIRD_IN_THE_HAND: &str = "
    (role p) (role random) (init start) (legal p hand) (legal p bush)
    (legal random 1) (legal random 2) (legal random 3) (goal random 0)
    (<= (next (score 60)) (does p hand)) (<= (next (score 100)) (does p bush) (does random 1))
    (<= (next (score 0)) (does p bush) (not (does random 1)))
    (<= terminal (true (score ?s))) (<= (goal p ?s) (true (score ?s)))";

#[test]
fn the_objective_decides_between_a_sure_score_and_a_chance_of_winning() {
    for (objective, best, value) in
        [(Objective::Win, "bush", "1/3"), (Objective::Goal, "hand", "60")]
    {
        let config = Config { objective, ..config(1) };
        let (chosen, decision) = first_decision(BIRD_IN_THE_HAND, &config, 100_000);
        assert_eq!((chosen.as_str(), decision.source), (best, Some(Source::Oracle)));
        assert_eq!(exact(&decision).unwrap(), value);
    }
}

#[test]
fn a_random_opponent_is_exploited() {
    let game = Arc::new(Game::load("tictactoe-3x3").unwrap());
    let config = Config { opponent: Opponent::Random, threads: NonZeroUsize::new(2), ..config(1) };
    let (_, opening) = play(&game, game.roles()[0], &config, 4_000_000).remove(0);
    assert_eq!(exact(&opening).unwrap(), "191/192");
}

#[test]
fn a_configured_horizon_decides_when_the_oracle_starts() {
    let game = Arc::new(Game::load("tictactoe-3x3").unwrap());
    let config = Config { horizon: NonZeroU32::new(7), ..config(1) };
    let turns = play(&game, game.roles()[0], &config, 1_000_000);
    assert_eq!(turns[0].1.work.oracle_nodes, 0);
    assert!(exact(&turns[2].1).is_some());
}

#[test]
fn a_pessimistic_bound_does_not_override_the_search() {
    // The partner would spoil a shared 100 only out of spite, so the oracle's bound on `trust` is 0.
    let rules = "
        (role a) (role b) (init (at start))
        (way start a hide safe) (way start a trust open) (way open b share fair) (way open b spoil ruin)
        (pays safe 50) (pays fair 100) (pays ruin 0) (<= (turn ?r) (true (at ?p)) (way ?p ?r ?m ?q))
        (<= (legal ?r ?m) (true (at ?p)) (way ?p ?r ?m ?q)) (<= (legal ?r noop) (role ?r) (not (turn ?r)))
        (<= (next (at ?q)) (true (at ?p)) (way ?p ?r ?m ?q) (does ?r ?m))
        (<= terminal (true (at ?p)) (pays ?p ?x)) (<= (goal ?r ?x) (role ?r) (true (at ?p)) (pays ?p ?x))";
    let (chosen, decision) = first_decision(rules, &config(1), 100_000);
    assert_eq!(
        (chosen.as_str(), decision.source, exact(&decision)),
        ("trust", Some(Source::Mcts), None)
    );
}

#[test]
fn a_game_that_cannot_be_grounded_is_played_on_the_prover() {
    // With negation relaxed the count never stops, so there is no end to the fluents.
    let rules = "
        (role p) (init (count z)) (legal p good) (legal p bad)
        (<= (next (count (s ?n))) (true (count ?n))) (<= (next spoilt) (does p bad))
        (<= (next spoilt) (true spoilt)) (<= terminal (true (count (s (s (s z))))))
        (<= (goal p 100) (not (true spoilt))) (<= (goal p 0) (true spoilt))";
    let config = Config { memory: NonZeroUsize::new(4).unwrap(), ..config(1) };
    let (chosen, decision) = first_decision(rules, &config, 200);
    assert_eq!((chosen.as_str(), decision.source), ("good", Some(Source::Mcts)));
}

#[test]
fn cancelling_ends_a_choice_that_has_no_deadline() {
    let game = Arc::new(Game::load("breakthrough").unwrap());
    let mut player = built_in(&game, game.roles()[0], &config(1));
    let limits = Limits::none();
    limits.cancel();
    // Whether a move was posted by then is a race; the next question must be answered regardless.
    let _ = player.ask(&Budget::within(limits)).wait();
    assert_eq!(decide(&mut player, 1000).source, Some(Source::Mcts));
}

/// Chance hides one of three cards and perhaps shows a hint; then p has to name the card.
const HIDDEN_CARD: &str = "
    (role p) (role random) (init dealing) (card a) (card b) (card c) (goal random 0)
    (<= (legal random (deal ?c ?h)) (true dealing) (card ?c) (hint ?c ?h)) (hint a bare) (hint a low)
    (hint b low) (hint c high) (<= (legal p noop) (true dealing)) (<= (legal random noop) (true (hidden ?c)))
    (<= (legal p (name ?c)) (true (hidden ?d)) (card ?c)) (<= (sees p ?h) (does random (deal ?c ?h)))
    (<= (next (hidden ?c)) (does random (deal ?c ?h))) (<= (next (named ?c)) (does p (name ?c)))
    (<= (next right) (does p (name ?c)) (true (hidden ?c))) (<= terminal (true (named ?c)))
    (<= (goal p 100) (true right)) (<= (goal p 0) (not (true right)))";

fn after_seeing(percept: &str) -> (String, Decision) {
    let game = Arc::new(Game::parse(HIDDEN_CARD).unwrap());
    let mut player = built_in(&game, game.roles()[0], &config(1));
    assert_eq!(decide(&mut player, 1000).source, Some(Source::Forced));
    player.observe(Observation::Percepts {
        own_move: None,
        percepts: vec![game.read_percept(&read_exprs(percept).unwrap()[0]).unwrap()],
    });
    let decision = decide(&mut player, 100_000);
    (game.show(decision.chosen), decision)
}

#[test]
fn the_one_state_that_fits_is_played_with_the_oracle() {
    let (chosen, decision) = after_seeing("high");
    assert_eq!((chosen.as_str(), decision.source), ("(name c)", Some(Source::Oracle)));
    assert_eq!(
        decision.claim.unwrap().to_string(),
        "wins with probability 1, if nothing were hidden"
    );
}

#[test]
fn hidden_states_are_averaged_over_and_nothing_is_called_exact() {
    let (chosen, decision) = after_seeing("low");
    assert_ne!(chosen, "(name c)");
    assert_eq!((decision.source, exact(&decision)), (Some(Source::Mcts), None));
    assert!((decision.expected_goal.unwrap() - 50.0).abs() < 0.01);
}

#[test]
fn a_percept_that_nothing_explains_still_leaves_a_move() {
    let (chosen, decision) = after_seeing("dealing");
    assert!(chosen.starts_with("(name "));
    assert_eq!(exact(&decision), None);
}
