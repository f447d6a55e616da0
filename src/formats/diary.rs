//! What the recorder and the patient noted during the recording.

use std::collections::BTreeMap;

use super::{DataFile, edf};
use crate::annotation::Annotations;
use crate::dsp::{median, runs};
use crate::record::{Record, Sample};

/// A signal that is up more often than this is no button.
const MOST_PRESSES: usize = 500;
/// A button is sampled slowly; a faster signal would take too long to go through.
const MOST_SAMPLES: u64 = 4_000_000;

/// The texts of an EDF+ file, and the presses in a signal named as a marker or a button.
pub fn diary(record: &Record) -> BTreeMap<Sample, String> {
    let file = DataFile::open(&record.path).ok().filter(edf::has_annotations);
    let marks = file.and_then(|_| super::read_marks(&record.path, record).ok()).unwrap_or_default();
    let mut entries = Annotations::from_marks(&marks, record.clock.end).notes;
    for (index, lead) in
        record.leads.iter().enumerate().filter(|(_, lead)| !lead.is_ecg && lead.samples <= MOST_SAMPLES)
    {
        if ["marker", "button", "event"].iter().any(|word| lead.name.to_lowercase().contains(word)) {
            let values = record.samples(index, 0, lead.samples as usize).unwrap_or_default();
            let rest = median(values.iter().copied()).unwrap_or(0.0);
            let top = values.iter().copied().fold(rest, f32::max);
            let is_switch = values.iter().all(|value| (value - rest).min(top - value).abs() <= 0.1 * (top - rest));
            let presses = runs(values.iter().map(|&value| value > rest.midpoint(top)));
            let presses = presses.iter().filter(|_| is_switch && presses.len() <= MOST_PRESSES);
            entries.extend(
                presses.map(|press| (record.clock.sample(press.start as f64 / lead.rate), "Patient button".to_owned())),
            );
        }
    }
    entries
}
