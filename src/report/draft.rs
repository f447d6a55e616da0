//! A factual first draft of the conclusion, for the reader to finish.

use crate::annotation::{Annotations, Event, EventKind, Rhythm, Verdict};
use crate::measure::{Ectopy, HeartRate, Summary};
use crate::record::{Clock, Record, counted, duration_text, percent_text};
use crate::review::Review;

fn ectopy(name: &str, ectopy: &Ectopy, beats: usize) -> String {
    if ectopy.beats == 0 {
        return format!("No {name} ectopic beats.");
    }
    let longest = if ectopy.runs > 0 { format!(" (longest {} beats)", ectopy.longest_run) } else { String::new() };
    format!(
        "{} ({}): {}, {} and {}{longest}.",
        counted(ectopy.beats, &format!("{name} ectopic beat")),
        percent_text(ectopy.beats as f64, beats as f64),
        counted(ectopy.singles, "single"),
        counted(ectopy.couplets, "couplet"),
        counted(ectopy.runs, "run"),
    )
}

fn rates(rate: HeartRate) -> Option<String> {
    Some(format!("heart rate {:.0} to {:.0}, mean {:.0}/min", rate.min?, rate.max?, rate.mean?))
}

pub fn draft(annotations: &Annotations, summary: &Summary, clock: &Clock) -> String {
    let whole = &summary.whole;
    let mut lines =
        vec![format!("{} recorded, {} analysed.", duration_text(summary.duration_s), duration_text(whole.analysed_s))];
    let rate = rates(whole.heart_rate).unwrap_or("no heart rate can be given".to_owned());
    lines.push(format!("{}; {rate}.", counted(whole.beats, "beat")));
    let attacks = annotations.attacks();
    if let Some(longest) = attacks.iter().max_by_key(|span| span.len()) {
        let (count, length) = (counted(attacks.len(), "episode"), duration_text(clock.lasting(longest.len())));
        let at = clock.label(longest.start);
        lines.push(format!("Ventricular flutter or fibrillation: {count}; the longest {length} at {at}."));
    }
    for (kind, events) in annotations.events_by_kind() {
        let standing: Vec<_> = events.iter().filter(|event| event.verdict != Verdict::Rejected).collect();
        let is_grave = match kind {
            EventKind::Episode(rhythm) => rhythm <= Rhythm::Idioventricular && !rhythm.is_af() && !rhythm.is_beatless(),
            _ => kind == EventKind::AvBlock,
        };
        if let Some(worst) = standing.first().filter(|_| is_grave) {
            let told = |event: &Event| format!("{} at {}", event.describe(clock), clock.label(event.span.start));
            let fastest = annotations.fastest(kind).filter(|fastest| fastest != worst);
            let fastest = fastest.map(|event| format!("; the fastest {}", told(event))).unwrap_or_default();
            let count = counted(standing.len(), "episode");
            lines.push(format!("{}: {count}; the longest {}{fastest}.", kind.name(), told(worst)));
        }
    }
    if whole.beats > 0 {
        lines.push(match summary.af.longest_s.map(duration_text) {
            Some(longest) => {
                let (burden, count) =
                    (percent_text(whole.af_s, whole.analysed_s), counted(summary.af.episodes, "episode"));
                let rate = rates(summary.af_heart_rate).map(|rate| format!("; {rate}")).unwrap_or_default();
                format!("Atrial fibrillation or flutter: burden {burden}, {count}, the longest {longest}{rate}.")
            }
            None => "No atrial fibrillation or flutter found.".to_owned(),
        });
        let none = if annotations.asystoles().next().is_some() { "No other pauses." } else { "No pauses." };
        lines.push(whole.longest_pause_s.map_or(none.to_owned(), |longest| {
            format!("{}, the longest {longest:.1} s.", counted(whole.pauses, "pause"))
        }));
        lines.extend((whole.dropped_beats > 0).then(|| format!("{}.", counted(whole.dropped_beats, "dropped beat"))));
        lines.push(ectopy("ventricular", &whole.ventricular, whole.beats));
        lines.push(ectopy("supraventricular", &whole.supraventricular, whole.beats));
    }
    lines.join("\n")
}

/// A warning where the reader has written the conclusion, and the facts of its draft have changed since.
pub fn changes_since_conclusion(record: &Record, review: &Review) -> Option<String> {
    review.corrections().conclusion.as_ref()?;
    let Some(earlier) = review.shown_at_conclusion() else {
        return Some("The recording has been analysed again since you wrote the conclusion.".to_owned());
    };
    let [then, now] = [&earlier, review.shown()].map(|shown| draft(shown, &Summary::of(shown, record), &record.clock));
    let only = |word: &str, one: &str, other: &str| -> String {
        let lines = one.lines().filter(|line| other.lines().all(|held| held != *line));
        lines.flat_map(|line| ["\n", word, line]).collect()
    };
    (then != now).then(|| {
        let (was, is) = (only("Then: ", &then, &now), only("Now: ", &now, &then));
        format!("The facts have changed since you wrote the conclusion.{was}{is}")
    })
}
