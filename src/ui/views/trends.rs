//! Trends over the recording, and the hourly table.

use eframe::egui::{Align2, Rect, Role, Ui, UiBuilder, Vec2, WidgetInfo, vec2};
use egui_plot::{GridMark, Line, Plot, PlotBounds, PlotTransform, PlotUi, VLine};

use super::cards::{Cards, dragged_box, ground};
use super::{Browse, Tab, intervals};
use crate::display::time_ticks;
use crate::measure::{Chart, Drawn, Summary, Tally};
use crate::record::Clock;
use crate::ui::command::{Move, Outbox};
use crate::ui::selection::Selection;
use crate::ui::session::Session;
use crate::ui::theme::{self, Theme};

/// A plot with fixed bounds, in which the mouse selects.
pub struct Picker<'a> {
    pub title: &'a str,
    pub rect: Rect,
    pub bounds: PlotBounds,
    /// Given where the horizontal axis is time.
    pub clock: Option<Clock>,
}

/// What the mouse did in a [`Picker`], in its units.
pub enum Picked {
    Spot([f64; 2]),
    Box([f64; 2], [f64; 2]),
}

impl Picker<'_> {
    /// `paint` draws over the plot what would be too many items for it.
    pub fn show(
        self,
        ui: &mut Ui,
        items: impl FnOnce(&mut PlotUi<'_>),
        paint: impl FnOnce(&PlotTransform) -> eframe::egui::Mesh,
    ) -> Option<Picked> {
        let (theme, rect) = (Theme::of(ui), self.rect.with_min_y(self.rect.top() + 16.0));
        ui.painter().text(self.rect.min + vec2(40.0, 1.0), Align2::LEFT_TOP, self.title, theme::bold(11.5), theme.ink);
        let mut plot = Plot::new(self.title)
            .width(rect.width())
            .height(rect.height())
            .min_size(Vec2::ZERO)
            .y_axis_min_width(38.0)
            .grid_color(theme.rule);
        plot = plot
            .allow_drag(false)
            .allow_zoom(false)
            .allow_scroll(false)
            .allow_boxed_zoom(false)
            .allow_axis_zoom_drag(false)
            .allow_double_click_reset(false);
        let (low, high) = (self.bounds.min()[1], self.bounds.max()[1]);
        plot = plot.sense(eframe::egui::Sense::CLICK | eframe::egui::Sense::DRAG).show_x(false).show_y(false);
        plot = plot.y_grid_spacer(move |_| {
            [low, low.midpoint(high), high].map(|value| GridMark { value, step_size: 4.0 * (high - low) }).into()
        });
        plot = plot.y_axis_formatter(|mark, _| format!("{}", crate::measure::rounded(mark.value, 2)));
        if let Some(clock) = self.clock {
            let ticks = time_ticks(&clock, 0.0, clock.duration(), f64::from(rect.width()) / 75.0);
            let marks: Vec<GridMark> =
                ticks.iter().map(|tick| GridMark { value: tick.0, step_size: clock.duration() }).collect();
            plot = plot.x_grid_spacer(move |_| marks.clone());
            plot = plot.x_axis_formatter(move |mark, _| {
                ticks
                    .iter()
                    .find(|tick| (tick.0 - mark.value).abs() < 1e-6)
                    .map(|tick| tick.1.clone())
                    .unwrap_or_default()
            });
        }
        let mut ui = ui.new_child(UiBuilder::new().max_rect(rect));
        ui.style_mut().text_styles.insert(eframe::egui::TextStyle::Body, theme::plain(10.5));
        let shown = plot.show(&mut ui, |plot| {
            let margin = 0.08 * (high - low);
            plot.set_plot_bounds(PlotBounds::from_min_max(
                [self.bounds.min()[0], low - margin],
                [self.bounds.max()[0], high + margin],
            ));
            items(plot);
        });
        shown.response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, self.title));
        ui.painter_at(*shown.transform.frame()).add(paint(&shown.transform));
        let value = |at| [shown.transform.value_from_position(at).x, shown.transform.value_from_position(at).y];
        match dragged_box(&ui, &shown.response) {
            Some((rect, true)) => Some(Picked::Box(value(rect.left_bottom()), value(rect.right_top()))),
            _ => shown
                .response
                .interact_pointer_pos()
                .filter(|_| shown.response.clicked())
                .map(|at| Picked::Spot(value(at))),
        }
    }
}

/// The place of one of `count` equal cells, two to a row.
pub fn cell(whole: Rect, index: usize, count: usize) -> Rect {
    let size = whole.size() / vec2(2.0, count.div_ceil(2) as f32);
    Rect::from_min_size(whole.min + size * vec2((index % 2) as f32, (index / 2) as f32), size - vec2(8.0, 2.0))
}

fn chart(ui: &mut Ui, rect: Rect, chart: &Chart, session: &Session, out: &mut Outbox) {
    let (theme, clock) = (Theme::of(ui), *session.clock());
    let bounds = PlotBounds::from_min_max([0.0, chart.range.0], [clock.duration(), chart.range.1]);
    let mut right = rect.right_top();
    for series in chart.series.iter().rev().filter(|series| !series.name.is_empty()) {
        right.x = ui
            .painter()
            .text(right, Align2::RIGHT_TOP, &series.name, theme::bold(11.0), theme.colour(series.colour))
            .left()
            - 8.0;
    }
    let lines = |plot: &mut PlotUi<'_>| {
        for series in chart.series.iter().filter(|series| series.drawn == Drawn::Line) {
            series
                .lines()
                .for_each(|line| plot.line(Line::new("", line).color(theme.colour(series.colour)).width(1.0)));
        }
        plot.vline(VLine::new("", clock.seconds(session.cursor_on_screen())).color(theme.ink).width(1.0));
    };
    let blocks = |transform: &PlotTransform| {
        let mut mesh = eframe::egui::Mesh::default();
        for series in chart.series.iter().filter(|series| series.drawn == Drawn::Blocks) {
            let colour = theme.colour(series.colour).gamma_multiply(if chart.series.len() > 1 { 0.3 } else { 1.0 });
            for cell in &series.cells {
                let block = transform.rect_from_values(&[cell.from, cell.low].into(), &[cell.to, cell.high].into());
                mesh.add_colored_rect(block.with_max_x(block.right().max(block.left() + 1.0)), colour);
            }
        }
        mesh
    };
    match (Picker { title: &chart.title, rect, bounds, clock: Some(clock) }).show(ui, lines, blocks) {
        Some(Picked::Spot([time, _])) => out.send(Move::Visit(Selection::None, clock.sample(time))),
        Some(Picked::Box([from, _], [to, _])) if chart.class.is_some() => {
            let beats =
                session.shown().beats_in(clock.span(from, to)).iter().filter(|beat| Some(beat.class) == chart.class);
            out.send(Browse::Beats(beats.map(|beat| beat.at).collect()));
        }
        Some(Picked::Box([from, _], [to, _])) => {
            out.send(Move::Visit(Selection::Range(clock.span(from, to).within(clock.whole())), clock.sample(from)));
        }
        None => {}
    }
}

fn hours(ui: &mut Ui, summary: &Summary, session: &Session, out: &mut Outbox) {
    let (theme, width) = (Theme::of(ui), ui.available_width() - 24.0);
    let line =
        |painter: &eframe::egui::Painter, rect: Rect, first: &str, cells: [String; 13], font: eframe::egui::FontId| {
            painter.text(rect.left_center() + vec2(8.0, 0.0), Align2::LEFT_CENTER, first, font.clone(), theme.ink);
            for (text, column) in cells.into_iter().zip(1_u8..) {
                let at = rect.left_center() + vec2(100.0 + (width - 100.0) * f32::from(column) / 13.0, 0.0);
                let colour = if text == "0" { theme.faint.gamma_multiply(0.6) } else { theme.ink };
                painter.text(at, Align2::RIGHT_CENTER, text, font.clone(), colour);
            }
        };
    for (first, cells, font) in [
        ("From", Tally::COLUMNS.map(|words| words[0].to_owned()), theme::plain(11.0)),
        ("", Tally::COLUMNS.map(|words| words[1].to_owned()), theme::plain(11.0)),
        ("All", summary.whole.cells(), theme::bold(12.0)),
    ] {
        let rect = ui.allocate_space(vec2(width, font.size)).1;
        line(ui.painter(), rect, first, cells, font);
    }
    let current = summary.hours.iter().position(|hour| hour.span.contains(session.cursor_on_screen()));
    Cards { id: "hours", count: summary.hours.len(), size: vec2(0.6 * width, 18.0), current }.show(
        ui,
        &session.browser,
        |row, response, painter| {
            let hour = &summary.hours[row];
            ground(response, painter, &theme, current == Some(row), || format!("Hour from {}", hour.clock));
            line(painter, response.rect, &hour.clock, hour.tally.cells(), theme::plain(12.0));
            if response.clicked() {
                out.send(Move::Visit(Selection::None, hour.span.start));
            }
        },
    );
}

pub fn show(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let measured = session.measured();
    ui.horizontal(|ui| {
        for (tab, label) in [(Tab::Trends, "Over time"), (Tab::Hours, "By the hour"), (Tab::Intervals, "RR plots")] {
            if ui.selectable_label(session.browser.tab == tab, label).clicked() {
                out.send(Browse::Tab(tab));
            }
        }
        ui.weak("   Click to go there; drag to select beats");
        if let Some(hrv) = measured.as_ref().map(|measured| &measured.summary.hrv) {
            let figures =
                [("SDNN", hrv.sdnn_ms, "ms"), ("RMSSD", hrv.rmssd_ms, "ms"), ("pNN50", hrv.pnn50_percent, "%")];
            let figures =
                figures.into_iter().filter_map(|(name, value, unit)| Some(format!("     {name} {:.0} {unit}", value?)));
            ui.label(figures.collect::<String>());
        }
    });
    let (Some(measured), whole) = (measured, ui.available_rect_before_wrap()) else { return };
    match session.browser.tab {
        Tab::Trends => measured
            .charts
            .iter()
            .enumerate()
            .for_each(|(i, one)| chart(ui, cell(whole, i, measured.charts.len()), one, session, out)),
        Tab::Hours => hours(ui, &measured.summary, session, out),
        Tab::Intervals => intervals::show(ui, whole, session, out),
    }
}
