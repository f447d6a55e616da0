use eframe::egui::vec2;

use super::*;
use crate::annotation::{BeatClass, EventKind, Rhythm, Verdict};
use crate::ui::selection::Selection;

fn count(window: &Window, class: BeatClass) -> usize {
    window.shown().beats.iter().filter(|beat| beat.class == class).count()
}

fn selected(window: &Window) -> Vec<Sample> {
    window.session().selection.beats(window.shown())
}

#[test]
fn templates_are_relabelled_deleted_merged_and_split() {
    let mut window = Window::open();
    let (all, ectopic) = (window.shown().beats.len(), count(&window, BeatClass::Ventricular));
    window.press(&[Key::Num2]);
    window.click_label("Ventricular template");
    let chosen = selected(&window).len();
    window.press(&[Key::F]);
    assert_eq!((count(&window, BeatClass::Fusion), count(&window, BeatClass::Ventricular)), (chosen, ectopic - chosen));
    window.click_label("Fusion template");
    window.press(&[Key::X]);
    assert_eq!(window.shown().beats.len(), all - chosen);
    (0..2).for_each(|_| window.undo());
    window.press(&[Key::Num2, Key::ArrowUp]);
    window.with(Modifiers::SHIFT, &vec![Key::ArrowRight; window.session().groups().len()]);
    window.press(&[Key::Y]);
    assert_eq!((window.session().groups().len(), count(&window, BeatClass::Normal)), (1, all));
    window.press(&[Key::H]);
    assert_eq!(
        window.session().groups().iter().map(|group| group.beats.len()).collect::<Vec<_>>(),
        [all - ectopic, ectopic]
    );
}

#[test]
fn an_open_template_gives_up_members_and_parts_of_its_overlay() {
    let mut window = Window::open();
    let ectopic: Vec<_> =
        window.shown().beats.iter().filter(|beat| beat.class == BeatClass::Ventricular).map(|beat| beat.at).collect();
    window.press(&[Key::Num2]);
    window.with(Modifiers::SHIFT, &vec![Key::ArrowRight; window.session().groups().len()]);
    window.press(&[Key::Y, Key::Space]);
    window.harness.get_by_label("Member 2").click();
    window.settle();
    window.press(&[Key::Q]);
    assert_eq!(
        (count(&window, BeatClass::Unknown), window.session().browser.pile.as_ref().unwrap().member),
        (1, Some(2))
    );
    // Only the ventricular beats have a deep T wave.
    let overlay = window.rect("Overlay");
    window.drag(overlay.lerp_inside(vec2(0.68, 0.82)), overlay.lerp_inside(vec2(0.76, 0.99)));
    let taken = selected(&window);
    assert!(taken.len() >= 10 && taken.iter().all(|at| ectopic.contains(at)));
    window.press(&[Key::H]);
    assert!(
        window.session().groups().iter().any(|group| group.template == 1002 && group.beats.len() >= taken.len() - 1)
    );
}

#[test]
fn look_alikes_are_the_beats_of_one_shape() {
    let mut window = Window::open();
    window.with(Modifiers::SHIFT, &[Key::V]);
    window.press(&[Key::I]);
    let found = selected(&window);
    assert!(
        found.len() >= 10
            && found
                .iter()
                .all(|&at| window.beat(window.shown().index_of(at).unwrap()).class == BeatClass::Ventricular)
    );
}

#[test]
fn each_decision_on_a_doubt_moves_on() {
    let mut window = Window::open();
    let mut analysis = window.session().review.analysis().clone();
    analysis
        .found
        .beats
        .iter_mut()
        .enumerate()
        .for_each(|(i, beat)| beat.doubt = [0.0, 0.5, 0.9, 0.7].get(i).copied().unwrap_or(0.0));
    window.harness.state_mut().session.as_mut().unwrap().revise(|review| review.adopt(analysis));
    let doubted = window.beat(1).at;
    window.press(&[Key::Num2]);
    window.with(Modifiers::SHIFT, &[Key::Enter]);
    assert!(window.session().groups()[0].checked && window.session().doubts().len() == 3);
    window.press(&[Key::Num3, Key::Enter, Key::S, Key::X]);
    assert_eq!(
        (window.shown().index_of(doubted), window.beat(1).doubt, window.beat(2).class),
        (None, 0.0, BeatClass::Supraventricular)
    );
    assert!(window.shows("0 beats in doubt"));
}

#[test]
fn events_are_confirmed_rejected_and_picked_for_the_report() {
    let mut window = Window::open();
    let verdict =
        |window: &Window, kind| window.shown().events.iter().find(|event| event.kind == kind).unwrap().verdict;
    window.press(&[Key::Num4, Key::B, Key::Enter]);
    assert_eq!(
        [EventKind::Episode(Rhythm::VentricularTachycardia), EventKind::VentricularRun]
            .map(|kind| verdict(&window, kind)),
        [Verdict::Confirmed; 2]
    );
    assert_eq!(window.session().review.corrections().strips.len(), 1);
    window.click_label("Ventricular bigeminy ");
    window.press(&[Key::X]);
    assert_eq!(
        (verdict(&window, EventKind::Episode(Rhythm::Bigeminy)), window.shown().rhythm_at(Sample(50 * 250))),
        (Verdict::Rejected, Some(Rhythm::Sinus))
    );
}

#[test]
fn accepting_the_templates_leaves_early_beats_to_the_verdict_on_their_fibrillation() {
    use crate::testing::bell;
    let (mut random, window) = (fastrand::Rng::with_seed(2), Window::empty());
    let beats: Vec<f64> =
        std::iter::successors(Some(0.5), |at| Some(at + 0.45 + 0.55 * random.f64())).take(90).collect();
    let value = |t: f64| beats.iter().map(|at| bell(t - at, 0.0, 0.012) + 0.25 * bell(t - at, 0.25, 0.04)).sum::<f64>();
    let lead = (0..15_000_u16).map(|i| value(f64::from(i) / 250.0) as f32 + 0.01 * random.f32());
    write_wfdb(window.folder.path(), "r", &[lead.collect()], 250.0);
    let mut window = window.reopen();
    let excused = window.shown().beats.iter().filter(|beat| beat.is_excused).count();
    window.press(&[Key::Num2]);
    window.with(Modifiers::SHIFT, &[Key::Enter]);
    assert!(excused > 5 && window.session().groups()[0].checked, "{excused}");
    window.press(&[Key::Num4, Key::X]);
    assert_eq!(window.session().ectopic()[BeatClass::Supraventricular as usize].len(), excused);
}

#[test]
fn a_renamed_tachycardia_takes_its_beats_and_its_run_with_it() {
    let mut window = Window::open();
    let runs = |window: &Window| {
        [EventKind::VentricularRun, EventKind::SupraventricularRun].map(|kind| window.shown().standing(kind).count())
    };
    let before = runs(&window);
    window.press(&[Key::Num4, Key::R]);
    window.answer("supraventricular tach");
    assert_eq!(runs(&window), [before[0] - 1, before[1] + 1]);
    window.undo();
    assert_eq!(runs(&window), before);
    window.press(&[Key::Num4, Key::R]);
    window.answer("ventricular flutter");
    window.press(&[Key::R]);
    window.answer("supraventricular tach");
    assert_eq!(runs(&window), [before[0] - 1, before[1] + 1]);
}

#[test]
fn the_reader_is_warned_before_signing_a_conclusion_that_the_facts_have_left_behind() {
    use crate::review::{Edit, Step};
    let mut window = Window::open();
    let conclusion = Step::new("", [Edit::SetConclusion("One run.".to_owned())]);
    window.harness.state_mut().apply(crate::ui::command::Change::Step(conclusion).into());
    let mut is_warned_after = |keys: &[Key]| {
        window.press(keys);
        window.with(Modifiers::COMMAND, &[Key::Enter]);
        let is_warned = window.shows("Then: Ventricular tachycardia: 1 episode");
        window.press(&[Key::Escape]);
        is_warned
    };
    assert!(!is_warned_after(&[Key::Num4, Key::Enter]));
    assert!(is_warned_after(&[Key::ArrowUp, Key::X]));
}

#[test]
fn a_note_is_listed_with_the_event_that_follows_it() {
    let mut window = Window::open();
    window.press(&[Key::M]);
    window.answer("dizzy");
    window.press(&[Key::Num4]);
    assert!(window.shows("dizzy\nSinus rhythm") && window.shows(" s after. "));
}

#[test]
fn a_rhythm_for_a_pause_or_a_block_leaves_its_beats_as_they_are() {
    use crate::ui::command::{Change, Move};
    let mut window = Window::open();
    let ventricular = count(&window, BeatClass::Ventricular);
    let run = window.shown().standing(EventKind::VentricularRun).next().unwrap().span;
    let first = window.shown().range(run).start;
    let gap = crate::record::Span::new(window.beat(first).at, window.beat(first + 1).at);
    for (kind, span) in [(EventKind::Pause, gap), (EventKind::DroppedBeat, gap), (EventKind::AvBlock, run)] {
        window.harness.state_mut().apply(Move::Visit(Selection::Event(kind, span), span.start).into());
        window.harness.state_mut().apply(Change::Rhythm(Rhythm::Bradycardia).into());
        assert_eq!(window.shown().rhythm_at(span.start), Some(Rhythm::Bradycardia));
        assert_eq!(count(&window, BeatClass::Ventricular), ventricular, "{kind:?}");
        window.undo();
    }
}

#[test]
fn selecting_in_a_plot_selects_beats() {
    let mut window = Window::open();
    window.press(&[Key::Num5]);
    let chart = window.rect("Ventricular beats in");
    window.drag(chart.lerp_inside(vec2(0.75, 0.2)), chart.lerp_inside(vec2(0.95, 0.8)));
    assert!(selected(&window).len() >= 10 && selected(&window).iter().all(|at| at.0 > 88 * 250));
    window.click_label("RR plots");
    let plot = window.rect("RR histogram");
    window.drag(plot.lerp_inside(vec2(0.05, 0.3)), plot.lerp_inside(vec2(0.4, 0.6)));
    let early = selected(&window);
    window.press(&[Key::Q]);
    assert!(early.len() >= 10 && count(&window, BeatClass::Unknown) == early.len());
    assert!(early.iter().all(|&at| window.shown().rr(window.shown().index_of(at).unwrap()).unwrap() < 165));
}

#[test]
fn a_click_in_the_disclosure_brings_that_beat_to_the_strip() {
    let mut window = Window::open();
    window.press(&[Key::Num6]);
    let page = window.rect("Disclosure page");
    window.click(pos2(page.center().x, page.top() + 55.0), 1);
    let Selection::Beat(at) = window.session().selection else { panic!() };
    window.press(&[Key::P]);
    assert!(
        (40 * 250..50 * 250).contains(&at.0)
            && window.session().visible(0.0).contains(at)
            && count(&window, BeatClass::Paced) == 1
    );
}

#[test]
fn the_report_is_written_confirmed_and_unconfirmed_by_a_later_edit() {
    let mut window = Window::open();
    window.press(&[Key::Num7]);
    assert!(window.shows("Page 1") && window.shows("Unconfirmed"));
    window.click_label("Conclusion…");
    window.harness.event(Event::Text("Seen.".to_owned()));
    window.click_label("Keep");
    assert!(["Seen.", "Ventricular tachycardia"].iter().all(|words| window.session().conclusion().contains(words)));
    window.click_label("Confirm…");
    window.answer("A Reader");
    assert!(window.shows("Confirmed by A Reader"));
    window.with(Modifiers::COMMAND, &[Key::P]);
    window.press(&[Key::Enter]);
    assert!(std::fs::read(window.path("r.pdf")).unwrap().starts_with(b"%PDF"));
    window.press(&[Key::ArrowRight, Key::V]);
    assert!(window.shows("Unconfirmed"));
    window.with(Modifiers::COMMAND, &[Key::H]);
    window.click_label("Export as CSV");
    window.press(&[Key::Enter]);
    assert!(std::fs::read_to_string(window.path("r.history.csv")).unwrap().contains("confirm the report as A Reader"));
}
