//! What the monitor draws: the state of the link, the heart rate, the moving leads and the detector's stages.

use std::time::Duration;

use eframe::egui::{
    Align, Align2, CentralPanel, Frame, Layout, Panel, Rangef, Rect, RichText, Role, Sense, Slider, Stroke, Ui,
    WidgetInfo, pos2,
};

use super::{Glimpse, Monitor};
use crate::detect::DETECTORS;
use crate::display::{Filters, SERIES, time_ticks};
use crate::live::Link;
use crate::record::duration_text;
use crate::ui::command::{Command, Move, Outbox};
use crate::ui::ink::{self, Axes};
use crate::ui::keys::button;
use crate::ui::strip::{GUTTER, lead_name, wheel};
use crate::ui::theme::{self, Theme};
use crate::ui::viewport::POINTS_PER_MM;
use crate::ui::views::Browse;
use crate::ui::{bars, stages};

const AXIS: f32 = 18.0;

pub fn show(ui: &mut Ui, monitor: &Monitor, filters: Filters, hint: &str, out: &mut Outbox) {
    let (theme, viewport) = (Theme::of(ui), &monitor.viewport);
    if matches!(monitor.status.link, Link::Receiving(_)) {
        ui.request_repaint_after(Duration::from_millis(if monitor.is_frozen { 250 } else { 33 }));
    }
    Panel::top("link").show(ui, |ui| head(ui, monitor, out));
    Panel::bottom("recording").show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.weak(format!("{}   {} mm/mV   {}", viewport.speed_text(), viewport.gain(), filters.describe()));
            ui.separator();
            ui.add(eframe::egui::Label::new(if hint.is_empty() { &monitor.status.message } else { hint }).truncate());
        });
    });
    CentralPanel::default().frame(Frame::new().fill(theme.card)).show(ui, |ui| {
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Live ECG"));
        let whole = response.rect;
        viewport.across.set(Rangef::new(whole.left() + GUTTER, whole.right()));
        let Some(glimpse) = monitor.glimpse(filters) else {
            let code = monitor.listener.code().map(|code| format!(" --code {code}")).unwrap_or_default();
            let text = format!("Try it with\n\nisoline send RECORD --to {}{code}", monitor.listener.address);
            painter.text(whole.center(), Align2::CENTER_CENTER, text, theme::plain(15.0), theme.faint);
            return;
        };
        if let Some(pointer) = ui.pointer_hover_pos().filter(|_| ui.rect_contains_pointer(whole)) {
            wheel(ui, pointer, viewport, out);
        }
        let (above, below) = whole.split_top_bottom_at_fraction(0.56);
        leads(ui, above, monitor, &glimpse);
        if let Some(watch) = monitor.watch() {
            let seen = (viewport.start, viewport.end());
            stages::stack(ui, below, &stages::stacked(&[(seen, &watch.1.trace)]), seen);
        }
    });
}

fn head(ui: &mut Ui, monitor: &Monitor, out: &mut Outbox) {
    let (theme, status, listener) = (Theme::of(ui), &monitor.status, &monitor.listener);
    let (state, colour) = match status.link {
        _ if status.failure.is_some() => {
            (format!("Not recording: {}", status.failure.as_deref().unwrap_or_default()), theme.alarm)
        }
        Link::Waiting => ("Waiting for a sender".to_owned(), theme.faint),
        Link::Receiving(peer) if status.is_live() => (format!("Receiving from {}", peer.ip()), theme.good),
        Link::Receiving(_) => ("No samples are coming in".to_owned(), theme.alarm),
        Link::Lost => ("The link is lost; waiting for the sender".to_owned(), theme.alarm),
        Link::Ended => ("The sender has finished".to_owned(), theme.faint),
    };
    ui.horizontal(|ui| {
        ui.set_min_height(64.0);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.weak("/min");
            let rate = monitor.bpm().map_or("–".to_owned(), |bpm| format!("{bpm:.0}"));
            let label = ui.label(RichText::new(&rate).font(theme::bold(50.0)));
            label.widget_info(|| WidgetInfo::labeled(Role::Label, true, format!("Heart rate {rate}")));
            ui.with_layout(Layout::top_down(Align::Min), |ui| {
                ui.add_space(5.0);
                ui.horizontal(|ui| {
                    ui.label(RichText::new(format!("● {state}")).font(theme::bold(15.0)).color(colour));
                    let code = listener.code().map(|code| format!(", pairing code {code}")).unwrap_or_default();
                    ui.weak(format!("on {}{code}. {} recorded.", listener.address, duration_text(status.seconds)));
                });
                ui.horizontal(|ui| controls(ui, monitor, out));
            });
        });
    });
}

fn controls(ui: &mut Ui, monitor: &Monitor, out: &mut Outbox) {
    let (viewport, recorded) = (&monitor.viewport, monitor.status.seconds);
    button(ui, "Stop and review", Command::StopListening, out);
    let detectors = DETECTORS.iter().map(|detector| (detector.name().to_owned(), Move::Stages(detector.name()).into()));
    bars::choice(ui, "Detector", monitor.detector, 130.0, detectors, out);
    button(ui, if monitor.is_frozen { "Go live" } else { "Freeze" }, Browse::Enter, out);
    if monitor.is_frozen {
        let (mut start, label) = (viewport.start, ui.colored_label(Theme::of(ui).alarm, "Frozen"));
        ui.spacing_mut().slider_width = (ui.available_width() - 30.0).clamp(60.0, 420.0);
        let slider = Slider::new(&mut start, 0.0..=(recorded - viewport.seconds()).max(0.0)).show_value(false);
        if ui.add(slider.clamping(eframe::egui::SliderClamping::Edits)).labelled_by(label.id).changed() {
            out.send(Move::Scroll(start - viewport.start));
        }
    }
}

fn leads(ui: &Ui, whole: Rect, monitor: &Monitor, glimpse: &Glimpse) {
    let (theme, viewport, watch, across) =
        (Theme::of(ui), &monitor.viewport, monitor.watch(), monitor.viewport.across.get());
    let paper = Rect::from_x_y_ranges(across, whole.top()..=whole.bottom() - AXIS);
    let (painter, height) = (ui.painter_at(paper), paper.height() / glimpse.leads.len().max(1) as f32);
    painter.rect_filled(paper, 0.0, theme.paper);
    ink::paper(
        &painter,
        paper,
        (f64::from(paper.left()) - viewport.start * viewport.points_per_second(), paper.top()),
        &theme,
    );
    for (time, label) in time_ticks(&glimpse.clock, viewport.start, viewport.end(), f64::from(paper.width()) / 120.0) {
        ui.painter().text(
            pos2(viewport.x(time), paper.bottom() + 2.0),
            Align2::CENTER_TOP,
            label,
            theme::plain(11.0),
            theme.faint,
        );
    }
    for (row, (index, lead, signal)) in glimpse.leads.iter().enumerate() {
        let (base, scale) = (paper.top() + height * (row as f32 + 0.58), viewport.gain() * POINTS_PER_MM);
        let mut axes = Axes { across, from: viewport.start, to: viewport.end(), base, scale };
        let name = if lead.nominal_mv.is_some() { format!("{}\nno gain", lead.name) } else { lead.name.clone() };
        let name = lead_name(ui.painter(), &name, theme.ink);
        ui.painter().galley(pos2(whole.left() + 8.0, base - 0.5 * name.size().y), name, theme.ink);
        match lead.drawn_mv() {
            Some(units) => axes.scale /= units,
            None => axes.fit(signal, base - 0.08 * height, height),
        }
        for gap in crate::dsp::runs(signal.values.iter().map(|value| value.is_nan())) {
            let (from, to) = (axes.x(signal.time_of(gap.start)), axes.x(signal.time_of(gap.end)));
            painter.rect_filled(
                Rect::from_x_y_ranges(from..=to, base - 0.58 * height..=base + 0.42 * height),
                0.0,
                theme.shade(),
            );
        }
        axes.curve(&painter, signal, Stroke::new(1.3, theme.ink));
        let beats = watch
            .iter()
            .filter(|watch| watch.1.lead == *index && !signal.values.is_empty())
            .flat_map(|watch| &watch.1.beats);
        for &time in beats.filter(|&&time| time > signal.time_of(0) && time < signal.time_of(signal.values.len())) {
            let value = Some(signal.values[signal.index(time)]).filter(|value| value.is_finite()).unwrap_or(0.0);
            painter.circle_stroke(axes.at(time, value), 4.5, Stroke::new(2.0, theme.colour(SERIES[0])));
        }
    }
}
