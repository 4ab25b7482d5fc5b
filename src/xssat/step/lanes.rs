//! A batch of keys on its way through a kernel.
//!
//! Word `w` of all lanes' keys fills 64 rows. Transposing those in place gives one row for each
//! bit, and the same transposition turns the kernel's output back into words.

use super::layout::{ENDED, Layout, MISFIT};
use crate::circuit::{Kernel, LANES, Row};

pub struct Lanes {
    /// The keys, then the records that the kernel writes, then its scratch space.
    rows: Vec<Row>,
    /// For each lane in use, the number of the record that its result goes to.
    targets: Vec<u32>,
    has_misfit: bool,
}

impl Lanes {
    pub fn new(layout: &Layout) -> Self {
        let rows = vec![Row::NONE; 64 * (layout.key_words + layout.record_words())];
        Self { rows, targets: Vec::with_capacity(LANES), has_misfit: false }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.targets.is_empty()
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.targets.len() == LANES
    }

    /// Adds a key, with more bits set in one of its words.
    #[inline(always)]
    pub fn push(&mut self, key: &[u64], (word, bits): (usize, u64), target: usize) {
        let (words, lane): (&mut [u64], _) =
            (bytemuck::cast_slice_mut(&mut self.rows), self.targets.len());
        for (at, &own) in key.iter().enumerate() {
            words[at * LANES + lane] = if at == word { own | bits } else { own };
        }
        self.targets.push(target as u32);
    }

    /// Runs the kernel and empties the batch. Each lane's target gets the words of its result from
    /// `first_word` on.
    #[inline(always)]
    pub fn run(&mut self, kernel: &Kernel, shape: Shape, first_word: usize, records: &mut [u64]) {
        let Shape { key_words, record_words } = shape;
        if self.rows.len() < kernel.row_count() {
            self.rows.resize(kernel.row_count(), Row::NONE);
        }
        let lanes = self.targets.len();
        self.rows[..64 * key_words].as_chunks_mut().0.iter_mut().for_each(transpose);
        kernel.run(0, &mut self.rows);
        let flagged = |flag: u64| {
            (self.rows[2 * 64 * key_words + flag.ilog2() as usize] & first_lanes(lanes)).any()
        };
        self.has_misfit |= flagged(MISFIT);
        if flagged(ENDED) {
            kernel.run(1, &mut self.rows);
        }
        for word in first_word..record_words {
            let rows = &mut self.rows[64 * (key_words + word)..].as_chunks_mut().0[0];
            transpose(rows);
            let results: &[u64] = bytemuck::cast_slice(rows);
            for (&target, &result) in self.targets.iter().zip(results) {
                records[target as usize * record_words + word] = result;
            }
        }
        self.targets.clear();
    }

    /// Whether every result since [`Self::clear`] fits the packing.
    pub fn all_fit(&self) -> bool {
        !self.has_misfit
    }

    pub fn clear(&mut self) {
        self.targets.clear();
        self.has_misfit = false;
    }
}

/// The lengths of a key and of a record. Hot loops are compiled for the common ones as constants.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub key_words: usize,
    pub record_words: usize,
}

/// In a transposed row, lane `l` is bit `l / 8` of word `l % 8`.
#[inline(always)]
fn first_lanes(count: usize) -> Row {
    Row(std::array::from_fn(|word| {
        let bits = (count + 7 - word) / 8;
        if bits == 64 { u64::MAX } else { (1 << bits) - 1 }
    }))
}

/// Transposes eight matrices of 64 by 64 bits, one in each word of the rows.
///
/// It swaps ever smaller blocks, as in Warren's "Hacker's Delight". Three rounds at a time work on
/// eight rows, which stay in registers.
#[inline(always)]
fn transpose(rows: &mut [Row; 64]) {
    for group in 0..8 {
        three_rounds::<8>(
            rows,
            group,
            [0x0000_0000_ffff_ffff, 0x0000_ffff_0000_ffff, 0x00ff_00ff_00ff_00ff],
        );
    }
    for group in 0..8 {
        three_rounds::<1>(
            rows,
            8 * group,
            [0x0f0f_0f0f_0f0f_0f0f, 0x3333_3333_3333_3333, 0x5555_5555_5555_5555],
        );
    }
}

#[inline(always)]
fn three_rounds<const STRIDE: usize>(rows: &mut [Row; 64], first: usize, masks: [u64; 3]) {
    let mut own = [Row::NONE; 8];
    for (at, row) in own.iter_mut().enumerate() {
        *row = rows[first + at * STRIDE];
    }
    for (distance, mask) in [(4, masks[0]), (2, masks[1]), (1, masks[2])] {
        let shift = distance * STRIDE;
        for pair in 0..4 {
            let low = pair / distance * 2 * distance + pair % distance;
            let swapped = own[low].zip(own[low + distance], |a, b| (a >> shift ^ b) & mask);
            own[low] ^= swapped.map(|bits| bits << shift);
            own[low + distance] ^= swapped;
        }
    }
    for (at, row) in own.into_iter().enumerate() {
        rows[first + at * STRIDE] = row;
    }
}
