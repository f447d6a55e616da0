//! What a recorder or an exporter puts in place of the samples that it lost: zeros, the last value, or a straight line.
//! Zeros away from the baseline would pass for a V beat, and any of them for a pause.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::channel::{Channel, SATURATED_S};
use crate::dsp::{extremes, mean, plateaus, stretches};

/// A foreign value is held for so many seconds and samples at a time, which is longer than a pacing spike.
const BRIEFEST: (f64, usize) = (0.016, 3);
/// A cliff is so many times as tall as the two steps beside it, and as two of the finest.
const CLIFF: f32 = 4.0;
/// This share of a foreign value's plateaus lie between cliffs. Those of a clipped complex are mostly reached on a slope.
const SHEER: f64 = 2.0 / 3.0;
/// They fill so many seconds together, and so does a line by itself.
const SHORTEST_S: f64 = 0.05;
/// A line that was rounded strays by under so many of the lead's finest steps.
const ROUNDING: f32 = 1.5;
/// It has a corner of so many times that at some end. A coarse signal that was resampled or filtered leaves its levels gently.
const CORNER: f32 = 3.0;
/// Noise bends to and fro so often in so many seconds, and a drawn wave does not.
const TURNS: (usize, f64) = (3, 0.12);
/// By so many samples on either side, the chance of a filler must be under the exponential of minus this.
const UNLIKELY: (usize, f32) = (16, 25.0);
/// A coarse recorder draws its baseline straight. So a line must be so many times as long as those that come every so many
/// seconds.
const HABIT: (usize, f64) = (3, 2.0);
/// A clipped wave is the highest or lowest within so many seconds, and this share of their height from their mean.
const PEAK: (f64, f32) = (0.5, 0.25);

/// Where a lead leaps to a value that has nothing to do with its waves, holds that, and leaps back.
pub fn foreign(channel: &Channel) -> Vec<Range<usize>> {
    let (raw, values) = (&channel.raw, &channel.raw.values);
    let cliff = |edge: usize, beyond: [usize; 3]| {
        let [a, b, c] = beyond.map(|i| values[i]);
        let (fall, beside) = (values[edge] - a, (a - b).abs().max((b - c).abs()).max(2.0 * channel.finest));
        (fall.abs() > CLIFF * beside).then_some(fall > 0.0)
    };
    let is_sheer = |&&Range { start, end }: &&Range<usize>| {
        let before = cliff(start, [start - 1, start - 2, start - 3]);
        before.is_some() && before == cliff(start, [end, end + 1, end + 2])
    };
    let mut by_value: BTreeMap<u32, Vec<Range<usize>>> = BTreeMap::new();
    for run in plateaus(values, raw.count(BRIEFEST.0).max(BRIEFEST.1)) {
        if run.start >= 3 && run.end + 3 <= values.len() {
            by_value.entry(values[run.start].to_bits()).or_default().push(run);
        }
    }
    let is_foreign = |runs: &Vec<Range<usize>>| {
        let lengths: Vec<usize> = runs.iter().filter(is_sheer).map(ExactSizeIterator::len).collect();
        lengths.len() as f64 >= SHEER * runs.len() as f64 && lengths.iter().sum::<usize>() >= raw.count(SHORTEST_S)
    };
    let mut found: Vec<Range<usize>> = by_value.into_values().filter(is_foreign).flatten().collect();
    // Test pulses come as often as beats, and are all that such a signal has.
    found.retain(|run| !is_drawn(std::slice::from_ref(channel), run));
    found
}

/// How much a lead bends at a sample, over the most that rounding can explain.
fn bend(channel: &Channel, at: usize) -> f32 {
    let three = at.checked_sub(1).and_then(|first| channel.raw.values[first..].first_chunk());
    three.map_or(0.0, |&[before, own, after]| ((after - own) - (own - before)) / slack(channel, own))
}

fn slack(channel: &Channel, value: f32) -> f32 {
    (ROUNDING * channel.finest).max(4.0 * f32::EPSILON * (value.abs() + channel.usual))
}

pub(super) fn is_straight(channels: &[Channel], at: usize) -> bool {
    channels.iter().all(|channel| bend(channel, at).abs() <= 1.0)
}

/// So many samples on each side of a run, where the excerpt has them.
fn sides(channels: &[Channel], run: &Range<usize>, reach: usize) -> impl Iterator<Item = Range<usize>> {
    let before = run.start.checked_sub(reach).map(|first| first..run.start);
    before.into_iter().chain((run.end + reach <= channels[0].raw.values.len()).then_some(run.end..run.end + reach))
}

/// Whether chance cannot explain that something `holds` at so many samples of a run, by how often it does beside it.
pub(super) fn is_unlikely(
    channels: &[Channel],
    run: &Range<usize>,
    count: usize,
    holds: impl Fn(usize) -> bool,
) -> bool {
    let chance =
        |side: Range<usize>| (side.clone().filter(|&at| holds(at)).count() + 1) as f32 / (side.len() + 2) as f32;
    let likeliest = sides(channels, run, UNLIKELY.0).map(chance).reduce(f32::max);
    likeliest.is_some_and(|chance| count as f32 * chance.ln() < -UNLIKELY.1)
}

/// Whether some side of a run is free of noise in every lead.
pub(super) fn is_drawn(channels: &[Channel], run: &Range<usize>) -> bool {
    let is_noisy = |channel: &Channel, side: Range<usize>| {
        let bends: Vec<f32> = side.map(|at| bend(channel, at)).filter(|bend| bend.abs() > 1.0).collect();
        bends.array_windows().filter(|[a, b]| a * b < 0.0).count() >= TURNS.0
    };
    let mut sides = sides(channels, run, channels[0].raw.count(TURNS.1));
    sides.any(|side| !channels.iter().any(|channel| is_noisy(channel, side.clone())))
}

/// Whether a run with no bend is one line, and no clipped wave. Its ends can have grown by chance.
fn is_line(channel: &Channel, run: &Range<usize>) -> bool {
    let (raw, margin) = (&channel.raw, run.len() / 8);
    let inner = &raw.values[run.start + margin..run.end - margin];
    let (first, rise) = (inner[0], inner[inner.len() - 1] - inner[0]);
    let is_on_line = |(i, &value): (usize, &f32)| {
        (first + rise * i as f32 / (inner.len() - 1) as f32 - value).abs() <= slack(channel, value)
    };
    let around = &raw.values[raw.around(run.start, raw.count(PEAK.0))];
    let (low, high) = extremes(around);
    let is_peak = (first <= low || first >= high) && (first - mean(around)).abs() > PEAK.1 * (high - low);
    let is_clipped = is_peak && low < high && run.len() < raw.count(SATURATED_S);
    !is_clipped && inner.iter().enumerate().all(is_on_line)
}

/// Where leads of one rate all go straight for far longer than their noise allows. The quiet line of a standstill is
/// straight by chance, beside more of its kind.
pub fn lines(channels: &[Channel]) -> Vec<Range<usize>> {
    let raw = &channels[0].raw;
    let is_rare = |run: &Range<usize>| is_unlikely(channels, run, run.len(), |at| is_straight(channels, at));
    let is_new =
        |run: &Range<usize>| channels.iter().any(|channel| !channel.has_lost(raw.time_of(run.start.midpoint(run.end))));
    let mut found = stretches(raw.values.len(), raw.count(SHORTEST_S).max(BRIEFEST.1), |at| is_straight(channels, at));
    found.sort_by_key(|run| Reverse(run.len()));
    let habitual = found.get(raw.values.len().div_ceil(raw.count(HABIT.1))).map_or(0, ExactSizeIterator::len);
    found.retain(|run| run.len() > HABIT.0 * habitual && is_rare(run) && is_new(run) && !is_drawn(channels, run));
    let has_corner = |run: &Range<usize>| {
        let ends = [run.start.saturating_sub(1), run.end];
        channels.iter().any(|channel| ends.iter().any(|&at| bend(channel, at).abs() > CORNER))
    };
    found.retain(|run| has_corner(run) && channels.iter().all(|channel| is_line(channel, run)));
    // The samples at which it bends lie on the line too.
    found.into_iter().map(|run| run.start.saturating_sub(1)..(run.end + 1).min(raw.values.len())).collect()
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::excerpt::Excerpt;
    use crate::testing::{bell, record_of};

    /// A lead of 20 s at 250 Hz, with a complex in the middle of each second, and noise of this height.
    pub fn lead(noise: f32, seed: u64) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(seed);
        let wave = |t: f64| bell(t.fract(), 0.5, 0.015) + 0.2 * bell(t.fract(), 0.75, 0.04);
        (0..5000).map(|i| wave(f64::from(i) / 250.0) as f32 + noise * (random.f32() - 0.5)).collect()
    }

    /// The leads as a recorder with so many steps to a complex gives them.
    pub fn recorded(leads: &[Vec<f32>], steps: f32) -> Vec<Channel> {
        let rounded = leads.iter().map(|lead| lead.iter().map(|value| (value * steps).round() / steps).collect());
        let usual: Vec<(usize, f32)> = (0..leads.len()).map(|lead| (lead, 1.0)).collect();
        Excerpt::read(&record_of(rounded.collect(), 250.0), &usual, 0.0, 20.0).unwrap().channels
    }

    fn ruled(mut lead: Vec<f32>, lost: &Range<usize>) -> Vec<f32> {
        lead[lost.clone()].fill(f32::NAN);
        crate::dsp::bridge(&mut lead);
        lead
    }

    #[test]
    fn a_value_between_cliffs_is_foreign() {
        let (mut lead, lost) = (lead(0.03, 1), [1000..1005, 2010..2030, 3120..3125]);
        for run in &lost {
            lead[run.clone()].fill(-2.0);
        }
        assert_eq!(foreign(&recorded(&[lead], 1000.0)[0]), lost);
    }

    #[test]
    fn clipped_complexes_are_no_fillers() {
        for limit in [0.1, 0.3, 0.6] {
            let channels = recorded(&[lead(0.03, 1).iter().map(|value| value.min(limit)).collect()], 1000.0);
            assert_eq!((foreign(&channels[0]), lines(&channels)), (vec![], vec![]), "{limit}");
        }
    }

    #[test]
    fn pulses_on_a_line_without_noise_are_no_fillers() {
        let channels =
            recorded(&[(0..5000).map(|i| f32::from(i % 250 < 25) + 0.001 * (i / 900) as f32).collect()], 1e3);
        assert_eq!((foreign(&channels[0]), lines(&channels)), (vec![], vec![]));
    }

    #[test]
    fn a_line_is_a_filler_where_every_lead_has_it() {
        let lost = 2110..2410;
        let found = lines(&recorded(&[1, 2].map(|seed| ruled(lead(0.03, seed), &lost)), 1000.0));
        let [run] = &found[..] else { panic!("{found:?}") };
        assert!(run.start.abs_diff(lost.start) < 3 && run.end.abs_diff(lost.end) < 3, "{run:?}");
        assert_eq!(lines(&recorded(&[ruled(lead(0.03, 1), &lost), lead(0.03, 2)], 1000.0)), []);
    }

    #[test]
    fn the_straight_baseline_of_a_coarse_recorder_is_no_filler_even_in_a_pause() {
        for steps in [10.0, 20.0, 40.0, 80.0] {
            let mut lead = lead(0.02, 1);
            let quiet = lead[..80].repeat(15);
            lead[2000..3200].copy_from_slice(&quiet);
            assert_eq!(lines(&recorded(&[lead], steps)), [], "{steps}");
        }
    }
}
