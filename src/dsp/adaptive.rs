//! Filters that learn, sample by sample, to take out what they can predict.

use super::dot;

/// A least-mean-squares filter with `N` weights.
#[derive(Debug, Clone)]
pub struct Lms<const N: usize> {
    weights: [f32; N],
    /// Added to the reference's energy, by which the normalised filter divides its step.
    regulariser: Option<f32>,
}

impl<const N: usize> Lms<N> {
    pub fn plain() -> Self {
        Self { weights: [0.0; N], regulariser: None }
    }

    pub fn normalised(regulariser: f32) -> Self {
        Self { regulariser: Some(regulariser), ..Self::plain() }
    }

    /// What is left of `value` once the part that `reference` predicts is taken out.
    pub fn cancel(&mut self, value: f32, reference: &[f32; N], step: f32) -> f32 {
        let error = value - dot(&self.weights, reference);
        let step = self.regulariser.map_or(step, |least| step / (least + dot(reference, reference)));
        for (weight, input) in self.weights.iter_mut().zip(reference) {
            *weight += step * error * input;
        }
        error
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_filters_learn_to_cancel_a_tone() {
        let tone = crate::testing::sine(50.0, 250.0, 2000);
        for mut filter in [Lms::plain(), Lms::normalised(0.01)] {
            let left: Vec<f32> = tone.windows(3).map(|x| filter.cancel(x[2], &[x[0], x[1]], 0.05)).collect();
            assert!(crate::dsp::rms(&left[..10]) > 0.3 && crate::dsp::rms(&left[1500..]) < 0.001);
        }
    }
}
