//! The bars around the strip: notices, tools and status.

use eframe::egui::containers::menu::{MenuButton, MenuConfig};
use eframe::egui::{
    Align, Button, ComboBox, Frame, Label, Layout, Panel, PopupCloseBehavior, ProgressBar, RichText, ScrollArea, Ui,
};

use super::app::{App, Scene};
use super::command::{Command, Move, Outbox, Preference, Target};
use super::dialogs::{Ask, Output};
use super::keys::{button, key_of};
use super::menus::is_on;
use super::theme::{self, Theme};
use super::viewport::{GAINS, SPEEDS};
use crate::analysis::Settings;
use crate::record::counted;

/// Further notices wait until these are dismissed.
const MOST_NOTICES: usize = 3;

fn banner(ui: &mut Ui, id: usize, text: &str, is_error: bool, buttons: impl FnOnce(&mut Ui)) {
    let theme = Theme::of(ui);
    let fill = theme.card.lerp_to_gamma(if is_error { theme.alarm } else { theme.colour([230, 170, 0]) }, 0.18);
    Panel::top(("notice", id)).frame(Frame::new().fill(fill).inner_margin(6)).show(ui, |ui| {
        ui.horizontal_top(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
                buttons(ui);
                ui.with_layout(Layout::top_down(Align::Min), |ui| ui.add(Label::new(text).wrap()));
            });
        });
    });
}

pub fn notices(ui: &mut Ui, app: &mut App, out: &mut Outbox) {
    if let Some((session, error)) =
        app.session.as_ref().and_then(|session| Some((session, session.keeper.state().error?)))
    {
        let kept = if session.unsaved() > 0 {
            "Your edits are kept in this window until they can be saved."
        } else {
            "New edits may not be saved there."
        };
        banner(ui, MOST_NOTICES, &format!("{error}. {kept}"), true, |ui| {
            button(ui, "Keep the review elsewhere…", Ask::Write(Output::Review), out);
            button(ui, "Try again", Command::RetrySaving, out);
        });
    }
    if let Some(control) = app.opening.upgrade() {
        ui.request_repaint_after(std::time::Duration::from_millis(200));
        if control.progress() > 0.0 {
            banner(ui, MOST_NOTICES + 1, "Reading the video…", false, |ui| {
                button(ui, "Cancel", Command::CancelOpening, out);
                ui.add(ProgressBar::new(control.progress()).desired_width(240.0).show_percentage());
            });
        }
    }
    let mut dismissed = None;
    for (i, notice) in app.notices.iter().take(MOST_NOTICES).enumerate() {
        banner(ui, i, &notice.text, notice.is_error, |ui| {
            dismissed = dismissed.or(ui.button("Dismiss").clicked().then_some(i));
        });
    }
    if let Some(i) = dismissed {
        app.notices.remove(i);
        app.session.iter().for_each(super::session::Session::retry_reading);
    }
}

pub fn choice(
    ui: &mut Ui,
    id: &str,
    shown: &str,
    width: f32,
    items: impl Iterator<Item = (String, Command)>,
    out: &mut Outbox,
) {
    let combo =
        ComboBox::from_id_salt(id).selected_text(shown).width(width).height(520.0).truncate().show_ui(ui, |ui| {
            items
                .filter(|(label, _)| ui.selectable_label(label == shown, label).clicked())
                .for_each(|(_, command)| out.send(command));
        });
    combo.response.widget_info(|| {
        eframe::egui::WidgetInfo::labeled(eframe::egui::Role::ComboBox, true, format!("{id}: {shown}"))
    });
}

pub fn tools(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    let (session, viewport) = (scene.session, &scene.session.viewport);
    let toggle = |ui: &mut Ui, label: &str, command: Command, out: &mut Outbox| {
        let key = key_of(&command);
        let response = ui.add(Button::new(label).selected(is_on(&command, scene.preferences, Some(session))));
        if if key.is_empty() { response } else { response.on_hover_text(format!("Key {key}")) }.clicked() {
            out.send(command);
        }
    };
    let staying = |label: &str| {
        MenuButton::new(label.to_owned())
            .config(MenuConfig::new().close_behavior(PopupCloseBehavior::CloseOnClickOutside))
    };
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        let time = session.clock().label(session.clock().sample(viewport.start));
        if ui.add(Button::new(theme::strong(time))).on_hover_text("Go to a time (G)").clicked() {
            out.send(Ask::Time);
        }
        let speeds = SPEEDS
            .into_iter()
            .map(|speed| (format!("{speed} mm/s"), speed))
            .chain([("Whole recording".to_owned(), 0.0)]);
        choice(
            ui,
            "Speed",
            &viewport.speed_text(),
            92.0,
            speeds.map(|(label, speed)| (label, Move::Speed(speed, None).into())),
            out,
        );
        choice(
            ui,
            "Gain",
            &format!("{} mm/mV", viewport.gain()),
            98.0,
            GAINS.into_iter().map(|gain| (format!("{gain} mm/mV"), Move::SetGain(gain).into())),
            out,
        );
        staying("Leads").ui(ui, |ui| {
            ScrollArea::vertical().max_height(420.0).show(ui, |ui| {
                for (index, lead) in session.record.leads.iter().enumerate() {
                    if ui.checkbox(&mut viewport.leads.contains(&index), &lead.name).clicked() {
                        out.send(Move::ShowLead(index));
                    }
                }
            });
        });
        staying("Filters").ui(ui, |ui| {
            for (label, filter) in [
                ("Baseline", Preference::Baseline),
                ("50 Hz", Preference::Mains(50)),
                ("60 Hz", Preference::Mains(60)),
                ("Muscle", Preference::Muscle),
                ("Tones", Preference::Tones),
            ] {
                if ui.checkbox(&mut is_on(&filter.clone().into(), scene.preferences, None), label).clicked() {
                    out.send(filter);
                }
            }
        });
        ui.separator();
        toggle(ui, "Calipers", Move::Calipers.into(), out);
        if !session.is_pulse() && session.browser.view != super::views::View::Methods {
            toggle(ui, "Waves", Preference::WaveMarks.into(), out);
            toggle(ui, "Wavelet", Move::Stages("wavelet").into(), out);
            toggle(ui, "Intersection", Move::Stages("intersection").into(), out);
        }
        if !session.annotation_files.is_empty() {
            toggle(ui, "File's marks", Command::ToggleComparison, out);
        }
        ui.separator();
        toggle(ui, "◀", Move::Jump(None, -1).into(), out);
        let width = (ui.available_width() - 40.0).clamp(60.0, 200.0);
        choice(
            ui,
            "Jump to",
            &session.target.name(),
            width,
            Target::all().map(|target| (target.name(), Move::Aim(target).into())),
            out,
        );
        toggle(ui, "▶", Move::Jump(None, 1).into(), out);
    });
}

pub fn status(ui: &mut Ui, scene: Scene<'_>, hint: &str, out: &mut Outbox) {
    let (theme, session, viewport) = (Theme::of(ui), scene.session, &scene.session.viewport);
    ui.horizontal(|ui| {
        ui.weak(format!(
            "{}   {} mm/mV   {}",
            viewport.speed_text(),
            viewport.gain(),
            scene.preferences.filters.describe()
        ));
        ui.separator();
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let (state, unsaved) = (session.keeper.state(), session.unsaved());
            let (text, colour) = match () {
                () if state.error.is_some() && unsaved > 0 => {
                    (format!("{} not saved", counted(unsaved, "change")), theme.alarm)
                }
                () if state.error.is_some() => ("Not saving".to_owned(), theme.alarm),
                () if unsaved > 0 => ("Saving…".to_owned(), theme.faint),
                () if state.path.is_some() => ("Saved".to_owned(), theme.good),
                () => ("No edits".to_owned(), theme.faint),
            };
            let saved = ui.label(RichText::new(text).color(colour));
            state.path.into_iter().for_each(|path| drop(saved.clone().on_hover_text(path.display().to_string())));
            ui.separator();
            match (&session.job, &session.review.contents().analysis) {
                (Some(job), _) => {
                    button(ui, "Cancel", Command::CancelAnalysis, out);
                    ui.add(
                        ProgressBar::new(job.control.progress())
                            .desired_width(140.0)
                            .desired_height(8.0)
                            .fill(theme.accent),
                    );
                    ui.label(format!("Analysing {:.0} %", 100.0 * job.control.progress()));
                }
                (None, Some(analysis)) => drop(ui.weak(analysis.describe())),
                (None, None) => drop(button(ui, "Analyse now", Command::Analyse(Settings::default()), out)),
            }
            if session.errands.is_busy() {
                ui.spinner();
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(Label::new(hint).truncate()));
        });
    });
}
