//! Writes EDF+C.

use std::io::{self, Write};

use super::marks::{NOTE_PREFIX, READABLE, TEXT_END, UNREADABLE};
use crate::annotation::Mark;
use crate::formats::stretch::{Stretch, full_scale, quantised};
use crate::record::{Clock, Sample};

/// The size that the specification recommends for a data record, at most.
const RECORD_BYTES: usize = 61_440;

fn list(onset: f64, text: &str) -> Vec<u8> {
    let text: String = text.chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect();
    let end = char::from(TEXT_END);
    format!("+{onset:.6}{end}{text}{end}\0").into_bytes()
}

fn text_of(mark: &Mark) -> String {
    match mark.symbol.as_str() {
        "+" => mark.text.clone(),
        "~" => if mark.subtype == 0 { READABLE } else { UNREADABLE }.to_owned(),
        "\"" => format!("{NOTE_PREFIX}{}", mark.text),
        symbol => symbol.to_owned(),
    }
}

fn write_header(
    out: &mut dyn Write,
    clock: &Clock,
    (records, seconds_each): (usize, f64),
    signals: &[[String; 10]],
) -> io::Result<()> {
    let date =
        |layout: &str, unknown: &str| clock.date.map_or(unknown.to_owned(), |date| date.strftime(layout).to_string());
    let fields = [
        ("0".to_owned(), 8),
        ("X X X X".to_owned(), 80),
        (format!("Startdate {} X X Isoline", date("%d-%b-%Y", "X").to_uppercase()), 80),
        (date("%d.%m.%y", "01.01.85"), 8),
        (clock.time.unwrap_or_default().strftime("%H.%M.%S").to_string(), 8),
        ((256 * (signals.len() + 1)).to_string(), 8),
        ("EDF+C".to_owned(), 44),
        (records.to_string(), 8),
        (seconds_each.to_string(), 8),
        (signals.len().to_string(), 4),
    ];
    let columns = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32].into_iter().enumerate();
    let table = columns.flat_map(|(column, width)| signals.iter().map(move |signal| (signal[column].clone(), width)));
    fields.into_iter().chain(table).try_for_each(|(text, width)| {
        let ascii: String = text.chars().map(|c| if c.is_ascii_graphic() { c } else { ' ' }).collect();
        write!(out, "{ascii:width$.width$}")
    })
}

/// A file with annotations and no signal.
pub fn write_marks(out: &mut dyn Write, marks: &[Mark], clock: &Clock) -> io::Result<()> {
    let start = clock.offset().fract();
    let mut records = vec![list(start, "")];
    for mark in marks {
        let entry = list(start + clock.seconds(mark.at), &text_of(mark));
        match records.last_mut() {
            Some(record) if record.len() + entry.len() <= RECORD_BYTES => record.extend(entry),
            _ => records.push([list(start + records.len() as f64, ""), entry].concat()),
        }
    }
    write_records(out, clock, 1.0, Vec::new(), records, |_, _| Ok(()))
}

/// `signals` are the headers of what `write_samples` puts in each data record, before that record's `lists`.
fn write_records(
    out: &mut dyn Write,
    clock: &Clock,
    seconds_each: f64,
    mut signals: Vec<[String; 10]>,
    lists: Vec<Vec<u8>>,
    write_samples: impl Fn(&mut dyn Write, usize) -> io::Result<()>,
) -> io::Result<()> {
    let samples = lists.iter().map(Vec::len).max().unwrap_or(0).div_ceil(2);
    signals.push(
        ["EDF Annotations", "", "", "-1", "1", "-32768", "32767", "", &samples.to_string(), ""].map(str::to_owned),
    );
    write_header(out, clock, (lists.len(), seconds_each), &signals)?;
    lists.into_iter().enumerate().try_for_each(|(record, mut list)| {
        list.resize(2 * samples, 0);
        write_samples(out, record).and_then(|()| out.write_all(&list))
    })
}

/// EDF has no invalid sample and no part of a data record: both are filled with the lead's last valid value.
pub fn write_stretch(out: &mut dyn Write, stretch: &Stretch<'_>) -> io::Result<()> {
    let (clock, start) = (&stretch.clock, stretch.clock.offset().fract());
    let per_record = (clock.rate.round() as usize).max(1);
    let seconds_each = (per_record as f64 / clock.rate * 1e6).round() / 1e6;
    let records = (clock.end.0 as usize).div_ceil(per_record);
    let mut lists: Vec<Vec<u8>> = (0..records).map(|record| list(start + record as f64 * seconds_each, "")).collect();
    let filling = (clock.end < Sample((records * per_record) as i64)).then(|| Mark::quality(clock.end, false));
    for mark in stretch.marks.iter().chain(&filling) {
        lists[mark.at.0 as usize / per_record].extend(list(start + clock.seconds(mark.at), &text_of(mark)));
    }
    let scales: Vec<f64> = stretch.leads.iter().map(|(_, values)| full_scale(values)).collect();
    let header = |((lead, _), scale): (&(&crate::record::Lead, _), &f64)| {
        let unit = if lead.calibrated { lead.unit.as_str() } else { "" };
        [
            &lead.name,
            "",
            unit,
            &(-scale).to_string(),
            &scale.to_string(),
            "-32767",
            "32767",
            "",
            &per_record.to_string(),
            "",
        ]
        .map(str::to_owned)
    };
    let filled = stretch.leads.iter().map(|(_, values)| {
        let padded = values.iter().copied().chain(std::iter::repeat(f32::NAN)).take(records * per_record);
        padded
            .scan(0.0, |last, value| {
                *last = if value.is_nan() { *last } else { value };
                Some(*last)
            })
            .collect()
    });
    let filled: Vec<Vec<f32>> = filled.collect();
    write_records(
        out,
        clock,
        seconds_each,
        stretch.leads.iter().zip(&scales).map(header).collect(),
        lists,
        |out, record| {
            let mut samples = filled.iter().zip(&scales).flat_map(|(values, &scale)| {
                values[record * per_record..][..per_record].iter().map(move |&value| quantised(value, scale))
            });
            samples.try_for_each(|bytes| out.write_all(&bytes))
        },
    )
}
