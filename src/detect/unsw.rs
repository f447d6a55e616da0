//! The UNSW detector of Khamis and others, made for poor telehealth recordings.

use super::{Detector, Parameter, Trace, Values, highest_apart, on_peaks};
use crate::dsp::{
    arg_max, band_pass, derivative, hamming, median, moving_max, moving_median, moving_min, power_spectrum,
    tapered_mean,
};
use crate::error::Result;
use crate::excerpt::Excerpt;
use crate::record::Signal;

const HIGH: Parameter = Parameter::new("high", "Hz", [10.0, 30.0, 40.0], "upper edge of the band");
const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.05, 0.23, 0.6], "share of the feature's usual height");
const LONG_RR: Parameter = Parameter::new("long-rr", "RR", [1.2, 1.5, 3.0], "gap searched at half the threshold");
const SHORT_RR: Parameter = Parameter::new("short-rr", "RR", [0.2, 0.67, 0.9], "beat checked at twice the threshold");

const LOW_HZ: f64 = 0.7;
/// The fundamental is kept between these, in hertz.
const RATES: (f64, f64) = (1.5, 4.0);

pub struct Unsw;

impl Detector for Unsw {
    fn name(&self) -> &'static str {
        "unsw"
    }

    fn summary(&self) -> &'static str {
        "Slope times amplitude, smoothed at the heart's own rate, with backtracking (Khamis and others)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[HIGH, THRESHOLD, LONG_RR, SHORT_RR]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let level = unit.zip(&moving_median(&unit.values, unit.count(0.25)), |value, baseline| value - baseline);
        let band = unit.with(band_pass(&level.values, LOW_HZ, values.get(&HIGH), unit.rate));
        let half = unit.count(0.05);
        let amplitude =
            band.with(moving_max(&band.values, half)).zip(&moving_min(&band.values, half), |top, low| top - low);
        let product = amplitude.zip(&derivative(&band.values), |amplitude, slope| (amplitude * slope).abs());
        let hertz = fundamental(&smoothed(&product, 6.0));
        let feature = smoothed(&product, 2.0 * hertz);
        let threshold = values.factor(&THRESHOLD) * usual_height(&feature);
        let [eager, usual, strict] =
            [0.5, 1.0, 2.0].map(|factor| highest_apart(&feature, summits(&feature.values, factor * threshold)));
        let found = backtrack(&usual, &eager, &strict, values);
        let beats = on_peaks(&unit, &feature, found);
        trace.curve("Band-pass", &band);
        trace.curve("Slope times amplitude", &product);
        trace.stage("Smoothed", |stage| {
            stage.curve("feature", &feature).level("least rise and fall", &feature, threshold);
            stage.points("first pass", &feature, usual).marks("beats", &feature, &beats)
        });
        Ok(beats)
    }
}

/// The root of the mean under a Hamming window whose half-power point is `hertz`.
fn smoothed(product: &Signal, hertz: f64) -> Signal {
    product.with(tapered_mean(&product.values, product.count(0.325 / hertz), hamming)).map(f32::sqrt)
}

fn fundamental(feature: &Signal) -> f64 {
    let size = feature.values.len().next_power_of_two();
    let (power, bin) = (power_spectrum(&feature.values, size), feature.rate / size as f64);
    let strongest = arg_max((0.1 / bin).ceil() as usize..=(RATES.1 / bin) as usize, |i| power[i]).unwrap_or(0);
    (strongest as f64 * bin).clamp(RATES.0, RATES.1)
}

/// The median distance between the feature's upper and lower envelopes: its closing and its opening.
fn usual_height(feature: &Signal) -> f32 {
    let half = feature.count(0.5);
    let upper = moving_min(&moving_max(&feature.values, half), half);
    let lower = moving_max(&moving_min(&feature.values, half), half);
    median(upper.iter().zip(lower).map(|(upper, lower)| upper - lower)).unwrap_or(0.0)
}

/// The peaks that the feature rises to, and falls from, by more than `least`.
fn summits(feature: &[f32], least: f32) -> Vec<usize> {
    let (mut found, mut valley, mut summit) = (Vec::new(), f32::INFINITY, None::<usize>);
    for (i, &value) in feature.iter().enumerate() {
        match summit {
            Some(top) if value < feature[top] - least => {
                found.push(top);
                (summit, valley) = (None, value);
            }
            Some(top) => summit = Some(if value > feature[top] { i } else { top }),
            None if value > valley + least => summit = Some(i),
            None => valley = valley.min(value),
        }
    }
    found
}

/// Long intervals take the beats of the `eager` pass, and beats between short ones must be in the `strict` one.
fn backtrack(usual: &[usize], eager: &[usize], strict: &[usize], values: &Values) -> Vec<usize> {
    let intervals: Vec<f32> = usual.windows(2).map(|two| (two[1] - two[0]) as f32).collect();
    let typical = moving_median(&intervals, 10);
    let mut found = Vec::new();
    for (i, &at) in usual.iter().enumerate() {
        let mut beside = i.saturating_sub(1)..(i + 1).min(intervals.len());
        let is_crowded = beside.any(|j| intervals[j] < values.factor(&SHORT_RR) * typical[j]);
        if !is_crowded || strict.binary_search(&at).is_ok() {
            found.push(at);
        }
        if intervals.get(i).is_some_and(|rr| *rr > values.factor(&LONG_RR) * typical[i]) {
            let clear = (0.5 * typical[i]) as usize;
            found.extend(eager.iter().filter(|&&more| more > at + clear && more + clear < usual[i + 1]));
        }
    }
    found
}
