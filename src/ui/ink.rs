//! Drawing that the strip and the views share.

use std::ops::Range;

use eframe::egui::{Align2, Color32, Mesh, Painter, Pos2, Rangef, Rect, Shape, Stroke, pos2};

use super::session::Session;
use super::theme::{self, Theme};
use super::viewport::POINTS_PER_MM;
use crate::annotation::BeatClass;
use crate::display::{Filters, polylines};
use crate::record::{Signal, Span};

/// A beat's colour reaches this far before and after its mark, in seconds.
const COLOURED_S: (f64, f64) = (0.1, 0.14);

/// A trace may stray this many pixels from its samples, and more where each pixel holds several. Each corner that is
/// left out saves six triangles.
const SLACK: f32 = 0.25;

/// With fewer pixels than this to the second, a line would only go up and down. Bars take a fraction of its triangles.
const FEWEST_LINE_PIXELS: f64 = 20.0;

/// Of points from left to right, those that a line needs to pass within `slack` above or below all of them.
pub fn simplified(mut points: impl Iterator<Item = Pos2>, slack: f32) -> Vec<Pos2> {
    let Some(mut from) = points.next() else { return Vec::new() };
    let (mut kept, mut last, mut slopes) = (vec![from], from, Rangef::EVERYTHING);
    for point in points {
        if !slopes.contains((point.y - from.y) / (point.x - from.x)) {
            kept.push(last);
            (from, slopes) = (last, Rangef::EVERYTHING);
        }
        let (rise, run) = (point.y - from.y, point.x - from.x);
        slopes = slopes.intersection(Rangef::new((rise - slack) / run, (rise + slack) / run));
        last = point;
    }
    kept.push(last);
    kept
}

/// Where seconds and millivolts lie on screen.
#[derive(Debug, Clone, Copy)]
pub struct Axes {
    pub across: Rangef,
    pub from: f64,
    pub to: f64,
    /// Where zero lies.
    pub base: f32,
    /// Points for each unit.
    pub scale: f32,
}

impl Axes {
    pub fn x(&self, time: f64) -> f32 {
        self.across.min + self.across.span() * ((time - self.from) / (self.to - self.from)).clamp(-50.0, 50.0) as f32
    }

    pub fn time(&self, x: f32) -> f64 {
        self.from + (self.to - self.from) * f64::from((x - self.across.min) / self.across.span())
    }

    pub fn y(&self, value: f32) -> f32 {
        (self.base - value * self.scale).clamp(-1e4, 1e4)
    }

    pub fn value(&self, y: f32) -> f32 {
        (self.base - y) / self.scale
    }

    pub fn at(&self, time: f64, value: f32) -> Pos2 {
        pos2(self.x(time), self.y(value))
    }

    /// Scales a signal with no true gain to most of a lane.
    pub fn fit(&mut self, signal: &Signal, middle: f32, height: f32) {
        let rank = |share| {
            crate::dsp::quantile(signal.values.iter().copied().filter(|value| value.is_finite()), share).unwrap_or(0.0)
        };
        let (low, high) = (rank(0.001), rank(0.999));
        self.scale = 0.75 * height / (high - low).max(1e-6);
        self.base = middle + low.midpoint(high) * self.scale;
    }

    fn part(&self, painter: &Painter, signal: &Signal, (from, to): (f64, f64), stroke: Stroke) {
        let is_dense = (self.to - self.from) * signal.rate > 4.0 * f64::from(self.across.span());
        let pixels = f64::from(self.across.span() * painter.pixels_per_point());
        if is_dense && pixels < FEWEST_LINE_PIXELS * (self.to - self.from) {
            let extremes = |from, to| crate::dsp::extremes(&signal.values[signal.range(from, to + 1.0 / signal.rate)]);
            return self.bars(painter, self.x(from)..self.x(to).min(self.across.max), stroke.color, extremes);
        }
        let slack = SLACK * if is_dense { 2.5 } else { 1.0 } / painter.pixels_per_point();
        for line in polylines(signal, from, to, self.x(to) - self.x(from)) {
            painter.add(Shape::line(
                simplified(line.into_iter().map(|(time, value)| self.at(time, value)), slack),
                stroke,
            ));
        }
    }

    pub fn curve(&self, painter: &Painter, signal: &Signal, stroke: Stroke) {
        self.part(painter, signal, (self.from, self.to), stroke);
    }

    /// The signal, with each complex that is not normal in the colour of its class.
    pub fn trace(&self, painter: &Painter, signal: &Signal, session: &Session, theme: &Theme, width: f32) {
        let clock = session.clock();
        let mut done = self.from;
        for beat in session
            .shown()
            .beats_in(clock.span(self.from, self.to))
            .iter()
            .filter(|beat| beat.class != BeatClass::Normal)
        {
            let time = clock.seconds(beat.at);
            let (from, to) = ((time - COLOURED_S.0).max(done), time + COLOURED_S.1);
            self.part(painter, signal, (done, from), Stroke::new(width, theme.ink));
            self.part(painter, signal, (from, to), Stroke::new(width + 0.3, theme.trace(beat.class)));
            done = to;
        }
        self.part(painter, signal, (done, self.to), Stroke::new(width, theme.ink));
    }

    /// A bar in each column of points, from the lowest to the highest value that `extremes` gives for its seconds.
    pub fn columns(&self, painter: &Painter, colour: Color32, extremes: impl Fn(f64, f64) -> (f32, f32)) {
        self.bars(painter, self.across.min..self.across.max, colour, extremes);
    }

    fn bars(&self, painter: &Painter, across: Range<f32>, colour: Color32, extremes: impl Fn(f64, f64) -> (f32, f32)) {
        let (columns, mut mesh) = (across.start as i32..across.end as i32, Mesh::default());
        mesh.reserve_vertices(4 * columns.len());
        mesh.reserve_triangles(2 * columns.len());
        for x in columns.map(|x| x as f32) {
            let (low, high) = extremes(self.time(x), self.time(x + 1.0));
            if low <= high {
                mesh.add_colored_rect(
                    Rect::from_x_y_ranges(x..=x + 1.0, self.y(high) - 0.5..=self.y(low) + 0.5),
                    colour,
                );
            }
        }
        painter.add(mesh);
    }
}

/// Millimetre paper, with a bold line through `origin`. Each line is one pixel wide.
pub fn paper(painter: &Painter, rect: Rect, origin: (f64, f32), theme: &Theme) {
    let pixel = painter.pixels_per_point().recip();
    let snap = |place: f32| (place / pixel).floor() * pixel;
    let mut mesh = Mesh::default();
    for (step, colour) in [(POINTS_PER_MM, theme.fine_grid), (5.0 * POINTS_PER_MM, theme.bold_grid)] {
        let lines = |range: Rangef, origin: f64| {
            let first = range.min + (origin - f64::from(range.min)).rem_euclid(step.into()) as f32;
            (0_u16..).map(move |i| first + step * f32::from(i)).take_while(move |place| *place < range.max).map(snap)
        };
        lines(rect.x_range(), origin.0)
            .for_each(|x| mesh.add_colored_rect(Rect::from_x_y_ranges(x..=x + pixel, rect.y_range()), colour));
        lines(rect.y_range(), origin.1.into())
            .for_each(|y| mesh.add_colored_rect(Rect::from_x_y_ranges(rect.x_range(), y..=y + pixel), colour));
    }
    painter.add(mesh);
}

/// A small strip of the lead in use, for a card or a row.
pub fn small_strip(
    painter: &Painter,
    rect: Rect,
    session: &Session,
    filters: Filters,
    span: Span,
    theme: &Theme,
) -> Axes {
    let (clock, painter) = (session.clock(), painter.with_clip_rect(rect));
    let mut axes = Axes {
        across: rect.x_range(),
        from: clock.seconds(span.start),
        to: clock.seconds(span.end),
        base: rect.center().y,
        scale: 1.0,
    };
    if let Some((_, signal)) = session.excerpt(span, filters).as_ref().and_then(|signals| signals.first()) {
        let (low, high) = crate::dsp::extremes(&signal.values);
        axes.scale = 0.9 * rect.height() / (high - low).max(session.drawn_mv());
        axes.base += low.midpoint(high) * axes.scale;
        axes.trace(&painter, signal, session, theme, 1.0);
    }
    axes
}

/// Text on a small plate, so that it can be read over a trace.
pub fn tag(painter: &Painter, at: Pos2, anchor: Align2, text: &str, colour: Color32, plate: Color32) -> Rect {
    let galley = painter.layout_no_wrap(text.to_owned(), theme::plain(12.0), colour);
    let rect = anchor.anchor_size(at, galley.size() + eframe::egui::vec2(8.0, 2.0));
    painter.rect_filled(rect, 3.0, plate);
    painter.galley(rect.min + eframe::egui::vec2(4.0, 1.0), galley, colour);
    rect
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_simplified_trace_keeps_its_spike_and_stays_near_every_sample() {
        let points: Vec<Pos2> = (0..200_u8)
            .map(f32::from)
            .map(|x| pos2(x, 9.0 * (x / 30.0).sin() + 4.0 * f32::from(x as u8 == 77)))
            .collect();
        let kept = simplified(points.iter().copied(), 0.25);
        assert!(kept.len() < 30 && kept.contains(&points[77]) && kept.last() == points.last());
        for two in kept.windows(2) {
            let on_line = |x: f32| two[0].lerp(two[1], (x - two[0].x) / (two[1].x - two[0].x)).y;
            assert!(points[two[0].x as usize..two[1].x as usize].iter().all(|at| (at.y - on_line(at.x)).abs() < 0.251));
        }
    }
}
