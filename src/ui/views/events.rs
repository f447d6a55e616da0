//! Events by kind, the worst first, and the diary with what was found at each entry.

use std::sync::Arc;

use eframe::egui::{Align2, Button, Rect, RichText, ScrollArea, Ui, vec2};

use super::Browse;
use super::cards::{Cards, ground, heading};
use crate::annotation::Verdict;
use crate::record::{Sample, Span, count_text};
use crate::report::{STRIP_S, diary};
use crate::ui::app::Scene;
use crate::ui::command::{Move, Outbox};
use crate::ui::ink::small_strip;
use crate::ui::inspector::verdict_text;
use crate::ui::keys::button;
use crate::ui::selection::Selection;
use crate::ui::session::Session;
use crate::ui::theme::{self, Theme};

const LIST_WIDTH: f32 = 280.0;
/// The diary lists no more entries than this; the strip shows them all.
const MOST_ENTRIES: usize = 300;

impl Session {
    /// Each entry's place, and its time, text and finding.
    fn diary_lines(&self) -> Option<Arc<Vec<(Sample, String)>>> {
        self.caches.diary.get_or_stale(self.revision, || {
            let (shown, clock, recorded) = (Arc::clone(self.review.shown()), *self.clock(), self.diary.clone());
            move || {
                let line = |(at, text): (Sample, String)| {
                    (at, format!("{}  {text}\n{}", clock.label(at), diary::finding(&shown, at, &clock)))
                };
                Ok(diary::entries(&recorded, &shown.notes).into_iter().take(MOST_ENTRIES).map(line).collect())
            }
        })
    }
}

fn kinds(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let (theme, shown) = (Theme::of(ui), session.shown());
    ui.spacing_mut().item_spacing.y = 1.0;
    ui.horizontal(|ui| {
        ui.label(theme::strong("Events"));
        ui.weak("unreviewed / all");
    });
    for (kind, events) in session.events() {
        let open = events.iter().filter(|event| event.verdict == Verdict::Unreviewed).count();
        let counts = RichText::new(format!(
            "{} / {}",
            if open == 0 { "✓".to_owned() } else { count_text(open) },
            count_text(events.len())
        ));
        let is_listed = session.listed_events().first().is_some_and(|event| event.kind == *kind);
        let row = Button::selectable(is_listed, (RichText::new("■").color(theme.colour(kind.colour())), kind.name()))
            .right_text(counts.weak());
        if ui.add_sized([ui.available_width(), 20.0], row).clicked() {
            out.send(Browse::Kind(*kind));
        }
    }
    let diary = session.diary_lines().unwrap_or_default();
    if !diary.is_empty() {
        ui.add_space(6.0);
        ui.label(theme::strong("Diary and notes"));
    }
    for &(at, ref entry) in diary.iter() {
        if ui.add(Button::selectable(session.selection == Selection::Note(at), entry).wrap()).clicked() {
            out.send(Move::Visit(
                if shown.notes.contains_key(&at) { Selection::Note(at) } else { Selection::None },
                at,
            ));
        }
    }
}

fn cards(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    let (theme, session) = (Theme::of(ui), scene.session);
    let (events, current, clock) = (session.listed_events(), session.current_event(), session.clock());
    let Some(first) = events.first() else { return drop(ui.weak("There are no events.")) };
    heading(ui, first.kind.name(), "   Enter confirms, X rejects, R relabels, B picks for the report", |ui| {
        button(ui, "Confirm the rest", Browse::ConfirmKind, out);
    });
    let cards =
        Cards { id: first.kind.name(), count: events.len(), size: vec2(0.6 * ui.available_width(), 66.0), current };
    cards.show(ui, &session.browser, |place, response, painter| {
        let (event, rect) = (&events[place], response.rect);
        ground(response, painter, &theme, current == Some(place), || format!("Event {}", place + 1));
        let focus = event.focus(STRIP_S, clock);
        let picked = if matches!(session.review.corrections().strips.get(&focus), Some(Some(_))) {
            ", in the report"
        } else {
            ""
        };
        let verdict = [theme.faint, theme.good, theme.alarm][event.verdict as usize];
        for (line, text, font, colour) in [
            (0.0, event.describe(clock), theme::bold(13.0), theme.ink),
            (1.0, clock.label(event.span.start), theme::plain(12.0), theme.ink),
            (2.0, format!("{}{picked}", verdict_text(event.verdict)), theme::plain(12.0), verdict),
        ] {
            painter.text(rect.min + vec2(10.0, 7.0 + 18.0 * line), Align2::LEFT_TOP, text, font, colour);
        }
        let picture = Rect::from_min_max(rect.min + vec2(215.0, 3.0), rect.max - vec2(4.0, 3.0));
        let around = Span::new(focus - clock.count(5.0), focus + clock.count(5.0));
        let axes = small_strip(painter, picture, session, scene.preferences.filters, around, &theme);
        let during = axes.x(clock.seconds(event.span.start))..=axes.x(clock.seconds(event.span.end));
        painter.with_clip_rect(picture).rect_filled(
            Rect::from_x_y_ranges(during, picture.y_range()),
            0.0,
            theme.colour(event.kind.colour()).gamma_multiply(0.08),
        );
        if response.clicked() {
            out.send(Move::Visit(Selection::Event(event.kind, event.span), event.span.start));
        }
    });
}

pub fn show(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    ui.horizontal_top(|ui| {
        ui.vertical(|ui| {
            ui.set_width(LIST_WIDTH);
            ScrollArea::vertical().id_salt("kinds").auto_shrink(false).show(ui, |ui| kinds(ui, scene.session, out));
        });
        ui.vertical(|ui| cards(ui, scene, out));
    });
}
