//! Delineation by the modulus maxima of the wavelet transform, after Martínez and others.

use std::ops::Range;

use super::Outline;
use crate::annotation::Point;
use crate::dsp::{arg_max, maxima, rms, spline_scales, zero_crossing};
use crate::excerpt::Channel;
use crate::record::Signal;

/// Shares of a maximum that bound a wave, and the share of the beat's RMS that shows one.
struct Rule {
    presence: f32,
    onset: f32,
    end: f32,
}

const T_WAVE: Rule = Rule { presence: 0.25, onset: 0.25, end: 0.4 };
const P_WAVE: Rule = Rule { presence: 0.02, onset: 0.5, end: 0.9 };
/// A slope of a P or T wave counts above this share of the largest.
const SLOPE: f32 = 0.125;
/// A third slope makes a wave biphasic above this share of the largest.
const THIRD_SLOPE: f32 = 0.5;
/// Further waves of a complex count above these shares of its largest slope, before and after it.
const FURTHER: (f32, f32) = (0.06, 0.09);

struct Transform<'a> {
    signal: &'a Signal,
    scales: Vec<Vec<f32>>,
}

pub fn outline(channel: &Channel, beats: &[f64]) -> Vec<Outline> {
    let signal = channel.standard();
    let transform = Transform { signal, scales: spline_scales(&signal.values, 5) };
    let mut outlines: Vec<Outline> = beats.iter().map(|&beat| transform.complex(beat).unwrap_or_default()).collect();
    let mut running_rr = beats.get(1).map_or(1.0, |second| (second - beats[0]).min(1.5));
    for (i, &beat) in beats.iter().enumerate() {
        let previous = i.checked_sub(1).map(|i| (beats[i], outlines[i]));
        let next_onset = beats.get(i + 1).map(|next| outlines[i + 1].get(Point::QrsOnset).unwrap_or(next - 0.06));
        running_rr += 0.2 * previous.map_or(0.0, |(time, _)| (beat - time).min(1.5) - running_rr);
        let whole = signal.range(beat - 0.3 * running_rr, beat + 0.7 * running_rr);
        let outline = &mut outlines[i];
        if let Some(onset) = outline.get(Point::QrsOnset) {
            let earliest = previous.map_or(0.0, |(time, last)| last.get(Point::TEnd).unwrap_or(time + 0.2));
            let window = signal.range((onset - 0.26).max(earliest), onset - 0.03);
            transform.slow_wave(window, &whole, &P_WAVE).into_iter().for_each(|wave| outline.set_wave(Point::P, wave));
        }
        if let Some(end) = outline.get(Point::QrsEnd) {
            let latest = (beat + 0.52 * running_rr.sqrt()).min(next_onset.map_or(f64::INFINITY, |onset| onset - 0.08));
            let window = signal.range((end + 0.04).max(beat + 0.09), latest);
            transform.slow_wave(window, &whole, &T_WAVE).into_iter().for_each(|wave| outline.set_wave(Point::T, wave));
        }
    }
    outlines
}

impl Transform<'_> {
    /// Walks outwards until the modulus falls under `share` of the maximum, or reaches a local minimum.
    fn boundary(&self, level: usize, maximum: usize, step: isize, share: f32) -> f64 {
        let scale = &self.scales[level];
        let height = |i: usize| scale[i] * scale[maximum].signum();
        let mut at = maximum;
        while let Some(next) =
            at.checked_add_signed(step).filter(|&next| next < scale.len() && next.abs_diff(maximum) < 40)
        {
            if height(at) < share * height(maximum) || height(next) > height(at) {
                break;
            }
            at = next;
        }
        self.signal.time(at as f64 + 0.5)
    }

    fn complex(&self, beat: f64) -> Option<Outline> {
        let (signal, scale) = (self.signal, &self.scales[1]);
        let all: Vec<usize> = maxima(scale, signal.range(beat - 0.12, beat + 0.14), 0.0).collect();
        let central = (0..all.len()).filter(|&k| (signal.time_of(all[k]) - beat).abs() < 0.07);
        let main = arg_max(central, |k| scale[all[k]].abs())?;
        let joins = |k: usize, inner: usize, share: f32| {
            let size = scale[all[k]].abs() / scale[all[main]].abs();
            size > share && all[k].abs_diff(all[inner]) <= signal.count(if size > 0.25 { 0.08 } else { 0.036 })
        };
        let first = (0..main).rev().take_while(|&k| joins(k, k + 1, FURTHER.0)).last().unwrap_or(main);
        let last = (main + 1..all.len()).take_while(|&k| joins(k, k - 1, FURTHER.1)).last().unwrap_or(main);
        let rises = |k: usize| scale[all[k]] > 0.0;
        let onset = self.boundary(1, all[first], -1, if rises(first) { 0.05 } else { 0.07 });
        let mut outline = Outline::default();
        outline.set(Point::QrsOnset, onset);
        outline.set(Point::QrsEnd, self.boundary(1, all[last], 1, if rises(last) { 0.125 } else { 0.071 }));
        let peaks = (first..last).filter(|&k| rises(k) != rises(k + 1)).filter_map(|k| {
            let time = signal.time(zero_crossing(&self.scales[0], all[k], all[k + 1], rises(k)));
            let height = signal.values[signal.index(time)] - signal.values[signal.index(onset)];
            ((height > 0.0) == rises(k)).then_some((time, height))
        });
        outline.name_peaks(&peaks.collect::<Vec<_>>());
        Some(outline)
    }

    /// The onset, peak and end of a P or T wave, from scale 4 or else scale 5.
    fn slow_wave(&self, window: Range<usize>, beat: &Range<usize>, rule: &Rule) -> Option<[f64; 3]> {
        [3, 4].into_iter().find_map(|level| {
            let scale = &self.scales[level];
            let found: Vec<usize> = maxima(scale, window.clone(), rule.presence * rms(&scale[beat.clone()])).collect();
            let largest = found.iter().map(|&i| scale[i].abs()).fold(0.0, f32::max);
            let mut slopes: Vec<usize> = found.iter().copied().filter(|&i| scale[i].abs() > SLOPE * largest).collect();
            slopes.dedup_by(|later, kept| {
                let same = scale[*later] * scale[*kept] > 0.0;
                *kept = if same && scale[*later].abs() > scale[*kept].abs() { *later } else { *kept };
                same
            });
            let main = arg_max(1..slopes.len(), |k| scale[slopes[k - 1]].abs() + scale[slopes[k]].abs());
            let (first, peak, last) = match main {
                Some(k) => {
                    let or_third = |third: Option<&usize>, own: usize| {
                        third.copied().filter(|&i| scale[i].abs() > THIRD_SLOPE * largest).unwrap_or(own)
                    };
                    let (a, b) = (slopes[k - 1], slopes[k]);
                    let peak = self.signal.time(zero_crossing(&self.scales[2], a, b, scale[a] > 0.0));
                    (or_third(slopes[..k - 1].last(), a), peak, or_third(slopes.get(k + 1), b))
                }
                // A wave that only rises or only falls has its peak where the slope begins.
                None if level == 4 && found.len() > 1 => {
                    (slopes[0], self.boundary(level, slopes[0], -1, rule.onset), slopes[0])
                }
                None => return None,
            };
            Some([self.boundary(level, first, -1, rule.onset), peak, self.boundary(level, last, 1, rule.end)])
        })
    }
}
