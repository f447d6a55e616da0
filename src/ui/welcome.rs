//! What the window offers with nothing open.

use eframe::egui::{Button, RichText, Sense, Shape, Stroke, StrokeKind, Ui, vec2};

use super::app::App;
use super::command::{Command, Outbox};
use super::theme::{self, LOGO, Theme};

pub fn show(ui: &mut Ui, app: &App, out: &mut Outbox) {
    let theme = Theme::of(ui);
    if ui.input(|input| !input.raw.hovered_files.is_empty()) {
        ui.painter().rect(
            ui.max_rect().shrink(12.0),
            8.0,
            theme.accent.gamma_multiply(0.08),
            Stroke::new(2.0, theme.accent),
            StrokeKind::Inside,
        );
    }
    ui.add_space((0.5 * ui.available_height() - 240.0).max(8.0));
    ui.vertical_centered(|ui| {
        let (logo, _) = ui.allocate_exact_size(vec2(76.0, 76.0), Sense::hover());
        ui.painter().rect_filled(logo, 14.0, theme.accent);
        ui.painter()
            .add(Shape::line(LOGO.map(|(x, y)| logo.lerp_inside(vec2(x, y))).into(), Stroke::new(3.5, theme.card)));
        ui.add_space(8.0);
        ui.label(RichText::new("Isoline").font(theme::bold(28.0)));
        ui.weak("ECG and Holter review");
        ui.add_space(18.0);
        for (label, command) in [
            ("Open a recording…", Command::Choose),
            ("Listen for a live stream…", super::dialogs::Ask::Listen.into()),
            ("Try the synthetic demo", Command::OpenDemo),
        ] {
            if ui.add_sized([260.0, 34.0], Button::new(RichText::new(label).size(14.5))).clicked() {
                out.send(command);
            }
        }
        ui.add_space(6.0);
        ui.weak(format!("Or drop a file here: {}; or a video of a fingertip.", crate::formats::NAMES));
        if app.errands.is_busy() {
            ui.spinner();
        }
        ui.label(&app.hint);
        if !app.preferences.recent.is_empty() {
            ui.label(theme::strong("Recent"));
        }
        for path in &app.preferences.recent {
            if ui.link(path.display().to_string()).clicked() {
                out.send(Command::Open(path.clone()));
            }
        }
    });
}
