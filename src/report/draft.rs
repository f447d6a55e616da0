//! A factual first draft of the conclusion, for the reader to finish.

use crate::annotation::{Annotations, EventKind, Rhythm, Verdict};
use crate::measure::{Ectopy, Summary};
use crate::record::{Clock, Record, count_text, counted, duration_text};
use crate::review::Review;

fn ectopy(name: &str, ectopy: &Ectopy, beats: usize) -> String {
    if ectopy.beats == 0 {
        return format!("No {name} ectopic beats.");
    }
    let longest = if ectopy.runs > 0 { format!(" (longest {} beats)", ectopy.longest_run) } else { String::new() };
    format!(
        "{} ({:.1} %): {}, {} and {}{longest}.",
        counted(ectopy.beats, &format!("{name} ectopic beat")),
        100.0 * ectopy.beats as f64 / beats as f64,
        counted(ectopy.singles, "single"),
        counted(ectopy.couplets, "couplet"),
        counted(ectopy.runs, "run"),
    )
}

pub fn draft(annotations: &Annotations, summary: &Summary, clock: &Clock) -> String {
    let whole = &summary.whole;
    let mut lines =
        vec![format!("{} recorded, {} analysed.", duration_text(summary.duration_s), duration_text(whole.analysed_s))];
    let rate = whole.heart_rate;
    match (rate.min, rate.mean, rate.max) {
        (Some(min), Some(mean), Some(max)) => {
            lines.push(format!(
                "{} beats; heart rate {min:.0} to {max:.0}, mean {mean:.0}/min.",
                count_text(whole.beats)
            ));
        }
        _ => lines.push(format!("{}; no heart rate can be given.", counted(whole.beats, "beat"))),
    }
    let attacks = annotations.attacks();
    if let Some(longest) = attacks.iter().max_by_key(|span| span.len()) {
        let (count, length) = (counted(attacks.len(), "episode"), duration_text(clock.lasting(longest.len())));
        let at = clock.label(longest.start);
        lines.push(format!("Ventricular flutter or fibrillation: {count}; the longest {length} at {at}."));
    }
    for (kind, events) in annotations.events_by_kind() {
        let standing: Vec<_> = events.iter().filter(|event| event.verdict != Verdict::Rejected).collect();
        let is_grave = kind == EventKind::AvBlock
            || matches!(kind, EventKind::Episode(rhythm) if rhythm <= Rhythm::Idioventricular && !rhythm.is_af() && !rhythm.is_beatless());
        if let Some(worst) = standing.first().filter(|_| is_grave) {
            let (count, at) = (counted(standing.len(), "episode"), clock.label(worst.span.start));
            lines.push(format!("{}: {count}; the longest {} at {at}.", kind.name(), worst.describe(clock)));
        }
    }
    if whole.beats > 0 {
        lines.push(match summary.af.longest_s.zip(summary.af.percent) {
            Some((longest, burden)) => {
                let count = counted(summary.af.episodes, "episode");
                format!(
                    "Atrial fibrillation or flutter: burden {burden:.1} %, {count}, the longest {}.",
                    duration_text(longest)
                )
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
