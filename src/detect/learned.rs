//! Detectors that are one ONNX model: the four published ones, and a researcher's own. `docs/models.md` has the
//! contract that all of them keep.

use std::path::Path;

use super::{Detector, Parameter, REFRACTORY_S, Trace, Values, on_peaks, strongest_apart};
use crate::dsp::{dot, median, runs};
use crate::error::Result;
use crate::excerpt::{Channel, Excerpt, RATE};
use crate::network::{Network, Windows};
use crate::record::Signal;

/// Low, because a network spreads its chance over a wide complex, not knowing where in it the mark belongs.
const THRESHOLD: Parameter = Parameter::new("threshold", "", [0.05, 0.25, 0.95], "least chance that makes a beat");

/// Each window gives up this share of its length at both ends, where it lacks context.
const MARGIN: usize = 16;
/// Windows are run together up to this many samples.
const BATCH_SAMPLES: usize = 1 << 17;
const MOST_WINDOW: usize = 1 << 20;
/// Two peaks this close are suspect.
const CROWDED_S: f64 = 0.3;

/// What is done about peaks that lie too close together.
#[derive(Clone, Copy)]
enum Check {
    Refractory,
    /// Of a crowded pair, the less likely goes unless it is nearly as likely.
    Likelier,
    /// Of a crowded pair, one that is unlike the beats around it and splits a usual interval goes.
    Alike,
}

pub struct Learned {
    name: &'static str,
    summary: &'static str,
    network: Network,
    check: Check,
}

pub static DILATED_CNN: Learned = Learned {
    name: "dilated-cnn",
    summary: "Three blocks of dilated convolutions, with squeeze-and-excitation (Cai, Hu)",
    network: Network::new("dilated-cnn", include_bytes!("../../assets/dilated-cnn.onnx")),
    check: Check::Refractory,
};
pub static CRNN: Learned = Learned {
    name: "crnn",
    summary: "Dilated convolutions followed by two recurrent layers (Cai, Hu)",
    network: Network::new("crnn", include_bytes!("../../assets/crnn.onnx")),
    check: Check::Refractory,
};
pub static LSTM: Learned = Learned {
    name: "lstm",
    summary: "A bidirectional LSTM trained on ECG mixed with recorded noise (Laitala and others)",
    network: Network::new("lstm", include_bytes!("../../assets/lstm.onnx")),
    check: Check::Likelier,
};
pub static UNET: Learned = Learned {
    name: "unet",
    summary: "An encoder and decoder on 20 s windows, and a check for false beats (Zahid and others)",
    network: Network::new("unet", include_bytes!("../../assets/unet.onnx")),
    check: Check::Alike,
};

/// What a model says of its input.
struct Contract {
    rate: f64,
    window: usize,
    batch: usize,
    squashed: bool,
}

/// A run of frames over the threshold.
#[derive(Clone, Copy)]
struct Peak {
    time: f64,
    chance: f32,
}

impl Learned {
    pub const OWN_NAME: &'static str = "model";
    pub const PARAMETERS: &'static [Parameter] = &[THRESHOLD];

    /// A researcher's own model, checked against the contract.
    pub fn of_file(path: &Path) -> Result<Self> {
        let own = Self { name: Self::OWN_NAME, summary: "", network: Network::of_file(path), check: Check::Refractory };
        let contract = own.contract()?;
        own.frames(&contract, &vec![0.0; contract.window])?;
        Ok(own)
    }

    fn contract(&self) -> Result<Contract> {
        let (network, shape) = (&self.network, self.network.input_shape()?);
        let number = |name: &str| Ok(network.property(name)?.and_then(|text| text.trim().parse::<f64>().ok()));
        let rate = number("rate_hz")?.filter(|rate| (50.0..=2000.0).contains(rate));
        let rate = rate.ok_or_else(|| network.fault("its metadata must give rate_hz, from 50 to 2000"))?;
        let [batch @ (None | Some(1)), None | Some(1), samples] = shape[..] else {
            let sizes: Vec<_> =
                shape.iter().map(|size| size.map_or("any".to_owned(), |size| size.to_string())).collect();
            return Err(network
                .fault(format!("its input must have the shape [1 or any, 1, samples], not [{}]", sizes.join(", "))));
        };
        let window = samples.or(number("window_s")?.map(|seconds: f64| (seconds * rate).round() as usize));
        let window =
            window.ok_or_else(|| network.fault("its input has any length, so its metadata must give window_s"))?;
        if !(rate as usize..=MOST_WINDOW).contains(&window) {
            return Err(network
                .fault(format!("its window of {window} samples must hold from one second to {MOST_WINDOW} samples")));
        }
        let squashed = match network.property("scaling")? {
            None | Some("mV") => false,
            Some("squashed") => true,
            Some(other) => return Err(network.fault(format!("its scaling must be mV or squashed, not {other}"))),
        };
        Ok(Contract { rate, window, batch: batch.unwrap_or((BATCH_SAMPLES / window).max(1)), squashed })
    }

    /// The chances for whole windows, laid end to end.
    fn frames(&self, contract: &Contract, windows: &[f32]) -> Result<Vec<f32>> {
        let count = windows.len() / contract.window;
        let [frames] = self.network.run(&[count, 1, contract.window], windows)?;
        let each = frames.len() / count;
        if each * count != frames.len()
            || !contract.window.is_multiple_of(each)
            || contract.window / each > (0.1 * contract.rate) as usize
        {
            let window = contract.window;
            let cause = format!(
                "it gives {each} values for a window of {window} samples; each must stand for a whole number of samples, and for at most 0.1 s"
            );
            return Err(self.network.fault(cause));
        }
        match frames.iter().find(|chance| !(-1e-4..=1.0001).contains(*chance)) {
            Some(odd) => Err(self
                .network
                .fault(format!("it gives {odd}, but must give chances from 0 to 1; end it with a sigmoid"))),
            None => Ok(frames),
        }
    }

    /// What the model reads, and the chance of a beat at each of its samples.
    pub fn chances(&self, channel: &Channel) -> Result<(Signal, Signal)> {
        let contract = self.contract()?;
        let input = if contract.squashed { channel.squashed() } else { channel.raw.clone() };
        let input =
            if contract.squashed && (contract.rate - RATE).abs() < 1e-9 { input } else { input.at_rate(contract.rate) };
        let windows = Windows { length: contract.window, margin: contract.window / MARGIN, batch: contract.batch };
        let beyond = [0, input.values.len() - 1].map(|end| if contract.squashed { 0.0 } else { input.values[end] });
        let [chances] = windows.run(&input.values, beyond, |batch| self.frames(&contract, batch))?;
        let chances = input.with(chances);
        Ok((input, chances))
    }
}

impl Detector for Learned {
    fn name(&self) -> &'static str {
        self.name
    }

    fn summary(&self) -> &'static str {
        self.summary
    }

    fn parameters(&self) -> &'static [Parameter] {
        Self::PARAMETERS
    }

    fn detect(&self, excerpt: &Excerpt, values: &Values, trace: &mut Trace) -> Result<Vec<f64>> {
        let ((input, chances), threshold) = (self.chances(excerpt.first())?, values.factor(&THRESHOLD));
        let peak = |run: std::ops::Range<usize>| Peak {
            time: chances.time((run.start + run.end - 1) as f64 / 2.0),
            chance: crate::dsp::extremes(&chances.values[run]).1,
        };
        let peaks: Vec<Peak> =
            runs(chances.values.iter().map(|&chance| chance > threshold)).into_iter().map(peak).collect();
        let (mut kept, unit) =
            (strongest_apart(peaks.clone(), REFRACTORY_S, |peak| (peak.time, peak.chance)), excerpt.first().unit());
        let mut next = 1;
        while next < kept.len() {
            let is_crowded = kept[next].time - kept[next - 1].time < CROWDED_S;
            match is_crowded.then(|| self.check.false_one(&kept, next, &unit)).flatten() {
                Some(index) => drop(kept.remove(index)),
                None => next += 1,
            }
        }
        let beats = on_peaks(&unit, &chances, kept.iter().map(|peak| chances.index(peak.time)));
        trace.curve("Input", &input);
        trace.stage("Chance of a beat", |stage| {
            stage.curve("chance", &chances).level("threshold", &chances, threshold);
            stage
                .points("peaks", &chances, peaks.iter().map(|peak| chances.index(peak.time)))
                .marks("beats", &chances, &beats)
        });
        Ok(beats)
    }
}

impl Check {
    /// Which of the peak at `second` and the one before it is false, if either is.
    fn false_one(self, peaks: &[Peak], second: usize, unit: &Signal) -> Option<usize> {
        let weaker = if peaks[second].chance < peaks[second - 1].chance { second } else { second - 1 };
        let is_false = match self {
            Self::Refractory => false,
            Self::Likelier => (peaks[second].chance - peaks[second - 1].chance).abs() > 0.15,
            Self::Alike => {
                let near = &peaks[second.saturating_sub(6)..(second + 6).min(peaks.len())];
                let rr = median(near.windows(2).map(|two| (two[1].time - two[0].time) as f32))?;
                let without = peaks.get(weaker + 1)?.time - peaks[weaker.checked_sub(1)?].time;
                let cut = |peak: &Peak| &unit.values[unit.range(peak.time - 0.06, peak.time + 0.06)];
                let own = cut(&peaks[weaker]);
                let likeness = |other: &[f32]| 2.0 * dot(own, other) / (dot(own, own) + dot(other, other)).max(1e-9);
                (without as f32) < 1.4 * rr && median(near.iter().map(cut).map(likeness))? < 0.7
            }
        };
        is_false.then_some(weaker)
    }
}
