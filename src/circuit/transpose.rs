//! Turns a word for each lane into a row for each bit, and back.
//!
//! 64 rows are eight matrices of 64 by 64 bits, one in each word. A matrix is transposed by swapping
//! ever smaller blocks, as in Warren's "Hacker's Delight". Three rounds at a time work on eight
//! rows, which stay in registers.

#![allow(unsafe_code)]

use super::cpu::{Isa, Width};
use super::row::{LANES, Row, Span};

/// Where a lane's word lies among the words of 64 rows. The first half of the lanes is in the first
/// half of each row, before and after a transposition.
#[inline(always)]
pub fn word_of_lane(lane: usize) -> usize {
    lane % (LANES / 2) / 4 * 8 + lane / (LANES / 2) % 2 * 4 + lane % 4
}

/// The bits of a transposed row that belong to the first `count` lanes.
#[inline(always)]
pub fn first_lanes(count: usize) -> Row {
    let mut row = Row::NONE;
    for (at, word) in row.0.iter_mut().enumerate() {
        let bits = (count + 3).saturating_sub(at / 4 * LANES / 2 + at % 4) / 4;
        *word = if bits >= 64 { u64::MAX } else { (1 << bits) - 1 };
    }
    row
}

/// The places whose bit of this value is clear.
const fn low_places(shift: u32) -> u64 {
    u64::MAX / ((1 << shift) + 1)
}

/// Six rounds of `$swap!(low, high, shift)` on the rows, which `$load` and `$store` reach by index.
macro_rules! transposition {
    ($load:expr, $store:expr, $swap:ident) => {
        for group in 0..8 {
            transposition!($load, $store, $swap, group, 8, 32 16 8);
        }
        for group in 0..8 {
            transposition!($load, $store, $swap, 8 * group, 1, 4 2 1);
        }
    };
    ($load:expr, $store:expr, $swap:ident, $first:expr, $stride:expr, $x:literal $y:literal $z:literal) => {
        let mut own = [$load($first); 8];
        for at in 1..8 {
            own[at] = $load($first + at * $stride);
        }
        for low in [0, 1, 2, 3] {
            (own[low], own[low + 4]) = $swap!(own[low], own[low + 4], $x);
        }
        for low in [0, 1, 4, 5] {
            (own[low], own[low + 2]) = $swap!(own[low], own[low + 2], $y);
        }
        for low in [0, 2, 4, 6] {
            (own[low], own[low + 1]) = $swap!(own[low], own[low + 1], $z);
        }
        for at in 0..8 {
            $store($first + at * $stride, own[at]);
        }
    };
}

pub fn transpose(isa: Isa, rows: &mut [Row; 64], span: Span) {
    let halves = if span == Span::Whole { 2 } else { 1 };
    match isa.width() {
        Width::Portable => (0..4 * halves).for_each(|word| transpose_word(rows, word)),
        #[cfg(target_arch = "x86_64")]
        Width::Avx2 | Width::Avx512 => {
            for half in 0..halves {
                // SAFETY: both widths are only made where AVX2 has been detected.
                unsafe { transpose_half(rows, half) };
            }
        }
    }
}

fn transpose_word(rows: &mut [Row; 64], word: usize) {
    macro_rules! swap {
        ($low:expr, $high:expr, $shift:literal) => {{
            let swapped = ($low >> $shift ^ $high) & low_places($shift);
            ($low ^ swapped << $shift, $high ^ swapped)
        }};
    }
    transposition!(|at: usize| rows[at].0[word], |at: usize, bits| rows[at].0[word] = bits, swap);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn transpose_half(rows: &mut [Row; 64], half: usize) {
    use std::arch::x86_64::*;
    macro_rules! swap {
        ($low:expr, $high:expr, $shift:literal) => {{
            let differing = _mm256_xor_si256(_mm256_srli_epi64::<$shift>($low), $high);
            let swapped =
                _mm256_and_si256(differing, _mm256_set1_epi64x(low_places($shift) as i64));
            let low = _mm256_xor_si256($low, _mm256_slli_epi64::<$shift>(swapped));
            (low, _mm256_xor_si256($high, swapped))
        }};
    }
    let (rows, half): (&mut [[__m256i; 2]; 64], _) = (bytemuck::cast_mut(rows), half % 2);
    transposition!(|at: usize| rows[at][half], |at: usize, bits| rows[at][half] = bits, swap);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_s_word_becomes_a_column() {
        for (isa, lane) in Isa::available().flat_map(|isa| (0..LANES).map(move |l| (isa, l))) {
            let (mut rows, word) =
                ([Row::NONE; 64], (lane as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
            bytemuck::cast_slice_mut(&mut rows)[word_of_lane(lane)] = word;
            transpose(isa, &mut rows, Span::of(lane + 1));
            let own = first_lanes(lane + 1) & !first_lanes(lane);
            assert_eq!(own.count(), 1);
            for (bit, row) in rows.into_iter().enumerate() {
                assert_eq!(row, if word >> bit & 1 == 1 { own } else { Row::NONE });
            }
        }
    }
}
