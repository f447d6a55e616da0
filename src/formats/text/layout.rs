//! Works out from a file's first lines how its rows are written, and what stands above them.

use jiff::civil::DateTime;

use super::lines::{Cell, cells};
use crate::record::millivolts_per;

/// Stands for no separator at all.
const ONE_COLUMN: char = '\n';
/// A table has at least this many rows.
const FEWEST_ROWS: usize = 3;
pub const COUNTS: &str = "counts";

#[derive(Debug, Clone, Default)]
pub struct Column {
    pub name: String,
    pub unit: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub struct Layout {
    pub separator: char,
    pub decimal_comma: bool,
    /// Rows such as `12,5` can be one number or two, and nothing says which.
    pub is_ambiguous: bool,
    /// How many of the lines stand above the rows.
    pub above: usize,
    pub columns: Vec<Column>,
    pub rate: Option<f64>,
    pub start: Option<DateTime>,
    pub patient: String,
}

/// A line's key and value, as in `Unit,µV` or `# Sampling Rate (Hz):= 1000`.
fn entry(line: &str) -> Option<(String, &str)> {
    let (key, value) = line.split_once([',', ';', ':', '=', '\t'])?;
    let trimmed = |text| str::trim_matches(text, |c: char| c.is_whitespace() || "#\"=,;".contains(c));
    Some((trimmed(key).to_lowercase(), trimmed(value)))
}

/// The number that a value starts with, and the words after it.
fn quantity(value: &str) -> Option<(f64, String)> {
    let (digits, words) =
        value.split_at(value.find(|c: char| !c.is_ascii_digit() && c != '.' && c != ',').unwrap_or(value.len()));
    Some((digits.replace(',', ".").parse().ok()?, words.trim().to_lowercase()))
}

/// An Apple Watch writes its keys, and the word for hertz, in the phone's language; `is_watch` accepts any word.
fn stated_rate(lines: &[&str], is_watch: bool) -> Option<f64> {
    let named = |(key, value): (String, &str)| {
        let (rate, words) = quantity(value)?;
        let is_sampling = key.contains("sampl") || ["fs", "rate", "frequency"].contains(&key.as_str());
        let is_plain = matches!(words.as_str(), "" | "hz" | "hertz")
            && (key.contains("rate") || key.contains("freq") || key == "fs");
        let is_watch_rate = is_watch
            && (100.0..2000.0).contains(&rate)
            && !words.is_empty()
            && words.chars().all(|c| !c.is_ascii_digit());
        ((is_sampling && is_plain) || is_watch_rate).then_some(rate)
    };
    lines.iter().filter_map(|line| entry(line)).find_map(named)
}

/// `ecg [uV]`, `II (mV)` and `time_s` give a name and a unit.
fn column(heading: &str) -> Column {
    let bracketed =
        heading.trim_end_matches([']', ')']).rsplit_once(['[', '(']).filter(|_| heading.ends_with([']', ')']));
    let suffixed = heading
        .rsplit_once(['_', ' ', '/'])
        .filter(|(_, unit)| (unit.len() > 1 && millivolts_per(unit).is_some()) || seconds_per(unit).is_some());
    let (name, unit) =
        bracketed.or(suffixed).map_or((heading, None), |(name, unit)| (name, Some(unit.trim().to_owned())));
    Column { name: name.trim().to_owned(), unit }
}

pub fn seconds_per(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" => Some(1.0),
        "ms" | "msec" | "milliseconds" => Some(1e-3),
        "us" | "µs" => Some(1e-6),
        "ns" => Some(1e-9),
        _ => None,
    }
}

/// A cell such as `0.12 mV`, where most lines have one.
pub fn cell_with_unit<'a>(lines: &[&'a str]) -> Option<&'a str> {
    let has_unit = |cell: &&str| {
        let (number, unit) = cell.split_at(cell.trim_end_matches(char::is_alphabetic).len());
        number.trim_end().parse::<f64>().is_ok() && millivolts_per(unit).or(seconds_per(unit)).is_some()
    };
    let in_line =
        |line: &&'a str| line.split([',', ';', '\t', '|']).map(|cell| cell.trim_matches([' ', '"'])).find(has_unit);
    let found: Vec<&str> = lines.iter().filter_map(in_line).collect();
    found.first().copied().filter(|_| found.len() >= FEWEST_ROWS && 2 * found.len() > lines.len())
}

impl Layout {
    pub fn row(&self, line: &str) -> Vec<Cell> {
        cells(line, self.separator).into_iter().map(|cell| Cell::of(cell, self.decimal_comma)).collect()
    }

    /// This way of writing, if the last lines are rows of it.
    fn attempt(lines: &[&str], separator: char, decimal_comma: bool) -> Option<Self> {
        let mut layout = Self { separator, decimal_comma, ..Self::default() };
        let rows: Vec<Vec<Cell>> = lines.iter().map(|line| layout.row(line)).collect();
        // The very last line may be cut off, and a footer may follow the rows.
        let body = &rows[..rows.len().saturating_sub(1)];
        let body = &body[..=body.iter().rposition(|row| row.iter().any(|cell| matches!(cell, Cell::Number(_))))?];
        let late = &body[body.len() / 2..];
        let width = late.last()?.len();
        let is_numeric = |k: usize| {
            10 * late.iter().filter(|row| row.get(k).is_some_and(|cell| *cell != Cell::Text)).count() >= 9 * late.len()
        };
        let has_values = |k: usize| late.iter().any(|row| row.get(k).is_some_and(|cell| cell.value().is_some()));
        let numeric: Vec<usize> = (0..width).filter(|&k| is_numeric(k) && has_values(k)).collect();
        let is_row = |row: &Vec<Cell>| {
            row.len() == width
                && numeric.iter().all(|&k| row[k] != Cell::Text)
                && numeric.iter().any(|&k| row[k].value().is_some())
        };
        layout.above = rows.windows(FEWEST_ROWS).position(|next| next.iter().all(is_row))?;
        // A row with a fault in it is still a row, and must not be taken for a title.
        layout.above = rows[..layout.above].iter().position(is_row).unwrap_or(layout.above);
        if let [.., headings, faulty] = &rows[..layout.above] {
            let is_heading = headings.len() == width && headings.iter().all(|cell| cell.value().is_none());
            layout.above -=
                usize::from(is_heading && faulty.len() == width && faulty.iter().any(|cell| cell.value().is_some()));
        }
        layout.columns = vec![Column::default(); width];
        let fitting = body.iter().skip(layout.above).filter(|row| is_row(row)).count();
        (2 * (0..width).filter(|&k| is_numeric(k)).count() >= width
            && 10 * fitting >= 7 * body.len().saturating_sub(layout.above))
        .then_some(layout)
    }

    /// None where the lines are no table of numbers. `decimal_comma` is the user's word, if they gave it.
    pub fn of(lines: &[&str], decimal_comma: Option<bool>) -> Option<Self> {
        let tries = ['\t', ';', '|', ',', ' ', ONE_COLUMN]
            .into_iter()
            .flat_map(|separator| [(separator, false), (separator, true)]);
        let tries = tries.filter(|(_, comma)| decimal_comma.is_none_or(|said| said == *comma));
        let found: Vec<Self> = tries.filter_map(|(separator, comma)| Self::attempt(lines, separator, comma)).collect();
        let numbers = |layout: &Self| {
            lines[layout.above..].iter().flat_map(|line| layout.row(line)).filter(|cell| cell.value().is_some()).count()
        };
        let whole = |layout: &Self| lines[layout.above..].iter().all(|line| !layout.row(line).contains(&Cell::Text));
        // `0,5;1,5` is read whole only with the semicolon; of equals, the first way tried wins.
        let best = found
            .iter()
            .rev()
            .max_by_key(|layout| (whole(layout), std::cmp::Reverse(layout.above), numbers(layout)))?;
        let single =
            found.iter().find(|layout| layout.separator == ONE_COLUMN && layout.decimal_comma && whole(layout));
        let mut layout = best.clone();
        if let Some(single) = single.filter(|_| best.separator == ',' && best.columns.len() == 2) {
            let (above, rows) = lines.split_at(single.above);
            let is_watch =
                above.iter().filter_map(|line| entry(line)).any(|(_, value)| millivolts_per(value).is_some())
                    && above.len() > 1;
            let headings = above.last().map(|line| cells(line, ',').len());
            let is_fraction = |line: &&str| {
                line.split_once(',')
                    .is_none_or(|(whole, part)| whole.trim() == "-0" || (part.len() > 1 && part.starts_with('0')))
            };
            if decimal_comma == Some(true)
                || is_watch
                || rows[..rows.len() - 1].iter().any(is_fraction)
                || (headings == Some(1) && above.len() == 1)
            {
                layout = single.clone();
            } else {
                layout.is_ambiguous = headings != Some(2);
            }
        }
        layout.read_above(&lines[..layout.above]);
        Some(layout)
    }

    fn read_above(&mut self, lines: &[&str]) {
        let entries = || lines.iter().filter_map(|line| entry(line));
        let unit = entries().find(|(_, value)| millivolts_per(value).is_some()).map(|(_, unit)| unit.to_owned());
        let (width, separator) = (self.columns.len(), self.separator);
        let is_watch = unit.is_some() && width == 1;
        self.rate = stated_rate(lines, is_watch);
        self.start = entries().find_map(|(_, value)| value.get(..19)?.parse().ok());
        self.patient = entries().find(|(key, _)| key == "name").map(|(_, name)| name.to_owned()).unwrap_or_default();
        let headings = |line: &&str| {
            let mut cells: Vec<String> =
                cells(line.trim_start_matches(['#', ' ']), separator).into_iter().map(str::to_owned).collect();
            cells.resize(
                if cells.iter().skip(width).all(String::is_empty) && cells.len() + 1 >= width { width } else { 0 },
                String::new(),
            );
            Some(cells).filter(|cells| {
                cells.len() == width
                    && cells.iter().any(|cell| !cell.is_empty())
                    && (width > 1 || entry(line).is_none())
            })
        };
        let mut rows = lines.iter().rev().map(headings);
        let is_unit = |cell: &String| {
            let bare = cell.trim_matches(['(', ')', '[', ']']);
            (bare.len() > 1 && millivolts_per(bare).is_some()) || seconds_per(bare).is_some() || bare.contains("mm:ss")
        };
        let mut titles_fit = true;
        match (rows.next().flatten(), rows.next().flatten()) {
            (Some(units), Some(names)) if units.iter().any(is_unit) => {
                let units = units.iter().map(|unit| {
                    Some(unit.trim_matches(['(', ')', '[', ']']).to_owned()).filter(|unit| !unit.is_empty())
                });
                self.columns = names.iter().zip(units).map(|(name, unit)| Column { unit, ..column(name) }).collect();
            }
            (Some(names), _) => self.columns = names.iter().map(|name| column(name)).collect(),
            _ => titles_fit = false,
        }
        let labels =
            entries().find(|(key, _)| key == "labels").map(|(_, labels)| labels.split_whitespace().collect::<Vec<_>>());
        let has_lead_one =
            entries().any(|(_, value)| value.ends_with('I') && !value.ends_with("II") || value.starts_with("I "));
        let counts = entries().any(|(key, _)| key == "resolution").then(|| COUNTS.to_owned());
        for (index, column) in self.columns.iter_mut().enumerate() {
            let label = labels.as_ref().filter(|labels| labels.len() == width).map(|labels| labels[index]);
            if let Some(name) = label.or((is_watch && !titles_fit).then_some(if has_lead_one { "I" } else { "ECG" })) {
                name.clone_into(&mut column.name);
            }
            if !titles_fit || width == 1 {
                column.unit = column.unit.take().or(unit.clone()).or(counts.clone());
            }
        }
        lines.iter().find_map(|line| self.read_opensignals(line));
    }

    /// OpenSignals describes its columns of converter counts in a line of JSON.
    fn read_opensignals(&mut self, line: &str) -> Option<()> {
        let json: serde_json::Value = serde_json::from_str(line.trim_start_matches(['"', '#'])).ok()?;
        let mut devices: Vec<_> = json.as_object()?.values().collect();
        devices.sort_by_key(|device| device["position"].as_i64());
        let names = devices.iter().flat_map(|device| {
            let (labels, columns) =
                (device["label"].as_array().into_iter().flatten(), device["column"].as_array().into_iter().flatten());
            columns.map(move |name| {
                match labels.clone().position(|label| label == name).and_then(|i| device["sensor"][i].as_str()) {
                    Some(sensor) => format!("{sensor} {}", name.as_str().unwrap_or_default()),
                    None if name == "nSeq" => "index".to_owned(),
                    None => format!("Status {}", name.as_str().unwrap_or_default()),
                }
            })
        });
        self.columns
            .iter_mut()
            .zip(names)
            .for_each(|(column, name)| *column = Column { name, unit: Some(COUNTS.to_owned()) });
        let first = devices.first()?;
        self.rate = first["sampling rate"].as_f64();
        self.start = DateTime::strptime(
            "%Y-%m-%d %H:%M:%S%.f",
            format!("{} {}", first["date"].as_str()?, first["time"].as_str()?),
        )
        .ok();
        Some(())
    }
}
