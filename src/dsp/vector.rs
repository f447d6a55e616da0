//! Runs inner loops with AVX2 where the processor has it. Elsewhere the compiler's baseline serves.

#[cfg(target_arch = "x86_64")]
use pulp::{cast, x86::V3};

/// A vector that straddles two cache lines takes twice as long to load.
#[repr(align(32))]
pub struct Aligned<T>(pub T);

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

    /// The [`Self::total`] of each, in fewer instructions.
    #[inline(always)]
    pub fn totals(self, lanes: [[f32; 8]; 4]) -> [f32; 4] {
        #[cfg(target_arch = "x86_64")]
        if let Some(V3 { avx, sse, .. }) = self.avx2 {
            let [a, b, c, d] = cast(lanes);
            let (ab, cd) = (avx._mm256_hadd_ps(a, b), avx._mm256_hadd_ps(c, d));
            let [low, high] = cast(avx._mm256_hadd_ps(ab, cd));
            return cast(sse._mm_add_ps(low, high));
        }
        lanes.map(super::total)
    }

    /// The lowest and the highest value of each lane, with `values` taken in unless they are NaN.
    #[inline(always)]
    pub fn widen(self, [low, high]: [[f32; 8]; 2], values: [f32; 8]) -> [[f32; 8]; 2] {
        #[cfg(target_arch = "x86_64")]
        if let Some(V3 { avx, .. }) = self.avx2 {
            return cast([avx._mm256_min_ps(cast(values), cast(low)), avx._mm256_max_ps(cast(values), cast(high))]);
        }
        [std::array::from_fn(|i| low[i].min(values[i])), std::array::from_fn(|i| high[i].max(values[i]))]
    }

    /// Gives the sums as they were, and adds `steps` to them.
    #[inline(always)]
    pub fn take_and_add(self, sums: &mut [f64; 8], steps: [f32; 8]) -> [f32; 8] {
        #[cfg(target_arch = "x86_64")]
        if let Some(V3 { avx, .. }) = self.avx2 {
            let ([low, high], [first, second]) = (cast(*sums), cast(steps));
            let (first, second) = (avx._mm256_cvtps_pd(first), avx._mm256_cvtps_pd(second));
            *sums = cast([avx._mm256_add_pd(low, first), avx._mm256_add_pd(high, second)]);
            return cast([avx._mm256_cvtpd_ps(low), avx._mm256_cvtpd_ps(high)]);
        }
        let added = std::array::from_fn(|lane| sums[lane] + f64::from(steps[lane]));
        std::mem::replace(sums, added).map(|sum| sum as f32)
    }

    /// Each sum without its lowest `bits`, as far as 16 bits hold it.
    #[inline(always)]
    pub fn narrow(self, sums: [[i32; 8]; 2], bits: [[u32; 8]; 2]) -> [i16; 16] {
        #[cfg(target_arch = "x86_64")]
        if let Some(V3 { avx2, .. }) = self.avx2 {
            let low = avx2._mm256_srav_epi32(cast(sums[0]), cast(bits[0]));
            let high = avx2._mm256_srav_epi32(cast(sums[1]), cast(bits[1]));
            return cast(avx2._mm256_permute4x64_epi64::<0b1101_1000>(avx2._mm256_packs_epi32(low, high)));
        }
        std::array::from_fn(|lane| (sums[lane / 8][lane % 8] >> bits[lane / 8][lane % 8]).clamp(-32_768, 32_767) as i16)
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
    fn every_set_of_instructions_narrows_and_multiplies_alike() {
        for vectors in [Vectors::default(), vectorised(|vectors| vectors)] {
            let narrowed = vectors.narrow([[0, 1, 7, -3, 65_535, 65_536, -65_536, -70_000], [40; 8]], [[1; 8], [3; 8]]);
            assert_eq!(narrowed[..], [[0, 0, 3, -2, i16::MAX, i16::MAX, i16::MIN, i16::MIN], [5; 8]].concat());
            let lanes = vectors.mul_add_each([2.0; 8], std::array::from_fn(|lane| (1 << lane) as f32), [0.5; 8]);
            assert!((vectors.total(lanes) - 514.0).abs() < 1e-6);
            assert_eq!(vectors.totals([lanes, [0.0; 8], [1.0; 8], [-2.0; 8]]).map(|sum| sum as i32), [514, 0, 8, -16]);
            let bounds = vectors.widen([[1.0; 8], [3.0; 8]], [f32::NAN, 0.0, 2.0, 4.0, 1.0, 3.0, -5.0, 9.0]);
            assert_eq!(bounds.map(|all| all.map(|x| x as i32)), [[1, 0, 1, 1, 1, 1, -5, 1], [3, 3, 3, 4, 3, 3, 3, 9]]);
            let mut running = [0.5; 8];
            let taken = [(); 2].map(|()| vectors.take_and_add(&mut running, lanes).map(|sum| sum as i32));
            assert_eq!(taken, [[0; 8], std::array::from_fn(|lane| (2 << lane) + 1)]);
            let sums = vectors.add_products([i16::MIN, 3], std::array::from_fn(|lane| [lane as i16, -7]), [21; 8]);
            assert_eq!(sums, std::array::from_fn(|lane| -32_768 * lane as i32));
        }
    }
}
