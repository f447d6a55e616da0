//! The discrete wavelet detector: denoising, then the magnitude of the details that hold the QRS complex.

use super::{Detector, Parameter, REFRACTORY_S, T_WAVE_S, Trace, Values, highest_apart, on_peaks};
use crate::dsp::{DAUBECHIES_4, Decomposition, arg_max, bartlett, extremes, mean, median, peaks, tapered_mean};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Signal;

const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.1, 0.35, 0.8], "share of the window's maximum");
const LOWERED: Parameter = Parameter::new("lowered", "", [0.05, 0.2, 0.5], "that share on search-back");
const SEARCH_BACK: Parameter = Parameter::new("search-back", "RR", [1.1, 1.4, 3.0], "gap that is searched again");
const DENOISING: Parameter = Parameter::new("denoising", "sd", [0.0, 2.0, 6.0], "soft threshold on the details");

/// At 250 Hz these levels hold 8 to 31 Hz.
const QRS_LEVELS: std::ops::RangeInclusive<usize> = 3..=4;
/// The window reaches this many mean intervals to each side.
const WINDOW_RR: f32 = 1.5;

pub struct Dwt;

impl Detector for Dwt {
    fn name(&self) -> &'static str {
        "dwt"
    }

    fn summary(&self) -> &'static str {
        "The details of a denoised Daubechies decomposition, under an adaptive window"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[THRESHOLD, LOWERED, SEARCH_BACK, DENOISING]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let mut parts = Decomposition::of(&unit.values, &DAUBECHIES_4, *QRS_LEVELS.end());
        // The median of the finest details gives the noise's standard deviation.
        let least =
            values.factor(&DENOISING) * median(parts.details[0].iter().map(|d| d.abs())).unwrap_or(0.0) / 0.6745;
        for detail in parts.details.iter_mut().flatten() {
            *detail = (detail.abs() - least).max(0.0).copysign(*detail);
        }
        let details = unit.with(parts.part(QRS_LEVELS));
        let magnitude = unit.with(tapered_mean(&details.map(f32::abs).values, unit.count(0.06), bartlett));
        let (found, thresholds) = decide(&magnitude, values);
        let beats = on_peaks(&unit, &magnitude, found);
        trace.stage("Denoised", |stage| stage.curve("", &unit.with(parts.signal())));
        trace.curve("Details 3 and 4", &details);
        trace.stage("Magnitude", |stage| {
            stage
                .curve("magnitude", &magnitude)
                .steps("threshold", &magnitude, &thresholds)
                .marks("beats", &magnitude, &beats)
        });
        Ok(beats)
    }
}

/// The beats, and the threshold at each candidate.
fn decide(magnitude: &Signal, values: &Values) -> (Vec<usize>, Vec<(usize, f32)>) {
    let (heights, candidates) = (&magnitude.values, highest_apart(magnitude, peaks(&magnitude.values)));
    let (mut beats, mut thresholds) = (Vec::<usize>::new(), Vec::new());
    let (mut intervals, mut passed_over) = (vec![magnitude.rate as f32], Vec::<(usize, f32)>::new());
    for at in candidates {
        let rr = mean(&intervals[intervals.len().saturating_sub(8)..]);
        let reach = ((WINDOW_RR * rr) as usize).clamp(magnitude.count(0.8), magnitude.count(3.0));
        // The maximum is held near that of the last beats, against an artefact or a pause.
        let own = extremes(&heights[magnitude.around(at, reach)]).1;
        let top = median(beats.iter().rev().take(9).map(|&i| heights[i]))
            .map_or(own, |usual| own.clamp(0.6 * usual, 1.4 * usual));
        thresholds.push((at, values.factor(&THRESHOLD) * top));
        let last = beats.last().copied();
        if last.is_some_and(|last| at - last < magnitude.count(T_WAVE_S) && 2.0 * heights[at] < heights[last]) {
            continue;
        }
        if heights[at] <= values.factor(&THRESHOLD) * top {
            passed_over.push((at, heights[at] / top));
            continue;
        }
        if let Some(last) = last {
            let (is_long, clear) = ((at - last) as f32 > values.factor(&SEARCH_BACK) * rr, (rr / 2.0) as usize);
            let clear = clear.max(magnitude.count(REFRACTORY_S));
            let inside = passed_over.iter().filter(|(i, share)| {
                is_long && *share > values.factor(&LOWERED) && *i > last + clear && i + clear < at
            });
            beats.extend(arg_max(inside, |old| old.1).map(|old| old.0));
            intervals.push((at - beats[beats.len() - 1]).min(magnitude.count(2.0)) as f32);
        }
        beats.push(at);
        passed_over.clear();
    }
    (beats, thresholds)
}
