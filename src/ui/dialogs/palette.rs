//! A list that is narrowed by typing: every command, or the rhythms.

use eframe::egui::{Button, Key, Modifiers, ScrollArea, Ui};

use crate::annotation::{EventKind, Rhythm};
use crate::ui::command::{Change, Command, Move, TABLE, Target};
use crate::ui::keys::shortcut_text;

pub struct Palette {
    pub title: &'static str,
    /// A label, what stands to its right, and the command.
    entries: Vec<(String, String, Command)>,
    query: String,
    chosen: usize,
}

impl Palette {
    pub fn of_commands(has_recording: bool) -> Self {
        let table = TABLE.iter().map(|entry| (entry.label.clone(), shortcut_text(entry), entry.command.clone()));
        let jumps = Target::all().flat_map(|target| {
            [("Next", 1), ("Previous", -1)].map(|(word, step)| {
                (
                    format!("{word}: {}", target.name().to_lowercase()),
                    String::new(),
                    Move::Jump(Some(target), step).into(),
                )
            })
        });
        let entries = table.chain(jumps).filter(|(_, _, command)| has_recording || !command.needs_recording());
        Self { title: "Find a command", entries: entries.collect(), query: String::new(), chosen: 0 }
    }

    pub fn of_rhythms() -> Self {
        let entries = Rhythm::ALL
            .into_iter()
            .rev()
            .map(|rhythm| (rhythm.name().to_owned(), rhythm.code().to_owned(), Change::Rhythm(rhythm).into()));
        let block = (EventKind::AvBlock.name().to_owned(), String::new(), Change::AvBlock.into());
        Self { title: "Set the rhythm", entries: entries.chain([block]).collect(), query: String::new(), chosen: 0 }
    }

    pub fn show(&mut self, ui: &mut Ui, entered: bool) -> Option<Command> {
        let pressed = |key: Key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key));
        let (down, up, before) = (pressed(Key::ArrowDown), pressed(Key::ArrowUp), self.query.clone());
        super::field(ui, &mut self.query, "Type a part of its name");
        let query = self.query.to_lowercase();
        let mut matching: Vec<_> = self
            .entries
            .iter()
            .filter(|(label, code, _)| {
                let words = format!("{label} {code}").to_lowercase();
                query.split_whitespace().all(|typed| words.split([' ', ':']).any(|word| word.starts_with(typed)))
            })
            .collect();
        matching.sort_by_key(|(_, code, _)| !code.eq_ignore_ascii_case(&query) || query.is_empty());
        self.chosen = if before == self.query {
            (self.chosen + down).saturating_sub(up).min(matching.len().saturating_sub(1))
        } else {
            0
        };
        let mut command = matching.get(self.chosen).filter(|_| entered).map(|entry| entry.2.clone());
        ScrollArea::vertical().max_height(370.0).min_scrolled_height(370.0).auto_shrink(false).show(ui, |ui| {
            for (i, (label, right, own)) in matching.into_iter().enumerate() {
                let row = ui.add_sized(
                    [ui.available_width(), 22.0],
                    Button::selectable(i == self.chosen, label).shortcut_text(right),
                );
                if i == self.chosen && down + up > 0 {
                    row.scroll_to_me(None);
                }
                command = row.clicked().then(|| own.clone()).or(command.take());
            }
        });
        command
    }
}
