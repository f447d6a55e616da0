//! Moving about the strip, and selecting in it.

use super::Outcome;
use crate::annotation::{EventKind, Origin, Point, Verdict};
use crate::record::{Sample, Span};
use crate::ui::command::{Move, Target};
use crate::ui::selection::Selection;
use crate::ui::session::{Calipers, Session};
use crate::ui::viewport::{GAINS, USUAL_SPEED};
use crate::ui::views::View;

/// The cursor moves by one small square of the paper at the usual speed.
const CURSOR_STEP_MM: f64 = 1.0;

/// The neighbour of `current` in `items`, staying put at an end.
pub fn neighbour<T: PartialEq + Copy>(items: &[T], current: T, step: i8) -> Option<T> {
    let place =
        items.iter().position(|item| *item == current).map_or(0, |place| place.saturating_add_signed(step.into()));
    items.get(place).or(items.last()).copied()
}

impl Session {
    pub(super) fn go(&mut self, step: Move) -> Outcome {
        let clock = *self.clock();
        match step {
            Move::Beat(step) if self.is_in_gallery() => self.step_in_view(step.into()),
            Move::Beat(step) => self
                .next_beat(self.cursor_on_screen(), step)
                .into_iter()
                .for_each(|at| self.select(Selection::Beat(at), at)),
            Move::Extend(step) if self.is_in_gallery() => self.mark_next_template(step),
            Move::Extend(step) => self.extend(step),
            Move::Cursor(step) => {
                let to = self.cursor_on_screen()
                    + i64::from(step) * clock.count(CURSOR_STEP_MM / self.viewport.speed).max(1);
                let kept = if matches!(self.selection, Selection::Wave { .. }) {
                    self.selection.clone()
                } else {
                    Selection::None
                };
                self.select(kept, to);
            }
            Move::Page(step) if self.page_in_view(step) => {}
            Move::Page(step) => {
                self.viewport.scroll_to(self.viewport.start + 0.9 * f64::from(step) * self.viewport.seconds());
            }
            Move::End(step) => self.visit(Selection::None, if step < 0 { Sample(0) } else { clock.end }),
            Move::Lead(step) => neighbour(&self.viewport.leads, self.viewport.lead, step)
                .into_iter()
                .for_each(|lead| self.use_lead(lead)),
            Move::UseLead(lead) => self.use_lead(lead),
            Move::ShowLead(lead) => self.show_lead(lead),
            Move::WaveMark(step) => return self.next_wave_mark(step),
            Move::Zoom(step) => {
                let doublings = ((self.viewport.speed / USUAL_SPEED).log2() + 0.51 * f64::from(step)).round();
                self.viewport.zoom(USUAL_SPEED * doublings.exp2(), clock.seconds(self.cursor_on_screen()));
            }
            Move::Speed(speed, anchor) => {
                self.viewport.zoom(speed, anchor.unwrap_or(clock.seconds(self.cursor_on_screen())));
            }
            Move::Gain(step) => self.viewport.set_gain(neighbour(&GAINS, self.viewport.gain(), step).unwrap_or(10.0)),
            Move::SetGain(gain) => self.viewport.set_gain(gain),
            Move::Jump(target, step) => return self.jump(target.unwrap_or(self.target), step),
            Move::Aim(target) => self.target = target,
            Move::Scroll(seconds) => self.viewport.scroll_to(self.viewport.start + seconds),
            Move::Centre(time) => {
                self.viewport.centre_on(time);
                self.cursor = self.inside(clock.sample(time));
                self.browser.disclosure.reveal(time);
            }
            Move::Select(selection, at) => (self.selection, self.cursor) = (selection, self.inside(at)),
            Move::Visit(selection, at) => self.visit(selection, at),
            Move::Episode => {
                self.selection = self.episode_at(self.cursor_on_screen()).ok_or("There is no episode here.")?;
            }
            Move::Stages(detector) => self.stages = Some(detector).filter(|_| self.stages != Some(detector)),
            Move::Calipers if self.calipers == Calipers::Off => {
                self.calipers = Calipers::Ready;
                return Ok("Drag across the strip to measure.".to_owned());
            }
            Move::Calipers => self.calipers = Calipers::Off,
            Move::Measure(ends, lead) => self.calipers = Calipers::Set(ends, lead),
            Move::Escape if self.calipers != Calipers::Off => self.calipers = Calipers::Off,
            Move::Escape if self.browser.view == View::Templates && self.browser.pile.is_some() => self.close_pile(),
            Move::Escape => self.selection = Selection::None,
        }
        Ok(String::new())
    }

    /// The cursor or, once it has been scrolled out of sight, the middle of the strip.
    pub fn cursor_on_screen(&self) -> Sample {
        let visible = self.visible(0.0).within(self.clock().whole());
        if visible.contains(self.cursor) { self.cursor } else { visible.middle() }
    }

    pub(super) fn select(&mut self, selection: Selection, at: Sample) {
        (self.selection, self.cursor) = (selection, self.inside(at));
        self.viewport.reveal(self.record.clock.seconds(self.cursor));
    }

    /// Shows this place in the middle of the strip, at a speed at which it can be read.
    pub(super) fn visit(&mut self, selection: Selection, at: Sample) {
        (self.selection, self.cursor) = (selection, self.inside(at));
        let time = self.clock().seconds(self.cursor);
        if self.viewport.speed < 5.0 {
            self.viewport.zoom(USUAL_SPEED, time);
        }
        let fits = |span: &Span| self.clock().lasting(span.len()) < 0.8 * self.viewport.seconds();
        self.viewport
            .centre_on(self.selection.span().filter(fits).map_or(time, |span| self.clock().seconds(span.middle())));
        self.browser.disclosure.reveal(time);
    }

    pub(super) fn next_beat(&self, from: Sample, step: i8) -> Option<Sample> {
        let beats = &self.shown().beats;
        let index = if step < 0 {
            beats.partition_point(|beat| beat.at < from).checked_sub(1)?
        } else {
            beats.partition_point(|beat| beat.at <= from)
        };
        beats.get(index).map(|beat| beat.at)
    }

    fn extend(&mut self, step: i8) {
        let from = self.cursor_on_screen();
        let anchor = match self.selection {
            Selection::Range(span) if span.start == from => span.end - 1,
            Selection::Range(span) => span.start,
            _ => from,
        };
        // Where there are no beats to go by, as in noise, the selection grows by a second.
        let second = self.clock().count(1.0);
        let to = self
            .next_beat(from, step)
            .filter(|&at| (at - from).abs() < 3 * second)
            .unwrap_or(self.inside(from + i64::from(step) * second));
        self.select(Selection::Range(Span::new(anchor.min(to), anchor.max(to) + 1)), to);
    }

    fn use_lead(&mut self, lead: usize) {
        self.viewport.lead = lead;
        if let Selection::Wave { lead: selected, .. } = &mut self.selection {
            *selected = lead;
        }
    }

    fn show_lead(&mut self, lead: usize) {
        let leads = &mut self.viewport.leads;
        match leads.iter().position(|&shown| shown == lead) {
            Some(place) if leads.len() > 1 => drop(leads.remove(place)),
            Some(_) => {}
            None => leads.push(lead),
        }
        leads.sort_unstable();
        if !leads.contains(&self.viewport.lead) {
            self.viewport.lead = leads[0];
        }
    }

    fn next_wave_mark(&mut self, step: i8) -> Outcome {
        let shown = self.shown();
        let index = self.selection.beat().and_then(|at| shown.index_of(at)).ok_or("Select a beat first.")?;
        let (beat, lead) = (shown.beats[index], self.viewport.lead);
        let count = Point::ALL.len();
        let point = match self.selection {
            Selection::Wave { point, .. } => {
                Point::ALL[(point as usize + count).saturating_add_signed(step.into()) % count]
            }
            _ => Point::ALL[if step < 0 { count - 1 } else { 0 }],
        };
        let at = shown.waves.of(&beat, lead).at(beat.at, point);
        self.select(Selection::Wave { beat: beat.at, lead, point }, at.unwrap_or(beat.at + self.usual_offset(point)));
        Ok(if at.is_some() {
            String::new()
        } else {
            format!("There is no {} mark. A adds it at the cursor.", point.name())
        })
    }

    pub fn episode_at(&self, at: Sample) -> Option<Selection> {
        let unreadable = self.shown().unreadable.at(at).filter(|_| self.review.analysis().pending.at(at).is_none());
        let episode = self.shown().rhythms.at(at).map(|(piece, episode)| {
            let kind = EventKind::Episode(episode.rhythm);
            let mut own = self.events().iter().filter(|(listed, _)| *listed == kind).flat_map(|(_, events)| events);
            let whole = own.find(|event| event.verdict != Verdict::Rejected && event.span.contains(at));
            Selection::Event(kind, whole.map_or(piece, |event| event.span))
        });
        episode.or(unreadable.map(|(span, _)| Selection::Unreadable(span)))
    }

    fn jump(&mut self, target: Target, step: i8) -> Outcome {
        self.target = target;
        let (shown, from) = (self.shown(), self.cursor_on_screen());
        let beats = |wanted: &dyn Fn(&crate::annotation::Beat) -> bool| -> Vec<_> {
            shown.beats.iter().filter(|beat| wanted(beat)).map(|beat| (beat.at, Selection::Beat(beat.at))).collect()
        };
        let events = |kind: Option<EventKind>| -> Vec<_> {
            let events = shown
                .events
                .iter()
                .filter(|event| event.verdict != Verdict::Rejected && kind.is_none_or(|kind| kind == event.kind));
            events.map(|event| (event.span.start, Selection::Event(event.kind, event.span))).collect()
        };
        let places = match target {
            Target::Beat(class) => beats(&|beat| beat.class == class),
            Target::Correction => beats(&|beat| beat.origin == Origin::Manual),
            Target::Event(kind) => events(Some(kind)),
            Target::AnyEvent => events(None),
            Target::Unreadable => {
                shown.unreadable.all().iter().map(|(span, _)| (span.start, Selection::Unreadable(*span))).collect()
            }
            Target::Note => shown.notes.keys().map(|&at| (at, Selection::Note(at))).collect(),
        };
        let is_ahead = |(at, _): &(Sample, Selection)| *at > from || (*at == from && self.selection == Selection::None);
        let place = if step < 0 {
            places.iter().position(|(at, _)| *at >= from).unwrap_or(places.len()).checked_sub(1)
        } else {
            places.iter().position(is_ahead)
        };
        let side = if step < 0 { "before" } else { "after" };
        let place = place.ok_or_else(|| format!("No {} {side} this.", target.name().to_lowercase()))?;
        self.visit(places[place].1.clone(), places[place].0);
        Ok(format!("{}: {} of {}", target.name(), place + 1, places.len()))
    }
}
