//! The detector of Pan and Tompkins: a beat passes adaptive thresholds in both the filtered and the integrated signal.

use super::{Detector, Parameter, T_WAVE_S, Trace, Values, highest_apart, on_peaks};
use crate::dsp::{arg_max, band_pass, extremes, five_point_derivative, mean, moving_mean, peaks};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Signal;

const LOW: Parameter = Parameter::new("low", "Hz", [1.0, 5.0, 10.0], "lower edge of the band");
const HIGH: Parameter = Parameter::new("high", "Hz", [11.0, 15.0, 40.0], "upper edge of the band");
const INTEGRATION: Parameter = Parameter::new("integration", "s", [0.05, 0.15, 0.25], "length of the moving window");
const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.05, 0.25, 0.7], "place between noise and signal peaks");
const SEARCH_BACK: Parameter = Parameter::new("search-back", "RR", [1.2, 1.66, 3.0], "gap that is searched again");

const LEARNING_S: f64 = 2.0;
/// After this long with no beat, the signal levels are halved, so that an artefact does not blind the detector.
const PATIENCE_S: f64 = 2.5;
/// The signal levels are never lowered past this share of the usual complex's height.
const LEAST_HEIGHT: f32 = 0.03;

#[derive(Clone, Copy)]
struct Peak {
    at: usize,
    /// In the integrated and in the filtered signal.
    heights: [f32; 2],
    slope: f32,
}

/// The running levels of signal and noise peaks, in the integrated and the filtered signal.
struct Levels {
    signal: [f32; 2],
    noise: [f32; 2],
    share: f32,
}

impl Levels {
    fn thresholds(&self, factor: f32) -> [f32; 2] {
        [0, 1].map(|k| factor * (self.noise[k] + self.share * (self.signal[k] - self.noise[k])))
    }

    fn passes(&self, peak: &Peak, factor: f32) -> bool {
        peak.heights.iter().zip(self.thresholds(factor)).all(|(height, threshold)| *height > threshold)
    }
}

fn follow(levels: &mut [f32; 2], peak: &Peak, weight: f32) {
    *levels = [0, 1].map(|k| levels[k] + weight * (peak.heights[k] - levels[k]));
}

/// The last eight intervals, and the last eight that were near their own average.
#[derive(Default)]
struct Intervals {
    recent: Vec<f32>,
    regular: Vec<f32>,
}

impl Intervals {
    fn is_usual(&self, rr: f32) -> bool {
        self.regular.is_empty() || (0.92..1.16).contains(&(rr / mean(&self.regular)))
    }

    fn push(&mut self, rr: f32) {
        let keep = |list: &mut Vec<f32>| {
            list.push(rr);
            list.drain(..list.len().saturating_sub(8));
        };
        keep(&mut self.recent);
        if self.is_usual(rr) {
            keep(&mut self.regular);
        } else if !self.recent.iter().any(|&rr| self.is_usual(rr)) {
            self.regular.clone_from(&self.recent);
        }
    }

    fn is_irregular(&self) -> bool {
        !self.recent.iter().all(|&rr| self.is_usual(rr))
    }
}

pub struct PanTompkins;

impl Detector for PanTompkins {
    fn name(&self) -> &'static str {
        "pan-tompkins"
    }

    fn summary(&self) -> &'static str {
        "Integrated squared slope, with two sets of adaptive thresholds and search-back (Pan, Tompkins)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[LOW, HIGH, INTEGRATION, THRESHOLD, SEARCH_BACK]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let band = unit.with(band_pass(&unit.values, values.get(&LOW), values.get(&HIGH), unit.rate));
        let slope = unit.with(five_point_derivative(&band.values));
        let (squared, half) = (slope.map(|value| value * value), unit.count(values.get(&INTEGRATION) / 2.0));
        let (integrated, size) = (unit.with(moving_mean(&squared.values, half)), band.map(f32::abs));
        let top = |signal: &Signal, at: usize| extremes(&signal.values[signal.around(at, half)]).1;
        let peak =
            |at: usize| Peak { at, heights: [integrated.values[at], top(&size, at)], slope: top(&squared, at).sqrt() };
        let candidates: Vec<Peak> =
            highest_apart(&integrated, peaks(&integrated.values)).into_iter().map(peak).collect();
        let learning =
            [&integrated, &size].map(|signal| &signal.values[..unit.count(LEARNING_S).min(unit.values.len())]);
        let levels = Levels {
            signal: learning.map(|start| extremes(start).1 / 2.0),
            noise: learning.map(|start| mean(start) / 2.0),
            share: values.factor(&THRESHOLD),
        };
        let (found, thresholds) = decide(&unit, &candidates, levels, values.factor(&SEARCH_BACK));
        let beats = on_peaks(&unit, &integrated, found.iter().map(|peak| peak.at));
        let steps =
            |k: usize| candidates.iter().zip(&thresholds).map(|(peak, both)| (peak.at, both[k])).collect::<Vec<_>>();
        trace.stage("Band-pass", |stage| stage.curve("filtered", &band).steps("threshold", &band, &steps(1)));
        trace.curve("Derivative", &slope);
        trace.curve("Squared", &squared);
        trace.stage("Integrated", |stage| {
            stage.curve("integrated", &integrated).steps("threshold", &integrated, &steps(0));
            stage.points("peaks", &integrated, candidates.iter().map(|peak| peak.at)).marks(
                "beats",
                &integrated,
                &beats,
            )
        });
        Ok(beats)
    }
}

/// The beats, and the thresholds that held after each candidate.
fn decide(axis: &Signal, candidates: &[Peak], mut levels: Levels, longest_rr: f32) -> (Vec<Peak>, Vec<[f32; 2]>) {
    let (mut beats, mut passed_over, mut thresholds) = (Vec::<Peak>::new(), Vec::<Peak>::new(), Vec::new());
    let (mut intervals, mut waiting_since) = (Intervals::default(), 0);
    let is_t_wave =
        |peak: &Peak, beat: &Peak| peak.at - beat.at < axis.count(T_WAVE_S) && peak.slope < 0.5 * beat.slope;
    let factor = |intervals: &Intervals| if intervals.is_irregular() { 0.5 } else { 1.0 };
    for peak in candidates {
        while let Some(last) = beats.last().copied().filter(|_| !intervals.regular.is_empty()) {
            let is_overdue = (peak.at - last.at) as f32 > longest_rr * mean(&intervals.regular);
            let second_look =
                passed_over.iter().filter(|old| old.at > last.at && levels.passes(old, 0.5 * factor(&intervals)));
            let Some(&missed) = arg_max(second_look.filter(|_| is_overdue), |old| old.heights[0]) else { break };
            follow(&mut levels.signal, &missed, 0.25);
            intervals.push((missed.at - last.at) as f32);
            beats.push(missed);
            waiting_since = missed.at;
        }
        if peak.at > waiting_since + axis.count(PATIENCE_S) && levels.signal[1] > 2.0 * LEAST_HEIGHT {
            (levels.signal, waiting_since) = ([levels.signal[0] / 4.0, levels.signal[1] / 2.0], peak.at);
        }
        let follows_beat = beats.last().is_some_and(|beat| is_t_wave(peak, beat));
        if levels.passes(peak, factor(&intervals)) && !follows_beat {
            follow(&mut levels.signal, peak, 0.125);
            if let Some(last) = beats.last() {
                intervals.push((peak.at - last.at) as f32);
            }
            beats.push(*peak);
            passed_over.clear();
            waiting_since = peak.at;
        } else {
            follow(&mut levels.noise, peak, 0.125);
            passed_over.extend((!follows_beat).then_some(*peak));
        }
        thresholds.push(levels.thresholds(factor(&intervals)));
    }
    (beats, thresholds)
}
