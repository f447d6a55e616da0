//! `score`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::arguments;
use crate::error::{Error, Result};
use crate::formats::{self, OpenOptions, wfdb};
use crate::measure::rounded;
use crate::record::{Clock, Record, Sample};
use crate::score::{Counts, Score};

/// The recording that an annotation file belongs to, or a stand-in where the file states its own rate.
fn record_of(reference: &Path) -> Result<Record> {
    formats::open(reference, &OpenOptions { without_signal: true, ..OpenOptions::default() }).or_else(|error| {
        let rate = wfdb::read_marks(reference)?.1.ok_or(error)?;
        let mut record = Record::new(reference, "wfdb", Vec::new(), Box::new(Vec::new()))?;
        (record.clock, record.annotation_rate) = (Clock::new(rate, 0), rate);
        Ok(record)
    })
}

fn score_one(reference: &Path, test: Option<&Path>, start_s: f64) -> Result<Score> {
    let mut record = record_of(reference)?;
    let truth = formats::read_marks(reference, &record)?;
    let said = test.map(|test| formats::read_marks(test, &record)).transpose()?.unwrap_or_default();
    record.clock.end = truth.iter().chain(&said).map(|mark| mark.at).fold(record.clock.end, Sample::max);
    if record.clock.duration() <= start_s {
        eprintln!(
            "warning: {}: the record ends within the {start_s} s that are left out; use --start 0",
            reference.display()
        );
    }
    Ok(crate::score::score(&truth, &said, record.clock.sample(start_s), &record.clock))
}

fn pairs(wanted: &arguments::Score) -> Result<Vec<(PathBuf, Option<PathBuf>)>> {
    match (wanted.reference.is_dir(), wanted.test.is_dir()) {
        (false, false) => return Ok(vec![(wanted.reference.clone(), Some(wanted.test.clone()))]),
        (true, true) => {}
        (_, _) if !wanted.reference.exists() => return Err(Error::file(&wanted.reference, "no such file or folder")),
        (_, _) if !wanted.test.exists() => return Err(Error::file(&wanted.test, "no such file or folder")),
        (_, _) => super::wrong_usage("give two annotation files, or two folders"),
    }
    let extensions =
        wanted.ext.as_deref().map_or(vec!["iso", "qrs"], |extension| vec![extension.trim_start_matches('.')]);
    let references = formats::files_in(&wanted.reference)?
        .into_iter()
        .filter(|path| formats::has_extension(path, &[&wanted.ref_ext]));
    let pairs = references.map(|reference| {
        let base = wanted.test.join(reference.file_stem().unwrap_or_default());
        let test = extensions.iter().find_map(|extension| formats::beside(&base, extension));
        if test.is_none() {
            eprintln!("warning: {}.{}: no such file, so every beat counts as missed", base.display(), extensions[0]);
        }
        (reference, test)
    });
    let none = || Error::file(&wanted.reference, format!("this folder holds no .{} file", wanted.ref_ext));
    Some(pairs.collect::<Vec<_>>()).filter(|pairs| !pairs.is_empty()).ok_or_else(none)
}

fn percent(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), |value| format!("{value:.2}"))
}

pub fn score(wanted: &arguments::Score) -> Result<()> {
    let mut records: Vec<(String, Score)> = Vec::new();
    let pairs = pairs(wanted)?;
    for (reference, test) in &pairs {
        match score_one(reference, test.as_deref(), wanted.start) {
            Ok(score) => {
                records.push((reference.file_stem().unwrap_or_default().to_string_lossy().into_owned(), score));
            }
            Err(error) if pairs.len() == 1 => return Err(error),
            Err(error) => eprintln!("error: {error}"),
        }
    }
    let names: Vec<&String> =
        records.first().iter().flat_map(|(_, score)| score.iter().map(|(name, _)| name)).collect();
    let gross = |row: usize| records.iter().map(|(_, score)| score[row].1).sum::<Counts>();
    let average = |row: usize, figure: fn(&Counts) -> Option<f64>| {
        let figures: Vec<f64> = records.iter().filter_map(|(_, score)| figure(&score[row].1)).collect();
        (!figures.is_empty()).then(|| rounded(figures.iter().sum::<f64>() / figures.len() as f64, 2))
    };
    if wanted.json {
        let table = |cell: &dyn Fn(usize) -> Value| {
            names.iter().enumerate().map(|(row, name)| ((*name).clone(), cell(row))).collect::<Value>()
        };
        let full = |c: Counts| json!({"se": c.se(), "ppv": c.ppv(), "reference": c.reference, "found": c.found, "reported": c.reported, "correct": c.correct});
        let all = json!({
            "start_s": wanted.start,
            "gross": table(&|row| full(gross(row))),
            "average": table(&|row| json!({"se": average(row, Counts::se), "ppv": average(row, Counts::ppv)})),
            "records": records.iter().map(|(name, score)| (name.clone(), table(&|row| full(score[row].1)))).collect::<Value>(),
        });
        super::print(|out| writeln!(out, "{all:#}"))?;
    } else {
        super::print(|out| {
            writeln!(out, "{:<22}{:>9}{:>8}{:>8}{:>8}{:>8}", "record", "beats", "missed", "false", "Se", "+P")?;
            for (name, score) in &records {
                let c = score[0].1;
                let (missed, extra) = (c.reference - c.found, c.reported - c.correct);
                writeln!(
                    out,
                    "{name:<22}{:>9}{missed:>8}{extra:>8}{:>8}{:>8}",
                    c.reference,
                    percent(c.se()),
                    percent(c.ppv())
                )?;
            }
            writeln!(
                out,
                "\n{:<22}{:>9}{:>12}{:>12}{:>12}{:>12}",
                "", "reference", "gross Se", "gross +P", "average Se", "average +P"
            )?;
            for (row, name) in names.iter().enumerate().filter(|(row, _)| gross(*row) != Counts::default()) {
                let [a, b, c, d] =
                    [gross(row).se(), gross(row).ppv(), average(row, Counts::se), average(row, Counts::ppv)]
                        .map(percent);
                writeln!(out, "{name:<22}{:>9.0}{a:>12}{b:>12}{c:>12}{d:>12}", gross(row).reference)?;
            }
            writeln!(out, "\nThe first {} s of each record are left out. Durations are in seconds.", wanted.start)
        })?;
    }
    let failed = pairs.len() - records.len();
    if failed == 0 { Ok(()) } else { Err(Error::other(format!("{failed} of {} records failed", pairs.len()))) }
}
