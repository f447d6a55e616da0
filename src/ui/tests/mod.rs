//! The window, driven by keys, the mouse and accessibility labels.

mod editing;
mod methods;
mod opening;
mod streams;
mod views;
mod walk;

use std::path::PathBuf;
use std::rc::Rc;

use eframe::egui::{Event, Key, Modifiers, PointerButton, Pos2, Rect, pos2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

use super::app::{App, Scene};
use super::command::Command;
use super::session::Session;
use super::strip::Layout;
use crate::annotation::{Annotations, Beat};
use crate::record::Sample;
use crate::review::Home;
use crate::testing::{demo_leads, write_wfdb};

struct Window {
    harness: Harness<'static, App>,
    folder: Rc<tempfile::TempDir>,
}

impl Window {
    fn start(folder: Rc<tempfile::TempDir>, first: Option<Command>) -> Self {
        let home = Home(folder.path().join("home"));
        let harness = Harness::builder()
            .with_size([1366.0, 768.0])
            .with_step_dt(0.02)
            .build_eframe(|creation| App::new(&creation.egui_ctx, home, first));
        let mut window = Self { harness, folder };
        window.settle();
        window
    }

    /// A folder with `r`: the demo's first two minutes, which hold bigeminy and a run of VT.
    fn empty() -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_wfdb(folder.path(), "r", &demo_leads(120.0, 250.0), 250.0);
        Self::start(Rc::new(folder), None)
    }

    fn open() -> Self {
        Self::empty().reopen()
    }

    fn reopen(self) -> Self {
        let (folder, header) = (Rc::clone(&self.folder), self.path("r.hea"));
        drop(self);
        Self::start(folder, Some(Command::Open(header)))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn app(&self) -> &App {
        self.harness.state()
    }

    fn session(&self) -> &Session {
        self.app().session.as_ref().unwrap()
    }

    fn shown(&self) -> &Annotations {
        self.session().shown()
    }

    fn beat(&self, index: usize) -> Beat {
        self.shown().beats[index]
    }

    /// Runs frames until nothing is being worked on.
    fn settle(&mut self) {
        let mut calm = 0;
        for _ in 0..60_000 {
            self.harness.step();
            let busy = self.app().errands.is_busy()
                || self.app().session.as_ref().is_some_and(Session::is_busy)
                || self.app().monitor.as_ref().is_some_and(super::monitor::Monitor::is_busy);
            calm = if busy { 0 } else { calm + 1 };
            if calm == 3 {
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(if busy { 4 } else { 0 }));
        }
        panic!("the window never came to rest");
    }

    fn with(&mut self, modifiers: Modifiers, keys: &[Key]) {
        for &key in keys {
            self.harness.key_press_modifiers(modifiers, key);
            self.settle();
        }
    }

    fn press(&mut self, keys: &[Key]) {
        self.with(Modifiers::NONE, keys);
    }

    fn undo(&mut self) {
        self.with(Modifiers::COMMAND, &[Key::Z]);
    }

    /// Replaces the text of the field that has the keyboard, and presses Enter.
    fn answer(&mut self, text: &str) {
        self.with(Modifiers::COMMAND, &[Key::A]);
        self.harness.event(Event::Text(text.to_owned()));
        self.settle();
        self.press(&[Key::Enter]);
    }

    fn click_label(&mut self, label: &str) {
        self.harness.get_all_by_label_contains(label).last().unwrap().click();
        self.settle();
    }

    fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    fn rect(&self, label: &str) -> Rect {
        self.harness.get_all_by_label_contains(label).next().unwrap().rect()
    }

    fn layout(&self) -> Layout {
        Layout::new(self.rect("ECG strip"), Scene { session: self.session(), preferences: &self.app().preferences })
    }

    /// The place of a sample in one of the strip's rows.
    fn spot(&self, at: Sample, row: fn(&Layout) -> Rect) -> Pos2 {
        pos2(self.session().x(at), row(&self.layout()).center().y)
    }

    fn button(&mut self, pos: Pos2, pressed: bool) {
        self.harness.event(Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        });
    }

    fn click(&mut self, at: Pos2, times: usize) {
        self.harness.hover_at(at);
        self.harness.run_steps(40);
        [true, false].repeat(times).into_iter().for_each(|pressed| self.button(at, pressed));
        self.settle();
    }

    fn drag(&mut self, from: Pos2, to: Pos2) {
        self.harness.hover_at(from);
        self.button(from, true);
        for at in [from.lerp(to, 0.7), to] {
            self.harness.hover_at(at);
        }
        self.button(to, false);
        self.settle();
    }
}
