//! The list of events: every episode but sinus rhythm, and the pauses, blocks, dropped beats, couplets and runs.

use super::patterns::{Runs, span_of};
use super::{Limits, conduction};
use crate::annotation::{Annotations, BeatClass, Episode, Event, EventKind, Origin, Rhythm, Track, Verdict};
use crate::record::{Clock, Span};

/// Pieces that touch make one episode, whoever marked them, and so do those of a lasting rhythm. It needs one verdict.
fn episodes(annotations: &Annotations, clock: &Clock) -> Vec<(Span, Rhythm)> {
    let named = [&annotations.rhythms, &annotations.within_af]
        .map(|track| track.map(|episode| (episode.rhythm != Rhythm::Sinus).then_some(episode.rhythm)));
    let (lasting, others): (Vec<_>, Vec<_>) =
        named.iter().flat_map(Track::all).partition(|(_, rhythm)| rhythm.is_lasting());
    [annotations.joined(lasting, clock), others].concat()
}

pub fn events(annotations: &Annotations, runs: &Runs, limits: &Limits, clock: &Clock) -> Vec<Event> {
    let event = |kind: EventKind, span: Span| {
        let beats = annotations.range(span);
        Event {
            kind,
            span,
            beats: beats.len(),
            blocked: annotations.blocked_in(span).len(),
            rate: annotations.rate_of(beats, clock.rate),
            verdict: Verdict::Unreviewed,
        }
    };
    let mut events = Vec::new();
    for (span, rhythm) in episodes(annotations, clock) {
        let [found, drawn] = [Origin::Auto, Origin::Manual]
            .map(|origin| annotations.rhythms.covered(span, |episode| episode == Episode { rhythm, origin }));
        let verdict = if drawn > found { Verdict::Confirmed } else { Verdict::Unreviewed };
        events.push(Event { verdict, ..event(EventKind::Episode(rhythm), span) });
    }
    let pause = clock.count(limits.pause_s);
    for (index, beat) in annotations.beats.iter().enumerate() {
        if let Some(rr) = annotations.rr(index).filter(|&rr| rr >= pause) {
            events.push(Event { beats: 0, ..event(EventKind::Pause, Span::new(beat.at - rr, beat.at)) });
        }
    }
    events.extend(annotations.blocks.all().iter().map(|&(span, ())| event(EventKind::AvBlock, span)));
    let dropped = conduction::dropped_beats(annotations, limits, clock).into_iter();
    events.extend(dropped.map(|span| Event { beats: 0, ..event(EventKind::DroppedBeat, span) }));
    for (class, couplet, long) in [
        (BeatClass::Ventricular, EventKind::VentricularCouplet, EventKind::VentricularRun),
        (BeatClass::Supraventricular, EventKind::SupraventricularCouplet, EventKind::SupraventricularRun),
    ] {
        let runs = runs[class as usize].iter().filter(|run| run.len() > 1);
        events.extend(
            runs.map(|run| event(if run.len() == 2 { couplet } else { long }, span_of(annotations, run, clock))),
        );
    }
    events.sort_by_key(|event| (event.span.start, event.kind));
    events
}
