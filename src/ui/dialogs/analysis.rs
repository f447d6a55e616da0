//! The methods of a new analysis, and the limits that define rhythms.

use eframe::egui::{ComboBox, DragValue, Grid, Slider, Ui};

use crate::analysis::Settings;
use crate::delineate::Delineator;
use crate::detect::{self, Values};
use crate::rhythm::{Limits, RhythmMethod};
use crate::ui::command::Command;
use crate::ui::session::Session;

fn row<T: PartialEq + Clone>(ui: &mut Ui, label: &str, value: &mut T, options: Vec<(T, String)>) {
    let label = ui.label(label);
    let shown = options.iter().find(|option| option.0 == *value).map(|option| option.1.clone()).unwrap_or_default();
    let combo = ComboBox::from_id_salt(label.id).selected_text(shown).width(260.0).height(480.0).show_ui(ui, |ui| {
        for (option, name) in options {
            drop(ui.selectable_value(value, option, name));
        }
    });
    combo.response.labelled_by(label.id);
    ui.end_row();
}

fn named<T: clap::ValueEnum>() -> Vec<(T, String)> {
    T::value_variants().iter().map(|method| (method.clone(), crate::analysis::name_of(method))).collect()
}

/// A slider for each of a detector's parameters.
pub fn parameters(ui: &mut Ui, parameters: &[detect::Parameter], values: &mut Values) {
    for parameter in parameters {
        let mut value = values.get(parameter);
        let label = ui.weak(parameter.name).on_hover_text(parameter.about);
        let slider = Slider::new(&mut value, parameter.min..=parameter.max).suffix(format!(" {}", parameter.unit));
        if ui
            .add(slider.custom_formatter(|value, _| crate::measure::rounded(value, 4).to_string()))
            .labelled_by(label.id)
            .changed()
        {
            values.0.insert(parameter.name.to_owned(), value);
        }
        ui.end_row();
    }
}

pub fn settings(ui: &mut Ui, settings: &mut Settings, session: &Session, entered: bool) -> Option<Command> {
    let files =
        session.annotation_files.iter().filter_map(|path| Some(path.extension()?.to_string_lossy().into_owned()));
    let sources = [(None, "a detector".to_owned())]
        .into_iter()
        .chain(files.map(|file| (Some(file.clone()), format!("the .{file} file"))));
    let leads = session.record.leads.iter().enumerate().map(|(index, lead)| (Some(index), lead.name.clone()));
    let before = settings.clone();
    Grid::new("settings").num_columns(2).show(ui, |ui| {
        row(ui, "Beats from", &mut settings.beats, sources.collect());
        if settings.beats.is_none() {
            let mut chosen = (settings.detector.clone(), settings.model.clone());
            let methods = session.bench.methods.iter().map(|method| &method.0).filter(|method| method.is_detector());
            let mut options: Vec<_> = methods.map(|m| ((m.0.detector.clone(), m.0.model.clone()), m.name())).collect();
            options.extend(
                options.iter().all(|option| option.0 != chosen).then(|| (chosen.clone(), settings.detector_name())),
            );
            row(ui, "Detector", &mut chosen, options);
            (settings.detector, settings.model) = chosen;
            parameters(ui, before.detector_parameters().unwrap_or_default(), &mut settings.parameters);
        } else {
            row(
                ui,
                "Its rhythms",
                &mut settings.rhythms_from_file,
                vec![(true, "take them too".to_owned()), (false, "find them anew".to_owned())],
            );
        }
        row(
            ui,
            "Lead",
            &mut settings.lead,
            [(None, "the detector's choice".to_owned())].into_iter().chain(leads).collect(),
        );
        row(ui, "Wave marks", &mut settings.delineator, named::<Delineator>());
        row(ui, "Rhythms", &mut settings.rhythm, named::<RhythmMethod>());
    });
    if (&settings.detector, &settings.model) != (&before.detector, &before.model) {
        settings.parameters = Values::default();
    }
    settings.rhythms_from_file &= settings.beats.is_some();
    ui.add_space(4.0);
    ui.weak(
        detect::find(&settings.detector)
            .ok()
            .filter(|_| settings.beats.is_none() && settings.model.is_none())
            .map_or("", |detector| detector.summary()),
    );
    ui.label("Your edits are kept.");
    super::buttons(ui, "Start", true, entered).then(|| Command::Analyse(settings.clone()))
}

/// True when the reader keeps them.
pub fn limits(ui: &mut Ui, limits: &mut Limits, entered: bool) -> bool {
    Grid::new("limits").num_columns(2).show(ui, |ui| {
        for limit in limits.each() {
            let (label, is_seconds) = (ui.label(limit.about), limit.unit == "s");
            let value = DragValue::new(limit.value)
                .range(limit.range)
                .speed(if is_seconds { 0.1 } else { 0.5 })
                .fixed_decimals(usize::from(is_seconds));
            ui.add(value.suffix(format!(" {}", limit.unit))).labelled_by(label.id);
            ui.end_row();
        }
    });
    if ui.button("Usual values").clicked() {
        *limits = Limits::default();
    }
    super::buttons(ui, "Keep", true, entered)
}
