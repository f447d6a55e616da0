//! Asks for a file to read.

use std::path::PathBuf;

use eframe::egui::Ui;

use crate::compare::{Noise, NoiseKind};
use crate::ui::app::{App, Arrival};
use crate::ui::bench::Trial;
use crate::ui::command::Command;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Recording,
    Model,
    Reference,
    Noise,
}

impl Wanted {
    /// The dialog's title, and its field's label.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Recording => ("Open by path", "A recording's file, or a WFDB record's name"),
            Self::Model => ("Add your own model", "An ONNX file that keeps the contract for beat detectors"),
            Self::Reference => ("Compare against a file", "Annotations in WFDB, EDF+, CSV or JSON"),
            Self::Noise => ("Add recorded noise", "A recording of noise, in any format"),
        }
    }
}

pub fn show(ui: &mut Ui, wanted: Wanted, text: &mut String, app: &App, entered: bool) -> Option<Command> {
    super::field(ui, text, wanted.words().1);
    if wanted != Wanted::Recording && ui.button("Browse…").clicked() {
        let choice = rfd::AsyncFileDialog::new().set_title(wanted.words().0).pick_file();
        app.errands.start(move || {
            Ok(Arrival::Command(
                pollster::block_on(choice).map_or(Command::Nothing, |file| Command::Chosen(file.into())),
            ))
        });
    }
    let path = PathBuf::from(text.trim());
    let snr_db = app
        .session
        .as_ref()
        .and_then(|session| session.bench.noise.as_ref())
        .map_or(Noise::USUAL_DB, |noise| noise.snr_db);
    super::buttons(ui, "Open", !text.trim().is_empty(), entered).then(|| match wanted {
        Wanted::Recording => Command::Open(path),
        Wanted::Model => Trial::CheckModel(path).into(),
        Wanted::Reference => Trial::Reference(Some(path)).into(),
        Wanted::Noise => Trial::Noise(Some(Noise { kind: NoiseKind::Recorded(path), snr_db })).into(),
    })
}
