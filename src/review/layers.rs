//! The rhythms of the analysis, less those that the reader rejected, and with those that they drew.

use super::Corrections;
use crate::annotation::{Annotations, Episode, EventKind, Origin, Rhythm, Track, Verdict};
use crate::record::{Clock, Span};

/// Under so many seconds with no beat are no sinus rhythm.
const SLIVER_S: f64 = 1.0;

pub fn with_drawn(found: &Track<Episode>, corrections: &Corrections) -> Track<Episode> {
    let mut top = Track::default();
    for &(span, drawn) in corrections.rhythms.all() {
        top.paint(span, Episode { rhythm: drawn.rhythm, origin: Origin::Manual });
        for (part, _) in found.overlapping(span).iter().filter(|(_, episode)| drawn.yields_to(episode.rhythm)) {
            top.erase(part.within(span));
        }
    }
    found.under(&top)
}

pub fn without_brief_af(findings: &Track<Episode>, shortest_s: f64, clock: &Clock) -> Track<Episode> {
    let brief = findings.af_spans().into_iter().filter(|span| clock.lasting(span.len()) < shortest_s);
    findings.without(&brief.map(|span| (span, ())).collect())
}

pub fn rejected_episodes(corrections: &Corrections) -> impl Iterator<Item = (Span, Rhythm)> {
    let episodes = corrections.verdicts.iter().filter_map(|(kind, verdicts)| match kind {
        EventKind::Episode(rhythm) => Some((*rhythm, verdicts.all())),
        _ => None,
    });
    episodes.flat_map(|(rhythm, all)| {
        all.iter().filter(|entry| entry.1 == Verdict::Rejected).map(move |entry| (entry.0, rhythm))
    })
}

pub fn without_rejected(
    mut track: Track<Episode>,
    corrections: &Corrections,
    instead: Option<Episode>,
) -> Track<Episode> {
    for (span, rhythm) in rejected_episodes(corrections) {
        for &(part, _) in track.within(span).all().iter().filter(|(_, episode)| episode.rhythm == rhythm) {
            track.erase(part);
            if let Some(episode) = instead {
                track.paint(part, episode);
            }
        }
    }
    track
}

/// A lasting rhythm goes on through a rejected episode that it has on both sides, as fibrillation does through a false run.
pub fn close_over_rejected(shown: &mut Annotations, corrections: &Corrections) {
    for (span, _) in rejected_episodes(corrections).filter(|(_, rhythm)| !rhythm.is_lasting()) {
        if let Some((gap, left)) = shown.rhythms.at(span.middle())
            && let [Some((_, before)), Some((_, after))] = [gap.start - 1, gap.end].map(|at| shown.rhythms.at(at))
            && left == Episode::auto(Rhythm::Sinus)
            && shown.range(gap) == shown.range(span)
            && before.rhythm == after.rhythm
            && before.rhythm.is_lasting()
        {
            shown.rhythms.paint(gap, before);
        }
    }
}

/// What lies between two episodes, or beside an end or noise, goes to the milder one. The reader's edges stay where they are.
pub fn close_slivers(shown: &mut Annotations, clock: &Clock) {
    let is_sliver = |span: Span| clock.lasting(span.len()) < SLIVER_S && shown.range(span).is_empty();
    let closed = |&(span, episode): &(Span, Episode)| {
        let beside = [span.start - 1, span.end].into_iter().filter_map(|at| Some(shown.rhythms.at(at)?.1));
        let is_open = episode == Episode::auto(Rhythm::Sinus)
            && is_sliver(span)
            && beside.clone().all(|other| other.origin == Origin::Auto);
        (span, is_open.then(|| beside.max_by_key(|other| other.rhythm)).flatten().unwrap_or(episode))
    };
    shown.rhythms = shown.rhythms.all().iter().map(closed).collect();
}
