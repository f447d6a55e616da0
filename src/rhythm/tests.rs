use crate::annotation::{EventKind, Rhythm};
use crate::record::{Sample, Span};
use crate::review::{Edit, Step};
use crate::testing::{beats_only, rhythm_codes};

fn codes(script: &str) -> String {
    rhythm_codes(&beats_only(script).1)
}

#[test]
fn each_rhythm_follows_from_its_beats() {
    for (middle, expected) in [
        ("V400*3", "N VT N"),
        ("V400*2", "N"),
        ("V900*5", "N IVR N"),
        ("S350*6", "N SVTA N"),
        ("V500 N1100 V500 N1100 V500", "N B N"),
        ("V500 N1100 V500", "N"),
        ("V500 N1100 N800 V500 N1100 N800 V500", "N T N"),
        ("N1300*30", "N SBR N"),
        ("N1300*5", "N"),
        ("N2600*30", "N SBR N"),
        ("N2600*15 N500*3 N2600*15", "N SBR N"),
        ("N3800 N800*3 N3800", "N"),
        ("S1700*30", "N SBR N"),
        ("S800*30", "N"),
        (&"S900 N1900 ".repeat(15), "N SBR N"),
        (&"S500 N1200 ".repeat(15), "N"),
        (&"S400 N600 ".repeat(30), "N"),
        ("N500*60", "N STACH N"),
        ("/850*4 V500 /850*4", "N P N"),
        ("N4200", "N ASYS N"),
        ("N3900", "N"),
    ] {
        assert_eq!(codes(&format!("N800*30 {middle} N800*30")), expected, "{middle}");
    }
}

#[test]
fn limits_are_settings() {
    let (_, mut review) = beats_only("N800*20 N2400 N800*20");
    let pauses = |review: &crate::review::Review| {
        review.shown().events.iter().filter(|event| event.kind == EventKind::Pause).count()
    };
    assert_eq!(pauses(&review), 1);
    review.apply(Step::new("", [Edit::SetLimits(super::Limits { pause_s: 2.5, ..super::Limits::default() })]));
    assert_eq!(pauses(&review), 0);
}

#[test]
fn a_sudden_gap_under_the_limit_of_a_pause_is_a_dropped_beat() {
    let dropped = |middle: &str, dropped_percent: f64| {
        let (_, mut review) = beats_only(&format!("N800*10 {middle} N800*10"));
        review.apply(Step::new("", [Edit::SetLimits(super::Limits { dropped_percent, ..super::Limits::default() })]));
        review.shown().standing(EventKind::DroppedBeat).count()
    };
    for (middle, expected) in [
        ("N1600", 1),
        ("V1600", 1),
        ("N1600 N800*2 N1600", 2),
        ("N1600*20", 1),
        ("/800*6 /1600 /800*6", 1),
        ("N1400", 0),
        ("N2000", 0),
        ("V400 N1600", 0),
        ("N900 N1100 N1300 N1500 N1300 N1100 N900", 0),
    ] {
        assert_eq!(dropped(middle, 180.0), expected, "{middle}");
    }
    assert_eq!(dropped("N1400", 170.0), 1);
}

#[test]
fn an_unreadable_stretch_is_no_pause_and_ends_a_run() {
    let (_, mut review) = beats_only("N800*10 V400*2 V9000 V400 N800*10");
    assert!(review.shown().rhythms.all().iter().any(|(_, episode)| episode.rhythm == Rhythm::Asystole));
    review.apply(Step::new("", [Edit::SetReadable { span: Span::new(Sample(9500), Sample(17_000)), readable: false }]));
    assert_eq!(
        review.shown().events.iter().map(|event| event.kind).collect::<Vec<_>>(),
        [EventKind::VentricularCouplet; 2]
    );
}

#[test]
fn a_gap_within_a_tachycardia_is_no_pause_and_one_after_it_is() {
    let pauses = |until: i64| {
        let (_, mut review) = beats_only("N800*10 V400*2 N9000 N800*10");
        let (span, rhythm) = (Span::new(Sample(8200), Sample(until)), Some(Rhythm::VentricularTachycardia));
        review.apply(Step::new("", [Edit::SetRhythm { span, rhythm }]));
        review.shown().events.iter().filter(|event| event.kind == EventKind::Pause).count()
    };
    assert_eq!([17_500, 9200].map(pauses), [0, 1]);
}

#[test]
fn the_published_models_of_fibrillation_agree_with_python() {
    let (lead, times) =
        (crate::testing::formula_excerpt().first().squashed(), crate::testing::formula_ecg(62.0, 250.0).1);
    for method in [super::RhythmMethod::BeatDnn, super::RhythmMethod::FswtSvm] {
        let logits =
            super::learned::logits(method.model().unwrap(), &lead, &times, &mut crate::detect::Trace::default());
        crate::testing::assert_agrees(
            &crate::analysis::name_of(&method),
            &logits.unwrap()[16..46].iter().map(|judged| judged.1).collect::<Vec<_>>(),
        );
    }
}

#[test]
fn the_ends_of_a_tachycardia_with_no_beats_are_no_asystole() {
    let rhythms = |from: i64| {
        let (_, mut review) = beats_only("N1000*20 N10000 N1000*20");
        let span = Span::new(Sample(from), Sample(29_500));
        review.apply(Step::new("", [Edit::SetRhythm { span, rhythm: Some(Rhythm::VentricularTachycardia) }]));
        rhythm_codes(&review)
    };
    assert_eq!([rhythms(20_500), rhythms(25_000)], ["N VT N", "N ASYS VT N"]);
}
