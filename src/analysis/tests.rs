use super::*;
use crate::annotation::{BeatClass, EventKind, Point, Rhythm};
use crate::delineate::Delineator;
use crate::detect::{DETECTORS, Figure};
use crate::formats::demo;
use crate::measure::Summary;
use crate::rhythm::RhythmMethod;
use crate::testing::{bell, demo_leads, record_of, reviewed, sine};

fn using(detector: &str) -> Settings {
    Settings { detector: detector.to_owned(), ..Settings::default() }
}

fn times(record: &Record, detector: &str) -> Vec<f64> {
    detect(record, &using(detector), &Control::default())
        .unwrap()
        .into_iter()
        .map(|at| record.clock.seconds(at))
        .collect()
}

/// A narrow complex and a T wave every 0.8 s, the first at `first`.
fn metronome(first: f64, seconds: f64, rate: f64) -> Vec<f32> {
    let value = |t: f64| {
        bell(t, 0.3, 0.011) - 0.25 * bell(t, 0.328, 0.01) + 0.25 * bell(t, 0.56, 0.04) + 0.1 * bell(t, 0.14, 0.02)
    };
    let mut random = fastrand::Rng::with_seed(3);
    (0..(seconds * rate) as usize)
        .map(|i| value((i as f64 / rate - first + 0.3).rem_euclid(0.8)) as f32 + 0.01 * random.f32())
        .collect()
}

fn assert_on_the_beat(found: &[f64], first: f64, seconds: f64, what: &str) {
    let inner: Vec<f64> = found.iter().copied().filter(|time| (2.2..seconds - 1.0).contains(time)).collect();
    let expected: Vec<f64> =
        (0..2000).map(|i| first + 0.8 * f64::from(i)).filter(|time| (2.2..seconds - 1.0).contains(time)).collect();
    assert_eq!(inner.len(), expected.len(), "{what}");
    assert!(inner.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.04), "{what}");
}

#[test]
fn every_detector_works_at_every_rate_and_on_either_polarity() {
    for (detector, rate) in
        DETECTORS.iter().flat_map(|detector| [100.0, 128.0, 360.0, 2000.0].map(|rate| (detector.name(), rate)))
    {
        for sign in [1.0, -1.0] {
            let lead = metronome(0.4, 32.0, rate).iter().map(|value| sign * value).collect();
            assert_on_the_beat(
                &times(&record_of(vec![lead], rate), detector),
                0.4,
                32.0,
                &format!("{detector} {rate} {sign}"),
            );
        }
    }
}

#[test]
fn no_beat_is_lost_or_doubled_at_the_edge_of_a_chunk() {
    for first in [0.0, 0.796, 0.02] {
        let record = record_of(vec![metronome(first, 310.0, 250.0)], 250.0);
        assert_eq!(Chunk::count(&record.clock), 2);
        for d in DETECTORS {
            assert_on_the_beat(&times(&record, d.name()), first, 310.0, &format!("{} {first}", d.name()));
        }
    }
}

#[test]
fn flat_invalid_and_tiny_input_gives_no_beats_and_no_rate() {
    for lead in [vec![0.0; 5000], vec![3.3; 5000], vec![f32::NAN; 5000], vec![1.0], vec![0.0, 1.0, 0.5]] {
        let record = record_of(vec![lead], 250.0);
        for detector in DETECTORS {
            assert_eq!(times(&record, detector.name()).len(), 0, "{}", detector.name());
        }
        let summary = Summary::of(reviewed(&record).shown(), &record);
        assert_eq!(
            (summary.whole.beats, summary.whole.heart_rate.mean, summary.whole.pauses, summary.episodes),
            (0, None, 0, vec![])
        );
    }
}

#[test]
fn each_trace_holds_the_detectors_marks() {
    let record = record_of(vec![metronome(0.4, 25.0, 360.0)], 360.0);
    for detector in DETECTORS {
        let (settings, mut trace) = (using(detector.name()), Trace::wanted());
        Plan::new(&record, &settings).unwrap().detect(Chunk(0), &mut trace).unwrap();
        let mut figures = trace.stages.iter().flat_map(|stage| &stage.figures);
        let Some((_, Figure::Marks(marks))) = figures.find(|(_, figure)| matches!(figure, Figure::Marks(_))) else {
            panic!("{}", detector.name())
        };
        let marks: Vec<_> = marks.iter().map(|mark| record.clock.sample(mark[0])).collect();
        assert_eq!(marks, detect(&record, &settings, &Control::default()).unwrap(), "{}", detector.name());
    }
}

#[test]
fn an_inverted_or_rescaled_lead_gives_the_same_beats() {
    let leads = demo_leads(70.0, 360.0);
    let labels = |factors: [f32; 3]| {
        let scaled = leads.iter().zip(factors).map(|(lead, factor)| lead.iter().map(|value| value * factor).collect());
        reviewed(&record_of(scaled.collect(), 360.0))
            .shown()
            .beats
            .iter()
            .map(|beat| (beat.at, beat.class))
            .collect::<Vec<_>>()
    };
    assert!(labels([1.0; 3]).len() > 80);
    assert_eq!(labels([-1.0, 0.01, -300.0]), labels([1.0; 3]));
}

#[test]
fn a_minute_of_zeros_or_of_invalid_samples_is_unreadable_and_changes_no_distant_beat() {
    let whole = demo_leads(400.0, 250.0);
    let distant = |review: &crate::review::Review| {
        let beats = review.shown().beats.iter().filter(|beat| !(198 * 250..262 * 250).contains(&beat.at.0));
        beats.map(|beat| (beat.at, beat.class)).collect::<Vec<_>>()
    };
    let before = distant(&reviewed(&record_of(whole.clone(), 250.0)));
    for filling in [0.0, f32::NAN] {
        let mut leads = whole.clone();
        for lead in &mut leads {
            lead[200 * 250..260 * 250].fill(filling);
        }
        let record = record_of(leads, 250.0);
        let (review, hole) = (reviewed(&record), record.clock.span(200.0, 260.0));
        assert_eq!(distant(&review), before);
        assert_eq!(review.shown().beats_in(hole), []);
        assert_eq!(review.shown().unreadable.covered(hole, |_| true), hole.len());
        assert!(review.shown().events.iter().all(|event| event.kind != EventKind::Pause && !event.span.overlaps(hole)));
    }
}

#[test]
fn the_delineator_changes_the_wave_marks_and_nothing_else() {
    let record = record_of(demo_leads(110.0, 250.0), 250.0);
    let [auto, wavelet] = [Delineator::Auto, Delineator::Wavelet].map(|delineator| {
        analyse(&record, &Settings { delineator, ..Settings::default() }, &Control::default(), None).unwrap().found
    });
    assert!(auto.beats.len() > 100 && auto.beats == wavelet.beats && auto.rhythms == wavelet.rhythms);
    assert!(auto.waves != wavelet.waves && auto.waves.analysed.len() == wavelet.waves.analysed.len());
}

#[test]
fn the_sinus_tachycardia_of_exercise_is_neither_ectopic_nor_in_doubt() {
    let record = demo(6700.0).unwrap();
    let review = reviewed(&record);
    let beats = review.shown().beats_in(record.clock.span(5700.0, 6600.0));
    let ectopic = beats.iter().filter(|beat| beat.class == BeatClass::Supraventricular).count();
    let doubtful = beats.iter().filter(|beat| beat.is_in_doubt()).count();
    assert!(beats.len() > 1700 && ectopic < 20 && doubtful < 90, "{ectopic} and {doubtful} of {}", beats.len());
}

#[test]
fn a_gap_is_in_doubt_where_a_beat_was_missed_and_not_where_the_line_is_quiet() {
    let before_gap = |size: f32| {
        let mut lead = metronome(0.4, 40.0, 250.0);
        lead[5025..5225].iter_mut().for_each(|value| *value *= size);
        let record = record_of(vec![lead], 250.0);
        let settings = using("intersection");
        let found = analyse(&record, &settings, &Control::default(), None).unwrap().found;
        let [beat] = *found.beats_in(record.clock.span(19.2, 20.8)) else { panic!("the small beat was found") };
        (beat.is_in_doubt(), beat.reason)
    };
    assert_eq!(before_gap(0.5), (true, crate::annotation::Reason::GapAfter));
    assert!(!before_gap(0.0).0);
}

#[test]
fn pure_noise_is_unreadable() {
    let mut random = fastrand::Rng::with_seed(5);
    let white: Vec<f32> = (0..150_000).map(|_| random.f32() + random.f32() - 1.0).collect();
    let coloured = crate::dsp::Biquad::low_pass(25.0, 250.0).both_ways(white.clone());
    let drifting = white.iter().scan(0.0, |level, value| {
        *level = 0.86 * *level + value;
        Some(*level)
    });
    let drifting = drifting.collect();
    let tiny = white.iter().map(|value| value * 0.005).collect();
    let twitch = |i: usize| (0.005 + bell((i % 1000) as f64, 500.0, 30.0) as f32) * (white[i] - white[i - 1]);
    let twitches = (1..150_000).map(twitch).collect();
    let [hum, breath] = [50.3, 0.25].map(|hertz| sine(hertz, 250.0, 150_000));
    for (kind, lead) in [white, coloured, drifting, tiny, twitches, hum, breath].into_iter().enumerate() {
        let record = record_of(vec![lead], 250.0);
        let summary = Summary::of(reviewed(&record).shown(), &record);
        assert!(summary.whole.unreadable_s > 598.0, "{kind}: {}", summary.whole.unreadable_s);
        assert_eq!((summary.whole.beats, summary.episodes), (0, vec![]), "{kind}");
    }
}

#[test]
fn asystole_and_fibrillation_are_not_dismissed_as_noise() {
    let mut random = fastrand::Rng::with_seed(9);
    let mut phase = 0.0_f32;
    let quiet: Vec<f32> = (0..5000).map(|_| 0.02 * (random.f32() - 0.5)).collect();
    let chaotic = (0..5000).map(|i| {
        phase += 0.125 + 0.04 * (i as f32 / 57.0).sin() + 0.03 * (i as f32 / 131.0).sin();
        (0.5 + 0.2 * (i as f32 / 83.0).sin()) * phase.sin() + quiet[i]
    });
    for (filling, wanted) in [(quiet.clone(), Rhythm::Asystole), (chaotic.collect(), Rhythm::VentricularFibrillation)] {
        // Nor does the loss of half a second make two episodes of one.
        for lost in [0, 125] {
            let mut lead = metronome(0.4, 100.0, 250.0);
            lead[10_000..15_000].copy_from_slice(&filling);
            lead[12_500..][..lost].fill(f32::NAN);
            let record = record_of(vec![lead], 250.0);
            let (review, middle) = (reviewed(&record), record.clock.span(42.0, 58.0));
            let rhythms = &review.shown().rhythms;
            assert_eq!(rhythms.covered(middle, |episode| episode.rhythm == wanted), middle.len(), "{lost} {rhythms:?}");
        }
    }
}

#[test]
fn a_pause_among_coarse_atrial_waves_is_not_ventricular_fibrillation() {
    let mut beats = vec![0.5];
    for rr in
        [[0.7, 1.1, 0.9].repeat(6), vec![3.2], [1.2, 0.65, 0.85].repeat(6), vec![5.0], [0.8, 1.15].repeat(6)].concat()
    {
        beats.push(beats[beats.len() - 1] + rr);
    }
    let value = |t: f64| {
        let complexes: f64 = beats.iter().map(|&at| bell(t, at, 0.011) + 0.2 * bell(t, at + 0.26, 0.04)).sum();
        complexes + 0.08 * (30.0 * t + (1.3 * t).sin()).sin()
    };
    let record = record_of(vec![(0..13_400_u16).map(|i| value(f64::from(i) / 250.0) as f32).collect()], 250.0);
    let (review, pause) = (reviewed(&record), record.clock.sample(beats[37] + 2.5));
    assert_eq!(review.shown().rhythms.covered(record.clock.whole(), |episode| episode.rhythm.is_beatless()), 0);
    assert_eq!((review.shown().beats.len(), review.shown().rhythm_at(pause)), (beats.len(), Some(Rhythm::Asystole)));
}

#[test]
fn the_result_does_not_depend_on_threads_or_order() {
    let record = demo(800.0).unwrap();
    let run = |threads, focus| {
        let control = Control::default();
        control.focus_on(Chunk(focus));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| analyse(&record, &Settings::default(), &control, None).unwrap())
    };
    assert!(run(1, 0) == run(2, 2));
}

#[test]
fn the_chunk_in_focus_comes_first_and_cancelling_stops_the_rest() {
    let (record, control, previews) = (demo(2400.0).unwrap(), Control::default(), Mutex::new(Vec::new()));
    control.focus_on(Chunk(6));
    let preview = |so_far: Analysis| {
        previews.lock().unwrap().push(so_far);
        control.cancel();
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert!(matches!(
        pool.install(|| analyse(&record, &Settings::default(), &control, Some(&preview))),
        Err(Error::Cancelled)
    ));
    let previews = previews.into_inner().unwrap();
    assert_eq!(previews.len(), 1);
    assert!(
        previews[0].found.beats.len() > 250
            && previews[0].found.beats.iter().all(|beat| (1439 * 250..1681 * 250).contains(&beat.at.0))
    );
}

#[test]
fn the_demo_shows_its_ectopy_and_rhythms_with_either_set_of_methods() {
    let record = demo(150.0).unwrap();
    for (delineator, rhythm) in [(Delineator::Auto, RhythmMethod::Auto), (Delineator::Wavelet, RhythmMethod::Wavelet)] {
        let analysis =
            analyse(&record, &Settings { delineator, rhythm, ..Settings::default() }, &Control::default(), None)
                .unwrap();
        let review = crate::review::Review::of_analysis(&record, analysis);
        let (shown, at) = (review.shown(), |seconds| record.clock.sample(seconds));
        assert_eq!(
            (shown.rhythm_at(at(22.0)), shown.rhythm_at(at(102.0))),
            (Some(Rhythm::Sinus), Some(Rhythm::VentricularTachycardia))
        );
        assert_eq!((shown.beats[3].class, shown.beats[6].class), (BeatClass::Normal, BeatClass::Ventricular));
        let waves = shown.waves.of(&shown.beats[3], 0);
        let ms = Point::ALL.map(|point| waves.offset(point).map(|offset| 4 * offset));
        assert!(ms.iter().flatten().count() >= 10 && ms.iter().flatten().is_sorted(), "{ms:?}");
        for (point, truth) in [(Point::P, -165), (Point::R, 0), (Point::S, 28), (Point::T, 245)] {
            assert!((ms[point as usize].unwrap() - truth).abs() <= 16, "{point:?} {ms:?}");
        }
    }
}

#[test]
fn no_p_wave_is_marked_where_there_is_none() {
    let record = demo(7.1 * 3600.0).unwrap();
    let leads = (0..3).map(|lead| record.signal(lead, 7.0 * 3600.0 + 30.0, 7.0 * 3600.0 + 130.0).unwrap().values);
    let review = reviewed(&record_of(leads.collect(), 250.0));
    let shown = review.shown();
    // The first complex is cut off.
    for beat in &shown.beats[1..] {
        assert!(shown.rhythm_at(beat.at).is_some_and(Rhythm::is_af) && beat.class == BeatClass::Normal, "{beat:?}");
    }
    assert!(
        shown.beats.len() > 100
            && shown.beats.iter().all(|beat| shown.waves.row(beat).all(|waves| waves.offset(Point::P).is_none()))
    );
}

#[test]
fn a_flat_line_and_a_ventricular_beat_get_no_p_wave() {
    let has_p = |record: &Record, class: BeatClass| -> Vec<bool> {
        let review = reviewed(record);
        let beats = review.shown().beats.iter().filter(|beat| beat.class == class);
        beats.map(|beat| review.shown().waves.row(beat).any(|waves| waves.offset(Point::P).is_some())).collect()
    };
    for height in [0.0, 0.003, 0.04] {
        let wave = |t: f64| height * bell(t, 0.14, 0.02) + bell(t, 0.3, 0.011) + 0.25 * bell(t, 0.56, 0.04);
        let lead = (0..5000_u16).map(|i| wave(f64::from(i % 200) / 250.0) as f32).collect();
        assert_eq!(has_p(&record_of(vec![lead], 250.0), BeatClass::Normal), [height > 0.01; 25], "{height}");
    }
    let ventricular = has_p(&demo(150.0).unwrap(), BeatClass::Ventricular);
    assert!(ventricular.len() > 20 && !ventricular.contains(&true));
}

#[test]
fn a_complex_that_an_end_cuts_off_is_not_called_ventricular() {
    let leads = demo_leads(39.0, 250.0);
    let whole = reviewed(&record_of(leads.clone(), 250.0));
    let (first, last) = (whole.shown().beats[10].at.0, whole.shown().beats[22].at.0);
    for spare in -2..12 {
        let part = leads.iter().map(|lead| lead[(first - spare) as usize..(last + spare) as usize].to_vec());
        let review = reviewed(&record_of(part.collect(), 250.0));
        let classes: Vec<BeatClass> = review.shown().beats.iter().map(|beat| beat.class).collect();
        assert!(classes[1..classes.len() - 1].iter().all(|class| *class == BeatClass::Normal), "{classes:?}");
        assert!(classes.iter().all(|class| matches!(class, BeatClass::Normal | BeatClass::Unknown)), "{classes:?}");
    }
}

#[test]
fn a_sawtooth_between_the_complexes_makes_fibrillation_flutter() {
    let record = demo(7.1 * 3600.0).unwrap();
    for (height, expected) in [(0.0, Rhythm::AtrialFibrillation), (0.2, Rhythm::AtrialFlutter)] {
        let with_sawtooth = |lead: usize| {
            let values = record.signal(lead, 7.0 * 3600.0 + 30.0, 7.0 * 3600.0 + 90.0).unwrap().values;
            let teeth = (0..52_u8).map(|i| (f32::from(i) / 36.0).min(f32::from(52 - i) / 16.0) * height).cycle();
            values.into_iter().zip(teeth).map(|(value, tooth)| value + tooth).collect()
        };
        let strip = record_of((0..2).map(with_sawtooth).collect(), 250.0);
        let named = reviewed(&strip).shown().rhythms.covered(strip.clock.whole(), |episode| episode.rhythm == expected);
        assert!(strip.clock.lasting(named) > 55.0, "{expected:?}: {named}");
    }
}

#[test]
fn a_fault_in_a_stage_is_an_error() {
    struct Faulty;
    impl crate::record::Source for Faulty {
        fn read(&self, _: usize, _: u64, _: &mut [f32]) -> Result<()> {
            panic!("a fault");
        }
    }
    let record =
        Record::new("x".as_ref(), "test", vec![crate::record::Lead::new("II", 250.0, "mV", 9000).0], Box::new(Faulty))
            .unwrap();
    assert!(
        analyse(&record, &Settings::default(), &Control::default(), None)
            .unwrap_err()
            .to_string()
            .contains("fault in Isoline")
    );
}

#[test]
fn a_p_wave_is_marked_long_before_its_complex() {
    let cycle = 300;
    for lead_s in [0.3, 0.42] {
        let wave = |t: f64| 0.12 * bell(t, -lead_s, 0.022) + bell(t, 0.0, 0.011) + 0.25 * bell(t, 0.27, 0.04);
        let at = |i: i32| [0, cycle].map(|next| wave(f64::from((i + 100) % cycle - next) / 250.0) as f32).iter().sum();
        let review = reviewed(&record_of(vec![(0..7500).map(at).collect()], 250.0));
        for beat in &review.shown().beats[2..20] {
            let before_s = review.shown().waves.of(beat, 0).at(beat.at, Point::P).map(|p| (beat.at - p) as f64 / 250.0);
            assert!(before_s.is_some_and(|before_s| (before_s - lead_s).abs() < 0.03), "{lead_s}: {before_s:?}");
        }
    }
}
