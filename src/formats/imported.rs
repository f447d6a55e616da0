//! Annotations from CSV and JSON, as Isoline exports them.

use serde::Deserialize;

use super::DataFile;
use super::text::{Lines, cells};
use crate::annotation::{BeatClass, Mark};
use crate::error::{Error, Result};
use crate::record::{Clock, Sample};

/// The separator and the headings of a table of beats: it has a `label`, and a `sample` or nothing else but `time_s`.
fn headings(line: &str) -> Option<(char, Vec<String>)> {
    [',', ';', '\t'].into_iter().find_map(|separator| {
        let names: Vec<String> = cells(line, separator).into_iter().map(str::to_lowercase).collect();
        let has = |name: &str| names.iter().any(|held| held == name);
        (has("label")
            && ((has("sample") && (has("rhythm") || names.len() <= 3)) || (has("time_s") && names.len() == 2)))
            .then_some((separator, names))
    })
}

fn first_line(file: &DataFile) -> Option<String> {
    Lines::new(file).ok()?.next()?.ok().map(|line| line.1)
}

pub fn is_table(file: &DataFile) -> bool {
    first_line(file).is_some_and(|line| headings(&line).is_some())
}

/// An export is written on one line, unlike the summary, which holds no annotations.
pub fn is_json(file: &DataFile) -> bool {
    file.read_up_to(0, 11).is_ok_and(|start| start == b"{\"record\":\"")
}

pub fn read_table(file: &DataFile, clock: &Clock) -> Result<Vec<Mark>> {
    let mut lines = Lines::new(file)?;
    let first = lines.next().transpose()?.and_then(|line| headings(&line.1));
    let (separator, names) = first.ok_or_else(|| Error::file(&file.path, "this is not a table of beats"))?;
    let (mut marks, mut rhythm) = (Vec::new(), String::new());
    for line in lines {
        let (number, line) = line?;
        let row = cells(&line, separator);
        let cell = |name: &str| {
            names
                .iter()
                .position(|held| held == name)
                .and_then(|index| row.get(index).copied())
                .filter(|cell| !cell.is_empty())
        };
        let from_time = || Some(clock.sample(cell("time_s")?.replace(',', ".").parse().ok()?));
        let at = cell("sample").map_or_else(from_time, |sample| sample.parse().ok().map(Sample));
        let beat = at.zip(cell("label").filter(|label| BeatClass::of_symbol(label).is_some()));
        let (at, label) = beat.ok_or_else(|| {
            Error::file(&file.path, format!("line {number} has no time, or no beat label such as N or V"))
        })?;
        if let Some(code) = cell("rhythm").filter(|code| *code != rhythm) {
            code.clone_into(&mut rhythm);
            marks.push(Mark::rhythm(at, code));
        }
        marks.push(Mark::new(at, label));
        marks.extend(cell("note").map(|note| Mark::note(at, note)));
    }
    Ok(marks)
}

#[derive(Deserialize)]
struct Item {
    #[serde(alias = "start")]
    sample: Sample,
    end: Option<Sample>,
    #[serde(default, alias = "rhythm", alias = "text")]
    label: String,
}

#[derive(Deserialize)]
struct Lists {
    beats: Vec<Item>,
    rhythms: Vec<Item>,
    unreadable: Vec<Item>,
    notes: Vec<Item>,
}

#[derive(Deserialize)]
struct Export {
    rate_hz: f64,
    annotations: Lists,
}

pub fn read_json(file: &DataFile, clock: &Clock) -> Result<Vec<Mark>> {
    let parsed = serde_json::from_slice(&file.read_all("JSON", 1024)?);
    let Export { rate_hz, annotations } =
        parsed.map_err(|error| Error::file(&file.path, format!("this is not an export of annotations: {error}")))?;
    let at = |sample: Sample| clock.sample(sample.0 as f64 / rate_hz);
    let mut marks: Vec<Mark> =
        annotations.rhythms.iter().map(|item| Mark::rhythm(at(item.sample), &item.label)).collect();
    for item in &annotations.unreadable {
        marks.extend([Mark::quality(at(item.sample), false), Mark::quality(at(item.end.unwrap_or(item.sample)), true)]);
    }
    marks.extend(annotations.notes.iter().map(|item| Mark::note(at(item.sample), &item.label)));
    marks.extend(annotations.beats.iter().map(|item| Mark::new(at(item.sample), &item.label)));
    Ok(marks)
}
