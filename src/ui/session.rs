//! One open recording: its review, what is on screen, and what is being worked out for it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use eframe::egui::Context;

use super::background::{Errands, Upkeep};
use super::bench::Bench;
use super::caches::{Caches, Measured, SignalKey, Signals};
use super::command::{Command, Target};
use super::job::{Columns, Finding, Job, Lists};
use super::selection::Selection;
use super::viewport::Viewport;
use super::views::{Browser, View};
use crate::analysis::{Chunk, Control, Settings};
use crate::annotation::{Annotations, Ectopic, Event, EventKind, Group};
use crate::display::{Filters, rhythm_leads, thinned};
use crate::error::{Error, Result};
use crate::formats::{self, OpenOptions};
use crate::measure::{Summary, charts};
use crate::record::{Clock, Lead, Pyramid, Record, Sample, Span};
use crate::report;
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
        control: &Control,
    ) -> Result<Option<Self>> {
        let record = if crate::pulse::is_meant(path, &options.text) {
            crate::pulse::open(path, options.text.rate, &|share| control.advance(share))?
        } else {
            crate::analysis::open_to_draw(path, options)?
        };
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

/// Annotations from a file, shown beside Isoline's.
#[derive(Debug, Clone, PartialEq)]
pub struct Comparison {
    pub path: PathBuf,
    pub annotations: Annotations,
    pub ectopic: Ectopic,
}

pub enum News {
    Command(Command),
    Compared(Box<Comparison>),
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
    pub bench: Bench,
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
        let pulse = record.is_pulse().then(|| review.analysis().settings.pulse.unwrap_or_default());
        let leads = pulse.map_or_else(|| rhythm_leads(&record, 3), |method| method.leads(&record).into());
        let lead = if pulse.is_some() { leads[1] } else { leads.first().copied().unwrap_or(0) };
        Self {
            viewport: Viewport::new(record.clock.duration(), leads, lead),
            bench: Bench::new(&annotation_files),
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
            browser: Browser { view: if pulse.is_some() { View::Pulse } else { View::Strip }, ..Browser::default() },
            caches: Caches::new(ctx),
            lists: Lists::default(),
            closed: Arc::default(),
            ctx: ctx.clone(),
        }
    }

    pub fn clock(&self) -> &Clock {
        &self.record.clock
    }

    /// How many units of the lead in use are drawn as a millivolt.
    pub fn drawn_mv(&self) -> f32 {
        self.record.leads.get(self.viewport.lead).and_then(Lead::drawn_mv).unwrap_or(1.0)
    }

    pub fn is_pulse(&self) -> bool {
        self.record.is_pulse()
    }

    /// The views that mean something for this recording.
    pub fn views(&self) -> Vec<View> {
        View::ALL.into_iter().filter(|&view| view == View::Strip || (view == View::Pulse) == self.is_pulse()).collect()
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

    /// Where these sorted marks lie on screen; no two within `apart` points.
    pub fn places(&self, marks: &[Sample], apart: f32) -> Vec<f32> {
        let step = self.clock().count(f64::from(apart) / self.viewport.points_per_second()).max(1);
        thinned(marks, self.visible(0.0), step).into_iter().map(|at| self.x(at)).collect()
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

    pub fn ectopic(&self) -> &Ectopic {
        self.lists.ectopic.get_or_init(|| self.shown().ectopic())
    }

    pub fn doubts(&self) -> &[usize] {
        self.lists.doubts.get_or_init(|| self.shown().doubts())
    }

    pub fn events(&self) -> &[(EventKind, Vec<Event>)] {
        self.lists.events.get_or_init(|| self.shown().events_by_kind())
    }

    /// The columns that `find` gives for an overview of this width, which is asked once for each revision.
    pub fn columns(&self, width: usize, find: impl FnOnce() -> Columns) -> Columns {
        let mut held = self.lists.columns.borrow_mut();
        held.take_if(|held| held.0 != width);
        held.get_or_insert_with(|| (width, find())).1.clone()
    }

    /// Changes the review, and saves what is new in it.
    pub fn revise(&mut self, change: impl FnOnce(&mut Review)) {
        let entries = self.review.contents().log.len();
        change(&mut self.review);
        (self.revision, self.lists) = (self.revision + 1, Lists::default());
        if self.review.contents().log.len() > entries {
            self.keeper.save(self.review.contents());
            self.job.iter().for_each(|job| job.follow(&self.review));
        }
    }

    pub fn unsaved(&self) -> usize {
        self.review.contents().log.len().saturating_sub(self.keeper.state().entries)
    }

    pub fn analyse(&mut self, settings: Settings) {
        self.stop_analysis();
        if let Some(leads) = settings.pulse.map(|method| method.leads(&self.record)) {
            (self.viewport.leads, self.viewport.lead) = (leads.into(), leads[1]);
        }
        self.job = Some(Job::start(
            &self.record,
            &self.review,
            settings,
            Chunk::at(self.viewport.start, self.clock()),
            &self.ctx,
        ));
    }

    /// Goes back to the stored analysis.
    pub fn stop_analysis(&mut self) {
        if self.job.take().is_some() {
            self.revise(|review| review.preview(None));
        }
    }

    fn take_in(&mut self, Finding { review, lists, entries, analysis, is_complete }: Finding) {
        self.job.take_if(|_| is_complete);
        if entries == self.review.contents().log.len() {
            // Even freeing a week of beats takes longer than a frame.
            let mut old = (review, std::mem::take(&mut self.lists));
            self.revise(|review| std::mem::swap(review, &mut old.0));
            self.lists = lists;
            std::thread::spawn(|| {
                super::give_way();
                drop(old);
            });
        } else {
            self.revise(|review| if is_complete { review.adopt(analysis) } else { review.preview(Some(analysis)) });
        }
    }

    /// Takes in what the background has finished. Gives the commands that it asks for, and its failures.
    pub fn poll(&mut self) -> Vec<Result<Command>> {
        let mut results = Vec::new();
        if let Some(job) = &self.job {
            job.control.focus_on(Chunk::at(self.viewport.start, self.clock()));
            self.ctx.request_repaint_after(std::time::Duration::from_millis(250));
            match job.reports.reports().pop() {
                Some(Ok(finding)) => self.take_in(finding),
                Some(Err(error)) => {
                    self.stop_analysis();
                    results.push(Err(Error::other(format!("Not analysed. {error}"))));
                }
                None => {}
            }
        }
        for news in self.errands.reports() {
            match news {
                Ok(News::Compared(comparison)) => self.comparison = Some(*comparison),
                Ok(News::Command(command)) => results.push(Ok(command)),
                Err(error) => results.push(Err(error)),
            }
        }
        self.cancel_stale_run();
        results.extend(self.caches.all().into_iter().filter_map(Upkeep::take_failure).map(Err));
        results
    }

    #[cfg(any(test, feature = "workbench"))]
    pub fn is_busy(&self) -> bool {
        self.keeper.settle();
        self.job.is_some() || self.errands.is_busy() || self.caches.all().into_iter().any(Upkeep::is_busy)
    }

    /// Reads again what could not be read, as after a card is put back.
    pub fn retry_reading(&self) {
        self.caches.all().into_iter().for_each(Upkeep::forget_failures);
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
    pub fn reading(record: Arc<Record>, (leads, span, filters): SignalKey) -> impl FnOnce() -> Result<Signals> + Send {
        let (from, to) = (record.clock.seconds(span.start), record.clock.seconds(span.end));
        move || leads.into_iter().map(|lead| Ok((lead, filters.read(&record, lead, from, to)?))).collect()
    }

    /// A short stretch of the lead in use, for a view's small strips.
    pub fn excerpt(&self, span: Span, filters: Filters) -> Option<Arc<Signals>> {
        let key = (vec![self.viewport.lead], span, filters);
        self.caches.excerpts.get(key.clone(), || Self::reading(Arc::clone(&self.record), key))
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::Relaxed);
    }
}
