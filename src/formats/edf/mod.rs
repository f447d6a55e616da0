//! EDF, EDF+ and BDF: a header, then data records that each hold a stretch of every signal.

mod header;
mod marks;
mod write;

use header::Header;
pub use marks::read_marks;
pub use write::{write_marks, write_stretch};

use super::{DataFile, cut_off_warning};
use crate::error::{Error, Result};
use crate::record::{Lead, Record, Source};

/// Bytes that one read takes in, at most.
const BLOCK: u64 = 1 << 20;

pub fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"0       ") || start.starts_with(b"\xffBIOSEMI")
}

pub fn has_annotations(file: &DataFile) -> bool {
    file.read_up_to(0, 8).is_ok_and(|start| recognises(&start))
        && Header::read(file).is_ok_and(|header| header.channels.iter().any(header::Channel::is_annotations))
}

/// Data records that follow one another with no gap.
struct Piece {
    first_record: u64,
    records: u64,
    /// Seconds from the first sample.
    onset: f64,
}

struct Column {
    channel: usize,
    rate: f64,
    step: f64,
    zero: f64,
}

struct Signals {
    file: DataFile,
    header: Header,
    pieces: Vec<Piece>,
    columns: Vec<Column>,
}

impl Signals {
    /// Reads from sample `first`, counted as if the file had no gaps.
    fn read_stored(&self, column: &Column, mut first: u64, mut out: &mut [f32]) -> Result<()> {
        let (header, channel) = (&self.header, &self.header.channels[column.channel]);
        let position = |sample: u64| {
            header.position(sample / channel.samples) + channel.offset + sample % channel.samples * header.sample_bytes
        };
        let most = (BLOCK / header.record_bytes).max(1) * channel.samples;
        while !out.is_empty() {
            let (start, end) = (position(first), first + most.min(out.len() as u64));
            let bytes = self.file.read(start, (position(end - 1) + header.sample_bytes - start) as usize)?;
            while first < end {
                let count = (channel.samples - first % channel.samples).min(end - first);
                let (run, rest) = out.split_at_mut(count as usize);
                let stored = bytes[(position(first) - start) as usize..].chunks_exact(header.sample_bytes as usize);
                for (out, bytes) in run.iter_mut().zip(stored) {
                    let raw = match *bytes {
                        [low, middle, high] => i32::from_le_bytes([0, low, middle, high]) >> 8,
                        _ => i16::from_le_bytes([bytes[0], bytes[1]]).into(),
                    };
                    *out = (f64::from(raw) * column.step + column.zero) as f32;
                }
                (first, out) = (first + count, rest);
            }
        }
        Ok(())
    }
}

impl Source for Signals {
    fn read(&self, lead: usize, first: u64, out: &mut [f32]) -> Result<()> {
        let column = &self.columns[lead];
        let per_record = self.header.channels[column.channel].samples;
        let start_of = |piece: &Piece| (piece.onset * column.rate).round() as u64;
        let end = first + out.len() as u64;
        let skipped = self.pieces.partition_point(|piece| start_of(piece) + piece.records * per_record <= first);
        for piece in self.pieces[skipped..].iter().take_while(|piece| start_of(piece) < end) {
            let (from, to) = (first.max(start_of(piece)), end.min(start_of(piece) + piece.records * per_record));
            let stored = piece.first_record * per_record + from - start_of(piece);
            self.read_stored(column, stored, &mut out[(from - first) as usize..(to.max(from) - first) as usize])?;
        }
        Ok(())
    }
}

/// In EDF+D each data record says when it starts.
fn pieces(file: &DataFile, header: &Header, start: f64) -> Result<Vec<Piece>> {
    if !header.discontinuous {
        return Ok(vec![Piece { first_record: 0, records: header.records, onset: 0.0 }]);
    }
    let fastest = header.channels.iter().filter(|c| !c.is_annotations()).map(|c| c.samples).max().unwrap_or(1);
    let slack = header.record_s / fastest.max(1) as f64;
    let mut pieces: Vec<Piece> = Vec::new();
    for record in 0..header.records {
        let fault =
            |what: &str| Error::file(&file.path, format!("data record {} of this EDF+D file {what}", record + 1));
        let onset = marks::record_onset(file, header, record)?.ok_or_else(|| fault("has no start time"))? - start;
        let late =
            pieces.last().map_or(f64::INFINITY, |last| onset - last.onset - last.records as f64 * header.record_s);
        match pieces.last_mut() {
            Some(last) if late.abs() < slack => last.records += 1,
            _ if late < 0.0 => return Err(fault("starts before the one before it ends")),
            _ => pieces.push(Piece { first_record: record, records: 1, onset }),
        }
    }
    Ok(pieces)
}

pub fn open(file: DataFile) -> Result<Record> {
    let (path, header) = (file.path.clone(), Header::read(&file)?);
    let signals = || header.channels.iter().enumerate().filter(|(_, c)| !c.is_annotations() && c.samples > 0);
    if signals().count() == 0 {
        return Err(Error::file(&path, "this EDF file holds annotations only, and no signal"));
    } else if header.record_s <= 0.0 {
        return Err(Error::file(&path, "the header gives its data records no duration, so the rate is unknown"));
    } else if header.records == 0 {
        return Err(Error::file(&path, "the file is cut off before the end of its first data record"));
    }
    let start = marks::record_onset(&file, &header, 0)?.unwrap_or(0.0);
    let pieces = pieces(&file, &header, start)?;
    let seconds = pieces.last().map_or(0.0, |last| last.onset + last.records as f64 * header.record_s);
    let mut warnings = Vec::new();
    match header.promised_records {
        Some(promised) if promised == header.records => {}
        Some(promised) => warnings.push(cut_off_warning(&path, promised, header.records, "data records", seconds)),
        None => warnings.push(format!("the header has no record count; showing the {} in the file", header.records)),
    }
    let (mut leads, mut columns) = (Vec::new(), Vec::new());
    for (index, channel) in signals() {
        let rate = (channel.samples as f64 / header.record_s * 1e9).round() / 1e9;
        let (lead, factor) = Lead::new(&channel.label, rate, &channel.unit, (seconds * rate).round() as u64);
        if channel.calibration.is_none() {
            warnings.push(format!("signal {} has no usable range, so its values are uncalibrated", lead.name));
        }
        let (step, zero) = channel.calibration.map_or((1.0, 0.0), |(step, zero)| (step * factor, zero * factor));
        leads.push(Lead { calibrated: channel.calibration.is_some(), ..lead });
        columns.push(Column { channel: index, rate, step, zero });
    }
    let (date, time, patient) = (header.date, header.time, header.patient.clone());
    let format = if header.sample_bytes == 3 { "bdf" } else { "edf" };
    let mut record = Record::new(&path, format, leads, Box::new(Signals { file, header, pieces, columns }))?;
    (record.clock.date, record.clock.time) = (date, time);
    record.clock = record.clock.starting_at(start);
    (record.patient, record.warnings) = (patient, warnings);
    Ok(record)
}
