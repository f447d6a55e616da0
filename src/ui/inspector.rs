//! The panel that describes the selection, and offers what can be done with it.

use eframe::egui::{Button, Grid, RichText, Role, ScrollArea, Ui, WidgetInfo, vec2};

use super::command::{Change, Move, Outbox};
use super::dialogs::Ask;
use super::keys::button;
use super::selection::Selection;
use super::session::Session;
use super::theme::{self, Theme};
use super::views::Browse;
use crate::annotation::{BeatClass, EventKind, Origin, Point, Rhythm, Verdict};
use crate::measure::interval_ms;
use crate::record::{Span, count_text, counted, duration_text, percent_text};

pub const WIDTH: f32 = 226.0;

type Rows = Vec<(&'static str, String)>;

fn table(ui: &mut Ui, id: &str, rows: Rows) {
    Grid::new(id).min_row_height(15.0).min_col_width(78.0).spacing(vec2(6.0, 2.0)).show(ui, |ui| {
        for (label, value) in rows {
            ui.weak(label);
            ui.label(value);
            ui.end_row();
        }
    });
}

pub fn show(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let (theme, shown, clock) = (Theme::of(ui), session.shown(), session.clock());
    let title = |ui: &mut Ui, text: &str, colour| ui.label(RichText::new(text).font(theme::bold(15.0)).color(colour));
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.add_space(6.0);
        match &session.selection {
            Selection::Beat(at) | Selection::Wave { beat: at, .. } => {
                let Some(index) = shown.index_of(*at) else { return };
                let beat = &shown.beats[index];
                let name =
                    if session.is_pulse() { "Pulse peak".to_owned() } else { format!("{} beat", beat.class.name()) };
                title(ui, &name, theme.colour(beat.class.colour()));
                table(ui, "beat", beat_rows(session, index));
                if !beat.reason.text().is_empty() {
                    ui.label(
                        RichText::new(format!("Doubt {:.0} %: {}.", 100.0 * beat.doubt, beat.reason.text()))
                            .color(theme.alarm),
                    );
                }
            }
            Selection::Range(span) | Selection::Unreadable(span) | Selection::Event(_, span) => {
                match session.selection {
                    Selection::Event(kind, _) => title(ui, kind.name(), theme.colour(kind.colour())),
                    Selection::Unreadable(_) => title(ui, "Unreadable", theme.ink),
                    _ => title(ui, "Selected stretch", theme.ink),
                };
                table(ui, "stretch", stretch_rows(session, *span));
            }
            Selection::Note(at) => {
                title(ui, &format!("Note at {}", clock.label(*at)), theme.ink);
                ui.label(shown.notes.get(at).map_or("", String::as_str));
            }
            Selection::Beats(beats) => {
                drop(title(ui, &format!("{} selected", counted(beats.len(), "beat")), theme.ink));
            }
            Selection::None => {
                title(ui, "Recording", theme.ink);
                table(ui, "recording", recording_rows(session));
            }
        }
        ui.separator();
        ui.vertical_centered_justified(|ui| actions(ui, session, out));
    });
}

fn beat_rows(session: &Session, index: usize) -> Rows {
    let (shown, clock) = (session.shown(), session.clock());
    let beat = &shown.beats[index];
    let ms = |value: Option<f64>| value.map_or("–".to_owned(), |value| format!("{value:.0} ms"));
    let between = |from: Point, to: Point| interval_ms(shown, beat, from, to, clock);
    let (rr, qt) = (shown.rr(index).map(|rr| clock.lasting(rr)), between(Point::QrsOnset, Point::TEnd));
    let mut rows = vec![
        ("Time", clock.time_of_day(clock.seconds(beat.at), 3)),
        ("RR", rr.map_or("–".to_owned(), |rr| format!("{:.0} ms, {:.0}/min", 1000.0 * rr, 60.0 / rr))),
    ];
    let of_ecg = [
        ("PR", ms(between(Point::POnset, Point::QrsOnset))),
        ("QRS", ms(between(Point::QrsOnset, Point::QrsEnd))),
        ("QT", ms(qt)),
        ("QTc (Bazett)", ms(qt.zip(rr).map(|(qt, rr)| qt / rr.sqrt()))),
        ("Template", beat.template.to_string()),
    ];
    rows.extend(of_ecg.into_iter().filter(|_| !session.is_pulse()));
    rows.push(("Set by", if beat.origin == Origin::Manual { "the reader" } else { "the analysis" }.to_owned()));
    if let Selection::Wave { lead, point, .. } = session.selection {
        let offset =
            shown.waves.of(beat, lead).offset(point).map(|offset| format!("{:+.0} ms", 1000.0 * clock.lasting(offset)));
        rows.push((point.name(), offset.unwrap_or("absent".to_owned())));
    }
    rows
}

fn stretch_rows(session: &Session, span: Span) -> Rows {
    let (shown, clock) = (session.shown(), session.clock());
    let mut rows = vec![
        ("From", clock.label(span.start)),
        ("To", clock.label(span.end)),
        ("Length", duration_text(clock.lasting(span.len()))),
        ("Beats", count_text(shown.range(span).len())),
        ("Rate", shown.rate_in(span, clock.rate).map_or("–".to_owned(), |rate| format!("{rate:.0}/min"))),
    ];
    let event = shown.events.iter().find(|event| session.selection == Selection::Event(event.kind, event.span));
    rows.extend(event.map(|event| ("Status", verdict_text(event.verdict).to_owned())));
    rows
}

pub fn verdict_text(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Unreviewed => "unreviewed",
        Verdict::Confirmed => "✓ confirmed",
        Verdict::Rejected => "✗ rejected",
    }
}

fn recording_rows(session: &Session) -> Rows {
    let clock = session.clock();
    let mut rows = vec![("Length", duration_text(clock.duration()))];
    rows.extend(clock.date.map(|date| ("Date", date.to_string())));
    if let Some(measured) = session.measured().filter(|measured| measured.summary.whole.analysed_s > 0.0) {
        let whole = &measured.summary.whole;
        let [_, _, min, mean, max, ..] = whole.cells();
        let share =
            |beats: usize| format!("{} ({})", count_text(beats), percent_text(beats as f64, whole.beats as f64));
        rows.extend([
            ("Beats", count_text(whole.beats)),
            ("Mean rate", format!("{mean}/min")),
            ("Range", format!("{min} to {max}/min")),
        ]);
        let of_ecg = [
            ("V beats", share(whole.ventricular.beats)),
            ("S beats", share(whole.supraventricular.beats)),
            (
                "Pauses",
                whole
                    .longest_pause_s
                    .map_or("0".to_owned(), |longest| format!("{}, up to {longest:.1} s", whole.pauses)),
            ),
            ("AF burden", percent_text(whole.af_s, whole.analysed_s)),
        ];
        let grave = [EventKind::Episode(Rhythm::Asystole), EventKind::AvBlock].into_iter().filter_map(|kind| {
            let events = || session.review.shown().standing(kind);
            let longest = duration_text(clock.lasting(events().map(|event| event.span.len()).max()?));
            Some((kind.name(), format!("{}, up to {longest}", events().count())))
        });
        rows.extend(grave.chain(of_ecg).filter(|_| !session.is_pulse()));
        rows.extend(
            session
                .review
                .analysis()
                .pending
                .all()
                .is_empty()
                .then(|| ("Unreadable", duration_text(whole.unreadable_s))),
        );
    }
    rows
}

fn label_buttons(ui: &mut Ui, out: &mut Outbox) {
    let theme = Theme::of(ui);
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        for class in BeatClass::ALL {
            let letter = theme::strong(class.letter()).color(theme.colour(class.colour()));
            let name = format!("Label as {}", class.name().to_lowercase());
            let response = ui.add(Button::new(letter).min_size(vec2(30.0, 24.0))).on_hover_text(&name);
            response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
            if response.clicked() {
                out.send(Change::Label(class));
            }
        }
    });
}

/// What can be done with the selection. The strip's context menu shows the same.
pub fn actions(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    ui.set_max_width(WIDTH - 16.0);
    let holds_beats = !matches!(session.selection, Selection::None | Selection::Note(_) | Selection::Unreadable(_));
    if holds_beats && !session.is_pulse() {
        label_buttons(ui, out);
    }
    let (accept, delete, add) = (Change::Accept.into(), Change::Delete.into(), Change::Add.into());
    let (rhythm, unreadable, note) = (Ask::Rhythm.into(), Change::Unreadable.into(), Ask::Note.into());
    let (strip, waves) = (("Strip to report", Change::PickStrip.into()), ("Next wave mark", Move::WaveMark(1).into()));
    let offers: Vec<(&str, super::command::Command)> = match &session.selection {
        Selection::None => vec![("Add a beat here", add), ("Write a note", note), strip],
        Selection::Beat(_) if session.is_pulse() => vec![("Delete peak", delete), ("Write a note", note)],
        Selection::Beat(_) => vec![
            ("Accept", accept),
            ("Delete beat", delete),
            ("Look-alikes", Browse::LookAlikes.into()),
            waves,
            ("Write a note", note),
            strip,
        ],
        Selection::Wave { .. } => vec![("Set mark at cursor", add), ("Remove mark", delete), waves],
        Selection::Range(_) => vec![
            ("Set the rhythm", rhythm),
            ("Unreadable", unreadable),
            ("Delete beats", delete),
            ("Write a note", note),
        ],
        Selection::Event(kind, _) => {
            let mut offers = vec![
                ("Confirm", accept),
                ("Reject", delete),
                ("Set the rhythm", rhythm),
                ("Unreadable", unreadable),
                strip,
            ];
            offers.extend(kind.is_gap().then_some(("Add the missed beat", add)));
            offers
        }
        Selection::Unreadable(_) => vec![("Readable", unreadable), ("Set the rhythm", rhythm)],
        Selection::Note(_) => vec![("Edit the note", note), ("Remove the note", delete)],
        Selection::Beats(beats) => {
            let mut offers = vec![("Accept", accept), ("Artefact", delete), ("Split", Change::Split.into())];
            offers.extend(match &session.browser.pile {
                _ if session.is_in_gallery() => vec![("Merge", Change::Merge.into()), ("Open", Browse::Enter.into())],
                Some(pile) if pile.beats == *beats => Vec::new(),
                _ => vec![("View these beats", Browse::Pile("Selected beats".to_owned(), beats.clone()).into())],
            });
            offers
        }
    };
    for (label, command) in offers {
        button(ui, label, command, out);
    }
}
