//! Aligned rows of numbers, and arithmetic on one SIMD register of them.

use std::ops::{Add, Deref, DerefMut, Mul, Neg, Sub};

use pulp::{Arch, Simd, bytemuck};

/// Rows are padded to a whole number of registers.
#[inline(always)]
pub fn padded<S: Simd>(length: usize) -> usize {
    length.next_multiple_of(S::F64_LANES)
}

/// The numbers in one of `arch`'s registers.
pub fn lane_count(arch: Arch) -> usize {
    struct Count;

    impl pulp::WithSimd for Count {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }

    arch.dispatch(Count)
}

/// Where each register of a padded row starts.
#[inline(always)]
pub fn registers<S: Simd>(length: usize) -> impl Iterator<Item = usize> {
    (0..length / S::F64_LANES).map(|index| index * S::F64_LANES)
}

/// Numbers that start on a cache line.
#[derive(Default)]
pub struct Buffer {
    storage: Vec<f64>,
    start: usize,
    length: usize,
}

impl Buffer {
    pub fn zeros(length: usize) -> Self {
        let storage = vec![0.0; length + 8];
        let start = storage.as_ptr().addr().wrapping_neg() % 64 / 8;
        Self { storage, start, length }
    }

    /// Grows, losing the contents, if it is shorter than `length`.
    pub fn reserve(&mut self, length: usize) {
        if self.length < length {
            *self = Self::zeros(length);
        }
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..self.start + self.length]
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..self.start + self.length]
    }
}

/// The mask tells the compiler that the end cannot overflow, which halves the bounds checks.
#[inline(always)]
fn span<S: Simd>(at: usize) -> std::ops::Range<usize> {
    let at = at & (usize::MAX >> 1);
    at..at + S::F64_LANES
}

/// One register. Everything here must inline into the function that enables the instructions.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(pub S, pub S::f64s);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    #[inline(always)]
    pub fn load(simd: S, from: &[f64], at: usize) -> Self {
        Self(simd, bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[span::<S>(at)])))
    }

    #[inline(always)]
    pub fn store(self, to: &mut [f64], at: usize) {
        to[span::<S>(at)].copy_from_slice(bytemuck::cast_slice(std::slice::from_ref(&self.1)));
    }

    #[inline(always)]
    pub fn add_to(self, to: &mut [f64], at: usize) {
        (self + Self::load(self.0, to, at)).store(to, at);
    }

    /// `self * factor + term`, fused where the machine can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        // pulp's own negation is not inlined, and the call spills every register.
        Self::splat(self.0, 0.0) - self
    }
}
