//! One signal's value in every lane.
//!
//! Rows are plain arrays. Their operations are always inlined, so that they become the widest
//! instructions of the [`Isa`](super::Isa) that they run under.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not};

use bytemuck::{Pod, Zeroable};

pub const LANES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [u64; LANES / 64]);

impl Row {
    pub const NONE: Self = Self::splat(0);
    pub const ALL: Self = Self::splat(u64::MAX);

    #[inline(always)]
    pub const fn splat(word: u64) -> Self {
        Self([word; LANES / 64])
    }

    #[inline(always)]
    pub fn map(mut self, f: impl Fn(u64) -> u64) -> Self {
        for word in &mut self.0 {
            *word = f(*word);
        }
        self
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, f: impl Fn(u64, u64) -> u64) -> Self {
        for at in 0..LANES / 64 {
            self.0[at] = f(self.0[at], other.0[at]);
        }
        self
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.iter().fold(0, |all, word| all | word) != 0
    }

    /// The number of lanes that are set.
    #[inline(always)]
    pub fn count(self) -> u32 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum::<u64>() as u32
    }

    /// `yes` in the lanes that are set, and `no` in the others.
    #[inline(always)]
    pub fn select(self, yes: Self, no: Self) -> Self {
        (self & yes) | (!self & no)
    }

    /// The lanes in groups of eight.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8; LANES / 8] {
        bytemuck::cast_ref(self)
    }

    #[inline(always)]
    pub fn bytes_mut(&mut self) -> &mut [u8; LANES / 8] {
        bytemuck::cast_mut(self)
    }
}

macro_rules! bitwise {
    ($trait:ident $method:ident, $assign_trait:ident $assign:ident) => {
        impl $trait for Row {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, u64::$method)
            }
        }

        impl $assign_trait for Row {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
}

bitwise!(BitAnd bitand, BitAndAssign bitand_assign);
bitwise!(BitOr bitor, BitOrAssign bitor_assign);
bitwise!(BitXor bitxor, BitXorAssign bitxor_assign);

impl Not for Row {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self.map(u64::not)
    }
}

/// The part of each row that is in use. With AVX2, half of a row takes half the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Span {
    FirstHalf,
    Whole,
}

impl Span {
    /// The least that holds this many lanes.
    #[inline(always)]
    pub fn of(lanes: usize) -> Self {
        if lanes <= LANES / 2 { Self::FirstHalf } else { Self::Whole }
    }
}

/// A place in the slice of rows that a kernel runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowId(u32);

impl RowId {
    pub const fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}
