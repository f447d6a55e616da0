//! A recording: its leads, its clock, and any window of its signal.

mod lead;
mod pyramid;
mod signal;
mod time;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

pub use lead::{LOWEST_ECG_RATE, Lead, millivolts_per, recognise_ecg};
pub use pyramid::Pyramid;
pub use signal::Signal;
pub use time::{Clock, Sample, Span, count_text, counted, duration_text, percent_text};

use crate::error::{Error, Result};

pub const MOST_SIGNALS: usize = 1024;
pub const HIGHEST_RATE: f64 = 32_768.0;
pub const MOST_DAYS: f64 = 62.0;
/// The format of a recording that is the colours of a fingertip video.
pub const PULSE_FORMAT: &str = "pulse";

/// Serves samples in each lead's unit, with NaN for an invalid sample.
pub trait Source: Send + Sync {
    /// Fills `out` from sample `first` of `lead`. The range lies within the lead, and `out` arrives as NaN.
    fn read(&self, lead: usize, first: u64, out: &mut [f32]) -> Result<()>;
}

impl Source for Vec<Vec<f32>> {
    fn read(&self, lead: usize, first: u64, out: &mut [f32]) -> Result<()> {
        out.copy_from_slice(&self[lead][first as usize..][..out.len()]);
        Ok(())
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Patient {
    pub name: String,
    pub id: String,
    pub born: String,
    pub sex: String,
}

#[derive(Clone)]
pub struct Record {
    /// The file that stands for the recording; for WFDB, the header.
    pub path: PathBuf,
    pub format: &'static str,
    pub clock: Clock,
    pub leads: Vec<Lead>,
    pub patient: Patient,
    pub warnings: Vec<String>,
    /// Every file that the recording is made of.
    pub files: Vec<PathBuf>,
    /// The rate that the record's annotation files count in, unless they state their own.
    pub annotation_rate: f64,
    pub synthetic: bool,
    /// Stands for the signal where its samples depend on the program that decoded them.
    pub identity: Option<String>,
    source: Arc<dyn Source>,
}

impl Record {
    /// Time is counted at the rate of the fastest ECG lead, or of the fastest signal where there is no ECG.
    pub fn new(path: &Path, format: &'static str, mut leads: Vec<Lead>, source: Box<dyn Source>) -> Result<Self> {
        recognise_ecg(&mut leads);
        let any_ecg = leads.iter().any(|lead| lead.is_ecg);
        let rate = leads.iter().filter(|lead| lead.is_ecg == any_ecg).map(|lead| lead.rate).fold(0.0, f64::max);
        let seconds = leads.iter().map(|lead| lead.samples as f64 / lead.rate).fold(0.0, f64::max);
        if let Some(lead) = leads.iter().find(|lead| !(lead.rate > 0.0 && lead.rate <= HIGHEST_RATE)) {
            let cause = format!("a rate of {} Hz is outside the limit of 0 to {HIGHEST_RATE} Hz", lead.rate);
            return Err(Error::file(path, cause));
        }
        Self::check_limits(path, leads.len(), seconds)?;
        let rate = if leads.is_empty() { 1000.0 } else { rate };
        Ok(Self {
            path: path.to_owned(),
            format,
            clock: Clock::new(rate, (seconds * rate).round() as i64),
            leads,
            patient: Patient::default(),
            warnings: Vec::new(),
            files: vec![path.to_owned()],
            annotation_rate: rate,
            synthetic: false,
            identity: None,
            source: source.into(),
        })
    }

    pub fn check_limits(path: &Path, signals: usize, seconds: f64) -> Result<()> {
        if signals > MOST_SIGNALS {
            return Err(Error::file(path, format!("{signals} signals are more than the limit of {MOST_SIGNALS}")));
        }
        if seconds > MOST_DAYS * 86_400.0 {
            let days = seconds / 86_400.0;
            return Err(Error::file(path, format!("{days:.0} days are more than the limit of {MOST_DAYS} days")));
        }
        Ok(())
    }

    /// The same samples, as if they had taken so many times as long.
    pub fn slowed(&self, times: f64) -> Self {
        let mut slowed = self.clone();
        slowed.clock.rate /= times;
        slowed.leads.iter_mut().for_each(|lead| lead.rate /= times);
        slowed
    }

    /// The starts of so many stretches of so many seconds, spread over the recording. A short one has fewer.
    pub fn places(&self, (most, seconds): (usize, f64)) -> Vec<f64> {
        let duration = self.clock.duration();
        let count = ((duration / seconds) as usize).clamp(1, most);
        (0..count).map(|place| duration * place as f64 / count as f64).collect()
    }

    /// The file name without its extension.
    pub fn name(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    pub fn is_pulse(&self) -> bool {
        self.format == PULSE_FORMAT
    }

    pub fn ecg_leads(&self) -> Vec<usize> {
        (0..self.leads.len()).filter(|&lead| self.leads[lead].is_ecg).collect()
    }

    /// The lead with this name, in either case, or else with this index.
    pub fn find_lead(&self, name: &str) -> Result<usize> {
        let named = self.leads.iter().position(|lead| lead.name == name);
        let named = named.or_else(|| self.leads.iter().position(|lead| lead.name.eq_ignore_ascii_case(name)));
        let numbered = name.parse().ok().filter(|&index| index < self.leads.len());
        numbered.or(named).ok_or_else(|| {
            let leads: Vec<_> = self.leads.iter().enumerate().map(|(i, lead)| format!("{i} ({})", lead.name)).collect();
            Error::file(&self.path, format!("there is no lead {name}; the leads are {}", leads.join(", ")))
        })
    }

    /// `count` samples of one lead at its own rate. Those outside the recording are NaN.
    pub fn samples(&self, lead: usize, first: i64, count: usize) -> Result<Vec<f32>> {
        let mut values = vec![f32::NAN; count];
        let (from, to) = (first.max(0), (first + count as i64).min(self.leads[lead].samples as i64));
        if from < to {
            self.source.read(lead, from as u64, &mut values[(from - first) as usize..(to - first) as usize])?;
        }
        Ok(values)
    }

    /// A lead at another rate, each of its samples held until the next. `rows` are counted at that rate.
    pub fn held(&self, lead: usize, rate: f64, rows: std::ops::Range<i64>) -> Result<Vec<f32>> {
        let own = |row: i64| (row as f64 * self.leads[lead].rate / rate + 1e-6) as i64;
        let first = own(rows.start);
        let values = self.samples(lead, first, (own(rows.end) - first + 1) as usize)?;
        Ok(rows.map(|row| values[(own(row) - first) as usize]).collect())
    }

    /// The part of a lead between two times in seconds, cut to the recording.
    pub fn signal(&self, lead: usize, from: f64, to: f64) -> Result<Signal> {
        let Lead { rate, samples, .. } = self.leads[lead];
        let index = |seconds: f64| ((seconds * rate - 1e-6).ceil() as i64).clamp(0, samples as i64);
        let first = index(from);
        Ok(Signal { rate, first, values: self.samples(lead, first, (index(to) - first).max(0) as usize)? })
    }

    /// Identifies the signal, whatever the file is called: a hash of its size and of 16 stretches of its first lead.
    pub fn fingerprint(&self) -> Result<String> {
        if let Some(identity) = &self.identity {
            return Ok(identity.clone());
        }
        let mut hash = Sha256::new();
        let lead = (0..self.leads.len()).find(|&lead| self.leads[lead].samples > 0);
        if let Some(lead) = lead {
            let samples = self.leads[lead].samples;
            hash.update(samples.to_le_bytes());
            for part in 0..16 {
                for value in self.samples(lead, (samples * part / 16) as i64, 256)? {
                    hash.update(((value * 1000.0).round() as i32).to_le_bytes());
                }
            }
        } else {
            hash.update(self.clock.end.0.to_le_bytes());
        }
        Ok(format!("{:x}", hash.finalize()))
    }
}
