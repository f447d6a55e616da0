//! Opening, closing and writing.

use std::path::PathBuf;
use std::sync::Arc;

use eframe::egui::ViewportCommand;

use crate::analysis::Settings;
use crate::annotation::Annotations;
use crate::formats::{OpenOptions, TextOptions};
use crate::report::Report;
use crate::ui::app::{App, Arrival};
use crate::ui::command::Command;
use crate::ui::dialogs::{Dialog, Output};
use crate::ui::monitor::Monitor;
use crate::ui::preferences::Preferences;
use crate::ui::session::{Comparison, News, Opened, Session};
use crate::{export, formats};

const DEMO_S: f64 = 86_400.0;

impl App {
    /// Carries out a command that leaves the open recording, unless that would lose edits.
    pub(super) fn leave(&mut self, command: Command) -> String {
        if self.monitor.is_some() && !matches!(command, Command::StopListening | Command::Close | Command::Quit) {
            return "A stream is being recorded. Stop it first.".to_owned();
        }
        let at_risk = self.session.as_ref().is_some_and(|session| {
            session.keeper.settle();
            session.unsaved() > 0
        });
        let (home, ctx) = (self.home.clone(), self.ctx.clone());
        let command = match command {
            Command::Discarding(command) => *command,
            command if at_risk && command != Command::Choose => {
                self.dialog = Some(Dialog::Unsaved(command));
                return String::new();
            }
            command => command,
        };
        match command {
            Command::Open(path) => self.open(path, TextOptions::default()),
            Command::OpenAs(path, text) => self.open(path, text),
            Command::OpenDemo if self.session.as_ref().is_some_and(|session| session.record.synthetic) => {}
            Command::OpenDemo => {
                self.errands.start(move || Ok(Arrival::of(Some(Opened::of(formats::demo(DEMO_S)?, &home, ctx)?))));
            }
            Command::Choose => {
                let both_cases =
                    |all: &[&str]| all.iter().flat_map(|e| [(*e).to_owned(), e.to_uppercase()]).collect::<Vec<_>>();
                let mut dialog = rfd::AsyncFileDialog::new()
                    .add_filter("ECG recordings", &both_cases(&formats::EXTENSIONS))
                    .add_filter("Fingertip videos", &both_cases(&formats::colours::VIDEO_EXTENSIONS))
                    .add_filter("All files", &["*"]);
                if let Some(last) = self.preferences.recent.first() {
                    dialog = dialog.set_directory(formats::folder_of(last));
                }
                let choice = dialog.set_title("Open a recording").pick_file();
                let nothing =
                    || Command::Say("Nothing was chosen. File > Open by path works without a file dialog.".to_owned());
                self.errands.start(move || {
                    Ok(Arrival::Command(
                        pollster::block_on(choice).map_or_else(nothing, |file| Command::Open(file.into())),
                    ))
                });
            }
            Command::Listen(station) => match Monitor::start(station, &ctx) {
                Ok(monitor) => {
                    (self.session, self.monitor, self.notices) = (None, Some(monitor), Vec::new());
                    ctx.send_viewport_cmd(ViewportCommand::Title("Live – Isoline".to_owned()));
                }
                Err(error) => self.notify(error.to_string(), true),
            },
            Command::StopListening => {
                let status = self.monitor.take().map(|mut monitor| monitor.listener.stop()).unwrap_or_default();
                self.leave(status.header.map_or(Command::Close, Command::Open));
                status.failure.into_iter().for_each(|failure| self.notify(failure, true));
            }
            Command::Quit => {
                (self.session, self.monitor, self.quitting) = (None, None, true);
                self.ctx.send_viewport_cmd(ViewportCommand::Close);
            }
            _ => {
                (self.session, self.monitor, self.notices) = (None, None, Vec::new());
                self.ctx.send_viewport_cmd(ViewportCommand::Title("Isoline".to_owned()));
            }
        }
        String::new()
    }

    fn open(&mut self, path: PathBuf, said: TextOptions) {
        let key = std::path::absolute(&path).unwrap_or_else(|_| path.clone()).display().to_string();
        if said != TextOptions::default() {
            self.preferences.answers.insert(key.clone(), said);
        }
        let options = OpenOptions {
            without_signal: false,
            text: self.preferences.answers.get(&key).cloned().unwrap_or_default(),
        };
        let (home, ctx, open) =
            (self.home.clone(), self.ctx.clone(), self.session.as_ref().map(|session| session.record.path.clone()));
        let control = Arc::default();
        self.opening = Arc::downgrade(&control);
        self.errands
            .start(move || Opened::file(&path, &options, open.as_deref(), &home, ctx, &control).map(Arrival::of));
    }

    pub fn begin(&mut self, mut opened: Opened) {
        if self.monitor.is_some() {
            return;
        }
        (self.notices, self.dialog) = (Vec::new(), None);
        for warning in std::mem::take(&mut opened.warnings) {
            self.notify(warning, false);
        }
        let mut session = Session::new(opened, &self.ctx);
        if !session.record.synthetic {
            self.preferences.note_opened(&session.record.path);
            self.preferences.store(&self.home);
        }
        if session.review.contents().analysis.is_none() {
            session.analyse(Settings::default());
        }
        self.ctx.send_viewport_cmd(ViewportCommand::Title(format!("{} – Isoline", session.record.name())));
        self.session = Some(session);
    }
}

impl Session {
    pub(super) fn compare(&self, path: PathBuf) {
        let record = Arc::clone(&self.record);
        self.errands.start(move || {
            let annotations = Annotations::from_marks(&formats::read_marks(&path, &record)?, record.clock.end);
            Ok(News::Compared(Box::new(Comparison { path, ectopic: annotations.ectopic(), annotations })))
        });
    }

    pub(super) fn write(&self, output: Output, path: PathBuf, preferences: &Preferences) -> super::Outcome {
        if output == Output::Review {
            self.keeper.move_to(path, self.review.contents());
            return Ok(String::new());
        }
        let figure = (output == Output::Figure).then(|| self.figure(path.clone(), preferences.filters)).transpose()?;
        let (record, review, options) =
            (Arc::clone(&self.record), self.review.clone(), self.report_options(preferences));
        let (span, diary) = (self.selection.span().unwrap_or(self.visible(0.0)), self.diary.clone());
        self.errands.start(move || {
            match output {
                Output::Report => Report::new(&record, &review, &diary, options)?.write(&record, &path),
                Output::Stretch => export::export_stretch(&record, &review, span, options, &path),
                Output::History => export::export_history(&record, &review, &path),
                Output::Figure => figure.map_or(Ok(()), |write| write()),
                Output::Annotations | Output::Review => export::export(&record, &review, &path),
            }?;
            Ok(News::Command(Command::Say(format!("Written: {}", path.display()))))
        });
        Ok("Writing…".to_owned())
    }

    pub fn report_options(&self, preferences: &Preferences) -> crate::report::Options {
        crate::report::Options {
            paper: preferences.paper,
            anonymous: self.browser.anonymous,
            filters: preferences.filters,
        }
    }
}
