//! Header files. The `wfdb` crate parses each line, once the fields that it refuses have been taken out.

use jiff::civil::{Date, Time};
use wfdb::{Metadata, SignalInfo};

use super::storage::Storage;
use crate::error::{InFile, Result};
use crate::formats::{DataFile, field_text};
use crate::record::{HIGHEST_RATE, Lead, MOST_SIGNALS};

/// Converter units per millivolt that header(5) assumes for an uncalibrated signal.
const DEFAULT_GAIN: f64 = 200.0;
/// Begins the comment that holds the start of a live record until its length is known.
pub const START_COMMENT: &str = "Isoline began this record at";
const MOST_SAMPLES_PER_FRAME: u64 = 1 << 16;

#[derive(Debug, Clone)]
pub struct SignalLine {
    pub file: String,
    /// None for a signal that is not stored.
    pub storage: Option<Storage>,
    pub samples_per_frame: u64,
    pub skew: u64,
    pub byte_offset: u64,
    pub gain: Option<f64>,
    pub baseline: f64,
    pub unit: String,
    pub initial_value: i32,
    pub name: String,
}

impl SignalLine {
    fn parse(line: &str, index: usize) -> Result<Self, String> {
        let mut fields: Vec<&str> = line.split_whitespace().collect();
        let has_gain =
            fields.get(2).is_some_and(|field| field.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)));
        let calibration = if has_gain { std::mem::replace(&mut fields[2], "1") } else { "0" };
        let (numbers, unit) = calibration.split_once('/').unwrap_or((calibration, "mV"));
        let (gain, baseline) =
            numbers.trim_end_matches(')').split_once('(').map_or((numbers, None), |(g, b)| (g, Some(b)));
        let number = |text: &str| {
            let value = text.parse::<f64>().ok().filter(|value| value.is_finite());
            value.ok_or_else(|| format!("\"{calibration}\" is not a gain"))
        };
        fields.get(2).into_iter().try_for_each(|field| check_brackets(field))?;
        let info = SignalInfo::from_signal_line(&fields.join(" ")).map_err(|error| error.to_string())?;
        let samples_per_frame = u64::from(info.samples_per_frame());
        if samples_per_frame > MOST_SAMPLES_PER_FRAME {
            return Err(format!(
                "{samples_per_frame} samples a frame are more than the limit of {MOST_SAMPLES_PER_FRAME}"
            ));
        }
        Ok(Self {
            file: info.file_name.clone(),
            storage: Storage::of(info.format).filter(|_| info.file_name != "~"),
            samples_per_frame,
            skew: info.skew().into(),
            byte_offset: info.byte_offset(),
            gain: Some(number(gain)?).filter(|gain| *gain != 0.0),
            baseline: baseline.map_or(Ok(info.adc_zero().into()), number)?,
            unit: unit.to_owned(),
            initial_value: info.initial_value(),
            name: info.description.unwrap_or_else(|| format!("signal {index}")),
        })
    }

    pub fn lead(&self, frame_rate: f64, frames: u64) -> Lead {
        let rate = frame_rate * self.samples_per_frame as f64;
        let lead = Lead::new(&self.name, rate, &self.unit, frames.saturating_mul(self.samples_per_frame)).0;
        Lead { calibrated: self.gain.is_some(), ..lead }
    }

    /// The lead's units for each converter unit.
    pub fn scale(&self) -> f64 {
        crate::record::millivolts_per(&self.unit).unwrap_or(1.0) / self.gain.unwrap_or(DEFAULT_GAIN)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Header {
    /// Frames a second.
    pub rate: f64,
    pub frames: Option<u64>,
    pub time: Option<Time>,
    pub date: Option<Date>,
    pub signals: Vec<SignalLine>,
    /// The name and length of each segment.
    pub segments: Vec<(String, u64)>,
    pub warnings: Vec<String>,
}

impl Header {
    pub fn read(file: &DataFile) -> Result<Self> {
        let header = Self::parse(&file.read_all("a WFDB header", 16)?);
        header.map_err(|cause| format!("not a valid WFDB header: {cause}")).in_file(&file.path)
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = match encoding_rs::Encoding::for_bom(bytes) {
            Some((encoding, _)) => encoding.decode(bytes).0.into_owned(),
            None => field_text(bytes),
        };
        let mut lines =
            text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        let fields: Vec<&str> = lines.next().ok_or("it has no record line")?.split_whitespace().collect();
        let segments = fields[0].rsplit_once('/').and_then(|(_, count)| count.parse::<usize>().ok());
        let clock_at = fields.iter().skip(1).position(|field| field.contains(':')).map_or(4, |i| (i + 1).min(4));
        let (numbers, clock) = fields.split_at(clock_at.min(fields.len()));
        numbers[1..].iter().try_for_each(|field| check_brackets(field))?;
        let record =
            Metadata::from_record_line(&format!("record {}", numbers[1..].join(" "))).map_err(|e| e.to_string())?;
        let rate = record.sampling_frequency();
        if !(rate > 0.0 && rate <= HIGHEST_RATE) {
            return Err(format!("a rate of {rate} Hz is outside the limit of 0 to {HIGHEST_RATE} Hz"));
        }
        if record.num_signals > MOST_SIGNALS {
            return Err(format!("{} signals are more than the limit of {MOST_SIGNALS}", record.num_signals));
        }
        let mut header = Self { rate, frames: record.num_samples.filter(|&frames| frames > 0), ..Self::default() };
        let noted = text
            .lines()
            .find_map(|line| line.strip_prefix("# ")?.strip_prefix(START_COMMENT))
            .filter(|_| clock.is_empty());
        header.read_start(&noted.map_or(clock.to_vec(), |start| start.split_whitespace().collect()));
        let expected = segments.unwrap_or(record.num_signals);
        let body: Vec<&str> = lines.take(expected).collect();
        if body.len() < expected {
            return Err(format!("it promises {expected} signals or segments but lists {}", body.len()));
        }
        for (index, line) in body.into_iter().enumerate() {
            if segments.is_some() {
                let segment = line.split_once(char::is_whitespace);
                let segment = segment.and_then(|(name, frames)| Some((name.to_owned(), frames.trim().parse().ok()?)));
                header.segments.push(segment.ok_or_else(|| format!("segment {index} has no length"))?);
            } else {
                header
                    .signals
                    .push(SignalLine::parse(line, index).map_err(|cause| format!("signal {index}: {cause}"))?);
            }
        }
        Ok(header)
    }

    fn read_start(&mut self, fields: &[&str]) {
        if let Some(text) = fields.first() {
            self.time = parse_time(text);
            if self.time.is_none() {
                self.warnings.push(format!("the start time \"{text}\" is not usable, so it is unknown"));
            }
        }
        if let Some(text) = fields.get(1) {
            self.date = parse_date(text);
            if self.date.is_none() {
                self.warnings.push(format!("the start date \"{text}\" is not usable, so it is unknown"));
            }
        }
    }
}

/// The `wfdb` crate panics where a bracket closes before one opens, in the whole field or after a slash.
fn check_brackets(field: &str) -> Result<(), String> {
    let is_reversed = |part: &str| part.find(')').zip(part.find('(')).is_some_and(|(close, open)| close < open);
    if is_reversed(field) || field.split_once('/').is_some_and(|(_, rest)| is_reversed(rest)) {
        return Err(format!("the brackets of \"{field}\" are the wrong way round"));
    }
    Ok(())
}

/// `HH:MM:SS.s`, from which the hours, and then the minutes, may be left out.
fn parse_time(text: &str) -> Option<Time> {
    let mut parts = text.rsplit(':');
    let seconds: f64 = parts.next()?.parse().ok().filter(|seconds| (0.0..60.0).contains(seconds))?;
    let mut whole = || parts.next().map_or(Some(0), |part| part.parse().ok());
    let (minute, hour) = (whole()?, whole()?);
    Time::new(hour, minute, seconds as i8, (seconds.fract() * 1e6).round().min(999_999.0) as i32 * 1000).ok()
}

/// `DD/MM/YYYY`. A year of two digits does not say its century.
fn parse_date(text: &str) -> Option<Date> {
    let [day, month, year] = text.split('/').collect::<Vec<_>>()[..] else { return None };
    Date::new(year.parse().ok().filter(|year| *year >= 1000)?, month.parse().ok()?, day.parse().ok()?).ok()
}
