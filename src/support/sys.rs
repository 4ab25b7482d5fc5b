//! Calls to the processor, the allocator and the operating system. None changes a result.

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

/// Has the allocator hand back large blocks as they are freed. Left to itself, glibc keeps up to
/// 64 MB for each of its arenas, and a server's size ratchets up with every large game.
pub fn keep_little_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (setting, bytes) in [(libc::M_MMAP_THRESHOLD, 4 << 20), (libc::M_TRIM_THRESHOLD, 1 << 20)] {
        // SAFETY: both settings may be changed at any time, and affect no live block.
        unsafe { libc::mallopt(setting, bytes) };
    }
}

/// Hands back the freed memory that lies between live blocks too.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it may be called at any time from any thread, and touches only free blocks.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Lowers the priority of this thread, and of those that it starts. Only Linux has one a thread.
pub fn lower_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes no pointer. A refusal leaves the priority as it was.
    unsafe {
        libc::nice(10);
    }
}
