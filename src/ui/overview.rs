//! The whole recording in one band: heart rate, episodes, what is unreadable, and where the strip is.

use eframe::egui::{Align2, Mesh, Rangef, Rect, Role, Sense, Shape, Stroke, StrokeKind, Ui, WidgetInfo, pos2};

use super::command::{Move, Outbox};
use super::ink::{Axes, simplified, tag};
use super::job::Columns;
use super::session::Session;
use super::strip::GUTTER;
use super::theme::{self, Theme};
use crate::annotation::{EventKind, Verdict};
use crate::display::time_ticks;
use crate::measure::Drawn;
use crate::record::Span;

pub const HEIGHT: f32 = 84.0;

/// The gravest kind comes last, so that it is never hidden.
fn event_columns(session: &Session, width: usize) -> Columns {
    let (scale, mut columns) = (width as f32 / session.clock().end.0.max(1) as f32, Vec::new());
    let is_shown = |kind: &EventKind| matches!(kind, EventKind::Episode(_) | EventKind::Pause | EventKind::AvBlock);
    for (kind, all) in session.events().iter().rev().filter(|(kind, _)| is_shown(kind)) {
        let mut is_marked = vec![false; width + 2];
        for event in all.iter().filter(|event| event.verdict != Verdict::Rejected) {
            let [left, right] = [event.span.start, event.span.end].map(|at| scale * at.0 as f32);
            let [from, to] = [left, right.max(left + 1.5)].map(|x| ((x + 0.5) as usize).min(width + 2));
            is_marked[from..to].fill(true);
        }
        columns.extend(crate::dsp::runs(is_marked).into_iter().map(|run| (*kind, run)));
    }
    columns
}

pub fn show(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let (theme, clock, shown) = (Theme::of(ui), session.clock(), session.shown());
    let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Overview"));
    let (whole, across) = (response.rect, Rangef::new(response.rect.left() + GUTTER, response.rect.right() - 10.0));
    let rate = Rect::from_x_y_ranges(across, whole.top() + 5.0..=whole.bottom() - 27.0);
    let events = Rect::from_x_y_ranges(across, rate.bottom() + 1.0..=rate.bottom() + 11.0);
    let (both, mut axes) =
        (rate.union(events), Axes { across, from: 0.0, to: clock.duration(), base: rate.bottom(), scale: 1.0 });
    let points = across.span() / clock.end.0.max(1) as f32;
    let extent = |span: Span| {
        let [left, right] = [span.start, span.end].map(|at| across.min + points * at.0 as f32);
        Rangef::new(left, right.max(left + 1.5))
    };
    painter.rect_filled(both, 0.0, theme.card);
    let small = |at, anchor, text: String| painter.text(at, anchor, text, theme::plain(10.5), theme.faint);
    for (time, label) in time_ticks(clock, 0.0, clock.duration(), f64::from(across.span()) / 70.0) {
        painter.vline(axes.x(time), both.y_range(), Stroke::new(1.0, theme.rule.gamma_multiply(0.6)));
        small(pos2(axes.x(time), both.bottom() + 1.0), Align2::CENTER_TOP, label);
    }
    let mut mesh = Mesh::default();
    let mut lines = Vec::new();
    if let Some(chart) = session
        .measured()
        .as_ref()
        .and_then(|measured| measured.charts.first())
        .filter(|chart| !chart.series[0].cells.is_empty())
    {
        axes.scale = rate.height() / (chart.range.1 - chart.range.0) as f32;
        axes.base += chart.range.0 as f32 * axes.scale;
        small(pos2(across.min - 5.0, rate.top() - 2.0), Align2::RIGHT_TOP, format!("{:.0}/min", chart.range.1));
        small(pos2(across.min - 5.0, rate.bottom()), Align2::RIGHT_BOTTOM, format!("{:.0}/min", chart.range.0));
        for series in &chart.series {
            if series.drawn == Drawn::Blocks {
                let block = |cell: &crate::measure::Cell| {
                    Rect::from_two_pos(axes.at(cell.from, cell.low as f32), axes.at(cell.to, cell.high as f32))
                };
                series
                    .cells
                    .iter()
                    .for_each(|cell| mesh.add_colored_rect(block(cell), theme.accent.gamma_multiply(0.25)));
            } else {
                let line = |line: Vec<[f64; 2]>| {
                    simplified(line.into_iter().map(|[time, value]| axes.at(time, value as f32)), 0.5)
                };
                lines.extend(series.lines().map(|points| Shape::line(line(points), Stroke::new(1.0, theme.accent))));
            }
        }
    }
    small(pos2(across.min - 5.0, events.center().y), Align2::RIGHT_CENTER, "Events".to_owned());
    let width = across.span().max(0.0) as usize;
    for (kind, run) in session.columns(width, || event_columns(session, width)) {
        let extent = across.min + run.start as f32..=across.min + run.end as f32;
        mesh.add_colored_rect(Rect::from_x_y_ranges(extent, events.y_range()), theme.colour(kind.colour()));
    }
    for &(span, _) in shown.unreadable.all() {
        let is_pending = session.review.analysis().pending.at(span.middle()).is_some();
        mesh.add_colored_rect(
            Rect::from_x_y_ranges(extent(span), both.y_range()),
            theme.shade().gamma_multiply(if is_pending { 0.4 } else { 1.6 }),
        );
    }
    painter.add(mesh);
    painter.extend(lines);
    painter.extend(shown.notes.keys().map(|&at| {
        Shape::circle_filled(pos2(axes.x(clock.seconds(at)), rate.top() + 3.0), 2.5, theme.colour([200, 150, 0]))
    }));
    painter.rect_stroke(both, 0.0, Stroke::new(1.0, theme.rule), StrokeKind::Outside);
    let window = Rect::from_x_y_ranges(extent(session.visible(0.0).within(clock.whole())), both.y_range()).expand(2.0);
    painter.rect(window, 1.0, theme.accent.gamma_multiply(0.1), Stroke::new(1.5, theme.ink), StrokeKind::Middle);
    if let Some(pointer) =
        response.interact_pointer_pos().filter(|_| response.clicked() || response.drag_delta().x != 0.0)
    {
        out.send(Move::Centre(axes.time(pointer.x).clamp(0.0, clock.duration())));
    } else if let Some(pointer) = response.hover_pos().filter(|pointer| across.contains(pointer.x)) {
        let at = clock.sample(axes.time(pointer.x));
        let text = format!("{}  {}", clock.label(at), shown.rhythm_at(at).map_or("", |rhythm| rhythm.name()));
        let anchor = if pointer.x > across.center() { Align2::RIGHT_TOP } else { Align2::LEFT_TOP };
        tag(&painter, pos2(pointer.x, rate.top()), anchor, text.trim_end(), theme.card, theme.ink);
    }
}
