//! One open recording: its review, what is on screen, and what is being worked out for it.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use eframe::egui::Context;

use super::background::{Cache, Errands};
use super::command::{Command, Target};
use super::selection::Selection;
use super::viewport::Viewport;
use super::views::Browser;
use crate::analysis::{self, Analysis, Chunk, Control, Settings};
use crate::annotation::{Annotations, Event, EventKind, Group};
use crate::detect::Trace;
use crate::display::{Filters, rhythm_leads};
use crate::error::{Error, Result};
use crate::formats::{self, OpenOptions};
use crate::measure::{Chart, Summary, charts};
use crate::record::{Clock, Pyramid, Record, Sample, Signal, Span};
use crate::report::{self, Report};
use crate::review::{Home, Keeper, Review};

/// A recording and its review, opened away from the window's thread.
pub struct Opened {
    record: Record,
    review: Review,
    keeper: Keeper,
    annotation_files: Vec<PathBuf>,
    diary: BTreeMap<Sample, String>,
    pub warnings: Vec<String>,
}

impl Opened {
    /// None where `path` is the recording that is `open` already.
    pub fn file(
        path: &Path,
        options: &OpenOptions,
        open: Option<&Path>,
        home: &Home,
        ctx: Context,
    ) -> Result<Option<Self>> {
        let record = formats::open(path, options)?;
        let is_open = open.is_some_and(|open| open.canonicalize().ok() == record.path.canonicalize().ok());
        (!is_open).then(|| Self::of(record, home, ctx)).transpose()
    }

    pub fn of(record: Record, home: &Home, ctx: Context) -> Result<Self> {
        let fingerprint = record.fingerprint()?;
        let search = home.search(&record, &fingerprint);
        let unused = search.unusable.iter().chain(&search.foreign);
        let unused =
            unused.map(|error| format!("{error}. It is left as it is, and edits are kept in {}.", home.0.display()));
        let warnings = record.warnings.iter().cloned().chain(unused).collect();
        let review =
            Review::new(&record, search.found.as_ref().map(|(_, contents)| contents.clone()).unwrap_or_default());
        let places = home.new_places(&record, &fingerprint);
        let keeper = Keeper::start(home.clone(), fingerprint, places, search.found, move || ctx.request_repaint());
        Ok(Self {
            annotation_files: formats::annotation_files(&record),
            diary: formats::diary(&record),
            record,
            review,
            keeper,
            warnings,
        })
    }
}

/// A running analysis. Dropping it cancels it.
pub struct Job {
    pub control: Arc<Control>,
    /// Each analysis comes with whether it is complete.
    reports: Errands<(Analysis, bool)>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.control.cancel();
    }
}

/// Annotations from a file, shown beside Isoline's.
#[derive(Debug, Clone, PartialEq)]
pub struct Comparison {
    pub path: PathBuf,
    pub annotations: Annotations,
}

pub enum News {
    Command(Command),
    Compared(Comparison),
}

/// Lists that follow from the review, made when a view first needs them.
#[derive(Default)]
struct Lists {
    groups: OnceCell<Vec<Group>>,
    doubts: OnceCell<Vec<usize>>,
    events: OnceCell<Vec<(EventKind, Vec<Event>)>>,
}

pub struct Measured {
    pub summary: Summary,
    pub charts: Vec<Chart>,
    /// Those that the report will hold.
    pub strips: Vec<(Sample, String)>,
}

/// Leads, a stretch of time, and the filters.
pub type SignalKey = (Vec<usize>, Span, Filters);
/// Each lead with its signal.
pub type Signals = Vec<(usize, Signal)>;

pub struct Caches {
    pub strip: Cache<SignalKey, Signals>,
    pub excerpts: Cache<SignalKey, Signals>,
    pub overlays: Cache<(usize, Vec<Sample>), Vec<Signal>>,
    pub traces: Cache<(String, Chunk), Trace>,
    pub report: Cache<(u64, report::Options), Report>,
    pub spread: Cache<u64, crate::measure::Spread>,
    pyramids: Cache<usize, Pyramid>,
    measured: Cache<u64, Measured>,
}

pub struct Session {
    pub record: Arc<Record>,
    pub review: Review,
    pub keeper: Keeper,
    /// Goes up with every change to the review.
    pub revision: u64,
    pub job: Option<Job>,
    pub errands: Errands<News>,
    pub annotation_files: Vec<PathBuf>,
    /// What the recorder itself noted: diary entries and presses of the patient's button.
    pub diary: BTreeMap<Sample, String>,
    pub comparison: Option<Comparison>,
    pub viewport: Viewport,
    pub selection: Selection,
    pub cursor: Sample,
    /// The detector whose stages are shown.
    pub stages: Option<&'static str>,
    pub target: Target,
    pub calipers: Calipers,
    pub browser: Browser,
    pub caches: Caches,
    lists: Lists,
    closed: Arc<AtomicBool>,
    ctx: Context,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Calipers {
    Off,
    Ready,
    /// Seconds and millivolts at both ends, in one lead.
    Set([(f64, f32); 2], usize),
}

impl Session {
    pub fn new(opened: Opened, ctx: &Context) -> Self {
        let Opened { record, review, keeper, annotation_files, diary, .. } = opened;
        let caches = Caches {
            strip: Cache::new(ctx, 4, 1),
            excerpts: Cache::new(ctx, 160, 6),
            overlays: Cache::new(ctx, 400, 8),
            traces: Cache::new(ctx, 3, 1),
            report: Cache::new(ctx, 1, 1),
            spread: Cache::new(ctx, 1, 1),
            pyramids: Cache::new(ctx, crate::record::MOST_SIGNALS, 1),
            measured: Cache::new(ctx, 1, 1),
        };
        Self {
            viewport: Viewport::new(record.clock.duration(), rhythm_leads(&record, 3)),
            record: Arc::new(record),
            review,
            keeper,
            revision: 0,
            job: None,
            errands: Errands::new(ctx),
            annotation_files,
            diary,
            comparison: None,
            selection: Selection::None,
            cursor: Sample(0),
            stages: None,
            target: Target::AnyEvent,
            calipers: Calipers::Off,
            browser: Browser::default(),
            caches,
            lists: Lists::default(),
            closed: Arc::default(),
            ctx: ctx.clone(),
        }
    }

    pub fn clock(&self) -> &Clock {
        &self.record.clock
    }

    pub fn shown(&self) -> &Annotations {
        self.review.shown()
    }

    /// The samples on screen, and `margin` seconds on each side.
    pub fn visible(&self, margin: f64) -> Span {
        self.clock().span(self.viewport.start - margin, self.viewport.end() + margin)
    }

    pub fn x(&self, at: Sample) -> f32 {
        self.viewport.x(self.clock().seconds(at))
    }

    /// The sample under this place in the strip, kept inside the recording.
    pub fn sample_at(&self, x: f32) -> Sample {
        self.inside(self.clock().sample(self.viewport.time(x)))
    }

    pub fn inside(&self, at: Sample) -> Sample {
        at.min(self.clock().end - 1).max(Sample(0))
    }

    pub fn groups(&self) -> &[Group] {
        self.lists.groups.get_or_init(|| self.shown().groups())
    }

    pub fn doubts(&self) -> &[usize] {
        self.lists.doubts.get_or_init(|| self.shown().doubts())
    }

    pub fn events(&self) -> &[(EventKind, Vec<Event>)] {
        self.lists.events.get_or_init(|| self.shown().events_by_kind())
    }

    /// Changes the review, and saves what is new in it.
    pub fn revise(&mut self, change: impl FnOnce(&mut Review)) {
        let entries = self.review.contents().log.len();
        change(&mut self.review);
        (self.revision, self.lists) = (self.revision + 1, Lists::default());
        if self.review.contents().log.len() > entries {
            self.keeper.save(self.review.contents());
        }
    }

    pub fn unsaved(&self) -> usize {
        self.review.contents().log.len().saturating_sub(self.keeper.state().entries)
    }

    pub fn analyse(&mut self, settings: Settings) {
        self.stop_analysis();
        let job = Job { control: Arc::default(), reports: Errands::new(&self.ctx) };
        job.control.focus_on(Chunk::at(self.viewport.start, self.clock()));
        let (record, control) = (Arc::clone(&self.record), Arc::clone(&job.control));
        job.reports.start_reporting(move |report| {
            Ok((analysis::analyse(&record, &settings, &control, Some(&|so_far| report((so_far, false))))?, true))
        });
        self.job = Some(job);
    }

    /// Goes back to the stored analysis.
    pub fn stop_analysis(&mut self) {
        if self.job.take().is_some() {
            self.revise(|review| review.preview(None));
        }
    }

    /// Takes in what the background has finished. Gives the commands that it asks for, and its failures.
    pub fn poll(&mut self) -> Vec<Result<Command>> {
        let mut results = Vec::new();
        if let Some(job) = &self.job {
            job.control.focus_on(Chunk::at(self.viewport.start, self.clock()));
            self.ctx.request_repaint_after(std::time::Duration::from_millis(250));
            match job.reports.reports().pop() {
                Some(Ok((so_far, false))) => self.revise(|review| review.preview(Some(so_far))),
                Some(Ok((analysis, true))) => {
                    self.job = None;
                    self.revise(|review| review.adopt(analysis));
                }
                Some(Err(error)) => {
                    self.stop_analysis();
                    results.push(Err(Error::other(format!("Not analysed. {error}"))));
                }
                None => {}
            }
        }
        for news in self.errands.reports() {
            match news {
                Ok(News::Compared(comparison)) => self.comparison = Some(comparison),
                Ok(News::Command(command)) => results.push(Ok(command)),
                Err(error) => results.push(Err(error)),
            }
        }
        let all = &self.caches;
        let failures = [
            all.strip.take_failure(),
            all.excerpts.take_failure(),
            all.overlays.take_failure(),
            all.traces.take_failure(),
            all.report.take_failure(),
            all.pyramids.take_failure(),
        ];
        results.extend(failures.into_iter().flatten().map(Err));
        results
    }

    #[cfg(test)]
    pub fn is_busy(&self) -> bool {
        self.keeper.settle();
        let all = &self.caches;
        let caches = [
            all.strip.is_busy(),
            all.excerpts.is_busy(),
            all.overlays.is_busy(),
            all.traces.is_busy(),
            all.report.is_busy(),
            all.spread.is_busy(),
            all.measured.is_busy(),
        ];
        self.job.is_some() || self.errands.is_busy() || caches.contains(&true)
    }

    /// Reads again what could not be read, as after a card is put back.
    pub fn retry_reading(&self) {
        let all = &self.caches;
        [&all.strip, &all.excerpts].into_iter().for_each(Cache::forget_failures);
        all.overlays.forget_failures();
        all.pyramids.forget_failures();
    }

    /// The measures of this revision, or for a moment those of the one before.
    pub fn measured(&self) -> Option<Arc<Measured>> {
        self.caches.measured.get_or_stale(self.revision, || {
            let (record, review) = (Arc::clone(&self.record), self.review.clone());
            move || {
                let summary = Summary::of(review.shown(), &record);
                let strips = report::chosen_strips(&review, &summary, &record.clock);
                Ok(Measured { charts: charts(&summary, &record.clock), strips, summary })
            }
        })
    }

    pub fn pyramid(&self, lead: usize) -> Option<Arc<Pyramid>> {
        self.caches.pyramids.get(lead, || {
            let (record, closed) = (Arc::clone(&self.record), Arc::clone(&self.closed));
            move || Pyramid::build(&record, lead, &closed)
        })
    }

    /// The work of reading what a [`SignalKey`] names.
    pub fn reading(&self, key: &SignalKey) -> impl FnOnce() -> Result<Signals> + Send + use<> {
        let (record, (leads, span, filters)) = (Arc::clone(&self.record), key.clone());
        let (from, to) = (record.clock.seconds(span.start), record.clock.seconds(span.end));
        move || leads.into_iter().map(|lead| Ok((lead, filters.read(&record, lead, from, to)?))).collect()
    }

    /// A short stretch of the lead in use, for a view's small strips.
    pub fn excerpt(&self, span: Span, filters: Filters) -> Option<Arc<Signals>> {
        let key = (vec![self.viewport.lead], span, filters);
        self.caches.excerpts.get(key.clone(), || self.reading(&key))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::Relaxed);
    }
}
