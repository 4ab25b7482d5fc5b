//! Guided playouts, judged by how they end.

use super::*;
use crate::game::{Game, SLOTS, Transition};

/// The first role's mean goal in the last of `batches` batches from the state after `moves`.
fn mean_goal(game: &Game, moves: &str, guided: &[Role], guidance: Guidance, batches: usize) -> f32 {
    let limits = Limits::none();
    let engine = game.compile(&limits).unwrap();
    let (mut simulator, mut guide) =
        (engine.simulator(1), Guide::new(&engine, guided.to_vec(), false, 1));
    let state = engine.pack(&game.play_moves(moves).unwrap());
    simulator.expand(&[Transition { state: &state, joint_move: None }; SLOTS], &limits).unwrap();
    for _ in 0..batches {
        guide.play_out(&mut simulator, SLOTS, guidance, &limits).unwrap();
    }
    (0..SLOTS).map(|slot| simulator.mean_goal(slot, game.roles()[0])).sum::<f32>() / SLOTS as f32
}

#[test]
fn looking_ahead_takes_every_win_and_blocks_every_threat() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let looking = Guidance { looks_ahead: true, ..Guidance::default() };
    let opening = "((mark 1 1) noop)\n(noop (mark 2 1))\n((mark 2 2) noop)";
    // o must block at 3 3, which leaves x a fork or a draw: x never loses, and sometimes draws.
    let blocked = mean_goal(&game, opening, game.roles(), looking, 1);
    assert!((55.0..95.0).contains(&blocked), "{blocked}");
    let open = format!("{opening}\n(noop (mark 3 1))");
    assert_eq!(mean_goal(&game, &open, game.roles(), looking, 1), 100.0);
    // Here x's only block is also a fork, so every playout is won.
    let forced = "((mark 1 1) noop)\n(noop (mark 2 2))\n((mark 3 3) noop)\n(noop (mark 3 1))";
    assert_eq!(mean_goal(&game, forced, game.roles(), looking, 1), 100.0);
    assert!(mean_goal(&game, forced, game.roles(), Guidance::default(), 1) < 80.0);
}

#[test]
fn move_statistics_beat_uniform_play() {
    let game = Game::load("breakthrough").unwrap();
    let learning = Guidance { temperature: Some(0.02), ..Guidance::default() };
    assert!(mean_goal(&game, "", &game.roles()[..1], learning, 100) > 80.0);
    assert!(mean_goal(&game, "", &game.roles()[1..], learning, 100) < 20.0);
}

#[test]
fn a_move_counts_as_a_capture_just_where_it_removes_an_enemy_piece() {
    let game = Game::load("breakthrough").unwrap();
    let (engine, limits) = (game.compile(&Limits::none()).unwrap(), Limits::none());
    let (mut simulator, mut guide) =
        (engine.simulator(1), Guide::new(&engine, game.roles().to_vec(), false, 1));
    let (mut prover, mut rng) = (game.reasoner(), Xoshiro256PlusPlus::seed_from_u64(1));
    let (mut state, mut seen) = (game.initial_state(), 0);
    for mover in (0..2).cycle().take(40) {
        let Some(mut joint_move) = prover.random_joint_move(&state, &mut rng).unwrap() else {
            break;
        };
        let after = prover.next_state(&state, &joint_move).unwrap();
        let packed = engine.pack(&state);
        simulator.expand(&[Transition { state: &packed, joint_move: None }], &limits).unwrap();
        let guidance = Guidance { captures: true, ..Guidance::default() };
        guide.play_out(&mut simulator, 1, guidance, &limits).unwrap();
        for &action in simulator.legal(0, game.roles()[mover]) {
            joint_move[mover] = engine.move_of(action);
            let next = prover.next_state(&state, &joint_move).unwrap();
            let captures = next.fluents().len() < state.fluents().len();
            assert_eq!(guide.is_capture(action, 0), captures, "{}", game.show(joint_move[mover]));
            seen += usize::from(captures);
        }
        state = after;
    }
    assert!(seen > 10, "only {seen} captures were on offer");
}

#[test]
fn capturing_beats_uniform_play_and_is_left_out_where_pieces_stay() {
    let game = Game::load("breakthrough").unwrap();
    let greedy = Guidance { captures: true, ..Guidance::default() };
    assert!(mean_goal(&game, "", &game.roles()[..1], greedy, 1) > 80.0);
    assert!(mean_goal(&game, "", &game.roles()[1..], greedy, 1) < 20.0);
    for name in ["connect-four", "tictactoe-3x3-p80", "nim-30"] {
        let engine = Game::load(name).unwrap().compile(&Limits::none()).unwrap();
        assert!(!engine.has_captures(), "{name}");
    }
}

#[test]
fn sliced_sums_agree_with_plain_ones() {
    let goal_of = |lane: usize| (lane * lane % 101) as u8;
    let mut goals = [Row::NONE; 7];
    for (bit, row) in goals.iter_mut().enumerate() {
        (0..512).for_each(|lane| {
            row.0[lane / 64] |= u64::from(goal_of(lane) >> bit & 1) << (lane % 64)
        });
    }
    let plain: Vec<f32> = (24..88).map(|lane| f32::from(goal_of(lane)) / 100.0).collect();
    let (lanes, mean) = (rewards::lanes_of(3..11), plain.iter().sum::<f32>() / 64.0);
    let variance = plain.iter().map(|score| (score - mean).powi(2)).sum::<f32>() / 64.0;
    assert!((rewards::variance(&goals, lanes) - variance).abs() < 1e-5);
    assert_eq!(Some(rewards::highest(&goals, lanes).0), (24..88).map(goal_of).max());
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let total: f32 = (0..4000).map(|_| Rewards::round(&goals, &mut rng).of(lanes).total).sum();
    assert!((total / 4000.0 / 64.0 - mean).abs() < 0.01);
}
