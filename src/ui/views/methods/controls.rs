//! The methods to compare, their parameters, the reference and the noise.

use eframe::egui::{Checkbox, Grid, Role, ScrollArea, Slider, Ui, WidgetInfo};

use crate::analysis::Settings;
use crate::compare::{Noise, NoiseKind};
use crate::detect::Values;
use crate::ui::bars::choice;
use crate::ui::bench::Trial;
use crate::ui::command::{Command, Outbox};
use crate::ui::dialogs::{Ask, Output, Wanted, parameters};
use crate::ui::keys::button;
use crate::ui::session::Session;
use crate::ui::theme;

pub const WIDTH: f32 = 286.0;

pub fn show(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    (ui.spacing_mut().interact_size.y, ui.spacing_mut().button_padding.y, ui.spacing_mut().slider_width) =
        (18.0, 1.0, 100.0);
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        list(ui, session, out);
        ui.separator();
        tuning(ui, session, out);
        ui.separator();
        conditions(ui, session, out);
        ui.separator();
        ui.horizontal_wrapped(|ui| {
            button(ui, "Next disagreement", Trial::Disagreement(1), out);
            button(ui, "Picture…", Ask::Write(Output::Figure), out);
        });
    });
}

fn list(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    Grid::new("catalogue").spacing([0.0, 0.0]).min_col_width(18.0).show(ui, |ui| {
        for (i, (method, is_compared)) in session.bench.methods.iter().enumerate() {
            let tick = ui.add(Checkbox::without_text(&mut { *is_compared }));
            tick.widget_info(|| {
                WidgetInfo::selected(Role::CheckBox, true, *is_compared, format!("Compare {}", method.name()))
            });
            if tick.clicked() {
                out.send(Trial::Toggle(i));
            }
            if ui.selectable_label(i == session.bench.focus, method.name()).on_hover_text(method.summary()).clicked() {
                out.send(Trial::Focus(i));
            }
            if i % 2 == 1 {
                ui.end_row();
            }
        }
    });
    button(ui, "Add your own model…", Ask::Path(Wanted::Model), out);
}

fn tuning(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let method = session.focused();
    ui.label(theme::strong(method.name()));
    ui.small(method.summary());
    let mut values = method.0.parameters.clone();
    Grid::new("parameters")
        .num_columns(2)
        .spacing([6.0, 2.0])
        .show(ui, |ui| parameters(ui, method.parameters(), &mut values));
    if values != method.0.parameters {
        out.send(Trial::Set(values));
    }
    ui.horizontal(|ui| {
        ui.add_enabled_ui(method.0.parameters != Values::default(), |ui| {
            button(ui, "Defaults", Trial::Set(Values::default()), out)
        });
        let lead = method.0.lead.filter(|_| method.is_detector());
        button(ui, "Analyse with this", Command::Analyse(Settings { lead, ..method.0.clone() }), out)
            .on_hover_text("Your edits are kept");
    });
}

fn conditions(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let (bench, width) = (&session.bench, 170.0);
    Grid::new("conditions").num_columns(2).spacing([6.0, 2.0]).show(ui, |ui| {
        let files = session.annotation_files.iter().map(|path| {
            (
                path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
                Trial::Reference(Some(path.clone())).into(),
            )
        });
        let others = [
            ("the review".to_owned(), Trial::Reference(None).into()),
            ("another file…".to_owned(), Ask::Path(Wanted::Reference).into()),
        ];
        ui.weak("Against");
        choice(ui, "Reference", &bench.reference_name(), width, files.chain(others), out);
        ui.end_row();
        let snr_db = bench.noise.as_ref().map_or(Noise::USUAL_DB, |noise| noise.snr_db);
        let kinds = NoiseKind::GENERATED.map(|kind| (kind.name(), Trial::Noise(Some(Noise { kind, snr_db })).into()));
        let (none, record) = (
            ("none".to_owned(), Trial::Noise(None).into()),
            ("a noise record…".to_owned(), Ask::Path(Wanted::Noise).into()),
        );
        ui.weak("Noise");
        let shown = bench.noise.as_ref().map_or("none".to_owned(), |noise| noise.kind.name());
        choice(ui, "Noise", &shown, width, [none].into_iter().chain(kinds).chain([record]), out);
        ui.end_row();
        if let Some(mut noise) = bench.noise.clone() {
            let label = ui.weak("Ratio");
            if ui
                .add(Slider::new(&mut noise.snr_db, Noise::RATIOS).integer().suffix(" dB"))
                .labelled_by(label.id)
                .changed()
            {
                out.send(Trial::Noise(Some(noise)));
            }
        }
    });
}
