//! The one place where commands are carried out, split by subject.

mod beats;
mod browse;
mod edit;
mod episodes;
mod files;
mod navigate;
mod trial;

use eframe::egui;
pub use navigate::neighbour;

use super::app::App;
use super::command::{Command, Preference};
use super::dialogs::Dialog;

/// What a command did, in words for the status bar, or why it did nothing.
type Outcome = Result<String, String>;

impl App {
    pub fn apply(&mut self, command: Command) {
        let outcome = match command {
            Command::Nothing => return,
            Command::Say(text) => Ok(text),
            Command::Prefer(preference) => Ok(self.prefer(preference)),
            Command::Ask(ask) => {
                Dialog::new(ask, self).map(|dialog| self.dialog = Some(dialog)).map(|()| String::new())
            }
            Command::Chosen(path) => {
                self.dialog.iter_mut().for_each(|dialog| dialog.set_path(&path));
                return;
            }
            Command::CancelOpening => return self.opening.upgrade().into_iter().for_each(|control| control.cancel()),
            Command::Open(_)
            | Command::Listen(_)
            | Command::StopListening
            | Command::OpenAs(..)
            | Command::OpenDemo
            | Command::Choose
            | Command::Close
            | Command::Quit
            | Command::Discarding(_) => Ok(self.leave(command)),
            command => match (&mut self.session, &mut self.monitor) {
                (Some(session), _) => session.apply(command, &self.preferences),
                (None, Some(monitor)) => {
                    monitor.apply(&command).then(String::new).ok_or("Stop and review first.".to_owned())
                }
                (None, None) => Err("Open a recording first.".to_owned()),
            },
        };
        self.hint = outcome.unwrap_or_else(|refusal| refusal);
    }

    fn prefer(&mut self, preference: Preference) -> String {
        let all = &mut self.preferences;
        match preference {
            Preference::Dark => all.dark ^= true,
            Preference::Baseline => all.filters.baseline ^= true,
            Preference::Mains(hertz) => {
                all.filters.mains = Some(hertz).filter(|hertz| all.filters.mains != Some(*hertz));
            }
            Preference::Muscle => all.filters.muscle ^= true,
            Preference::Tones => all.filters.tones ^= true,
            Preference::WaveMarks => all.hide_waves ^= true,
            Preference::Paper(paper) => all.paper = paper,
            Preference::Reader(name) => all.reader = name,
        }
        self.ctx.set_theme(egui::Theme::from_dark_mode(all.dark));
        all.store(&self.home);
        String::new()
    }
}

impl super::session::Session {
    fn apply(&mut self, command: Command, preferences: &super::preferences::Preferences) -> Outcome {
        match command {
            Command::Go(step) => return self.go(step),
            Command::Edit(change) => return self.edit(change),
            Command::Browse(browse) => return self.browse(browse),
            Command::Write(output, path) => return self.write(output, path, preferences),
            Command::Trial(trial) => return self.trial(trial),
            Command::ToggleComparison if self.comparison.is_none() => {
                let reference = self.annotation_files.iter().find(|path| crate::formats::has_extension(path, &["atr"]));
                let path =
                    reference.or(self.annotation_files.first()).ok_or("This recording has no annotation file.")?;
                self.compare(path.clone());
            }
            Command::Compare(path) => self.compare(path),
            Command::ToggleComparison => self.comparison = None,
            Command::Analyse(settings) => self.analyse(settings),
            Command::CancelAnalysis => self.stop_analysis(),
            Command::RetrySaving => self.keeper.save(self.review.contents()),
            _ => {}
        }
        Ok(String::new())
    }
}
