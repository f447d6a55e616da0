use std::path::Path;

use proptest::prelude::*;

use super::file::ReviewFile;
use super::*;
use crate::annotation::{Beat, BeatClass, Episode, Event, EventKind, Point, Rhythm, Verdict, Waves};
use crate::formats::{OpenOptions, open};
use crate::measure::Summary;
use crate::record::{Patient, Sample, Span};
use crate::testing::{beats_only, demo_leads, record_of, reviewed, write_wfdb};

const PRINT: &str = "0123456789abcdef0123456789abcdef";

fn span(start: i64, end: i64) -> Span {
    Span::new(Sample(start), Sample(end))
}

fn note(text: &str) -> Step {
    Step::new("note", [Edit::SetNote { at: Sample(5), text: text.to_owned() }])
}

fn keeper(home: &Path, path: &Path) -> Keeper {
    Keeper::start(Home(home.to_owned()), PRINT.to_owned(), vec![path.to_owned()], open_review(path, PRINT).ok(), || {})
}

fn saved(keeper: &Keeper, review: &Review) -> Result<usize, String> {
    keeper.save(review.contents());
    keeper.settle();
    keeper.state().error.map_or(Ok(keeper.state().entries), |error| Err(error.to_string()))
}

fn any_edit() -> impl Strategy<Value = Edit> {
    let at = || (1..90i64).prop_map(|beat| Sample(400 * beat));
    let stretch = || (at(), 1..9000i64).prop_map(|(start, length)| Span::new(start, start + length));
    let (class, rhythm) = (|| prop::sample::select(&BeatClass::ALL[..]), || prop::sample::select(&Rhythm::ALL[..]));
    let several = || prop::collection::vec(at(), 1..6);
    prop_oneof![
        (at(), class()).prop_map(|(at, class)| Edit::AddBeat { at, class, waves: Vec::new() }),
        (at(), at(), class()).prop_map(|(from, to, class)| Edit::MoveBeat { from, to, class, waves: Vec::new() }),
        several().prop_map(|at| Edit::DeleteBeats { at }),
        (several(), class()).prop_map(|(at, class)| Edit::Relabel { at, class }),
        several().prop_map(|at| Edit::Regroup { at, template: 1001 }),
        (stretch(), prop::option::of(rhythm())).prop_map(|(span, rhythm)| Edit::SetRhythm { span, rhythm }),
        (stretch(), rhythm()).prop_map(|(span, rhythm)| Edit::SetUnderlyingRhythm { span, rhythm }),
        (stretch(), any::<bool>()).prop_map(|(span, readable)| Edit::SetReadable { span, readable }),
        (stretch(), rhythm()).prop_map(|(span, rhythm)| Edit::Judge {
            kind: EventKind::Episode(rhythm),
            span,
            verdict: Verdict::Rejected
        }),
        (at(), ".{0,6}").prop_map(|(at, text)| Edit::SetNote { at, text }),
    ]
}

proptest! {
    #![proptest_config(crate::testing::seeded(40))]

    #[test]
    fn updating_after_any_edits_equals_computing_afresh(actions in prop::collection::vec((0..6u8, any_edit()), 1..30)) {
        let (record, mut review) = beats_only("N800*15 V400*4 N2400 N800*10 S400*5 N800*9");
        let (untouched, folder) = (Arc::clone(review.shown()), tempfile::tempdir().unwrap());
        for (kind, edit) in actions {
            match kind {
                0 => review.undo(),
                1 => review.redo(),
                _ => review.apply(Step::new("edit", [edit])),
            }
            prop_assert!(review.shown().beats.is_sorted_by(|a, b| a.at < b.at));
        }
        let path = folder.path().join("a.isoline");
        saved(&keeper(folder.path(), &path), &review).unwrap();
        let mut afresh = Review::new(&record, open_review(&path, PRINT).unwrap().1);
        prop_assert_eq!(afresh.shown(), review.shown());
        prop_assert_eq!(Summary::of(afresh.shown(), &record), Summary::of(review.shown(), &record));
        while afresh.undoable().is_some() {
            afresh.undo();
        }
        prop_assert_eq!(afresh.shown(), &untouched);
    }
}

#[test]
fn edits_outlive_an_analysis_that_marks_beats_elsewhere() {
    let (_, mut review) = beats_only("N800*10");
    let edits = [
        Edit::Relabel { at: vec![Sample(1600)], class: BeatClass::Ventricular },
        Edit::DeleteBeats { at: vec![Sample(2400)] },
    ];
    review.apply(Step::new(
        "",
        edits.into_iter().chain([Edit::AddBeat { at: Sample(3600), class: BeatClass::Fusion, waves: Vec::new() }]),
    ));
    review.adopt(beats_only("N860 N800*3 N380 N420").1.analysis().clone());
    let beats: Vec<_> =
        review.shown().beats.iter().map(|beat| format!("{}{}", beat.class.symbol(), beat.at.0)).collect();
    assert_eq!(beats, ["N860", "V1600", "N3260", "F3600", "N4060"]);
}

#[test]
fn rejecting_fibrillation_brings_its_beats_back() {
    let (record, review) = beats_only("N800*30");
    let mut analysis = review.analysis().clone();
    analysis.found.rhythms.paint(span(4100, 12_100), Episode::auto(Rhythm::VentricularFibrillation));
    let mut review = Review::of_analysis(&record, analysis);
    assert_eq!(review.shown().beats.len(), 20);
    let Event { kind, span, .. } = review.shown().events[0];
    review.apply(Step::new("", [Edit::Judge { kind, span, verdict: Verdict::Rejected }]));
    assert_eq!((review.shown().beats.len(), review.shown().rhythm_at(Sample(8000))), (30, Some(Rhythm::Sinus)));
    assert_eq!(review.shown().events.iter().map(|event| event.verdict).collect::<Vec<_>>(), [Verdict::Rejected]);
}

#[test]
fn fibrillation_goes_on_through_a_rejected_run_only_where_it_surrounds_it() {
    let episodes = |until: i64| {
        let (record, review) = beats_only("N800*20 V400*5 N800*20");
        let mut analysis = review.analysis().clone();
        analysis.found.rhythms.paint(span(0, until), Episode::auto(Rhythm::AtrialFibrillation));
        let mut review = Review::of_analysis(&record, analysis);
        let Event { kind, span, .. } = review.shown().events[1];
        review.apply(Step::new("", [Edit::Judge { kind, span, verdict: Verdict::Rejected }]));
        review.shown().rhythms.af_spans()
    };
    assert_eq!([30_000, 17_000].map(episodes), [[span(0, 30_000)], [span(0, 16_200)]]);
}

/// Forty beats with a P wave each, of which the first twenty lie in fibrillation. Every beat has a doubt.
fn half_fibrillating() -> Review {
    use crate::annotation::Reason;
    let (record, review) = beats_only("N800*40");
    let (mut analysis, mut waves) = (review.analysis().clone(), Waves::NONE);
    waves.set(Point::P, Some(-150));
    analysis.found.waves = WaveTable::new(vec![0], vec![waves; 40]);
    for (beat, row) in analysis.found.beats.iter_mut().zip(0..) {
        let reason = if row == 3 { Reason::OddShape } else { Reason::IrregularRhythm };
        *beat = Beat { row: Some(row), doubt: 0.5, reason, ..*beat };
    }
    analysis.found.rhythms.paint(span(0, 16_400), Episode::auto(Rhythm::AtrialFibrillation));
    Review::of_analysis(&record, analysis)
}

fn judging_fibrillation(verdict: Verdict) -> Edit {
    Edit::Judge { kind: EventKind::Episode(Rhythm::AtrialFibrillation), span: span(0, 16_400), verdict }
}

#[test]
fn p_marks_come_and_go_with_the_rhythm_and_the_class() {
    let mut review = half_fibrillating();
    let mut marked_after = |edit: Edit| {
        review.apply(Step::new("", [edit]));
        let shown = review.shown();
        shown.beats.iter().filter(|beat| shown.waves.of(beat, 0).offset(Point::P).is_some()).count()
    };
    let (beat, class, point) = (Sample(800), BeatClass::Normal, Point::P);
    assert_eq!(marked_after(Edit::SetWave { beat, class, lead: 0, point: Point::T, at: Some(beat + 250) }), 20);
    assert_eq!(marked_after(Edit::SetWave { beat, class, lead: 0, point, at: Some(beat - 140) }), 21);
    assert_eq!(marked_after(judging_fibrillation(Verdict::Rejected)), 40);
    assert_eq!(marked_after(Edit::Relabel { at: vec![Sample(1600)], class: BeatClass::Ventricular }), 39);
    assert_eq!(marked_after(Edit::SetRhythm { span: span(28_400, 33_000), rhythm: Some(Rhythm::AtrialFlutter) }), 34);
}

#[test]
fn confirmed_or_drawn_fibrillation_settles_the_doubts_about_it_and_no_others() {
    let mut review = half_fibrillating();
    let mut doubts_after = |edit: Edit| {
        review.apply(Step::new("", [edit]));
        review.shown().doubts().len()
    };
    assert_eq!(doubts_after(judging_fibrillation(Verdict::Confirmed)), 21);
    assert_eq!(doubts_after(Edit::SetRhythm { span: span(28_400, 33_000), rhythm: Some(Rhythm::AtrialFlutter) }), 16);
    assert_eq!(doubts_after(judging_fibrillation(Verdict::Rejected)), 35);
}

#[test]
fn no_sinus_rhythm_lies_between_two_episodes_that_no_beat_parts_unless_a_file_says_so() {
    let codes = |script: &str| crate::testing::rhythm_codes(&beats_only(script).1);
    assert_eq!(codes("/900*9 V900 V400*4 /1200 /900*9"), "P VT P");
    assert_eq!(codes("/900*9 V900 V400*4 N1200 /900*9"), "P VT N P");
    let (record, review) = beats_only("N1300*30");
    let mut from_file = review.analysis().clone();
    from_file.settings.rhythms_from_file = true;
    from_file.found.rhythms.paint(span(0, 500), Episode::auto(Rhythm::Sinus));
    from_file.found.rhythms.paint(span(500, 40_000), Episode::auto(Rhythm::Bradycardia));
    assert_eq!(crate::testing::rhythm_codes(&Review::of_analysis(&record, from_file)), "N SBR");
}

#[test]
fn a_full_disk_keeps_the_edits_for_another_place() {
    let (folder, (record, mut review)) = (tempfile::tempdir().unwrap(), beats_only("N800*5"));
    let (first, second, home) =
        (folder.path().join("a.isoline"), folder.path().join("b.isoline"), Home(folder.path().to_owned()));
    let file = ReviewFile::create(&first, PRINT).unwrap();
    file.freeze_size();
    let keeper = Keeper::start(home.clone(), PRINT.to_owned(), Vec::new(), Some((file, Contents::default())), || {});
    review.apply(note(&"x".repeat(50_000)));
    assert!(saved(&keeper, &review).unwrap_err().contains("disk is full"));
    assert_eq!(keeper.state().entries, 0);
    keeper.move_to(second, review.contents());
    review.apply(note("later"));
    assert_eq!(saved(&keeper, &review), Ok(2));
    assert_eq!(home.search(&record, PRINT).found.unwrap().1.log, review.contents().log);
}

#[test]
fn a_second_window_is_told_and_never_overwrites_the_first() {
    let (folder, (_, mut review)) = (tempfile::tempdir().unwrap(), beats_only("N800*5"));
    let path = folder.path().join("a.isoline");
    let first = keeper(folder.path(), &path);
    saved(&first, &review).unwrap();
    let (second, other_user, mut theirs) =
        (keeper(folder.path(), &path), keeper(&folder.path().join("other"), &path), review.clone());
    review.apply(note("first"));
    theirs.apply(note("second"));
    assert_eq!(saved(&first, &review), Ok(1));
    assert!(saved(&second, &theirs).unwrap_err().contains("open in another window"));
    assert!(saved(&other_user, &theirs).unwrap_err().contains("another window has changed"));
    assert_eq!(open_review(&path, PRINT).unwrap().1.log, review.contents().log);
}

#[test]
fn a_foreign_damaged_or_newer_review_is_never_overwritten() {
    for (case, cause) in ["another recording", "damaged", "newer Isoline"].into_iter().enumerate() {
        let folder = tempfile::tempdir().unwrap();
        let record =
            open(&write_wfdb(folder.path(), "r", &demo_leads(5.0, 250.0), 250.0), &OpenOptions::default()).unwrap();
        let (path, home) = (folder.path().join("r.isoline"), Home(folder.path().join("home")));
        drop(ReviewFile::create(&path, if case == 0 { "other" } else { PRINT }).unwrap());
        match case {
            1 => std::fs::write(&path, &std::fs::read(&path).unwrap()[..5000]).unwrap(),
            2 => rusqlite::Connection::open(&path).unwrap().pragma_update(None, "user_version", 99).unwrap(),
            _ => {}
        }
        let (before, search) = (std::fs::read(&path).unwrap(), home.search(&record, PRINT));
        assert!(
            search.found.is_none()
                && search.unusable.iter().chain(&search.foreign).any(|error| error.to_string().contains(cause)),
            "{cause}"
        );
        let keeper = Keeper::start(home.clone(), PRINT.to_owned(), home.new_places(&record, PRINT), None, || {});
        let mut review = Review::new(&record, Contents::default());
        review.apply(note("kept"));
        assert_eq!(saved(&keeper, &review), Ok(1));
        assert_eq!(
            (std::fs::read(&path).unwrap(), home.search(&record, PRINT).found.unwrap().1.log.len()),
            (before, 1)
        );
    }
}

#[test]
fn a_review_is_found_after_its_recording_is_renamed() {
    let folder = tempfile::tempdir().unwrap();
    let header = write_wfdb(folder.path(), "old", &demo_leads(5.0, 250.0), 250.0);
    drop(
        ReviewFile::create(
            &folder.path().join("old.isoline"),
            &open(&header, &OpenOptions::default()).unwrap().fingerprint().unwrap(),
        )
        .unwrap(),
    );
    std::fs::rename(&header, folder.path().join("new.hea")).unwrap();
    let record = open(&folder.path().join("new"), &OpenOptions::default()).unwrap();
    assert!(Home(folder.path().join("home")).search(&record, &record.fingerprint().unwrap()).found.is_some());
}

#[test]
fn a_stored_analysis_comes_back_whole_or_is_refused() {
    let mut analysis = reviewed(&record_of(demo_leads(110.0, 250.0), 250.0)).analysis().clone();
    analysis.slowing = Some(1.6);
    // Enough rows for several pieces.
    let found = &mut analysis.found;
    let cells = found.waves.analysed.iter().copied().cycle().take(20_000 * found.waves.leads.len()).collect();
    let beats = found.beats.iter().cycle().zip(0..20_000);
    found.beats = beats.map(|(beat, row)| Beat { at: Sample(row.into()), row: Some(row), ..*beat }).collect();
    found.waves = WaveTable::new(found.waves.leads.clone(), cells);
    found.join_beats();
    let folder = tempfile::tempdir().unwrap();
    let file = ReviewFile::create(&folder.path().join("r.isoline"), PRINT).unwrap();
    let tables = ["beats = substr(beats, 2)", "waves = substr(waves, 25)", "beats = zeroblob(380000)"];
    for damage in tables.into_iter().chain(["outline = '{'", "outline = json_set(outline, '$.slowing', 0)"]) {
        file.append(0, &[], Some(&analysis)).unwrap();
        assert!(file.read().unwrap().analysis.as_deref() == Some(&analysis));
        rusqlite::Connection::open(&file.path).unwrap().execute(&format!("UPDATE analysis SET {damage}"), []).unwrap();
        assert!(file.read().unwrap_err().to_string().contains("its analysis cannot be read"), "{damage}");
    }
}

/// The file that this SQL makes, and its review of a record of 20 s.
fn example(folder: &Path, sql: &str) -> (ReviewFile, Review) {
    let path = folder.join("example.isoline");
    rusqlite::Connection::open(&path).unwrap().execute_batch(sql).unwrap();
    let (file, contents) = open_review(&path, PRINT).unwrap();
    (file, Review::new(&record_of(vec![vec![0.0; 20_000]], 1000.0), contents))
}

#[test]
fn format_1_becomes_the_newest_only_when_written_to_and_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (file, mut review) = example(folder.path(), include_str!("../../tests/fixtures/review-1.sql"));
    let sql = rusqlite::Connection::open(&file.path).unwrap();
    let version = || sql.pragma_query_value(None, "user_version", |row| row.get::<_, i32>(0)).unwrap();
    assert_eq!((version(), &review.shown().blocked), (1, &None));
    review.apply(note("later"));
    file.append(6, &review.contents().log[6..], None).unwrap();
    let read = open_review(&file.path, PRINT).unwrap().1;
    assert_eq!((version(), &read.log, &read.analysis), (3, &review.contents().log, &review.contents().analysis));
}

/// Every later release must read this file as it is. Of its three runs, the first is hidden by what is drawn over it.
#[test]
fn format_3_opens() {
    let folder = tempfile::tempdir().unwrap();
    let (_, review) = example(folder.path(), include_str!("../../tests/fixtures/review-3.sql"));
    assert_eq!(crate::testing::rhythm_codes(&review), "AFIB AFL VT AFL N VT N");
}

/// Every later release must read this file as it is. It holds all that format 1 lacks.
#[test]
fn format_2_opens() {
    let folder = tempfile::tempdir().unwrap();
    let (_, review) = example(folder.path(), include_str!("../../tests/fixtures/review-2.sql"));
    let events = review.shown().events.iter().filter(|event| !matches!(event.kind, EventKind::Episode(_)));
    assert_eq!(
        events.map(|event| (event.kind, event.span, event.blocked, event.verdict)).collect::<Vec<_>>(),
        [
            (EventKind::DroppedBeat, span(3400, 4800), 0, Verdict::Rejected),
            (EventKind::AvBlock, span(5600, 7201), 1, Verdict::Confirmed)
        ]
    );
}

/// Every later release must read this file as it is. It holds one edit of each kind.
#[test]
fn format_1_opens() {
    let folder = tempfile::tempdir().unwrap();
    let (_, review) = example(folder.path(), include_str!("../../tests/fixtures/review-1.sql"));
    let (shown, corrections) = (review.shown(), review.corrections());
    let beats: Vec<_> =
        shown.beats.iter().map(|beat| format!("{}{}/{}", beat.class.symbol(), beat.at.0, beat.template)).collect();
    assert_eq!(beats, ["N1000/1", "V2000/1001", "S2500/0", "N4040/1"]);
    let first = shown.waves.of(&shown.beats[0], 0);
    assert_eq!(
        (first.offset(Point::P), first.offset(Point::T), first.st, first.is_manual(Point::T)),
        (Some(-150), Some(260), 25, true)
    );
    assert_eq!((shown.beats[0].doubt, shown.beats[0].reason), (0.25, crate::annotation::Reason::Noisy));
    assert_eq!(
        shown.waves.of(&shown.beats[2], 0),
        Waves { offsets: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11], manual: 0, st: -3 }
    );
    assert_eq!(
        [7000, 9500, 13_000].map(|at| shown.rhythm_at(Sample(at))),
        [Some(Rhythm::VentricularFlutter), Some(Rhythm::AtrialFlutter), None]
    );
    assert_eq!(shown.unreadable.all(), [(span(12_000, 14_000), Origin::Manual), (span(15_000, 20_000), Origin::Auto)]);
    assert!(shown.events.iter().any(|event| event.span == span(6000, 8000) && event.verdict == Verdict::Confirmed));
    assert_eq!(shown.notes.values().collect::<Vec<_>>(), ["from a file", "it's a note"]);
    assert_eq!(
        corrections.patient,
        Some(Patient { name: "Test".into(), id: "1".into(), born: "1970-01-01".into(), sex: "F".into() })
    );
    assert_eq!(
        (corrections.limits.pause_s, corrections.conclusion.as_deref(), corrections.strips.len()),
        (2.5, Some("Done."), 1)
    );
    assert_eq!(
        (review.confirmation().unwrap().0, review.analysis().settings.detector.as_str(), review.history().len()),
        ("Reader", "wavelet", 6)
    );
}

/// Saves edits without end, and prints how many are saved. `killed_at_any_moment` runs it.
fn edit_for_ever(folder: &Path) -> ! {
    let path = folder.join("a.isoline");
    let keeper = keeper(folder, &path);
    let mut review =
        Review::new(&beats_only("N800*5").0, open_review(&path, PRINT).map(|review| review.1).unwrap_or_default());
    loop {
        review.apply(note(&"x".repeat(3000)));
        println!("saved {}", saved(&keeper, &review).unwrap());
    }
}

#[test]
fn killed_at_any_moment_it_keeps_every_edit_shown_as_saved() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};
    if let Some(folder) = std::env::var_os("ISOLINE_TEST_VICTIM") {
        edit_for_ever(folder.as_ref());
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..10 {
        let folder = tempfile::tempdir().unwrap();
        for _ in 0..20 {
            let mut command = Command::new(std::env::current_exe().unwrap());
            command
                .args(["killed_at_any_moment", "--nocapture"])
                .env("ISOLINE_TEST_VICTIM", folder.path())
                .stdout(Stdio::piped());
            let mut victim = command.spawn().unwrap();
            let lines = BufReader::new(victim.stdout.take().unwrap()).lines().map_while(Result::ok);
            let mut counts = lines.filter_map(|line| line.split_once("saved ")?.1.parse::<usize>().ok());
            let first = counts.next().unwrap();
            std::thread::sleep(std::time::Duration::from_micros(random.u64(..8000)));
            victim.kill().unwrap();
            victim.wait().unwrap();
            assert!(
                open_review(&folder.path().join("a.isoline"), PRINT).unwrap().1.log.len()
                    >= counts.last().unwrap_or(first)
            );
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_read_only_folder_sends_the_review_home_or_keeps_it_for_another_place() {
    // Permissions do not bind root, but nobody can make a file in /proc.
    let (folder, (mut record, mut review)) = (tempfile::tempdir().unwrap(), beats_only("N800*5"));
    record.path = "/proc/r.hea".into();
    review.apply(note("kept"));
    let keeper =
        |home: &Home| Keeper::start(home.clone(), PRINT.to_owned(), home.new_places(&record, PRINT), None, || {});
    let nowhere = keeper(&Home("/proc/home".into()));
    assert!(saved(&nowhere, &review).is_err() && nowhere.state().entries == 0);
    nowhere.move_to(folder.path().join("elsewhere.isoline"), review.contents());
    assert_eq!(saved(&nowhere, &review), Ok(1));
    let home = Home(folder.path().join("home"));
    assert_eq!(saved(&keeper(&home), &review), Ok(1));
    assert_eq!(home.search(&record, PRINT).found.unwrap().1.log, review.contents().log);
}
