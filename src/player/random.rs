//! The player that moves uniformly at random, as chance does.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::decision::{Decision, Fault};
use super::interface::{MoveRequest, Player, PlayerFactory};
use crate::game::Move;

pub struct RandomPlayer(Xoshiro256PlusPlus);

impl RandomPlayer {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Draws one word for each real choice, so that with one seed the nth throw of a die is the
    /// same in two matches whatever else differs. The bias is below 2^-50.
    pub fn draw(&mut self, legal: &[Move]) -> Move {
        let word = if legal.len() > 1 { self.0.next_u64() } else { 0 };
        legal[((u128::from(word) * legal.len() as u128) >> 64) as usize]
    }
}

impl Player for RandomPlayer {
    fn think(&mut self, request: &MoveRequest) -> Result<Decision, Fault> {
        Ok(self.draw(request.legal_moves()).into())
    }
}

impl PlayerFactory {
    /// Players that move uniformly at random.
    pub fn random() -> Self {
        Self::new(|seat| RandomPlayer::new(seat.seed()))
    }
}
