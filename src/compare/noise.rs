//! A recording with noise added to its ECG leads. The noise at a moment is the same however it is read.

use std::f64::consts::TAU;
use std::path::PathBuf;
use std::sync::Arc;

use crate::dsp::{between, bridge, mean, rms};
use crate::error::{Error, Result};
use crate::excerpt::usual_amplitude;
use crate::formats::{self, OpenOptions};
use crate::record::{Record, Source};

/// No more of a noise record is used; it then starts again.
const MOST_SAMPLES: u64 = 1 << 22;
const WANDER_HZ: [f64; 4] = [0.11, 0.23, 0.31, 0.53];

#[derive(Debug, Clone, PartialEq)]
pub enum NoiseKind {
    Mains(u8),
    Baseline,
    White,
    Recorded(PathBuf),
}

impl NoiseKind {
    pub const GENERATED: [Self; 4] = [Self::Mains(50), Self::Mains(60), Self::Baseline, Self::White];

    pub fn name(&self) -> String {
        match self {
            Self::Mains(hertz) => format!("mains{hertz}"),
            Self::Baseline => "baseline".to_owned(),
            Self::White => "white".to_owned(),
            Self::Recorded(path) => path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        }
    }

    /// Any other word names a record.
    pub fn named(word: &str) -> Self {
        let word = if word == "mains" { "mains50" } else { word };
        Self::GENERATED.into_iter().find(|kind| kind.name() == word).unwrap_or_else(|| Self::Recorded(word.into()))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Noise {
    pub kind: NoiseKind,
    /// As in the noise stress test: the signal's power is an eighth of the square of the usual complex's height.
    pub snr_db: f64,
}

impl Noise {
    pub const RATIOS: std::ops::RangeInclusive<f64> = -20.0..=40.0;

    pub const USUAL_DB: f64 = 6.0;

    pub fn describe(&self) -> String {
        format!("{} noise at {} dB", self.kind.name(), self.snr_db)
    }

    pub fn added_to(&self, clean: &Arc<Record>) -> Result<Record> {
        let size = |lead: usize| {
            let height = if clean.leads[lead].is_ecg { usual_amplitude(clean, lead)? } else { 0.0 };
            Ok(height / 8_f32.sqrt() * 10_f32.powf(-self.snr_db as f32 / 20.0))
        };
        let sizes = (0..clean.leads.len()).map(size).collect::<Result<_>>()?;
        let recorded = if let NoiseKind::Recorded(path) = &self.kind { recorded(path)? } else { Vec::new() };
        let source = Noisy { clean: Arc::clone(clean), kind: self.kind.clone(), sizes, recorded };
        let mut noisy = Record::new(&clean.path, clean.format, clean.leads.clone(), Box::new(source))?;
        noisy.clock = clean.clock;
        Ok(noisy)
    }
}

/// The rate of each of a record's first two signals, and its values with no mean and an RMS of one.
fn recorded(path: &std::path::Path) -> Result<Vec<(f64, Vec<f32>)>> {
    let record = formats::open(path, &OpenOptions::default())?;
    let lead = |(index, lead): (usize, &crate::record::Lead)| {
        let mut values = record.samples(index, 0, lead.samples.min(MOST_SAMPLES) as usize)?;
        bridge(&mut values);
        let level = mean(&values);
        let values: Vec<f32> = values.iter().map(|value| value - level).collect();
        let size = Some(rms(&values))
            .filter(|size| *size > 0.0)
            .ok_or_else(|| Error::file(path, "this noise record is flat"))?;
        Ok((lead.rate, values.iter().map(|value| value / size).collect()))
    };
    record.leads.iter().enumerate().take(2).map(lead).collect()
}

struct Noisy {
    clean: Arc<Record>,
    kind: NoiseKind,
    /// The RMS of the noise in each lead.
    sizes: Vec<f32>,
    recorded: Vec<(f64, Vec<f32>)>,
}

impl Noisy {
    /// With an RMS of one.
    fn value(&self, lead: usize, sample: u64) -> f32 {
        let seconds = sample as f64 / self.clean.leads[lead].rate;
        let tone = |hertz: f64| (TAU * (hertz * (seconds + lead as f64 * 1.37) + 0.125).fract()).sin() as f32;
        match &self.kind {
            NoiseKind::Mains(hertz) => 2_f32.sqrt() * tone((*hertz).into()),
            NoiseKind::Baseline => WANDER_HZ.map(tone).iter().sum::<f32>() / 2_f32.sqrt(),
            NoiseKind::White => {
                let mut random =
                    fastrand::Rng::with_seed(fastrand::Rng::with_seed(sample ^ ((lead as u64) << 48)).u64(..));
                (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (std::f32::consts::TAU * random.f32()).cos()
            }
            NoiseKind::Recorded(_) => {
                let (rate, values) = &self.recorded[lead % self.recorded.len()];
                between(values, (seconds * rate) % values.len() as f64)
            }
        }
    }
}

impl Source for Noisy {
    fn read(&self, lead: usize, first: u64, out: &mut [f32]) -> Result<()> {
        let clean = self.clean.samples(lead, first as i64, out.len())?;
        for ((out, value), sample) in out.iter_mut().zip(clean).zip(first..) {
            *out = value + self.sizes[lead] * self.value(lead, sample);
        }
        Ok(())
    }
}
