//! Tests of rare events in the middle of a sinus rhythm. `training/scenarios.py` counts the same in real records.

use std::f64::consts::TAU;

use crate::annotation::Rhythm;
use crate::testing::{bell, record_of, reviewed};

/// Each wave is a function of the seconds since its beat.
pub fn p_wave(t: f64) -> f64 {
    0.15 * bell(t, -0.16, 0.02)
}

pub fn complex(t: f64) -> f64 {
    bell(t, 0.0, 0.011) - 0.25 * bell(t, 0.028, 0.01) + 0.25 * bell(t, 0.26, 0.04)
}

pub fn wide(t: f64) -> f64 {
    0.3 * bell(t, -0.03, 0.015) - 0.9 * bell(t, 0.025, 0.03) + 0.4 * bell(t, 0.28, 0.05)
}

/// The seconds since the nearest of the beats that come every `rr` seconds.
pub fn every(rr: f64, t: f64) -> f64 {
    (t + 0.3).rem_euclid(rr) - 0.3
}

pub fn sinus(t: f64) -> f64 {
    p_wave(every(0.8, t)) + complex(every(0.8, t))
}

/// The number of beats in an event of 40 s that takes the place of 50 sinus beats, and the rhythms in its middle.
fn found(event: impl Fn(f64) -> f64) -> (usize, Vec<Rhythm>) {
    found_in(40.0, event)
}

fn found_in(seconds: f64, event: impl Fn(f64) -> f64) -> (usize, Vec<Rhythm>) {
    let end = 48.5 + seconds;
    let mut random = fastrand::Rng::with_seed(1);
    let value = |t: f64| if (48.5..end).contains(&t) { event(t) } else { sinus(t) } as f32 + 0.01 * random.f32();
    let record =
        record_of(vec![(0..(250.0 * (end + 47.5)) as u32).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
    let (review, middle) = (reviewed(&record), record.clock.span(58.0, end - 9.5));
    let rhythms = review.shown().rhythms.overlapping(middle).iter().map(|(_, episode)| episode.rhythm).collect();
    assert_eq!(review.shown().unreadable.all(), []);
    (review.shown().beats_in(record.clock.span(48.5, end)).len(), rhythms)
}

#[test]
fn p_waves_alone_are_asystole_and_small_complexes_are_not() {
    for size in [1.0, 2.5] {
        assert_eq!(found(|t| size * p_wave(every(0.8, t))), (0, vec![Rhythm::Asystole]), "{size}");
    }
    assert_eq!(found(|t| 0.2 * sinus(t)), (50, vec![Rhythm::Sinus]));
}

#[test]
fn pacing_spikes_that_capture_nothing_are_asystole() {
    assert_eq!(found(|t| bell(every(1.0, t), 0.0, 0.002)), (0, vec![Rhythm::Asystole]));
}

#[test]
fn broad_spikes_are_asystole_for_as_long_as_they_capture_nothing() {
    // The second pacemaker follows an uneven sinus node, and the third paces the atria too.
    for (sway, atrial) in [(0.0, 0.0), (0.03, 0.0), (0.0, -0.8)] {
        let paced = |t: f64| {
            let since = every(0.9, t + sway * (2.0 * t).sin());
            let spikes = 1.2 * bell(since, 0.0, 0.006) + atrial * bell(since, -0.2, 0.006);
            spikes + p_wave(since) + wide(since - 0.07) * f64::from(!(57.3..69.9).contains(&t))
        };
        assert_eq!(found_in(30.4, paced), (20, vec![Rhythm::Asystole]), "{sway} {atrial}");
    }
}

#[test]
fn complexes_as_brief_as_spikes_stay_when_their_t_waves_turn_flat() {
    let value = |t: f64| {
        let since = every(0.8, t);
        p_wave(since) + bell(since, 0.0, 0.008) + 0.3 * bell(since, 0.26, 0.04) * f64::from(!(30.0..50.0).contains(&t))
    };
    let mut random = fastrand::Rng::with_seed(1);
    let lead = (0..20_000).map(|i| value(f64::from(i) / 250.0) as f32 + 0.01 * random.f32()).collect();
    let record = record_of(vec![lead], 250.0);
    assert_eq!(reviewed(&record).shown().beats_in(record.clock.span(30.0, 50.0)).len(), 25);
}

#[test]
fn a_tremor_that_the_complexes_march_through_is_no_ventricular_rhythm() {
    use Rhythm::{Idioventricular, VentricularTachycardia};
    let tremor = |t: f64| (TAU * 4.7 * t + (1.7 * t).sin()).sin();
    let is_false = |rhythm: &Rhythm| rhythm.is_beatless() || matches!(rhythm, VentricularTachycardia | Idioventricular);
    for height in [0.3, 0.5] {
        let (beats, rhythms) = found(|t| sinus(t) + height * tremor(t));
        assert!(beats == 50 && !rhythms.iter().any(is_false), "{height} {beats} {rhythms:?}");
    }
}

#[test]
fn flutter_with_fixed_slow_conduction_is_not_sinus_rhythm() {
    let sawtooth = |t: f64| (t % 0.2).min(2.5 * (0.2 - t % 0.2));
    assert_eq!(found(|t| complex(every(0.8, t)) + sawtooth(t)), (50, vec![Rhythm::AtrialFlutter]));
    // The T wave is like the P wave here, and one such period before it.
    let evenly_spaced = |t: f64| bell(t, 0.0, 0.011) + p_wave(t) + p_wave(t - 0.8 + 0.8 / 3.0);
    assert_eq!(found(|t| evenly_spaced(every(0.8, t))), (50, vec![Rhythm::Sinus]));
}

#[test]
fn a_ventricular_rhythm_at_the_sinus_rate_is_idioventricular() {
    assert_eq!(found(|t| wide(every(0.8, t))), (50, vec![Rhythm::Idioventricular]));
}

/// The waves of the beats at these intervals, from the start of the event. Each wave gets its beat's number.
fn train(intervals: &[f64], wave: impl Fn(f64, usize) -> f64) -> impl Fn(f64) -> f64 {
    let next = |time: &mut f64, rr: &f64| Some(std::mem::replace(time, *time + rr));
    let beats: Vec<f64> = intervals.iter().scan(49.0, next).take_while(|&time| time < 88.2).collect();
    move |t| beats.iter().enumerate().map(|(number, beat)| wave(t - beat, number)).sum()
}

#[test]
fn a_slow_uneven_rhythm_is_fibrillation_only_where_it_has_no_p_waves() {
    let mut random = fastrand::Rng::with_seed(3);
    let intervals: Vec<f64> = (0..40).map(|_| 0.75 + 0.9 * random.f64()).collect();
    let (uneven, ripple) =
        (train(&intervals, |t, _| complex(t)), |t: f64| (TAU * 6.0 * t + 2.0 * (2.3 * t).sin()).sin());
    assert_eq!(found(|t| uneven(t) + 0.015 * ripple(t)).1, [Rhythm::AtrialFibrillation]);
    // The P waves of a heart block come at no steady distance.
    let blocked = train(&intervals, |t, number| complex(t) + p_wave(t + 0.07 * (number % 4) as f64));
    let rhythms = found(blocked).1;
    assert!(!rhythms.is_empty() && !rhythms.iter().any(|rhythm| rhythm.is_af()), "{rhythms:?}");
}

#[test]
fn an_uneven_tachycardia_and_one_of_two_shapes_are_ventricular() {
    let mut random = fastrand::Rng::with_seed(2);
    let intervals: Vec<f64> = (0..120).map(|_| 0.32 + 0.2 * random.f64()).collect();
    assert_eq!(found(train(&intervals, |t, _| wide(t))).1, [Rhythm::VentricularTachycardia]);
    let either = |t: f64, number: usize| if number.is_multiple_of(2) { wide(t) } else { -1.3 * wide(t) };
    assert_eq!(found(train(&[0.48, 0.6].repeat(40), either)).1, [Rhythm::VentricularTachycardia]);
}

#[test]
fn late_wide_beats_are_ventricular() {
    let escaping = |t: f64, number: usize| if number % 3 == 2 { wide(t) } else { p_wave(t) + complex(t) };
    assert_eq!(found(train(&[0.8, 1.6, 0.8].repeat(14), escaping)).1, [Rhythm::Trigeminy]);
}

#[test]
fn mains_hum_is_not_flutter() {
    for hertz in [50.0, 60.0] {
        assert_eq!(found(|t| sinus(t) + 0.5 * (TAU * hertz * t).sin()), (50, vec![Rhythm::Sinus]), "{hertz}");
    }
}

#[test]
fn a_standstill_that_fills_a_chunk_is_asystole_and_small_complexes_there_are_not() {
    for size in [0.0, 1.0] {
        assert_eq!(found_in(480.0, |t| size * p_wave(every(0.8, t))), (0, vec![Rhythm::Asystole]), "{size}");
    }
    assert_eq!(found_in(480.0, |t| 0.15 * sinus(t)), (600, vec![Rhythm::Sinus]));
}

#[test]
fn a_standstill_that_fills_a_short_recording_is_asystole_and_small_complexes_there_are_not() {
    let found = |seconds: u16, event: &dyn Fn(f64) -> f64| {
        let mut random = fastrand::Rng::with_seed(1);
        let value = |t: f64| if t < 2.1 { sinus(t + 0.4) } else { event(t + 0.4) } as f32 + 0.01 * random.f32();
        let record = record_of(vec![(0..250 * seconds).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
        let review = reviewed(&record);
        let last = review.shown().rhythms.all().last().map(|(_, episode)| episode.rhythm);
        (review.shown().beats_in(record.clock.whole()).len(), last)
    };
    for (seconds, beats) in [(10, 12), (62, 77)] {
        for size in [0.0, 1.0] {
            let p_waves = |t: f64| size * p_wave(every(0.8, t));
            assert_eq!(found(seconds, &p_waves), (3, Some(Rhythm::Asystole)), "{seconds} {size}");
        }
        let shrunk = |t: f64| if t < f64::from(seconds) { 0.15 * sinus(t) } else { 0.0 };
        assert_eq!(found(seconds, &shrunk), (beats, Some(Rhythm::Sinus)), "{seconds}");
    }
}

#[test]
fn a_ventricular_rhythm_that_fills_a_chunk_is_still_ventricular() {
    assert_eq!(found_in(480.0, |t| wide(every(0.8, t))), (600, vec![Rhythm::Idioventricular]));
    assert_eq!(found_in(480.0, |t| wide(every(0.48, t))).1, [Rhythm::VentricularTachycardia]);
}

#[test]
fn minutes_of_weak_noise_are_no_asystole() {
    let mut random = fastrand::Rng::with_seed(3);
    let value = |t: f64| if t < 300.0 { sinus(t) as f32 } else { 0.3 * random.f32() };
    let record = record_of(vec![(0..150_000).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
    let (review, noise) = (reviewed(&record), record.clock.span(310.0, 600.0));
    assert_eq!(review.shown().unreadable.covered(noise, |_| true), noise.len());
}

#[test]
fn a_quiet_line_beside_long_noise_is_asystole_only_where_it_has_beats_on_its_other_side() {
    for (lull, asystoles) in [(100.0..115.0, 0), (60.0..75.0, 1), (145.0..160.0, 1)] {
        let mut random = fastrand::Rng::with_seed(3);
        let value = |t: f64| match t {
            // One burst in the noise is just like a complex.
            _ if lull.contains(&t) => complex(t - 107.0) as f32 + 0.02 * (random.f32() - 0.5),
            60.0..160.0 => 2.0 * (random.f32() - 0.5),
            _ => sinus(t) as f32,
        };
        let record = record_of(vec![(0..75_000).map(|i| f64::from(i) / 250.0).map(value).collect()], 250.0);
        let review = reviewed(&record);
        let found = review.shown().rhythms.all().iter().filter(|(_, episode)| episode.rhythm == Rhythm::Asystole);
        let beats = review.shown().beats_in(record.clock.span(61.0, 159.0));
        assert_eq!((found.count(), beats.len()), (asystoles, 0), "{lull:?}");
    }
}

#[test]
fn complexes_too_wide_for_the_network_are_beats_where_they_repeat() {
    let broad = |t: f64| wide(t / 2.5);
    for (rr, beats) in [(1.2, 33), (1.7, 24)] {
        assert_eq!(found(train(&[rr; 50], |t, _| broad(t))), (beats, vec![Rhythm::Idioventricular]), "{rr}");
    }
}

#[test]
fn a_tachycardia_of_sine_waves_has_a_beat_in_each() {
    let (beats, rhythms) = found(|t| 0.6 * (TAU * 2.5 * (t - 48.5)).sin());
    assert!((98..=100).contains(&beats) && rhythms == [Rhythm::VentricularTachycardia], "{beats} {rhythms:?}");
}

#[test]
fn rare_escape_beats_that_fill_a_chunk_do_not_turn_coarse_atrial_waves_into_ventricular_ones() {
    let atria = |t: f64| 0.05 * (TAU * 5.5 * t + 2.0 * (2.3 * t).sin()).sin();
    let (beats, rhythms) = found_in(480.0, |t| wide(every(8.0, t - 4.0)) + atria(t));
    let asystoles = rhythms.iter().filter(|&&rhythm| rhythm == Rhythm::Asystole).count();
    assert!(
        beats == 60 && asystoles >= 57 && !rhythms.iter().any(|rhythm| rhythm.is_beatless()),
        "{beats} {rhythms:?}"
    );
}
