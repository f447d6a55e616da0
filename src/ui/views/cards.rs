//! A scrolling grid of cards, of which only the visible ones are drawn.

use eframe::egui::{
    Align, Layout, Painter, Rect, Response, Role, ScrollArea, Sense, Stroke, StrokeKind, Ui, Vec2, WidgetInfo, vec2,
};

use crate::ui::theme::{self, Theme};
use crate::ui::views::Browser;

const GAP: f32 = 5.0;

pub struct Cards<'a> {
    pub id: &'a str,
    pub count: usize,
    /// A card is at least this large; the columns share the spare width.
    pub size: Vec2,
    /// Kept in sight.
    pub current: Option<usize>,
}

impl Cards<'_> {
    /// `draw` is given each visible card's index and place, and a painter clipped to it.
    pub fn show(self, ui: &mut Ui, browser: &Browser, mut draw: impl FnMut(usize, &Response, &Painter)) {
        let width = ui.available_width() - ui.spacing().scroll.allocated_width();
        let columns = ((width / (self.size.x + GAP)) as usize).max(1);
        let (step, height) = (vec2(width / columns as f32, self.size.y + GAP), ui.available_height());
        browser.columns.set(columns);
        browser.page.set(columns * ((height / step.y) as usize).max(1));
        ScrollArea::vertical().id_salt(self.id).auto_shrink(false).animated(false).show_viewport(ui, |ui, visible| {
            let origin = ui.cursor().min;
            let place = |index: usize| {
                Rect::from_min_size(
                    origin + vec2((index % columns) as f32, (index / columns) as f32) * step,
                    step - Vec2::splat(GAP),
                )
            };
            ui.set_min_size(vec2(width, self.count.div_ceil(columns) as f32 * step.y));
            let before = ui.data_mut(|data| std::mem::replace(data.get_temp_mut_or(ui.scope_id(), None), self.current));
            if let Some(current) = self.current.filter(|_| before != self.current) {
                ui.scroll_to_rect(place(current), None);
            }
            let rows = (visible.top() / step.y) as usize..(visible.bottom() / step.y).ceil() as usize;
            for index in rows.start * columns..(rows.end * columns).min(self.count) {
                let response = ui.interact(place(index), ui.scope_id().with(index), Sense::CLICK);
                draw(index, &response, &ui.painter_at(response.rect));
            }
        });
    }
}

/// Draws a card's ground, and names it for screen readers.
pub fn ground(response: &Response, painter: &Painter, theme: &Theme, selected: bool, name: impl Fn() -> String) {
    let stroke = match () {
        () if selected => Stroke::new(2.0, theme.accent),
        () if response.hovered() => Stroke::new(1.0, theme.accent),
        () => Stroke::new(1.0, theme.rule),
    };
    painter.rect(response.rect, 4.0, theme.card, stroke, StrokeKind::Inside);
    response.widget_info(|| WidgetInfo::selected(Role::Button, true, selected, name()));
}

/// A view's first line: its title, its buttons on the right, and advice in what room is left.
pub fn heading(ui: &mut Ui, title: &str, advice: &str, buttons: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        ui.label(theme::strong(title));
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            buttons(ui);
            let advice = eframe::egui::Label::new(eframe::egui::RichText::new(advice).weak()).truncate();
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(advice));
        });
    });
}

/// The box that is being dragged out in a widget, and whether the button has just been let go.
pub fn dragged_box(ui: &Ui, response: &Response) -> Option<(Rect, bool)> {
    if let Some(origin) = ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started()) {
        ui.data_mut(|data| data.insert_temp(response.id, origin));
    }
    let origin =
        ui.data(|data| data.get_temp(response.id)).filter(|_| response.dragged() || response.drag_stopped())?;
    let (rect, accent) = (Rect::from_two_pos(origin, response.interact_pointer_pos()?), Theme::of(ui).accent);
    ui.painter_at(response.rect).rect(
        rect,
        0.0,
        accent.gamma_multiply(0.12),
        Stroke::new(1.0, accent),
        StrokeKind::Middle,
    );
    Some((rect, response.drag_stopped()))
}
