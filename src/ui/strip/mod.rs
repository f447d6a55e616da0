//! The strip: the rhythm band, the labels, and the leads on ECG paper.

mod band;
mod gestures;
mod labels;
mod leads;
mod overlay;

use std::sync::Arc;

use eframe::egui::{Rangef, Rect, Role, Sense, Ui, WidgetInfo};
pub use leads::lead_name;

use super::app::Scene;
use super::caches::Signals;
use super::command::Outbox;
use super::ink::Axes;
use super::session::Session;
use super::theme::Theme;
use super::viewport::POINTS_PER_MM;

/// The margin on the left that holds lead names and calibration pulses.
pub const GUTTER: f32 = 62.0;
const BAND: f32 = 20.0;
const LABELS: f32 = 21.0;
const AXIS: f32 = 17.0;
/// Wider views are drawn from the pyramid.
const MOST_SECONDS: f64 = 600.0;
/// A lead with less height than this is drawn at half the gain.
const CRAMPED_MM: f32 = 28.0;
/// Wave marks are drawn from this speed up, in mm/s.
const WAVE_SPEED: f64 = 12.0;

pub struct Lane {
    pub lead: usize,
    pub rect: Rect,
    pub axes: Axes,
}

/// Where the parts of the strip lie in this frame.
pub struct Layout {
    pub whole: Rect,
    pub band: Rect,
    pub labels: Rect,
    /// The row of the annotation file being compared.
    pub compared: Option<Rect>,
    pub paper: Rect,
    pub axis: Rect,
    pub lanes: Vec<Lane>,
    /// None in a wide view, and until they are read.
    pub signals: Option<Arc<Signals>>,
    pub shows_waves: bool,
}

impl Layout {
    pub fn new(whole: Rect, scene: Scene<'_>) -> Self {
        let (session, viewport) = (scene.session, &scene.session.viewport);
        let across = Rangef::new(whole.left() + GUTTER, whole.right());
        viewport.across.set(across);
        let mut top = whole.top();
        let mut row = |height: f32| {
            top += height;
            Rect::from_x_y_ranges(across, top - height..=top)
        };
        let (band, labels, compared) = (row(BAND), row(LABELS), session.comparison.as_ref().map(|_| row(LABELS)));
        let paper = row(whole.bottom() - AXIS - compared.unwrap_or(labels).bottom());
        let signals = signals(scene);
        let (height, square) = (paper.height() / viewport.leads.len().max(1) as f32, 5.0 * POINTS_PER_MM);
        viewport.cramped.set(height < CRAMPED_MM * POINTS_PER_MM);
        let lanes = viewport.leads.iter().enumerate().map(|(i, &lead)| {
            let rect =
                Rect::from_x_y_ranges(across, paper.top() + height * i as f32..=paper.top() + height * (i + 1) as f32);
            // Zero lies on a bold line, a little under the middle, since most complexes point up.
            let base = paper.top() + ((rect.top() + 0.58 * height - paper.top()) / square).round() * square;
            let mut axes =
                Axes { across, from: viewport.start, to: viewport.end(), base, scale: viewport.gain() * POINTS_PER_MM };
            let signal = signals.iter().flat_map(|all| all.iter()).find(|(held, _)| *held == lead);
            match (session.record.leads[lead].drawn_mv(), signal) {
                (Some(units), _) => axes.scale /= units,
                (None, Some((_, signal))) => axes.fit(signal, rect.center().y, height),
                (None, None) => {}
            }
            Lane { lead, rect, axes }
        });
        let (lanes, shows_waves) = (lanes.collect(), viewport.speed >= WAVE_SPEED && !scene.preferences.hide_waves);
        Self { whole, band, labels, compared, paper, axis: row(AXIS), lanes, signals, shows_waves }
    }
}

/// The visible signal and some on each side. The stretch moves in steps, so that a pan seldom needs a new one.
fn signals(scene: Scene<'_>) -> Option<Arc<Signals>> {
    let (session, viewport): (&Session, _) = (scene.session, &scene.session.viewport);
    let step = viewport.seconds().max(4.0).log2().ceil().exp2() / 2.0;
    let (from, to) = (((viewport.start / step).floor() - 1.0) * step, ((viewport.start / step).floor() + 4.0) * step);
    let key = (viewport.leads.clone(), session.clock().span(from, to), scene.preferences.filters);
    let record = session.examined().filter(|_| viewport.seconds() <= MOST_SECONDS)?;
    session.caches.strip.get_or_stale((key.clone(), session.noise_key()), || Session::reading(record, key))
}

pub fn show(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    let (theme, session) = (Theme::of(ui), scene.session);
    let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "ECG strip"));
    let layout = Layout::new(response.rect, scene);
    painter.rect_filled(layout.whole, 0.0, theme.card);
    leads::draw(&painter, &layout, session, &theme);
    band::draw(&painter, &layout, session, &theme);
    labels::draw(&painter, &layout, session, &theme);
    let dragging = gestures::handle(ui, &response, &layout, session, out);
    overlay::draw(&painter, &layout, session, dragging, &theme);
}

pub use gestures::wheel;
