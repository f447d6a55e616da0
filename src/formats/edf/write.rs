//! Writes EDF+C.

use std::io::{self, Write};

use super::marks::{NOTE_PREFIX, READABLE, TEXT_END, UNREADABLE};
use crate::annotation::Mark;
use crate::record::Clock;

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

fn write_header(out: &mut dyn Write, clock: &Clock, records: usize, signals: &[[String; 10]]) -> io::Result<()> {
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
        ("1".to_owned(), 8),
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
    let samples = records.iter().map(Vec::len).max().unwrap_or(0).div_ceil(2);
    let signal = ["EDF Annotations", "", "", "-1", "1", "-32768", "32767", "", &samples.to_string(), ""];
    write_header(out, clock, records.len(), &[signal.map(str::to_owned)])?;
    records.into_iter().try_for_each(|mut record| {
        record.resize(2 * samples, 0);
        out.write_all(&record)
    })
}
