//! Runs the stages over a recording, in overlapping chunks on rayon. The result depends neither on the number of
//! threads nor on the order of the chunks.

mod assemble;
#[cfg(test)]
mod block_tests;
mod bursts;
mod chunks;
mod drowned;
#[cfg(test)]
mod emergencies;
mod familiar;
mod leads;
mod lifeless;
mod loud;
mod lulls;
mod mend;
mod off;
mod overloads;
mod packets;
mod pauses;
mod plan;
mod quiet;
mod racing;
mod riding;
#[cfg(test)]
mod run_tests;
mod salvos;
mod shaking;
mod sparse;
#[cfg(test)]
mod stir_tests;
mod tempo;
#[cfg(test)]
mod tests;
mod ticks;
mod unnamed;
#[cfg(test)]
mod worn_tests;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

pub use chunks::{Chunk, Control};
use plan::Part;
pub use plan::{Plan, Settings, name_of};
pub use unnamed::sift;

use crate::annotation::{Annotations, Track, Waves};
use crate::detect::Trace;
use crate::error::{Error, Result, contained};
use crate::excerpt::{Excerpt, Profile};
use crate::formats::{self, OpenOptions};
use crate::record::{Record, Sample};

/// What the methods found, before any edit.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Analysis {
    pub settings: Settings,
    /// Its rhythms are only those that do not follow from the beats, and it has no events.
    pub found: Annotations,
    /// What a running analysis has not reached yet.
    pub pending: Track<()>,
    /// How many times slower the recording was read, where it was.
    pub slowing: Option<f64>,
}

impl Analysis {
    /// The methods in a few words.
    pub fn describe(&self) -> String {
        let times = self.slowing.map(|times| crate::measure::rounded(times, 2));
        let slowed = times.map(|times| format!(", for a heart {times} times as fast as an adult's"));
        self.settings.describe() + &slowed.unwrap_or_default()
    }
}

/// Gives each ECG lead with no true gain one scale for the whole recording. Fitted to each view, the line of an
/// asystole would look like fibrillation.
pub fn gauge(record: &mut Record) -> Result<()> {
    const USUAL_MV: f32 = 1.5;
    let mut leads = record.ecg_leads();
    leads.retain(|&lead| !record.leads[lead].is_voltage());
    let profile = Profile::of(record, &leads)?;
    for lead in leads {
        record.leads[lead].nominal_mv = Some(profile.usual(lead) / USUAL_MV).filter(|units| *units > 0.0);
    }
    Ok(())
}

/// As [`formats::open`], which knows an ECG lead only by its name and unit.
pub fn open(path: &Path, options: &OpenOptions) -> Result<Record> {
    open_and(path, options, sift)
}

/// The same for a recording that will be drawn.
pub fn open_to_draw(path: &Path, options: &OpenOptions) -> Result<Record> {
    open_and(path, options, |record| sift(record).and_then(|()| gauge(record)))
}

fn open_and(path: &Path, options: &OpenOptions, examine: fn(&mut Record) -> Result<()>) -> Result<Record> {
    let mut record = formats::open(path, options)?;
    // What can be read of a damaged recording is still shown.
    if let Err(error) = contained("The search for ECG leads", || examine(&mut record)) {
        record.warnings.push(format!("its signals could not be checked for an ECG: {error}"));
    }
    Ok(record)
}

/// The annotation file with this extension beside the recording.
pub fn annotation_file(record: &Record, extension: &str) -> Result<PathBuf> {
    let base = record.path.with_extension("");
    let missing = || Error::file(&base.with_added_extension(extension), "no such annotation file");
    formats::beside(&base, extension).ok_or_else(missing)
}

/// A record with no signal to say otherwise lasts at least as long as the beats in its annotation file.
pub fn cover_beats(record: &mut Record, extension: &str) -> Result<()> {
    if record.leads.is_empty() {
        let marks = formats::read_marks(&annotation_file(record, extension)?, record)?;
        let last = marks.iter().rfind(|mark| mark.class().is_some());
        record.clock.end = record.clock.end.max(last.map_or(Sample(0), |last| last.at + 1));
    }
    Record::check_limits(&record.path, 0, record.clock.duration())
}

fn given_beats(record: &Record, extension: &str) -> Result<Annotations> {
    let path = annotation_file(record, extension)?;
    let given = Annotations::from_marks(&formats::read_marks(&path, record)?, record.clock.end);
    if given.beats.is_empty() {
        Err(Error::file(&path, "this annotation file holds no beats within the recording"))
    } else {
        Ok(given)
    }
}

/// Analyses the whole recording. `preview` is given what is known so far, first at once and then now and again.
pub fn analyse(
    record: &Record,
    settings: &Settings,
    control: &Control,
    preview: Option<&(dyn Fn(Analysis) + Sync)>,
) -> Result<Analysis> {
    contained("The analysis", || {
        if record.is_pulse() {
            return assemble::from_pulse(record, settings.pulse.unwrap_or_default());
        }
        let plan = Plan::new(record, settings)?;
        let given = settings.beats.as_deref().map(|extension| given_beats(record, extension)).transpose()?;
        let mut analysis = match &given {
            Some(given) if !plan.has_signal() => assemble::from_intervals(&plan, given)?,
            _ => assemble::assemble(&plan, &parts(&plan, given.as_ref(), control, preview)?, given.as_ref())?,
        };
        if let Some(given) = given.filter(|_| settings.rhythms_from_file) {
            analysis.found.unreadable = analysis.found.unreadable.under(&given.unreadable);
            analysis.found.rhythms = given.rhythms;
            analysis.found.notes = given.notes;
        }
        Ok(analysis)
    })
}

fn parts(
    plan: &Plan,
    given: Option<&Annotations>,
    control: &Control,
    preview: Option<&(dyn Fn(Analysis) + Sync)>,
) -> Result<Vec<Option<Arc<Part>>>> {
    let times: Option<Vec<Sample>> = given.map(|given| given.beats.iter().map(|beat| beat.at).collect());
    let parts = Mutex::new(vec![None; Chunk::count(&plan.layout)]);
    let lock = || parts.lock().unwrap_or_else(PoisonError::into_inner);
    let next_preview = Mutex::new(Instant::now());
    control.each_chunk(&plan.layout, |chunk| {
        let part = plan.analyse(chunk, times.as_deref())?;
        lock()[chunk.0] = Some(Arc::new(part));
        if let (Some(preview), Ok(mut due)) = (preview, next_preview.try_lock()) {
            let started = Instant::now();
            if started >= *due || control.is_focus(chunk) {
                let so_far = lock().clone();
                preview(assemble::assemble(plan, &so_far, given)?);
                // Previews take at most a tenth of one thread.
                *due = Instant::now() + (10 * started.elapsed()).max(Duration::from_millis(500));
            }
        }
        Ok(())
    })?;
    Ok(std::mem::take(&mut *lock()))
}

/// The beats, their evidence of atrial fibrillation, and what the context network would read for them.
#[cfg(feature = "workbench")]
pub fn context_features(record: &Record, settings: &Settings) -> Result<(Vec<Sample>, Vec<Vec<f32>>)> {
    let plan = Plan::new(record, settings)?;
    let parts = parts(&plan, None, &Control::default(), None)?;
    let joined = assemble::join(&plan, &parts, None);
    let found = &joined.analysis.found;
    let case = crate::classify::Case::new(found, &joined.observations, &plan.record.clock)?;
    let mut rows = Vec::from(case.atrial_evidence());
    rows.extend(case.features(found, &plan.record.clock).iter().map(|row| row.values().collect()));
    Ok((found.beats.iter().map(|beat| beat.at).collect(), rows))
}

/// The beats alone.
pub fn detect(record: &Record, settings: &Settings, control: &Control) -> Result<Vec<Sample>> {
    contained("The detector", || {
        let plan = Plan::for_beats(record, settings)?;
        let parts = control.map_chunks(&record.clock, |chunk| plan.detect(chunk, &mut Trace::default()))?;
        Ok(joined(parts.iter().map(Vec::as_slice), &record.clock))
    })
}

/// The marks of successive chunks, with none counted twice at an edge.
pub fn joined<'a>(parts: impl Iterator<Item = &'a [Sample]>, clock: &crate::record::Clock) -> Vec<Sample> {
    let mut marks: Vec<Sample> = Vec::new();
    for part in parts {
        marks.extend(&part[assemble::doubled(marks.last().copied(), part, clock)..]);
    }
    marks
}

/// The wave marks, in each ECG lead, of a beat that the reader adds between `neighbours`.
pub fn delineate_one(
    record: &Record,
    analysis: &Analysis,
    at: Sample,
    neighbours: &[Sample],
) -> Result<Vec<(usize, Waves)>> {
    let (record, delineator) = (&record.slowed(analysis.slowing.unwrap_or(1.0)), analysis.settings.delineator);
    let mut beats = [neighbours, &[at]].concat();
    beats.sort();
    let (index, time) = (beats.partition_point(|&beat| beat < at), record.clock.seconds(at));
    let leads: Vec<_> = record.ecg_leads().into_iter().map(|lead| (lead, 0.0)).collect();
    let excerpt = Excerpt::read(record, &leads, time - 4.0, time + 4.0)?;
    let marks = |channel: &crate::excerpt::Channel| {
        Ok((channel.lead, delineator.delineate(channel, &beats, &record.clock, &mut Trace::default())?[index]))
    };
    excerpt.channels.iter().map(marks).collect()
}
