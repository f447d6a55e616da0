//! Atria that flutter or fibrillate while an escape rhythm drives the ventricles, as in complete heart block. The beats are
//! regular, so they pass for sinus bradycardia. But no wave keeps step with them, and their mean leaves the atria's waves over.

use std::ops::Range;

use super::locked::{STEP, conducted_cycles, groups, mostly};
use super::{Observation, Seen};
use crate::dsp::{Line, dot, mean, mean_of, median, moving_mean, power_spectrum, quantile};
use crate::excerpt::{Channel, Excerpt, RATE};

/// This share of a group's intervals, and at least so many, lies within that share of their median, of so many seconds.
const MOST: (f32, usize) = (0.7, 5);
const REGULAR: f32 = 0.06;
const INTERVALS_S: Range<f32> = 0.71..2.6;
/// In samples: what a complex hides after its beat and before it, and the stretch of a P wave before that.
const HIDDEN: (usize, usize) = (25, 16);
const P_WAVE: usize = 64;
/// In every lead, those stretches have under this share of their power in common.
const SHARED: f32 = 0.15;
/// At most so many steps of a cycle are read, for a spectrum of this size.
const LONGEST: usize = 96;
const SIZE: usize = 128;
/// The waves have this share of the power in the first band within so many hertz, somewhere in the second.
const CONCENTRATED: (f32, f64) = (0.47, 2.5);
const BANDS_HZ: [Range<f64>; 2] = [1.5..25.0, 3.0..10.0];
/// They need this share in cycles of under so many seconds. An escape rhythm is rarer there than a sinus one in a tremor.
const UNLIKELY: (f64, f32) = (1.1, 0.75);
/// They deflect by this share of the usual complex, and by that share of their usual size even where they are calmest. P waves
/// that go their own way leave the line at rest.
const VISIBLE: f32 = 0.007;
const RESTLESS: f32 = 0.55;
/// That share is at least this part of their concentration. Flutter is as even as a tremor, but does not wax and wane.
const STEADY: f32 = 0.88;

/// The steps of so many samples from each of these on.
fn cuts(channel: &Channel, starts: impl Iterator<Item = usize>, length: usize) -> Vec<Vec<f32>> {
    let parts = starts.filter_map(|start| channel.level().values.get(start..start + length));
    parts.map(|part| part.chunks_exact(STEP).map(|step| mean(step) * channel.gain()).collect()).collect()
}

/// Whether a wave comes at the same place before these beats.
fn is_led(channel: &Channel, cycles: &[[f64; 2]]) -> bool {
    let starts = cycles.iter().map(|cycle| channel.level().index(cycle[1]).saturating_sub(P_WAVE + HIDDEN.1));
    let line = Line::over(P_WAVE / STEP);
    let waves: Vec<Vec<f32>> = cuts(channel, starts, P_WAVE).iter().map(|cut| line.removed(cut)).collect();
    let (usual, count) = (mean_of(&waves), waves.len() as f32);
    // The mean of unrelated waves keeps a part of their power too.
    let kept = count * dot(&usual, &usual) / waves.iter().map(|wave| dot(wave, wave)).sum::<f32>();
    (count * kept - 1.0) / (count - 1.0) > SHARED
}

/// The largest share of their power that a narrow band has.
fn concentration(rests: &[Vec<f32>]) -> f32 {
    let shares = |rest: &Vec<f32>| {
        let power = power_spectrum(rest, SIZE);
        let total = power.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        power.into_iter().map(|bin| bin / total).collect::<Vec<_>>()
    };
    let (power, bin) =
        (mean_of(rests.iter().map(shares)), |hertz: f64| (hertz * (SIZE * STEP) as f64 / RATE).round() as usize);
    let [all, atrial] = BANDS_HZ.map(|band| &power[bin(band.start)..bin(band.end)]);
    atrial.windows(bin(CONCENTRATED.1)).map(|part| part.iter().sum()).fold(0.0, f32::max) / all.iter().sum::<f32>()
}

/// Their size where they are calmest, and their usual one.
fn sizes(rests: &[Vec<f32>]) -> [f32; 2] {
    let sizes = |rest: &Vec<f32>| {
        let power: Vec<f32> = rest.iter().zip(moving_mean(rest, 7)).map(|(own, slow)| (own - slow).powi(2)).collect();
        moving_mean(&power, 6).into_iter().map(|power| power.max(0.0).sqrt())
    };
    let sizes: Vec<f32> = rests.iter().flat_map(sizes).collect();
    [0.15, 0.5].map(|share| quantile(sizes.iter().copied(), share).unwrap_or(0.0))
}

/// Whether the atria's waves are what the mean of these cycles leaves of each.
fn has_waves(channel: &Channel, cycles: &[[f64; 2]]) -> bool {
    let level = channel.level();
    let shortest = cycles.iter().map(|cycle| level.count(cycle[1] - cycle[0])).min().unwrap_or(0);
    let length = shortest.saturating_sub(HIDDEN.0 + HIDDEN.1).min(LONGEST * STEP);
    let all = cuts(channel, cycles.iter().map(|cycle| level.index(cycle[0]) + HIDDEN.0), length);
    let usual = mean_of(&all);
    let rests: Vec<Vec<f32>> =
        all.iter().map(|cut| cut.iter().zip(&usual).map(|(own, usual)| own - usual).collect()).collect();
    let [calmest, usual] = sizes(&rests);
    let least = if shortest < level.count(UNLIKELY.0) { UNLIKELY.1 } else { CONCENTRATED.0 };
    let is_even = |concentration: f32| concentration > least && calmest > usual * (STEADY * concentration);
    usual > VISIBLE && calmest > usual * RESTLESS && is_even(concentration(&rests))
}

/// The first and last second of each regular cycle between these beats, if most are such.
fn regular_cycles(seen: &[Observation], times: &[f64]) -> Option<Vec<[f64; 2]>> {
    let length = |[last, time]: &[f64; 2]| (time - last) as f32;
    let usual = median(times.array_windows().map(length)).filter(|usual| INTERVALS_S.contains(usual))?;
    let cycles: Vec<[f64; 2]> =
        conducted_cycles(seen, times).filter(|cycle| (length(cycle) / usual - 1.0).abs() < REGULAR).collect();
    (cycles.len() >= MOST.1 && cycles.len() as f32 >= MOST.0 * (times.len() - 1) as f32).then_some(cycles)
}

/// Says of each beat whether it lies among such waves.
pub fn measure(all: &mut [Observation], excerpt: &Excerpt, times: &[f64]) {
    for own in groups(all.len()) {
        let beats = own.start.saturating_sub(1)..own.end;
        let Some(cycles) = regular_cycles(&all[beats.clone()], &times[beats]) else { continue };
        let living = || excerpt.channels.iter().filter(|lead| !lead.is_dead(cycles[0][0], cycles[cycles.len() - 1][1]));
        let is_unlocked = !living().any(|lead| is_led(lead, &cycles)) && living().any(|lead| has_waves(lead, &cycles));
        all[own].iter_mut().for_each(|seen| seen.has_unlocked_waves = is_unlocked);
    }
}

/// Whether each beat lies in an episode of them.
pub fn sustained(seen: &[Seen]) -> Vec<bool> {
    let shown: Vec<bool> = seen.iter().map(|seen| seen.has_unlocked_waves).collect();
    (0..seen.len()).map(|i| mostly(&shown, i, |is_shown| *is_shown)).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use crate::annotation::Rhythm;
    use crate::testing::{bell, record_of, reviewed};

    /// The rhythm in the middle of a minute with a beat every 1.43 s. `atria` takes the second, and that since the nearest beat.
    fn rhythm(atria: impl Fn(f64, f64) -> f64) -> Option<Rhythm> {
        let mut random = fastrand::Rng::with_seed(1);
        let value = |t: f64| {
            let since = (t + 0.3) % 1.43 - 0.6;
            (bell(since, 0.0, 0.011) + 0.25 * bell(since, 0.3, 0.05) + atria(t, since)) as f32 + 0.01 * random.f32()
        };
        let record = record_of(vec![(0..15_000).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
        reviewed(&record).shown().rhythm_at(record.clock.sample(30.0))
    }

    fn flutter(t: f64) -> f64 {
        0.05 * (TAU * 4.55 * t).sin() + 0.015 * (TAU * 9.1 * t).sin()
    }

    #[test]
    fn waves_that_keep_no_step_with_an_escape_rhythm_are_flutter_or_fibrillation() {
        assert_eq!(rhythm(|t, _| flutter(t)), Some(Rhythm::AtrialFlutter));
        let wander = |t: f64| 2.0 * (2.3 * t).sin() + (5.1 * t).sin();
        assert_eq!(rhythm(|t, _| 0.03 * (TAU * 6.5 * t + wander(t)).sin()), Some(Rhythm::AtrialFibrillation));
    }

    #[test]
    fn a_tremor_and_faint_or_scattered_waves_are_neither() {
        let scattered = |t: f64| [1.9, 4.1, 7.3, 11.7, 16.9].map(|hertz| 0.015 * (TAU * hertz * t).sin()).iter().sum();
        let others: [&dyn Fn(f64, f64) -> f64; 4] = [
            &|t, since| flutter(t) + 0.15 * bell(since, -0.16, 0.02),
            &|t, _| flutter(t) * (1.0 + 0.7 * (1.9 * t).sin()),
            &|t, _| 0.15 * flutter(t),
            &|t, _| scattered(t),
        ];
        assert_eq!(others.map(rhythm), [Some(Rhythm::Bradycardia); 4]);
    }
}
