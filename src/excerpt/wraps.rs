//! Samples that were stored in too few bits leave one end of their range and come back at the other. The jumps would pass
//! for noise, V beats or fibrillation.

use std::ops::Range;

use crate::dsp::{extremes, median};

/// A lead passes through an end where the steps on both sides of a jump lead the same way, within this factor of it.
const EVEN: f32 = 4.0;
/// It moves by such a share of the range there, unlike the noise on a square pulse or hum near half the rate, and spends
/// this share of its time in the middle half.
const BRISK: Range<f32> = 0.015..0.25;
const MIDDLE: f32 = 0.005;
/// Those steps are so many times the median one, however noisy the pulses are.
const NOISE: f32 = 3.0;
/// Together the jumps bend the line by under this share of what they did. Noise, pacing spikes and the
/// complexes of a slow recorder do not get so smooth.
const SMOOTHER: f32 = 0.15;
/// At least this share of them go each way, unlike those of a sawtooth.
const BOTH_WAYS: f32 = 0.45;

/// Whether any step is over half the range, as each wrap is.
pub fn has_jumps(values: &[f32]) -> bool {
    let (low, high) = extremes(values);
    values.array_windows().fold(false, |any, [before, after]| any | ((after - before).abs() > 0.5 * (high - low)))
}

/// The values with their wraps undone, if they have such. Those that are not finite stay so.
pub fn unwrapped(values: &[f32], finest: f32) -> Option<Vec<f32>> {
    let valid: Vec<f32> = values.iter().copied().filter(|value| value.is_finite()).collect();
    let (low, high) = extremes(&valid);
    let range = high - low + finest;
    let steps: Vec<f32> = valid.array_windows().map(|[before, after]| after - before).collect();
    let short = |i: usize| steps[i] - range * (steps[i] / range).round();
    let noise = NOISE * median(steps.iter().map(|step| step.abs()))?.max(finest);
    let (mut turns, mut bends, mut passes) = (vec![0_i8; valid.len()], [0.0; 2], 0);
    for i in (1..steps.len().saturating_sub(1)).filter(|&i| steps[i].abs() > 0.5 * range) {
        let (own, beside) = (short(i), short(i - 1).midpoint(short(i + 1)));
        let [kept, undone] = [steps[i], own].map(|step| (step - beside).abs());
        bends = [bends[0] + kept, bends[1] + kept.min(undone)];
        if undone < kept {
            turns[i + 1] = if steps[i] > 0.0 { -1 } else { 1 };
            let is_even = [i - 1, i + 1].iter().all(|&i| (1.0 / EVEN..EVEN).contains(&(short(i) / own)));
            passes += usize::from(is_even && beside.abs() > noise && BRISK.contains(&(own.abs() / range)));
        }
    }
    let [up, down] = [1, -1].map(|way| turns.iter().filter(|&&turn| turn == way).count());
    let middle = valid.iter().filter(|&&value| (value - low.midpoint(high)).abs() < 0.25 * range).count();
    let is_wrapped = middle as f32 > MIDDLE * valid.len() as f32
        && passes >= 2
        && bends[1] < SMOOTHER * bends[0]
        && up.min(down) as f32 >= BOTH_WAYS * (up + down) as f32;
    is_wrapped.then(|| {
        let (mut values, mut laps) = (values.to_vec(), 0.0);
        for (value, turn) in values.iter_mut().filter(|value| value.is_finite()).zip(turns) {
            laps += f32::from(turn);
            *value += laps * range;
        }
        values
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::bell;

    const STEP: f32 = 1.0 / 128.0;

    fn lead(value: impl Fn(f64) -> f64) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(1);
        (0..5000).map(|i| (value(f64::from(i) / 250.0) as f32 / STEP + 2.0 * random.f32()).round() * STEP).collect()
    }

    #[test]
    fn tall_complexes_and_a_wandering_line_are_put_back_around_invalid_samples() {
        let mut whole = lead(|t| 1.5 * bell(t.fract(), 0.5, 0.015) + 1.3 * (0.9 * t).sin());
        let mut stored: Vec<f32> = whole.iter().map(|value| (value + 1.0).rem_euclid(2.0) - 1.0).collect();
        for i in (0..whole.len()).filter(|&i| stored[i] <= -1.0).collect::<Vec<_>>() {
            (whole[i], stored[i]) = (f32::NAN, f32::NAN);
        }
        assert!(whole.iter().any(|value| value.is_nan()));
        let found = unwrapped(&stored, STEP).unwrap();
        // The range looks one step smaller without its lowest value.
        let is_right =
            |(own, right): (&f32, &f32)| (own.is_nan() && right.is_nan()) || (own - right).abs() < 1.5 * STEP;
        assert!(found.iter().zip(&whole).all(is_right));
    }

    #[test]
    fn pulses_coarse_complexes_a_sawtooth_pacing_spikes_and_noise_are_left_alone() {
        let mut random = fastrand::Rng::with_seed(2);
        let at_50_hz = |t: f64| bell(t, 0.4, 0.01) - 0.5 * (bell(t, 0.378, 0.01) + bell(t, 0.422, 0.01));
        let leads = [
            lead(|t| f64::from(t.fract() < 0.2)),
            lead(|t| f64::from(t.fract() < 0.2) + 0.03 * (t * t * 1e4).sin()),
            lead(|t| if t < 10.0 { f64::from(t.fract() < 0.2) } else { 0.6 * bell(t.fract(), 0.5, 0.03) }),
            lead(|t| if t < 10.0 { f64::from(t.fract() < 0.2) } else { 0.5 } + 0.02 * (t * t * 1e4).sin()),
            lead(|t| at_50_hz(5.0 * t % 0.813)),
            lead(|t| (3.0 * t).fract()),
            lead(|t| bell(t.fract(), 0.4, 0.001) - bell(t.fract(), 0.404, 0.001) + 0.3 * bell(t.fract(), 0.5, 0.03)),
            (0..5000).map(|_| random.f32()).collect(),
        ];
        for (number, lead) in leads.iter().enumerate() {
            assert!(has_jumps(lead) && unwrapped(lead, STEP).is_none(), "{number}");
        }
    }
}
