//! The edits that make an episode the reader's own.

use super::{Edit, Step};
use crate::annotation::{Annotations, Event, EventKind, Origin, Rhythm, Track, Verdict};
use crate::record::{Span, counted};

/// A new analysis has found a confirmed episode again where it gives this share of it the same rhythm.
const FOUND_AGAIN: f64 = 0.9;

/// The ventricular episodes and asystoles that lie wholly in a stretch, unless they are most of it.
fn interruptions(shown: &Annotations, span: Span) -> Track<()> {
    let inside = shown.rhythms.overlapping(span).iter().filter(|(part, _)| part.within(span) == *part);
    let found: Track<()> = inside.filter(|(_, one)| one.rhythm.interrupts()).map(|&(part, _)| (part, ())).collect();
    if 2 * found.covered(span, |()| true) < span.len() { found } else { Track::default() }
}

/// A lasting rhythm goes on through a ventricular run or an asystole, so neither drawing nor renaming it hides one.
pub fn drawing(shown: &Annotations, span: Span, rhythm: Rhythm) -> Vec<Edit> {
    let is_lasting = |event: &Event| matches!(event.kind, EventKind::Episode(old) if old.is_lasting());
    let renames = || shown.events.iter().any(|event| event.span == span && is_lasting(event));
    let spared = if rhythm.is_lasting() || renames() { interruptions(shown, span) } else { Track::default() };
    let parts = Track::from_iter([(span, ())]).without(&spared);
    let mut edits: Vec<Edit> =
        parts.all().iter().map(|&(span, ())| Edit::SetRhythm { span, rhythm: Some(rhythm) }).collect();
    edits.push(Edit::Judge { kind: EventKind::Episode(rhythm), span, verdict: Verdict::Unreviewed });
    // These rhythms are what an analysis is likeliest to take for noise or a lost lead.
    edits.extend(
        (rhythm.is_beatless() || rhythm == Rhythm::Asystole).then_some(Edit::SetReadable { span, readable: true }),
    );
    edits
}

/// Draws the arrhythmias that the reader confirmed `before` a new analysis, and that it lacks. Patterns of single beats and
/// sinus rates follow the beats instead.
pub fn keeping_confirmed(before: &Annotations, after: &Annotations) -> Option<Step> {
    let lost = before.events.iter().filter(|event| event.verdict == Verdict::Confirmed).filter_map(|event| {
        let (_, episode) = before.rhythms.at(event.span.start)?;
        let [held, found] =
            [before, after].map(|all| all.rhythms.covered(event.span, |one| one.rhythm == episode.rhythm) as f64);
        let is_lost = event.kind == EventKind::Episode(episode.rhythm)
            && episode.origin == Origin::Auto
            && episode.rhythm <= Rhythm::Idioventricular
            && found < FOUND_AGAIN * held;
        is_lost.then(|| drawing(after, event.span, episode.rhythm))
    });
    let lost: Vec<Vec<Edit>> = lost.collect();
    (!lost.is_empty()).then(|| Step::new(format!("keep {}", counted(lost.len(), "confirmed episode")), lost.concat()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Sample;
    use crate::testing::{beats_only, rhythm_codes};

    #[test]
    fn drawn_fibrillation_hides_a_ventricular_run_only_where_it_is_meant_for_that() {
        let drawn = |from: i64, to: i64, rhythm: Rhythm| {
            let (_, mut review) = beats_only("N800*20 V400*10 N800*10 N5000 N800*20");
            review.apply(Step::new("", drawing(review.shown(), Span::new(Sample(from), Sample(to)), rhythm)));
            rhythm_codes(&review)
        };
        assert_eq!(drawn(5000, 45_000, Rhythm::AtrialFibrillation), "N AFIB VT AFIB ASYS AFIB N");
        assert_eq!(drawn(15_000, 21_000, Rhythm::AtrialFibrillation), "N AFIB N ASYS N");
        assert_eq!(drawn(5000, 45_000, Rhythm::Sinus), "N N N");
    }

    #[test]
    fn an_interrupted_rhythm_is_one_event_and_renaming_it_leaves_what_interrupts_it() {
        let (_, mut review) = beats_only("/800*20 V400*5 /800*20 N800*5 /800*20");
        let paced: Vec<Event> = review.shown().standing(EventKind::Episode(Rhythm::Paced)).copied().collect();
        assert_eq!(paced.iter().map(|event| event.beats).collect::<Vec<_>>(), [45, 20]);
        review.apply(Step::new("", drawing(review.shown(), paced[0].span, Rhythm::SupraventricularTachycardia)));
        assert!(rhythm_codes(&review).contains("SVTA VT SVTA"), "{}", rhythm_codes(&review));
    }

    #[test]
    fn a_confirmed_episode_outlives_an_analysis_that_lacks_it() {
        let after = |verdict: Verdict, script: &str| {
            let (_, mut review) = beats_only("N800*20 V400*10 N800*20");
            let event = review.shown().events[0];
            review.apply(Step::new("judge", [Edit::Judge { kind: event.kind, span: event.span, verdict }]));
            let analysis = beats_only(script).1.analysis().clone();
            review.preview(Some(analysis.clone().into()));
            review.adopt(analysis);
            format!("{}: {}", review.undoable().unwrap().name, rhythm_codes(&review))
        };
        assert_eq!(after(Verdict::Confirmed, "N800*20 S400*10 N800*20"), "keep 1 confirmed episode: N VT N");
        assert_eq!(after(Verdict::Unreviewed, "N800*20 S400*10 N800*20"), "judge: N SVTA N");
        assert_eq!(after(Verdict::Confirmed, "N801*20 V400*10 N799*20"), "judge: N VT N");
    }
}
