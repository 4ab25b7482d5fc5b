//! The fast back end: straight-line x86-64 code, for AVX-512 and for AVX2.
//!
//! The code only loads, stores and combines rows. It has no branches and calls nothing.

mod assembler;
mod memory;
mod registers;

use super::cpu::{Isa, Width};
use super::schedule::Schedule;
use crate::support::{Interrupted, Limits};
use assembler::{Assembler, Vectors};
pub(super) use memory::Code;

/// Whether the processor has a back end here, and the system lets code be generated.
pub(super) fn is_available(isa: Isa) -> bool {
    Assembler::new(isa).is_some_and(|assembler| Code::new(assembler.finish()).is_ok())
}

/// One entry point for each block; None if the system will not map the code.
pub(super) fn compile(
    schedule: &Schedule,
    isa: Isa,
    limits: &Limits,
) -> Result<Option<Code>, Interrupted> {
    let Some(mut assembler) = Assembler::new(isa) else { return Ok(None) };
    registers::allocate(schedule, &mut assembler, limits)?;
    Ok(Code::new(assembler.finish()).ok())
}

fn vectors(isa: Isa) -> Option<Vectors> {
    match isa.width() {
        Width::Portable => None,
        #[cfg(target_arch = "x86_64")]
        Width::Avx2 => Some(Vectors::Avx2),
        #[cfg(target_arch = "x86_64")]
        Width::Avx512 => Some(Vectors::Avx512),
    }
}

/// Whether one instruction computes any function of three inputs.
pub(super) fn is_ternary(isa: Isa) -> bool {
    vectors(isa) == Some(Vectors::Avx512)
}
