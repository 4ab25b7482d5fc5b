//! Encodes the few instructions that kernels need.
//!
//! Every memory operand is a row, addressed from the pointer that an entry point is given, and the
//! assembler notes the highest. That is what makes running its output safe.

use iced_x86::{Code as Opcode, Encoder, IcedError, Instruction, MemoryOperand, Register as X86};

use crate::circuit::cpu::Isa;
use crate::circuit::row::{Row, RowId};
use crate::circuit::tape::Binary;

/// Registers that a callee may overwrite; the first holds the argument. With AVX-512 each reaches
/// [`ROWS_A_BASE`] rows with a one-byte displacement, which makes the code a quarter shorter.
const BASES: [X86; 9] =
    [X86::RDI, X86::RSI, X86::RDX, X86::RCX, X86::RAX, X86::R8, X86::R9, X86::R10, X86::R11];
const ROWS_A_BASE: usize = 256;

/// AVX2 has no NOT, so its last register holds ones.
const ONES: Register = Register(15);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Vectors {
    /// A register holds half a row, so the code runs once for each half.
    Avx2,
    Avx512,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Register(pub u8);

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(Register),
    Row(RowId),
}

/// Machine code that only an [`Assembler`] can make.
pub(super) struct Assembly {
    bytes: Vec<u8>,
    entries: Vec<usize>,
    row_count: usize,
    vectors: Vectors,
    is_valid: bool,
}

impl Assembly {
    /// None if an instruction could not be encoded, or an entry point has no end.
    pub fn bytes(&self) -> Option<&[u8]> {
        self.is_valid.then_some(&self.bytes)
    }

    pub fn entries(&self) -> &[usize] {
        &self.entries
    }

    pub fn row_count(&self) -> usize {
        self.row_count
    }

    pub fn vectors(&self) -> Vectors {
        self.vectors
    }
}

pub(super) struct Assembler {
    encoder: Encoder,
    length: usize,
    /// The bases that the current entry point has set up.
    bases_ready: [bool; BASES.len()],
    is_open: bool,
    assembly: Assembly,
}

impl Assembler {
    /// None unless this is one of the instruction sets that code can be made for.
    pub fn new(isa: Isa) -> Option<Self> {
        let vectors = super::vectors(isa)?;
        let assembly = Assembly {
            bytes: Vec::new(),
            entries: Vec::new(),
            row_count: 0,
            vectors,
            is_valid: true,
        };
        Some(Self {
            encoder: Encoder::new(64),
            length: 0,
            bases_ready: Default::default(),
            is_open: false,
            assembly,
        })
    }

    pub fn vectors(&self) -> Vectors {
        self.assembly.vectors
    }

    pub fn register_count(&self) -> usize {
        self.pick(ONES.0.into(), 32)
    }

    pub fn bytes(&self) -> usize {
        self.length
    }

    fn pick<T>(&self, avx2: T, avx512: T) -> T {
        if self.vectors() == Vectors::Avx2 { avx2 } else { avx512 }
    }

    fn emit(&mut self, instruction: Result<Instruction, IcedError>) {
        match instruction.and_then(|instruction| self.encoder.encode(&instruction, 0)) {
            Ok(length) => self.length += length,
            Err(_) => self.assembly.is_valid = false,
        }
    }

    fn vector(&self, Register(number): Register) -> X86 {
        self.pick(X86::YMM0, X86::ZMM0) + u32::from(number)
    }

    fn address(&mut self, row: RowId) -> MemoryOperand {
        self.assembly.row_count = self.assembly.row_count.max(row.index() + 1);
        let bytes = |rows: usize| (rows * size_of::<Row>()) as i64;
        self.assembly.is_valid &= i32::try_from(bytes(row.index() + 1)).is_ok();
        let near = (row.index() + ROWS_A_BASE / 2) / ROWS_A_BASE;
        let base = if near < BASES.len() { self.pick(0, near) } else { 0 };
        let offset = bytes(base * ROWS_A_BASE);
        if base > 0 && !std::mem::replace(&mut self.bases_ready[base], true) {
            let address = MemoryOperand::with_base_displ(BASES[0], offset);
            self.emit(Instruction::with2(Opcode::Lea_r64_m, BASES[base], address));
        }
        MemoryOperand::with_base_displ(BASES[base], bytes(row.index()) - offset)
    }

    pub fn begin(&mut self) {
        self.assembly.entries.push(self.length);
        (self.bases_ready, self.is_open) = (Default::default(), true);
        if self.vectors() == Vectors::Avx2 {
            self.binary(Binary::One, ONES, ONES, Operand::Register(ONES));
        }
    }

    pub fn end(&mut self) {
        self.emit(Ok(Instruction::with(Opcode::VEX_Vzeroupper)));
        self.emit(Ok(Instruction::with(Opcode::Retnq)));
        self.is_open = false;
    }

    pub fn copy(&mut self, to: Register, from: Operand) {
        let opcode =
            self.pick(Opcode::VEX_Vmovdqa_ymm_ymmm256, Opcode::EVEX_Vmovdqa64_zmm_k1z_zmmm512);
        let instruction = match from {
            Operand::Register(from) => {
                Instruction::with2(opcode, self.vector(to), self.vector(from))
            }
            Operand::Row(row) => Instruction::with2(opcode, self.vector(to), self.address(row)),
        };
        self.emit(instruction);
    }

    pub fn store(&mut self, row: RowId, from: Register) {
        let opcode =
            self.pick(Opcode::VEX_Vmovdqa_ymmm256_ymm, Opcode::EVEX_Vmovdqa64_zmmm512_k1z_zmm);
        let instruction = Instruction::with2(opcode, self.address(row), self.vector(from));
        self.emit(instruction);
    }

    /// AVX-512: `a` becomes bit `4a + 2b + c` of `table`.
    pub fn ternary(&mut self, table: u8, a: Register, b: Register, c: Operand) {
        self.assembly.is_valid &= self.vectors() == Vectors::Avx512;
        let opcode = Opcode::EVEX_Vpternlogq_zmm_k1z_zmm_zmmm512b64_imm8;
        let (a, b, table) = (self.vector(a), self.vector(b), u32::from(table));
        let instruction = match c {
            Operand::Register(c) => Instruction::with4(opcode, a, b, self.vector(c), table),
            Operand::Row(row) => Instruction::with4(opcode, a, b, self.address(row), table),
        };
        self.emit(instruction);
    }

    /// AVX2. `Not` reads only `b`, and the constants read nothing.
    pub fn binary(&mut self, kind: Binary, to: Register, a: Register, b: Operand) {
        let xor = Opcode::VEX_Vpxor_ymm_ymm_ymmm256;
        let (opcode, a, b) = match kind {
            Binary::And => (Opcode::VEX_Vpand_ymm_ymm_ymmm256, a, b),
            Binary::AndNot => (Opcode::VEX_Vpandn_ymm_ymm_ymmm256, a, b),
            Binary::Or => (Opcode::VEX_Vpor_ymm_ymm_ymmm256, a, b),
            Binary::Xor => (xor, a, b),
            Binary::Not => (xor, ONES, b),
            Binary::Zero => (xor, to, Operand::Register(to)),
            Binary::One => (Opcode::VEX_Vpcmpeqd_ymm_ymm_ymmm256, to, Operand::Register(to)),
        };
        let (to, a) = (self.vector(to), self.vector(a));
        let instruction = match b {
            Operand::Register(b) => Instruction::with3(opcode, to, a, self.vector(b)),
            Operand::Row(row) => Instruction::with3(opcode, to, a, self.address(row)),
        };
        self.emit(instruction);
    }

    pub fn finish(mut self) -> Assembly {
        self.assembly.is_valid &= !self.is_open;
        Assembly { bytes: self.encoder.take_buffer(), ..self.assembly }
    }
}
