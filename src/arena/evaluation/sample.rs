//! Draws positions from matches between quick searches.
//!
//! Random play would end most games early, by an oversight, with the board still empty. Some
//! random moves are mixed in all the same, or every match would be much the same one.

use std::num::NonZeroUsize;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use crate::arena::record::MAX_STEPS;
use crate::game::{Game, Move, Role, State};
use crate::hidden::Observation;
use crate::player::{Config, PlayerFactory, Position, Runner, Seat};
use crate::support::Budget;

const PLAYOUTS_A_MOVE: u64 = 2048;
const SHARE_OF_RANDOM_MOVES: f64 = 0.125;
const MEGABYTES_A_PLAYER: NonZeroUsize = NonZeroUsize::new(64).unwrap();

/// A state in which `role` has a choice.
pub struct SampledPosition {
    pub state: State,
    pub role: Role,
    pub legal: Vec<Move>,
    /// The joint moves that lead here.
    pub history: Vec<Vec<Move>>,
    /// The steps that were still to come in the match that it is from. Other play may last longer.
    pub steps_remaining: usize,
}

/// Plays one match, and returns the choices of its last `steps` steps in random order.
pub fn choices_near_end(
    game: &Arc<Game>,
    steps: usize,
    rng: &mut impl Rng,
) -> Result<Vec<SampledPosition>> {
    let mut player_of = |&role: &Role| {
        let config = Config {
            threads: Some(NonZeroUsize::MIN),
            memory: MEGABYTES_A_PLAYER,
            ponder: false,
            oracle: false,
            ..Config::default()
        };
        let seat = Seat::new(game.clone(), role, rng.random());
        (Some(role) != game.chance_role())
            .then(|| Runner::new(seat, PlayerFactory::built_in(config)))
    };
    let mut players: Vec<_> = game.roles().iter().map(&mut player_of).collect();
    let (mut reasoner, mut state) = (game.reasoner(), game.initial_state());
    let (mut history, mut choices) = (Vec::new(), Vec::new());
    while !reasoner.is_over(&state)? {
        ensure!(history.len() < MAX_STEPS, "the game has not ended after {MAX_STEPS} steps");
        let mut joint_move = Vec::new();
        for (&role, player) in game.roles().iter().zip(&mut players) {
            let legal = reasoner.legal_moves(&state, role)?;
            let mut chosen = *legal.choose(rng).expect("the game is not over");
            if let Some(player) = player.as_mut().filter(|_| legal.len() > 1) {
                if !rng.random_bool(SHARE_OF_RANDOM_MOVES) {
                    let position = Position::known(state.clone(), legal.clone());
                    let answer = player.ask_in(position, &Budget::of_work(PLAYOUTS_A_MOVE)).wait();
                    chosen = answer.decision.map_or(chosen, |decision| decision.chosen);
                }
                choices.push((history.len(), state.clone(), role, legal));
            }
            joint_move.push(chosen);
        }
        for player in players.iter_mut().flatten() {
            player.observe(Observation::JointMove(joint_move.clone()));
        }
        state = reasoner.next_state(&state, &joint_move)?;
        history.push(joint_move);
    }
    choices.retain(|&(step, ..)| history.len() - step <= steps);
    choices.shuffle(rng);
    let candidate = |(step, state, role, legal)| SampledPosition {
        state,
        role,
        legal,
        history: history[..step].to_vec(),
        steps_remaining: history.len() - step,
    };
    Ok(choices.into_iter().map(candidate).collect())
}
