//! Advice about memory, to the processor and the allocator. It changes no result.

#![allow(unsafe_code)]

/// Starts loading the cache line at `address`, which need not be valid.
#[inline]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let address = address.cast();
        // SAFETY: every x86-64 processor has the instruction, and it faults at no address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(address) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Gives freed memory back to the system. Left to itself, glibc keeps the most that each of its
/// arenas ever held, so that a server's size would ratchet up with every large game.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it may be called at any time from any thread, and touches only free blocks.
    unsafe {
        libc::malloc_trim(0);
    }
}
