use super::*;
use crate::review::{Edit, Step};
use crate::testing::beats_only;

fn summary(script: &str) -> Summary {
    let (record, review) = beats_only(script);
    Summary::of(review.shown(), &record)
}

#[test]
fn ectopy_is_counted_as_singles_couplets_and_runs() {
    let whole = summary("N1000*9 V500 N1000 V500*2 N1000 V500*5 N1000 S600 N2500 N1000*9").whole;
    assert_eq!(whole.ventricular, Ectopy { beats: 8, singles: 1, couplets: 1, runs: 1, longest_run: 5 });
    assert_eq!(
        (whole.supraventricular.singles, whole.pauses, whole.longest_pause_s, whole.beats),
        (1, 1, Some(2.5), 31)
    );
}

#[test]
fn patterns_within_fibrillation_are_counted_but_get_no_row() {
    let (record, mut review) = beats_only(&["V500 N1500 ".repeat(10), "V500 N1500 N1000 ".repeat(10)].join("N1000*9 "));
    let before = Summary::of(review.shown(), &record);
    let (span, rhythm) = (Span::new(Sample(9700), record.clock.end), Some(Rhythm::AtrialFibrillation));
    review.apply(Step::new("", [Edit::SetRhythm { span, rhythm }]));
    let after = Summary::of(review.shown(), &record);
    assert_eq!((after.trigeminy.episodes, after.trigeminy.percent), (1, before.trigeminy.percent));
    assert!(after.bigeminy.percent > before.bigeminy.percent.map(|percent| 0.9 * percent));
    assert_eq!(after.episodes.iter().map(|row| row.rhythm).collect::<Vec<_>>(), ["B", "AFIB"]);
}

#[test]
fn extreme_rates_are_means_of_eight_intervals() {
    let rate = summary("N1000*20 N500*8 N1000*20 N1500*4 N1000*20").whole.heart_rate;
    assert_eq!((rate.min, rate.max, rate.max_at), (Some(48.0), Some(120.0), Some(Sample(22_000))));
}

#[test]
fn the_rate_in_fibrillation_leaves_out_the_beats_around_it_and_a_run_within_it() {
    let (record, mut review) = beats_only("N1500*10 N500*10 V300*9 N600*11 N1500*10");
    assert_eq!(Summary::of(review.shown(), &record).af_heart_rate.mean, None);
    let (span, rhythm) = (record.clock.span(15.2, 29.4), Rhythm::AtrialFibrillation);
    review.apply(Step::new("", [Edit::SetUnderlyingRhythm { span, rhythm }]));
    let rate = Summary::of(review.shown(), &record).af_heart_rate;
    assert_eq!((rate.min, rate.mean, rate.max), (Some(100.0), Some(108.6), Some(120.0)));
}

#[test]
fn escape_beats_that_an_asystole_parts_are_singles() {
    let ectopy = summary("N1000*9 V5000*3 V1500 N1000*9").whole.ventricular;
    assert_eq!((ectopy.beats, ectopy.singles, ectopy.couplets), (4, 2, 1));
}

#[test]
fn hrv_leaves_out_ectopic_beats_and_unreadable_stretches() {
    let swing = "N900 N960 ".repeat(20);
    let (record, mut review) = beats_only(&format!("N900 {swing} V400 N1500 {swing} N1900 {swing}"));
    let gap = review.shown().beats[82].at + 200;
    review.apply(Step::new(
        "",
        [
            Edit::SetReadable { span: Span::new(gap, gap + 900), readable: false },
            Edit::SetNote { at: Sample(5000), text: "x".into() },
        ],
    ));
    let summary = Summary::of(review.shown(), &record);
    assert_eq!(
        (summary.hrv.nn_intervals, summary.hrv.mean_nn_ms, summary.hrv.rmssd_ms, summary.hrv.pnn50_percent),
        (120, Some(930.0), Some(60.0), Some(100.0))
    );
    assert!((summary.hrv.sdnn_ms.unwrap() - 30.126).abs() < 0.001);
    assert!(
        summary.hrv.lf_ms2.is_none()
            && summary.absent.contains_key("lf_ms2")
            && summary.absent.contains_key("sdann_ms")
    );
}

#[test]
fn band_powers_equal_those_of_known_swings() {
    let mut time = 0.0;
    let beat = |_| {
        let rr = 800.0
            + 40.0 * (std::f64::consts::TAU * 0.1 * time).sin()
            + 20.0 * (std::f64::consts::TAU * 0.22 * time).sin();
        time += rr / 1000.0;
        format!("N{rr:.0}")
    };
    let hrv = summary(&(0..1600).map(beat).collect::<Vec<_>>().join(" ")).hrv;
    assert!(
        (hrv.lf_ms2.unwrap() / 800.0 - 1.0).abs() < 0.05 && (hrv.hf_ms2.unwrap() / 200.0 - 1.0).abs() < 0.1,
        "{hrv:?}"
    );
}

#[test]
fn hours_follow_the_clock_and_add_up() {
    let (mut record, review) = beats_only("N1000*9000");
    record.clock.time = Some(jiff::civil::time(21, 30, 0, 0));
    let summary = Summary::of(review.shown(), &record);
    assert_eq!(
        summary.hours.iter().map(|hour| (hour.clock.as_str(), hour.tally.beats)).collect::<Vec<_>>(),
        [("21:30:00", 1799), ("22:00:00", 3600), ("23:00:00", 3600), ("00:00:00", 1)]
    );
    assert_eq!((summary.day.unwrap().beats, summary.night.unwrap().beats), (1799, 7201));
}
