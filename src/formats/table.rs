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
    let marked = || row.clone().position(|waves| waves.offsets != Waves::NONE.offsets);
    let column = row.clone().position(|waves| waves.manual != 0).or_else(marked)?;
    Some((annotations.waves.leads[column], row.clone().nth(column)?))
}

/// A row per beat. Wave marks are sample numbers, and a note stands with the last beat before it.
pub fn write_csv(out: &mut dyn Write, annotations: &Annotations, clock: &Clock) -> io::Result<()> {
    let fixed = ["sample", "time_s", "clock", "label", "rhythm", "template", "doubt", "source", "rr_ms"];
    let head = [&fixed[..], &Point::ALL.map(Point::column), &["wave_lead", "reason", "note"]].concat();
    writeln!(out, "{}", head.join(","))?;
    let count = annotations.beats.len();
    for firsts in (0..count).step_by(BLOCK).collect::<Vec<_>>().chunks(16) {
        let blocks = firsts.par_iter().map(|&first| rows(annotations, first..(first + BLOCK).min(count), clock));
        blocks.collect::<Vec<_>>().into_iter().try_for_each(|block| out.write_all(block.as_bytes()))?;
    }
    Ok(())
}

/// Rows of cells, each followed by a comma. Nearly all are numbers, which go several times as fast without the `csv`
/// crate and without the formatting of floats.
#[derive(Default)]
struct Cells(String);

impl Cells {
    fn text(&mut self, text: &str) {
        if text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\r' | b'\n')) {
            self.0.extend(["\"", &text.replace('"', "\"\""), "\""]);
        } else {
            self.0.push_str(text);
        }
        self.0.push(',');
    }

    fn whole(&mut self, number: Option<i64>) {
        if let Some(number) = number {
            self.0.push_str(itoa::Buffer::new().format(number));
        }
        self.0.push(',');
    }

    fn decimal(&mut self, value: Option<f64>, places: u32) {
        if let Some(value) = value {
            let (unit, mut digits) = (10_u64.pow(places), itoa::Buffer::new());
            let whole = (value.abs() * unit as f64).round_ties_even() as u64;
            self.0.extend([if value < 0.0 { "-" } else { "" }, digits.format(whole / unit), "."]);
            self.0.push_str(&digits.format(unit + whole % unit)[1..]);
        }
        self.0.push(',');
    }

    fn end_row(&mut self) {
        self.0.pop();
        self.0.push('\n');
    }
}

fn rows(annotations: &Annotations, beats: Range<usize>, clock: &Clock) -> String {
    let mut cells = Cells::default();
    for (index, beat) in beats.clone().zip(&annotations.beats[beats]) {
        cells.whole(Some(beat.at.0));
        cells.decimal(Some(clock.seconds(beat.at)), 4);
        cells.text(&clock.iso(beat.at).unwrap_or_default());
        cells.text(beat.class.symbol());
        cells.text(annotations.rhythm_at(beat.at).map_or("", Rhythm::code));
        cells.whole(Some(beat.template.into()));
        cells.decimal(Some(beat.doubt.into()), 4);
        cells.text(beat.origin.word());
        cells.decimal(annotations.rr(index).map(|rr| clock.lasting(rr) * 1000.0), 1);
        let waves = leading_waves(annotations, index);
        for point in Point::ALL {
            cells.whole(waves.and_then(|(_, waves)| waves.at(beat.at, point)).map(|at| at.0));
        }
        cells.whole(waves.map(|(lead, _)| lead as i64));
        let next = annotations.beats.get(index + 1).map_or(clock.end.max(beat.at) + 1, |next| next.at);
        let stretch = Span::new(if index == 0 { beat.at.min(clock.whole().start) } else { beat.at }, next);
        let notes: Vec<&str> =
            annotations.notes.range(stretch.start..stretch.end).map(|(_, text)| text.as_str()).collect();
        cells.text(beat.reason.text());
        cells.text(&inert(&notes.join("; ")));
        cells.end_row();
    }
    cells.0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn cells_are_quoted_as_the_csv_crate_quotes_them(texts in prop::collection::vec("[aé,\"' \r\n#]{0,5}", 2..5)) {
            let (mut ours, mut theirs) = (super::Cells::default(), csv::Writer::from_writer(Vec::new()));
            for text in &texts {
                ours.text(text);
            }
            ours.end_row();
            theirs.write_record(&texts).unwrap();
            prop_assert_eq!(ours.0.into_bytes(), theirs.into_inner().unwrap());
        }
    }
}
