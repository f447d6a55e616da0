//! The window's state, and the layout of one frame.

use eframe::egui::{self, CentralPanel, Context, Event, Frame, Margin, Panel, Ui, ViewportCommand};

use super::background::Errands;
use super::command::{Command, Outbox};
use super::dialogs::Dialog;
use super::monitor::{self, Monitor};
use super::preferences::Preferences;
use super::session::{Opened, Session};
use super::views::View;
use super::{bars, inspector, keys, menus, overview, stages, strip, theme, views, welcome};
use crate::error::Result;
use crate::review::Home;

/// A message that stays until the reader dismisses it.
#[derive(Debug, Clone, PartialEq)]
pub struct Notice {
    pub text: String,
    pub is_error: bool,
}

pub enum Arrival {
    Opened(Box<Opened>),
    Command(Command),
}

impl Arrival {
    pub fn of(opened: Option<Opened>) -> Self {
        let already = || Self::Command(Command::Say("This recording is open already.".to_owned()));
        opened.map_or_else(already, |opened| Self::Opened(Box::new(opened)))
    }
}

pub struct App {
    pub ctx: Context,
    pub home: Home,
    pub preferences: Preferences,
    pub session: Option<Session>,
    pub monitor: Option<Monitor>,
    /// The file that is being opened.
    pub opening: std::sync::Weak<crate::analysis::Control>,
    pub errands: Errands<Arrival>,
    pub dialog: Option<Dialog>,
    pub notices: Vec<Notice>,
    /// What the last command did, or why it did nothing.
    pub hint: String,
    pub quitting: bool,
    /// Key presses that came too fast for one frame.
    typed_ahead: Vec<Event>,
}

/// What views draw from.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub session: &'a Session,
    pub preferences: &'a Preferences,
}

impl App {
    pub fn new(ctx: &Context, home: Home, first: Option<Command>) -> Self {
        theme::install(ctx);
        let mut app = Self {
            ctx: ctx.clone(),
            preferences: Preferences::load(&home),
            home,
            session: None,
            monitor: None,
            opening: std::sync::Weak::new(),
            errands: Errands::new(ctx),
            dialog: None,
            notices: Vec::new(),
            hint: String::new(),
            quitting: false,
            typed_ahead: Vec::new(),
        };
        ctx.set_theme(egui::Theme::from_dark_mode(app.preferences.dark));
        if let Some(command) = first {
            app.apply(command);
        }
        app
    }

    pub fn notify(&mut self, text: String, is_error: bool) {
        if self.notices.iter().all(|notice| notice.text != text) {
            self.notices.push(Notice { text, is_error });
        }
    }

    fn take_in(&mut self, result: Result<Command>) {
        match result {
            Ok(command) => self.apply(command),
            Err(crate::error::Error::Unstated { path, unstated, preview }) => {
                self.dialog = Some(Dialog::Text(super::dialogs::Questions::new(path, unstated, preview)));
            }
            Err(crate::error::Error::Cancelled) => {}
            Err(error) => self.notify(error.to_string(), true),
        }
    }

    fn poll(&mut self) {
        for arrival in self.errands.reports() {
            match arrival {
                Ok(Arrival::Opened(opened)) => self.begin(*opened),
                Ok(Arrival::Command(command)) => self.apply(command),
                Err(error) => self.take_in(Err(error)),
            }
        }
        for result in self.session.as_mut().map(Session::poll).unwrap_or_default() {
            self.take_in(result);
        }
        if let Some(error) = self.monitor.as_mut().and_then(Monitor::poll) {
            self.take_in(Err(error));
        }
        if let Some(path) = self.ctx.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned())) {
            self.apply(Command::Open(path));
        }
        if self.ctx.input(|input| input.viewport().close_requested()) && !self.quitting {
            self.ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            self.apply(Command::Quit);
        }
    }

    fn read_keys(&mut self) {
        let waiting = std::mem::take(&mut self.typed_ahead);
        self.ctx.input_mut(|input| drop(input.events.splice(..0, waiting)));
        // Every key press is taken in this frame, unless one opens a dialog for those that follow.
        while self.dialog.is_none()
            && self.ctx.memory(egui::Memory::focused).is_none()
            && !egui::Popup::is_any_open(&self.ctx)
        {
            let Some(command) = keys::take(&self.ctx, &mut self.typed_ahead) else { break };
            self.apply(command);
            if self.dialog.is_none() {
                self.ctx.input_mut(|input| input.events.append(&mut self.typed_ahead));
            }
            self.ctx.request_repaint();
        }
    }

    fn draw(&mut self, ui: &mut Ui, out: &mut Outbox) {
        let bar =
            |vertical: i8| Frame::new().fill(ui.visuals().panel_fill).inner_margin(Margin::symmetric(8, vertical));
        let (bar, bare) = (bar(4), bar(0).inner_margin(0));
        Panel::top("menus").frame(bar).show(ui, |ui| menus::bar(ui, self, out));
        bars::notices(ui, self, out);
        if let Some(monitor) = &self.monitor {
            return monitor::show(ui, monitor, self.preferences.filters, &self.hint, out);
        }
        let Some(session) = &self.session else {
            CentralPanel::default().show(ui, |ui| welcome::show(ui, self, out));
            return;
        };
        let scene = Scene { session, preferences: &self.preferences };
        Panel::bottom("status").frame(bar).show(ui, |ui| bars::status(ui, scene, &self.hint, out));
        let is_bench = session.browser.view == View::Methods;
        if is_bench {
            let controls = Panel::right("controls").resizable(false).exact_size(views::methods::WIDTH);
            controls.show(ui, |ui| views::methods::controls(ui, session, out));
        }
        Panel::top("overview").frame(bare).exact_size(overview::HEIGHT).show(ui, |ui| overview::show(ui, session, out));
        if !is_bench {
            let panel = Panel::right("inspector").resizable(false).exact_size(inspector::WIDTH);
            panel.show(ui, |ui| inspector::show(ui, session, out));
        }
        if session.browser.view != View::Strip {
            let height = ui.available_height();
            let (name, usual, least) = if is_bench { ("table", 0.21, 0.1) } else { ("view", 0.54, 0.3) };
            let panel = Panel::top(name)
                .resizable(true)
                .default_size(usual * height)
                .size_range(least * height..=height - 170.0);
            panel.frame(bar).show(ui, |ui| {
                ui.set_min_size(ui.available_size());
                views::show(ui, scene, out);
            });
        }
        Panel::top("tools").frame(bar).show(ui, |ui| bars::tools(ui, scene, out));
        let height = ui.available_height();
        if is_bench {
            let panel = Panel::bottom("bench").frame(bare).exact_size(0.58 * height);
            panel.show(ui, |ui| views::methods::below(ui, session, out));
        } else if let Some(detector) = session.stages.filter(|_| !session.is_pulse()) {
            let panel = Panel::bottom("stages").frame(bare).exact_size(0.56 * height);
            panel.show(ui, |ui| stages::show(ui, ui.max_rect(), session, &session.as_analysed(detector), out));
        }
        CentralPanel::default().frame(bare).show(ui, |ui| strip::show(ui, scene, out));
    }

    pub fn frame(&mut self, ui: &mut Ui) {
        self.poll();
        self.read_keys();
        let mut out = Outbox::default();
        self.draw(ui, &mut out);
        if let Some(mut dialog) = self.dialog.take() {
            self.dialog = dialog.show(ui.ctx(), self, &mut out).then_some(dialog);
        }
        for command in out.0 {
            self.apply(command);
            self.ctx.request_repaint();
        }
    }
}

impl eframe::App for App {
    fn ui(&mut self, ui: &mut Ui, _frame: &mut eframe::Frame) {
        self.frame(ui);
    }
}
