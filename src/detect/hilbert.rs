//! The Hilbert detector, after Benitez: the transform turns the zero crossing of the slope at each R wave into a peak.

use super::{Detector, Parameter, T_WAVE_S, Trace, Values, highest_apart, on_peaks};
use crate::dsp::{bartlett, derivative, extremes, hilbert, moving_median, peaks, rms, tapered_mean};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Signal;

const BARTLETT: Parameter = Parameter::new("bartlett", "s", [0.008, 0.032, 0.12], "length of the Bartlett window");
const WINDOW: Parameter = Parameter::new("window", "s", [1.0, 2.84, 10.0], "stretch that shares a threshold");
const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.1, 0.35, 0.8], "share of the window's maximum");
const NOISY: Parameter = Parameter::new("noisy", "", [0.0, 0.18, 0.5], "RMS, of the maximum, that counts as noise");

/// A quiet window's threshold is this many times its RMS.
const QUIET: f32 = 1.6;

pub struct Hilbert;

impl Detector for Hilbert {
    fn name(&self) -> &'static str {
        "hilbert"
    }

    fn summary(&self) -> &'static str {
        "Peaks of the Hilbert transform of the smoothed slope, over a share of each window's maximum"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[BARTLETT, WINDOW, THRESHOLD, NOISY]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let level = unit.zip(&moving_median(&unit.values, unit.count(0.1)), |value, baseline| value - baseline);
        let half = unit.count(values.get(&BARTLETT) / 2.0);
        let slope = unit.with(tapered_mean(&derivative(&level.values), half, bartlett));
        let turned = unit.with(hilbert(&slope.values)).map(f32::abs);
        let size = unit.count(values.get(&WINDOW));
        let thresholds = thresholds(&turned, size, values);
        let passing = peaks(&turned.values).filter(|&i| turned.values[i] > thresholds[i / size].1);
        let mut found = highest_apart(&turned, passing);
        found.dedup_by(|next, beat| {
            *next - *beat < unit.count(T_WAVE_S) && 2.0 * turned.values[*next] < turned.values[*beat]
        });
        let beats = on_peaks(&unit, &turned, found);
        trace.curve("Baseline removed", &level);
        trace.curve("Smoothed slope", &slope);
        trace.stage("Hilbert transform", |stage| {
            stage.curve("modulus", &turned).steps("threshold", &turned, &thresholds).marks("beats", &turned, &beats)
        });
        Ok(beats)
    }
}

/// The first position and the threshold of each window.
fn thresholds(turned: &Signal, size: usize, values: &Values) -> Vec<(usize, f32)> {
    let count = turned.values.len();
    // The last window borrows from the one before it.
    let window = |first: usize| &turned.values[first.min(count.saturating_sub(size))..(first + size).min(count)];
    let tops: Vec<f32> = (0..count).step_by(size).map(|first| extremes(window(first)).1).collect();
    let threshold = |(i, usual): (usize, f32)| {
        let (top, noise) = (tops[i], rms(window(i * size)));
        // One huge beat or artefact must not hide its neighbours, nor a pause make beats of P waves.
        let share = values.factor(&THRESHOLD) * if (0.5 * usual..1.3 * usual).contains(&top) { top } else { usual };
        (i * size, if noise >= values.factor(&NOISY) * top { share } else { (QUIET * noise).clamp(0.6 * share, share) })
    };
    moving_median(&tops, 3).into_iter().enumerate().map(threshold).collect()
}
