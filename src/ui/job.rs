//! A running analysis. It lays the reader's edits over each of its results, so that the window's thread need not.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use eframe::egui::Context;

use super::background::Errands;
use crate::analysis::{self, Analysis, Chunk, Control, Settings};
use crate::annotation::{Ectopic, Event, EventKind, Group};
use crate::record::Record;
use crate::review::Review;

/// Lists that follow from the review. After an edit, each is made when a view first needs it.
#[derive(Default)]
pub struct Lists {
    pub groups: OnceCell<Vec<Group>>,
    pub doubts: OnceCell<Vec<usize>>,
    pub ectopic: OnceCell<Ectopic>,
    pub events: OnceCell<Vec<(EventKind, Vec<Event>)>>,
    /// The overview's width, and the columns in it that each kind of event covers.
    pub columns: RefCell<Option<(usize, Columns)>>,
}

pub type Columns = Vec<(EventKind, Range<usize>)>;

pub struct Finding {
    pub analysis: Arc<Analysis>,
    pub is_complete: bool,
    /// The review with this analysis in it. It is out of date once the log has more than `entries`.
    pub review: Review,
    pub entries: usize,
    pub lists: Lists,
}

/// Dropping it cancels it.
pub struct Job {
    pub control: Arc<Control>,
    pub reports: Errands<Finding>,
    review: Arc<Mutex<Review>>,
}

impl Job {
    pub fn start(record: &Arc<Record>, review: &Review, settings: Settings, focus: Chunk, ctx: &Context) -> Self {
        let job = Self { control: Arc::default(), reports: Errands::new(ctx), review: Arc::new(review.clone().into()) };
        job.control.focus_on(focus);
        let (record, control, latest) = (Arc::clone(record), Arc::clone(&job.control), Arc::clone(&job.review));
        let finding = move |analysis: Analysis, is_complete: bool| {
            let mut review = latest.lock().unwrap_or_else(PoisonError::into_inner).clone();
            let (analysis, entries) = (Arc::new(analysis), review.contents().log.len());
            if is_complete {
                review.adopt(Arc::clone(&analysis));
            } else {
                review.preview(Some(Arc::clone(&analysis)));
            }
            let shown = review.shown();
            let lists = Lists {
                groups: shown.groups().into(),
                doubts: shown.doubts().into(),
                ectopic: shown.ectopic().into(),
                events: shown.events_by_kind().into(),
                columns: RefCell::default(),
            };
            Finding { analysis, is_complete, review, entries, lists }
        };
        job.reports.start_reporting(move |report| {
            let analysis =
                analysis::analyse(&record, &settings, &control, Some(&|so_far| report(finding(so_far, false))));
            Ok(finding(analysis?, true))
        });
        job
    }

    /// Tells it of an edit.
    pub fn follow(&self, review: &Review) {
        *self.review.lock().unwrap_or_else(PoisonError::into_inner) = review.clone();
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.control.cancel();
    }
}
