//! Steps that change beats, wave marks and templates.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Outcome;
use super::edit::Planned;
use crate::analysis::delineate_one;
use crate::annotation::{BeatClass, Point, Waves};
use crate::classify::likeness;
use crate::display::rhythm_leads;
use crate::record::{Sample, Span, counted};
use crate::review::{Edit, SAME_BEAT_S, Step};
use crate::ui::command::{Change, Command};
use crate::ui::selection::Selection;
use crate::ui::session::{News, Session};

/// A new beat snaps to a complex within this many seconds.
const SNAP_S: f64 = 0.12;
/// A wave mark lies within this many seconds of its beat.
const WAVE_REACH_S: f64 = 0.95;

impl Session {
    fn selected_beats(&self) -> Result<Vec<Sample>, String> {
        Some(self.selection.beats(self.shown()))
            .filter(|beats| !beats.is_empty())
            .ok_or("Select a beat first.".to_owned())
    }

    pub(super) fn relabel(&self, class: BeatClass) -> Planned {
        let at = self.selected_beats()?;
        Ok(Step::new(
            format!("relabel {} as {}", counted(at.len(), "beat"), class.letter()),
            [Edit::Relabel { at, class }],
        ))
    }

    /// A glance at a template does not settle the doubtful beats among its sure ones: they stay in the queue.
    pub(super) fn accept_beats(&self) -> Planned {
        let (shown, mut beats) = (self.shown(), self.selected_beats()?);
        let is_sure = |at: &Sample| shown.index_of(*at).is_some_and(|index| shown.beats[index].goes_with_template());
        if self.is_in_gallery() && beats.iter().any(is_sure) {
            beats.retain(is_sure);
        }
        let mut classes = BTreeMap::<BeatClass, Vec<Sample>>::new();
        beats
            .iter()
            .filter_map(|&at| shown.index_of(at))
            .for_each(|i| classes.entry(shown.beats[i].class).or_default().push(shown.beats[i].at));
        Ok(Step::new(
            format!("accept {}", counted(beats.len(), "beat")),
            classes.into_iter().map(|(class, at)| Edit::Relabel { at, class }),
        ))
    }

    pub(super) fn delete_beats(&self) -> Planned {
        let at = self.selected_beats()?;
        Ok(Step::new(format!("delete {}", counted(at.len(), "beat")), [Edit::DeleteBeats { at }]))
    }

    pub(super) fn snapped(&self, near: Sample, reach: Option<f64>) -> Result<Sample, String> {
        let snapped =
            likeness::snap(&self.record, self.viewport.lead, self.clock().seconds(near), reach.unwrap_or(SNAP_S));
        snapped.map(|at| self.inside(at)).map_err(|error| error.to_string())
    }

    /// The wave marks of a beat placed here, or a refusal where another beat than `except` is there already.
    fn make_room(&self, at: Sample, except: Option<Sample>) -> Result<Vec<(usize, Waves)>, String> {
        let (clock, time) = (self.clock(), self.clock().seconds(at));
        let around = self.shown().beats_in(clock.span(time - 3.0, time + 3.0)).iter().map(|beat| beat.at);
        let neighbours: Vec<Sample> = around.filter(|&beat| Some(beat) != except).collect();
        if neighbours.iter().any(|&beat| (beat - at).abs() <= clock.count(SAME_BEAT_S)) {
            return Err("There is a beat here already.".to_owned());
        }
        delineate_one(&self.record, self.review.analysis(), at, &neighbours).map_err(|error| error.to_string())
    }

    pub(super) fn add_beat(&mut self, near: Sample, reach: Option<f64>) -> Planned {
        let at = self.snapped(near, reach)?;
        let waves = self.make_room(at, None)?;
        (self.selection, self.cursor) = (Selection::Beat(at), at);
        Ok(Step::new("add a beat", [Edit::AddBeat { at, class: BeatClass::Normal, waves }]))
    }

    /// With a beat, a pause or a dropped beat selected, adds the likeliest complex in the gap.
    pub(super) fn add_at_cursor(&mut self) -> Planned {
        let gap = match self.selection {
            Selection::Wave { beat, lead, point } => return self.set_wave(beat, lead, point, Some(self.cursor)),
            Selection::Beat(at) => self.next_beat(at, 1).map(|next| Span::new(at, next)),
            Selection::Event(kind, span) if kind.is_gap() => Some(span),
            _ => None,
        };
        match gap.filter(|gap| self.clock().lasting(gap.len()) < 10.0) {
            Some(gap) => self.add_beat(gap.middle(), Some((self.clock().lasting(gap.len()) / 2.0 - 0.25).max(0.02))),
            None => self.add_beat(self.cursor_on_screen(), None),
        }
    }

    pub(super) fn move_beat(&mut self, from: Sample, to: Sample) -> Planned {
        let (to, index) = (self.inside(to), self.shown().index_of(from).ok_or("That beat is gone.")?);
        if to == from {
            return Err("The beat snapped back to its complex; Alt with an arrow key moves it freely.".to_owned());
        }
        let (class, waves) = (self.shown().beats[index].class, self.make_room(to, Some(from))?);
        (self.selection, self.cursor) = (Selection::Beat(to), to);
        Ok(Step::new("move a beat", [Edit::MoveBeat { from, to, class, waves }]))
    }

    pub(super) fn wave_at(&self, beat: Sample, lead: usize, point: Point) -> Option<Sample> {
        let shown = self.shown();
        shown.waves.of(&shown.beats[shown.index_of(beat)?], lead).at(beat, point)
    }

    /// Where a mark lies in a textbook beat.
    pub(super) fn usual_offset(&self, point: Point) -> i64 {
        self.clock().count([-0.2, -0.15, -0.1, -0.044, -0.024, 0.0, 0.028, 0.048, 0.16, 0.26, 0.35][point as usize])
    }

    /// A mark stays on its own side of the other marks of its wave. Removing a P or T peak removes the wave.
    pub(super) fn set_wave(&mut self, beat: Sample, lead: usize, point: Point, to: Option<Sample>) -> Planned {
        let class =
            self.shown().index_of(beat).map(|index| self.shown().beats[index].class).ok_or("That beat is gone.")?;
        if !self.shown().waves.leads.contains(&lead) {
            return Err("Only ECG leads have wave marks.".to_owned());
        }
        let (held, edit) = (
            |point: Point| self.wave_at(beat, lead, point),
            |point, at| Edit::SetWave { beat, class, lead, point, at },
        );
        let Some(to) = to else {
            let whole = matches!(point, Point::P | Point::T);
            let points = if whole { point.wave() } else { &[point] };
            let name = format!("remove the {} {}", point.name(), if whole { "wave" } else { "mark" });
            return held(point)
                .map(|_| Step::new(name, points.iter().map(|&point| edit(point, None))))
                .ok_or("This mark is absent.".to_owned());
        };
        let reach = self.clock().count(WAVE_REACH_S);
        let earliest = point
            .wave()
            .iter()
            .filter(|other| **other < point)
            .filter_map(|&other| held(other))
            .fold(beat - reach, Sample::max);
        let latest = point
            .wave()
            .iter()
            .filter(|other| **other > point)
            .filter_map(|&other| held(other))
            .fold(beat + reach, Sample::min);
        let to = self.inside(to.max(earliest).min(latest));
        let mut step = Step::new(
            format!("{} the {} mark", if held(point).is_some() { "move" } else { "add" }, point.name()),
            [edit(point, Some(to))],
        );
        // Files hold a wave by its peak, so the first mark of a P or T wave brings the other two with it.
        if point.wave().len() == 3 && point.wave().iter().all(|&other| held(other).is_none()) {
            let others = point.wave().iter().filter(|other| **other != point);
            step.edits.extend(others.map(|&other| {
                edit(other, Some(self.inside(to + (self.usual_offset(other) - self.usual_offset(point)))))
            }));
        }
        (self.selection, self.cursor) = (Selection::Wave { beat, lead, point }, to);
        Ok(step)
    }

    /// Merges the marked templates into the largest or, with only one, that one into the one before it.
    pub(super) fn merge(&mut self) -> Planned {
        let groups = self.groups();
        let mut chosen: Vec<usize> = (0..groups.len())
            .filter(|&i| self.browser.marked.contains(&(groups[i].class, groups[i].template)))
            .collect();
        if let [only] = chosen[..] {
            chosen.extend(only.checked_sub(1).filter(|&before| groups[before].class == groups[only].class));
        }
        let largest = chosen
            .iter()
            .map(|&i| &groups[i])
            .max_by_key(|group| group.beats.len())
            .filter(|_| chosen.len() > 1 && self.is_in_gallery());
        let largest =
            largest.ok_or("Choose two or more templates first, with Ctrl and a click or Shift and an arrow key.")?;
        let (class, template) = (largest.class, self.review.unused_template());
        let beats = |wanted: &dyn Fn(BeatClass) -> bool| {
            chosen
                .iter()
                .filter(|&&i| wanted(groups[i].class))
                .flat_map(|&i| groups[i].beats.clone())
                .collect::<Vec<_>>()
        };
        let (all, others) = (beats(&|_| true), beats(&|held| held != class));
        let name = format!("merge {} templates as {}", chosen.len(), class.letter());
        (self.browser.marked, self.selection) = (vec![(class, template)], Selection::Beats(all.as_slice().into()));
        Ok(Step::new(name, [Edit::Regroup { at: all, template }, Edit::Relabel { at: others, class }]))
    }

    /// Takes a selected part of the open template out; otherwise divides the template by shape.
    pub(super) fn split(&mut self) -> Outcome {
        let beats: Arc<[Sample]> = match (&self.browser.pile, &self.selection) {
            (Some(pile), Selection::Beats(part)) if part.len() < pile.beats.len() => {
                return self.edit(Change::TakeOut(Arc::clone(part)));
            }
            (Some(pile), _) => Arc::clone(&pile.beats),
            (None, Selection::Beats(beats)) => Arc::clone(beats),
            _ => return Err("Choose a template first.".to_owned()),
        };
        let record = Arc::clone(&self.record);
        self.errands.start(move || {
            Ok(News::Command(Command::Edit(Change::TakeOut(
                likeness::split(&record, &rhythm_leads(&record, 3), &beats)?.into(),
            ))))
        });
        Ok("Splitting…".to_owned())
    }

    pub(super) fn take_out(&mut self, beats: &Arc<[Sample]>) -> Planned {
        let shown = self.shown();
        let class = beats
            .iter()
            .find_map(|&at| shown.index_of(at))
            .map(|index| shown.beats[index].class)
            .ok_or("These beats have one shape.")?;
        let template = self.review.unused_template();
        (self.browser.pile, self.browser.marked, self.selection) =
            (None, vec![(class, template)], Selection::Beats(Arc::clone(beats)));
        Ok(Step::new(
            format!("split {} off a template", counted(beats.len(), "beat")),
            [Edit::Regroup { at: beats.to_vec(), template }],
        ))
    }
}
