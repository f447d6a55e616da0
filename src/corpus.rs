//! Floors on real, expert-annotated recordings in the folder that `ISOLINE_DATA` names.
//!
//! The shipped networks were trained on these records, so the floors guard against regressions and say nothing of
//! other patients. `docs/accuracy.md` has the cross-validated figures.

use std::path::PathBuf;

use crate::analysis::{Control, Settings, analyse, detect};
use crate::annotation::{Annotations, Beat, BeatClass, EventKind, Mark, Point, Rhythm};
use crate::dsp::{mean, rms};
use crate::formats::{OpenOptions, open, read_marks, records_in};
use crate::measure::Summary;
use crate::record::{Lead, Record, Sample};
use crate::review::Review;
use crate::score::{Counts, Score, bracketed, pair, score};
use crate::testing::reviewed;

fn folder(database: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("ISOLINE_DATA").expect("ISOLINE_DATA must name the data folder")).join(database)
}

fn records(database: &str) -> Vec<Record> {
    let paths = records_in(&folder(database)).unwrap();
    assert!(!paths.is_empty(), "{database} is empty");
    paths
        .iter()
        .map(|path| open(path, &OpenOptions { without_signal: true, ..OpenOptions::default() }).unwrap())
        .collect()
}

fn reference(record: &Record, extension: &str) -> Vec<Mark> {
    read_marks(&record.path.with_extension(extension), record).unwrap()
}

fn assert_floors(database: &str, marks: impl Fn(&Record) -> Vec<Mark>, floors: &[(&str, f64, f64)]) {
    let scores: Vec<Score> =
        records(database).iter().map(|r| score(&reference(r, "atr"), &marks(r), Sample(0), &r.clock)).collect();
    let low = floors.iter().filter(|&&(name, se, ppv)| {
        let gross: Counts = scores.iter().flatten().filter(|row| row.0 == name).map(|row| row.1).sum();
        println!("{database} {name}: {:?} / {:?}", gross.se(), gross.ppv());
        gross.se() < Some(se) || gross.ppv() < Some(ppv)
    });
    let low: Vec<_> = low.collect();
    assert!(low.is_empty(), "{database}: {low:?}");
}

fn analysed(record: &Record) -> Vec<Mark> {
    reviewed(record).shown().to_marks(record.clock.end)
}

fn detected(record: &Record, detector: &str, lead: usize) -> Vec<Sample> {
    detect(
        record,
        &Settings { detector: detector.to_owned(), lead: Some(lead), ..Settings::default() },
        &Control::default(),
    )
    .unwrap()
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn intersection_finds_thirteen_beats_in_ten_seconds_of_v2() {
    for record in records("ptbdb") {
        let beats = detected(&record, "intersection", record.find_lead("V2").unwrap());
        assert_eq!(beats.iter().filter(|at| at.0 < 10_000).count(), 13);
    }
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn published_detectors_on_the_first_lead_of_mitdb() {
    for (detector, se, ppv) in [
        ("wavelet", 99.7, 99.7),
        ("intersection", 84.0, 99.3),
        ("mw-knn", 99.3, 99.55),
        ("pan-tompkins", 99.77, 99.8),
        ("gutierrez-rivas", 99.5, 99.65),
        ("unsw", 99.67, 99.83),
        ("teager", 99.82, 99.7),
        ("structural", 99.7, 99.57),
        ("hilbert", 99.78, 99.47),
        ("dwt", 99.6, 99.35),
        ("dual-tree", 99.45, 99.73),
        ("adaptive-filter", 99.73, 98.7),
        ("knn-pso", 99.55, 99.87),
        ("elgendi", 99.84, 99.73),
        ("dilated-cnn", 99.8, 99.7),
        ("crnn", 99.85, 99.88),
        ("lstm", 99.83, 99.89),
        ("unet", 99.81, 99.89),
    ] {
        assert_floors(
            "mitdb",
            |record| detected(record, detector, 0).into_iter().map(|at| Mark::new(at, "N")).collect(),
            &[("beats", se, ppv)],
        );
    }
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn beats_classes_and_rhythms() {
    assert_floors(
        "mitdb",
        analysed,
        &[
            ("beats", 99.95, 99.94),
            ("V beats", 98.3, 98.0),
            ("S beats", 82.5, 96.9),
            ("AF+AFL duration", 98.6, 92.5),
            ("VT episodes", 87.0, 89.0),
            ("VT duration", 89.5, 93.0),
        ],
    );
    assert_floors("svdb", analysed, &[("beats", 99.94, 99.94), ("V beats", 95.5, 94.5), ("S beats", 89.2, 88.9)]);
    assert_floors("nstdb", analysed, &[("beats", 99.95, 99.75), ("V beats", 99.5, 98.0)]);
    assert_floors("cpsc2021", analysed, &[("beats", 99.88, 99.85), ("AF+AFL duration", 95.4, 99.1)]);
}

/// Isoline's beats outside the reference's flutter, each with the experts' class, or with none where it is no beat.
/// Then the experts' beats.
fn judged_beats(record: &Record) -> (Vec<(Beat, Option<BeatClass>)>, Vec<Beat>) {
    let marks = reference(record, "atr");
    let (truth, skipped) =
        (Annotations::from_marks(&marks, record.clock.end).beats, bracketed(&marks, record.clock.end));
    let mut said = reviewed(record).shown().beats.clone();
    said.retain(|beat| skipped.at(beat.at).is_none());
    let [own, theirs] = [&said, &truth].map(|beats| beats.iter().map(|beat| beat.at).collect::<Vec<_>>());
    let classes = pair(&own, &theirs, &record.clock).into_iter().map(|partner| Some(truth[partner?].class));
    (said.into_iter().zip(classes).collect(), truth)
}

/// In percent: Se and +P of V beats after each template gets the label of most of its beats, and the wrong labels among the
/// 2 % most doubtful beats. Then the templates for 1000 beats.
fn effort(database: &str) -> [f64; 4] {
    use BeatClass::{Fusion, Normal, Paced, Supraventricular, Unknown, Ventricular};
    let [mut hit, mut called, mut marked, mut found, mut findable, mut templates, mut count] = [0; 7];
    for (mut beats, truth) in records(database).iter().map(judged_beats) {
        if truth.iter().any(|beat| beat.class == Paced) {
            continue;
        }
        (marked, count) = (marked + truth.iter().filter(|beat| beat.class == Ventricular).count(), count + truth.len());
        beats.sort_by(|a, b| b.0.doubt.total_cmp(&a.0.doubt));
        let is_wrong = |(beat, class): &&(Beat, _)| ![Some(beat.class), Some(Fusion), Some(Unknown)].contains(class);
        found += beats[..beats.len() / 50].iter().filter(is_wrong).count();
        findable += beats.iter().filter(is_wrong).count().min(beats.len() / 50);
        beats.sort_by_key(|(beat, _)| beat.template);
        for members in beats.chunk_by(|a, b| a.0.template == b.0.template) {
            let of = |class| members.iter().filter(|member| member.1 == class).count();
            let (wide, narrow) = (of(Some(Ventricular)), of(Some(Normal)) + of(Some(Supraventricular)));
            if wide > narrow.max(of(None)).max(of(Some(Fusion))) {
                (hit, called) = (hit + wide, called + wide + narrow + of(None));
            }
            templates += 1;
        }
    }
    [(hit, marked), (hit, called), (found, findable), (10 * templates, count)].map(|(a, b)| 100.0 * a as f64 / b as f64)
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn templates_and_doubts_lead_to_the_errors() {
    for (database, floors) in [("mitdb", [98.7, 99.5, 59.5]), ("svdb", [97.3, 97.0, 54.5])] {
        let figures = effort(database);
        println!("{database} effort: {figures:.2?}");
        assert!(figures.iter().zip(floors).all(|(figure, floor)| *figure >= floor) && figures[3] < 7.0, "{database}");
    }
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn fusion_beats_on_mitdb() {
    let (mut marked, mut called, mut both) = (0, 0, 0);
    for record in records("mitdb") {
        let [truth, said] = [reference(&record, "atr"), analysed(&record)]
            .map(|marks| marks.into_iter().filter(|mark| mark.symbol == "F").map(|mark| mark.at).collect::<Vec<_>>());
        let found = pair(&truth, &said, &record.clock).into_iter().flatten().count();
        (marked, called, both) = (marked + truth.len(), called + said.len(), both + found);
    }
    assert!(100 * both > 81 * marked && 100 * both > 87 * called, "{both} of {marked}, with {called} called");
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn ventricular_fibrillation() {
    assert_floors(
        "vfdb",
        analysed,
        &[("VF+VFL duration", 94.7, 60.2), ("VF+VFL episodes", 89.0, 56.5), ("VT duration", 50.5, 67.5)],
    );
    assert_floors("cudb", analysed, &[("VF+VFL duration", 94.3, 88.0), ("beats", 93.5, 99.0)]);
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn tachycardias_hold_no_pause_and_shocks_leave_asystoles() {
    let mut asystoles = 0;
    for record in records("vfdb") {
        let (truth, review) =
            (Annotations::from_marks(&reference(&record, "atr"), record.clock.end), reviewed(&record));
        for event in &review.shown().events {
            let rhythm = truth.rhythm_at(event.span.middle());
            let is_racing = rhythm == Some(Rhythm::VentricularTachycardia);
            assert!(!(is_racing && event.kind == EventKind::Pause), "{} {:?}", record.name(), event.span);
            asystoles +=
                usize::from(rhythm == Some(Rhythm::Asystole) && event.kind == EventKind::Episode(Rhythm::Asystole));
        }
    }
    assert!(asystoles >= 4, "{asystoles}");
}

/// Model-labelled: a pacemaker at 80/min captures nothing, and the segment ends in a quarter of an hour of very slow fibrillation.
#[test]
#[ignore = "needs ISOLINE_DATA"]
fn a_dying_heart_is_neither_a_drift_nor_its_pacemaker() {
    let path = folder("formats").join("wfdb/multi-segment/s25047/3234460_0016.hea");
    let record = open(&path, &OpenOptions::default()).unwrap();
    let (review, end) = (reviewed(&record), record.clock.span(1700.0, 2570.0));
    assert_eq!(review.shown().beats_in(record.clock.span(1100.0, 1115.0)).len(), 13);
    let fibrillating = review.shown().rhythms.covered(end, |episode| episode.rhythm.is_beatless());
    assert!(20 * fibrillating > 19 * end.len(), "{fibrillating} of {}", end.len());
}

/// No record here has a label of block. The P waves of cu21 go on at twice the rate of its beats, and out of step.
#[test]
#[ignore = "needs ISOLINE_DATA"]
fn block_is_listed_after_a_shock_and_not_in_mitdb() {
    let blocks = |record: &Record| reviewed(record).shown().standing(EventKind::AvBlock).count();
    assert!(records("cudb").iter().any(|record| record.name() == "cu21" && blocks(record) > 0));
    assert_eq!(records("mitdb").iter().map(blocks).sum::<usize>(), 0);
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn recorded_noise_has_no_beats() {
    for (record, lead) in records("noise").iter().flat_map(|record| [(record, 0), (record, 1)]) {
        let analysis =
            analyse(record, &Settings { lead: Some(lead), ..Settings::default() }, &Control::default(), None);
        assert_eq!(Review::of_analysis(record, analysis.unwrap()).shown().beats.len(), 0, "{} {lead}", record.name());
    }
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn most_beats_are_found_under_a_tremor() {
    let record = open(&folder("mitdb").join("101.hea"), &OpenOptions::default()).unwrap();
    let analysis = analyse(&record, &Settings { lead: Some(1), ..Settings::default() }, &Control::default(), None);
    let marks = Review::of_analysis(&record, analysis.unwrap()).shown().to_marks(record.clock.end);
    let rows = score(&reference(&record, "atr"), &marks, Sample(0), &record.clock);
    let beats: Counts = rows.iter().filter(|row| row.0 == "beats").map(|row| row.1).sum();
    assert!(beats.se() > Some(84.0) && beats.ppv() > Some(99.0), "{:?} / {:?}", beats.se(), beats.ppv());
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn a_recorder_that_is_handled_but_not_worn_is_unreadable() {
    let record = open(&folder("formats/edf").join("bittium_faros180.EDF"), &OpenOptions::default()).unwrap();
    let whole = record.clock.whole();
    assert_eq!(reviewed(&record).shown().unreadable.covered(whole, |_| true), whole.len());
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn an_ecg_is_found_without_its_name_among_a_pulse_and_breathing() {
    for named in records("mimic_perform_af") {
        let lead = |(i, lead): (usize, &Lead)| Lead { name: format!("signal {i}"), is_ecg: true, ..lead.clone() };
        let mut unnamed = named.clone();
        unnamed.leads = named.leads.iter().enumerate().map(lead).collect();
        crate::analysis::sift(&mut unnamed).unwrap();
        assert_eq!(unnamed.ecg_leads(), named.ecg_leads(), "{}", named.name());
    }
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn atrial_fibrillation() {
    let from_intervals = |record: &Record| {
        let analysis = analyse(
            record,
            &Settings { beats: Some("qrs".to_owned()), ..Settings::default() },
            &Control::default(),
            None,
        );
        Review::of_analysis(record, analysis.unwrap()).shown().to_marks(record.clock.end)
    };
    assert_floors("afdb", from_intervals, &[("AF duration", 97.0, 97.3)]);
    for record in records("mimic_perform_af") {
        let burden = Summary::of(reviewed(&record).shown(), &record).af.percent.unwrap();
        assert_eq!(burden > 50.0, !record.name().contains("non_af"), "{}: {burden}", record.name());
    }
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn resting_ecgs_have_flutter_or_fibrillation_only_where_their_header_says_so() {
    let mut found = 0;
    for record in records("ludb") {
        let header = std::fs::read_to_string(record.path.with_extension("hea")).unwrap();
        let is_found = !reviewed(&record).shown().rhythms.af_spans().is_empty();
        assert!(!is_found || header.contains("Rhythm: Atrial f"), "{}", record.name());
        found += usize::from(is_found);
    }
    assert!(found >= 12, "{found}");
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn the_published_models_in_noise_and_in_fibrillation() {
    let marks = |record: &Record| detected(record, "lstm", 0).into_iter().map(|at| Mark::new(at, "N")).collect();
    assert_floors("nstdb", marks, &[("beats", 98.5, 98.4)]);
    for rhythm in [crate::rhythm::RhythmMethod::BeatDnn, crate::rhythm::RhythmMethod::FswtSvm] {
        let marks = |record: &Record| {
            let analysis = analyse(record, &Settings { rhythm, ..Settings::default() }, &Control::default(), None);
            Review::of_analysis(record, analysis.unwrap()).shown().to_marks(record.clock.end)
        };
        assert_floors("mitdb", marks, &[("AF+AFL duration", 89.3, 85.0)]);
    }
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn wave_boundaries_on_qtdb() {
    let floors = [
        (Point::POnset, ["(", "p"], 8.5),
        (Point::QrsOnset, ["(", "N"], 6.0),
        (Point::QrsEnd, ["N", ")"], 6.7),
        (Point::TEnd, ["t", ")"], 12.2),
    ];
    let reviews: Vec<_> = records("qtdb").into_iter().map(|record| (reviewed(&record), record)).collect();
    for (point, symbols, most_ms) in floors {
        let (mut spreads, mut found, mut marked) = (Vec::new(), 0, 0);
        for (review, record) in &reviews {
            let (marks, shown) = (reference(record, "q1c"), review.shown());
            let pairs = marks.windows(2).filter(|two| two[0].symbol == symbols[0] && two[1].symbol == symbols[1]);
            let truth: Vec<Sample> = pairs.map(|two| two[usize::from(symbols[1] == ")")].at).collect();
            let errors_in = |lead| {
                let mut own: Vec<Sample> =
                    shown.beats.iter().filter_map(|beat| shown.waves.of(beat, lead).at(beat.at, point)).collect();
                own.sort();
                pair(&truth, &own, &record.clock)
                    .into_iter()
                    .zip(&truth)
                    .map(|(j, &at)| Some(own[j?] - at))
                    .collect::<Vec<_>>()
            };
            let closer = errors_in(0)
                .into_iter()
                .zip(errors_in(1))
                .filter_map(|(a, b)| a.into_iter().chain(b).min_by_key(|error| error.abs()));
            let errors: Vec<f32> = closer.map(|error| 1000.0 * record.clock.lasting(error) as f32).collect();
            spreads.extend(
                (errors.len() > 1).then(|| rms(&errors.iter().map(|error| error - mean(&errors)).collect::<Vec<_>>())),
            );
            (found, marked) = (found + errors.len(), marked + truth.len());
        }
        println!("qtdb {point:?}: {found} of {marked}, {} ms", mean(&spreads));
        assert!(100 * found >= 96 * marked && mean(&spreads) <= most_ms, "{point:?}");
    }
}

#[test]
#[ignore = "needs ISOLINE_DATA"]
fn annotations_equal_those_of_the_wfdb_tools() {
    for (file, listing) in [("12726.anI", "expected/ann-2"), ("1003.atr", "expected/ann-3")] {
        let marks = crate::formats::wfdb::read_marks(&folder("formats/wfdb").join(file)).unwrap().0;
        let ours = marks.iter().map(|mark| {
            format!("{} {} {} {} {} {}", mark.at.0, mark.symbol, mark.subtype, mark.lead, mark.number, mark.text)
        });
        let listing = std::fs::read_to_string(folder("formats/wfdb").join(listing)).unwrap();
        let theirs = listing.lines().map(|line| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" "));
        assert_eq!(ours.map(|line| line.trim().to_owned()).collect::<Vec<_>>(), theirs.collect::<Vec<_>>());
    }
}
