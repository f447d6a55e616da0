//! Asks for what a text file does not state.

use std::path::PathBuf;

use eframe::egui::{Frame, Label, RichText, Ui};

use crate::error::Unstated;
use crate::formats::TextOptions;
use crate::ui::command::Command;
use crate::ui::theme::Theme;

pub struct Questions {
    path: PathBuf,
    unstated: Unstated,
    preview: String,
    rate: String,
    answers: TextOptions,
}

impl Questions {
    pub fn new(path: PathBuf, unstated: Unstated, preview: String) -> Self {
        Self { path, unstated, preview, rate: String::new(), answers: TextOptions::default() }
    }

    pub fn show(&mut self, ui: &mut Ui, entered: bool) -> Option<Command> {
        let (asked, answers) = (self.unstated, &mut self.answers);
        ui.label(format!(
            "{} does not say all that is needed to read it.",
            self.path.file_name().unwrap_or_default().display()
        ));
        Frame::new().fill(Theme::of(ui).card).inner_margin(6).show(ui, |ui| {
            ui.set_min_width(ui.available_width());
            self.preview
                .lines()
                .map(|line| ui.add(Label::new(RichText::new(line).monospace()).truncate()))
                .for_each(drop);
        });
        if asked.rate {
            super::field(ui, &mut self.rate, "Samples a second");
            answers.rate = self.rate.trim().replace(',', ".").parse().ok().filter(|rate| *rate > 0.0);
        }
        if asked.unit {
            ui.horizontal(|ui| {
                ui.weak("Unit");
                TextOptions::UNITS.map(|unit| ui.radio_value(&mut answers.unit, Some(unit.to_owned()), unit))
            });
        }
        if asked.decimal {
            ui.horizontal(|ui| {
                ui.weak("A comma is");
                [(true, "a decimal mark"), (false, "between columns")]
                    .map(|(is_decimal, label)| ui.radio_value(&mut answers.decimal_comma, Some(is_decimal), label))
            });
        }
        let given = Unstated {
            rate: answers.rate.is_some(),
            unit: answers.unit.is_some(),
            decimal: answers.decimal_comma.is_some(),
        };
        super::buttons(ui, "Open", given == asked, entered).then(|| Command::OpenAs(self.path.clone(), answers.clone()))
    }
}
