//! The mouse in the strip.

use eframe::egui::{CursorIcon, PointerButton, Pos2, Response, Ui};

use super::{Layout, leads, overlay};
use crate::annotation::{EventKind, Point, Rhythm};
use crate::record::{Sample, Span};
use crate::ui::command::{Change, Move, Outbox};
use crate::ui::dialogs::Ask;
use crate::ui::inspector;
use crate::ui::selection::Selection;
use crate::ui::session::{Calipers, Session};

/// How near the pointer must be, in points.
const BEAT_REACH: f32 = 12.0;
const MARK_REACH: f32 = 5.0;

/// What a drag moves.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Grip {
    Paper,
    Range { from: Sample, draws_episode: bool },
    Beat(Sample),
    Wave { beat: Sample, lead: usize, point: Point },
    Edge { span: Span, is_end: bool },
    Calipers { from: (f64, f32), lane: usize },
}

fn beat_near(session: &Session, x: f32) -> Option<Sample> {
    let reach = session.clock().count(f64::from(BEAT_REACH) / session.viewport.points_per_second());
    session.shown().nearest(session.sample_at(x), reach).map(|index| session.shown().beats[index].at)
}

/// Only the selected beat's marks can be taken hold of, so that a pan or a click never moves one by accident.
fn mark_near(layout: &Layout, session: &Session, at: Pos2) -> Option<leads::Placed> {
    let marks =
        leads::wave_marks(layout, session).into_iter().filter(|mark| Some(mark.beat) == session.selection.beat());
    marks
        .filter(|mark| mark.at.distance(at) <= MARK_REACH + 2.0)
        .min_by(|a, b| a.at.distance(at).total_cmp(&b.at.distance(at)))
}

fn edge_near(session: &Session, x: f32) -> Option<Grip> {
    let sides = [x, x - MARK_REACH, x + MARK_REACH].map(|x| session.episode_at(session.sample_at(x)));
    let resizable = sides
        .into_iter()
        .flatten()
        .filter(|held| !matches!(held, Selection::Event(EventKind::Episode(Rhythm::Sinus), _)));
    let mut edges = resizable.filter_map(|held| held.span()).flat_map(|span| [(span, span.start), (span, span.end)]);
    edges
        .find(|(_, edge)| (session.x(*edge) - x).abs() <= MARK_REACH)
        .map(|(span, edge)| Grip::Edge { span, is_end: edge == span.end })
}

fn grip_at(layout: &Layout, session: &Session, at: Pos2, shift: bool) -> Grip {
    let range = |draws_episode: bool| Grip::Range { from: session.sample_at(at.x), draws_episode };
    let lane = layout.lanes.iter().position(|lane| lane.rect.contains(at));
    match lane {
        _ if shift => range(false),
        _ if layout.band.contains(at) => edge_near(session, at.x).unwrap_or(range(true)),
        _ if layout.labels.contains(at) => {
            beat_near(session, at.x).filter(|_| session.viewport.speed >= 5.0).map_or(range(false), Grip::Beat)
        }
        Some(lane) if session.calipers != Calipers::Off => {
            Grip::Calipers { from: (session.viewport.time(at.x), layout.lanes[lane].axes.value(at.y)), lane }
        }
        _ => mark_near(layout, session, at).map_or(Grip::Paper, |mark| Grip::Wave {
            beat: mark.beat,
            lead: mark.lead,
            point: mark.point,
        }),
    }
}

fn selection_at(layout: &Layout, session: &Session, at: Pos2) -> (Selection, Sample) {
    let here = session.sample_at(at.x);
    if let Some((note, ..)) = overlay::notes(layout, session).into_iter().find(|(_, _, rect)| rect.contains(at)) {
        (Selection::Note(note), note)
    } else if layout.band.contains(at) {
        (session.episode_at(here).unwrap_or_default(), here)
    } else if let Some(mark) = mark_near(layout, session, at) {
        (Selection::Wave { beat: mark.beat, lead: mark.lead, point: mark.point }, session.sample_at(mark.at.x))
    } else {
        beat_near(session, at.x).map_or((Selection::None, here), |beat| (Selection::Beat(beat), beat))
    }
}

/// The wheel pans; with Ctrl, or a pinch, it zooms about the pointer.
pub fn wheel(ui: &Ui, pointer: Pos2, viewport: &crate::ui::viewport::Viewport, out: &mut Outbox) {
    let (scroll, zoom) =
        ui.input(|input| (input.smooth_scroll_delta.x + input.smooth_scroll_delta.y, input.zoom_delta()));
    if (zoom - 1.0).abs() > 1e-4 {
        out.send(Move::Speed(viewport.speed * f64::from(zoom), Some(viewport.time(pointer.x))));
    } else if scroll != 0.0 {
        out.send(Move::Scroll(-2.0 * f64::from(scroll) / viewport.points_per_second()));
    }
}

fn clicks(ui: &Ui, response: &Response, layout: &Layout, session: &Session, out: &mut Outbox) {
    let Some(at) = response.interact_pointer_pos().filter(|_| response.clicked() || response.secondary_clicked())
    else {
        return;
    };
    let lane = layout.lanes.iter().find(|lane| lane.rect.y_range().contains(at.y));
    let (selection, cursor) = selection_at(layout, session, at);
    let on_selection = session.selection.span().is_some_and(|span| span.contains(cursor));
    if !(response.secondary_clicked() && on_selection) && at.x >= layout.paper.left() {
        let extended = Selection::Range(Span::new(session.cursor.min(cursor), session.cursor.max(cursor) + 1));
        out.send(Move::Select(
            if ui.input(|input| input.modifiers.shift) { extended } else { selection.clone() },
            cursor,
        ));
    }
    if let Some(lane) = lane {
        out.send(Move::UseLead(lane.lead));
    }
    if (response.double_clicked() || response.triple_clicked()) && at.x >= layout.paper.left() {
        match selection {
            Selection::Note(_) => out.send(Ask::Note),
            Selection::Event(..) => out.send(Ask::Rhythm),
            _ if session.viewport.speed < 5.0 => out.send(Move::Visit(selection, cursor)),
            Selection::None if !layout.band.contains(at) => out.send(Change::AddBeat(cursor)),
            _ => {}
        }
    }
}

/// Gives the place of a mark or an edge that is being dragged.
pub fn handle(ui: &Ui, response: &Response, layout: &Layout, session: &Session, out: &mut Outbox) -> Option<f32> {
    let (shift, origin) = ui.input(|input| (input.modifiers.shift, input.pointer.press_origin()));
    if let Some(pointer) = response.hover_pos() {
        wheel(ui, pointer, &session.viewport, out);
        match grip_at(layout, session, pointer, shift) {
            Grip::Paper => {}
            Grip::Range { .. } | Grip::Calipers { .. } => ui.set_cursor_icon(CursorIcon::Crosshair),
            _ => ui.set_cursor_icon(CursorIcon::ResizeHorizontal),
        }
    }
    clicks(ui, response, layout, session, out);
    response.context_menu(|ui| ui.vertical_centered_justified(|ui| inspector::actions(ui, session, out)).inner);
    if let Some(origin) = origin.filter(|_| response.drag_started_by(PointerButton::Primary)) {
        let grip = grip_at(layout, session, origin, shift);
        ui.data_mut(|data| data.insert_temp(response.id, grip));
    }
    let (grip, pointer) = (ui.data(|data| data.get_temp::<Grip>(response.id))?, response.interact_pointer_pos()?);
    let (to, ended) = (session.sample_at(pointer.x), response.drag_stopped());
    if ended {
        ui.data_mut(|data| data.remove::<Grip>(response.id));
    }
    match grip {
        Grip::Paper if response.drag_delta().x != 0.0 => {
            out.send(Move::Scroll(-f64::from(response.drag_delta().x) / session.viewport.points_per_second()));
        }
        Grip::Paper => {}
        Grip::Range { from, draws_episode } => {
            out.send(Move::Select(Selection::Range(Span::between(from, to)), to));
            if ended && draws_episode {
                out.send(Ask::Rhythm);
            }
        }
        Grip::Calipers { from, lane } => {
            let lane = layout.lanes.get(lane)?;
            out.send(Move::Measure([from, (session.viewport.time(pointer.x), lane.axes.value(pointer.y))], lane.lead));
        }
        _ if !ended => return Some(pointer.x),
        Grip::Beat(from) => out.send(Change::MoveBeat { from, to }),
        Grip::Wave { beat, lead, point } => out.send(Change::MoveWave { beat, lead, point, to }),
        Grip::Edge { span, is_end } => out.send(Change::Resize {
            from: span,
            to: if is_end { Span::new(span.start, to) } else { Span::new(to, span.end) },
        }),
    }
    None
}
