//! From key presses to commands, and from commands to the keys shown beside them.

use eframe::egui::{Button, Context, Event, KeyboardShortcut, ModifierNames, Response, Ui, WidgetText};

use super::command::{Command, Entry, Outbox, TABLE};

/// Takes the first key press that is a shortcut. Later events wait for the next frame, since the command may open a
/// dialog that they are meant for.
pub fn take(ctx: &Context, later: &mut Vec<Event>) -> Option<Command> {
    let command_of = |event: &Event| {
        let Event::Key { key, modifiers, pressed: true, .. } = event else { return None };
        let matches =
            |shortcut: &KeyboardShortcut| shortcut.logical_key == *key && modifiers.matches_exact(shortcut.modifiers);
        TABLE.iter().find(|entry| entry.keys.iter().any(matches)).map(|entry| entry.command.clone())
    };
    ctx.input_mut(|input| {
        let (place, command) =
            input.events.iter().enumerate().find_map(|(place, event)| Some((place, command_of(event)?)))?;
        let mut rest = input.events.split_off(place).into_iter().skip(1).peekable();
        rest.next_if(|event| matches!(event, Event::Text(_)));
        let (typed, others): (Vec<_>, Vec<_>) =
            rest.partition(|event| matches!(event, Event::Key { .. } | Event::Text(_)));
        *later = typed;
        input.events.extend(others);
        Some(command)
    })
}

pub fn shortcut_text(entry: &Entry) -> String {
    let text = entry.keys.first().map(|shortcut| shortcut.format(&ModifierNames::NAMES, cfg!(target_os = "macos")));
    let symbols = [
        ("Left", "←"),
        ("Right", "→"),
        ("PageUp", "Page ↑"),
        ("PageDown", "Page ↓"),
        ("Up", "↑"),
        ("Down", "↓"),
        ("Plus", "+"),
        ("Minus", "−"),
        ("Period", "."),
        ("Comma", ","),
    ];
    symbols.into_iter().fold(text.unwrap_or_default(), |text, (word, symbol)| text.replace(word, symbol))
}

pub fn key_of(command: &Command) -> String {
    TABLE.iter().find(|entry| entry.command == *command).map(shortcut_text).unwrap_or_default()
}

/// A button that sends a command, and shows its key.
pub fn button(ui: &mut Ui, label: impl Into<WidgetText>, command: impl Into<Command>, out: &mut Outbox) -> Response {
    let (command, label): (Command, WidgetText) = (command.into(), label.into());
    let (key, name) = (key_of(&command), label.text().to_owned());
    let response = ui.add(if key.is_empty() { Button::new(label) } else { Button::new(label).shortcut_text(key) });
    response.widget_info(|| eframe::egui::WidgetInfo::labeled(eframe::egui::Role::Button, ui.is_enabled(), &name));
    if response.clicked() {
        out.send(command);
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_does_two_things() {
        let keys: Vec<_> = TABLE.iter().flat_map(|entry| &entry.keys).collect();
        assert_eq!(keys.iter().collect::<std::collections::HashSet<_>>().len(), keys.len());
    }
}
