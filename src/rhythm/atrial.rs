//! Episodes of atrial fibrillation and flutter, from their chances at each beat.

use std::ops::Range;

use super::path::likeliest_runs;
use crate::annotation::{Beat, Rhythm, Track};
use crate::dsp::median;
use crate::record::{Clock, Span};

const SWITCH: f32 = 12.0;
/// An episode has at least this many beats, where the recording has.
const FEWEST: usize = 5;
/// An episode of fewer beats than this, whose intervals are under so many seconds and mostly change by less than this
/// share, is a supraventricular tachycardia.
const BRIEF: usize = 40;
const FAST_S: f32 = 0.56;
const EVEN: f32 = 0.045;
/// So few beats show no rhythm where each stands for over so many seconds.
const SPARSE_S: f64 = 2.4;

fn is_brief_tachycardia(beats: &[Beat], clock: &Clock) -> bool {
    let intervals: Vec<f32> = beats.windows(2).map(|two| clock.lasting(two[1].at - two[0].at) as f32).collect();
    let change = median(intervals.windows(2).map(|two| (two[1] / two[0] - 1.0).abs()));
    beats.len() < BRIEF && change < Some(EVEN) && median(intervals) < Some(FAST_S)
}

/// For each beat: `chances` of fibrillation or flutter; and of `flutter`, given one of the two and given neither. Flutter
/// goes on past an episode's end, as it does when its conduction turns regular, but never makes an episode alone. With no
/// signal `flutter` is empty, and a brief regular tachycardia is then left to `chances` too.
pub fn atrial_episodes(beats: &[Beat], chances: &[f32], flutter: &[[f32; 2]], clock: &Clock) -> Track<Rhythm> {
    let edge = |index: usize| match (index.checked_sub(1).map(|i| &beats[i]), beats.get(index)) {
        (Some(before), Some(after)) => Span::new(before.at, after.at).middle(),
        (None, _) => clock.whole().start,
        (_, None) => clock.end,
    };
    let (span, fewest) = (|run: Range<usize>| Span::new(edge(run.start), edge(run.end)), beats.len().clamp(3, FEWEST));
    let (mut track, mut inside) = (Track::default(), vec![false; beats.len()]);
    for run in likeliest_runs(chances, 0.0, SWITCH) {
        let is_sparse = run.len() < BRIEF && clock.lasting(span(run.clone()).len()) > SPARSE_S * run.len() as f64;
        if run.len() >= fewest
            && !is_sparse
            && (flutter.is_empty() || !is_brief_tachycardia(&beats[run.clone()], clock))
        {
            inside[run.clone()].fill(true);
            track.paint(span(run), Rhythm::AtrialFibrillation);
        }
    }
    let flutter: Vec<f32> = flutter.iter().zip(&inside).map(|(both, inside)| both[usize::from(!inside)]).collect();
    for run in likeliest_runs(&flutter, 0.0, 2.0 * SWITCH) {
        if inside[run.clone()].iter().filter(|inside| **inside).count() >= fewest {
            track.paint(span(run), Rhythm::AtrialFlutter);
        }
    }
    track
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each part is a script of 30 beats, their chance of fibrillation, and their chances of flutter.
    fn codes(parts: &[(&str, f32, f32)]) -> Vec<&'static str> {
        let (record, review) =
            crate::testing::beats_only(&parts.iter().map(|part| part.0).collect::<Vec<_>>().join(" "));
        let chances: Vec<f32> = parts.iter().flat_map(|part| [part.1; 30]).collect();
        let flutter: Vec<[f32; 2]> = parts.iter().flat_map(|part| [[part.2; 2]; 30]).collect();
        let track = atrial_episodes(&review.shown().beats, &chances, &flutter, &record.clock);
        track.all().iter().map(|(span, rhythm)| if span.len() > 25_000 { "both" } else { rhythm.code() }).collect()
    }

    #[test]
    fn flutter_goes_on_through_regular_conduction_but_does_not_start_there() {
        let (uneven, even) = ("N500 N900 N650 ".repeat(10), "N420*30");
        assert_eq!(codes(&[(&uneven, 0.99, 0.99), (even, 0.01, 0.99)]), ["both"]);
        assert_eq!(codes(&[(&uneven, 0.99, 0.99), (even, 0.01, 0.01)]), ["AFL"]);
        assert_eq!(codes(&[(&uneven, 0.99, 0.01), (even, 0.01, 0.99)]), ["AFIB"]);
        assert_eq!(codes(&[(even, 0.01, 0.99), (even, 0.01, 0.99)]), [""; 0]);
    }

    #[test]
    fn a_few_beats_far_apart_are_not_fibrillation() {
        let episodes = |script: &str| {
            let (record, review) = crate::testing::beats_only(script);
            atrial_episodes(&review.shown().beats, &[0.999; 5], &[[0.0; 2]; 5], &record.clock).all().len()
        };
        assert_eq!(["N900 N700 N1400 N600 N900", "N9000 N700 N1400 N600 N9000"].map(episodes), [1, 0]);
    }

    #[test]
    fn a_brief_regular_tachycardia_is_not_fibrillation() {
        assert_eq!(codes(&[("N400*30", 0.99, 0.01)]), [""; 0]);
        assert_eq!(codes(&[(&"N350 N500 N420 ".repeat(10), 0.99, 0.01)]), ["AFIB"]);
    }
}
