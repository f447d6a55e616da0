//! Work in the frequency domain.

use std::cell::RefCell;
use std::f32::consts::TAU;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;

use super::{dot, mean};

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::new(RealFftPlanner::new());
}

fn spectrum(mut input: Vec<f32>, size: usize) -> Vec<Complex32> {
    input.resize(size, 0.0);
    let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size));
    let mut output = transform.make_output_vec();
    transform.process(&mut input, &mut output).expect("the buffers have the planned size");
    output
}

/// Multiplies each frequency, given in cycles a sample, by its `response`. The mean is taken out.
fn reshaped(values: &[f32], response: impl Fn(f64) -> Complex32) -> Vec<f32> {
    // The padding keeps the two ends from ringing into each other.
    let (size, level) = ((values.len() + 256).next_power_of_two(), mean(values));
    let mut bins = spectrum(values.iter().map(|value| value - level).collect(), size);
    for (i, bin) in bins.iter_mut().enumerate() {
        *bin *= if i == 0 || i == size / 2 { Complex32::ZERO } else { response(i as f64 / size as f64) / size as f32 };
    }
    let inverse = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size));
    let mut output = inverse.make_output_vec();
    // It fails only where the end bins are not real, which takes values that are not numbers.
    inverse.process(&mut bins, &mut output).ok();
    output.truncate(values.len());
    output
}

/// Turns each cosine into a sine.
pub fn hilbert(values: &[f32]) -> Vec<f32> {
    reshaped(values, |_| -Complex32::I)
}

/// Keeps the frequencies between `low` and `high`, with no delay. Each edge is a ramp as wide as its frequency.
pub fn fourier_band(values: &[f32], low: f64, high: f64, rate: f64) -> Vec<f32> {
    let ramp = |ratio: f64| (ratio - 0.5).clamp(0.0, 1.0);
    reshaped(values, |cycles| ((ramp(cycles * rate / low) * (1.0 - ramp(cycles * rate / high))) as f32).into())
}

/// The weights of a Hann window. Their mean is one.
pub(super) fn hann(size: usize) -> impl Iterator<Item = f32> {
    (0..size).map(move |i| 1.0 - (TAU * (i as f32 + 0.5) / size as f32).cos())
}

/// The one-sided periodogram under a Hann window, padded to `size`. Its bins sum to the variance.
pub fn power_spectrum(values: &[f32], size: usize) -> Vec<f32> {
    let values = &values[..values.len().min(size)];
    let window: Vec<f32> = hann(values.len()).collect();
    let level = mean(values);
    let output = spectrum(values.iter().zip(&window).map(|(value, weight)| (value - level) * weight).collect(), size);
    let scale = 2.0 / (size as f32 * dot(&window, &window)).max(f32::MIN_POSITIVE);
    output.iter().map(|bin| bin.norm_sqr() * scale).collect()
}

/// The first `bins` of the periodogram of each piece, where pieces of `size` overlap by half. Each sums to one, so that one
/// artefact does not outweigh the rest.
pub fn spectra_of_pieces(values: &[f32], size: usize, bins: usize) -> impl Iterator<Item = Vec<f32>> {
    (0..=values.len().saturating_sub(size)).step_by(size / 2).map(move |first| {
        let power = &power_spectrum(&values[first..], size)[..bins];
        let total = power.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        power.iter().map(|bin| bin / total).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_keeps_its_own_tone_and_the_hilbert_transform_delays_it_a_quarter_cycle() {
        let [slow, tone] = [1.0, 12.5].map(|hertz| crate::testing::sine(hertz, 250.0, 3000));
        let both: Vec<f32> = slow.iter().zip(&tone).map(|(a, b)| a + b).collect();
        let (band, turned) = (fourier_band(&both, 8.0, 30.0, 250.0), hilbert(&tone));
        assert!((500..2500).all(|i| (band[i] - tone[i]).abs() < 0.01 && (turned[i] - tone[i - 5]).abs() < 0.01));
    }

    #[test]
    fn a_tone_puts_its_variance_at_its_frequency() {
        let power = power_spectrum(&crate::testing::sine(10.0, 128.0, 1000), 1024);
        assert!((power[76..85].iter().sum::<f32>() - 0.5).abs() < 0.005);
    }
}
