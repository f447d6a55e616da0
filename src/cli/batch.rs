//! `detect` and `analyze`, over any number of records.

use std::collections::HashMap;
use std::path::PathBuf;

use super::arguments::{Analyze, Batch};
use super::progress::Bar;
use crate::analysis::{self, Control, Settings};
use crate::annotation::{EventKind, Mark};
use crate::detect::{self, Values};
use crate::error::{Error, Result};
use crate::formats::{self, OpenOptions, wfdb};
use crate::measure::tally;
use crate::record::{Record, counted, duration_text};
use crate::review::{Edit, Review, Step};
use crate::rhythm::Limits;

pub fn detect(batch: &Batch, options: &OpenOptions) -> Result<()> {
    each_record(batch, options, "qrs", |record, settings, control| {
        let path = batch.out.join(record.name()).with_added_extension("qrs");
        formats::guard(record, &path)?;
        let marks: Vec<Mark> =
            analysis::detect(record, &settings, control)?.into_iter().map(|at| Mark::new(at, "N")).collect();
        formats::write_whole(&path, |out| wfdb::write_marks(out, &marks, record.clock.rate))?;
        Ok(format!("{:>15}", counted(marks.len(), "beat")))
    })
}

pub fn analyze(analyze: &Analyze, options: OpenOptions) -> Result<()> {
    let mut limits = Limits::default();
    analyze.limits.iter().try_for_each(|(name, value)| limits.set(name, *value)).map_err(Error::other)?;
    let options = OpenOptions { without_signal: analyze.beats.is_some(), ..options };
    let beats = analyze.beats.as_ref().map(|extension| extension.trim_start_matches('.').to_owned());
    each_record(&analyze.batch, &options, "json", |record, settings, control| {
        beats.iter().try_for_each(|extension| analysis::cover_beats(record, extension))?;
        let settings =
            Settings { delineator: analyze.delineator, rhythm: analyze.rhythm, beats: beats.clone(), ..settings };
        let mut review = Review::of_analysis(record, analysis::analyse(record, &settings, control, None)?);
        if limits != Limits::default() {
            review.apply(Step::new("set limits", [Edit::SetLimits(limits)]));
        }
        crate::export::export_all(record, &review, &analyze.batch.out)?;
        let whole = tally(review.shown(), &[record.clock.whole()], &record.clock);
        let episodes = review.shown().events.iter().filter(|event| matches!(event.kind, EventKind::Episode(_))).count();
        let (beats, episodes, pauses) =
            (counted(whole.beats, "beat"), counted(episodes, "episode"), counted(whole.pauses, "pause"));
        Ok(format!(
            "{beats:>15} {:>7} V {:>7} S {episodes:>15} {pauses:>11}",
            whole.ventricular.beats, whole.supraventricular.beats
        ))
    })
}

fn expand(paths: &[PathBuf]) -> Vec<Result<PathBuf>> {
    let in_folder = |folder: &PathBuf| match formats::records_in(folder) {
        Ok(records) if records.is_empty() => vec![Err(Error::file(folder, "this folder holds no recording"))],
        Ok(records) => records.into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    };
    paths.iter().flat_map(|path| if path.is_dir() { in_folder(path) } else { vec![Ok(path.clone())] }).collect()
}

/// Runs `work` on each record, and prints a line for each. `last` is the extension of the file that it writes last.
fn each_record(
    batch: &Batch,
    options: &OpenOptions,
    last: &str,
    work: impl Fn(&mut Record, Settings, &Control) -> Result<String>,
) -> Result<()> {
    let parameters = Values(batch.parameters.iter().cloned().collect());
    if let Err(message) = parameters.check(detect::find(&batch.detector)?.parameters()) {
        super::wrong_usage(&message);
    }
    let paths = expand(&batch.records);
    let (bar, total) = (Bar::new(paths.len()), paths.len());
    let (mut sources, mut lines, mut failures) = (HashMap::<String, PathBuf>::new(), Vec::new(), Vec::new());
    for path in paths {
        let shown = path.as_ref().map(|path| path.display().to_string()).unwrap_or_default();
        let result = bar.follow(&shown, |control| {
            let mut record = formats::open(&path?, options)?;
            let (name, source) = (record.name(), record.path.canonicalize().unwrap_or_else(|_| record.path.clone()));
            match sources.get(&name) {
                Some(earlier) if *earlier == source => return Ok(None),
                Some(earlier) => {
                    let cause =
                        format!("its results would replace those of {}; give it another --out", earlier.display());
                    return Err(Error::file(&record.path, cause));
                }
                None => drop(sources.insert(name.clone(), source)),
            }
            if batch.skip_existing && batch.out.join(&name).with_added_extension(last).is_file() {
                return Ok(Some(format!("{name:<24} already done")));
            }
            record.warnings.iter().for_each(|warning| bar.say(&format!("warning: {name}: {warning}")));
            let lead = batch.lead.as_deref().map(|lead| record.find_lead(lead)).transpose()?;
            let settings = Settings {
                detector: batch.detector.clone(),
                parameters: parameters.clone(),
                lead,
                ..Settings::default()
            };
            let line = work(&mut record, settings, control)?;
            Ok(Some(format!("{name:<24} {:>12} {line}", duration_text(record.clock.duration()))))
        });
        match result {
            Ok(line) => lines.extend(line),
            Err(error) if total == 1 => return Err(error),
            Err(error) => {
                bar.say(&format!("error: {error}"));
                failures.push(error);
            }
        }
    }
    drop(bar);
    super::print(|out| lines.iter().try_for_each(|line| writeln!(out, "{line}")))?;
    if failures.is_empty() {
        Ok(())
    } else {
        Err(Error::other(format!("{} of {} failed", failures.len(), counted(total, "record"))))
    }
}
