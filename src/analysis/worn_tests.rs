//! What electrodes and recorders do to a recording.

use super::emergencies::{complex, every, p_wave, wide};
use crate::annotation::{BeatClass, Point, Rhythm};
use crate::record::{Record, Sample};
use crate::testing::{bell, demo_leads, record_of, reviewed, sine};

const SECOND: usize = 250;

fn two_leads(seconds: f64) -> Vec<Vec<f32>> {
    demo_leads(seconds, 250.0)[..2].to_vec()
}

fn hiss(values: &mut [f32], height: f32) {
    let mut random = fastrand::Rng::with_seed(5);
    values.fill_with(|| height * (random.f32() - 0.5));
}

fn add(lead: &mut [f32], hertz: f64, height: f32) {
    sine(hertz, 250.0, lead.len()).into_iter().zip(lead).for_each(|(wave, value)| *value += height * wave);
}

fn beats(leads: &[Vec<f32>]) -> Vec<(Sample, BeatClass)> {
    reviewed(&record_of(leads.to_vec(), 250.0)).shown().beats.iter().map(|beat| (beat.at, beat.class)).collect()
}

fn assert_same_beats(changed: &[Vec<f32>], whole: &[Vec<f32>]) {
    let (found, expected) = (beats(changed), beats(whole));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.into_iter().zip(expected) {
        assert!((found.0 - expected.0).abs() < 15 && found.1 == expected.1, "{found:?} for {expected:?}");
    }
}

/// The seconds from 32 to 48 that are unreadable, and those that are asystole.
fn unreadable_and_asystole(leads: Vec<Vec<f32>>) -> [i64; 2] {
    let record: Record = record_of(leads, 250.0);
    let (review, middle) = (reviewed(&record), record.clock.span(32.0, 48.0));
    let asystole = review.shown().rhythms.covered(middle, |episode| episode.rhythm == Rhythm::Asystole);
    [review.shown().unreadable.covered(middle, |_| true), asystole].map(|samples| samples / SECOND as i64)
}

#[test]
fn hum_tones_and_wander_change_no_beat() {
    let whole = two_leads(100.0);
    for (hertz, height) in [(49.9, 0.5), (60.0, 0.3), (16.7, 0.8), (100.0, 0.8), (0.25, 3.0)] {
        let mut leads = whole.clone();
        for lead in &mut leads {
            add(lead, hertz, height);
        }
        assert_same_beats(&leads, &whole);
    }
}

#[test]
fn packets_that_tear_complexes_change_no_beat() {
    let whole = two_leads(100.0);
    let mut leads = whole.clone();
    for (turn, (at, _)) in beats(&whole).into_iter().skip(5).step_by(7).take(12).enumerate() {
        let first = if turn % 2 == 0 { at.0 as usize + 2 } else { at.0 as usize - 21 };
        for lead in &mut leads {
            let held = lead[first - 1];
            lead[first..first + 20].fill(held);
        }
    }
    assert_same_beats(&leads, &whole);
}

#[test]
fn crackle_between_the_beats_changes_none() {
    let whole = two_leads(100.0);
    let (mut leads, mut random) = (whole.clone(), fastrand::Rng::with_seed(1));
    for (at, _) in beats(&whole).into_iter().skip(5).step_by(7).take(12) {
        for lead in &mut leads {
            lead[at.0 as usize + 85..][..35].iter_mut().for_each(|value| *value += 8.0 * (random.f32() - 0.5));
        }
    }
    assert_same_beats(&leads, &whole);
}

#[test]
fn zeros_far_from_the_baseline_change_no_beat() {
    let whole = two_leads(100.0);
    for offset in [-1.0, 20.0] {
        let mut leads: Vec<Vec<f32>> = whole.iter().map(|lead| lead.iter().map(|v| v + offset).collect()).collect();
        for (at, _) in beats(&whole).into_iter().skip(5).step_by(4).take(20) {
            for lead in &mut leads {
                lead[at.0 as usize + 110..][..20].fill(0.0);
            }
        }
        assert_same_beats(&leads, &whole);
    }
}

#[test]
fn samples_that_wrap_around_change_no_beat() {
    let whole = two_leads(100.0);
    let mut leads = whole.clone();
    for lead in &mut leads {
        add(lead, 0.1, 0.8);
        *lead = lead.iter().map(|value| (value + 0.6).rem_euclid(1.2)).collect();
    }
    assert_same_beats(&leads, &whole);
}

#[test]
fn ticks_do_not_hide_a_standstill() {
    let mut leads = two_leads(100.0);
    for lead in &mut leads {
        hiss(&mut lead[30 * SECOND..50 * SECOND], 0.02);
        for tick in lead.chunks_mut(177) {
            tick.iter_mut().zip([0.1, 0.3, 0.5, 0.6, 0.5, 0.3, 0.1]).for_each(|(value, wave)| *value += wave);
        }
    }
    assert_eq!(unreadable_and_asystole(leads), [0, 16]);
}

fn fibrillation(seconds: usize) -> Vec<f32> {
    let mut waves = vec![0.0; seconds * SECOND];
    hiss(&mut waves, 40.0);
    (0..3).fold(waves, |waves, _| crate::dsp::band_pass(&waves, 3.5, 6.0, 250.0))
}

fn assert_fibrillates(leads: Vec<Vec<f32>>, from: f64, to: f64) {
    let record = record_of(leads, 250.0);
    let (review, middle) = (reviewed(&record), record.clock.span(from, to));
    let is_grave = |rhythm| matches!(rhythm, Rhythm::VentricularFibrillation | Rhythm::VentricularFlutter);
    assert_eq!(review.shown().rhythms.covered(middle, |episode| is_grave(episode.rhythm)), middle.len());
}

/// The lead, and after it nine that hold only noise.
fn among_loose(lead: Vec<f32>) -> Vec<Vec<f32>> {
    let (mut random, length) = (fastrand::Rng::with_seed(2), lead.len());
    [lead].into_iter().chain((0..9).map(|_| (0..length).map(|_| random.f32() - 0.5).collect())).collect()
}

#[test]
fn many_loose_leads_do_not_drown_a_tachycardia() {
    let lead: Vec<f32> = (0..15_000).map(|i| wide(every(0.45, f64::from(i) / 250.0)) as f32).collect();
    let found = beats(&among_loose(lead));
    assert!(
        found.len() >= 133 && found.iter().all(|(at, _)| every(0.45, at.0 as f64 / 250.0).abs() < 0.06),
        "{found:?}"
    );
}

#[test]
fn many_loose_leads_do_not_drown_fibrillation() {
    assert_fibrillates(among_loose(fibrillation(80)), 10.0, 70.0);
}

#[test]
fn pacing_spikes_do_not_hide_fibrillation() {
    let spike = |i: usize| 1.5 * bell(every(0.853, i as f64 / 250.0), 0.0, 0.006) as f32;
    let paced: Vec<f32> = fibrillation(80).into_iter().enumerate().map(|(i, wave)| 0.7 * wave + spike(i)).collect();
    assert_fibrillates(vec![paced], 10.0, 70.0);
}

#[test]
fn the_few_beats_before_a_long_fibrillation_are_no_lull_in_noise() {
    let lead = [&two_leads(8.0)[0][..], &fibrillation(70)].concat();
    let found = beats(&[lead]);
    assert!(found.iter().filter(|(at, _)| at.0 < 7 * SECOND as i64).count() >= 7, "{found:?}");
}

#[test]
fn a_gap_that_was_held_or_ruled_is_unreadable_and_no_asystole() {
    for (length, rise) in [(450, 0.0), (5 * SECOND, 0.2)] {
        let mut leads = two_leads(80.0);
        for lead in &mut leads {
            let first = lead[38 * SECOND - 1];
            for i in 0..length {
                lead[38 * SECOND + i] = first + rise * (i + 1) as f32 / length as f32;
            }
        }
        assert_eq!(unreadable_and_asystole(leads), [(length / SECOND) as i64, 0]);
    }
}

#[test]
fn a_brief_loss_does_not_cut_an_asystole_short() {
    let mut leads = two_leads(80.0);
    for lead in &mut leads {
        hiss(&mut lead[37 * SECOND..43 * SECOND], 0.02);
    }
    let whole = unreadable_and_asystole(leads.clone());
    for lead in &mut leads {
        lead[39 * SECOND + 150..][..150].fill(f32::NAN);
    }
    assert!(whole[1] >= 5, "{whole:?}");
    assert_eq!(unreadable_and_asystole(leads), whole);
}

/// With no beat from 30 to 50 s.
fn stopping() -> Vec<Vec<f32>> {
    let stop = |mut lead: Vec<f32>| {
        let level = lead[30 * SECOND];
        lead[30 * SECOND..50 * SECOND].fill(level);
        lead
    };
    let sinus = (0..80 * SECOND).map(|i| every(0.8, i as f64 / 250.0)).map(|t| (p_wave(t) + complex(t)) as f32);
    vec![stop(sinus.collect())]
}

#[test]
fn a_line_with_noise_is_asystole_only_where_the_beats_had_that_noise_and_showed_through_it() {
    let found = |noises: &[(std::ops::Range<usize>, f32)]| {
        let mut leads = stopping();
        for (seconds, height) in noises {
            let mut noise = vec![0.0; seconds.len() * SECOND];
            hiss(&mut noise, *height);
            leads[0][seconds.start * SECOND..].iter_mut().zip(noise).for_each(|(value, noise)| *value += noise);
        }
        unreadable_and_asystole(leads)
    };
    assert_eq!(found(&[(0..80, 0.5)]), [0, 16]);
    assert_eq!(found(&[(0..80, 0.02), (30..50, 0.5)]), [16, 0]);
    // A convulsion follows.
    let [unreadable, asystole] = found(&[(0..80, 0.5), (40..50, 4.0)]);
    assert!((7..=8).contains(&unreadable) && (7..=8).contains(&asystole), "{unreadable} {asystole}");
}

#[test]
fn a_constant_line_is_asystole_only_where_the_steps_are_coarser_than_the_noise() {
    let found = |steps: f32, filler: f32| {
        let (mut leads, mut noise) = (stopping(), vec![0.0; 80 * SECOND]);
        hiss(&mut noise, 0.02);
        leads[0].iter_mut().zip(noise).for_each(|(value, noise)| *value = ((*value + noise) * steps).round() / steps);
        leads[0][30 * SECOND..50 * SECOND].fill(filler);
        unreadable_and_asystole(leads)
    };
    assert_eq!([found(25.0, 0.0), found(25.0, 0.12), found(400.0, 0.0)], [[0, 16], [16, 0], [16, 0]]);
}

#[test]
fn a_lead_that_is_off_changes_no_beat_and_gets_no_marks() {
    let whole = two_leads(100.0);
    for height in [0.02, 12.0] {
        let mut leads = whole.clone();
        hiss(&mut leads[0][20 * SECOND..80 * SECOND], height);
        assert_same_beats(&leads, &whole);
        let record = record_of(leads, 250.0);
        let review = reviewed(&record);
        let marked = |lead: usize, from: f64, to: f64| {
            let beats = review.shown().beats_in(record.clock.span(from, to)).iter();
            beats.filter(|beat| review.shown().waves.of(beat, lead).at(beat.at, Point::QrsOnset).is_some()).count()
        };
        assert!(marked(0, 22.0, 78.0) == 0 && marked(1, 22.0, 78.0) > 40 && marked(0, 82.0, 100.0) > 12, "{height}");
    }
}

#[test]
fn the_last_living_lead_is_read_though_it_was_off_at_the_beats_around() {
    let mut leads = two_leads(80.0);
    hiss(&mut leads[0][15 * SECOND..65 * SECOND], 0.02);
    leads[1][30 * SECOND..50 * SECOND].fill(0.0);
    let record = record_of(leads, 250.0);
    let excerpt = crate::excerpt::Excerpt::read(&record, &[(0, 1.0), (1, 1.0)], 0.0, 80.0).unwrap();
    let excerpt = super::off::left_out(excerpt).unwrap();
    assert_eq!([10.0, 25.0, 40.0, 55.0].map(|time| excerpt.first().is_dead(time, time)), [false, true, false, true]);
}

#[test]
fn a_loose_lead_that_looks_like_fibrillation_does_not_hide_a_standstill() {
    let mut leads = two_leads(80.0);
    hiss(&mut leads[0][30 * SECOND..50 * SECOND], 0.02);
    hiss(&mut leads[1], 6.0);
    leads[1] = crate::dsp::band_pass(&leads[1], 3.0, 6.0, 250.0);
    assert_eq!(unreadable_and_asystole([&leads[..], &leads[..1]].concat()), [0, 16]);
    assert_eq!(unreadable_and_asystole(leads), [0, 16]);
}

#[test]
fn a_line_with_hum_is_asystole_only_where_the_beats_had_that_hum_too() {
    for (humming, expected) in [(0..80, [0, 16]), (30..50, [16, 0])] {
        let mut leads = two_leads(80.0);
        for lead in &mut leads {
            hiss(&mut lead[30 * SECOND..50 * SECOND], 0.02);
            add(&mut lead[humming.start * SECOND..humming.end * SECOND], 50.0, 0.6);
        }
        assert_eq!(unreadable_and_asystole(leads), expected);
    }
}

#[test]
fn calibration_pulses_and_jumps_between_the_limits_are_unreadable() {
    let mut random = fastrand::Rng::with_seed(1);
    let pulses: Vec<f32> = (0..20 * SECOND).map(|i| f32::from(i % SECOND < 28)).collect();
    let jumps = (0..20 * SECOND).scan(4.0, |level, _| {
        *level *= if random.u8(..80) == 0 { -1.0 } else { 1.0 };
        Some(*level)
    });
    for fault in [pulses, jumps.collect()] {
        let mut leads = two_leads(80.0);
        for lead in &mut leads {
            lead[30 * SECOND..50 * SECOND].copy_from_slice(&fault);
        }
        assert_eq!(unreadable_and_asystole(leads), [16, 0]);
    }
}

#[test]
fn noise_that_fills_most_of_a_recording_does_not_set_the_usual_height() {
    let usual =
        |lead: &[f32]| crate::excerpt::Profile::of(&record_of(vec![lead.to_vec()], 250.0), &[0]).unwrap().usual(0);
    let mut lead = two_leads(200.0).remove(0);
    let worn = usual(&lead);
    for height in [0.02, 15.0] {
        hiss(&mut lead[60 * SECOND..], height);
        assert!((usual(&lead) / worn - 1.0).abs() < 0.2, "{} for {worn}", usual(&lead));
    }
}
