//! The header of an EDF or BDF file: fixed fields of ASCII text.

use jiff::civil::{Date, Time};

use crate::error::{Error, InFile, Result};
use crate::formats::{DataFile, field_text};
use crate::record::{MOST_SIGNALS, Patient};

const BLOCK: usize = 256;
const MONTHS: [&str; 12] = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

pub struct Channel {
    pub label: String,
    pub unit: String,
    /// The unit's value of one converter step, and of a stored zero; none where the ranges are unusable.
    pub calibration: Option<(f64, f64)>,
    pub samples: u64,
    /// Bytes from the start of a data record.
    pub offset: u64,
}

impl Channel {
    pub fn is_annotations(&self) -> bool {
        matches!(self.label.as_str(), "EDF Annotations" | "BDF Annotations")
    }
}

pub struct Header {
    pub sample_bytes: u64,
    pub discontinuous: bool,
    pub patient: Patient,
    pub date: Option<Date>,
    pub time: Option<Time>,
    /// None where the header says -1, as it does while a recorder is still writing.
    pub promised_records: Option<u64>,
    /// The whole data records that the file holds.
    pub records: u64,
    pub record_s: f64,
    pub record_bytes: u64,
    pub channels: Vec<Channel>,
}

fn number(bytes: &[u8], what: &str) -> Result<f64, String> {
    let text = field_text(bytes);
    let value = text.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| format!("the header's {what} is \"{text}\", which is not a number"))
}

impl Header {
    pub fn read(file: &DataFile) -> Result<Self> {
        let cut_off = |_| Error::file(&file.path, "the file is cut off inside its EDF header");
        let fixed = file.read(0, BLOCK).map_err(cut_off)?;
        let count = number(&fixed[252..], "number of signals").in_file(&file.path)?;
        if !(1.0..=MOST_SIGNALS as f64).contains(&count) {
            return Err(Error::file(
                &file.path,
                format!("{count} signals are outside the limit of 1 to {MOST_SIGNALS}"),
            ));
        }
        let table = file.read(BLOCK as u64, BLOCK * count as usize).map_err(cut_off)?;
        Self::parse(&fixed, &table, file.size).in_file(&file.path)
    }

    fn parse(fixed: &[u8], table: &[u8], file_size: u64) -> Result<Self, String> {
        let (count, sample_bytes) = (table.len() / BLOCK, if fixed[0] == 0xff { 3 } else { 2 });
        let (mut channels, mut record_bytes) = (Vec::new(), 0);
        for index in 0..count {
            let field = |start: usize, width: usize| &table[start * count + index * width..][..width];
            let [low, high, raw_low, raw_high] =
                [104, 112, 120, 128].map(|start| number(field(start, 8), "range").unwrap_or(f64::NAN));
            let step = (high - low) / (raw_high - raw_low);
            let samples = number(field(216, 8), "number of samples in a data record")?;
            if !(0.0..1e8).contains(&samples) {
                return Err(format!("signal {index} has {samples} samples in a data record"));
            }
            channels.push(Channel {
                label: field_text(field(0, 16)),
                unit: field_text(field(96, 8)),
                calibration: step.is_normal().then_some((step, low - raw_low * step)),
                samples: samples as u64,
                offset: record_bytes,
            });
            record_bytes += samples as u64 * sample_bytes;
        }
        let reserved = field_text(&fixed[192..236]);
        let (is_plus, recording) = (reserved.get(3..4) == Some("+"), field_text(&fixed[88..168]));
        let stated_date = recording.strip_prefix("Startdate ").and_then(|rest| rest.split(' ').next());
        Ok(Self {
            sample_bytes,
            discontinuous: reserved.get(3..5) == Some("+D"),
            patient: patient(&field_text(&fixed[8..88]), is_plus),
            date: match stated_date {
                Some("X") => None,
                stated => stated.and_then(long_date).or_else(|| short_date(&fixed[168..176])),
            },
            time: three_numbers(&fixed[176..184]).and_then(|[h, m, s]| Time::new(h, m, s, 0).ok()),
            promised_records: number(&fixed[236..244], "record count").ok().filter(|n| *n >= 0.0).map(|n| n as u64),
            records: (file_size - (BLOCK + table.len()) as u64).checked_div(record_bytes).unwrap_or(0),
            record_s: number(&fixed[244..252], "duration of a data record")?,
            record_bytes,
            channels,
        })
    }

    /// Where a data record starts in the file.
    pub fn position(&self, record: u64) -> u64 {
        (BLOCK * (self.channels.len() + 1)) as u64 + record * self.record_bytes
    }
}

fn three_numbers(bytes: &[u8]) -> Option<[i8; 3]> {
    let text = field_text(bytes);
    let parts: Option<Vec<i8>> = text.split(['.', ':', '-', '/']).map(|part| part.trim().parse().ok()).collect();
    parts?.try_into().ok()
}

/// `dd.mm.yy`, where the years run from 1985 to 2084.
fn short_date(bytes: &[u8]) -> Option<Date> {
    let [day, month, year] = three_numbers(bytes)?;
    Date::new(i16::from(year) + if year < 85 { 2000 } else { 1900 }, month, day).ok()
}

/// `02-MAR-2026`.
fn long_date(text: &str) -> Option<Date> {
    let [day, month, year] = text.split('-').collect::<Vec<_>>()[..] else { return None };
    let month = MONTHS.iter().position(|name| name.eq_ignore_ascii_case(month))?;
    Date::new(year.parse().ok()?, month as i8 + 1, day.parse().ok()?).ok()
}

/// EDF+ gives code, sex, birth date and name, with X for what is unknown. Plain EDF gives free text.
fn patient(text: &str, is_plus: bool) -> Patient {
    let known = |word: &str| if word == "X" { String::new() } else { word.replace('_', " ") };
    match text.split(' ').collect::<Vec<_>>()[..] {
        [id, sex, born, name, ..] if is_plus || matches!(sex, "M" | "F" | "X") => Patient {
            name: known(name),
            id: known(id),
            born: long_date(born).map(|date| date.to_string()).unwrap_or_default(),
            sex: known(sex),
        },
        _ => Patient { id: known(text), ..Patient::default() },
    }
}
