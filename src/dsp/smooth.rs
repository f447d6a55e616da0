//! Smoothing, detrending, and filling in what is missing.

use super::{dot, holes, vectorised};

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

/// [`moving_mean`] under a weight for each value. `prior` is a value, and its weight beside the mean of the others'.
pub fn weighted_mean(values: &[f32], weights: &[f32], half: usize, prior: (f32, f32)) -> Vec<f32> {
    let sums = moving_mean(&values.iter().zip(weights).map(|(value, weight)| value * weight).collect::<Vec<_>>(), half);
    let mean = |(sum, weight): (f32, f32)| (sum + prior.0 * prior.1) / (weight + prior.1);
    sums.into_iter().zip(moving_mean(weights, half)).map(mean).collect()
}

/// The values less their [`moving_mean`] applied twice, but for rounding.
pub fn without_baseline(values: &[f32], half: usize) -> Vec<f32> {
    let mut level = rough_mean(&rough_mean(values, half), half);
    level.iter_mut().zip(values).for_each(|(base, value)| *base = value - *base);
    level
}

/// [`moving_mean`] in eight running sums side by side. Each change is rounded, so a huge value leaves a trace behind.
fn rough_mean(values: &[f32], half: usize) -> Vec<f32> {
    let Some(last) = values.len().checked_sub(1) else { return Vec::new() };
    let value = |place: usize| values[place.saturating_sub(half).min(last)];
    let (width, blocks) = (2 * half + 1, values.len().div_ceil(8));
    let change = |place: usize| value(place + width) - value(place);
    let mut changes = Vec::with_capacity(8 * blocks + 8 + half);
    changes.extend((0..half).map(change));
    changes.extend(values.iter().zip(values.get(width..).unwrap_or_default()).map(|(old, new)| new - old));
    changes.extend((changes.len()..8 * blocks + 8).map(change));
    let first: [f64; 8] = std::array::from_fn(|lane| (lane..lane + width).map(|i| f64::from(value(i))).sum());
    let (scale, mut means) = (1.0 / width as f32, Vec::with_capacity(blocks));
    vectorised(
        #[inline(always)]
        |vectors| {
            let mut running = first.map(|sum| sum / width as f64);
            for changes in changes.array_windows::<16>().step_by(8).take(blocks) {
                let mut step = [0.0; 8];
                for &changes in changes.array_windows().take(8) {
                    step = vectors.mul_add_each(changes, [scale; 8], step);
                }
                means.push(vectors.take_and_add(&mut running, step));
            }
        },
    );
    let mut means = means.into_flattened();
    means.truncate(values.len());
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
    fn the_baseline_is_the_moving_mean_twice() {
        let mut random = fastrand::Rng::with_seed(0);
        for (count, half) in [(0, 2), (1, 0), (3, 100), (8, 4), (150, 100), (70_001, 100)] {
            let values: Vec<f32> = (0..count).map(|_| 30.0 + 9.0 * random.f32()).collect();
            let baseline = moving_mean(&moving_mean(&values, half), half);
            let level: Vec<f32> = values.iter().zip(baseline).map(|(value, base)| value - base).collect();
            assert!(close(&without_baseline(&values, half), &level), "{count}");
        }
    }

    #[test]
    fn ends_are_repeated_and_holes_are_bridged() {
        assert!(close(&moving_mean(&[3.0, 0.0, 0.0, 6.0], 1), &[2.0, 1.0, 2.0, 4.0]));
        let mut values = [f32::NAN, 1.0, f32::NAN, f32::INFINITY, 4.0, f32::NAN];
        bridge(&mut values);
        assert!(close(&values, &[1.0, 1.0, 2.0, 3.0, 4.0, 4.0]));
    }
}
