//! Dialogs that only tell: the keys, the history, and what Isoline is.

use eframe::egui::{Grid, ScrollArea, Ui, vec2};

use super::{Ask, Output};
use crate::ui::command::{Command, Menu, TABLE};
use crate::ui::keys::shortcut_text;
use crate::ui::session::Session;
use crate::ui::theme;

const MOUSE: [(&str, &str); 10] = [
    ("Click", "Select a beat or an episode"),
    ("Double-click", "Add a beat"),
    ("Right-click", "What can be done here"),
    ("Drag, wheel", "Pan"),
    ("Ctrl+wheel", "Zoom"),
    ("Shift+drag", "Select a stretch"),
    ("Drag a label", "Move the beat"),
    ("Drag a mark", "Move it, in the selected beat"),
    ("Drag the band", "Draw an episode"),
    ("Drag its edge", "Resize the episode"),
];

fn close(ui: &mut Ui, entered: bool) -> Option<Command> {
    ui.add_space(6.0);
    (ui.button("Close").clicked() || entered).then_some(Command::Nothing)
}

fn sheet(ui: &mut Ui, title: &str, rows: impl Iterator<Item = (String, String)>) {
    ui.label(theme::strong(title));
    Grid::new(title).min_row_height(14.0).min_col_width(84.0).spacing(vec2(8.0, 1.0)).show(ui, |ui| {
        for (key, what) in rows {
            ui.weak(key);
            ui.label(what);
            ui.end_row();
        }
    });
    ui.add_space(6.0);
}

pub fn help(ui: &mut Ui, entered: bool) -> Option<Command> {
    let height = ui.content_rect().height() - 130.0;
    ScrollArea::vertical().max_height(height).min_scrolled_height(height).show(ui, |ui| {
        ui.columns(3, |columns| {
            for (column, menus) in columns.iter_mut().zip([
                &[Menu::Edit][..],
                &[Menu::Go, Menu::File],
                &[Menu::View, Menu::Analyse, Menu::Help],
            ]) {
                for menu in menus {
                    let entries = TABLE.iter().filter(|entry| entry.menu == *menu && !entry.keys.is_empty());
                    sheet(
                        column,
                        &format!("{menu:?}"),
                        entries.map(|entry| (shortcut_text(entry), entry.label.trim_end_matches('…').to_owned())),
                    );
                }
            }
            sheet(&mut columns[0], "Mouse", MOUSE.into_iter().map(|(how, what)| (how.to_owned(), what.to_owned())));
        });
    });
    close(ui, entered)
}

pub fn about(ui: &mut Ui, entered: bool) -> Option<Command> {
    ui.label(format!("Version {}. Licensed under MIT or Apache-2.0.", env!("CARGO_PKG_VERSION")));
    ui.label(crate::report::NOT_A_DEVICE);
    ui.weak("Its networks were trained on public databases distributed by PhysioNet, and on MIMIC PERform. The fonts are DejaVu.");
    close(ui, entered)
}

/// The latest first.
pub fn history_lines(session: &Session) -> Vec<String> {
    let zone = jiff::tz::TimeZone::system();
    let lines = session.review.history().into_iter().rev();
    lines
        .map(|(time, text)| format!("{}   {text}", time.to_zoned(zone.clone()).strftime("%Y-%m-%d %H:%M:%S")))
        .collect()
}

pub fn history(ui: &mut Ui, lines: &[String]) -> Option<Command> {
    let row = ui.text_style_height(&eframe::egui::TextStyle::Body);
    ScrollArea::vertical().max_height(360.0).min_scrolled_height(360.0).auto_shrink(false).show_rows(
        ui,
        row,
        lines.len(),
        |ui, rows| {
            lines[rows].iter().for_each(|line| drop(ui.add(eframe::egui::Label::new(line).truncate())));
        },
    );
    super::buttons(ui, "Export as CSV…", true, false).then(|| Ask::Write(Output::History).into())
}
