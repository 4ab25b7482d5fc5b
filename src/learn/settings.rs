//! Every tunable number of learning. Values run from 0 to 1.

/// The learning rate at the start. It falls in a straight line as the budget is spent.
pub const FIRST_RATE: f32 = 2.5;
/// The rate never falls below this fraction of the first.
pub const LAST_RATE_SHARE: f32 = 0.02;
/// The output weights learn at this fraction of the rate.
pub const OUTPUT_RATE: f32 = 0.005;

/// The first weights of the inputs are drawn so that they add up to about this size.
pub const FIRST_SUM: f32 = 0.15;
/// Every hidden unit starts with this bias, which is enough to switch nearly all of them on.
pub const FIRST_BIAS: f32 = 0.2;
/// The first output weights are drawn uniformly up to this size.
pub const FIRST_OUTPUT_WEIGHT: f32 = 0.3;

/// The λ of TD(λ), which says how far a position's target rests on later positions.
pub const LAMBDA: f32 = 0.75;
/// The network is updated this many times for each position that self-play evaluates.
pub const UPDATES_PER_EVALUATION: f32 = 0.2;
/// A position is learnt from at most this many times on average, or it would be learnt by heart.
pub const MOST_UPDATES_PER_POSITION: usize = 8;
/// This many of a thread's latest positions are kept to be learnt from.
pub const REPLAY_POSITIONS: usize = 1 << 13;

/// A role makes a random move with this probability.
pub const EXPLORATION: f32 = 0.04;
/// In the first steps from the start it does so more often, which makes the games differ.
pub const OPENING_EXPLORATION: f32 = 0.5;
pub const OPENING_STEPS: usize = 4;
/// Otherwise it adds up to this much to each move's value, so that close moves are all tried.
pub const CHOICE_NOISE: f32 = 0.05;

/// A game begins from a position of the last one with this probability.
pub const RESTART_SHARE: f32 = 0.75;
/// Such a position is at most this many steps from the last game's end.
pub const RESTART_STEPS: usize = 60;

/// A role never compares more than this many of its moves.
pub const MOST_MOVES: usize = 48;
/// A chance step is valued by the mean of at most this many outcomes.
pub const MOST_OUTCOMES: usize = 4;
/// Simultaneous replies are replied to once more with this probability.
pub const REPLY_AGAIN: f32 = 0.3;

/// How many of its moves a role compares, after this many games. While the network knows little,
/// more games teach it more than careful ones.
pub fn moves_compared(games: u64) -> usize {
    (12 + games / 400).min(MOST_MOVES as u64) as usize
}

/// How much faster an input learns for being on in only this fraction of positions.
pub fn rate_boost(frequency: f32) -> f32 {
    (frequency + 0.01).sqrt().sqrt().recip()
}
