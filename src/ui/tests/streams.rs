use super::*;
use crate::live::Sender;
use crate::ui::monitor::Station;

#[test]
fn the_peaks_of_a_pulse_are_corrected_kept_and_exported() {
    let mut window = Window::empty();
    let rows = crate::testing::sine(1.2, 30.0, 900).into_iter().map(|value| format!("200,{},30\n", 60.0 + value));
    std::fs::write(window.path("finger.csv"), "R,G,B\n".to_owned() + &rows.collect::<String>()).unwrap();
    window.with(Modifiers::COMMAND, &[Key::L]);
    window.answer(window.path("finger.csv").to_str().unwrap());
    window.answer("30");
    assert!(window.shows("72.0 a minute") && window.shows("Spectrum"));
    let count = window.shown().beats.len();
    window.press(&[Key::ArrowRight, Key::ArrowRight, Key::X]);
    assert!(!window.shows("72.0 a minute"));
    window.with(Modifiers::COMMAND, &[Key::W]);
    window.click_label("finger.csv");
    window.click_label("Export the peaks");
    window.answer(window.path("peaks.csv").to_str().unwrap());
    assert_eq!(std::fs::read_to_string(window.path("peaks.csv")).unwrap().lines().count(), 1 + count - 1);
}

#[test]
fn the_monitor_shows_a_stream_freezes_and_hands_it_to_a_review() {
    let folder = Rc::new(tempfile::tempdir().unwrap());
    let station = Station { address: "127.0.0.1:0".to_owned(), folder: folder.path().join("live"), code: None };
    let mut window = Window::start(folder, Some(Command::Listen(station)));
    assert!(window.shows("Waiting for a sender"));
    let to = window.app().monitor.as_ref().unwrap().listener.address.to_string();
    let record = crate::testing::record_of(demo_leads(40.0, 250.0), 250.0);
    Sender { record: &record, to: &to, speed: 1e6, code: None, tell: &|_| {} }.play().unwrap();
    window.settle();
    assert!(
        ["The sender has finished", "Stage: Intersection line", "Heart rate –"].iter().all(|label| window.shows(label))
    );
    window.press(&[Key::Home]);
    assert!(window.shows("Frozen") && window.app().monitor.as_ref().unwrap().viewport.start <= 0.0);
    window.click_label("Stop and review");
    assert!(window.shown().beats.len() > 40 && window.shows("Saved"));
}
