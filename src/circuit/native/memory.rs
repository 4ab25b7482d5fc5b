//! Maps generated code and runs it.
//!
//! The pages are filled while they are only writable, then made only readable and executable.

#![allow(unsafe_code)]

use std::io;

use memmap2::{Mmap, MmapMut};

use super::assembler::{Assembly, Vectors};
use crate::circuit::row::{Row, Span};

pub struct Code {
    pages: Mmap,
    entries: Vec<usize>,
    row_count: usize,
    vectors: Vectors,
}

impl Code {
    pub(super) fn new(assembly: Assembly) -> io::Result<Self> {
        let bytes = assembly.bytes().ok_or(io::ErrorKind::InvalidData)?;
        let mut pages = MmapMut::map_anon(bytes.len().max(1))?;
        pages[..bytes.len()].copy_from_slice(bytes);
        Ok(Self {
            pages: pages.make_exec()?,
            entries: assembly.entries().to_vec(),
            row_count: assembly.row_count(),
            vectors: assembly.vectors(),
        })
    }

    pub fn row_count(&self) -> usize {
        self.row_count
    }

    #[inline(always)]
    pub fn run(&self, entry: usize, rows: &mut [Row], span: Span) {
        assert!(rows.len() >= self.row_count, "the kernel needs {} rows", self.row_count);
        let start = self.pages[self.entries[entry]..].as_ptr();
        let rows = rows.as_mut_ptr().cast::<u8>();
        call(start, rows);
        if self.vectors == Vectors::Avx2 && span == Span::Whole {
            call(start, rows.wrapping_add(size_of::<Row>() / 2));
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn call(start: *const u8, rows: *mut u8) {
    // SAFETY: `run` is the only caller. `start` is an entry point that an `Assembler` made, for an
    // instruction set that was detected. It ends in `ret`, changes only registers that this ABI
    // leaves to the callee, and touches one register's width at each of the first `row_count` rows
    // from `rows`. `run` has checked that so many are borrowed, and a `Row` is aligned for either half.
    unsafe { std::mem::transmute::<*const u8, extern "sysv64" fn(*mut u8)>(start)(rows) }
}

#[cfg(not(target_arch = "x86_64"))]
fn call(_: *const u8, _: *mut u8) {
    unreachable!("no assembler exists for this processor")
}
