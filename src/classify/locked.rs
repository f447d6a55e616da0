//! Atrial flutter whose conduction is fixed or follows a pattern. It passes for sinus rhythm, or for one with early beats. Its
//! waves are locked to the complexes, so the mean of a few long cycles shows them. `training/cycles.py` mirrors that mean.

use std::ops::Range;

use super::{Observation, Seen};
use crate::dsp::{dot, mean, runs};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt, RATE};
use crate::network::flutter::{self, Cycle, STEPS};

/// Among about so many beats, the longest intervals of so many seconds are read that lie within this share of each other.
const BEATS: usize = 10;
const INTERVALS_S: Range<f64> = 0.54..2.0;
const ALIKE: f64 = 0.04;
/// In samples: a step of a cycle, how far that ends before its beat, and what the complex of the last beat hides.
pub const STEP: usize = 4;
const BEFORE: usize = 14;
const AFTER: usize = 18;
const LENGTH: usize = STEPS * STEP + BEFORE;
/// An episode has the first logit in most of so many beats on each side, and somewhere the second. Fast beats are judged by
/// the long cycles that far from them.
const LOGITS: (i8, i8) = (0, 4);
const REACH: usize = 20;
/// Under the first of these intervals, a logit sinks toward zero by the second for each second. Only two waves show there, and a
/// T and a P wave can be just as alike.
const CROWDED: (f32, f32) = (0.74, 60.0);
/// It sinks by this much where there is only one lead.
const ALONE: f32 = 0.7;
/// Beats with no such cycles have this logit.
const UNSEEN: i8 = -1;

/// So many beats, in groups that are judged together.
pub fn groups(count: usize) -> impl Iterator<Item = Range<usize>> {
    let groups = (count / BEATS).max(1);
    (0..groups).map(move |group| group * count / groups..(group + 1) * count / groups)
}

/// Whether something holds for most beats around one of these.
pub fn mostly<T>(all: &[T], beat: usize, holds: impl Fn(&T) -> bool) -> bool {
    let around = &all[beat.saturating_sub(REACH)..(beat + REACH + 1).min(all.len())];
    2 * around.iter().filter(|one| holds(one)).count() > around.len()
}

/// The first and last second of each cycle between two conducted beats.
pub fn conducted_cycles(seen: &[Observation], times: &[f64]) -> impl Iterator<Item = [f64; 2]> {
    let pairs = times.array_windows().zip(seen.windows(2));
    pairs.filter(|(_, both)| both.iter().all(Observation::is_conducted)).map(|(cycle, _)| *cycle)
}

/// The seconds of the beats that end the longest intervals with an equal, and the shortest of those intervals.
fn longest_alike(seen: &[Observation], times: &[f64], first: f64) -> Option<(Vec<f64>, f64)> {
    let conducted = conducted_cycles(seen, times).filter(|&[_, time]| time >= first);
    let cycles: Vec<(f64, f64)> = conducted.map(|[last, time]| (time, time - last)).collect();
    let alike = |length: f64| cycles.iter().filter(move |(_, rr)| (rr / length - 1.0).abs() < ALIKE);
    let lengths = cycles.iter().map(|cycle| cycle.1).filter(|rr| INTERVALS_S.contains(rr));
    let longest = lengths.filter(|&length| alike(length).count() > 1).reduce(f64::max)?;
    Some((alike(longest).map(|cycle| cycle.0).collect(), alike(longest).map(|cycle| cycle.1).reduce(f64::min)?))
}

/// The mean of the cycles before these beats, in usual complexes. It is zero up to the step that is `open`.
fn mean_cycle(channel: &Channel, beats: &[f64], open: usize) -> [f32; STEPS] {
    let (level, mut sums) = (channel.level(), [0.0; STEPS]);
    for before in beats.iter().filter_map(|&time| level.values[..level.index(time)].last_chunk::<LENGTH>()) {
        sums.iter_mut().zip(before.chunks(STEP)).for_each(|(sum, step)| *sum += mean(step));
    }
    let (middle, scale) = (mean(&sums[open..]), channel.gain() / beats.len() as f32);
    std::array::from_fn(|step| if step < open { 0.0 } else { (sums[step] - middle) * scale })
}

fn presented(channel: &Channel, beats: &[f64], rr: f64) -> Cycle {
    let open = (((LENGTH + AFTER) as f64 - rr * RATE) / STEP as f64).ceil() as usize;
    let [early, late] =
        <[&[f64]; 2]>::from(beats.split_at(beats.len() / 2)).map(|half| mean_cycle(channel, half, open));
    let size = (dot(&early, &early).midpoint(dot(&late, &late)) / (STEPS - open) as f32).sqrt() + 1e-3;
    let curve = |sign: f32| early.iter().zip(late).map(move |(early, late)| early.midpoint(sign * late) / size);
    let mut values = curve(1.0).chain(curve(-1.0)).chain([(size / 0.05).ln(), 4.0 * (rr as f32 / 0.85).ln()]);
    std::array::from_fn(|_| values.next().unwrap_or(0.0))
}

/// Gives each beat the logit of flutter in the cycles around it.
pub fn measure(all: &mut [Observation], excerpt: &Excerpt, times: &[f64]) -> Result<()> {
    let (count, first) = (all.len(), excerpt.first().level().time_of(LENGTH));
    let read = |own: Range<usize>| {
        let within = |beyond: usize| {
            let beats = own.start.saturating_sub(beyond + 1)..count.min(own.end + beyond);
            longest_alike(&all[beats.clone()], &times[beats], first)
        };
        let is_fast = times[own.clone()].last()? - times[own.start] < INTERVALS_S.start * own.len() as f64;
        let (beats, rr) = within(0).or_else(|| within(REACH).filter(|_| is_fast))?;
        let living = excerpt.channels.iter().filter(|lead| !lead.is_dead(beats[0] - rr, beats[beats.len() - 1]));
        let leads: Vec<Cycle> = living.map(|lead| presented(lead, &beats, rr)).collect();
        let pairs: Vec<_> = leads.chunks(2).map(|two| [two[0], *two.get(1).unwrap_or(&leads[0])]).collect();
        let discount = CROWDED.1 * (CROWDED.0 - rr as f32).max(0.0) + ALONE * f32::from(leads.len() == 1);
        Some((own, discount, pairs))
    };
    let read: Vec<_> = groups(count).filter_map(read).collect();
    let mut logits = flutter::logits(&read.iter().flat_map(|group| &group.2).copied().collect::<Vec<_>>())?.into_iter();
    for seen in &mut *all {
        seen.locked = UNSEEN;
    }
    for (beats, discount, pairs) in read {
        // The waves can be flat in most leads.
        let Some(logit) = logits.by_ref().take(pairs.len()).reduce(f32::max) else { continue };
        let logit = logit - discount.min(logit.max(0.0));
        all[beats].iter_mut().for_each(|seen| seen.locked = logit.floor() as i8);
    }
    Ok(())
}

/// Whether each beat lies in such flutter.
pub fn sustained(seen: &[Seen]) -> Vec<bool> {
    let logits: Vec<i8> = seen.iter().map(|seen| seen.locked).collect();
    let is_mostly = |i: usize, least: i8| mostly(&logits, i, |&logit| logit >= least);
    let mut is_flutter = vec![false; seen.len()];
    for mut run in runs((0..seen.len()).map(|i| is_mostly(i, LOGITS.0))) {
        is_flutter[run.clone()].fill(run.any(|i| is_mostly(i, LOGITS.1)));
    }
    is_flutter
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::annotation::Rhythm;
    use crate::testing::{bell, record_of, reviewed};

    const PERIOD_S: f64 = 0.22;

    /// The seconds of flutter in 60 s, whose beats come after so many periods in turn. `atria` gives each lead's other waves.
    fn flutter_s(ratios: &[u8], leads: usize, atria: impl Fn(usize, f64, &[f64]) -> f64) -> f64 {
        let next = |time: &mut f64, ratio: &u8| Some(std::mem::replace(time, *time + PERIOD_S * f64::from(*ratio)));
        let beats: Vec<f64> = ratios.iter().cycle().take(200).scan(0.5, next).take_while(|&time| time < 59.7).collect();
        let complex = |t: f64| bell(t, 0.0, 0.011) - 0.25 * bell(t, 0.028, 0.01) + 0.25 * bell(t, 0.24, 0.045);
        let mut random = fastrand::Rng::with_seed(1);
        let mut value = |lead: usize, t: f64| {
            let near = &beats[beats.partition_point(|&at| at < t - 0.6)..beats.partition_point(|&at| at < t + 0.4)];
            (near.iter().map(|at| complex(t - at)).sum::<f64>() + atria(lead, t, near)) as f32 + 0.01 * random.f32()
        };
        let leads = (0..leads).map(|lead| (0..15_000).map(|i| value(lead, f64::from(i) / 250.0)).collect());
        let record = record_of(leads.collect(), 250.0);
        let review = reviewed(&record);
        let named = review.shown().rhythms.covered(record.clock.whole(), |one| one.rhythm == Rhythm::AtrialFlutter);
        record.clock.lasting(named)
    }

    fn sawtooth(t: f64) -> f64 {
        0.6 * (t % PERIOD_S).min(2.5 * (PERIOD_S - t % PERIOD_S))
    }

    fn p_waves(t: f64, beats: &[f64]) -> f64 {
        beats.iter().map(|at| 0.12 * bell(t, at - 0.16, 0.02)).sum()
    }

    #[test]
    fn beats_in_a_pattern_are_flutter_only_where_they_have_its_waves() {
        let rare = [&[2; 14][..], &[4]].concat();
        for ratios in [&[4][..], &[2, 4], &[2, 2, 4], &rare] {
            assert!(flutter_s(ratios, 1, |_, t, _| sawtooth(t)) > 55.0, "{ratios:?}");
            assert!(flutter_s(ratios, 1, |_, t, beats| p_waves(t, beats)) < 0.1, "{ratios:?}");
        }
    }

    #[test]
    fn one_lead_of_five_is_enough_to_show_the_waves() {
        assert!(flutter_s(&[2, 4], 5, |lead, t, _| sawtooth(t) * f64::from(lead == 4)) > 55.0);
    }

    #[test]
    fn a_tremor_that_keeps_no_step_with_the_beats_is_not_flutter() {
        assert!(flutter_s(&[4], 1, |_, t, beats| p_waves(t, beats) + 0.07 * (TAU * 4.9 * t).sin()) < 0.1);
    }

    #[test]
    fn an_episode_needs_many_sure_beats_and_goes_on_through_unsure_ones() {
        let beats = |parts: &[(usize, i8)]| {
            let seen: Vec<_> = parts
                .iter()
                .flat_map(|&(count, locked)| vec![Observation { locked, ..Observation::default() }; count])
                .collect();
            sustained(&Seen::all(&seen)).into_iter().filter(|is_flutter| *is_flutter).count()
        };
        assert_eq!(beats(&[(50, -5), (30, 6), (60, 1), (50, -5)]), 90);
        assert_eq!([beats(&[(50, -5), (10, 6), (60, 1), (50, -5)]), beats(&[(10, 9), (50, -5)])], [0; 2]);
        assert_eq!(beats(&[(10, 6)]), 10);
    }
}
