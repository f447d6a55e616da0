//! A stretch of signal with its annotations, written as WFDB, EDF+ or CSV.

use std::io::{self, Write};
use std::path::Path;

use super::table::inert;
use super::{edf, guard, has_extension, wfdb, write_whole};
use crate::annotation::Mark;
use crate::dsp::extremes;
use crate::error::{Error, Result};
use crate::record::{Clock, Lead, Record, Sample, Span};

/// A stretch is held in memory, so it may have no more samples than this in all its leads.
const MOST_SAMPLES: i64 = 100_000_000;

pub struct Stretch<'a> {
    pub clock: Clock,
    /// Every lead at the clock's rate.
    pub leads: Vec<(&'a Lead, Vec<f32>)>,
    pub marks: Vec<Mark>,
}

/// The value of the largest 16-bit sample: the largest magnitude, rounded up to three digits.
pub fn full_scale(values: &[f32]) -> f64 {
    let (low, high) = extremes(values);
    let largest = f64::from(high.max(-low).max(1e-3));
    let digit = 10_f64.powf(largest.log10().floor() - 2.0);
    ((largest / digit).ceil() * digit * 1e5).round() / 1e5
}

/// An invalid sample is the lowest value.
pub fn quantised(value: f32, full_scale: f64) -> [u8; 2] {
    if value.is_nan() { i16::MIN } else { (f64::from(value) / full_scale * 32_767.0).round() as i16 }.to_le_bytes()
}

impl<'a> Stretch<'a> {
    /// `marks` are those of the whole recording.
    pub fn cut(record: &'a Record, marks: &[Mark], span: Span) -> Result<Self> {
        let span = span.within(record.clock.whole());
        if span.is_empty() || span.len().saturating_mul(record.leads.len() as i64) > MOST_SAMPLES {
            return Err(Error::file(
                &record.path,
                format!("a stretch must lie in the recording, and hold at most {MOST_SAMPLES} samples"),
            ));
        }
        let lead = |(index, lead)| Ok((lead, record.held(index, record.clock.rate, span.start.0..span.end.0)?));
        // The rhythm and the quality at the start were set by earlier marks.
        let standing = ["+", "~"]
            .into_iter()
            .filter_map(|symbol| marks.iter().rfind(|mark| mark.at < span.start && mark.symbol == symbol));
        let inside = standing.chain(marks.iter().filter(|mark| span.contains(mark.at)));
        Ok(Self {
            clock: Clock { end: Sample(span.len()), ..record.clock.starting_at(record.clock.seconds(span.start)) },
            leads: record.leads.iter().enumerate().map(lead).collect::<Result<_>>()?,
            marks: inside.map(|mark| Mark { at: Sample((mark.at - span.start).max(0)), ..mark.clone() }).collect(),
        })
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(out);
        let heading =
            |lead: &Lead| inert(&format!("{} [{}]", lead.name, if lead.calibrated { &lead.unit } else { "counts" }));
        table.write_record(
            ["time_s".to_owned()]
                .into_iter()
                .chain(self.leads.iter().map(|(lead, _)| heading(lead)))
                .chain(["label".to_owned()]),
        )?;
        let mut marks = self.marks.iter().peekable();
        for row in 0..self.clock.end.0 {
            let here = std::iter::from_fn(|| marks.next_if(|mark| mark.at.0 <= row));
            let labels: Vec<&str> =
                here.map(|mark| if mark.text.is_empty() { mark.symbol.as_str() } else { &mark.text }).collect();
            let values = self.leads.iter().map(|(_, values)| {
                Some(values[row as usize])
                    .filter(|value| !value.is_nan())
                    .map(|value| value.to_string())
                    .unwrap_or_default()
            });
            table.write_record(
                [format!("{:.6}", self.clock.lasting(row))]
                    .into_iter()
                    .chain(values)
                    .chain([inert(&labels.join(" ").replace(['\n', '\r'], " "))]),
            )?;
        }
        table.flush()
    }

    fn write_wfdb(&self, record: &Record, header: &Path) -> Result<()> {
        let name = header.file_stem().unwrap_or_default().to_string_lossy();
        let [data, marks] = ["dat", "iso"].map(|extension| header.with_extension(extension));
        if !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
            return Err(Error::file(
                header,
                "a WFDB record's name may hold only letters, digits, hyphens and underscores",
            ));
        }
        [&data, &marks].into_iter().try_for_each(|path| guard(record, path))?;
        let (scales, count): (Vec<f64>, _) =
            (self.leads.iter().map(|(_, values)| full_scale(values)).collect(), self.clock.end.0 as usize);
        let frame =
            |i: usize| self.leads.iter().zip(&scales).map(move |((_, values), scale)| quantised(values[i], *scale));
        write_whole(&data, |out| (0..count).flat_map(frame).try_for_each(|bytes| out.write_all(&bytes)))?;
        write_whole(&marks, |out| wfdb::write_marks(out, &self.marks, self.clock.rate))?;
        write_whole(header, |out| {
            let time = self.clock.time.map(|time| format!(" {time:.3}")).unwrap_or_default();
            let day = self
                .clock
                .time
                .and(self.clock.date)
                .map(|date| date.strftime(" %d/%m/%Y").to_string())
                .unwrap_or_default();
            writeln!(out, "{name} {} {} {count}{time}{day}", self.leads.len(), self.clock.rate)?;
            self.leads.iter().zip(&scales).try_for_each(|((lead, values), &scale)| {
                let mut stored = values.iter().map(|&value| i16::from_le_bytes(quantised(value, scale))).peekable();
                let (first, checksum) = (stored.peek().copied().unwrap_or(0), stored.fold(0, i16::wrapping_add));
                let unit = if lead.calibrated && !lead.unit.is_empty() {
                    lead.unit.replace(char::is_whitespace, "_")
                } else {
                    "NU".to_owned()
                };
                writeln!(
                    out,
                    "{name}.dat 16 {}/{unit} 16 0 {first} {checksum} 0 {}",
                    32_767.0 / scale,
                    lead.name.replace(char::is_control, " ")
                )
            })
        })
    }

    /// The extension chooses the format: `hea`, `edf` or `csv`.
    pub fn write(&self, record: &Record, path: &Path) -> Result<()> {
        guard(record, path)?;
        match () {
            () if has_extension(path, &["hea"]) => self.write_wfdb(record, path),
            () if has_extension(path, &["edf"]) => write_whole(path, |out| edf::write_stretch(out, self)),
            () if has_extension(path, &["csv"]) => write_whole(path, |out| self.write_csv(out)),
            () => Err(Error::file(path, "a stretch is written as .hea (WFDB), .edf, .csv, .svg, .png or .pdf")),
        }
    }
}
