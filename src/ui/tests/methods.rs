use super::*;
use crate::annotation::Mark;
use crate::formats::{wfdb, write_whole};

#[test]
fn methods_are_compared_tuned_and_pictured() {
    let window = Window::open();
    // The reference lacks the review's beat 40, so every method adds one there.
    let (lacking, beats) = (window.beat(40).at, window.shown().beats.iter().map(|beat| Mark::new(beat.at, "N")));
    let marks: Vec<Mark> = beats.filter(|mark| mark.at != lacking).collect();
    write_whole(&window.path("r.atr"), |out| wfdb::write_marks(out, &marks, 250.0)).unwrap();
    let mut window = window.reopen();
    window.press(&[Key::Num8]);
    assert!(["Stage: Integrated", "Marks of wavelet", "Se %"].iter().all(|label| window.shows(label)));
    for label in ["Compare wavelet", "Compare pan-tompkins"] {
        window.click_label(label);
    }
    window.press(&[Key::Period]);
    assert_eq!((window.session().cursor, window.app().hint.as_str()), (lacking, "auto adds one"));
    window.harness.get_by_label("mw-knn").click();
    window.settle();
    assert!(window.shows("Stage: Lit pixels") && window.shows("of 9 vote inside"));
    let found = |window: &Window| window.session().scored(&window.session().focused()).unwrap()[0].marks.len();
    let (before, slider) =
        (found(&window), window.harness.get_by_role_and_label(eframe::egui::Role::Slider, "scale").rect());
    window.drag(slider.center(), slider.left_center());
    assert!(found(&window) < before / 2);
    window.click_label("Defaults");
    window.click_label("Noise: none");
    window.click_label("white");
    assert!(found(&window) != before && window.shown().beats.len() == marks.len() + 1);
    for name in ["m.svg", "m.png"] {
        window.click_label("Picture…");
        window.answer(window.path(name).to_str().unwrap());
    }
    assert!(std::fs::read_to_string(window.path("m.svg")).unwrap().contains("white noise at 6 dB"));
    assert!(std::fs::read(window.path("m.png")).unwrap().starts_with(b"\x89PNG"));
    window.click_label("Add your own model");
    window.answer(window.path("m.svg").to_str().unwrap());
    assert!(window.shows("this model does not fit"));
}
