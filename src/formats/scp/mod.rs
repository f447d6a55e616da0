//! SCP-ECG (EN 1064): numbered sections, with samples stored as Huffman-coded differences.

mod huffman;

use std::ops::Range;

use huffman::Tables;
use jiff::civil::{Date, Time};

use super::resting::{MOST_MB, Resting, lead_name};
use super::{DataFile, field_text};
use crate::error::{InFile, Result};
use crate::record::Record;

const SECTION_HEADER: usize = 16;
/// A lead has at most 65,535 bytes, and a sample takes at least a bit.
const MOST_SAMPLES: usize = 8 << 16;
const MOST_DECIMATION: usize = 16;
const CUT_OFF: &str = "the SCP-ECG file is cut off or damaged";

pub fn recognises(start: &[u8]) -> bool {
    start.get(16..22) == Some(b"SCPECG")
}

fn number(bytes: &[u8], at: usize, size: usize) -> Result<usize, String> {
    let bytes = bytes.get(at..at + size).ok_or(CUT_OFF)?;
    Ok(bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
}

/// The body of a section, found by the pointers of section 0; empty where there is none.
fn section(bytes: &[u8], id: usize) -> Result<&[u8], String> {
    let pointers = bytes.get(6 + SECTION_HEADER..6 + number(bytes, 10, 4)?).ok_or(CUT_OFF)?;
    for pointer in pointers.chunks_exact(10) {
        let (length, start) = (number(pointer, 2, 4)?, number(pointer, 6, 4)?);
        if number(pointer, 0, 2)? == id && length > SECTION_HEADER && start > 0 {
            return bytes.get(start - 1 + SECTION_HEADER..start - 1 + length).ok_or(CUT_OFF.to_owned());
        }
    }
    Ok(&[])
}

/// The leads of section 5 or 6, in microvolts, and the microseconds between samples.
fn leads(body: &[u8], lengths: &[usize], tables: Option<&Tables>) -> Result<(Vec<Vec<f64>>, usize), String> {
    let (microvolts, order) = (number(body, 0, 2)? as f64 / 1000.0, number(body, 4, 1)?);
    if order > 2 {
        return Err(format!("its samples are differences of order {order}, which SCP-ECG does not define"));
    }
    let mut start = 6 + 2 * lengths.len();
    let lead = |(index, &length): (usize, &usize)| {
        let size = number(body, 6 + 2 * index, 2)?;
        let bytes = body.get(start..start + size).ok_or(CUT_OFF)?;
        start += size;
        let plain = bytes.as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair).into());
        let mut values: Vec<i32> =
            tables.map_or_else(|| plain.take(length).collect(), |tables| tables.decode(bytes).take(length).collect());
        for i in (order..values.len()).filter(|_| order > 0) {
            let trend =
                if order == 1 { values[i - 1] } else { values[i - 1].wrapping_mul(2).wrapping_sub(values[i - 2]) };
            values[i] = values[i].wrapping_add(trend);
        }
        Ok(values.into_iter().map(|value| f64::from(value) * microvolts).collect())
    };
    Ok((lengths.iter().enumerate().map(lead).collect::<Result<_, String>>()?, number(body, 2, 2)?))
}

fn describe(mut tags: &[u8], resting: &mut Resting) {
    let date =
        |value: &[u8]| Date::new(number(value, 0, 2).ok()? as i16, *value.get(2)? as i8, *value.get(3)? as i8).ok();
    while let Some((tag, value)) = number(tags, 1, 2).ok().and_then(|size| Some((tags[0], tags.get(3..3 + size)?))) {
        let patient = &mut resting.patient;
        match (tag, value) {
            (0 | 1, _) => format!("{} {}", patient.name, field_text(value)).trim().clone_into(&mut patient.name),
            (2, _) => patient.id = field_text(value),
            (5, _) => patient.born = date(value).map(|date| date.to_string()).unwrap_or_default(),
            (8, [sex @ (1 | 2)]) => ["M", "F"][usize::from(sex - 1)].clone_into(&mut patient.sex),
            (25, _) => resting.date = date(value),
            (26, &[h, m, s]) => resting.time = Time::new(h as i8, m as i8, s as i8, 0).ok(),
            _ => {}
        }
        tags = &tags[3 + value.len()..];
    }
}

/// Adds back the reference beat, where section 4 says that it was subtracted.
fn restore_beats(
    bytes: &[u8],
    rhythm: &mut [Vec<f64>],
    interval: usize,
    tables: Option<&Tables>,
) -> Result<(), String> {
    let (places, beat) = (section(bytes, 4)?, section(bytes, 5)?);
    let length = number(places, 0, 2)? * 1000 / number(beat, 2, 2)?.max(1);
    let (beats, beat_interval) = leads(beat, &vec![length; rhythm.len()], tables)?;
    if beat_interval != interval {
        return Err("a reference beat with a rate of its own is not supported".to_owned());
    }
    let fiducial = number(places, 2, 2)?;
    for at in (0..number(places, 4, 2)?).map(|zone| 6 + 14 * zone).filter(|&at| number(places, at, 2) == Ok(0)) {
        let (first, middle, last) =
            (number(places, at + 2, 4)?, number(places, at + 6, 4)?, number(places, at + 10, 4)?);
        for (lead, beat) in rhythm.iter_mut().zip(&beats).filter(|_| first > 0) {
            let beat = beat.iter().skip((fiducial + first).saturating_sub(middle + 1));
            lead.iter_mut().take(last).skip(first - 1).zip(beat).for_each(|(value, part)| *value += part);
        }
    }
    Ok(())
}

/// The samples around each complex that bimodal compression keeps at the full rate, counted from 0.
fn protected_zones(places: &[u8]) -> Result<Vec<Range<usize>>, String> {
    let count = number(places, 4, 2)?;
    let zone = |at: usize| Ok(number(places, at, 4)?.saturating_sub(1)..number(places, at + 4, 4)?);
    (0..count).map(|index| zone(6 + 14 * count + 8 * index)).collect()
}

/// The samples in `rows`. Outside the zones each value is the mean of `factor` samples; straight lines join those.
fn undecimated(values: &[f64], rows: Range<usize>, zones: &[Range<usize>], factor: usize) -> Vec<f64> {
    let (mut knots, mut row, mut zones) = (Vec::new(), rows.start, zones.iter().peekable());
    for &value in values {
        while zones.next_if(|zone| zone.end <= row).is_some() {}
        let stop = zones.peek().map_or(rows.end, |zone| zone.start.max(row + 1).min(rows.end));
        let next = (row + factor).min(stop);
        knots.extend((next > row).then(|| ((row + next - 1) as f64 / 2.0, value)));
        row = next.max(row);
    }
    let value = |row: f64| {
        let after = knots.partition_point(|knot| knot.0 < row);
        let (from, to) = (knots[after.saturating_sub(1)], knots[after.min(knots.len() - 1)]);
        from.1 + (to.1 - from.1) * (row - from.0) / (to.0 - from.0).max(0.5)
    };
    (rows.start..row).map(|row| value(row as f64)).collect()
}

fn read(bytes: &[u8]) -> Result<Resting, String> {
    let (tables, list, body) = (Tables::of(section(bytes, 2)?)?, section(bytes, 3)?, section(bytes, 6)?);
    if list.is_empty() || body.is_empty() {
        return Err("this SCP-ECG file holds no rhythm strip".to_owned());
    }
    let entry =
        |at: usize| Ok((number(list, at, 4)?.saturating_sub(1), number(list, at + 4, 4)?, number(list, at + 8, 1)?));
    let entries: Vec<(usize, usize, usize)> =
        (0..number(list, 0, 1)?).map(|lead| entry(2 + 9 * lead)).collect::<Result<_, String>>()?;
    let lengths: Vec<usize> =
        entries.iter().map(|(first, last, _)| last.saturating_sub(*first).min(MOST_SAMPLES)).collect();
    let (mut rhythm, mut interval) = leads(body, &lengths, tables.as_ref())?;
    if number(body, 5, 1)? != 0 {
        let (fine, zones) = (number(section(bytes, 5)?, 2, 2)?, protected_zones(section(bytes, 4)?)?);
        let factor = interval.checked_div(fine).filter(|f| f * fine == interval && (1..=MOST_DECIMATION).contains(f));
        let factor = factor.ok_or("the two rates of its bimodal compression do not fit together")?;
        for (lead, (&(first, ..), length)) in rhythm.iter_mut().zip(entries.iter().zip(&lengths)) {
            *lead = undecimated(lead, first..first + length, &zones, factor);
        }
        interval = fine;
    }
    if number(list, 1, 1)? & 1 == 1 {
        restore_beats(bytes, &mut rhythm, interval, tables.as_ref())?;
    }
    let mut resting = Resting::default();
    describe(section(bytes, 1)?, &mut resting);
    // Leads that were recorded one after another start later, but never by more than the others last.
    let latest: usize = rhythm.iter().map(Vec::len).sum::<usize>().min(1 << 16);
    for (((first, _, code), length), values) in entries.into_iter().zip(lengths).zip(rhythm) {
        let name = lead_name(code).map_or(format!("ECG {code}"), str::to_owned);
        resting.warnings.extend((values.len() < length).then(|| format!("lead {name} is shorter than the file says")));
        let before = std::iter::repeat_n(f64::NAN, Some(first).filter(|first| *first <= latest).ok_or(CUT_OFF)?);
        resting.add(&name, 1e6 / interval as f64, Some("uV"), before.chain(values));
    }
    Ok(resting)
}

pub fn open(file: &DataFile) -> Result<Record> {
    read(&file.read_all("SCP-ECG", MOST_MB)?).in_file(&file.path)?.into_record(&file.path, "scp")
}
