//! The command's allocator: the system's, with huge pages for large blocks.
//!
//! The grounder's tables, the solver's cache and the search tree are read at random, and with
//! small pages most of those reads also miss the TLB. Many Linux systems give huge pages only to
//! memory that asks for them.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

const LARGE_BLOCK: usize = 4 << 20;

pub struct HugePages;

/// Returns `block`. The advice is a hint, so a refusal is ignored.
fn advise(block: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size >= LARGE_BLOCK && !block.is_null() {
        // The whole mapping must be advised: a split one cannot be grown in place.
        // SAFETY: neither call reads or changes memory, and the pages hold a live block.
        unsafe {
            let offset = block.addr() % libc::sysconf(libc::_SC_PAGESIZE).max(1) as usize;
            libc::madvise(block.wrapping_sub(offset).cast(), offset + size, libc::MADV_HUGEPAGE);
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (size, LARGE_BLOCK);
    block
}

// SAFETY: each method passes its arguments to the system's allocator, and returns its result.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advise(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advise(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advise(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}
