use super::*;
use crate::annotation::{BeatClass, Mark, Origin, Rhythm};
use crate::formats::{read_marks, wfdb, write_whole};

#[test]
fn a_recording_opens_by_path_by_drop_and_from_the_recent_list() {
    #[derive(Debug)]
    struct Dropped(PathBuf);
    impl eframe::egui::DroppedFile for Dropped {
        fn path(&self) -> &std::path::Path {
            &self.0
        }
        fn bytes(&self) -> Result<Vec<u8>, String> {
            Err(String::new())
        }
    }
    let mut window = Window::empty();
    assert!(window.shows("Try the synthetic demo"));
    window.with(Modifiers::COMMAND, &[Key::L]);
    window.answer(window.path("r").to_str().unwrap());
    assert!(window.shown().beats.len() > 140 && window.shows("Saved"));
    window.with(Modifiers::COMMAND, &[Key::W]);
    window.click_label("r.hea");
    assert!(window.shows("ECG strip"));
    window.with(Modifiers::COMMAND, &[Key::W]);
    let dropped = std::sync::Arc::new(Dropped(window.path("r.dat")));
    window.harness.input_mut().dropped_files.push(dropped);
    window.settle();
    assert_eq!(window.session().record.name(), "r");
}

#[test]
fn an_ecg_in_counts_keeps_its_scale_in_a_standstill() {
    let folder = Rc::new(tempfile::tempdir().unwrap());
    let first = Command::Open(crate::testing::write_counts(folder.path()));
    let mut window = Window::start(folder, Some(first));
    let complex = window.layout().lanes[0].axes.scale * 500.0 / crate::ui::viewport::POINTS_PER_MM;
    assert!((12.0..18.0).contains(&complex), "{complex}");
    window.press(&[Key::G]);
    window.answer("0:00:30");
    assert!(window.session().viewport.start > 20.0 && window.session().viewport.end() < 40.0);
    assert!((window.layout().lanes[0].axes.scale * 500.0 / crate::ui::viewport::POINTS_PER_MM - complex).abs() < 0.01);
}

#[test]
fn a_bad_file_gets_a_message_and_the_open_recording_stays() {
    let mut window = Window::open();
    std::fs::write(window.path("empty.edf"), "").unwrap();
    window.with(Modifiers::COMMAND, &[Key::L]);
    window.answer(window.path("empty.edf").to_str().unwrap());
    assert!(window.shows("empty.edf: the file is empty") && window.shows("ECG strip"));
}

#[test]
fn the_demo_says_that_it_is_synthetic_and_shows_before_its_analysis_ends() {
    let mut window = Window::empty();
    window.harness.get_by_label("Try the synthetic demo").click();
    while window.app().session.as_ref().is_none_or(|session| session.shown().beats.is_empty()) {
        assert_eq!(window.app().notices, []);
        window.harness.step();
    }
    window.harness.step();
    assert!(window.shows("Synthetic demo") && window.shows("Analysing") && window.layout().lanes.len() == 3);
    window.click_label("Cancel");
    assert!(window.shows("Analyse now") && window.shown().beats.is_empty());
}

#[test]
fn edits_are_there_on_reopening_after_a_new_analysis_and_in_each_export() {
    let mut window = Window::open();
    window.press(&[Key::ArrowRight, Key::ArrowRight, Key::F, Key::M]);
    window.answer("=SUM(1)");
    let (edited, before) = (window.beat(1).at, window.shown().clone());
    let mut window = window.reopen();
    assert!(*window.shown() == before && window.session().review.history().len() == 3);
    window.with(Modifiers::COMMAND, &[Key::R]);
    window.harness.get_by_role_and_label(eframe::egui::Role::ComboBox, "Detector").click();
    window.settle();
    window.click_label("wavelet");
    window.click_label("Start");
    assert_eq!(window.session().review.analysis().settings.detector, "wavelet");
    assert_eq!(
        (window.beat(1).at, window.beat(1).class, window.beat(1).origin),
        (edited, BeatClass::Fusion, Origin::Manual)
    );
    for name in ["r.iso", "r.csv", "r.json", "r.dat"] {
        window.with(Modifiers::COMMAND, &[Key::E]);
        window.answer(window.path(name).to_str().unwrap());
    }
    assert!(window.shows("part of the recording, and is never overwritten"));
    assert!(
        read_marks(&window.path("r.iso"), &window.session().record)
            .unwrap()
            .iter()
            .any(|mark| mark.at == edited && mark.symbol == "F")
    );
    let csv = std::fs::read_to_string(window.path("r.csv")).unwrap();
    let row = csv.lines().nth(2).unwrap();
    assert!(row.contains(",F,") && row.contains(",manual,") && row.ends_with(",'=SUM(1)"), "{row}");
    let json: serde_json::Value = serde_json::from_slice(&std::fs::read(window.path("r.json")).unwrap()).unwrap();
    assert_eq!(
        (&json["annotations"]["beats"][1]["label"], &json["annotations"]["notes"][0]["text"]),
        (&"F".into(), &"=SUM(1)".into())
    );
}

#[test]
fn the_records_own_annotations_are_shown_or_taken_over() {
    let window = Window::empty();
    let marks = [Mark::rhythm(Sample(10), "AFL"), Mark::new(Sample(200), "L"), Mark::new(Sample(400), "A")];
    write_whole(&window.path("r.ATR"), |out| wfdb::write_marks(out, &marks, 250.0)).unwrap();
    let mut window = window.reopen();
    window.press(&[Key::O]);
    assert!(
        window.layout().compared.is_some()
            && window.session().comparison.as_ref().unwrap().annotations.beats.len() == 2
    );
    for label in ["Analyse", "Start the review from", ".ATR"] {
        window.click_label(label);
    }
    assert_eq!(
        window.shown().beats.iter().map(|beat| beat.class).collect::<Vec<_>>(),
        [BeatClass::Normal, BeatClass::Supraventricular]
    );
    assert_eq!(window.shown().rhythm_at(Sample(300)), Some(Rhythm::AtrialFlutter));
}

#[test]
fn when_saving_fails_the_window_says_so_and_does_not_let_the_edits_go() {
    let mut window = Window::open();
    std::fs::remove_file(window.path("r.isoline")).unwrap();
    window.press(&[Key::ArrowRight, Key::V]);
    assert!(window.shows("1 change not saved"));
    window.with(Modifiers::COMMAND, &[Key::W]);
    window.click_label("Keep them elsewhere");
    window.answer(window.path("elsewhere/r.isoline").to_str().unwrap());
    assert!(window.shows("Saved"));
    assert_eq!(window.reopen().beat(0).class, BeatClass::Ventricular);
}

#[test]
fn a_recording_that_is_cut_while_open_gives_a_message() {
    let mut window = Window::open();
    std::fs::File::create(window.path("r.dat")).unwrap();
    window.press(&[Key::End, Key::ArrowLeft, Key::V]);
    assert!(window.shows("r.dat: the file ends too early") && window.shows("Saved"));
}

#[test]
fn the_strip_goes_to_a_time_zooms_and_shows_stages() {
    let mut window = Window::open();
    window.press(&[Key::G]);
    window.answer("8:01:10");
    assert!(window.session().visible(0.0).contains(Sample(70 * 250)));
    window.press(&[Key::W]);
    assert!((1..=5).all(|scale| window.shows(&format!("Stage: Scale {scale}"))));
    assert_eq!(window.rect("Stage: Scale 3").x_range(), window.layout().paper.x_range());
    window.press(&[Key::L]);
    assert!(window.shows("Stage: Intersection line") && !window.shows("Stage: Scale"));
    window.press(&[Key::L, Key::Z]);
    assert!((window.session().viewport.seconds() - 120.0).abs() < 0.01);
    window.press(&[Key::Num0, Key::Home, Key::C]);
    window.drag(window.spot(Sample(250), |layout| layout.paper), window.spot(Sample(450), |layout| layout.paper));
    let crate::ui::session::Calipers::Set([from, to], _) = window.session().calipers else { panic!() };
    assert!((to.0 - from.0 - 0.8).abs() < 0.005);
}

#[test]
fn a_text_file_is_asked_about_once() {
    let mut window = Window::empty();
    let values: Vec<String> = demo_leads(20.0, 200.0)[0].iter().map(ToString::to_string).collect();
    std::fs::write(window.path("plain.txt"), values.join("\n")).unwrap();
    window.with(Modifiers::COMMAND, &[Key::L]);
    window.answer(window.path("plain.txt").to_str().unwrap());
    assert!(window.shows(&values[1]));
    window.click_label("mV");
    window.answer("200");
    assert!(window.shown().beats.len() > 20 && window.session().clock().end == Sample(4000));
    window.with(Modifiers::COMMAND, &[Key::W]);
    window.click_label("plain.txt");
    assert!(window.shows("ECG strip"));
}
