//! Burguera's structural analysis: the signal becomes a few alternating extrema, and the rest of the work is on those.

use super::{Detector, Figure, Parameter, T_WAVE_S, Trace, Values, on_peaks};
use crate::dsp::{moving_mean, usual_peak};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Signal;

const SMOOTHING: Parameter = Parameter::new("smoothing", "s", [0.008, 0.024, 0.06], "length of the moving average");
const MERGE: Parameter = Parameter::new("merge", "", [0.0, 0.04, 0.3], "extrema closer in height than this are one");
const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.05, 0.33, 0.8], "share of the usual complex's size");
const WINDOW: Parameter = Parameter::new("window", "s", [0.15, 0.26, 0.4], "reach of the window that picks");

/// The trend is the mean over this many seconds.
const TREND_S: f64 = 0.14;
/// A flank that takes longer than this counts in proportion to its steepness.
const FLANK_S: f64 = 0.06;

pub struct Structural;

impl Detector for Structural {
    fn name(&self) -> &'static str {
        "structural"
    }

    fn summary(&self) -> &'static str {
        "The signal reduced to its key extrema, among which a sliding window picks (Burguera)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[SMOOTHING, MERGE, THRESHOLD, WINDOW]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let level = unit.zip(&moving_mean(&unit.values, unit.count(TREND_S / 2.0)), |value, trend| value - trend);
        let smooth = unit.with(moving_mean(&level.values, unit.count(values.get(&SMOOTHING) / 2.0)));
        let keys = key_extrema(&smooth.values, values.factor(&MERGE));
        let mut sizes = smooth.map(|_| 0.0);
        for three in keys.windows(3) {
            sizes.values[three[1]] = flank(&smooth, three[0], three[1]) + flank(&smooth, three[1], three[2]);
        }
        let threshold =
            unit.with(usual_peak(&sizes.values, unit.count(1.5), 4)).map(|usual| usual * values.factor(&THRESHOLD));
        let candidates: Vec<usize> = keys.iter().copied().filter(|&i| sizes.values[i] > threshold.values[i]).collect();
        let found = pick(&sizes, &candidates, unit.count(values.get(&WINDOW)));
        let beats = on_peaks(&unit, &sizes, found);
        trace.curve("Detrended", &level);
        trace.stage("Key extrema", |stage| {
            let outline = keys.iter().map(|&i| [smooth.time_of(i), smooth.values[i].into()]).collect();
            stage.curve("smoothed", &smooth).add("outline", Figure::Line(outline))
        });
        trace.stage("Size of each extremum", |stage| {
            stage.curve("size", &sizes).curve("threshold", &threshold);
            stage.points("candidates", &sizes, candidates).marks("beats", &threshold, &beats)
        });
        Ok(beats)
    }
}

/// Alternating maxima and minima. A turn smaller than `least` is merged into the flank that it lies on.
fn key_extrema(values: &[f32], least: f32) -> Vec<usize> {
    let (mut keys, mut furthest, mut direction) = (vec![0], 0, 1.0);
    for (i, value) in values.iter().enumerate() {
        let onward = (value - values[furthest]) * direction;
        if onward > 0.0 {
            furthest = i;
        } else if -onward > least {
            keys.push(furthest);
            (furthest, direction) = (i, -direction);
        }
    }
    keys.push(values.len() - 1);
    keys.dedup();
    keys
}

/// The most that the signal moves within [`FLANK_S`] between two neighbouring extrema.
fn flank(signal: &Signal, from: usize, to: usize) -> f32 {
    let span = signal.count(FLANK_S).min(to - from);
    (from..=to - span).map(|i| (signal.values[i + span] - signal.values[i]).abs()).fold(0.0, f32::max)
}

/// The candidates that are the largest within `reach`, and not the T wave of one twice their size.
fn pick(sizes: &Signal, candidates: &[usize], reach: usize) -> Vec<usize> {
    let wins = |&at: &usize| {
        let first = candidates.partition_point(|&other| other + reach.max(sizes.count(T_WAVE_S)) < at);
        candidates[first..].iter().take_while(|&&other| other <= at + reach).all(|&other| {
            let (own, rival) = (sizes.values[at], sizes.values[other]);
            if other + reach < at { 2.0 * own > rival } else { own > rival || (own >= rival && at <= other) }
        })
    };
    candidates.iter().copied().filter(wins).collect()
}
