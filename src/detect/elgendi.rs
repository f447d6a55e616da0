//! Elgendi's detector: two moving averages of the squared signal mark blocks of interest.

use super::{Detector, Parameter, Trace, Values, highest_apart, on_peaks};
use crate::dsp::{arg_max, band_pass, mean, moving_mean, runs};
use crate::error::Result;
use crate::excerpt::Excerpt;

const LOW: Parameter = Parameter::new("low", "Hz", [1.0, 8.0, 12.0], "lower edge of the band");
const HIGH: Parameter = Parameter::new("high", "Hz", [13.0, 20.0, 40.0], "upper edge of the band");
const QRS: Parameter = Parameter::new("qrs", "s", [0.04, 0.097, 0.16], "the short average, and the shortest block");
const BEAT: Parameter = Parameter::new("beat", "s", [0.3, 0.611, 1.5], "the long average");
const OFFSET: Parameter = Parameter::new("offset", "", [0.0, 0.08, 1.0], "share of the mean added to the long average");

pub struct Elgendi;

impl Detector for Elgendi {
    fn name(&self) -> &'static str {
        "elgendi"
    }

    fn summary(&self) -> &'static str {
        "Blocks where a QRS-long moving average tops a beat-long one (Elgendi)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[LOW, HIGH, QRS, BEAT, OFFSET]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let band = unit.with(band_pass(&unit.values, values.get(&LOW), values.get(&HIGH), unit.rate));
        let squared = band.map(|value| value * value);
        let average = |seconds: f64| unit.with(moving_mean(&squared.values, unit.count(seconds / 2.0)));
        let (short, offset) = (average(values.get(&QRS)), values.factor(&OFFSET) * mean(&squared.values));
        let threshold = average(values.get(&BEAT)).map(|value| value + offset);
        let blocks = runs(short.values.iter().zip(&threshold.values).map(|(short, long)| short > long));
        let blocks = blocks.into_iter().filter(|block| block.len() >= unit.count(values.get(&QRS)));
        let largest = blocks.filter_map(|block| arg_max(block, |i| squared.values[i]));
        let beats = on_peaks(&unit, &squared, highest_apart(&squared, largest));
        trace.curve("Band-pass", &band);
        trace.curve("Squared", &squared);
        trace.stage("Two averages", |stage| {
            stage.curve("QRS-long", &short).curve("beat-long, with offset", &threshold).marks("beats", &short, &beats)
        });
        Ok(beats)
    }
}
