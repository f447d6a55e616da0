//! Waves in a gap that are small, or tall in only one lead.

use std::f64::consts::TAU;

use super::emergencies::{complex, every, sinus};
use crate::annotation::{BeatClass, EventKind, Rhythm};
use crate::review::Review;
use crate::testing::{record_of, reviewed};

const START: f64 = 40.3;

fn fibrillation(t: f64) -> f64 {
    let wander = 2.0 * (2.3 * t).sin() + (5.1 * t).sin() + 0.6 * (11.7 * t).sin();
    (TAU * 5.3 * t + wander).sin() * (0.5 + 0.15 * (3.1 * t).sin())
}

/// Of 100 s in each of so many leads.
fn review_of(leads: usize, value: impl Fn(usize, f64) -> f64) -> Review {
    let mut random = fastrand::Rng::with_seed(1);
    let lead = |lead| (0..25_000).map(|i| value(lead, f64::from(i) / 250.0) as f32 + 0.01 * random.f32()).collect();
    reviewed(&record_of((0..leads).map(lead).collect(), 250.0))
}

fn grave(review: &Review) -> Vec<&'static str> {
    let rhythms = review.shown().rhythms.all().iter().map(|(_, episode)| episode.rhythm);
    rhythms.filter(|&rhythm| rhythm != Rhythm::Sinus && !rhythm.is_af()).map(Rhythm::code).collect()
}

#[test]
fn small_waves_that_set_in_where_the_beats_stop_are_ventricular() {
    let found = |delay: f64, height: f64| {
        let gap = |t: f64| height * fibrillation(t) * f64::from(t > START + delay);
        grave(&review_of(1, |_, t| if (START..START + 10.0).contains(&t) { gap(t) } else { sinus(t) }))
    };
    assert_eq!(found(0.0, 0.4), ["VF"]);
    assert_eq!([found(0.0, 0.13), found(4.5, 0.4)], [["ASYS"]; 2]);
}

#[test]
fn waves_that_lie_between_the_beats_too_are_not_ventricular() {
    let flutter = |t: f64| 0.5 * (TAU * 5.0 * t).sin();
    for (name, atria) in [("fibrillation", &fibrillation as &dyn Fn(f64) -> f64), ("flutter", &flutter)] {
        for seconds in [9.6, 22.4] {
            let beats = |t: f64| complex(every(0.8, t)) * f64::from(!(START + 0.1..START + seconds).contains(&t));
            assert_eq!(grave(&review_of(1, |_, t| beats(t) + 0.33 * atria(t))), ["ASYS"], "{name} {seconds}");
        }
    }
}

#[test]
fn a_pause_among_such_waves_is_asystole_across_the_edge_of_a_chunk_too() {
    let mut random = fastrand::Rng::with_seed(1);
    let value = |t: f64| complex(every(0.8, t)) * f64::from(!(228.4..251.0).contains(&t)) + 0.33 * fibrillation(t);
    let lead = (0..80_000).map(|i| value(f64::from(i) / 250.0) as f32 + 0.01 * random.f32()).collect();
    assert_eq!(grave(&reviewed(&record_of(vec![lead], 250.0))), ["ASYS"]);
}

#[test]
fn a_tachycardia_that_is_flat_in_one_lead_has_its_beats() {
    let waves = |t: f64| 0.5 * (TAU * 3.5 * (t - START)).sin() + 0.1 * (TAU * 7.0 * (t - START)).sin();
    let review =
        review_of(2, |lead, t| if (START..START + 8.0).contains(&t) { [1.0, 0.1][lead] * waves(t) } else { sinus(t) });
    assert_eq!(grave(&review), ["VT"]);
    let episode = EventKind::Episode(Rhythm::VentricularTachycardia);
    let rate = review.shown().events.iter().find(|event| event.kind == episode).and_then(|event| event.rate);
    assert!(rate.is_some_and(|rate| (rate - 210.0).abs() < 10.0), "{rate:?}");
}

#[test]
fn the_small_beats_of_a_tachycardia_stay_before_a_standstill() {
    let gap = |t: f64| 0.25 * (TAU * 3.5 * (t - START)).sin() * f64::from(t < START + 8.0);
    let review = review_of(1, |_, t| if (START..START + 16.0).contains(&t) { gap(t) } else { sinus(t) });
    let ventricular = review.shown().beats.iter().filter(|beat| beat.class == BeatClass::Ventricular).count();
    assert!(grave(&review) == ["VT", "ASYS"] && (27..=29).contains(&ventricular), "{:?} {ventricular}", grave(&review));
}
