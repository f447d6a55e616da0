use super::page::Item;
use super::*;
use crate::review::{Edit, Step};
use crate::testing::{beats_only, demo_leads, record_of, reviewed};

fn words(record: &Record, review: &Review, options: Options) -> String {
    let report = Report::new(record, review, &BTreeMap::new(), options).unwrap();
    assert!(pdf::render(&report).unwrap().starts_with(b"%PDF"));
    let texts = report.pages.iter().flat_map(|page| &page.items).filter_map(|item| {
        let Item::Text { at, run, .. } = item else { return None };
        assert!(
            at.0 >= 5.0 && at.0 + run.width <= report.size.0 - 5.0 && at.1 < report.size.1 - 5.0,
            "{run:?} is off the page"
        );
        Some(run.text.as_str())
    });
    texts.collect::<Vec<_>>().join(" ")
}

#[test]
fn any_change_after_confirming_makes_it_unconfirmed_again() {
    let (record, mut review) = beats_only("N800*100");
    let is_confirmed = |review: &Review| !words(&record, review, Options::default()).contains("UNCONFIRMED");
    assert!(!is_confirmed(&review));
    review.apply(Step::new("", [Edit::Confirm { reader: "A Reader".into() }]));
    assert!(is_confirmed(&review) && words(&record, &review, Options::default()).contains("Confirmed by A Reader"));
    review.apply(Step::new("", [Edit::DeleteBeats { at: vec![Sample(800)] }]));
    assert!(!is_confirmed(&review));
    review.undo();
    assert!(!is_confirmed(&review));
}

#[test]
fn the_anonymous_report_holds_nothing_of_the_patient() {
    let mut record = record_of(demo_leads(20.0, 250.0), 250.0);
    (record.clock.date, record.clock.time) = (Some(jiff::civil::date(2031, 7, 9)), Some(jiff::civil::time(9, 0, 0, 0)));
    let mut review = reviewed(&record);
    let patient =
        Patient { name: "Имя نام".into(), id: "ID77".into(), born: "1950-01-02".into(), sex: "F".into() };
    let edits = [
        Edit::SetPatient(patient),
        Edit::SetConclusion("own-words".into()),
        Edit::SetNote { at: Sample(900), text: "diary-words".into() },
    ];
    review.apply(Step::new(
        "",
        edits.into_iter().chain([Edit::PickStrip { at: Sample(900), caption: Some("chosen".into()) }]),
    ));
    let [named, anonymous] =
        [false, true].map(|anonymous| words(&record, &review, Options { anonymous, ..Options::default() }));
    for secret in ["Имя", "نام", "ID77", "1950", "2031", "generated", "own-words", "diary-words"] {
        assert!(named.contains(secret) && !anonymous.contains(secret), "{secret}");
    }
}

#[test]
fn an_ecg_in_counts_is_drawn_like_one_in_millivolts() {
    let folder = tempfile::tempdir().unwrap();
    let record = crate::analysis::open_to_draw(
        &crate::testing::write_counts(folder.path()),
        &crate::formats::OpenOptions::default(),
    )
    .unwrap();
    let review = reviewed(&record);
    let report = Report::new(&record, &review, &BTreeMap::new(), Options::default()).unwrap();
    let traces = report.pages.iter().flat_map(|page| &page.items).filter_map(|item| match item {
        Item::Line { points, width, .. } if points.len() > 1000 && *width > 0.2 => Some(points),
        _ => None,
    });
    let height = |points: &Vec<(f32, f32)>| crate::dsp::height(&points.iter().map(|at| at.1).collect::<Vec<_>>());
    let (flattest, tallest) = crate::dsp::extremes(&traces.map(height).collect::<Vec<_>>());
    assert!(flattest < 2.0 && (12.0..20.0).contains(&tallest), "{flattest} {tallest}");
    assert!(!words(&record, &review, Options::default()).contains("mm/mV"));
}

#[test]
fn a_chosen_strip_is_captioned_as_its_event_stands_now() {
    use crate::annotation::{BeatClass, Verdict};
    let (record, mut review) = beats_only("N800*20 V400*6 N800*20");
    let (clock, event) = (&record.clock, review.shown().events[0]);
    let at = event.focus(STRIP_S, clock);
    review.apply(Step::new(
        "",
        [Edit::PickStrip { at, caption: Some(caption(review.shown(), Some(&event), at, clock)) }],
    ));
    let mut after = |edit: Edit| {
        review.apply(Step::new("", [edit]));
        let last = chosen_strips(&review, &Summary::default(), clock).pop().unwrap().1;
        review.undo();
        last
    };
    let relabel =
        |count: i64, class| Edit::Relabel { at: (1..=count).map(|i| Sample(16_000 + 400 * i)).collect(), class };
    assert_eq!(after(relabel(1, BeatClass::Normal)), "Ventricular tachycardia: 5 beats, 150/min");
    assert_eq!(after(relabel(6, BeatClass::Supraventricular)), "Supraventricular tachycardia: 6 beats, 150/min");
    assert_eq!(after(Edit::Judge { kind: event.kind, span: event.span, verdict: Verdict::Rejected }), "Sinus rhythm");
}

#[test]
fn a_conclusion_is_outdated_by_a_new_analysis_until_it_is_written_again() {
    let (record, mut review) = beats_only("N800*20");
    let conclude = || Step::new("", [Edit::SetConclusion("Normal.".into())]);
    review.apply(conclude());
    review.adopt(review.analysis().clone());
    assert!(changes_since_conclusion(&record, &review).unwrap().contains("analysed again"));
    review.apply(conclude());
    assert_eq!(changes_since_conclusion(&record, &review), None);
}

#[test]
fn the_report_lists_a_note_with_what_was_found_around_it() {
    let (record, mut review) = beats_only("N800*50 N3000 N800*50");
    review.apply(Step::new("", [Edit::SetNote { at: Sample(63_000), text: "faint".into() }]));
    let text = words(&record, &review, Options::default());
    assert!(text.contains("faint Sinus rhythm, 75/min. Pause (3.0 s) 20.0 s before."), "{text}");
}

#[test]
fn flutter_that_turns_into_fibrillation_is_one_attack() {
    use crate::annotation::Rhythm;
    let (record, mut review) = beats_only("N800*100");
    let drawn = |from, to, rhythm| Edit::SetRhythm { span: record.clock.span(from, to), rhythm: Some(rhythm) };
    review.apply(Step::new(
        "",
        [drawn(10.0, 40.0, Rhythm::VentricularFlutter), drawn(20.0, 30.0, Rhythm::VentricularFibrillation)],
    ));
    let text = words(&record, &review, Options::default());
    assert!(
        text.contains("fibrillation 1, longest 30.0 s") && text.contains("1 episode; the longest 30.0 s"),
        "{text}"
    );
}

#[test]
fn the_fastest_tachycardia_is_told_and_shown_beside_the_longest_and_one_ectopic_beat_is_not_none() {
    let (record, review) = beats_only("N800*20 V500*9 N800*20 V250*4 N800*20 S600 N800*3000");
    let (text, strips) =
        (words(&record, &review, Options::default()), chosen_strips(&review, &Summary::default(), &record.clock));
    for told in ["fastest 240/min", "120/min at 00:00:16; the fastest 4 beats, 240/min at", "Beats 1 (<0.1 %)"] {
        assert!(text.contains(told), "{told} in {text}");
    }
    assert_eq!(strips[1].1, "Ventricular tachycardia: 4 beats, 240/min");
}

#[test]
fn short_empty_and_long_records_each_give_a_report() {
    let options = Options { paper: Paper::Letter, ..Options::default() };
    let short = record_of(demo_leads(10.0, 500.0), 500.0);
    let text = words(&short, &reviewed(&short), options);
    assert!(
        text.contains("25 mm/s, 10 mm/mV, 0.5 Hz high-pass") && text.contains("unknown; times count from the start"),
        "{text}"
    );
    let flat = record_of(vec![vec![0.0; 9000]], 250.0);
    assert!(words(&flat, &reviewed(&flat), options).contains("no heart rate can be given"));
    let (week, review) = beats_only("N1500*403200");
    assert!(words(&week, &review, options).contains("167:00"));
}

#[test]
fn strips_are_at_true_scale() {
    let mut lead = vec![0.0; 7000];
    (lead[2000], lead[4000]) = (1.0, 1.0);
    let record = record_of(vec![lead], 1000.0);
    let filters = Filters { baseline: false, ..Filters::default() };
    let report =
        Report::new(&record, &reviewed(&record), &BTreeMap::new(), Options { filters, ..Options::default() }).unwrap();
    let mut items = report.pages.iter().flat_map(|page| &page.items);
    let Some(Item::Line { points, .. }) =
        items.find(|item| matches!(item, Item::Line { points, .. } if points.len() > 1000))
    else {
        panic!()
    };
    let peaks: Vec<_> = points.iter().filter(|point| point.1 < points[0].1).collect();
    assert!((peaks[1].0 - peaks[0].0 - 50.0).abs() < 0.01 && (points[0].1 - peaks[0].1 - 10.0).abs() < 0.01);
}

#[test]
fn the_draft_does_not_deny_pauses_beside_an_asystole_that_ends_in_noise() {
    let (record, mut review) = beats_only("N800*50 N40000 N800*50");
    let mut hide_from = |second: f64| {
        review.apply(Step::new("", [Edit::SetReadable { span: record.clock.span(second, 79.5), readable: false }]));
        words(&record, &review, Options::default())
    };
    let (with, without) = (hide_from(50.0), hide_from(40.5));
    assert!(with.contains("Asystole: 1 episode") && with.contains("No other pauses."), "{with}");
    assert!(without.contains("No pauses."), "{without}");
}
