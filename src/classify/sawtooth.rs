//! The sawtooth of atrial flutter: waves between the complexes that keep one period for several cycles.

use super::Observation;
use crate::dsp::{between, dot, mean, moving_mean, weighted_mean};
use crate::excerpt::{Channel, Excerpt, RATE};

/// This many samples make one step of 16 ms.
const STEP: usize = 4;
/// Stretches of about this many seconds are judged.
const STRETCH_S: f64 = 8.0;
/// The periods that are tried, in quarters of a step: from 340 down to 210 waves a minute.
const PERIODS: std::ops::RangeInclusive<u8> = 44..=72;
const CYCLES: u8 = 4;
/// What is left out before and after a conducted beat, and a ventricular one with its T wave, in seconds.
const HIDDEN_S: [(f64, f64); 2] = [(0.07, 0.1), (0.1, 0.4)];
/// Flutter that is conducted two to one has intervals under this many seconds.
pub const TWO_TO_ONE_S: f32 = 0.56;
/// A slower stretch is not judged where the beat network gives fibrillation or flutter less than this chance, unless
/// it has unlocked waves.
const UNSUSPECTED: f32 = 0.02;

/// The sum of the products of values at each distance that a period can need.
fn products(values: &[f32]) -> Vec<f32> {
    let lags = 0..usize::from(*PERIODS.end()) * usize::from(CYCLES) / 4 + 2;
    lags.map(|lag| values.get(lag..).map_or(0.0, |late| dot(&values[..late.len()], late))).collect()
}

/// Near one where `steps` agree a whole number of periods apart, and disagree halfway between. Only those count that are
/// `open`; `pairs` are its [`products`].
fn periodicity(steps: &[f32], open: &[f32], pairs: &[f32]) -> f32 {
    let [near, wide] = [1, 7].map(|half| weighted_mean(steps, open, half, (0.0, 1e-6)));
    let mut waves: Vec<f32> =
        near.iter().zip(wide).zip(open).map(|((near, wide), open)| (near - wide) * open).collect();
    // A T wave or an artefact weighs little more than a flutter wave.
    let knee = 0.5 * (dot(&waves, &waves) / (pairs[0] + 1.0)).sqrt() + f32::MIN_POSITIVE;
    for wave in &mut waves {
        *wave /= wave.abs() + knee;
    }
    let sums = products(&waves);
    let agreement = |period: u8| {
        let (mut sum, mut count) = (0.0, 20.0);
        for half in 1..=2 * CYCLES {
            let lag = f64::from(half) * f64::from(period) / 8.0;
            sum += if half % 2 == 0 { between(&sums, lag) } else { -between(&sums, lag) };
            count += between(pairs, lag);
        }
        sum / count
    };
    PERIODS.map(agreement).fold(0.0, f32::max) * pairs[0] / (sums[0] + 1e-6)
}

/// Of the best lead, from the first of these beats to the last.
fn of_stretch(excerpt: &Excerpt, times: &[f64], seen: &[Observation]) -> f32 {
    let range = excerpt.first().level().range(times[0], times[times.len() - 1]);
    let mut open = vec![1.0; range.len() / STEP];
    for (time, seen) in times.iter().zip(seen) {
        let (before, after) = HIDDEN_S[usize::from(!seen.is_conducted())];
        let step = |seconds: f64| (((seconds - times[0]) * RATE) as usize / STEP).min(range.len() / STEP);
        open[step(time - before)..step(time + after + STEP as f64 / RATE)].fill(0.0);
    }
    let pairs = products(&open);
    let steps = |channel: &Channel| -> Vec<f32> {
        // The two sums cancel mains hum of 50 and of 60 Hz, which the steps would fold into a slow wave.
        moving_mean(&channel.level().values[range.clone()], 2)
            .as_chunks::<STEP>()
            .0
            .iter()
            .map(|step| step.iter().sum())
            .collect()
    };
    let leads = excerpt.channels.iter().filter(|_| pairs[0] > 0.0);
    leads.map(|channel| periodicity(&steps(channel), &open, &pairs)).fold(0.0, f32::max)
}

/// Gives each beat the periodicity of its stretch.
pub fn measure(all: &mut [Observation], excerpt: &Excerpt, times: &[f64]) {
    let [first, .., last] = *times else { return };
    let stretches = ((last - first) / STRETCH_S).round().max(1.0);
    let (length, mut start) = ((last - first) / stretches, 0);
    for stretch in 1..=stretches as u32 {
        let end = times.partition_point(|&time| time < first + f64::from(stretch) * length + 0.01);
        let beats = std::mem::replace(&mut start, end)..end;
        let (seen, times) = (&mut all[beats.clone()], &times[beats]);
        let is_suspected = mean(&seen.iter().map(|seen| seen.fibrillation).collect::<Vec<_>>()) > UNSUSPECTED
            || seen.iter().any(|seen| seen.has_unlocked_waves);
        if times.len() > 1 && (is_suspected || length < times.len() as f64 * f64::from(TWO_TO_ONE_S)) {
            let periodicity = of_stretch(excerpt, times, seen);
            for seen in seen {
                seen.sawtooth = periodicity;
            }
        }
    }
}
