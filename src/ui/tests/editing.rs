use Key::{ArrowLeft as Left, ArrowRight as Right};

use super::*;
use crate::annotation::{BeatClass, EventKind, Origin, Point, Rhythm};
use crate::record::Span;

fn labels(layout: &Layout) -> Rect {
    layout.labels
}

fn band(layout: &Layout) -> Rect {
    layout.band
}

impl Window {
    /// Draws samples 500 to 1500 in the rhythm band, and gives them this name.
    fn draw(&mut self, name: &str) {
        self.drag(self.spot(Sample(500), band), self.spot(Sample(1500), band));
        self.answer(name);
    }

    /// As a drag of an episode's edge does, however far.
    fn resize(&mut self, from: Span, to: Span) {
        self.harness.state_mut().apply(crate::ui::command::Change::Resize { from, to }.into());
    }
}

fn episode(window: &Window, rhythm: Rhythm) -> Option<Span> {
    window.shown().rhythms.all().iter().find(|(_, episode)| episode.rhythm == rhythm).map(|(span, _)| *span)
}

#[test]
fn beats_are_deleted_added_moved_and_relabelled_by_key() {
    let mut window = Window::open();
    let (start, second) = (window.shown().clone(), window.beat(1).at);
    window.press(&[Right, Right, Key::Delete]);
    assert_eq!(window.shown().index_of(second), None);
    window.press(&[Left, Key::A]);
    assert!((window.beat(1).at - second).abs() <= 1 && window.beat(1).origin == Origin::Manual);
    let added = window.beat(1).at;
    window.with(Modifiers::ALT, &[Right, Right]);
    assert_eq!(window.beat(1).at, added + 2);
    window.with(Modifiers::SHIFT, &[Right, Right]);
    window.press(&[Key::V]);
    assert_eq!(window.session().review.undoable().unwrap().name, "relabel 3 beats as V");
    assert_eq!(window.shown().rhythm_at(window.beat(2).at), Some(Rhythm::Idioventricular));
    let end = window.shown().clone();
    (0..5).for_each(|_| window.undo());
    assert!(*window.shown() == start && window.session().viewport.start == 0.0);
    window.with(Modifiers::COMMAND, &[Key::Y; 5]);
    assert!(*window.shown() == end);
}

#[test]
fn beats_are_deleted_added_moved_and_relabelled_by_mouse() {
    let mut window = Window::open();
    let (third, fourth) = (window.beat(2).at, window.beat(3).at);
    window.click(window.spot(third, labels), 1);
    window.click_label("Delete beat");
    window.drag(window.spot(fourth, labels), window.spot(third + 12, labels));
    assert!(window.shown().nearest(third, 1).is_some() && window.shown().index_of(fourth).is_none());
    window.click(window.spot(fourth - 18, |layout| layout.lanes[0].rect), 2);
    assert!((window.beat(3).at - fourth).abs() <= 1);
    window.click_label("Label as paced");
    assert_eq!(window.beat(3).class, BeatClass::Paced);
}

#[test]
fn wave_marks_are_moved_removed_and_added() {
    let mut window = Window::open();
    let mark = |window: &Window, point| window.shown().waves.of(&window.beat(1), 0).at(window.beat(1).at, point);
    let (p, t_end) = (mark(&window, Point::P).unwrap(), mark(&window, Point::TEnd).unwrap());
    window.press(&[Right, Right, Key::T, Key::T]);
    window.with(Modifiers::ALT, &[Left]);
    assert_eq!(mark(&window, Point::P), Some(p - 1));
    window.press(&[Key::X]);
    assert_eq!((mark(&window, Point::P), mark(&window, Point::POnset)), (None, None));
    window.press(&[Key::A]);
    assert!(mark(&window, Point::P) == Some(p - 1) && mark(&window, Point::PEnd).is_some());
    let layout = window.layout();
    let (signal, time) = (&layout.signals.as_ref().unwrap()[0].1, window.session().clock().seconds(t_end));
    let from = layout.lanes[0].axes.at(time, signal.values[signal.index(time)]);
    window.drag(from, pos2(window.session().x(t_end + 40), from.y));
    assert_eq!(mark(&window, Point::TEnd), Some(t_end + 40));
    assert!(window.shown().waves.of(&window.beat(1), 0).is_manual(Point::TEnd));
}

#[test]
fn an_episode_is_drawn_resized_relabelled_and_removed() {
    let mut window = Window::open();
    window.draw("afib");
    assert_eq!(episode(&window, Rhythm::AtrialFibrillation), Some(Span::new(Sample(500), Sample(1500))));
    window.drag(window.spot(Sample(1500), band), window.spot(Sample(1200), band));
    window.with(Modifiers::ALT, &[Left]);
    window.with(Modifiers::ALT | Modifiers::SHIFT, &[Right]);
    window.press(&[Key::R]);
    window.answer("atrial flu");
    assert_eq!(episode(&window, Rhythm::AtrialFibrillation), None);
    assert_eq!(episode(&window, Rhythm::AtrialFlutter), Some(Span::new(Sample(450), Sample(1250))));
    window.press(&[Key::X]);
    assert_eq!(
        (episode(&window, Rhythm::AtrialFlutter), window.shown().rhythm_at(Sample(800))),
        (None, Some(Rhythm::Sinus))
    );
}

#[test]
fn a_bigeminy_within_drawn_fibrillation_is_judged_and_leaves_that_whole() {
    let mut window = Window::open();
    window.draw("afib");
    let (from, to) = (Span::new(Sample(500), Sample(1500)), Span::new(Sample(500), Sample(70 * 250)));
    window.resize(from, to);
    window.press(&[Key::Num4]);
    window.click_label("Ventricular bigeminy ");
    window.with(Modifiers::ALT, &[Left]);
    assert!(window.shows("can be resized"));
    window.press(&[Key::X]);
    assert_eq!(window.shown().standing(EventKind::Episode(Rhythm::Bigeminy)).count(), 0);
    assert_eq!(episode(&window, Rhythm::AtrialFibrillation), Some(to));
}

#[test]
fn a_tachycardia_stays_when_fibrillation_is_drawn_over_it_and_back() {
    let mut window = Window::open();
    let tachycardia = episode(&window, Rhythm::VentricularTachycardia).unwrap();
    window.draw("afib");
    let [short, long] = [1500, 118 * 250].map(|end| Span::new(Sample(500), Sample(end)));
    for (from, to) in [(short, long), (long, short)] {
        window.resize(from, to);
        let listed = window.shown().standing(EventKind::Episode(Rhythm::AtrialFibrillation)).map(|event| event.span);
        assert_eq!(listed.collect::<Vec<_>>(), [to]);
        assert_eq!(episode(&window, Rhythm::VentricularTachycardia), Some(tachycardia));
    }
}

#[test]
fn an_early_beat_of_the_readers_turns_normal_in_fibrillation_that_they_draw() {
    let mut window = Window::open();
    let early = |window: &Window| [4, 10].map(|beat| window.beat(beat).class == BeatClass::Supraventricular);
    for beat in [4, 10] {
        window.click(window.spot(window.beat(beat).at, labels), 1);
        window.press(&[Key::S]);
    }
    assert_eq!(early(&window), [true, true]);
    window.draw("afib");
    assert_eq!(early(&window), [false, true]);
    window.resize(Span::new(Sample(500), Sample(1500)), Span::new(Sample(500), Sample(3000)));
    assert_eq!(early(&window), [false, false]);
}

#[test]
fn an_asystole_loses_its_beats_and_those_that_false_fibrillation_hid() {
    let mut window = Window::open();
    let inner = |window: &Window, end: i64| window.shown().range(Span::new(Sample(570), Sample(end))).len();
    assert!(inner(&window, 1430) >= 4);
    window.draw("ventricular fib");
    window.press(&[Key::R]);
    window.answer("asystole");
    assert_eq!((inner(&window, 1430), window.shown().standing(EventKind::Pause).count()), (0, 1));
    let from = episode(&window, Rhythm::Asystole).unwrap();
    window.resize(from, Span::new(from.start, Sample(2500)));
    assert!(inner(&window, 2430) == 0 && inner(&window, 2800) > 0);
}

#[test]
fn a_block_that_the_analysis_missed_is_drawn_and_removed() {
    let mut window = Window::open();
    let blocks =
        |window: &Window| window.shown().standing(EventKind::AvBlock).map(|event| event.span).collect::<Vec<_>>();
    window.draw("block");
    assert_eq!(blocks(&window), [Span::new(Sample(500), Sample(1500))]);
    window.press(&[Key::X]);
    assert_eq!(blocks(&window), []);
}

#[test]
fn a_stretch_is_made_unreadable_and_readable_again() {
    let mut window = Window::open();
    let count = window.shown().beats.len();
    window.press(&[Right, Right]);
    window.with(Modifiers::SHIFT, &[Right; 3]);
    window.press(&[Key::U]);
    assert_eq!((window.shown().beats.len(), window.shown().rr(1)), (count - 4, None));
    assert!(window.shown().events.iter().all(|event| event.kind != EventKind::Pause));
    window.press(&[Key::U]);
    assert_eq!(window.shown().beats.len(), count);
}

#[test]
fn jumps_go_to_the_next_and_previous_of_a_kind() {
    let mut window = Window::open();
    let ectopic: Vec<_> =
        window.shown().beats.iter().filter(|beat| beat.class == BeatClass::Ventricular).map(|beat| beat.at).collect();
    window.with(Modifiers::SHIFT, &[Key::V]);
    window.press(&[Key::J, Key::J, Key::K]);
    assert_eq!(window.session().selection.beat(), Some(ectopic[1]));
    window.with(Modifiers::COMMAND, &[Key::K]);
    window.answer("next ventricular tach");
    assert_eq!(window.session().selection.span(), episode(&window, Rhythm::VentricularTachycardia));
    assert!(window.session().visible(0.0).contains(Sample(102 * 250)));
}
