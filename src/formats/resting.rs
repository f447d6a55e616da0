//! What the formats of resting ECGs have in common: a few seconds, held in memory, often of eight stored leads.

use std::path::Path;

use jiff::civil::{Date, Time};

use crate::error::{Error, Result};
use crate::record::{Lead, Patient, Record};

/// Such a file is read whole, so it may be no larger than this.
pub const MOST_MB: u64 = 64;
/// The first leads of the list that SCP-ECG, DICOM and IEEE 11073 number alike.
const LEADS: [&str; 18] =
    ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7", "V2R", "V3R", "V4R", "V5R", "V6R", "V7R", "X", "Y", "Z"];
/// Each derived limb lead, with its shares of I and II.
const DERIVED: [(&str, f32, f32); 4] =
    [("III", -1.0, 1.0), ("aVR", -0.5, -0.5), ("aVL", 1.0, -0.5), ("aVF", -0.5, 1.0)];

#[derive(Default)]
pub struct Resting {
    leads: Vec<(Lead, Vec<f32>)>,
    pub date: Option<Date>,
    pub time: Option<Time>,
    pub patient: Patient,
    pub warnings: Vec<String>,
}

pub fn lead_name(code: usize) -> Option<&'static str> {
    LEADS.get(code.checked_sub(1)?).copied().or_else(|| Some(DERIVED.get(code.checked_sub(61)?)?.0))
}

/// `YYYYMMDD`, and then `HHMMSS.S` as far as it is given.
pub fn compact_moment(text: &str) -> (Option<Date>, Option<Time>) {
    let text = text.split(['+', '-']).next().unwrap_or_default();
    let two = |at: usize| text.get(at..at + 2)?.parse::<i8>().ok();
    let date = || Date::new(text.get(..4)?.parse().ok()?, two(4)?, two(6)?).ok();
    let fraction = text.get(14..).and_then(|fraction| fraction.parse::<f64>().ok()).unwrap_or(0.0);
    (
        date(),
        two(8).zip(two(10)).and_then(|(h, m)| {
            Time::new(h, m, two(12).unwrap_or(0), (fraction * 1e6).round() as i32 % 1_000_000 * 1000).ok()
        }),
    )
}

impl Resting {
    /// With no unit, the lead is uncalibrated.
    pub fn add(&mut self, name: &str, rate: f64, unit: Option<&str>, values: impl Iterator<Item = f64>) {
        let name =
            DERIVED.iter().map(|derived| derived.0).find(|usual| usual.eq_ignore_ascii_case(name)).unwrap_or(name);
        let (lead, factor) = Lead::new(name, rate, unit.unwrap_or("uV"), 0);
        let values: Vec<f32> = values.map(|value| (value * factor) as f32).collect();
        self.warnings
            .extend(unit.is_none().then(|| format!("lead {name} has no unit, so its amplitudes are uncalibrated")));
        self.leads.push((Lead { samples: values.len() as u64, calibrated: unit.is_some(), ..lead }, values));
    }

    fn derive_limb_leads(&mut self) {
        let place = |name: &str| self.leads.iter().position(|(lead, _)| lead.name == name);
        let is_eight = self.leads.len() >= 8 && DERIVED.iter().all(|derived| place(derived.0).is_none());
        if let Some((one, two)) = place("I").zip(place("II")).filter(|_| is_eight) {
            let derived = DERIVED.map(|(name, a, b)| {
                let values: Vec<f32> =
                    self.leads[one].1.iter().zip(&self.leads[two].1).map(|(one, two)| a * one + b * two).collect();
                (Lead { name: name.to_owned(), samples: values.len() as u64, ..self.leads[one].0.clone() }, values)
            });
            let after = one.max(two) + 1;
            self.leads.splice(after..after, derived);
        }
    }

    pub fn into_record(mut self, path: &Path, format: &'static str) -> Result<Record> {
        if self.leads.is_empty() {
            return Err(Error::file(path, "the file holds no waveform"));
        }
        self.derive_limb_leads();
        let (leads, values): (Vec<Lead>, Vec<Vec<f32>>) = self.leads.into_iter().unzip();
        let mut record = Record::new(path, format, leads, Box::new(values))?;
        (record.clock.date, record.clock.time, record.patient, record.warnings) =
            (self.date, self.time, self.patient, self.warnings);
        Ok(record)
    }
}
