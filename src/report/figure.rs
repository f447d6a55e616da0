//! Methods side by side as one figure, as wide as two columns of a journal.

use super::Report;
use super::page::{Area, Colour, GREY, INK, Page, RULE, Spot, Style};
use crate::compare::{Row, Scored};
use crate::detect::{Figure, Inset, Stage};
use crate::display::{Drawing, SERIES, time_ticks};
use crate::record::{Clock, Sample};

pub const MISSED: Colour = [200, 30, 30];
pub const FALSE: Colour = [230, 125, 0];
const WIDTH: f32 = 180.0;
const LEFT: f32 = 30.0;
const RIGHT: f32 = WIDTH - 3.0;
const STAGE: f32 = 17.0;
const LINE: f32 = 4.2;
const INSET: f32 = 42.0;
const TEXT: Style = Style { size: 7.0, ..Style::BODY };

/// A stage, in the parts that successive chunks give of it, each with the seconds that it covers.
pub type Parts<'a> = Vec<((f64, f64), &'a Stage)>;

pub struct Comparison<'a> {
    pub title: String,
    pub clock: Clock,
    pub seconds: (f64, f64),
    /// The signal first.
    pub stages: Vec<Parts<'a>>,
    pub reference: &'a [Sample],
    pub scored: Vec<&'a Scored>,
    pub insets: Vec<Inset>,
}

fn dot(page: &mut Page, (x, y): Spot, side: f32, colour: Colour) {
    page.fill(Area::new(x - side / 2.0, y - side / 2.0, side, side), colour);
}

/// Names in their colours, ending at `at`.
fn legend<'a>(page: &mut Page, (mut x, y): Spot, names: impl DoubleEndedIterator<Item = (&'a str, Colour)>) {
    for (name, colour) in names.rev() {
        page.aligned((x, y), name, Style::SMALL.coloured(colour), 1.0);
        x -= super::text::width(name, Style::SMALL) + 2.5;
    }
}

impl Comparison<'_> {
    fn x(&self, time: f64) -> f32 {
        LEFT + (RIGHT - LEFT) * ((time - self.seconds.0) / (self.seconds.1 - self.seconds.0)) as f32
    }

    fn stage(&self, page: &mut Page, top: f32, parts: &Parts<'_>) {
        let Some((_, first)) = parts.first() else { return };
        let drawing = Drawing::of(parts, 1500.0);
        let (low, high) = drawing.range;
        let place = |[time, value]: [f64; 2]| {
            (self.x(time), top + STAGE - 1.0 - (STAGE - 4.5) * ((value - low) / (high - low)) as f32)
        };
        page.line([(2.0, top), (RIGHT, top)], 0.1, RULE);
        for (i, (line, _)) in super::text::wrap(&first.name, TEXT, LEFT - 4.0).iter().enumerate() {
            page.text((2.0, top + STAGE / 2.0 + 3.0 * i as f32), line, TEXT);
        }
        for (figure, colour, spots) in &drawing.shapes {
            let (spots, colour) = (spots.iter().copied().map(place), colour.map_or(INK, |colour| SERIES[colour]));
            match figure {
                Figure::Curve(_) | Figure::Line(_) | Figure::Threshold(_) => page.line(spots, 0.18, colour),
                Figure::Points(_) => spots.for_each(|at| dot(page, at, 0.7, colour)),
                Figure::Marks(_) => spots.for_each(|at| dot(page, at, 1.3, colour)),
            }
        }
        legend(
            page,
            (RIGHT, top + 2.6),
            drawing.legend.iter().map(|&(name, colour)| (name, colour.map_or(INK, |c| SERIES[c]))),
        );
    }

    fn marks(&self, page: &mut Page, y: f32, name: &str, [marks, missed, extra]: [&[Sample]; 3]) {
        let places = |all: &[Sample]| {
            let times = all.iter().map(|&at| self.clock.seconds(at));
            times
                .filter(|time| (self.seconds.0..self.seconds.1).contains(time))
                .map(|time| self.x(time))
                .collect::<Vec<_>>()
        };
        page.text((2.0, y + 0.9), &super::text::clipped(name, TEXT, LEFT - 3.0), TEXT);
        for x in places(marks) {
            page.line([(x, y - 1.2), (x, y + 1.2)], 0.3, INK);
        }
        for (all, sign, colour) in [(missed, "○", MISSED), (extra, "×", FALSE)] {
            for x in places(all) {
                page.aligned((x, y + 1.1), sign, Style { size: 10.0, bold: true, colour }, 0.5);
            }
        }
    }

    fn table(&self, page: &mut Page, top: f32) -> f32 {
        let mut line = |row: usize, name: &str, cells: [String; 8], style: Style| {
            let y = top + LINE * (row + 1) as f32;
            page.text((2.0, y), name, style);
            for (column, cell) in cells.iter().enumerate() {
                page.aligned((RIGHT - 17.5 * (7 - column) as f32, y), cell, style, 1.0);
            }
        };
        line(0, "whole recording", Row::COLUMNS.map(|column| column.0.to_owned()), Style { bold: true, ..TEXT });
        for (i, scored) in self.scored.iter().enumerate() {
            line(i + 1, &scored.name, scored.row.cells().map(|cell| cell.unwrap_or("–".to_owned())), TEXT);
        }
        page.line([(2.0, top + LINE + 1.2), (RIGHT, top + LINE + 1.2)], 0.15, GREY);
        top + LINE * (self.scored.len() + 2) as f32
    }

    pub fn report(&self) -> Report {
        let (mut page, mut top) = (Page::default(), 8.0);
        page.text((2.0, 5.0), &super::text::clipped(&self.title, Style::STRONG, WIDTH - 4.0), Style::STRONG);
        for (i, parts) in self.stages.iter().enumerate() {
            self.stage(&mut page, top, parts);
            top += STAGE;
            if i == 0 {
                legend(&mut page, (RIGHT, top + 2.0), [("○ missed", MISSED), ("× false", FALSE)].into_iter());
                let rows = self
                    .scored
                    .iter()
                    .map(|s| (s.name.as_str(), [&s.marks[..], &s.agreement.missed, &s.agreement.extra]));
                for (name, marks) in [("reference", [self.reference, &[], &[]])].into_iter().chain(rows) {
                    top += LINE;
                    self.marks(&mut page, top + 0.5, name, marks);
                }
                top += LINE;
            }
        }
        page.line([(LEFT, top), (RIGHT, top)], 0.15, GREY);
        for (time, label) in time_ticks(&self.clock, self.seconds.0, self.seconds.1, 8.0) {
            page.line([(self.x(time), top), (self.x(time), top + 1.0)], 0.15, GREY);
            page.aligned((self.x(time).min(RIGHT - 4.0), top + 3.8), &label, Style::SMALL, 0.5);
        }
        top += 6.0;
        for (i, one) in self.insets.iter().enumerate() {
            inset(&mut page, Area::new(LEFT + (INSET + 18.0) * i as f32, top, INSET + 12.0, INSET), one);
        }
        let height = self.table(&mut page, if self.insets.is_empty() { top } else { top + INSET });
        Report { size: (WIDTH, height), pages: vec![page] }
    }
}

/// Draws an inset as a square at the left of `area`, under its title. A plane's legend stands beside it.
pub fn inset(page: &mut Page, area: Area, inset: &Inset) {
    let side = area.height - 7.5;
    let square = Area::new(area.left, area.top + 4.0, side, side);
    let (Inset::Picture { title, .. } | Inset::Plane { title, .. }) = inset;
    page.text((area.left, area.top + 2.8), title, TEXT);
    match inset {
        Inset::Picture { width, shades, .. } => {
            let (across, down) = (side / *width as f32, side * *width as f32 / shades.len() as f32);
            for x in 0..*width {
                let (column, mut y): (Vec<u8>, f32) =
                    (shades.iter().skip(x).step_by(*width).copied().collect(), square.top);
                for run in column.chunk_by(|a, b| a == b) {
                    let (height, colour) = (
                        down * run.len() as f32,
                        INK.map(|ink| 255 - (u16::from(255 - ink) * u16::from(run[0]) / 255) as u8),
                    );
                    if run[0] > 0 {
                        page.fill(
                            Area::new(square.left + across * x as f32, y, across.max(0.35), height.max(0.35)),
                            colour,
                        );
                    }
                    y += height;
                }
            }
        }
        Inset::Plane { groups, point, .. } => {
            let all: Vec<f32> = groups.iter().flat_map(|group| group.1.as_flattened()).copied().collect();
            let (low, high) = (crate::dsp::extremes(&all).0 - 3.0, crate::dsp::quantile(all, 0.99).unwrap_or(1.0));
            let place = |at: [f32; 2]| {
                let [x, y] = at.map(|value| side * ((value - low) / (high - low)).clamp(0.0, 1.0));
                (square.left + x, square.bottom() - y)
            };
            for (i, ((name, spots), colour)) in groups.iter().zip(SERIES).enumerate() {
                for &at in spots {
                    dot(page, place(at), 0.45, colour);
                }
                page.text(
                    (square.right() + 1.5, square.top + 2.5 + 3.2 * i as f32),
                    name,
                    Style::SMALL.coloured(colour),
                );
            }
            let (x, y) = place(*point);
            page.line([(x - 2.0, y), (x + 2.0, y)], 0.4, INK);
            page.line([(x, y - 2.0), (x, y + 2.0)], 0.4, INK);
            page.text(
                (square.left, square.bottom() + 2.8),
                &format!("left →  right ↑  {low:.0} to {high:.0} px"),
                Style::SMALL,
            );
        }
    }
    page.frame(square);
}
