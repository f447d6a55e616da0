//! Smoothing, detrending, and filling in what is missing.

use super::{dot, holes};

/// The mean of the `2 * half + 1` values around each one, with the end values repeated outwards.
pub fn moving_mean(values: &[f32], half: usize) -> Vec<f32> {
    let (Some(&first), Some(&last)) = (values.first(), values.last()) else { return Vec::new() };
    let padded = [&vec![first; half + 1][..], values, &vec![last; half]].concat();
    let (scale, mut means) = (1.0 / (2 * half + 1) as f64, vec![0.0; values.len()]);
    let mut sum: f64 = padded[..=2 * half].iter().copied().map(f64::from).sum();
    for (mean, (&leaving, &entering)) in means.iter_mut().zip(padded.iter().zip(&padded[2 * half + 1..])) {
        sum += f64::from(entering) - f64::from(leaving);
        *mean = (sum * scale) as f32;
    }
    means
}

/// The Savitzky-Golay smoother of order 2 or 3 (they are the same) over `2 * half + 1` values.
pub fn savitzky_golay(values: &[f32], half: usize) -> Vec<f32> {
    let m = half as f32;
    let norm = (2.0 * m + 3.0) * (2.0 * m + 1.0) * (2.0 * m - 1.0) / 3.0;
    let weight = |tap: usize| (3.0 * m * m + 3.0 * m - 1.0 - 5.0 * (tap as f32 - m).powi(2)) / norm;
    let kernel: Vec<f32> = (0..=2 * half).map(weight).collect();
    let mut smooth = values.to_vec();
    for (i, window) in values.windows(kernel.len()).enumerate() {
        smooth[i + half] = dot(window, &kernel);
    }
    smooth
}

/// Subtracts the least-squares parabola, by projecting on the first three orthogonal polynomials.
pub fn remove_quadratic(values: &[f32]) -> Vec<f32> {
    let count = values.len() as f64;
    let basis = |i: usize| {
        let x = i as f64 - (count - 1.0) / 2.0;
        [1.0, x, x * x - (count * count - 1.0) / 12.0]
    };
    let (mut along, mut norms) = ([0.0; 3], [f64::MIN_POSITIVE; 3]);
    for (i, &value) in values.iter().enumerate() {
        for (k, base) in basis(i).into_iter().enumerate() {
            along[k] += base * f64::from(value);
            norms[k] += base * base;
        }
    }
    let weights = [0, 1, 2].map(|k| along[k] / norms[k]);
    let trend = |i: usize| basis(i).iter().zip(weights).map(|(base, weight)| base * weight).sum::<f64>();
    values.iter().enumerate().map(|(i, &value)| (f64::from(value) - trend(i)) as f32).collect()
}

/// Replaces each run of values that are not finite by a straight line between its neighbours.
pub fn bridge(values: &mut [f32]) {
    for run in holes(values) {
        let (before, after) = (run.start.checked_sub(1).map(|i| values[i]), values.get(run.end).copied());
        let (from, to) = (before.or(after).unwrap_or(0.0), after.or(before).unwrap_or(0.0));
        let slope = (to - from) / (run.len() + 1) as f32;
        for (step, value) in values[run].iter_mut().enumerate() {
            *value = from + slope * (step + 1) as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn close(a: &[f32], b: &[f32]) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-3)
    }

    #[test]
    fn polynomials_pass_the_smoother_and_vanish_in_detrending() {
        let curve = |cubic: f32| {
            (0..40).map(|i| i as f32 / 9.0).map(|x| 2.0 - x + x * x + cubic * x.powi(3)).collect::<Vec<_>>()
        };
        assert!(close(&savitzky_golay(&curve(0.5), 5), &curve(0.5)));
        assert!(close(&remove_quadratic(&curve(0.0)), &[0.0; 40]));
    }

    #[test]
    fn ends_are_repeated_and_holes_are_bridged() {
        assert!(close(&moving_mean(&[3.0, 0.0, 0.0, 6.0], 1), &[2.0, 1.0, 2.0, 4.0]));
        let mut values = [f32::NAN, 1.0, f32::NAN, f32::INFINITY, 4.0, f32::NAN];
        bridge(&mut values);
        assert!(close(&values, &[1.0, 1.0, 2.0, 3.0, 4.0, 4.0]));
    }
}
