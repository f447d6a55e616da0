//! A fingertip's pulse: the rate, its course over time, and the spectrum. The waves and peaks are on the strip.

use std::sync::Arc;

use clap::ValueEnum;
use eframe::egui::{Mesh, RichText, Ui};
use egui_plot::{Line, PlotBounds, Points, VLine};

use super::trends::{Picked, Picker, cell};
use crate::analysis::{Settings, name_of};
use crate::display::SERIES;
use crate::pulse::{PulseMethod, Reading};
use crate::ui::command::{Command, Move, Outbox};
use crate::ui::dialogs::{Ask, Output};
use crate::ui::keys::button;
use crate::ui::session::Session;
use crate::ui::theme::{self, Theme};

/// No more cycles than this are drawn.
const MOST_POINTS: usize = 3000;

impl Session {
    /// The reading of the review's own peaks, so that each correction counts.
    fn pulse(&self, method: PulseMethod) -> Option<Arc<Reading>> {
        self.caches.pulse.get_or_stale(self.revision, || {
            let (record, shown) = (Arc::clone(&self.record), Arc::clone(self.review.shown()));
            move || Reading::corrected(&record, method, &shown)
        })
    }
}

pub fn show(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let (theme, clock, method) = (Theme::of(ui), *session.clock(), session.review.analysis().settings.pulse);
    let Some((method, reading)) = method.and_then(|method| Some((method, session.pulse(method)?))) else { return };
    ui.horizontal(|ui| {
        ui.label(
            RichText::new(reading.bpm.map_or("No pulse".to_owned(), |bpm| format!("{bpm:.1} a minute")))
                .font(theme::bold(22.0)),
        );
        ui.add_space(12.0);
        for option in PulseMethod::value_variants() {
            let about = option.to_possible_value().and_then(|value| value.get_help().map(ToString::to_string));
            if ui.radio(*option == method, name_of(option)).on_hover_text(about.unwrap_or_default()).clicked() {
                out.send(Command::Analyse(Settings { pulse: Some(*option), ..Settings::default() }));
            }
        }
        ui.add_space(12.0);
        button(ui, "Export the peaks…", Ask::Write(Output::Annotations), out);
    });
    if let Some(reason) = &reading.reason {
        ui.colored_label(theme.alarm, format!("There is no number, because {reason}."));
    }
    let (whole, colour) = (ui.available_rect_before_wrap(), theme.colour(SERIES[0]));
    let cycles = reading.cycles.iter().step_by(reading.cycles.len().div_ceil(MOST_POINTS).max(1));
    let cycles: Vec<[f64; 2]> = cycles.map(|&(time, seconds)| [time, 60.0 / seconds]).collect();
    let rate =
        |share: f32| crate::dsp::quantile(cycles.iter().map(|spot| spot[1] as f32), share).map_or(70.0, f64::from);
    let (low, high) = ((rate(0.02) / 10.0 - 0.5).floor() * 10.0, (rate(0.98) / 10.0 + 0.5).ceil() * 10.0);
    let bounds = PlotBounds::from_min_max([0.0, low], [clock.duration(), high]);
    let course = Picker {
        title: "Rate of each cycle and each minute, /min",
        rect: cell(whole, 0, 2),
        bounds,
        clock: Some(clock),
    };
    let items = |plot: &mut egui_plot::PlotUi<'_>| {
        plot.points(Points::new("", cycles.clone()).color(theme.accent.gamma_multiply(0.6)).radius(1.3));
        for (start, bpm) in reading.minutes.iter().filter_map(|&(start, bpm)| Some((start, bpm?))) {
            plot.line(Line::new("", vec![[start, bpm], [start + 60.0, bpm]]).color(colour).width(2.5));
        }
        plot.vline(VLine::new("", session.viewport.start.midpoint(session.viewport.end())).color(theme.ink));
    };
    if let Some(Picked::Spot([time, _])) = course.show(ui, items, |_| Mesh::default()) {
        out.send(Move::Centre(time));
    }
    let bounds = PlotBounds::from_min_max([0.0, 0.0], [300.0, 1.0]);
    let spectrum = Picker {
        title: "Spectrum of the filtered wave, by beats a minute",
        rect: cell(whole, 1, 2),
        bounds,
        clock: None,
    };
    let items = |plot: &mut egui_plot::PlotUi<'_>| {
        plot.line(Line::new("", reading.spectrum.clone()).color(theme.accent));
        if let Some(bpm) = reading.bpm {
            plot.vline(VLine::new("", bpm).color(colour));
        }
    };
    spectrum.show(ui, items, |_| Mesh::default());
}
