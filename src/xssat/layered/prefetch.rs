//! A hint to the processor that a word will soon be read.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
#[inline]
pub fn prefetch(word: &u64) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: every x86-64 processor has the instruction, and it changes nothing that a program sees.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(word).cast()) }
}

#[cfg(not(target_arch = "x86_64"))]
pub fn prefetch(_: &u64) {}
