//! Ventricular flutter or fibrillation starts, ends and wavers through complexes that can still be told apart. They belong
//! to its episode, and are no tachycardias of their own.

use crate::annotation::{Annotations, Beat, BeatClass, Episode, Track};
use crate::record::{Clock, Sample, Span};

/// A fringe has V beats at most this many seconds apart, and lasts no longer than this.
const FRINGE_INTERVAL_S: f64 = 0.5;
const FRINGE_S: f64 = 3.0;
/// The same for a lull between two episodes, where beats are often missed.
const LULL_INTERVAL_S: f64 = 2.0;
const LULL_S: f64 = 20.0;

/// The last of the V beats that follow each other from `edge` outward, each within `interval_s`; or `edge` itself.
fn outermost<'a>(edge: Sample, outward: impl Iterator<Item = &'a Beat>, interval_s: f64, clock: &Clock) -> Sample {
    let mut last = edge;
    for beat in outward {
        if beat.class != BeatClass::Ventricular || clock.lasting((beat.at - last).abs()) > interval_s {
            break;
        }
        last = beat.at;
    }
    last
}

pub fn take_in_fringes(found: &mut Annotations, clock: &Clock) {
    let episodes = found.rhythms.map(|episode| Some(episode).filter(|episode| episode.rhythm.is_beatless()));
    let (mut added, margin) = (Track::<Episode>::default(), clock.count(FRINGE_INTERVAL_S / 4.0));
    for &(span, episode) in episodes.all() {
        let inside = found.range(span);
        let first = outermost(span.start, found.beats[..inside.start].iter().rev(), FRINGE_INTERVAL_S, clock);
        let last = outermost(span.end, found.beats[inside.end..].iter(), FRINGE_INTERVAL_S, clock);
        for fringe in [Span::new(first - margin, span.start), Span::new(span.end, last + margin)] {
            if fringe.len() > margin && clock.lasting(fringe.len() - margin) <= FRINGE_S {
                added.paint(fringe.within(clock.whole()), episode);
            }
        }
    }
    // Where the waves themselves have given a stretch another name, that stands.
    added = added.without(&found.rhythms.map(|episode| (!episode.rhythm.is_af()).then_some(())));
    for [(before, episode), (after, _)] in episodes.all().array_windows() {
        let lull = Span::new(before.end, after.start);
        let beats = found.beats_in(lull);
        let last = outermost(lull.start, beats.iter(), LULL_INTERVAL_S, clock);
        let goes_on =
            beats.last().is_none_or(|beat| beat.at == last) && clock.lasting(lull.end - last) <= LULL_INTERVAL_S;
        if goes_on && clock.lasting(lull.len()) < LULL_S {
            added.paint(lull, *episode);
        }
    }
    if !added.all().is_empty() {
        found.rhythms = found.rhythms.under(&added.without(&found.unreadable));
        found.join_beats();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::annotation::Rhythm;

    /// The milliseconds of fibrillation, where it was found from 10 to 15 s and from 20 to 25 s.
    fn fibrillation(script: &str) -> Vec<(i64, i64)> {
        let (record, review) = crate::testing::beats_only(script);
        let episode = |from: f64| (record.clock.span(from, from + 5.0), Episode::auto(Rhythm::VentricularFibrillation));
        let rhythms = [10.0, 20.0].map(episode).into_iter().collect();
        let mut found = Annotations { beats: review.shown().beats.clone(), rhythms, ..Annotations::default() };
        take_in_fringes(&mut found, &record.clock);
        found.rhythms.all().iter().map(|(span, _)| (span.start.0, span.end.0)).collect()
    }

    #[test]
    fn brief_ventricular_runs_join_an_episode_and_other_beats_do_not() {
        assert_eq!(fibrillation("N1000*8 V600*1 V400*3 V6200 V1000*4 N9000"), [(8475, 25_000)]);
        let apart = [(10_000, 15_000), (20_000, 25_000)];
        // A sustained tachycardia before it, and a normal beat between the two.
        assert_eq!(fibrillation("N1000 V400*22 V6200 N1000 V1000*2 N10000"), apart);
        // No beat at all between the two.
        assert_eq!(fibrillation("N1000*9 N20000"), apart);
    }
}
