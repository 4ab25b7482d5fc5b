//! One number for each hidden unit of the network, and the arithmetic on them.
//!
//! These are plain arrays whose operations are always inlined, so that they become the widest
//! instructions of the [`Isa`](crate::circuit::Isa) that they run under. Each sum has a fixed
//! order and no multiplication is fused, so every instruction set gives the same bits.

pub const UNITS: usize = 64;
/// The floats in the widest vector register.
const VECTOR: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct Units(pub [f32; UNITS]);

impl Units {
    pub const ZERO: Self = Self([0.0; UNITS]);

    #[inline(always)]
    pub fn zip(mut self, other: &Self, f: impl Fn(f32, f32) -> f32) -> Self {
        for unit in 0..UNITS {
            self.0[unit] = f(self.0[unit], other.0[unit]);
        }
        self
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(f32) -> f32) -> Self {
        self.zip(&Self::ZERO, |own, _| f(own))
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, scale: f32, other: &Self) {
        for unit in 0..UNITS {
            self.0[unit] += scale * other.0[unit];
        }
    }

    #[inline(always)]
    pub fn dot(&self, other: &Self) -> f32 {
        let products = self.zip(other, |a, b| a * b);
        let mut sums = [0.0; VECTOR];
        for vector in products.0.as_chunks::<VECTOR>().0 {
            for place in 0..VECTOR {
                sums[place] += vector[place];
            }
        }
        // Without this barrier the compiler works back from the last additions, two floats wide.
        let sums = std::hint::black_box(sums);
        let eight: [f32; 8] = std::array::from_fn(|place| sums[place] + sums[place + 8]);
        let four: [f32; 4] = std::array::from_fn(|place| eight[place] + eight[place + 4]);
        (four[0] + four[2]) + (four[1] + four[3])
    }
}

/// The same in fixed point, from -32 to 32. Arithmetic wraps, which does no harm on the way to a
/// result that is in range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct FixedUnits(pub [i16; UNITS]);

impl FixedUnits {
    pub const ZERO: Self = Self([0; UNITS]);
    /// The integer that stands for one.
    pub const ONE: f32 = 1024.0;

    #[inline(always)]
    pub fn round(units: &Units) -> Self {
        // Floats of this size are whole numbers, so adding it leaves the rounded number in the
        // lowest bits. A cast would saturate, which is not vectorised.
        const WHOLE: f32 = (3 << 22) as f32;
        let mut fixed = Self::ZERO;
        for unit in 0..UNITS {
            fixed.0[unit] = (units.0[unit] * Self::ONE + WHOLE).to_bits() as i16;
        }
        fixed
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, scale: i16, other: &Self) {
        for unit in 0..UNITS {
            self.0[unit] = self.0[unit].wrapping_add(scale.wrapping_mul(other.0[unit]));
        }
    }

    /// The dot product of this, with its negative numbers raised to zero, and the other.
    #[inline(always)]
    pub fn rectified_dot(&self, other: &Self) -> f32 {
        let mut sum = 0_i32;
        for unit in 0..UNITS {
            sum = sum.wrapping_add(i32::from(self.0[unit].max(0)) * i32::from(other.0[unit]));
        }
        sum as f32 / (Self::ONE * Self::ONE)
    }
}
