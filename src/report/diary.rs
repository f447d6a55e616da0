//! What the heart did at each entry of the diary.

use std::collections::BTreeMap;

use super::Source;
use super::page::{Flow, Style};
use crate::annotation::{Annotations, BeatClass, Event, EventKind, Rhythm, Verdict};
use crate::record::{Clock, Sample, Span, count_text, counted, duration_text};

/// A symptom is noted after it is felt, and seldom before. So many seconds are searched before and after an entry.
const AROUND_S: (f64, f64) = (120.0, 60.0);
/// The rate at an entry is the mean over so many seconds on each side.
const RATE_S: f64 = 5.0;
const MOST_PRINTED: usize = 100;

/// The recorder's entries and the notes, in order of time. One that is both stands once.
pub fn entries(recorded: &BTreeMap<Sample, String>, notes: &BTreeMap<Sample, String>) -> BTreeMap<Sample, String> {
    let mut all = recorded.clone();
    all.extend(notes.iter().filter(|(_, text)| !text.is_empty()).map(|(at, text)| (*at, text.clone())));
    all
}

/// Samples from an event to the moment: positive where the event came first, and none where it goes on.
fn lead(event: &Event, at: Sample) -> i64 {
    (at - event.span.end).max(0) + (at - event.span.start).min(0)
}

/// The gravest event around a moment, and of its kind the longest. The rhythm at that moment is not one.
fn gravest(shown: &Annotations, at: Sample, around: Span) -> Option<&Event> {
    let rhythm = shown.rhythm_at(at).map(EventKind::Episode);
    let near = shown.events.iter().take_while(|event| event.span.start < around.end);
    let near = near.filter(|event| event.span.overlaps(around) && event.verdict != Verdict::Rejected);
    near.filter(|event| Some(event.kind) != rhythm)
        .min_by_key(|event| (EventKind::all().position(|kind| kind == event.kind), -event.span.len()))
}

/// The rhythm and the rate at a moment, and the gravest event and the ectopic beats around it.
pub fn finding(shown: &Annotations, at: Sample, clock: &Clock) -> String {
    let time = clock.seconds(at);
    let around = clock.span(time - AROUND_S.0, time + AROUND_S.1);
    let rate = shown.rate_in(clock.span(time - RATE_S, time + RATE_S), clock.rate);
    let rate = rate.map(|rate| format!(", {rate:.0}/min")).unwrap_or_default();
    let mut sentences = vec![format!("{}{rate}.", shown.rhythm_at(at).map_or("Unreadable", Rhythm::name))];
    sentences.extend(gravest(shown, at, around).map(|event| {
        let when = match clock.lasting(lead(event, at)) {
            0.0 => "at the time".to_owned(),
            early @ 0.0.. => format!("{} before", duration_text(early)),
            late => format!("{} after", duration_text(-late)),
        };
        format!("{} ({}) {when}.", event.kind.name(), event.describe(clock))
    }));
    let ectopic = [BeatClass::Ventricular, BeatClass::Supraventricular].into_iter().filter_map(|class| {
        let count = shown.beats_in(around).iter().filter(|beat| beat.class == class).count();
        (count > 0).then(|| counted(count, &format!("{} beat", class.letter())))
    });
    let ectopic: Vec<String> = ectopic.collect();
    sentences.extend((!ectopic.is_empty()).then(|| format!("{} nearby.", ectopic.join(" and "))));
    let unreadable = shown.unreadable.covered(around, |_| true);
    sentences.extend((unreadable > 0).then(|| format!("{} unreadable.", duration_text(clock.lasting(unreadable)))));
    sentences.join(" ")
}

impl Source<'_> {
    /// The notes of an annotation file are left out: they are no patient's and no reader's.
    pub(super) fn diary(&self, flow: &mut Flow, recorded: &BTreeMap<Sample, String>) {
        if self.options.anonymous {
            return;
        }
        let (all, clock) = (entries(recorded, &self.review.corrections().notes), &self.record.clock);
        if all.is_empty() {
            return;
        }
        flow.heading("Diary and notes", 14.0);
        let (before, after) = AROUND_S;
        let method = format!(
            "The rhythm at each entry, and the gravest event and the ectopic beats from {before} s before it to {after} s after."
        );
        flow.paragraph(&method, Style::SMALL);
        for (at, text) in all.iter().take(MOST_PRINTED) {
            flow.need(10.0);
            flow.take(1.0);
            // The mark keeps the time on the left of a text in a right-to-left script.
            flow.paragraph(&format!("\u{200e}{}   {text}", clock.label(*at)), Style::STRONG);
            flow.paragraph(&finding(self.review.shown(), *at, clock), Style::BODY);
        }
        if all.len() > MOST_PRINTED {
            flow.paragraph(&format!("These are the first {MOST_PRINTED} of {}.", count_text(all.len())), Style::SMALL);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::review::{Edit, Step};
    use crate::testing::beats_only;

    #[test]
    fn an_entry_gets_the_gravest_event_of_the_minutes_around_it() {
        let (record, mut review) = beats_only("N800*100 V400*5 N800*30 S500*2 N800*400");
        let said = |review: &crate::review::Review, second: f64| {
            finding(review.shown(), record.clock.sample(second), &record.clock)
        };
        let run = |when: &str| format!("(5 beats, 150/min) {when}. 5 V beats and 2 S beats nearby.");
        assert_eq!(
            said(&review, 122.3),
            format!("Sinus rhythm, 75/min. Ventricular tachycardia {}", run("40.0 s before"))
        );
        assert_eq!(
            said(&review, 60.2),
            format!("Sinus rhythm, 75/min. Ventricular tachycardia {}", run("20.0 s after"))
        );
        assert!(said(&review, 81.0).ends_with(&format!("Ventricular run {}", run("at the time"))));
        assert_eq!(said(&review, 300.0), "Sinus rhythm, 75/min.");
        let reject = |event: &Event| Edit::Judge { kind: event.kind, span: event.span, verdict: Verdict::Rejected };
        let mut edits: Vec<Edit> = review.shown().events[..2].iter().map(reject).collect();
        edits.push(Edit::SetReadable { span: record.clock.span(280.0, 290.0), readable: false });
        review.apply(Step::new("", edits));
        assert!(said(&review, 122.3).contains("Supraventricular couplet (2 beats, 120/min) 15.0 s before"));
        assert_eq!(said(&review, 300.0), "Sinus rhythm, 75/min. 10.0 s unreadable.");
    }
}
