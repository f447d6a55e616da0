//! Two adaptive filters in a row. A recording has no noise reference, so the first is given a constant and the mains
//! frequencies, and the second the signal's own past: what neither can predict is the QRS complex.

use std::f64::consts::TAU;

use super::{Detector, Parameter, T_WAVE_S, Trace, Values, highest_apart, on_peaks};
use crate::dsp::{Lms, bartlett, median, moving_mean, peaks, tapered_mean, usual_peak};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Signal;

const LMS_STEP: Parameter = Parameter::new("lms-step", "", [0.01, 0.4, 0.6], "how fast wander and mains are learned");
const NLMS_STEP: Parameter = Parameter::new("nlms-step", "", [0.0, 0.05, 0.2], "how fast slow waves are learned");
const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.05, 0.38, 0.8], "share of the last beats' height");

/// The second filter predicts this far ahead, from this many samples.
const DELAY_S: f64 = 0.04;
const TAPS: usize = 8;
/// The size of the mains references against the constant one. It sets the width of the two notches.
const MAINS: f32 = 0.5;

pub struct AdaptiveFilter;

impl Detector for AdaptiveFilter {
    fn name(&self) -> &'static str {
        "adaptive-filter"
    }

    fn summary(&self) -> &'static str {
        "An LMS filter feeding an NLMS filter to cancel noise, then the peaks of what is left"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[LMS_STEP, NLMS_STEP, THRESHOLD]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let (standard, gain) = (excerpt.first().standard(), excerpt.first().gain());
        let (mut first, start) = (Lms::plain(), standard.values[0]);
        let wave = |i: usize| {
            let [(a, b), (c, d)] =
                [50.0, 60.0].map(|hertz| ((TAU * (hertz * standard.time_of(i)).fract()) as f32).sin_cos());
            [1.0, MAINS * a, MAINS * b, MAINS * c, MAINS * d]
        };
        let step = values.factor(&LMS_STEP);
        let cancel = |(i, value): (usize, &f32)| first.cancel((value - start) * gain, &wave(i), step);
        let level = standard.with(standard.values.iter().enumerate().map(cancel).collect());
        let (mut second, step) = (Lms::<TAPS>::normalised(0.1), values.factor(&NLMS_STEP));
        let past = [vec![0.0; level.count(DELAY_S) + TAPS], level.values.clone()].concat();
        let left = level.values.iter().zip(past.array_windows()).map(|(&value, past)| second.cancel(value, past, step));
        let left = level.with(left.collect());
        let smooth = level.with(moving_mean(&left.values, level.count(0.012)));
        let size = level.with(tapered_mean(&smooth.map(f32::abs).values, level.count(0.05), bartlett));
        let (found, thresholds) = decide(&size, values.factor(&THRESHOLD));
        let beats = on_peaks(&excerpt.first().unit(), &size, found);
        trace.curve("After LMS", &level);
        trace.curve("After NLMS", &left);
        trace.stage("Envelope", |stage| {
            stage.curve("envelope", &size).steps("threshold", &size, &thresholds).marks("beats", &size, &beats)
        });
        Ok(beats)
    }
}

/// A peak is a beat where it reaches a share of the last beats' median height, or of the peaks around it if those
/// have become smaller. Gives the beats, and the threshold at each peak.
fn decide(size: &Signal, share: f32) -> (Vec<usize>, Vec<(usize, f32)>) {
    let around = usual_peak(&size.values, size.count(2.0), 2);
    let (mut beats, mut thresholds) = (Vec::<usize>::new(), Vec::new());
    for at in highest_apart(size, peaks(&size.values)) {
        let usual = median(beats.iter().rev().take(8).map(|&i| size.values[i])).unwrap_or(around[at]);
        let just_before = beats.last().filter(|&&last| at - last < size.count(T_WAVE_S));
        let threshold = (share * usual.min(around[at])).max(just_before.map_or(0.0, |&last| 0.6 * size.values[last]));
        thresholds.push((at, threshold));
        beats.extend((size.values[at] > threshold).then_some(at));
    }
    (beats, thresholds)
}
