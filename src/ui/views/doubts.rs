//! The queue of the likeliest errors.

use eframe::egui::{Align2, Rect, Ui, vec2};

use super::cards::{Cards, ground, heading};
use crate::record::{Span, counted};
use crate::ui::app::Scene;
use crate::ui::command::{Move, Outbox};
use crate::ui::ink::small_strip;
use crate::ui::selection::Selection;
use crate::ui::theme::{self, Theme};

/// Each row shows this many seconds on both sides of its beat.
const AROUND_S: f64 = 3.5;

pub fn show(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    let (theme, session) = (Theme::of(ui), scene.session);
    let (doubts, current, clock) = (session.doubts(), session.current_doubt(), session.clock());
    let advice = if doubts.is_empty() {
        ""
    } else {
        "   Enter accepts, a letter corrects, X deletes, A adds a missed beat; each moves on"
    };
    heading(ui, &format!("{} in doubt", counted(doubts.len(), "beat")), advice, |_| {});
    let cards = Cards { id: "doubts", count: doubts.len(), size: vec2(0.6 * ui.available_width(), 52.0), current };
    cards.show(ui, &session.browser, |place, response, painter| {
        let (beat, rect) = (&session.shown().beats[doubts[place]], response.rect);
        ground(response, painter, &theme, current == Some(place), || format!("Doubt {}", place + 1));
        painter.text(
            rect.left_center() + vec2(18.0, 0.0),
            Align2::CENTER_CENTER,
            beat.class.letter(),
            theme::bold(17.0),
            theme.colour(beat.class.colour()),
        );
        let first_line = format!("{}    doubt {:.0} %", clock.label(beat.at), 100.0 * beat.doubt);
        painter.text(rect.min + vec2(38.0, 9.0), Align2::LEFT_TOP, first_line, theme::plain(12.0), theme.faint);
        painter.text(rect.min + vec2(38.0, 27.0), Align2::LEFT_TOP, beat.reason.text(), theme::plain(13.0), theme.ink);
        let picture =
            Rect::from_min_max(rect.min + vec2(480.0_f32.min(0.6 * rect.width()), 3.0), rect.max - vec2(4.0, 3.0));
        painter.rect_filled(
            Rect::from_center_size(picture.center(), vec2(18.0, picture.height())),
            2.0,
            theme.accent.gamma_multiply(0.13),
        );
        let around = Span::new(beat.at - clock.count(AROUND_S), beat.at + clock.count(AROUND_S));
        small_strip(painter, picture, session, scene.preferences.filters, around, &theme);
        if response.clicked() {
            out.send(Move::Visit(Selection::Beat(beat.at), beat.at));
        }
    });
}
