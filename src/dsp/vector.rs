//! Runs inner loops with AVX2 where the processor has it. Elsewhere the compiler's baseline serves.

#[cfg(target_arch = "x86_64")]
use pulp::{cast, x86::V3};

/// The operations that the compiler does not find the best instructions for by itself.
#[derive(Debug, Clone, Copy, Default)]
pub struct Vectors {
    #[cfg(target_arch = "x86_64")]
    avx2: Option<V3>,
}

impl Vectors {
    /// `a * b + c`, in one instruction where there is one.
    #[inline(always)]
    pub fn mul_add(self, a: f32, b: f32, c: f32) -> f32 {
        #[cfg(target_arch = "x86_64")]
        if self.avx2.is_none() {
            return a * b + c;
        }
        a.mul_add(b, c)
    }

    /// [`Self::mul_add`] in each lane.
    #[inline(always)]
    pub fn mul_add_each(self, a: [f32; 8], b: [f32; 8], c: [f32; 8]) -> [f32; 8] {
        #[cfg(target_arch = "x86_64")]
        if let Some(V3 { fma, .. }) = self.avx2 {
            return cast(fma._mm256_fmadd_ps(cast(a), cast(b), cast(c)));
        }
        std::array::from_fn(|lane| self.mul_add(a[lane], b[lane], c[lane]))
    }

    #[inline(always)]
    pub fn total(self, lanes: [f32; 8]) -> f32 {
        #[cfg(target_arch = "x86_64")]
        if let Some(V3 { sse, sse3, .. }) = self.avx2 {
            let [low, high] = cast(lanes);
            let four = sse._mm_add_ps(low, high);
            let two = sse._mm_add_ps(four, sse._mm_movehl_ps(four, four));
            return sse._mm_cvtss_f32(sse._mm_add_ss(two, sse3._mm_movehdup_ps(two)));
        }
        super::total(lanes)
    }

    /// The nearest 16-bit integers.
    #[inline(always)]
    pub fn round(self, values: [f32; 8]) -> [i16; 8] {
        // Adding this leaves a number's whole part in the low bits.
        const SHIFT: f32 = 12_582_912.0;
        #[cfg(target_arch = "x86_64")]
        if let Some(V3 { avx, sse2, .. }) = self.avx2 {
            let [low, high] = cast(avx._mm256_cvtps_epi32(cast(values)));
            return cast(sse2._mm_packs_epi32(low, high));
        }
        values.map(|value| (value.clamp(-32_768.0, 32_767.0) + SHIFT).to_bits() as i16)
    }

    /// Adds to each sum the dot product of `pair` and that sum's own pair of weights.
    #[inline(always)]
    pub fn add_products(self, pair: [i16; 2], weights: [[i16; 2]; 8], sums: [i32; 8]) -> [i32; 8] {
        #[cfg(target_arch = "x86_64")]
        if let Some(V3 { avx, avx2, .. }) = self.avx2 {
            let products = avx2._mm256_madd_epi16(avx._mm256_set1_epi32(cast(pair)), cast(weights));
            return cast(avx2._mm256_add_epi32(cast(sums), products));
        }
        let product = |lane: usize, half: usize| i32::from(pair[half]) * i32::from(weights[lane][half]);
        std::array::from_fn(|lane| sums[lane].wrapping_add(product(lane, 0)).wrapping_add(product(lane, 1)))
    }
}

/// `work` is compiled once for each set of instructions. Only what is inlined into it gains, so it and all that it
/// calls are marked `inline(always)`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce(Vectors) -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = V3::try_new() {
        return avx2.vectorize(
            #[inline(always)]
            || work(Vectors { avx2: Some(avx2) }),
        );
    }
    work(Vectors::default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_set_of_instructions_rounds_and_multiplies_alike() {
        for vectors in [Vectors::default(), vectorised(|vectors| vectors)] {
            let rounded = vectors.round([0.4, 0.5, 1.5, -2.6, 32_767.4, 1e6, -32_768.0, -1e6]);
            assert_eq!(rounded, [0, 0, 2, -3, i16::MAX, i16::MAX, i16::MIN, i16::MIN]);
            let lanes = vectors.mul_add_each([2.0; 8], std::array::from_fn(|lane| (1 << lane) as f32), [0.5; 8]);
            assert!((vectors.total(lanes) - 514.0).abs() < 1e-6);
            let sums = vectors.add_products([i16::MIN, 3], std::array::from_fn(|lane| [lane as i16, -7]), [21; 8]);
            assert_eq!(sums, std::array::from_fn(|lane| -32_768 * lane as i32));
        }
    }
}
