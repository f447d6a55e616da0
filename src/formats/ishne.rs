//! The ISHNE Holter format: a header of 522 bytes, a free block, then interleaved 16-bit samples.

use jiff::civil::{Date, Time};

use super::{DataFile, cut_off_warning, field_text};
use crate::annotation::Mark;
use crate::error::{Error, Result};
use crate::record::{Clock, Lead, Patient, Record, Source};

pub const SIGNAL_MAGIC: &[u8] = b"ISHNE1.0";
pub const ANNOTATION_MAGIC: &[u8] = b"ANN  1.0";
const HEADER_BYTES: usize = 522;
const MOST_LEADS: i16 = 12;
/// The leads with codes 2 to 19; codes 0 and 1 say nothing more than "a lead".
const LEAD_NAMES: [&str; 18] =
    ["X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"];
/// The value that marks a lead fault.
const INVALID: i16 = i16::MIN;

struct Header(Vec<u8>);

impl Header {
    fn read(file: &DataFile) -> Result<Self> {
        let bytes = file.read(0, HEADER_BYTES);
        bytes.map(Self).map_err(|_| Error::file(&file.path, "the file is cut off inside its ISHNE header"))
    }

    fn short(&self, at: usize) -> i16 {
        i16::from_le_bytes([self.0[at], self.0[at + 1]])
    }

    fn long(&self, at: usize) -> u64 {
        u64::from(self.short(at) as u16) | u64::from(self.short(at + 2) as u16) << 16
    }

    fn three(&self, at: usize) -> Option<(i8, i8, i16)> {
        Some((self.short(at).try_into().ok()?, self.short(at + 2).try_into().ok()?, self.short(at + 4)))
    }

    fn date(&self, at: usize) -> Option<Date> {
        self.three(at)
            .and_then(|(day, month, year)| Date::new(year, month, day).ok())
            .filter(|date| date.year() >= 1000)
    }

    fn data_offset(&self) -> u64 {
        Some(self.long(22))
            .filter(|&offset| offset >= HEADER_BYTES as u64)
            .unwrap_or(HEADER_BYTES as u64 + self.long(10))
    }

    fn patient(&self) -> Patient {
        let name = format!("{} {}", field_text(&self.0[28..68]), field_text(&self.0[68..108]));
        Patient {
            name: name.trim().to_owned(),
            id: field_text(&self.0[108..128]),
            born: self.date(132).map(|date| date.to_string()).unwrap_or_default(),
            sex: ["", "M", "F"].get(self.short(128) as usize).copied().unwrap_or_default().to_owned(),
        }
    }
}

struct Signals {
    file: DataFile,
    offset: u64,
    millivolts: Vec<f32>,
}

impl Source for Signals {
    fn read(&self, lead: usize, first: u64, out: &mut [f32]) -> Result<()> {
        const BLOCK: usize = 1 << 15;
        let frame = 2 * self.millivolts.len();
        for (out, first) in out.chunks_mut(BLOCK).zip((first..).step_by(BLOCK)) {
            let bytes = self.file.read(self.offset + first * frame as u64, out.len() * frame)?;
            for (out, frame) in out.iter_mut().zip(bytes.chunks_exact(frame)) {
                let raw = i16::from_le_bytes([frame[2 * lead], frame[2 * lead + 1]]);
                *out = if raw == INVALID { f32::NAN } else { f32::from(raw) * self.millivolts[lead] };
            }
        }
        Ok(())
    }
}

pub fn open(file: DataFile) -> Result<Record> {
    let (path, header) = (file.path.clone(), Header::read(&file)?);
    let (count, rate) = (header.short(156), f64::from(header.short(272) as u16));
    if !(1..=MOST_LEADS).contains(&count) {
        return Err(Error::file(&path, format!("the header gives {count} leads, and ISHNE allows 1 to {MOST_LEADS}")));
    }
    let (count, offset, promised) = (count as u64, header.data_offset(), header.long(14));
    let frames = file.size.saturating_sub(offset) / (2 * count);
    let mut warnings = Vec::new();
    // Writers differ on whether the size counts the samples of one lead or of all.
    if promised != frames && promised != frames * count {
        warnings.push(cut_off_warning(&path, promised, frames, "samples", frames as f64 / rate));
    }
    let (mut leads, mut millivolts) = (Vec::new(), Vec::new());
    for index in 0..count as usize {
        let code = usize::try_from(header.short(158 + 2 * index)).ok().and_then(|code| code.checked_sub(2));
        let name = code.and_then(|code| LEAD_NAMES.get(code)).map_or(format!("ECG{}", index + 1), ToString::to_string);
        let nanovolts = header.short(206 + 2 * index);
        if nanovolts <= 0 {
            warnings.push(format!("lead {name} has no resolution, so its amplitudes are uncalibrated"));
        }
        leads.push(Lead { is_ecg: true, calibrated: nanovolts > 0, ..Lead::new(&name, rate, "mV", frames).0 });
        millivolts.push(if nanovolts > 0 { f32::from(nanovolts) / 1e6 } else { 1e-3 });
    }
    let mut record = Record::new(&path, "ishne", leads, Box::new(Signals { file, offset, millivolts }))?;
    record.clock.date = header.date(138);
    record.clock.time = header.three(150).and_then(|(h, m, s)| Time::new(h, m, s.try_into().ok()?, 0).ok());
    (record.patient, record.warnings) = (header.patient(), warnings);
    Ok(record)
}

/// After the header: a first position, then a label, a spare byte and the samples since the last mark.
pub fn read_marks(file: &DataFile, clock: &Clock) -> Result<Vec<Mark>> {
    let header = Header::read(file)?;
    let rate = Some(f64::from(header.short(272) as u16)).filter(|rate| *rate > 0.0).unwrap_or(clock.rate);
    let bytes = file.read_all("an annotation file", 256)?;
    let entries = bytes.get(HEADER_BYTES + header.long(10) as usize..).unwrap_or_default().as_chunks::<4>().0;
    let Some((first, entries)) = entries.split_first() else {
        return Err(Error::file(&file.path, "the file is cut off before its first annotation"));
    };
    let mut position = u64::from(u32::from_le_bytes(*first));
    let marks = entries.iter().filter_map(|&[label, _, low, high]| {
        position += u64::from(u16::from_le_bytes([low, high]));
        let at = clock.sample(position as f64 / rate);
        Some(match label {
            b'N' | b'V' | b'S' | b'B' => Mark::new(at, &char::from(label).to_string()),
            b'P' => Mark::new(at, "/"),
            b'X' => Mark::new(at, "|"),
            b'C' => Mark::note(at, "Calibration pulse"),
            b'!' => return None,
            _ => Mark::new(at, "Q"),
        })
    });
    Ok(marks.collect())
}
