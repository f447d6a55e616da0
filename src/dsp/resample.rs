//! Band-limited resampling.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;

use super::{Aligned, Vectors, vectorised};

/// Zero crossings of the sinc on each side.
const LOBES: f64 = 8.0;
/// Positions between two input samples that have a kernel of their own.
const PHASES: usize = 64;

type Taps = Aligned<[f32; 8]>;

thread_local! {
    /// The last kernels, and the bits of their stretch. Every chunk of a lead asks for the same.
    static KERNELS: RefCell<Option<(u64, Rc<[Taps]>)>> = const { RefCell::new(None) };
}

/// `count` values, the first at position `start` of `values` and each `step` positions after the last.
pub fn resample(values: &[f32], start: f64, step: f64, count: usize) -> Vec<f32> {
    let (Some(&first), Some(&last)) = (values.first(), values.last()) else { return vec![0.0; count] };
    let stretch = step.max(1.0);
    let half = ((LOBES * stretch).ceil() as usize).next_multiple_of(4);
    let kernels = KERNELS.with_borrow_mut(|held| {
        let all = || (0..=PHASES).flat_map(|phase| kernel(phase as f64 / PHASES as f64, half, stretch)).collect();
        held.take_if(|held| held.0 != stretch.to_bits());
        Rc::clone(&held.get_or_insert_with(|| (stretch.to_bits(), all())).1)
    });
    let padded = [&vec![first; half - 1][..], values, &vec![last; half + 1]].concat();
    let places = [start, step, (values.len() - 1) as f64].map(|place| (place * 32_f64.exp2()).round() as i64);
    let (kernels, mut result) = (&kernels[..], vec![[0.0; 4]; count.div_ceil(4)]);
    // The usual lengths of kernel each get a copy of the loop that is unrolled for them.
    vectorised(
        #[inline(always)]
        |vectors| match half / 4 {
            2 => convolve(vectors, &padded, kernels, 2, places, &mut result),
            3 => convolve(vectors, &padded, kernels, 3, places, &mut result),
            4 => convolve(vectors, &padded, kernels, 4, places, &mut result),
            8 => convolve(vectors, &padded, kernels, 8, places, &mut result),
            blocks => convolve(vectors, &padded, kernels, blocks, places, &mut result),
        },
    );
    let mut result = result.into_flattened();
    result.truncate(count);
    result
}

/// Each kernel is `blocks` long. Positions are counted in 2^-32 of a sample.
#[inline(always)]
fn convolve(
    vectors: Vectors,
    padded: &[f32],
    kernels: &[Taps],
    blocks: usize,
    [mut position, step, end]: [i64; 3],
    result: &mut [[f32; 4]],
) {
    let (kernels, end) = (&kernels[..(PHASES + 1) * blocks], end.min(((padded.len() - 8 * blocks) as i64) << 32));
    for out in result {
        let (mut places, mut four) = ([0; 4], [[0.0; 8]; 4]);
        for place in &mut places {
            (*place, position) = (position, position.wrapping_add(step));
        }
        if places[0] < 0 || places[3] > end {
            std::hint::cold_path();
            places = places.map(|place| place.max(0).min(end));
        }
        for (lanes, place) in four.iter_mut().zip(places) {
            let phase = (place as u32 as usize / ((1 << 31) / PHASES)).div_ceil(2);
            let inputs = padded[(place as u64 >> 32) as usize..][..8 * blocks].as_chunks::<8>().0;
            for (&inputs, weights) in inputs.iter().zip(&kernels[phase * blocks..][..blocks]) {
                *lanes = vectors.mul_add_each(inputs, weights.0, *lanes);
            }
        }
        *out = vectors.totals(four);
    }
}

/// A sinc under a Hann window, with a sum of one.
fn kernel(fraction: f64, half: usize, stretch: f64) -> Vec<Taps> {
    let weight = |tap: usize| {
        let distance = tap as f64 + 1.0 - half as f64 - fraction;
        let angle = PI * distance / stretch;
        let sinc = if angle.abs() < 1e-9 { 1.0 } else { angle.sin() / angle };
        sinc * (1.0 + (PI * distance / half as f64).cos())
    };
    let weights: Vec<f64> = (0..2 * half).map(weight).collect();
    let sum: f64 = weights.iter().sum();
    weights.as_chunks().0.iter().map(|taps: &[f64; 8]| Aligned(taps.map(|weight| (weight / sum) as f32))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::rms;
    use crate::testing::sine;

    #[test]
    fn a_tone_keeps_its_phase_and_one_above_the_new_band_is_removed() {
        for rate in [128.0, 360.0, 2000.0] {
            let got = resample(&sine(17.0, rate, 4 * rate as usize), 0.0, rate / 250.0, 1000);
            let worst = got.iter().zip(sine(17.0, 250.0, 1000)).skip(50).take(900).map(|(a, b)| (a - b).abs());
            assert!(worst.fold(0.0, f32::max) < 0.01, "{rate}");
        }
        assert!(rms(&resample(&sine(200.0, 1000.0, 4000), 0.0, 4.0, 1000)[50..950]) < 0.005);
    }
}
