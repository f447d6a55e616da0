//! A row of marks for the reference and for each method, and under them the stages.

use eframe::egui::{Align2, Mesh, Painter, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};

use crate::compare::{Finding, Scored};
use crate::record::Sample;
use crate::report::figure::{FALSE, MISSED};
use crate::ui::bench::Trial;
use crate::ui::command::Outbox;
use crate::ui::ink::tag;
use crate::ui::session::Session;
use crate::ui::stages;
use crate::ui::strip::GUTTER;
use crate::ui::theme::{self, Theme};

const ROW: f32 = 17.0;

fn row(painter: &Painter, rect: Rect, session: &Session, [marks, missed, extra]: [&[Sample]; 3], theme: &Theme) {
    let (y, size, mut ticks) = (rect.center().y, 0.3 * rect.height(), Mesh::default());
    for x in session.places(marks, 2.5) {
        ticks.add_colored_rect(Rect::from_center_size(pos2(x, y), vec2(1.5, 2.0 * size)), theme.faint);
    }
    painter.add(ticks);
    for x in session.places(missed, 11.0) {
        painter.circle(pos2(x, y), size, theme.card, Stroke::new(2.0, theme.colour(MISSED)));
    }
    for (x, slant) in session.places(extra, 11.0).into_iter().flat_map(|x| [(x, size), (x, -size)]) {
        painter.line_segment(
            [pos2(x - size, y - slant), pos2(x + size, y + slant)],
            Stroke::new(2.5, theme.colour(FALSE)),
        );
    }
}

pub fn show(ui: &mut Ui, session: &Session, out: &mut Outbox) {
    let (theme, whole, methods) = (Theme::of(ui), ui.max_rect(), session.compared());
    let count = 1 + methods.iter().map(|(_, method)| method.findings().len()).sum::<usize>();
    let height = ROW.min(0.55 * whole.height() / count as f32);
    let (mut top, painter) = (whole.top(), ui.painter().clone());
    painter.rect_filled(whole, 0.0, theme.card);
    let mut next = |name: &str, marks: [&[Sample]; 3], is_focus: bool| {
        let rect = Rect::from_x_y_ranges(whole.x_range(), top..=top + height);
        top += height;
        let ground = if is_focus { theme.card.lerp_to_gamma(theme.accent, 0.1) } else { theme.card };
        painter.rect_filled(rect, 0.0, ground);
        row(&painter.with_clip_rect(rect.with_min_x(rect.left() + GUTTER)), rect, session, marks, &theme);
        let name = painter.layout_no_wrap(name.to_owned(), theme::plain(height.min(14.0) - 3.5), theme.ink);
        painter.galley(rect.left_center() + vec2(3.0, -name.size().y / 2.0), name, theme.ink);
        rect
    };
    let reference = session.reference();
    let first = next(
        "reference",
        [reference.as_ref().map_or(&[], |reference| reference.marks(Finding::Beats)), &[], &[]],
        false,
    );
    for (place, method) in &methods {
        let scored = session.scored_on_screen(method);
        for (i, &finding) in method.findings().iter().enumerate() {
            let marks = scored
                .as_ref()
                .map_or([&[][..]; 3], |all| [&all[i].marks, &all[i].agreement.missed, &all[i].agreement.extra]);
            let name = Scored::name_of(method, finding);
            let response = ui.allocate_rect(next(&name, marks, *place == session.bench.focus), Sense::CLICK);
            response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, format!("Marks of {name}")));
            if response.clicked() {
                out.send(Trial::Focus(*place));
            }
        }
    }
    let left = tag(&painter, first.right_center(), Align2::RIGHT_CENTER, "× false", theme.colour(FALSE), theme.card)
        .left_center();
    tag(&painter, left, Align2::RIGHT_CENTER, "○ missed", theme.colour(MISSED), theme.card);
    stages::show(ui, whole.with_min_y(top + 2.0), session, &session.focused(), out);
    let cursor = Some(session.x(session.cursor)).filter(|x| session.viewport.across.get().contains(*x));
    painter.extend(
        cursor.map(|x| {
            eframe::egui::Shape::vline(x, whole.y_range(), Stroke::new(1.0, theme.accent.gamma_multiply(0.5)))
        }),
    );
}
