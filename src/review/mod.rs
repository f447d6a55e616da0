//! The reader's work: a stored analysis, and a log of edits that has the last word.

mod compose;
mod corrections;
mod drawing;
mod edit;
mod file;
mod keeper;
mod layers;
mod places;
mod stored;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use compose::SAME_BEAT_S;
pub use corrections::Corrections;
pub use drawing::{drawing, erasing, giving_up};
pub use edit::{Action, Edit, Entry, Step};
pub use file::Contents;
use jiff::Timestamp;
pub use keeper::Keeper;
pub use places::{Home, open_review};

use crate::analysis::Analysis;
use crate::annotation::{Annotations, Origin, WaveTable};
use crate::record::{Clock, Record};

/// Templates that the reader makes are numbered from here.
const FIRST_MANUAL_TEMPLATE: u32 = 1001;

#[derive(Clone)]
pub struct Review {
    clock: Clock,
    contents: Contents,
    /// Stands in for the stored analysis while a new one runs, or where there is none.
    preview: Option<Arc<Analysis>>,
    blank: Arc<Analysis>,
    /// The entries whose steps are in force, and those that can be redone.
    done: Vec<usize>,
    undone: Vec<usize>,
    corrections: Arc<Corrections>,
    shown: Arc<Annotations>,
}

impl Review {
    pub fn new(record: &Record, contents: Contents) -> Self {
        let mut blank = Analysis::default();
        blank.pending.paint(record.clock.whole(), ());
        blank.found.unreadable.paint(record.clock.whole(), Origin::Auto);
        blank.found.waves = WaveTable::new(record.ecg_leads(), Vec::new());
        let mut review = Self {
            clock: record.clock,
            contents,
            preview: None,
            blank: Arc::new(blank),
            done: Vec::new(),
            undone: Vec::new(),
            corrections: Arc::default(),
            shown: Arc::default(),
        };
        (0..review.contents.log.len()).for_each(|index| review.follow(index));
        review.replay();
        review
    }

    /// A review with no edits.
    pub fn of_analysis(record: &Record, analysis: Analysis) -> Self {
        Self::new(record, Contents { analysis: Some(Arc::new(analysis)), log: Vec::new() })
    }

    pub fn contents(&self) -> &Contents {
        &self.contents
    }

    pub fn analysis(&self) -> &Analysis {
        self.preview.as_ref().or(self.contents.analysis.as_ref()).unwrap_or(&self.blank)
    }

    pub fn corrections(&self) -> &Corrections {
        &self.corrections
    }

    /// A new `Arc` after every change, so that views can tell when to update.
    pub fn shown(&self) -> &Arc<Annotations> {
        &self.shown
    }

    /// What would be shown after these edits.
    pub fn shown_after(&self, edits: &[Edit]) -> Annotations {
        let mut corrections = Corrections::clone(&self.corrections);
        for edit in edits {
            corrections.apply(edit);
        }
        compose::compose(self.analysis(), &corrections, &self.clock)
    }

    fn step(&self, index: usize) -> Option<&Step> {
        match &self.contents.log[index].action {
            Action::Do(step) => Some(step),
            _ => None,
        }
    }

    pub fn undoable(&self) -> Option<&Step> {
        self.step(*self.done.last()?)
    }

    pub fn redoable(&self) -> Option<&Step> {
        self.step(*self.undone.last()?)
    }

    fn follow(&mut self, index: usize) {
        match self.contents.log[index].action {
            Action::Do(_) => {
                self.done.push(index);
                self.undone.clear();
            }
            Action::Undo => self.undone.extend(self.done.pop()),
            Action::Redo => self.done.extend(self.undone.pop()),
            Action::Analyse(_) => {}
        }
    }

    fn record(&mut self, action: Action) {
        self.contents.log.push(Arc::new(Entry { time: Timestamp::now(), action }));
        self.follow(self.contents.log.len() - 1);
    }

    fn edits(&self, entries: &[usize]) -> impl Iterator<Item = &Edit> {
        entries.iter().filter_map(|&index| self.step(index)).flat_map(|step| &step.edits)
    }

    fn sum(&self, entries: &[usize]) -> Corrections {
        let mut corrections = Corrections::default();
        self.edits(entries).for_each(|edit| corrections.apply(edit));
        corrections
    }

    fn replay(&mut self) {
        self.corrections = Arc::new(self.sum(&self.done));
        self.refresh();
    }

    /// What was shown when the reader last wrote the conclusion. None where there is none, or that analysis is gone.
    pub fn shown_at_conclusion(&self) -> Option<Annotations> {
        let concludes = |index: &usize| self.edits(&[*index]).any(|edit| matches!(edit, Edit::SetConclusion(_)));
        let last = self.done.iter().rposition(concludes)?;
        let is_gone =
            self.contents.log[self.done[last]..].iter().any(|entry| matches!(entry.action, Action::Analyse(_)));
        (!is_gone).then(|| compose::compose(self.analysis(), &self.sum(&self.done[..=last]), &self.clock))
    }

    fn refresh(&mut self) {
        self.shown = Arc::new(compose::compose(self.analysis(), &self.corrections, &self.clock));
    }

    pub fn apply(&mut self, step: Step) {
        let corrections = Arc::make_mut(&mut self.corrections);
        step.edits.iter().for_each(|edit| corrections.apply(edit));
        self.record(Action::Do(step));
        self.refresh();
    }

    pub fn undo(&mut self) {
        if self.undoable().is_some() {
            self.record(Action::Undo);
            self.replay();
        }
    }

    pub fn redo(&mut self) {
        if self.redoable().is_some() {
            self.record(Action::Redo);
            self.replay();
        }
    }

    /// Shows an unfinished analysis, or with none goes back to the stored one.
    pub fn preview(&mut self, analysis: Option<Arc<Analysis>>) {
        self.preview = analysis;
        self.refresh();
    }

    /// Replaces the analysis. Every edit stays in force, and so does each arrhythmia that was confirmed.
    pub fn adopt(&mut self, analysis: impl Into<Arc<Analysis>>) {
        let analysis = analysis.into();
        self.record(Action::Analyse(analysis.describe()));
        let old = self.contents.analysis.replace(analysis).or(self.preview.take());
        let judged = old.filter(|_| !self.corrections.verdicts.is_empty());
        let before = judged.map(|old| compose::compose(&old, &self.corrections, &self.clock));
        self.preview(None);
        if let Some(step) = before.and_then(|before| drawing::keeping_confirmed(&before, self)) {
            self.apply(step);
        }
    }

    /// Who confirmed the review, and when. Anything done since, even an undo, takes the confirmation away.
    pub fn confirmation(&self) -> Option<(&str, Timestamp)> {
        let last = self.contents.log.len().checked_sub(1).filter(|_| self.preview.is_none())?;
        match self.step(last)?.edits.last()? {
            Edit::Confirm { reader } => Some((reader, self.contents.log[last].time)),
            _ => None,
        }
    }

    /// The time of each entry in the log, and what it did.
    pub fn history(&self) -> Vec<(Timestamp, String)> {
        let (mut done, mut undone) = (Vec::new(), Vec::new());
        let lines = self.contents.log.iter().map(|entry| {
            let text = match &entry.action {
                Action::Do(step) => {
                    done.push(step.name.as_str());
                    step.name.clone()
                }
                Action::Undo => format!("undo: {}", done.pop().inspect(|name| undone.push(*name)).unwrap_or_default()),
                Action::Redo => format!("redo: {}", undone.pop().inspect(|name| done.push(*name)).unwrap_or_default()),
                Action::Analyse(methods) => format!("analyse: {methods}"),
            };
            (entry.time, text)
        });
        lines.collect()
    }

    /// A number that no template has.
    pub fn unused_template(&self) -> u32 {
        let highest = self.corrections.beats.values().filter_map(|fix| fix.template).max();
        highest.map_or(0, |highest| highest.saturating_add(1)).max(FIRST_MANUAL_TEMPLATE)
    }
}
