//! Tests of runs that look like others, from the signal to the classes. `training/scenarios.py` counts the same in real records.

use std::sync::Arc;

use super::emergencies::{complex, p_wave, wide};
use crate::annotation::{Annotations, BeatClass, EventKind, Rhythm, Verdict};
use crate::review::{Edit, Review, Step};
use crate::testing::{bell, record_of, reviewed};

/// The beats have these intervals, and `waves` takes a beat's number and the seconds since it.
fn review_of(rr: &[f64], waves: impl Fn(usize, f64) -> f64) -> Review {
    let mut random = fastrand::Rng::with_seed(1);
    let times: Vec<f64> = (1..=rr.len()).map(|beats| rr[..beats].iter().sum()).collect();
    let value = |t: f64| {
        let near = times.partition_point(|&at| at < t - 0.6)..times.partition_point(|&at| at < t + 0.4);
        near.map(|beat| waves(beat, t - times[beat])).sum::<f64>() as f32 + 0.01 * random.f32()
    };
    let length = (250.0 * (times[rr.len() - 1] + 0.6)) as u32;
    let record = record_of(vec![(0..length).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
    reviewed(&record)
}

fn analysed(rr: &[f64], waves: impl Fn(usize, f64) -> f64) -> Arc<Annotations> {
    Arc::clone(review_of(rr, waves).shown())
}

fn count(class: BeatClass, rr: &[f64], waves: impl Fn(usize, f64) -> f64) -> usize {
    analysed(rr, waves).beats.iter().filter(|beat| beat.class == class).count()
}

fn share_in_fibrillation(found: &Annotations) -> f64 {
    let inside = found.beats.iter().filter(|beat| found.rhythm_at(beat.at).is_some_and(Rhythm::is_af));
    inside.count() as f64 / found.beats.len() as f64
}

#[test]
fn a_spell_of_a_blocked_bundle_is_doubtful_only_at_its_ends() {
    let found =
        analysed(&[0.48; 200], |beat, t| p_wave(t) + if (80..120).contains(&beat) { wide(t) } else { complex(t) });
    let doubts = [81, 100, 118].map(|beat| found.beats[beat].doubt);
    assert!(doubts[0].min(doubts[2]) > 3.0 * doubts[1], "{doubts:?}");
}

#[test]
fn fibrillation_is_found_under_a_ventricular_bigeminy() {
    let mut random = fastrand::Rng::with_seed(2);
    let rr: Vec<f64> = (0..60).flat_map(|_| [0.75 + 0.6 * random.f64(), 0.46]).collect();
    let found = analysed(&rr, |beat, t| if beat.is_multiple_of(2) { complex(t) } else { wide(t) });
    assert!(share_in_fibrillation(&found) > 0.9);
}

#[test]
fn an_uneven_rhythm_is_no_fibrillation_where_its_late_beats_have_p_waves() {
    let mut random = fastrand::Rng::with_seed(2);
    let rr: Vec<f64> = (0..150).map(|_| 0.45 + 0.55 * random.f64()).collect();
    let share = |from_s: f64| {
        share_in_fibrillation(&analysed(&rr, |beat, t| complex(t) + if rr[beat] > from_s { p_wave(t) } else { 0.0 }))
    };
    assert!(share(0.75) < 0.2 && share(2.0) > 0.9, "{} {}", share(0.75), share(2.0));
}

#[test]
fn early_beats_turn_s_once_their_fibrillation_is_rejected() {
    let mut random = fastrand::Rng::with_seed(2);
    let rr: Vec<f64> = (0..150).map(|_| 0.45 + 0.55 * random.f64()).collect();
    let mut review = review_of(&rr, |_, t| complex(t));
    let ectopic = |review: &Review| review.shown().ectopic()[BeatClass::Supraventricular as usize].clone();
    let excused: Vec<_> = review.shown().beats.iter().filter(|beat| beat.is_excused).map(|beat| beat.at).collect();
    assert!(ectopic(&review).is_empty() && excused.len() > 10, "{}", excused.len());
    let (kind, span) = (EventKind::Episode(Rhythm::AtrialFibrillation), review.shown().rhythms.af_spans()[0]);
    review.apply(Step::new("", [Edit::Judge { kind, span, verdict: Verdict::Rejected }]));
    assert_eq!(ectopic(&review), excused);
    let early = excused.iter().filter(|&&at| rr[review.shown().index_of(at).unwrap()] < 0.75).count();
    assert!(10 * early >= 9 * excused.len(), "{early} of {}", excused.len());
}

#[test]
fn a_bundle_that_blocks_in_a_sinus_tachycardia_makes_no_ventricular_one() {
    let ventricular = |earlier_s: f64| {
        let shape = |beat: usize, t: f64| if (80..120).contains(&beat) { wide(t + earlier_s) } else { complex(t) };
        count(BeatClass::Ventricular, &[0.48; 200], |beat, t| p_wave(t) + shape(beat, t))
    };
    assert_eq!([0.0, 0.14].map(ventricular), [0, 40]);
}

#[test]
fn slow_atrial_runs_that_outnumber_the_sinus_beats_are_ectopic() {
    let waves = |beat: usize, t: f64| complex(t) + if beat.is_multiple_of(4) { p_wave(t) } else { -p_wave(t) };
    assert!((90..=99).contains(&count(BeatClass::Supraventricular, &[1.5, 0.7, 0.7, 0.7].repeat(33), waves)));
}

#[test]
fn paced_beats_stay_paced_as_their_rate_rises() {
    let rr: Vec<f64> = (0..240).map(|beat| 0.85 - 0.39 * (f64::from(beat) / 80.0 - 1.0).clamp(0.0, 1.0)).collect();
    assert_eq!(count(BeatClass::Paced, &rr, |_, t| wide(t) + 0.25 * bell(t, -0.07, 0.004)), 240);
}
