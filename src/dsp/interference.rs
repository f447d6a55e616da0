//! Mains hum and heavy baseline wander, in values at 250 Hz. Each is measured, and subtracted only where it is large, so
//! that a clean signal stays as it is. A notch filter would ring after every steep wave.

use std::f32::consts::TAU;

use super::{dot, mean, moving_mean, moving_median, runs};

/// At 250 Hz, a block holds five cycles of 50 Hz and six of 60 Hz.
const BLOCK: usize = 25;
const CYCLES: [f32; 2] = [5.0, 6.0];
/// The hum in a block is the median of so many on each side, which leaves the complexes out.
const REACH: usize = 4;
/// Every so many blocks are looked at first. Hum is sought only where so many of those in a row show it.
const SKIP: usize = 7;
const FEWEST: usize = 3;

/// Takes out the hum whose amplitude is over `least`. Gives that amplitude in each tenth of a second.
pub fn remove_hum(values: &mut [f32], least: f32) -> Vec<f32> {
    let mut removed = vec![0.0; values.len().div_ceil(BLOCK)];
    for cycles in CYCLES {
        let step = TAU * cycles / BLOCK as f32;
        let waves = [f32::cos, f32::sin].map(|wave| std::array::from_fn::<_, BLOCK, _>(|i| wave(step * i as f32)));
        // Slow waves leak far less into the second difference, which has this gain.
        let gain = BLOCK as f32 * (step.cos() - 1.0);
        let blocks = values.len().saturating_sub(2) / BLOCK;
        let parts = |block: usize| {
            let own = &values[block * BLOCK..][..BLOCK + 2];
            let bends: [f32; BLOCK] = std::array::from_fn(|i| own[i] - 2.0 * own[i + 1] + own[i + 2]);
            waves.each_ref().map(|wave| dot(&bends, wave) / gain)
        };
        let is_loud = |[cos, sin]: [f32; 2]| cos * cos + sin * sin > least * least;
        let loud = runs((0..blocks).step_by(SKIP).map(|block| is_loud(parts(block))));
        if loud.iter().all(|run| run.len() < FEWEST) {
            continue;
        }
        let (cos, sin): (Vec<f32>, Vec<f32>) = (0..blocks).map(|block| parts(block).into()).unzip();
        let [cos, sin] = [cos, sin].map(|part| moving_median(&part, REACH));
        for (block, own) in values[1..].chunks_mut(BLOCK).enumerate() {
            let [cos, sin] = [&cos, &sin].map(|part| part[block.min(blocks - 1)]);
            if is_loud([cos, sin]) {
                own.iter_mut().enumerate().for_each(|(i, value)| *value -= cos * waves[0][i] + sin * waves[1][i]);
                removed[block] += cos.hypot(sin);
            }
        }
    }
    removed
}

/// Takes out what a moving mean, such as [`super::without_baseline`], has left of the wander beyond `least`.
pub fn remove_wander(values: &mut [f32], least: f32) {
    let levels: Vec<f32> = values.chunks(BLOCK).map(mean).collect();
    let mut excess = vec![0.0; levels.len()];
    for _ in 0..2 {
        let left: Vec<f32> = levels.iter().zip(&excess).map(|(level, excess)| level - excess).collect();
        let slow = moving_mean(&moving_mean(&left, REACH), REACH);
        excess.iter_mut().zip(slow).for_each(|(excess, slow)| *excess += slow - slow.min(least).max(-least));
    }
    // From the middle of each block to that of the next.
    let between = values.get_mut(BLOCK / 2..).unwrap_or_default().chunks_mut(BLOCK);
    for (own, &[from, to]) in between.zip(excess.array_windows()).filter(|(_, [from, to])| from.abs() + to.abs() > 0.0)
    {
        own.iter_mut().enumerate().for_each(|(i, value)| *value -= from + (to - from) * i as f32 / BLOCK as f32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::rms;
    use crate::testing::{bell, sine};

    #[test]
    fn hum_goes_though_its_frequency_is_off_and_the_complexes_stay() {
        let beat = |t: f64| (bell(t, 0.3, 0.006) + 0.3 * bell(t, 0.55, 0.04)) as f32;
        let clean: Vec<f32> = (0..5000_u16).map(|i| beat(f64::from(i) / 250.0 % 0.83)).collect();
        for (hertz, height, most) in [(50.0, 0.3, 0.002), (49.8, 0.3, 0.015), (60.1, 0.1, 0.004), (50.0, 0.0, 1e-9)] {
            let hum = |i: usize| height * (TAU * hertz * i as f32 / 250.0).sin();
            let mut values: Vec<f32> = clean.iter().enumerate().map(|(i, value)| value + hum(i)).collect();
            assert!((remove_hum(&mut values, 0.01)[100] - height).abs() < 0.02);
            let left: Vec<f32> = values.iter().zip(&clean).map(|(value, clean)| value - clean).collect();
            assert!(rms(&left) < most, "{hertz} Hz: {}", rms(&left));
        }
    }

    #[test]
    fn heavy_wander_goes_and_slight_wander_stays() {
        let left = |height: f32| {
            let mut values: Vec<f32> = sine(0.2, 250.0, 5000).iter().map(|value| height * value).collect();
            remove_wander(&mut values, 0.03);
            rms(&values[500..4500]) / height * 2_f32.sqrt()
        };
        assert!(left(1.0) < 0.08 && left(0.02) > 0.95, "{} {}", left(1.0), left(0.02));
    }

    #[test]
    fn a_few_values_are_left_as_they_are() {
        for count in 0..60 {
            let mut values = vec![1.0; count];
            remove_hum(&mut values, 0.0);
            remove_wander(&mut values, 2.0);
            assert_eq!(values, vec![1.0; count]);
        }
    }
}
