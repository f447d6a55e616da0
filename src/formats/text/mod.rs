//! Columns of numbers in a text file. They are decoded once, to a temporary file. Nothing that the file does not
//! state is guessed.

mod layout;
mod lines;
mod timeline;

use std::io::{BufWriter, Write};

use layout::{COUNTS, Layout, seconds_per};
use lines::Cell;
pub use lines::{Lines, cells, encoding_of};
use serde::{Deserialize, Serialize};
use timeline::Timeline;

use super::DataFile;
use crate::error::{Error, InFile, Result, Unstated};
use crate::record::{Lead, Record, Source, recognise_ecg};

const MOST_GB: u64 = 8;
/// The layout is worked out from this many lines.
const FIRST_LINES: usize = 1200;
const TIME_WORDS: [&str; 9] = ["time", "zeit", "temps", "tiempo", "время", "sample", "index", "elapsed", "date"];

/// What the user says of a file that does not say it itself.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default)]
pub struct TextOptions {
    /// Samples a second, for a text file that states no rate
    #[arg(long, global = true, value_name = "HZ", help_heading = "Text files")]
    pub rate: Option<f64>,
    /// The unit of a text file that states none
    #[arg(long, global = true, value_parser = Self::UNITS, ignore_case = true, help_heading = "Text files")]
    pub unit: Option<String>,
    /// Whether a comma is a decimal mark, where a text file leaves that open
    #[arg(long, global = true, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true, help_heading = "Text files")]
    pub decimal_comma: Option<bool>,
}

impl TextOptions {
    pub const UNITS: [&'static str; 4] = ["mV", "uV", "V", COUNTS];
}

fn first_lines(file: &DataFile) -> Result<Vec<String>> {
    let mut bytes = 0;
    let lines = Lines::new(file)?.take(FIRST_LINES).map(|line| line.map(|line| line.1));
    lines
        .take_while(|line| {
            bytes += line.as_ref().map_or(0, String::len);
            bytes < 1 << 20
        })
        .collect()
}

pub fn recognises(file: &DataFile) -> bool {
    first_lines(file).is_ok_and(|lines| {
        let is_text = lines.iter().take(50).all(|line| !line.contains(|c: char| c.is_control() && c != '\t'));
        let lines: Vec<&str> = lines.iter().map(String::as_str).collect();
        is_text && (Layout::of(&lines, None).is_some() || layout::cell_with_unit(&lines).is_some())
    })
}

/// Rows of 32-bit floats.
struct Spool {
    file: DataFile,
    width: usize,
    /// The first row, the first sample and the length of each unbroken stretch.
    pieces: Vec<(u64, u64, u64)>,
}

impl Source for Spool {
    fn read(&self, lead: usize, first: u64, out: &mut [f32]) -> Result<()> {
        let end = first + out.len() as u64;
        let skipped = self.pieces.partition_point(|&(_, start, rows)| start + rows <= first);
        for &(row, start, rows) in self.pieces[skipped..].iter().take_while(|piece| piece.1 < end) {
            let (from, to, size) = (first.max(start), end.min(start + rows), 4 * self.width);
            let bytes = self.file.read((row + from - start) * size as u64, (to - from) as usize * size)?;
            let values =
                bytes.as_chunks().0.iter().skip(lead).step_by(self.width).map(|&bytes| f32::from_le_bytes(bytes));
            out[(from - first) as usize..].iter_mut().zip(values).for_each(|(out, value)| *out = value);
        }
        Ok(())
    }
}

/// What each column is for.
struct Roles {
    /// Each signal's column, its lead, and the factor to the lead's unit.
    signals: Vec<(usize, Lead, f64)>,
    /// The column of times, and its seconds per unit.
    time: Option<(usize, f64)>,
    lacks_unit: bool,
}

impl Roles {
    fn of(layout: &Layout, rows: &[Vec<Cell>], options: &TextOptions) -> Self {
        let (mut signals, mut times, mut unitless) = (Vec::new(), Vec::new(), Vec::new());
        for (index, column) in layout.columns.iter().enumerate() {
            let cells = || rows.iter().filter_map(|row| row.get(index));
            let values: Vec<f64> = cells().filter_map(|cell| cell.value()).collect();
            let (name, per_unit) = (column.name.to_lowercase(), column.unit.as_deref().and_then(seconds_per));
            let counts_up =
                index == 0 && layout.columns.len() > 1 && values.len() > 9 && values.is_sorted_by(|a, b| a < b);
            if cells().any(|cell| matches!(cell, Cell::Clock(_))) {
                times.push((true, index, 1.0));
            } else if TIME_WORDS.iter().any(|word| name.contains(word))
                && (layout.columns.len() > 1)
                && (values.is_sorted() || name == "index")
                || counts_up
            {
                times.extend(per_unit.or(seconds_per(&name)).map(|per_unit| (false, index, per_unit)));
            } else if 2 * cells().filter(|cell| **cell == Cell::Text).count() < rows.len()
                && !(values.is_empty() && name.is_empty())
                && name != "label"
            {
                let stated = column.unit.as_deref().filter(|unit| *unit != COUNTS || options.unit.is_none());
                let unit = stated.or(options.unit.as_deref());
                let name = if name.is_empty() { format!("signal {}", signals.len()) } else { column.name.clone() };
                let is_counts = unit.is_some_and(|unit| unit.eq_ignore_ascii_case(COUNTS));
                let (lead, factor) = Lead::new(&name, 1000.0, unit.filter(|_| !is_counts).unwrap_or("mV"), 0);
                unitless.push((is_counts, unit.is_none()));
                signals.push((index, lead, factor));
            }
        }
        // A unit matters only for what would be taken as an ECG.
        let mut leads: Vec<Lead> = signals.iter().map(|signal| signal.1.clone()).collect();
        recognise_ecg(&mut leads);
        let lacks_unit = leads.iter().zip(&unitless).any(|(lead, (_, is_unknown))| lead.is_ecg && *is_unknown);
        for ((signal, lead), (is_counts, is_unknown)) in signals.iter_mut().zip(leads).zip(unitless) {
            if is_counts || is_unknown {
                signal.1 = Lead { unit: if is_counts { COUNTS } else { "" }.to_owned(), calibrated: false, ..lead };
            }
        }
        // A sensor's own count of time is steadier than a clock's.
        Self {
            signals,
            time: times.into_iter().min_by_key(|time| time.0).map(|(_, index, per_unit)| (index, per_unit)),
            lacks_unit,
        }
    }
}

/// Writes the rows to a temporary file, and gives it with their number.
fn spool(
    file: &DataFile,
    layout: &Layout,
    roles: &Roles,
    mut timeline: Option<&mut Timeline>,
    warnings: &mut Vec<String>,
) -> Result<(DataFile, u64)> {
    let scratch = std::env::temp_dir();
    let (mut out, mut count) = (BufWriter::new(tempfile::tempfile().in_file(&scratch)?), 0);
    let mut lines = Lines::new(file)?.skip(layout.above).peekable();
    while let Some((number, line)) = lines.next().transpose()? {
        let row = layout.row(&line);
        let fault =
            roles.signals.iter().find(|signal| !matches!(row.get(signal.0), Some(Cell::Number(_) | Cell::Missing)));
        let has_spare = row.iter().skip(layout.columns.len()).any(|cell| *cell != Cell::Missing);
        if line.trim_start().starts_with('#') {
            continue;
        }
        if fault.is_some() || has_spare {
            let what = fault.and_then(|signal| {
                cells(&line, layout.separator).get(signal.0).map(|cell| format!("\"{cell}\" is not a number"))
            });
            let problem = Error::file(
                &file.path,
                format!(
                    "line {number}: {}",
                    what.unwrap_or(format!("it has {} cells, and the others have {}", row.len(), layout.columns.len()))
                ),
            );
            if lines.peek().is_some() {
                return Err(problem);
            }
            warnings.push(format!("{problem}; this last line is left out"));
            break;
        }
        let time = roles.time.and_then(|(index, per_unit)| Some(row.get(index)?.value()? * per_unit));
        if timeline.as_deref_mut().zip(time).is_some_and(|(timeline, time)| !timeline.note(count, time)) {
            return Err(Error::file(&file.path, format!("line {number}: time runs backwards")));
        }
        let mut values = roles
            .signals
            .iter()
            .map(|(index, _, factor)| row[*index].value().map_or(f32::NAN, |value| (value * factor) as f32));
        values.try_for_each(|value| out.write_all(&value.to_le_bytes())).in_file(&scratch)?;
        count += 1;
    }
    Ok((DataFile::adopt(&file.path, out.into_inner().map_err(|error| Error::io(&scratch, error.error()))?)?, count))
}

pub fn open(file: &DataFile, options: &TextOptions) -> Result<Record> {
    let path = &file.path;
    if file.size > MOST_GB << 30 {
        return Err(Error::file(path, format!("it is larger than the limit of {MOST_GB} GB for text")));
    }
    let lines = first_lines(file)?;
    let lines: Vec<&str> = lines.iter().map(String::as_str).collect();
    if let Some(cell) = layout::cell_with_unit(&lines) {
        return Err(Error::file(path, format!("\"{cell}\" holds a unit; put units in the headings, as in II [mV]")));
    }
    let layout = Layout::of(&lines, options.decimal_comma)
        .ok_or_else(|| Error::file(path, "it holds no columns of numbers with that decimal mark"))?;
    let rows: Vec<Vec<Cell>> = lines[layout.above..].iter().map(|line| layout.row(line)).collect();
    let roles = Roles::of(&layout, &rows[..rows.len() - 1], options);
    let times = roles.time.map(|(index, per_unit)| {
        rows.iter().filter_map(|row| Some(row.get(index)?.value()? * per_unit)).collect::<Vec<_>>()
    });
    let mut timeline = times.and_then(|times| Timeline::new(&times));
    let unstated = Unstated {
        rate: timeline.is_none() && layout.rate.or(options.rate).is_none(),
        unit: roles.lacks_unit,
        decimal: layout.is_ambiguous,
    };
    if roles.signals.is_empty() {
        return Err(Error::file(path, "it has no column of samples"));
    } else if unstated != Unstated::default() {
        let preview = lines
            .iter()
            .skip(layout.above.saturating_sub(4))
            .take(10)
            .map(|line| line.chars().take(70).collect::<String>());
        return Err(Error::Unstated { path: path.clone(), unstated, preview: preview.collect::<Vec<_>>().join("\n") });
    }
    Record::check_limits(path, roles.signals.len(), 0.0)?;
    let mut warnings = Vec::new();
    let (spooled, count) = spool(file, &layout, &roles, timeline.as_mut(), &mut warnings)?;
    let rate = layout.rate.or(timeline.as_ref().map(Timeline::rate)).or(options.rate).unwrap_or(0.0);
    if options.rate.is_some_and(|said| (said / rate - 1.0).abs() > 0.001) {
        warnings.push(format!("the file gives its own rate of {rate:.3} Hz, which is used"));
    }
    let starts = timeline.map_or(vec![(0, 0.0)], |timeline| timeline.pieces);
    Record::check_limits(path, 0, starts[starts.len() - 1].1)?;
    let ends = starts.iter().skip(1).map(|piece| piece.0).chain([count]);
    let pieces: Vec<_> = starts
        .iter()
        .zip(ends)
        .map(|(&(row, lost), end)| (row, row.saturating_add((lost * rate).round() as u64), end - row))
        .collect();
    warnings.extend(
        (pieces.len() > 1).then(|| format!("its times leave {}", crate::record::counted(pieces.len() - 1, "gap"))),
    );
    let samples = pieces.last().map_or(0, |piece| piece.1.saturating_add(piece.2));
    let leads: Vec<Lead> = roles.signals.iter().map(|(_, lead, _)| Lead { rate, samples, ..lead.clone() }).collect();
    let mut record =
        Record::new(path, "text", leads, Box::new(Spool { file: spooled, width: roles.signals.len(), pieces }))?;
    let stamp = cells(lines[layout.above], layout.separator)
        .into_iter()
        .filter(|cell| cell.contains(':'))
        .find_map(|cell| cell.parse().ok());
    let start: Option<jiff::civil::DateTime> = layout.start.or(stamp);
    (record.clock.date, record.clock.time) =
        (start.map(jiff::civil::DateTime::date), start.map(jiff::civil::DateTime::time));
    (record.patient.name, record.warnings) = (layout.patient, warnings);
    Ok(record)
}
