//! The smallest useful detector. Copy this file into `src/detect`, and add its line to `DETECTORS`.
//!
//! Try it with `cargo run --features example -- compare RECORD --detector slope,elgendi`.

use super::{Detector, Parameter, Trace, Values, highest_apart, on_peaks};
use crate::dsp::{derivative, moving_mean, peaks, usual_peak};
use crate::error::Result;
use crate::excerpt::Excerpt;

// The least value, the default and the most. The window and `--set` need nothing more.
const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.1, 0.4, 0.9], "share of the usual peak");

pub struct Slope;

impl Detector for Slope {
    fn name(&self) -> &'static str {
        "slope"
    }

    fn summary(&self) -> &'static str {
        "Peaks of the mean steepness (an example)"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[THRESHOLD]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        // A few minutes of the lead at 250 Hz, with no baseline, and its usual complex upright and one unit tall.
        let lead = excerpt.first().unit();
        let slope = lead.with(derivative(&lead.values)).map(f32::abs);
        let steepness = lead.with(moving_mean(&slope.values, lead.count(0.04)));
        let usual = lead.with(usual_peak(&steepness.values, lead.count(2.0), 3));
        let threshold = usual.map(|usual| usual * values.factor(&THRESHOLD));
        let passing = peaks(&steepness.values).filter(|&i| steepness.values[i] > threshold.values[i]);
        let beats = on_peaks(&lead, &steepness, highest_apart(&steepness, passing));
        // The trace costs nothing unless someone is looking.
        trace.curve("Slope", &slope);
        trace.stage("Steepness", |stage| {
            stage.curve("steepness", &steepness).curve("threshold", &threshold).marks("beats", &steepness, &beats)
        });
        Ok(beats)
    }
}
