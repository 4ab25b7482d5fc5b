//! Zeroed memory that costs nothing until it is touched, shared between threads as atomic words.
//!
//! A descent visits nodes all over the pool, so huge pages and prefetching both pay.

#![allow(unsafe_code)]

use std::sync::atomic::AtomicU32;

use memmap2::{MmapOptions, MmapRaw};

use crate::support::sys::prefetch;

/// If the system refuses even this many words, no search is possible.
const FEWEST_WORDS: usize = 1 << 16;

pub struct Pages(MmapRaw);

impl Pages {
    /// Reserves `words` words, or as many of them as the system will give.
    pub fn reserve(mut words: usize) -> Self {
        loop {
            match MmapOptions::new().len(words * size_of::<AtomicU32>()).map_anon() {
                Ok(map) => {
                    // This is only a hint: without huge pages the search is slower, not wrong.
                    #[cfg(target_os = "linux")]
                    let _ = map.advise(memmap2::Advice::HugePage);
                    return Self(map.into());
                }
                Err(error) if words <= FEWEST_WORDS => panic!("no memory for a tree: {error}"),
                Err(_) => words /= 2,
            }
        }
    }

    #[inline]
    pub fn words(&self) -> &[AtomicU32] {
        let length = self.0.len() / size_of::<AtomicU32>();
        // SAFETY: the mapping is private, writable, page-aligned, zeroed and lives as long as
        // `self`; every bit pattern is an `AtomicU32`; and it is reached in no other way.
        unsafe { std::slice::from_raw_parts(self.0.as_mut_ptr().cast(), length) }
    }

    /// Starts loading the cache lines that follow word `index`.
    #[inline]
    pub fn prefetch(&self, index: usize, lines: usize) {
        for line in 0..lines {
            prefetch(self.0.as_ptr().wrapping_add(index * size_of::<AtomicU32>() + line * 64));
        }
    }
}
