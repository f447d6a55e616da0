//! One set of tests for the whole registry.

use super::*;
use crate::analysis::{self, Chunk, Control, Plan, Settings};
use crate::record::Record;
use crate::testing::{assert_agrees, formula_ecg, formula_excerpt, record_of};

fn settings(detector: &dyn Detector) -> Settings {
    Settings { detector: detector.name().to_owned(), ..Settings::default() }
}

fn beats(record: &Record, settings: &Settings) -> Vec<f64> {
    let found = analysis::detect(record, settings, &Control::default());
    found
        .unwrap_or_else(|error| panic!("{}: {error}", settings.detector))
        .iter()
        .map(|&at| record.clock.seconds(at))
        .collect()
}

/// Every detector finds each beat in the stretches, and nothing else there.
fn assert_all_find(record: &Record, truth: &[f64], stretches: &[std::ops::Range<f64>]) {
    let inside = |times: &[f64]| {
        times.iter().copied().filter(|time| stretches.iter().any(|part| part.contains(time))).collect::<Vec<_>>()
    };
    let wrong = DETECTORS.iter().filter(|detector| {
        let (found, truth) = (inside(&beats(record, &settings(**detector))), inside(truth));
        found.len() != truth.len() || found.iter().zip(truth).any(|(found, truth)| (found - truth).abs() > 0.03)
    });
    let wrong: Vec<_> = wrong.map(|detector| detector.name()).collect();
    assert!(wrong.is_empty(), "at {} Hz: {wrong:?}", record.clock.rate);
}

#[test]
fn any_rate_gain_and_polarity_gives_the_same_beats() {
    for (rate, gain) in [(100.0, 1.0), (128.0, -1.0), (360.0, 0.01), (1000.0, -300.0), (8000.0, 1.0)] {
        let (lead, truth) = formula_ecg(24.0, rate);
        let record = record_of(vec![lead.iter().map(|value| value * gain).collect()], rate);
        assert_all_find(&record, &truth, &[1.7..12.1, 12.1..23.3]);
    }
}

#[test]
fn no_beat_is_lost_or_doubled_at_the_edge_of_a_chunk() {
    let (lead, truth) = formula_ecg(305.0, 200.0);
    let on_edge = truth.iter().find(|time| **time > 240.1).unwrap();
    for offset in [-0.1, 0.0, 0.1] {
        let cut = ((on_edge - 240.0 + offset) * 200.0) as usize;
        let record = record_of(vec![lead[cut..].to_vec()], 200.0);
        let truth: Vec<f64> = truth.iter().map(|time| time - cut as f64 / 200.0).collect();
        assert_eq!(Chunk::count(&record.clock), 2);
        assert_all_find(&record, &truth, &[236.4..240.0, 240.0..244.4]);
    }
}

#[test]
fn invalid_and_flat_stretches_hold_no_beat_and_hide_none_around_them() {
    let (mut lead, mut truth) = formula_ecg(64.0, 250.0);
    lead[4025..6025].fill(f32::NAN);
    lead[10_025..12_025].fill(0.3);
    (lead[7425], lead[7625]) = (f32::NAN, f32::INFINITY);
    truth.retain(|time| !(16.1..24.1).contains(time) && !(40.1..48.1).contains(time));
    assert_all_find(
        &record_of(vec![lead], 250.0),
        &truth,
        &[1.7..15.3, 16.4..23.8, 25.7..39.3, 40.4..47.8, 49.7..63.3],
    );
}

#[test]
fn flat_invalid_and_very_short_input_is_no_fault() {
    let ecg = formula_ecg(3.0, 250.0).0;
    for &detector in DETECTORS {
        for lead in [vec![0.0; 5000], vec![7.5; 5000], vec![f32::NAN; 5000], vec![1.0], ecg[..40].to_vec()] {
            assert!(beats(&record_of(vec![lead], 250.0), &settings(detector)).is_empty(), "{}", detector.name());
        }
        for (samples, most) in [(51, 1), (75, 2), (250, 2), (750, 5)] {
            assert!(
                beats(&record_of(vec![ecg[..samples].to_vec()], 250.0), &settings(detector)).len() <= most,
                "{}",
                detector.name()
            );
        }
    }
}

#[test]
fn a_trace_agrees_with_the_marks() {
    let record = record_of(vec![formula_ecg(20.0, 360.0).0], 360.0);
    for &detector in DETECTORS {
        let (settings, mut trace) = (settings(detector), Trace::wanted());
        Plan::new(&record, &settings).unwrap().detect(Chunk(0), &mut trace).unwrap();
        let figures = trace.stages.iter().flat_map(|stage| &stage.figures);
        let marks = figures.filter_map(|figure| if let Figure::Marks(spots) = &figure.1 { Some(spots) } else { None });
        let marks: Vec<_> = marks.flatten().map(|spot| record.clock.sample(spot[0])).collect();
        assert!(trace.stages.len() >= 2 && marks.len() > 20, "{}", detector.name());
        assert_eq!(marks, analysis::detect(&record, &settings, &Control::default()).unwrap(), "{}", detector.name());
    }
}

#[test]
fn every_parameter_works_at_both_ends_of_its_range() {
    let record = record_of(vec![formula_ecg(8.0, 250.0).0], 250.0);
    for (&detector, parameter) in DETECTORS.iter().flat_map(|d| d.parameters().iter().map(move |p| (d, p))) {
        assert!((parameter.min..=parameter.max).contains(&parameter.default));
        let [low, high] = [parameter.min, parameter.max].map(|value| {
            let parameters = Values([(parameter.name.to_owned(), value)].into());
            beats(&record, &Settings { parameters, ..settings(detector) })
        });
        assert!(
            low.is_sorted() && high.is_sorted() && low.len().max(high.len()) > 5,
            "{} {}",
            detector.name(),
            parameter.name
        );
    }
}

#[test]
fn every_detector_drives_a_whole_analysis() {
    let (lead, truth) = formula_ecg(20.0, 250.0);
    let record = record_of(vec![lead], 250.0);
    for &detector in DETECTORS {
        let found = analysis::analyse(&record, &settings(detector), &Control::default(), None).unwrap().found;
        let with_t = found
            .beats
            .iter()
            .filter(|beat| found.waves.of(beat, 0).at(beat.at, crate::annotation::Point::T).is_some());
        assert!(found.beats.len().abs_diff(truth.len()) <= 1 && with_t.count() > 18, "{}", detector.name());
    }
}

#[test]
fn mw_knn_counts_the_pixels_that_its_picture_lights() {
    let rows = mw_knn::rows(formula_excerpt().first(), &Values::default());
    let [left, right] = mw_knn::lit_pixels(&rows);
    for centre in (0..1200).step_by(3) {
        let picture = mw_knn::picture(&rows, centre);
        let lit = |half: usize| picture.chunks(150).skip(half).step_by(2).flatten().filter(|shade| **shade > 0).count();
        assert_eq!([lit(0), lit(1)], [left.values[centre] as usize, right.values[centre] as usize]);
    }
    let examples = include_str!("../../assets/mw-knn.csv");
    assert_eq!(mw_knn::CLASSES.map(|class| examples.lines().filter(|line| line.starts_with(class)).count()), [300; 4]);
}

#[test]
fn the_learned_detectors_agree_with_python() {
    for model in [&learned::DILATED_CNN, &learned::CRNN, &learned::LSTM, &learned::UNET] {
        assert_agrees(model.name(), &model.chances(formula_excerpt().first()).unwrap().1.values[..4480]);
    }
}
