//! The paper, the leads, their wave marks and the time axis.

use std::sync::Arc;

use eframe::egui::{Align2, Color32, Galley, Painter, Pos2, Rect, Shape, Stroke, StrokeKind, pos2, vec2};

use super::{GUTTER, Lane, Layout};
use crate::annotation::Point;
use crate::display::time_ticks;
use crate::record::{Sample, Signal};
use crate::ui::ink;
use crate::ui::selection::Selection;
use crate::ui::session::Session;
use crate::ui::theme::{self, Theme};
use crate::ui::viewport::POINTS_PER_MM;

/// Millimetre paper is drawn from this speed up; below it, lines at round times.
const PAPER_SPEED: f64 = 5.0;
/// Complexes take the colour of their class from this speed up.
const COLOUR_SPEED: f64 = 2.0;
/// Peaks get their letters from this speed up.
const LETTER_SPEED: f64 = 20.0;

/// A wave mark on screen.
#[derive(Debug, Clone, Copy)]
pub struct Placed {
    pub beat: Sample,
    pub lead: usize,
    pub point: Point,
    pub at: Pos2,
    pub is_manual: bool,
    /// The mark lies above its surroundings.
    is_high: bool,
}

fn signal_of<'a>(layout: &'a Layout, lane: &Lane) -> Option<&'a Signal> {
    layout
        .signals
        .as_ref()?
        .iter()
        .find(|(lead, signal)| *lead == lane.lead && !signal.values.is_empty())
        .map(|(_, signal)| signal)
}

pub fn wave_marks(layout: &Layout, session: &Session) -> Vec<Placed> {
    let (shown, mut placed) = (session.shown(), Vec::new());
    for lane in layout.lanes.iter().filter(|_| layout.shows_waves) {
        let Some(signal) = signal_of(layout, lane) else { continue };
        let value = |time: f64| signal.values[signal.index(time)];
        for beat in shown.beats_in(session.visible(1.0)) {
            let waves = shown.waves.of(beat, lane.lead);
            for point in Point::ALL {
                let Some(time) = waves
                    .at(beat.at, point)
                    .map(|at| session.clock().seconds(at))
                    .filter(|&time| value(time).is_finite())
                else {
                    continue;
                };
                let is_high = point == Point::R
                    || (!matches!(point, Point::Q | Point::S)
                        && 2.0 * value(time) >= value(time - 0.05) + value(time + 0.05));
                let at = lane.axes.at(time, value(time));
                placed.push(Placed {
                    beat: beat.at,
                    lead: lane.lead,
                    point,
                    at,
                    is_manual: waves.is_manual(point),
                    is_high,
                });
            }
        }
    }
    placed
}

pub fn draw(painter: &Painter, layout: &Layout, session: &Session, theme: &Theme) {
    let (viewport, on_paper) = (&session.viewport, painter.with_clip_rect(layout.paper));
    on_paper.rect_filled(layout.paper, 0.0, theme.paper);
    if viewport.speed >= PAPER_SPEED {
        let origin = f64::from(layout.paper.left()) - viewport.start * viewport.points_per_second();
        ink::paper(&on_paper, layout.paper, (origin, layout.paper.top()), theme);
    }
    for (time, label) in
        time_ticks(session.clock(), viewport.start, viewport.end(), f64::from(layout.axis.width()) / 84.0)
    {
        let x = viewport.x(time);
        let top = if viewport.speed < PAPER_SPEED { layout.paper.top() } else { layout.axis.top() };
        painter.vline(x, top..=layout.axis.top() + 3.0, Stroke::new(1.0, theme.bold_grid));
        painter.text(pos2(x, layout.axis.top() + 3.0), Align2::CENTER_TOP, label, theme::plain(11.0), theme.faint);
    }
    for lane in &layout.lanes {
        match signal_of(layout, lane) {
            Some(signal) if viewport.speed >= COLOUR_SPEED => lane.axes.trace(&on_paper, signal, session, theme, 1.25),
            Some(signal) => lane.axes.curve(&on_paper, signal, Stroke::new(1.0, theme.ink)),
            None if viewport.seconds() > super::MOST_SECONDS => {
                wide(&on_paper.with_clip_rect(lane.rect), lane, session, theme);
            }
            None => {}
        }
        margin(painter, layout, lane, session, theme);
    }
    let mut lettered = Rect::NOTHING;
    for mark in wave_marks(layout, session) {
        wave_mark(&on_paper, &mark, session, &mut lettered, theme);
    }
}

fn wide(painter: &Painter, lane: &Lane, session: &Session, theme: &Theme) {
    let Some(pyramid) = session.pyramid(lane.lead) else {
        painter.text(lane.rect.center(), Align2::CENTER_CENTER, "Reading…", theme::plain(13.0), theme.faint);
        return;
    };
    let mut axes = lane.axes;
    if !session.record.leads[lane.lead].is_ecg {
        let (low, high) = pyramid.extremes(axes.from, axes.to);
        axes.scale = 0.9 * lane.rect.height() / (high - low).max(1e-6);
        axes.base = lane.rect.center().y + low.midpoint(high) * axes.scale;
    }
    axes.columns(painter, theme.ink.gamma_multiply(0.7), |from, to| pyramid.extremes(from, to));
}

/// A name as the margin holds it. A long one is wrapped and not cut, since its end often tells it from the others.
pub fn lead_name(painter: &Painter, name: &str, colour: Color32) -> Arc<Galley> {
    let at = |size: f32| painter.layout(name.to_owned(), theme::bold(size), colour, GUTTER - 10.0);
    Some(at(12.0)).filter(|galley| galley.rows.len() == 1).unwrap_or_else(|| at(9.5))
}

/// The lead's name, and a pulse of 1 mV and 5 mm.
fn margin(painter: &Painter, layout: &Layout, lane: &Lane, session: &Session, theme: &Theme) {
    let (lead, left) = (&session.record.leads[lane.lead], layout.whole.left());
    let painter = painter.with_clip_rect(Rect::from_x_y_ranges(left..=lane.rect.left() - 1.0, lane.rect.y_range()));
    let in_use = lane.lead == session.viewport.lead;
    let is_true = lead.is_ecg && lead.is_voltage();
    let base = if is_true { lane.axes.base } else { lane.rect.center().y - 12.0 };
    let name = lead_name(&painter, &lead.name, if in_use { theme.accent } else { theme.ink });
    let top = (base + 3.0).min(lane.rect.bottom() - name.size().y - 1.0);
    if is_true {
        let (x, top) = (left + 20.0, lane.axes.y(1.0));
        let pulse = [
            (x - 12.0, base),
            (x, base),
            (x, top),
            (x + 5.0 * POINTS_PER_MM, top),
            (x + 5.0 * POINTS_PER_MM, base),
            (x + 31.0, base),
        ];
        painter.add(Shape::line(pulse.map(Pos2::from).into(), Stroke::new(1.2, theme.faint)));
    } else {
        let unit = if lead.calibrated { format!("{}, fitted", lead.unit) } else { "no gain".to_owned() };
        let below = pos2(left + 8.0, top + name.size().y + 3.0);
        painter.text(below, Align2::LEFT_TOP, unit, theme::plain(10.0), theme.faint);
    }
    painter.galley(pos2(left + 8.0, top), name, theme.ink);
    if in_use && layout.lanes.len() > 1 {
        painter.rect_filled(
            Rect::from_x_y_ranges(left..=left + 3.0, lane.rect.y_range().shrink(4.0)),
            0.0,
            theme.accent,
        );
    }
}

/// Peaks are dots and boundaries are ticks. The reader's own marks are squares.
fn wave_mark(painter: &Painter, mark: &Placed, session: &Session, lettered: &mut Rect, theme: &Theme) {
    let colour: Color32 = theme.colour(match mark.point.wave()[0] {
        Point::POnset => [0, 135, 110],
        Point::QrsOnset => [40, 90, 190],
        _ => [150, 80, 170],
    });
    if mark.is_manual {
        painter.rect(
            Rect::from_center_size(mark.at, vec2(7.0, 7.0)),
            0.0,
            theme.card,
            Stroke::new(2.0, colour),
            StrokeKind::Middle,
        );
    } else if mark.point.is_peak() {
        painter.circle_filled(mark.at, 2.1, colour);
    } else {
        painter.vline(mark.at.x, mark.at.y - 4.0..=mark.at.y + 4.0, Stroke::new(1.0, colour.gamma_multiply(0.85)));
    }
    if session.selection == (Selection::Wave { beat: mark.beat, lead: mark.lead, point: mark.point }) {
        painter.circle_stroke(mark.at, 8.0, Stroke::new(2.0, theme.accent));
    }
    // Letters stand on the lead in use only, to keep the others clear.
    if mark.point.is_peak() && mark.lead == session.viewport.lead && session.viewport.speed >= LETTER_SPEED {
        let sideways = match mark.point {
            Point::Q => -4.0,
            Point::S => 4.0,
            _ => 0.0,
        };
        let place =
            Rect::from_center_size(mark.at + vec2(sideways, if mark.is_high { -10.0 } else { 11.0 }), vec2(7.0, 9.0));
        if !place.intersects(*lettered) {
            painter.text(place.center(), Align2::CENTER_CENTER, mark.point.name(), theme::plain(10.5), colour);
            *lettered = place;
        }
    }
}
