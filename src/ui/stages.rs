//! A detector's stages, stacked under the strip on the same time axis.

use std::sync::Arc;

use eframe::egui::{Align2, Color32, Rect, Role, Stroke, Ui, UiBuilder, WidgetInfo, pos2, vec2};
use egui_plot::{Line, LineStyle, MarkerShape, Plot, PlotBounds, PlotUi, Points};

use super::command::Outbox;
use super::ink::tag;
use super::session::Session;
use super::strip::{GUTTER, wheel};
use super::theme::{self, Theme};
use crate::analysis::{Chunk, Plan, Settings};
use crate::detect::{Figure, Stage, Trace};
use crate::display::polylines;

/// Stages are drawn for views up to this many seconds wide.
const MOST_SECONDS: f64 = 120.0;

impl Session {
    /// The settings that stages are traced with: those of the analysis where it used this detector.
    fn traced_settings(&self, detector: &str) -> Settings {
        let used = &self.review.analysis().settings;
        let parameters =
            if used.detector == detector { used.parameters.clone() } else { crate::detect::Values::default() };
        let reads_all =
            crate::detect::find(detector).is_ok_and(|detector| detector.reads() == crate::detect::Reads::AllLeads);
        Settings {
            detector: detector.to_owned(),
            parameters,
            lead: if reads_all { used.lead } else { Some(self.viewport.lead) },
            ..Settings::default()
        }
    }

    fn trace(&self, detector: &str, chunk: Chunk) -> Option<Arc<Trace>> {
        let settings = self.traced_settings(detector);
        self.caches.traces.get((format!("{settings:?}"), chunk), || {
            let record = Arc::clone(&self.record);
            move || {
                let mut trace = Trace::wanted();
                Plan::new(&record, &settings)?.detect(chunk, &mut trace).map(|_| trace)
            }
        })
    }
}

pub fn show(ui: &mut Ui, session: &Session, detector: &'static str, out: &mut Outbox) {
    let (theme, whole, viewport, clock) = (Theme::of(ui), ui.max_rect(), &session.viewport, session.clock());
    ui.painter().rect_filled(whole, 0.0, theme.card);
    ui.pointer_hover_pos()
        .filter(|_| ui.rect_contains_pointer(whole))
        .into_iter()
        .for_each(|pointer| wheel(ui, pointer, session, out));
    let chunks = (Chunk::at(viewport.start, clock).0..=Chunk::at(viewport.end(), clock).0)
        .map(Chunk)
        .filter(|_| viewport.seconds() <= MOST_SECONDS);
    let seen = |chunk: Chunk| (chunk.own(clock).0.max(viewport.start), chunk.own(clock).1.min(viewport.end()));
    let traces: Vec<_> = chunks.filter_map(|chunk| Some((seen(chunk), session.trace(detector, chunk)?))).collect();
    let Some((_, first)) = traces.first() else {
        let text = if viewport.seconds() > MOST_SECONDS {
            "Zoom in to two minutes or less to see the stages."
        } else {
            "Working…"
        };
        ui.painter().text(whole.center(), Align2::CENTER_CENTER, text, theme::plain(13.0), theme.faint);
        return;
    };
    let height = whole.height() / first.stages.len().max(1) as f32;
    for (row, stage) in first.stages.iter().enumerate() {
        let rect = Rect::from_min_size(
            pos2(whole.left() + GUTTER, whole.top() + height * row as f32),
            vec2(whole.width() - GUTTER, height),
        );
        let parts: Vec<_> = traces.iter().filter_map(|(seen, trace)| Some((*seen, trace.stages.get(row)?))).collect();
        let plot = Plot::new((detector, row))
            .show_axes(false)
            .show_grid(false)
            .show_background(false)
            .show_x(false)
            .show_y(false);
        let plot = plot
            .allow_drag(false)
            .allow_zoom(false)
            .allow_scroll(false)
            .allow_boxed_zoom(false)
            .allow_double_click_reset(false);
        let plot =
            plot.sense(eframe::egui::Sense::hover()).min_size(vec2(1.0, 1.0)).width(rect.width()).height(rect.height());
        let shown = plot.show(&mut ui.new_child(UiBuilder::new().max_rect(rect)), |plot| {
            let (low, high) = parts
                .iter()
                .map(|(seen, stage)| draw(plot, stage, *seen, rect.width(), &theme))
                .fold((f64::INFINITY, f64::NEG_INFINITY), widest);
            let (low, high) = if low < high { (low, high) } else { (-1.0, 1.0) };
            plot.set_plot_bounds(PlotBounds::from_min_max(
                [viewport.start, low - 0.1 * (high - low)],
                [viewport.end(), high + 0.1 * (high - low)],
            ));
        });
        shown.response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, format!("Stage: {}", stage.name)));
        let painter = ui.painter();
        painter.hline(whole.x_range(), rect.top(), Stroke::new(1.0, theme.rule));
        let name = painter.layout(stage.name.clone(), theme::plain(10.5), theme.ink, GUTTER - 2.0);
        painter.galley(pos2(whole.left() + 3.0, rect.center().y - name.size().y / 2.0), name, theme.ink);
        if row == 0 || names(stage) != names(&first.stages[row - 1]) {
            let mut right = rect.right_top() + vec2(-2.0, 2.0);
            for (name, colour) in legend(stage, &theme).into_iter().rev() {
                right.x = tag(painter, right, Align2::RIGHT_TOP, name, colour, theme.card.gamma_multiply(0.9)).left();
            }
        }
    }
}

fn widest(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}

fn names(stage: &Stage) -> Vec<&'static str> {
    let mut names = Vec::new();
    for (name, _) in &stage.figures {
        names.extend((!names.contains(name)).then_some(*name));
    }
    names
}

/// The first figure is drawn in ink, and each further name has a colour of its own.
fn legend(stage: &Stage, theme: &Theme) -> Vec<(&'static str, Color32)> {
    let colours =
        [[213, 74, 0], [0, 114, 178], [0, 140, 102], [184, 88, 150], [166, 124, 0]].map(|colour| theme.colour(colour));
    names(stage).into_iter().zip([theme.ink].into_iter().chain(colours.into_iter().cycle())).collect()
}

/// Draws what lies between two times, and gives its lowest and highest value.
fn draw(plot: &mut PlotUi<'_>, stage: &Stage, (from, to): (f64, f64), width: f32, theme: &Theme) -> (f64, f64) {
    let (legend, mut range) = (legend(stage, theme), (f64::INFINITY, f64::NEG_INFINITY));
    for (name, figure) in &stage.figures {
        let colour = legend.iter().find(|entry| entry.0 == *name).map_or(theme.ink, |entry| entry.1);
        let parts: Vec<Vec<[f64; 2]>> = match figure {
            Figure::Curve(signal) => polylines(signal, from, to, width)
                .iter()
                .map(|line| line.iter().map(|&(time, value)| [time, value.into()]).collect())
                .collect(),
            Figure::Line(spots) | Figure::Threshold(spots) => vec![cut(spots, from, to)],
            Figure::Points(spots) | Figure::Marks(spots) => {
                vec![spots.iter().copied().filter(|spot| (from..to).contains(&spot[0])).collect()]
            }
        };
        for spots in parts.into_iter().filter(|spots| !spots.is_empty()) {
            range = spots.iter().map(|spot| (spot[1], spot[1])).fold(range, widest);
            match figure {
                Figure::Curve(_) => plot.line(Line::new(*name, spots).color(colour).width(1.0)),
                Figure::Line(_) => plot.line(Line::new(*name, spots).color(colour).width(1.5)),
                Figure::Threshold(_) => {
                    plot.line(Line::new(*name, spots).color(colour).width(1.0).style(LineStyle::dashed_dense()));
                }
                Figure::Points(_) => plot.points(Points::new(*name, spots).color(colour).radius(2.5)),
                Figure::Marks(_) => {
                    plot.points(Points::new(*name, spots).color(colour).radius(4.5).shape(MarkerShape::Diamond));
                }
            }
        }
    }
    range
}

/// The part of a line between two times.
fn cut(spots: &[[f64; 2]], from: f64, to: f64) -> Vec<[f64; 2]> {
    let segments = spots.windows(2).filter(|two| two[1][0] > from && two[0][0] < to && two[1][0] > two[0][0]);
    let ends = segments.flat_map(|two| {
        let ([x0, y0], [x1, y1]) = (two[0], two[1]);
        [x0.max(from), x1.min(to)].map(|x| [x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)])
    });
    ends.collect()
}
