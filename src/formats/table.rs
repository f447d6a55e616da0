//! The table of beats, as CSV.

use std::io::{self, Write};

use crate::annotation::{Annotations, Point, Rhythm, Waves};
use crate::record::{Clock, Span};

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
    let mut table = csv::Writer::from_writer(out);
    let fixed = ["sample", "time_s", "clock", "label", "rhythm", "template", "doubt", "source", "rr_ms"];
    table.write_record(fixed.into_iter().chain(Point::ALL.map(Point::column)).chain([
        "wave_lead",
        "reason",
        "note",
    ]))?;
    for (index, beat) in annotations.beats.iter().enumerate() {
        let cells = [
            beat.at.0.to_string(),
            format!("{:.4}", clock.seconds(beat.at)),
            clock.iso(beat.at).unwrap_or_default(),
            beat.class.symbol().to_owned(),
            annotations.rhythm_at(beat.at).map_or("", Rhythm::code).to_owned(),
            beat.template.to_string(),
            format!("{:.4}", beat.doubt),
            beat.origin.word().to_owned(),
            annotations.rr(index).map(|rr| format!("{:.1}", clock.lasting(rr) * 1000.0)).unwrap_or_default(),
        ];
        let waves = leading_waves(annotations, index);
        let marks = Point::ALL.map(|point| waves.and_then(|(_, waves)| waves.at(beat.at, point)).map(|at| at.0));
        let numbers = marks.into_iter().chain([waves.map(|(lead, _)| lead as i64)]);
        for cell in cells.into_iter().chain(numbers.map(|number| number.map(|n| n.to_string()).unwrap_or_default())) {
            table.write_field(cell)?;
        }
        let next = annotations.beats.get(index + 1).map_or(clock.end.max(beat.at) + 1, |next| next.at);
        let stretch = Span::new(if index == 0 { beat.at.min(clock.whole().start) } else { beat.at }, next);
        let notes: Vec<&str> =
            annotations.notes.range(stretch.start..stretch.end).map(|(_, text)| text.as_str()).collect();
        table.write_record([beat.reason.text(), &inert(&notes.join("; "))])?;
    }
    table.flush()
}
