//! The wavelet detector of Shojaeian, Amirfattahi and Kolahdouzan, after Martínez and Li: a QRS complex is a pair
//! of opposite lines of modulus maxima that run through the first four scales.

use super::{Detector, Parameter, REFRACTORY_S, T_WAVE_S, Trace, Values, strongest_apart};
use crate::dsp::{all_maxima, arg_max, median, quantile, rms, spline_scales, zero_crossing};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt};
use crate::record::Signal;

const THRESHOLD: Parameter =
    Parameter::new("threshold", "RMS", [0.2, 1.0, 4.0], "threshold at scales 1 to 3; half at 4");
const PAIRING: Parameter = Parameter::new("pairing", "s", [0.05, 0.15, 0.25], "longest time between two paired lines");
const SEARCH_BACK: Parameter = Parameter::new("search-back", "RR", [1.1, 1.5, 3.0], "gap that is searched again");
const LOWERED: Parameter = Parameter::new("lowered", "", [0.1, 0.3, 1.0], "share of the thresholds used in a gap");

/// A maximum at each of scales 1 to 4, all with one sign.
#[derive(Clone, Copy)]
struct Line {
    at: [usize; 4],
    rising: bool,
    /// The lowest ratio of a maximum to its scale's threshold.
    margin: f32,
}

#[derive(Clone, Copy)]
struct Pair {
    time: f64,
    margin: f32,
    /// The two moduli at scale 3.
    strength: f32,
    /// The larger modulus at scale 2.
    slope: f32,
}

pub struct Wavelet;

impl Detector for Wavelet {
    fn name(&self) -> &'static str {
        "wavelet"
    }

    fn summary(&self) -> &'static str {
        "Modulus maxima of the quadratic-spline wavelet transform (Shojaeian, Amirfattahi, Kolahdouzan)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[THRESHOLD, PAIRING, SEARCH_BACK, LOWERED]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let signal = excerpt.first().standard();
        // The fifth scale is only shown.
        let count = if trace.is_wanted() { 5 } else { 4 };
        let scales: Vec<Signal> =
            spline_scales(&signal.values, count).into_iter().map(|scale| signal.with(scale)).collect();
        let thresholds = thresholds(excerpt.first(), &scales, values.factor(&THRESHOLD));
        let lines = maxima_lines(&scales, thresholds, values.factor(&LOWERED));
        let pairs = pairs(&scales, &lines, values.get(&PAIRING));
        let beats = search_back(&accept(&pairs), &pairs, values.get(&SEARCH_BACK));
        for (level, scale) in scales.iter().enumerate() {
            trace.stage(&format!("Scale {}", level + 1), |stage| {
                stage.curve("coefficients", scale);
                if let Some(&threshold) = thresholds.get(level) {
                    stage.level("threshold", scale, threshold).level("threshold", scale, -threshold);
                    stage.points(
                        "maxima",
                        scale,
                        lines.iter().filter(|line| line.margin >= 1.0).map(|line| line.at[level]),
                    );
                }
                if level == 0 {
                    stage.add("zero crossings", super::Figure::Marks(beats.iter().map(|&time| [time, 0.0]).collect()));
                }
                stage
            });
        }
        Ok(beats)
    }
}

/// The RMS of each scale over the excerpt, which is about the paper's 2^16 samples.
fn thresholds(channel: &Channel, scales: &[Signal], factor: f32) -> [f32; 4] {
    std::array::from_fn(|level| {
        let (scale, size) = (&scales[level], scales[level].count(2.0));
        let is_alive = |block: usize| !channel.is_dead(scale.time_of(block * size), scale.time_of((block + 1) * size));
        let blocks = scale.values.chunks(size).enumerate().filter(|(block, _)| is_alive(*block));
        // The median of blocks, so that one artefact does not hide minutes of beats.
        let typical = median(blocks.map(|(_, block)| rms(block))).unwrap_or(f32::INFINITY);
        factor * typical.max(0.004 * channel.usual) * if level == 3 { 0.5 } else { 1.0 }
    })
}

/// Follows each maximum of scale 4 down to scale 1.
fn maxima_lines(scales: &[Signal], thresholds: [f32; 4], lowest: f32) -> Vec<Line> {
    let follow = |top: usize| {
        let sign = scales[3].values[top].signum();
        let mut line = Line { at: [top; 4], rising: sign > 0.0, margin: scales[3].values[top].abs() / thresholds[3] };
        for level in (0..3).rev() {
            let (scale, from, reach) = (&scales[level].values, line.at[level + 1], 2 << level);
            let near = from.saturating_sub(reach)..(from + reach + 1).min(scale.len());
            line.at[level] = arg_max(near, |i| scale[i] * sign)?;
            line.margin = line.margin.min(scale[line.at[level]] * sign / thresholds[level]);
        }
        (line.margin >= lowest).then_some(line)
    };
    all_maxima(&scales[3].values, lowest * thresholds[3]).into_iter().filter_map(follow).collect()
}

/// Neighbouring lines of opposite sign. A line with no partner is isolated, and drops out here.
fn pairs(scales: &[Signal], lines: &[Line], longest_s: f64) -> Vec<Pair> {
    let modulus = |line: &Line, level: usize| scales[level].values[line.at[level]].abs();
    let longest = scales[0].count(longest_s);
    let mut pairs = Vec::new();
    for (i, first) in lines.iter().enumerate() {
        let partners = lines[i + 1..].iter().take_while(|line| line.at[3] - first.at[3] <= longest);
        // Of several partners, all but the strongest are redundant.
        let partners = partners.filter(|line| line.rising != first.rising && line.at[0] > first.at[0]);
        if let Some(second) = arg_max(partners, |line| modulus(line, 2)) {
            pairs.push(Pair {
                time: scales[0].time(zero_crossing(&scales[0].values, first.at[0], second.at[0], first.rising)),
                margin: first.margin.min(second.margin).max(first.margin.max(second.margin) / 2.5),
                strength: modulus(first, 2) + modulus(second, 2),
                slope: modulus(first, 1).max(modulus(second, 1)),
            });
        }
    }
    pairs.sort_by(|a, b| a.time.total_cmp(&b.time));
    pairs
}

fn is_t_wave(pair: &Pair, beat: &Pair) -> bool {
    pair.time - beat.time < T_WAVE_S && pair.slope < 0.5 * beat.slope
}

/// The pairs that pass the thresholds, the refractory period and the T-wave test.
fn accept(pairs: &[Pair]) -> Vec<Pair> {
    let passing = pairs.iter().copied().filter(|pair| pair.margin >= 1.0);
    let mut beats = strongest_apart(passing, REFRACTORY_S, |pair| (pair.time, pair.strength));
    beats.dedup_by(|pair, beat| is_t_wave(pair, beat));
    // A pair much weaker than the beats around it, in an interval that needs no beat, is noise or a P wave.
    let mut kept: Vec<Pair> = Vec::new();
    for (i, beat) in beats.iter().enumerate() {
        let around = &beats[i.saturating_sub(8)..(i + 9).min(beats.len())];
        let usual = quantile(around.iter().map(|beat| beat.strength), 0.6).unwrap_or(0.0);
        let rr = quantile(around.windows(2).map(|two| (two[1].time - two[0].time) as f32), 0.75).unwrap_or(0.0);
        let spare =
            kept.last().zip(beats.get(i + 1)).is_some_and(|(last, next)| next.time - last.time < 1.3 * f64::from(rr));
        if beat.strength >= usual * if spare { 0.6 } else { 0.25 } {
            kept.push(*beat);
        }
    }
    kept
}

/// Looks again, with the lower thresholds, in each gap that is long against the running RR interval.
fn search_back(beats: &[Pair], pairs: &[Pair], longest_rr: f64) -> Vec<f64> {
    let mut times: Vec<f64> = beats.iter().map(|beat| beat.time).collect();
    for (i, two) in beats.windows(2).enumerate() {
        let around = &beats[i.saturating_sub(8)..(i + 9).min(beats.len())];
        let rr = f64::from(median(around.windows(2).map(|two| (two[1].time - two[0].time) as f32)).unwrap_or(0.0));
        let mut gaps = vec![(two[0], two[1])];
        while let Some((before, after)) = gaps.pop() {
            let first = pairs.partition_point(|pair| pair.time < before.time + (0.5 * rr).max(REFRACTORY_S));
            let inside = pairs[first..].iter().take_while(|pair| pair.time < after.time - (0.4 * rr).max(REFRACTORY_S));
            let best = || arg_max(inside.filter(|pair| !is_t_wave(pair, &before)), |pair| pair.strength);
            if let Some(&found) = (after.time - before.time > longest_rr * rr).then(best).flatten() {
                times.push(found.time);
                gaps.extend([(before, found), (found, after)]);
            }
        }
    }
    times.sort_by(f64::total_cmp);
    times
}
