//! The trends and the hourly table.

use super::Source;
use super::page::{Area, Flow, INK, Page, RULE, Style, WASH};
use crate::display::time_ticks;
use crate::measure::{Chart, Drawn, Tally, charts};
use crate::record::Clock;

const CHART_HEIGHT: f32 = 27.0;
const AXIS: f32 = 11.0;
const ROW: f32 = 4.1;

fn draw_chart(page: &mut Page, band: Area, chart: &Chart, clock: &Clock) {
    page.text((band.left + AXIS, band.top + 3.2), &chart.title, Style { size: 7.5, ..Style::STRONG });
    let area = Area::new(band.left + AXIS, band.top + 4.4, band.width - AXIS, band.height - 9.0);
    let x = |seconds: f64| area.left + area.width * (seconds / clock.duration()) as f32;
    let (low, high) = chart.range;
    let y = |value: f64| area.bottom() - area.height * ((value - low) / (high - low)) as f32;
    for (time, label) in time_ticks(clock, 0.0, clock.duration(), 13.0) {
        page.line([(x(time), area.top), (x(time), area.bottom())], 0.1, RULE);
        page.aligned((x(time), area.bottom() + 3.0), &label, Style::SMALL, 0.5);
    }
    for value in [low, low.midpoint(high), high] {
        page.line([(area.left, y(value)), (area.right(), y(value))], 0.1, RULE);
        page.aligned(
            (area.left - 1.2, y(value) + 0.9),
            &format!("{}", crate::measure::rounded(value, 2)),
            Style::SMALL,
            1.0,
        );
    }
    let mut legend = area.right();
    for series in &chart.series {
        if series.drawn == Drawn::Line {
            for line in series.lines() {
                page.line(line.into_iter().map(|[time, value]| (x(time), y(value))), 0.22, series.colour);
            }
        } else {
            for cell in &series.cells {
                let width = (x(cell.to) - x(cell.from)).max(0.2);
                page.fill(Area::new(x(cell.from), y(cell.high), width, y(cell.low) - y(cell.high)), series.colour);
            }
        }
        if !series.name.is_empty() {
            page.aligned((legend, band.top + 3.2), &series.name, Style::SMALL.coloured(series.colour), 1.0);
            legend -= super::text::width(&series.name, Style::SMALL) + 3.0;
        }
    }
    page.frame(area);
}

impl Source<'_> {
    pub(super) fn trends(&self, flow: &mut Flow) {
        // A few bins make no trend.
        if self.summary.trend.len() < 6 || self.summary.whole.beats == 0 {
            return;
        }
        let charts = charts(self.summary, &self.record.clock);
        flow.heading("Trends", CHART_HEIGHT * charts.len() as f32);
        for chart in &charts {
            let (page, band) = flow.take(CHART_HEIGHT);
            draw_chart(page, band, chart, &self.record.clock);
        }
    }

    pub(super) fn hourly_table(&self, flow: &mut Flow) {
        const FIRST_COLUMN: f32 = 17.0;
        /// The count of beats needs this much more than the other columns.
        const WIDER: f32 = 6.0;
        if self.summary.duration_s < 60.0 {
            return;
        }
        let row = |flow: &mut Flow, first: &str, cells: &[String], style: Style, shaded: bool| {
            let (page, area) = flow.take(ROW);
            if shaded {
                page.fill(area, WASH);
            }
            let (style, width) =
                (Style { size: 7.2, ..style }, (area.width - FIRST_COLUMN - WIDER - 1.0) / cells.len() as f32);
            page.text((area.left + 1.0, area.bottom() - 1.1), first, style);
            for (cell, i) in cells.iter().zip(1_u8..) {
                page.aligned(
                    (
                        area.left + FIRST_COLUMN + width * f32::from(i) + if i > 1 { WIDER } else { 0.0 },
                        area.bottom() - 1.1,
                    ),
                    cell,
                    style,
                    1.0,
                );
            }
        };
        for hours in self.summary.hours.chunks(26) {
            flow.heading("By the hour", ROW * (hours.len() + 3) as f32);
            for line in 0..2 {
                row(
                    flow,
                    ["From", ""][line],
                    &Tally::COLUMNS.map(|words| words[line].to_owned()),
                    Style::LABEL.coloured(INK),
                    false,
                );
            }
            for (i, hour) in hours.iter().enumerate() {
                row(flow, &hour.clock[..hour.clock.len() - 3], &hour.tally.cells(), Style::BODY, i % 2 == 0);
            }
        }
        row(flow, "All", &self.summary.whole.cells(), Style::STRONG, false);
    }
}
