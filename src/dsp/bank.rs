//! Decimated wavelet transforms, from orthonormal two-channel filter banks. Signals are taken as periodic.

/// The low-pass filter of Daubechies' wavelet with four vanishing moments.
pub const DAUBECHIES_4: [f32; 8] =
    [0.230_377_8, 0.714_846_6, 0.630_880_8, -0.027_983_77, -0.187_034_8, 0.030_841_38, 0.032_883_01, -0.010_597_4];
/// The nearly symmetric low-pass filter of Abdelnour and Selesnick, for the first level of both trees.
const FIRST_LEVEL: [f32; 10] = [
    0.0,
    -0.088_388_35,
    0.088_388_35,
    0.695_88,
    0.695_88,
    0.088_388_35,
    -0.088_388_35,
    0.011_226_79,
    0.011_226_79,
    0.0,
];
/// Kingsbury's quarter-shift low-pass filter. The second tree uses it reversed.
const QUARTER_SHIFT: [f32; 10] =
    [0.035_163_84, 0.0, -0.088_329_42, 0.233_890_32, 0.760_272_4, 0.587_518_3, 0.0, -0.114_301_84, 0.0, 0.0];

fn high_pass_of(low: &[f32]) -> Vec<f32> {
    low.iter().rev().zip([1.0, -1.0].iter().cycle()).map(|(tap, sign)| tap * sign).collect()
}

/// One level: the approximation and the detail. Value `k` of each lies between values `2k` and `2k + 1`.
fn split(values: &[f32], low: &[f32]) -> (Vec<f32>, Vec<f32>) {
    let (high, count) = (high_pass_of(low), values.len());
    let lead = (low.len() / 2 - 1) % count.max(1);
    let wrapped: Vec<f32> = values.iter().cycle().skip(count - lead).take(count + low.len() - 2).copied().collect();
    wrapped.windows(low.len()).step_by(2).map(|window| (super::dot(window, low), super::dot(window, &high))).unzip()
}

fn join(approximation: &[f32], detail: &[f32], low: &[f32]) -> Vec<f32> {
    let (high, count) = (high_pass_of(low), 2 * detail.len());
    let mut spread = vec![0.0; count + low.len()];
    for (k, (a, d)) in approximation.iter().zip(detail).enumerate() {
        for ((sum, low), high) in spread[2 * k..].iter_mut().zip(low).zip(&high) {
            *sum += a * low + d * high;
        }
    }
    let mut values = vec![0.0; count];
    let start = count - (low.len() / 2 - 1) % count.max(1);
    for (place, part) in (0..count).cycle().skip(start).zip(spread) {
        values[place] += part;
    }
    values
}

/// Returns smoothly to the first value, at a length that every level halves.
fn periodic(values: &[f32], levels: usize) -> Vec<f32> {
    let mut padded = values.to_vec();
    padded.resize((values.len() + (8 << levels)).next_multiple_of(1 << levels), f32::NAN);
    padded.push(values.first().copied().unwrap_or(0.0));
    super::bridge(&mut padded);
    padded.pop();
    padded
}

#[derive(Debug, Clone)]
pub struct Decomposition {
    /// The finest first.
    pub details: Vec<Vec<f32>>,
    pub approximation: Vec<f32>,
    low: &'static [f32],
    count: usize,
}

impl Decomposition {
    pub fn of(values: &[f32], low: &'static [f32], levels: usize) -> Self {
        let (mut approximation, mut details) = (periodic(values, levels), Vec::new());
        for _ in 0..levels {
            let (coarser, detail) = split(&approximation, low);
            approximation = coarser;
            details.push(detail);
        }
        Self { details, approximation, low, count: values.len() }
    }

    pub fn signal(&self) -> Vec<f32> {
        let rebuild = |coarse: Vec<f32>, detail: &Vec<f32>| join(&coarse, detail, self.low);
        let mut values = self.details.iter().rev().fold(self.approximation.clone(), rebuild);
        values.truncate(self.count);
        values
    }

    /// The part of the signal that these levels hold, counted from 1.
    pub fn part(&self, levels: std::ops::RangeInclusive<usize>) -> Vec<f32> {
        let mut chosen = self.clone();
        chosen.approximation.fill(0.0);
        for (_, detail) in (1..).zip(&mut chosen.details).filter(|(level, _)| !levels.contains(level)) {
            detail.fill(0.0);
        }
        chosen.signal()
    }
}

/// The magnitude of each level of the dual-tree complex wavelet transform, interpolated to the places of `values`.
pub fn dual_tree(values: &[f32], levels: usize) -> Vec<Vec<f32>> {
    let mut trees = [(); 2].map(|()| periodic(values, levels));
    trees[1].rotate_left(1);
    let mut reversed = QUARTER_SHIFT;
    reversed.reverse();
    let magnitudes = (1..=levels).map(|level| {
        let filters = if level == 1 { [FIRST_LEVEL; 2] } else { [QUARTER_SHIFT, reversed] };
        let [(a, real), (b, imaginary)] = [0, 1].map(|tree| split(&trees[tree], &filters[tree]));
        trees = [a, b];
        let sizes: Vec<f32> = real.iter().zip(imaginary).map(|(re, im)| (re * re + im * im).sqrt()).collect();
        let (step, middle) = (f64::from(1 << level), f64::from(1 << (level - 1)) - 1.0);
        (0..values.len()).map(|i| super::between(&sizes, (i as f64 - middle) / step)).collect()
    });
    magnitudes.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{arg_max, extremes};
    use crate::testing::sine;

    #[test]
    fn a_decomposition_gives_its_signal_back_and_puts_a_tone_in_its_octave() {
        for count in [1, 7, 1001] {
            let tone = sine(22.0, 250.0, count);
            let back = Decomposition::of(&tone, &DAUBECHIES_4, 5).signal();
            assert!(back.len() == count && back.iter().zip(&tone).all(|(a, b)| (a - b).abs() < 1e-4));
        }
        let parts = Decomposition::of(&sine(22.0, 250.0, 1000), &DAUBECHIES_4, 5);
        assert_eq!(arg_max(1..=5, |level| crate::dsp::rms(&parts.part(level..=level))), Some(3));
    }

    #[test]
    fn the_dual_tree_hardly_depends_on_a_shift() {
        let (low, high) = extremes(&dual_tree(&sine(11.0, 250.0, 2000), 4)[3][300..1700]);
        assert!(low > 0.8 * high, "{low} {high}");
        for place in 500..516 {
            let mut spike = vec![0.0; 1000];
            spike[place] = 1.0;
            let level = &dual_tree(&spike, 4)[3];
            assert!(arg_max(0..1000, |i| level[i]).unwrap().abs_diff(place) <= 10);
        }
    }
}
