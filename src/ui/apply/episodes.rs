//! Steps that change episodes, events and what is readable.

use super::edit::Planned;
use crate::annotation::{Beat, BeatClass, EventKind, Origin, Rhythm, Verdict};
use crate::record::{Sample, Span, counted, duration_text};
use crate::review::{Edit, Step, drawing, erasing, giving_up};
use crate::ui::selection::Selection;
use crate::ui::session::Session;

/// A range that ends on a beat is widened by this much, so that it holds the whole complex.
const COMPLEX_S: f64 = 0.1;
/// A beat this near an end of an asystole is the one before or after it.
const ASYSTOLE_EDGE_S: f64 = 0.25;
/// Only a class that has over this share of an episode's beats changes with its rhythm. No pattern of ectopic beats has.
const MOST: f64 = 0.7;

/// True where two kinds are two views of one thing, so that one verdict serves for both.
fn are_twins(a: EventKind, b: EventKind) -> bool {
    let twin = |kind: EventKind| match kind {
        EventKind::Episode(Rhythm::Asystole) => EventKind::Pause,
        EventKind::Episode(Rhythm::VentricularTachycardia | Rhythm::Idioventricular) => EventKind::VentricularRun,
        EventKind::Episode(Rhythm::SupraventricularTachycardia) => EventKind::SupraventricularRun,
        other => other,
    };
    a != b && (twin(a) == b || twin(b) == a)
}

/// The beats that must change for the counts to agree with a rhythm, and their new class. Fibrillation can go on above paced
/// or escape beats, so a rhythm of normal beats takes over only from an event that `is_renamed`.
fn relabelling(beats: &[Beat], rhythm: Rhythm, is_renamed: bool) -> Option<(Vec<Sample>, BeatClass)> {
    let class = match rhythm {
        Rhythm::VentricularTachycardia | Rhythm::Idioventricular => BeatClass::Ventricular,
        Rhythm::SupraventricularTachycardia => BeatClass::Supraventricular,
        Rhythm::Paced => BeatClass::Paced,
        Rhythm::Sinus | Rhythm::Bradycardia | Rhythm::Tachycardia if is_renamed => BeatClass::Normal,
        _ if rhythm.is_af() && is_renamed => BeatClass::Normal,
        _ => return None,
    };
    let of = |old: BeatClass| beats.iter().filter(|beat| beat.class == old).map(|beat| beat.at).collect::<Vec<_>>();
    let others = BeatClass::ALL.into_iter().filter(|&old| old != class && !(old == BeatClass::Paced && rhythm.is_af()));
    others.map(of).find(|at| at.len() as f64 > MOST * beats.len() as f64).map(|at| (at, class))
}

/// An early beat in fibrillation is normal. The analysis's own labels follow by themselves; these are the reader's.
fn accepted_early_beats(beats: &[Beat], rhythm: Rhythm) -> Option<(Vec<Sample>, BeatClass)> {
    let early = beats.iter().filter(|beat| beat.class == BeatClass::Supraventricular && beat.origin == Origin::Manual);
    let at: Vec<Sample> = early.map(|beat| beat.at).collect();
    (rhythm.is_af() && !at.is_empty()).then_some((at, BeatClass::Normal))
}

/// The parts of `from` that `to` leaves out.
fn dropped(from: Span, to: Span) -> impl Iterator<Item = Span> {
    [Span::new(from.start, to.start), Span::new(to.end, from.end)]
        .into_iter()
        .map(move |part| part.within(from))
        .filter(|part| !part.is_empty())
}

impl Session {
    /// The selected stretch.
    fn stretch(&self) -> Option<Span> {
        let (shown, margin) = (self.shown(), self.clock().count(COMPLEX_S));
        let widen = |at| if shown.index_of(at).is_some() { margin } else { 0 };
        match self.selection {
            Selection::Range(span) => Some(
                Span::new(span.start - widen(span.start), span.end + widen(span.end - 1)).within(self.clock().whole()),
            ),
            _ => self.selection.span(),
        }
    }

    /// Where this step makes an asystole, it also deletes the beats in it, with those that noise or fibrillation hid.
    fn emptying(&self, mut step: Step, rhythm: Rhythm, span: Span) -> Step {
        if rhythm != Rhythm::Asystole {
            return step;
        }
        let (after, edge) = (self.review.shown_after(&step.edits), self.clock().count(ASYSTOLE_EDGE_S));
        let at: Vec<Sample> =
            after.beats_in(Span::new(span.start + edge, span.end - edge)).iter().map(|beat| beat.at).collect();
        if !at.is_empty() {
            step.name = format!("{}, and delete {}", step.name, counted(at.len(), "beat"));
            step.edits.push(Edit::DeleteBeats { at });
        }
        step
    }

    pub(super) fn set_rhythm(&mut self, rhythm: Rhythm) -> Planned {
        let span = self.stretch().ok_or("Select a stretch or an episode first.")?;
        let mut edits = Vec::new();
        if self.shown().unreadable.covered(span, |_| true) == span.len() {
            edits.push(Edit::SetReadable { span, readable: true });
        }
        let (length, called) = (duration_text(self.clock().lasting(span.len())), rhythm.name().to_lowercase());
        let mut name = format!("mark {length} as {called}");
        // Ventricular flutter or fibrillation hides its beats until it is renamed.
        let uncovered = matches!(self.selection, Selection::Event(EventKind::Episode(old), _) if old.is_beatless())
            .then(|| self.review.shown_after(&[Edit::SetRhythm { span, rhythm: Some(rhythm) }]));
        let inside = uncovered.as_ref().unwrap_or(self.shown()).beats_in(span);
        // A gap holds only the beat before it, and a block says nothing of where its beats start.
        let (beats, is_renamed) = match self.selection {
            Selection::Event(kind, _) if kind.is_gap() => (&[][..], false),
            Selection::Event(kind, _) => (inside, kind != EventKind::AvBlock),
            _ => (inside, false),
        };
        if let Some((at, class)) =
            relabelling(beats, rhythm, is_renamed).or_else(|| accepted_early_beats(beats, rhythm))
        {
            name = format!("{name}, and {} as {}", counted(at.len(), "beat"), class.letter());
            edits.push(Edit::Relabel { at, class });
        }
        self.selection = Selection::Event(EventKind::Episode(rhythm), span);
        Ok(self.emptying(Step::new(name, drawing(&self.review, &[(span, rhythm)], edits)), rhythm, span))
    }

    pub(super) fn mark_block(&mut self) -> Planned {
        let span = self.stretch().ok_or("Select a stretch or an episode first.")?;
        self.selection = Selection::Event(EventKind::AvBlock, span);
        self.judge(EventKind::AvBlock, span, Verdict::Confirmed)
    }

    pub(super) fn judge(&self, kind: EventKind, span: Span, verdict: Verdict) -> Planned {
        if kind == EventKind::Episode(Rhythm::Sinus) {
            return match verdict {
                Verdict::Rejected if !self.review.corrections().rhythms.overlapping(span).is_empty() => {
                    Ok(Step::new("give a stretch back to the analysis", [Edit::SetRhythm { span, rhythm: None }]))
                }
                _ => Err("Sinus rhythm is no event; R gives this stretch another rhythm.".to_owned()),
            };
        }
        let twins = self
            .shown()
            .events
            .iter()
            .filter(|event| are_twins(event.kind, kind) && 2 * event.span.within(span).len() > event.span.len());
        let judged: Vec<_> = [(kind, span)].into_iter().chain(twins.map(|event| (event.kind, event.span))).collect();
        let mut edits: Vec<Edit> = judged.iter().map(|&(kind, span)| Edit::Judge { kind, span, verdict }).collect();
        let episodes = judged.iter().filter_map(|&(kind, span)| match kind {
            EventKind::Episode(rhythm) => Some((span, rhythm)),
            _ => None,
        });
        if verdict == Verdict::Rejected {
            edits.extend(episodes.flat_map(|(span, rhythm)| erasing(&self.review, span, rhythm)));
        } else {
            edits = self.restoring(episodes, edits);
        }
        let verb = if verdict == Verdict::Rejected { "reject" } else { "confirm" };
        Ok(Step::new(format!("{verb} {} at {}", kind.name().to_lowercase(), self.clock().label(span.start)), edits))
    }

    /// A rejected episode that these `edits` confirm is drawn again where the analysis lacks it, as it does the reader's own.
    fn restoring(&self, episodes: impl Iterator<Item = (Span, Rhythm)>, edits: Vec<Edit>) -> Vec<Edit> {
        let verdict = |span: Span, rhythm: Rhythm| {
            Some(self.review.corrections().verdicts.get(&EventKind::Episode(rhythm))?.at(span.start)?.1)
        };
        let mut lacking: Vec<(Span, Rhythm)> =
            episodes.filter(|&(span, rhythm)| verdict(span, rhythm) == Some(Verdict::Rejected)).collect();
        if !lacking.is_empty() {
            let after = self.review.shown_after(&edits);
            let is_back = |span: Span, rhythm| {
                after.standing(EventKind::Episode(rhythm)).any(|event| span.within(event.span) == span)
            };
            lacking.retain(|&(span, rhythm)| !is_back(span, rhythm));
        }
        drawing(&self.review, &lacking, edits)
    }

    pub(super) fn resize(&mut self, from: Span, to: Span) -> Planned {
        let to = Some(to.within(self.clock().whole()))
            .filter(|to| !to.is_empty())
            .ok_or("An episode cannot end before it starts.")?;
        match self.episode_at(from.start) {
            Some(Selection::Event(kind @ EventKind::Episode(rhythm), _)) if rhythm != Rhythm::Sinus => {
                let mut edits: Vec<Edit> =
                    dropped(from, to).flat_map(|part| giving_up(&self.review, part, rhythm)).collect();
                let gained =
                    dropped(to, from).filter_map(|part| accepted_early_beats(self.shown().beats_in(part), rhythm));
                edits.extend(gained.map(|(at, class)| Edit::Relabel { at, class }));
                let edits = drawing(&self.review, &[(to, rhythm)], edits);
                self.selection = Selection::Event(kind, to);
                Ok(self.emptying(Step::new(format!("resize {}", rhythm.name().to_lowercase()), edits), rhythm, to))
            }
            Some(Selection::Unreadable(_)) => {
                let freed = dropped(from, to).map(|span| Edit::SetReadable { span, readable: true });
                self.selection = Selection::Unreadable(to);
                Ok(Step::new(
                    "resize an unreadable stretch",
                    freed.chain([Edit::SetReadable { span: to, readable: false }]),
                ))
            }
            _ => Err("Select an episode first.".to_owned()),
        }
    }

    /// Moves an episode's start or end by one bold square of the paper.
    pub(super) fn nudge_edge(&mut self, step: i8, end: bool) -> Planned {
        let by = i64::from(step) * self.clock().count(5.0 / self.viewport.speed).max(1);
        let (Selection::Event(EventKind::Episode(_), from) | Selection::Unreadable(from)) = self.selection else {
            return Err("Select a beat, a wave mark or an episode first.".to_owned());
        };
        if let Selection::Event(kind, _) = self.selection
            && self.shown().rhythm_at(from.start).map(EventKind::Episode) != Some(kind)
        {
            return Err("Only an episode that the rhythm band shows can be resized.".to_owned());
        }
        self.resize(from, if end { Span::new(from.start, from.end + by) } else { Span::new(from.start + by, from.end) })
    }

    pub(super) fn toggle_unreadable(&mut self) -> Planned {
        let under_cursor =
            || self.episode_at(self.cursor).filter(|held| matches!(held, Selection::Unreadable(_)))?.span();
        let span = self
            .stretch()
            .or_else(under_cursor)
            .ok_or("Select a stretch first, with Shift and a drag or an arrow key.")?;
        let readable = self.shown().unreadable.covered(span, |_| true) == span.len();
        self.selection = if readable { Selection::Range(span) } else { Selection::Unreadable(span) };
        let name = format!(
            "mark {} as {}readable",
            duration_text(self.clock().lasting(span.len())),
            if readable { "" } else { "un" }
        );
        Ok(Step::new(name, [Edit::SetReadable { span, readable }]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::beats_only;

    #[test]
    fn only_the_class_of_most_beats_changes_with_a_rhythm() {
        use Rhythm::{AtrialFibrillation as Af, Bigeminy, Sinus, SupraventricularTachycardia as Svt};
        for (script, rhythm, is_renamed, expected) in [
            ("N400*8 V400", Svt, false, "8 S"),
            ("V400*5", Af, true, "5 N"),
            ("/800*5", Sinus, true, "5 N"),
            ("V1500*5", Af, false, ""),
            ("/800*5", Af, true, ""),
            ("V400 N900 V400 N900 V400", Sinus, true, ""),
            ("S400*5", Svt, true, ""),
            ("N400*5", Bigeminy, true, ""),
        ] {
            let found = relabelling(&beats_only(script).1.shown().beats, rhythm, is_renamed);
            let said = found.map(|(at, class)| format!("{} {}", at.len(), class.letter()));
            assert_eq!(said.unwrap_or_default(), expected, "{script} {rhythm:?}");
        }
    }
}
