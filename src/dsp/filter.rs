//! Second-order recursive filters.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

#[derive(Debug, Clone, Copy)]
pub struct Biquad {
    b: [f64; 3],
    a: [f64; 2],
}

impl Biquad {
    /// The bilinear transform of an analogue section, whose numerator is given from the cosine of the corner.
    fn design(hertz: f64, rate: f64, quality: f64, numerator: impl Fn(f64) -> [f64; 3]) -> Self {
        let (sin, cos) = (TAU * (hertz / rate).min(0.49)).sin_cos();
        let damping = sin / (2.0 * quality);
        let scale = 1.0 + damping;
        Self { b: numerator(cos).map(|b| b / scale), a: [-2.0 * cos / scale, (1.0 - damping) / scale] }
    }

    /// Butterworth.
    pub fn low_pass(hertz: f64, rate: f64) -> Self {
        Self::design(hertz, rate, FRAC_1_SQRT_2, |cos| [0.5, 1.0, 0.5].map(|b| b * (1.0 - cos)))
    }

    /// Butterworth.
    pub fn high_pass(hertz: f64, rate: f64) -> Self {
        Self::design(hertz, rate, FRAC_1_SQRT_2, |cos| [0.5, -1.0, 0.5].map(|b| b * (1.0 + cos)))
    }

    pub fn notch(hertz: f64, rate: f64, quality: f64) -> Self {
        Self::design(hertz, rate, quality, |cos| [1.0, -2.0 * cos, 1.0])
    }

    /// Filters in place, starting as if the first value had always been there.
    fn run<'a>(&self, values: impl Iterator<Item = &'a mut f32>) {
        let mut values = values.peekable();
        let Some(first) = values.peek().map(|value| f64::from(**value)) else { return };
        let (b, a) = (self.b, self.a);
        let settled = first * (b[0] + b[1] + b[2]) / (1.0 + a[0] + a[1]);
        let (mut inputs, mut outputs) = ([first; 2], [settled; 2]);
        for value in values {
            // The tiny offset keeps a decaying output out of the subnormal range, where arithmetic is slow.
            let input = f64::from(*value);
            let output =
                b[0] * input + b[1] * inputs[0] + b[2] * inputs[1] + 1e-18 - a[1] * outputs[1] - a[0] * outputs[0];
            (inputs, outputs) = ([input, inputs[0]], [output, outputs[0]]);
            *value = output as f32;
        }
    }

    /// Forward and backward, so that nothing is delayed.
    pub fn both_ways(&self, mut values: Vec<f32>) -> Vec<f32> {
        self.run(values.iter_mut());
        self.run(values.iter_mut().rev());
        values
    }
}

/// Butterworth sections, forward and backward.
pub fn band_pass(values: &[f32], low: f64, high: f64, rate: f64) -> Vec<f32> {
    Biquad::low_pass(high, rate).both_ways(Biquad::high_pass(low, rate).both_ways(values.to_vec()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::rms;
    use crate::testing::sine;

    #[test]
    fn filters_pass_and_stop_what_they_should() {
        let gain = |filter: Biquad, hertz| rms(&filter.both_ways(sine(hertz, 500.0, 5000))[1000..4000]) * 2_f32.sqrt();
        assert!((gain(Biquad::low_pass(40.0, 500.0), 40.0) - 0.5).abs() < 0.01);
        assert!(gain(Biquad::high_pass(5.0, 500.0), 0.5) < 0.001);
        assert!(gain(Biquad::notch(50.0, 500.0, 15.0), 50.0) < 0.001);
        assert!(gain(Biquad::notch(50.0, 500.0, 15.0), 20.0) > 0.99);
    }
}
