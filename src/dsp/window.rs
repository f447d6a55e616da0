//! Sliding windows, each centred on its value, with the end values repeated outwards.

use super::statistics::flip;
use super::vectorised;

/// So many sums are worked out side by side.
const BLOCK: usize = 64;

/// With room to grow to whole blocks.
fn padded(values: &[f32], half: usize) -> Vec<f32> {
    let (Some(&first), Some(&last)) = (values.first(), values.last()) else { return Vec::new() };
    let mut padded = Vec::with_capacity(values.len() + 2 * half + 2 * BLOCK);
    for part in [&vec![first; half][..], values, &vec![last; half]] {
        padded.extend_from_slice(part);
    }
    padded
}

/// The sum of each window under `weights`. Of an even number, the later of the middle two lies on the value.
pub fn weighted(values: &[f32], weights: &[f32]) -> Vec<f32> {
    let blocks = values.len().div_ceil(BLOCK);
    let (mut inputs, mut sums) = (padded(values, weights.len() / 2), Vec::with_capacity(blocks));
    inputs.resize(BLOCK * blocks + weights.len(), 0.0);
    vectorised(
        #[inline(always)]
        |vectors| {
            for index in 0..blocks {
                let mut lanes = [0.0; BLOCK];
                for (inputs, &weight) in inputs[BLOCK * index..].array_windows::<BLOCK>().zip(weights) {
                    for lane in 0..BLOCK {
                        lanes[lane] = vectors.mul_add(inputs[lane], weight, lanes[lane]);
                    }
                }
                sums.push(lanes);
            }
        },
    );
    let mut sums = sums.into_flattened();
    sums.truncate(values.len());
    sums
}

/// The mean of each `2 * half + 1` values, under a shape given from -1 to 1.
pub fn tapered_mean(values: &[f32], half: usize, shape: fn(f32) -> f32) -> Vec<f32> {
    let weights: Vec<f32> = (0..=2 * half).map(|i| shape((i as f32 - half as f32) / (half as f32 + 1.0))).collect();
    let sum: f32 = weights.iter().sum();
    weighted(values, &weights.iter().map(|weight| weight / sum).collect::<Vec<_>>())
}

pub fn bartlett(place: f32) -> f32 {
    1.0 - place.abs()
}

pub fn hamming(place: f32) -> f32 {
    0.54 + 0.46 * (std::f32::consts::PI * place).cos()
}

/// The change for each step, from the two neighbours.
pub fn derivative(values: &[f32]) -> Vec<f32> {
    padded(values, 1).windows(3).map(|x| (x[2] - x[0]) / 2.0).collect()
}

/// The change for each step, from the four neighbours.
pub fn five_point_derivative(values: &[f32]) -> Vec<f32> {
    padded(values, 2).windows(5).map(|x| (x[4] - x[0] + 2.0 * (x[3] - x[1])) / 8.0).collect()
}

/// Each pass doubles the length that a value speaks for.
fn moving_best(values: &[f32], half: usize, better: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    let (mut best, mut covered) = (padded(values, half), 1);
    while covered <= 2 * half {
        let step = covered.min(2 * half + 1 - covered);
        best = best.iter().zip(best.iter().skip(step)).map(|(&a, &b)| better(a, b)).collect();
        covered += step;
    }
    best
}

pub fn moving_max(values: &[f32], half: usize) -> Vec<f32> {
    moving_best(values, half, f32::max)
}

pub fn moving_min(values: &[f32], half: usize) -> Vec<f32> {
    moving_best(values, half, f32::min)
}

pub fn moving_median(values: &[f32], half: usize) -> Vec<f32> {
    let keys: Vec<i32> = padded(values, half).iter().map(|value| flip(value.to_bits() as i32)).collect();
    let (width, mut medians) = (2 * half + 1, Vec::with_capacity(values.len()));
    let mut sorted: Vec<i32> = keys.iter().take(width).copied().collect();
    sorted.sort_unstable();
    sorted.resize(width.next_multiple_of(32) + 1, i32::MAX);
    let mut rest = vec![i32::MIN; sorted.len()];
    vectorised(
        #[inline(always)]
        |_| {
            for (i, &leaving) in keys.iter().enumerate().take(values.len()) {
                medians.push(f32::from_bits(flip(sorted[half]) as u32));
                // Two passes over the whole window have no branch, and are quicker than a search.
                let entering = keys.get(i + width).copied().unwrap_or(0);
                for (rest, (&own, &next)) in rest[1..].iter_mut().zip(sorted.iter().zip(&sorted[1..])) {
                    *rest = if own < leaving { own } else { next };
                }
                for (sorted, (&below, &own)) in sorted.iter_mut().zip(rest.iter().zip(&rest[1..])) {
                    *sorted = below.max(own.min(entering));
                }
            }
        },
    );
    medians
}

/// The usual height of peaks around each value: the median, over `reach` blocks to each side, of each block's highest.
pub fn usual_peak(values: &[f32], block: usize, reach: usize) -> Vec<f32> {
    let tops: Vec<f32> = values.chunks(block).map(|block| super::extremes(block).1).collect();
    let around = |i: usize| tops[i.saturating_sub(reach)..(i + reach + 1).min(tops.len())].iter().copied();
    let usual: Vec<f32> = (0..tops.len()).filter_map(|i| super::median(around(i))).collect();
    (0..values.len()).map(|i| between(&usual, i as f64 / block as f64 - 0.5)).collect()
}

/// The value at any position, on straight lines between the values and level past their ends.
pub fn between(values: &[f32], position: f64) -> f32 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    let whole = (position as usize).min(last);
    let part = (position - whole as f64).clamp(0.0, 1.0) as f32;
    values[whole] + part * (values[(whole + 1).min(last)] - values[whole])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn ranks_equal_those_of_each_sorted_window(values in prop::collection::vec(-9.0_f32..9.0, 0..40), half in 0_usize..14) {
            let ranked = |rank: usize| -> Vec<f32> {
                let sorted = |window: &[f32]| { let mut all = window.to_vec(); all.sort_by(f32::total_cmp); all[rank] };
                padded(&values, half).windows(2 * half + 1).map(sorted).collect()
            };
            prop_assert_eq!(moving_min(&values, half), ranked(0));
            prop_assert_eq!(moving_median(&values, half), ranked(half));
            prop_assert_eq!(moving_max(&values, half), ranked(2 * half));
            let medians = padded(&values, half).windows(2 * half + 1).map(|x| crate::dsp::median(x.to_vec()).unwrap()).collect::<Vec<_>>();
            prop_assert_eq!(medians, ranked(half));
        }
    }

    #[test]
    fn plateaus_are_the_long_runs_of_one_value() {
        let mut random = fastrand::Rng::with_seed(0);
        for least in (1..6).cycle().take(200) {
            let values: Vec<f32> = (0..30).map(|_| [0.0, 0.0, 0.0, 1.0, f32::NAN][random.usize(..5)]).collect();
            let runs_of = |wanted: f32| crate::dsp::runs(values.iter().map(|value| value.total_cmp(&wanted).is_eq()));
            let mut expected: Vec<_> =
                [0.0, 1.0].into_iter().flat_map(runs_of).filter(|run| run.len() >= least).collect();
            expected.sort_by_key(|run| run.start);
            assert_eq!(crate::dsp::plateaus(&values, least), expected);
        }
    }

    #[test]
    fn stretches_are_the_long_runs_of_places() {
        let mut random = fastrand::Rng::with_seed(0);
        for least in (1..6).cycle().take(200) {
            let holds: Vec<bool> = (0..30).map(|_| random.u8(..4) > 0).collect();
            let mut expected = crate::dsp::runs(holds.iter().copied());
            expected.retain(|run| run.len() >= least);
            assert_eq!(crate::dsp::stretches(holds.len(), least, |at| holds[at]), expected);
        }
    }

    #[test]
    fn derivatives_give_the_slope_of_a_line_and_a_taper_keeps_it() {
        let line: Vec<f32> = (0..9).map(|i| 3.0 * i as f32).collect();
        assert_eq!(vec![derivative(&line)[4], five_point_derivative(&line)[4], between(&line, 1.5)], [3.0, 3.0, 4.5]);
        assert!((tapered_mean(&line, 3, hamming)[4] - 12.0).abs() < 1e-5);
    }
}
