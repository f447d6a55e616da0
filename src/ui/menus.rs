//! The menu bar, with the views' tabs beside it.

use eframe::egui::{Align, Button, Layout, MenuBar, RichText, ScrollArea, Ui};

use super::app::App;
use super::command::{Change, Command, Entry, Menu, Move, Outbox, Preference, TABLE};
use super::keys::shortcut_text;
use super::session::{Calipers, Session};
use super::theme::{self, Theme};
use super::views::{Browse, View};
use crate::analysis::Settings;
use crate::annotation::Verdict;
use crate::detect::DETECTORS;

pub fn bar(ui: &mut Ui, app: &App, out: &mut Outbox) {
    ui.horizontal(|ui| {
        ui.allocate_ui(eframe::egui::vec2(290.0, 22.0), |ui| {
            MenuBar::new().ui(ui, |ui| {
                ui.spacing_mut().button_padding.x = 5.0;
                for menu in [Menu::File, Menu::Edit, Menu::Go, Menu::View, Menu::Analyse, Menu::Help] {
                    ui.menu_button(format!("{menu:?}"), |ui| {
                        ui.spacing_mut().interact_size.y = 19.0;
                        ScrollArea::vertical()
                            .max_height(ui.content_rect().height() - 50.0)
                            .min_scrolled_height(640.0)
                            .show(ui, |ui| items(ui, menu, app, out));
                    });
                }
            });
        });
        if let Some(session) = &app.session {
            ui.separator();
            tabs(ui, session, out);
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if session.record.synthetic {
                    ui.label(theme::strong("Synthetic demo, not a patient").color(Theme::of(ui).alarm));
                } else {
                    let patient = session.review.corrections().patient.as_ref().unwrap_or(&session.record.patient);
                    ui.add(
                        eframe::egui::Label::new(theme::strong(format!("{}  {}", session.record.name(), patient.name)))
                            .truncate(),
                    );
                }
            });
        }
    });
}

fn tabs(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    ui.spacing_mut().item_spacing.x = 2.0;
    for (view, key) in View::ALL.into_iter().zip(1..).filter(|(view, _)| session.views().contains(view)) {
        let open = match view {
            View::Doubts => session.doubts().len(),
            View::Events => session.shown().events.iter().filter(|event| event.verdict == Verdict::Unreviewed).count(),
            _ => 0,
        };
        let mut tab = Button::selectable(session.browser.view == view, format!("{view:?}"));
        if open > 0 {
            tab = tab.right_text(RichText::new(crate::record::count_text(open)).small().weak());
        }
        if ui.add(tab).on_hover_text(format!("Key {key}")).clicked() {
            out.send(Browse::View(view));
        }
    }
}

/// Whether what a command switches is on.
pub fn is_on(command: &Command, preferences: &super::preferences::Preferences, session: Option<&Session>) -> bool {
    match (command, session) {
        (Command::Prefer(Preference::Dark), _) => preferences.dark,
        (Command::Prefer(Preference::Baseline), _) => preferences.filters.baseline,
        (Command::Prefer(Preference::Mains(hertz)), _) => preferences.filters.mains == Some(*hertz),
        (Command::Prefer(Preference::Muscle), _) => preferences.filters.muscle,
        (Command::Prefer(Preference::Tones), _) => preferences.filters.tones,
        (Command::Prefer(Preference::WaveMarks), _) => !preferences.hide_waves,
        (Command::Go(Move::Stages(detector)), Some(session)) => session.stages == Some(detector),
        (Command::Go(Move::Calipers), Some(session)) => session.calipers != Calipers::Off,
        (Command::ToggleComparison, Some(session)) => session.comparison.is_some(),
        (Command::Browse(Browse::View(view)), Some(session)) => session.browser.view == *view,
        _ => false,
    }
}

fn item(ui: &mut Ui, entry: &Entry, app: &App, out: &mut Outbox) {
    let session = app.session.as_ref();
    let named = |step: Option<&crate::review::Step>| {
        (step.is_some(), format!("{} {}", entry.label, step.map_or("", |step| &step.name)))
    };
    let (enabled, label) = match (&entry.command, session) {
        (Command::Edit(Change::Undo), Some(session)) => named(session.review.undoable()),
        (Command::Edit(Change::Redo), Some(session)) => named(session.review.redoable()),
        (Command::CancelAnalysis, Some(session)) => (session.job.is_some(), entry.label.clone()),
        (Command::Close | Command::Go(Move::Zoom(_) | Move::Gain(_) | Move::Page(_) | Move::End(_)), None) => {
            (app.monitor.is_some(), entry.label.clone())
        }
        (command, _) => (session.is_some() || !command.needs_recording(), entry.label.clone()),
    };
    let button = Button::new(label).shortcut_text(shortcut_text(entry)).selected(is_on(
        &entry.command,
        &app.preferences,
        session,
    ));
    if ui.add_enabled(enabled, button).clicked() {
        out.send(entry.command.clone());
    }
}

fn items(ui: &mut Ui, menu: Menu, app: &App, out: &mut Outbox) {
    let submenu = |ui: &mut Ui, title: &str, items: Vec<(String, Command)>| {
        let mut chosen = None;
        ui.add_enabled_ui(!items.is_empty(), |ui| {
            ui.menu_button(title, |ui| {
                items
                    .into_iter()
                    .filter(|(label, _)| ui.button(label).clicked())
                    .for_each(|(_, command)| chosen = Some(command));
            });
        });
        chosen
    };
    for (i, entry) in TABLE.iter().filter(|entry| entry.menu == menu).enumerate() {
        if entry.starts_group && i > 0 {
            ui.separator();
        }
        item(ui, entry, app, out);
        if entry.command == Command::Choose {
            let recent =
                app.preferences.recent.iter().map(|path| (path.display().to_string(), Command::Open(path.clone())));
            out.0.extend(submenu(ui, "Open recent", recent.collect()));
        }
    }
    if let Some(session) = app.session.as_ref().filter(|_| menu == Menu::Analyse) {
        ui.separator();
        let files = |command: &dyn Fn(&std::path::Path, String) -> Command| {
            let files = session
                .annotation_files
                .iter()
                .filter_map(|path| Some((path, path.extension()?.to_string_lossy().into_owned())));
            files.map(|(path, extension)| (format!(".{extension}"), command(path, extension))).collect()
        };
        let adopt = |_: &std::path::Path, extension| {
            Command::Analyse(Settings { beats: Some(extension), rhythms_from_file: true, ..Settings::default() })
        };
        out.0.extend(submenu(ui, "Show beside Isoline's marks", files(&|path, _| Command::Compare(path.to_owned()))));
        out.0.extend(submenu(ui, "Start the review from", files(&adopt)));
        out.0.extend(submenu(
            ui,
            "Show the stages of",
            DETECTORS.iter().map(|d| (d.name().to_owned(), Move::Stages(d.name()).into())).collect(),
        ));
    }
}
