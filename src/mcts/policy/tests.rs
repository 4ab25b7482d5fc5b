//! Guided playouts, judged by how they end.

use super::*;
use crate::game::{Game, Move, Reasoner, SLOTS, State, Transition};

/// A turn is to place a stone and then to slide one row round. A full column wins.
const SLIDING_ROWS: &str = "
    (role x) (role o) (other x o) (other o x) (init (places x))
    (right 1 2) (right 2 3) (right 3 4) (right 4 1) (<= (index ?i) (right ?i ?j))
    (<= (taken ?r ?c) (true (stone ?r ?c ?p)))
    (<= (empty ?r ?c) (index ?r) (index ?c) (not (taken ?r ?c)))
    (<= (legal ?p (place ?r ?c)) (true (places ?p)) (empty ?r ?c))
    (<= (legal ?p (slide ?r)) (true (slides ?p)) (index ?r))
    (<= (legal ?p wait) (role ?p) (not (true (places ?p))) (not (true (slides ?p))))
    (<= (sliding ?r) (does ?p (slide ?r)))
    (<= (next (stone ?r ?c ?p)) (does ?p (place ?r ?c)))
    (<= (next (stone ?r ?c ?p)) (true (stone ?r ?c ?p)) (not (sliding ?r)))
    (<= (next (stone ?r ?d ?p)) (true (stone ?r ?c ?p)) (sliding ?r) (right ?c ?d))
    (<= (next (slides ?p)) (true (places ?p)))
    (<= (next (places ?q)) (true (slides ?p)) (other ?p ?q))
    (<= (line ?p) (true (stone 1 ?c ?p)) (true (stone 2 ?c ?p)) (true (stone 3 ?c ?p))
                  (true (stone 4 ?c ?p)))
    (<= open (empty ?r ?c))
    (<= terminal (line ?p))
    (<= terminal (true (places ?p)) (not open))
    (<= (goal ?p 100) (line ?p))
    (<= (goal ?p 0) (role ?p) (not (line ?p)))";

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

/// The states that each of the role's moves leads to, if the others have no choice.
fn outcomes(prover: &mut Reasoner, game: &Game, state: &State, role: Role) -> Vec<(Move, State)> {
    let first = |&role: &Role| prover.legal_moves(state, role).unwrap()[0];
    let mut joint_move: Vec<_> = game.roles().iter().map(first).collect();
    let moves = prover.legal_moves(state, role).unwrap();
    let outcome = |made| {
        joint_move[role.index()] = made;
        (made, prover.next_state(state, &joint_move).unwrap())
    };
    moves.into_iter().map(outcome).collect()
}

/// Whether the role has won, or can win by `moves` more moves of its own.
fn can_win(prover: &mut Reasoner, game: &Game, state: &State, role: Role, moves: usize) -> bool {
    if prover.is_terminal(state).unwrap() {
        return prover.goals(state).unwrap()[role.index()] == 100;
    }
    let wins = |prover: &mut Reasoner, next| can_win(prover, game, &next, role, moves - 1);
    moves > 0 && outcomes(prover, game, state, role).into_iter().any(|(_, next)| wins(prover, next))
}

#[test]
fn looking_ahead_rules_out_just_the_moves_that_a_plain_search_of_two_turns_does() {
    let games = [(Game::load("connect3-4x4").unwrap(), 1), (Game::parse(SLIDING_ROWS).unwrap(), 2)];
    for (game, turn) in games {
        let (engine, limits) = (game.compile(&Limits::none()).unwrap(), Limits::none());
        let (mut simulator, mut guide) =
            (engine.simulator(1), Guide::new(&engine, game.roles().to_vec(), false, 1));
        let (mut prover, mut rng) = (game.reasoner(), Xoshiro256PlusPlus::seed_from_u64(1));
        let (mut state, mut step, mut seen) = (game.initial_state(), 0, [0; 2]);
        for _ in 0..200 {
            let Some(joint_move) = prover.random_joint_move(&state, &mut rng).unwrap() else {
                (state, step) = (game.initial_state(), 0);
                continue;
            };
            let [mover, other] = [0, 1].map(|later| game.roles()[(step / turn + later) % 2]);
            let moves_left = turn - 1 - step % turn;
            let mut ranks = Vec::new();
            for (made, next) in outcomes(&mut prover, &game, &state, mover) {
                let wins = can_win(&mut prover, &game, &next, mover, moves_left);
                let answer = if moves_left == 0 { turn } else { 0 };
                let is_safe = wins || !can_win(&mut prover, &game, &next, other, answer);
                ranks.push((made, (wins, is_safe)));
            }
            let packed = engine.pack(&state);
            simulator.expand(&[Transition { state: &packed, joint_move: None }], &limits).unwrap();
            let guidance = Guidance { looks_ahead: true, ..Guidance::default() };
            guide.play_out(&mut simulator, 1, guidance, &limits).unwrap();
            let best = ranks.iter().map(|&(_, rank)| rank).max().unwrap();
            for &(made, rank) in ranks.iter().filter(|_| ranks.len() > 1) {
                let is_ruled_out = guide.is_ruled_out(engine.action(mover, made).unwrap(), 0);
                assert_eq!(is_ruled_out, rank < best, "{} at step {step}", game.show(made));
                seen[usize::from(best.0)] += usize::from(is_ruled_out);
            }
            (state, step) = (prover.next_state(&state, &joint_move).unwrap(), step + 1);
        }
        assert!(seen.iter().all(|&count| count > 5), "{seen:?} ruled out by threats and by wins");
    }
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
        assert!(!Heuristics::of(&engine).has_captures(), "{name}");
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
