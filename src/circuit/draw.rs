//! Draws a rank below each lane's count, uniformly.
//!
//! Lanes hold different counts, so a rank is drawn below the next power of two and drawn again
//! where it is too large. Taking a remainder would favour the first ranks.
//!
//! A second try takes the same random words, rotated. So a lane reads bits that it has not seen,
//! and its rank is exactly uniform. A rotation takes one instruction a row, and new random words
//! take nine. Each bit of the rank is rotated differently, so that no lane repeats another's draw.

use rand::Rng;

use super::cpu::Isa;
use super::row::Row;

/// A lane has seen all 64 bits of its word after this many tries.
const TRIES_A_WORD: usize = 64;
const TRIES_A_TEST: usize = 4;

/// Counts are below 2^32, since actions are numbered in 32 bits.
const MAX_BITS: usize = 32;

/// Eight xoshiro256++ generators, side by side.
pub struct RankDrawer {
    state: [Row; 4],
}

impl RankDrawer {
    pub fn new(seeds: &mut impl Rng) -> Self {
        Self { state: std::array::from_fn(|_| Row(seeds.random())) }
    }

    /// A row of fair bits.
    #[inline(always)]
    pub fn random_row(&mut self) -> Row {
        let [a, b, c, d] = self.state;
        let result = a.zip(d, |a, d| a.wrapping_add(d).rotate_left(23).wrapping_add(a));
        let (c, d) = (c ^ a, d ^ b);
        self.state = [a ^ d, b ^ c, c ^ b.map(|b| b << 17), d.map(|d| d.rotate_left(45))];
        result
    }

    /// Writes a rank below `count`; both are least significant bit first, and of one width. A lane
    /// outside `lanes`, or one whose count is 0, gets some number.
    // The unrolled loops are large, so there is one copy for each instruction set, not each caller.
    #[inline(never)]
    pub fn draw(&mut self, isa: Isa, count: &[Row], lanes: &Row, rank: &mut [Row]) {
        isa.run(
            #[inline(always)]
            || self.draw_any(count, *lanes, rank),
        );
    }

    #[inline(always)]
    fn draw_any(&mut self, count: &[Row], lanes: Row, rank: &mut [Row]) {
        // Most moves are illegal most of the time, so the high bits are usually not needed.
        let mut bits = count.len();
        while bits > 3 && !(count[bits - 1] & lanes).any() {
            bits -= 1;
            rank[bits] = Row::NONE;
        }
        let count = &count[..bits];
        match bits {
            0..=3 => self.draw_within::<3>(3, count, lanes, rank),
            4 => self.draw_within::<4>(4, count, lanes, rank),
            5 => self.draw_within::<5>(5, count, lanes, rank),
            6 => self.draw_within::<6>(6, count, lanes, rank),
            _ => self.draw_within::<MAX_BITS>(bits, count, lanes, rank),
        }
    }

    /// Where `bits` is a constant, the loops unroll and the rows stay in registers.
    #[inline(always)]
    fn draw_within<const BITS: usize>(
        &mut self,
        bits: usize,
        count: &[Row],
        lanes: Row,
        drawn: &mut [Row],
    ) {
        let (mut highest, mut mask, mut rank) =
            ([Row::NONE; BITS], [Row::NONE; BITS], [Row::NONE; BITS]);
        let mut borrow = lanes;
        for (at, highest) in highest[..bits].iter_mut().enumerate() {
            let count = count.get(at).map_or(Row::NONE, |&row| row & lanes);
            *highest = count ^ borrow;
            borrow &= !count;
        }
        let mut smear = Row::NONE;
        for at in (0..bits).rev() {
            smear |= highest[at];
            mask[at] = smear;
        }
        let mut pending = lanes;
        'drawn: loop {
            let mut random = [Row::NONE; BITS];
            for row in &mut random[..bits] {
                *row = self.random_row();
            }
            for _ in 0..TRIES_A_WORD / TRIES_A_TEST {
                for _ in 0..TRIES_A_TEST {
                    let mut too_large = Row::NONE;
                    for at in 0..bits {
                        rank[at] = pending.select(random[at] & mask[at], rank[at]);
                        too_large = (rank[at] ^ highest[at]).select(rank[at], too_large);
                        // An odd step visits all 64 positions before it repeats.
                        random[at] = random[at].map(|word| word.rotate_left(9 + 10 * at as u32));
                    }
                    pending = too_large;
                }
                if !pending.any() {
                    break 'drawn;
                }
            }
        }
        for (at, &row) in rank[..bits].iter().enumerate() {
            if let Some(place) = drawn.get_mut(at) {
                *place = row;
            }
        }
    }
}
