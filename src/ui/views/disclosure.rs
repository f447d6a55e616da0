//! Full disclosure: many lines of one lead to a page.

use std::cell::Cell;
use std::time::Duration;

use eframe::egui::{Align2, Button, Rangef, Rect, Role, Sense, Ui, WidgetInfo, pos2};

use super::Browse;
use super::cards::heading;
use crate::annotation::Rhythm;
use crate::dsp::{extremes, median};
use crate::ui::app::Scene;
use crate::ui::command::{Move, Outbox};
use crate::ui::ink::Axes;
use crate::ui::keys::button;
use crate::ui::selection::Selection;
use crate::ui::theme::{self, Theme};

const LINE_HEIGHT: f32 = 34.0;
/// Seconds that each page stays when the view pages by itself.
const PAGE_S: f64 = 1.2;

#[derive(Debug, Clone)]
pub struct Pages {
    pub line_s: f64,
    pub paging: bool,
    /// How many lines the view last had room for.
    pub lines: Cell<usize>,
    /// A moment on the page.
    moment: f64,
}

impl Default for Pages {
    fn default() -> Self {
        Self { line_s: 30.0, paging: false, lines: Cell::new(8), moment: 0.0 }
    }
}

impl Pages {
    pub fn reveal(&mut self, moment: f64) {
        self.moment = moment;
    }

    fn page_s(&self) -> f64 {
        self.line_s * self.lines.get() as f64
    }

    fn start(&self) -> f64 {
        (self.moment / self.page_s()).floor() * self.page_s()
    }
}

pub fn show(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    let (theme, session) = (Theme::of(ui), scene.session);
    let (pages, clock, shown) = (&session.browser.disclosure, session.clock(), session.shown());
    heading(
        ui,
        &format!("Lead {}", session.record.leads[session.viewport.lead].name),
        "   Page Up and Page Down turn the page",
        |ui| {
            button(ui, if pages.paging { "Stop" } else { "Page by itself" }, Browse::Enter, out);
            for seconds in [120.0, 60.0, 30.0, 15.0] {
                if ui.add(Button::selectable((pages.line_s - seconds).abs() < 1.0, format!("{seconds} s"))).clicked() {
                    out.send(Browse::LineSeconds(seconds));
                }
            }
            ui.weak("Each line");
        },
    );
    let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Disclosure page"));
    let (whole, lines) = (response.rect, ((response.rect.height() / LINE_HEIGHT) as usize).max(1));
    pages.lines.set(lines);
    painter.rect_filled(whole, 4.0, theme.card);
    let (start, height) = (pages.start(), whole.height() / lines as f32);
    let read = |start: f64| session.excerpt(clock.span(start, start + pages.page_s()), scene.preferences.filters);
    let (signals, _ahead) = (read(start), read(start + pages.page_s()));
    let signal = signals.as_ref().and_then(|signals| signals.first()).map(|(_, signal)| signal);
    let blocks: Vec<_> = signal
        .iter()
        .flat_map(|signal| signal.values.chunks(signal.count(2.0)).map(extremes))
        .filter(|(low, high)| low < high)
        .collect();
    let scale = 0.75 * height
        / median(blocks.iter().map(|(low, high)| high - low)).unwrap_or(1.0).max(0.3 * session.drawn_mv());
    let middle = median(blocks.iter().map(|(low, high)| low.midpoint(*high))).unwrap_or(0.0);
    for (line, from) in (0..lines)
        .map(|line| (line, start + pages.line_s * line as f64))
        .take_while(|(_, from)| *from < clock.duration())
    {
        let upright = Rangef::new(whole.top() + height * line as f32, whole.top() + height * (line + 1) as f32);
        let across = Rangef::new(whole.left() + 62.0, whole.right() - 4.0);
        let axes = Axes { across, from, to: from + pages.line_s, base: upright.center() + middle * scale, scale };
        let (own, painter_of_line) =
            (clock.span(from, axes.to), painter.with_clip_rect(Rect::from_x_y_ranges(across, whole.y_range())));
        let shade = |span: crate::record::Span, colour| {
            painter_of_line.rect_filled(
                Rect::from_x_y_ranges(axes.x(clock.seconds(span.start))..=axes.x(clock.seconds(span.end)), upright),
                0.0,
                colour,
            );
        };
        for (span, episode) in
            shown.rhythms.overlapping(own).iter().filter(|(_, episode)| episode.rhythm != Rhythm::Sinus)
        {
            shade(*span, theme.colour(episode.rhythm.colour()).gamma_multiply(0.13));
        }
        shown.unreadable.overlapping(own).iter().for_each(|(span, _)| shade(*span, theme.shade()));
        let window = session.visible(0.0).within(own);
        if !window.is_empty() {
            painter_of_line.hline(
                axes.x(clock.seconds(window.start))..=axes.x(clock.seconds(window.end)),
                upright.max - 1.0,
                (2.0, theme.accent),
            );
        }
        painter.text(
            pos2(whole.left() + 5.0, upright.center()),
            Align2::LEFT_CENTER,
            clock.time_of_day(from, 0),
            theme::plain(11.0),
            theme.faint,
        );
        if let Some(signal) = signal {
            axes.trace(&painter_of_line, signal, session, &theme, 0.9);
        }
        if let Some(pointer) =
            response.interact_pointer_pos().filter(|pointer| response.clicked() && upright.contains(pointer.y))
        {
            let at = clock.sample(axes.time(across.clamp(pointer.x)));
            let beat = shown.nearest(at, clock.count(0.4)).map(|index| shown.beats[index].at);
            out.send(Move::Visit(beat.map_or(Selection::None, Selection::Beat), beat.unwrap_or(at)));
        }
    }
    let now = ui.input(|input| input.time);
    let turned: f64 = ui.data_mut(|data| *data.get_temp_mut_or(response.id, now));
    if !pages.paging || signal.is_none() || now - turned >= PAGE_S {
        ui.data_mut(|data| data.insert_temp(response.id, now));
    }
    if pages.paging && signal.is_some() {
        ui.request_repaint_after(Duration::from_millis(100));
        if response.clicked() || start + pages.page_s() >= clock.duration() {
            out.send(Browse::Enter);
        } else if now - turned >= PAGE_S && now - turned < 3.0 * PAGE_S {
            out.send(Move::Page(1));
        }
    }
}
