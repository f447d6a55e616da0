//! Tests of atrioventricular block, from the signal to the report. `training/blocks.py` counts the same in real records.

use super::emergencies::{complex, every, p_wave, wide};
use crate::annotation::{BeatClass, Event, EventKind, Rhythm, Verdict};
use crate::measure::Summary;
use crate::record::Record;
use crate::review::{Edit, Review, Step};
use crate::testing::{beats_only, bell, record_of, reviewed};

const NEVER: f64 = f64::INFINITY;

fn recorded(seconds: f64, signal: impl Fn(f64) -> f64) -> Record {
    let mut random = fastrand::Rng::with_seed(1);
    let value = |i: u32| signal(f64::from(i) / 250.0) as f32 + 0.02 * random.f32();
    record_of(vec![(0..(250.0 * seconds) as u32).map(value).collect()], 250.0)
}

/// Sinus rhythm at 75/min, whose beats from the `first` on come late by these seconds.
fn delayed(first: usize, delays: &[f64]) -> impl Fn(f64) -> f64 {
    move |t| {
        let delay = |beat: usize| beat.checked_sub(first).and_then(|i| delays.get(i)).unwrap_or(&0.0);
        let near = ((t / 0.8) as usize).saturating_sub(1)..(t / 0.8) as usize + 2;
        p_wave(every(0.8, t)) + near.map(|beat| complex(t - 0.8 * beat as f64 - delay(beat))).sum::<f64>()
    }
}

fn blocks(review: &Review) -> Vec<Event> {
    review.shown().standing(EventKind::AvBlock).copied().collect()
}

/// The number of blocked P waves in each episode.
fn blocked(seconds: f64, signal: impl Fn(f64) -> f64) -> Vec<usize> {
    blocks(&reviewed(&recorded(seconds, signal))).iter().map(|event| event.blocked).collect()
}

#[test]
fn each_kind_of_second_degree_block_is_one_episode() {
    for (cycle, times, expected) in [
        (&[NEVER][..], 1, 1),
        (&[NEVER, 0.0], 15, 15),
        (&[NEVER, NEVER, 0.0], 8, 16),
        (&[0.0, 0.08, 0.12, NEVER], 6, 6),
        // The blocked P wave lies on the T wave.
        (&[0.0, 0.22, 0.34, NEVER], 6, 6),
    ] {
        assert_eq!(blocked(90.0, delayed(40, &cycle.repeat(times))), [expected], "{cycle:?}");
    }
}

#[test]
fn a_block_that_fills_the_recording_is_found() {
    let two_to_one = blocked(60.0, |t| p_wave(every(0.8, t)) + complex(every(1.6, t)));
    assert!(matches!(two_to_one[..], [35..=38]), "{two_to_one:?}");
    for escape in [complex, wide] {
        let complete = blocked(60.0, |t| p_wave(every(0.8, t)) + escape(every(1.73, t)));
        assert!(matches!(complete[..], [30..=45]), "{complete:?}");
    }
}

#[test]
fn waves_on_the_t_wave_are_blocked_only_beside_a_rhythm_that_is_conducted_at_their_rate() {
    for (halved, expected) in [(40..60, &[10][..]), (0..110, &[])] {
        let cycle = |t: f64, beat: u8| {
            let is_conducted = beat.is_multiple_of(2) || !halved.contains(&beat);
            p_wave(t) + if is_conducted { complex(t) } else { 0.0 }
        };
        assert_eq!(blocked(60.0, |t| (0..110).map(|beat| cycle(t - 0.56 * f64::from(beat), beat)).sum()), expected);
    }
}

#[test]
fn a_block_across_the_edge_of_a_chunk_has_each_wave_once() {
    assert_eq!(blocked(300.0, delayed(280, &[NEVER, 0.0].repeat(20))), [20]);
}

#[test]
fn u_waves_sinus_pauses_and_early_p_waves_are_no_block() {
    let slow = |t: f64| p_wave(every(1.4, t)) + complex(every(1.4, t));
    assert_eq!(blocked(60.0, |t| slow(t) + 0.15 * bell(every(1.4, t), 0.54, 0.045)), [0; 0]);
    for early in [0.0, 1.0] {
        let signal = delayed(40, &[NEVER]);
        let review = reviewed(&recorded(60.0, |t| signal(t) - p_wave(t - 32.0) + early * p_wave(t - 31.78)));
        assert_eq!((blocks(&review).len(), review.shown().standing(EventKind::DroppedBeat).count()), (0, 1), "{early}");
    }
}

/// The blocks and dropped beats, the pauses, and the unreadable stretches, once `change` is made to each of two leads.
fn gaps(signal: impl Fn(f64) -> f64, change: impl Fn(usize, &mut [f32])) -> [usize; 3] {
    let mut leads = vec![recorded(60.0, signal).samples(0, 0, 15_000).unwrap(); 2];
    leads.iter_mut().enumerate().for_each(|(lead, values)| change(lead, values));
    let review = reviewed(&record_of(leads, 250.0));
    let count = |kind: EventKind| review.shown().standing(kind).count();
    let unreadable = review.shown().unreadable.all().len();
    [count(EventKind::AvBlock) + count(EventKind::DroppedBeat), count(EventKind::Pause), unreadable]
}

/// The 100 ms around this second are invalid, or hold the value before them.
fn lose(values: &mut [f32], second: usize, is_held: bool) {
    let first = 250 * second - 10;
    let filling = if is_held { values[first - 1] } else { f32::NAN };
    values[first..first + 25].fill(filling);
}

#[test]
fn a_complex_in_a_lost_packet_leaves_no_block_and_no_pause() {
    for (rr, is_held) in [(0.8, false), (0.8, true), (1.6, false), (1.6, true)] {
        let sinus = |t: f64| p_wave(every(rr, t)) + complex(every(rr, t));
        assert_eq!(gaps(sinus, |_, values| lose(values, 32, is_held)), [0, 0, 1], "{rr} {is_held}");
    }
}

#[test]
fn a_true_gap_stands_beside_a_lost_packet_and_on_a_coarse_line() {
    let in_one_lead = |lead: usize, values: &mut [f32]| values[7990..8015 - 25 * lead].fill(f32::NAN);
    assert_eq!(gaps(delayed(40, &[NEVER]), in_one_lead), [1, 0, 0]);
    assert_eq!(gaps(delayed(39, &[NEVER; 3]), |_, values| lose(values, 32, false))[1..], [1, 0]);
    let coarsen = |_, values: &mut [f32]| values.iter_mut().for_each(|value| *value = (*value * 20.0).round() / 20.0);
    assert_eq!(gaps(delayed(40, &[NEVER]), coarsen), [1, 0, 0]);
}

#[test]
fn a_block_is_reported_until_the_reader_explains_it_away() {
    let record = recorded(60.0, delayed(40, &[NEVER]));
    let (found, clock) = (reviewed(&record), &record.clock);
    let draft = |review: &Review| crate::report::draft(review.shown(), &Summary::of(review.shown(), &record), clock);
    assert!(draft(&found).contains("AV block: 1 episode; the longest 1.6 s, 1 blocked P"), "{}", draft(&found));
    let span = blocks(&found)[0].span;
    for edit in [
        Edit::Judge { kind: EventKind::AvBlock, span, verdict: Verdict::Rejected },
        Edit::AddBeat { at: clock.sample(32.0), class: BeatClass::Normal, waves: Vec::new() },
        Edit::SetRhythm { span, rhythm: Some(Rhythm::AtrialFibrillation) },
        Edit::SetReadable { span: clock.span(31.6, 32.2), readable: false },
    ] {
        let mut review = found.clone();
        review.apply(Step::new("", [edit.clone()]));
        let text = draft(&review);
        assert!(!text.contains("block") && !text.contains("dropped"), "{edit:?} {text}");
        assert_eq!(review.shown().blocked, Some(Vec::new()), "{edit:?}");
    }
}

#[test]
fn the_gaps_of_a_block_are_no_variability_of_the_heart_rate() {
    let record = recorded(90.0, delayed(40, &[NEVER, 0.0].repeat(10)));
    let sdnn = Summary::of(reviewed(&record).shown(), &record).hrv.sdnn_ms.unwrap();
    assert!(sdnn < 5.0, "{sdnn}");
}

#[test]
fn beats_with_no_signal_neither_show_nor_deny_a_block() {
    let (record, review) = beats_only("N800*10 N1600 N800*10");
    let summary = Summary::of(review.shown(), &record);
    assert_eq!((summary.av_block, summary.whole.dropped_beats), (None, 1));
    assert!(summary.absent.contains_key("av_block"));
}

#[test]
fn the_sinus_beats_between_spells_of_two_to_one_block_are_normal() {
    let spells = [&[NEVER, 0.0].repeat(5)[..], &[0.0; 6]].concat().repeat(6);
    let review = reviewed(&recorded(120.0, delayed(30, &spells)));
    assert!(review.shown().beats.iter().all(|beat| beat.class != BeatClass::Supraventricular));
    assert_eq!(blocks(&review).len(), 1);
}
