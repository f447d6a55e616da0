//! Where to write an export, a report or the review.

use std::path::{Path, PathBuf};

use eframe::egui::{RichText, Ui};

use crate::formats::{folder_of, has_extension};
use crate::ui::app::{App, Arrival};
use crate::ui::command::Command;
use crate::ui::session::Session;
use crate::ui::theme::Theme;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Output {
    Annotations,
    /// The selected stretch, or else what the strip shows.
    Stretch,
    Report,
    /// The Methods view.
    Figure,
    History,
    Review,
}

const FORMATS: [(&str, &str); 5] =
    [("iso", "WFDB"), ("csv", "CSV"), ("json", "JSON"), ("edf", "EDF+"), ("wave", "WFDB wave marks")];

const STRETCH_FORMATS: [(&str, &str); 6] =
    [("edf", "EDF+"), ("hea", "WFDB"), ("csv", "CSV"), ("svg", "SVG"), ("png", "PNG"), ("pdf", "PDF")];

impl Output {
    pub fn title(self) -> &'static str {
        match self {
            Self::Annotations => "Export annotations",
            Self::Stretch => "Export this stretch",
            Self::Report => "Save the report",
            Self::Figure => "Picture of the methods",
            Self::History => "Export the edit history",
            Self::Review => "Keep the review elsewhere",
        }
    }
}

/// Beside the recording, or in the user's home folder.
pub fn first_path(output: Output, session: &Session) -> Result<String, String> {
    if matches!(output, Output::Annotations | Output::Stretch | Output::Report) && session.job.is_some() {
        return Err("Wait for the analysis to end, or cancel it.".to_owned());
    }
    let home = directories::UserDirs::new().map(|folders| folders.home_dir().to_owned());
    let folder = home
        .filter(|_| session.record.synthetic || output == Output::Review)
        .unwrap_or_else(|| folder_of(&session.record.path).to_owned());
    let extension = match output {
        Output::Annotations => "iso",
        Output::Stretch => "edf",
        Output::Report => "pdf",
        Output::Figure => "methods.svg",
        Output::History => "history.csv",
        Output::Review => "isoline",
    };
    let path = folder
        .join(session.record.name() + if output == Output::Stretch { "-stretch" } else { "" })
        .with_added_extension(extension);
    Ok(std::path::absolute(&path).unwrap_or(path).display().to_string())
}

pub fn show(ui: &mut Ui, output: Output, text: &mut String, app: &App, entered: bool) -> Option<Command> {
    let formats = match output {
        Output::Annotations => &FORMATS[..],
        Output::Stretch => &STRETCH_FORMATS,
        Output::Figure => &STRETCH_FORMATS[3..],
        _ => &[],
    };
    if !formats.is_empty() {
        ui.horizontal(|ui| {
            for &(extension, name) in formats {
                if ui.radio(has_extension(Path::new(text), &[extension]), name).clicked() {
                    *text = Path::new(text).with_extension(extension).display().to_string();
                }
            }
        });
    }
    super::field(ui, text, "Write to");
    let path = PathBuf::from(text.trim());
    let (exists, is_review) = (path.is_file(), output == Output::Review);
    ui.horizontal(|ui| {
        if ui.button("Browse…").clicked() {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let choice = rfd::AsyncFileDialog::new().set_directory(folder_of(&path)).set_file_name(name).save_file();
            app.errands.start(move || {
                Ok(Arrival::Command(
                    pollster::block_on(choice).map_or(Command::Nothing, |file| Command::Chosen(file.into())),
                ))
            });
        }
        if exists {
            let warning = if is_review {
                "This file exists; choose a new name."
            } else {
                "This file exists, and will be replaced."
            };
            ui.label(RichText::new(warning).color(Theme::of(ui).alarm));
        }
    });
    let is_known = output != Output::Figure || formats.iter().any(|format| has_extension(&path, &[format.0]));
    let can_write = is_known && path.file_name().is_some() && !(exists && is_review);
    super::buttons(ui, if exists { "Replace" } else { "Write" }, can_write, entered)
        .then_some(Command::Write(output, path))
}
