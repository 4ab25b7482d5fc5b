//! Moves bits between packed words, one list a slot, and rows, one a bit.
//!
//! A slot is a byte of a row, and all of its eight lanes are alike here. So eight rows fold into
//! one with vector masks, and only bytes are moved one at a time.

use crate::circuit::Row;

const LOW_BITS: u64 = 0x0101_0101_0101_0101;

/// Sets row `i` of each slot from bit `i` of its words. The other slots are cleared.
#[inline(always)]
pub(super) fn spread<'a>(slots: impl Iterator<Item = &'a [u64]> + Clone, rows: &mut [Row]) {
    for (word, rows) in rows.chunks_mut(64).enumerate() {
        let mut folded = [Row::NONE; 8];
        for (slot, words) in slots.clone().enumerate() {
            for (row, byte) in folded.iter_mut().zip(words[word].to_le_bytes()) {
                row.bytes_mut()[slot] = byte;
            }
        }
        for (rows, folded) in rows.chunks_mut(8).zip(folded) {
            for (bit, row) in rows.iter_mut().enumerate() {
                *row = folded.map(|bytes| (bytes >> bit & LOW_BITS).wrapping_mul(0xff));
            }
        }
    }
}

/// The inverse of [`spread`]: `words` gets `rows.len().div_ceil(64)` words for each slot.
#[inline(always)]
pub(super) fn gather(rows: &[Row], words: &mut [u64]) {
    let stride = rows.len().div_ceil(64);
    for (word, rows) in rows.chunks(64).enumerate() {
        let mut folded = [Row::NONE; 8];
        for (folded, rows) in folded.iter_mut().zip(rows.chunks(8)) {
            for (bit, &row) in rows.iter().enumerate() {
                *folded |= row & Row::splat(LOW_BITS << bit);
            }
        }
        let column: [u64; 64] = std::array::from_fn(|slot| {
            (0..8).fold(0, |word, byte| word | u64::from(folded[byte].bytes()[slot]) << (8 * byte))
        });
        words.chunks_exact_mut(stride).zip(column).for_each(|(words, bits)| words[word] = bits);
    }
}
