//! The edits that make an episode the reader's own.

use std::cell::LazyCell;

use super::{Edit, Review, Step};
use crate::annotation::{Annotations, Episode, Event, EventKind, Origin, Rhythm, Track, Verdict};
use crate::record::{Span, counted};

/// A new analysis has found a confirmed episode again where it gives this share of it the same rhythm.
const FOUND_AGAIN: f64 = 0.9;

/// The episodes that would ride on `rhythm` and lie wholly in a stretch, unless they are most of it. Ventricular ones are
/// weighed alone too, so that frequent bigeminy does not take them along.
fn riders(shown: &Annotations, span: Span, rhythm: Rhythm) -> Track<Episode> {
    let inside = shown.rhythms.overlapping(span).iter().copied().filter(|(part, _)| part.within(span) == *part);
    let all: Track<Episode> = inside.filter(|(_, episode)| episode.rhythm.rides_on(rhythm)).collect();
    let grave = all.map(|episode| episode.rhythm.interrupts().then_some(episode));
    [all, grave].into_iter().find(|some| 2 * some.covered(span, |_| true) < span.len()).unwrap_or_default()
}

/// Most rhythms go on through a ventricular run or an asystole, so drawing them hides none. Nor does renaming a lasting one.
fn strokes(shown: &Annotations, span: Span, rhythm: Rhythm) -> Vec<Edit> {
    let (whole, spared) = (Track::from_iter([(span, ())]), riders(shown, span, rhythm));
    let mut edits: Vec<Edit> = if rhythm.interrupts() {
        let is_lasting = |event: &Event| matches!(event.kind, EventKind::Episode(old) if old.is_lasting());
        let renames = shown.events.iter().any(|event| event.span == span && is_lasting(event));
        let parts = if renames { whole.without(&spared) } else { whole };
        parts.all().iter().map(|&(span, ())| Edit::SetRhythm { span, rhythm: Some(rhythm) }).collect()
    } else {
        let kept =
            shown.rhythms.within(span).map(|episode| (episode.rhythm == rhythm).then_some(episode)).under(&spared);
        let parts = whole.without(&kept.map(|episode| (episode.origin == Origin::Manual).then_some(())));
        parts.all().iter().map(|&(span, ())| Edit::SetUnderlyingRhythm { span, rhythm }).collect()
    };
    edits.push(Edit::Judge { kind: EventKind::Episode(rhythm), span, verdict: Verdict::Unreviewed });
    // These rhythms are what an analysis is likeliest to take for noise or a lost lead.
    edits.extend(
        (rhythm.is_beatless() || rhythm == Rhythm::Asystole).then_some(Edit::SetReadable { span, readable: true }),
    );
    edits
}

/// The `first` edits, and those that then draw these episodes. What still shows through one is overruled, but for its
/// [`riders`].
pub fn drawing(review: &Review, episodes: &[(Span, Rhythm)], first: Vec<Edit>) -> Vec<Edit> {
    let mut edits = first;
    edits.extend(episodes.iter().flat_map(|&(span, rhythm)| strokes(&review.shown, span, rhythm)));
    let after = LazyCell::new(|| review.shown_after(&edits));
    let overruling = |&(span, rhythm): &(Span, Rhythm)| {
        let through = after.rhythms.within(span).without(&riders(&after, span, rhythm));
        let parts = through.map(|episode| episode.rhythm.rides_on(rhythm).then_some(()));
        parts.all().iter().map(|&(span, ())| Edit::SetRhythm { span, rhythm: Some(rhythm) }).collect::<Vec<_>>()
    };
    let last: Vec<Edit> = episodes.iter().filter(|(_, rhythm)| !rhythm.interrupts()).flat_map(overruling).collect();
    [edits, last].concat()
}

/// Gives back to the analysis the parts of a stretch that the reader has drawn as this rhythm.
pub fn erasing(review: &Review, span: Span, rhythm: Rhythm) -> Vec<Edit> {
    let drawn = review.corrections.rhythms.within(span);
    let own = drawn.all().iter().filter(|(_, drawn)| drawn.rhythm == rhythm);
    own.map(|&(span, _)| Edit::SetRhythm { span, rhythm: None }).collect()
}

/// Takes a stretch from an episode. What the reader drew goes back to the analysis. What the analysis found becomes sinus
/// rhythm, or the rhythm that the reader has drawn beneath it.
pub fn giving_up(review: &Review, span: Span, rhythm: Rhythm) -> Vec<Edit> {
    let mut edits = erasing(review, span, rhythm);
    let left = review.shown_after(&edits).rhythms.within(span).map(|episode| (episode.rhythm == rhythm).then_some(()));
    let others = review.corrections.rhythms.within(span).map(|drawn| (drawn.rhythm != rhythm).then_some(drawn.rhythm));
    for &(part, ()) in left.all() {
        let heirs = Track::from_iter([(part, Rhythm::Sinus)]).under(&others.within(part));
        edits.extend(heirs.all().iter().map(|&(span, heir)| {
            if rhythm.rides_on(heir) {
                Edit::SetRhythm { span, rhythm: Some(heir) }
            } else {
                Edit::SetUnderlyingRhythm { span, rhythm: heir }
            }
        }));
    }
    edits
}

/// Draws the arrhythmias that the reader confirmed `before` a new analysis, and that it lacks. Patterns of single beats and
/// sinus rates follow the beats instead.
pub fn keeping_confirmed(before: &Annotations, review: &Review) -> Option<Step> {
    let lost = before.events.iter().filter(|event| event.verdict == Verdict::Confirmed).filter_map(|event| {
        let (_, episode) = before.rhythms.at(event.span.start)?;
        let [held, found] = [before, &review.shown]
            .map(|all| all.rhythms.covered(event.span, |one| one.rhythm == episode.rhythm) as f64);
        let is_lost = event.kind == EventKind::Episode(episode.rhythm)
            && before.rhythms.covered(event.span, |one| one == Episode::auto(episode.rhythm)) > 0
            && episode.rhythm <= Rhythm::Idioventricular
            && found < FOUND_AGAIN * held;
        is_lost.then_some((event.span, episode.rhythm))
    });
    let lost: Vec<(Span, Rhythm)> = lost.collect();
    (!lost.is_empty()).then(|| {
        Step::new(format!("keep {}", counted(lost.len(), "confirmed episode")), drawing(review, &lost, Vec::new()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::annotation::BeatClass;
    use crate::record::Sample;
    use crate::testing::{beats_only, rhythm_codes};

    #[test]
    fn drawn_fibrillation_hides_a_ventricular_run_only_where_it_is_meant_for_that() {
        let drawn = |from: i64, to: i64, rhythm: Rhythm| {
            let (_, mut review) = beats_only("N800*20 V400*10 N800*10 N5000 N800*20");
            draw(&mut review, from, to, rhythm);
            rhythm_codes(&review)
        };
        assert_eq!(drawn(5000, 45_000, Rhythm::AtrialFibrillation), "N AFIB VT AFIB ASYS AFIB N");
        assert_eq!(drawn(15_000, 21_000, Rhythm::AtrialFibrillation), "N AFIB N ASYS N");
        assert_eq!(drawn(5000, 45_000, Rhythm::Sinus), "N N VT N ASYS N N");
    }

    fn draw(review: &mut Review, from: i64, to: i64, rhythm: Rhythm) {
        review.apply(Step::new("", drawing(review, &[(Span::new(Sample(from), Sample(to)), rhythm)], Vec::new())));
    }

    #[test]
    fn episodes_come_and_go_with_their_beats_inside_a_drawn_rhythm() {
        let (_, mut review) = beats_only("N500*20 V500*4 N500*30 N800*20");
        let beats = |from: i64, count: i64| (0..count).map(|i| Sample(from + 500 * i)).collect();
        draw(&mut review, 0, 30_000, Rhythm::AtrialFibrillation);
        let edits = [
            Edit::Relabel { at: beats(10_500, 4), class: BeatClass::Normal },
            Edit::Relabel { at: beats(3000, 5), class: BeatClass::Ventricular },
            Edit::DeleteBeats { at: beats(15_000, 10) },
        ];
        review.apply(Step::new("", edits));
        assert_eq!(rhythm_codes(&review), "AFIB VT AFIB ASYS AFIB N");
    }

    #[test]
    fn an_overruled_episode_stays_hidden_when_the_drawn_one_grows() {
        let (_, mut review) = beats_only("N800*20 S400*20 N800*60");
        draw(&mut review, 15_000, 25_000, Rhythm::Tachycardia);
        draw(&mut review, 15_000, 70_000, Rhythm::Tachycardia);
        assert_eq!(rhythm_codes(&review), "N STACH N");
    }

    #[test]
    fn an_asystole_that_is_drawn_short_of_its_beats_is_one_event() {
        let (_, mut review) = beats_only("N800*20 N9000 N800*20");
        draw(&mut review, 17_000, 24_000, Rhythm::Asystole);
        let listed: Vec<_> = review.shown().asystoles().map(|event| (event.span.len(), event.verdict)).collect();
        assert_eq!(listed, [(8999, Verdict::Confirmed)]);
    }

    #[test]
    fn what_a_run_gives_up_goes_to_the_rhythm_beneath_it() {
        let (_, mut review) = beats_only("N800*20 V400*10 N800*20");
        let mut rest = |from: i64, to: i64, is_drawn: bool| {
            if is_drawn {
                draw(&mut review, 0, 30_000, Rhythm::AtrialFibrillation);
            }
            let part = Span::new(Sample(from), Sample(to));
            review.apply(Step::new("", giving_up(&review, part, Rhythm::VentricularTachycardia)));
            let codes = rhythm_codes(&review);
            review.undo();
            codes
        };
        assert_eq!(rest(17_000, 18_000, false), "N VT N VT N");
        assert_eq!(rest(17_000, 18_000, true), "AFIB VT AFIB VT AFIB N");
    }

    #[test]
    fn sinus_rhythm_in_place_of_fibrillation_shows_the_runs_that_it_held() {
        let (record, review) = beats_only("N800*20 S400*6 N800*20 N400*5 N800*10");
        let (mut analysis, end) = (review.analysis().clone(), record.clock.end);
        analysis.found.rhythms.paint(record.clock.whole(), Episode::auto(Rhythm::AtrialFibrillation));
        let mut review = Review::of_analysis(&record, analysis);
        draw(&mut review, 34_600, 36_600, Rhythm::VentricularTachycardia);
        draw(&mut review, 0, end.0, Rhythm::Sinus);
        assert_eq!(rhythm_codes(&review), "N SVTA N VT N");
    }

    #[test]
    fn an_interrupted_rhythm_is_one_event_and_renaming_it_leaves_what_interrupts_it() {
        let (_, mut review) = beats_only("/800*20 V400*5 /800*20 N800*5 /800*20");
        let paced: Vec<Event> = review.shown().standing(EventKind::Episode(Rhythm::Paced)).copied().collect();
        assert_eq!(paced.iter().map(|event| event.beats).collect::<Vec<_>>(), [45, 20]);
        draw(&mut review, paced[0].span.start.0, paced[0].span.end.0, Rhythm::SupraventricularTachycardia);
        assert!(rhythm_codes(&review).contains("SVTA VT SVTA"), "{}", rhythm_codes(&review));
    }

    #[test]
    fn the_found_part_of_a_confirmed_episode_is_kept_where_a_drawn_part_comes_first() {
        let (_, mut review) = beats_only("N800*20 V400*10 N800*20");
        draw(&mut review, 15_000, 16_500, Rhythm::VentricularTachycardia);
        let Event { kind, span, .. } = review.shown().events[0];
        review.apply(Step::new("judge", [Edit::Judge { kind, span, verdict: Verdict::Confirmed }]));
        review.adopt(beats_only("N800*20 N400*10 N800*20").1.analysis().clone());
        assert_eq!(review.shown().standing(kind).map(|event| event.span).collect::<Vec<_>>(), [span]);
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
