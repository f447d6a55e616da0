//! Dialogs. Each holds what is being typed into it, and ends by sending a command.

mod about;
mod analysis;
mod palette;
mod path;
mod text;
mod write;

use std::path::Path;

use eframe::egui::{Align, Context, Id, Key, Layout, Modal, Modifiers, RichText, ScrollArea, TextEdit, Ui};

use super::app::App;
use super::command::{Change, Command, Move, Outbox};
use super::monitor::Station;
use super::selection::Selection;
use super::theme::Theme;
use crate::analysis::Settings;
use crate::record::{Patient, Sample};
use crate::review::{Edit, Step};
use crate::rhythm::Limits;
pub use analysis::parameters;
use palette::Palette;
pub use path::Wanted;
pub use text::Questions;
pub use write::Output;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ask {
    Path(Wanted),
    Listen,
    Time,
    Note,
    Rhythm,
    Palette,
    Write(Output),
    Analysis,
    Limits,
    Patient,
    Conclusion,
    Confirm,
    History,
    Help,
    About,
}

pub enum Dialog {
    Path(Wanted, String),
    /// The address and the folder.
    Listen(String, String),
    Text(Questions),
    /// The text, and what is wrong with it.
    Time(String, String),
    Note(Sample, String),
    Palette(Palette),
    Write(Output, String),
    Analysis(Settings),
    Limits(Limits),
    Patient(Patient),
    /// The text, and what has changed since it was written.
    Conclusion(String, Option<String>),
    /// The reader's name, and the same.
    Confirm(String, Option<String>),
    History(Vec<String>),
    Help,
    About,
    /// What the reader asked for, which would lose edits.
    Unsaved(Command),
}

/// A line of text that has the keyboard unless another widget does.
fn field(ui: &mut Ui, text: &mut String, label: &str) {
    let label = ui.weak(label);
    let response = ui.add(TextEdit::singleline(text).desired_width(f32::INFINITY)).labelled_by(label.id);
    if ui.memory(eframe::egui::Memory::focused).is_none() {
        response.request_focus();
    }
}

/// The closing buttons. True when the reader presses `action` or Enter; Cancel closes the dialog.
fn buttons(ui: &mut Ui, action: &str, enabled: bool, entered: bool) -> bool {
    ui.add_space(8.0);
    let row = |ui: &mut Ui| {
        let chosen = ui.add_enabled(enabled, eframe::egui::Button::new(super::theme::strong(action))).clicked();
        if ui.button("Cancel").clicked() {
            ui.close();
        }
        chosen || (enabled && entered)
    };
    ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), row).inner).inner
}

/// Its first line stands out, and the rest scroll.
fn warning(ui: &mut Ui, text: Option<&str>) {
    let Some(text) = text else { return };
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    ui.colored_label(Theme::of(ui).alarm, first);
    ScrollArea::vertical()
        .id_salt("warning")
        .max_height(150.0)
        .auto_shrink([false, true])
        .show(ui, |ui| ui.label(rest));
}

fn step(name: &str, edit: Edit) -> Command {
    Change::Step(Step::new(name, [edit])).into()
}

impl Dialog {
    pub fn new(ask: Ask, app: &App) -> Result<Self, String> {
        let session = app.session.as_ref().ok_or("Open a recording first.");
        Ok(match ask {
            Ask::Path(Wanted::Recording) => Self::Path(Wanted::Recording, String::new()),
            Ask::Listen => {
                let usual = Station::usual(&app.home);
                Self::Listen(usual.address, usual.folder.display().to_string())
            }
            Ask::Analysis | Ask::Limits | Ask::Confirm | Ask::Rhythm | Ask::Write(Output::Report | Output::Figure)
                if session?.is_pulse() =>
            {
                return Err("This needs an ECG. The Pulse view chooses how the pulse is counted.".to_owned());
            }
            Ask::Path(wanted) => session.map(|_| Self::Path(wanted, String::new()))?,
            Ask::Palette => Self::Palette(Palette::of_commands(session.is_ok())),
            Ask::Help => Self::Help,
            Ask::About => Self::About,
            Ask::Time => session.map(|_| Self::Time(String::new(), String::new()))?,
            Ask::Note => {
                let at = if let Selection::Note(at) = session?.selection { at } else { session?.cursor_on_screen() };
                Self::Note(at, session?.shown().notes.get(&at).cloned().unwrap_or_default())
            }
            Ask::Rhythm => session?
                .selection
                .span()
                .map(|_| Self::Palette(Palette::of_rhythms()))
                .ok_or("Select a stretch, or an episode with E, first.")?,
            Ask::Write(output) => Self::Write(output, write::first_path(output, session?)?),
            Ask::Analysis => Self::Analysis(session?.review.analysis().settings.clone()),
            Ask::Limits => Self::Limits(session?.review.corrections().limits),
            Ask::Patient => Self::Patient(
                session?.review.corrections().patient.as_ref().unwrap_or(&session?.record.patient).clone(),
            ),
            Ask::Conclusion => Self::Conclusion(session?.conclusion(), session?.changes_since_conclusion()),
            Ask::Confirm if session?.job.is_some() => return Err("Wait for the analysis to end.".to_owned()),
            Ask::Confirm => Self::Confirm(app.preferences.reader.clone(), session?.changes_since_conclusion()),
            Ask::History => Self::History(about::history_lines(session?)),
        })
    }

    pub fn set_path(&mut self, path: &Path) {
        if let Self::Write(_, text) | Self::Path(_, text) = self {
            *text = path.display().to_string();
        }
    }

    fn title(&self) -> &'static str {
        match self {
            Self::Path(wanted, _) => wanted.words().0,
            Self::Listen(..) => "Listen for a live stream",
            Self::Text(_) => "About this file",
            Self::Time(..) => "Go to a time",
            Self::Note(..) => "Note",
            Self::Palette(palette) => palette.title,
            Self::Write(output, _) => output.title(),
            Self::Analysis(_) => "New analysis",
            Self::Limits(_) => "Rhythm limits",
            Self::Patient(_) => "Patient",
            Self::Conclusion(..) => "Conclusion",
            Self::Confirm(..) => "Confirm the report",
            Self::History(_) => "Edit history",
            Self::Help => "Keys and mouse",
            Self::About => "About Isoline",
            Self::Unsaved(_) => "Edits are not saved",
        }
    }

    /// False once the dialog has closed.
    pub fn show(&mut self, ctx: &Context, app: &App, out: &mut Outbox) -> bool {
        let modal = Modal::new(Id::unique(self.title())).show(ctx, |ui| {
            ui.set_width(if matches!(self, Self::Help) { 930.0 } else { 460.0 });
            ui.heading(self.title());
            ui.add_space(4.0);
            // In the conclusion Enter starts a line. On a button it presses that button.
            let modifiers = if matches!(self, Self::Conclusion(..)) { Modifiers::COMMAND } else { Modifiers::NONE };
            let on_button = ui.memory(eframe::egui::Memory::focused).is_some() && !ui.text_edit_focused();
            let entered =
                !ui.is_sizing_pass() && !on_button && ui.input_mut(|input| input.consume_key(modifiers, Key::Enter));
            self.body(ui, app, entered, out)
        });
        // Text that took time to write is not thrown away by a stray click beside the dialog.
        let holds_text = matches!(self, Self::Note(..) | Self::Conclusion(..) | Self::Patient(_));
        let closed =
            modal.inner.is_some() || (modal.should_close() && !(holds_text && modal.backdrop_response.clicked()));
        out.0.extend(modal.inner);
        if closed {
            ctx.memory_mut(|memory| memory.focused().into_iter().for_each(|id| memory.surrender_focus(id)));
        }
        !closed
    }

    /// The command that ends the dialog, once there is one.
    fn body(&mut self, ui: &mut Ui, app: &App, entered: bool, out: &mut Outbox) -> Option<Command> {
        let session = app.session.as_ref();
        match self {
            Self::Path(wanted, text) => path::show(ui, *wanted, text, app, entered),
            Self::Listen(address, folder) => {
                field(ui, address, "Address; 0.0.0.0:7331 lets other devices in, with a pairing code");
                field(ui, folder, "Record in this folder");
                let station = Station { address: address.trim().to_owned(), folder: folder.trim().into(), code: None };
                buttons(ui, "Listen", !folder.trim().is_empty(), entered).then_some(Command::Listen(station))
            }
            Self::Time(text, problem) => {
                field(ui, text, "Such as 14:30, 14:30:05, day 2 03:10, or +1:30:00 from the start");
                ui.label(RichText::new(&*problem).color(Theme::of(ui).alarm));
                let parsed =
                    buttons(ui, "Go", true, entered).then(|| session.map(|session| session.clock().parse(text)))??;
                parsed.map(|at| Move::Visit(Selection::None, at).into()).map_err(|cause| *problem = cause).ok()
            }
            Self::Note(at, text) => {
                field(ui, text, &format!("At {}", session?.clock().label(*at)));
                let name = if text.trim().is_empty() { "remove a note" } else { "write a note" };
                buttons(ui, "Keep", true, entered)
                    .then(|| step(name, Edit::SetNote { at: *at, text: text.trim().to_owned() }))
            }
            Self::Text(questions) => questions.show(ui, entered),
            Self::Palette(palette) => palette.show(ui, entered),
            Self::Write(output, path) => write::show(ui, *output, path, app, entered),
            Self::Analysis(settings) => analysis::settings(ui, settings, session?, entered),
            Self::Limits(limits) => analysis::limits(ui, limits, entered)
                .then(|| step("change the rhythm limits", Edit::SetLimits(*limits))),
            Self::Patient(patient) => {
                let Patient { name, id, born, sex } = patient;
                for (text, label) in [(name, "Name"), (id, "ID"), (born, "Date of birth"), (sex, "Sex")] {
                    field(ui, text, label);
                }
                buttons(ui, "Keep", true, entered)
                    .then(|| step("change the patient's details", Edit::SetPatient(patient.clone())))
            }
            Self::Conclusion(text, changes) => {
                warning(ui, changes.as_deref());
                let label = ui.weak("Your conclusion; Ctrl+Enter keeps it");
                let response = ui
                    .add(TextEdit::multiline(text).desired_width(f32::INFINITY).desired_rows(12))
                    .labelled_by(label.id);
                ui.memory(eframe::egui::Memory::focused).is_none().then(|| response.request_focus());
                if ui.button("Start again from the facts").clicked() {
                    *text = session?.draft();
                }
                buttons(ui, "Keep", true, entered)
                    .then(|| step("write the conclusion", Edit::SetConclusion(text.clone())))
            }
            Self::Confirm(reader, changes) => {
                ui.label(session?.left_to_review());
                warning(ui, changes.as_deref());
                field(ui, reader, "Your name, as the report will show it");
                let reader =
                    buttons(ui, "Confirm", !reader.trim().is_empty(), entered).then(|| reader.trim().to_owned())?;
                out.send(super::command::Preference::Reader(reader.clone()));
                Some(step(&format!("confirm the report as {reader}"), Edit::Confirm { reader }))
            }
            Self::History(lines) => about::history(ui, lines),
            Self::Help => about::help(ui, entered),
            Self::About => about::about(ui, entered),
            Self::Unsaved(command) => {
                ui.label("Some edits could not be written to the review file. They are lost if you go on.");
                let discard =
                    ui.button("Go on and lose them").clicked().then(|| Command::Discarding(Box::new(command.clone())));
                discard
                    .or(buttons(ui, "Keep them elsewhere…", true, entered).then(|| Ask::Write(Output::Review).into()))
            }
        }
    }
}
