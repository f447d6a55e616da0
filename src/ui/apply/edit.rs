//! Turns a change that the reader asks for into a step of the review, by what is selected.

use super::Outcome;
use crate::annotation::Verdict;
use crate::record::Sample;
use crate::review::{Edit, Review, Step};
use crate::ui::command::Change;
use crate::ui::selection::Selection;
use crate::ui::session::Session;
use crate::ui::views::View;

/// A step, or why there is none.
pub type Planned = Result<Step, String>;

impl Session {
    pub(super) fn edit(&mut self, change: Change) -> Outcome {
        let step = match change {
            Change::Undo => {
                let name = self.review.undoable().ok_or("There is nothing to undo.")?.name.clone();
                self.revise(Review::undo);
                self.refresh_selection();
                return Ok(format!("Undone: {name}"));
            }
            Change::Redo => {
                let name = self.review.redoable().ok_or("There is nothing to redo.")?.name.clone();
                self.revise(Review::redo);
                self.refresh_selection();
                return Ok(format!("Redone: {name}"));
            }
            Change::Label(_) | Change::Accept | Change::Delete => return self.decide(&change),
            Change::Add if self.browser.view == View::Doubts && self.current_doubt().is_some() => {
                return self.decide(&change);
            }
            Change::Split => return self.split(),
            Change::Add => self.add_at_cursor(),
            Change::AddBeat(near) => self.add_beat(near, None),
            Change::MoveBeat { from, to } => self.move_beat(from, self.snapped(to, None)?),
            Change::MoveWave { beat, lead, point, to } => self.set_wave(beat, lead, point, Some(to)),
            Change::Nudge(step) => self.nudge(step),
            Change::NudgeEnd(step) => self.nudge_edge(step, true),
            Change::Resize { from, to } => self.resize(from, to),
            Change::Rhythm(rhythm) => self.set_rhythm(rhythm),
            Change::AvBlock => self.mark_block(),
            Change::Unreadable => self.toggle_unreadable(),
            Change::PickStrip => Ok(self.pick_strip()),
            Change::Merge => self.merge(),
            Change::TakeOut(beats) => self.take_out(&beats),
            Change::Step(step) => Ok(step),
        }?;
        Ok(self.commit(step))
    }

    fn commit(&mut self, step: Step) -> String {
        let name = step.name.clone();
        self.revise(|review| review.apply(step));
        self.refresh_selection();
        format!("Done: {name}")
    }

    /// A label, an acceptance, a deletion, or the answer to a doubt. In a view's list, the reader then moves on.
    fn decide(&mut self, change: &Change) -> Outcome {
        let onward = self.onward();
        let step = match (change, self.selection.clone()) {
            (Change::Label(class), _) => self.relabel(*class),
            (Change::Add, _) => {
                let accepted = self.accept_beats()?.edits;
                self.add_at_cursor().map(|step| Step::new(step.name, accepted.into_iter().chain(step.edits)))
            }
            (Change::Accept, Selection::Event(kind, span)) => self.judge(kind, span, Verdict::Confirmed),
            (Change::Accept, _) => self.accept_beats(),
            (_, Selection::Event(kind, span)) => self.judge(kind, span, Verdict::Rejected),
            (_, Selection::Unreadable(_)) => self.toggle_unreadable(),
            (_, Selection::Wave { beat, lead, point }) => self.set_wave(beat, lead, point, None),
            (_, Selection::Note(at)) => Ok(Step::new("remove a note", [Edit::SetNote { at, text: String::new() }])),
            _ => self.delete_beats(),
        }?;
        let said = self.commit(step);
        self.move_onward(onward);
        Ok(said)
    }

    /// Drops a selection whose subject is gone.
    fn refresh_selection(&mut self) {
        let shown = self.shown();
        let exists = match self.selection {
            Selection::Beat(beat) | Selection::Wave { beat, .. } => shown.index_of(beat).is_some(),
            Selection::Note(at) => shown.notes.contains_key(&at),
            Selection::Unreadable(span) => shown.unreadable.at(span.start).is_some(),
            Selection::Event(kind, span) => {
                shown.events.iter().any(|event| event.kind == kind && event.span.overlaps(span))
            }
            _ => true,
        };
        if !exists {
            self.selection = Selection::None;
        }
    }

    fn nudge(&mut self, step: i8) -> Planned {
        let by = i64::from(step) * self.clock().count(0.004).max(1);
        match self.selection {
            Selection::Beat(from) => self.move_beat(from, from + by),
            Selection::Wave { beat, lead, point } => self.set_wave(
                beat,
                lead,
                point,
                Some(self.wave_at(beat, lead, point).ok_or("This mark is absent; A adds it.")? + by),
            ),
            _ => self.nudge_edge(step, false),
        }
    }

    fn pick_strip(&self) -> Step {
        let (clock, shown) = (self.clock(), self.shown());
        let event = shown.events.iter().find(|event| self.selection == Selection::Event(event.kind, event.span));
        let at: Sample = event.map_or(self.cursor_on_screen(), |event| event.focus(crate::report::STRIP_S, clock));
        let caption = crate::report::caption(shown, event, at, clock);
        match self.review.corrections().strips.get(&at) {
            Some(Some(_)) => Step::new("take a strip out of the report", [Edit::PickStrip { at, caption: None }]),
            _ => Step::new("put a strip in the report", [Edit::PickStrip { at, caption: Some(caption) }]),
        }
    }
}
