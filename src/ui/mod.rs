//! The window. Views draw from a [`session::Session`] and return commands; `apply` carries them out.

mod app;
mod apply;
mod background;
mod bars;
mod bench;
mod caches;
mod command;
mod dialogs;
mod ink;
mod inspector;
mod job;
mod keys;
mod menus;
mod monitor;
mod overview;
mod pile;
mod preferences;
mod selection;
mod session;
mod stages;
mod strip;
#[cfg(test)]
mod tests;
mod theme;
#[cfg(feature = "workbench")]
pub mod timing;
mod viewport;
mod views;
mod welcome;

use std::path::PathBuf;

use eframe::egui::ViewportBuilder;

use crate::error::{Error, Result};
use crate::review::Home;
pub use background::give_way;
use command::Command;

pub fn run(record: Option<PathBuf>, demo: bool, text: crate::formats::TextOptions) -> Result<()> {
    open_window(record.map(|path| Command::OpenAs(path, text)).or(demo.then_some(Command::OpenDemo)))
}

pub fn listen(address: String, folder: Option<PathBuf>, code: Option<String>) -> Result<()> {
    let folder = folder.unwrap_or_else(|| monitor::Station::usual(&Home::of_user()).folder);
    open_window(Some(Command::Listen(monitor::Station { address, folder, code })))
}

fn open_window(first: Option<Command>) -> Result<()> {
    let viewport = ViewportBuilder::default()
        .with_title("Isoline")
        .with_app_id("isoline")
        .with_icon(theme::icon())
        .with_inner_size([1280.0, 700.0])
        .with_min_inner_size([960.0, 600.0])
        .with_maximized(true);
    let start = Box::new(|creation: &eframe::CreationContext<'_>| {
        // Some window managers ignore the request until the window exists.
        creation.egui_ctx.send_viewport_cmd(eframe::egui::ViewportCommand::Maximized(true));
        Ok(Box::new(app::App::new(&creation.egui_ctx, Home::of_user(), first)) as Box<dyn eframe::App>)
    });
    eframe::run_native("Isoline", eframe::NativeOptions { viewport, ..Default::default() }, start)
        .map_err(|error| Error::other(format!("the window could not be opened: {error}")))
}
