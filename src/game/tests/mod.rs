//! Holds every circuit engine to the prover, on the samples and on generated rule sheets.

pub(super) mod generated;
mod oddities;

use hashbrown::HashMap;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::load::sample_names;
use super::*;
use crate::circuit::{Backend, Row};
use crate::support::Limits;

fn engines(game: &Game) -> Vec<Engine> {
    let compile = |backend| game.compile_for(backend, &Limits::none()).unwrap();
    Backend::available().map(compile).chain([game.prover_engine()]).collect()
}

fn start(engine: &Engine, state: &State, seed: u64) -> Simulator {
    let (mut simulator, state) = (engine.simulator(seed), engine.pack(state));
    let transitions = vec![Transition { state: &state, joint_move: None }; simulator.slots()];
    simulator.expand(&transitions, &Limits::none()).unwrap();
    simulator
}

/// Each state of a random match, with the joint move that was made in it.
fn random_match(game: &Game, seed: u64, max_steps: usize) -> Vec<(State, Vec<Move>)> {
    let (mut reasoner, mut rng) = (game.reasoner(), Xoshiro256PlusPlus::seed_from_u64(seed));
    let (mut state, mut steps) = (game.initial_state(), Vec::new());
    while steps.len() < max_steps
        && let Some(joint_move) = reasoner.random_joint_move(&state, &mut rng).unwrap()
    {
        let next = reasoner.next_state(&state, &joint_move).unwrap();
        steps.push((std::mem::replace(&mut state, next), joint_move));
    }
    steps
}

/// Takes all steps of a match in one batch, a slot each.
fn assert_steps_agree(
    game: &Game,
    engines: &[Engine],
    steps: &[(State, Vec<Move>)],
    context: &str,
) {
    let mut reasoner = game.reasoner();
    let simulators = engines.iter().map(|engine| {
        let actions = |moves: &[Move]| -> Vec<_> {
            game.roles()
                .iter()
                .zip(moves)
                .map(|(&role, &m)| engine.action(role, m).unwrap())
                .collect()
        };
        let packed: Vec<_> =
            steps.iter().map(|(state, moves)| (engine.pack(state), actions(moves))).collect();
        let transitions =
            packed.iter().map(|(state, moves)| Transition { state, joint_move: Some(moves) });
        let mut simulator = engine.simulator(0);
        simulator.expand(&transitions.collect::<Vec<_>>(), &Limits::none()).unwrap();
        simulator
    });
    let simulators: Vec<_> = simulators.collect();
    for (slot, (state, joint_move)) in steps.iter().enumerate() {
        let next = reasoner.next_state(state, joint_move).unwrap();
        for (engine, simulator) in engines.iter().zip(&simulators) {
            let at = format!("step {slot} on {:?} of {context}", engine.backend());
            assert_eq!(engine.unpack(simulator.state(slot)), next, "{at}");
            let mut has_ended = reasoner.is_terminal(&next).unwrap();
            for &role in game.roles() {
                let legal: Vec<_> =
                    simulator.legal(slot, role).iter().map(|&a| engine.move_of(a)).collect();
                assert_eq!(legal, reasoner.legal_moves(&next, role).unwrap(), "{at}");
                assert_eq!(
                    simulator.goal(slot, role),
                    reasoner.goals(&next).unwrap()[role.index()],
                    "{at}"
                );
                has_ended |= legal.is_empty();
            }
            assert_eq!(simulator.is_terminal(slot), has_ended, "{at}");
        }
    }
}

/// Notes the moves of lane 0, each with the packed state in which it was made.
#[derive(Default)]
struct Recorder {
    state: Vec<u64>,
    made: Vec<(Vec<u64>, Role, Action)>,
}

impl Policy for Recorder {
    fn narrow(&mut self, _: Choice, _: &mut [Row], state: &[Row], _: Row) {
        let word = |rows: &[Row]| rows.iter().rev().fold(0, |word, row| 2 * word + (row.0[0] & 1));
        self.state = state.chunks(64).map(word).collect();
    }

    fn played(&mut self, role: Role, actions: &[Action], does: &[Row]) {
        let made = actions.iter().zip(does).filter(|(_, row)| row.0[0] & 1 == 1);
        self.made.extend(made.map(|(&action, _)| (self.state.clone(), role, action)));
    }
}

/// The fused kernels of every back end give the playouts of the separate ones, lane for lane, and
/// the prover agrees with lane 0 of those.
fn assert_playouts_agree(game: &Game, engines: &[Engine], state: &State, context: &str) {
    let outcome = |simulator: &Simulator| {
        let goals: Vec<_> = game.roles().iter().map(|&role| *simulator.final_goals(role)).collect();
        (goals, simulator.steps().to_vec())
    };
    let (mut recorded, mut recorder) = (start(&engines[0], state, 7), Recorder::default());
    recorded.play_out_with(&mut recorder, &Limits::none()).unwrap();
    for engine in engines.iter().filter(|engine| engine.is_circuit()) {
        let mut simulator = start(engine, state, 7);
        simulator.play_out(&Limits::none()).unwrap();
        assert!(outcome(&simulator) == outcome(&recorded), "{:?} on {context}", engine.backend());
    }
    let (mut reasoner, mut state, mut made) =
        (game.reasoner(), state.clone(), recorder.made.iter().peekable());
    for _ in recorded.steps().iter().filter(|row| row.0[0] & 1 == 1) {
        assert!(!reasoner.is_terminal(&state).unwrap(), "{context}");
        let mut choose = |&role: &Role| {
            let legal = reasoner.legal_moves(&state, role).unwrap();
            let is_now = |(at, own, _): &&(Vec<u64>, Role, Action)| {
                *own == role && *at == engines[0].pack(&state)
            };
            let chosen = made.next_if(is_now).map(|&(.., action)| engines[0].move_of(action));
            assert!(chosen.map_or(legal.len() == 1, |chosen| legal.contains(&chosen)), "{context}");
            chosen.unwrap_or(legal[0])
        };
        let joint_move: Vec<_> = game.roles().iter().map(&mut choose).collect();
        state = reasoner.next_state(&state, &joint_move).unwrap();
    }
    let is_stuck =
        game.roles().iter().any(|&role| reasoner.legal_moves(&state, role).unwrap().is_empty());
    assert!(is_stuck || reasoner.is_terminal(&state).unwrap(), "{context}");
    let score = |&role| {
        recorded.final_goals(role).iter().rev().fold(0, |sum, row| 2 * sum + (row.0[0] & 1) as u8)
    };
    assert_eq!(
        game.roles().iter().map(score).collect::<Vec<_>>(),
        reasoner.goals(&state).unwrap(),
        "{context}"
    );
}

/// The short questions give what the whole list does, and leave the prover fit to give that.
fn assert_shortcuts_agree(game: &Game, steps: &[(State, Vec<Move>)], context: &str) {
    let (mut plain, mut hasty) = (game.reasoner(), game.reasoner());
    for ((state, _), &role) in steps.iter().zip(game.roles().iter().cycle()) {
        let legal = plain.legal_moves(state, role).unwrap();
        assert!(legal.contains(&hasty.any_legal_move(state, role).unwrap().unwrap()), "{context}");
        for &made in steps.iter().flat_map(|(_, joint_move)| joint_move).take(12) {
            let is_legal = hasty.is_legal(state, role, made).unwrap();
            assert_eq!(is_legal, legal.contains(&made), "{context}");
        }
        assert_eq!(hasty.legal_moves(state, role).unwrap(), legal, "{context}");
    }
}

fn assert_engines_agree(game: &Game, seed: u64, context: &str) {
    let (engines, steps) = (engines(game), random_match(game, seed, SLOTS));
    assert_shortcuts_agree(game, &steps, context);
    assert_steps_agree(game, &engines, &steps, context);
    assert_playouts_agree(game, &engines, &game.initial_state(), context);
}

#[test]
fn every_engine_agrees_with_the_prover_on_the_samples() {
    for (seed, name) in (0..).zip(sample_names()) {
        assert_engines_agree(&Game::load(name).unwrap(), seed, name);
    }
}

#[test]
fn every_engine_agrees_with_the_prover_on_generated_sheets() {
    let mut steps = 0;
    for seed in 0..120 {
        let sheet = generated::sheet(seed);
        let game = Game::parse(&sheet).unwrap_or_else(|error| panic!("{error}\n{sheet}"));
        assert_engines_agree(&game, seed, &sheet);
        steps += random_match(&game, seed, SLOTS).len();
    }
    assert!(steps > 400, "the generated games are too short to test much: {steps} steps");
}

#[test]
fn slots_in_different_phases_are_played_out_together() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let engine = game.compile(&Limits::none()).unwrap();
    assert_eq!(engine.operations().len(), 2);
    // One free cell is left, or two, and every way to fill them is a draw.
    let moves = ["1 1", "2 2", "3 3", "1 2", "3 2", "3 1", "1 3", "2 3"];
    let after = |count: usize| {
        let line = |(step, cell)| {
            if step % 2 == 0 {
                format!("((mark {cell}) noop)")
            } else {
                format!("(noop (mark {cell}))")
            }
        };
        engine.pack(
            &game
                .play_moves(&moves[..count].iter().enumerate().map(line).collect::<String>())
                .unwrap(),
        )
    };
    let states = [after(8), after(0), after(7)];
    let mut simulator = engine.simulator(1);
    let transitions = states.each_ref().map(|state| Transition { state, joint_move: None });
    simulator.expand(&transitions, &Limits::none()).unwrap();
    simulator.play_out(&Limits::none()).unwrap();
    let steps = |slot: usize| {
        simulator.steps().iter().map(|row| row.bytes()[slot].count_ones()).sum::<u32>()
    };
    assert_eq!([steps(0), steps(2), steps(3)], [8, 16, 0]);
    assert_eq!(simulator.mean_goal(0, game.roles()[0]), 50.0);
}

/// The score names the move, so the scores show how often each was drawn.
#[test]
fn each_legal_move_is_drawn_equally_often() {
    for (moves, stride) in [(3, 1), (7, 2), (33, 1), (100, 1), (100, 3)] {
        let mut sheet = String::from(
            "(role r) (init start) (<= terminal (true (made ?n)))
            (<= (next (made ?n)) (does r ?n)) (<= (goal r ?n) (true (made ?n)))",
        );
        for n in 0..moves {
            let condition = if n % stride == 0 { "(true start)" } else { "(not (true start))" };
            sheet += &format!("(<= (legal r {n}) {condition})");
        }
        let game = Game::parse(&sheet).unwrap();
        for engine in engines(&game) {
            let (mut simulator, mut seen) =
                (start(&engine, &game.initial_state(), 3), HashMap::new());
            let lanes = simulator.slots() * simulator.playouts_a_slot();
            let batches = if engine.is_circuit() { 100 } else { 2000 };
            for _ in 0..batches {
                simulator.play_out(&Limits::none()).unwrap();
                for lane in 0..lanes {
                    let bits = simulator.final_goals(game.roles()[0]).iter().rev();
                    let score = bits
                        .fold(0, |sum, row| 2 * sum + (row.bytes()[lane / 8] >> (lane % 8) & 1));
                    *seen.entry(usize::from(score)).or_insert(0.0) += 1.0;
                }
            }
            let legal: Vec<_> = (0..moves).step_by(stride).collect();
            assert!(seen.len() == legal.len() && legal.iter().all(|n| seen.contains_key(n)));
            let (expected, freedom) =
                ((batches * lanes) as f64 / legal.len() as f64, legal.len() as f64 - 1.0);
            let chi_square: f64 =
                seen.values().map(|n: &f64| (n - expected).powi(2) / expected).sum();
            assert!(
                chi_square < freedom + 6.0 * (2.0 * freedom).sqrt(),
                "{chi_square} for {moves} moves"
            );
        }
    }
}

/// Against random play, the first player of tic-tac-toe wins 737 and draws 160 times in 1260.
#[test]
fn playouts_give_the_mean_of_random_play_and_keep_what_was_done_in_time() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let (state, x) = (game.initial_state(), game.roles()[0]);
    let cancelled = Limits::none();
    cancelled.cancel();
    for (engine, count) in [(game.prover_engine(), 1000), (engines(&game).remove(0), 100_000)] {
        let mut playouts = Playouts::new(engine, 1);
        let totals = playouts.run(&state, count, &Limits::none()).unwrap();
        let error = 1.0 / (count as f64).sqrt();
        assert!((count..count + 512).contains(&totals.count()));
        assert!((totals.mean_goal(x) - 81_700.0 / 1260.0).abs() < 180.0 * error, "{totals:?}");
        assert!((totals.mean_length() - 7.626).abs() < 6.0 * error, "{totals:?}");
        match playouts.run(&state, u64::MAX, &cancelled) {
            Ok(totals) => assert!(playouts.is_compiled() && totals.count() > 0),
            Err(error) => assert_eq!(error, crate::support::Interrupted::Cancelled.into()),
        }
    }
}

#[test]
fn moves_and_percepts_are_read_and_shown_by_name() {
    let game = Game::parse(
        "(role p) (init Start) (legal p (Go 1)) (<= (next (went ?n)) (does p (go ?n)))
        (<= (sees p (at ?n)) (does p (go ?n))) (<= terminal (true (went 1)))",
    );
    let game = game.unwrap();
    let (state, p, go) =
        (game.initial_state(), game.roles()[0], game.move_named("(GO 1)").unwrap());
    assert_eq!(
        (game.legal_moves(&state, p).unwrap(), game.move_name(go)),
        (vec![go], "(go 1)".into())
    );
    assert!(["(fly 1)", "(go 1", "go go", ""].iter().all(|name| game.move_named(name).is_none()));
    let mut reasoner = game.reasoner();
    assert_eq!(game.percept_name(reasoner.percepts(&state, &[go], p).unwrap()[0]), "(at 1)");
    assert_eq!(game.fluent_names(&reasoner.next_state(&state, &[go]).unwrap()), ["(went 1)"]);
    assert_eq!(reasoner.next_state(&state, &[]), Err(ReasonError::WrongNumberOfMoves));
}
