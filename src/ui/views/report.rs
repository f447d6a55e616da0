//! The report's preview, and what the reader adds to it.

use std::sync::Arc;

use eframe::egui::{Color32, Painter, Pos2, Rect, RichText, ScrollArea, Sense, Shape, Stroke, StrokeKind, Ui, vec2};

use super::Browse;
use crate::annotation::Verdict;
use crate::measure::Summary;
use crate::record::counted;
use crate::report::page::{Item, MM_PER_POINT, Page};
use crate::report::{self, Paper, Report};
use crate::review::{Edit, Step};
use crate::ui::app::Scene;
use crate::ui::command::{Change, Move, Outbox, Preference};
use crate::ui::dialogs::{Ask, Output};
use crate::ui::keys::button;
use crate::ui::selection::Selection;
use crate::ui::session::Session;
use crate::ui::theme::{self, Theme};
use crate::ui::viewport::POINTS_PER_MM;

const SIDE_WIDTH: f32 = 340.0;

impl Session {
    pub fn draft(&self) -> String {
        report::draft(self.shown(), &Summary::of(self.shown(), &self.record), self.clock())
    }

    pub fn conclusion(&self) -> String {
        self.review.corrections().conclusion.clone().unwrap_or_else(|| self.draft())
    }

    pub fn changes_since_conclusion(&self) -> Option<String> {
        report::changes_since_conclusion(&self.record, &self.review)
    }

    /// What the reader should know before signing.
    pub fn left_to_review(&self) -> String {
        let open = |(kind, events): &(crate::annotation::EventKind, Vec<crate::annotation::Event>)| {
            let count = events.iter().filter(|event| event.verdict == Verdict::Unreviewed).count();
            (count > 0).then(|| format!("{} ({count})", kind.name().to_lowercase()))
        };
        let open: Vec<String> = self.events().iter().filter_map(open).collect();
        let events = if open.is_empty() {
            "Every event is reviewed.".to_owned()
        } else {
            format!("Still unreviewed: {}.", open.join(", "))
        };
        format!("{events} {} in doubt.", counted(self.doubts().len(), "beat"))
    }
}

pub(super) fn draw_page(painter: &Painter, origin: Pos2, scale: f32, page: &Page) {
    let place = |(x, y): (f32, f32)| origin + vec2(x, y) * scale;
    let rgb = |[r, g, b]: [u8; 3]| Color32::from_rgb(r, g, b);
    for item in &page.items {
        match item {
            Item::Text { at, run, style } if painter.clip_rect().y_range().expand(30.0).contains(place(*at).y) => {
                let font = theme::printed(style.size * MM_PER_POINT * scale, style.bold);
                let galley = painter.layout_no_wrap(run.text.replace('\u{200e}', ""), font, rgb(style.colour));
                painter.galley(place(*at) - vec2(0.0, 0.8 * galley.size().y), galley, rgb(style.colour));
            }
            Item::Text { .. } => {}
            Item::Line { points, width, colour } => drop(painter.add(Shape::line(
                points.iter().copied().map(place).collect(),
                Stroke::new(1.3 * width * scale, rgb(*colour)),
            ))),
            Item::Fill { area, colour } => drop(painter.rect_filled(
                Rect::from_min_max(place((area.left, area.top)), place((area.right(), area.bottom()))),
                0.0,
                rgb(*colour),
            )),
        }
    }
}

fn controls(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    let (theme, session) = (Theme::of(ui), scene.session);
    ui.label(match session.review.confirmation() {
        Some((reader, _)) => theme::strong(format!("Confirmed by {reader}")).color(theme.good),
        None => theme::strong("Unconfirmed").color(theme.alarm),
    });
    ui.columns(2, |columns| {
        for (i, (label, ask)) in [
            ("Patient…", Ask::Patient),
            ("Conclusion…", Ask::Conclusion),
            ("Confirm…", Ask::Confirm),
            ("Save PDF…", Ask::Write(Output::Report)),
        ]
        .into_iter()
        .enumerate()
        {
            button(&mut columns[i % 2], label, ask, out);
        }
    });
    ui.horizontal(|ui| {
        for paper in [Paper::A4, Paper::Letter] {
            if ui.radio(scene.preferences.paper == paper, format!("{paper:?}")).clicked() {
                out.send(Preference::Paper(paper));
            }
        }
        let anonymous = ui.checkbox(&mut session.browser.anonymous.clone(), "Anonymous");
        if anonymous
            .on_hover_text("Leaves out the patient, the record's name, dates, notes and your own text")
            .clicked()
        {
            out.send(Browse::Anonymous);
        }
    });
    ui.label(theme::strong("Strips"));
    for (at, caption) in session.measured().iter().flat_map(|measured| measured.strips.clone()) {
        ui.horizontal(|ui| {
            if ui.small_button("✗").on_hover_text("Leave this strip out").clicked() {
                out.send(Change::Step(Step::new(
                    "take a strip out of the report",
                    [Edit::PickStrip { at, caption: None }],
                )));
            }
            if ui
                .add(
                    eframe::egui::Label::new(RichText::new(caption).color(theme.accent)).truncate().sense(Sense::CLICK),
                )
                .clicked()
            {
                out.send(Move::Visit(Selection::None, at));
            }
        });
    }
}

pub fn show(ui: &mut Ui, scene: Scene<'_>, out: &mut Outbox) {
    let (session, options) = (scene.session, scene.session.report_options(scene.preferences));
    ui.horizontal_top(|ui| {
        ui.vertical(|ui| {
            ui.set_width(SIDE_WIDTH);
            ScrollArea::vertical().id_salt("controls").auto_shrink(false).show(ui, |ui| controls(ui, scene, out));
        });
        if session.job.is_some() {
            return drop(ui.weak("The report follows when the analysis ends."));
        }
        let report = session.caches.report.get_or_stale((session.revision, options), || {
            let (record, review, diary) = (Arc::clone(&session.record), session.review.clone(), session.diary.clone());
            move || Report::new(&record, &review, &diary, options)
        });
        let Some(report) = report else { return drop(ui.spinner()) };
        ui.vertical(|ui| {
            let scale = ((ui.available_width() - 20.0) / report.size.0).min(1.15 * POINTS_PER_MM);
            ScrollArea::vertical().id_salt("pages").auto_shrink(false).show(ui, |ui| {
                for (page, number) in report.pages.iter().zip(1..) {
                    let (response, painter) =
                        ui.allocate_painter(vec2(report.size.0, report.size.1) * scale, Sense::hover());
                    response.widget_info(|| {
                        eframe::egui::WidgetInfo::labeled(eframe::egui::Role::Canvas, true, format!("Page {number}"))
                    });
                    if ui.is_rect_visible(response.rect) {
                        painter.rect(
                            response.rect,
                            0.0,
                            Color32::WHITE,
                            Stroke::new(1.0, Theme::of(ui).rule),
                            StrokeKind::Inside,
                        );
                        draw_page(&painter, response.rect.min, scale, page);
                    }
                }
            });
        });
    });
}
