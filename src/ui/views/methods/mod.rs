//! The Methods view: a table above the strip; rows of marks and one method's stages under it; controls at the side.

mod controls;
mod rows;

pub use controls::{WIDTH, show as controls};
use eframe::egui::{Align, Grid, Layout, Rect, RichText, Role, ScrollArea, Sense, Ui, WidgetInfo, vec2};
pub use rows::show as below;

use super::report::draw_page;
use crate::compare::{Row, Scored};
use crate::report::figure::inset;
use crate::report::page::{Area, Page};
use crate::ui::bench::Trial;
use crate::ui::command::Outbox;
use crate::ui::session::Session;
use crate::ui::strip::GUTTER;
use crate::ui::theme;

/// An inset's height and width, in the millimetres of a page.
const INSET: (f32, f32) = (36.0, 44.0);

pub fn show(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    // The mouse stands for the cursor while it is over the strip or the stages.
    let (across, panel) = (session.viewport.across.get(), ui.max_rect());
    let mouse = ui
        .input(|input| input.pointer.hover_pos())
        .filter(|at| at.y > panel.bottom() + GUTTER && across.contains(at.x));
    let seconds = mouse.map_or(session.clock().seconds(session.cursor_on_screen()), |at| session.viewport.time(at.x));
    let (insets, scale) = (session.insets(seconds), panel.height().min(220.0) / INSET.0);
    ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
        for one in insets.iter().rev() {
            let (response, painter) = ui.allocate_painter(vec2(INSET.1, INSET.0) * scale, Sense::hover());
            let (crate::detect::Inset::Picture { title, .. } | crate::detect::Inset::Plane { title, .. }) = one;
            response.widget_info(|| WidgetInfo::labeled(Role::Image, true, title));
            let mut page = Page::default();
            inset(&mut page, Area::new(1.5, 0.0, INSET.1, INSET.0), one);
            painter.rect_filled(response.rect, 2.0, eframe::egui::Color32::WHITE);
            draw_page(&painter, response.rect.min, scale, &page);
        }
        ui.with_layout(Layout::top_down(Align::Min), |ui| {
            ui.set_clip_rect(Rect::from_x_y_ranges(ui.max_rect().x_range(), panel.y_range()));
            ScrollArea::both().auto_shrink(false).show(ui, |ui| table(ui, session, out));
        });
    });
}

fn table(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let figure = |ui: &mut Ui, text: RichText| {
        ui.allocate_ui_with_layout(vec2(66.0, 17.0), Layout::right_to_left(Align::Center), |ui| {
            ui.set_min_width(66.0);
            ui.label(text);
        });
    };
    (ui.spacing_mut().interact_size.y, ui.spacing_mut().button_padding.y) = (17.0, 0.0);
    Grid::new("methods").striped(true).spacing([6.0, 2.0]).show(ui, |ui| {
        ui.label(theme::strong("Whole recording"));
        for (heading, _) in Row::COLUMNS {
            figure(ui, theme::strong(heading));
        }
        ui.end_row();
        for (place, method) in session.compared() {
            let scored = session.scored(&method);
            for (i, &finding) in method.findings().iter().enumerate() {
                if ui.selectable_label(place == session.bench.focus, Scored::name_of(&method, finding)).clicked() {
                    out.send(Trial::Focus(place));
                }
                if let Some(scored) = &scored {
                    for cell in scored[i].row.cells() {
                        figure(ui, cell.unwrap_or("–".to_owned()).into());
                    }
                } else if let Some(done) = session.run_progress(&method) {
                    figure(ui, RichText::new(format!("{:.0} %…", 100.0 * done)).weak());
                    ui.request_repaint_after(std::time::Duration::from_millis(250));
                }
                ui.end_row();
            }
        }
    });
}
