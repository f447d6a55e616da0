//! What lies over the strip: the selection, the cursor, blocked P waves, notes, calipers, and whatever is being dragged.

use eframe::egui::{Align2, Painter, Rect, Shape, Stroke, pos2, vec2};

use super::Layout;
use crate::annotation::EventKind;
use crate::record::{Sample, Span};
use crate::ui::ink::tag;
use crate::ui::selection::Selection;
use crate::ui::session::{Calipers, Session};
use crate::ui::theme::{self, Theme};

/// The notes on screen, each with the place of its tag.
pub fn notes<'a>(layout: &Layout, session: &'a Session) -> Vec<(Sample, &'a str, Rect)> {
    let visible = session.visible(0.0);
    let theirs =
        session.comparison.iter().flat_map(|comparison| comparison.annotations.notes.range(visible.start..visible.end));
    let mut notes: Vec<_> = session
        .shown()
        .notes
        .range(visible.start..visible.end)
        .chain(theirs)
        .chain(session.diary.range(visible.start..visible.end))
        .collect();
    notes.sort();
    notes.dedup_by_key(|(at, _)| session.x(**at) as i32 / 4);
    let place = |i: usize| {
        let (x, next) = (session.x(*notes[i].0), notes.get(i + 1).map_or(f32::INFINITY, |next| session.x(*next.0)));
        let width = (12.0 + 6.5 * notes[i].1.chars().count() as f32).min(next - x - 2.0).clamp(3.0, 320.0);
        (*notes[i].0, notes[i].1.as_str(), Rect::from_min_size(pos2(x, layout.paper.top() + 2.0), vec2(width, 17.0)))
    };
    (0..notes.len()).map(place).collect()
}

pub fn draw(painter: &Painter, layout: &Layout, session: &Session, dragging: Option<f32>, theme: &Theme) {
    let whole = Rect::from_x_y_ranges(layout.paper.x_range(), layout.band.top()..=layout.paper.bottom());
    let (painter, below) = (painter.with_clip_rect(whole), layout.labels.top()..=whole.bottom());
    let (wash, edge) = (theme.accent.gamma_multiply(0.09), Stroke::new(1.5, theme.accent));
    let beat = |at: Sample| {
        let half = (0.07 * session.viewport.points_per_second() as f32).clamp(9.0, 60.0);
        painter.rect_filled(
            Rect::from_x_y_ranges(session.x(at) - half..=session.x(at) + half, below.clone()),
            2.0,
            wash.gamma_multiply(1.4),
        );
    };
    match (&session.selection, session.selection.span()) {
        (_, Some(Span { start, end })) => {
            painter.rect_filled(Rect::from_x_y_ranges(session.x(start)..=session.x(end), below.clone()), 0.0, wash);
            painter.extend([start, end].map(|at| Shape::vline(session.x(at), whole.y_range(), edge)));
        }
        (Selection::Beats(beats), _) if session.viewport.speed >= 5.0 => {
            let visible = session.visible(0.2);
            beats.iter().copied().filter(|&at| visible.contains(at)).for_each(beat);
        }
        (selection, _) => selection.beat().into_iter().for_each(beat),
    }
    if matches!(session.selection, Selection::None | Selection::Wave { .. }) {
        let x = session.x(session.cursor);
        painter.extend(Shape::dashed_line(
            &[pos2(x, layout.paper.top()), pos2(x, whole.bottom())],
            Stroke::new(1.0, theme.accent),
            4.0,
            4.0,
        ));
    }
    blocked_p_waves(&painter, layout, session, theme);
    for (at, text, rect) in notes(layout, session) {
        let plate = theme.card.lerp_to_gamma(
            if session.selection == Selection::Note(at) { theme.accent } else { theme.colour([240, 190, 30]) },
            0.35,
        );
        painter.vline(rect.left(), rect.top()..=rect.top() + 34.0, Stroke::new(1.5, theme.colour([200, 150, 0])));
        tag(&painter.with_clip_rect(rect), rect.min, Align2::LEFT_TOP, &text.replace('\n', " "), theme.ink, plate);
    }
    calipers(&painter, layout, session, theme);
    painter.extend(dragging.map(|x| Shape::vline(x, whole.y_range(), edge)));
}

/// A dotted line through each, where the paper is fast enough to show a P wave.
fn blocked_p_waves(painter: &Painter, layout: &Layout, session: &Session, theme: &Theme) {
    let colour = theme.colour(EventKind::AvBlock.colour());
    for &at in session.shown().blocked_in(session.visible(0.2)).iter().filter(|_| session.viewport.speed >= 10.0) {
        let ends = [layout.paper.top(), layout.paper.bottom()].map(|y| pos2(session.x(at), y));
        painter.extend(Shape::dashed_line(&ends, Stroke::new(1.0, colour), 2.0, 5.0));
        if session.viewport.speed >= 25.0 {
            painter.text(ends[0] + vec2(2.0, 2.0), Align2::LEFT_TOP, "blocked", theme::bold(10.5), colour);
        }
    }
}

/// The measured interval, and the same interval marched out to both sides.
fn calipers(painter: &Painter, layout: &Layout, session: &Session, theme: &Theme) {
    let Calipers::Set([from, to], lead) = session.calipers else { return };
    let Some(lane) = layout.lanes.iter().find(|lane| lane.lead == lead) else { return };
    let (a, b, stroke) = (lane.axes.at(from.0, from.1), lane.axes.at(to.0, to.1), Stroke::new(1.3, theme.accent));
    let (seconds, width) = ((to.0 - from.0).abs(), (b.x - a.x).abs());
    painter.extend([a.x, b.x].map(|x| Shape::vline(x, layout.paper.y_range(), stroke)));
    painter.line(vec![a, pos2(b.x, a.y), b], stroke);
    if width > 24.0 {
        let first = layout.paper.left() + (a.x - layout.paper.left()).rem_euclid(width);
        let marched = (0_u16..).map(|i| first + width * f32::from(i)).take_while(|x| *x < layout.paper.right());
        painter.extend(marched.map(|x| Shape::vline(x, a.y - 12.0..=a.y + 12.0, stroke)));
    }
    let rate = if seconds >= 0.15 { format!("   {:.0}/min", 60.0 / seconds) } else { String::new() };
    let described = &session.record.leads[lead];
    let height =
        if described.calibrated { format!("   {:+.2} {}", to.1 - from.1, described.unit) } else { String::new() };
    let at = pos2(a.x.midpoint(b.x), (a.y.min(b.y) - 16.0).max(layout.paper.top() + 20.0));
    tag(
        painter,
        at,
        Align2::CENTER_BOTTOM,
        &format!("{:.0} ms{rate}{height}", 1000.0 * seconds),
        theme.card,
        theme.accent,
    );
}
