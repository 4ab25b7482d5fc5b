//! The fast paths against plain ones, and learning on games whose values are known.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::units::{FixedUnits, UNITS, Units};
use super::*;
use crate::circuit::Backend;
use crate::game::{Action, Engine, Game, Role, Transition};
use crate::support::Limits;

/// A packed state, and a joint move to make in it, if any.
type Step = (Vec<u64>, Option<Vec<Action>>);

fn selfish(game: &Game) -> Players {
    let roles = game.roles().iter().copied().filter(|&role| Some(role) != game.chance_role());
    Players::selfish(roles.collect())
}

/// Trains on one thread, after `adjust` has had its say.
fn train(
    game: &Game,
    engine: &Engine,
    evaluations: u64,
    adjust: impl FnOnce(&mut Training),
) -> Trained {
    let start = &engine.pack(&game.initial_state());
    let (players, limits) = (selfish(game), Limits::none());
    let (threads, seed, fewest_evaluations) = (1, 1, 0);
    let mut training =
        Training { engine, players, start, threads, seed, limits, evaluations, fewest_evaluations };
    adjust(&mut training);
    training.run()
}

/// The steps of random games, with a step that makes no move before each game.
fn random_steps(game: &Game, engine: &Engine, count: usize) -> Vec<Step> {
    let (mut simulator, mut rng) = (engine.simulator(0), Xoshiro256PlusPlus::seed_from_u64(0));
    let first: Step = (engine.pack(&game.initial_state()), None);
    let next = |(state, joint_move): &Step| {
        let transition = Transition { state, joint_move: joint_move.as_deref() };
        simulator.expand(&[transition], &Limits::none()).unwrap();
        let draw = |&role| simulator.legal(0, role).choose(&mut rng).copied();
        Some(match simulator.is_terminal(0) {
            true => first.clone(),
            false => (simulator.state(0).to_vec(), game.roles().iter().map(draw).collect()),
        })
    };
    std::iter::successors(Some(first.clone()), next).take(count).collect()
}

fn evaluated(engine: &Engine, network: &Network, steps: &[Step]) -> Evaluator {
    let mut evaluator = Evaluator::new(engine, network).unwrap();
    for (state, joint_move) in steps {
        let transition = Transition { state, joint_move: joint_move.as_deref() };
        evaluator.push(network, transition, &Limits::none()).unwrap();
    }
    evaluator.finish(network);
    evaluator
}

/// One output of the network, summed from nothing in double precision.
fn plain_output(network: &Network, description: &[u64], output: usize) -> f64 {
    let is_on = |&input: &usize| {
        (description[input / 64] ^ network.inputs.usual[input / 64]) >> (input % 64) & 1 == 1
    };
    let rows = || (0..network.bias_row()).filter(is_on).chain([network.bias_row()]);
    let weight =
        |row: usize, unit: usize| f64::from(network.rows[row].0[unit] as f32 / FixedUnits::ONE);
    let hidden = |unit| rows().map(|row| weight(row, unit)).sum::<f64>().max(0.0);
    let output_row = network.first_output_row(description) + output;
    let sum: f64 = (0..UNITS).map(|unit| hidden(unit) * weight(output_row, unit)).sum();
    1.0 / (1.0 + (-sum).exp())
}

#[test]
fn the_evaluator_agrees_with_the_simulator_and_with_plain_sums() {
    for name in ["connect-four", "2048-3x3"] {
        let game = Game::load(name).unwrap();
        let engine = game.compile(&Limits::none()).unwrap();
        let network = train(&game, &engine, 30_000, |_| ()).network.unwrap();
        // These take two passes of the circuit, of which the second is not full.
        let steps = random_steps(&game, &engine, 700);
        let evaluator = evaluated(&engine, &network, &steps);
        let (mut simulator, mut legal, mut endings) = (engine.simulator(0), Vec::new(), 0);
        for (position, (state, joint_move)) in steps.iter().enumerate() {
            let transition = Transition { state, joint_move: joint_move.as_deref() };
            simulator.expand(&[transition], &Limits::none()).unwrap();
            let description = evaluator.description(position);
            assert_eq!(network.inputs.state(description), simulator.state(0));
            assert_eq!(evaluator.goals(position).is_some(), simulator.is_terminal(0));
            network.inputs.legal_moves(description, &mut legal);
            for &role in game.roles() {
                assert_eq!(legal[role.index()], simulator.legal(0, role));
            }
            for (output, &role) in network.players.owners().iter().enumerate() {
                let expected = match simulator.is_terminal(0) {
                    true => f64::from(simulator.goal(0, role)) / 100.0,
                    false => plain_output(&network, description, output),
                };
                let value = f64::from(evaluator.value(&network, position, role));
                assert!((value - expected).abs() < 0.001, "{name}: {value}, not {expected}");
            }
            endings += usize::from(simulator.is_terminal(0));
        }
        assert!(endings > 1, "{name}");
    }
}

#[test]
fn threats_are_the_empty_cells_of_open_lines_that_lack_one_or_two() {
    let game = Game::load("tictactoe-3x3").unwrap();
    let engine = game.compile(&Limits::none()).unwrap();
    let network = train(&game, &engine, 1000, |_| ()).network.unwrap();
    let counts = |moves: &str| {
        let step = (engine.pack(&game.play_moves(moves).unwrap()), None);
        let evaluator = evaluated(&engine, &network, &[step]);
        let signals = *evaluator.description(0).last().unwrap();
        [signals & ((1 << 18) - 1), signals >> 18].map(u64::count_ones)
    };
    assert_eq!(counts(""), [0, 0]);
    assert_eq!(counts("((mark 1 1) noop)"), [0, 6]);
    // o closes x's diagonal, and has three open lines through the centre.
    assert_eq!(counts("((mark 1 1) noop)\n(noop (mark 2 2))"), [0, 4 + 6]);
    // x now lacks only 1 3, and has closed one of o's lines.
    assert_eq!(counts("((mark 1 1) noop)\n(noop (mark 2 2))\n((mark 1 2) noop)"), [1, 2 + 4]);
}

#[test]
fn weights_are_rounded_to_the_nearest_fixed_point_number() {
    let units = Units(std::array::from_fn(|unit| (unit as f32 - 31.5) * 0.9873));
    let plain = units.0.map(|weight| (weight * FixedUnits::ONE).round_ties_even() as i16);
    assert_eq!(FixedUnits::round(&units).0, plain);
}

#[test]
fn a_seed_gives_the_same_weights_on_every_instruction_set() {
    let game = Game::load("connect4-4x4-p80").unwrap();
    let weights = |backend, seed| {
        let engine = game.compile_for(backend, &Limits::none()).unwrap();
        train(&game, &engine, 20_000, |training| training.seed = seed).network.unwrap().rows
    };
    let first = weights(Backend::fastest(), 1);
    for backend in Backend::available() {
        assert!(weights(backend, 1) == first, "{backend}");
    }
    assert!(weights(Backend::fastest(), 2) != first);
}

/// What the network takes each joint move from the start to be worth to a role.
fn learnt_values(rules: &str, role: usize, joint_moves: &[&str]) -> Vec<f32> {
    let game = Game::parse(rules).unwrap();
    let engine = game.compile(&Limits::none()).unwrap();
    let network = train(&game, &engine, 60_000, |_| ()).network.unwrap();
    let step = |moves: &&str| (engine.pack(&game.play_moves(moves).unwrap()), None);
    let evaluator = evaluated(&engine, &network, &joint_moves.iter().map(step).collect::<Vec<_>>());
    let value = |position| evaluator.value(&network, position, game.roles()[role]);
    (0..joint_moves.len()).map(value).collect()
}

fn assert_near(values: &[f32], expected: &[f32]) {
    let is_near = values.iter().zip(expected).all(|(value, truth)| (value - truth).abs() < 0.06);
    assert!(is_near, "{values:?}, not {expected:?}");
}

#[test]
fn a_throw_is_valued_at_its_mean() {
    let rules = "(role p) (role random) (init start) (goal random 0)
        (face 1) (face 2) (face 3) (face 4) (face 5) (face 6) (bet 2) (bet 5) (pays 2 1) (pays 2 2)
        (<= (pays 5 ?f) (face ?f) (distinct ?f 6))
        (<= (legal p ?b) (true start) (bet ?b)) (<= (legal random noop) (true start))
        (<= (legal p noop) (true (on ?b))) (<= (legal random ?f) (true (on ?b)) (face ?f))
        (<= (next (on ?b)) (does p ?b) (bet ?b)) (<= (next over) (true (on ?b)))
        (<= (next won) (true (on ?b)) (does random ?f) (pays ?b ?f)) (<= terminal (true over))
        (<= (goal p 100) (true won)) (<= (goal p 0) (not (true won)))";
    assert_near(&learnt_values(rules, 0, &["(2 noop)", "(5 noop)"]), &[2.0 / 6.0, 5.0 / 6.0]);
}

#[test]
fn three_roles_that_move_at_once_each_learn_their_dominant_move() {
    // After a's first move, each role is paid for grabbing, and more if a chose the rich table.
    let rules = "(role a) (role b) (role c) (init start) (prize rich 90) (prize poor 40)
        (<= (legal a ?t) (true start) (prize ?t ?g)) (<= (legal ?r wait) (role ?r) (distinct ?r a))
        (<= (legal a wait) (true (at ?t))) (<= (legal ?r grab) (role ?r) (true (at ?t)))
        (<= (next (at ?t)) (does a ?t) (prize ?t ?g)) (<= (next over) (true (at ?t)))
        (<= (next (paid ?r ?g)) (does ?r grab) (true (at ?t)) (prize ?t ?g))
        (<= (next (paid ?r 0)) (does ?r wait) (true (at ?t)))
        (<= terminal (true over)) (<= (goal ?r ?g) (true (paid ?r ?g)))";
    // While it explores, a role waits at about one turn in four.
    for role in 0..3 {
        let values = learnt_values(rules, role, &["(rich wait wait)", "(poor wait wait)"]);
        assert!(values[0] > 0.6 && (0.25..0.45).contains(&values[1]), "{role}: {values:?}");
    }
}

/// The role's mean goal if it always takes the move that the network likes best, and the other
/// plays at random.
fn greedy_goal(game: &Game, engine: &Engine, network: &Network, us: Role) -> f32 {
    const MATCHES: u16 = 50;
    let (mut simulator, mut rng) = (engine.simulator(0), Xoshiro256PlusPlus::seed_from_u64(0));
    let mut play = || {
        let mut step: Step = (engine.pack(&game.initial_state()), None);
        loop {
            let transition = Transition { state: &step.0, joint_move: step.1.as_deref() };
            simulator.expand(&[transition], &Limits::none()).unwrap();
            if simulator.is_terminal(0) {
                return f32::from(simulator.goal(0, us));
            }
            let pick = rng.random_range(0..1000);
            let with = |&own: &Action| {
                let other = |role| simulator.legal(0, role).iter().cycle().nth(pick).copied();
                let action = |&role: &Role| if role == us { Some(own) } else { other(role) };
                (simulator.state(0).to_vec(), game.roles().iter().map(action).collect())
            };
            let mut steps: Vec<Step> = simulator.legal(0, us).iter().map(with).collect();
            let evaluator = evaluated(engine, network, &steps);
            let value = |&position: &usize| evaluator.value(network, position, us);
            step = steps
                .remove((0..steps.len()).max_by(|a, b| value(a).total_cmp(&value(b))).unwrap());
        }
    };
    (0..MATCHES).map(|_| play()).sum::<f32>() / f32::from(MATCHES)
}

#[test]
fn both_sides_of_a_duel_learn_to_beat_random_play_on_one_thread_or_three() {
    let game = Game::load("connect3-4x4").unwrap();
    let engine = game.compile(&Limits::none()).unwrap();
    let &[first, second] = game.roles() else { panic!("the game has two roles") };
    for threads in [1, 3] {
        let adjust = |training: &mut Training| {
            (training.players, training.threads) = (Players::duel(first, second), threads);
        };
        let network = train(&game, &engine, 300_000, adjust).network.unwrap();
        // Random play gives the sides about 62 and 38.
        let goals = [first, second].map(|role| greedy_goal(&game, &engine, &network, role));
        assert!(goals[0] > 90.0 && goals[1] > 75.0, "{threads} threads: {goals:?}");
    }
}

#[test]
fn a_game_that_never_ends_is_still_learnt_from() {
    let game = Game::parse(
        "(role p) (init left) (legal p stay) (legal p swing) (goal p 50) (<= terminal (true never))
         (<= (next right) (does p swing)) (<= (next left) (does p stay))",
    )
    .unwrap();
    let engine = game.compile(&Limits::none()).unwrap();
    let small = |training: &mut Training| training.limits = Limits::none().with_memory(1 << 20);
    assert!(train(&game, &engine, 50_000, small).games > 0);
}

#[test]
fn training_gives_no_network_where_it_lacks_the_means() {
    let game = Game::load("connect3-4x4").unwrap();
    let engine = game.compile(&Limits::none()).unwrap();
    let gives_none = |adjust: fn(&mut Training)| {
        let trained = train(&game, &engine, 100_000, adjust);
        trained.network.is_none() && trained.evaluations < 20_000
    };
    assert!(gives_none(|training| training.limits = Limits::none().with_memory(10_000)));
    assert!(gives_none(|training| training.limits.cancel()));
    assert!(gives_none(|training| training.fewest_evaluations = 1_000_000));
    assert!(train(&game, &game.prover_engine(), 100_000, |_| ()).network.is_none());
}
