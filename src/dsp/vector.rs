//! Runs inner loops with the widest vector instructions that the processor has.

use rten_simd::ops::BitOps;
use rten_simd::{Isa, SimdOp};

/// Whether a multiplication and an addition are one instruction.
#[derive(Debug, Clone, Copy)]
pub struct Vectors {
    is_fused: bool,
}

impl Vectors {
    /// `a * b + c`.
    #[inline(always)]
    pub fn mul_add(self, a: f32, b: f32, c: f32) -> f32 {
        if self.is_fused { a.mul_add(b, c) } else { a * b + c }
    }
}

struct Work<F>(F);

impl<T, F: FnOnce(Vectors) -> T> SimdOp for Work<F> {
    type Output = T;

    #[inline(always)]
    fn eval<I: Isa>(self, isa: I) -> T {
        self.0(Vectors { is_fused: cfg!(target_arch = "aarch64") || isa.f32().len() >= 8 })
    }
}

/// `work` is compiled once for each set of instructions. Only what is inlined into it gains, so it and all that it
/// calls are marked `inline(always)`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce(Vectors) -> T) -> T {
    Work(work).dispatch()
}
