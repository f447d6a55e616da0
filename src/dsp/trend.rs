//! The least-squares line or parabola of many short windows of one length.

use super::dot;

/// The first `TERMS` orthogonal polynomials over a window, each with an energy of one.
pub struct Trend<const TERMS: usize>([Vec<f32>; TERMS]);

pub type Line = Trend<2>;
pub type Parabola = Trend<3>;

impl<const TERMS: usize> Trend<TERMS> {
    pub fn over(length: usize) -> Self {
        let count = length as f32;
        Self(std::array::from_fn(|term| {
            let places = (0..length).map(|i| i as f32 - (count - 1.0) / 2.0);
            let values: Vec<f32> = places.map(|x| [1.0, x, x * x - (count * count - 1.0) / 12.0][term]).collect();
            let scale = (dot(&values, &values) + f32::MIN_POSITIVE).sqrt().recip();
            values.into_iter().map(|value| value * scale).collect()
        }))
    }

    pub fn removed(&self, window: &[f32]) -> Vec<f32> {
        let mut rest = window.to_vec();
        for term in &self.0 {
            let size = dot(&rest, term);
            rest.iter_mut().zip(term).for_each(|(rest, term)| *rest -= size * term);
        }
        rest
    }

    /// The sum of the squares of what is left once it is [`Self::removed`], but for rounding. A product with a wave that
    /// has no such trend needs no removal at all.
    pub fn energy_left(&self, window: &[f32]) -> f32 {
        (dot(window, window) - self.0.iter().map(|term| dot(window, term).powi(2)).sum::<f32>()).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::remove_quadratic;

    #[test]
    fn what_is_left_of_a_window_and_its_energy_agree_with_a_direct_fit() {
        let mut random = fastrand::Rng::with_seed(0);
        for length in [1, 2, 3, 21, 125] {
            let window: Vec<f32> = (0..length).map(|i| 2.0 - 0.03 * i as f32 + random.f32()).collect();
            let (parabola, expected) = (Parabola::over(length), remove_quadratic(&window));
            assert!(parabola.removed(&window).iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-4), "{length}");
            assert!((parabola.energy_left(&window) - dot(&expected, &expected)).abs() < 1e-3, "{length}");
        }
        let rest = Line::over(3).removed(&[5.0, 9.0, 7.0]);
        assert!(rest.iter().zip([-1.0, 2.0, -1.0]).all(|(a, b)| (a - b).abs() < 1e-5), "{rest:?}");
    }
}
