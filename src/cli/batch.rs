//! `detect` and `analyze`, over any number of records.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::arguments::{Analyze, Batch};
use super::progress::Bar;
use crate::analysis::{self, Control, Settings};
use crate::annotation::{EventKind, Mark};
use crate::detect::{Learned, Values};
use crate::error::{Error, Result};
use crate::formats::{self, OpenOptions, wfdb};
use crate::measure::tally;
use crate::record::{Record, counted, duration_text};
use crate::review::{Edit, Review, Step};
use crate::rhythm::Limits;

/// A short record cannot keep every core busy, so up to this many are worked on at once.
const MOST_AT_ONCE: usize = 8;

pub fn detect(batch: &Batch, options: &OpenOptions) -> Result<()> {
    each_record(batch, options, &["qrs"], |record, settings, control| {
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
    let beats = &analyze.beats;
    each_record(&analyze.batch, &options, &crate::export::ANALYSIS_FILES, |record, settings, control| {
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

pub fn expand(paths: &[PathBuf]) -> Vec<Result<PathBuf>> {
    let in_folder = |folder: &PathBuf| match formats::records_in(folder) {
        Ok(records) if records.is_empty() => vec![Err(Error::file(folder, "this folder holds no recording"))],
        Ok(records) => records.into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    };
    paths.iter().flat_map(|path| if path.is_dir() { in_folder(path) } else { vec![Ok(path.clone())] }).collect()
}

/// Hands the records out in order, so that which of two with one name is refused never depends on timing.
struct Queue {
    paths: std::iter::Enumerate<std::vec::IntoIter<Result<PathBuf>>>,
    sources: HashMap<String, PathBuf>,
}

impl Queue {
    /// None for a record that was named before.
    fn open(&mut self, path: Result<PathBuf>, options: &OpenOptions) -> Result<Option<Record>> {
        let record = analysis::open(&path?, options)?;
        let source = record.path.canonicalize().unwrap_or_else(|_| record.path.clone());
        match self.sources.get(&record.name()) {
            Some(earlier) if *earlier == source => Ok(None),
            Some(earlier) => {
                let cause = format!("its results would replace those of {}; give it another --out", earlier.display());
                Err(Error::file(&record.path, cause))
            }
            None => {
                self.sources.insert(record.name(), source);
                Ok(Some(record))
            }
        }
    }

    fn take(&mut self, options: &OpenOptions) -> Option<(usize, Result<Option<Record>>)> {
        let (place, path) = self.paths.next()?;
        Some((place, self.open(path, options)))
    }
}

/// Runs `work` on each record, and prints a line for each. `files` are the extensions of the files that it writes.
fn each_record(
    batch: &Batch,
    options: &OpenOptions,
    files: &[&str],
    work: impl Fn(&mut Record, Settings, &Control) -> Result<String> + Sync,
) -> Result<()> {
    let parameters = Values(batch.parameters.iter().cloned().collect());
    let settings =
        Settings { detector: batch.detector.clone(), model: batch.model.clone(), parameters, ..Settings::default() };
    if let Err(message) = settings.parameters.check(settings.detector_parameters()?) {
        super::wrong_usage(&message);
    }
    batch.model.iter().try_for_each(|path| Learned::of_file(path).map(drop))?;
    let paths = expand(&batch.records);
    let (bar, total) = (Bar::new(paths.len()), paths.len());
    let one = |record: &mut Record, control: &Control| {
        let name = record.name();
        if batch.skip_existing && files.iter().all(|file| batch.out.join(&name).with_added_extension(file).is_file()) {
            return Ok(format!("{name:<24} already done"));
        }
        record.warnings.iter().for_each(|warning| bar.say(&format!("warning: {name}: {warning}")));
        let lead = batch.lead.as_deref().map(|lead| record.find_lead(lead)).transpose()?;
        let line = work(record, Settings { lead, ..settings.clone() }, control)?;
        Ok(format!("{name:<24} {:>12} {line}", duration_text(record.clock.duration())))
    };
    let queue = Mutex::new(Queue { paths: paths.into_iter().enumerate(), sources: HashMap::new() });
    let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).take(options);
    let finish = |(place, opened): (usize, Result<Option<Record>>)| {
        let name = opened.iter().flatten().map(Record::name).collect::<String>();
        let line: Result<Option<String>> =
            bar.follow(&name, |control| opened?.map(|mut record| one(&mut record, control)).transpose());
        if let (Err(error), 2..) = (&line, total) {
            bar.say(&format!("error: {error}"));
        }
        (place, line)
    };
    let workers = (0..rayon::current_num_threads().min(MOST_AT_ONCE)).into_par_iter().with_max_len(1);
    let mut results: Vec<_> = workers.flat_map_iter(|_| std::iter::from_fn(take).map(finish)).collect();
    results.sort_by_key(|result| result.0);
    drop(bar);
    let mut lines = results.iter().filter_map(|result| result.1.as_ref().ok()).flatten();
    super::print(|out| lines.try_for_each(|line| writeln!(out, "{line}")))?;
    match results.into_iter().filter_map(|result| result.1.err()).collect::<Vec<_>>().as_slice() {
        [] => Ok(()),
        [only] if total == 1 => Err(only.clone()),
        failures => Err(Error::other(format!("{} of {} failed", failures.len(), counted(total, "record")))),
    }
}
