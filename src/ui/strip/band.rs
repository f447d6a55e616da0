//! The rhythm band, and the shading of what is unreadable or not analysed yet.

use eframe::egui::{Align2, Color32, Painter, Rect, Stroke, StrokeKind, pos2};

use super::Layout;
use crate::annotation::{Episode, Origin, Rhythm};
use crate::record::Span;
use crate::ui::session::Session;
use crate::ui::theme::{self, Theme};

/// In a wider view an episode shows its name alone.
const RATE_S: f64 = 21_600.0;

pub fn draw(painter: &Painter, layout: &Layout, session: &Session, theme: &Theme) {
    let (shown, visible, band) = (session.shown(), session.visible(0.0), layout.band);
    painter.text(
        pos2(layout.whole.left() + 8.0, band.center().y),
        Align2::LEFT_CENTER,
        "Rhythm",
        theme::plain(11.0),
        theme.faint,
    );
    let painter = painter.with_clip_rect(Rect::from_x_y_ranges(band.x_range(), layout.whole.y_range()));
    let block = |span: Span, fill: Color32, is_manual: bool, names: &dyn Fn() -> Vec<String>| {
        let (left, right) = (session.x(span.start).max(band.left() - 3.0), session.x(span.end).min(band.right() + 3.0));
        let rect = Rect::from_x_y_ranges(left..=right.max(left + 1.0), band.y_range().shrink(1.0));
        painter.rect_filled(rect, 0.0, fill);
        if is_manual {
            painter.rect_stroke(rect, 0.0, Stroke::new(1.5, theme.ink), StrokeKind::Inside);
        }
        let colour = if fill.intensity() < 0.55 { Color32::WHITE } else { Color32::from_gray(20) };
        let names = if rect.width() > 22.0 { names() } else { Vec::new() };
        let mut galleys = names.into_iter().map(|name| painter.layout_no_wrap(name, theme::plain(12.0), colour));
        if let Some(galley) = galleys.find(|galley| galley.size().x + 12.0 < rect.width()) {
            painter.galley(pos2(rect.left() + 8.0, rect.center().y - galley.size().y / 2.0), galley, colour);
        }
        rect
    };
    // In a wide view the gravest rhythm is drawn last, so that it is never hidden.
    let mut by_rhythm = [const { Vec::<(Span, Episode)>::new() }; Rhythm::ALL.len()];
    let point = session.clock().count(1.0 / session.viewport.points_per_second());
    for &(span, episode) in shown.rhythms.overlapping(visible) {
        match by_rhythm[episode.rhythm as usize].last_mut() {
            Some((last, held)) if *held == episode && span.start - last.end < point && span.len() < point => {
                last.end = span.end;
            }
            _ => by_rhythm[episode.rhythm as usize].push((span, episode)),
        }
    }
    for (span, episode) in by_rhythm.into_iter().rev().flatten() {
        let (rhythm, [r, g, b]) = (episode.rhythm, episode.rhythm.colour());
        let own = Color32::from_rgb(r, g, b);
        let fill = if rhythm == Rhythm::Sinus { theme.card.lerp_to_gamma(own, 0.28) } else { own };
        block(span, fill, episode.origin == Origin::Manual, &|| {
            let rate = Some(span.within(visible))
                .filter(|_| session.viewport.seconds() <= RATE_S)
                .and_then(|seen| shown.rate_in(seen, session.clock().rate))
                .map(|rate| format!("{}  {rate:.0}/min", rhythm.name()));
            rate.into_iter().chain([rhythm.name().to_owned(), rhythm.code().to_owned()]).collect()
        });
    }
    let pending = &session.review.analysis().pending;
    for &(span, origin) in shown.unreadable.within(visible).without(pending).all() {
        let rect = block(span, theme.card.lerp_to_gamma(theme.faint, 0.55), origin == Origin::Manual, &|| {
            vec!["Unreadable".to_owned()]
        });
        painter.rect_filled(Rect::from_x_y_ranges(rect.x_range(), layout.paper.y_range()), 0.0, theme.shade());
    }
    for &(span, ()) in pending.overlapping(visible) {
        block(span, theme.panel, false, &|| {
            vec![if session.job.is_some() { "Not analysed yet" } else { "Not analysed" }.to_owned()]
        });
    }
}
