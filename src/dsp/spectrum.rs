//! Power spectra.

use std::cell::RefCell;
use std::f32::consts::TAU;

use realfft::RealFftPlanner;

use super::{dot, mean};

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::new(RealFftPlanner::new());
}

/// The one-sided periodogram under a Hann window, padded to `size`. Its bins sum to the variance.
pub fn power_spectrum(values: &[f32], size: usize) -> Vec<f32> {
    let values = &values[..values.len().min(size)];
    let window: Vec<f32> =
        (0..values.len()).map(|i| 1.0 - (TAU * (i as f32 + 0.5) / values.len() as f32).cos()).collect();
    let level = mean(values);
    let mut input: Vec<f32> = values.iter().zip(&window).map(|(value, weight)| (value - level) * weight).collect();
    input.resize(size, 0.0);
    let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size));
    let mut output = transform.make_output_vec();
    transform.process(&mut input, &mut output).expect("the buffers have the planned size");
    let scale = 2.0 / (size as f32 * dot(&window, &window)).max(f32::MIN_POSITIVE);
    output.iter().map(|bin| bin.norm_sqr() * scale).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_puts_its_variance_at_its_frequency() {
        let power = power_spectrum(&crate::testing::sine(10.0, 128.0, 1000), 1024);
        assert!((power[76..85].iter().sum::<f32>() - 0.5).abs() < 0.005);
    }
}
