//! A batch of keys on its way through a kernel.
//!
//! Word `w` of all lanes' keys fills 64 rows. Transposing those in place gives one row for each
//! bit, and the same transposition turns the kernel's output back into words.

use super::layout::{ENDED, Layout, MISFIT, PAYOFF_BITS};
use crate::circuit::{Isa, Kernel, LANES, Row, Span, first_lanes, transpose, word_of_lane};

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
            (bytemuck::cast_slice_mut(&mut self.rows), word_of_lane(self.targets.len()));
        for (at, &own) in key.iter().enumerate() {
            words[at * LANES + lane] = if at == word { own | bits } else { own };
        }
        self.targets.push(target as u32);
    }

    /// Runs the kernel and empties the batch. Each lane's target gets the words of its result from
    /// `first_word` on.
    pub fn run(
        &mut self,
        kernel: &Kernel,
        isa: Isa,
        shape: Shape,
        first_word: usize,
        records: &mut [u64],
    ) {
        let Shape { key_words, record_words } = shape;
        if self.rows.len() < kernel.row_count() {
            self.rows.resize(kernel.row_count(), Row::NONE);
        }
        let (used, span) = (first_lanes(self.targets.len()), Span::of(self.targets.len()));
        for rows in self.rows[..64 * key_words].as_chunks_mut().0 {
            transpose(isa, rows, span);
        }
        kernel.run_on(0, &mut self.rows, span);
        let flagged =
            |flag: u64| (self.rows[2 * 64 * key_words + flag.ilog2() as usize] & used).any();
        self.has_misfit |= flagged(MISFIT);
        if flagged(ENDED) {
            kernel.run_on(1, &mut self.rows, span);
        } else {
            self.rows[2 * 64 * key_words..][..PAYOFF_BITS].fill(Row::NONE);
        }
        for word in first_word..record_words {
            let rows = &mut self.rows[64 * (key_words + word)..].as_chunks_mut().0[0];
            transpose(isa, rows, span);
            let results: &[u64] = bytemuck::cast_slice(rows);
            for (lane, &target) in self.targets.iter().enumerate() {
                records[target as usize * record_words + word] = results[word_of_lane(lane)];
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
