//! A method's stages, stacked under the strip on the same time axis.

use std::sync::Arc;

use eframe::egui::{Align2, Rect, Role, Sense, Stroke, Ui, UiBuilder, WidgetInfo, pos2, vec2};
use egui_plot::{Line, LineStyle, MarkerShape, Plot, PlotBounds, PlotUi, Points};

use super::command::Outbox;
use super::ink::tag;
use super::session::Session;
use super::strip::{GUTTER, wheel};
use super::theme::{self, Theme};
use crate::analysis::{Chunk, Settings};
use crate::compare::{Findings, Method};
use crate::detect::{Figure, Reads, Trace, Values};
use crate::display::{Drawing, SERIES};
use crate::report::figure::Parts;

/// Stages are drawn for views up to this many seconds wide.
pub const MOST_SECONDS: f64 = 120.0;

/// The trace and the findings of each chunk on screen, with the seconds of it that are seen.
pub type Traces = Vec<((f64, f64), Arc<(Trace, Findings)>)>;

impl Session {
    /// A method as it is traced: on the lead in use, unless it weighs all leads.
    pub fn on_lead_in_use(&self, method: &Method) -> Method {
        let is_named = method.is_detector() && method.0.model.is_none();
        let reads_all = is_named && crate::detect::find(&method.0.detector).is_ok_and(|d| d.reads() == Reads::AllLeads);
        Method(Settings { lead: if reads_all { method.0.lead } else { Some(self.viewport.lead) }, ..method.0.clone() })
    }

    /// A detector with the settings of the analysis, where that used it.
    pub fn as_analysed(&self, detector: &str) -> Method {
        let used = &self.review.analysis().settings;
        let parameters = if used.detector_name() == detector { used.parameters.clone() } else { Values::default() };
        self.on_lead_in_use(&Method(Settings {
            detector: detector.to_owned(),
            parameters,
            lead: used.lead,
            ..Settings::default()
        }))
    }

    /// While a changed parameter is being worked out, the trace from before the change stands in.
    pub fn traces(&self, method: &Method) -> Traces {
        let (viewport, clock) = (&self.viewport, self.clock());
        let chunks = (Chunk::at(viewport.start, clock).0..=Chunk::at(viewport.end(), clock).0).map(Chunk);
        let traced = |chunk: Chunk| {
            let (key, record) = ((method.name(), chunk, self.trial_key(method)), self.examined()?);
            let is_like = |other: &(String, Chunk, String)| other.0 == key.0 && other.1 == chunk;
            let method = method.clone();
            let trace =
                self.caches.traces.get_or_like(key.clone(), is_like, || move || method.trace(&record, chunk))?;
            Some(((chunk.own(clock).0.max(viewport.start), chunk.own(clock).1.min(viewport.end())), trace))
        };
        chunks.filter(|_| viewport.seconds() <= MOST_SECONDS).filter_map(traced).collect()
    }
}

/// Each stage with its part in every trace.
pub fn stacked<'a>(traces: &[((f64, f64), &'a Trace)]) -> Vec<Parts<'a>> {
    let count = traces.iter().map(|(_, trace)| trace.stages.len()).max().unwrap_or(0);
    (0..count)
        .map(|row| traces.iter().filter_map(|(seen, trace)| Some((*seen, trace.stages.get(row)?))).collect())
        .collect()
}

pub fn stages_of(traces: &Traces) -> Vec<Parts<'_>> {
    stacked(&traces.iter().map(|(seen, traced)| (*seen, &traced.0)).collect::<Vec<_>>())
}

pub fn show(ui: &mut Ui, whole: Rect, session: &Session, method: &Method, out: &mut Outbox) {
    let (theme, viewport, traces) = (Theme::of(ui), &session.viewport, session.traces(method));
    ui.painter().rect_filled(whole, 0.0, theme.card);
    if let Some(pointer) = ui.pointer_hover_pos().filter(|_| ui.rect_contains_pointer(whole)) {
        wheel(ui, pointer, viewport, out);
    }
    let stages = stages_of(&traces);
    if stages.is_empty() {
        let text = match () {
            () if viewport.seconds() > MOST_SECONDS => "Zoom in to two minutes or less to see the stages.",
            () if traces.is_empty() => "Working…",
            () => "There is nothing here for this method to work on.",
        };
        ui.painter().text(whole.center(), Align2::CENTER_CENTER, text, theme::plain(13.0), theme.faint);
    }
    stack(ui, whole, &stages, (viewport.start, viewport.end()));
}

/// Draws stages one under the other, between two times.
pub fn stack(ui: &mut Ui, whole: Rect, stages: &[Parts<'_>], (from, to): (f64, f64)) {
    let (theme, height, mut above) = (Theme::of(ui), whole.height() / stages.len().max(1) as f32, Vec::new());
    for (row, parts) in stages.iter().enumerate() {
        let top = pos2(whole.left() + GUTTER, whole.top() + height * row as f32);
        let (rect, name) = (Rect::from_min_size(top, vec2(whole.width() - GUTTER, height)), &parts[0].1.name);
        let drawing = Drawing::of(parts, rect.width());
        let plot = Plot::new(("stage", row))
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
        let plot = plot.sense(Sense::hover()).min_size(vec2(1.0, 1.0)).width(rect.width()).height(rect.height());
        let shown = plot.show(&mut ui.new_child(UiBuilder::new().max_rect(rect)), |plot| {
            let ((low, high), margin) = (drawing.range, 0.1 * (drawing.range.1 - drawing.range.0));
            plot.set_plot_bounds(PlotBounds::from_min_max([from, low - margin], [to, high + margin]));
            draw(plot, &drawing, &theme);
        });
        shown.response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, format!("Stage: {name}")));
        let painter = ui.painter();
        painter.hline(whole.x_range(), rect.top(), Stroke::new(1.0, theme.rule));
        let name = painter.layout(name.clone(), theme::plain(10.5), theme.ink, GUTTER - 2.0);
        painter.galley(pos2(whole.left() + 3.0, rect.center().y - name.size().y / 2.0), name, theme.ink);
        let mut right = rect.right_top() + vec2(-2.0, 2.0);
        for &(name, colour) in drawing.legend.iter().rev().filter(|_| drawing.legend != above) {
            let colour = colour.map_or(theme.ink, |colour| theme.colour(SERIES[colour]));
            right.x = tag(painter, right, Align2::RIGHT_TOP, name, colour, theme.card.gamma_multiply(0.9)).left();
        }
        above = drawing.legend;
    }
}

fn draw(plot: &mut PlotUi<'_>, drawing: &Drawing<'_>, theme: &Theme) {
    for (figure, colour, spots) in &drawing.shapes {
        let (spots, colour) = (spots.clone(), colour.map_or(theme.ink, |colour| theme.colour(SERIES[colour])));
        match figure {
            Figure::Curve(_) => plot.line(Line::new("", spots).color(colour).width(1.0)),
            Figure::Line(_) => plot.line(Line::new("", spots).color(colour).width(1.5)),
            Figure::Threshold(_) => {
                plot.line(Line::new("", spots).color(colour).width(1.0).style(LineStyle::dashed_dense()));
            }
            Figure::Points(_) => plot.points(Points::new("", spots).color(colour).radius(2.5)),
            Figure::Marks(_) => {
                plot.points(Points::new("", spots).color(colour).radius(4.5).shape(MarkerShape::Diamond));
            }
        }
    }
}
