//! The tachogram, the histograms and the Lorenz plot.

use std::sync::Arc;

use eframe::egui::{Mesh, Rect, Ui, Vec2};
use egui_plot::{PlotBounds, PlotTransform};

use super::Browse;
use super::trends::{Picked, Picker};
use crate::measure::{Count, RrPlot, Spread};
use crate::ui::command::Outbox;
use crate::ui::session::Session;
use crate::ui::theme::Theme;

pub fn show(ui: &mut Ui, whole: Rect, session: &Session, out: &mut Outbox) {
    let (theme, clock) = (Theme::of(ui), *session.clock());
    let spread = session.caches.spread.get_or_stale(session.revision, || {
        let shown = Arc::clone(session.review.shown());
        move || Ok(Spread::of(&shown, &clock))
    });
    let Some(spread) = spread else { return };
    let longest = (spread.0[1].iter().map(|count| count.0[0]).fold(1000.0, f64::max) / 400.0 + 0.1).ceil() * 400.0;
    let (left, lorenz) = whole.split_left_right_at_x(whole.right() - (whole.height() + 10.0).min(0.4 * whole.width()));
    let (tachogram, histograms) = left.split_top_bottom_at_fraction(0.5);
    let (histogram, prematurity) = histograms.split_left_right_at_fraction(0.5);
    for (plot, counts) in RrPlot::ALL.into_iter().zip(&spread.0) {
        // Heights are logarithms, so that a single odd beat shows beside a hundred thousand.
        let height = |count: &Count| f64::from(count.2).log10() + 0.5;
        let tallest = counts.iter().map(height).fold(2.0, f64::max);
        let (title, rect, low, high) = match plot {
            RrPlot::Tachogram => ("RR tachogram (ms)", tachogram, [0.0, 0.0], [clock.duration(), longest]),
            RrPlot::Histogram => {
                ("RR histogram (ms; log count)", histogram, [0.0, 0.0], [longest, (tallest / 2.0).ceil() * 2.0])
            }
            RrPlot::Prematurity => {
                ("Prematurity (% early; log count)", prematurity, [-102.0, 0.0], [80.0, (tallest / 2.0).ceil() * 2.0])
            }
            RrPlot::Lorenz => ("Lorenz: next RR against RR (ms)", lorenz, [0.0, 0.0], [longest, longest]),
        };
        let [width, rise] = plot.cell(&clock).map(|size| size / 2.0);
        let paint = |transform: &PlotTransform| {
            let mut mesh = Mesh::default();
            for count @ &([x, y], class, _) in counts {
                let is_bar = matches!(plot, RrPlot::Histogram | RrPlot::Prematurity);
                let (bottom, top) = if is_bar { (0.0, height(count)) } else { (y - rise, y + rise) };
                let cell = transform.rect_from_values(&[x - width, bottom].into(), &[x + width, top].into());
                let strength = if is_bar { 0.7 } else { (0.45 + 0.55 * height(count) / tallest) as f32 };
                mesh.add_colored_rect(
                    Rect::from_center_size(cell.center(), cell.size().max(Vec2::splat(1.6))),
                    theme.colour(class.colour()).gamma_multiply(strength),
                );
            }
            mesh
        };
        let picker = Picker {
            title,
            rect: rect.shrink2(Vec2::new(4.0, 1.0)),
            bounds: PlotBounds::from_min_max(low, high),
            clock: (plot == RrPlot::Tachogram).then_some(clock),
        };
        let (low, high) = match picker.show(ui, |_| {}, paint) {
            Some(Picked::Box(low, high)) => (low, high),
            Some(Picked::Spot([x, y])) => ([x - 3.0 * width, y - 3.0 * rise], [x + 3.0 * width, y + 3.0 * rise]),
            None => continue,
        };
        out.send(Browse::Beats(plot.beats_within(session.shown(), low, high, &clock).into()));
    }
}
