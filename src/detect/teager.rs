//! Teager energy: its Hilbert transform rises through zero at each of its peaks.

use super::{Detector, Parameter, Trace, Values, highest_apart, on_peaks};
use crate::dsp::{bartlett, fourier_band, hilbert, moving_mean, tapered_mean, usual_peak};
use crate::error::Result;
use crate::excerpt::Excerpt;

const LOW: Parameter = Parameter::new("low", "Hz", [2.0, 7.0, 12.0], "lower edge of the band");
const HIGH: Parameter = Parameter::new("high", "Hz", [13.0, 22.0, 45.0], "upper edge of the band");
const SMOOTHING: Parameter = Parameter::new("smoothing", "s", [0.05, 0.3, 0.5], "length of the energy's envelope");
const LEAST: Parameter = Parameter::new("least", "", [0.0, 0.25, 0.8], "least envelope, of the usual peak's");

/// The transform's drift is its mean over this many seconds.
const DRIFT_S: f64 = 0.8;

pub struct Teager;

impl Detector for Teager {
    fn name(&self) -> &'static str {
        "teager"
    }

    fn summary(&self) -> &'static str {
        "Zero crossings of the Hilbert transform of the Teager energy of one Fourier band"
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[LOW, HIGH, SMOOTHING, LEAST]
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let unit = excerpt.first().unit();
        let band = unit.with(fourier_band(&unit.values, values.get(&LOW), values.get(&HIGH), unit.rate));
        let usual = usual_peak(&band.map(f32::abs).values, unit.count(1.5), 3);
        let normalised = band.zip(&usual, |value, usual| value / usual.max(0.03));
        let inner = normalised.values.windows(3).map(|x| (x[1] * x[1] - x[0] * x[2]).max(0.0));
        let energy = unit.with([0.0].into_iter().chain(inner).chain([0.0]).collect());
        let half = unit.count(values.get(&SMOOTHING) / 2.0);
        let envelope = unit.with(tapered_mean(&energy.map(f32::sqrt).values, half, bartlett));
        let turned = unit.with(hilbert(&envelope.values));
        let turned = turned.zip(&moving_mean(&turned.values, unit.count(DRIFT_S / 2.0)), |value, drift| value - drift);
        let least =
            unit.with(usual_peak(&envelope.values, unit.count(1.5), 3)).map(|usual| usual * values.factor(&LEAST));
        let crossings = (1..turned.values.len()).filter(|&i| turned.values[i - 1] < 0.0 && turned.values[i] >= 0.0);
        let strong = crossings.clone().filter(|&i| envelope.values[i] > least.values[i]);
        let beats = on_peaks(&unit, &envelope, highest_apart(&envelope, strong));
        trace.curve("Fourier band", &normalised);
        trace.curve("Teager energy", &energy);
        trace.stage("Envelope", |stage| stage.curve("envelope", &envelope).curve("least", &least));
        trace.stage("Hilbert transform", |stage| {
            stage
                .curve("transform", &turned)
                .points("rising crossings", &turned, crossings)
                .marks("beats", &turned, &beats)
        });
        Ok(beats)
    }
}
