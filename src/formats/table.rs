//! The table of beats, as CSV.

use std::io::{self, Write};
use std::ops::Range;

use rayon::prelude::*;

use crate::annotation::{Annotations, Point, Rhythm, Waves};
use crate::record::{Clock, Span};

/// So many rows are made by one thread.
const BLOCK: usize = 2048;

/// Text that a spreadsheet would run as a formula gets an apostrophe before it.
pub fn inert(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula { format!("'{text}") } else { text.to_owned() }
}

/// The marks that stand for a beat in a table: those of the first lead that the reader corrected, or else of the
/// first lead that has any.
pub fn leading_waves(annotations: &Annotations, index: usize) -> Option<(usize, Waves)> {
    let row = annotations.waves.row(&annotations.beats[index]);
    let marked = || row.iter().position(|waves| waves.offsets != Waves::NONE.offsets);
    let column = row.iter().position(|waves| waves.manual != 0).or_else(marked)?;
    Some((annotations.waves.leads[column], row[column]))
}

/// A row per beat. Wave marks are sample numbers, and a note stands with the last beat before it.
pub fn write_csv(out: &mut dyn Write, annotations: &Annotations, clock: &Clock) -> io::Result<()> {
    let mut head = csv::Writer::from_writer(&mut *out);
    let fixed = ["sample", "time_s", "clock", "label", "rhythm", "template", "doubt", "source", "rr_ms"];
    head.write_record(fixed.into_iter().chain(Point::ALL.map(Point::column)).chain(["wave_lead", "reason", "note"]))?;
    head.flush()?;
    drop(head);
    let count = annotations.beats.len();
    for firsts in (0..count).step_by(BLOCK).collect::<Vec<_>>().chunks(16) {
        let blocks = firsts.par_iter().map(|&first| rows(annotations, first..(first + BLOCK).min(count), clock));
        blocks.collect::<Vec<_>>().into_iter().try_for_each(|block| out.write_all(&block?))?;
    }
    Ok(())
}

/// Whole numbers are written several times as fast as floats.
fn decimal(value: f64, places: usize) -> String {
    let unit = 10_u64.pow(places as u32);
    let whole = (value.abs() * unit as f64).round_ties_even() as u64;
    let (mut before, mut after) = (itoa::Buffer::new(), itoa::Buffer::new());
    [if value < 0.0 { "-" } else { "" }, before.format(whole / unit), ".", &after.format(unit + whole % unit)[1..]]
        .concat()
}

fn rows(annotations: &Annotations, beats: Range<usize>, clock: &Clock) -> io::Result<Vec<u8>> {
    let (mut table, mut digits) = (csv::Writer::from_writer(Vec::new()), itoa::Buffer::new());
    let mut row = csv::ByteRecord::new();
    for (index, beat) in beats.clone().zip(&annotations.beats[beats]) {
        row.clear();
        row.push_field(digits.format(beat.at.0).as_bytes());
        for cell in [
            decimal(clock.seconds(beat.at), 4).as_str(),
            &clock.iso(beat.at).unwrap_or_default(),
            beat.class.symbol(),
            annotations.rhythm_at(beat.at).map_or("", Rhythm::code),
            digits.format(beat.template),
            &decimal(beat.doubt.into(), 4),
            beat.origin.word(),
            &annotations.rr(index).map(|rr| decimal(clock.lasting(rr) * 1000.0, 1)).unwrap_or_default(),
        ] {
            row.push_field(cell.as_bytes());
        }
        let waves = leading_waves(annotations, index);
        let marks = Point::ALL.map(|point| waves.and_then(|(_, waves)| waves.at(beat.at, point)).map(|at| at.0));
        for number in marks.into_iter().chain([waves.map(|(lead, _)| lead as i64)]) {
            row.push_field(number.map_or("", |number| digits.format(number)).as_bytes());
        }
        let next = annotations.beats.get(index + 1).map_or(clock.end.max(beat.at) + 1, |next| next.at);
        let stretch = Span::new(if index == 0 { beat.at.min(clock.whole().start) } else { beat.at }, next);
        let notes: Vec<&str> =
            annotations.notes.range(stretch.start..stretch.end).map(|(_, text)| text.as_str()).collect();
        row.extend([beat.reason.text(), &inert(&notes.join("; "))]);
        table.write_byte_record(&row)?;
    }
    table.into_inner().map_err(csv::IntoInnerError::into_error)
}
